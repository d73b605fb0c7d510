"""Equation (11) at any points (k1, k2) of the lattice, each with a cone of its own.

Points of like orientation see the same bands, so for a block of them the sum is three arrays:

    index  = [k1, k2, 1] @ [q; p; origin]      (points, bands)
    weight = omega of each band at each point  (points, bands)
    X      = the sum of weight * B[index] over the bands
"""

from collections.abc import Callable, Iterator

import numpy as np

from .._model import maps
from .._model.cone import Cone
from .._runtime.checks import Array, Index
from .._runtime.parallel import Threads, slices
from .band_choice import Bands
from .band_motions import Motions

Weights = Callable[[Index, Cone], Array]  # of some bands: an array (bands, *the cone's shape)

_TASK = 2**16  # points
_BLOCK = 90_000  # terms: enough to pay for NumPy's calls, few enough for the cache
_SHIFT = np.array([[0], [0], [2.0**52]])


def at(
    k1: Index, k2: Index, motions: Motions, omega: Weights, cone: Cone, threads: Threads
) -> Array:
    """An array (draws, points). Each map of the cone is one row: a value for each point, or one."""
    cone = cone._replace(angle=np.broadcast_to(maps.wrap(cone.angle), (1, len(k1))))
    bands, values = motions.bands, motions.values
    places = np.column_stack([k1, k2, np.ones(len(k1))])
    result = np.empty((len(values), len(k1)), values.dtype)

    def add_up(points: Index) -> None:
        local = _at(cone, points)
        near = bands.near(local)
        weights = _weights(omega, near, local, motions)
        lines = np.array([bands.q[near], bands.p[near], motions.origin[near]], float)
        total = np.empty((len(values), len(points)), values.dtype)
        for block in slices(len(points), 1 + _BLOCK // len(near)):
            index, weight = (
                _whole_product(places.take(points[block], axis=0), lines),
                weights(block),
            )
            for draw, samples in enumerate(values):
                seen = samples.take(index, mode="wrap")  # none wraps, but this mode is the fastest
                np.vecdot(weight, seen, out=total[draw, block])
        result[:, points] = total
        threads.report(len(points) / len(k1))

    threads.map(add_up, _by_orientation(cone.angle[0]))
    return result


def _whole_product(places: Array, lines: Array) -> Index:
    """(places @ lines).astype(int), for whole numbers and a last column of ones in `places`.

    BLAS multiplies only floats. With 2^52 added, a float's low bits are the number itself.
    """
    product = (places @ (lines + _SHIFT)).view(np.int64)
    product -= _SHIFT[-1, 0].view(np.int64)
    return product


def _at(cone: Cone, points: Index | slice) -> Cone:
    return cone.apply(lambda row: row if row.size == 1 else row[0][points][None])


def _by_orientation(angle: Array) -> Iterator[Index]:
    """The points in groups of like orientation. Each keeps its order, and so its neighbours."""
    # Narrow sectors look at fewer bands in vain, but each has to be set up.
    sectors = int(np.clip(np.sqrt(len(angle)) / 20, 16, 64))
    sector = np.minimum((angle / np.pi + 0.5) * sectors, sectors - 1).astype(np.uint8)
    for group in np.split(np.argsort(sector, kind="stable"), np.cumsum(np.bincount(sector))[:-1]):
        yield from (group[part] for part in slices(len(group), _TASK))


def _weights(omega: Weights, near: Index, cone: Cone, motions: Motions) -> Callable[[slice], Array]:
    """omega for a block of the points, as an array (points, bands).

    Where there are more points than a fine table of their orientations has rows, we interpolate
    omega^2 in that table. This keeps each point's total power. It is exact for the indicator, whose
    kinks are rows of the table, and within 2e-4 of the largest omega^2 for the Gaussian.
    """

    def exact(cone: Cone) -> Array:
        return np.ascontiguousarray(omega(near, cone)[:, 0].T, motions.values.dtype)

    if (nodes := _nodes(cone, motions.bands[near])) is None:
        return lambda block: exact(_at(cone, block))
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


def _nodes(cone: Cone, bands: Bands) -> Array | None:
    """The orientations of a table for these points, if they have one width and are enough."""
    if cone.width.size > 1:
        return None
    low, high = cone.angle.min(), cone.angle.max()
    number = 2 + int((high - low) / min(np.pi / 2048, cone.width.item() / 64))
    kinks = maps.wrap(
        np.append(bands.lower, bands.upper)[:, None] - cone.window.kinks(cone.width[0])
    )
    kinks = kinks[(low < kinks) & (kinks < high)]
    if number + len(kinks) / 2 >= cone.angle.size:  # two cells share each
        return None
    return np.union1d(np.linspace(low, high, number), kinks)
