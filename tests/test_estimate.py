import numpy as np
import pytest
import reference
from hypothesis import given
from hypothesis import strategies as st
from skimage.feature import structure_tensor

from lafbf import Field, estimate, orientations, simulate


@given(st.floats(-np.pi / 2, np.pi / 2))
def test_orientation_of_a_plane_wave(angle):
    y, x = np.indices((48, 56))
    found, coherence = estimate.orientation(np.sin(0.7 * (x * np.cos(angle) + y * np.sin(angle))))
    assert np.abs(reference.wrap(found - angle))[12:-12, 12:-12].max() < 0.003
    assert coherence[12:-12, 12:-12].min() > 0.999


def test_orientation_agrees_with_scikit_image():
    image = simulate(Field(0.5, orientations.spiral, 0.3), 128, method="gradient", rng=0)
    yy, xy, xx = structure_tensor(image, sigma=4, order="rc")
    angle, coherence = estimate.orientation(image)
    inside = np.s_[12:-12, 12:-12]  # Sobel's derivative and Scharr's differ by about a degree
    assert np.abs(reference.wrap(angle - np.arctan2(2 * xy, xx - yy) / 2))[inside].mean() < 0.025
    assert np.abs(coherence - np.hypot(xx - yy, 2 * xy) / (xx + yy))[inside].mean() < 0.03


def test_orientation_error_is_the_mean_angle():
    image = np.add.outer(np.arange(30), np.arange(30))
    assert estimate.orientation_error(image, np.pi / 4 + 0.2 - np.pi) == pytest.approx(0.2)


@pytest.mark.parametrize("hurst", [0.1, 0.3, 0.5, 0.7, 0.9])
@pytest.mark.parametrize("width", [0.1, np.pi / 2])
def test_hurst_bias_is_under_002(hurst, width):
    count = 80 if width < 1 else 8  # for a standard error of 0.003
    images = simulate(Field(hurst, 0.5, width, "indicator"), 128, rng=1, count=count, epsilon=0.03)
    assert abs(np.mean([estimate.hurst(image) for image in images]) - hurst) < 0.02
    assert abs(np.mean([estimate.hurst(image, sigma=8) for image in images]) - hurst) < 0.02


@pytest.mark.parametrize(
    "function", [estimate.orientation, estimate.hurst, lambda x: estimate.variogram(x, 1, 2)]
)
@pytest.mark.parametrize("dtype", [np.uint8, np.int8, np.uint16, bool])
def test_integers_do_not_overflow(function, dtype):
    image = np.random.default_rng(2).integers(0, 256, (20, 30)).astype(dtype)
    np.testing.assert_allclose(function(image), function(image.astype(float)))


@pytest.mark.parametrize("level", [0, 0.1, 1e300])
def test_flat_regions(level):
    image = np.full((30, 90), float(level))
    assert estimate.hurst(image) == 1
    image[:, :20] += (level or 1) * np.random.default_rng(3).random((30, 20))
    angle, coherence = estimate.orientation(image)
    assert not coherence[:, 45:].any()
    assert coherence[:, :20].all()
    assert np.isfinite([angle, estimate.hurst(image, 4)]).all()


@given(st.integers(-4, 4), st.integers(-3, 3))
def test_variogram_against_a_loop(dx, dy):
    images = np.random.default_rng(4).normal(size=(2, 4, 5))
    pairs = [(j, i) for j, i in np.ndindex(4, 5) if 0 <= j + dy < 4 and 0 <= i + dx < 5]
    squares = [(images[:, j + dy, i + dx] - images[:, j, i]) ** 2 for j, i in pairs]
    assert estimate.variogram(images, dx, dy) == pytest.approx(np.mean(squares) / 2)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda x: estimate.orientation(x[..., None]), "2-D array"),
        (lambda x: estimate.orientation(x * np.nan), "finite"),
        (lambda x: estimate.orientation(x, sigma=0), "sigma must be positive"),
        (lambda x: estimate.orientation_error(x, 0), "over 4 sigma"),
        (lambda x: estimate.hurst(x[:4]), "at least 5 x 5"),
        (lambda x: estimate.variogram(x, 0.5, 0), "dx must be whole pixels"),
        (lambda x: estimate.variogram(x, 0, 8), "dy must be whole pixels, fewer than 8"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call(np.ones((8, 8)))


@pytest.mark.parametrize("no_data", [-3e38, np.finfo(float).min, 9.97e36])
def test_a_no_data_pixel_changes_next_to_nothing(no_data):
    clean = simulate(Field(0.4, 0.5, 0.3), 96, rng=0)
    image = clean.copy()
    image[10, 12] = no_data
    assert estimate.hurst(image) == pytest.approx(estimate.hurst(clean), abs=0.005)
    assert estimate.variogram(image, 1, 0) == pytest.approx(
        estimate.variogram(clean, 1, 0), rel=0.01
    )
    np.testing.assert_allclose(estimate.hurst(image, 4), estimate.hurst(clean, 4), atol=0.1)
    np.testing.assert_allclose(estimate.orientation(image), estimate.orientation(clean), atol=0.05)


def test_flatness_is_judged_locally():
    clean = simulate(Field(0.4, 0.5, 0.3), 96, rng=0)
    image, far = clean.copy(), np.s_[40:, 40:]
    image[10, 12] = 1e25
    np.testing.assert_allclose(estimate.hurst(image, 4)[far], estimate.hurst(clean, 4)[far])
    np.testing.assert_allclose(
        estimate.orientation(image)[0][far], estimate.orientation(clean)[0][far]
    )
    with pytest.warns(UserWarning, match="one pixel outweighs"):
        estimate.hurst(image)


def test_masked_pixels_are_left_out():
    clean = simulate(Field(0.4, 0.5, 0.3), 64, rng=0)
    masked = np.ma.masked_invalid(np.where(np.arange(64) < 40, clean, np.nan))
    for images in (masked, [masked, masked], np.ma.stack([masked])):
        assert estimate.variogram(images, 1, 2) == pytest.approx(
            estimate.variogram(clean[:, :40], 1, 2)
        )
    assert estimate.hurst(masked) == pytest.approx(estimate.hurst(clean[:, :40]))
    assert estimate.orientation_error(masked, 0.5) < 0.1
    np.testing.assert_array_equal(estimate.orientation(masked)[0].mask, masked.mask)
    with pytest.raises(ValueError, match="no two unmasked pixels"):
        estimate.variogram(masked, 50, 0)


def test_a_colour_picture_is_not_a_stack():
    colour = np.random.default_rng(5).random((20, 30, 3))
    with pytest.raises(ValueError, match="colour picture.*list"):
        estimate.variogram(colour, 1, 0)
    assert estimate.variogram(list(colour), 1, 0) == pytest.approx(1 / 12, rel=0.1)
