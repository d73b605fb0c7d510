"""The choice of bands, and the fractional Brownian motion on each."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.sparse import csgraph

from lafbf._core import fbm
from lafbf._core.bands import choose_bands


def cheapest(epsilon):
    """Try every band as the start of a cycle, with far dearer bands allowed than `choose` does."""
    most = int(2.5 / epsilon) + 3
    pairs = [(p, q) for p in range(-most, most + 1) for q in range(1, most + 1 - abs(p))]
    p, q = np.array([(1, 0)] + [pair for pair in pairs if math.gcd(*pair) == 1]).T
    angle, cost = np.append(np.arctan2(p, q), np.arctan2(p, q) + np.pi), np.tile(np.abs(p) + q, 2)
    gap = angle - angle[:, None]
    distance = csgraph.dijkstra(np.where((gap > 0) & (gap <= epsilon), cost, 0))
    return np.diagonal(distance, len(p)).min()


@given(st.floats(0.12, np.pi / 2))
def test_choice_is_optimal(epsilon):
    bands = choose_bands(epsilon)
    assert (np.abs(bands.p) + bands.q).sum() == cheapest(epsilon)


@given(st.floats(0.005, np.pi / 2))
def test_bands_leave_no_gap_and_their_cells_tile_the_circle(epsilon):
    bands = choose_bands(epsilon)
    gaps = np.diff(bands.angle, append=bands.angle[0] + np.pi)
    assert 0 < gaps.min() <= gaps.max() <= epsilon + 1e-15
    assert np.all(np.gcd(bands.p, bands.q) == 1)
    assert (bands.upper - bands.lower).sum() == pytest.approx(np.pi)


def test_the_papers_epsilon():
    bands = choose_bands(0.01)
    assert (len(bands.p), (np.abs(bands.p) + bands.q).sum()) == (384, 9182)


@given(st.floats(0.01, 0.999), st.integers(1, 70))
def test_paths_have_the_covariance_of_fbm(hurst, steps):
    half = fbm.half_period(steps)
    (factor,) = fbm.fbm_from_noise(np.eye(2 * half, dtype=np.float32)[None], [hurst])
    t = np.arange(steps + 1.0)
    expected = t ** (2 * hurst) + t[:, None] ** (2 * hurst) - np.abs(t - t[:, None]) ** (2 * hurst)
    found = (factor.T @ factor)[: steps + 1, : steps + 1]
    np.testing.assert_allclose(found, expected, rtol=2e-6, atol=2e-6)  # single precision


@pytest.mark.parametrize("hurst", [0.01, 0.99])
def test_a_long_path_keeps_its_spectrum(hurst):
    deviation = fbm.increment_spectrum(2**21, hurst).astype(float)
    assert deviation.min() > 0
    assert (deviation**2).sum() == pytest.approx(2, rel=1e-6)


def test_noise_is_white_and_normal():
    noise = fbm.white_noise([(1, 2, 3), (1, 2, 4)], 2**17, range(2)).reshape(8, -1).astype(float)
    assert stats.kstest(noise.ravel(), "norm").pvalue > 1e-3
    assert abs(stats.kurtosis(noise.ravel())) < 4.5 * np.sqrt(24 / noise.size)
    for values in (noise, noise**2):  # across streams, draws, and the two halves of a draw
        assert np.abs(np.corrcoef(values) - np.eye(8)).max() < 4.5 / np.sqrt(2**17)
