"""The layout of a text table: its separator, and which cells are titles, labels or angles."""

import csv
import itertools
import re
import reprlib
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._utils import checks
from .._utils.checks import Array

_INDEX_NAME = re.compile(
    r"|index|idx|id|row|line|no?\.?|#|unnamed: 0(\.\d+)*|\.\.\.1|level_0", re.I
)
ONE_BLOCK = ". If a second block follows the first, as where R wraps a matrix, save it unwrapped"

_SAMPLE = 40  # lines of numbers that the layout is judged by


class Layout(NamedTuple):
    """Where the angles are in a table."""

    separator: str
    first: int  # the number of the first line of angles
    margin: int  # empty columns on the left
    indexed: int  # columns of labels
    framed: bool  # by a title, a margin or an index: empty lines around it are no rows
    width: int  # in angles
    names: list[str]
    doubt: str  # a reason to refuse the table
    notes: list[str]  # reasons to warn

    @property
    def skipped(self) -> int:
        return self.margin + self.indexed

    @property
    def inner(self) -> str:
        """The separator in `without_labels`: never a comma, which is left to mark decimals."""
        return ";" if self.separator == "," else self.separator

    def label(self, line: str) -> str:
        """Return the first cell of the line's index."""
        return "".join(cells(line[:200], self.separator)[self.margin : self.margin + 1])

    def without_labels(self, line: str) -> str:
        skip = self.skipped
        separator = self.separator
        if '"' in line or self.margin:
            found = cells(line, separator)
            if any(found[: self.margin]):
                raise ValueError("it starts to the left of the other lines")
            return self.inner.join(found[skip:])
        parts = line.rstrip(separator + " \t").split(separator.strip(" ") or None, skip)
        return "".join(parts[skip:]).replace(separator, self.inner)


def sniff(lines: Iterator[tuple[int, str]], header: bool | None, index: bool | None) -> Layout:
    """Work out the layout of a table from its first lines. None asks us to find that part out."""
    head, comments = _first_lines(lines)
    separator = _find_separator(head)
    rows, margin = _split_into_rows(head, separator)
    width = _find_width(rows, head, separator)

    # Lines of text above the numbers are titles. The last that is as wide as the table names it.
    first = _first_line_of_numbers(rows, width)
    titles = [row for number, row in rows.items() if number < first]
    body = [row for number, row in rows.items() if number >= first]
    names = next((row for row in reversed(titles) if len(row) in (width, width - 1)), [])
    names_in_comment = _names_in(comments.get(first - 1, ""), width)

    try:
        _refuse_point_names(names or names_in_comment, separator == " " or not names)
        line_above = titles[-1] if titles else []
        if _starts_with_header(body, names or names_in_comment, width, header, index):
            names = line_above = body.pop(0)
            first = min(number for number in rows if number > first)
        _check_cells(body, titles, line_above, width, separator)
    except ValueError as error:
        raise ValueError(f"line {first}: {error}") from None

    indexed, doubt = _count_index_columns(body, names, width, index)
    framed = bool(margin or indexed or any(title is not names for title in titles))

    notes = []
    if header is None and not names and body[0] == ["0"] and len(body) > 1:
        notes.append(
            f"line {first}, a lone 0, is read as an angle: pass header=True or header=False"
        )
    if separator != " " and width < len(line_above) == head[first].count(separator) + 1:
        notes.append(f"column {len(line_above)} has a name but only empty cells, and is left out")
    if long_titles := [title for title in _titles_like_rows(titles) if len(title) > 2]:
        notes.append(f"{reprlib.repr(long_titles[0])} holds numbers, but is left out as a title")

    names = names or names_in_comment
    return Layout(separator, first, margin, indexed, framed, width - indexed, names, doubt, notes)


def _first_lines(lines: Iterator[tuple[int, str]]) -> tuple[dict[int, str], dict[int, str]]:
    """Return the first lines of the table, and the comments among them, by line number."""
    head: dict[int, str] = {}
    comments: dict[int, str] = {}
    lines_of_numbers = 0
    for number, line in lines:
        if not is_blank(line):
            (comments if COMMENT.match(line) else head)[number] = line
        # A short line that starts with a letter may be a setting, such as "Gain 2", above the
        # table.
        may_be_setting = len(line) <= 100 and re.match(r"[^\W\d]", line)
        if number in head and _ends_in_number(line) and not may_be_setting:
            lines_of_numbers += 1
        if lines_of_numbers == _SAMPLE or len(head) == 100 * _SAMPLE:
            break
    if not head:
        raise ValueError("it holds no table")
    return head, comments


def _ends_in_number(line: str) -> bool:
    return line.rstrip('° \t,;|"')[-1:].isdigit()


def _find_separator(head: dict[int, str]) -> str:
    """Judge by the last line that ends in a number, since a title may hold any punctuation."""
    line = next(filter(_ends_in_number, reversed(head.values())), head[max(head)])
    line = re.sub(r'"[^"]*"', "0", line).strip()
    for separator in ";\t|":
        if separator in line:
            return separator
    words = line.split()
    decimal_commas = len(words) > 1 and all(map(NUMBER.fullmatch, words[1:]))
    commas_separate = not decimal_commas or re.search(r",\s|\s,|,$", line)
    return "," if "," in line and commas_separate else " "


def _split_into_rows(head: dict[int, str], separator: str) -> tuple[dict[int, list[str]], int]:
    """Return the cells of each line, and the number of empty columns removed from their left."""
    rows = {number: found for number, line in head.items() if (found := cells(line, separator))}
    data = [row for row in rows.values() if has_numbers(row[-1:])]
    margin = min((row.index(next(filter(None, row))) for row in data), default=0)
    return {n: row if any(row[:margin]) else row[margin:] for n, row in rows.items()}, margin


def _find_width(rows: dict[int, list[str]], head: dict[int, str], separator: str) -> int:
    """Count the cells of the last row of numbers, or of a fuller row with as many separators."""
    numeric = [number for number, row in rows.items() if has_numbers(row[-1:])]
    last = max(numeric, default=max(rows))
    separators = head[last].count(separator)
    alike = [n for n in numeric if separator != " " and head[n].count(separator) == separators]
    return max(len(rows[number]) for number in (last, *alike))


def _first_line_of_numbers(rows: dict[int, list[str]], width: int) -> int:
    for number, row in rows.items():
        if not _is_text(row, width):
            return number
    raise ValueError(f"line {max(rows)}: expected numbers, got {reprlib.repr(rows[max(rows)])}")


def _starts_with_header(
    body: list[list[str]], names: list[str], width: int, header: bool | None, index: bool | None
) -> bool:
    """Return whether the first line of numbers labels the columns."""
    if header is None:
        found = _is_numbered_header(body, width, index)
    else:
        found = header and (len(names) < width or counts(body[0]))
    if found and len(body) == 1:
        raise ValueError("there are no angles below the header")
    return found


def _check_cells(
    body: list[list[str]],
    titles: list[list[str]],
    line_above: list[str],
    width: int,
    separator: str,
) -> None:
    """Refuse a table that is narrower than its header, wrapped, or cut at its decimal commas."""
    if len(line_above) > width and len(set(stems(line_above[1:]))) == 1:
        raise ValueError(f"it has {width} cells, but the header names {len(line_above)}")
    for labelled in _titles_like_rows(titles)[-1:]:
        if is_word(body[0][0]) and (len(labelled) > 2 or labelled is line_above):
            cause = f"it has {width} cells, but the labelled row above has {len(labelled)}"
            raise ValueError(cause + ONE_BLOCK)
    if len(line_above) == width > 2 and separator != " ":
        refuse_summary(line_above[-1], line_above[-2])
    if separator == "," and _splits_decimals(body):
        raise ValueError("commas seem to mark both decimals and cells: separate cells with ';'")


def _titles_like_rows(titles: list[list[str]]) -> list[list[str]]:
    """Return the titles that are a word and then numbers, as a labelled row would be."""
    return [title for title in titles if title[1:] and all(map(NUMBER.fullmatch, title[1:]))]


def _count_index_columns(
    body: list[list[str]], names: list[str], width: int, index: bool | None
) -> tuple[int, str]:
    """Return the number of columns that label the rows, and any reason to doubt that number."""
    if index is None and width > 1:
        index = _has_index(body, names, width)
        if not index and _may_have_index(body, names):
            remedy = "pass index=True, or index=False if not"
            return 0, f"the first column looks like row labels: {remedy}"
    if not index:
        return 0, ""
    further = names[1:-1] if len(names) == width else []  # pandas adds one each time that it saves.
    also_labels = itertools.takewhile(lambda name: name and _INDEX_NAME.fullmatch(name), further)
    return 1 + len(list(also_labels)), ""


def _names_in(comment: str, width: int) -> list[str]:
    """Find column names in a comment, which is how NumPy writes a header."""
    text = re.sub(r"\(.*?\)|\[.*?\]", "", comment).strip("#% ")  # less any units
    names = re.split(r"\s*[,;|\t]\s*" if re.search(r"[,;|\t]", text) else r"\s+", text)
    return names if text and len(names) == width else []


def _is_numbered_header(body: list[list[str]], width: int, index: bool | None) -> bool:
    """Return whether the first line numbers the columns, as pandas does for unnamed ones."""
    corner, *rest = body[0]
    rest = [cell for cell in rest if not cell or not _INDEX_NAME.fullmatch(cell)]
    labelled = is_word(corner) and not index and all(has_numbers(row[:1]) for row in body[1:])
    both = "If this line and the first column are labels, pass header=True, index=True"
    if len(body[0]) == width - 1:
        return counts(body[0])
    if counts(rest) and (not corner or is_word(corner) and (labelled or index)):
        return True
    if counts(body[0]) or counts(rest) and (corner == "0" or is_word(corner)):
        raise ValueError(
            "it counts up like column numbers: pass header=True, or header=False if not"
        )
    if not corner:
        raise ValueError(
            f"an empty cell starts it, which may be a missing angle: for that, pass header=False, "
            f"masked=True. {both}"
        )
    if labelled and len(body) > 1:
        raise ValueError(f"{reprlib.repr(corner)} is not a number. {both}")
    return False


def _has_index(body: list[list[str]], names: list[str], width: int) -> bool:
    column = [row[0] for row in body]
    if all(map(is_word, column)):
        return True
    if len(names) == width:
        return bool(_INDEX_NAME.fullmatch(names[0])) or counts(names[1:]) and is_word(names[0])
    return bool(names) and counts(column)  # R names every column but the index


def _may_have_index(body: list[list[str]], names: list[str]) -> bool:
    first, *others = stems(names) or [""]
    odd_name = len(names) == len(body[0]) > 2 and len(set(others)) == 1 and first not in others
    # Whole numbers may be spelt 1.0 or 1e0. If the next column counts too, they are a ramp.
    left, right = ([shortest(cell) for row in body for cell in row[k : k + 1]] for k in (0, 1))
    spelt = len(left) > 3 and counts(left) and left != right
    return odd_name or spelt or counts([row[0] for row in body])


def _splits_decimals(body: list[list[str]]) -> bool:
    """Return whether cells such as 0,05 or a lone column of 0,25 were split at their commas."""
    if not all(re.fullmatch(r"-?\d+", cell) for row in body for cell in row):
        return False
    padded = any(re.match(r"0\d", cell) for row in body for cell in row)
    return padded or len(body) > 2 and any(len(row) == 2 for row in body)


def _is_text(row: list[str], width: int) -> bool:
    """Return whether a line is a title or column names. A row with one bad cell is neither."""
    filled = [cell for cell in row if cell]
    if not is_word(filled[0]) or len(row) != width:
        return is_word(filled[0])
    decimals = any(re.fullmatch(r"[+-]?\d*[.,]\d+", cell) for cell in filled)
    return 2 * sum(map(is_word, filled)) > len(filled) and not decimals


# Cells, and what kind of thing each one holds


NUMBER = re.compile(r"[+-]?(\d+([.,]\d*)?|[.,]\d+)([eE][+-]?\d+)?°?")
_ERROR = r"#(N/?[AVD]\b|[^a-z\s,;]+[!?]|#*(?=[,;\t]))"  # a spreadsheet's, in any language
COMMENT = re.compile(rf'\s*(%|"?sep=."?\s*$|(?!{_ERROR})#)')
_MISSING = re.compile(rf"(?i:[+-]?(nan|inf|infinity)|n[/.]?a\.?|<na>|null|none)|[-?.#]+|{_ERROR}")
_FILLED = re.compile(r'[^\s,;|"]')


def is_blank(line: str) -> bool:
    return not _FILLED.search(line)


def cells(line: str, separator: str) -> list[str]:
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


def has_numbers(row: list[str]) -> bool:
    return any(NUMBER.fullmatch(cell) or _MISSING.fullmatch(cell) for cell in row)


def is_word(cell: str) -> bool:
    """Return whether a cell is text, and not a number, a missing value or a mistyped number."""
    return bool(cell) and not has_numbers([cell]) and not re.match(r"[+-]?[.,]?\d\S*$", cell)


def shortest(cell: str) -> str:
    """Write a number in its shortest form, so that 1.0 and 1e0 both become 1."""
    return f"{float(cell.replace(',', '.').rstrip('°')):.15g}" if NUMBER.fullmatch(cell) else cell


def counts(row: list[str]) -> bool:
    """Return whether the cells are 0, 1, 2, ... or 1, 2, 3, ..., written as whole numbers."""
    counting = len(row) > 1 and row[0] in ("0", "1")
    return counting and all(cell == str(k) for k, cell in enumerate(row, int(row[0])))


def stems(names: list[str]) -> list[str]:
    """Remove the numbers from names, so that V1, V2 and V3 have one stem."""
    return [re.sub(r"[\d.+-]+", "", name) for name in names]


# A list of points, with a line (x, y, angle) for each, must never pass for a grid of angles.


_ADVICE = (
    "give its columns to lafbf.orientations.from_points(x, y, angle), or reshape it to one angle "
    "a pixel. If it is a grid after all, save it as .npy"
)
_AXES = (
    re.compile(r"\b(x[mc0]?|xpos|posx|xcoord|col|column|lon|longitude|easting)\b"),
    re.compile(r"\b(y[mc0]?|ypos|posy|ycoord|row|lat|latitude|northing)\b"),
)
_ANGLE = re.compile(r"\b(angle|winkel|orientation|direction|azimuth?|theta|θ|phi|alpha|deg|rad)\b")
_WIDEST = 16  # columns in a list of points


def _refuse_point_names(names: list[str], spaced: bool) -> None:
    """Refuse columns named x and y, or one angle among other columns.

    If the names are only separated by spaces, they may be the words of a title that mentions
    angles.
    """
    words = [re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", name).lower() for name in names]
    x, y = ([k for k, word in enumerate(words) if axis.search(word)] for axis in _AXES)
    angles = sum(bool(_ANGLE.search(word)) for word in words)
    if len(x) == len(y) == 1 and x != y or not spaced and 0 < angles <= len(names) - 2:
        raise ValueError(f"its header shows a list of points (x, y): {_ADVICE}")


def refuse_point_values(table: Array, names: list[str]) -> None:
    """Refuse two columns that step through a lattice. Scattered points show only by their shape."""
    rows, columns = table.shape
    if not 3 <= columns <= _WIDEST or rows < 6:
        return
    for k in range(min(3, columns - 1)):
        pair = table[:, k : k + 2]
        nx, ny = (len(np.unique(column)) for column in pair.T)
        steps = np.diff(pair, axis=0)
        in_order = (steps >= 0).all(axis=0) | (steps <= 0).all(axis=0)
        lattice = min(nx, ny) > 1 and nx * ny <= (1.5 * rows if in_order.any() else rows)
        if lattice and len(np.unique(pair, axis=0)) == rows:
            raise ValueError(f"columns {k + 1} and {k + 2} show a list of points: {_ADVICE}")
    if rows >= 20 and columns <= 4:
        doubt = f"a table of {rows} x {columns} looks like a list of points: {_ADVICE}"
        if len({stem for stem in stems(names) if len(stem) > 1}) > 1:
            raise ValueError(doubt)
        checks.warn(doubt)


# A spreadsheet's totals must never pass for angles either.

_SUMMARY = re.compile(
    r"(?i)(grand |sub-?)?(totals?|sum|mean|average|median|summe|gesamt|somme|moyenne)\s*:?"
)


def refuse_summary(label: str, first_label: str) -> None:
    """Refuse a row or column that is named as a total, or by a word where others have numbers."""
    if _SUMMARY.fullmatch(label) or (is_word(label) and NUMBER.fullmatch(first_label)):
        raise ValueError(f"{reprlib.repr(label)} looks like a summary of the angles: delete it")
