"""The frequency cone at each pixel of a grid."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from . import _maps, _windows
from ._checks import Array, Shape
from ._field import Field


class Cone(NamedTuple):
    """A window with its orientation and half-width, as maps from `_maps.on_grid`."""

    window: _windows.Window
    angle: Array
    width: Array

    @classmethod
    def of(cls, field: Field, shape: Shape) -> "Cone":
        return cls(
            _windows.resolve(field.window),
            _maps.on_grid("orientation", field.orientation, shape),
            _maps.on_grid("half_width", field.half_width, shape),
        )

    def reach(self) -> float:
        return self.window.reach(self.width.max())

    def powers(self, middles: Array, radii: Array) -> Array:
        """The integral of the window over each cell of angles: an array (cells, rows, columns)."""
        width = self.width.item() if self.width.size == 1 else self.width
        middle, radius = _maps.wrap(middles[:, None, None] - self.angle), radii[:, None, None]
        above = self.window.primitive(middle + radius, width)
        return np.abs(above - self.window.primitive(middle - radius, width))

    def apply(self, change: Callable[[Array], Array]) -> "Cone":
        return Cone(self.window, change(self.angle), change(self.width))

    def halfway(self, axis: int) -> "Cone":
        """The cone between each pixel and the next along `axis`."""
        angle = _maps.halfway(self.angle, axis, angles=True)
        return Cone(self.window, angle, _maps.halfway(self.width, axis))
