"""The radial factor of the spectral density, which in the paper is a power law: equation (7).

The spectral density is a window, which depends on the angle of the frequency xi, times a *radial
law*, which depends on |xi|. A band of Algorithm 1 is a path B whose semi-variogram is the law's
*profile* phi(t). For the paper's law, phi(t) = |t|^2H, and B is fractional Brownian motion.

The methods get all such quantities from the law, and the few that need self-similarity ask for it.
The law that we add, which has a correlation length, is outside the core.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np
from scipy import special

from .._utils.checks import Array
from .fbm import Noise, Slope


class RadialLaw(ABC):
    """How the power depends on |xi|. Each `hurst` broadcasts with the other arguments."""

    IS_SELF_SIMILAR: ClassVar[bool]

    @abstractmethod
    def radius(self, frequency: Any, unit: Any) -> Any:
        """Return the R that makes the law R^(-2H-2). Both are in radians per `unit` of length."""

    @abstractmethod
    def profile(self, t: Array, hurst: Any) -> Array:
        """Return phi(t) = E (B(s + t) - B(s))^2 / 2."""

    @abstractmethod
    def mean_profile(self, length: Any, hurst: Any) -> Array:
        """Return the mean of phi(h.u) over the directions u, for a lag h of this length."""

    @abstractmethod
    def half_variance(self, profile: Array, hurst: Any) -> Any:
        """Return E B(t)^2 / 2, given phi(t)."""

    @abstractmethod
    def sill(self, diameter: float, hurst: Any) -> Any:
        """Return a C such that C - phi is a covariance on an interval of this length."""

    @abstractmethod
    def offset(self, at_origin: Array) -> Any:
        """Return the value to subtract from a field: X(0) for the power law, and otherwise 0."""

    @abstractmethod
    def level_variance(self, frequency: Any, hurst: Any) -> Any:
        """Return the variance of the constant that stands for all that is below a frequency.

        It is for a window whose total power is 1.
        """

    @abstractmethod
    def paths(
        self, noise: Noise, slopes: list[Slope], half: int, hursts: list[float], r: int
    ) -> Any:
        """Return B, up to its `offset`, as an array (slopes, count, at least half + 1 steps).

        A step is 1 / (r |(p, q)|) long, and the values are divided by step^H: equation (12).
        """


class PowerLaw(RadialLaw):
    """The paper's law, |xi|^(-2H-2). Its variance is infinite, so a field is tied to 0 at 0."""

    IS_SELF_SIMILAR = True

    def radius(self, frequency: Any, unit: Any) -> Any:
        return frequency

    def profile(self, t: Array, hurst: Any) -> Array:
        return np.abs(t) ** (2 * hurst)

    def mean_profile(self, length: Any, hurst: Any) -> Array:
        mean_cosine = special.gamma(hurst + 0.5) / (np.sqrt(np.pi) * special.gamma(hurst + 1))
        return mean_cosine * length ** (2 * hurst)

    def half_variance(self, profile: Array, hurst: Any) -> Any:
        return profile  # since B(0) = 0

    def sill(self, diameter: float, hurst: Any) -> Any:
        least = special.gamma(0.5 + hurst) * special.gamma(1 - hurst) / np.sqrt(np.pi)
        return 2 * least * (diameter / 2) ** (2 * hurst)  # We double it, for a margin.

    def offset(self, at_origin: Array) -> Any:
        return at_origin.copy()

    def level_variance(self, frequency: Any, hurst: Any) -> Any:
        return 0.0  # The offset would remove any constant.

    def paths(
        self, noise: Noise, slopes: list[Slope], half: int, hursts: list[float], r: int
    ) -> Any:
        return noise.paths(slopes, half, hursts)  # By self-similarity, r does not matter.


POWER_LAW = PowerLaw()

# Other laws, by the parameter of `Field` that asks for them. Their own modules fill this in.
LAWS: dict[str, Callable[[Any], RadialLaw]] = {}
