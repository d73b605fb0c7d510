"""The profile of a band that has a correlation length l, and is seen through a Gaussian blur b.

    phi(t) = (2 / gamma(H)) * integral from 0 of (1 - cos(rho t)) rho S(rho) d rho

where S(rho) = (rho^2 + 1 / l^2)^(-H-1) exp(-(b rho)^2). With no length and no blur it is |t|^2H.

S is a mixture of Gaussians exp(-(s + b^2) rho^2), with the weights s^H exp(-s / l^2) / G(H + 1),
for the gamma function G. The integral of each over rho is x D(x) / (s + b^2), where D is Dawson's
function and x = t / (2 sqrt(s + b^2)). That leaves an integral over log(s), which is smooth and
positive. The lags, l and b may be in any one unit.
"""

import functools
from typing import Any, NamedTuple

import numpy as np
from scipy import ndimage, special

from ..._core.covariance import gamma
from ..._utils.checks import Array

# These are the values of log(s) in the trapezoid rule, which is good to 1e-11.
_STEP = 1 / 3
_LOG_SPREADS = np.arange(-76, 48, _STEP)


class Grid(NamedTuple):
    """Equally spaced values, on which a function is tabulated."""

    start: float
    stop: float
    spacing: float

    def values(self) -> Array:
        return np.arange(*self)

    def place(self, value: Any) -> Array:
        """Return the position of a value in the table."""
        return (value - self.start) / self.spacing


# We tabulate phi at these values of log(t). Below them it goes like |t|^2H, and above it is level.
LOG_LAGS = Grid(-25, 19, 1 / 64)
# For a map of H, we also tabulate at these. They pass 0 and 1, to keep a spline's ends away.
_HURSTS = Grid(-16.5 / 256, 1 + 17 / 256, 1 / 256)


def profile(t: Array, hurst: Any, length: float, blur: float = 0.0) -> Array:
    """Return phi(t), from a table. `hurst` broadcasts with the lags."""
    log_lag = np.log(np.maximum(np.abs(t), 1e-300)).clip(max=LOG_LAGS.stop - 0.5)
    places = [LOG_LAGS.place(log_lag).clip(0)]
    if np.ptp(hurst) == 0:
        table = _table(np.ravel(hurst)[0].item(), length, blur)
    else:
        table = _table(None, length, blur)
        places.append(np.broadcast_to(_HURSTS.place(hurst), log_lag.shape))
    coordinates = [each.ravel() for each in places]
    logs = ndimage.map_coordinates(table, coordinates, prefilter=False, mode="mirror")
    return (t != 0) * _factor(hurst) * np.exp(2 * hurst * log_lag + logs.reshape(log_lag.shape))


def exact_profile(log_lags: Grid, hurst: float, length: float, blur: float) -> Array:
    """Return phi(t) on a grid of log(t), with no interpolation."""
    return _factor(hurst) * _integral(log_lags, np.array([hurst]), length, blur)[:, 0]


@functools.lru_cache(maxsize=32)
def _table(hurst: float | None, length: float, blur: float) -> Array:
    """Return the cubic spline of log(integral / |t|^2H), for one H or else over all of them."""
    hursts = _HURSTS.values() if hurst is None else np.array([hurst])
    logs = np.log(_integral(LOG_LAGS, hursts, length, blur))
    logs -= 2 * hursts * LOG_LAGS.values()[:, None]
    return ndimage.spline_filter(logs.squeeze(), mode="mirror")


def _factor(hurst: Any) -> Any:
    return 2 / (hurst * gamma(hurst) * special.gamma(hurst + 1))


def _integral(log_lags: Grid, hursts: Array, length: float, blur: float) -> Array:
    """Return H times the integral over log(s), as an array (lags, values of H).

    That factor keeps it smooth as H passes 0.
    """
    s = np.exp(_LOG_SPREADS)[:, None]
    weights = _STEP * hursts * s**hursts * np.exp(-s / length**2) * s / (s + blur**2)
    # Beyond either end the terms are a geometric series. With a length, the last ones are 0.
    weights[0] /= -np.expm1(-hursts * _STEP)
    weights[-1] /= -np.expm1((hursts - 1) * _STEP)
    return _dawson_terms(log_lags, blur) @ weights


@functools.lru_cache(maxsize=4)
def _dawson_terms(log_lags: Grid, blur: float) -> Array:
    """Return x D(x), for each lag and each s."""
    x = np.exp(log_lags.values())[:, None] / (2 * np.sqrt(np.exp(_LOG_SPREADS) + blur**2))
    terms = np.where(x < 1, x**2, 0.5)  # These are its limits, to within rounding.
    between = (x > 1e-8) & (x < 1e8)
    terms[between] = x[between] * special.dawsn(x[between])
    return terms
