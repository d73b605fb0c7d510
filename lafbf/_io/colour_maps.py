"""The warning about values that were saved through a colour map, such as jet.

The colours of such a picture lie along a thin, unbroken curve in the RGB cube. If luma rises and
falls along that curve, the grey that we return is no longer in the order of the values. The
colours of a photograph fill a volume, or else run from dark to light.
"""

import math
from typing import Any

import numpy as np

from .._utils import checks
from .._utils.checks import Array
from . import pixels

# Distances are between colours whose channels run from 0 to 1.
_SAMPLE = 4096  # pixels
_SPACING = 0.07  # between the points by which we trace the curve
_MOST_POINTS = 120  # The longest usual colour map takes about 70.
_THIN = 0.012  # Two pixels in three lie this near to the curve. The others are at its corners.
_GAP = 0.2  # A longer step between points breaks the curve.
_FEWEST_POINTS = 10
_MOST_IN_THREE = 0.6  # the fraction of the pixels that three segments of the curve may hold
_TURN = 0.15  # of luma, both up and down


def thinned(samples: Any) -> Any:
    """Keep a grid of a few thousand pixels."""
    step = math.ceil(math.sqrt(samples.shape[0] * samples.shape[1] / _SAMPLE))
    return samples[::step, ::step]


def warn(name: str, samples: Any, white: float) -> None:
    """Judge an array (rows, columns, channels), in which white has this value."""
    if samples.shape[2] != 3:
        return
    colours = thinned(samples).reshape(-1, 3) / white
    colours = colours[(colours.min(axis=1) < 0.98) & (colours.max(axis=1) > 0.02)]  # not a margin
    if len(colours) < 100 or (curve := _curve_through(colours)) is None:
        return
    luma = pixels.luma(curve[None])[0]
    rise = (luma - np.minimum.accumulate(luma)).max()
    fall = (np.maximum.accumulate(luma) - luma).max()
    if min(rise, fall) > _TURN:
        checks.warn(
            f"{name} seems to show values through a colour map whose brightness rises and falls, "
            "so the grey that we read does not follow those values: export them as a grey image",
            checks.FileWarning,
        )


def _curve_through(colours: Array) -> Array | None:
    """Return points in order along a curve that holds most of the colours, if there is one.

    We join the points into a tree by the shortest steps, and take its longest path. The tree may
    have other branches, because it cuts the corner wherever the curve folds back.
    """
    from scipy.sparse import csgraph  # It is slow to import.

    points = _cover(colours)
    gaps = np.linalg.norm(points[:, None] - points, axis=2)
    tree = csgraph.minimum_spanning_tree(np.where(gaps < _GAP, gaps, 0))
    lengths, before = csgraph.shortest_path(tree, directed=False, return_predecessors=True)
    lengths[np.isinf(lengths)] = 0
    start, end = np.unravel_index(lengths.argmax(), lengths.shape)
    path = [end]
    while path[-1] != start:
        path.append(before[start, path[-1]])
    if len(path) < _FEWEST_POINTS:
        return None

    distances = _distances(colours, *points[np.array(tree.nonzero())])
    is_thin = np.quantile(distances.min(axis=1), 2 / 3) < _THIN
    # A drawing has a few flat colours, and only their blurred edges lie between them.
    shares = np.sort(np.bincount(distances.argmin(axis=1))) / len(colours)
    return points[path] if is_thin and shares[-3:].sum() < _MOST_IN_THREE else None


def _cover(colours: Array) -> Array:
    """Return the means of small balls of colours, until they hold them all or are too many."""
    points: list[Array] = []
    left = colours[np.random.default_rng(0).permutation(len(colours))]
    while len(left) and len(points) < _MOST_POINTS:
        around = np.linalg.norm(colours - left[0], axis=1) < _SPACING / 2
        points.append(colours[around].mean(axis=0))
        left = left[np.linalg.norm(left - points[-1], axis=1) > _SPACING]
    return np.array(points)


def _distances(colours: Array, starts: Array, ends: Array) -> Array:
    """Return the distance from each colour to each segment."""
    steps = ends - starts
    offsets = colours[:, None] - starts
    along = np.clip(np.vecdot(offsets, steps) / np.vecdot(steps, steps), 0, 1)
    return np.linalg.norm(offsets - along[..., None] * steps, axis=2)
