"""`read_orientation`: a map of angles from a file, in this package's conventions."""

from __future__ import annotations

import codecs
import contextlib
import itertools
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from .._utils import checks
from .._utils.checks import Array
from . import pixels
from .atomic import PathLike, as_path
from .tables import reader
from .tables.cells import COMMENT, NUMBER, is_blank

_OTHER_FORMATS = {
    (b"PK\3\4", b"\xd0\xcf", b"\x1f\x8b"): "a workbook or an archive: save it as CSV or .npy",
    (b"MATLAB 5", b"MATLAB 7"): "a MATLAB .mat file: save the matrix by writematrix, as CSV",
    (b"DSAA", b"DSBB", b"DSRB"): "a Surfer grid: export it as an ESRI ASCII grid or a GeoTIFF",
    (b"<svg", b"<?xml", b"<!"): "a drawing or a document, such as SVG: export it as PNG or CSV",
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
    r"""Read a grid of angles from a file.

    Parameters
    ----------
    path : str or path-like
        A text table such as CSV, an ESRI or GRASS ASCII grid, a ``.npy`` file, or a 32-bit TIFF. It
        may hold 80 million angles, or 200 MB of text.
    unit : {"radians", "degrees"}
        The unit in the file. Angles run anticlockwise as the picture is displayed.
    header, index : bool, optional
        Whether the first line of a table, or its first column, holds labels. By default we find
        out, and stop to ask where numbers such as ``0,1,2`` could be either. Labels that are
        arbitrary numbers cannot be noticed, so pass these for them.
    origin : {"upper", "lower"}, optional
        Whether the first row is the top of the picture or its bottom. By default it is the top of a
        TIFF or an ASCII grid, and the bottom of a table or a ``.npy`` file. A GeoTIFF says for
        itself which way up it is stored.
    stripes : bool
        Whether the angles are those of the stripes, which run at right angles to the orientation.
    masked : bool
        Whether to mask the missing angles: empty cells, and all that `read_image` masks. Otherwise
        a missing angle is an error.

    Returns
    -------
    numpy.ndarray or numpy.ma.MaskedArray
        The orientation in radians, with row 0 at the bottom.

    Notes
    -----
    A table's encoding, separator, decimal mark and titles are found automatically. A column that
    counts the rows is never kept, and a line that could be data is never dropped, without a
    message. A table that is wrapped into several blocks is refused, and so is a row or a column
    with a label such as "Total". As in `read_image`, a warning names what a file declares and we do
    not apply.

    A line of empty cells is a row of missing angles. It is masked with ``masked=True``, and
    otherwise left out with a warning. Above or below a table that has a title, a margin or an index
    column, it is not a row.

    A list of points belongs in `orientations.from_points`. It is refused here when its header, or
    two columns that step through a lattice, give it away. Any other table of 3 or 4 columns and 20
    rows or more gets a warning, so save such a grid as ``.npy``.

    For the export of ImageJ's OrientationJ, pass ``origin="upper"`` and ``stripes=True``.

    Examples
    --------
    >>> import pathlib
    >>> import numpy as np
    >>> import lafbf
    >>> _ = pathlib.Path("angles.csv").write_text("0;22,5\n45;90")
    >>> np.degrees(lafbf.read_orientation("angles.csv", unit="degrees"))
    array([[ 0. , 22.5],
           [45. , 90. ]])
    """
    checks.choice("unit", unit, ("radians", "degrees"))
    if origin is not None:
        checks.choice("origin", origin, ("lower", "upper"))
    header = None if header is None else checks.flag("header", header)
    index = None if index is None else checks.flag("index", index)
    stripes = checks.flag("stripes", stripes)
    path = as_path(path)

    masked = checks.flag("masked", masked)
    with path.open("rb") as file:
        start = file.peek(8)
        if top_first := start.startswith(pixels.TIFF_STARTS):
            from . import tiff

            with pixels.decoding(path):
                table = tiff.read(file, masked=True, values=True, north_up=origin is None)
    try:
        for starts, advice in _OTHER_FORMATS.items():
            if start.removeprefix(codecs.BOM_UTF8).lstrip().startswith(starts):
                raise ValueError(f"this is {advice}")
        if start.startswith(pixels.NPY_START) or path.suffix.lower() == ".npy":
            table = _read_array(path)
        elif not top_first:
            with reader.opened(path) as lines:
                if grid := _find_grid(lines()):
                    top_first = True
                    table = _read_grid(path, grid)
                else:
                    table = reader.read(path, lines, unit, header, index, masked)
        found = checks.masked_image("the table", pixels.hide_missing(table), 1)
        if not masked and found.mask.any():
            row, column = np.argwhere(found.mask)[0] + 1
            raise ValueError(f"row {row}, column {column} has no finite angle{pixels.MASK_ADVICE}")
    except (ValueError, TypeError, EOFError) as error:
        kind = pixels.IsAPicture if isinstance(error, pixels.IsAPicture) else ValueError
        raise kind(f"{path}: {error}") from None

    angles = found.filled(0)
    if unit == "degrees":
        np.radians(angles, out=angles)
    elif checks.like_degrees(angles):
        largest = np.abs(angles).max()
        checks.warn(
            f"{path} has an angle of {largest:g}, which looks like degrees: pass unit='degrees'",
            checks.FileWarning,
        )
    if stripes:  # We may rotate either way, so we stay within a full circle.
        angles += np.where(angles > 1.5 * np.pi, -np.pi / 2, np.pi / 2)
    angles = np.ma.MaskedArray(angles, found.mask) if masked else angles
    return angles[::-1].copy() if origin == "upper" or top_first and not origin else angles


def _read_array(path: Path) -> Array:
    mapped = pixels.mapped_array(path)
    if mapped.size > pixels.MAX_PIXELS:
        raise ValueError(f"a table has at most {pixels.MAX_PIXELS:,} angles, got {mapped.shape}")
    return np.array(mapped, float)


# The ASCII grids of ESRI and GRASS: keys and values, then the rows from north to south


_GRID_KEYS = (
    "ncols|nrows|[xy]llcorner|[xy]llcenter|cellsize|d[xy]|nodata_value|"
    "north|south|east|west|rows|cols|null|type|multiplier|proj|zone"
)
# A spreadsheet may add quotes and empty cells, and put its own separator after the key.
_GRID_ENTRY = re.compile(rf'[\s"]*({_GRID_KEYS})\b([\s:,;"]+)([^\s;"]*[^\s,;"])[\s,;"]*', re.I)
_MOST_TITLES = 20  # lines above the header


class _Grid(NamedTuple):
    header: dict[str, str]
    commas_separate: bool  # Otherwise they mark decimals.
    body: Iterator[str]


def _find_grid(lines: Iterator[tuple[int, str]]) -> _Grid | None:
    """Read the header of a grid, below any titles or comments, or return None if there is none."""
    texts = (line for _, line in lines if not is_blank(line) and not COMMENT.match(line))
    header: dict[str, str] = {}
    commas_separate = False
    for number, line in enumerate(texts):
        if entry := _GRID_ENTRY.fullmatch(line):
            key, separator, value = entry.groups()
            header[key.lower()] = value.replace(",", ".")
            commas_separate |= "," in separator
        elif header.keys() >= {"ncols", "nrows"} or header.keys() >= {"rows", "cols", "north"}:
            return _Grid(header, commas_separate, itertools.chain([line], texts))
        elif number >= _MOST_TITLES:
            break
    return None


def _read_grid(path: Path, grid: _Grid) -> Array:
    """Read the values, with NaN for those that are missing. A row may run over several lines."""
    header = grid.header
    rows, columns = (int(header.get(f"n{side}") or header[side]) for side in ("rows", "cols"))
    marker = header.get("null") or header.get("nodata_value", "-9999")
    cell = re.compile(r'"[^"]*"|[^\s,"]+' if grid.commas_separate else r'[^\s;"]+')
    texts = (text.strip('"') for line in grid.body for text in cell.findall(line.rstrip(", ")))
    numbers = ("nan" if text in (marker, "*") else text.replace(",", ".") for text in texts)
    values = np.fromiter(numbers, float)
    if values.size != rows * columns:
        raise ValueError(
            f"the grid's header says {[rows, columns]}, but it has {values.size} values"
        )
    if NUMBER.fullmatch(marker):
        values[pixels.is_no_data(values, float(marker))] = np.nan

    # The extent may be missing, or be written in degrees and minutes.
    with contextlib.suppress(KeyError, ValueError):
        if "dx" in header:
            pixels.warn_unless_square(path, float(header["dx"]), float(header["dy"]))
        else:
            north, south, east, west = (
                float(header[k]) for k in ("north", "south", "east", "west")
            )
            pixels.warn_unless_square(path, (east - west) / columns, (north - south) / rows)
    return values.reshape(rows, columns) * float(header.get("multiplier", 1))
