"""Tables of angles, as spreadsheets and other programs save them."""

import codecs
import csv
import re
import reprlib
import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np

from . import _checks
from ._checks import Array
from ._files import MAX_PIXELS, PathLike

MAX_TEXT = 200_000_000  # bytes

_NUMBER = re.compile(r"[+-]?(\d+([.,]\d*)?|[.,]\d+)([eE][+-]?\d+)?°?")
_MISSING = re.compile(r"[+-]?(nan|inf|infinity)|n/?a|<na>|null|none|[-?.]|#[\w/]+[!?]|#n/a", re.I)
_INDEX_NAME = re.compile(r"|index|idx|id|row|line|no?\.?|#|unnamed: 0|\.\.\.1", re.I)
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]


class _Line(NamedTuple):
    number: int
    cells: list[str]

    def error(self, cause: str) -> ValueError:
        return ValueError(f"line {self.number}: {cause}")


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
            text = _decode(path.read_bytes())
            table = _numbers(_without_labels(_split(text), header, index), unit)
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


def _decode(data: bytes) -> str:
    """Any 8-bit code page will do where UTF-8 fails: they agree on the characters of numbers."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if encoding is None and b"\0" in data[:64]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        text = data.decode("latin-1")
    if "\0" in text:
        raise ValueError("this is not a text table; for a picture, use read_image")
    return text.translate({0xFEFF: None, 0x200B: None, 0x1A: None, 0x2212: "-", 0xA0: " "})


def _split(text: str) -> list[_Line]:
    """The cells of each line, without comments, empty lines and empty margins."""
    lines = [
        (number, line)
        for number, line in enumerate(re.split(r"\r\n|\r|\n", text), 1)
        if line.strip(' \t,;"') and not re.match(r"\s*(%|#(?!N/A|[A-Z/0]+[!?])|sep=.\s*$)", line)
    ]
    if not lines:
        raise ValueError("it holds no table")

    # The separator is judged on a line from the body, as titles may hold any punctuation.
    sample = re.sub(r'"[^"]*"', "0", lines[-1][1]).strip()
    separator = next((mark for mark in ";\t|" if mark in sample), " ")
    words = sample.split()
    if separator == " " and "," in sample:
        decimal_commas = len(words) > 1 and all(map(_NUMBER.fullmatch, words[1:]))
        if not decimal_commas or re.search(r",\s|\s,|,$", sample):
            separator = ","

    def cells(line: str) -> list[str]:
        line = line.strip() if separator == " " else line
        found = [
            c.strip() for c in next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        ]
        while found and not found[-1]:
            found.pop()
        return found

    rows = [row for number, line in lines if (row := _Line(number, cells(line))).cells]
    if separator == ",":
        for row in rows:
            if all(map(str.isdigit, row.cells[1::2])) and any(
                re.fullmatch(r"0\d+", c) for c in row.cells
            ):
                raise row.error("commas seem to mark both decimals and cells: separate with ';'")
    margin = min(
        (
            next(k for k, c in enumerate(row.cells) if c)
            for row in rows
            if _has_numbers(row.cells[-1:])
        ),
        default=0,
    )
    return [
        _Line(row.number, row.cells if any(row.cells[:margin]) else row.cells[margin:])
        for row in rows
    ]


def _without_labels(lines: list[_Line], header: bool | None, index: bool | None) -> list[_Line]:
    """The angles alone. Labels that could be angles are refused, unless the caller has said."""
    width = len(lines[-1].cells)
    start = next((k for k, line in enumerate(lines) if not _is_text(line.cells, width)), None)
    if start is None:
        raise lines[-1].error(f"expected numbers, got {reprlib.repr(lines[-1].cells[-1])}")
    titles, body = lines[:start], lines[start:]
    names = next((t.cells for t in reversed(titles) if len(t.cells) in (width, width - 1)), None)

    first = body[0].cells
    if names is None or len(names) < width or header is False or _counts(first):
        # The column names may be numbers.
        blank_corner = len(first) == width and not _has_numbers(first[:1]) and _counts(first[1:])
        short = len(first) == width - 1 and _counts(first)
        if (
            header is None
            and (_counts(first) or len(first) > 2 and _counts(first[1:]) and first[0] == "0")
            and not short
        ):
            raise body[0].error(
                "it counts up like column numbers: pass header=True if it is a header, "
                "or header=False if it holds angles"
            )
        labelled_rows = all(not _has_numbers(line.cells[:1]) for line in body[1:]) and first[0]
        if header or (header is None and (short or blank_corner and not labelled_rows)):
            names, body = first, body[1:]
    if not body:
        raise lines[-1].error("there are no angles below the header")

    if names and {"x", "y"} <= {name.lower() for name in names} and header is None:
        raise body[0].error(
            "this is a list of points (x, y): reshape it to one angle for each pixel"
        )
    if index is None:
        index = _has_index(body, names, width)
    return [_Line(line.number, line.cells[bool(index) :]) for line in body]


def _has_index(body: list[_Line], names: list[str] | None, width: int) -> bool:
    column = [line.cells[0] for line in body]
    corner = names[0] if names and len(names) == width else None
    if width == 1:
        return False
    if (
        all(column)
        and not _has_numbers(column)
        and not any(re.search(r"^[+-]?\.?\d", c) for c in column)
    ):
        return True
    if corner is not None and _INDEX_NAME.fullmatch(corner):
        return True
    if _counts(column) and names and corner is None:  # R names every column but the index
        return True
    stems = [re.sub(r"[\d.+-]+", "", name) for name in names or []]
    odd_name = (
        corner is not None and len(set(stems[1:])) == 1 and stems[0] != stems[1] and width > 2
    )
    if _counts(column) or odd_name:
        raise body[0].error(
            "the first column looks like row labels: pass index=True if it is, "
            "or index=False if it holds angles"
        )
    return False


def _is_text(cells: list[str], width: int) -> bool:
    """Whether a line above the table is a title or names. A row with one bad cell is neither."""
    words = [cell for cell in cells if cell and not _has_numbers([cell])]
    if not _has_numbers(cells):
        return True
    return (
        len(cells) != width
        and cells[0] in words
        and not _counts(cells[1:])
        or 2 * len(words) > len(cells) > 2
    )


def _has_numbers(cells: list[str]) -> bool:
    return any(_NUMBER.fullmatch(cell) or _MISSING.fullmatch(cell) for cell in cells)


def _counts(cells: list[str]) -> bool:
    """Whether these are 0, 1, 2, ... or 1, 2, 3, ..., written as whole numbers."""
    return len(cells) > 1 and any(
        cells == [str(k) for k in range(first, first + len(cells))] for first in (0, 1)
    )


def _numbers(lines: list[_Line], unit: str) -> Array:
    table = np.empty((len(lines), len(lines[0].cells)))
    marks: set[str] = set()
    for row, line in zip(table, lines, strict=True):
        for cell in line.cells:
            if not _NUMBER.fullmatch(cell):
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
