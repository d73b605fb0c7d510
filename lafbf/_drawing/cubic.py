"""Local cubic interpolation between evenly spaced levels."""

import functools
import operator

import numpy as np

from .._checks import Array, Index


class Stencil:
    """For each position, from 0 to levels - 1: the four nearest levels and Lagrange's weights.

    If `periodic`, level number `levels` is level 0 again.
    """

    def __init__(self, position: Array, levels: int, periodic: bool = False) -> None:
        self._levels, self._points = levels, min(4, levels)
        first = np.floor(position) - (self._points - 1) // 2
        if not periodic:
            first = np.clip(first, 0, levels - self._points)
        self._first, self._offset = first.astype(np.intp), position - first

    def indices(self) -> list[Index]:
        return [(self._first + rank) % self._levels for rank in range(self._points)]

    def share(self, level: int) -> Array:
        """The weight of one level at each position: 0 where it is not among the nearest."""
        share, ranks = np.zeros_like(self._offset), (level - self._first) % self._levels
        for rank in range(self._points):
            here = ranks == rank
            share[here] = self._weight(rank, self._offset[here])
        return share

    def interpolate(self, values: Array) -> Array:
        """From (..., levels, columns) to (..., positions, columns)."""
        terms = (
            values.take(index, axis=-2) * self._weight(rank, self._offset)[:, None]
            for rank, index in enumerate(self.indices())
        )
        return functools.reduce(operator.iadd, terms)

    def _weight(self, rank: int, offset: Array) -> Array:
        factors = ((offset - k) / (rank - k) for k in range(self._points) if k != rank)
        return functools.reduce(operator.mul, factors)
