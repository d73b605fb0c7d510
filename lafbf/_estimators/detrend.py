"""The removal of the tilted plane that a height map or an unevenly lit photograph has."""

from typing import Any

import numpy as np

from .._utils.checks import Array
from . import filters
from .image import KnownPixels

_BLOCK = 16  # pixels a side, over which a texture has about one orientation


def remove_plane(image: KnownPixels) -> None:
    """Subtract the median slope, which a cliff does not move. A bare plane is left as it is."""
    slopes, ranges = zip(_slopes(image, 0), _slopes(image, 1), strict=True)
    if np.hypot(*slopes) < 1e12 * max(ranges):
        _subtract(image, slopes)
        _subtract(image, _slope_along_the_stripes(image))


def _subtract(image: KnownPixels, slopes: Any) -> None:
    for slope, index in zip(slopes, np.indices(image.known.shape, sparse=True), strict=True):
        np.subtract(image.values, slope * index, out=image.values, where=image.known)


def _slopes(image: KnownPixels, axis: int) -> tuple[float, float]:
    """Return the median of the slopes along an axis, and their range."""
    values = image.values.swapaxes(0, axis)
    known = image.known.swapaxes(0, axis)
    lag = min(12, (1 + len(values)) // 3)  # it steps over grey levels, and over a regular mask
    if not lag or not (rises := (values[lag:] - values[:-lag])[known[lag:] & known[:-lag]]).size:
        return 0, 0
    return np.median(rises, overwrite_input=True) / lag, np.ptp(rises) / lag


def _slope_along_the_stripes(image: KnownPixels) -> Array:
    """Fit what is left of the tilt, along y and x, by weighted least squares over blocks.

    A texture's own slope runs across its stripes, and turns with them. Taking that off as a plane
    would tilt it elsewhere, so each block speaks mostly for the direction of its stripes.
    """
    gx, gy, weight = filters.gradient(image, 1)

    def sums(values: Any) -> Array:
        for axis in (0, 1):
            values = np.add.reduceat(values, np.arange(0, values.shape[axis], _BLOCK), axis)
        return values.ravel()

    def means(values: Array) -> Array:
        return sums(np.multiply(values, weight, out=values))[seen] / number[seen]

    number = sums(weight.astype(float))
    seen = number > 0
    parts = (gy, gx)
    squares = np.transpose([[means(a * b) for a in parts] for b in parts])
    slope = np.column_stack([means(part) for part in parts])[:, :, None]
    spread = squares - slope * slope.mT
    size = np.trace(spread, axis1=1, axis2=2)
    if (typical := np.median(size)) <= 0:
        return np.zeros(2)
    size = np.maximum(size, typical)[:, None, None]
    along = np.linalg.inv(spread / size + 0.01 * np.eye(2))  # large along the stripes
    influence = along @ along * number[seen, None, None] * (typical / size)
    found = np.linalg.solve(influence.sum(axis=0), (influence @ slope).sum(axis=0))
    return found[:, 0] / filters.GRADIENT_GAIN
