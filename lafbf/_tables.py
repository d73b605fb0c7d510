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
_MISSING = re.compile(
    r"[+-]?(nan|inf|infinity)|n/?a|<na>|null|none|[-?.]|#[\w/]+[!?]|#n/a|##+", re.I
)
_COMMENT = re.compile(r'\s*(%|"?sep=."?\s*$|#(?!N/A|[A-Z/0]+[!?]|#*[,;\t]))')  # not Excel's errors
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
    """The cells of each line, without comments, empty lines and an empty left margin."""
    lines = [
        (number, line)
        for number, line in enumerate(re.split(r"\r\n|\r|\n", text), 1)
        if re.search(r'[^\s,;|"]', line) and not _COMMENT.match(line)
    ]
    if not lines:
        raise ValueError("it holds no table")
    # Titles and footers may hold any punctuation, so judge by the last line that ends in a number.
    sample = next((s for _, s in reversed(lines) if re.search(r'\d[°\s,;|"]*$', s)), lines[-1][1])
    separator = _separator(re.sub(r'"[^"]*"', "0", sample).strip())

    rows = []
    for number, line in lines:
        line = line.replace("\t", " ").strip() if separator == " " else line
        cells = [
            c.strip() for c in next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        ]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            rows.append(_Line(number, cells))
    if separator == ",":
        _refuse_split_decimals([row for row in rows if _has_numbers(row.cells)])
    data = [row.cells for row in rows if _has_numbers(row.cells[-1:])]
    margin = min((cells.index(next(filter(None, cells))) for cells in data), default=0)
    return [
        row if any(row.cells[:margin]) else _Line(row.number, row.cells[margin:]) for row in rows
    ]


def _separator(line: str) -> str:
    for mark in ";\t|":
        if mark in line:
            return mark
    words = line.split()
    decimal_commas = len(words) > 1 and all(map(_NUMBER.fullmatch, words[1:]))
    if "," in line and (not decimal_commas or re.search(r",\s|\s,|,$", line)):
        return ","
    return " "


def _refuse_split_decimals(rows: list[_Line]) -> None:
    """Cells such as 0,05 or a lone column of 0,25 would be read as pairs of whole numbers."""
    if not all(re.fullmatch(r"-?\d+", cell) for row in rows for cell in row.cells):
        return
    for row in rows:
        if len(row.cells) == 2 and len(rows) > 2 or any(re.match(r"0\d", c) for c in row.cells):
            raise row.error("commas seem to mark both decimals and cells: separate cells with ';'")


def _without_labels(lines: list[_Line], header: bool | None, index: bool | None) -> list[_Line]:
    """The angles alone. Labels that could be angles are refused, unless the caller has said."""
    numeric = [line for line in lines if _has_numbers(line.cells)]
    width = len((numeric or lines)[-1].cells)
    start = next((k for k, line in enumerate(lines) if not _is_text(line.cells, width)), None)
    if start is None:
        raise lines[-1].error(f"expected numbers, got {reprlib.repr(lines[-1].cells[-1])}")
    titles, body = lines[:start], lines[start:]
    names = next((t.cells for t in reversed(titles) if len(t.cells) in (width, width - 1)), [])

    if header is None:
        numbered = _is_numbered_header(body, width)
    else:
        numbered = header and (len(names) < width or _counts(body[0].cells))
    if numbered:
        names, body = body[0].cells, body[1:]
    if not body:
        raise lines[-1].error("there are no angles below the header")
    above = names if numbered else titles[-1].cells if titles else []
    if len(above) > width and len(set(_stems(above[1:]))) == 1:
        raise body[0].error(f"it has {width} cells, but the header names {len(above)}")
    if header is None and {"x", "y"} <= {name.lower() for name in names}:
        raise body[0].error("this is a list of points (x, y): reshape it to one angle a pixel")
    if index is None:
        index = _has_index(body, names, width)
    return [_Line(line.number, line.cells[bool(index) :]) for line in body]


def _is_numbered_header(body: list[_Line], width: int) -> bool:
    """Whether the first line numbers the columns, as pandas does when they have no names."""
    corner, *rest = cells = body[0].cells
    if len(cells) == width - 1:
        return _counts(cells)
    if _counts(rest) and not _has_numbers([corner]):
        if not corner or all(_has_numbers(line.cells[:1]) for line in body[1:]):
            return True
    elif not corner:
        raise body[0].error("an empty cell starts it: fill it in, or pass header=True")
    elif not _counts(cells) and not (corner == "0" and _counts(rest)):
        return False
    raise body[0].error(
        "it counts up like column numbers: pass header=True if it is a header, "
        "or header=False if it holds angles"
    )


def _has_index(body: list[_Line], names: list[str], width: int) -> bool:
    column = [line.cells[0] for line in body]
    if width == 1:
        return False
    if all(map(_is_word, column)):
        return True
    if len(names) == width:
        if _INDEX_NAME.fullmatch(names[0]) or (_counts(names[1:]) and _is_word(names[0])):
            return True
    elif names and _counts(column):  # R names every column but the index
        return True
    first, *others = _stems(names) or [""]
    odd_name = len(names) == width > 2 and len(set(others)) == 1 and first not in others
    # Whole numbers may be spelt 1.0 or 1e0. If the next column counts too, they are a ramp.
    left, right = (
        [_whole(cell) for line in body for cell in line.cells[k : k + 1]] for k in (0, 1)
    )
    if _counts(column) or (len(left) > 3 and _counts(left) and left != right) or odd_name:
        raise body[0].error(
            "the first column looks like row labels: pass index=True if it is, "
            "or index=False if it holds angles"
        )
    return False


def _is_text(cells: list[str], width: int) -> bool:
    """Whether a line above the table is a title or names. A row with a bad cell is neither."""
    filled = [cell for cell in cells if cell]
    if not filled or not _is_word(filled[0]):
        return not filled
    if len(cells) != width:
        return True
    return 2 * sum(map(_is_word, filled)) > len(filled)


def _is_word(cell: str) -> bool:
    """Whether a cell is text, and not a number, a missing value or a mistyped number."""
    return bool(cell) and not _has_numbers([cell]) and not re.match(r"[+-]?[.,]?\d\S*$", cell)


def _stems(names: list[str]) -> list[str]:
    """Names without their numbers: V1, V2 and V3 have one stem."""
    return [re.sub(r"[\d.+-]+", "", name) for name in names]


def _whole(cell: str) -> str:
    """A number in its shortest spelling."""
    return f"{float(cell.replace(',', '.').rstrip('°')):.15g}" if _NUMBER.fullmatch(cell) else cell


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
