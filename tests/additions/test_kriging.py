import numpy as np
import pytest
import reference
from hypothesis import given
from hypothesis import strategies as st

from lafbf import ByAngle, Field, condition, simulate, variogram
from lafbf._additions import kriging


def dense_kriging(field, image):
    """The mean and variance at the masked pixels, by the textbook's bordered system."""
    places = reference.points(image.shape)
    known, unknown = places[~image.mask.ravel()], places[image.mask.ravel()]
    among, towards = (variogram(field, *(known[:, None] - b).T).T for b in (known, unknown))
    system = np.pad(among, (0, 1), constant_values=1)
    system[-1, -1] = 0
    towards = np.vstack([towards, np.ones(len(unknown))])
    weights = np.linalg.solve(system, towards)
    return image.compressed() @ weights[:-1], (weights * towards).sum(axis=0)


def scattered(shape, share, seed=0):
    rng = np.random.default_rng(seed)
    mask = rng.random(shape) > share
    mask.flat[:2] = True, False
    return np.ma.array(100 + rng.normal(size=shape), mask=mask)


@given(st.integers(2, 9), st.integers(2, 9), st.floats(0, 1), st.floats(0.1, 0.9))
def test_the_mean_is_dense_kriging(rows, columns, share, hurst):
    field, image = Field(hurst, 0.7, 0.4), scattered((rows, columns), share)
    (found,) = kriging.mean(field, max(image.shape) - 1, ~image.mask, image.compressed()[None])
    np.testing.assert_allclose(found[image.mask], dense_kriging(field, image)[0], atol=1e-6)


@pytest.mark.parametrize(
    "field", [Field(0.3, 0.7, 0.1), Field.isotropic(ByAngle("0.6 + cos(2*theta)/5"))]
)
def test_draws_have_the_conditional_mean_and_variance(field):
    image = scattered((5, 7), 0.3)
    draws = condition(field, image, rng=0, count=1500)
    assert (draws[:, ~image.mask] == image.compressed()).all()
    mean, variance = dense_kriging(field, image)
    scores = (draws[:, image.mask] - mean) / np.sqrt(variance)
    assert np.abs(scores.mean(axis=0)).max() < 4.5 / np.sqrt(len(draws))
    reference.assert_mean(scores**2, np.ones(len(mean)), slack=0.02)


@pytest.mark.parametrize(
    ("field", "excess"), [(Field.isotropic(0.4), 0.005), (Field(0.4, 0.5, 0.3), 0.06)]
)
def test_near_pixels_are_nearly_as_good_as_all(field, excess, monkeypatch):
    hole = np.hypot(*(np.indices((44, 50)) - 20)) < 9
    image = np.ma.array(simulate(field, hole.shape, rng=1), mask=hole)
    exact = condition(field, image, rng=2, count=8)
    monkeypatch.setattr(kriging, "_ENOUGH", 400)
    near = condition(field, image, rng=2, count=8)
    # The image and the free draw each bring the excess of variance, which docs/accuracy.md gives.
    variance = dense_kriging(field, image)[1]
    assert 0 < np.mean((near - exact)[:, hole] ** 2 / variance) / 2 < excess


def test_what_is_masked_plays_no_part_and_all_or_none_may_be():
    field, image = Field(0.5, 1, 0.3), scattered((8, 8), 0.5)
    other = np.ma.masked_invalid(image.filled(np.nan))
    np.testing.assert_allclose(
        condition(field, image, rng=0), condition(field, other, rng=0, count=2)[0]
    )
    np.testing.assert_array_equal(condition(field, np.ma.array(image.data)), image.data)
    free = condition(field, np.ma.masked_all((8, 8)), rng=0)
    np.testing.assert_array_equal(free, simulate(field, 8, rng=0))


@pytest.mark.parametrize(
    ("field", "image", "message"),
    [
        (Field(0.5, "x"), scattered((8, 8), 0.5), "orientation is a map: kriging rests on"),
        (Field(0.5), np.ones((8, 8)), "masked array"),
        (Field(0.5), np.ma.array(np.full((8, 8), np.nan)), "finite"),
        (Field(0.5), np.ma.ones(8), "2-D"),
        (Field(0.5), scattered((200, 200), 0.5), "past the limit of 12,000"),
    ],
)
def test_bad_input(field, image, message):
    with pytest.raises((TypeError, ValueError), match=message):
        condition(field, image)
