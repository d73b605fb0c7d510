"""What the spacing of scattered points foretells: rounding that shows, and streaks.

The points are complex numbers, in steps of the lattice.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from .._drawing import streaks
from .._drawing.hurst_map import Hurst
from .._model import law
from .._model.cone import Cone
from .._model.field import Field
from .._runtime import checks
from .._runtime.checks import Array, Index

_FEWEST_STEPS = 6  # between neighbours, below which rounding reads as roughness in any field
_FEWEST_POINTS = 16**2  # that can show a texture at all


def warn(field: Field, points: Any, r: int, hurst: Hurst, cone: Cone) -> None:
    """Each map of the cone is one row, as in `point_sum.at`."""
    # Points within rounding of each other are one point, as are the two ends of a circle.
    grain = 1e-12 * (np.abs(points).max() or 1)
    _, first = np.unique(np.round(points / grain), return_index=True)
    if len(first) > 1:
        _warn_of_rounding(points[first], r, _steps_needed(field, hurst, cone), 3 * grain)
    if len(first) >= _FEWEST_POINTS and cone.angle.size * cone.width.size > 1:
        _warn_of_streaks(points, first, hurst, cone)


def _steps_needed(field: Field, hurst: Hurst, cone: Cone) -> float:
    """For rounding to add no more than a tenth to the variance of a step along the stripes.

    That step of d is as smooth as one of a d across them, and rounding adds 1/6 to its square.
    """
    smoothest = streaks.largest(hurst)
    narrowest = replace(field, hurst=smoothest, orientation=0, half_width=cone.width.min())
    turns = np.linspace(0, np.pi, 180, endpoint=False)
    v = law.variogram(narrowest, np.cos(turns), np.sin(turns))
    a = (v.min() / v.max()) ** (1 / (2 * smoothest))
    return max(_FEWEST_STEPS, np.sqrt(smoothest / 0.6) / a)


def _warn_of_rounding(points: Any, r: int, needed: float, same: float) -> None:
    moved = np.abs(points - np.round(points))
    if not moved.any():
        return
    distance, nearest = (found[:, 0] for found in _nearest(points, points, [2]))
    rounded = np.maximum(moved, moved[nearest]) > 1e-3 * np.minimum(distance, 1)
    if (close := rounded & (same < distance) & (distance < needed)).any():
        lost = close.sum() - len(np.unique(np.round(points[close])))
        merging = f", and {lost:,} are lost by merging" if lost else ""
        checks.warn(
            f"{close.sum():,} of the {len(points):,} points are under {needed:.0f} steps of the "
            f"lattice from another, so their rounding will read as roughness{merging}: thin them "
            "out, or raise resolution to "
            f"{np.ceil(1.01 * needed * r / distance[close].min()):.0f}"
        )


def _warn_of_streaks(points: Any, distinct: Index, hurst: Hurst, cone: Cone) -> None:
    """Noise shows between nearest neighbours, and curves between those of a thinner sample."""
    shuffled = np.random.default_rng(0).permutation(distinct)

    def at(which: Index) -> Cone:
        return cone.apply(lambda row: row if row.size == 1 else row[:, which])

    own = shuffled[: streaks.PLACES]
    own_hurst = hurst[0, own] if isinstance(hurst, np.ndarray) else streaks.largest(hurst)
    for among in (shuffled, shuffled[: 64**2]):
        distance, nearest = _nearest(points[among], points[own], [2, 3])
        others = [at(among[column]) for column in nearest.T]
        if streaks.dominate(at(own), others, np.abs(points[own]) / distance.mean(1), own_hurst):
            return checks.warn(
                "sample draws by turning bands, whose streaks will swamp the texture of this map: "
                'to follow the map, simulate a grid with method="flow"'
            )


def _nearest(among: Any, points: Any, ranks: list[int]) -> tuple[Array, Index]:
    from scipy.spatial import KDTree  # slow to import

    tree = KDTree(np.column_stack([among.real, among.imag]), balanced_tree=False)
    return tree.query(np.column_stack([points.real, points.imag]), ranks)
