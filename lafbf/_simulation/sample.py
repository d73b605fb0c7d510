"""`sample`: turning bands at scattered points.

The points are rounded to the pixels of a fine grid, of step 1 / r, that is never built. Its paths
cost only r, and not r^2.
"""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._core.band_sum import sum_at_points
from .._core.bands import Bands, Paths, checked_epsilon, choose_bands
from .._core.covariance import variogram
from .._core.fbm import Noise
from .._core.field import Cone, Field, Hurst, checked_field, varying
from .._core.radial import RadialLaw
from .._core.turning_bands import band_weights
from .._core.windows import ByAngle, as_window
from .._utils import checks, maps, parallel
from .._utils.checks import Array, Index, Shape
from . import limits, streaks
from .job import ARRAYS_PER_REALISATION, warn_of_few_bands
from .layers import layer_paths

_REMEDIES = {
    "resolution": "lower resolution",
    "count": "lower count",
    "x": "take fewer points",
    "span": "bring them nearer the origin",
}
_ARRAYS = 8  # one value for each point: its coordinates in several forms, and its group
_FEWEST_STEPS = 6  # between neighbouring points. Closer, rounding reads as roughness in any field.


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
    """Simulate a field at any points, by turning bands.

    On the grid of `simulate`, with `resolution` equal to its r, this gives the same texture.

    Parameters
    ----------
    field : Field
        The field. Away from a grid, a map that is an array spans the rectangle of its own shape.
    x, y : array_like
        The points. The two are broadcast together. Without a correlation length, X(0, 0) is 0.
    resolution : int
        Each point is rounded to a multiple of 1 / `resolution`. That step should be 6 times finer
        than the spacing of the points, or 2 / half_width times if that is more. A warning says when
        it is not.
    rng, count, epsilon, workers
        As in `simulate`.

    Returns
    -------
    numpy.ndarray
        The field at each point. With `count`, a first axis holds the realisations.

    Notes
    -----
    The cost grows with `resolution` times the span of the points and the origin. That span also
    affects the realisation, so ask in one call for all the points that belong together. A warning
    says when streaks will dominate the texture.

    Examples
    --------
    >>> import lafbf
    >>> lafbf.sample(lafbf.Field(0.5), [-1.5, 0, 0.3], 0.2, rng=0, count=2).shape
    (2, 3)
    """
    names = varying(checked_field(field))
    r = checks.integer("resolution", resolution, 1)
    number = 1 if count is None else checks.integer("count", count, 1)
    epsilon = checked_epsilon(epsilon)
    workers = parallel.default_workers(workers)
    if isinstance(field.hurst, ByAngle) and "orientation" in names:
        raise ValueError("a ByAngle hurst needs a constant orientation, not a map")
    limits.check_length(field, r, "raise resolution")
    x, y = checks.broadcast(x=x, y=y)
    seed = checks.seed(rng)
    shape = x.shape if count is None else (number, *x.shape)
    points = x.size
    if not points:
        return np.empty(shape)
    span = r * max(1 / r, *(float(v.max(initial=0)) - float(v.min(initial=0)) for v in (x, y)))

    def check_cost(needed: float) -> None:
        memory, work = limits.band_cost(
            field, epsilon, number, points, span, arrays=number + _ARRAYS, needed=needed
        )
        checks.check_limits(memory, _REMEDIES, work, limits.BAND_LIMIT)

    check_cost(0)  # We check once before the points become integers, which could overflow.
    x = x.ravel()
    y = y.ravel()
    k1, k2 = (np.rint(v * r).astype(np.intp) for v in (x, y))

    def at_points(name: str, source: maps.Map) -> Array:
        return _map_at(name, source, x, y, k1, k2, r)

    hurst = Hurst.evaluated(field, lambda source: at_points("hurst", source))
    angle = at_points("orientation", field.orientation)
    cone = Cone(as_window(field.window), angle, at_points("half_width", field.half_width))
    bands = choose_bands(epsilon, cone)
    check_cost(len(bands) / len(choose_bands(epsilon)))
    warn_of_few_bands(field, cone, epsilon)
    _warn_of_spacing(field, (x + 1j * y) * r, r, hurst, cone)

    def simulate_batch(realisations: range) -> Array:
        return _sum_layers_at(k1, k2, r, hurst, cone, bands, Noise(seed, realisations))

    size = max(int(span) * bands.cost, ARRAYS_PER_REALISATION * points)
    with parallel.running(workers):
        return parallel.in_batches(simulate_batch, (number, points), size).reshape(shape)[()]


def _map_at(name: str, source: maps.Map, x: Array, y: Array, k1: Index, k2: Index, r: int) -> Array:
    """Evaluate a map at the rounded points, as one row, or as one value if all are equal."""
    rounded_x = k1 / r
    rounded_y = k2 / r
    grid = None
    if isinstance(source, np.ndarray):
        shape, corner = _grid_around(k1, k2)
        if corner == (0, 0) and max(shape) == r + 1 and len(k1) == shape[0] * shape[1]:
            grid = shape  # `simulate` would stretch the array over this grid.
        else:  # Rounding must not push a point off the array.
            top, right = (np.array(source.shape) - 1) / max(max(source.shape) - 1, 1)
            rounded_x = np.minimum(rounded_x, np.maximum(x, right))
            rounded_y = np.minimum(rounded_y, np.maximum(y, top))
    values = maps.at(name, source, rounded_x, rounded_y, grid)[None]
    return values if np.ptp(values) > 0 else values[:, :1]


def _sum_layers_at(
    k1: Index, k2: Index, r: int, hurst: Hurst, cone: Cone, bands: Bands, noise: Noise
) -> Array:
    """Run lines 4 to 11 of Algorithm 1 at the points, and return an array (count, points)."""
    shape, corner = _grid_around(k1, k2)
    values = np.zeros((noise.count, len(k1)))
    for layer, paths in layer_paths(shape, hurst, cone, bands, r, noise):
        paths = _from_the_origin(paths, hurst.law, corner)
        total = sum_at_points(k1, k2, paths, band_weights(paths, r), cone)
        values += total if layer.gain is None else layer.gain * total
    return values


def _grid_around(k1: Index, k2: Index) -> tuple[Shape, Shape]:
    """Return the shape and the corner (k2, k1) of the least grid with the points and the origin."""
    bottom, left = (int(k.min(initial=0)) for k in (k2, k1))
    top, right = (int(k.max(initial=0)) for k in (k2, k1))
    return (max(2, top - bottom + 1), max(2, right - left + 1)), (bottom, left)


def _from_the_origin(paths: Paths, law: RadialLaw, corner: Shape) -> Paths:
    """Move the origin of the paths from the grid's corner to the point (0, 0)."""
    origin = paths.origin - corner[0] * paths.bands.p - corner[1] * paths.bands.q
    if any(corner):
        for i, zero in enumerate(origin):
            paths.of_band(i)[:] -= law.offset(paths.values[:, [zero]])
    return paths._replace(origin=origin)


# Warnings. Here the points are complex numbers, in steps of the lattice.


def _warn_of_spacing(field: Field, points: Any, r: int, hurst: Hurst, cone: Cone) -> None:
    # Points that differ only by rounding, as the two ends of a circle do, count as one.
    tolerance = 1e-12 * (np.abs(points).max() or 1)
    _, distinct = np.unique(np.round(points / tolerance), return_index=True)
    if len(distinct) > 1:
        _warn_of_rounding(points[distinct], r, _steps_needed(field, hurst, cone), 3 * tolerance)
    if len(distinct) >= streaks.SMALLEST_SIDE**2 and not cone.is_constant:
        _warn_of_streaks(points, distinct, r, hurst, cone)


def _steps_needed(field: Field, hurst: Hurst, cone: Cone) -> float:
    """Return the spacing d at which rounding adds a tenth to the variance along the stripes.

    A step of d along the stripes has the variance of a step of a d across them. Rounding adds 1/6
    to the square of that, and so H / (6 a^2 d^2) to the relative variance.
    """
    smoothest = hurst.values.max()
    narrowest = replace(
        field, hurst=smoothest, orientation=0, half_width=cone.width.min(), correlation_length=None
    )
    directions = np.linspace(0, np.pi, 180, endpoint=False)
    v = variogram(narrowest, np.cos(directions), np.sin(directions))
    a = (v.min() / v.max()) ** (1 / (2 * smoothest))
    return max(_FEWEST_STEPS, np.sqrt(smoothest / 0.6) / a)


def _warn_of_rounding(points: Any, r: int, needed: float, tolerance: float) -> None:
    moved = np.abs(points - np.round(points))
    if not moved.any():
        return
    distance, nearest = (found[:, 0] for found in _nearest(points, points, [2]))
    # A move of a thousandth of a step, or of the distance to the neighbour, does no harm.
    rounded = np.maximum(moved, moved[nearest]) > 1e-3 * np.minimum(distance, 1)
    close = rounded & (tolerance < distance) & (distance < needed)
    if close.any():
        lost = close.sum() - len(np.unique(np.round(points[close])))
        merging = f", and {lost:,} are lost by merging" if lost else ""
        enough = np.ceil(1.01 * needed * r / distance[close].min())  # with 1% to spare
        checks.warn(
            f"{close.sum():,} of the {len(points):,} points are under {needed:.0f} steps of the "
            f"lattice from another, so their rounding will read as roughness{merging}: thin them "
            f"out, or raise resolution to {enough:.0f}",
            checks.TextureWarning,
        )


def _warn_of_streaks(points: Any, distinct: Index, r: int, hurst: Hurst, cone: Cone) -> None:
    """Look for noise between nearest neighbours, and for curves in a thinner sample."""
    shuffled = np.random.default_rng(0).permutation(distinct)
    own = shuffled[: streaks.PLACES]
    own_hurst = hurst.apply(lambda row: maps.crop(row, 0, own))

    def cone_at(which: Index) -> Cone:
        return cone.apply(lambda row: maps.crop(row, 0, which))

    for among in (shuffled, shuffled[: 64**2]):
        distance, nearest = _nearest(points[among], points[own], [2, 3])
        neighbours = [cone_at(among[column]) for column in nearest.T]
        leverage = streaks.leverage(own_hurst, np.abs(points[own]) / r, distance.mean(1) / r)
        if streaks.dominate(cone_at(own), neighbours, leverage):
            return checks.warn(
                "sample uses turning bands, whose streaks will dominate the texture of this map: "
                'to follow the map, simulate a grid with method="flow"',
                checks.TextureWarning,
            )


def _nearest(among: Any, points: Any, ranks: list[int]) -> tuple[Array, Index]:
    from scipy.spatial import KDTree  # It is slow to import.

    tree = KDTree(np.column_stack([among.real, among.imag]), balanced_tree=False)
    return tree.query(np.column_stack([points.real, points.imag]), ranks)
