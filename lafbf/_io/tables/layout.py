"""The layouts of a text table that we accept, and the rules by which we find them.

A table has *titles*, a *header* and *rows*, in that order. Each row has a *margin*, an *index* and
the angles. All but the angles are optional.

    Sample 4, measured in May       a title
    ;;V1;V2;V3                      the header
    ;1;0,5;-1,25;1                  a margin of one empty column, an index, and three angles
    ;2;0,01;0;1,5

Blank lines, and comments that start with # or %, may stand anywhere. We apply these rules in order
to the top of the file, as far as its first 40 rows or so. None is revised by a later one. A mark
for a missing value, such as NA, counts as a number.

1. The **separator** is taken from the last line that ends in a digit. It is a semicolon, a tab or a
   bar, in that order of preference. Otherwise it is a comma, unless the line is numbers with
   decimal commas between spaces. Otherwise it is a space.
2. The **margin** is the columns on the left that are empty in every line that ends in a number.
3. The **width** is the number of cells in the last such line. If that line ends in empty cells, a
   fuller line with as many separators gives the width.
4. The **titles** are the lines of text at the top. A line is text if it starts with a word. If it
   has the table's width, most of its cells must be words too, and none a decimal number.
5. The **header** is the last title that has the table's width, or one cell fewer, as R writes it.
   But the next line is the header if it counts 0, 1, 2, ... or 1, 2, 3, ..., after a first cell
   that is absent, empty, or a word above numbers. Names in a comment, as NumPy writes them, are no
   header. They serve only to notice a list of points, and to satisfy ``header=True``.
6. The first column is an **index** if it holds only words. It is also one if the header names it as
   an index, leaves its name empty, or gives it a word and then counts. Under a header of one cell
   fewer, it is an index if it counts. Further columns that are named as an index belong to it.

With ``header=True``, the first line after the titles is the header, unless names of the full width
were found and that line does not count. The user's `index` replaces rule 6. Where a line or a
column could be either labels or angles, we ask for these two. The checks at the end of this file
never change the layout. They only refuse it, or warn of what it leaves out.
"""

import contextlib
import itertools
import re
import reprlib
from collections.abc import Iterator
from typing import NamedTuple

from .cells import (
    COMMENT,
    NUMBER,
    Row,
    cells,
    counts,
    has_numbers,
    is_blank,
    is_word,
    shortest,
    stems,
)
from .lookalikes import refuse_point_names, refuse_summary

ONE_BLOCK = ". If a second block follows the first, as where R wraps a matrix, save it unwrapped"

_SAMPLE = 40  # rows that the layout is judged by
_INDEX_NAME = re.compile(
    r"|index|idx|id|row|line|no?\.?|#|unnamed: 0(\.\d+)*|\.\.\.1|level_0", re.I
)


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


class _Parts(NamedTuple):
    """The first lines of a table, sorted into their parts."""

    titles: list[Row]  # A header made of words is one of them.
    header: Row  # It is empty if there is none, or if it is in a comment.
    names: Row  # the header, or else the names in a comment
    above: Row  # the line just above the rows, whether it is a title or the header
    rows: dict[int, Row]  # by line number

    @property
    def first(self) -> int:
        return next(iter(self.rows))

    @property
    def first_row(self) -> Row:
        return self.rows[self.first]

    def column(self, k: int) -> Row:
        return [row[k] for row in self.rows.values() if k < len(row)]


def find_layout(
    lines: Iterator[tuple[int, str]], header: bool | None, index: bool | None
) -> Layout:
    """Apply the six rules to the first of some numbered lines."""
    sample, comments = _first_lines(lines)
    separator = _find_separator(sample)
    split, margin = _remove_margin(sample, separator)
    width = _find_width(split, sample, separator)
    parts = _set_titles_apart(split, comments, width)
    with _naming_the_line(parts.first):
        refuse_point_names(parts.names, spaced=separator == " " or not parts.header)
        if _first_row_is_the_header(parts, width, header, index):
            parts = _with_first_row_as_header(parts)
    indexed = _count_index_columns(parts, width, index)

    with _naming_the_line(parts.first):
        _check_rows(parts, width, separator, index)
    doubt = ""
    if index is None and not indexed and width > 1 and _may_have_index(parts):
        doubt = "the first column looks like row labels: pass index=True, or index=False if not"
    notes = list(_notes(parts, sample[parts.first], width, separator, header))
    if separator == "," and _may_be_one_column(parts, index):
        notes.append(
            "each line is read as two angles, and not as one with a decimal comma: pass "
            "index=False if that is right, or else write a decimal point"
        )

    other_titles = len(parts.titles) - (parts.header in parts.titles)
    framed = bool(margin or indexed or other_titles)
    return Layout(
        separator, parts.first, margin, indexed, framed, width - indexed, parts.names, doubt, notes
    )


@contextlib.contextmanager
def _naming_the_line(number: int) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise ValueError(f"line {number}: {error}") from None


def _first_lines(lines: Iterator[tuple[int, str]]) -> tuple[dict[int, str], dict[int, str]]:
    """Return the first lines of the table, and the comments among them, by line number."""
    sample: dict[int, str] = {}
    comments: dict[int, str] = {}
    rows = 0
    for number, line in lines:
        if not is_blank(line):
            (comments if COMMENT.match(line) else sample)[number] = line
        # A short line that starts with a letter may be a title such as "Gain 2", and not a row.
        may_be_title = len(line) <= 100 and re.match(r"[^\W\d]", line)
        if number in sample and _ends_in_digit(line) and not may_be_title:
            rows += 1
        if rows == _SAMPLE or len(sample) == 100 * _SAMPLE:
            break
    if not sample:
        raise ValueError("it holds no table")
    return sample, comments


def _ends_in_digit(line: str) -> bool:
    return line.rstrip('° \t,;|"')[-1:].isdigit()


# The rules


def _find_separator(sample: dict[int, str]) -> str:
    """Rule 1. We judge by a row, since a title may hold any punctuation."""
    line = next(filter(_ends_in_digit, reversed(sample.values())), sample[max(sample)])
    line = re.sub(r'"[^"]*"', "0", line).strip()  # A quoted cell may hold any punctuation too.
    for separator in ";\t|":
        if separator in line:
            return separator
    words = line.split()
    numbers_between_spaces = len(words) > 1 and all(map(NUMBER.fullmatch, words[1:]))
    has_loose_comma = re.search(r",\s|\s,|,$", line)
    if "," in line and (has_loose_comma or not numbers_between_spaces):
        return ","
    return " "


def _remove_margin(sample: dict[int, str], separator: str) -> tuple[dict[int, Row], int]:
    """Rule 2. Return the cells of each line, and the margin. A title may start inside it."""
    split = {number: found for number, line in sample.items() if (found := cells(line, separator))}
    numeric = [row for row in split.values() if has_numbers(row[-1:])]
    first_filled = (next(k for k, cell in enumerate(row) if cell) for row in numeric)
    margin = min(first_filled, default=0)
    return {n: row if any(row[:margin]) else row[margin:] for n, row in split.items()}, margin


def _find_width(split: dict[int, Row], sample: dict[int, str], separator: str) -> int:
    """Rule 3."""
    numeric = [number for number, row in split.items() if has_numbers(row[-1:])]
    last = max(numeric, default=max(split))
    separators = sample[last].count(separator)
    alike = [n for n in numeric if separator != " " and sample[n].count(separator) == separators]
    return max(len(split[number]) for number in (last, *alike))


def _set_titles_apart(split: dict[int, Row], comments: dict[int, str], width: int) -> _Parts:
    """Rule 4, and rule 5 for a header made of words."""
    titles = list(itertools.takewhile(lambda row: _is_text(row, width), split.values()))
    rows = dict(list(split.items())[len(titles) :])
    if not rows:
        raise ValueError(f"line {max(split)}: expected numbers, got {reprlib.repr(titles[-1])}")
    header = next((row for row in reversed(titles) if len(row) in (width, width - 1)), [])
    names = header or _names_in(comments.get(min(rows) - 1, ""), width)
    return _Parts(titles, header, names, titles[-1] if titles else [], rows)


def _is_text(row: Row, width: int) -> bool:
    """Return whether a line is a title. A row with one bad cell must not pass for one."""
    filled = [cell for cell in row if cell]
    if not is_word(filled[0]):
        return False
    if len(row) != width:
        return True
    has_decimals = any(re.fullmatch(r"[+-]?\d*[.,]\d+", cell) for cell in filled)
    return 2 * sum(map(is_word, filled)) > len(filled) and not has_decimals


def _names_in(comment: str, width: int) -> Row:
    text = re.sub(r"\(.*?\)|\[.*?\]", "", comment).strip("#% ")  # less any units
    names = re.split(r"\s*[,;|\t]\s*" if re.search(r"[,;|\t]", text) else r"\s+", text)
    return names if text and len(names) == width else []


def _first_row_is_the_header(
    parts: _Parts, width: int, header: bool | None, index: bool | None
) -> bool:
    """Rule 5, for a header made of numbers, as pandas writes for columns that have no names."""
    line = parts.first_row
    if header is not None:  # The header that the user means may have been found among the titles.
        return header and (len(parts.names) < width or counts(line))
    if len(line) == width - 1:  # The index has no cell in it.
        return counts(line)

    # The corner is the cell above the index. It is empty, or a word above an index of numbers.
    corner = line[0]
    labels = [cell for cell in line[1:] if not cell or not _INDEX_NAME.fullmatch(cell)]
    below = parts.column(0)[1:]
    word_above_numbers = is_word(corner) and all(has_numbers([cell]) for cell in below)
    if counts(labels) and (not corner or word_above_numbers or (is_word(corner) and index)):
        return True

    # Otherwise the line is a row of angles, unless it could just as well be a header.
    both = "If this line and the first column are labels, pass header=True, index=True"
    if counts(line) or (counts(labels) and (corner == "0" or is_word(corner))):
        raise ValueError(
            "it counts up like column numbers: pass header=True, or header=False if not"
        )
    if not corner:
        raise ValueError(
            f"an empty cell starts it, which may be a missing angle: for that, pass header=False, "
            f"masked=True. {both}"
        )
    if word_above_numbers and below and not index:
        raise ValueError(f"{reprlib.repr(corner)} is not a number. {both}")
    return False


def _with_first_row_as_header(parts: _Parts) -> _Parts:
    rows = dict(parts.rows)
    header = rows.pop(parts.first)
    if not rows:
        raise ValueError("there are no angles below the header")
    return _Parts(parts.titles, header, header, header, rows)


def _count_index_columns(parts: _Parts, width: int, index: bool | None) -> int:
    """Rule 6."""
    if index is None:
        index = width > 1 and _has_index(parts, width)
    if not index:
        return 0
    # pandas adds an index each time that it saves a table.
    further = parts.header[1:-1] if len(parts.header) == width else []
    also_labels = itertools.takewhile(lambda name: name and _INDEX_NAME.fullmatch(name), further)
    return 1 + len(list(also_labels))


def _has_index(parts: _Parts, width: int) -> bool:
    header = parts.header
    if all(map(is_word, parts.column(0))):
        return True
    if len(header) == width:
        return bool(_INDEX_NAME.fullmatch(header[0])) or (is_word(header[0]) and counts(header[1:]))
    return bool(header) and counts(parts.column(0))


# The checks


def _check_rows(parts: _Parts, width: int, separator: str, index: bool | None) -> None:
    """Refuse rows that are narrower than their header, wrapped, or cut at their decimal commas."""
    above = parts.above
    if len(above) > width and len(set(stems(above[1:]))) == 1:
        raise ValueError(f"it has {width} cells, but the header names {len(above)}")
    for labelled in _titles_like_rows(parts)[-1:]:
        if is_word(parts.first_row[0]) and (len(labelled) > 2 or labelled == above):
            cause = f"it has {width} cells, but the labelled row above has {len(labelled)}"
            raise ValueError(cause + ONE_BLOCK)
    if len(above) == width > 2 and separator != " ":
        refuse_summary(above[-1], above[-2])
    if separator == "," and _splits_decimals(parts, index):
        raise ValueError(
            "commas seem to mark both decimals and cells: separate cells with ';' or, if each line "
            "is two angles, pass index=False"
        )


def _titles_like_rows(parts: _Parts) -> list[Row]:
    """Return the titles that are a word and then numbers, as a labelled row would be."""
    return [title for title in parts.titles if title[1:] and all(map(NUMBER.fullmatch, title[1:]))]


def _splits_decimals(parts: _Parts, index: bool | None) -> bool:
    """Return whether cells such as 0,05 or a lone column of 0,25 were split at their commas."""
    rows = list(parts.rows.values())
    if not all(re.fullmatch(r"-?\d+", cell) for row in rows for cell in row):
        return False
    padded = any(re.match(r"0\d", cell) for row in rows for cell in row)
    # Decimals in their shortest form never end in 0.
    is_shortest = not any(cell.endswith("0") for cell in parts.column(1))
    return padded or (_may_be_one_column(parts, index) and is_shortest)


def _may_be_one_column(parts: _Parts, index: bool | None) -> bool:
    """Return whether lines such as 10,20 could each be one number with a decimal comma."""
    if index is not None or len(parts.header) == 2 or len(parts.rows) < 3 or not parts.column(1):
        return False
    return all(re.fullmatch(r"-?\d+(,\d+)?", ",".join(row)) for row in parts.rows.values())


def _may_have_index(parts: _Parts) -> bool:
    """Return whether the first column counts, or is named unlike all the others."""
    first, *others = stems(parts.header) or [""]
    is_complete = len(parts.header) == len(parts.first_row) > 2
    has_odd_name = is_complete and len(set(others)) == 1 and first not in others
    # Whole numbers may be spelt 1.0 or 1e0. If the next column counts too, they are a ramp.
    left, right = (list(map(shortest, parts.column(k))) for k in (0, 1))
    counts_in_floats = len(left) > 3 and counts(left) and left != right
    return has_odd_name or counts_in_floats or counts(parts.column(0))


def _notes(
    parts: _Parts, first_line: str, width: int, separator: str, header: bool | None
) -> Iterator[str]:
    """Yield a warning for each thing that we may have misread."""
    if header is None and not parts.header and parts.first_row == ["0"] and len(parts.rows) > 1:
        yield f"line {parts.first}, a lone 0, is read as an angle: pass header=True or header=False"
    if separator != " " and width < len(parts.above) == first_line.count(separator) + 1:
        yield f"column {len(parts.above)} has a name but only empty cells, and is left out"
    if long_titles := [title for title in _titles_like_rows(parts) if len(title) > 2]:
        yield f"{reprlib.repr(long_titles[0])} holds numbers, but is left out as a title"
