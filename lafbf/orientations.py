"""Named orientation maps, and ways to make your own.

An orientation is the direction of the frequencies. The stripes run at right angles to it.
"""

import functools
from collections.abc import Callable
from types import MappingProxyType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._model import maps
from ._off_grid import scattered
from ._runtime import checks
from ._runtime.checks import Array

__all__ = [
    "PRESETS",
    "along",
    "from_points",
    "from_vectors",
    "on_grid",
    "random",
    "rings",
    "rotated",
    "saddle",
    "spiral",
    "v1",
    "v2",
    "waves",
]

_WAVES = 32  # in a random map


def v1(x: Array, y: Array) -> Array:
    """The paper's first field, -pi/2 + y."""
    return -np.pi / 2 + y + np.zeros_like(x)


def v2(x: Array, y: Array) -> Array:
    """The paper's second field, sin(2x - 1)."""
    return np.sin(2 * x - 1) + np.zeros_like(y)


def rings(x: Array, y: Array) -> Array:
    """Stripes that circle the centre of the unit square."""
    return np.arctan2(y - 0.5, x - 0.5)


def spiral(x: Array, y: Array) -> Array:
    """Stripes that wind into the centre, at 30 degrees to the rings."""
    return rings(x, y) + np.pi / 6


def saddle(x: Array, y: Array) -> Array:
    """Stripes along hyperbolas about the centre."""
    return -rings(x, y)


def waves(x: Array, y: Array) -> Array:
    """Level stripes that rise and fall twice across the unit square."""
    return np.pi / 2 + 0.5 * np.sin(4 * np.pi * x) + np.zeros_like(y)


PRESETS = MappingProxyType({f.__name__: f for f in (v1, v2, rings, spiral, saddle, waves)})


def random(length: float = 0.3, *, rng: Any = None) -> maps.Map:
    """A random smooth map, which turns over about `length` of the picture's longer side.

    It is half the phase of a sum of plane waves, so it counts modulo pi, and has a singular point
    wherever they cancel: about 0.3 / length^2 of them in the unit square.
    """
    if checks.number("length", length) < 1e-4:
        raise ValueError(f"length must be at least 0.0001, got {length}")
    draws = np.random.default_rng(checks.seed(rng))
    frequencies = draws.normal(0, np.sqrt(2) / length, (2, _WAVES))
    return functools.partial(
        _half_phase, np.vstack([frequencies, draws.uniform(0, 2 * np.pi, _WAVES)])
    )


def rotated(orientation: Any, angle: float) -> maps.Map:
    """The orientation with every vector turned anticlockwise by `angle`, where it stands."""
    source, angle = maps.as_map("orientation", orientation), checks.number("angle", angle)
    if callable(source):
        return functools.partial(_turned, source, angle)
    turned = source + angle
    if checks.like_degrees(turned) and not any(map(checks.like_degrees, (source, angle))):
        return maps.wrap(turned)  # or `Field` would take it for degrees
    return turned


def along(direction: Any, vy: Any = None) -> maps.Map:
    """The orientation whose *stripes* follow `direction`, an angle or a map of angles.

    `along(vx, vy)` is short for `along(from_vectors(vx, vy))`.

    >>> print(round(along(0), 4))  # level stripes have upright frequencies
    1.5708
    """
    return rotated(direction if vy is None else from_vectors(direction, vy), np.pi / 2)


def from_vectors(vx: Any, vy: Any) -> maps.Map:
    """The angle of the vectors (vx, vy), whatever their length and sign. A zero vector gives 0.

    Each component is a number or a map. An array goes with a number or an array of its shape.
    """
    hidden = [np.ma.getmask(v) for v in (vx, vy) if np.ma.is_masked(v)]
    vx, vy = maps.as_map("vx", vx), maps.as_map("vy", vy)
    if not callable(vx) and not callable(vy):
        vx, vy = checks.together(vx=vx, vy=vy)
        if not (vx.any() or vy.any()):
            raise ValueError("vx and vy are 0 everywhere, so they give no direction")
        if hidden:  # fill the angles and not the vectors, whose sign plays no part
            angles = np.ma.array(np.arctan2(vy, vx), mask=hidden[0] | hidden[-1])
            return maps.as_map("orientation", angles)
        return np.arctan2(vy, vx)
    if isinstance(vx, np.ndarray) or isinstance(vy, np.ndarray):
        raise ValueError("an array and a function are not supported together: give two of a kind")
    return functools.partial(_direction, vx, vy)


def from_points(x: ArrayLike, y: ArrayLike, angle: ArrayLike) -> maps.Map:
    """A smooth map that has the orientation `angle`, modulo pi, at each point (x, y).

    The picture's longer side runs from 0 to 1. There may be up to 2,000 points. Masked ones are
    left out. If the angles are the stripes', use `along(from_points(...))`.

    >>> turning = from_points([0, 1], [0.5, 0.5], [1.4, -1.4])  # the short way is through pi/2
    >>> print(abs(turning(0.5, 0.5)).round(4))
    1.5708
    """
    given = {n: checks.real(n, v) for n, v in (("x", x), ("y", y), ("angle", angle))}
    x, y, angle = checks.together(**{name: v.filled(0) for name, v in given.items()})
    seen = ~functools.reduce(np.logical_or, map(np.ma.getmaskarray, given.values()))
    x, y, angle = x[seen], y[seen], angle[seen]
    if not 0 < x.size <= scattered.MAX_POINTS:
        raise ValueError(
            f"from_points takes from 1 to {scattered.MAX_POINTS:,} points, got {x.size:,}. "
            "Angles on a full grid can be given to Field as an array"
        )
    maps.warn_of_degrees("angle", angle)
    places = np.column_stack([x.ravel(), y.ravel()])
    if (farthest := np.abs(places).max()) > 3:
        checks.warn(
            f"x and y reach {farthest:g}, which looks like pixels, but the picture's longer side "
            "runs from 0 to 1"
        )
    return scattered.Through(places, angle.ravel())


def on_grid(orientation: Any, shape: int | tuple[int, int]) -> Array:
    """The orientation at each pixel, in [-pi/2, pi/2]: the truth to test an estimator against."""
    shape = checks.shape(shape)
    checks.affordable(24 * shape[0] * shape[1], ["lower shape"])
    source = maps.as_map("orientation", orientation)
    maps.warn_of_degrees("orientation", source)
    angle = maps.on_grid("orientation", source, shape)
    return np.broadcast_to(maps.wrap(angle), shape).copy()


def _half_phase(waves: Array, x: ArrayLike, y: ArrayLike) -> Array:
    points = checks.together(x=x, y=y)
    sine, cosine = np.zeros((2, *points[0].shape))
    for xi_x, xi_y, start in waves.T:
        phase = (xi_x * points[0] + xi_y * points[1] + start).astype(np.float32)  # for speed
        sine, cosine = sine + np.sin(phase), cosine + np.cos(phase)
    return np.arctan2(sine, cosine) / 2


def _turned(source: Callable[..., Any], angle: float, x: Array, y: Array) -> Array:
    return source(x, y) + angle


def _direction(vx: maps.Map, vy: maps.Map, x: ArrayLike, y: ArrayLike) -> Array:
    points = checks.together(x=x, y=y)
    return np.arctan2(
        maps.at("vy", vy, points[0], points[1]), maps.at("vx", vx, points[0], points[1])
    )
