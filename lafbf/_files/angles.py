"""`read_orientation`: a map of angles from a file, in this package's conventions."""

from pathlib import Path

import numpy as np

from .._utils import checks
from .._utils.checks import Array
from . import pixels
from .atomic import PathLike
from .images import formats
from .tables import grids, plain_text

_OTHER_FORMATS = {
    (b"PK\3\4", b"\xd0\xcf", b"\x1f\x8b"): "a workbook or an archive: save it as CSV or .npy",
    (b"MATLAB 5", b"MATLAB 7"): "a MATLAB .mat file: save the matrix by writematrix, as CSV",
    (b"DSAA", b"DSBB", b"DSRB"): "a Surfer grid: export it as an ESRI ASCII grid or a GeoTIFF",
    (b"\x89HDF", b"CDF\1", b"CDF\2"): "an HDF5 or netCDF file: save its array as .npy",
}


def read_orientation(
    path: PathLike,
    *,
    unit: str,
    header: bool | None = None,
    index: bool | None = None,
    origin: str | None = None,
    stripes: bool = False,
    masked: bool = False,
) -> Array:
    """A grid of angles from a table, an ESRI or GRASS grid, .npy or 32-bit TIFF, in radians.

    unit     "radians" or "degrees". Angles run anticlockwise as the picture is displayed.
    header   Whether the first line of a table holds labels, and
    index    whether its first column does. None finds out, or asks where numbers could be either.
    origin   "upper" if the first row is the top of the picture, "lower" if it is the bottom. By
             default a TIFF's or a grid's is the top, and a table's the bottom, as in an array.
    stripes  True if the angles are the stripes', which run at right angles to the orientation.
    masked   True to hide the missing angles, in a masked array. Otherwise they are an error.

    For ImageJ's OrientationJ, pass origin="upper" and stripes=True.
    """
    checks.choice("unit", unit, ("radians", "degrees"))
    if origin is not None:
        checks.choice("origin", origin, ("lower", "upper"))
    header = None if header is None else checks.flag("header", header)
    index = None if index is None else checks.flag("index", index)
    stripes, path = checks.flag("stripes", stripes), Path(path).expanduser()

    masked = checks.flag("masked", masked)
    with path.open("rb") as file:
        start = file.peek(8)
        if top_first := start.startswith(formats.TIFF_STARTS):
            from .images import tiff

            with formats.decoding(path):
                table = tiff.read(file, masked=True, values=True)
    try:
        for starts, advice in _OTHER_FORMATS.items():
            if start.startswith(starts):
                raise ValueError(f"this is {advice}")
        if start.startswith(b"\x93NUMPY") or path.suffix.lower() == ".npy":
            table = _read_array(path)
        elif not top_first:
            with plain_text.opened(path) as lines:
                if top_first := grids.is_grid(lines()):
                    table = grids.read(lines())
                else:
                    table = plain_text.read(path, lines, unit, header, index, masked)
        found = checks.masked_image("the table", pixels.hide_missing(table), 1)
        if not masked and found.mask.any():
            row, column = np.argwhere(found.mask)[0] + 1
            raise ValueError(f"row {row}, column {column} has no finite angle{pixels.HIDE}")
    except (ValueError, TypeError, EOFError) as error:
        kind = pixels.IsAPicture if isinstance(error, pixels.IsAPicture) else ValueError
        raise kind(f"{path}: {error}") from None

    angles = found.filled(0)
    if unit == "degrees":
        np.radians(angles, out=angles)
    elif checks.like_degrees(angles):
        largest = np.abs(angles).max()
        checks.warn(
            f"{path} has an angle of {largest:g}, which looks like degrees: pass unit='degrees'"
        )
    if stripes:  # either way round will do: keep within a full turn
        angles += np.where(angles > 1.5 * np.pi, -np.pi / 2, np.pi / 2)
    angles = np.ma.MaskedArray(angles, found.mask) if masked else angles
    return angles[::-1].copy() if origin == "upper" or top_first and not origin else angles


def _read_array(path: Path) -> Array:
    try:
        mapped = np.lib.format.open_memmap(path, mode="r")
    except ValueError as error:
        raise ValueError(
            f"not a whole .npy array of numbers; pickles are never loaded ({error})"
        ) from None
    if mapped.size > pixels.MAX_PIXELS:
        raise ValueError(f"a table has at most {pixels.MAX_PIXELS:,} angles, got {mapped.shape}")
    if mapped.dtype.kind not in "biuf":
        raise ValueError(f"the table must hold real numbers, got {mapped.dtype}")
    return np.array(mapped, float)
