"""A fit, its plot, its twin and its fill all describe the same image."""

import itertools
import pickle
from dataclasses import replace

import numpy as np
import pytest
import reference
import specimens
from scipy import ndimage
from skimage import data

from lafbf import (
    EstimateWarning,
    Field,
    TextureWarning,
    condition,
    estimate,
    orientations,
    simulate,
)
from lafbf._estimators import long_lags
from lafbf._estimators.image import KnownPixels
from lafbf._simulation.image_model import ImageModel

HOLE = np.s_[36:92, 36:92]
FEATURES = "blur", "length", "aspect", "noise", "map"
QUICK = ["blur length aspect noise", "length noise map", "blur map"]
EVERY = [" ".join(itertools.compress(FEATURES, on)) for on in itertools.product([0, 1], repeat=5)]


def roughness(images):
    """Return the mean square second differences in four directions."""

    def shifted(dx, dy):
        return np.roll(images, (dy, dx), (-2, -1))[..., 1:-1, 1:-1]

    lags = (1, 0), (1, 1), (0, 1), (-1, 1)
    second = (shifted(dx, dy) - 2 * shifted(0, 0) + shifted(-dx, -dy) for dx, dy in lags)
    return np.array([np.mean(each**2) for each in second])


def with_a_hole(image):
    holed = image.astype(float)
    holed[HOLE] = np.nan
    return holed


def photograph(features, rng):
    """Return an image of 128 x 128 that SciPy has degraded, and the arguments that fit it."""
    angle = rng.uniform(-1.5, 1.5)
    orientation = f"{angle} + x/3 - y/6" if "map" in features else angle
    length = 0.04 if "length" in features else None
    field = Field(rng.uniform(0.3, 0.7), orientation, rng.uniform(0.5, 0.9), "gaussian", length)
    rows, columns = [(3, 2), (2, 3)][rng.integers(2)] if "aspect" in features else (2, 2)
    scene = 40 * simulate(field, (128 * rows, 128 * columns), method="flow", rng=rng, epsilon=0.03)
    if "blur" in features:
        scene = ndimage.gaussian_filter(scene, columns * rng.uniform(0.6, 1))
    image = scene[::rows, ::columns]
    if "noise" in features:
        image = image + rng.normal(0, np.sqrt(roughness(image).min() / 6), image.shape)
    return image, {
        "sigma": 8 if "map" in features else None,
        "blur": "fit" if "blur" in features else 0,
        "correlation_length": "fit" if length else None,
        "aspect": rows / columns,
        "check": False,
    }


@pytest.mark.parametrize(
    "features", reference.quick_and_slow(dict.fromkeys(QUICK + EVERY), quick=len(QUICK))
)
def test_the_plot_the_twin_and_the_fill_have_the_second_differences_of_the_image(features):
    rng = np.random.default_rng(EVERY.index(features))
    image, options = photograph(features, rng)
    holed = with_a_hole(image)
    fit = estimate.fit(holed, **options)

    for turn in np.arange(4) * np.pi / 4:
        first = next(long_lags.points(KnownPixels.of(image, 5), fit, turn))
        assert first.fitted**2 == pytest.approx(first.measured**2, rel=0.2)
    np.testing.assert_allclose(roughness(fit.simulate(rng=rng)), roughness(image), rtol=0.2)

    part = np.s_[:, :]
    if "blur" in features and "map" in features:  # It is refused, so we follow the advice.
        with pytest.raises(ValueError, match="a part of the image around the hole.*without sigma"):
            condition(fit, holed)
        part = np.s_[16:112, 16:112]
        fit = estimate.fit(holed[part], **options | {"sigma": None})
    fills = np.array([image] * 8)
    fills[:, *part] = condition(fit, holed[part], rng=rng, count=8)
    assert (fills[:, ~np.isnan(holed)] == image[~np.isnan(holed)]).all()
    # We take in two pixels around the hole, so that a seam would show. The map is odd about the
    # middle, so the whole image has about the same directions, and is a steadier reference.
    np.testing.assert_allclose(roughness(fills[:, 34:94, 34:94]), roughness(image), rtol=0.2)


@pytest.mark.parametrize("seed", reference.quick_and_slow(range(12), quick=2))
def test_the_variogram_for_kriging_has_the_second_differences_that_are_fitted(seed):
    rng = np.random.default_rng(seed)
    window = ("gaussian", "indicator")[seed % 2]
    field = Field(rng.uniform(0.05, 0.95), rng.uniform(-2, 2), 0.1 * 15 ** rng.random(), window)
    length = 2 * 30 ** rng.random() if seed % 3 else np.inf
    model = ImageModel(field, 99, 3, length, rng.uniform(0, 2), aspect=rng.uniform(0.5, 2))
    i, j = rng.integers(1, 9, (2, 5)) * [[1], [-1]]
    expected = 8 * model.variogram(i, j) - 2 * model.variogram(2 * i, 2 * j)
    np.testing.assert_allclose(model.second_differences(i + 1j * model.aspect * j), expected, 0.01)


@pytest.mark.parametrize(
    ("name", "blur", "seed"),
    reference.quick_and_slow(itertools.product(["gravel", "grass"], [0, "fit"], range(3)), quick=1),
)
def test_a_fill_of_a_photograph_has_its_deviation(name, blur, seed):
    j, i = np.random.default_rng(seed).integers(0, 350, 2)
    image = getattr(data, name)()[j : j + 160, i : i + 160]
    holed = with_a_hole(image)
    fit = estimate.fit(holed, blur=blur, correlation_length="fit", check=False)
    fills = condition(fit, holed, rng=seed, count=2)
    assert fills[:, *HOLE].std() == pytest.approx(image.std(), rel=0.25)


def test_allowing_for_an_empty_wedge_costs_a_narrow_cone_next_to_nothing():
    field = Field(0.7, -0.4, 0.06)
    image = simulate(field, 64, rng=0)
    hole = np.hypot(*(np.indices(image.shape) - 32)) < 12
    errors = [
        condition(given, np.where(hole, np.nan, image), rng=0, count=8) - image
        for given in (field, estimate.Fit(field, 1, 0, misfit=0.03))
    ]
    assert np.std(errors[1]) == pytest.approx(np.std(errors[0]), rel=0.05)


def test_a_fit_of_a_part_fills_the_whole_and_its_noise_can_be_removed():
    rng = np.random.default_rng(0)
    clean = simulate(Field(0.7, 0.5, 0.8), 128, rng=rng)
    image = clean + rng.normal(0, 2 * np.sqrt(roughness(clean)[0] / 6), clean.shape)
    fit = estimate.fit(image[:64], check=False)._replace(noise=np.std(image - clean))
    part = estimate.fit(clean[:48, :48], check=False)
    for given, noise, expected in ((fit, 0, image), (fit, fit.noise, clean), (part, 0, clean)):
        holed = with_a_hole(image if given is fit else clean)
        fill = condition(given, holed, noise=noise, rng=rng)
        np.testing.assert_allclose(roughness(fill[HOLE]), roughness(expected), rtol=0.3)


def test_a_map_that_was_fitted_on_a_part_is_not_stretched_over_the_whole():
    image = simulate(Field(0.5, "v1", 0.3), 48, method="flow", rng=0)
    with pytest.raises(ValueError, match="would be stretched"):
        condition(estimate.fit(image[:32], 5, check=False), np.ma.array(image, mask=np.eye(48)))


@pytest.mark.parametrize("change", [{"noise": np.nan}, {"noise": -1}, {"blur": -1}])
def test_a_bad_blur_or_noise_is_refused_by_name(change):
    fit = estimate.Fit(Field(0.5), 1, 0, 0)._replace(**change)
    for call in (lambda: fit.simulate(8), lambda: condition(fit, np.ma.masked_all((8, 8)))):
        with pytest.raises(ValueError, match=f"{next(iter(change))} must"):
            call()


# What the image does not determine


def test_a_length_that_does_not_show_is_still_used_and_has_a_lower_bound():
    image = specimens.matern((160, 160), 0.8, 0, np.random.default_rng(1), length=25, blur=0.6)
    fit = estimate.fit(image, blur=0.6, correlation_length="fit", check=False)
    assert fit.field.correlation_length is fit.record()["correlation_length"] is None
    (line,) = (line for line in str(fit).splitlines() if "length" in line)
    assert line.startswith("correlation length is not determined, but is over ")
    assert 5 < float(line.split()[-2]) < 30
    copied = pickle.loads(pickle.dumps(fit))._replace(misfit=0)
    twins = [copied.simulate(rng=k) for k in range(3)]
    assert 0.6 < estimate.variogram(twins, 8, 0) / estimate.variogram(image, 8, 0) < 1.5


def test_a_length_that_the_user_takes_out_is_gone():
    image = simulate(Field.isotropic(0.5, correlation_length=0.03), 96, rng=0, epsilon=0.05)
    fit = estimate.fit(image, correlation_length="fit")
    without = fit._replace(field=replace(fit.field, correlation_length=None))
    assert "length" in str(fit) and "length" not in str(without)
    assert without.simulate(rng=0).std() > 1.5 * fit.simulate(rng=0).std()


@pytest.mark.parametrize("seed", reference.quick_and_slow(range(6), quick=1))
def test_white_noise_gets_a_warning(seed):
    noise = np.random.default_rng(seed).standard_normal((96, 96))
    with pytest.warns(EstimateWarning, match="means little"):
        estimate.fit(noise, correlation_length="fit")


@pytest.mark.slow
def test_very_oblong_pixels_do_not_give_a_wrong_half_width_a_small_error():
    field = Field(0.5, 0.5, 0.5, correlation_length=12 / 383)
    images = simulate(field, 384, rng=0, count=24)[:, :128, ::8]
    fits = [estimate.fit(x, aspect=1 / 8, correlation_length="fit", check=False) for x in images]
    cones = [fit for fit in fits if "half-width" in str(fit)]
    scores = [(fit.field.half_width - 0.5) / fit.errors["half_width"] for fit in cones]
    assert np.abs(scores).max() < 4
    assert np.count_nonzero(scores) > len(fits) / 2  # The others are not determined.


# A fit on the user's own map


@pytest.mark.parametrize(
    ("features", "orientation"),
    reference.quick_and_slow(
        [("blur length noise", "v2"), ("", "rings"), ("aspect", "2*x*y"), ("blur map", -1.0)],
        quick=1,
    ),
)
def test_a_twin_follows_another_orientation_and_keeps_all_else(features, orientation):
    image, options = photograph(features, np.random.default_rng(len(features)))
    fit = estimate.fit(image, **options)
    twin = fit.simulate((150, 190), orientation=orientation, rng=0)
    again = estimate.fit(twin, **options | {"sigma": 10, "blur": fit.blur})
    on_the_ground = round(150 * options["aspect"]), 190
    asked = orientations.on_grid(orientations.on_grid(orientation, on_the_ground), twin.shape)
    assert np.median(np.abs(reference.wrap(again.field.orientation - asked))) < 0.12
    across = [each._model(twin.shape) for each in (fit, again)]
    across = [replace(each, field=replace(each.field, orientation=0.0)) for each in across]
    np.testing.assert_allclose(*(x.second_differences(np.array([1, 4, 2j])) for x in across), 0.2)


@pytest.mark.parametrize(
    ("hurst", "blur", "width"), reference.quick_and_slow([(0.5, 1, 0.2), (0.05, 0.7, 1.4)], quick=1)
)
def test_aliasing_does_not_show_through_the_blur_of_a_twin(hurst, blur, width):
    fit = estimate.Fit(Field(hurst, -np.pi / 4, width), 1, 0, 0, blur=blur)
    expected = fit._model((128, 128)).second_differences(np.array([1, 1 + 1j, 1j, -1 + 1j]))
    np.testing.assert_allclose(roughness(fit.simulate(128, rng=0)), expected, rtol=0.2)
    with pytest.warns(TextureWarning, match="a smaller part"):
        fit.simulate((2, 2000))


def test_a_map_lies_on_the_pixels_of_a_blurred_twin():
    fit = estimate.Fit(Field(0.5, 0, 0.2), 1, 0, 0, blur=3)
    step = np.where(np.arange(100) < 25, 0, np.pi / 2)[None]
    twins = np.array([fit.simulate((64, 100), orientation=step, rng=k) for k in range(4)])
    along_x, along_y = (np.mean(np.gradient(twins, axis=k) ** 2, axis=(0, 1)) for k in (2, 1))
    assert np.mean(along_x > along_y) == pytest.approx(0.25, abs=0.04)


def test_an_isotropic_fit_refuses_an_orientation_with_advice_that_works():
    fit = estimate.Fit(Field.isotropic(0.5), 1, 0, 0)
    with pytest.raises(ValueError, match="isotropic.*half_width=0.3, window='gaussian'"):
        fit.simulate(64, orientation=1)
    fit = fit._replace(field=replace(fit.field, half_width=0.3, window="gaussian"))
    found = estimate.fit(fit.simulate(64, orientation=1, rng=0)).field
    assert found.orientation == pytest.approx(1, abs=0.1)
