"""A smooth orientation through scattered ones.

An angle a counts modulo pi, so we interpolate the vector (cos 2a, sin 2a), as a constant plus a
multiple of sqrt(distance^2 + c^2) for each point. With c the least distance between two points the
system is well conditioned, and close points that disagree disturb only their neighbourhood.
"""

import functools
from collections.abc import Callable

import numpy as np

from .._model import maps
from .._runtime import checks
from .._runtime.checks import Array

MAX_POINTS = 2000

_BLOCK = 2**16  # distances held at once


def through(places: Array, angle: Array) -> Callable[[Array, Array], Array]:
    """The map that has these angles at `places`, an array (points, 2) of (x, y)."""
    places, first, which = np.unique(
        places.round(9), return_index=True, return_inverse=True, axis=0
    )
    if (clash := np.abs(maps.wrap(angle - angle[first][which.ravel()])) > 1e-6).any():
        x, y = places[which.ravel()[clash][0]]
        raise ValueError(f"the point ({x:g}, {y:g}) is given twice, with different angles")
    squares = _squared_distances(places, places)
    softness = squares[squares > 0].min(initial=1)  # c^2
    system = np.pad(np.sqrt(squares + softness), (0, 1), constant_values=1)
    system[-1, -1] = 0  # the last line makes the multiples sum to 0, so the map settles far away
    vectors = np.pad([np.cos(2 * angle[first]), np.sin(2 * angle[first])], ((0, 0), (0, 1)))
    return functools.partial(_angle, places, softness, np.linalg.solve(system, vectors.T))


def _angle(places: Array, softness: float, multiples: Array, x: Array, y: Array) -> Array:
    x, y = checks.together(x=x, y=y)
    points, step = np.column_stack([x.ravel(), y.ravel()]), _BLOCK // len(places)
    vectors = np.empty_like(points)
    for k in range(0, len(points), step):
        basis = np.sqrt(_squared_distances(points[k : k + step], places) + softness)
        vectors[k : k + step] = basis @ multiples[:-1] + multiples[-1]
    return np.arctan2(vectors[:, 1], vectors[:, 0]).reshape(x.shape) / 2


def _squared_distances(a: Array, b: Array) -> Array:
    from scipy.spatial.distance import cdist  # slow to import

    return cdist(a, b, "sqeuclidean")
