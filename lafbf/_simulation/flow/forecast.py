"""A forecast of how much the flow method roughens a texture along its stripes.

The weights of the bands change from pixel to pixel, and that change multiplies the values of the
high-pass paths. Above a crossover nu, a path has the variance nu^-2H / (H gamma(H)). So the squared
increments along the stripes exceed the model's by the fraction

    excess = (squared change of the weights / their square) nu^-2H / (H gamma(H)) / (2 <|sin t|^2H>)

where <.> is the mean over the window. For a Gaussian cone on a map that turns by kappa radians per
pixel, the excess goes like kappa^2 nu^-2H / alpha^(2 + 2H).

We use the forecast to choose the crossover, and to warn when even the highest one widens the cone.
"""

from typing import Any

import numpy as np

from ..._core.covariance import gamma
from ..._core.field import Cone, Hurst
from ..._core.windows import Gaussian, Window
from ..._utils import checks, maps
from ..._utils.checks import Array, Index, Shape
from ..streaks import PLACES, SMALLEST_SIDE, change_of_weights
from .low import CROSSOVER_END, CROSSOVER_START
from .steps import largest_step

_MOST_COARSENING = 4.0  # Beyond this, the low frequencies take next to none of the time.
_TOLERANCE = 0.08  # the excess that coarsening may add, where the maps change fastest
# No cone is coarsened more than a Gaussian of this half-width. A wider cone would keep its
# increments on a coarser grid, but its orientation would be less accurate on tight curves.
_WIDEST = 0.2
_MUCH_WIDER = 2.0  # We warn of a cone that is widened by more than this factor.


def coarsening(hurst: Hurst, cone: Cone, contrast: Array | None, epsilon: float) -> float:
    """Return the largest factor k by which the crossover can be lowered without visible harm.

    Unless a singular point appears, it changes continuously with the maps, so that one seed gives
    nearby textures for nearby fields.
    """
    turn = largest_step(cone.angle, angles=True)
    growth = np.exp(largest_step(np.log(cone.width)))
    change_of_gain = 0.0
    if contrast is not None:  # Only then do H and the gain enter the filter on the coarse grid.
        change_of_gain = largest_step(np.log(contrast)) ** 2
        # At equal contrast, the logarithm of the amplitude changes about twice as much as H does.
        change_of_gain += (2 * largest_step(hurst.values)) ** 2
    # Below H = 1/2 the increments would allow more, but the measured orientation would suffer.
    h = max(0.5, float(hurst.values.max()))

    def excess_for(window: Window, width: float) -> float:
        own = Cone(window, np.zeros((1, 1)), np.full((1, 1), width))
        neighbour = Cone(window, own.angle + turn, own.width * growth)
        edges = _band_edges(own, epsilon)
        change = change_of_weights(own, neighbour, edges).item() + change_of_gain
        return _excess(change, own, h, edges).item()

    excess = max(excess_for(cone.window, cone.width.min()), excess_for(Gaussian(), _WIDEST), 1e-12)
    return min(_MOST_COARSENING, (1 + _TOLERANCE / excess) ** (1 / (2 * h)))  # It goes like k^2H.


def warn_of_widening(hurst: Hurst, cone: Cone, shape: Shape, epsilon: float) -> None:
    """Warn if the map curves too tightly for its cone over a quarter of the image."""
    if cone.angle.size == 1 or min(shape) < SMALLEST_SIDE:
        return
    j, i = np.random.default_rng(0).integers(np.subtract(shape, 1), size=(PLACES, 2)).T
    requested, effective = effective_widths(hurst, cone, shape, epsilon, j, i)
    typical = np.argsort(effective / requested)[3 * PLACES // 4]
    if effective[typical] > _MUCH_WIDER * requested[typical]:
        checks.warn(
            "the orientation map curves too tightly for so narrow a cone: over a quarter of the "
            f"image, half_width={requested[typical]:.2g} will act as {effective[typical]:.2g} or "
            "more. Raise half_width, enlarge the image, or smooth the map",
            checks.TextureWarning,
        )


def effective_widths(
    hurst: Hurst, cone: Cone, shape: Shape, epsilon: float, j: Index, i: Index
) -> tuple[Array, Array]:
    """Return the half-width at some pixels, and the one that their increments will suggest."""

    def at(values: Any, dj: int = 0, di: int = 0) -> Array:
        return np.broadcast_to(values, shape)[None, j + dj, i + di]

    own = cone.apply(at)
    d_dy = maps.wrap(at(cone.angle, 1, 0) - own.angle)
    d_dx = maps.wrap(at(cone.angle, 0, 1) - own.angle)
    curvature = np.cos(own.angle) * d_dy - np.sin(own.angle) * d_dx  # the turn along the stripes
    edges = _band_edges(own, epsilon)
    change = change_of_weights(own, own._replace(angle=own.angle + curvature), edges)
    h = at(hurst.values)
    # Along the stripes, the model's squared increments go like alpha^2H.
    log_ratio = np.log1p(_excess(change, own, h, edges)) / (2 * h)
    effective = np.exp(np.minimum(np.log(own.width) + log_ratio, np.log(np.pi / 2)))
    return own.width[0], effective[0]


def _band_edges(cone: Cone, epsilon: float) -> Array:
    """Return the edges of typical bands, which cover the cone and miss its own edges."""
    end = min(cone.support() + epsilon / 3, np.pi / 2)
    return np.linspace(-end, end, 2 * int(end / epsilon) + 3)


def _excess(change: Any, cone: Cone, hurst: Any, edges: Array) -> Array:
    """Return the excess at the full crossover, given the squared change of the weights."""
    powers = cone._replace(angle=np.zeros((1, 1))).powers(edges[:-1], edges[1:])
    angles = (edges[:-1] + edges[1:])[:, None, None] / 2
    centre = np.angle(np.sum(powers * np.exp(2j * angles), axis=0)) / 2  # of an uneven window
    along = np.sum(powers * np.abs(np.sin(angles - centre)) ** (2 * hurst), axis=0) / powers.sum(0)
    crossover = (CROSSOVER_START + CROSSOVER_END) / 2
    return change * crossover ** (-2 * hurst) / (hurst * gamma(hurst)) / (2 * along)
