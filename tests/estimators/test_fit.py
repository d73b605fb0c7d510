"""The fit with a blur, a length or oblong pixels, its errors, and the `Fit` that holds them."""

import copy
import json
import pickle
import warnings
from dataclasses import replace
from importlib import resources

import numpy as np
import pytest
import reference
import specimens
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.figure import Figure
from scipy import integrate, ndimage

from lafbf import EstimateWarning, Field, estimate, plot, read_image, score, simulate, variogram
from lafbf._estimators import moments
from lafbf._estimators.image import KnownPixels
from lafbf._estimators.results import Free, scatter
from lafbf._simulation.image_model import ImageModel


def photograph(field, side, blur, rng, k=3):
    """Blur a texture before it is sampled. A finer grid stands for the scene."""
    scene = simulate(field, k * (side + 8), method="flow", rng=rng, epsilon=0.03)
    return ndimage.gaussian_filter(scene, k * blur)[4 * k : -4 * k : k, 4 * k : -4 * k : k]


def slow_second_difference(field, lag, blur, length=np.inf):
    """Integrate the blurred spectrum of equation (7) over the frequency, and then its direction."""

    def along(theta):
        t = abs(lag) * abs(np.cos(np.angle(lag) - theta))
        nu = np.geomspace(1e-5, 8 / blur, 20_000)
        gain = (2 * np.sin(nu * t / 2)) ** 4 * np.exp(-((nu * blur) ** 2))
        law = (nu**2 + length**-2) ** (-field.hurst - 1)
        return 2 * np.trapezoid(gain * law * nu**2, np.log(nu))

    reach = min(np.pi / 2, field.half_width * (1 if field.window == "indicator" else 3))
    thetas = field.orientation + reach * np.linspace(-1, 1, 81) * (1 - 1e-9)
    return integrate.simpson([reference.power(field, t) * along(t) for t in thetas], x=thetas)


@pytest.mark.parametrize("seed", reference.quick_and_slow(range(24), quick=4))
def test_the_blurred_model_is_the_integral_of_the_blurred_spectrum(seed):
    rng = np.random.default_rng(seed)
    window = ("gaussian", "indicator")[seed % 2]
    field = Field(rng.uniform(0.1, 0.9), rng.uniform(-2, 2), 0.1 * 15 ** rng.random(), window)
    lags = np.array([1, 2 + 1j, -4 + 8j])
    blur = rng.uniform(0.2, 2)
    expected = [slow_second_difference(field, lag, blur) for lag in lags]
    np.testing.assert_allclose(
        ImageModel(field, blur=blur).second_differences(lags), expected, rtol=0.02
    )


@given(st.tuples(st.integers(20, 50), st.integers(20, 50)), st.integers(0, 99))
def test_the_cells_add_up_to_the_plain_mean(shape, seed):
    rng = np.random.default_rng(seed)
    image = np.where(rng.random(shape) < 0.1, np.nan, rng.uniform(-1, 1, shape))
    image[: rng.integers(5)] = np.nan
    known = KnownPixels.of(image, 1)
    found = moments.measure(known, [(1, 2, 1)], 2)
    squares = (image[8:, 4:] - 2 * image[4:-4, 2:-2] + image[:-8, :-4]) ** 2
    assert found.square * known.unit**2 == pytest.approx([np.nanmean(squares)])
    assert found.shares().sum() == pytest.approx(0, abs=1e-12)


BLURRED = [
    (0.3, 0.5, "gaussian", "plain"),
    (0.8, 1.0, "indicator", "plain"),
    (0.2, 1.0, "gaussian", "mask"),
    (0.5, 0.3, "indicator", "noise"),
    (0.6, 0.7, "gaussian", "map"),
    (0.5, 0.0, "gaussian", "plain"),
]


@pytest.mark.parametrize(("hurst", "blur", "window", "kind"), BLURRED)
@pytest.mark.slow
def test_h_is_found_through_a_blur_that_is_known_or_fitted(hurst, blur, window, kind):
    rng = np.random.default_rng(round(100 * (hurst + blur)))
    found = []
    for _ in range(12):
        angle = rng.uniform(-2, 2)
        field = Field(hurst, f"{angle} + x - y/2" if kind == "map" else angle, 0.6, window)
        image = photograph(field, 256, blur, rng)
        if kind == "noise":
            image += 0.3 * np.diff(image).std() * rng.normal(size=image.shape)
        if kind == "mask":
            image[
                (np.hypot(*(np.indices(image.shape) - 99)) < 40) | (rng.random(image.shape) < 0.05)
            ] = np.nan
        sigma = 8 if kind == "map" else None
        options = {"window": window, "check": False}
        known, fitted = (estimate.fit(image, sigma, blur=b, **options) for b in (blur, "fit"))
        assert known.blur == blur
        found.append([known.field.hurst, fitted.field.hurst, fitted.blur])
    with_known, with_fitted, fitted_blur = np.mean(found, axis=0)
    assert (with_known, with_fitted) == pytest.approx((hurst, hurst), abs=0.03)
    assert fitted_blur == pytest.approx(blur, abs=0.05 if blur else 0.15)


@pytest.mark.parametrize("scale", reference.quick_and_slow([1, 2], quick=1))
def test_a_blur_is_in_pixels_and_the_amplitude_is_that_of_the_sharp_scene(scale):
    image = 7 * photograph(Field(0.5, 0.4, 0.8), 192, 1.0, 0)
    fit = estimate.fit(image, blur="fit", scale=scale)
    assert abs(fit.blur - 1) < 3 * fit.errors["blur"] < 0.4
    assert abs(fit.field.hurst - 0.5) < 3 * fit.errors["hurst"] < 0.25
    # An error of 0.02 in H moves the amplitude by 10%, so we judge the two together, at 4 pixels.
    known = estimate.fit(image, blur=1, scale=scale)
    lag = 4 / 191 * np.cos(0.4), 4 / 191 * np.sin(0.4)
    ratio = variogram(known.field, *lag) / variogram(Field(0.5, 0.4, 0.8), *lag)
    assert known.amplitude * np.sqrt(ratio) == pytest.approx(7, rel=0.04)


@pytest.mark.parametrize("kind", ["plain", "mask", "narrow"])
@pytest.mark.slow
def test_two_standard_errors_cover_the_truth_and_chance_gives_the_misfit(kind):
    rng = np.random.default_rng(len(kind))
    scores, misfits = [], []
    for _ in range(120):
        width = 0.1 if kind == "narrow" else rng.uniform(0.3, 1)
        field = Field(rng.uniform(0.25, 0.75), rng.uniform(-1.4, 1.4), width)
        image = simulate(field, rng.integers(90, 140, 2), rng=rng, epsilon=0.005)
        if kind == "mask":
            image[np.hypot(*(np.indices(image.shape) - 60)) > 55] = np.nan
        fit = estimate.fit(image, check=False)
        names = "hurst", "orientation", "half_width"
        errors = np.nan_to_num([fit.errors[n] for n in names], posinf=1e-9)  # That is no answer.
        scores.append([getattr(fit.field, n) - getattr(field, n) for n in names] / errors)
        misfits.append([fit.misfit, fit.chance_misfit])
    # The median of |Z| is 0.67. With 120 values, it has a standard error of 0.07.
    np.testing.assert_allclose(np.median(np.abs(scores), axis=0), 0.67, atol=0.25)
    assert np.mean(np.abs(scores)[:, 0] < 2) > 0.88
    assert 0.8 < np.divide(*np.mean(misfits, axis=0)) < 1.4


def test_errors_are_the_usual_ones_unless_a_parameter_is_at_a_bound():
    rng = np.random.default_rng(0)
    columns = rng.normal(size=(2, 30)) + 3 * rng.normal(size=30)  # They are hard to tell apart.
    usual = np.sqrt(np.diag(np.linalg.inv(columns @ columns.T)))
    free = {"a": Free(columns[0]), "b": Free(columns[1], fall=-1e3)}
    assert list(scatter(free, np.eye(30)).values()) == pytest.approx(usual)

    b = np.maximum(np.linalg.pinv(columns.T)[1] @ (noise := rng.normal(size=(30, 9999))), 0)
    a = columns[0] @ (noise - np.outer(columns[1], b)) / (columns[0] @ columns[0])
    found = scatter(free | {"b": Free(columns[1], fall=0)}, np.eye(30))
    assert list(found.values()) == pytest.approx([a.std(), b.std()], rel=0.1)
    assert found["a"] < 0.8 * usual[0]


@pytest.mark.slow
def test_the_error_of_h_is_not_much_larger_than_its_scatter():
    rng = np.random.default_rng(0)
    fields = (Field(0.5, rng.uniform(-2, 2), rng.uniform(0.5, 0.7)) for _ in range(200))
    fits = [estimate.fit(simulate(field, 160, rng=rng), check=False) for field in fields]
    scatter = np.std([fit.field.hurst for fit in fits])  # It is known to within 5%.
    assert 0.85 < np.mean([fit.errors["hurst"] for fit in fits]) / scatter < 1.2


ISOTROPIC = {
    "plain": (lambda x: x, 1, 1),
    "masked": (lambda x: np.where(np.indices(x.shape).sum(axis=0) < 50, np.nan, x), 1, 1),
    "at scale 4": (lambda x: x, 4, 1),
    "log-normal": (lambda x: np.exp(2 * x / x.std()), 1, 1),
    "oblong pixels": (lambda x: x[::2], 1, 2),
}


@pytest.mark.slow
def test_the_pvalue_is_uniform_without_a_direction_and_small_with_a_faint_one():
    lags = [(*direction, k) for k in moments.MULTIPLES for direction in moments.DIRECTIONS]
    images = simulate(Field.isotropic(0.5), (88, 104), rng=0, count=300, epsilon=0.02)
    for change, scale, aspect in ISOTROPIC.values():
        known = (KnownPixels.of(change(x), 1, check=False, aspect=aspect) for x in images)
        pvalues = np.array(
            [moments.isotropy_pvalue(moments.measure(x, lags, scale)) for x in known]
        )
        assert 0.01 < np.mean(pvalues < 0.05) < 0.09
        assert np.mean(pvalues < 0.5) == pytest.approx(0.5, abs=0.1)
    faint = simulate(Field(0.5, 2, 1.5), 192, rng=0, epsilon=0.03)
    assert estimate.fit(faint).isotropy_pvalue < 0.01


@pytest.mark.parametrize("seed", reference.quick_and_slow(range(8), quick=1))
def test_a_direction_that_the_test_detects_is_kept(seed):
    rng = np.random.default_rng(seed)
    image = simulate(Field(0.1, rng.uniform(-2, 2), 1.0), 128, rng=rng)
    fit = estimate.fit(image + rng.normal(0, image.std() / 2, image.shape), check=False)
    assert "no clear direction" not in str(fit) or fit.isotropy_pvalue > 1e-3


@pytest.mark.parametrize("seed", reference.quick_and_slow(range(12), quick=2))
def test_the_model_with_a_length_is_the_integral_of_its_spectrum(seed):
    rng = np.random.default_rng(seed)
    window = ("gaussian", "indicator")[seed % 2]
    field = Field(rng.uniform(0.05, 0.95), rng.uniform(-2, 2), 0.1 * 15 ** rng.random(), window)
    lags = np.array([1, 2 + 1j, -16 + 32j])
    length = 2 * 30 ** rng.random()
    blur = rng.uniform(0.2, 2)
    expected = [slow_second_difference(field, lag, blur, length) for lag in lags]
    found = ImageModel(field, length=length, blur=blur).second_differences(lags)
    np.testing.assert_allclose(found, expected, rtol=0.02)

    sharp = replace(field, correlation_length=1)
    v1, v2 = (variogram(sharp, h.real, h.imag) for h in (lags / length, 2 * lags / length))
    expected = (8 * v1 - 2 * v2) * length ** (2 * field.hurst)
    np.testing.assert_allclose(
        ImageModel(field, length=length).second_differences(lags), expected, rtol=0.01
    )


@pytest.mark.parametrize(("hurst", "length"), [(0.3, 4), (0.8, 4), (0.5, 12), (0.8, 30)])
@pytest.mark.slow
def test_h_is_found_in_a_matern_field_made_by_an_fft(hurst, length):
    rng = np.random.default_rng(length)
    images = (specimens.matern((256, 256), hurst, 0, rng, length) for _ in range(10))
    fits = [estimate.fit(x, blur="fit", correlation_length="fit", check=False) for x in images]
    assert np.mean([fit.field.hurst for fit in fits]) == pytest.approx(hurst, abs=0.05)
    if length < 30:  # A longer one is seldom told from infinity at this size.
        lengths = [fit.record()["correlation_length"] for fit in fits]
        assert np.median(lengths) == pytest.approx(length, rel=0.15)


@pytest.mark.parametrize("scale", reference.quick_and_slow([1, 2], quick=1))
def test_a_length_is_in_the_unit_of_the_field_and_is_none_if_there_is_none(scale):
    field = Field(0.6, -0.8, 0.7, correlation_length=0.02)
    image = 3 * simulate(field, (200, 301), rng=0)
    fit = estimate.fit(image, scale=scale, correlation_length="fit")
    assert abs(fit.field.correlation_length - 0.02) < 3 * fit.errors["correlation_length"] < 0.01
    assert fit.field.orientation == pytest.approx(-0.8, abs=0.05)
    ratio = variogram(fit.field, 0.02, 0) / variogram(field, 0.02, 0)
    assert fit.amplitude * np.sqrt(ratio) == pytest.approx(3, rel=0.05)
    assert "correlation length = " in str(fit)

    image = simulate(replace(field, correlation_length=None), (200, 301), rng=0)
    fit = estimate.fit(image, scale=scale, correlation_length="fit")
    assert fit.field.correlation_length is None
    assert np.isnan(fit.errors["correlation_length"])


@pytest.mark.parametrize("sigma", reference.quick_and_slow([None, 8], quick=1))
@pytest.mark.parametrize(("rows", "columns"), reference.quick_and_slow([(3, 2), (1, 2)], quick=1))
def test_oblong_pixels_give_the_field_on_the_ground(rows, columns, sigma):
    angle = np.random.default_rng(rows).uniform(0.5, 1)
    image = simulate(Field(0.5, angle, 0.5), 512, rng=0)[::rows, ::columns]
    field = estimate.fit(image, sigma, aspect=rows / columns).field
    assert np.median(field.orientation) == pytest.approx(angle, abs=0.1 if sigma else 0.03)
    assert (field.hurst, field.half_width) == pytest.approx((0.5, 0.5), abs=0.06)
    assert abs(estimate.fit(image, check=False).field.orientation - angle) > 0.12


def test_a_record_is_plain_and_does_not_depend_on_the_size():
    field = Field(0.6, 0.4, 0.8, correlation_length=5 / 399)
    image = simulate(field, 400, rng=0)
    whole, part = (estimate.fit(x, correlation_length="fit") for x in (image, image[:200, :250]))
    assert json.loads(json.dumps(whole.record(), allow_nan=False)) == whole.record()
    assert whole.amplitude > 1.2 * part.amplitude
    for record in (whole.record(), part.record()):
        assert record["pixel_amplitude"] == pytest.approx(399**-0.6, rel=0.08)
        assert abs(record["correlation_length"] - 5) < 3 * record["correlation_length_error"] < 2
        assert (record["warnings"], record["blur"], record["blur_error"]) == ("", 0, None)


def test_a_fit_keeps_its_warnings_even_if_they_are_hidden():
    image = simulate(Field(0.5, 1, 0.5), 96, rng=0)
    image[9, 9] = 1e4
    with pytest.warns(EstimateWarning) as caught:
        fit = estimate.fit(image)
    assert fit.warnings == (str(caught[0].message),)
    with warnings.catch_warnings(action="ignore"):
        assert "outliers" in estimate.fit(image).record()["warnings"]
    assert pickle.loads(pickle.dumps(fit))._replace(noise=0).record() == fit.record() | {"noise": 0}


@pytest.mark.parametrize("seed", reference.quick_and_slow(range(4, 10), quick=1))
def test_a_value_that_is_not_determined_is_not_printed(seed):
    noise = np.random.default_rng(seed).normal(size=(128, 128))
    fit = estimate.fit(noise, blur="fit", correlation_length="fit", check=False)
    assert str(fit).startswith("H is not determined\n")
    assert fit.record()["hurst"] is None
    assert 0 not in fit.errors.values()


@pytest.mark.parametrize(
    ("blur", "aspect", "length"),
    reference.quick_and_slow(
        [(0.6, 1.3, 0.05), (0, 1, None), (0.05, 1, None), (1.5, 1, 0.1), (0, 0.7, None)], quick=1
    ),
)
def test_a_twin_has_the_fitted_second_differences_at_any_shape(blur, aspect, length):
    rng = np.random.default_rng(round(100 * blur))
    field = Field(rng.uniform(0.2, 0.5), rng.uniform(-2, 2), 0.9)
    image = simulate(field, (60, 101), rng=rng)
    fit = estimate.fit(image, aspect=aspect, check=False)
    fit = fit._replace(
        field=replace(field, correlation_length=length), amplitude=7, noise=0.5, blur=blur
    )
    assert fit.simulate(rng=0).shape == (60, 101)
    np.testing.assert_array_equal(fit.simulate(20, rng=1), fit.simulate(20, rng=1))

    twin = fit.simulate((250, 220), rng=rng)
    for dx, dy in ((1, 0), (0, 1), (2, 2)):
        before, here, after = (twin[k * dy :, k * dx :][:240, :210] for k in range(3))
        model = ImageModel(field, 100, 7, 100 * (length or np.inf), blur, noise=0.5)
        (expected,) = model.second_differences(np.array([dx + 1j * aspect * dy]))
        assert np.mean((before - 2 * here + after) ** 2) == pytest.approx(expected, rel=0.07)


@pytest.mark.slow
def test_the_twin_of_a_photograph_has_its_variogram():
    grass = read_image(resources.files("lafbf") / "_samples" / "grass.png")
    twin = estimate.fit(grass, blur="fit", correlation_length="fit", check=False).simulate(rng=0)
    lags = np.geomspace(1, min(grass.shape) // 4, 7).round()
    for dx, dy in ((lags, 0), (0, lags)):
        found, expected = (estimate.variogram(x, dx, dy) for x in (twin, grass))
        np.testing.assert_allclose(found, expected, rtol=0.25)


def test_a_fit_that_has_no_shape_asks_for_one():
    with pytest.raises(ValueError, match="pass that as shape"):
        FIT.simulate()
    assert FIT.simulate((20, 30)).shape == (20, 30)
    assert FIT.record()["pixel_amplitude"] is None


def test_an_error_that_does_not_apply_is_nan():
    def given_errors(field, **options):
        fit = estimate.fit(simulate(field, 96, method="flow", rng=0, epsilon=0.03), **options)
        assert list(fit.errors) == [
            "hurst",
            "orientation",
            "half_width",
            "blur",
            "correlation_length",
        ]
        return {name for name, error in fit.errors.items() if error > 0}

    assert given_errors(Field(0.5, 1, 0.4)) == {"hurst", "orientation", "half_width"}
    assert given_errors(Field(0.5, "v2", 0.4), sigma=6) == {"hurst", "half_width"}
    assert given_errors(Field.isotropic(0.5)) == {"hurst"}


FIT = estimate.Fit(
    Field(0.7712, 0.6, 0.3), 2.0, 0.1, 0.02, blur=0.66, errors={"hurst": 0.041, "orientation": 0.01}
)


def test_a_fit_is_still_a_named_tuple_of_four_and_keeps_its_extras():
    assert len(FIT) == 4
    assert list(FIT._asdict()) == ["field", "amplitude", "noise", "misfit"]
    for twin in (FIT._replace(noise=0.1), copy.deepcopy(FIT), pickle.loads(pickle.dumps(FIT))):
        assert (twin, twin.blur, twin.errors["hurst"]) == (FIT, 0.66, 0.041)
    assert (FIT._replace(blur=0).blur, FIT._replace(amplitude=3)[1]) == (0, 3)
    for plain in (estimate.Fit(*FIT), estimate.Fit._make(FIT), estimate.Fit._make(FIT)._replace()):
        assert plain.blur == 0
        assert np.isnan([plain.chance_misfit, plain.isotropy_pvalue, *plain.errors.values()]).all()


def test_printing_a_fit():
    assert str(FIT).splitlines()[:4] == [
        "H = 0.77 ± 0.04",
        "orientation = 0.600 ± 0.010 radians (34.4° ± 0.6°)",
        "half-width = 0.3 radians (17.2°)",
        "blur = 0.66 pixels",
    ]
    assert "isotropic" in str(FIT._replace(field=Field.isotropic(0.5)))
    assert "array of shape (3, 3)" in str(FIT._replace(field=Field(0.5, np.eye(3))))


@pytest.mark.parametrize(
    ("blur", "message"), [(-1, "from 0 to 100"), ("auto", "one of 'fit'"), (None, "a number")]
)
def test_a_bad_blur(blur, message):
    with pytest.raises((TypeError, ValueError), match=message):
        estimate.fit(np.eye(20), blur=blur)


@pytest.mark.parametrize(
    ("options", "message"),
    [({"correlation_length": 0.1}, "one of 'fit'"), ({"aspect": 0}, "aspect must be from 0.1")],
)
def test_a_bad_length_or_aspect(options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        estimate.fit(np.eye(20), **options)


def test_the_plot_follows_a_length_and_oblong_pixels():
    image = simulate(Field(0.6, 0.7, 0.6, correlation_length=0.01), 400, rng=0)[::2]
    ax = Figure().subplots()
    plot.fit(ax, image, estimate.fit(image, correlation_length="fit", aspect=2))
    for measured, fitted in (ax.lines[:2], ax.lines[2:4]):
        np.testing.assert_allclose(measured.get_ydata(), fitted.get_ydata(), rtol=0.1)


@pytest.mark.parametrize(
    ("orientation", "sigma"), reference.quick_and_slow([(-0.9, None), ("0.5 + x/3", 8)], quick=1)
)
def test_the_plot_shows_the_measured_values_and_a_fit_that_follows_them(orientation, sigma):
    image = 50 * photograph(Field(0.4, orientation, 0.6), 160, 0.6, 1)
    image[20:40, 50:90] = np.nan
    ax = Figure().subplots()
    plot.fit(ax, image, estimate.fit(image, sigma, blur=0.6), "title")
    across, across_fitted, along, along_fitted = (line.get_xydata().T for line in ax.lines[:4])
    assert (ax.get_xscale(), ax.get_yscale()) == ("log", "log")
    assert across[0, -1] == pytest.approx(40, abs=1)
    assert (along[1] < 0.8 * across[1])[2:8].all()
    for measured, fitted in ((across, across_fitted), (along, along_fitted)):
        np.testing.assert_allclose(measured[1, :6], fitted[1, :6], rtol=0.1)


@pytest.mark.slow
def test_a_case_with_a_lens_is_blurred_before_it_is_sampled():
    field = Field(0.3, 1, 0.8)
    cases = {"before": score.Case(field, lens=0.4), "after": score.Case(field, blur=0.4)}
    ours = {"fit": lambda x: estimate.fit(x, blur=0.4).field.hurst}
    before, after = score.hurst(ours, cases=cases, size=(90, 128), draws=3, rng=0, progress=False)
    assert (before["lens"], after["lens"]) == (0.4, 0)
    assert before["error"] < 0.05 < after["error"]
