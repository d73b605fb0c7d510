"""The radial law with a correlation length l, (|xi|^2 + 1 / l^2)^(-H-1).

Well above the frequency 1 / l it is the paper's power law, so the fine detail is unchanged. Below
it the power levels off, so the variance is finite. With the full window, the field is Matérn's.
A band is stationary, and its profile

    phi(t) = (2 / gamma(H)) * integral from 0 of (1 - cos(rho t)) rho (rho^2 + 1 / l^2)^(-H-1) d rho

starts as |t|^2H, rises a little above the sill l^2H / (H gamma(H)), and returns to that sill.
"""

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import ndimage, special

from ..._core.covariance import gamma
from ..._core.fbm import Noise, Slope
from ..._core.radial import LAWS, RadialLaw
from ..._utils.checks import Array
from .paths import stationary_paths

# We tabulate phi at these values of log(t / l). Beyond them it is |t|^2H, or else the sill.
_SPACING = 1 / 64
_LOG_LAGS = np.arange(-25, 15, _SPACING)
# These are the values of log(s) in the trapezoid rule of `_table`, which is good to 1e-11.
_STEP = 0.25
_LOG_SPREADS = np.arange(-76, 4, _STEP)


@dataclass(frozen=True)
class WithLength(RadialLaw):
    """The law for a length in units of the image's longer side."""

    length: float

    IS_SELF_SIMILAR = False

    def radius(self, frequency: Any, unit: Any) -> Any:
        return np.sqrt(frequency**2 + (unit / self.length) ** 2)

    def profile(self, t: Array, hurst: Any) -> Array:
        hurst = np.asarray(hurst)
        log_lag = np.log(np.maximum(np.abs(t) / self.length, 1e-300)).clip(max=_LOG_LAGS[-32])
        place = (log_lag - _LOG_LAGS[0]).clip(0) / _SPACING
        log_ratio = np.empty(t.shape)
        for each in np.unique(hurst).tolist():
            own = np.broadcast_to(hurst == each, t.shape)
            log_ratio[own] = ndimage.map_coordinates(
                _table(each), [place[own]], prefilter=False, mode="mirror"
            )
        return (t != 0) * np.exp(2 * hurst * (log_lag + np.log(self.length)) + log_ratio)

    def mean_profile(self, length: Any, hurst: Any) -> Array:
        x = np.maximum(length / self.length, 1e-100)
        correlation = 2 * (x / 2) ** hurst * special.kv(hurst, x) / special.gamma(hurst)  # Matérn's
        return self._variance(hurst) * (1 - correlation)

    def half_variance(self, profile: Array, hurst: Any) -> Any:
        return self._variance(hurst) / 2

    def sill(self, diameter: float, hurst: Any) -> Any:
        return self._variance(hurst)

    def offset(self, at_origin: Array) -> Any:
        return 0.0

    def level_variance(self, frequency: Any, hurst: Any) -> Any:
        fraction = 1 - (1 + (frequency * self.length) ** 2) ** -hurst
        return fraction * gamma(hurst) * self._variance(hurst)

    def paths(
        self, noise: Noise, slopes: list[Slope], half: int, hursts: list[float], r: int
    ) -> Any:
        return stationary_paths(self, noise, slopes, half, hursts, r)

    def _variance(self, hurst: Any) -> Any:
        """Return the variance of a band's path."""
        return self.length ** (2 * hurst) / (hurst * gamma(hurst))


LAWS["correlation_length"] = WithLength


@functools.lru_cache(maxsize=32)
def _table(hurst: float) -> Array:
    """Return the cubic spline of log(phi(t) / |t|^2H), for a length of 1.

    The law is a mixture of Gaussians exp(-s rho^2), with the weights s^H exp(-s) / G(H + 1), for
    the gamma function G. The integral of each over rho is x D(x) / s, where x = t / (2 sqrt(s)) and
    D is Dawson's function. That leaves an integral over log(s), which is smooth and positive.
    """
    weights = np.exp(hurst * _LOG_SPREADS - np.exp(_LOG_SPREADS))
    # For any smaller s, x D(x) is 1/2, and the weights are a geometric series.
    rest = weights[0] / np.expm1(hurst * _STEP) / 2
    integral = _STEP * (np.einsum("ts,s->t", _dawson_terms(), weights) + rest)
    profile = 2 * integral / (gamma(hurst) * special.gamma(hurst + 1))
    return ndimage.spline_filter1d(np.log(profile) - 2 * hurst * _LOG_LAGS, mode="mirror")


@functools.cache
def _dawson_terms() -> Array:
    """Return x D(x) for each lag and each s. Both are on one grid, so this is a strided view."""
    stride = round(_STEP / 2 / _SPACING)
    reach = stride * (len(_LOG_SPREADS) - 1)
    least = _LOG_LAGS[0] - _LOG_SPREADS[-1] / 2 - np.log(2)
    x = np.exp(least + _SPACING * np.arange(len(_LOG_LAGS) + reach))
    return np.lib.stride_tricks.sliding_window_view(x * special.dawsn(x), reach + 1)[:, ::-stride]
