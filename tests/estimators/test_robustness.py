"""Trends, outliers and missing pixels either leave an estimate right, or are named in a warning."""

import numpy as np
import pytest
import reference
from hypothesis import given
from hypothesis import strategies as st
from matplotlib import cbook
from scipy import ndimage

from lafbf import Field, estimate, simulate
from lafbf._estimators.image import smooth

Y, X = np.mgrid[:192, :192]
ANGLES = np.random.default_rng(0).uniform(-np.pi / 2, np.pi / 2, 3)
IMAGE = simulate(Field(0.5, 0.6, 0.3), 96, rng=1)
ESTIMATORS = [
    estimate.orientation,
    estimate.hurst,
    lambda x: estimate.hurst(x, 8, method="wavelet"),
    lambda x: estimate.fit(x, 4),
    lambda x: estimate.variogram([x, x], 1, 0),
]


def degrees_off(found, truth):
    return np.degrees(np.abs(reference.wrap(found - truth))[8:-8, 8:-8].mean())


def texture(angle):
    """Return an image, and the usual difference between neighbouring pixels."""
    image = simulate(Field(0.5, angle, 0.3), X.shape, rng=1)
    return image, np.hypot(np.diff(image).std(), np.diff(image.T).std())


@pytest.mark.parametrize("angle", ANGLES)
@pytest.mark.parametrize("slope", [0.5, 2, 20])
@pytest.mark.parametrize("tilt", [0, 3])
@pytest.mark.parametrize("method", ["tensor", "riesz"])
def test_a_shaded_backdrop_does_not_affect_the_texture_beside_it(angle, slope, tilt, method):
    image, step = texture(angle)
    shaded = np.where(X < 40, slope * step * (Y - 96), image)
    found = estimate.orientation(shaded + tilt * step * (X - Y), method=method)[0][:, 70:]
    # The Riesz transform is not local: it feels the steepest backdrop even with no detrending.
    leaks = method == "riesz" and slope == 20
    clean = estimate.orientation(shaded if leaks else image, method=method, detrend=not leaks)[0]
    assert degrees_off(found, angle) < degrees_off(clean[:, 70:], angle) + 0.5


@pytest.mark.parametrize("angle", ANGLES)
@pytest.mark.parametrize("edge", [40, 80, 130])
@pytest.mark.parametrize("slope", [2, 20])
def test_level_ground_is_not_affected_by_a_slope_of_any_extent(angle, edge, slope):
    image, step = texture(angle)
    sloping = image + slope * step * np.minimum(X - edge, 0)
    found, clean = (estimate.orientation(x)[0][:, edge + 20 :] for x in (sloping, image))
    assert degrees_off(found, angle) < degrees_off(clean, angle) + 0.5


@given(st.floats(-50, 240), st.floats(-50, 240), st.sampled_from([0, 0.3]))
def test_a_cone_keeps_its_slope_wherever_its_apex_is(x, y, noise):
    cone = np.hypot(X - x, Y - y) + noise * np.random.default_rng(0).normal(size=X.shape)
    assert degrees_off(estimate.orientation(cone)[0], np.arctan2(Y - y, X - x)) < 1


def test_without_detrending_a_tilt_is_what_is_measured():
    tilted = IMAGE + 5 * Y[:96, :96]
    assert estimate.orientation_error(tilted, np.pi / 2, detrend=False) < 0.01
    assert estimate.orientation_error(tilted, 0.6) < 0.06
    angle = estimate.fit(tilted, 4, detrend=False).field.orientation
    assert degrees_off(angle, np.pi / 2) < 1


def test_only_detrending_makes_the_wavelet_exactly_invariant_to_a_plane():
    tilted = IMAGE + 50 * Y[:96, :96]
    level = pytest.approx(estimate.hurst(IMAGE, method="wavelet"), abs=1e-6)
    assert estimate.hurst(tilted, method="wavelet") == level
    assert estimate.hurst(tilted, method="wavelet", detrend=False) != level


@pytest.mark.parametrize("estimator", ESTIMATORS)
@pytest.mark.parametrize("kind", ["one", "ten", "a percent", "a patch", "a line"])
def test_every_estimator_warns_once_of_outliers(estimator, kind):
    rng = np.random.default_rng(0)
    image = IMAGE.copy()
    if kind in ("ten", "a percent"):  # spikes of both signs and of many sizes
        j, i = rng.integers(2, 94, (2, 10 if kind == "ten" else 92))
        image[j, i] += np.ptp(IMAGE) * rng.uniform(-1, 1, len(j))
    else:
        image[{"one": (50, 50), "a patch": np.s_[20:60, 30:70], "a line": 50}[kind]] = -9999
    with pytest.warns(UserWarning, match="outliers outweigh the texture") as caught:
        estimator(image)
    assert [warning.filename for warning in caught] == [__file__]


def test_ordinary_images_have_no_outliers(recwarn):
    rng = np.random.default_rng(0)
    for image in (
        *rng.normal(size=(200, 17, 17)),
        simulate(Field("where(hypot(x - 0.5, y - 0.5) < 0.1, 0.1, 0.9)"), 96, rng=0),
        simulate(Field(0.9, "rings"), 96, method="flow", rng=0),
        np.rint(16 * IMAGE / np.ptp(IMAGE)),
        cbook.get_sample_data("jacksboro_fault_dem.npz")["elevation"],
        np.hypot(X - 60, Y - 50) < 40,
        np.where(X < 40, 0, 9 + rng.normal(size=X.shape)),
    ):
        estimate.variogram(image, 1, 0)
    assert recwarn.list == []


@pytest.mark.parametrize("sigma", [None, 8])
def test_too_few_stencils_get_a_warning(sigma):
    random = np.random.default_rng(0).random(IMAGE.shape)
    estimate.hurst(np.where(random < 0.05, np.nan, IMAGE), sigma)
    half_missing = np.where(random < 0.5, np.nan, IMAGE)
    with pytest.warns(UserWarning, match=r"only [0-4]?\d?\d complete stencils.*estimate.fit"):
        estimate.hurst(half_missing, sigma)


def test_fit_is_the_right_advice_when_half_the_pixels_are_missing():
    images = simulate(Field(0.5, 0.6, 0.3), 96, rng=2, count=8)
    images[np.random.default_rng(0).random(images.shape) < 0.5] = np.nan
    errors = np.array([estimate.fit(image).field.hurst - 0.5 for image in images])
    # At this size the error is about 0.04 with no pixel missing, and 0.18 for `hurst` with half.
    assert np.sqrt(np.mean(errors**2)) < 0.08


@pytest.mark.parametrize("angle", ANGLES)
def test_a_local_fit_finds_a_wide_cone_in_a_rough_texture(angle):
    field = estimate.fit(simulate(Field(0.1, angle, 0.8), 256, rng=0), sigma=4).field
    assert field.half_width == pytest.approx(0.8, rel=0.25)


@given(st.integers(1, 90), st.integers(1, 90), st.floats(4, 300))
def test_a_wide_window_is_the_gaussian_average(rows, columns, sigma):
    values = np.random.default_rng(0).random((rows, columns))
    expected = ndimage.gaussian_filter(values, sigma, truncate=6)
    np.testing.assert_allclose(smooth(values, sigma), expected, atol=1e-4)


@pytest.mark.parametrize("angle", np.random.default_rng(0).uniform(0.5, 2.5, 3))
def test_a_fitted_map_is_extended_across_a_hole_wider_than_its_window(angle):
    field = Field(0.5, f"{angle} + x/2", 0.2)
    hole = np.hypot(*(np.indices((96, 96)) - 48)) < 26
    image = np.ma.array(simulate(field, 96, method="flow", rng=0), mask=hole)
    error = estimate.fit(image, sigma=4).field.orientation - (angle + np.linspace(0, 0.5, 96))
    assert np.abs(np.sin(error[hole])).max() < 0.2


def test_a_map_of_h_is_masked_where_its_window_holds_no_stencil():
    image = np.where((X[:96, :96] < 48) | (Y[:96, :96] % 2 == 0), IMAGE, np.nan)
    found = estimate.hurst(image, 2)
    assert found.mask[:, 60:].all()
    assert not found.mask[:, :48].any()
