"""The weighted sum of equation (11), tile by tile.

A band's weight is the square root of the window's power over the band's cell. No band is looked
at where the window does not reach it.
"""

import itertools
from collections.abc import Callable
from typing import Any

import numpy as np

from . import _maps
from ._bands import Bands
from ._checks import Array, Shape
from ._cone import Cone
from ._job import Job
from ._paths import Path

_TILE = 256  # pixels a side, to stay in the cache


def add(
    job: Job,
    out: Array,
    bands: Bands,
    paths: list[Path],
    cone: Cone,
    gain: Array | None,
    report: Callable[[float], Any],
) -> None:
    """Add the sum, times the map `gain`, to `out`, an array (draws, rows, columns)."""
    by_row, by_column = np.maximum(cone.angle.shape, cone.width.shape) > 1

    def tile(corner: Shape) -> None:
        rows, columns = (slice(start, start + _TILE) for start in corner)
        target = out[:, rows, columns]
        share = None if gain is None else _maps.crop(gain, rows, columns)
        if share is None or share.any():
            local = cone.apply(lambda values: _maps.crop(values, rows, columns))
            if not by_column:
                total = _by_rows(target.shape, corner, bands, paths, local)
            elif not by_row:
                shape, local = target.mT.shape, local.apply(np.transpose)
                total = _by_rows(shape, (corner[1], corner[0]), bands, turned, local).mT
            else:
                total = _by_pixels(target.shape, corner, bands, paths, local)
            target += total if share is None else share * total
        report(target.size / out.size)

    turned = [path._replace(p=path.q, q=path.p) for path in paths if by_column and not by_row]
    job.map(tile, itertools.product(*(range(0, side, _TILE) for side in out.shape[1:])))


def _by_rows(
    shape: tuple[int, ...], corner: Shape, bands: Bands, paths: list[Path], cone: Cone
) -> Array:
    """Where the cone is the same along each row, a band is a strided view of its path."""
    draws, rows, columns = shape
    near = set(bands.near(cone.angle.min(), cone.angle.max(), cone.reach()).tolist())
    paths = [path for path in paths if path.band in near]
    cells = [path.band for path in paths]
    weights = np.sqrt(cone.powers(bands.middles[cells], bands.radii[cells]))
    lows = (weights[:, :, 0] > 0).argmax(axis=1).tolist()
    highs = (rows - (weights[:, ::-1, 0] > 0).argmax(axis=1)).tolist()

    total = np.zeros(shape)
    for (_, p, q, origin, values), weight, low, high in zip(
        paths, weights, lows, highs, strict=True
    ):
        start = origin + (corner[0] + low) * p + corner[1] * q
        size = (draws, high - low, columns)
        if len(weight) == 1:  # one weight for all: scale the stretch of path, not every pixel
            up, right = (rows - 1) * p, (columns - 1) * q
            first, last = start + min(0, up) + min(0, right), start + max(0, up) + max(0, right)
            total += _view(values[:, first : last + 1] * weight, start - first, p, q, size)
        else:
            total[:, low:high] += _view(values, start, p, q, size) * weight[low:high]
    return total


def _view(values: Array, start: int, p: int, q: int, shape: tuple[int, ...]) -> Array:
    """view[m, j, i] = values[m, start + j p + i q]. Unlike `as_strided`, this checks the bounds."""
    return np.ndarray(shape, float, values, 8 * start, (values.strides[0], 8 * p, 8 * q))


def _by_pixels(
    shape: tuple[int, ...], corner: Shape, bands: Bands, paths: list[Path], cone: Cone
) -> Array:
    """With the pixels sorted by orientation, those that a band reaches are next to each other."""
    order = np.argsort(np.broadcast_to(_maps.wrap(cone.angle), shape[1:]), axis=None)
    j, i = np.divmod(order, shape[2])
    angle = np.broadcast_to(_maps.wrap(cone.angle), shape[1:])[j, i]
    widths = np.broadcast_to(cone.width, shape[1:])[j, i] if cone.width.size > 1 else None

    def cumulative(edge: float, turns: Any, run: slice) -> Array:
        """The power up to `edge`, for pixels whose angle is about edge + turns * pi."""
        width = cone.width.item() if widths is None else widths[run]
        power = cone.window.primitive(edge + turns * np.pi - angle[run], width)
        return power - turns * cone.window.total(width) if np.any(turns) else power

    # A band reaches one arc of orientations, which the seam may cut into two runs of pixels.
    radii = np.minimum(bands.radii + cone.reach(), np.pi / 2)[:, None]
    middles = bands.middles[:, None] + np.pi * np.array([-1, 0, 1])
    starts, stops = np.searchsorted(angle, [middles - radii, middles + radii])
    stops[:, :-1] = np.minimum(stops[:, :-1], starts[:, 1:])
    starts, stops = starts.tolist(), stops.tolist()

    total = np.zeros((shape[0], len(order)))
    # One band's upper edge is the next one's lower edge, so each pixel carries its last value.
    below = cumulative(bands.edges[0], np.rint((angle - bands.edges[0]) / np.pi), slice(None))
    for band, p, q, origin, values in paths:
        for turns, start, stop in zip((-1, 0, 1), starts[band], stops[band], strict=True):
            if start < stop:
                run = slice(start, stop)
                above = cumulative(bands.edges[band + 1], turns, run)
                weight = above - below[run]
                np.sqrt(np.abs(weight, out=weight), out=weight)
                below[run] = above
                index = j[run] * p
                index += i[run] * q
                index += origin + corner[0] * p + corner[1] * q
                term = values.take(index, axis=1)
                term *= weight
                total[:, run] += term
    result = np.empty(shape)
    result[:, j, i] = total
    return result
