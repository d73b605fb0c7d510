"""Tables of angles, as spreadsheets and other programs save them."""

import csv
import reprlib
import warnings
from pathlib import Path

import numpy as np

from .. import _checks
from .._checks import Array
from .atomic import PathLike
from .pixels import MAX_PIXELS
from .table_cells import NUMBER, Line, decode, split
from .table_labels import without_labels

MAX_TEXT = 200_000_000  # bytes


def read_orientation(
    path: PathLike, *, unit: str, header: bool | None = None, index: bool | None = None
) -> Array:
    """A table of angles from a .npy, CSV or text file, in radians.

    The table is in array order: its first line is row 0, the bottom of the picture. `unit` is
    "radians" or "degrees". Titles, a header and an index column are recognised and left out.
    Where numbers could be either labels or angles, the error asks you to say, with `header` for
    the first line of the table and `index` for its first column.
    """
    _checks.choice("unit", unit, ("radians", "degrees"))
    path = Path(path).expanduser()
    with path.open("rb") as file:
        start = file.read(8)
    try:
        if start.startswith(b"\x93NUMPY") or path.suffix.lower() == ".npy":
            table = _read_array(path)
        elif start.startswith((b"PK\3\4", b"\xd0\xcf", b"MATLAB 5", b"MATLAB 7", b"\x1f\x8b")):
            raise ValueError("this is a workbook or an archive: save the table as CSV or .npy")
        elif path.stat().st_size > MAX_TEXT:
            raise ValueError(f"a text table has at most {MAX_TEXT:,} bytes: save it as .npy")
        else:
            text = decode(path.read_bytes())
            table = _numbers(without_labels(split(text), header, index), unit)
    except (ValueError, TypeError, EOFError, csv.Error) as error:
        raise ValueError(f"{path}: {error}") from None
    if unit == "degrees":
        return np.radians(table)
    if (largest := np.abs(table).max()) > 2 * np.pi + 0.02:  # 2 pi may be rounded up to 6.3
        warnings.warn(
            f"{path} has an angle of {largest:g}, which looks like degrees: pass unit='degrees'",
            stacklevel=2,
        )
    return table


def _read_array(path: Path) -> Array:
    try:
        mapped = np.lib.format.open_memmap(path, mode="r")
    except ValueError as error:
        raise ValueError(
            f"not a whole .npy array of numbers; pickles are never loaded ({error})"
        ) from None
    if mapped.size > MAX_PIXELS:
        raise ValueError(f"a table has at most {MAX_PIXELS:,} angles, got shape {mapped.shape}")
    return _checks.image("the table", np.array(mapped))


def _numbers(lines: list[Line], unit: str) -> Array:
    table = np.empty((len(lines), len(lines[0].cells)))
    marks: set[str] = set()
    for row, line in zip(table, lines, strict=True):
        for cell in line.cells:
            if not NUMBER.fullmatch(cell):
                raise line.error(
                    f"{reprlib.repr(cell) if cell else 'an empty cell'} is not a number"
                )
        if len(line.cells) != len(row) or not len(row):
            raise line.error(
                f"it has {len(line.cells)} angles, but line {lines[0].number} has {len(row)}"
            )
        text = " ".join(line.cells)
        marks |= {mark for mark in ".," if mark in text}
        if len(marks) > 1:
            raise line.error("decimal points and decimal commas are mixed: use one or the other")
        if "°" in text and unit != "degrees":
            raise line.error("the angles have a degree sign: pass unit='degrees'")
        row[:] = text.replace(",", ".").replace("°", "").split()
        if not np.isfinite(row).all():
            raise line.error("a number is too large")
    return table
