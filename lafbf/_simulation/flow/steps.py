"""How fast a map changes between neighbouring pixels, which limits the flow method's coarsening.

Any detail counts in full, however small it is. The one exception is a singular point of an
orientation map, such as the centre of the rings. No grid can follow the map there, and at a
distance of d pixels it turns by only about 1 / d radians a pixel.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import ndimage

from ..._utils import maps, parallel
from ..._utils.checks import Array

_PIXELS_AT_ONCE = 2**16  # so that they stay in the cache
_SIDE = 4  # of the squares in which we keep the largest step
_SHARP = 0.5  # radians. Some step beside a singular point is at least pi / 4.
_MOST_SHARP = 16  # pixels with such a step. A longer run of them is an edge or a patch.
_RIGHT_ANGLE = np.pi / 2 - 1e-5  # less the rounding of a map in single precision
_TURN = 1.5  # A singular point explains a step of up to this many radians, over its distance.


class _Steps(NamedTuple):
    """The squared steps in some rows of a map, from each pixel to the next along x and along y."""

    in_rows: Array  # the largest along x in each row
    in_columns: Array  # the largest along y in each column
    sums: tuple[float, float]  # along x, and along y
    in_squares: Array  # the largest along either axis, in each square
    sharp: Array  # the number of pixels with a sharp step, in each square
    winding: Array  # the half turns that an orientation makes on the way round each square


def largest_step(values: Array, angles: bool = False) -> float:
    """Return the largest change between neighbours, except for those around a singular point.

    The result is also at least the change that nine rows in ten, and columns too, never exceed.
    And it is at least twice the root mean square change. So if a map changes everywhere at the same
    rate, coarsening adds only a quarter of its tolerance.
    """
    rows, columns = values.shape
    in_rows, in_columns, sums, in_squares, sharp, winding = _measure_all(values, angles)

    largest = np.sqrt(np.vstack(in_squares))
    if angles:
        largest = _not_explained(largest, _singular_squares(np.vstack(sharp), np.vstack(winding)))
    pairs = np.maximum([rows * (columns - 1), (rows - 1) * columns], 1)
    squares = [
        largest.max() ** 2,
        np.quantile(np.concatenate(in_rows), 0.9),
        np.quantile(np.max(in_columns, axis=0), 0.9),
        4 * np.max(np.sum(sums, axis=0) / pairs),
    ]
    return float(np.sqrt(max(squares)))


def singular_points(angles: Array) -> list[tuple[float, float]]:
    """Return the row and the column of each singular point, to within a few pixels."""
    *_, sharp, winding = _measure_all(angles, True)
    is_singular = _singular_squares(np.vstack(sharp), np.vstack(winding))
    labels, number = ndimage.label(is_singular, np.ones((3, 3)))
    centres = ndimage.center_of_mass(is_singular, labels, range(1, number + 1))
    points = [(_SIDE * (j + 0.5), _SIDE * (i + 0.5)) for j, i in centres]

    # An elongated point, or a close pair, makes no such group, but one cell still winds around it.
    # A step of a right angle could turn either way, as along an edge, so it does not count.
    steps = (maps.wrap(np.diff(angles, axis=axis)) for axis in (1, 0))
    along_x, along_y = (np.where(np.abs(each) < _RIGHT_ANGLE, each, np.nan) for each in steps)
    cells = np.argwhere(np.abs(_half_turns(along_x, along_y)) > 0)
    return points + [(j + 0.5, i + 0.5) for j, i in cells if not labels[j // _SIDE, i // _SIDE]]


def _half_turns(along_x: Any, along_y: Any) -> Any:
    """Return the sum of the steps round each cell of four pixels, which is a multiple of pi."""
    return np.rint((np.diff(along_y, axis=1) - np.diff(along_x, axis=0)) / np.pi)


def _measure_all(values: Array, angles: bool) -> Any:
    """Return each part of `_Steps`, for all the strips of rows."""
    rows, columns = values.shape
    height = _SIDE * (1 + _PIXELS_AT_ONCE // (_SIDE * columns))
    strips = parallel.map(lambda j: _measure(values, j, height, angles), range(0, rows, height))
    return zip(*strips, strict=True)


def _measure(values: Array, first: int, height: int, angles: bool) -> _Steps:
    with_next_row = values[first : first + height + 1].astype(np.float32)
    steps = (np.diff(with_next_row, axis=axis) for axis in (1, 0))
    along_x, along_y = (maps.wrap(each) if angles else each for each in steps)
    x = np.square(along_x[:height])
    y = np.square(along_y)

    either = np.zeros([side + -side % _SIDE for side in (len(x), values.shape[1])], np.float32)
    either[: len(x), : x.shape[1]] = x
    beside_y = either[: len(y), : y.shape[1]]
    np.maximum(beside_y, y, out=beside_y)
    by_rows = either.reshape(-1, _SIDE, either.shape[1]).max(axis=1)
    in_squares = np.max([by_rows[:, k::_SIDE] for k in range(_SIDE)], axis=0)
    sharp = maps.block_sums(either > _SHARP**2, _SIDE, np.uint8)
    in_lines = x.max(axis=1, initial=0), y.max(axis=0, initial=0)
    winding = np.zeros(sharp.shape)
    if angles and sharp.any():
        turns = _half_turns(along_x, along_y)
        j, i = np.nonzero(turns)
        np.add.at(winding, (j // _SIDE, i // _SIDE), turns[j, i])
    return _Steps(*in_lines, (x.sum(), y.sum()), in_squares, sharp, winding)


def _singular_squares(sharp: Array, winding: Array) -> Any:
    """Return the squares of each small group of sharp steps that the orientation winds around.

    It does not wind around a patch. On the border of the image, we cannot tell the two apart.
    """
    is_sharp = (sharp > 0) | (winding != 0)
    labels, _ = ndimage.label(is_sharp, np.ones((3, 3)))
    is_small = np.bincount(labels.ravel(), sharp.ravel()) <= _MOST_SHARP
    is_wound = np.bincount(labels.ravel(), winding.ravel()) != 0
    is_wound[labels[[0, -1]]] = is_wound[labels[:, [0, -1]]] = True
    return (is_small & is_wound)[labels] & is_sharp


def _not_explained(steps: Array, singular: Any) -> Array:
    """Fade out the steps that the nearest singular point explains, so that the rule has no jump."""
    if not singular.any():
        return steps
    distance = _SIDE * (ndimage.distance_transform_edt(~singular) - 1)
    return steps * np.clip(steps * distance / _TURN - 1, 0, 1)
