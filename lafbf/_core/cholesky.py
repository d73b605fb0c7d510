"""The paper's Cholesky method: each pixel comes from its own tangent field, all from one noise Z.

    X(x) = (L(alpha0(x)) Z)(x)

The paper factorises v(a) + v(b) - v(a - b). We factorise C - v(a - b) instead, which for a large C
is the covariance of a stationary field W. The Schur recursion does that far faster, and W - W(0)
has exactly the distribution of the tangent field. Where the orientation varies, the covariance
between pixels of different orientations depends on the factor, so ours may differ from the paper's.

The cost is least when the rows are short. So everything here works on the *tall* grid, which is the
transpose of the image if that is wider than it is high.
"""

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .._utils import maps, parallel
from .._utils.checks import Array, Index, Shape
from .covariance import sill, variogram
from .field import Field, changed, radial_law

_LINES_PER_TASK = 512  # of a matrix product: enough for BLAS to run at full speed
_LAGS_PER_TASK = 2**15


class Factors(NamedTuple):
    """The Cholesky factors that a texture needs, one for each tangent field."""

    orientations: Array
    heights: Index  # how many rows of the tall grid each one must cover
    weight: Callable[[int], Array]  # the weight of factor k at each pixel of the tall grid


def cholesky(
    field: Field, shape: Shape, factors: Factors, noise: Array, side_by_side: bool
) -> Array:
    """Return an array (count, rows, columns). `side_by_side` allows several factors in memory."""
    rows, columns, _ = noise.shape
    law = radial_law(field)
    diameter = np.hypot(rows - 1, columns - 1) / (rows - 1)
    constant = sill(changed(field, orientation=0.0), diameter)

    def tangent_texture(k: int) -> Array:
        tangent = changed(field, orientation=factors.orientations[k])
        height = factors.heights[k]
        covariances = constant - _variogram_table(tangent, shape, height)
        with parallel.step(height**2 / (factors.heights**2).sum()):
            stationary = apply_factor(covariances, noise[:height])
        return factors.weight(k)[:height, :, None] * (stationary - law.offset(stationary[0, 0]))

    result = np.zeros_like(noise)
    tallest_first = np.argsort(-factors.heights, kind="stable")
    for texture in parallel.imap(tangent_texture, tallest_first, side_by_side):
        result[: len(texture)] += texture
    is_wide = shape[1] > shape[0]
    return np.ascontiguousarray(result.transpose((2, 1, 0) if is_wide else (2, 0, 1)))


def tall_noise(seed: tuple[int, ...], shape: Shape, count: int) -> Array:
    """Return the white noise Z on the tall grid, as an array (rows, columns, count)."""
    noise = np.random.default_rng(seed).standard_normal((count, max(shape), min(shape)))
    return np.ascontiguousarray(np.moveaxis(noise, 0, -1))


def exact_factors(field: Field, shape: Shape) -> Factors:
    """Take one factor for each distinct orientation, as the paper does."""
    distinct, which = distinct_orientations(field, shape)
    heights = factor_heights([which], len(distinct))
    return Factors(distinct, heights, lambda k: (which == k).astype(float))


def distinct_orientations(field: Field, shape: Shape) -> tuple[Array, Index]:
    """Return the sorted orientations that occur, and the number of the one at each tall pixel."""
    angle = maps.on_grid("orientation", field.orientation, shape)
    angle = np.broadcast_to(maps.wrap_up(angle), shape)
    if shape[1] > shape[0]:
        angle = angle.T
    # Angles that differ only by rounding share a factor.
    distinct, which = np.unique(angle.round(13), return_inverse=True)
    return distinct, which.reshape(angle.shape)


def factor_heights(choices: list[Index], number: int) -> Index:
    """Count, for each of `number` factors, the rows up to the last in which a pixel chooses it."""
    heights = np.zeros(number, np.intp)
    for which in choices:
        np.maximum.at(heights, which, np.indices(which.shape)[0] + 1)
    return heights


def _variogram_table(field: Field, shape: Shape, height: int) -> Array:
    """Tabulate the variogram on the tall grid, at 0 to height - 1 rows and at any columns."""
    r = max(shape) - 1
    row_lags = np.arange(height)[:, None] / r
    column_lags = np.arange(1 - min(shape), min(shape)) / r

    def block(rows: slice) -> Array:
        if shape[1] > shape[0]:
            return variogram(field, row_lags[rows], column_lags)
        return variogram(field, column_lags, row_lags[rows])

    blocks = parallel.slices(height, max(2, _LAGS_PER_TASK // len(column_lags)))
    return np.vstack(parallel.map(block, blocks))


def apply_factor(table: Array, noise: Array) -> Array:
    """Return L @ noise, where L L' is the covariance table[j - j', i - i' + columns - 1], j >= j'.

    Taken row by row, the covariance of a stationary field is block Toeplitz. The block Schur
    recursion then gives its factor one block column at a time. For n x n pixels that takes n^5
    operations and 2 n^3 numbers, in place of n^6 and n^4.

    At step k, the recursion holds U[j] and V[j]. They are the covariances of row k + j with the
    errors of predicting a row from the k below it, and from the k above it. U is block column k of
    L, up to a factor. A half turn leaves the covariance unchanged, so with the columns of V
    reversed, one reflection matrix M = U[0]^-1 V[1] updates both:

        U[j], V[j]  <-  U[j] - V[j+1] M,  V[j+1] - U[j] M

    We keep only P[j] = U[j] + V[j+1], and the P of the step before. This "split" form halves the
    products, and loses about one decimal digit of accuracy. U[j] + V[j] is P_before[j] (I -
    M_before), and

        P_next[j] = P[j] + P[j+1] - P_before[j+1] (I - M_before) (I + M)

    Only NumPy is called here, because SciPy's BLAS has threads of its own that would compete.
    """
    rows, n, count = noise.shape
    identity = np.eye(n)
    blocks = sliding_window_view(np.pad(table, ((0, 2), (0, 0))), n, axis=1)  # the first V
    before = blocks[:, :, ::-1].copy().reshape(-1, n)
    current = np.ascontiguousarray(blocks[:-1, :, ::-1] + blocks[1:]).reshape(-1, n)
    error = before[:n].copy()  # U[0]
    carry = identity + identity[::-1]  # I - M_before
    increments = np.zeros((rows * n, count))  # from each row of the result to the next

    def update(ahead: Array, innovation: Array, carried: Array, step: Array, lines: slice) -> None:
        """Add a block column's effect to the rows ahead, and overwrite P_before with P_next."""
        old = before[n:][lines]
        p = current[lines]
        ahead[lines] += old @ carried - p @ innovation  # This is (U[j+1] - U[j]) @ innovation.
        np.subtract(p, old @ step, out=old)
        old += current[n:][lines]

    for row in range(rows):
        try:
            factor = np.linalg.cholesky(error)
        except np.linalg.LinAlgError:
            raise ValueError(
                "the covariance is not positive definite in double precision: lower hurst, raise "
                "half_width, or use method='turning_bands'"
            ) from None
        increments[row * n : (row + 1) * n] += factor @ noise[row]
        ahead = increments[(row + 1) * n :]
        if len(ahead):
            innovation = np.linalg.solve(factor.T, noise[row])
            reflection = np.linalg.solve(error, current[:n] - error)
            step = carry @ (identity + reflection)
            task = functools.partial(update, ahead, innovation, carry @ innovation, step)
            parallel.map(task, parallel.slices(len(ahead), _LINES_PER_TASK))
            error = error - (current[:n] - error) @ reflection
            carry = identity - reflection
            before, current = current, before[n:]
        parallel.advance((2 * (rows - row) - 1) / rows**2)
    return np.cumsum(increments.reshape(noise.shape), axis=0)
