"""The integral of a band's profile over one of the paper's windows, from a table.

    integral of w(s - angle) phi(size * sin(s)) ds

This is equation (10) without its constant, for a lag of this size at this angle from the stripes.
The profile has a cusp at s = 0, and with a length it has no closed form. But each table below is a
smooth function of log(size) and of a stretched angle, so a spline gives it to about 1e-9.
"""

import functools
from typing import Any

import numpy as np
from numpy.polynomial import legendre
from scipy import ndimage

from ..._core.windows import WINDOWS
from ..._utils import maps
from ..._utils.checks import Array
from .profile import LOG_LAGS, Grid, profile

_ORDER = 5  # of the splines
# A spline is less accurate near the ends of its table, so the lags stay clear of this one's top.
_LOG_SIZES = Grid(LOG_LAGS.start, LOG_LAGS.stop - 1, 1 / 16)
_LARGEST = _LOG_SIZES.stop - 3
_SLANTS = Grid(-18, 2.5, 1 / 16)  # the values of log(tan(s / 2)), for the indicator
_SPACING = 1 / 32  # of asinh(tan(angle) / width), for the Gaussian

Law = tuple[float, float, float]  # H, the length and the blur


def over_cone(size: Array, angle: Array, window: str, width: float, law: Law) -> Array:
    """Return the integral, for the window of this name and half-width."""
    log_size = np.log(np.maximum(size, 1e-300)).clip(max=_LARGEST)
    rows = _LOG_SIZES.place(log_size).clip(0)
    integral = _over_indicator if window == "indicator" else _over_gaussian
    return (size != 0) * np.exp(2 * law[0] * log_size) * integral(rows, angle, width, law)


def _over_indicator(rows: Array, angle: Array, width: float, law: Law) -> Array:
    """Take the difference of the antiderivative at the two edges of the cone."""
    table = _antiderivatives(law)

    def from_zero(end: Any) -> Array:
        slant = np.log(np.maximum(np.tan(np.abs(end) / 2), 1e-300))
        return end * np.exp(_look_up(table, rows, _SLANTS.place(slant).clip(0)))

    lower = np.abs(angle) - width
    upper = np.abs(angle) + width
    half_circles = np.rint(upper / np.pi)
    return 2 * half_circles * from_zero(np.pi / 2) + from_zero(maps.wrap(upper)) - from_zero(lower)


@functools.lru_cache(maxsize=8)
def _antiderivatives(law: Law) -> Array:
    """Return the spline of the logarithm of the mean profile, from s = 0 to each slant."""
    slants = _SLANTS.values()
    nodes, weights = _gauss_rule(slants, 3)
    sines = 1 / np.cosh(nodes)  # This is also the derivative of s by the slant.
    pieces = (_profiles(sines, law) * sines * weights).reshape(-1, len(slants) - 1, 3).sum(axis=2)
    ends = 2 * np.arctan(np.exp(slants))
    first = _profiles(ends[:1], law) * ends[0] / (1 + 2 * law[0])  # There, it is a power law.
    return _spline(np.cumsum(np.hstack([first, pieces]), axis=1) / ends)


def _over_gaussian(rows: Array, angle: Array, width: float, law: Law) -> Array:
    table = _convolutions(width, law)
    columns = np.arcsinh(np.abs(np.tan(angle)) / width) / _SPACING
    return np.exp(_look_up(table, rows, columns.clip(max=table.shape[1] - 1)))


@functools.lru_cache(maxsize=8)
def _convolutions(width: float, law: Law) -> Array:
    """Return the spline of the logarithm of the integral itself, which the Gaussian smooths."""
    # The panels of the rule shrink towards the cusp, and none is much wider than the window.
    even = np.linspace(0, np.pi / 2, 3 + int(np.pi / 2 / width))
    nodes, weights = _gauss_rule(np.union1d(even, even[1] * 3.0 ** -np.arange(22)), 8)
    # At the last of these angles, the integral is within rounding of its value at pi / 2.
    angles = np.arctan(width * np.sinh(np.arange(0, np.arcsinh(1e5 / width), _SPACING)))
    powers = sum(
        WINDOWS["gaussian"].power(side * nodes[:, None] - angles, width) for side in (1, -1)
    )
    return _spline((_profiles(np.sin(nodes), law) * weights) @ powers)


def _profiles(sines: Array, law: Law) -> Array:
    """Return phi(size * sine) / size^2H, for each tabulated size."""
    sizes = np.exp(_LOG_SIZES.values())[:, None]
    return profile(sizes * sines, *law) / sizes ** (2 * law[0])


def _gauss_rule(edges: Array, order: int) -> tuple[Array, Array]:
    """Return the nodes and the weights of Gauss's rule on each panel between these edges."""
    nodes, weights = legendre.leggauss(order)
    halves = np.diff(edges)[:, None] / 2
    return (edges[:-1, None] + halves * (1 + nodes)).ravel(), (halves * weights).ravel()


def _spline(values: Array) -> Array:
    return ndimage.spline_filter(np.log(values), _ORDER, mode="mirror")


def _look_up(table: Array, rows: Array, columns: Array) -> Array:
    places = np.reshape(np.broadcast_arrays(rows, columns), (2, -1))
    found = ndimage.map_coordinates(table, places, order=_ORDER, prefilter=False, mode="mirror")
    return found.reshape(np.shape(rows))
