import numpy as np
import pytest
import reference
from hypothesis import given
from hypothesis import strategies as st
from reference import dense_kriging
from scipy import ndimage
from threadpoolctl import threadpool_limits

from lafbf import ByAngle, Field, condition, estimate, simulate, variogram
from lafbf._simulation.conditioning import kriging
from lafbf._simulation.conditioning.solver import Region
from lafbf._simulation.image_model import ImageModel


def kriged(field, image, noise):
    region = Region(np.s_[:, :], ~image.mask, image.mask)
    values = image.compressed()[None]
    noises = np.broadcast_to(noise, image.shape)[region.used]
    solver = kriging.Kriging(
        ImageModel.of(field, max(image.shape) - 1), image.shape, region, noises
    )
    return solver.mean(values)[0][image.mask | (noise > 0)]


def scattered(shape, share, seed=0):
    rng = np.random.default_rng(seed)
    mask = rng.random(shape) > share
    mask.flat[:2] = True, False
    return np.ma.array(100 + rng.normal(size=shape), mask=mask)


@given(
    st.tuples(st.integers(2, 9), st.integers(2, 9)),
    st.floats(0, 1),
    st.builds(Field, st.floats(0.1, 0.9), st.floats(-2, 2), st.floats(0.2, 1.5)),
    st.sampled_from([0, 0.01, 2]),
    st.booleans(),
)
def test_the_mean_is_dense_kriging(shape, share, field, noise, uneven):
    image = scattered(shape, share)
    if uneven:
        noise = noise * np.random.default_rng(0).integers(3, size=shape)
    expected = dense_kriging(field, image, noise)[0]
    np.testing.assert_allclose(kriged(field, image, noise), expected, atol=1e-6)


@pytest.mark.parametrize("noise", [0, 0.003, 0.3, "uneven"])
@pytest.mark.parametrize(
    ("hurst", "width"), reference.quick_and_slow([(0.2, 0.1), (0.8, 0.1), (0.9, 1.5)], quick=1)
)
def test_the_iterative_mean_adds_under_a_percent_of_variance(hurst, width, noise, monkeypatch):
    rng = np.random.default_rng(round(1000 * (hurst + (noise if noise != "uneven" else 1))))
    field, shape = Field(hurst, rng.uniform(-2, 2), width), (31, 38)
    noise = rng.choice([0, 0.01, 0.3], shape) if noise == "uneven" else noise
    mask = (np.hypot(*(np.indices(shape) - 14)) < 6) | (rng.random(shape) < 0.05)
    image = np.ma.array(simulate(field, shape, rng=0) + noise * rng.normal(size=shape), mask=mask)
    mean, variance = dense_kriging(field, image, noise)
    monkeypatch.setattr(kriging, "_EXACT", 0)
    assert 0 < np.mean((kriged(field, image, noise) - mean) ** 2 / variance) < 0.01


@pytest.mark.parametrize(
    ("field", "noise"),
    reference.quick_and_slow(
        [
            (Field(0.3, 0.7, 0.1), 0),
            (Field(0.6, -1, 0.3), 0.2),
            (Field(0.4, 2, 0.3), np.arange(35).reshape(5, 7) % 3 / 4),
            (Field.isotropic(ByAngle("0.6 + cos(2*theta)/5")), 0),
        ],
        quick=2,
    ),
)
def test_draws_have_the_conditional_mean_and_variance(field, noise):
    image = scattered((5, 7), 0.3)
    draws = condition(field, image, noise=noise, rng=0, count=1500)
    np.testing.assert_array_equal((draws == image.data).all(axis=0), ~image.mask & (noise == 0))
    mean, variance = dense_kriging(field, image, noise)
    scores = (draws[:, image.mask | (noise > 0)] - mean) / np.sqrt(variance)
    assert np.abs(scores.mean(axis=0)).max() < 4.5 / np.sqrt(len(draws))
    reference.assert_mean(scores**2, np.ones(len(mean)), slack=0.02)


@pytest.mark.parametrize(
    ("field", "excess"),
    reference.quick_and_slow(
        [(Field.isotropic(0.4), 0.001), (Field(0.6, 0.5, 0.15), 0.015)], quick=1
    ),
)
@pytest.mark.slow
def test_far_holes_are_filled_one_by_one_nearly_as_well(field, excess, monkeypatch):
    hole = np.zeros((26, 80), bool)
    hole[9:17, 10:18] = hole[10:14, 60:66] = True
    image = np.ma.array(simulate(field, hole.shape, rng=1), mask=hole)
    exact = condition(field, image, rng=2, count=8)
    monkeypatch.setattr("lafbf._simulation.conditioning.solver._ALWAYS_USED", 100)
    one, other = kriging.Kriging.regions(~hole, hole)
    assert one.used.sum() + other.used.sum() == np.sum(
        ndimage.distance_transform_edt(~hole)[~hole] <= 16
    )
    near = condition(field, image, rng=2, count=8)
    # The image and the free draw each bring the excess of variance, which docs/accuracy.md gives.
    variance = dense_kriging(field, image)[1]
    assert 0 < np.mean((near - exact)[:, hole] ** 2 / variance) / 2 < excess


@pytest.mark.slow
def test_a_narrow_cone_gets_the_bands_that_its_model_needs():
    field, image = Field(0.2, np.pi / 6, 0.01, "indicator"), np.ma.masked_all((8, 5))
    image[0, 4] = 0  # at this lag, along the stripes, simulate's bands lack a fifth
    draws = condition(field, image, rng=0, count=3000)
    assert np.mean(draws[:, 7, 0] ** 2) == pytest.approx(2 * variogram(field, -4 / 7, 1), rel=0.1)


def test_dead_pixels_come_back_as_far_from_the_truth_as_from_each_other():
    field, dead = Field(0.5, 1.1, 0.3), np.random.default_rng(0).random((150, 160)) < 0.05
    truth = simulate(field, dead.shape, rng=1)
    one, other = condition(field, np.ma.array(truth, mask=dead), rng=2, count=2)[:, dead]
    assert np.std(one - truth[dead]) == pytest.approx(np.std(one - other), rel=0.1)
    assert np.std(one - other) / np.sqrt(2) < np.diff(truth, axis=0).std() / 2  # half a step


@pytest.mark.filterwarnings("ignore:the known pixels are far")  # They are white noise.
def test_the_bits_do_not_depend_on_the_threads_of_blas():
    field, image, draws = Field(0.5, 1, 0.3), scattered((30, 30), 0.8), []
    for threads in (1, 2):
        with threadpool_limits(threads):
            draws.append(condition(field, image, rng=0, count=3, workers=threads))
    np.testing.assert_array_equal(*draws)


@pytest.mark.filterwarnings("ignore:the known pixels are far")
def test_what_is_masked_plays_no_part_and_all_or_none_may_be():
    field, image = Field(0.5, 1, 0.3), scattered((8, 8), 0.5)
    other = np.ma.masked_invalid(image.filled(np.nan))
    np.testing.assert_allclose(
        condition(field, image, rng=0), condition(field, other, rng=0, count=2)[0]
    )
    np.testing.assert_array_equal(condition(field, np.ma.array(image.data)), image.data)
    free = condition(field, np.ma.masked_all((8, 8)), rng=0)
    assert np.all(free.ravel()[1:] != 0)


@pytest.mark.parametrize(
    ("field", "image", "message"),
    [
        (Field(ByAngle("0.5"), "x"), scattered((8, 8), 0.5), "needs one H at each pixel"),
        (Field(0.5), np.ones((8, 8)), "masked array"),
        (Field(0.5), np.ma.array(np.full((8, 8), np.inf)), "finite"),
        (Field(0.5), np.ma.ones(8), "2-D"),
    ],
)
def test_bad_input(field, image, message):
    with pytest.raises((TypeError, ValueError), match=message):
        condition(field, image)


def test_advice_names_only_what_condition_takes():
    with pytest.raises(ValueError, match="GB: lower the image's size, or lower count$"):
        condition(Field(0.5), scattered((99, 99), 0.5), count=10**6)
    with pytest.raises(ValueError, match="noise must not be negative"):
        condition(Field(0.5), scattered((9, 9), 0.5), noise=-1)


@pytest.mark.parametrize(
    ("noise", "message"),
    [
        (np.ones((8, 9)), r"image's shape \(9, 8\), got shape \(8, 9\)"),
        (np.full((9, 8), np.nan), "NaN or masked at a known pixel"),
        (np.eye(9, 8) - 0.5, "must not be negative, got -0.5"),
        (np.full((9, 8), np.inf), "finite"),
        ("0.1", "noise must be"),
    ],
)
def test_bad_noise(noise, message):
    with pytest.raises((TypeError, ValueError), match=message):
        condition(Field(0.5), scattered((9, 8), 0.5), noise=noise)


@pytest.mark.parametrize("orientation", [1.0, "v1"])
def test_an_even_array_of_noise_is_that_number_and_may_be_nan_in_the_holes(orientation):
    field = Field(0.5, orientation, 0.5)
    image = np.ma.array(simulate(field, 12, method="flow", rng=0), mask=np.eye(12))
    by_array = condition(field, image, noise=np.where(image.mask, np.nan, 0.1), rng=0, count=2)
    np.testing.assert_allclose(by_array[0], condition(field, image, noise=0.1, rng=0), atol=1e-6)


def holed(image):
    return np.ma.array(image, mask=np.hypot(*(np.indices(image.shape) - 30)) < 14)


def test_the_seed_of_the_image_does_not_reveal_its_hole():
    field = Field(0.5, 0.6, 0.3)
    image = holed(simulate(field, 64, rng=0))
    same, other = (condition(field, image, rng=rng) - image.data for rng in (0, 1))
    assert same.std() > other.std() / 2


@pytest.mark.parametrize(
    "angle", reference.quick_and_slow(np.random.default_rng(0).uniform(-1.5, 1.5, 3), quick=1)
)
def test_a_fit_gives_the_fill_the_units_of_the_image(angle):
    truth = simulate(Field(0.5, angle, 0.3), 96, rng=1)
    image = holed(np.rint(255 * (truth - truth.min()) / np.ptp(truth)).astype(np.uint8))
    fills = condition(estimate.fit(image), image, rng=0, count=16)
    assert (fills[:, ~image.mask] == image.compressed()).all()
    found = [ndimage.laplace(fill)[image.mask] for fill in fills]
    assert np.std(found) == pytest.approx(ndimage.laplace(image.data / 1).std(), rel=0.15)


@pytest.mark.parametrize(("gain", "word"), [(4, "rougher"), (1 / 4, "smoother")])
@pytest.mark.parametrize("fraction", [0.02, 0.9])
def test_known_pixels_in_other_units_get_a_warning(gain, word, fraction):
    field = Field(0.8, 1.1, 0.2)
    image = np.ma.array(simulate(field, 64, rng=1), mask=scattered((64, 64), fraction).mask)
    condition(field, image, rng=0)
    with pytest.warns(UserWarning, match=f"far {word} than the field.*estimate.fit"):
        condition(field, gain * image, rng=0)
