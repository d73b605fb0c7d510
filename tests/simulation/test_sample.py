import tracemalloc

import numpy as np
import pytest
import reference
from hypothesis import given
from hypothesis import strategies as st

from lafbf import ByAngle, Field, covariance, estimate, orientations, sample, simulate, variogram

FIELDS = [
    Field(0.3, 0.7, 0.4),
    Field(0.7, orientations.v2, 0.3, "indicator"),
    Field(0.4, orientations.rings, "0.4 + sin(3*x)/5"),
    Field(ByAngle("0.5 + cos(2*theta)/4"), 1.0, window=ByAngle("theta > 0")),
]


@pytest.mark.filterwarnings("ignore:.*streaks will dominate")
@pytest.mark.parametrize("field", [*FIELDS, Field("0.2 + 0.6*x", np.eye(4, 3), 0.3)])
@pytest.mark.parametrize("shape", [(20, 20), (9, 31), (40, 2)])
def test_on_a_grid_it_is_simulate(field, shape):
    x, y = reference.points(shape).T.reshape(2, *shape)
    options = {"rng": 3, "count": 2, "epsilon": 0.05}
    expected = simulate(field, shape, method="turning_bands", **options)
    found = sample(field, x, y, resolution=max(shape) - 1, **options)
    np.testing.assert_allclose(found, expected, atol=1e-3 * expected.std())  # a table of weights


@pytest.mark.parametrize("field", reference.quick_and_slow(FIELDS, quick=2))
def test_elsewhere_it_has_the_model(field):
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
    with pytest.warns(UserWarning, match=r"roughness.*raise resolution to \d+$") as caught:
        sample(Field(0.7), warped.real, warped.imag, resolution=300)
    advised = int(str(caught[0].message).split()[-1])
    image = sample(Field(0.7), warped.real, warped.imag, resolution=advised, rng=0)
    assert np.degrees(estimate.orientation_error(image, orientations.v1)) < 2


def test_points_that_merge_are_reported_however_few_or_close():
    coarse = np.mgrid[0:65, 0:65].reshape(2, -1) / 64
    patch = 0.3 + np.mgrid[0:40, 0:40].reshape(2, -1) / 8000
    with pytest.warns(UserWarning, match=r"of the 5,825 points.* 1,4\d+ are lost by merging"):
        sample(Field(0.5), *np.hstack([coarse, patch]))
    for start in (0, 0.5):
        with pytest.warns(UserWarning, match="63 are lost by merging"):
            sample(Field(0.5), start + np.linspace(0, 2e-7, 64), 0)
    circle = np.exp(1j * np.linspace(-np.pi, np.pi, 30))  # whose two ends are one point
    assert np.ptp(sample(Field(0.5), circle.real, circle.imag)[[0, -1]]) == 0


@pytest.mark.parametrize(
    ("hurst", "width"),
    reference.quick_and_slow([(0.5, 0.1), (0.8, 0.03), (0.2, 0.2), (0.9, 1.5)], quick=1),
)
@pytest.mark.slow
def test_at_the_advised_resolution_steps_along_the_stripes_have_the_model(hurst, width):
    field = Field(hurst, np.random.default_rng(round(100 * width)).uniform(-2, 2), width)
    z = 0.01j * np.exp(1j * field.orientation) * np.arange(40)
    with pytest.warns(UserWarning, match="roughness: thin them out, or raise resolution") as caught:
        sample(field, z.real, z.imag, resolution=500)
    options = {"resolution": int(str(caught[0].message).split()[-1]), "epsilon": width / 10}
    steps = np.diff(sample(field, z.real, z.imag, rng=0, count=200, **options))
    model = 2 * variogram(field, z[1].real, z[1].imag)
    reference.assert_mean(np.mean(steps**2, axis=1), 1.05 * model, slack=0.07)


def test_streaks_are_foreseen_as_on_a_grid():
    x, y = np.random.default_rng(0).integers(2048, size=(2, 9000)) / 2048
    with pytest.warns(UserWarning, match="streaks will dominate"):
        sample(Field(0.7, orientations.rings), x, y, epsilon=0.05)
    assert sample(Field(0.2, orientations.v1), x, y, epsilon=0.05).shape == x.shape  # and quietly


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
