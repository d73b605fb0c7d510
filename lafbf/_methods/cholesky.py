"""The paper's Cholesky method: each pixel from its own tangent field, all from one noise Z.

    X(x) = (L(alpha0(x)) Z)(x)

The paper factorises v(a) + v(b) - v(a - b). We factorise C - v(a - b) instead, which for a large
C is the covariance of a stationary field W: `schur` does that far faster, and W - W(0) has exactly
the same law. A wide grid is transposed first, as the cost is least with short rows.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._model import law, maps
from .._model.field import Field
from .._runtime.checks import Array, Index, Shape
from .._runtime.parallel import Threads, slices
from . import schur


class Plan(NamedTuple):
    """The tangent fields to draw, on the upright grid."""

    orientations: Array
    heights: Index  # how many rows of each are needed
    share: Callable[[int], Array]  # the weight of one of them at each pixel


def draw(
    field: Field, shape: Shape, plan: Plan, noise: Array, threads: Threads, side_by_side: bool
) -> Array:
    """An array (draws, rows, columns). With `side_by_side`, each thread takes a whole factor."""
    wide, (rows, columns, _) = shape[1] > shape[0], noise.shape
    sill = law.sill(replace(field, orientation=0.0), np.hypot(rows - 1, columns - 1) / (rows - 1))
    outer, inner = threads.divide(side_by_side)

    def tangent_texture(k: int) -> Array:
        tangent, height = replace(field, orientation=plan.orientations[k]), plan.heights[k]
        covariance = sill - _variogram_table(tangent, shape, height, inner)
        part = inner.part(height**2 / (plan.heights**2).sum())
        stationary = schur.apply_factor(covariance, noise[:height], part)
        return plan.share(k)[:height, :, None] * (stationary - stationary[0, 0])

    result = np.zeros_like(noise)
    for texture in outer.each(tangent_texture, np.argsort(-plan.heights, kind="stable")):
        result[: len(texture)] += texture
    return np.ascontiguousarray(result.transpose((2, 1, 0) if wide else (2, 0, 1)))


def white_noise(seed: tuple[int, ...], shape: Shape, count: int) -> Array:
    """Z on the upright grid, an array (rows, columns, draws)."""
    noise = np.random.default_rng(seed).standard_normal((count, max(shape), min(shape)))
    return np.ascontiguousarray(np.moveaxis(noise, 0, -1))


def exact_plan(field: Field, shape: Shape) -> Plan:
    """One factor for each distinct orientation, as in the paper."""
    distinct, which = distinct_orientations(field, shape)
    return Plan(distinct, heights([which], len(distinct)), lambda k: (which == k).astype(float))


def distinct_orientations(field: Field, shape: Shape) -> tuple[Array, Index]:
    """The orientations that occur, in order, and which of them each upright pixel has."""
    angle = maps.on_grid("orientation", field.orientation, shape)
    angle = np.broadcast_to(maps.wrap_up(angle), shape)
    angle = angle.T if shape[1] > shape[0] else angle
    distinct, which = np.unique(angle.round(13), return_inverse=True)
    return distinct, which.reshape(angle.shape)


def heights(choices: list[Index], number: int) -> Index:
    """For each of `number` factors, the rows up to the last in which a pixel chooses it."""
    highest = np.zeros(number, np.intp)
    for which in choices:
        np.maximum.at(highest, which, np.indices(which.shape)[0] + 1)
    return highest


def _variogram_table(field: Field, shape: Shape, height: int, threads: Threads) -> Array:
    """The variogram at 0 to height - 1 upright rows and any number of columns, of either sign."""
    r, columns, wide = max(shape) - 1, min(shape), shape[1] > shape[0]
    along, across = np.arange(height)[:, None] / r, np.arange(1 - columns, columns) / r

    def block(rows: slice) -> Array:
        return law.variogram(field, *((along[rows], across) if wide else (across, along[rows])))

    return np.vstack(threads.map(block, slices(height, max(2, 2**15 // len(across)))))
