"""The warning about pixels that are not part of a texture, such as no-data values and spikes."""

from typing import Any

import numpy as np

from . import checks, maps
from .checks import Array

_FEWEST_TO_JUDGE = 256  # pixels. Among fewer, chance alone can make an outlier.


def warn_of_outliers(values: Array, known: Any, unit: float, category: type[UserWarning]) -> bool:
    """Warn of outliers in an image or a stack of them, and return whether there are any.

    Edges, flat regions and changes of contrast are normal in an image, so we look only for the two
    marks of bad data: an extreme value far from all the others, and isolated spikes.
    """
    if np.count_nonzero(known) < _FEWEST_TO_JUDGE:
        return False
    outliers = _extreme_values(values, known)
    if not outliers.size:
        outliers = _spikes(values, known)
    if outliers.size:
        worst = unit * max(outliers.min(), outliers.max(), key=abs)
        checks.warn(
            f"outliers outweigh the texture, at {outliers.size:,} pixel(s) with values such as "
            f"{worst:g}: mask them if they are no-data values, dust or dead pixels",
            category,
        )
    return bool(outliers.size)


def _extreme_values(values: Array, known: Any) -> Array:
    """Return the lowest or highest pixels, if the gap to the rest exceeds the rest's range."""
    low = values.min(where=known, initial=np.inf)
    high = values.max(where=known, initial=-np.inf)
    between = known & (low < values) & (values < high)
    if np.count_nonzero(between) < _FEWEST_TO_JUDGE:  # A drawing may have only a few grey levels.
        return np.empty(0)
    next_low = values.min(where=between, initial=np.inf)
    next_high = values.max(where=between, initial=-np.inf)
    spread = next_high - next_low
    if not 0 < spread < max(next_low - low, high - next_high):
        return np.empty(0)
    return values[known & ((values < next_low - spread) | (values > next_high + spread))]


def _spikes(values: Array, known: Any) -> Array:
    """Return the pixels that stand far out from all eight neighbours, if they hold much energy."""
    centres = np.s_[..., 1:-1, 1:-1]
    left = np.s_[..., 1:-1, :-2]
    right = np.s_[..., 1:-1, 2:]
    usable = known[left] & known[centres] & known[right]
    squares = maps.second_difference(values[left], values[centres], values[right])
    np.square(squares, out=squares)
    squares *= usable
    total = squares.sum()

    # Only a second difference above three times the root mean square can be a spike.
    is_large = squares > 9 * total / (np.count_nonzero(usable) or 1)
    *image, j, i = candidates = np.unravel_index(np.flatnonzero(is_large), squares.shape)
    ring = [(*image, j + dj, i + di) for dj, di in np.ndindex(3, 3) if (dj, di) != (1, 1)]
    neighbours = np.array([np.where(known[at], values[at], np.nan) for at in ring])
    low = np.nanmin(neighbours, axis=0)
    high = np.nanmax(neighbours, axis=0)
    own = values[centres][candidates]
    # In white noise, about one pixel in 10,000 is further out than three times their range.
    is_spike = np.maximum(low - own, own - high) > 3 * (high - low)
    # Spikes that hold a tenth of the energy lower an estimate of H by about 0.05.
    return own[is_spike] if squares[candidates][is_spike].sum() > 0.1 * total else np.empty(0)
