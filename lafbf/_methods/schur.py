"""A Cholesky factor times a noise, by the block Schur recursion.

Row by row, the covariance of a stationary field is block Toeplitz, so its factor comes one block
column at a time: n^5 operations and 2 n^3 numbers for n x n pixels, in place of n^6 and n^4.
"""

import functools
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .._runtime.checks import Array
from .._runtime.parallel import Threads, slices

_LINES = 512  # of P in one task


def apply_factor(table: Array, noise: Array, threads: Threads) -> Array:
    """L @ noise, where L L' is the covariance table[j - j', i - i' + columns - 1], for j >= j'.

    At step k, Schur's recursion holds U[j] and V[j]: the covariances of row k + j with the errors
    of predicting a row from the k below it, and from the k above it. U is block column k of L, up
    to a factor. A half turn leaves the covariance unchanged, so with V's columns reversed, one
    reflection matrix M = U[0]^-1 V[1] updates both:

        U[j], V[j]  <-  U[j] - V[j+1] M,  V[j+1] - U[j] M

    We keep only P[j] = U[j] + V[j+1], and the P before it, which halves the products and costs
    a digit (the "split" form). U[j] + V[j] is P_before[j] (I - M_before), and

        P_next[j] = P[j] + P[j+1] - P_before[j+1] (I - M_before) (I + M)

    Only NumPy is called here: SciPy has BLAS threads of its own, and the two sets would fight.
    """
    rows, n, draws = noise.shape
    blocks = sliding_window_view(np.pad(table, ((0, 2), (0, 0))), n, axis=1)  # the first V
    before, current = blocks[:, :, ::-1].copy(), blocks[:-1, :, ::-1] + blocks[1:]
    before, current = before.reshape(-1, n), np.ascontiguousarray(current).reshape(-1, n)
    identity = np.eye(n)
    error, carry = before[:n].copy(), identity + identity[::-1]  # U[0], and I - M_before
    rises = np.zeros((rows * n, draws))  # from each row of the result to the next

    def update(ahead: Array, innovation: Any, carried: Any, step: Any, lines: slice) -> None:
        old, p, p_above = before[n:][lines], current[lines], current[n:][lines]
        ahead[lines] += old @ carried - p @ innovation  # (U[j+1] - U[j]) @ innovation
        np.subtract(p, old @ step, out=old)
        old += p_above

    for row in range(rows):
        try:
            factor = np.linalg.cholesky(error)
        except np.linalg.LinAlgError:
            raise ValueError(
                "the covariance is not positive definite in double precision: lower hurst, raise "
                "half_width, or use method='turning_bands'"
            ) from None
        rises[row * n : (row + 1) * n] += factor @ noise[row]
        ahead = rises[(row + 1) * n :]
        if len(ahead):
            innovation = np.linalg.solve(factor.T, noise[row])
            reflection = np.linalg.solve(error, current[:n] - error)
            step = carry @ (identity + reflection)
            task = functools.partial(update, ahead, innovation, carry @ innovation, step)
            threads.map(task, slices(len(ahead), _LINES))
            error, carry = error - (current[:n] - error) @ reflection, identity - reflection
            before, current = current, before[n:]
        threads.report((2 * (rows - row) - 1) / rows**2)
    return np.cumsum(rises.reshape(noise.shape), axis=0)
