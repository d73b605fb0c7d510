"""What must never pass for a grid of angles: a list of points, or a spreadsheet's totals."""

import re
import reprlib

import numpy as np

from ..._utils import checks
from ..._utils.checks import Array
from .cells import NUMBER, is_word, stems

# A list of points, with a line (x, y, angle) for each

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


def refuse_point_names(names: list[str], spaced: bool) -> None:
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
        checks.warn(doubt, checks.FileWarning)


# Totals

_SUMMARY = re.compile(
    r"(?i)(grand |sub-?)?(totals?|sum|mean|average|median|summe|gesamt|somme|moyenne)\s*:?"
)


def refuse_summary(label: str, first_label: str) -> None:
    """Refuse a row or column that is named as a total, or by a word where others have numbers."""
    if _SUMMARY.fullmatch(label) or (is_word(label) and NUMBER.fullmatch(first_label)):
        raise ValueError(f"{reprlib.repr(label)} looks like a summary of the angles: delete it")
