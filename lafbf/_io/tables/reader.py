"""A text table as people save it. `layout` finds its layout, and NumPy parses it."""

import array
import codecs
import contextlib
import reprlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TextIO

import numpy as np

from ..._utils import checks
from ..._utils.checks import Array
from .. import pixels
from .cells import COMMENT, NUMBER, cells, is_blank, is_missing, is_word
from .layout import ONE_BLOCK, Layout, find_layout
from .lookalikes import refuse_point_values, refuse_summary

MAX_TEXT = 200_000_000  # bytes

_WIDE = {codecs.BOM_UTF32_LE: "utf-32", codecs.BOM_UTF32_BE: "utf-32"}
_WIDE |= {codecs.BOM_UTF16_LE: "utf-16", codecs.BOM_UTF16_BE: "utf-16"}
# Code pages agree on the characters of numbers. The last two are their degree sign and hard space.
_PLAIN = str.maketrans("−\xa0\udcb0\udca0", "- ° ", "\ufeff\u200b\x1a")


Lines = Callable[[], Iterator[tuple[int, str]]]  # each call starts from the first line again


def read(
    path: Path, lines: Lines, unit: str, header: bool | None, index: bool | None, masked: bool
) -> Array:
    """Read the angles. With `masked`, the missing ones are NaN."""
    layout = find_layout(lines(), header, index)
    rows = _Rows(lines(), layout, unit, masked)
    table = rows.parse()
    refuse_point_values(table, layout.names)
    if layout.doubt:  # only now, since a list of points raises the same doubts
        raise ValueError(f"line {layout.first}: {layout.doubt}")
    steps_by_one = (np.diff(table, axis=0) == 1).all(axis=0)
    counting = np.flatnonzero(steps_by_one & np.isin(table[0], (0, 1))) + layout.skipped + 1
    if counting.size and len(table) > 2 and not steps_by_one.all() and index is not False:
        cause = f"column {counting[0]} counts the rows: delete it"
        if index is None:
            raise ValueError(f"{cause} or, if it holds angles, pass index={layout.indexed > 0}")
        checks.warn(f"{path}: {cause}, unless it holds angles", checks.FileWarning)
    for note in (*layout.notes, *rows.notes()):
        checks.warn(f"{path}: {note}", checks.FileWarning)
    return table


@contextlib.contextmanager
def opened(path: Path) -> Iterator[Lines]:
    """Open a text file in whatever encoding it has."""
    if path.stat().st_size > MAX_TEXT:
        raise ValueError(f"a text table has at most {MAX_TEXT:,} bytes: save it as .npy")
    with path.open("rb") as raw:
        start = raw.read(64)
    encoding = next((name for mark, name in _WIDE.items() if start.startswith(mark)), None)
    if encoding is None and b"\0" in start:
        encoding = "utf-16-be" if start[0] == 0 else "utf-16-le"
    errors = "replace" if encoding else "surrogateescape"
    with path.open(encoding=encoding or "utf-8", errors=errors) as file:
        yield lambda: _lines(file)


def _lines(file: TextIO) -> Iterator[tuple[int, str]]:
    file.seek(0)
    for number, line in enumerate(file, 1):
        if "\0" in line:
            raise pixels.IsAPicture("this is not a text table; for a picture, use read_image")
        yield number, (line if line.isascii() else line.translate(_PLAIN)).strip("\n\x1a")


class _Rows:
    """The lines of angles, fed to NumPy one at a time so that an error can name its line."""

    def __init__(
        self, lines: Iterator[tuple[int, str]], layout: Layout, unit: str, masked: bool
    ) -> None:
        self._lines = lines
        self._layout = layout
        self._unit = unit
        self._masked = masked
        # The numbers of the lines: with angles, with empty cells, and of those, not merely blank.
        self._numbers, self._empty, self._bare = (array.array("i") for _ in range(3))
        self._text = ""
        self._width = 0

    def parse(self) -> Array:
        separator = self._layout.inner.strip(" ") or None
        try:
            table = np.loadtxt(self, delimiter=separator, comments=None, ndmin=2)
        except ValueError as error:
            raise ValueError(f"line {self._numbers[-1]}: {self._fault() or error}") from None
        if self._masked:
            return np.insert(table, np.searchsorted(self._numbers, self._lost()), np.nan, axis=0)
        for row, column in np.argwhere(~np.isfinite(table))[:1]:
            nan = np.isnan(table[row, column])
            cause = "an empty cell or 'nan' is not a number" if nan else "a number is too large"
            raise ValueError(f"line {self._numbers[row]}: {cause}{pixels.MASK_ADVICE}")
        return table

    def _lost(self) -> list[int]:
        """Return the lines of empty cells that may be rows, as pandas writes a row of NaN."""
        inner = [n for n in self._empty if self._numbers[0] < n < self._numbers[-1]]
        return inner if self._layout.framed else sorted({*inner, *self._bare})

    def _with_gaps(self, line: str) -> str:
        """Restore the empty cells that end the last line, and write NaN for missing ones."""
        layout = self._layout
        found = cells(self._text, self._layout.inner)
        whole = line.count(layout.separator) + 1 >= layout.skipped + layout.width
        if whole and layout.separator != " ":
            found += ["nan"] * (layout.width - len(found))
        return layout.inner.join("nan" if self._masked and is_missing(c) else c for c in found)

    def notes(self) -> list[str]:
        lost = [] if self._masked else self._lost()
        more = f", like {len(lost) - 1} more," if lost[1:] else ""
        return [
            f"line {number}{more} has only empty cells and is left out. If it is a row of missing "
            "angles, pass masked=True; if not, delete it"
            for number in lost[:1]
        ]

    def __iter__(self) -> Iterator[str]:
        layout = self._layout
        marks: set[str] = set()
        first_label = ""
        for number, line in self._lines:
            if is_blank(line):
                if layout.width == 1 or layout.separator in line:
                    self._empty.append(number)
                    if line.strip(" "):
                        self._bare.append(number)
            elif number >= layout.first and not COMMENT.match(line):
                self._numbers.append(number)
                if layout.indexed:
                    label = layout.label(line)
                    first_label = first_label or label
                    self._text = ""
                    refuse_summary(label, first_label)
                text = self._text = layout.without_labels(line)
                if self._masked or not self._width:
                    text = self._text = self._with_gaps(line)
                self._width = self._width or len(cells(text, layout.inner))
                marks.update(mark for mark in ".,°" if mark in text)
                if not text:  # NumPy would skip it
                    raise ValueError(f"it has no angles{pixels.MASK_ADVICE}")
                if {".", ","} <= marks:
                    raise ValueError("decimal points and decimal commas are mixed: use only one")
                if "°" in marks and self._unit != "degrees":
                    raise ValueError("the angles have a degree sign: pass unit='degrees'")
                yield text.replace(",", ".").replace("°", "")

    def _fault(self) -> str:
        """Say what is wrong with the cells of the last line, if anything."""
        if not self._text:
            return ""
        found = cells(self._text, self._layout.inner)
        for cell in found:
            if not NUMBER.fullmatch(cell) and not (self._masked and cell == "nan"):
                hint = ONE_BLOCK if all(map(is_word, found)) else ""
                hint = pixels.MASK_ADVICE if is_missing(cell) else hint
                return f"{reprlib.repr(cell) if cell else 'an empty cell'} is not a number{hint}"
        if len(found) != self._width:
            hint = "" if self._masked else f". If one is missing{pixels.MASK_ADVICE}"
            return (
                f"it has {len(found)} angles, but line {self._numbers[0]} has {self._width}{hint}"
            )
        return ""
