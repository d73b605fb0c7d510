"""The choice of bands: directions of rational slope p/q, equation (12)."""

import functools
from collections import deque
from dataclasses import dataclass

import numpy as np

from .. import _checks
from .._checks import Array, Index
from .._model.maps import wrap


@dataclass(frozen=True)
class Bands:
    """Bands sorted by angle. Band i points along (q, p) and stands for edges[i] to edges[i + 1]."""

    p: Index
    q: Index
    angle: Array
    edges: Array

    @functools.cached_property
    def middles(self) -> Array:
        return (self.edges[1:] + self.edges[:-1]) / 2

    @functools.cached_property
    def radii(self) -> Array:
        return np.diff(self.edges) / 2

    def near(self, low: float, high: float, reach: float) -> Index:
        """The bands whose cell comes within `reach` of an orientation from `low` to `high`."""
        distance = np.abs(wrap(self.middles - (low + high) / 2))
        return np.flatnonzero(distance <= self.radii + (high - low) / 2 + reach)


def checked_epsilon(epsilon: float) -> float:
    if not 1e-3 <= _checks.number("epsilon", epsilon) <= np.pi / 2:
        raise ValueError(f"epsilon must lie in [0.001, pi/2], got {epsilon}")
    return float(epsilon)


@functools.lru_cache(maxsize=32)
def choose(epsilon: float) -> Bands:
    """The bands with no gap above `epsilon` that cost least, band (p, q) costing |p| + q.

    That is a shortest path from the vertical round to the vertical, through the coprime pairs.
    """
    # The dearest band needed is the first beside an axis, which costs about 1 / epsilon.
    most = int(1.25 / epsilon) + 4
    p, q = (axis.ravel() for axis in np.mgrid[-most : most + 1, : most + 1])
    keep = (np.abs(p) + q <= most) & (np.gcd(p, q) == 1)
    order = np.argsort(np.arctan2(p[keep], q[keep]))
    p, q = p[keep][order], q[keep][order]
    angle = np.arctan2(p, q)

    earliest = np.searchsorted(angle, angle - epsilon).tolist()
    total = ((np.abs(p) + q) * len(p) + 1).tolist()  # the 1 breaks ties towards fewer bands
    before = [0] * len(p)
    rivals = deque([0])  # the bands within epsilon that no later, cheaper one has overtaken
    for i in range(1, len(p)):
        while rivals[0] < earliest[i]:
            rivals.popleft()
        before[i] = rivals[0]
        total[i] += total[before[i]]
        while rivals and total[rivals[-1]] >= total[i]:
            rivals.pop()
        rivals.append(i)

    path = [len(p) - 1]
    while before[path[-1]]:
        path.append(before[path[-1]])
    path.reverse()
    angle = angle[path]
    around = np.concatenate([[angle[-1] - np.pi], angle, [angle[0] + np.pi]])
    return Bands(p[path], q[path], angle, (around[1:] + around[:-1]) / 2)


def rough_size(epsilon: float) -> tuple[float, float]:
    """Estimates of the number of bands and of their total cost, without choosing them."""
    return 4 / epsilon, 10 / epsilon**1.5
