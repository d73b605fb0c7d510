"""Warnings that a single H does not describe an image.

One value assumes that all parts of the image agree, and that all its scales agree. A fit also
assumes that its model is right. We test those assumptions, whatever may break them. Each test
allows for chance, and for a small difference that would not matter. The limits come from
realisations, and from the surfaces in `tests/specimens.py`.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import ndimage

from .._utils import checks, maps
from .._utils.checks import Array
from . import filters, results, spectrum
from .filters import Variations
from .image import FLAT, KnownPixels
from .moments import MULTIPLES, Moments, measure


class _Limit(NamedTuple):
    tolerance: float
    errors: float  # the number of standard errors that chance may add

    def for_a_cone(self, half_width: float) -> "_Limit":
        factor = _LENIENCY if half_width < _NARROW else 1
        return _Limit(factor * self.tolerance, factor * self.errors)

    def is_exceeded(self, value: Any, error: Any) -> Any:
        return np.abs(value) > self.tolerance + self.errors * error


_IN_HURST = _Limit(0.05, 3)
# A bend is a change of H from one octave of lags to the next. A fitted blur and noise hide most of
# one, so a small one matters.
_BEND_IN_A_FIT = _Limit(0.015, 3.5)
_MISFIT = _Limit(0.007, 2)
# These limit the difference between the fit's H and the spectrum's, each by its own error.
_FROM_THE_SPECTRUM = _Limit(0, 2.3)
_FROM_THE_FIT = _Limit(0.03, 2)
_LEAST_ERROR = 0.02  # of the spectrum's H, which allows for its bias
# A larger error means too short a power law, whose H can be off by three errors or more.
_LARGEST_ERROR = 0.08
# In a narrow cone few stripes are independent, so the errors are themselves uncertain.
_NARROW = 0.45
_LENIENCY = 1.5
_NEAR_AN_AXIS = np.radians(5)
_LARGEST_SPECTRUM = 1024  # pixels a side, which are enough for a second opinion
_ENOUGH = 2**17  # pixels, with which chance is small beside the tolerance
_SIDE = 8  # of a part, in steps
_FEWEST_PARTS = 16
_REGIONS = 4  # along each side
_BETWEEN_REGIONS = _Limit(0.06, 2.7)  # for the standard deviation of H between them
_MOST_TIES = 0.48  # of the pairs of neighbours. Pixels that are repeated twice give a half.
_MOST_FLAT = 0.05  # the fraction of the parts that may have no texture
_STANDS_OUT = 5  # the ratio of a part's energy to that of its neighbours
_MOST_ENERGY = 0.15  # the fraction of the energy that such parts may hold
_BOUNDS = 0.0101, 0.9899

_PARTS = (
    "the parts of the image disagree, so one H means little: mask any background, text, seam, bad "
    "rows or no-data values or, if H varies, measure a map of it with estimate.hurst(image, sigma)"
)
_TIES = (
    "the scales of the image disagree, so one H means little. Half of the neighbours or more are "
    "equal, as after coarse rounding or where pixels are repeated: try a larger scale"
)
_SCALES = "the scales of the image disagree, so one H means little. "
_TOO_SMOOTH = "The fine detail is too smooth, as after blur or with a correlation length"
_TOO_ROUGH = "The fine detail is too rough, as with noise, rounding or a fine pattern"
_SCAN_LINES = (
    "The direction is along an axis, so scan lines may be the cause: if so, align them by the "
    "median of their differences. "
)
_NOT_DETERMINED = (
    "the image does not determine H, so its value means little. The image may be too small for so "
    "many parameters, or nearly white noise. For H alone, use estimate.radial_spectrum, which says "
    "if there is none"
)
_SPECTRUM = (
    "No field of this model describes the image. For H alone, use estimate.radial_spectrum, which "
    "says if there is none"
)


def warn_of_hurst(image: KnownPixels, variations: Variations, step: int, hurst: float) -> None:
    """Check an estimate of H that assumes a plain power law, and give the first doubt found."""
    if flaw := _flaw_of_the_image(image, variations, step):
        checks.warn(flaw, checks.EstimateWarning)
    elif found := _bend_of_the_image(image, step) or _bound(hurst):
        advice = 'Use estimate.fit, with blur="fit" and correlation_length="fit"'
        checks.warn(f"{found}. {advice}", checks.EstimateWarning)


class Evidence(NamedTuple):
    """The results of a fit that the tests below need."""

    hurst: float
    error: float  # of H
    half_width: float
    misfit: float
    chance_misfit: float
    misfit_of_other_window: Callable[[], float]
    moments: Moments  # at the fitted lags, and at the next octaves
    expected: Array  # the fit's value for each of those
    across: float  # the direction in which the image is roughest
    is_directed: bool
    unused: list[str]  # the arguments that would give the model more freedom


def warn_of_fit(image: KnownPixels, step: int, fit: Evidence) -> None:
    """Check a fit, and give the first doubt found.

    A flaw of the image comes first, because it can cause all the others. The spectrum comes last,
    because it is the slowest.
    """
    if flaw := _flaw_of_the_image(image, filters.variations(image, step), step):
        checks.warn(flaw, checks.EstimateWarning)
    elif found := (
        _bend(fit.moments, fit.expected, fit.across, _BEND_IN_A_FIT.for_a_cone(fit.half_width))
        or _misfit(fit)
        or _bound(fit.hurst)
        or _second_opinion(image, fit)
    ):
        checks.warn(f"{found}. {_advice(fit)}", checks.EstimateWarning)
    elif fit.error > results.LARGEST_ERROR_OF_HURST:
        checks.warn(_NOT_DETERMINED, checks.EstimateWarning)


def _advice(fit: Evidence) -> str:
    to_try = " and ".join(f'{name}="fit"' for name in fit.unused)
    advice = f"Try {to_try}" if to_try else _SPECTRUM
    is_along_an_axis = abs(maps.wrap(2 * fit.across)) < 2 * _NEAR_AN_AXIS
    return _SCAN_LINES + advice if fit.is_directed and is_along_an_axis else advice


# Each of the next six tests returns what it found, or an empty string.


def _flaw_of_the_image(image: KnownPixels, variations: Variations, step: int) -> str:
    """Test whether the parts of the image agree, and whether its pixels have many ties.

    Ties also make H differ between parts, so we look for them before that.
    """
    finest = variations if step == 1 else filters.variations(image, 1)
    parts = _parts(variations, _SIDE * step)
    if _a_few_hold_the_energy(finest) or (parts and _many_are_flat(parts)):
        return _PARTS
    if _fraction_of_ties(image, step) > _MOST_TIES:
        return _TIES
    if parts and (_a_few_decide_hurst(parts) or _hurst_differs_between_regions(parts)):
        return _PARTS
    return ""


def _bend_of_the_image(image: KnownPixels, step: int) -> str:
    """Test whether the image's own second differences follow a power law."""
    if min(image.values.shape) <= 2 * max(MULTIPLES) * step:
        return ""
    lags = [(dx, dy, k) for k in MULTIPLES for dx, dy in ((1, 0), (0, 1), (1, 1), (-1, 1))]
    fraction = min(1, _ENOUGH * step**2 / np.count_nonzero(image.known))
    moments = measure(image, lags, step, fraction)
    if len(moments.lag) < len(lags) or moments.sums.max() <= FLAT * image.values.size:
        return ""
    return _bend(moments, np.ones(len(lags)), moments.roughest_direction(), _IN_HURST)


def _bend(moments: Moments, expected: Array, orientation: float, limit: _Limit) -> str:
    """Test whether each octave of lags gives the same H as the next.

    Each mean square is first divided by the `expected` one, so a right model has no bend.
    """
    # We pool the directions of each multiple. The shortest lags count most, as they bend most.
    weight = moments.number * (moments.multiple / np.abs(moments.lag)) ** 4
    pools = (moments.multiple == np.unique(moments.multiple)[:, None]) * weight
    measured = pools @ moments.square
    logs = np.log(measured / (pools @ expected))
    shares = (pools * moments.square) @ moments.shares() / measured[:, None]
    bends = -np.diff(logs, 2) / np.log(4)
    errors = moments.standard_errors(np.diff(shares, 2, axis=0), orientation) / np.log(4)
    if not (found := bends[limit.is_exceeded(bends, errors)]).size:
        return ""
    return _SCALES + (_TOO_SMOOTH if found[0] > 0 else _TOO_ROUGH)


def _misfit(fit: Evidence) -> str:
    """Test whether the misfit is more than chance gives, with either window."""
    limit = _MISFIT.for_a_cone(fit.half_width)
    if not limit.is_exceeded(fit.misfit, fit.chance_misfit):
        return ""
    if not limit.is_exceeded(fit.misfit_of_other_window(), fit.chance_misfit):
        return ""
    return (
        f"the misfit is {fit.misfit:.2g}, where chance would give {fit.chance_misfit:.2g}, so the "
        "fitted numbers mean little"
    )


def _bound(hurst: float) -> str:
    if _BOUNDS[0] < hurst < _BOUNDS[1]:
        return ""
    cause = _TOO_SMOOTH if hurst > 0.5 else _TOO_ROUGH
    return f"H = {hurst:.2f} is at or past a bound of (0, 1), so it means little. {cause}"


def _second_opinion(image: KnownPixels, fit: Evidence) -> str:
    """Test whether the spectrum, if it has no doubts itself, gives the same H.

    A wrong model can match every second difference, because each of them mixes several octaves.
    """
    first = (np.array(image.values.shape) - _LARGEST_SPECTRUM).clip(0) // 2
    middle = tuple(slice(start, start + _LARGEST_SPECTRUM) for start in first)
    part = image._replace(values=image.values[middle], known=image.known[middle])
    try:
        found = spectrum.measure_and_fit(part, None)
    except ValueError:  # The image is too small, or has too many holes.
        return ""
    error = found.errors["hurst"]
    # The difference must be too large for the errors of either estimate.
    tests = (_FROM_THE_SPECTRUM, max(error, _LEAST_ERROR)), (_FROM_THE_FIT, fit.error)
    difference = fit.hurst - found.hurst
    differs = all(limit.for_a_cone(fit.half_width).is_exceeded(difference, e) for limit, e in tests)
    if found.warnings or error > _LARGEST_ERROR or not differs:
        return ""
    return (
        f"the fit gives H = {fit.hurst:.2f}, but estimate.radial_spectrum gives "
        f"{found.hurst:.2f} ± {error:.2f}, so the fitted numbers mean little"
    )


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


def _a_few_hold_the_energy(variations: Variations) -> bool:
    """Return whether small squares that stand out from their neighbours hold much of the energy.

    That finds a seam, a bad row or the edge of a no-data patch, but not a change of contrast.
    """
    fine, number = (
        maps.block_sums(each, _SIDE, float) for each in (variations.fine, variations.usable)
    )
    if np.count_nonzero(number) < _FEWEST_PARTS:
        return False
    energy = fine / np.maximum(number, 1)
    energy = maps.inpaint(energy, number > 0)
    stands_out = energy > _STANDS_OUT * ndimage.median_filter(energy, 5) + FLAT
    return bool(fine[stands_out].sum() > _MOST_ENERGY * fine.sum())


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


def _parts(variations: Variations, side: int) -> _Parts | None:
    """Cut the image into squares of this side, unless there would be too few to compare."""
    fine, coarse, number = (maps.block_sums(each, side, float) for each in variations)
    is_measured = number >= max(8, np.median(number[number > 0]) / 2 if number.any() else 0)
    is_textured = is_measured & (np.minimum(fine, coarse) > FLAT * number)
    if np.count_nonzero(is_measured) < _FEWEST_PARTS or not is_textured.any():
        return None
    return _Parts(fine, coarse, number, is_measured, is_textured)


def _many_are_flat(parts: _Parts) -> bool:
    return bool(np.mean(parts.is_textured[parts.is_measured]) < 1 - _MOST_FLAT)


def _a_few_decide_hurst(parts: _Parts) -> bool:
    """Return whether H of the whole image is far from that of a typical part."""
    each = parts.hurst
    whole = np.log2(parts.coarse.sum() / parts.fine.sum()) / 2
    error = _deviation(each) / np.sqrt(len(each))
    return bool(_IN_HURST.is_exceeded(whole - np.median(each), error))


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
    return bool(_BETWEEN_REGIONS.is_exceeded(between, within / np.sqrt(sizes.mean())))


def _deviation(values: Array) -> float:
    """Estimate a standard deviation from the quartiles."""
    return float(np.subtract(*np.quantile(values, [0.75, 0.25]))) / 1.35
