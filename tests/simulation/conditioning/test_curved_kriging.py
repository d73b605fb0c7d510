"""`condition` for fields with maps."""

import re
import tracemalloc

import numpy as np
import pytest
import reference
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage

from lafbf import ByAngle, Field, condition, estimate, orientations, simulate, variogram
from lafbf._simulation.conditioning import vecchia
from lafbf._simulation.conditioning.curved_kriging import CurvedKriging
from lafbf._simulation.conditioning.solver import Region
from lafbf._simulation.conditioning.straightening import Stripes, Tangents
from lafbf._simulation.image_model import ImageModel
from lafbf._utils import checks

J, I = np.indices((96, 112))  # noqa: E741
CHANCE = np.random.default_rng(0).random(J.shape)
MASKS = {
    "hole": np.hypot(J - 45, I - 60) < 25,
    "scratches": (np.abs(J - 0.4 * I - 20) < 1.6) | (np.abs(I - 70) < 1.5),
    "dead": CHANCE < 0.05,
    "sparse": CHANCE > 0.01,
}


def solver(field, mask, noise=0.0):
    noise = np.broadcast_to(noise, mask.shape)
    region = Region(np.s_[:, :], ~mask, mask | (noise > 0))
    return CurvedKriging(
        ImageModel.of(field, max(mask.shape) - 1), mask.shape, region, noise[~mask]
    )


def truths_and_fills(field, mask, count=12):
    """Each texture is filled with the help of the next, so that one solver serves them all."""
    truths = simulate(field, mask.shape, method="flow", rng=0, count=count)
    others = np.roll(truths, 1, axis=0)
    kriged = solver(field, mask).mean((truths - others)[:, ~mask])
    return truths, np.where(mask, others + kriged, truths)


def roughness(images, where):
    squares = sum(np.diff(images, 2, axis)[:, *cut] ** 2 for axis, cut in CENTRED.items())
    return squares[:, where[1:-1, 1:-1]].mean()


CENTRED = {1: np.s_[:, 1:-1], 2: np.s_[1:-1, :]}


def degrees_off(images, field, where):
    truth = orientations.on_grid(field.orientation, where.shape)
    errors = [reference.wrap(estimate.orientation(image)[0] - truth)[where] for image in images]
    return np.degrees(np.abs(errors).mean())


@pytest.mark.parametrize("hurst", [0.2, 0.8])
@pytest.mark.parametrize("name", reference.quick_and_slow(MASKS, quick=2))
def test_the_fill_and_its_edge_have_the_roughness_and_orientation_of_the_texture(name, hurst):
    rng = np.random.default_rng([len(name), round(10 * hurst)])
    turn, phase = rng.uniform(0, np.pi, 2)
    field = Field(hurst, f"{turn} + sin(3*x + {phase}) - y")
    mask = MASKS[name]
    truths, fills = truths_and_fills(field, mask)
    for where in (mask, ndimage.binary_dilation(mask) & ndimage.binary_dilation(~mask)):
        assert roughness(fills, where) == pytest.approx(roughness(truths, where), rel=0.15)
        expected = degrees_off(truths, field, where)
        assert degrees_off(fills, field, where) == pytest.approx(expected, abs=0.5)


def test_following_the_stripes_beats_the_tangent_field_in_the_rings():
    field, mask = Field(0.6, "rings"), np.hypot(J - 55, I - 88) < 18
    truths = simulate(field, mask.shape, method="flow", rng=0, count=8)
    curved, straight = (
        (solver(each, mask).mean(truths[:, ~mask]) - truths)[:, mask].std()
        for each in (field, field.tangent(88 / 111, 55 / 111))
    )
    assert curved < straight / 2


@pytest.mark.parametrize(
    "field",
    reference.quick_and_slow(
        [
            Field("0.2 + 0.6*x", "0.4 + y"),
            Field("where(x < 0.5, 0.3, 0.7)", -0.7),
            Field(0.6, "v2", "0.1 * 10^x"),
            Field(0.4, "x - y", 0.2, "indicator"),
            Field(0.5, "x/2", window=ByAngle("cos(2*theta)^20")),
        ],
        quick=2,
    ),
)
def test_each_part_of_the_fill_has_the_roughness_of_its_own_tangent_field(field):
    truths, fills = truths_and_fills(field, MASKS["hole"])
    for start in (36, 46, 58, 70):
        where = MASKS["hole"] & (start <= I) & (start + 10 > I)
        assert roughness(fills, where) == pytest.approx(roughness(truths, where), rel=0.15)


@given(
    st.tuples(st.integers(2, 4), st.integers(2, 4)),
    st.builds(Field, st.floats(0.1, 0.9), st.floats(-2, 2), st.floats(0.2, 1.5)),
    st.integers(0, 99),
)
def test_one_pixel_is_kriged_exactly_if_the_field_is_constant(shape, field, seed):
    rng = np.random.default_rng(seed)
    mask = np.arange(np.prod(shape)).reshape(shape) == rng.integers(np.prod(shape))
    image = np.ma.array(100 + simulate(field, shape, rng=rng), mask=mask)
    (mean,), (variance,) = reference.dense_kriging(field, image)
    found = solver(field, mask).mean(image.compressed()[None])[0][mask]
    assert abs(found - mean) < 0.1 * np.sqrt(variance)  # The jitter makes the difference.


@pytest.mark.parametrize("noise", ["none", "even", "uneven"])
@pytest.mark.parametrize("hurst", reference.quick_and_slow([0.2, 0.5, 0.8], quick=1))
def test_a_constant_field_has_little_more_error_than_by_dense_kriging(hurst, noise):
    rng = np.random.default_rng([len(noise), round(10 * hurst)])
    field, shape = Field(hurst, rng.uniform(-2, 2), rng.uniform(0.1, 0.3)), (30, 36)
    mask = (np.hypot(*(np.indices(shape) - 14)) < 6) | (rng.random(shape) < 0.05)
    truths = simulate(field, shape, method="cholesky", rng=rng, count=200)
    step = np.diff(truths, 2).std()
    noise = step * {"none": 0, "even": 0.5, "uneven": rng.choice([0, 0.2, 2], shape)}[noise]
    measured = truths + noise * rng.standard_normal(truths.shape)
    _, variance = reference.dense_kriging(field, np.ma.array(truths[0], mask=mask), noise)
    errors = solver(field, mask, noise).mean(measured[:, ~mask]) - truths
    assert 0.97 < np.sqrt(np.mean(errors[:, mask | (noise > 0)] ** 2 / variance)) < 1.1


@given(st.floats(0.05, 0.95), st.floats(0.005, 1.57), st.sampled_from(["gaussian", "indicator"]))
def test_the_table_holds_the_variogram(hurst, width, window):
    field = Field(hurst, 0.0, width, window)
    tangents = Tangents(ImageModel.of(field, 20), (9, 21), np.array([0]), np.zeros(1))
    lags = np.append(np.random.default_rng(0).normal(size=(200, 2)) @ [1, 20j], [-1, 1, 1j, 0])
    found = tangents.variogram(np.array([[0]]), lags[None].astype(np.complex64))[0]
    np.testing.assert_allclose(found, variogram(field, lags.real / 20, lags.imag / 20), rtol=1e-3)


def test_straightening_the_rings_gives_the_change_of_radius():
    stripes = Stripes(ImageModel(Field(0.5, "rings")), (201, 201))
    rng = np.random.default_rng(0)
    origin = np.round(rng.uniform(40, 80, (50, 1)) * np.exp(7j * rng.random((50, 1))))
    z = origin + rng.integers(-15, 16, (50, 8, 2)) @ [1, 1j]
    lags, _ = stripes.straightened(origin + 100 + 100j, z + 100 + 100j)
    np.testing.assert_allclose(np.abs(lags.real), np.abs(np.abs(z) - np.abs(origin)), atol=0.15)


def test_known_pixels_are_kept_and_a_seed_repeats_whatever_the_count_and_the_threads():
    field = Field(0.5, "waves", 0.3)
    image = np.ma.array(simulate(field, J.shape, method="flow", rng=0), mask=MASKS["scratches"])
    noise = 0.05 * (J < 8)
    fills = condition(field, image, noise=noise, rng=0, count=3, workers=2)
    np.testing.assert_array_equal((fills == image.data).all(axis=0), ~image.mask & (noise == 0))
    np.testing.assert_array_equal(
        fills, condition(field, image, noise=noise, rng=0, count=3, workers=1)
    )
    np.testing.assert_allclose(fills[0], condition(field, image, noise=noise, rng=0), atol=1e-6)
    # The seed is that of the image, and yet the fills are as far from it as from each other.
    apart, from_truth = ((fills[0] - each)[image.mask].std() for each in (fills[1], image.data))
    assert apart == pytest.approx(from_truth, rel=0.2)


@pytest.mark.parametrize("known", [0, 1, 2, 3, 47, 48])
@pytest.mark.parametrize("noise", [0, 1e-200, 0.3, 1e6])
def test_any_number_of_pixels_may_be_known(known, noise):
    field = Field(0.5, "x", 0.5)
    mask = np.random.default_rng(known).permutation(48).reshape(6, 8) >= known
    image = np.ma.array(1000 + simulate(field, mask.shape, method="flow", rng=0), mask=mask)
    fill = condition(field, image, noise=noise, rng=0)
    assert np.abs(fill - 1000 * (known > 0)).max() < 20 + 5 * noise
    assert np.all(np.diff(fill) != 0)


@pytest.mark.filterwarnings("ignore:at a lag of")  # We add a step, far from the hole.
def test_a_large_image_is_kriged_from_the_pixels_near_its_holes(monkeypatch):
    field, mask = Field(0.5, "v1", 0.2), np.hypot(J - 30, I - 30) < 6
    image = np.ma.array(simulate(field, J.shape, method="flow", rng=0), mask=mask)
    from_all = condition(field, image, rng=1, count=2)
    monkeypatch.setattr("lafbf._simulation.conditioning.solver._ALWAYS_USED", 100)
    from_near = condition(field, image + 9 * (I > 60), rng=1, count=2)
    assert (from_near - from_all)[:, mask].std() < 0.3 * (from_all[0] - from_all[1])[mask].std()


def test_a_fit_of_the_damaged_image_fills_it_in_its_own_units():
    field = Field(0.5, "v2", 0.2)
    truth = 100 + 30 * simulate(field, J.shape, method="flow", rng=0)
    mask = np.hypot(J - 45, I - 60) < 16
    damaged = np.where(mask, np.nan, truth)
    fills = condition(estimate.fit(damaged, sigma=6), damaged, rng=0, count=8)
    assert roughness(fills, mask) == pytest.approx(roughness(truth[None], mask), rel=0.3)
    assert degrees_off(fills, field, mask) < 4


@pytest.mark.parametrize("hurst", [0.8, "where(x < 0.5, 0.3, 0.7)"])
def test_other_units_get_a_warning_but_a_step_or_a_singular_point_does_not(hurst):
    field = Field(hurst, "spiral", 0.3)
    image = np.ma.array(simulate(field, J.shape, method="flow", rng=0), mask=MASKS["dead"])
    condition(field, image, rng=0)
    with pytest.warns(UserWarning, match="far rougher than the field"):
        condition(field, 4 * image, rng=0)


def test_limits_are_checked_first_and_their_advice_fits():
    image = np.ma.masked_all((2500, 2500))
    image[0, 0] = 0
    tracemalloc.start()
    with pytest.raises(ValueError, match="GB: lower count, or take a part of the image"):
        condition(Field(0.5, "rings"), image)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 6 * image.data.nbytes
    for width in (5e-4, "5e-4 + x"):
        with pytest.raises(ValueError, match="flow method's limit.*: widen the cone$"):
            condition(Field(0.5, "rings", width), image[:9, :9])


def test_a_nearly_singular_field_is_filled_or_the_error_says_why():
    mask = MASKS["dead"][:32, :32] | (np.hypot(J - 16, I - 16) < 8)[:32, :32]
    field = Field(0.99, "x/100", 0.002)
    truth = simulate(field, 32, method="flow", rng=0, epsilon=0.001)
    fill = condition(field, np.ma.array(truth, mask=mask), rng=0)
    assert (fill - truth)[mask].std() < 0.01 * truth.std()
    with pytest.raises(ValueError, match="singular to within rounding: widen half_width"):
        vecchia.innovations(
            [range(1, 2)], 2, lambda _: lambda own: (own[None], np.zeros((1, 1, 1)))
        )


@pytest.mark.parametrize("seed", reference.quick_and_slow(range(4), quick=1))
@pytest.mark.parametrize("level", [0.3, 3, 80])
def test_noise_that_is_copied_into_the_result_gets_a_warning_with_its_size(level, seed):
    rng = np.random.default_rng(seed)
    field = Field(rng.uniform(0.2, 0.8), f"{rng.uniform(-2, 2)} + x/2", rng.uniform(0.1, 0.5))
    truth = simulate(field, rng.integers(44, 60, 2), method="flow", rng=rng)
    everywhere = np.ones(truth.shape, bool)
    noise = level * np.sqrt(roughness(truth[None], everywhere) / 2)
    image = truth + noise * rng.standard_normal(truth.shape)
    image[10:18, 20:30] = np.nan
    with checks.collecting() as said:
        results = condition(field, image, noise=noise, rng=rng, count=4)
    ratio = roughness(results, everywhere) / roughness(truth[None], everywhere)
    if level < 10:
        assert (said, ratio) == ([], pytest.approx(1, abs=0.3))
    else:
        (stated,) = re.findall(r"noise is too strong.* roughly (\S+) times", *said)
        # The excess comes from the few points that are kriged first, so both scatter by 30%.
        assert 1 / 3 < float(stated) / ratio < 3


@pytest.mark.parametrize("angle", ["pi/4", "-pi/4", "0", "0.3", "where(x < 0.5, pi/4, -pi/4)"])
def test_rounding_decides_no_tie_between_neighbours(angle):
    hole = np.pad(np.ones((14, 14), bool), 13)
    region = Region(np.s_[:, :], ~hole, hole)
    image = simulate(Field(0.5, 0.7, 0.4), 40, rng=0)

    def fill(nudge):
        field = Field(0.35, f"{angle} + {nudge}", "0.3 + 0.2*x")
        model = ImageModel.of(field, max(hole.shape) - 1)
        solver = CurvedKriging(model, hole.shape, region, np.zeros((~hole).sum()))
        return solver.mean(image[~hole][None])

    np.testing.assert_allclose(fill(1e-7), fill(-1e-7), atol=1e-4 * image.std())
