"""One value of H gets a warning if the parts or scales of the image disagree, and only then."""

import functools
import itertools
import re

import numpy as np
import pytest
import reference
from PIL import Image, ImageDraw
from scipy import ndimage
from specimens import SPECIMENS

from lafbf import EstimateWarning, Field, estimate, score, simulate
from lafbf._utils import checks

ESTIMATORS = {
    "hurst": estimate.hurst,
    "fit": lambda x: estimate.fit(x).field.hurst,
    "wavelet": lambda x: estimate.hurst(x, method="wavelet"),
}


def said(function, *arguments, **options):
    with checks.collecting() as messages:
        result = function(*arguments, **options)
    return result, messages


def texture(rng, shape=None):
    field = Field(rng.uniform(0.3, 0.8), rng.uniform(-2, 2), rng.uniform(0.2, 1.2))
    shape = rng.integers(150, 220, 2) if shape is None else shape
    return field.hurst, simulate(field, shape, rng=rng, epsilon=0.03)


def step(image):
    return np.hypot(np.diff(image).std(), np.diff(image.T).std())


def radius(image):
    return np.hypot(*(np.indices(image.shape) - 70))


def with_text(image, rng):
    bar = Image.new("L", (image.shape[1], 16))
    ImageDraw.Draw(bar).text((2, 2), "15 kV  x500  WD 10 mm  50 um", fill=255)
    return np.vstack([image.min() + np.ptp(image) * np.asarray(bar) / 255, image])


def with_hot_row(image, rng):
    image[rng.integers(5, 140)] += 12 * step(image)
    return image


def with_no_data(fraction, size):
    def spoil(image, rng):
        blobs = ndimage.gaussian_filter(rng.normal(size=image.shape), size)
        markers = rng.choice([-9999, -8888, -32768], image.shape)
        return np.where(blobs < np.quantile(blobs, fraction), markers, image)

    return spoil


FLAWS = {
    "a background": lambda x, rng: np.where(radius(x) < 60, x, x.min()),
    "a background at the mean": lambda x, rng: np.where(radius(x) < 90, x, x.mean()),
    "text": with_text,
    "a hot row": with_hot_row,
    "a seam": lambda x, rng: x + 15 * step(x) * (np.arange(x.shape[1]) > rng.integers(40, 110)),
    "repeated pixels": lambda x, rng: x.repeat(2, 0).repeat(2, 1),
    "three times repeated": lambda x, rng: x.repeat(3, 0).repeat(3, 1),
    "coarse rounding": lambda x, rng: np.rint(x / (3 * step(x))),
    "blur": lambda x, rng: ndimage.gaussian_filter(x, 0.7),
    "a few no-data values": with_no_data(0.001, 1),
    "scattered no-data values": with_no_data(0.2, 0),
    "patches of no-data": with_no_data(0.1, 5),
    "mostly no-data": with_no_data(0.7, 8),
    "a resampled border": lambda x, rng: ndimage.uniform_filter(
        np.where(radius(x) > 100, -9999, x), (1, 2)
    ),
}


@pytest.mark.parametrize("seed", reference.quick_and_slow(range(4), quick=1))
@pytest.mark.parametrize("estimator", reference.quick_and_slow(ESTIMATORS, quick=1))
@pytest.mark.parametrize("flaw", FLAWS)
def test_a_flaw_gets_one_warning_with_advice(flaw, estimator, seed):
    rng = np.random.default_rng([seed, len(flaw)])
    hurst, image = texture(rng)
    found, messages = said(ESTIMATORS[estimator], FLAWS[flaw](image, rng))
    if not messages and (flaw, estimator) == ("coarse rounding", "fit"):  # It may pass for noise.
        assert found == pytest.approx(hurst, abs=0.1)
    else:
        (message,) = messages
        assert any(advice in message for advice in ("mask", "try a larger scale", 'blur="fit"'))


@pytest.mark.parametrize("estimator", ["hurst", "fit"])
@pytest.mark.parametrize(
    "hurst", reference.quick_and_slow(["where(x + y < 1, 0.3, 0.7)", "0.15 + 0.7*y"], quick=1)
)
def test_a_map_of_h_is_advised_even_at_an_even_contrast(hurst, estimator):
    image = simulate(Field(hurst, 1, 0.5), 192, method="flow", contrast=1, rng=0, epsilon=0.05)
    with pytest.warns(UserWarning, match="parts of the image disagree.*measure a map"):
        ESTIMATORS[estimator](image)
    estimate.hurst(image, 8)  # The map itself gets no warning.


@pytest.mark.slow
def test_two_halves_are_mostly_noticed_at_128_pixels():
    field = Field("where(y < 0.5, 0.3, 0.7)", -0.4, 0.5)
    images = simulate(field, 128, method="flow", contrast=1, rng=1, count=20)
    assert sum(bool(said(estimate.fit, image)[1]) for image in images) >= 15


@pytest.mark.parametrize("estimator", reference.quick_and_slow(["hurst", "fit"], quick=1))
def test_the_cause_is_named(estimator):
    rng = np.random.default_rng(0)
    scene = simulate(Field(0.3, 1, 0.6), 768, rng=0, epsilon=0.03)
    with pytest.warns(UserWarning, match='scales of the image disagree.*too smooth.*blur="fit"'):
        ESTIMATORS[estimator](scene.reshape(256, 3, 256, 3).mean(axis=(1, 3)))
    with pytest.warns(UserWarning, match="bound of .0, 1.*too rough"):
        ESTIMATORS[estimator](rng.normal(size=(100, 100)) + 0.1 * (-1) ** np.arange(100))


@pytest.mark.parametrize("estimator", ESTIMATORS)
@pytest.mark.slow
def test_realisations_seldom_get_one(estimator):
    rng = np.random.default_rng(1)
    warned = 0
    for _ in range(100):
        field = Field(rng.uniform(0.15, 0.85), rng.uniform(-2, 2), 0.05 * 30 ** rng.random())
        image = simulate(field, rng.integers(48, 160, 2), rng=rng, epsilon=0.03)
        warned += bool(said(ESTIMATORS[estimator], image)[1])
    assert warned <= 2


@pytest.mark.parametrize("estimator", reference.quick_and_slow(["hurst", "fit"], quick=1))
def test_what_leaves_h_alone_gets_none(estimator):
    field = Field(0.6, "rings", 0.3)
    curved = simulate(field, 160, method="flow", contrast="3^x", rng=0, epsilon=0.03)
    _, image = texture(np.random.default_rng(0))
    tilted = image + 9 * step(image) * np.arange(image.shape[1])
    eight_bits = np.rint(255 * image / np.ptp(image))
    for each in (curved, tilted, eight_bits, np.ma.array(image, mask=radius(image) > 60)):
        assert said(ESTIMATORS[estimator], each)[1] == []


def test_the_benchmark_is_quiet_about_the_flaws_that_it_made():
    field = Field(0.5, 1, 0.6)
    options = {"size": 96, "draws": 2, "rng": 0, "progress": False}
    flawed = [score.Case(field, blur=1), score.Case(field, lens=1), score.Case(field, noise=2)]
    rows, messages = said(score.hurst, {"ours": estimate.hurst}, cases=flawed, **options)
    assert min(row["error"] for row in rows) > 0.3
    assert messages == []
    blurring = {"mine": lambda x: estimate.hurst(ndimage.gaussian_filter(x, 1))}
    assert said(score.hurst, blurring, cases=[field], **options)[1]


@pytest.mark.parametrize("flaw", ["blur", "spike", "flat part"])
def test_without_the_check_there_is_no_warning_and_the_same_estimate(flaw):
    image = simulate(Field(0.4, 0.3, 0.7), (90, 120), rng=0)
    if flaw == "blur":
        image = ndimage.gaussian_filter(image, 1)
    elif flaw == "spike":
        image[20, 30] = 1e4
    else:
        image[:, :40] = 0
    wavelet = functools.partial(estimate.hurst, method="wavelet")
    for estimator in (estimate.hurst, wavelet, estimate.fit):
        with pytest.warns(EstimateWarning):
            checked = estimator(image)
        assert estimator(image, check=False) == checked


def test_a_large_image_is_judged_from_a_part_of_each_cell_as_a_small_one_is():
    image = simulate(Field(0.4, 0.3, 0.7), (600, 700), rng=0)
    estimate.hurst(image)
    with pytest.warns(EstimateWarning, match="too smooth"):
        estimate.hurst(ndimage.gaussian_filter(image, 0.5))


def is_right(result, hurst, angle=np.nan):
    """Whether H, and any orientation, is within 0.05 and two standard errors of the truth."""
    record = result.record()
    if record["hurst"] is None:
        return False
    is_turned = record.get("orientation") is not None and (
        abs(reference.wrap(record["orientation"] - angle)) > 0.05 + 2 * record["orientation_error"]
    )
    return abs(record["hurst"] - hurst) < 0.05 + 2 * record["hurst_error"] and not is_turned


OF_OUR_MODEL = [name for name in SPECIMENS if re.search("sharp|window|α|blur|length ", name)]


@pytest.mark.parametrize("scale", [1, 2, 4])
@pytest.mark.parametrize("name", SPECIMENS)
@pytest.mark.slow
def test_a_fit_is_right_or_it_warns(name, scale):
    image, angle = SPECIMENS[name].make((384, 384), np.random.default_rng([scale, len(name)]))
    wrong = []
    quiet = 0
    for blur, length in itertools.product([0, "fit"], [None, "fit"]):
        fit, messages = said(estimate.fit, image, scale=scale, blur=blur, correlation_length=length)
        assert list(fit.warnings) == messages
        if not messages and not is_right(fit, SPECIMENS[name].hurst, angle):
            wrong.append((name, scale, blur, length))
        quiet += not messages
    assert quiet or not (name in OF_OUR_MODEL and scale == 1)
    # This plateau is barely within the image, and the spectrum too can take it for a gentle one.
    assert wrong in ([], [("Fourier, plateau from 64", 2, 0, "fit")])


def by_following_the_advice(image):
    """Return the first result that has no warning, or None if we are told that there is none."""
    options = {}
    for _ in range(4):
        fit, messages = said(estimate.fit, image, **options)
        if not messages:
            return fit
        (message,) = messages
        if "mask any" in message:  # We know of one flaw that needs it: the largest jump.
            jump = np.abs(np.diff(image).mean(axis=0)).argmax()
            image = np.where(abs(np.arange(image.shape[1]) - jump) < 9, np.nan, image)
        elif "a larger scale" in message:
            options["scale"] = 2 * options.get("scale", 1)
        elif arguments := re.findall(r'(\w+)="fit"', message):
            options |= dict.fromkeys(arguments, "fit")
        else:
            assert "use estimate.radial_spectrum" in message
            spectrum, messages = said(estimate.radial_spectrum, image)
            assert not messages or "has no H" in messages[0]
            return None if messages else spectrum
    pytest.fail("the advice goes round in a circle")


@pytest.mark.parametrize("name", reference.quick_and_slow(reversed(SPECIMENS), quick=1))
def test_the_advice_leads_to_a_right_answer(name):
    image, angle = SPECIMENS[name].make((384, 352), np.random.default_rng(len(name)))
    assert is_right(by_following_the_advice(image), SPECIMENS[name].hurst, angle)


@pytest.mark.parametrize("flaw", ["repeated pixels", "coarse rounding", "blur"])
@pytest.mark.slow
def test_so_does_the_advice_about_flawed_pixels(flaw):
    rng = np.random.default_rng(len(flaw))
    hurst, image = texture(rng, (300, 280))
    assert is_right(by_following_the_advice(FLAWS[flaw](image, rng)), hurst)


@pytest.mark.slow
def test_a_surface_that_is_too_smooth_is_said_to_have_no_h():
    image = ndimage.gaussian_filter(np.random.default_rng(0).normal(size=(200, 200)), 3)
    assert by_following_the_advice(image) is None


@pytest.mark.parametrize("transposed", reference.quick_and_slow([False, True], quick=1))
@pytest.mark.slow
def test_scan_lines_are_named_and_aligning_them_helps(transposed):
    rng = np.random.default_rng(0)
    image = simulate(Field.isotropic(0.6), 256, rng=rng)
    scan = image + rng.normal(0, 2 * step(image), (256, 1))
    with pytest.warns(EstimateWarning, match="scan lines may be the cause"):
        estimate.fit(scan.T if transposed else scan)
    scan[1:] -= np.cumsum(np.median(np.diff(scan, axis=0), axis=1))[:, None]
    assert is_right(estimate.fit(scan.T if transposed else scan), 0.6)

    oblique = ndimage.gaussian_filter(simulate(Field(0.5, 0.7, 0.5), 128, rng=0), 1)
    assert "scan lines" not in said(estimate.fit, oblique)[1][0]


@pytest.mark.parametrize("name", ["a blur of 1", "Fourier, plateau from 16", "Matérn, length 4"])
@pytest.mark.slow
def test_a_fit_is_judged_even_with_too_many_holes_for_a_spectrum(name):
    rng = np.random.default_rng(0)
    image, _ = SPECIMENS[name].make((384, 384), rng)
    image[rng.random(image.shape) < 0.1] = np.nan
    with pytest.warns(EstimateWarning, match='correlation_length="fit"'):
        estimate.fit(image, blur=0 if "blur" in name else "fit")


@pytest.mark.parametrize("window", ["gaussian", "indicator"])
@pytest.mark.slow
def test_realisations_of_either_window_seldom_get_one(window):
    rng = np.random.default_rng(len(window))
    warned = 0
    for _ in range(100):
        field = Field(rng.uniform(0.15, 0.85), rng.uniform(-2, 2), 0.1 * 15 ** rng.random(), window)
        warned += bool(said(estimate.fit, simulate(field, rng.integers(128, 300, 2), rng=rng))[1])
    assert warned <= 2
