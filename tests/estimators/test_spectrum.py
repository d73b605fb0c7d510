"""The radial spectrum, on surfaces that an FFT made and on our own."""

import json
import pickle

import numpy as np
import pytest
import reference
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.figure import Figure
from scipy import ndimage
from specimens import HARD_FOR_THE_SPECTRUM, SPECIMENS, fourier, matern, with_spectrum

from lafbf import EstimateWarning, Field, estimate, plot, simulate
from lafbf._utils import checks

SURFACE = fourier((300, 400), 0.7, 0, np.random.default_rng(0), plateau=32)


@pytest.mark.parametrize("aspect", [1, 0.6, 2])
def test_the_power_is_the_spectral_density_on_the_ground(aspect):
    def density(k):
        return 5 * (k**2 + 0.04) ** -1.6

    rng = np.random.default_rng(0)
    images = (with_spectrum(density, (330, 420), rng, aspect) / aspect**0.5 for _ in range(3))
    spectra = [estimate.radial_spectrum(image, aspect=aspect) for image in images]
    wavelength = spectra[0].wavelength
    ratio = np.mean([each.power for each in spectra], axis=0) / density(2 * np.pi / wavelength)
    # The error of a ring is about its wavelength over the side, and is allowed four times that.
    assert (np.abs(ratio - 1) < 0.02 + 4 * wavelength / 330).all()
    assert np.mean([each.roll_off for each in spectra]) == pytest.approx(2 * np.pi / 0.2, rel=0.15)


@pytest.mark.slow
def test_h_is_found_on_every_specimen_and_two_errors_cover_it():
    rng = np.random.default_rng(2)
    scores = []
    for name, specimen in SPECIMENS.items():
        with checks.collecting() as messages:
            found = [estimate.radial_spectrum(specimen.make((384, 384), rng)[0]) for _ in range(10)]
        off = np.array([each.hurst for each in found]) - specimen.hurst
        assert abs(off.mean()) < (0.2 if name in HARD_FOR_THE_SPECTRUM else 0.07), name
        assert not (messages and "Fourier" in name), name
        scores.extend(off / [each.errors["hurst"] for each in found])
    assert np.mean(np.abs(scores) < 2) > 0.88
    assert 0.55 < np.mean(np.abs(scores) < 1) < 0.85  # Errors 1.5 times too large would give 0.87.


def test_a_roll_off_is_given_only_if_there_is_one():
    found = estimate.radial_spectrum(SURFACE)
    assert abs(found.hurst - 0.7) < 3 * found.errors["hurst"] < 0.12
    assert abs(found.roll_off - 32) < 3 * found.errors["roll_off"] < 10
    without = estimate.radial_spectrum(fourier((300, 400), 0.7, 0, np.random.default_rng(0)))
    assert np.isnan([without.roll_off, without.errors["roll_off"]]).all()
    assert ("roll-off" in str(found), "roll-off" in str(without)) == (True, False)


@given(st.floats(-50, 50), st.floats(-50, 50), st.floats(-1, 1), st.integers(-100, 100))
def test_a_tilt_a_bow_and_a_unit_change_nothing(up, across, bow, exponent):
    image = SURFACE[:100, :130]
    y, x = np.indices(image.shape)
    changed = 10.0**exponent * (image + up * y + across * x + bow * (x - y) ** 2)
    with checks.collecting():  # The range takes in the start of the plateau.
        one, other = (estimate.radial_spectrum(z, wavelengths=(3, 25)) for z in (image, changed))
    assert other.hurst == pytest.approx(one.hurst, abs=1e-6)
    np.testing.assert_allclose(other.power, 100.0**exponent * one.power, rtol=1e-6)


def test_a_range_of_wavelengths_gives_the_slope_over_it():
    def two_laws(k):
        return np.where(k > 0.4, (k.clip(0.01) / 0.4) ** -3.8, (k.clip(0.01) / 0.4) ** -2.4)

    image = with_spectrum(two_laws, (700, 600), np.random.default_rng(0))
    for wavelengths, hurst in (((2, 14), 0.9), ((18, 999), 0.2)):
        found = estimate.radial_spectrum(image, wavelengths=wavelengths)
        assert abs(found.hurst - hurst) < 3 * found.errors["hurst"] < 0.15


@pytest.mark.parametrize("seed", reference.quick_and_slow(range(12), quick=2))
def test_a_bent_range_gets_a_warning_and_the_printed_one_gives_h(seed):
    rng = np.random.default_rng(seed)
    hurst, length = [(0.3, None), (0.7, 8 / 383)][seed % 2]  # aliasing, and a roll-off
    image = simulate(Field.isotropic(hurst, correlation_length=length), 384, rng=rng, epsilon=0.03)
    with pytest.warns(EstimateWarning, match="not straight|misfit"):
        assert "power law from" not in str(estimate.radial_spectrum(image, wavelengths=(4, 32)))
    record = estimate.radial_spectrum(image).record()
    with checks.collecting() as messages:
        ends = record["shortest_wavelength"], record["longest_wavelength"]
        found = estimate.radial_spectrum(image, wavelengths=ends)
    assert not any("not straight" in message for message in messages)
    assert abs(found.hurst - hurst) < 0.05 + 3 * found.errors["hurst"]


@pytest.mark.parametrize("seed", reference.quick_and_slow(range(20), quick=2))
def test_any_range_of_a_true_power_law_gets_none(seed):
    rng = np.random.default_rng(seed)
    image = fourier(rng.integers(200, 500, 2), rng.uniform(0.2, 0.8), 0, rng)
    shortest = rng.uniform(2, 6)
    assert not estimate.radial_spectrum(image, wavelengths=(shortest, 7 * shortest)).warnings


@pytest.mark.slow
def test_a_short_power_law_does_not_make_a_right_fit_warn():
    rng = np.random.default_rng(0)
    for _ in range(12):
        image, _ = SPECIMENS["Matérn, length 3"].make((384, 384), rng)
        fit = estimate.fit(image, blur="fit", correlation_length="fit")
        assert abs(fit.field.hurst - 0.55) < 0.05 + 2 * fit.errors["hurst"]


@pytest.mark.parametrize("kind", ["specks", "a hole", "rows"])
def test_a_few_missing_pixels_are_filled_even_on_a_slope(kind):
    y, x = np.indices(SURFACE.shape)
    missing = {
        "specks": np.random.default_rng(0).random(SURFACE.shape) < 0.04,
        "a hole": np.hypot(y - 20, x - 99) < 40,
        "rows": y % 30 == 0,
    }[kind]
    found = estimate.radial_spectrum(np.where(missing, np.nan, SURFACE + 9 * SURFACE.std() * x))
    assert found.hurst == pytest.approx(estimate.radial_spectrum(SURFACE).hurst, abs=0.04)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (
            lambda rng: with_spectrum(
                lambda k: k.clip(0.02) ** -3 * (1 + (abs(k - 0.8) < 0.1)), (300, 300), rng
            ),
            "misfit",
        ),
        (lambda rng: fourier((300, 300), 1.15, 0, rng), "past a bound"),
        (lambda rng: matern((600, 600), 0.5, 0, rng, 1.5, 0.8), "only .* octaves"),
        (lambda rng: rng.normal(size=(100, 100)), "H means little"),
        (lambda rng: ndimage.gaussian_filter(rng.normal(size=(200, 200)), 4), "H means little"),
    ],
)
def test_a_doubtful_spectrum_gets_one_warning(make, message):
    with pytest.warns(EstimateWarning, match=message) as caught:
        found = estimate.radial_spectrum(make(np.random.default_rng(0)))
    assert found.warnings == (str(caught.pop().message),)
    assert found.record()["warnings"] == found.warnings[0]


@pytest.mark.parametrize("seed", reference.quick_and_slow(range(20), quick=2))
def test_a_clean_surface_gets_none(seed):
    rng = np.random.default_rng(seed)
    hurst = rng.uniform(0.2, 0.8)
    found = estimate.radial_spectrum(fourier(rng.integers(200, 500, 2), hurst, 0, rng))
    assert abs(found.hurst - hurst) < 3 * found.errors["hurst"]


@pytest.mark.parametrize(
    ("image", "options", "message"),
    [
        (SURFACE[:40], {}, "at least 48 x 48"),
        (SURFACE[:60], {"aspect": 0.5}, "under two octaves"),
        (np.where(np.arange(400) < 24, np.nan, SURFACE), {}, "6.0% .* use estimate.fit"),
        (np.indices((60, 60))[0], {}, "flat or planar"),
        (SURFACE, {"wavelengths": (30, 4)}, "shortest first"),
        (SURFACE, {"wavelengths": 8}, r"\(shortest, longest\)"),
        (SURFACE, {"wavelengths": (100, 200)}, "those that this image has"),
    ],
)
def test_bad_input(image, options, message):
    with pytest.raises(ValueError, match=message):
        estimate.radial_spectrum(image, **options)


def test_the_result_can_be_stored():
    found = estimate.radial_spectrum(SURFACE)
    assert json.loads(json.dumps(found.record(), allow_nan=False))["hurst"] == found.hurst
    assert pickle.loads(pickle.dumps(found)).record() == found.record()


def test_the_plot_shows_the_power_its_fit_and_the_range_of_the_law():
    found = estimate.radial_spectrum(SURFACE)
    ax = Figure().subplots()
    plot.radial_spectrum(ax, found, "title")
    measured, fitted, law = (line.get_ydata() for line in ax.lines)
    assert (ax.get_xscale(), ax.get_yscale()) == ("log", "log")
    np.testing.assert_array_equal(measured, found.power)
    np.testing.assert_allclose(fitted[:10], measured[:10], rtol=0.15)
    assert law[-1] > 5 * fitted[-1]
    assert ax.patches[0].get_bbox().intervalx == pytest.approx([3, 36], rel=0.2)
    with pytest.raises(TypeError, match=r"result of estimate\.radial_spectrum"):
        plot.radial_spectrum(ax, SURFACE)


def test_a_small_image_is_said_to_be_too_small():
    with pytest.warns(EstimateWarning, match="this small"):
        found = estimate.radial_spectrum(np.random.default_rng(0).normal(size=(50, 50)))
    assert str(found).startswith("H is not determined")
    assert found.record()["hurst"] is None
