import tracemalloc

import numpy as np
import pytest
import reference
from hypothesis import given
from hypothesis import strategies as st

from lafbf import ByAngle, Field, covariance, estimate, orientations, sample, simulate

FIELDS = [
    Field(0.3, 0.7, 0.4),
    Field(0.7, orientations.v2, 0.3, "indicator"),
    Field(0.4, orientations.rings, "0.4 + sin(3*x)/5"),
    Field(ByAngle("0.5 + cos(2*theta)/4"), 1.0, window=ByAngle("theta > 0")),
]


@pytest.mark.parametrize("field", [*FIELDS, Field("0.2 + 0.6*x", np.eye(4, 3), 0.3)])
@pytest.mark.parametrize("shape", [(20, 20), (9, 31), (40, 2)])
def test_on_a_grid_it_is_simulate(field, shape):
    x, y = reference.points(shape).T.reshape(2, *shape)
    options = {"rng": 3, "count": 2, "epsilon": 0.05}
    expected = simulate(field, shape, method="turning_bands", **options)
    found = sample(field, x, y, resolution=max(shape) - 1, **options)
    np.testing.assert_allclose(found, expected, atol=1e-3 * expected.std())  # a table of weights


@pytest.mark.parametrize("field", FIELDS)
def test_elsewhere_it_has_the_law(field):
    places = np.array([[-1.25, 0.5], [0.75, -0.875], [-0.5, -1], [1, 0.25], [1, 0.375]])
    values = sample(field, *places.T, resolution=8, rng=0, count=3000, epsilon=0.04)
    expected = covariance(field, places[:, None], places)
    reference.assert_mean(values[:, :, None] * values[:, None], expected, slack=0.02)


@given(st.lists(st.tuples(st.integers(-40, 40), st.integers(-40, 40)), min_size=1, max_size=9))
def test_order_count_and_workers_change_nothing_and_the_origin_is_0(pairs):
    x, y = np.array([*pairs, (0, 0)]).T / 16
    options = {"resolution": 16, "rng": 1, "epsilon": 0.1}
    values = sample(FIELDS[2], x, y, workers=1, **options)
    others = sample(FIELDS[2], x[::-1] + 1e-9, y[::-1], workers=2, count=2, **options)
    np.testing.assert_allclose(others[0, ::-1], values, atol=1e-12)
    assert values[-1] == 0


def test_a_conformal_warp_has_the_orientation_v1_and_a_coarse_lattice_is_noticed():
    x, y = reference.points((96, 96)).T.reshape(2, 96, 96)
    warped = -1j * np.exp(-(x + 1j * y))
    image = sample(Field(0.7), warped.real, warped.imag, rng=0)
    assert np.degrees(estimate.orientation_error(image, orientations.v1)) < 2
    with pytest.warns(UserWarning, match=r"roughness: raise resolution to 12\d\d$"):
        sample(Field(0.7), warped.real, warped.imag, resolution=300)


def test_the_lattice_is_never_built():
    tracemalloc.start()
    sample(Field(0.5, 0.5, 0.2), [-1, 1], [1, -1], resolution=20_000, epsilon=0.2)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 40_000**2 / 10


def test_shapes_and_the_edge_of_an_array():
    assert sample(FIELDS[0], [], 1).shape == (0,)
    assert np.ndim(sample(FIELDS[0], 0.5, 1)) == 0
    assert sample(Field(0.5, np.eye(3, 4)), 1, 2 / 3, resolution=100, rng=0) != 0


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"x": 1e6}, "past the limit.*nearer the origin"),
        ({"x": [-1e308, 1e308]}, "past the limit"),
        ({"count": 10**10}, "past the limit"),
        ({"x": np.nan}, "x must be finite"),
        ({"x": [1, 2], "y": [1, 2, 3]}, "broadcast"),
        ({"resolution": 0}, "resolution must be at least 1"),
        ({"field": Field(0.5, np.eye(3)), "x": -1}, "points must lie in"),
        ({"field": Field(ByAngle("0.5"), "x")}, "constant orientation"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(ValueError, match=message):
        sample(**{"field": FIELDS[0], "x": 0.5, "y": 0.5} | options)
