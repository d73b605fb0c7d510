"""Foreseeing when the streaks of turning bands will swamp a texture.

Over a step h, a pixel changes by its tangent field's increment, whose variance goes like |h|^2H,
and by the change of its weights times the motions, whose variance goes like |x|^2H. So the second
over the first is about  (the weights' squared change / their square) (|x| / |h|)^2H.
"""

from typing import Any

import numpy as np

from .._model import by_angle, maps, windows
from .._model.cone import Cone
from .._model.field import Field, varying
from .._runtime import checks
from .._runtime.checks import Array, Shape
from .hurst_map import Hurst

PLACES, _CELLS = 200, 24  # the samples of the picture, and of each one's cone
_SMALLEST = 16  # side of a picture that can show a texture at all


def warn(field: Field, shape: Shape) -> bool:
    """Warn if the streaks will dominate the texture, and return whether they will."""
    if found := expected(field, shape):
        checks.warn(
            "by turning bands, the default, streaks will swamp the texture of this map: pass "
            'method="flow" to follow the map, or method="turning_bands" for the paper\'s model'
        )
    return found


def expected(field: Field, shape: Shape, ratio: float = 4) -> bool:
    """Predict, from a few hundred pixels, whether streaks will have `ratio` times the variance."""
    if not {"orientation", "half_width"} & set(varying(field)) or max(shape) < _SMALLEST:
        return False
    (j, i), r = np.random.default_rng(0).integers(shape, size=(PLACES, 2)).T, max(shape) - 1

    def at(name: str, dj: int = 0, di: int = 0) -> Array:
        x, y = np.minimum(i + di, shape[1] - 1) / r, np.minimum(j + dj, shape[0] - 1) / r
        return maps.at(name, getattr(field, name), x[None], y[None], shape)

    def cone_at(dj: int, di: int) -> Cone:
        return Cone(window, at("orientation", dj, di), at("half_width", dj, di))

    window = windows.resolve(field.window)
    own, hurst = cone_at(0, 0), at("hurst") if "hurst" in varying(field) else largest(field.hurst)
    for step in {1, max(1, max(shape) // 64)}:  # noise shows at one pixel, and curves further out
        if dominate(own, [cone_at(step, 0), cone_at(0, step)], np.hypot(j, i) / step, hurst, ratio):
            return True
    return False


def dominate(own: Cone, others: list[Cone], steps: Array, hurst: Any, ratio: float = 4) -> bool:
    """Whether the streaks have twice the texture's amplitude, at a quarter of some places.

    The cones' maps are rows: of those places, and of two neighbours. `steps` is |x| / |h|.
    """
    edges = min(own.reach(), np.pi / 2) * np.linspace(-1, 1, _CELLS + 1)

    def powers(cone: Cone) -> Array:
        """In the cells about each place's own orientation."""
        return cone._replace(angle=cone.angle - own.angle).powers(edges[:-1], edges[1:])

    total, change = own.window.total(own.width), 0.0
    for other in others:
        shared = np.sqrt(powers(own) * powers(other)).sum(axis=0)
        change = change + (total + other.window.total(other.width) - 2 * shared) / total
    return bool(np.mean(change * steps ** (2 * hurst) > ratio) > 1 / 4)


def largest(hurst: Hurst) -> float:
    if isinstance(hurst, by_angle.ByAngle):
        return by_angle.largest("hurst", hurst)
    return float(np.max(hurst))
