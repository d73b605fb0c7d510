"""A text table as people save it. We sniff its layout from the first lines, and NumPy parses it."""

import array
import codecs
import reprlib
from collections.abc import Iterator
from pathlib import Path
from typing import TextIO

import numpy as np

from .. import _checks
from .._checks import Array
from . import table_layout, table_points
from .table_cells import COMMENT, NUMBER, cells, is_blank
from .table_layout import Layout

MAX_TEXT = 200_000_000  # bytes

_WIDE = {codecs.BOM_UTF32_LE: "utf-32", codecs.BOM_UTF32_BE: "utf-32"}
_WIDE |= {codecs.BOM_UTF16_LE: "utf-16", codecs.BOM_UTF16_BE: "utf-16"}
# Code pages agree on the characters of numbers. The last two are their degree sign and hard space.
_PLAIN = str.maketrans("−\xa0\udcb0\udca0", "- ° ", "\ufeff\u200b\x1a")


def read(path: Path, unit: str, header: bool | None, index: bool | None) -> Array:
    if path.stat().st_size > MAX_TEXT:
        raise ValueError(f"a text table has at most {MAX_TEXT:,} bytes: save it as .npy")
    with _open(path) as file:
        layout = table_layout.sniff(_lines(file), header, index)
        file.seek(0)
        rows = _Rows(_lines(file), layout, unit)
        table = rows.parse()
    table_points.check_values(table, layout.names)
    if layout.doubt:  # only now, since a list of points raises the same doubts
        raise ValueError(f"line {layout.first}: {layout.doubt}")
    for note in (*layout.notes, *rows.notes()):
        _checks.warn(f"{path}: {note}")
    return table


def _open(path: Path) -> TextIO:
    with path.open("rb") as file:
        start = file.read(64)
    encoding = next((name for mark, name in _WIDE.items() if start.startswith(mark)), None)
    if encoding is None and b"\0" in start:
        encoding = "utf-16-be" if start[0] == 0 else "utf-16-le"
    return path.open(
        encoding=encoding or "utf-8", errors="replace" if encoding else "surrogateescape"
    )


def _lines(file: TextIO) -> Iterator[tuple[int, str]]:
    for number, line in enumerate(file, 1):
        if "\0" in line:
            raise ValueError("this is not a text table; for a picture, use read_image")
        yield number, (line if line.isascii() else line.translate(_PLAIN)).strip("\n\x1a")


class _Rows:
    """The lines of angles, fed to NumPy one at a time so that an error can name its line."""

    def __init__(self, lines: Iterator[tuple[int, str]], layout: Layout, unit: str) -> None:
        self._lines, self._layout, self._unit = lines, layout, unit
        # The numbers of the lines: with angles, with empty cells, and of those, not merely blank.
        self._numbers, self._empty, self._bare = (array.array("i") for _ in range(3))
        self._text, self._width = "", 0

    def parse(self) -> Array:
        separator = self._layout.inner.strip(" ") or None
        try:
            table = np.loadtxt(self, delimiter=separator, comments=None, ndmin=2)
        except ValueError as error:
            raise ValueError(f"line {self._numbers[-1]}: {self._fault() or error}") from None
        for row, column in np.argwhere(~np.isfinite(table))[:1]:
            cause = (
                "'nan' is not a number" if np.isnan(table[row, column]) else "a number is too large"
            )
            raise ValueError(f"line {self._numbers[row]}: {cause}")
        return table

    def notes(self) -> list[str]:
        lost = [n for n in self._empty if self._numbers[0] < n < self._numbers[-1]]
        if not self._layout.framed:  # pandas writes a first or last row of NaN as bare separators
            lost = sorted({*lost, *self._bare})
        more = f", like {len(lost) - 1} more," if lost[1:] else ""
        return [
            f"line {number}{more} has only empty cells and is left out. If it is a row of missing "
            "angles, fill it in; if not, delete it"
            for number in lost[:1]
        ]

    def __iter__(self) -> Iterator[str]:
        layout = self._layout
        marks: set[str] = set()
        for number, line in self._lines:
            if is_blank(line):
                if layout.width == 1 or layout.separator in line:
                    self._empty.append(number)
                    if line.strip(" "):
                        self._bare.append(number)
            elif number >= layout.first and not COMMENT.match(line):
                self._numbers.append(number)
                text = self._text = layout.without_labels(line)
                self._width = self._width or len(cells(text, layout.inner))
                marks.update(mark for mark in ".,°" if mark in text)
                if not text:  # NumPy would skip it
                    raise ValueError("it has no angles")
                if {".", ","} <= marks:
                    raise ValueError("decimal points and decimal commas are mixed: use only one")
                if "°" in marks and self._unit != "degrees":
                    raise ValueError("the angles have a degree sign: pass unit='degrees'")
                yield text.replace(",", ".").replace("°", "")

    def _fault(self) -> str:
        """What is wrong with the cells of the last line, if anything."""
        found = cells(self._text, self._layout.inner)
        for cell in found:
            if not NUMBER.fullmatch(cell):
                return f"{reprlib.repr(cell) if cell else 'an empty cell'} is not a number"
        if len(found) != self._width:
            return f"it has {len(found)} angles, but line {self._numbers[0]} has {self._width}"
        return ""
