"""The band processes of equation (11), as the pixels of a grid see them."""

import itertools
from typing import NamedTuple

import numpy as np

from .._checks import Array, Index
from .._job import Job
from .._model import law
from . import fbm
from .band_choice import Bands

_BATCH = 2**17  # steps in one FFT call: enough to pay for the call, few enough for the cache


class Path(NamedTuple):
    """Band number `band`. In draw m, pixel (j, i) sees values[m, origin + j p + i q]."""

    band: int
    p: int
    q: int
    origin: int
    values: Array

    def increments(self, axis: int) -> "Path":
        """The change from each pixel to the next along `axis`: 0 for y, 1 for x."""
        step = (self.p, self.q)[axis]
        later = self.values[:, abs(step) :]
        earlier = self.values[:, : later.shape[1]]
        if step < 0:
            return self._replace(values=earlier - later, origin=self.origin + step)
        return self._replace(values=later - earlier)


def draw(job: Job, bands: Bands, needed: Index, hurst: Array, draws: range) -> list[Path]:
    """The `needed` bands, each 0 at the origin and with semi-variogram gamma(H) |h.u|^2H.

    `hurst` has an index for each. A band's noise depends on the seed, its (p, q), the size of the
    grid and the draw, and on nothing else.
    """
    rows, columns = job.shape
    p, q = bands.p[needed], bands.q[needed]
    origin = np.maximum(0, -p) * (rows - 1)
    halves = [fbm.embedding(n) for n in (np.abs(p) * (rows - 1) + q * (columns - 1)).tolist()]
    streams = [(*job.seed, *pair) for pair in zip((p % 2**32).tolist(), q.tolist(), strict=True)]
    # One step is the paper's cos(theta) / (r q), in a form that holds for q = 0 too.
    scale = np.sqrt(law.gamma(hurst)) * ((max(job.shape) - 1) * np.hypot(p, q)) ** -hurst

    def compute(batch: list[int]) -> Array:
        half = halves[batch[0]]
        noises = job.cache.fetch(
            [(streams[k], half, draws) for k in batch],
            lambda missing: fbm.noise([streams[batch[i]] for i in missing], half, draws),
        )
        values = fbm.paths(noises, hurst[batch].tolist())
        values -= values[np.arange(len(batch)), :, origin[batch], None]
        values *= scale[batch, None, None]
        return values

    def fetch(batch: list[int]) -> Array:
        return job.cache.fetch(
            [(streams[k], job.shape, hurst[k], draws) for k in batch],
            lambda missing: compute([batch[i] for i in missing]),
        )

    batches = []
    longest_first = sorted(range(len(needed)), key=halves.__getitem__, reverse=True)
    for half, group in itertools.groupby(longest_first, halves.__getitem__):
        alike = list(group)
        most = 4 * max(1, _BATCH // (4 * half * len(draws)))  # the FFT takes rows four at a time
        batches += [alike[k : k + most] for k in range(0, len(alike), most)]
    found = dict(zip(longest_first, itertools.chain(*job.map(fetch, batches)), strict=True))
    headers = np.column_stack([needed, p, q, origin]).tolist()
    return [Path._make([*header, found[k]]) for k, header in enumerate(headers)]
