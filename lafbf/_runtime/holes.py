"""Filling the hidden parts of an array smoothly."""

from typing import Any

import numpy as np
from scipy import ndimage

from .checks import Array

_NEIGHBOURS = np.array([[1, 4, 1], [4, 0, 4], [1, 4, 1]]) / 20
_SWEEPS = 8


def filled(values: Array, known: Any) -> Array:
    """Each unknown value becomes about the mean of its neighbours, as in a stretched membrane.

    A copy of half the size gives the first guess, so a few sweeps are enough for any hole. The
    result stays within the range of the known values, of which there must be one.
    """
    if known.all():
        return values
    result, number = np.where(known, values, 0), _by_fours(known.astype(np.float32))
    coarse = filled(_by_fours(result) / np.maximum(number, 1), number > 0)
    guess = coarse.repeat(2, 0).repeat(2, 1)[: len(known), : known.shape[1]]
    for _ in range(_SWEEPS):
        np.copyto(result, guess, where=~known)
        ndimage.correlate(result, _NEIGHBOURS, guess, mode="nearest")
    return result


def _by_fours(values: Any) -> Array:
    """Sums over blocks of 2 x 2."""
    for axis in (0, 1):
        values = np.add.reduceat(values, np.arange(0, values.shape[axis], 2), axis)
    return values
