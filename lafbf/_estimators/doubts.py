"""The warning that one value of H means little.

One value assumes that all parts of the image agree, and that all its scales agree. We test those
two assumptions, whatever may break them. Each test allows for chance, and for a small difference
that would not matter.
"""

from typing import Any, NamedTuple

import numpy as np

from .._utils import checks, maps
from .._utils.checks import Array
from .filters import Variations
from .image import FLAT, KnownPixels
from .moments import MULTIPLES, Moments, measure

_TOLERANCE = 0.05  # in H
_CHANCE = 3  # standard errors
_ENOUGH = 2**17  # pixels, with which chance is small beside the tolerance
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


def warn_of_hurst(image: KnownPixels, variations: Variations, step: int, hurst: float) -> None:
    """Check an estimate of H that assumes a plain power law."""
    lags = [(dx, dy, k) for k in MULTIPLES for dx, dy in ((1, 0), (0, 1), (1, 1), (-1, 1))]
    bend = 0.0
    if min(image.values.shape) > 2 * max(MULTIPLES) * step:
        fraction = min(1, _ENOUGH * step**2 / np.count_nonzero(image.known))
        moments = measure(image, lags, step, fraction)
        if len(moments.lag) == len(lags) and moments.sums.max() > FLAT * image.values.size:
            bend = bend_of_scales(moments, np.ones(len(lags)), moments.roughest_direction())
    warn(image, variations, step, hurst, bend)


def warn(image: KnownPixels, variations: Variations, step: int, hurst: float, bend: float) -> None:
    """Give the one warning that names the likeliest cause, if any assumption fails."""
    if _parts_disagree(variations, _SIDE * step):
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
        fractions.append(np.count_nonzero(ties) / (np.count_nonzero(pairs) or 1))
    return min(fractions)


class _Parts(NamedTuple):
    """Small squares of the image. A median over them resists whatever spoils a minority."""

    fine: Array  # the sum of the squared second differences in each square
    coarse: Array  # the same at twice the lag
    number: Array  # of the terms in those sums
    is_measured: Any  # whether a square has enough terms
    is_textured: Any  # whether it is also more than flat

    @property
    def hurst(self) -> Array:
        """H in each square that has a texture."""
        return np.log2(self.coarse[self.is_textured] / self.fine[self.is_textured]) / 2


def _parts_disagree(variations: Variations, side: int) -> bool:
    """Cut the image into squares of this side, and return whether any of four tests fails."""
    fine, coarse, number = (maps.block_sums(each, side, float) for each in variations)
    is_measured = number >= max(8, np.median(number[number > 0]) / 2 if number.any() else 0)
    is_textured = is_measured & (np.minimum(fine, coarse) > FLAT * number)
    if np.count_nonzero(is_measured) < _FEWEST_PARTS or not is_textured.any():
        return False
    parts = _Parts(fine, coarse, number, is_measured, is_textured)
    return (
        _many_are_flat(parts)
        or _a_few_hold_the_energy(parts)
        or _a_few_decide_hurst(parts)
        or _hurst_differs_between_regions(parts)
    )


def _many_are_flat(parts: _Parts) -> bool:
    return bool(np.mean(parts.is_textured[parts.is_measured]) < 1 - _MOST_FLAT)


def _a_few_hold_the_energy(parts: _Parts) -> bool:
    mean = parts.fine.sum() / parts.number.sum()
    typical = np.median(parts.fine[parts.is_textured] / parts.number[parts.is_textured])
    return bool(mean > _MOST_ENERGY * typical)


def _a_few_decide_hurst(parts: _Parts) -> bool:
    """Return whether H of the whole image is far from that of a typical part."""
    each = parts.hurst
    whole = np.log2(parts.coarse.sum() / parts.fine.sum()) / 2
    error = _deviation(each) / np.sqrt(len(each))
    return bool(abs(whole - np.median(each)) > _TOLERANCE + _CHANCE * error)


def _hurst_differs_between_regions(parts: _Parts) -> bool:
    """Return whether H differs from one region to another by more than it does within them."""
    each = parts.hurst
    j, i = np.nonzero(parts.is_textured)
    rows, columns = parts.fine.shape
    labels = j * _REGIONS // rows * _REGIONS + i * _REGIONS // columns
    regions = [each[labels == label] for label in np.unique(labels)]
    sizes = np.array([len(own) for own in regions])
    if sizes.mean() < _FEWEST_PARTS:
        return False
    medians = np.array([np.median(own) for own in regions])
    between = np.sqrt(np.average((medians - np.median(each)) ** 2, weights=sizes))
    within = _deviation(np.concatenate([own - m for own, m in zip(regions, medians, strict=True)]))
    return bool(between > _SPREAD + _CHANCE * within / np.sqrt(sizes.mean()))


def _deviation(values: Array) -> float:
    """Estimate a standard deviation from the quartiles."""
    return float(np.subtract(*np.quantile(values, [0.75, 0.25]))) / 1.35
