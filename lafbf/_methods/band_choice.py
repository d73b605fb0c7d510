"""Lines 1 to 3 of Algorithm 1: the bands, which have rational slopes p/q for equation (12)."""

import functools
from collections import deque
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._model.cone import Cone
from .._model.maps import wrap
from .._runtime import checks
from .._runtime.checks import Array, Index


@dataclass(frozen=True)
class Bands:
    """Bands sorted by angle. Each points along (q, p), and stands for the angles in its cell."""

    p: Index
    q: Index
    angle: Array  # theta
    lower: Array  # the cell's edges; their difference is the band's width lambda
    upper: Array

    def __len__(self) -> int:
        return len(self.p)

    def __getitem__(self, which: Any) -> "Bands":
        return Bands(*(values[which] for values in vars(self).values()))

    @property
    def cost(self) -> int:
        """The samples of all their motions, for each pixel along the side of a grid."""
        return int((np.abs(self.p) + self.q).sum())

    def near(self, *cones: Cone) -> Index:
        """The numbers of the bands that these cones may reach. The others would weigh 0."""
        low, high = min(c.angle.min() for c in cones), max(c.angle.max() for c in cones)
        gap = np.abs(wrap((self.lower + self.upper - low - high) / 2))
        slack = (self.upper - self.lower + high - low) / 2
        return np.flatnonzero(gap <= slack + max(cone.reach() for cone in cones))


def checked_epsilon(epsilon: float) -> float:
    if not 1e-3 <= checks.number("epsilon", epsilon) <= np.pi / 2:
        raise ValueError(f"epsilon must lie in [0.001, pi/2], got {epsilon}")
    return float(epsilon)


def with_cells(p: Index, q: Index) -> Bands:
    """Lines 2 and 3, for pairs in order of angle. A cell reaches halfway to each neighbour."""
    angle = np.arctan2(p, q)
    around = np.concatenate([[angle[-1] - np.pi], angle, [angle[0] + np.pi]])
    edges = (around[1:] + around[:-1]) / 2
    return Bands(p, q, angle, edges[:-1], edges[1:])


@functools.lru_cache(maxsize=32)
def cheapest_slopes(epsilon: float) -> tuple[Index, Index]:
    """Line 1: the pairs (p, q) with no gap above `epsilon` that cost least, each costing |p| + q.

    That is a shortest path from the vertical round to the vertical, through the coprime pairs.
    The paper passes r too, but it scales every cost alike.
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
    candidates = deque([0])  # bands within epsilon that no later, cheaper one has overtaken
    for i in range(1, len(p)):
        while candidates[0] < earliest[i]:
            candidates.popleft()
        before[i] = candidates[0]
        total[i] += total[before[i]]
        while candidates and total[candidates[-1]] >= total[i]:
            candidates.pop()
        candidates.append(i)

    path = [len(p) - 1]
    while before[path[-1]]:
        path.append(before[path[-1]])
    path.reverse()
    return p[path], q[path]


def choose(epsilon: float) -> Bands:
    """Lines 1 to 3."""
    return with_cells(*cheapest_slopes(epsilon))
