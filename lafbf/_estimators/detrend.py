"""The removal of the tilted plane that a height map or an unevenly lit photograph has.

The image is cut into blocks, and each block measures a slope. A plane is removed only if most of
the blocks agree on it, and it is fitted to those blocks alone. So a slope in one part of the image
does not affect the other parts, and a curved surface such as a cone is left as it is. Each
block counts mostly along its stripes, where a texture has no slope of its own.

The rule has limits. A ramp over about half the image, whose slope is under half the typical
difference between neighbours, may pass for a tilt of the whole. If a ramp covers most of an image
that is also tilted, the rest is detrended wrongly. The blocks may fail to agree, so that the plane
stays, if they are few, if H has a step, or if H is near 1.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import ndimage

from .._utils import maps
from .._utils.checks import Array
from . import filters
from .image import KnownPixels

_BLOCK = 16  # pixels a side, over which a texture has about one orientation
_AGREEMENT = 2  # A block agrees within this many times the usual distance between neighbours.
_CANDIDATES = 32  # blocks whose own slope is tried as that of the plane


class _Blocks(NamedTuple):
    """The statistics of the gradient, along y and x, in each block: arrays (rows, columns, ...)."""

    weight: Array
    slope: Array  # its mean, (..., 2)
    spread: Array  # its covariance, (..., 2, 2)

    @property
    def variance(self) -> Array:
        """The variance of the gradient, summed over its two components."""
        return np.trace(self.spread, axis1=-2, axis2=-1)

    @property
    def rounding(self) -> Array:
        """The variance that rounding alone could give to the gradient of a plane."""
        return 1e-12 * np.sum(self.slope**2, axis=-1) + 1e-100


class Plane(NamedTuple):
    """A plane that was subtracted from a whole image, although some pixels do not lie on it."""

    slope: Array  # along y and x
    elsewhere: Any  # the mask of those pixels


def remove_plane(image: KnownPixels) -> Plane | None:
    """Subtract the plane that most of the image agrees on, if there is one.

    Blocks whose gradient is constant have no texture, and are left out of the decision.

    The plane is subtracted from every pixel, which tilts any region that was horizontal, such as
    flat ground beside a larger ramp. If there is such a region, we return it with the plane's
    slope, so that the caller can add the slope back there. Otherwise we return None.
    """
    # We measure the blocks after removing a first guess, since a steep plane would bend the
    # inpainting of holes. The guess is the median slope, which a jump in height does not bias.
    medians, ranges = zip(_median_slope(image, 0), _median_slope(image, 1), strict=True)
    guess = np.array(medians)
    if np.hypot(*guess) >= 1e12 * max(ranges):  # The image is a plane, and has nothing else.
        return None
    _subtract(image, guess)
    blocks = _measure_blocks(image)

    distance = _distance_from(blocks)
    has_texture = blocks.variance > blocks.rounding
    votes = blocks.weight * has_texture
    own_slopes = blocks.slope[votes > 0]
    candidates = [np.zeros(2), *own_slopes[:: 1 + len(own_slopes) // _CANDIDATES]]
    slope = min(candidates, key=lambda each: np.sum(np.minimum(distance(each), 1) * votes))
    for _ in range(2):
        agreeing = (votes > 0) & (distance(slope) < 1)
        if agreeing.any():
            slope = _fit_slope(_Blocks(*(values[agreeing] for values in blocks)))
    if votes[agreeing].sum() <= votes.sum() / 2:
        _subtract(image, -guess)
        return None

    _subtract(image, slope)
    # Chance seldom puts a block of a texture twice as far away as agreement allows.
    off_the_plane = distance(slope) > np.maximum(2, distance(-guess))
    if not off_the_plane.any():
        return None
    j, i = np.indices(image.known.shape, sparse=True)
    return Plane(guess + slope, off_the_plane[j // _BLOCK, i // _BLOCK])


def _subtract(image: KnownPixels, slopes: Array) -> None:
    for slope, index in zip(slopes, np.indices(image.known.shape, sparse=True), strict=True):
        np.subtract(image.values, slope * index, out=image.values, where=image.known)


def _median_slope(image: KnownPixels, axis: int) -> tuple[float, float]:
    """Return the median of the slopes along an axis, and their range."""
    values = image.values.swapaxes(0, axis)
    known = image.known.swapaxes(0, axis)
    # In a quantised image, a slope of under one grey level per pixel only shows over a long lag.
    # We choose 12 so that both pixels of a pair can be known under a mask of period 2, 3, 4 or 6.
    lag = min(12, (1 + len(values)) // 3)
    if not lag or not (rises := (values[lag:] - values[:-lag])[known[lag:] & known[:-lag]]).size:
        return 0, 0
    return np.median(rises, overwrite_input=True) / lag, np.ptp(rises) / lag


def _measure_blocks(image: KnownPixels) -> _Blocks:
    gx, gy, weight = filters.gradient(image._replace(aspect=1), 1)
    gradient = [np.divide(part, filters.GRADIENT_GAIN, out=part) for part in (gy, gx)]
    total = maps.block_sums(weight.astype(float), _BLOCK)

    def means(values: Array) -> Array:
        values *= weight
        return maps.block_sums(values, _BLOCK) / np.where(total > 0, total, 1)

    squares = np.stack([np.dstack([means(a * b) for a in gradient]) for b in gradient], axis=2)
    slope = np.dstack([means(part) for part in gradient])
    return _Blocks(total, slope, squares - slope[..., None] * slope[..., None, :])


def _precision(spread: Array, variance: Array) -> Any:
    """Invert the spreads, in units of `variance`. The result is large along the stripes."""
    return np.linalg.inv(spread / variance[..., None, None] + 0.01 * np.eye(2))  # up to 100-fold


def _distance_from(blocks: _Blocks) -> Callable[[Array], Array]:
    """Return a function that says how far each block is from a slope. Under 1, the two agree.

    The distance is Mahalanobis's, for the spread of the gradient within the block. Chance moves the
    slope of a block much further in a smooth texture than in a rough one, so we divide by the usual
    distance between neighbouring blocks there.
    """
    variance = np.maximum(blocks.variance, blocks.rounding)
    precision = _precision(blocks.spread, variance) / variance[..., None, None]

    def mahalanobis(slope: Array) -> Array:
        difference = blocks.slope - slope
        return np.sqrt(np.einsum("...i,...ij,...j", difference, precision, difference))

    usual = np.zeros(variance.shape)
    for axis in (0, 1):
        to_neighbour = mahalanobis(np.roll(blocks.slope, 1, axis))
        usual = np.maximum(usual, ndimage.median_filter(to_neighbour, 5))
    # In a texture, the usual distance is at most about 1. We cap it there, or the blocks of a
    # smooth curved surface would all seem to agree. The lower bound is that of white noise.
    tolerance = _AGREEMENT * np.clip(usual, 1 / _BLOCK, 1)

    def distance(slope: Array) -> Array:
        # A block agrees if the median over its 3 x 3 neighbourhood is under 1, and its own
        # distance, which is noisier, is under 2.
        own = mahalanobis(slope) / tolerance
        return np.maximum(ndimage.median_filter(own, 3), own / 2)

    return distance


def _fit_slope(blocks: _Blocks) -> Array:
    """Fit one slope to some blocks, by weighted least squares.

    A texture has a slope of its own, which runs across its stripes and turns with them. Removing
    that as a plane would tilt the texture elsewhere, so each block counts mostly along its stripes.
    """
    typical = np.median(blocks.variance)
    variance = np.maximum(blocks.variance, typical)
    along = _precision(blocks.spread, variance)
    influence = along @ along * (blocks.weight * typical / variance)[:, None, None]
    weighted_slopes = np.einsum("bij,bj->i", influence, blocks.slope)
    return np.linalg.solve(influence.sum(axis=0), weighted_slopes)
