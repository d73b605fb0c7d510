"""Windows: how the power w = c^2 is spread over the angle t from the orientation, modulo pi."""

import functools
from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from scipy import special

from .._runtime.checks import Array
from . import by_angle
from .by_angle import ByAngle
from .maps import wrap


class Window(ABC):
    """In each method `width` is the half-width: a number, or an array that broadcasts with t."""

    @abstractmethod
    def power(self, t: Array, width: Any) -> Array:
        """w(t)."""

    @abstractmethod
    def primitive(self, t: Array, width: Any) -> Array:
        """The integral of w up to t, plus a constant, for |t| <= pi / 2."""

    @abstractmethod
    def breaks(self, width: Array) -> Array:
        """Angles, along a last axis, that cut w into pieces easy to integrate."""

    def kinks(self, width: Array) -> Array:
        """Those of the breaks where w may not be smooth."""
        return self.breaks(width)

    def reach(self, width: float) -> float:
        """The angle beyond which `primitive` finds no power."""
        return np.pi / 2

    def total(self, width: Any) -> Any:
        """The integral of w over a period."""
        return 2 * width


class Indicator(Window):
    """Equation (5): power 1 within the half-width."""

    def power(self, t: Array, width: Any) -> Array:
        return (np.abs(wrap(t)) <= width).astype(float)

    def primitive(self, t: Array, width: Any) -> Array:
        return np.clip(t, -width, width)

    def breaks(self, width: Array) -> Array:
        return width[..., None] * [-1, 1]

    def reach(self, width: float) -> float:
        return width


class Gaussian(Window):
    """The wrapped Gaussian with the indicator's mass, 2 width, and variance, width^2 / 3."""

    # Bands stop at 5 standard deviations; the 6e-7 of the power beyond is shared among them.
    _CUT = 5.0
    _STEPS = 4096

    def power(self, t: Array, width: Any) -> Array:
        sigma, t = width / np.sqrt(3), wrap(t)
        copies = (np.exp(-0.5 * ((t + shift) / sigma) ** 2) for shift in _shifts(9 * np.max(sigma)))
        return np.sqrt(6 / np.pi) * sum(copies)

    def primitive(self, t: Array, width: Any) -> Array:
        scale, shifts = np.sqrt(3) / width, _shifts(self.reach(np.max(width)))
        return width * functools.reduce(np.add, (self._share((t + s) * scale) for s in shifts))

    def breaks(self, width: Array) -> Array:
        return width[..., None] / np.sqrt(3) * [-9, -4, 0, 4, 9]

    def kinks(self, width: Array) -> Array:
        return np.empty((*width.shape, 0))

    def reach(self, width: float) -> float:
        return self._CUT * width / np.sqrt(3)

    def _share(self, z: Array) -> Array:
        """The cut normal law's distribution function, from -1 to 1. It overwrites `z`.

        A table of line segments is four times faster than the error function, and within 4e-7.
        """
        intercept, slope = self._table
        z *= self._STEPS / (2 * self._CUT)
        z += self._STEPS / 2 + 1
        segment = z.astype(np.intp)
        z *= slope.take(segment, mode="clip")
        z += intercept.take(segment, mode="clip")
        return z

    @functools.cached_property
    def _table(self) -> tuple[Array, Array]:
        """Each segment's intercept and slope. The first and last are flat."""
        values = special.erf(np.linspace(-self._CUT, self._CUT, self._STEPS + 1) / np.sqrt(2))
        values = np.pad(values / values[-1], 1, "edge")
        slope = np.diff(values)
        return values[:-1] - slope * np.arange(len(slope)), slope


class Custom(Window):
    """A user's own power. The half-width plays no part."""

    def __init__(self, source: ByAngle) -> None:
        self._source = source
        self._breaks = by_angle.breaks("window", source)

    def power(self, t: Array, width: Any) -> Array:
        return by_angle.values("window", self._source, t)

    def primitive(self, t: Array, width: Any) -> Array:
        return np.interp(t, *self._table)

    def breaks(self, width: Array) -> Array:
        return np.broadcast_to(self._breaks, (*width.shape, len(self._breaks)))

    def total(self, width: Any) -> Any:
        return self._table[1][-1]

    @functools.cached_property
    def _table(self) -> tuple[Array, Array]:
        """The primitive by Gauss's two-point rule, on steps that no break falls inside."""
        nodes = np.union1d(
            np.linspace(self._breaks[:-1], self._breaks[1:], 33),
            np.linspace(-np.pi / 2, np.pi / 2, 4097),
        )
        steps = np.diff(nodes)
        points = nodes[:-1] + steps * (1 + np.array([[-1], [1]]) / np.sqrt(3)) / 2
        return nodes, np.append(0, np.cumsum(steps * self.power(points, None).mean(axis=0)))


NAMED: dict[str, Window] = {"gaussian": Gaussian(), "indicator": Indicator()}


def resolve(window: str | ByAngle) -> Window:
    return Custom(window) if isinstance(window, ByAngle) else NAMED[window]


def _shifts(reach: float) -> list[float]:
    """The multiples of pi whose copy of a window comes within pi/2 of 0."""
    most = int(reach / np.pi + 0.5)
    return [np.pi * k for k in range(-most, most + 1)]
