"""Finite differences, each with a map of where it can be trusted."""

from typing import Any

import numpy as np
from scipy import ndimage

from .._checks import Array
from .measured import Measured

_OWN_WIDTH = 0.6  # Scharr's derivative is nearly that of a Gaussian of this many pixels


def gradient(image: Measured, scale: float) -> tuple[Array, Array, Array]:
    """Along x and y, by Scharr's weights, whose angle depends least on the pixel grid."""
    values = image.filled()
    if scale > 1:
        values = ndimage.gaussian_filter(values, _OWN_WIDTH * np.sqrt(scale**2 - 1), mode="nearest")
        weight = image.trust(_OWN_WIDTH * scale)
    else:
        weight = np.where(ndimage.minimum_filter(image.known, 3), 1, 1e-4 * image.known)
    padded = np.pad(values, 1, mode="reflect", reflect_type="odd")
    dx, dy = padded[:, 2:] - padded[:, :-2], padded[2:] - padded[:-2]
    gx = 3 * (dx[2:] + dx[:-2]) + 10 * dx[1:-1]
    gy = 3 * (dy[:, 2:] + dy[:, :-2]) + 10 * dy[:, 1:-1]
    return gx, gy, weight


def second(image: Measured, dx: int, dy: int) -> tuple[Array, Any]:
    """The square of X(x + h) - 2 X(x) + X(x - h), and where it is known. Elsewhere it is 0."""
    values, known, (rows, columns) = image.values, image.known, image.values.shape
    before, here, after = (
        np.s_[abs(dy) + j : rows - abs(dy) + j, abs(dx) + i : columns - abs(dx) + i]
        for j, i in ((-dy, -dx), (0, 0), (dy, dx))
    )
    squares, usable = np.zeros((rows, columns)), np.zeros((rows, columns), bool)
    usable[here] = known[before] & known[here] & known[after]
    squares[here] = (values[after] - 2 * values[here] + values[before]) ** 2
    return usable * squares, usable


def variations(image: Measured, step: int) -> tuple[Array, Array, Any]:
    """Those squares at this step and at twice it, summed over both axes."""
    lags = (step, 0), (0, step), (2 * step, 0), (0, 2 * step)
    squares, usable = zip(*(second(image, *lag) for lag in lags), strict=True)
    return squares[0] + squares[1], squares[2] + squares[3], np.all(usable, axis=0)
