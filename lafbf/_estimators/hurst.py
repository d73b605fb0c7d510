"""The two estimators of H. Each compares the energy V1 at one scale with V2 at twice that scale.

    H = log2(V2 / V1) / 2

The energies are averaged over the whole image or, for a map of H, over a Gaussian of `sigma`.
"""

from typing import Any, NamedTuple

import numpy as np

from .._utils import checks
from .._utils.checks import Array
from . import filters
from .detrend import remove_plane
from .image import FLAT, KnownPixels, smooth


class _Average(NamedTuple):
    """An average over the image or over a window. It leaves out the pixels of a margin."""

    sigma: float | None
    margin: int

    def __call__(self, terms: Array) -> Array:
        """Average the terms, which a window overwrites. Use the result only in a ratio."""
        inside = terms[self.margin : -self.margin, self.margin : -self.margin]
        return np.array(inside.mean()) if self.sigma is None else smooth(inside, self.sigma)


class _Blind(NamedTuple):
    """The places where there is nothing to measure."""

    flat: Any  # The second differences there are only rounding.
    unseen: Any  # The window there holds no complete stencil.


def by_variations(
    image: KnownPixels, variations: filters.Variations, sigma: float | None, step: int
) -> float | Array:
    """Estimate H from the variations at `step`. If there is a `sigma`, this overwrites them."""
    average = _Average(sigma, 2 * step)
    slope, blind = _slope_of_variations(image, variations, average)
    return _result(slope, blind, average, image.mask)


def by_wavelet(
    image: KnownPixels, sigma: float | None, scale: float, detrend: bool
) -> float | Array:
    """Estimate H from the wavelet's energies at `scale` and at 2 `scale`."""
    average = _Average(sigma, 2)
    # The wavelet reaches far, so only second differences can tell where the image is flat.
    blind = _slope_of_variations(image, filters.variations(image, 1), average)[1]
    if detrend:
        remove_plane(image)
    slope = _slope_of_wavelet(image, average, scale)
    return _result(filters.without_aliasing(slope, scale), blind, average, image.mask)


def _slope_of_variations(
    image: KnownPixels, variations: filters.Variations, average: _Average
) -> tuple[Array, _Blind]:
    fine, coarse, usable = variations
    if not usable.any():
        width = 2 * average.margin + 1
        raise ValueError(f"image has no cross of unmasked pixels, {width} wide, to measure")
    if image.is_to_be_checked:
        _warn_of_few_stencils(usable, image.known, average.sigma)

    fine_energy = average(fine)
    squares = image.values**2
    squares *= usable
    flat = fine_energy <= FLAT * average(squares)
    del squares
    unseen = average(usable.astype(float)) == 0
    return _slope(fine_energy, average(coarse)), _Blind(flat, unseen)


def _slope_of_wavelet(image: KnownPixels, average: _Average, scale: float) -> Array:
    fine, coarse, weight = filters.wavelet_energies(image, scale)
    fine *= weight
    coarse *= weight
    return _slope(average(fine), average(coarse))


def _slope(fine: Array, coarse: Array) -> Array:
    """Return log2(V2 / V1) / 2. This changes its arguments, to spare memory."""
    fine += 1e-300  # Where both energies are 0, the slope is then 0 too.
    coarse += 1e-300
    coarse /= fine
    return np.log2(coarse) / 2


def _result(hurst: Array, blind: _Blind, average: _Average, mask: Any) -> float | Array:
    """Give a flat region H = 1. Extend a map over the margin, and mask it like the image."""
    hurst = np.where(blind.flat, 1.0, hurst)
    if average.sigma is None:
        return float(hurst)
    hurst = np.pad(hurst, average.margin, "edge")
    if mask is None:
        return hurst
    return np.ma.MaskedArray(hurst, mask | np.pad(blind.unseen, average.margin, "edge"))


def _warn_of_few_stencils(usable: Any, known: Any, sigma: float | None) -> None:
    """Warn if missing pixels, and not the size of the image, leave an estimate of H imprecise."""
    number = np.count_nonzero(usable)
    fraction = number / np.count_nonzero(known)
    # A Gaussian window averages as much as a plain mean over 4 pi sigma^2 pixels.
    averaged = number if sigma is None else min(number, fraction * 4 * np.pi * sigma**2)
    # With 500 stencils, the standard error of H is about 0.04.
    if fraction < 1 / 4 and averaged < 500 and not known.all():
        where = "in the image" if sigma is None else "in a typical window"
        checks.warn(
            f"the missing pixels leave only {averaged:.0f} complete stencils {where}, so H is "
            "unreliable: use estimate.fit, whose stencil needs only three known pixels in a line, "
            "while the stencil of estimate.hurst needs a cross of nine",
            checks.EstimateWarning,
        )
