"""The radial law with a correlation length l, (|xi|^2 + 1 / l^2)^(-H-1).

Well above the frequency 1 / l it is the paper's power law, and the finest detail is too. Below
it the power levels off, so the variance is finite. With the full window, the field is Matérn's.
A band is stationary. Its profile phi(t) starts as |t|^2H, rises a little above the sill
l^2H / (H gamma(H)), and returns to that sill.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from ..._core.covariance import gamma
from ..._core.fbm import Noise, Slope
from ..._core.radial import RadialLaw
from ..._utils.checks import Array
from .cones import over_cone
from .paths import stationary_paths
from .profile import profile


@dataclass(frozen=True)
class WithLength(RadialLaw):
    """The law for a length in units of the image's longer side."""

    length: float

    IS_SELF_SIMILAR = False

    def radius(self, frequency: Any, unit: Any) -> Any:
        return np.sqrt(frequency**2 + (unit / self.length) ** 2)

    def profile(self, t: Array, hurst: Any) -> Array:
        return self.length ** (2 * hurst) * profile(t / self.length, hurst, length=1)

    def over_cone(
        self, size: Array, angle: Array, hurst: float, window: str, width: float
    ) -> Array:
        at_length_one = over_cone(size / self.length, angle, window, width, (hurst, 1, 0))
        return self.length ** (2 * hurst) * at_length_one

    def mean_profile(self, size: Any, hurst: Any) -> Array:
        x = np.maximum(size / self.length, 1e-100)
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
