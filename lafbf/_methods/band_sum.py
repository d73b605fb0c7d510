"""The loops of Algorithm 1, made fast. Everything here computes

    X(k1, k2) = sum over the bands i of  omega_i(cone at (k1, k2)) B_i(k1 q_i + k2 p_i)

and looks at no band where the cone does not reach it. `point_sum` does that for any cones. Where
they vary along one axis at most, as in the paper, strided views are several times faster.
"""

import itertools
from dataclasses import replace
from typing import Any

import numpy as np

from .._model import maps
from .._model.cone import Cone
from .._runtime.checks import Array, Shape
from .._runtime.parallel import Threads
from . import point_sum
from .band_motions import Motions
from .point_sum import Weights

Square = tuple[slice, slice]


def add(
    out: Array,
    motions: Motions,
    omega: Weights,
    cone: Cone,
    threads: Threads,
    gain: Array | None = None,
) -> None:
    """Add the sum, times the map `gain`, to `out`, an array (draws, rows, columns)."""
    by_row, by_column = np.maximum(cone.angle.shape, cone.width.shape) > 1
    squares = _squares(out, 256 if by_row != by_column else 512)
    outer, inner = threads.divide(
        side_by_side=not (by_row and by_column) or len(squares) >= 2 * threads.size
    )
    bands = motions.bands
    turned = motions._replace(bands=replace(bands, p=bands.q, q=bands.p))

    def add_square(square: Square) -> None:
        target, corner = out[:, *square], (square[0].start, square[1].start)
        local = cone.apply(lambda values: maps.crop(values, *square))
        share = None if gain is None else maps.crop(gain, *square)
        part = inner.part(target.size / out.size)
        if share is not None and not share.any():
            return part.report(1)
        if by_row and by_column:
            total = _by_points(target.shape, corner, motions, omega, local, share, part)
        elif by_column:
            local = local.apply(np.transpose)
            total = _by_rows(target.mT.shape, corner[::-1], turned, omega, local, part).mT
        else:
            total = _by_rows(target.shape, corner, motions, omega, local, part)
        target += total if share is None else share * total

    outer.map(add_square, squares)


def _by_points(
    shape: tuple[int, ...],
    corner: Shape,
    motions: Motions,
    omega: Weights,
    cone: Cone,
    gain: Array | None,
    threads: Threads,
) -> Array:
    """Pixels whose gain is 0 are left at 0."""
    wanted = slice(None) if gain is None else np.flatnonzero(np.broadcast_to(gain, shape[1:]))

    def row(values: Any) -> Any:
        return np.broadcast_to(values, shape[1:]).ravel()[wanted]

    k2, k1 = (
        row(k + start) for k, start in zip(np.indices(shape[1:], sparse=True), corner, strict=True)
    )
    cone = cone.apply(lambda values: values if values.size == 1 else row(values)[None])
    total = np.zeros((shape[0], shape[1] * shape[2]), motions.values.dtype)
    total[:, wanted] = point_sum.at(k1, k2, motions, omega, cone, threads)
    return total.reshape(shape)


def _squares(out: Array, size: int) -> list[Square]:
    """Squares small enough for the cache."""
    sides = ([slice(k, k + size) for k in range(0, side, size)] for side in out.shape[1:])
    return list(itertools.product(*sides))


def _by_rows(
    shape: tuple[int, ...],
    corner: Shape,
    motions: Motions,
    omega: Weights,
    cone: Cone,
    threads: Threads,
) -> Array:
    """Where the cone is the same along each row, a band is a strided view of its motion."""
    _, rows, columns = shape
    bands, values, near = motions.bands, motions.values, motions.bands.near(cone)
    weights = omega(near, cone).astype(values.dtype)
    lows = (weights[:, :, 0] > 0).argmax(axis=1)
    highs = rows - (weights[:, ::-1, 0] > 0).argmax(axis=1)
    starts = motions.origin[near] + (corner[0] + lows) * bands.p[near] + corner[1] * bands.q[near]
    headers = np.column_stack([bands.p[near], bands.q[near], starts, lows, highs]).tolist()

    total, scratch = np.zeros(shape, values.dtype), np.empty(shape, values.dtype)
    with np.errstate():  # restores the buffer size
        np.setbufsize(128)  # or NumPy copies short rows to a buffer, which is slower
        for weight, (p, q, start, low, high) in zip(weights, headers, strict=True):
            if len(weight) == 1:
                _add_scaled(total, values, start, p, q, weight.item())
            else:
                seen = _view(values, start, (high - low, p), (columns, q))
                total[:, low:high] += np.multiply(
                    seen, weight[low:high], out=scratch[:, : high - low]
                )
    threads.report(1)
    return total


def _add_scaled(total: Array, values: Array, start: int, p: int, q: int, weight: float) -> None:
    """total[m, j, i] += weight * values[m, start + j p + i q].

    Row j + q is row j shifted by p pixels. So we scale only q rows, made longer, and add shifted
    views of them, which are contiguous.
    """
    draws, rows, columns = total.shape
    repeats = rows // q if q else 0
    if repeats:
        left = min(0, (repeats - 1) * p)
        length = columns + (repeats - 1) * abs(p)
        base = np.multiply(_view(values, start + left * q, (q, p), (length, q)), weight, order="C")
        blocks = total[:, : repeats * q].reshape(draws, repeats, q, columns)
        blocks += _view(base, -left, (repeats, p), (q, length), (columns, 1))
    if (done := repeats * q) < rows:
        total[:, done:] += weight * _view(values, start + done * p, (rows - done, p), (columns, q))


def _view(values: Array, start: int, *axes: tuple[int, int]) -> Array:
    """For each draw, a view with these (length, stride) axes. NumPy checks its bounds."""
    shape = (len(values), *(length for length, _ in axes))
    strides = (values.strides[0], *(values.itemsize * stride for _, stride in axes))
    return np.ndarray(shape, values.dtype, values, values.itemsize * start, strides)
