"""`read_orientation`: a map of angles from a file, in this package's conventions."""

from pathlib import Path

import numpy as np

from .. import _checks
from .._checks import Array
from . import images, pixels, table_text
from .atomic import PathLike

_ARCHIVES = (b"PK\3\4", b"\xd0\xcf", b"MATLAB 5", b"MATLAB 7", b"\x1f\x8b")


def read_orientation(
    path: PathLike,
    *,
    unit: str,
    header: bool | None = None,
    index: bool | None = None,
    origin: str | None = None,
    stripes: bool = False,
) -> Array:
    """A grid of angles from a CSV, text, .npy or 32-bit TIFF file, in radians.

    unit     "radians" or "degrees". Angles run anticlockwise as the picture is displayed.
    header   Whether the first line of a table holds labels, and
    index    whether its first column does. None finds out, or asks where numbers could be either.
    origin   "upper" if the first row is the top of the picture, "lower" if it is the bottom. By
             default a TIFF's is the top, and any other file's the bottom, as in an array.
    stripes  True if the angles are the stripes', which run at right angles to the orientation.

    For ImageJ's OrientationJ, pass origin="upper" and stripes=True.
    """
    _checks.choice("unit", unit, ("radians", "degrees"))
    if origin is not None:
        _checks.choice("origin", origin, ("lower", "upper"))
    header = None if header is None else _checks.flag("header", header)
    index = None if index is None else _checks.flag("index", index)
    stripes, path = _checks.flag("stripes", stripes), Path(path).expanduser()

    with path.open("rb") as file:
        start = file.peek(8)
        if is_tiff := start.startswith(images.TIFF_STARTS):
            from . import tiff

            with images.decoding(path):
                table = tiff.read_values(file)
    try:
        if start.startswith(_ARCHIVES):
            raise ValueError("this is a workbook or an archive: save the table as CSV or .npy")
        if start.startswith(b"\x93NUMPY") or path.suffix.lower() == ".npy":
            table = _read_array(path)
        elif not is_tiff:
            table = table_text.read(path, unit, header, index)
        angles = _checks.image("the table", table)
    except (ValueError, TypeError, EOFError) as error:
        raise ValueError(f"{path}: {error}") from None

    if unit == "degrees":
        np.radians(angles, out=angles)
    elif _checks.like_degrees(angles):
        largest = np.abs(angles).max()
        _checks.warn(
            f"{path} has an angle of {largest:g}, which looks like degrees: pass unit='degrees'"
        )
    if stripes:  # either way round will do: keep within a full turn
        angles += np.where(angles > 1.5 * np.pi, -np.pi / 2, np.pi / 2)
    top_first = is_tiff if origin is None else origin == "upper"
    return angles[::-1].copy() if top_first else angles


def _read_array(path: Path) -> Array:
    try:
        mapped = np.lib.format.open_memmap(path, mode="r")
    except ValueError as error:
        raise ValueError(
            f"not a whole .npy array of numbers; pickles are never loaded ({error})"
        ) from None
    if mapped.size > pixels.MAX_PIXELS:
        raise ValueError(f"a table has at most {pixels.MAX_PIXELS:,} angles, got {mapped.shape}")
    return np.array(mapped)
