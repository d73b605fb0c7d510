"""Ordinary kriging on a grid: the conditional mean of an elementary field, up to a constant.

    mean(x) = constant - sum over the known pixels k of  weight_k v(x - x_k)

The weights sum to 0, and solve (N - V) weights + constant = values, where the diagonal matrix N
holds the variances of the noise. A product with V is a convolution, so we solve by conjugate
gradients, with a preconditioner that whitens the pixels.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import fft, linalg, ndimage

from ..._core.field import has_half_width
from ..._core.windows import ByAngle
from ..._utils import maps, parallel
from ..._utils.checks import Array, Index, Shape
from ..image_model import ImageModel
from . import vecchia
from .solver import Region, Solver, neighbourhood

_TOLERANCE = 3e-3  # of a whitened residual. At worst it adds about 1% to the variance.
_MOST_ITERATIONS = 2000
_EXACT = 3000  # Up to this many pixels, the preconditioner is an exact Cholesky factor.
_NEIGHBOURS = 20  # of each pixel, in the preconditioner beyond that


class Kriging(Solver):
    """The solver for constant parameters."""

    IS_EXACT = True
    BYTES_PER_PIXEL = 8

    @staticmethod
    def regions(known: Any, wanted: Any) -> list[Region]:
        """Return the whole image or, if it is large, each hole with its neighbourhood."""
        labels, _ = ndimage.label(neighbourhood(wanted))
        regions = []
        for label, box in enumerate(ndimage.find_objects(labels), 1):
            inside = labels[box] == label
            regions.append(Region(box, inside & known[box], inside & wanted[box]))
        return regions

    @staticmethod
    def memory(region: Region, count: int) -> int:
        """Count the preconditioner for each used pixel, and the FFTs of the box."""
        return int(region.used.sum()) * (700 + 8 * count) + region.used.size * (300 + 8 * count)

    def __init__(self, model: ImageModel, shape: Shape, region: Region, noise: Array) -> None:
        self._used = used = region.used
        self._noise = noise
        table = _variogram_table(model, *used.shape)
        self._padded = table.shape
        self._spectrum = fft.rfft2(-table)
        self.whitening = _whitening_matrix(model, table, used, noise)

        # The solver's error is multiplied by the noise, and must stay below the finest detail.
        largest = noise.max()
        finest = np.sqrt(table[:3, :3].ravel()[1:].min()) if min(used.shape) > 1 else largest
        self._tolerance = _TOLERANCE * (min(1, finest / largest) if largest else 1)

    def mean(self, values: Array) -> Array:
        used = self._used
        images = np.empty((len(values), *used.shape))
        for batch in parallel.slices(len(images), 1 + 2**20 // math.prod(self._padded)):
            contrasts = values[batch] @ self.whitening.T
            solution = _conjugate_gradients(self._whitened_covariance, contrasts, self._tolerance)
            weights = solution @ self.whitening
            images[batch] = self._convolve(weights)
            # What remains is the constant, and a smooth error that would take many iterations.
            targets = values[batch] - self._noise**2 * weights
            for image, target in zip(images[batch], targets, strict=True):
                remainder = np.zeros(used.shape)
                remainder[used] = target - image[used]
                image += maps.inpaint(remainder, used)
        return images

    def _convolve(self, weights: Array) -> Array:
        rows, columns = self._used.shape
        images = np.zeros((len(weights), rows, columns))
        images[:, self._used] = weights
        product = self._spectrum * fft.rfft2(images, self._padded)
        return fft.irfft2(product, self._padded)[:, :rows, :columns]

    def _whitened_covariance(self, contrasts: Array) -> Array:
        weights = contrasts @ self.whitening
        covariance = self._convolve(weights)[:, self._used] + self._noise**2 * weights
        return covariance @ self.whitening.T


def _conjugate_gradients(
    product: Callable[[Array], Array], residual: Array, tolerance: float
) -> Array:
    """Solve product(solution) = residual, for each row on its own."""
    solution = np.zeros_like(residual)
    direction = residual.copy()
    square = np.sum(residual**2, axis=1, keepdims=True)
    small_enough = np.minimum(tolerance**2 * residual.shape[1], tolerance * square)
    for _ in range(_MOST_ITERATIONS):
        active = np.flatnonzero(square > small_enough)
        if not active.size:
            return solution
        moved = product(direction[active])
        before = square[active]
        step = before / np.sum(direction[active] * moved, axis=1, keepdims=True)
        solution[active] += step * direction[active]
        residual[active] -= step * moved
        square[active] = np.sum(residual[active] ** 2, axis=1, keepdims=True)
        direction[active] = residual[active] + square[active] / before * direction[active]
    raise ValueError(vecchia.SINGULAR)


def _variogram_table(model: ImageModel, rows: int, columns: int) -> Array:
    """Tabulate v at every lag, in the order of the FFT: negative lags count from the end."""
    table = np.zeros([fft.next_fast_len(2 * side - 1, real=True) for side in (rows, columns)])
    i = np.arange(1 - columns, columns)

    def fill(block: slice) -> None:
        j = np.arange(rows)[block, None]
        table[j, i] = table[-j, -i] = model.variogram(i, j)

    # A function of the user's own may not be safe to call from several threads.
    is_ours = has_half_width(model.field) and not isinstance(model.field.hurst, ByAngle)
    parallel.map(fill, parallel.slices(rows, 1 + 2**16 // len(i)), is_ours)
    return table


# The preconditioner


def _whitening_matrix(model: ImageModel, table: Array, used: Any, noise: Array) -> Any:
    """Return an array (pixels - 1, pixels) whose rows sum to 0, and make the pixels nearly white.

    Take the pixels in any order. Each one, less its kriging from those before it, is independent of
    them. With many pixels, each is kriged only from its nearest predecessors, as in Vecchia's
    approximation.
    """
    j, i = np.nonzero(used)
    position = j * table.shape[1] + i
    by_lag = np.fft.fftshift(table).ravel()
    zero = table.shape[0] // 2 * table.shape[1] + table.shape[1] // 2

    def increment_covariance(origin: Any, others: Index) -> Array:
        """Return the covariance of the increments from `origin` to `others`, on the last axis."""
        lags = position[others] - position[origin]
        v = by_lag[zero + lags]
        between = by_lag[(zero + lags)[..., :, None] - lags[..., None, :]]
        covariance = (v + noise[origin] ** 2)[..., :, None] + v[..., None, :] - between
        diagonal = np.arange(others.shape[-1])
        covariance[..., diagonal, diagonal] += noise[others] ** 2
        return covariance

    if len(position) > _EXACT:
        return _sparse_whitening(_stretched_coordinates(model, j, i), increment_covariance)
    try:
        factor = linalg.cholesky(increment_covariance(0, np.arange(1, len(position))), lower=True)
    except linalg.LinAlgError:
        raise ValueError(vecchia.SINGULAR) from None
    inverse = linalg.lapack.dtrtri(factor, lower=True)[0] if factor.size else factor
    return np.column_stack([-inverse.sum(axis=1), inverse])


def _stretched_coordinates(model: ImageModel, j: Index, i: Index) -> Array:
    """Shrink distances along the stripes, so that the nearest pixels are the most correlated."""
    z = (i + 1j * model.aspect * j) * np.exp(-1j * model.field.orientation)
    return np.column_stack([z.real, vecchia.shrink_along(model.field) * z.imag])


def _sparse_whitening(points: Array, increment_covariance: Callable[[Any, Index], Array]) -> Any:
    """Return the whitening matrix of Vecchia's approximation, for the points in a random order."""
    from scipy.spatial import KDTree  # It is slow to import.

    order = np.random.default_rng(0).permutation(len(points))

    def systems_before(start: int) -> vecchia.LocalSystems:
        tree = KDTree(points[order[:start]], balanced_tree=False)

        def systems(own: Index) -> tuple[Index, Array]:
            _, near = tree.query(points[order[own]], 1 + np.arange(min(start, _NEIGHBOURS)))
            return near, increment_covariance(order[own, None], order[near])

        return systems

    groups = vecchia.growing_groups(1, len(order))
    matrix, precisions = vecchia.innovations(groups, len(order), systems_before)
    # We scale the rows and renumber the columns in place, since the matrix is large.
    matrix.data *= np.repeat(np.sqrt(precisions), np.diff(matrix.indptr))
    matrix.indices[:] = order.astype(matrix.indices.dtype)[matrix.indices]
    return matrix
