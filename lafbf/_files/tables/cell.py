"""The cells of a table's line, and what kind of thing each holds."""

import csv
import re

NUMBER = re.compile(r"[+-]?(\d+([.,]\d*)?|[.,]\d+)([eE][+-]?\d+)?°?")
_ERROR = r"#(N/?[AVD]\b|[^a-z\s,;]+[!?]|#*(?=[,;\t]))"  # a spreadsheet's, in any language
COMMENT = re.compile(rf'\s*(%|"?sep=."?\s*$|(?!{_ERROR})#)')
_MISSING = re.compile(rf"(?i:[+-]?(nan|inf|infinity)|n[/.]?a\.?|<na>|null|none)|[-?.#]+|{_ERROR}")
_FILLED = re.compile(r'[^\s,;|"]')


def is_blank(line: str) -> bool:
    return not _FILLED.search(line)


def cells(line: str, separator: str) -> list[str]:
    """Without the empty ones at the end."""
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


def has_numbers(row: list[str]) -> bool:
    return any(NUMBER.fullmatch(cell) or _MISSING.fullmatch(cell) for cell in row)


def is_word(cell: str) -> bool:
    """Whether a cell is text, and not a number, a missing value or a mistyped number."""
    return bool(cell) and not has_numbers([cell]) and not re.match(r"[+-]?[.,]?\d\S*$", cell)


def shortest(cell: str) -> str:
    return f"{float(cell.replace(',', '.').rstrip('°')):.15g}" if NUMBER.fullmatch(cell) else cell


def counts(row: list[str]) -> bool:
    """Whether these are 0, 1, 2, ... or 1, 2, 3, ..., written as whole numbers."""
    counting = len(row) > 1 and row[0] in ("0", "1")
    return counting and all(cell == str(k) for k, cell in enumerate(row, int(row[0])))


def stems(names: list[str]) -> list[str]:
    """Names without their numbers: V1, V2 and V3 have one stem."""
    return [re.sub(r"[\d.+-]+", "", name) for name in names]
