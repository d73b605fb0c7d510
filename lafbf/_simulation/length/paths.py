"""Stationary paths for any correlation length, at the cost of an fBm path.

An FFT makes a periodic path, which has the right covariance only if that dies out within half the
period. Ours does not: it lasts as long as the length, and then has a tail like -1 / t^2. Both come
from the lowest frequencies, so we split the spectrum smoothly at about ten cycles a period.

- What lies above has a short covariance, and takes the frequencies of the FFT as they are.
- What lies below is a sum of waves at the nodes of a quadrature rule. On the half of the period
  that we use, each such wave equals a short Fourier series, which joins the same FFT.

The covariance is then right to about 1e-5. Neither the period nor the noise depends on the length
or on H, so one seed gives nearby paths for nearby values of them.
"""

import functools
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.polynomial import legendre
from scipy import fft, special

from ..._core.covariance import gamma
from ..._core.fbm import Noise, Slope
from ..._core.radial import RadialLaw
from ..._utils.checks import Array
from ..spectra import density, path_powers

# Frequencies are here in cycles a period. Each constant keeps its truncation error near 1e-6.
_SPLIT = 9.0
_SOFTNESS = 2.3  # of the split, which confines the upper part's covariance to half a period
_EDGES = np.append(0, [*(2 * 3.0 ** np.arange(-14, 0)), *range(2, 20, 2)])  # of the rule's panels
_TAPER = 0.07  # periods, over which a wave fades out in the half that we do not use
_TERMS = np.arange(-36, 37)  # of the Fourier series
_LEAST_HALF = 40  # steps, so that the FFT has room for those terms
_OWN_STREAM = 1


def stationary_paths(
    law: RadialLaw, noise: Noise, slopes: list[Slope], half: int, hursts: list[float], r: int
) -> Any:
    """Return an array (slopes, count, at least half + 1), as `RadialLaw.paths` describes."""
    half = max(half, _LEAST_HALF)
    steps = 1 / (r * np.hypot(*np.transpose(slopes)))

    direct, aliased = path_powers(law, half, hursts, steps)
    direct[:, : _TERMS[-1]] *= 1 - _low_pass(np.arange(_TERMS[-1]))
    direct += aliased
    deviation = np.sqrt(direct, out=direct)
    # These signs make the fine detail that of the fBm from the same noise, which is a running sum.
    signed = np.hstack([deviation, -deviation[:, -2:0:-1]])
    coefficients = signed[:, None] * noise.white(slopes, half)
    coefficients[..., _TERMS] += _low_coefficients(law, noise, slopes, half, hursts, steps)

    # This is Hartley's transform, the sum of the coefficients times cos + sin.
    transform = fft.rfft(coefficients, overwrite_x=True)
    return transform.real - transform.imag


def _low_pass(cycles: Array) -> Array:
    return special.erfc((cycles - _SPLIT) / _SOFTNESS) / 2


def _low_coefficients(
    law: RadialLaw, noise: Noise, slopes: list[Slope], half: int, hursts: list[float], steps: Array
) -> Array:
    """Simulate the waves of the low part, and return their series, as (slopes, count, terms)."""
    cycles, weights, series = _waves()
    hurst = np.array(hursts)[:, None]
    power = density(law, np.abs(cycles) * np.pi / half, hurst, steps[:, None]) / gamma(hurst)
    deviation = np.sqrt(power * weights * np.pi / half)
    white = replace(noise, seed=(*noise.seed, _OWN_STREAM)).white(slopes, len(cycles) // 2)
    # Unlike a matrix product, this rounds each realisation alike, whatever their number.
    return np.vecdot((deviation[:, None] * white)[:, :, None], series)


@functools.cache
def _waves() -> tuple[Array, Array, Array]:
    """Return the signed frequencies of the waves, their weights, and an array (terms, waves)."""
    nodes, weights = legendre.leggauss(7)
    widths = np.diff(_EDGES)[:, None]
    cycles = (_EDGES[:-1, None] + widths * (1 + nodes) / 2).ravel()
    weights = (widths * weights / 2).ravel() * _low_pass(cycles)
    cycles = np.append(cycles, -cycles)

    # We multiply each wave by a blurred box, one period long, and repeat it. The copies of the box
    # add up to 1, and only one reaches the middle half. The coefficients are the box's transform.
    offset = _TERMS[:, None] - cycles
    centred = np.sinc(offset) * np.exp(-((np.pi * _TAPER * offset) ** 2))
    # Then we delay the series by a quarter of a period, so that this half comes first.
    turn = np.pi / 2 * _TERMS[:, None]
    return cycles, np.tile(weights, 2), np.cos(turn) * centred + np.sin(turn) * centred[::-1]
