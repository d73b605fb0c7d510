"""Ordinary kriging on a grid: the conditional mean of an elementary field, up to a constant.

    mean(x) = constant - sum over the known pixels k of  weight_k v(x - x_k)

The weights sum to 0 and solve (noise^2 I - V) weights + constant = values. A product with V is a
convolution, so we solve by conjugate gradients, on contrasts that `whitening` makes nearly white.
"""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy import fft, ndimage

from .._model import law
from .._model.field import Field
from .._runtime import holes
from .._runtime.checks import Array
from .._runtime.parallel import Threads, slices
from . import whitening

_ENOUGH = 50_000  # known pixels that are always used
_THINNEST = 16  # pixels, of the rim about the unknown ones
_TOLERANCE = 3e-3  # of a white contrast. It adds about 1% to the variance, at worst.
_MOST_STEPS = 2000


class Part(NamedTuple):
    """Some unknown pixels and the known ones that they are kriged from, within a box."""

    box: tuple[slice, slice]
    used: Any
    wanted: Any

    def memory(self, draws: int) -> int:
        return int(self.used.sum()) * (700 + 8 * draws) + self.used.size * (300 + 8 * draws)


def parts(known: Any, noisy: bool) -> Iterator[Part]:
    """The whole image or, of a large one, each hole with a rim that screens off the rest."""
    if noisy or known.sum() <= _ENOUGH:
        yield Part(np.s_[:, :], known, ~known | noisy)
        return
    depth = ndimage.distance_transform_edt(known)
    rim = max(_THINNEST, np.partition(depth[known], _ENOUGH)[_ENOUGH])
    labels, _ = ndimage.label(depth <= rim)
    for label, box in enumerate(ndimage.find_objects(labels), 1):
        inside = labels[box] == label
        yield Part(box, inside & known[box], inside & ~known[box])


def mean(field: Field, r: int, used: Any, values: Array, noise: float, threads: Threads) -> Array:
    """Images (draws, rows, columns), from `values`, (draws, pixels), at the `used` pixels."""
    (rows, columns), table = used.shape, _variogram_table(field, r, *used.shape)
    white, spectrum = whitening.matrix(field, table, used, noise, threads), fft.rfft2(-table)

    def spread(weights: Array) -> Array:
        images = np.zeros((len(weights), rows, columns))
        images[:, used] = weights
        product = spectrum * fft.rfft2(images, table.shape, workers=threads.size)
        return fft.irfft2(product, table.shape, workers=threads.size)[:, :rows, :columns]

    def covariance(contrasts: Array) -> Array:
        weights = contrasts @ white
        return (spread(weights)[:, used] + noise**2 * weights) @ white.T

    # What the solver leaves undone comes back times the noise, beside the finest detail.
    finest = np.sqrt(table[:3, :3].ravel()[1:].min()) if min(rows, columns) > 1 else noise
    tolerance = _TOLERANCE * (min(1, finest / noise) if noise else 1)
    images = np.empty((len(values), rows, columns))
    for some in slices(len(images), 1 + 2**20 // table.size):
        weights = _solve(covariance, values[some] @ white.T, tolerance) @ white
        images[some] = spread(weights)
        # The rest is the constant, and a smooth error that would take many more steps to go.
        for image, wanted in zip(images[some], values[some] - noise**2 * weights, strict=True):
            rest = np.zeros(used.shape)
            rest[used] = wanted - image[used]
            image += holes.filled(rest, used)
    return images


def _solve(product: Callable[[Array], Array], residual: Array, tolerance: float) -> Array:
    """Conjugate gradients, for each row on its own."""
    solution, direction = np.zeros_like(residual), residual.copy()
    square = np.sum(residual**2, axis=1, keepdims=True)
    enough = np.minimum(tolerance**2 * residual.shape[1], tolerance * square)
    for _ in range(_MOST_STEPS):
        if not (busy := np.flatnonzero(square > enough)).size:
            return solution
        moved = product(direction[busy])
        step = square[busy] / np.sum(direction[busy] * moved, axis=1, keepdims=True)
        solution[busy] += step * direction[busy]
        residual[busy] -= step * moved
        before, square[busy] = square[busy], np.sum(residual[busy] ** 2, axis=1, keepdims=True)
        direction[busy] = residual[busy] + square[busy] / before * direction[busy]
    raise ValueError(whitening.SINGULAR)


def _variogram_table(field: Field, r: int, rows: int, columns: int) -> Array:
    """v at every lag, in the FFT's order: negative lags count from the end."""
    table = np.zeros([fft.next_fast_len(2 * side - 1, real=True) for side in (rows, columns)])
    j, i = np.arange(rows)[:, None], np.arange(1 - columns, columns)
    for some in slices(rows, 1 + 2**16 // len(i)):
        table[j[some], i] = table[-j[some], -i] = law.variogram(field, i / r, j[some] / r)
    return table
