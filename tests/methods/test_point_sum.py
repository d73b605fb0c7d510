import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lafbf import ByAngle
from lafbf._methods import band_choice, band_motions, point_sum, turning_bands
from lafbf._model import windows
from lafbf._model.cone import Cone
from lafbf._runtime.parallel import Threads

SIDE, POINTS = 40, 6000
BANDS = band_choice.choose(0.03)
NOISE = band_motions.Noise((1,), range(2))
MOTIONS = band_motions.draw(BANDS, np.full(len(BANDS), 0.6), (SIDE, SIDE), NOISE, Threads())
OMEGA = turning_bands.weights(MOTIONS, SIDE - 1)


@pytest.mark.parametrize(
    ("window", "tolerance"),  # of the standard deviation. The table is exact for steps.
    [("gaussian", 3e-4), ("indicator", 1e-6), (ByAngle("1 + (theta > 0.3)"), 1e-6)],
)
@given(st.floats(-4, 4), st.sampled_from([0, 0.01, 0.5, 4]), st.floats(0.02, 1.57), st.booleans())
def test_any_points_get_the_plain_sum(window, tolerance, middle, spread, width, width_map):
    rng = np.random.default_rng(0)
    k1, k2 = rng.integers(SIDE, size=(2, POINTS))
    angle = middle + spread * rng.random((1, POINTS))
    widths = width * rng.uniform(0.5, 1, (1, POINTS)) if width_map else np.full((1, 1), width)
    cone = Cone(windows.resolve(window), angle, widths)

    index = MOTIONS.origin[:, None] + np.outer(BANDS.q, k1) + np.outer(BANDS.p, k2)
    expected = (OMEGA(np.arange(len(BANDS)), cone)[:, 0] * MOTIONS.values[:, index]).sum(axis=1)
    found = point_sum.at(k1, k2, MOTIONS, OMEGA, cone, Threads())
    assert np.abs(found - expected).max() < 4 * tolerance * expected.std()


@pytest.mark.parametrize("width", [0.01, 0.1, 1.5])
def test_the_table_keeps_each_points_power(width):
    cone = Cone(
        windows.resolve("gaussian"), np.linspace(0, 0.2, POINTS)[None], np.full((1, 1), width)
    )
    assert point_sum._nodes(cone, BANDS) is not None

    def plain(i, cone):
        return np.sqrt(cone.powers(BANDS.lower[i], BANDS.upper[i]))

    every = np.arange(len(BANDS))
    squares, exact = (
        point_sum._weights(plain, every, cone, MOTIONS)(slice(None)) ** 2,
        plain(every, cone) ** 2,
    )
    np.testing.assert_allclose(squares.sum(axis=1), 2 * width, rtol=1e-12)
    assert np.abs(squares - exact[:, 0].T).max() < 2e-4 * exact.max()
