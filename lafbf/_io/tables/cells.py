"""The cells of a table, and what kind of thing each one holds.

A cell is a *number*, with a decimal point or comma, a *missing value*, such as NA or nothing at
all, or a *word*. A mistyped number, such as 0.5x, is none of these, and so it is always an error.
"""

import csv
import re

Row = list[str]

NUMBER = re.compile(r"[+-]?(\d+([.,]\d*)?|[.,]\d+)([eE][+-]?\d+)?°?")
_ERROR = r"#(N/?[AVD]\b|[^a-z\s,;]+[!?]|#*(?=[,;\t]))"  # a spreadsheet's, in any language
COMMENT = re.compile(rf'\s*(%|"?sep=."?\s*$|(?!{_ERROR})#)')
_MISSING = re.compile(rf"(?i:[+-]?(nan|inf|infinity)|n[/.]?a\.?|<na>|null|none)|[-?.#]+|{_ERROR}")
_FILLED = re.compile(r'[^\s,;|"]')


def is_blank(line: str) -> bool:
    return not _FILLED.search(line)


def cells(line: str, separator: str) -> Row:
    """Split a line into its cells, and drop the empty ones at its end."""
    line = line.replace("\t", " ").strip() if separator == " " else line
    try:
        found = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error as error:
        raise ValueError(f"not a table: {error}") from None
    while found and not found[-1].strip():
        found.pop()
    return list(map(str.strip, found))


def is_missing(cell: str) -> bool:
    return not cell or bool(_MISSING.fullmatch(cell))


def has_numbers(row: Row) -> bool:
    """Return whether any cell is a number, or a mark such as NA that stands for one."""
    return any(NUMBER.fullmatch(cell) or _MISSING.fullmatch(cell) for cell in row)


def is_word(cell: str) -> bool:
    """Return whether a cell is text, and not a number, a missing value or a mistyped number."""
    return bool(cell) and not has_numbers([cell]) and not re.match(r"[+-]?[.,]?\d\S*$", cell)


def shortest(cell: str) -> str:
    """Write a number in its shortest form, so that 1.0 and 1e0 both become 1."""
    return f"{float(cell.replace(',', '.').rstrip('°')):.15g}" if NUMBER.fullmatch(cell) else cell


def counts(row: Row) -> bool:
    """Return whether the cells are 0, 1, 2, ... or 1, 2, 3, ..., written as whole numbers."""
    counting = len(row) > 1 and row[0] in ("0", "1")
    return counting and all(cell == str(k) for k, cell in enumerate(row, int(row[0])))


def stems(names: Row) -> Row:
    """Remove the numbers from names, so that V1, V2 and V3 have one stem."""
    return [re.sub(r"[\d.+-]+", "", name) for name in names]
