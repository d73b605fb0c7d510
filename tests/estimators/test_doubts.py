"""One value of H gets a warning if the parts or scales of the image disagree, and only then."""

import functools

import numpy as np
import pytest
import reference
from PIL import Image, ImageDraw
from scipy import ndimage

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
        assert "mask" in message or "try a larger scale" in message


@pytest.mark.parametrize("estimator", ["hurst", "fit"])
@pytest.mark.parametrize(
    "hurst", reference.quick_and_slow(["where(x + y < 1, 0.3, 0.7)", "0.15 + 0.7*y"], quick=1)
)
def test_a_map_of_h_is_advised_even_at_an_even_contrast(hurst, estimator):
    image = simulate(Field(hurst, 1, 0.5), 192, method="flow", contrast=1, rng=0, epsilon=0.05)
    with pytest.warns(UserWarning, match="parts of the image disagree.*measure a map"):
        ESTIMATORS[estimator](image)
    estimate.hurst(image, 8)  # The map itself gets no warning.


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
