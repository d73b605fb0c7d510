"""The warning that one value of H means little.

One value assumes that all parts of the image agree, and that all its scales agree. We test those
two assumptions, whatever may break them. Each test allows for chance, and for a small difference
that would not matter.
"""

import numpy as np

from .._utils import checks, maps
from .._utils.checks import Array
from . import filters
from .image import FLAT, KnownPixels
from .moments import MULTIPLES, Moments, measure

_TOLERANCE = 0.05  # in H
_CHANCE = 3  # standard errors
_SIDE = 8  # of a part, in steps
_FEWEST_PARTS = 16
_REGIONS = 4  # along each side
_SPREAD = 0.08  # the standard deviation of H between those regions that does not matter
_MOST_TIES = 0.48  # of the pairs of neighbours. Pixels that are repeated twice give a half.
_MOST_FLAT = 0.05  # the fraction of the parts that may have no texture
_MOST_ENERGY = 5  # the ratio of the mean energy to that of a typical part
_BOUNDS = 0.0101, 0.9899

_PARTS = (
    "the parts of the image disagree, so one H means little: mask any background, text, bad rows "
    "or no-data values or, if H varies, measure a map of it with estimate.hurst(image, sigma)"
)
_SCALES = "the scales of the image disagree, so one H means little"
_BOUND = "H = {:.2f} is at or past a bound of (0, 1), so it means little"
_TIES = (
    "Half of the neighbours or more are equal, as after coarse rounding or where pixels are "
    "repeated: try a larger scale"
)
_TOO_SMOOTH = (
    "The finest detail is too smooth, as after blur or resampling: try a larger scale, or "
    'estimate.fit with blur="fit"'
)
_TOO_ROUGH = (
    "The finest detail is too rough, as with noise, rounding or a fine pattern: try a larger scale"
)


def warn_of_hurst(image: KnownPixels, step: int, hurst: float) -> None:
    """Check an estimate of H that assumes a plain power law."""
    lags = [(dx, dy, k) for k in MULTIPLES for dx, dy in ((1, 0), (0, 1), (1, 1), (-1, 1))]
    bend = 0.0
    if min(image.values.shape) > 2 * max(MULTIPLES) * step:
        moments = measure(image, lags, step)
        if len(moments.lag) == len(lags) and moments.sums.max() > FLAT * image.values.size:
            bend = bend_of_scales(moments, np.ones(len(lags)), moments.roughest_direction())
    warn(image, step, hurst, bend)


def warn(image: KnownPixels, step: int, hurst: float, bend: float) -> None:
    """Give the one warning that names the likeliest cause, if any assumption fails."""
    if image.has_outliers:  # They have had their warning.
        return
    if _parts_disagree(image, step):
        checks.warn(_PARTS, checks.EstimateWarning)
    elif _fraction_of_ties(image, step) > _MOST_TIES:
        checks.warn(f"{_SCALES}. {_TIES}", checks.EstimateWarning)
    elif bend:
        checks.warn(f"{_SCALES}. {_TOO_SMOOTH if bend > 0 else _TOO_ROUGH}", checks.EstimateWarning)
    elif not _BOUNDS[0] < hurst < _BOUNDS[1]:
        checks.warn(
            f"{_BOUND.format(hurst)}. {_TOO_SMOOTH if hurst > 0.5 else _TOO_ROUGH}",
            checks.EstimateWarning,
        )


def bend_of_scales(moments: Moments, expected: Array, orientation: float) -> float:
    """Return H from the lags 1 and 2, less H from 2 and 4, or 0 if chance could explain that.

    Each mean square is first divided by the `expected` one. An exact power law gives 0.
    """
    if set(moments.multiple) != set(MULTIPLES):
        return 0.0
    # We pool the directions of each multiple. The shortest lags count most, as they bend most.
    weight = moments.number * (moments.multiple / np.abs(moments.lag)) ** 4
    pools = (moments.multiple == np.array(MULTIPLES)[:, None]) * weight
    measured = pools @ moments.square
    contrast = np.array([-1, 2, -1]) / (2 * np.log(2))
    bend = contrast @ np.log(measured / (pools @ expected))
    shares = (contrast / measured) @ (pools * moments.square) @ moments.shares()
    (error,) = moments.standard_errors(shares[None], orientation)
    return float(bend) if abs(bend) > _TOLERANCE + _CHANCE * error else 0.0


def _fraction_of_ties(image: KnownPixels, step: int) -> float:
    """Return how often two pixels `step` apart are equal, along the axis where that is rarer.

    A field has no ties at any scale. With many, the slopes may agree with each other and be wrong.
    """
    fractions = []
    for values, known in ((image.values, image.known), (image.values.T, image.known.T)):
        pairs = known[step:] & known[:-step]
        ties = pairs & (values[step:] == values[:-step])
        fractions.append(ties.sum() / (pairs.sum() or 1))
    return min(fractions)


def _parts_disagree(image: KnownPixels, step: int) -> bool:
    """Measure H in small squares. Their median resists whatever spoils a minority of them."""
    if min(image.values.shape) <= 4 * step:
        return False
    side = _SIDE * step
    fine, coarse, number = _energies_by_part(image, step, side)
    is_measured = number >= max(8, np.median(number[number > 0]) / 2 if number.any() else 0)
    is_textured = is_measured & (np.minimum(fine, coarse) > FLAT * number)
    if np.count_nonzero(is_measured) < _FEWEST_PARTS or not is_textured.any():
        return False
    if np.mean(is_textured[is_measured]) < 1 - _MOST_FLAT:
        return True
    if fine.sum() / number.sum() > _MOST_ENERGY * np.median(
        fine[is_textured] / number[is_textured]
    ):
        return True

    # A few strong parts may decide the H of the whole image.
    each = np.log2(coarse[is_textured] / fine[is_textured]) / 2
    whole = np.log2(coarse.sum() / fine.sum()) / 2
    if abs(whole - np.median(each)) > _TOLERANCE + _CHANCE * _deviation(each) / np.sqrt(len(each)):
        return True

    # Or H may differ from one region to another, by more than it does within them.
    j, i = (
        index * _REGIONS // n for index, n in zip(np.nonzero(is_textured), fine.shape, strict=True)
    )
    labels = j * _REGIONS + i
    regions = [each[labels == label] for label in np.unique(labels)]
    sizes = np.array([len(own) for own in regions])
    medians = np.array([np.median(own) for own in regions])
    between = np.sqrt(np.average((medians - np.median(each)) ** 2, weights=sizes))
    within = _deviation(np.concatenate([own - np.median(own) for own in regions]))
    return sizes.mean() >= _FEWEST_PARTS and between > _SPREAD + _CHANCE * within / np.sqrt(
        sizes.mean()
    )


def _energies_by_part(image: KnownPixels, step: int, side: int) -> tuple[Array, Array, Array]:
    """Sum the squared second differences at two lags, and count them, in squares of this side."""
    usable = filters.variations(image, step)[1] & filters.variations(image, 2 * step)[1]

    def energy(lag: int) -> Array:
        squares, _ = filters.variations(image, lag)
        squares *= usable
        return maps.block_sums(squares, side)

    return energy(step), energy(2 * step), maps.block_sums(usable.astype(np.float32), side)


def _deviation(values: Array) -> float:
    """Estimate a standard deviation from the quartiles."""
    return float(np.subtract(*np.quantile(values, [0.75, 0.25]))) / 1.35
