"""The contact sheet of `lafbf figures --vary`: the main figure of each run, in a table."""

import io
import itertools
import os
import re
import textwrap
from pathlib import Path
from typing import Any

# The pictures shrink, within these sides, to keep the sheet near this many pixels.
_PICTURE = (240, 700)
_SHEET = 8000
_SYMBOLS = {"hurst": "H", "orientation": "α₀", "half_width": "α", "epsilon": "ε"}
_SYMBOLS |= {"correlation_length": "ℓ", "x0": "x₀", "y0": "y₀"}
_PI = r"\bpi\b"
_SHORT = 24  # characters of a value, which need no shortening
_CONTEXT = 8  # characters that we keep before the first difference


def draw(values: dict[str, list[str]], cells: list[Path | str]) -> dict[str, bytes]:
    """Draw a picture, or the reason that there is none, for each combination of the values.

    The first parameter goes down. Return the sheet as a PNG and as a PDF, by their suffixes.
    """
    from matplotlib import style
    from matplotlib.figure import Figure
    from PIL import Image

    down, *others = ([_setting(name, x) for x in shortened(own)] for name, own in values.items())
    across = ["\n".join(each) for each in itertools.product(*others)]
    widest = min(max(_PICTURE[0], _SHEET // max(len(down), len(across))), _PICTURE[1])
    pictures = {}
    for k, cell in enumerate(cells):
        if isinstance(cell, Path):
            with Image.open(cell) as picture:
                picture.thumbnail((widest, widest), Image.Resampling.LANCZOS)
                pictures[k] = picture.convert("RGB")
    width, height = (
        max((p.size[k] for p in pictures.values()), default=widest // 2) for k in (0, 1)
    )

    # A cell is 6 inches wide, whatever its pixels, so that its text always fits.
    dpi = max(width, 120) / 6
    files = {"png": io.BytesIO(), "pdf": io.BytesIO()}
    with style.context(["default", {"pdf.fonttype": 42}]):
        figure = Figure((6 * len(across), height / dpi * len(down)), dpi)
        tight = {"left": 0, "right": 1, "bottom": 0, "top": 1, "wspace": 0.03, "hspace": 0.03}
        axes = figure.subplots(len(down), len(across), squeeze=False, gridspec_kw=tight)
        for k, (ax, cell) in enumerate(zip(axes.flat, cells, strict=True)):
            ax.set_axis_off()
            if isinstance(cell, Path):
                ax.imshow(pictures[k])
            else:
                text = textwrap.fill(cell, 55, max_lines=5)
                ax.text(0.5, 0.5, text, ha="center", va="center", color="C3", parse_math=False)
        for ax, heading in zip(axes[0], across, strict=True):
            _head(ax, heading, (0.5, 1.02), ha="center", va="bottom")
        for ax, heading in zip(axes[:, 0], down, strict=True):
            _head(ax, heading, (-0.02, 0.5), ha="right", va="center")
        for suffix, file in files.items():
            figure.savefig(file, format=suffix, dpi=dpi, bbox_inches="tight", pad_inches=0.2)
    return {suffix: file.getvalue() for suffix, file in files.items()}


def _setting(name: str, value: str) -> str:
    text = f"{_SYMBOLS.get(name, name)} = {re.sub(_PI, 'π', value)}"
    return textwrap.fill(text.encode(errors="replace").decode(), _SHORT + _CONTEXT)


def _head(ax: Any, text: str, place: tuple[float, float], **alignment: str) -> None:
    ax.text(*place, text, transform=ax.transAxes, fontsize=22, parse_math=False, **alignment)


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
