"""Turning bands at any points of a lattice of step 1 / r.

The points are pixels of a fine grid that is never built. Its motions cost r, and not r^2.
"""

import numpy as np

from .._drawing import hurst_map
from .._drawing.hurst_map import Hurst
from .._methods import point_sum
from .._methods.band_choice import Bands
from .._methods.band_motions import Motions, Noise
from .._model.cone import Cone
from .._runtime.checks import Array, Index, Shape
from .._runtime.parallel import Threads


def draw(
    k1: Index,
    k2: Index,
    r: int,
    hurst: Hurst,
    cone: Cone,
    bands: Bands,
    noise: Noise,
    threads: Threads,
) -> Array:
    """Lines 4 to 11, as an array (draws, points). Each map is one row, as in `point_sum.at`."""
    shape, corner = grid_around(k1, k2)
    values = np.zeros((len(noise.draws), len(k1)))
    for layer in hurst_map.layers(bands, hurst, cone, shape, r, noise, threads):
        total = point_sum.at(
            k1, k2, _pinned(layer.motions, corner), layer.omega, cone, layer.threads
        )
        values += total if layer.gain is None else layer.gain * total
    return values


def grid_around(k1: Index, k2: Index) -> tuple[Shape, Shape]:
    """The shape of the least grid that holds the points and the origin, and its first (k2, k1)."""
    bottom, left = (int(k.min(initial=0)) for k in (k2, k1))
    top, right = (int(k.max(initial=0)) for k in (k2, k1))
    return (max(2, top - bottom + 1), max(2, right - left + 1)), (bottom, left)


def _pinned(motions: Motions, corner: Shape) -> Motions:
    """The motions start from the grid's corner. Make them 0 at the origin instead."""
    origin = motions.origin - corner[0] * motions.bands.p - corner[1] * motions.bands.q
    if any(corner):
        for (start, stop), zero in zip(motions.spans, origin, strict=True):
            motions.values[:, start:stop] -= motions.values[:, [zero]]
    return motions._replace(origin=origin)
