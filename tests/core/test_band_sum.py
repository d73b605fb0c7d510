import numpy as np
import pytest
import reference
from hypothesis import given
from hypothesis import strategies as st

from lafbf import ByAngle
from lafbf._core import band_sum
from lafbf._core.bands import band_paths, choose_bands
from lafbf._core.fbm import Noise
from lafbf._core.field import Cone
from lafbf._core.radial import POWER_LAW
from lafbf._core.turning_bands import band_weights
from lafbf._core.windows import as_window

SIDE, POINTS = 40, 6000
BANDS = choose_bands(0.03)
NOISE = Noise((1,), range(2))
PATHS = band_paths(BANDS, np.full(len(BANDS), 0.6), POWER_LAW, (SIDE, SIDE), SIDE - 1, NOISE)
OMEGA = band_weights(PATHS, SIDE - 1)


@pytest.mark.parametrize(
    ("window", "tolerance"),  # of the standard deviation. The table is exact for steps.
    reference.quick_and_slow(
        [("gaussian", 3e-4), ("indicator", 1e-6), (ByAngle("1 + (theta > 0.3)"), 1e-6)], quick=1
    ),
)
@pytest.mark.parametrize("cones", [200, 10**9])  # Many points share each cone, or none do.
@given(st.floats(-4, 4), st.sampled_from([0, 0.01, 0.5, 4]), st.floats(0.02, 1.57), st.booleans())
def test_any_points_get_the_plain_sum(window, tolerance, cones, middle, spread, width, width_map):
    rng = np.random.default_rng(0)
    k1, k2 = rng.integers(SIDE, size=(2, POINTS))
    angle = middle + spread * rng.integers(cones, size=(1, POINTS)) / cones
    widths = width * rng.uniform(0.5, 1, (1, POINTS)) if width_map else np.full((1, 1), width)
    cone = Cone(as_window(window), angle, widths)

    index = PATHS.origin[:, None] + np.outer(BANDS.q, k1) + np.outer(BANDS.p, k2)
    expected = (OMEGA(np.arange(len(BANDS)), cone)[:, 0] * PATHS.values[:, index]).sum(axis=1)
    found = band_sum.sum_at_points(k1, k2, PATHS, OMEGA, cone)
    assert np.abs(found - expected).max() < 4 * tolerance * expected.std()


@pytest.mark.parametrize("width", [0.01, 0.1, 1.5])
def test_the_table_keeps_each_points_power(width):
    cone = Cone(as_window("gaussian"), np.linspace(0, 0.2, POINTS)[None], np.full((1, 1), width))
    assert band_sum._table_orientations(cone, BANDS) is not None

    def plain(i, cone):
        return np.sqrt(cone.powers(BANDS.lower[i], BANDS.upper[i]))

    every = np.arange(len(BANDS))
    squares, exact = (
        band_sum._weights_by_block(plain, every, cone, PATHS)(slice(None)) ** 2,
        plain(every, cone) ** 2,
    )
    np.testing.assert_allclose(squares.sum(axis=1), 2 * width, rtol=1e-12)
    assert np.abs(squares - exact[:, 0].T).max() < 2e-4 * exact.max()
