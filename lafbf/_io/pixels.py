"""What the readers of every format share: their limit, their errors, and the steps to grey."""

import contextlib
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from .._utils import checks
from .._utils.checks import Array
from .atomic import PathLike

MAX_PIXELS = 80_000_000

TIFF_STARTS = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
NPY_START = b"\x93NUMPY"
ORIENTATION_TAG = 0x0112  # in TIFF and in EXIF
NO_DATA_TAG = 42113  # GDAL's

MASK_ADVICE = ": pass masked=True to hide what is missing"

_LUMA = (0.299, 0.587, 0.114)


class Refused(ValueError):
    """A file that is not damaged, but that we will not read."""


class IsAPicture(Refused):
    """A picture, where a table of numbers was expected."""


@contextlib.contextmanager
def decoding(path: PathLike) -> Iterator[None]:
    """Turn whatever stops a decoder into a ValueError that names the file."""
    try:
        yield
    except Refused as error:
        raise type(error)(f"{path} {error}") from None
    except MemoryError:
        raise
    except Exception as error:  # each codec has kinds of its own
        raise ValueError(f"{path} is damaged, or of a kind we cannot decode: {error}") from None


def check_size(rows: int, columns: int) -> None:
    if rows * columns > MAX_PIXELS:
        raise Refused(f"has more than {MAX_PIXELS:,} pixels: shrink it")


def no_such_page(number: int, pages: int) -> Refused:
    return Refused(f"has {pages} page(s), counted from 0, so it has no page {number}")


def mapped_array(path: PathLike) -> Any:
    """Open a .npy file of real numbers, without reading it yet."""
    try:
        mapped = np.lib.format.open_memmap(path, mode="r")
    except ValueError as error:
        raise ValueError(
            f"not a whole .npy array of numbers; pickles are never loaded ({error})"
        ) from None
    if mapped.dtype.kind not in "biuf":
        raise ValueError(f"the array must hold real numbers, got {mapped.dtype}")
    return mapped


def as_shown(stored: Any, orientation: Any) -> Any:
    """Turn stored rows as a viewer would, top row first. An unknown tag is ignored."""
    if orientation in (5, 6, 7, 8):
        stored = stored.swapaxes(0, 1)
    if orientation in (3, 4, 7, 8):
        stored = stored[::-1]
    return stored[:, ::-1] if orientation in (2, 3, 6, 7) else stored


def luma(channels: Any) -> Array:
    """Return the grey of samples (rows, columns, 1 or 3), which are grey or RGB."""
    if channels.shape[2] == 1:
        return channels[..., 0].astype(float)
    # The weights sum to 1. Written about green, a grey pixel keeps its value exactly.
    red, green, blue = np.moveaxis(channels, 2, 0)
    green = green.astype(float)
    return green + _LUMA[0] * (red - green) + _LUMA[2] * (blue - green)


def on_white(grey: Array, opacity: Any, masked: bool, multiplied: bool = False) -> Array:
    """Blend with a white background. With `masked`, wholly transparent pixels become NaN.

    If `multiplied`, the file has already multiplied the grey by the opacity.
    """
    blend = (grey if multiplied else grey * opacity) + (1 - opacity)
    return np.where(masked & (opacity == 0), np.nan, blend)


def is_no_data(values: Any, marker: float) -> Any:
    """Compare with a no-data value. One of the two may have been rounded to single precision."""
    if values.dtype.kind != "f":
        return values == marker
    with np.errstate(over="ignore"):
        return values.astype(np.float32) == np.float32(marker)


def is_oblong(width: float, height: float) -> bool:
    """Return whether a file's sides of a pixel differ, by more than the rounding of its tags."""
    return bool(width and height) and not math.isclose(abs(width), abs(height), rel_tol=0.01)


def warn_unless_square(name: PathLike, width: float, height: float, orientation: Any = 1) -> None:
    """Warn of stored pixels that are not square, and give their ratio as the picture is shown."""
    if orientation in (5, 6, 7, 8):
        width, height = height, width
    if is_oblong(width, height):
        aspect = f"{abs(height / width):.3g}"
        checks.warn(
            f"{name} declares pixels {aspect} times as high as they are wide, but we treat them as "
            f"square, which distorts angles: pass aspect={aspect} to estimate.fit or "
            "estimate.radial_spectrum, or resample it to square pixels",
            checks.FileWarning,
        )


def hide_missing(values: Array) -> Any:
    return checks.mask_missing(np.ma.MaskedArray(values, ~np.isfinite(values)))
