"""From the first lines of a table: its separator, and which cells are titles, labels or angles."""

import re
import reprlib
from collections.abc import Iterator
from typing import NamedTuple

from . import point_lists
from .cell import COMMENT, NUMBER, cells, counts, has_numbers, is_blank, is_word, shortest, stems

_INDEX_NAME = re.compile(
    r"|index|idx|id|row|line|no?\.?|#|unnamed: 0(\.\d+)*|\.\.\.1|level_0", re.I
)
ONE_BLOCK = ". If a second block follows the first, as where R wraps a matrix, save it unwrapped"

_SAMPLE = 40  # lines of numbers that the layout is judged by


class Layout(NamedTuple):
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

    def without_labels(self, line: str) -> str:
        skip, separator = self.skipped, self.separator
        if '"' in line or self.margin:
            found = cells(line, separator)
            if any(found[: self.margin]):
                raise ValueError("it starts to the left of the other lines")
            return self.inner.join(found[skip:])
        parts = line.rstrip(separator + " \t").split(separator.strip(" ") or None, skip)
        return "".join(parts[skip:]).replace(separator, self.inner)


def sniff(lines: Iterator[tuple[int, str]], header: bool | None, index: bool | None) -> Layout:
    head, comments, separator = _head(lines)
    rows = {number: found for number, line in head.items() if (found := cells(line, separator))}
    data = [row for row in rows.values() if has_numbers(row[-1:])]
    margin = min((row.index(next(filter(None, row))) for row in data), default=0)
    rows = {number: row if any(row[:margin]) else row[margin:] for number, row in rows.items()}
    last = max((n for n, row in rows.items() if has_numbers(row[-1:])), default=max(rows))
    alike = [
        n
        for n in rows
        if separator != " " and head[n].count(separator) == head[last].count(separator)
    ]
    width = max(len(rows[n]) for n in (last, *alike) if n == last or has_numbers(rows[n][-1:]))

    first = next((number for number, row in rows.items() if not _is_text(row, width)), None)
    if first is None:
        raise ValueError(f"line {max(rows)}: expected numbers, got {reprlib.repr(rows[max(rows)])}")
    titles = [row for number, row in rows.items() if number < first]
    body = [row for number, row in rows.items() if number >= first]
    names = next((row for row in reversed(titles) if len(row) in (width, width - 1)), [])
    remarked = _names_in(comments.get(first - 1, ""), width)

    try:
        point_lists.check_names(names or remarked, separator == " " or not names)
        if header is None:
            numbered = _is_numbered_header(body, width, index)
        else:
            numbered = header and (len(names or remarked) < width or counts(body[0]))
        if numbered and len(body) == 1:
            raise ValueError("there are no angles below the header")
        if numbered:
            names, body, first = body[0], body[1:], min(n for n in rows if n > first)
        above = names if numbered or not titles else titles[-1]
        if len(above) > width and len(set(stems(above[1:]))) == 1:
            raise ValueError(f"it has {width} cells, but the header names {len(above)}")
        like_rows = [t for t in titles if t[1:] and all(map(NUMBER.fullmatch, t[1:]))]
        if like_rows and is_word(body[0][0]) and (len(like_rows[-1]) > 2 or like_rows[-1] is above):
            cause = f"it has {width} cells, but the labelled row above has {len(like_rows[-1])}"
            raise ValueError(cause + ONE_BLOCK)
        if separator == "," and _splits_decimals(body):
            raise ValueError("commas seem to mark both decimals and cells: separate cells with ';'")
    except ValueError as error:
        raise ValueError(f"line {first}: {error}") from None

    doubt, notes = "", []
    if index is None:
        index = width > 1 and _has_index(body, names, width)
        if width > 1 and not index and _may_have_index(body, names):
            doubt = "the first column looks like row labels: pass index=True, or index=False if not"
    if header is None and not names and body[0] == ["0"] and len(body) > 1:
        notes = [f"line {first}, a lone 0, is read as an angle: pass header=True or header=False"]
    if separator != " " and width < len(above) == head[first].count(separator) + 1:
        notes += [f"column {len(above)} has a name but only empty cells, and is left out"]
    notes += [
        f"{reprlib.repr(t)} holds numbers, but is left out as a title" for t in like_rows if t[2:]
    ][:1]
    indexed = int(index)
    while (
        index
        and len(names) == width > indexed + 1
        and names[indexed]
        and _INDEX_NAME.fullmatch(names[indexed])
    ):
        indexed += 1  # pandas adds one each time that it saves a table
    framed = bool(margin or index or any(title is not names for title in titles))
    names = names or remarked
    return Layout(separator, first, margin, indexed, framed, width - indexed, names, doubt, notes)


def _head(lines: Iterator[tuple[int, str]]) -> tuple[dict[int, str], dict[int, str], str]:
    """The first lines and comments, by number, and the separator."""
    head: dict[int, str] = {}
    comments: dict[int, str] = {}
    sample, samples = "", 0
    for number, line in lines:
        if not is_blank(line):
            (comments if COMMENT.match(line) else head)[number] = line
        # Titles may hold any punctuation, so judge by the last line that ends in a number.
        if number in head and line.rstrip('° \t,;|"')[-1:].isdigit():
            sample, samples = line, samples + (len(line) > 100 or not re.match("[^\\W\\d]", line))
        if samples == _SAMPLE or len(head) == 100 * _SAMPLE:
            break
    if not head:
        raise ValueError("it holds no table")
    sample = re.sub(r'"[^"]*"', "0", sample or head[max(head)]).strip()
    words = sample.split()
    decimal_commas = len(words) > 1 and all(map(NUMBER.fullmatch, words[1:]))
    commas = "," in sample and (not decimal_commas or re.search(r",\s|\s,|,$", sample))
    return head, comments, next((s for s in ";\t|" if s in sample), "," if commas else " ")


def _names_in(comment: str, width: int) -> list[str]:
    """NumPy writes its header as a comment, with any separator."""
    text = re.sub(r"\(.*?\)|\[.*?\]", "", comment).strip("#% ")  # less any units
    names = re.split(r"\s*[,;|\t]\s*" if re.search(r"[,;|\t]", text) else r"\s+", text)
    return names if text and len(names) == width else []


def _is_numbered_header(body: list[list[str]], width: int, index: bool | None) -> bool:
    """Whether the first line numbers the columns, as pandas does when they have no names."""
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
    """Cells such as 0,05 or a lone column of 0,25 would be read as pairs of whole numbers."""
    if not all(re.fullmatch(r"-?\d+", cell) for row in body for cell in row):
        return False
    padded = any(re.match(r"0\d", cell) for row in body for cell in row)
    return padded or len(body) > 2 and any(len(row) == 2 for row in body)


def _is_text(row: list[str], width: int) -> bool:
    """Whether a line above the table is a title or names. A row with a bad cell is neither."""
    filled = [cell for cell in row if cell]
    if not is_word(filled[0]) or len(row) != width:
        return is_word(filled[0])
    decimals = any(re.fullmatch(r"[+-]?\d*[.,]\d+", cell) for cell in filled)
    return 2 * sum(map(is_word, filled)) > len(filled) and not decimals
