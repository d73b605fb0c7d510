"""The Cholesky method, by the block Schur recursion.

For C large enough, C - v(a - b) is the covariance of a stationary field W, and W - W(0) has
exactly the elementary field's law. Row by row that covariance is block Toeplitz, so its Cholesky
factor comes one block column at a time: n^5 operations and 2 n^3 numbers for n x n pixels.
A wide grid is transposed first, as the cost is least with short rows.
"""

import functools
import warnings
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .. import _checks
from .._additions.cubic import Stencil
from .._checks import Array
from .._job import Job
from .._model import law, maps
from .._model.field import Field, varying

WORK_LIMIT = 2e14  # flops; the exact Figure 4 takes 1e14

_LINES = 512  # of P in one task
_STEP_COST = 5e6  # the flops that take as long as Python's share of one step


def check(job: Job) -> None:
    """Refuse what can be refused without evaluating a map."""
    for name in set(varying(job.field)) - {"orientation"}:
        raise ValueError(
            f"a {name} map is not supported with method='cholesky': "
            "use method='turning_bands' or 'gradient'"
        )
    advice = "lower shape or count, or use method='gradient'"
    _checks.affordable(_memory(job), advice)
    _checks.affordable(0, advice, _work(job, np.array([max(job.shape)])), WORK_LIMIT)


def work(job: Job) -> float:
    """The flops that `draw` will take."""
    return _work(job, _plan(job)[1])


def draw(job: Job) -> Array:
    """X(x) = (L(alpha0(x)) Z)(x): one noise Z, and a factor L for each orientation."""
    from threadpoolctl import threadpool_limits

    wide, (rows, columns) = job.shape[1] > job.shape[0], (max(job.shape), min(job.shape))
    nodes, heights, share = _plan(job)
    advice = f"{len(nodes)} orientations need a factor each; lower shape, or set or lower levels"
    _checks.affordable(0, advice, _work(job, heights), WORK_LIMIT)

    elementary = replace(job.field, orientation=0.0)
    sill = law.sill(elementary, np.hypot(rows - 1, columns - 1) / (rows - 1))
    noise = np.ascontiguousarray(np.moveaxis(_noise(job.seed, (job.count, rows, columns)), 0, -1))
    result = np.zeros_like(noise)
    # Threads lose least by taking a factor each; if memory is short, they share one at a time.
    apart = len(nodes) >= 2 * job.workers and job.workers * _memory(job) <= _checks.MEMORY_LIMIT / 2
    outer, inner = (job, replace(job, pool=None)) if apart else (replace(job, pool=None), job)
    # BLAS keeps to one thread beneath ours, so the bits do not depend on how many we use.
    with threadpool_limits(1, "blas"), job.bar("Cholesky", int((heights**2).sum())) as report:

        def texture(level: int) -> Array:
            height = heights[level]
            lags = _lag_table(inner, replace(elementary, orientation=nodes[level]), height, wide)
            stationary = apply_factor(inner, sill - lags, noise[:height], report)
            return share(level)[:height, :, None] * (stationary - stationary[0, 0])

        for part in outer.each(texture, np.argsort(-heights, kind="stable")):
            result[: len(part)] += part
    return np.ascontiguousarray(result.transpose((2, 1, 0) if wide else (2, 0, 1)))


def apply_factor(job: Job, table: Array, noise: Array, report: Callable[[float], None]) -> Array:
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
            job.map(task, _slices(len(ahead), _LINES))
            error, carry = error - (current[:n] - error) @ reflection, identity - reflection
            before, current = current, before[n:]
        report(2 * (rows - row) - 1)
    return np.cumsum(rises.reshape(noise.shape), axis=0)


def _noise(seed: tuple[int, ...], size: tuple[int, ...]) -> Array:
    return np.random.default_rng(seed).standard_normal(size)


def _slices(length: int, most: int) -> Iterator[slice]:
    """Slices of nearly equal length; an even number of them, if several, to balance threads."""
    parts = 1 if length <= most else 2 * -(-length // (2 * most))
    return (slice(length * k // parts, length * (k + 1) // parts) for k in range(parts))


def _lag_table(job: Job, field: Field, height: int, wide: bool) -> Array:
    """The variogram at 0 to height - 1 rows and any number of columns, of either sign."""
    r, columns = max(job.shape) - 1, min(job.shape)
    along, across = np.arange(height)[:, None] / r, np.arange(1 - columns, columns) / r

    def block(rows: slice) -> Array:
        return law.variogram(field, *((along[rows], across) if wide else (across, along[rows])))

    return np.vstack(job.map(block, _slices(height, max(2, 2**15 // len(across)))))


def _plan(job: Job) -> tuple[Array, Array, Callable[[int], Array]]:
    """The orientations to factorise, how many rows each is needed for, and its share by pixel."""
    angle = maps.wrap(maps.on_grid("orientation", job.field.orientation, job.shape))
    angle = np.broadcast_to(angle, job.shape)
    angle = angle.T if job.shape[1] > job.shape[0] else angle
    distinct, which = np.unique(angle.round(13), return_inverse=True)
    which = which.reshape(angle.shape)
    row = np.broadcast_to(np.arange(1, len(angle) + 1)[:, None], angle.shape)
    levels = job.levels

    def heights(users: list[Any], number: int) -> Array:
        highest = np.zeros(number, int)
        for level in users:
            np.maximum.at(highest, level, row)
        return highest

    if levels is None or levels >= len(distinct):
        return (
            distinct,
            heights([which], len(distinct)),
            lambda level: (which == level).astype(float),
        )

    # Spread the levels over the shortest arc that holds every orientation, or the whole circle.
    gaps = np.diff(distinct, append=distinct[0] + np.pi)
    start, span = distinct[(gaps.argmax() + 1) % len(gaps)], np.pi - gaps.max()
    periodic = span / (levels - 1) > np.pi / levels
    spacing = np.pi / levels if periodic else span / (levels - 1)
    position = ((distinct - start) % np.pi / spacing)[which]
    if isinstance(job.field.window, str) and spacing > job.field.half_width:
        warnings.warn(
            f"levels={levels} puts orientations {spacing:.2g} apart, more than "
            f"half_width={job.field.half_width:g}, so the texture fades between them: raise levels",
            stacklevel=5,
        )
    stencil = Stencil(position, levels, periodic)
    highest = heights(stencil.indices(), levels)
    used = np.flatnonzero(highest)
    return maps.wrap(start + spacing * used), highest[used], lambda k: stencil.share(used[k])


def _memory(job: Job) -> int:
    """Bytes to apply one factor."""
    return 8 * job.shape[0] * job.shape[1] * (2 * min(job.shape) + 5 * job.count + 16)


def _work(job: Job, heights: Array) -> float:
    """Flops to apply a factor of each of these heights."""
    columns, heights = min(job.shape), heights.astype(float)
    lags = 2 * columns * law.operations(job.field)
    products = heights**2 * columns**2 * (columns + 2 * job.count)
    return float((products + heights * (lags + _STEP_COST)).sum())
