"""Finite differences, each with a map of where it can be trusted."""

from typing import Any

import numpy as np
from scipy import ndimage

from .._utils.checks import Array
from .measured import Measured, weights

GAIN = 32  # of `gradient`, on a slope of 1 a pixel

_OWN_WIDTH = 0.6  # Scharr's derivative is nearly that of a Gaussian of this many pixels


def gradient(image: Measured, scale: float) -> tuple[Array, Array, Array]:
    """Along x and y, by Scharr's weights, whose angle depends least on the pixel grid."""
    values = image.filled()
    if scale > 1:
        values = ndimage.gaussian_filter(values, _OWN_WIDTH * np.sqrt(scale**2 - 1), mode="nearest")
        weight = image.trust(_OWN_WIDTH * scale)
    else:
        weight = weights(ndimage.minimum_filter(image.known, 3), image.known)
    values = np.pad(values, 1, mode="reflect", reflect_type="odd")

    def along(axis: int) -> Array:
        change = ndimage.correlate1d(values, [-1, 0, 1], axis)
        return ndimage.correlate1d(change, [3, 10, 3], 1 - axis, output=change)[1:-1, 1:-1]

    return along(1), along(0), weight


def is_flat(image: Measured, sigma: float) -> Any:
    """Where no two neighbours differ by more than rounding, as far as the window reaches."""
    values, varies = image.filled(), np.zeros(image.known.shape, bool)
    for x, found in ((values, varies), (values.T, varies.T)):
        differ = np.abs(x[1:] - x[:-1]) > 1e-14 * np.abs(x[1:])
        found[1:] |= differ
        found[:-1] |= differ
    reach = int(min(4 * sigma + 0.5, max(values.shape)))
    return ~ndimage.maximum_filter(varies & image.known, 2 * reach + 1)


def second(image: Measured, dx: int, dy: int) -> tuple[Array, Any]:
    """The square of X(x + h) - 2 X(x) + X(x - h), and where it is known. Elsewhere it is 0."""
    values, known, (rows, columns) = image.values, image.known, image.values.shape
    before, here, after = (
        np.s_[abs(dy) + j : rows - abs(dy) + j, abs(dx) + i : columns - abs(dx) + i]
        for j, i in ((-dy, -dx), (0, 0), (dy, dx))
    )
    squares, usable = np.zeros((rows, columns)), np.zeros((rows, columns), bool)
    usable[here] = known[before] & known[here] & known[after]
    inside = np.subtract(values[after], values[here], out=squares[here])
    inside -= values[here]
    inside += values[before]
    inside *= inside
    squares *= usable
    return squares, usable


def variations(image: Measured, step: int) -> tuple[Array, Any]:
    """Those squares, summed over both axes."""
    (total, usable), (other, also) = second(image, step, 0), second(image, 0, step)
    total += other
    return total, usable & also
