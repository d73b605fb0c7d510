"""`condition` on images that are tilted, spoilt, or not self-similar."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy import ndimage

from lafbf import ByAngle, Field, condition, estimate, simulate
from lafbf._simulation.conditioning.tilt import find_tilt
from lafbf._simulation.image_model import ImageModel
from lafbf._utils import checks

J, I = np.indices((40, 48))  # noqa: E741


@pytest.mark.parametrize("has_map", [False, True])
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.slow
def test_a_hole_at_the_border_keeps_the_tilt_and_its_error_bars(seed, has_map):
    rng = np.random.default_rng(seed)
    angle = rng.uniform(-2, 2)
    field = Field(rng.uniform(0.2, 0.6), f"{angle} + y/2" if has_map else angle, 0.7)
    hole = I >= 36
    scores = []
    for level in simulate(field, J.shape, method="flow", rng=rng, count=10):
        truth = level + np.diff(level).std() * (rng.uniform(2, 4) * I + rng.normal() * J)
        fills = condition(field, np.ma.array(truth, mask=hole), rng=rng, count=40)
        assert (fills[:, ~hole] == truth[~hole]).all()
        scores.append(((fills.mean(axis=0) - truth) / (fills.std(axis=0) + ~hole))[hole])
    assert 0.7 < np.sqrt(np.mean(np.square(scores))) < 1.3


@pytest.mark.slow
def test_a_realisation_is_seldom_taken_for_tilted():
    rng = np.random.default_rng(0)
    found = 0
    for _ in range(60):
        field = Field(rng.uniform(0.1, 0.9), rng.uniform(-2, 2), rng.uniform(0.1, 1.5))
        known = rng.random(J.shape) < rng.choice([0.02, 0.9])
        image = simulate(field, J.shape, rng=rng)
        found += find_tilt(ImageModel.of(field, 47), image, known, np.zeros(J.shape)) is not None
    assert found <= 1


def test_known_pixels_in_one_line_keep_the_slope_along_it():
    field = Field.isotropic(0.3)
    image = np.ma.array(simulate(field, J.shape, rng=0) + 10 * I, mask=(J != 20) | (I > 30))
    assert condition(field, image, rng=0)[20, -1] == pytest.approx(470, abs=15)


def with_hole(image):
    image = image.copy()
    image[60:100, 50:90] = np.nan
    return image


def test_an_image_that_is_self_similar_only_at_short_lags_gets_a_warning():
    rough = simulate(Field.isotropic(0.7), 160, rng=0, epsilon=0.03)
    image = with_hole(rough - ndimage.gaussian_filter(rough, 4))
    with checks.collecting():
        fit = estimate.fit(image)
    with pytest.warns(UserWarning, match="at a lag of 16 pixels.*times as much as the image"):
        condition(fit, image, rng=0)


@pytest.mark.slow
def test_realisations_seldom_get_that_warning():
    rng = np.random.default_rng(0)
    with checks.collecting() as messages:
        for k in range(40):
            angle = rng.choice([0, rng.uniform(-2, 2)])
            field = Field(
                rng.uniform(0.2, 0.8),
                f"{angle} + x" if k % 4 == 0 else angle,
                0.05 * 30 ** rng.random(),
            )
            image = simulate(field, 64, method="flow", rng=rng)
            image[20:40, 20:40] = np.nan
            condition(field, image, rng=rng)
    assert len(messages) <= 1


@pytest.mark.parametrize("orientation", [1.0, "v1"])
def test_a_no_data_value_gets_the_warning_of_the_estimators(orientation):
    field = Field(0.5, orientation, 0.3)
    image = simulate(field, J.shape, method="flow", rng=0)
    image[10:20, 10:20] = np.nan
    image[15, 20] = -9999
    with pytest.warns(UserWarning, match="outliers.*-9999") as caught:
        condition(field, image, rng=0)
    assert len(caught) == 1


def test_the_advice_for_scattered_points_can_be_followed():
    field = Field(0.5, 0.6, 0.4)
    known = np.random.default_rng(0).random(J.shape) < 0.08
    image = np.where(known, 50 * simulate(field, J.shape, rng=0), np.nan)
    with pytest.warns(UserWarning, match="divide the image by that number") as caught:
        condition(field, image, rng=0)
    factor = float(str(caught[0].message).split(" with ")[1].split()[0])
    assert factor == pytest.approx(50, rel=0.3)
    condition(field, image / factor, rng=0)


@pytest.mark.parametrize("field", [Field(0.5, "v1"), Field("0.3 + x/4"), Field(ByAngle("0.5"))])
def test_a_blur_is_refused_where_kriging_would_ignore_it(field):
    fit = estimate.Fit(field, 1, 0, 0.01, blur=0.5)
    with pytest.raises(ValueError, match="blur of 0.5 pixels.*without sigma"):
        condition(fit, np.ma.array(np.eye(8), mask=np.eye(8)))
    filled = condition(fit._replace(blur=0.05), np.ma.masked_all((8, 8)))  # as in a sharp image
    assert np.isfinite(filled).all()


def test_anything_with_a_field_and_an_amplitude_stands_for_a_fit():
    image = np.ma.array(np.eye(5), mask=np.eye(5)[::-1])
    found = condition(SimpleNamespace(field=Field(0.5), amplitude=3), 3 * image, rng=0)
    np.testing.assert_allclose(found, 3 * condition(Field(0.5), image, rng=0), atol=1e-9)
