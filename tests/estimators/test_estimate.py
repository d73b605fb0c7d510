import numpy as np
import pytest
import reference
from hypothesis import given
from hypothesis import strategies as st
from scipy import fft, ndimage
from skimage.feature import structure_tensor

from lafbf import Field, estimate, orientations, sample, simulate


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
@pytest.mark.filterwarnings("ignore:.*means little")
def test_hurst_bias_is_under_002(hurst, width):
    count = 80 if width < 1 else 8  # for a standard error of 0.003
    images = simulate(Field(hurst, 0.5, width, "indicator"), 128, rng=1, count=count, epsilon=0.03)
    assert abs(np.mean([estimate.hurst(image) for image in images]) - hurst) < 0.02
    assert abs(np.mean([estimate.hurst(image, sigma=8) for image in images]) - hurst) < 0.02


@pytest.mark.parametrize(
    "function", [estimate.orientation, estimate.hurst, lambda x: estimate.variogram(x, 1, 2)]
)
@pytest.mark.parametrize("dtype", [np.uint8, np.int8, np.uint16, bool])
@pytest.mark.filterwarnings("ignore:.*means little")
def test_integers_do_not_overflow(function, dtype):
    image = np.random.default_rng(2).integers(2 if dtype is bool else 256, size=(20, 30))
    image = image.astype(dtype)
    np.testing.assert_allclose(function(image), function(image.astype(float)))


@pytest.mark.parametrize("level", [0, 0.1, 1e300])
@pytest.mark.filterwarnings("ignore:.*means little")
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
        (lambda x: estimate.orientation(np.dstack([x, x])), "2-D array"),
        (lambda x: estimate.orientation(x * np.inf), "finite"),
        (lambda x: estimate.orientation(x, sigma=0), "sigma must be positive"),
        (lambda x: estimate.orientation_error(x, 0), "over 4 sigma"),
        (lambda x: estimate.hurst(x[:4]), "at least 5 x 5"),
        (lambda x: estimate.hurst(x, scale=2), "over 8 pixels a side"),
        (lambda x: estimate.hurst(x, method="riesz"), "method must be one of"),
        (lambda x: estimate.orientation(x, scale=0.5), "scale must be at least 1"),
        (lambda x: estimate.orientation(np.ma.array(x, mask=True)), "no unmasked pixel"),
        (lambda x: estimate.fit(np.tile(x, (5, 5))), "flat or planar"),
        (lambda x: estimate.fit(np.ma.masked_equal(np.pad(x, 9), 0)), "too few unmasked"),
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


@pytest.mark.filterwarnings("ignore:outliers")
@pytest.mark.parametrize("sigma", [4, 6])
def test_flatness_is_judged_locally(sigma):
    clean = simulate(Field(0.4, 0.5, 0.3), 96, rng=0)
    image = clean.copy()
    image[10, 12] = 1e25
    far = np.s_[56:, 56:]
    np.testing.assert_allclose(estimate.hurst(image, sigma)[far], estimate.hurst(clean, sigma)[far])
    # The plane is fitted to the whole image, and loses one of its 36 blocks.
    for detrend, tolerance in ((True, 2e-3), (False, 0)):
        angles = (estimate.orientation(x, sigma, detrend=detrend)[0][far] for x in (image, clean))
        np.testing.assert_allclose(*angles, atol=tolerance)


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


@pytest.mark.parametrize("hurst", reference.quick_and_slow([0.25, 0.5, 0.75], quick=1))
@pytest.mark.parametrize("width", reference.quick_and_slow([0.5, 0.3, 0.8, 1.3], quick=1))
@pytest.mark.slow
def test_the_published_coherence_and_wavelet_slope(hurst, width):
    images = simulate(Field(hurst, 0.5, width, "indicator"), 512, rng=2, count=6, epsilon=0.03)
    measures = [estimate.orientation(x, 150, method="riesz", scale=8) for x in images[:4]]
    angle, coherence = np.mean(measures, axis=0)[:, 256, 256]
    assert coherence == pytest.approx(np.sin(2 * width) / (2 * width), abs=0.02)
    assert angle == pytest.approx(0.5, abs=0.03 / coherence)
    for scale in (1, 2.5, 8):
        found = np.mean([estimate.hurst(x, method="wavelet", scale=scale) for x in images])
        assert found == pytest.approx(hurst, abs=0.05)


@pytest.mark.parametrize("hurst", [0.05, 0.5, 0.95])
def test_the_wavelet_is_not_misled_by_the_grid(hurst):
    images = simulate(Field.isotropic(hurst), 128, rng=0, count=8, epsilon=0.02)
    found = np.mean([estimate.hurst(image, method="wavelet") for image in images])
    assert found == pytest.approx(hurst, abs=0.02)


@given(st.floats(-np.pi / 2, np.pi / 2), st.sampled_from(["tensor", "riesz"]), st.floats(1.5, 3))
def test_every_method_and_scale_finds_a_plane_wave(angle, method, scale):
    y, x = np.indices((64, 71))
    wave = np.sin(0.6 * (x * np.cos(angle) + y * np.sin(angle)))
    found, _ = estimate.orientation(wave, method=method, scale=scale)
    assert np.abs(reference.wrap(found - angle))[20:-20, 20:-20].max() < 0.03


@pytest.mark.parametrize("method", ["variations", "wavelet"])
def test_a_hurst_map_is_local(method):
    image = simulate(Field("0.2 + 0.6*x", 0.5, 0.8), 192, method="gradient", rng=0, epsilon=0.05)
    found = estimate.hurst(image, 8, method=method).mean(axis=0)
    np.testing.assert_allclose(found[16:-16], np.linspace(0.2, 0.8, 192)[16:-16], atol=0.07)


@pytest.mark.filterwarnings("ignore:.*means little")
def test_a_larger_scale_steps_over_noise():
    clean = simulate(Field(0.8, 0.5, 0.5), 256, rng=0)
    image = clean + np.diff(clean).std() * np.random.default_rng(0).normal(size=clean.shape)
    for method, scale in (("variations", 12), ("wavelet", 4)):
        assert estimate.hurst(image, method=method) < 0.5
        assert estimate.hurst(image, method=method, scale=scale) == pytest.approx(0.8, abs=0.1)


MEASURES = [
    *(
        lambda x, m=m, s=s: estimate.hurst(x, method=m, scale=s)
        for m in ("variations", "wavelet")
        for s in (1, 2)
    ),
    *(
        lambda x, m=m: estimate.orientation(x, 8, method=m, scale=2)[0].mean()
        for m in ("tensor", "riesz")
    ),
    lambda x: estimate.fit(x).field.hurst,
    lambda x: estimate.fit(x, 8).field.hurst,
]


@pytest.mark.parametrize("measure", MEASURES)
@pytest.mark.parametrize("kind", ["region", "hole", "specks"])
def test_every_estimator_honours_a_mask(measure, kind):
    clean = simulate(Field(0.7, 0.5, 0.5), 192, rng=3, epsilon=0.03)
    radius = np.hypot(*(np.indices(clean.shape) - 90))
    specks = np.random.default_rng(0).random(clean.shape) < 0.03
    mask = {"region": radius > 85, "hole": radius < 40, "specks": specks}[kind]
    one, other = (measure(np.ma.array(np.where(mask, v, clean), mask=mask)) for v in (np.nan, 1e9))
    assert one == other
    assert one == pytest.approx(measure(clean), abs=0.04)


def test_flat_regions_by_wavelets():
    image = np.zeros((40, 120))
    image[:, :20] = np.random.default_rng(3).random((40, 20))
    assert not estimate.orientation(image, method="riesz")[1][:, 60:].any()
    assert (estimate.hurst(image, 4, method="wavelet")[:, 60:] == 1).all()


@pytest.mark.parametrize("hurst", reference.quick_and_slow([0.55, 0.2, 0.9], quick=1))
@pytest.mark.parametrize(("angle", "width"), [(0, 0.3), (-1.2, 1)])
@pytest.mark.slow
def test_fit_finds_the_field_under_noise_and_rounding(hurst, angle, width):
    errors, noises = [], []
    for seed, x in enumerate(simulate(Field(hurst, angle, width), 256, rng=4, count=8)):
        noise = 0.5 * np.sqrt((np.mean(np.diff(x) ** 2) + np.mean(np.diff(x.T) ** 2)) / 2)
        noisy = x + noise * np.random.default_rng(seed).normal(size=x.shape)
        rounded = np.rint(255 * (x - x.min()) / np.ptp(x)).astype(np.uint8)
        fits = [estimate.fit(image) for image in (x, noisy, rounded)]
        errors.append([[f.hurst - hurst, f.half_width / width - 1] for f, *_ in fits])
        noises.append(fits[1].noise / noise)
        assert [fit.field.orientation for fit in fits] == pytest.approx([angle] * 3, abs=0.05)
        assert max(fit.misfit for fit in fits) < 0.06
    assert (np.sqrt(np.mean(np.square(errors), axis=0)) < [0.04, 0.15]).all()
    assert np.median(noises) == pytest.approx(1, abs=0.15)


@pytest.mark.parametrize("scale", [1, 2])
def test_a_draw_of_the_fit_has_the_size_of_the_image(scale):
    image = 1e150 * simulate(Field(0.4, 1, 0.6, "indicator"), (150, 250), rng=0)
    field, amplitude, *_ = estimate.fit(image, window="indicator", scale=scale)
    assert field.half_width == pytest.approx(0.6, rel=0.1)
    twin = amplitude * simulate(field, image.shape, rng=1)
    for axis in (0, 1):
        sizes = [np.diff(x[::4, ::4], 2, axis).std() for x in (twin, image)]
        assert sizes[0] == pytest.approx(sizes[1], rel=0.1)


@pytest.mark.filterwarnings("ignore:.*means little")
def test_fit_follows_a_map_and_its_misfit_tells_what_does_not_suit():
    image = simulate(Field(0.5, orientations.v2, 0.5), 256, method="gradient", rng=0)
    field, _, _, misfit = estimate.fit(image, 8)
    assert (field.hurst, field.half_width) == pytest.approx((0.5, 0.5), abs=0.05)
    truth = orientations.on_grid(orientations.v2, 256)
    assert np.abs(reference.wrap(field.orientation - truth)).mean() < 0.06
    assert misfit < 0.05
    assert estimate.fit(ndimage.gaussian_filter(image, 1.5)).misfit > 0.2
    assert estimate.fit(simulate(Field.isotropic(0.5), 128, rng=0)).field.window == "indicator"


def bias(images, angle, mask=False, **options):
    """In degrees, of the mean direction."""
    found = [estimate.orientation(np.ma.array(x, mask=mask), **options)[0] for x in images]
    return np.degrees(np.angle(np.exp(2j * (np.ma.stack(found) - angle)).mean()) / 2)


ANGLES = [np.radians(15), *np.random.default_rng(6).uniform(-np.pi / 2, np.pi / 2, 3)]


@pytest.mark.parametrize("hurst", reference.quick_and_slow([0.2, 0.5], quick=1))
@pytest.mark.parametrize("angle", reference.quick_and_slow(ANGLES, quick=2))
@pytest.mark.slow
def test_neither_the_grid_nor_a_regular_mask_turns_the_angle(angle, hurst):
    images = simulate(Field(hurst, angle, 0.3), 200, rng=0, count=12, epsilon=0.02)
    j, i = np.indices((200, 200))
    assert abs(bias(images, angle, method="riesz")) < 1
    for mask in (j % 3 == 0, i % 4 == 0, (i + j) % 3 == 0):
        for method in ("riesz", "tensor"):
            assert abs(bias(images, angle, mask, method=method)) < 1


@pytest.mark.parametrize("measure", [*MEASURES, lambda x: estimate.orientation_error(x, 1)])
def test_a_tilted_plane_changes_nothing(measure):
    rng = np.random.default_rng(7)
    image = simulate(Field(0.6, rng.uniform(-2, 2), 0.3), (64, 80), rng=0, epsilon=0.05)
    image = np.ma.array(image, mask=rng.random(image.shape) < 0.02)
    plane = np.tensordot(rng.normal(size=2), np.indices(image.shape), 1)  # some 10 steps a pixel
    for size in (1, -0.01):
        assert measure(image + size * plane) == pytest.approx(measure(image), abs=1e-4)


@pytest.mark.parametrize("sigma", [None, 4])
@pytest.mark.parametrize("seed", reference.quick_and_slow(range(3), quick=1))
@pytest.mark.filterwarnings("ignore:.*means little")
@pytest.mark.slow
def test_fit_finds_no_direction_in_noise_but_finds_a_faint_one(seed, sigma):
    rng = np.random.default_rng(seed)
    shape = rng.integers(100, 160, 2)
    for image in (rng.normal(size=shape), simulate(Field.isotropic(0.4), shape, rng=seed)):
        field = estimate.fit(image, sigma).field
        assert field == Field.isotropic(field.hurst)
    faint = simulate(Field(0.4, rng.uniform(-2, 2), 1.0), shape, rng=seed)
    assert estimate.fit(faint, sigma).field.half_width < 1.2


@pytest.mark.filterwarnings("ignore:.*means little")
@pytest.mark.slow
def test_a_plain_fft_field_shows_in_the_misfit_and_a_larger_scale_mends_it():
    size = np.hypot(fft.fftfreq(256)[:, None], fft.rfftfreq(256))
    size[0, 0] = np.inf
    images = fft.irfft2(fft.rfft2(np.random.default_rng(0).normal(size=(4, 256, 256))) / size**1.3)
    assert estimate.hurst(images[0]) > 0.5
    assert estimate.fit(images[0]).misfit > 0.07
    for measure in (estimate.hurst, lambda x, scale: estimate.fit(x, scale=scale).field.hurst):
        assert np.mean([measure(x, scale=8) for x in images]) == pytest.approx(0.3, abs=0.06)


@pytest.mark.parametrize(
    "call",
    [estimate.orientation, estimate.hurst, estimate.fit, lambda x: estimate.variogram(x, 1, 0)],
)
def test_too_large_an_image_is_refused_before_it_is_copied(call):
    with pytest.raises(ValueError, match="past the limit of 150,000,000 pixels"):
        call(np.broadcast_to(np.uint8(0), (10**6, 10**6)))


def test_a_larger_scale_blurs_away_a_fine_pattern():
    y, x = np.indices((80, 80))
    image = np.sin(0.2 * y) + np.sin(1.5 * x)
    fine, coarse = (estimate.orientation(image, 8, scale=s)[0][40, 40] for s in (1, 4))
    assert (abs(fine), abs(coarse)) == pytest.approx((0, np.pi / 2), abs=0.02)


@pytest.mark.slow
def test_the_slope_of_a_curved_texture_is_not_taken_for_a_tilt():
    y, x = np.indices((192, 192)) / 191
    warped = -1j * np.exp(-(x + 1j * y))  # to V1, with all its long waves
    images = sample(Field(0.8), warped.real, warped.imag, resolution=16_000, rng=3, count=6)
    tilted = np.mean([estimate.orientation_error(a + 9 * x, orientations.v1) for a in images])
    plain = [estimate.orientation_error(a, orientations.v1, detrend=False) for a in images]
    assert tilted < np.mean(plain)


@pytest.mark.parametrize("angle", np.random.default_rng(1).uniform(-1.5, 1.5, 3))
def test_a_smooth_shading_turns_the_gradients_tensor_and_not_rieszs(angle):
    y, x = np.indices((120, 140))
    across, along = (x * np.cos(a) + y * np.sin(a) for a in (angle, angle + np.pi / 2))
    image = np.sin(1.1 * across) + 30 * np.sin(along / 15)
    assert estimate.orientation_error(image, angle, method="riesz") < 0.05
    assert estimate.orientation_error(image, angle) > 0.5
    with pytest.raises(ValueError, match="method must be one of"):
        estimate.orientation_error(image, angle, method="sobel")
