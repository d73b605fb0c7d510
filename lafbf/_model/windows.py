"""Windows: how the power w = c^2 is spread over the angle t from the orientation, modulo pi."""

import functools
from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from scipy import special

from .._checks import Array
from . import by_angle
from .by_angle import ByAngle
from .maps import wrap

_SPAN = 3 * np.pi / 4  # the farthest edge of a cell: pi/2 to its middle, and half the widest cell


class Window(ABC):
    """In each method `width` is the half-width: a number, or an array that broadcasts with t."""

    @abstractmethod
    def power(self, t: Array, width: Any) -> Array:
        """w(t)."""

    @abstractmethod
    def primitive(self, t: Array, width: Any) -> Array:
        """The integral of w up to t, plus a constant, for |t| <= 3 pi / 4."""

    @abstractmethod
    def breaks(self, width: Array) -> Array:
        """Angles, along a last axis, that cut w into pieces easy to integrate."""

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
        copies = (np.clip(t + shift, -width, width) for shift in _shifts(np.max(width)))
        return functools.reduce(np.add, copies)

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
        if isinstance(width, np.ndarray):
            return self._exact(t, width)
        # The inner loop of a varying orientation. A table of line segments is four times faster
        # than the error function, and within 2e-7 of the total power.
        density, intercept, slope = self._table(width)
        position = t * density
        position += self._STEPS / 2 + 1
        index = position.astype(np.intp)
        position *= slope.take(index, mode="clip")
        position += intercept.take(index, mode="clip")
        return position

    def breaks(self, width: Array) -> Array:
        return width[..., None] / np.sqrt(3) * [-9, -4, 0, 4, 9]

    def reach(self, width: float) -> float:
        return self._CUT * width / np.sqrt(3)

    @classmethod
    def _exact(cls, t: Array, width: Any) -> Array:
        sigma = width / np.sqrt(3)
        shifts = _shifts(cls._CUT * np.max(sigma))
        copies = (special.ndtr(np.clip((t + s) / sigma, -cls._CUT, cls._CUT)) - 0.5 for s in shifts)
        return width / (special.ndtr(cls._CUT) - 0.5) * sum(copies)

    @classmethod
    @functools.lru_cache(maxsize=16)
    def _table(cls, width: float) -> tuple[float, Array, Array]:
        """Segments per radian, and each one's intercept and slope. The first and last are flat."""
        reach = cls().reach(width)
        end = reach if len(_shifts(reach)) == 1 else _SPAN
        values = np.pad(cls._exact(np.linspace(-end, end, cls._STEPS + 1), width), 1, "edge")
        slope = np.diff(values)
        return cls._STEPS / (2 * end), values[:-1] - slope * np.arange(len(slope)), slope


class Custom(Window):
    """A user's own power. The half-width plays no part."""

    def __init__(self, source: ByAngle) -> None:
        self._source = source
        self._breaks = by_angle.breaks("window", source)

    def power(self, t: Array, width: Any) -> Array:
        return by_angle.values("window", self._source, t)

    def primitive(self, t: Array, width: Any) -> Array:
        return np.interp(wrap(t), *self._table) + np.rint(t / np.pi) * self.total(width)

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
    """The multiples of pi whose copy of a window comes within _SPAN of 0."""
    most = int((reach + _SPAN) / np.pi)
    return [np.pi * k for k in range(-most, most + 1)]
