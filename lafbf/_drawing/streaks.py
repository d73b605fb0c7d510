"""Foreseeing when the streaks of turning bands will swamp a texture.

Over a step h, a pixel changes by its tangent field's increment, whose variance goes like |h|^2H,
and by the change of its weights times the motions, whose variance goes like |x|^2H. So the second
over the first is about  (the weights' squared change / their square) (|x| / |h|)^2H.
"""

from typing import Any

import numpy as np

from .. import _checks
from .._checks import Array, Index, Shape
from .._model import by_angle
from .._model.cone import Cone
from .hurst_map import Hurst

_PIXELS, _CELLS = 200, 24  # the samples of the picture, and of each pixel's cone
_SMALLEST = 16  # side of a picture that can show a texture at all


def warn(shape: Shape, hurst: Hurst, cone: Cone) -> None:
    if _drown_the_texture(shape, hurst, cone):
        _checks.warn(
            "by turning bands, the default, streaks will swamp the texture of this map: pass "
            'method="flow" to follow the map, or method="turning_bands" for the paper\'s model'
        )


def _drown_the_texture(shape: Shape, hurst: Hurst, cone: Cone) -> bool:
    """Whether the streaks have twice the texture's amplitude, in a quarter of the picture."""
    if cone.angle.size * cone.width.size == 1 or max(shape) < _SMALLEST:
        return False
    if isinstance(hurst, by_angle.ByAngle):
        hurst = by_angle.largest("hurst", hurst)
    j, i = np.random.default_rng(0).integers(shape, size=(_PIXELS, 2)).T
    edges = min(cone.reach(), np.pi / 2) * np.linspace(-1, 1, _CELLS + 1)

    def at(values: Any, j: Index, i: Index) -> Array:
        return np.broadcast_to(values, shape)[
            np.minimum(j, shape[0] - 1), np.minimum(i, shape[1] - 1)
        ]

    def powers(dj: int, di: int) -> tuple[Array, Array]:
        """A neighbour's power in the cells about each pixel's own orientation, and its total."""
        turn, width = (
            at(cone.angle, j + dj, i + di) - at(cone.angle, j, i),
            at(cone.width, j + dj, i + di),
        )
        cells = Cone(cone.window, turn[None], width[None]).powers(edges[:-1], edges[1:])
        return cells[:, 0], cone.window.total(width)

    own, own_total = powers(0, 0)
    for step in {1, max(1, max(shape) // 64)}:  # noise shows at one pixel, and curves further out
        change = sum(
            (own_total + total - 2 * np.sqrt(own * other).sum(axis=0)) / own_total
            for other, total in (powers(step, 0), powers(0, step))
        )
        ratio = change * (np.hypot(j, i) / step) ** (2 * at(hurst, j, i))
        if np.mean(ratio > 4) > 1 / 4:
            return True
    return False
