import numpy as np
import pytest
import reference
from hypothesis import given
from hypothesis import strategies as st

from lafbf import ByAngle, Field, covariance, orientations, variogram

WINDOWS = ["indicator", "gaussian"]
elementary = st.builds(
    Field,
    st.floats(0.01, 0.999),
    st.floats(-4, 4),
    st.floats(-4, 0.19).map(lambda e: 10**e),
    st.sampled_from(WINDOWS),
)


@pytest.mark.parametrize(
    ("parameters", "lag", "values"),
    [  # by 30-digit quadrature
        ((0.2, np.pi / 6, 0.01), (1, 0), (0.113741038688, 0.113741038682)),
        ((0.2, np.pi / 6, 0.1), (-0.25, 0.5), (0.299515640653, 0.304806615207)),
        ((0.7, -np.pi / 2, 0.1), (1, 0), (0.0103580356512, 0.00968979644858)),
        ((0.5, 0, np.pi / 2), (0.6, 0.8), (6.28318530718, 6.0577741563)),
    ],
)
def test_variogram_known_values(parameters, lag, values):
    found = [variogram(Field(*parameters, window), *lag) for window in WINDOWS]
    np.testing.assert_allclose(found, values, rtol=1e-10)


@given(elementary, st.floats(0, np.pi))
def test_variogram_matches_quadrature(field, direction):
    hard = field.orientation + np.pi / 2, field.orientation + field.half_width
    for angle in (direction, *hard):
        lag = 0.7 * np.cos(angle), 0.7 * np.sin(angle)
        assert variogram(field, *lag) == pytest.approx(reference.variogram(field, *lag), rel=1e-9)


@given(elementary, st.floats(0.1, 1), st.floats(-1, 1), st.floats(0.01, 100))
def test_variogram_is_even_and_self_similar(field, dx, dy, scale):
    expected = scale ** (2 * field.hurst) * variogram(field, dx, dy)
    assert variogram(field, -scale * dx, -scale * dy) == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize("field", [Field(0.3), Field(ByAngle("0.4 + 0.1*cos(2*theta)"))])
def test_variogram_broadcasts_and_vanishes_at_zero(field):
    table = variogram(field, np.arange(3), np.arange(2)[:, None])
    assert table.shape == (2, 3)
    assert table[0, 0] == 0
    assert table[1, 2] == pytest.approx(variogram(field, 2, 1))


@pytest.mark.parametrize("window", WINDOWS)
@pytest.mark.parametrize(
    "parameters",
    [
        (0.2, orientations.v1, 0.1),
        (0.9, orientations.v2, 0.3),
        (0.05, orientations.rings, 1.4),
        ("0.2 + 0.6*x", "x + y", "0.1 + y"),
    ],
)
def test_covariance_matches_quadrature(parameters, window):
    field, rng = Field(*parameters, window), np.random.default_rng(0)
    a = rng.uniform(0, 0.8, (4, 2))
    b = a + rng.uniform(0, 1, (4, 2)) * [[0], [0.001], [0.05], [0.2]]
    expected = [reference.covariance(field, *pair) for pair in zip(a, b, strict=True)]
    np.testing.assert_allclose(covariance(field, a, b), expected, rtol=1e-7, atol=1e-10)


def test_points_with_disjoint_cones_are_independent():
    assert covariance(Field(0.5, orientations.v1, window="indicator"), (1, 0.1), (1, 0.9)) == 0


@pytest.mark.parametrize(
    ("hurst", "window", "steps"),
    [
        (ByAngle(lambda t: 0.5 + 0.3 * np.cos(2 * t)), "gaussian", ()),
        (ByAngle(lambda t: np.where(t > 0.123, 0.15, 0.8)), "indicator", (0.123, np.pi / 2)),
        (0.1, ByAngle(lambda t: 1.0 * (np.abs(t - 0.3) < 0.004)), (0.296, 0.304)),
        (0.6, ByAngle(lambda t: np.sin(t) ** 2), ()),
        (ByAngle(lambda t: 0.2 + np.abs(t) / 3), ByAngle(lambda t: np.exp(t)), (0, np.pi / 2)),
        (0.4, ByAngle(lambda t: np.sqrt(np.abs(t))), (0, np.pi / 2)),
    ],
)
def test_variogram_by_angle_matches_quadrature(hurst, window, steps):
    field = Field(hurst, 1.2, 0.9, window)
    for lag in [(1, 0), (-0.004, 0.002), (-np.sin(1.5), np.cos(1.5)), (0.3, 0.9)]:
        expected = reference.variogram(field, *lag, steps)
        assert variogram(field, *lag) == pytest.approx(expected, rel=1e-7)


def test_model_refuses_bad_input():
    with pytest.raises(ValueError, match="orientation is a map.*tangent"):
        variogram(Field(0.5, orientations.v1), 1, 0)
    with pytest.raises(ValueError, match="dx must be finite"):
        variogram(Field(0.5), np.nan, 0)
    with pytest.raises(ValueError, match="dx and dy must broadcast"):
        variogram(Field(0.5), [1, 2], [1, 2, 3])
    with pytest.raises(ValueError, match=r"b must hold points"):
        covariance(Field(0.5), (0, 1), (1, 2, 3))
    with pytest.raises(ValueError, match="past the limit.*pairs"):
        covariance(Field(0.5), np.zeros((10**5, 1, 2)), np.zeros((10**5, 2)))
    with pytest.raises(ValueError, match="past the limit.*lags"):
        variogram(Field(0.5), np.zeros((10**5, 1)), np.zeros(10**5))
    with pytest.raises(ValueError, match="too irregular"):
        variogram(Field(0.5, window=ByAngle(lambda t: np.floor(1e3 * t) % 2)), 1, 0)
