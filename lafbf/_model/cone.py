"""The frequency cone at each pixel of a grid."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._checks import Array, Shape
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

    def powers(self, middles: Array, radii: Array) -> Array:
        """The integral of the window over each cell of angles: an array (cells, rows, columns)."""
        width = self.width.item() if self.width.size == 1 else self.width
        middle, radius = maps.wrap(middles[:, None, None] - self.angle), radii[:, None, None]
        above = self.window.primitive(middle + radius, width)
        return np.abs(above - self.window.primitive(middle - radius, width))

    def apply(self, change: Callable[[Array], Array]) -> "Cone":
        return Cone(self.window, change(self.angle), change(self.width))

    def halfway(self, axis: int) -> "Cone":
        """The cone between each pixel and the next along `axis`."""
        angle = maps.halfway(self.angle, axis, angles=True)
        return Cone(self.window, angle, maps.halfway(self.width, axis))
