"""Which cells of a table are titles, a header or an index, and which are angles."""

import re
import reprlib

from .table_cells import NUMBER, Line, has_numbers

_INDEX_NAME = re.compile(r"|index|idx|id|row|line|no?\.?|#|unnamed: 0|\.\.\.1", re.I)


def without_labels(lines: list[Line], header: bool | None, index: bool | None) -> list[Line]:
    """The angles alone. Labels that could be angles are refused, unless the caller has said."""
    numeric = [line for line in lines if has_numbers(line.cells)]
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
    return [Line(line.number, line.cells[bool(index) :]) for line in body]


def _is_numbered_header(body: list[Line], width: int) -> bool:
    """Whether the first line numbers the columns, as pandas does when they have no names."""
    corner, *rest = cells = body[0].cells
    if len(cells) == width - 1:
        return _counts(cells)
    if _counts(rest) and not has_numbers([corner]):
        if not corner or all(has_numbers(line.cells[:1]) for line in body[1:]):
            return True
    elif not corner:
        raise body[0].error("an empty cell starts it: fill it in, or pass header=True")
    elif not _counts(cells) and not (corner == "0" and _counts(rest)):
        return False
    raise body[0].error(
        "it counts up like column numbers: pass header=True if it is a header, "
        "or header=False if it holds angles"
    )


def _has_index(body: list[Line], names: list[str], width: int) -> bool:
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
    return bool(cell) and not has_numbers([cell]) and not re.match(r"[+-]?[.,]?\d\S*$", cell)


def _stems(names: list[str]) -> list[str]:
    """Names without their numbers: V1, V2 and V3 have one stem."""
    return [re.sub(r"[\d.+-]+", "", name) for name in names]


def _whole(cell: str) -> str:
    """A number in its shortest spelling."""
    return f"{float(cell.replace(',', '.').rstrip('°')):.15g}" if NUMBER.fullmatch(cell) else cell


def _counts(cells: list[str]) -> bool:
    """Whether these are 0, 1, 2, ... or 1, 2, 3, ..., written as whole numbers."""
    return len(cells) > 1 and any(
        cells == [str(k) for k in range(first, first + len(cells))] for first in (0, 1)
    )
