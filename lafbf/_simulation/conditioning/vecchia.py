"""Vecchia's (1988) approximation: each point is kriged from a few of the points before it.

A point less its kriging is its *innovation*. If each point were kriged from all those before it,
the innovations would be independent. In a random order the early points cover the long lags, so a
few neighbours are nearly as good. The points are numbered here in that order.
"""

import itertools
from collections.abc import Callable
from typing import Any

import numpy as np

from ..._core.field import Field, has_half_width
from ..._utils import parallel
from ..._utils.checks import Array, Index

# Given some points, this returns an array (points, neighbours) of the neighbours of each, and an
# array (points, neighbours, neighbours) of the covariance of the increments from it to them.
LocalSystems = Callable[[Index], tuple[Index, Array]]

SINGULAR = (
    "the known pixels' covariance is singular to within rounding: widen half_width, lower hurst, "
    "or allow some noise"
)

_POINTS_AT_ONCE = 256


def shrink_along(field: Field) -> float:
    """Return the factor on distances along the stripes that makes a field nearly isotropic."""
    # From a half-width of 0.7, the field is nearly enough isotropic for plain distance to do.
    return min(1.0, field.half_width / 0.7) if has_half_width(field) else 1.0


def growing_groups(start: int, stop: int) -> list[range]:
    """Cut a range of points into groups, each a tenth of all those before it.

    The points of a group share one search tree, and so each sees only 90% of its predecessors.
    """
    number = stop - start
    sizes = np.geomspace(1, max(1, number), 2 + int(10 * np.log(max(1, number)))).round()
    edges = np.unique(np.append(0, sizes.clip(0, number)).astype(int)) + start
    return [range(*pair) for pair in itertools.pairwise(edges)]


def _weights(covariance: Array) -> tuple[Array, Array]:
    """Return the weights that sum to 1 and leave the least variance, and 1 over that variance."""
    try:
        weights = np.linalg.solve(covariance, np.ones((1, covariance.shape[1], 1)))[..., 0]
    except np.linalg.LinAlgError:
        raise ValueError(SINGULAR) from None
    precision = weights.sum(axis=1, keepdims=True)
    if not np.all(precision > 0):
        raise ValueError(SINGULAR)
    return weights / precision, precision


def innovations(
    groups: list[range], total: int, systems_before: Callable[[int], LocalSystems]
) -> tuple[Any, Array]:
    """Return the sparse matrix that gives the innovations of the groups, and their precisions.

    `systems_before(start)` sets up the search for neighbours among the points before `start`.
    """
    from scipy import sparse  # It is slow to import.

    def krige(group: range) -> list[tuple[Any, Array]]:
        systems = systems_before(group.start)
        blocks = []
        for block in parallel.slices(len(group), _POINTS_AT_ONCE):
            own = np.array(group[block])
            near, covariance = systems(own)
            weights, precision = _weights(covariance)
            entries = np.hstack([-weights, np.ones_like(precision)])
            columns = np.column_stack([near, own]).astype(np.int32)
            starts = np.arange(0, entries.size + 1, entries.shape[1], dtype=np.int32)
            rows = sparse.csr_array((entries.ravel(), columns.ravel(), starts), (len(own), total))
            blocks.append((rows, precision[:, 0]))
        return blocks

    if not any(groups):
        return sparse.csr_array((0, total)), np.empty(0)
    rows, precisions = zip(*itertools.chain(*parallel.map(krige, groups)), strict=True)
    return sparse.vstack(rows, "csr"), np.concatenate(precisions)
