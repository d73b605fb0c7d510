"""From the bytes of a text table to its cells: encoding, separator, comments and margins."""

import codecs
import csv
import re
from typing import NamedTuple

NUMBER = re.compile(r"[+-]?(\d+([.,]\d*)?|[.,]\d+)([eE][+-]?\d+)?°?")
_MISSING = re.compile(
    r"[+-]?(nan|inf|infinity)|n/?a|<na>|null|none|[-?.]|#[\w/]+[!?]|#n/a|##+", re.I
)
_COMMENT = re.compile(r'\s*(%|"?sep=."?\s*$|#(?!N/A|[A-Z/0]+[!?]|#*[,;\t]))')  # not Excel's errors
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]


class Line(NamedTuple):
    number: int
    cells: list[str]

    def error(self, cause: str) -> ValueError:
        return ValueError(f"line {self.number}: {cause}")


def decode(data: bytes) -> str:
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


def split(text: str) -> list[Line]:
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
            rows.append(Line(number, cells))
    if separator == ",":
        _refuse_split_decimals([row for row in rows if has_numbers(row.cells)])
    data = [row.cells for row in rows if has_numbers(row.cells[-1:])]
    margin = min((cells.index(next(filter(None, cells))) for cells in data), default=0)
    return [
        row if any(row.cells[:margin]) else Line(row.number, row.cells[margin:]) for row in rows
    ]


def _separator(line: str) -> str:
    for mark in ";\t|":
        if mark in line:
            return mark
    words = line.split()
    decimal_commas = len(words) > 1 and all(map(NUMBER.fullmatch, words[1:]))
    if "," in line and (not decimal_commas or re.search(r",\s|\s,|,$", line)):
        return ","
    return " "


def _refuse_split_decimals(rows: list[Line]) -> None:
    """Cells such as 0,05 or a lone column of 0,25 would be read as pairs of whole numbers."""
    if not all(re.fullmatch(r"-?\d+", cell) for row in rows for cell in row.cells):
        return
    for row in rows:
        if len(row.cells) == 2 and len(rows) > 2 or any(re.match(r"0\d", c) for c in row.cells):
            raise row.error("commas seem to mark both decimals and cells: separate cells with ';'")


def has_numbers(cells: list[str]) -> bool:
    return any(NUMBER.fullmatch(cell) or _MISSING.fullmatch(cell) for cell in cells)
