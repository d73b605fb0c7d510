"""`sample`: check the request, put its points on a lattice, and hand them to turning bands."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._drawing import banded
from .._methods import band_choice
from .._methods.band_motions import Noise
from .._model import maps, windows
from .._model.by_angle import ByAngle
from .._model.cone import Cone
from .._model.field import PARAMETERS, Field, checked_field, varying
from .._runtime import checks, parallel
from .._runtime.checks import Array, Index
from .._runtime.parallel import Threads
from . import points, spacing

_REMEDIES = "lower resolution", "lower count", "take fewer points", "bring them nearer the origin"


def sample(
    field: Field,
    x: ArrayLike,
    y: ArrayLike,
    *,
    resolution: int = 2048,
    rng: Any = None,
    count: int | None = None,
    epsilon: float = 0.01,
    workers: int | None = None,
) -> Array:
    """Draw the field by turning bands at the points (x, y), which broadcast. X(0, 0) is 0.

    Each point is rounded to a multiple of 1 / `resolution`, which should be 6 times finer than
    their spacing, or 2 / half_width times if that is more. A warning says when it is not, and when
    streaks will swamp the texture. The cost grows with `resolution` times the span of the points
    and the origin. That span enters the draw too: ask in one call for all that belongs together.

    The other arguments are those of `simulate`. On its grid, with `resolution` its r, this is its
    texture. Off a grid, an array as a map spans the rectangle of its own shape.

    >>> sample(Field(0.5), [-1.5, 0, 0.3], 0.2, rng=0, count=2).shape
    (2, 3)
    """
    names, r = varying(checked_field(field)), checks.integer("resolution", resolution, 1)
    draws = 1 if count is None else checks.integer("count", count, 1)
    epsilon, workers = band_choice.checked_epsilon(epsilon), parallel.checked_size(workers)
    if isinstance(field.hurst, ByAngle) and "orientation" in names:
        raise ValueError("a ByAngle hurst needs a constant orientation, not a map")
    x, y = checks.together(x=x, y=y)
    seed, shape = checks.seed(rng), x.shape if count is None else (draws, *x.shape)
    if not x.size:
        return np.empty(shape)

    span = r * max(1 / r, *(float(v.max(initial=0)) - float(v.min(initial=0)) for v in (x, y)))

    number = x.size

    def check_cost(drawn: float) -> None:
        cost = banded.cost(field, epsilon, draws, number, span, arrays=draws + 8, drawn=drawn)
        checks.affordable(*cost._replace(remedies=_REMEDIES))

    check_cost(0)  # before the points become whole numbers
    x, y = x.ravel(), y.ravel()
    k1, k2 = (np.rint(v * r).astype(np.intp) for v in (x, y))
    hurst, angle, width = (_at(name, field, x, y, k1, k2, r) for name in PARAMETERS)
    cone = Cone(windows.resolve(field.window), angle, width)

    every = band_choice.choose(epsilon)
    bands = every[every.near(cone)]
    check_cost(len(bands) / len(every))
    banded.warn_of_few_bands(field, cone, epsilon)
    spacing.warn(field, (x + 1j * y) * r, r, hurst, cone)

    def draw(some: range, threads: Threads) -> Array:
        return points.draw(k1, k2, r, hurst, cone, bands, Noise(seed, some), threads)

    with parallel.start(workers, None, lambda: False) as threads:
        held = max(int(span) * bands.cost, 32 * x.size)
        return parallel.in_batches(draw, (draws, x.size), held, threads).reshape(shape)[()]


def _at(name: str, field: Field, x: Array, y: Array, k1: Index, k2: Index, r: int) -> Any:
    """A parameter at the rounded points: a row of values, or one if they are all equal."""
    source, rounded, grid = getattr(field, name), (k1 / r, k2 / r), None
    if isinstance(source, ByAngle):
        return source
    if isinstance(source, np.ndarray):
        shape, corner = points.grid_around(k1, k2)
        if corner == (0, 0) and max(shape) == r + 1 and len(k1) == shape[0] * shape[1]:
            grid = shape  # over which `simulate` stretches an array
        else:  # rounding must not push a point off the array
            top, right = (np.array(source.shape) - 1) / max(max(source.shape) - 1, 1)
            rounded = (
                np.minimum(k1 / r, np.maximum(x, right)),
                np.minimum(k2 / r, np.maximum(y, top)),
            )
    values = maps.at(name, source, *rounded, grid)[None]
    if np.ptp(values) > 0:
        return values
    return float(values[0, 0]) if name == "hurst" else values[:, :1]
