"""The loops of Algorithm 1, made fast.

Everything here computes one sum:

    X(k1, k2) = sum over the bands i of  omega_i(cone at (k1, k2)) B_i(k1 q_i + k2 p_i)

It skips each band where the cone does not reach it. `sum_at_points` does that for any cones. When
they vary along one axis at most, as in the paper, `_sum_by_rows` is several times faster.
"""

import itertools
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from .._utils import maps, parallel
from .._utils.checks import Array, Index, Shape
from .bands import Bands, Paths
from .field import Cone

# The weights omega of some bands, given their numbers: an array (bands, *the cone's shape).
Weights = Callable[[Index, Cone], Array]

_POINTS_PER_TASK = 2**16
_MOST_SHARED_CONES = 512  # Up to this many, their exact weights cost no more than a table does.
_TERMS_PER_BLOCK = 90_000  # enough to pay for NumPy's calls, few enough for the processor's cache


def add_bands(
    images: Array, paths: Paths, omega: Weights, cone: Cone, gain: Array | None = None
) -> None:
    """Add the sum, times the map `gain` if there is one, to an array (count, rows, columns)."""
    varies_with_y, varies_with_x = np.maximum(cone.angle.shape, cone.width.shape) > 1
    # We work on squares that fit in the cache. Smaller ones see fewer bands of a map like V1.
    side = 256 if varies_with_y != varies_with_x else 512
    edges = ([slice(k, k + side) for k in range(0, n, side)] for n in images.shape[1:])
    squares = list(itertools.product(*edges))

    def add_square(square: tuple[slice, ...]) -> None:
        target = images[:, *square]
        corner = square[0].start, square[1].start
        local_cone = cone.apply(lambda values: maps.crop(values, *square))
        local_gain = None if gain is None else maps.crop(gain, *square)
        with parallel.step(target.size / images.size):
            if local_gain is not None and not local_gain.any():
                return parallel.advance(1)
            if varies_with_y and varies_with_x:
                total = _sum_by_pixels(target.shape, corner, paths, omega, local_cone, local_gain)
            elif varies_with_x:
                total = _sum_by_columns(target.shape, corner, paths, omega, local_cone)
            else:
                total = _sum_by_rows(target.shape, corner, paths, omega, local_cone)
        target += total if local_gain is None else local_gain * total

    # Only `_sum_by_pixels` can share one square among the threads.
    side_by_side = not (varies_with_y and varies_with_x) or len(squares) >= 2 * parallel.workers()
    parallel.map(add_square, squares, side_by_side)


# Cones that vary along one axis at most


def _sum_by_rows(
    shape: tuple[int, ...], corner: Shape, paths: Paths, omega: Weights, cone: Cone
) -> Array:
    """Sum cones that are constant along each row. A band is then a strided view of its path."""
    _, rows, columns = shape
    values = paths.values
    near = paths.bands.near(cone)
    bands = paths.bands[near]
    weights = omega(near, cone).astype(values.dtype)

    # Each band is needed only between a lowest and a highest row.
    lows = (weights[:, :, 0] > 0).argmax(axis=1)
    highs = rows - (weights[:, ::-1, 0] > 0).argmax(axis=1)
    starts = paths.origin[near] + (corner[0] + lows) * bands.p + corner[1] * bands.q
    layouts = np.column_stack([bands.p, bands.q, starts, lows, highs]).tolist()

    total = np.zeros(shape, values.dtype)
    scratch = np.empty(shape, values.dtype)
    with np.errstate():  # On leaving, this restores the buffer size.
        np.setbufsize(128)  # Otherwise NumPy copies short rows to a buffer, which is slower.
        for weight, (p, q, start, low, high) in zip(weights, layouts, strict=True):
            if len(weight) == 1:
                _add_scaled(total, values, start, p, q, weight.item())
            else:
                band = _view(values, start, (high - low, p), (columns, q))
                weighted = np.multiply(band, weight[low:high], out=scratch[:, : high - low])
                total[:, low:high] += weighted
    parallel.advance(1)
    return total


def _sum_by_columns(
    shape: tuple[int, ...], corner: Shape, paths: Paths, omega: Weights, cone: Cone
) -> Array:
    """Sum cones that are constant along each column, as the transpose of a sum by rows."""
    count, rows, columns = shape
    swapped = paths._replace(bands=replace(paths.bands, p=paths.bands.q, q=paths.bands.p))
    transposed = cone.apply(np.transpose)
    return _sum_by_rows((count, columns, rows), corner[::-1], swapped, omega, transposed).mT


def _add_scaled(total: Array, values: Array, start: int, p: int, q: int, weight: float) -> None:
    """Compute total[m, j, i] += weight * values[m, start + j p + i q].

    Row j + q is row j shifted by p pixels. So we scale only q rows, made longer, and add shifted
    views of them, which are contiguous. That makes a constant cone nearly four times faster.
    """
    count, rows, columns = total.shape
    repeats = rows // q if q else 0
    if repeats:
        left = min(0, (repeats - 1) * p)
        length = columns + (repeats - 1) * abs(p)
        base = np.multiply(_view(values, start + left * q, (q, p), (length, q)), weight, order="C")
        blocks = total[:, : repeats * q].reshape(count, repeats, q, columns)
        blocks += _view(base, -left, (repeats, p), (q, length), (columns, 1))
    if (done := repeats * q) < rows:
        total[:, done:] += weight * _view(values, start + done * p, (rows - done, p), (columns, q))


def _view(values: Array, start: int, *axes: tuple[int, int]) -> Array:
    """View each realisation with these (length, stride) axes. NumPy checks the bounds."""
    shape = (len(values), *(length for length, _ in axes))
    strides = (values.strides[0], *(values.itemsize * stride for _, stride in axes))
    return np.ndarray(shape, values.dtype, values, values.itemsize * start, strides)


# Any cones


def _sum_by_pixels(
    shape: tuple[int, ...],
    corner: Shape,
    paths: Paths,
    omega: Weights,
    cone: Cone,
    gain: Array | None,
) -> Array:
    """Treat the pixels as a list of points. Those whose gain is 0 are left at 0."""
    count, rows, columns = shape
    wanted = slice(None) if gain is None else np.flatnonzero(np.broadcast_to(gain, shape[1:]))

    def as_list(values: Any) -> Any:
        return np.broadcast_to(values, (rows, columns)).ravel()[wanted]

    k1 = as_list(corner[1] + np.arange(columns))
    k2 = as_list(corner[0] + np.arange(rows)[:, None])
    cone = cone.apply(lambda values: values if values.size == 1 else as_list(values)[None])
    total = np.zeros((count, rows * columns), paths.values.dtype)
    total[:, wanted] = sum_at_points(k1, k2, paths, omega, cone)
    return total.reshape(shape)


def sum_at_points(k1: Index, k2: Index, paths: Paths, omega: Weights, cone: Cone) -> Array:
    """Return the sum at any points (k1, k2) of the lattice, as an array (count, points).

    Each map of the cone is a single row, with one value or a value for each point. Points of
    similar orientation see the same bands, so for a block of them the sum takes three steps:

        index  = [k1, k2, 1] @ [q; p; origin]      an array (points, bands)
        weight = omega of each band at each point  an array (points, bands)
        X      = the sum over the bands of weight * B[index]
    """
    cone = cone._replace(angle=np.broadcast_to(maps.wrap(cone.angle), (1, len(k1))))
    bands = paths.bands
    coordinates = np.column_stack([k1, k2, np.ones(len(k1))])
    result = np.empty((len(paths.values), len(k1)), paths.values.dtype)

    def sum_group(points: Index) -> None:
        local_cone = _cone_at(cone, points)
        near = bands.near(local_cone)
        weights_of = _weights_by_block(omega, near, local_cone, paths)
        coefficients = np.array([bands.q[near], bands.p[near], paths.origin[near]], float)
        total = np.empty((len(result), len(points)), result.dtype)
        for block in parallel.slices(len(points), 1 + _TERMS_PER_BLOCK // len(near)):
            # BLAS multiplies only floats, but they hold these whole numbers exactly.
            index = (coordinates.take(points[block], axis=0) @ coefficients).astype(np.intp)
            weight = weights_of(block)
            for m, values in enumerate(paths.values):
                seen = values.take(index, mode="wrap")  # No index wraps, but this mode is fastest.
                np.vecdot(weight, seen, out=total[m, block])
        result[:, points] = total
        parallel.advance(len(points) / len(k1))

    parallel.map(sum_group, _group_by_orientation(cone.angle[0]))
    return result


def _cone_at(cone: Cone, points: Index | slice) -> Cone:
    return cone.apply(lambda row: row if row.size == 1 else row[0][points][None])


def _group_by_orientation(angle: Array) -> Iterator[Index]:
    """Yield the points in groups of similar orientation. Neighbours stay neighbours in a group."""
    # Narrow sectors hold fewer bands of weight 0, but each takes time to set up. These numbers were
    # the fastest on square grids.
    sectors = int(np.clip(np.sqrt(len(angle)) / 20, 16, 64))
    sector = np.minimum((angle / np.pi + 0.5) * sectors, sectors - 1).astype(np.uint8)
    for group in np.split(np.argsort(sector, kind="stable"), np.cumsum(np.bincount(sector))[:-1]):
        yield from (group[part] for part in parallel.slices(len(group), _POINTS_PER_TASK))


def _weights_by_block(
    omega: Weights, near: Index, cone: Cone, paths: Paths
) -> Callable[[slice], Array]:
    """Return a function that gives omega for a block of the points, as an array (points, bands).

    Points that have the same cone share their weights. Otherwise, when the points outnumber the
    rows of a fine table of orientations, we interpolate omega^2 in that table. This keeps each
    point's total power. It is exact for the indicator, whose kinks are rows of the table, and
    within 2e-4 of the largest omega^2 for the Gaussian.
    """

    def exact(cone: Cone) -> Array:
        return np.ascontiguousarray(omega(near, cone)[:, 0].T, paths.values.dtype)

    if cone.width.size == 1 and len(distinct := np.unique(cone.angle)) <= _MOST_SHARED_CONES:
        shared = exact(cone._replace(angle=distinct[None]))
        which = np.searchsorted(distinct, cone.angle[0])
        return lambda block: shared.take(which[block], axis=0)

    nodes = _table_orientations(cone, paths.bands[near])
    if nodes is None:
        return lambda block: exact(_cone_at(cone, block))
    table = exact(cone._replace(angle=nodes[None])) ** 2
    slope = np.diff(table, axis=0, append=table[-1:])
    position = np.interp(cone.angle[0], nodes, np.arange(len(nodes)))
    row = position.astype(np.intp)
    fraction = (position - row).astype(table.dtype)[:, None]

    def interpolated(block: slice) -> Array:
        squares = slope.take(row[block], axis=0)
        squares *= fraction[block]
        squares += table.take(row[block], axis=0)
        return np.sqrt(squares, out=squares)

    return interpolated


def _table_orientations(cone: Cone, bands: Bands) -> Array | None:
    """Return the orientations of that table, or None if a table would not help these points."""
    if cone.width.size > 1:
        return None
    low = cone.angle.min()
    high = cone.angle.max()
    spacing = min(np.pi / 2048, cone.width.item() / 64)  # This gives the accuracy stated above.
    number = 2 + int((high - low) / spacing)
    edges = np.append(bands.lower, bands.upper)
    kinks = maps.wrap(edges[:, None] - cone.window.kinks(cone.width[0]))
    kinks = kinks[(low < kinks) & (kinks < high)]
    if number + len(kinks) / 2 >= cone.angle.size:  # Two cells share each edge.
        return None
    return np.union1d(np.linspace(low, high, number), kinks)
