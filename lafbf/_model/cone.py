"""The frequency cone at each pixel of a grid: equation (8).

The paper writes c for both the amplitude, in (7), and its square, in (10) and (11). They agree for
the indicator. Here a window is always the square, the power w = c^2.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._runtime.checks import Array, Shape
from . import maps, windows
from .field import Field


class Cone(NamedTuple):
    """A window with its orientation and half-width, as maps from `maps.on_grid`."""

    window: windows.Window
    angle: Array
    width: Array

    @classmethod
    def of(cls, field: Field, shape: Shape) -> "Cone":
        return cls(
            windows.resolve(field.window),
            maps.on_grid("orientation", field.orientation, shape),
            maps.on_grid("half_width", field.half_width, shape),
        )

    def reach(self) -> float:
        return self.window.reach(self.width.max())

    def powers(self, lower: Array, upper: Array) -> Array:
        """The integral of w = c^2 over each cell of angles: an array (cells, *map's shape)."""
        edges, which = np.unique(np.append(lower, upper), return_inverse=True)  # cells share edges
        t = edges[:, None, None] - self.angle
        turns = np.rint(t / np.pi)
        below = self.window.primitive(t - np.pi * turns, self.width)
        below += turns * self.window.total(self.width)
        return np.abs(below[which[len(lower) :]] - below[which[: len(lower)]])

    def apply(self, change: Callable[[Array], Array]) -> "Cone":
        return Cone(self.window, change(self.angle), change(self.width))
