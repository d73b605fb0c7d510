"""What the image formats share: the limit on size, turning as a viewer does, and grey."""

from typing import Any

import numpy as np

from .._utils import checks
from .._utils.checks import Array

MAX_PIXELS = 80_000_000

ORIENTATION_TAG = 0x0112  # in TIFF and in EXIF
NO_DATA_TAG = 42113  # GDAL's

HIDE = ": pass masked=True to hide what is missing"

_LUMA = (0.299, 0.587, 0.114)


class Refused(ValueError):
    """A file that is not damaged, but that we will not read."""


class IsAPicture(Refused):
    """Where a table was expected."""


def check_size(rows: int, columns: int) -> None:
    if rows * columns > MAX_PIXELS:
        raise Refused(f"has more than {MAX_PIXELS:,} pixels: shrink it")


def as_shown(stored: Any, orientation: Any) -> Any:
    """Stored rows as a viewer shows them, top row first. It ignores a tag that it cannot read."""
    if orientation in (5, 6, 7, 8):
        stored = stored.swapaxes(0, 1)
    if orientation in (3, 4, 7, 8):
        stored = stored[::-1]
    return stored[:, ::-1] if orientation in (2, 3, 6, 7) else stored


def luma(channels: Any) -> Array:
    """From (rows, columns, 1 or 3) samples of grey or of red, green and blue."""
    if channels.shape[2] == 1:
        return channels[..., 0].astype(float)
    # The weights sum to 1. Written about green, a grey pixel keeps its value exactly.
    red, green, blue = np.moveaxis(channels, 2, 0)
    green = green.astype(float)
    return green + _LUMA[0] * (red - green) + _LUMA[2] * (blue - green)


def on_white(grey: Array, opacity: Any, masked: bool, multiplied: bool = False) -> Array:
    """With `masked`, what is wholly transparent is NaN. The opacity may be `multiplied` in."""
    blend = (grey if multiplied else grey * opacity) + (1 - opacity)
    return np.where(masked & (opacity == 0), np.nan, blend)


def hide_missing(values: Array) -> Any:
    return np.ma.MaskedArray(values, ~checks.known(np.ma.masked_invalid(values)))
