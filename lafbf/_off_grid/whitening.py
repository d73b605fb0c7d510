"""Contrasts of the known pixels that are white, or nearly: the preconditioner of kriging.

Take the pixels in any order. Each one, less its kriging from those before it, is independent of
them. With many pixels, each is kriged only from its nearest predecessors, as in Vecchia's
approximation. A shuffled order gives the early ones far neighbours, and so covers every scale.
"""

from typing import Any

import numpy as np
from scipy import linalg

from .._model.field import Field
from .._runtime.checks import Array, Index
from .._runtime.parallel import Threads, slices

SINGULAR = (
    "the known pixels' covariance is singular in double precision: widen half_width, lower hurst, "
    "or allow some noise"
)

_EXACT = 3000  # pixels, up to which each is kriged from all before it
_NEIGHBOURS = 20


def matrix(field: Field, table: Array, used: Any, noise: float, threads: Threads) -> Any:
    """An array (pixels - 1, pixels) whose rows sum to 0. `table` holds v, in the FFT's order."""
    j, i = np.nonzero(used)
    place, lags = j * table.shape[1] + i, np.fft.fftshift(table + noise**2).ravel()
    zero = table.shape[0] // 2 * table.shape[1] + table.shape[1] // 2
    lags[zero] = 0

    def covariance(origin: Any, others: Index) -> Array:
        """Of the increments from pixel `origin` to the `others`, which lie along the last axis."""
        at = place[others] - place[origin]
        v = lags[zero + at]
        between = lags[(zero + at)[..., :, None] - at[..., None, :]]
        return v[..., :, None] + v[..., None, :] - between

    try:
        if len(place) > _EXACT:
            return _from_neighbours(_stretched(field, j, i), covariance, threads)
        factor = linalg.cholesky(covariance(0, np.arange(1, len(place))), lower=True)
    except linalg.LinAlgError:
        raise ValueError(SINGULAR) from None
    inverse = linalg.lapack.dtrtri(factor, lower=True)[0] if factor.size else factor
    return np.column_stack([-inverse.sum(axis=1), inverse])


def _stretched(field: Field, j: Index, i: Index) -> Array:
    """Places at which distance tells dependence: pixels along a stripe are near each other."""
    z = (i + 1j * j) * np.exp(-1j * field.orientation)
    along = min(1, field.half_width / 0.7) if isinstance(field.window, str) else 1
    return np.column_stack([z.real, along * z.imag])


def _from_neighbours(places: Array, covariance: Any, threads: Threads) -> Any:
    from scipy import sparse
    from scipy.spatial import KDTree  # slow to import

    order = np.random.default_rng(0).permutation(len(places)).astype(np.int32)

    def rows(start: int, stop: int) -> Any:
        """These pixels look only at those before `start`, which is nine tenths of the way."""
        own, ranks = order[start:stop, None], 1 + np.arange(min(start, _NEIGHBOURS))
        tree = KDTree(places[order[:start]], balanced_tree=False)
        near = order[tree.query(places[own[:, 0]], ranks)[1]]
        weights = np.empty(near.shape)
        for some in slices(len(own), 512):
            system = covariance(own[some], near[some])
            weights[some] = np.linalg.solve(system, np.ones((len(ranks), 1))[None])[..., 0]
        if not np.all((precision := weights.sum(axis=1, keepdims=True)) > 0):
            raise linalg.LinAlgError
        entries, columns = np.hstack([-weights, precision]), np.hstack([near, own])
        starts = np.arange(0, entries.size + 1, entries.shape[1], dtype=np.int32)
        entries /= np.sqrt(precision)
        return sparse.csr_array((entries.ravel(), columns.ravel(), starts), (len(own), len(order)))

    edges = np.unique(np.geomspace(1, len(order), int(10 * np.log(len(order)))).round().astype(int))
    return sparse.vstack(
        threads.map(lambda k: rows(*edges[k : k + 2]), range(len(edges) - 1)), "csr"
    )
