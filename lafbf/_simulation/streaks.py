"""A forecast of when the streaks of turning bands will dominate a texture.

Over a step h, a pixel changes for two reasons. Its tangent field has an increment, whose variance
goes like |h|^2H. And its weights change, which multiplies paths whose variance goes like |x|^2H. So
the variance of the streaks over that of the texture is about

    (the squared change of the weights / their square) (|x| / |h|)^2H.

We call the last factor the *leverage*. A correlation length l bounds the paths, and so puts about
l in place of |x|. That helps only if l is well below the size of the image.
"""

from typing import Any

import numpy as np

from .._core.field import Cone, Field, Hurst, varying
from .._core.windows import as_window
from .._utils import maps
from .._utils.checks import Array, Shape

PLACES = 200  # The forecast looks at this many points.
SMALLEST_SIDE = 16  # A smaller image cannot show a texture at all.
VISIBLE = 0.5  # the variance of the streaks over the texture's, from which they can be seen
# An fBm path is small wherever its band passes near the origin, which the forecast ignores. A
# stationary path never is. This factor, measured on the named maps, puts both on one scale.
_MARGIN = 3
_CELLS = 24  # It cuts the cone of each point into this many cells.


def expected(field: Field, shape: Shape, ratio: float = 4) -> bool:
    """Predict, from a few hundred pixels, whether streaks will have `ratio` times the variance."""
    if not {"orientation", "half_width"} & set(varying(field)) or max(shape) < SMALLEST_SIDE:
        return False
    j, i = np.random.default_rng(0).integers(shape, size=(PLACES, 2)).T
    r = max(shape) - 1
    window = as_window(field.window)

    def at(name: str, source: maps.Map, dj: int = 0, di: int = 0) -> Array:
        x = np.minimum(i + di, shape[1] - 1) / r
        y = np.minimum(j + dj, shape[0] - 1) / r
        return maps.at(name, source, x[None], y[None], shape)

    def cone_at(dj: int, di: int) -> Cone:
        angle = at("orientation", field.orientation, dj, di)
        return Cone(window, angle, at("half_width", field.half_width, dj, di))

    own = cone_at(0, 0)
    hurst = Hurst.evaluated(field, lambda source: at("hurst", source))
    # A noisy map shows at a step of one pixel, and a curved one at a longer step.
    for step in {1, max(1, max(shape) // 64)}:
        neighbours = [cone_at(step, 0), cone_at(0, step)]
        if dominate(own, neighbours, leverage(hurst, np.hypot(j, i) / r, step / r), ratio):
            return True
    return False


def leverage(hurst: Hurst, distance: Array, step: Any) -> Array:
    """Return the variance of a typical path at this distance, over that of a step's increment."""
    law = hurst.law
    at_point = law.half_variance(law.mean_profile(distance, hurst.values), hurst.values)
    margin = 1 if law.IS_SELF_SIMILAR else _MARGIN
    return margin * at_point / law.mean_profile(step, hurst.values)


def dominate(own: Cone, neighbours: list[Cone], leverage: Array, ratio: float = 4) -> bool:
    """Return whether streaks have `ratio` times the texture's variance, at a quarter of the points.

    Each map of the cones is one row, with a value for each point.
    """
    edges = min(own.support(), np.pi / 2) * np.linspace(-1, 1, _CELLS + 1)
    change = sum(change_of_weights(own, other, edges) for other in neighbours)
    return bool(np.mean(change * leverage > ratio) > 1 / 4)


def change_of_weights(own: Cone, other: Cone, edges: Array) -> Array:
    """Return the sum over the bands of the squared change of weight, over the squared weight.

    `edges` bound the bands' cells, and are measured from the orientation of `own` at each point.
    """
    own_powers, other_powers = (
        cone._replace(angle=cone.angle - own.angle).powers(edges[:-1], edges[1:])
        for cone in (own, other)
    )
    shared = np.sqrt(own_powers * other_powers).sum(axis=0)
    total = own.window.total(own.width)
    return (total + other.window.total(other.width) - 2 * shared) / total
