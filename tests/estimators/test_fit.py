"""The fit through blur, its error bars, its test of isotropy, and the `Fit` that holds them."""

import copy
import pickle

import numpy as np
import pytest
import reference
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.figure import Figure
from scipy import integrate, ndimage

from lafbf import Field, estimate, plot, score, simulate, variogram
from lafbf._estimators import model, moments
from lafbf._estimators.image import KnownPixels


def photograph(field, side, blur, rng, k=3):
    """Blur a texture before it is sampled. A finer grid stands for the scene."""
    scene = simulate(field, k * (side + 8), method="flow", rng=rng, epsilon=0.03)
    return ndimage.gaussian_filter(scene, k * blur)[4 * k : -4 * k : k, 4 * k : -4 * k : k]


def slow_second_difference(field, lag, blur):
    """Integrate the blurred spectrum of equation (7) over the frequency, and then its direction."""

    def along(theta):
        t = abs(lag) * abs(np.cos(np.angle(lag) - theta))
        nu = np.geomspace(1e-5, 8 / blur, 20_000)
        gain = (2 * np.sin(nu * t / 2)) ** 4 * np.exp(-((nu * blur) ** 2))
        return 2 * np.trapezoid(gain * nu ** (-2 * field.hurst), np.log(nu))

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
    np.testing.assert_allclose(model.second_differences(field, lags, blur), expected, rtol=0.02)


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
        known, fitted = (estimate.fit(image, sigma, window=window, blur=b) for b in (blur, "fit"))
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
        fit = estimate.fit(image)
        names = "hurst", "orientation", "half_width"
        scores.append([(getattr(fit.field, n) - getattr(field, n)) / fit.errors[n] for n in names])
        misfits.append([fit.misfit, fit.chance_misfit])
    # The median of |Z| is 0.67. With 120 values, it has a standard error of 0.07.
    np.testing.assert_allclose(np.median(np.abs(scores), axis=0), 0.67, atol=0.25)
    assert np.mean(np.abs(scores)[:, 0] < 2) > 0.88
    assert 0.8 < np.divide(*np.mean(misfits, axis=0)) < 1.4


@pytest.mark.slow
def test_the_pvalue_is_uniform_without_a_direction_and_small_with_a_faint_one():
    lags = [(*direction, k) for k in moments.MULTIPLES for direction in moments.DIRECTIONS]
    images = simulate(Field.isotropic(0.5), (64, 80), rng=0, count=300, epsilon=0.02)
    images[::2, :20, :30] = np.nan
    pvalues = np.array(
        [moments.isotropy_pvalue(moments.measure(KnownPixels.of(x, 1), lags, 1)) for x in images]
    )
    assert 0.02 < np.mean(pvalues < 0.05) < 0.09
    assert np.mean(pvalues < 0.5) == pytest.approx(0.5, abs=0.1)
    assert (
        estimate.fit(simulate(Field(0.5, 2, 1.5), 192, rng=0, epsilon=0.03)).isotropy_pvalue < 0.01
    )


def test_an_error_that_does_not_apply_is_nan():
    def given_errors(field, **options):
        fit = estimate.fit(simulate(field, 96, method="flow", rng=0, epsilon=0.03), **options)
        assert list(fit.errors) == ["hurst", "orientation", "half_width", "blur"]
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
