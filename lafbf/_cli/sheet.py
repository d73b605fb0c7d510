"""The contact sheet of `lafbf figures --vary`: the main figure of each run, under its values."""

import io
import itertools
import os
import textwrap
from pathlib import Path

# The pictures shrink, within these sides, to keep the sheet near this many pixels.
_PICTURE = (240, 700)
_SHEET = 8000
_SHORT = 24  # characters of a value, which need no shortening
_CONTEXT = 8  # characters that we keep before the first difference


def draw(values: dict[str, list[str]], cells: list[Path | str]) -> bytes:
    """Draw a picture, or the reason that there is none, for each combination of the values.

    The first parameter goes down.
    """
    from matplotlib import style
    from matplotlib.figure import Figure
    from PIL import Image

    rows = len(next(iter(values.values())))
    columns = len(cells) // rows
    widest = min(max(_PICTURE[0], _SHEET // max(rows, columns)), _PICTURE[1])
    pictures = {}
    for k, cell in enumerate(cells):
        if isinstance(cell, Path):
            with Image.open(cell) as picture:
                picture.thumbnail((widest, widest), Image.Resampling.LANCZOS)
                pictures[k] = picture.convert("RGB")
    width, height = (
        max((p.size[k] for p in pictures.values()), default=widest // 2) for k in (0, 1)
    )
    settings = ([f"{name} = {each}" for each in shortened(own)] for name, own in values.items())
    labels = [", ".join(each) for each in itertools.product(*settings)]

    # A cell is 6 inches wide, whatever its pixels, so that its text always fits.
    dpi = max(width, 120) / 6
    size = 6 * columns, (height / dpi + 0.5) * rows
    file = io.BytesIO()
    with style.context("default"):
        figure = Figure(size, dpi)
        for k, (cell, label) in enumerate(zip(cells, labels, strict=True)):
            row, column = divmod(k, columns)
            box = column + 0.02, rows - 1 - row, 0.96, height / (height + 0.5 * dpi)
            ax = figure.add_axes((box[0] / columns, box[1] / rows, box[2] / columns, box[3] / rows))
            ax.set_axis_off()
            ax.set_anchor("N")
            label = label.encode(errors="replace").decode()
            ax.set_title(label, parse_math=False, fontsize=min(13, 620 / len(label)), weight="bold")
            if isinstance(cell, Path):
                ax.imshow(pictures[k])
            else:
                text = textwrap.fill(cell, 55, max_lines=5)
                ax.text(0.5, 0.5, text, ha="center", va="center", color="C3", parse_math=False)
        figure.savefig(file, format="png")
    return file.getvalue()


def shortened(values: list[str]) -> list[str]:
    """Shorten long values, such as paths, and keep the part in which they differ."""
    if max(map(len, values)) <= _SHORT:
        return values
    shared = len(os.path.commonprefix(values)) if len(values) > 1 else 0
    start = shared - _CONTEXT
    short = []
    for value in values:
        rest = f"…{value[start:]}" if start > 1 else value
        is_long = len(rest) > 2 * _SHORT
        short.append(f"{rest[:_SHORT]}…{rest[-_SHORT:]}" if is_long else rest)
    if len(set(short)) < len(short):  # Some differ only in the middle.
        return [f"{text} ({number})" for number, text in enumerate(short, 1)]
    return short
