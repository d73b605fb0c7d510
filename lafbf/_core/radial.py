"""The radial factor of the spectral density, which in the paper is a power law: equation (7).

The spectral density is a window, which depends on the angle of the frequency xi, times a *radial
law*, which depends on |xi|. A band of Algorithm 1 is a path B whose semi-variogram is the law's
*profile* phi(t). For the paper's law, phi(t) = |t|^2H, and B is fractional Brownian motion.

The methods get all such quantities from the law, and the few that need self-similarity ask for it.
The law that we add, which has a correlation length, is outside the core.
"""

import pkgutil
from abc import ABC, abstractmethod
from typing import Any, ClassVar

import numpy as np
from numpy.polynomial import chebyshev
from scipy import special

from .._utils import maps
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
    def over_cone(
        self, size: Array, angle: Array, hurst: float, window: str, width: float
    ) -> Array:
        """Integrate w phi(h.u) over the directions u, for one of the paper's two windows w.

        The lag h has this size, and makes this angle with the stripes.
        """

    @abstractmethod
    def mean_profile(self, size: Any, hurst: Any) -> Array:
        """Return the mean of phi(h.u) over the directions u, for a lag h of this size."""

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

    def over_cone(
        self, size: Array, angle: Array, hurst: float, window: str, width: float
    ) -> Array:
        return size ** (2 * hurst) * CLOSED_FORMS[window](angle, hurst, width)

    def mean_profile(self, size: Any, hurst: Any) -> Array:
        mean_cosine = special.gamma(hurst + 0.5) / (np.sqrt(np.pi) * special.gamma(hurst + 1))
        return mean_cosine * size ** (2 * hurst)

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


def with_length(length: float) -> RadialLaw:
    """Return the law that we add. This is the one place where the core names it."""
    return pkgutil.resolve_name("lafbf._simulation.length.law:WithLength")(length)


# The integral of the power law's profile over a window, in closed form


def _indicator_integral(angle: Array, hurst: float, width: float) -> Array:
    """Integrate |sin|^2H from angle - width to angle + width, by the incomplete beta function."""
    quarter = special.beta(hurst + 0.5, 0.5) / 2  # the integral from 0 to pi/2

    def antiderivative(t: Array) -> Array:
        rest = maps.wrap(t)
        low = np.abs(rest) < np.pi / 4  # We take the form whose argument is far from 1.
        part = special.betainc(
            np.where(low, hurst + 0.5, 0.5),
            np.where(low, 0.5, hurst + 0.5),
            np.where(low, np.sin(rest), np.cos(rest)) ** 2,
        )
        return quarter * (2 * np.rint(t / np.pi) + np.sign(rest) * np.where(low, part, 1 - part))

    return antiderivative(angle + width) - antiderivative(angle - width)


def _gaussian_integral(angle: Array, hurst: float, width: float) -> Array:
    """Convolve |sin|^2H with the Gaussian window, which damps each term of its cosine series."""
    k = np.arange(1, int(8 / width) + 2)  # From k = 8 / width, the damping is below 1e-18.
    mean = special.gamma(2 * hurst + 1) / (4**hurst * special.gamma(hurst + 1) ** 2)
    terms = 2 * np.cumprod((k - 1 - hurst) / (k + hurst)) * np.exp(-2 * (k * width) ** 2 / 3)
    return 2 * width * mean * chebyshev.chebval(np.cos(2 * angle), np.append(1, terms))


# A window that is not listed here is integrated numerically.
CLOSED_FORMS: dict[Any, Any] = {"indicator": _indicator_integral, "gaussian": _gaussian_integral}
