"""A smooth orientation through scattered ones.

An angle a counts modulo pi, so we interpolate the vector (cos 2a, sin 2a), as a constant plus a
multiple of sqrt(distance^2 + c^2) for each point. With c the least distance between two points the
system is well conditioned, and close points that disagree disturb only their neighbourhood.
"""

from typing import Any

import numpy as np

from .._model import maps
from .._runtime import blas, checks
from .._runtime.checks import Array

MAX_POINTS = 2000


class Through:
    """The map that has these angles at `places`, an array (points, 2) of (x, y)."""

    def __init__(self, places: Array, angle: Array) -> None:
        from scipy.interpolate import RBFInterpolator  # slow to import
        from scipy.spatial.distance import pdist

        self._given = places, angle
        places, first, which = np.unique(places.round(9), True, True, axis=0)
        if (clash := np.abs(maps.wrap(angle - angle[first][which.ravel()])) > 1e-6).any():
            x, y = places[which.ravel()[clash][0]]
            raise ValueError(f"the point ({x:g}, {y:g}) is given twice, with different angles")
        vectors, c = np.exp(2j * angle[first]), pdist(places).min(initial=1)
        with blas.one_thread():
            self._vector = RBFInterpolator(places, vectors, kernel="multiquadric", epsilon=1 / c)

    def __call__(self, x: Array, y: Array) -> Array:
        x, y = checks.together(x=x, y=y)
        with blas.one_thread():
            vectors = self._vector(np.column_stack([x.ravel(), y.ravel()]))
        return np.angle(vectors).reshape(x.shape) / 2

    def __reduce__(self) -> tuple[Any, ...]:
        """A pickle holds the points, and nothing that depends on SciPy's version."""
        return Through, self._given


def _angle(places: Array, square: float, multiples: Array, x: Array, y: Array) -> Array:
    """Pickles of commit 708100b name this, and hold c^2 and the multiples."""
    basis = np.sqrt(np.sum((places[:, None] - places) ** 2, axis=2) + square)
    cosine, sine = (basis @ multiples[:-1] + multiples[-1]).T
    return Through(places, np.arctan2(sine, cosine) / 2)(x, y)
