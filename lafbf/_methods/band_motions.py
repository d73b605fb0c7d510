"""Line 4 of Algorithm 1: a fractional Brownian motion for each band, as a grid's pixels see it."""

import itertools
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._runtime.checks import Array, Index, Shape
from .._runtime.parallel import Threads
from . import fbm
from .band_choice import Bands

Stream = tuple[int, ...]  # the name of a stream of random numbers

_BATCH = 2**19  # steps in one FFT call: enough to pay for the call, few enough for the cache


class Motions(NamedTuple):
    """In draw m, pixel (k1, k2) sees B_i(k1 q_i + k2 p_i) at values[m, origin_i + k1 q_i + k2 p_i].

    The motions lie end to end in `values`. An origin is inside its motion when p < 0, since the
    paper's index is then negative.
    """

    bands: Bands
    hurst: Array
    spans: Index  # where each starts and stops
    origin: Index
    values: Array


@dataclass(frozen=True)
class Noise:
    """The randomness of some draws. Each band has a stream of its own, named by its (p, q)."""

    seed: Stream
    draws: range

    def stream(self, p: int, q: int) -> Stream:
        return (*self.seed, p % 2**32, q)

    def white(self, streams: list[Stream], half: int) -> Any:
        return fbm.noise(streams, half, self.draws)

    def brownian(self, streams: list[Stream], half: int, hursts: list[float]) -> Any:
        return fbm.paths(self.white(streams, half), hursts)


def draw(bands: Bands, hurst: Array, shape: Shape, noise: Noise, threads: Threads) -> Motions:
    """Independent motions, 0 at the origin, with E (B(k) - B(l))^2 = 2 |k - l|^2H.

    The paper's standard motions would give half the variance that equation (10) asks for. A
    motion depends on the noise, its (p, q), its H and the shape, and not on the other bands.
    """
    rows, columns = shape
    steps = np.abs(bands.p) * (rows - 1) + bands.q * (columns - 1)
    ends = np.cumsum(steps + 1)
    starts, origins = ends - (steps + 1), np.maximum(0, -bands.p) * (rows - 1)
    halves = [fbm.embedding(n) for n in steps.tolist()]
    streams = list(map(noise.stream, bands.p.tolist(), bands.q.tolist()))
    values = np.empty((len(noise.draws), ends[-1]))

    def fill(batch: list[int]) -> None:
        threads.report(0)  # a chance to stop
        paths = noise.brownian([streams[i] for i in batch], halves[batch[0]], hurst[batch].tolist())
        for i, path in zip(batch, paths, strict=True):
            place = values[:, starts[i] : ends[i]]
            np.subtract(path[:, : steps[i] + 1], path[:, origins[i], None], out=place)

    threads.map(fill, batches(halves, len(noise.draws)))
    return Motions(bands, hurst, np.column_stack([starts, ends]), starts + origins, values)


def batches(halves: list[int], draws: int) -> list[list[int]]:
    """The bands in groups that can share one FFT call, longest first."""
    groups = []
    longest_first = sorted(range(len(halves)), key=halves.__getitem__, reverse=True)
    for half, group in itertools.groupby(longest_first, halves.__getitem__):
        alike = list(group)
        most = 4 * max(1, _BATCH // (4 * half * draws))  # the FFT takes rows four at a time
        groups += [alike[k : k + most] for k in range(0, len(alike), most)]
    return groups
