"""Lines 1 to 4 of Algorithm 1: bands with rational slopes p/q, and an fBm path on each."""

import functools
import itertools
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._utils import checks, maps, parallel
from .._utils.checks import Array, Index, Shape
from .fbm import Noise, Slope, half_period
from .field import Cone
from .radial import RadialLaw

_FFT_BATCH = 2**19  # steps in one FFT call: enough to pay for the call, few enough for the cache


@dataclass(frozen=True)
class Bands:
    """Bands sorted by angle. Each points along (q, p), and stands for the angles in its cell."""

    p: Index
    q: Index
    angle: Array  # theta
    lower: Array  # the edges of the cell, whose difference is the band's width lambda
    upper: Array

    def __len__(self) -> int:
        return len(self.p)

    def __getitem__(self, which: Any) -> "Bands":
        return Bands(*(values[which] for values in vars(self).values()))

    @property
    def cost(self) -> int:
        """The number of steps in all their paths, for each pixel along the side of a grid."""
        return int((np.abs(self.p) + self.q).sum())

    def slopes(self, which: list[int]) -> list[Slope]:
        return list(zip(self.p[which].tolist(), self.q[which].tolist(), strict=True))

    def near(self, *cones: Cone) -> Index:
        """Return the numbers of the bands that these cones may reach. The others weigh 0."""
        low = min(cone.angle.min() for cone in cones)
        high = max(cone.angle.max() for cone in cones)
        gap = np.abs(maps.wrap((self.lower + self.upper - low - high) / 2))
        slack = (self.upper - self.lower + high - low) / 2
        return np.flatnonzero(gap <= slack + max(cone.support() for cone in cones))


def checked_epsilon(epsilon: float) -> float:
    if not 1e-3 <= checks.number("epsilon", epsilon) <= np.pi / 2:
        raise ValueError(f"epsilon must lie in [0.001, pi/2], got {epsilon}")
    return float(epsilon)


@functools.lru_cache(maxsize=32)
def cheapest_slopes(epsilon: float) -> tuple[Index, Index]:
    """Line 1: choose pairs (p, q) with no gap above `epsilon`, at the least total cost |p| + q.

    That is a shortest path through the coprime pairs, from the vertical round to the vertical. The
    paper passes the grid size r too, but r scales every cost alike.
    """
    # The most expensive band needed is the first beside an axis, which costs about 1 / epsilon.
    # We admit candidates that cost a little more.
    most = int(1.25 / epsilon) + 4
    p, q = (axis.ravel() for axis in np.mgrid[-most : most + 1, : most + 1])
    kept = np.flatnonzero((np.abs(p) + q <= most) & (np.gcd(p, q) == 1))
    by_angle = kept[np.argsort(np.arctan2(p[kept], q[kept]))]
    p = p[by_angle]
    q = q[by_angle]
    angle = np.arctan2(p, q)

    # Dynamic programming: total[i] becomes the cost of the cheapest path that ends on band i.
    earliest = np.searchsorted(angle, angle - epsilon).tolist()
    total = ((np.abs(p) + q) * len(p) + 1).tolist()  # The 1 breaks ties towards fewer bands.
    before = [0] * len(p)
    candidates = deque([0])  # the possible predecessors within epsilon, cheapest first
    for i in range(1, len(p)):
        while candidates[0] < earliest[i]:
            candidates.popleft()
        before[i] = candidates[0]
        total[i] += total[before[i]]
        while candidates and total[candidates[-1]] >= total[i]:
            candidates.pop()
        candidates.append(i)

    chosen = [len(p) - 1]
    while before[chosen[-1]]:
        chosen.append(before[chosen[-1]])
    chosen.reverse()
    return p[chosen], q[chosen]


def bands_from_slopes(p: Index, q: Index) -> Bands:
    """Lines 2 and 3: give each slope its angle, and a cell that ends halfway to each neighbour."""
    angle = np.arctan2(p, q)
    around = np.concatenate([[angle[-1] - np.pi], angle, [angle[0] + np.pi]])
    edges = (around[1:] + around[:-1]) / 2
    return Bands(p, q, angle, edges[:-1], edges[1:])


def choose_bands(epsilon: float, *cones: Cone) -> Bands:
    """Lines 1 to 3: return the bands that these cones need or, with no cone, all of them."""
    bands = bands_from_slopes(*cheapest_slopes(epsilon))
    return bands[bands.near(*cones)] if cones else bands


class Paths(NamedTuple):
    """A path B_i for each band, laid end to end in one array.

    In realisation m, pixel (k1, k2) sees ``values[m, origin[i] + k1 q_i + k2 p_i]``. When p < 0 the
    paper's index k1 q + k2 p can be negative, so the origin then lies inside the path.
    """

    bands: Bands
    hurst: Array
    start: Index
    stop: Index
    origin: Index
    values: Array

    @classmethod
    def empty(cls, bands: Bands, hurst: Array, shape: Shape, count: int, dtype: Any) -> "Paths":
        """Allocate paths that are just long enough for a grid of this shape."""
        rows, columns = shape
        length = np.abs(bands.p) * (rows - 1) + bands.q * (columns - 1) + 1
        stop = np.cumsum(length)
        start = stop - length
        origin = start + np.maximum(0, -bands.p) * (rows - 1)
        return cls(bands, hurst, start, stop, origin, np.empty((count, stop[-1]), dtype))

    def of_band(self, i: int) -> Array:
        """Return a view (count, steps + 1) of one band's path."""
        return self.values[:, self.start[i] : self.stop[i]]

    def fill(self, fill_batch: Callable[[list[int], int], None], least_half: Index) -> None:
        """Call `fill_batch(bands, half)` on batches of bands whose paths can share one FFT.

        The period of that FFT is 2 * half, and half is at least each band's `least_half`.
        """
        halves = [half_period(least) for least in least_half.tolist()]
        longest_first = sorted(range(len(halves)), key=halves.__getitem__, reverse=True)
        batches = []
        for half, group in itertools.groupby(longest_first, halves.__getitem__):
            alike = list(group)
            # The FFT transforms four rows at a time.
            most = 4 * max(1, _FFT_BATCH // (4 * half * len(self.values)))
            batches += [alike[k : k + most] for k in range(0, len(alike), most)]
        parallel.map(lambda batch: fill_batch(batch, halves[batch[0]]), batches)


def band_paths(
    bands: Bands, hurst: Array, law: RadialLaw, shape: Shape, r: int, noise: Noise
) -> Paths:
    """Line 4: simulate independent paths of the radial law.

    The paper's are fBm, 0 at the origin, with E (B(k) - B(l))^2 = 2 |k - l|^2H. That is the
    variance which equation (10) needs: twice that of a standard fBm.
    """
    paths = Paths.empty(bands, hurst, shape, noise.count, np.float64)
    steps = paths.stop - paths.start - 1
    zero = paths.origin - paths.start

    def fill_batch(batch: list[int], half: int) -> None:
        simulated = law.paths(noise, bands.slopes(batch), half, hurst[batch].tolist(), r)
        for i, path in zip(batch, simulated, strict=True):
            offset = law.offset(path[:, zero[i], None])
            np.subtract(path[:, : steps[i] + 1], offset, out=paths.of_band(i))

    paths.fill(fill_batch, steps)
    return paths
