"""The loops of Algorithm 1, made fast. Everything here computes

    X(k1, k2) = sum over the bands i of  omega_i(cone at (k1, k2)) B_i(k1 q_i + k2 p_i)

and looks at no band where the cone does not reach it.
"""

import itertools
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from .._checks import Array, Index, Shape
from .._model import maps, windows
from .._model.cone import Cone
from .._team import Team
from .band_motions import Motions

Weights = Callable[[Index, Cone], Array]  # of some bands: an array (bands, *the cone's shape)


def add(
    out: Array, motions: Motions, omega: Weights, cone: Cone, team: Team, gain: Array | None = None
) -> None:
    """Add the sum, times the map `gain`, to `out`, an array (draws, rows, columns)."""
    by_row, by_column = np.maximum(cone.angle.shape, cone.width.shape) > 1
    size = 256 if by_row or by_column else 512  # of a tile, to stay in the cache
    turned = motions._replace(bands=replace(motions.bands, p=motions.bands.q, q=motions.bands.p))

    def tile(corner: Shape) -> None:
        rows, columns = (slice(start, start + size) for start in corner)
        target = out[:, rows, columns]
        share = None if gain is None else maps.crop(gain, rows, columns)
        if share is None or share.any():
            local = cone.apply(lambda values: maps.crop(values, rows, columns))
            if not by_column:
                total = _by_rows(target.shape, corner, motions, omega, local)
            elif not by_row:
                shape, local = target.mT.shape, local.apply(np.transpose)
                total = _by_rows(shape, (corner[1], corner[0]), turned, omega, local).mT
            else:
                total = _by_pixels(target.shape, corner, motions, omega, local)
            target += total if share is None else share * total
        team.report(target.size / out.size)

    team.map(tile, itertools.product(range(0, out.shape[1], size), range(0, out.shape[2], size)))


def _by_rows(
    shape: tuple[int, ...], corner: Shape, motions: Motions, omega: Weights, cone: Cone
) -> Array:
    """Where the cone is the same along each row, a band is a strided view of its motion."""
    _, rows, columns = shape
    bands, values, near = motions.bands, motions.values, motions.bands.near(cone)
    weights = omega(near, cone)
    lows = (weights[:, :, 0] > 0).argmax(axis=1)
    highs = rows - (weights[:, ::-1, 0] > 0).argmax(axis=1)
    starts = motions.origin[near] + (corner[0] + lows) * bands.p[near] + corner[1] * bands.q[near]
    headers = np.column_stack([bands.p[near], bands.q[near], starts, lows, highs]).tolist()

    total, scratch = np.zeros(shape), np.empty(shape)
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
    strides = (values.strides[0], *(8 * stride for _, stride in axes))
    return np.ndarray(shape, float, values, 8 * start, strides)


def _by_pixels(
    shape: tuple[int, ...], corner: Shape, motions: Motions, omega: Weights, cone: Cone
) -> Array:
    """With the pixels sorted by orientation, those that a band reaches are next to each other."""
    bands, values = motions.bands, motions.values
    flat = Cone(windows.NAMED["indicator"], np.zeros((1, 1)), np.full((1, 1), np.pi / 2))
    factor = omega(np.arange(len(bands)), flat).ravel() / np.sqrt(bands.upper - bands.lower)
    angle = np.broadcast_to(maps.wrap(cone.angle), shape[1:]).ravel()
    order = np.argsort(angle)
    angle, (j, i) = angle[order], np.divmod(order, shape[2])
    widths = np.broadcast_to(cone.width, shape[1:])[j, i] if cone.width.size > 1 else None

    def cumulative(edge: float, turns: Any, run: slice) -> Array:
        """The power up to `edge`, for pixels whose angle is about edge + turns * pi."""
        width = cone.width.item() if widths is None else widths[run]
        power = cone.window.primitive(edge + turns * np.pi - angle[run], width)
        power -= turns * cone.window.total(width)
        return power

    # A band reaches one arc of orientations, which the seam may cut into two runs of pixels.
    radii = np.minimum((bands.upper - bands.lower) / 2 + cone.reach(), np.pi / 2)[:, None]
    middles = (bands.upper + bands.lower)[:, None] / 2 + np.pi * np.array([-1, 0, 1])
    starts, stops = np.searchsorted(angle, [middles - radii, middles + radii])
    stops[:, :-1] = np.minimum(stops[:, :-1], starts[:, 1:])
    starts, stops = starts.tolist(), stops.tolist()

    total = np.zeros((shape[0], len(order)))
    # One band's upper edge is the next one's lower edge, so each pixel carries its last value.
    below = cumulative(bands.lower[0], np.rint((angle - bands.lower[0]) / np.pi), slice(None))
    headers = np.column_stack([bands.p, bands.q, motions.origin]).tolist()
    for band, (p, q, origin) in enumerate(headers):
        for turns, start, stop in zip((-1, 0, 1), starts[band], stops[band], strict=True):
            if start < stop:
                run = slice(start, stop)
                above = cumulative(bands.upper[band], turns, run)
                weight = above - below[run]
                np.sqrt(np.abs(weight, out=weight), out=weight)
                below[run] = above
                index = j[run] * p
                index += i[run] * q
                index += origin + corner[0] * p + corner[1] * q
                term = values.take(index, axis=1)
                weight *= factor[band]
                term *= weight
                total[:, run] += term
    result = np.empty(shape)
    result[:, j, i] = total
    return result
