"""A correlation length: its formulas, and every way to simulate it."""

import pickle
import warnings
from unittest import mock

import numpy as np
import pytest
import reference
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, special

import lafbf
from lafbf import (
    ByAngle,
    Field,
    condition,
    covariance,
    estimate,
    sample,
    score,
    simulate,
    variogram,
)
from lafbf._core.fbm import Noise
from lafbf._core.radial import POWER_LAW
from lafbf._core.windows import WINDOWS
from lafbf._simulation import spectra, streaks
from lafbf._simulation.length.law import WithLength

HURSTS = st.floats(0.02, 0.98)


def with_length(length, *arguments):
    with warnings.catch_warnings(action="ignore"):  # We do mean a length above 1.
        return Field(*arguments, correlation_length=length)


def variance(field):
    """The integral of the spectral density."""
    return 2 * field.half_width * field.correlation_length ** (2 * field.hurst) / field.hurst


def band_covariance(t, hurst, length):
    """Twice the integral of cos(rho t) rho (rho^2 + 1 / length^2)^(-H-1), by QUADPACK."""

    def law(rho):
        return 2 * rho * (1 + rho**2) ** (-hurst - 1)

    x = abs(t) / length
    with warnings.catch_warnings(action="ignore", category=integrate.IntegrationWarning):
        near = integrate.quad(law, 0, 20, weight="cos", wvar=x)[0]
        far = integrate.quad(law, 20, np.inf, weight="cos", wvar=x, epsabs=1e-10)[0]
    return length ** (2 * hurst) * (near + far)


# The formulas


@given(HURSTS, st.floats(-4, 1), st.floats(-3, 3), st.floats(0, 7))
def test_the_isotropic_field_is_materns(hurst, log_length, log_lag, angle):
    length, x = 10**log_length, 10**log_lag
    field = with_length(length, hurst, 0, np.pi / 2, "indicator")
    correlation = 2 ** (1 - hurst) / special.gamma(hurst) * x**hurst * special.kv(hurst, x)
    lag = length * x * np.array([np.cos(angle), np.sin(angle)])
    sill = np.pi * length ** (2 * hurst) / hurst
    assert variogram(field, *lag) == pytest.approx(sill * (1 - correlation), rel=1e-6)
    assert covariance(field, lag + 0.3, (0.3, 0.3)) == pytest.approx(
        sill * correlation, abs=1e-6 * sill
    )
    assert variogram(field, 0, 0) == 0


@pytest.mark.parametrize("window", ["gaussian", "indicator", ByAngle(np.exp)])
@pytest.mark.parametrize("seed", reference.quick_and_slow(range(3), quick=1))
def test_the_covariance_is_a_plain_quadrature_of_the_spectrum(window, seed):
    rng = np.random.default_rng(seed)
    length = rng.uniform(0.05, 0.5)
    hurst = f"{rng.uniform(0.1, 0.7)} + x/5"
    field = with_length(length, hurst, f"{rng.uniform(-2, 2)} + x*y", rng.uniform(0.3, 1), window)
    a, b = rng.random((2, 2))
    nodes, weights = np.polynomial.legendre.leggauss(40)

    def expected(one, two):
        cuts = [f.orientation + k * f.half_width for f in (one, two) for k in (-1, 1)]
        cuts += [
            one.orientation + np.pi / 2,
            two.orientation + np.pi / 2,
            np.arctan2(*(a - b) * [1, -1]),
        ]
        edges = np.sort(reference.wrap(np.array(cuts)))
        widths = np.diff(edges, append=edges[0] + np.pi)
        h = (one.hurst + two.hurst) / 2
        total = 0
        for theta, weight in zip(
            (edges + widths * (1 + nodes[:, None]) / 2).flat,
            np.outer(weights, widths / 2).flat,
            strict=True,
        ):
            power = np.sqrt(reference.power(one, theta) * reference.power(two, theta))
            total += (
                weight
                * power
                * band_covariance((a - b) @ [np.cos(theta), np.sin(theta)], h, length)
            )
        return total

    one, two = field.tangent(*a), field.tangent(*b)
    sill = covariance(one, a, a)
    assert covariance(field, a, b) == pytest.approx(expected(one, two), abs=2e-4 * sill)
    assert variogram(one, *(a - b)) == pytest.approx(sill - expected(one, one), rel=2e-4)
    if isinstance(window, str):
        assert sill == pytest.approx(variance(one), rel=1e-7)


@given(
    HURSTS, st.floats(-2, 0.19), st.sampled_from(list(WINDOWS)), st.floats(-3, 1), st.integers(0)
)
def test_the_tabulated_variogram_is_that_of_quadrature(hurst, log_width, window, log_length, seed):
    rng = np.random.default_rng(seed)
    field = with_length(10**log_length, hurst, rng.uniform(-3, 3), 10**log_width, window)
    from_stripes = rng.normal(size=40) * 10 ** rng.uniform(-4, 1, 40)
    lag = 10 ** rng.uniform(-4, 0, 40) * 1j * np.exp(1j * (field.orientation + from_stripes))
    with mock.patch("lafbf._core.covariance.has_closed_form", return_value=False):
        expected = variogram(field, lag.real, lag.imag)
    np.testing.assert_allclose(variogram(field, lag.real, lag.imag), expected, rtol=1e-6)


@given(st.lists(st.floats(0.001, 0.999), min_size=2, max_size=4, unique=True))
def test_the_profile_for_a_map_of_h_is_that_of_each_h(hursts):
    law = WithLength(0.1)
    lags = np.tile(np.geomspace(1e-6, 1, 9), (len(hursts), 1))
    each = [law.profile(lags[0], hurst) for hurst in hursts]
    np.testing.assert_allclose(law.profile(lags, np.array(hursts)[:, None]), each, rtol=1e-6)


@given(st.floats(0.05, 0.6), st.floats(-3, 3))
def test_the_finest_detail_is_that_of_the_papers_model(hurst, angle):
    found, paper = (variogram(with_length(x, hurst, angle), 1e-8, 2e-8) for x in (0.1, None))
    assert found == pytest.approx(paper, rel=1e-4)


class Impulses(Noise):
    """Each realisation has one random number of 1, so the paths are a factor of the covariance."""

    def white(self, slopes, half):
        is_main = len(self.seed) == 1
        return np.eye(self.count, 2 * half, 0 if is_main else 2 * half - self.count, "f4")[None]


@given(HURSTS, st.sampled_from([3, 40, 64, 160]), st.floats(-2.3, 1), st.integers(-3, 3))
def test_a_path_has_exactly_the_covariance_of_its_band(hurst, half, log_length, p):
    law = WithLength(10**log_length)
    step = 1 / (100 * np.hypot(p, 1))
    (factor,) = law.paths(Impulses((0,), range(700)), [(p, 1)], half, [hurst], 100)
    factor = factor[:, : half + 1].astype(float) * step**hurst
    lags = np.subtract.outer(*2 * [np.arange(half + 1) * step])
    profile = law.profile(lags, hurst)
    sill = law.sill(1, hurst)
    np.testing.assert_allclose(factor.T @ factor, sill - profile, atol=1e-5 * sill)
    np.testing.assert_allclose(np.sum(np.diff(factor) ** 2, axis=0), 2 * profile[0, 1], rtol=1e-4)


@given(HURSTS, st.integers(2, 300))
def test_the_aliased_power_of_the_papers_law_is_hurwitzs_sum(hurst, half):
    direct, aliased = spectra.path_powers(POWER_LAW, half, [hurst] * 2, np.ones(2))
    cycles = np.arange(half + 1) / (2 * half)
    exponent = 1 + 2 * hurst
    unit = np.pi / half / reference.gamma(hurst) * (2 * np.pi) ** -exponent
    folded = special.zeta(exponent, 1 + cycles) + special.zeta(exponent, 1 - cycles)
    np.testing.assert_allclose(aliased, [unit * folded], rtol=3e-5)
    np.testing.assert_allclose(direct[:, 1:], [unit * cycles[1:] ** -exponent], rtol=1e-5)


# The methods

SHAPE = 40, 49
POINTS = reference.points(SHAPE).reshape(*SHAPE, 2)
WAYS = {
    "turning_bands": lambda f, **more: simulate(f, SHAPE, epsilon=0.02, **more),
    "cholesky": lambda f, **more: simulate(f, SHAPE, method="cholesky", **more),
    "flow with a map": lambda f, **more: simulate(
        with_length(f.correlation_length, f.hurst, f"{f.orientation} + x*y/1000", f.half_width),
        SHAPE,
        method="flow",
        epsilon=0.02,
        **more,
    ),
    "tile": lambda f, **more: simulate(
        f, SHAPE, method="flow", periodic=True, epsilon=0.02, **more
    ),
    "sample": lambda f, **more: sample(f, *POINTS.T - 0.25, resolution=48, epsilon=0.02, **more).mT,
}


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("hurst", reference.quick_and_slow([0.5, 0.1, 0.3, 0.7, 0.9], quick=1))
def test_each_method_has_the_variance_and_the_variogram(way, hurst):
    rng = np.random.default_rng(round(10 * hurst))
    dx, dy = rng.integers([-1, 1], [2, 3]).tolist()
    field = with_length(
        rng.uniform(1.5, 2.5) / 48, hurst, np.arctan2(dy, dx), rng.uniform(0.5, 0.9)
    )
    images = WAYS[way](field, rng=rng, count=150)
    slack = 0.05 if way in ("flow with a map", "tile") else 0.015
    reference.assert_mean(np.mean(images**2, axis=(1, 2)), variance(field), slack)
    reference.assert_mean(
        np.mean(images[:, ::8, ::8][:, :3, :3] ** 2, axis=(1, 2)), variance(field), slack
    )
    for i, j in ((dx, dy), (-dy, dx), (6 * dx, 6 * dy), (-6 * dy, 6 * dx)):
        found = np.array([estimate.variogram(image, i, j) for image in images])
        reference.assert_mean(found, variogram(field, i / 48, j / 48), slack)


@pytest.mark.parametrize(
    ("length", "hurst", "width"),
    reference.quick_and_slow(
        [(1.0, 0.7, 0.4), (0.2, "0.3 + 0.4*x", 0.4), (1 / 7, 0.2, "0.3 + y/2"), (10, 0.9, 0.5)], 1
    ),
)
def test_with_a_map_turning_bands_have_the_models_covariance(length, hurst, width):
    field = with_length(length, hurst, "0.3 + x - y/2", width)
    images = simulate(field, (5, 8), method="turning_bands", epsilon=0.05, rng=0, count=3000)
    points = reference.points((5, 8))
    exact = covariance(field, points[:, None], points)
    scale = np.sqrt(np.diag(exact))
    values = images.reshape(len(images), -1) / scale
    exact /= np.outer(scale, scale)
    reference.assert_mean(values[:, :, None] * values[:, None, ::3], exact[:, ::3], 0.01)
    steps = np.diff(images, axis=1).reshape(len(images), -1)
    a, b = points[:-8], points[8:]
    of_steps = covariance(field, a, a) + covariance(field, b, b) - 2 * covariance(field, a, b)
    reference.assert_mean(steps**2 / of_steps, 1, 0.03)


@pytest.mark.parametrize("length", reference.quick_and_slow([0.02, 0.3, 3], quick=1))
@pytest.mark.filterwarnings("ignore:.*too long for the flow method")  # Its variogram is off.
@pytest.mark.slow
def test_with_maps_the_flow_method_has_each_pixels_variance_and_the_contrast_asked_for(length):
    field = with_length(length, 0.4, "rings", 0.6)
    images = simulate(field, 64, method="flow", epsilon=0.05, rng=0, count=600)
    reference.assert_mean(np.mean(images**2, axis=(1, 2)), variance(field.tangent(0, 0)), 0.05)

    field = with_length(length, "0.2 + 0.6*x", 0, np.pi / 2, "indicator")
    images = simulate(field, 64, method="flow", contrast="1 + y", epsilon=0.05, rng=0, count=20)
    ratios = np.diff(images, 2) / np.linspace(1, 2, 64)[:, None]
    for half in np.split(ratios, 2, axis=2):
        reference.assert_mean(np.mean(half**2, axis=(1, 2)), 1, 0.06)


@pytest.mark.slow
def test_the_flow_method_follows_maps_of_h_and_of_the_half_width():
    field = with_length(0.02, "0.2 + 0.6*x", 0.7, "0.5 + y/2")
    images = simulate(field, 96, method="flow", epsilon=0.03, rng=0, count=100)
    for j, i in ((20, 20), (20, 75), (75, 20), (75, 75)):
        own = np.mean(images[:, j - 8 : j + 9, i - 1 : i + 2] ** 2, axis=(1, 2))
        reference.assert_mean(own, variance(field.tangent(i / 95, j / 95)), 0.05)


@pytest.mark.parametrize("orientation", reference.quick_and_slow([0.5, "0.5 + x*y"], quick=1))
def test_a_wide_hole_is_filled_with_the_fields_own_variance(orientation):
    field = with_length(0.02, 0.4, orientation, 0.9)
    hole = np.pad(np.ones((32, 32), bool), 8)
    image = np.ma.array(simulate(field, 48, method="flow", rng=0) + 100, mask=hole)
    middles = condition(field, image, rng=0, count=60)[:, 18:30, 18:30] - 100
    reference.assert_mean(np.mean(middles**2, axis=(1, 2)), variance(field.tangent(0, 0)), 0.08)


@pytest.mark.parametrize("method", ["turning_bands", "flow", "cholesky"])
@settings(max_examples=4)
@given(st.floats(0.1, 0.9), st.floats(0.03, 1))
def test_one_seed_gives_nearby_pictures_for_nearby_lengths(method, hurst, length):
    orientation = 0.4 if method == "cholesky" else "v1"
    one, other = (
        simulate(
            with_length(length * k, hurst, orientation, 0.3), 33, method=method, rng=1, epsilon=0.05
        )
        for k in (1, 1.03)
    )
    assert np.std(one - other) < 0.06 * np.std(one)


def test_a_length_keeps_the_fine_detail_of_the_same_seed():
    images = [simulate(with_length(length, 0.4, 0.7), 128, rng=0) for length in (None, 0.1)]
    assert np.corrcoef([np.diff(image).ravel() for image in images])[0, 1] > 0.8


def test_a_realisation_depends_on_neither_the_count_nor_the_threads_nor_dask():
    field = with_length(0.1, "0.3 + x/3", "v2", 0.3)
    for method in ("turning_bands", "flow"):
        stack = simulate(field, 24, method=method, rng=0, count=5, workers=2)
        np.testing.assert_array_equal(
            stack[0], simulate(field, 24, method=method, rng=0, workers=1)
        )
    field = with_length(0.05, 0.5, 0.3, 1)
    members = lafbf.distributed.ensemble([field] * 40, 32, rng=0, epsilon=0.1).compute()
    reference.assert_mean(np.mean(members**2, axis=(1, 2)), variance(field))


def test_the_benchmark_takes_such_a_case():
    cases = [with_length(length, 0.5, "v2", 0.3) for length in (0.1, 0.2)]
    rows = score.hurst(
        {"ours": estimate.hurst}, cases=cases, size=64, draws=2, rng=0, progress=False
    )
    assert [row["correlation_length"] for row in rows] == [0.1, 0.2]
    assert rows[0]["textures"] != rows[1]["textures"]
    assert max(row["error"] for row in rows) < 0.1


# The streaks


def test_a_short_length_removes_the_streaks_of_figure_4_and_a_long_one_strengthens_them():
    def ratio(length):
        field = with_length(length, 0.7, "v1")
        a = np.column_stack([np.linspace(0.1, 0.9, 9), np.full(9, 0.5)])
        b = a + [0, 1 / 255]
        steps = covariance(field, a, a) + covariance(field, b, b) - 2 * covariance(field, a, b)
        return steps.mean() / (2 * variogram(field.tangent(0, 0.5), 0, 1 / 255))

    assert 1 < ratio(0.03) < ratio(0.1) < 1.05 < 1.2 < ratio(None) < ratio(1)


def test_the_warning_about_streaks_takes_the_length_into_account():
    x, y = reference.points((64, 64)).T
    for make in (lambda f: simulate(f, 128), lambda f: sample(f, x, y, resolution=63)):
        make(with_length(0.01, 0.7, "rings", 0.2))
        with pytest.warns(lafbf.TextureWarning, match="streaks will dominate"):
            make(with_length(1, 0.7, "rings", 0.2))
    found = [streaks.expected(with_length(x, 0.63, "v1"), (256, 256)) for x in (None, 0.1, 1)]
    assert found == [False, False, True]


# The argument


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: with_length(0, 0.5), "from 1e-6 to 10"),
        (lambda: with_length(30, 0.5), "not in pixels"),
        (lambda: with_length(np.inf, 0.5), "finite"),
        (lambda: with_length("0.1 + x", 0.5), "unknown name 'x'"),
        (lambda: with_length([[0.1]], 0.5), "must be a number"),
        (lambda: with_length(0.1, ByAngle("0.5")), "give H as a number or a map"),
        (lambda: simulate(with_length(0.01, 0.5), 32), "half of the step.*enlarge the image"),
        (lambda: sample(with_length(1e-4, 0.5), 0, 0), "raise resolution"),
        (lambda: simulate(with_length(0.1, 0.5, "v1"), 32, method="gradient"), "use method='flow'"),
    ],
)
def test_what_is_not_supported_is_refused_with_advice(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call()


def test_the_length_is_part_of_the_field():
    field = with_length("1/8", 0.5, "v1")
    assert field == pickle.loads(pickle.dumps(field)) == with_length(0.125, 0.5, "v1")
    assert field != Field(0.5, "v1")
    assert repr(field).endswith("correlation_length=0.125)")
    assert field.tangent(0, 1).correlation_length == 0.125
