"""Whether a figure is the earlier one, but for the rounding of another machine."""

import io
import re
from pathlib import Path

import numpy as np
from PIL import Image

from . import figure_folder

_GREY, _SHARE = 2, 1e-3  # a match has at most this share of its pixels over this far off, of 255
_NUMBER = re.compile(r"(\d+\.\d+)")


def difference(files: dict[Path, bytes]) -> str:
    """How the new contents of one figure's files differ from those on disk. Empty if they match.

    A PDF is drawn from the same figure as its PNG, and goes by it.
    """
    if missing := [path.name for path in files if not path.is_file()]:
        return f"there was no {missing[0]}"
    for path, content in files.items():
        compare = {".png": _of_pictures, ".md": _of_tables}.get(path.suffix)
        if compare and (found := compare(path.read_bytes(), content)):
            return found
    return ""


def _of_pictures(old: bytes, new: bytes) -> str:
    try:
        before, after = _pixels(old), _pixels(new)
    except OSError:
        return "the earlier file is damaged"
    if before.shape != after.shape:
        return f"it has {after.shape[:2]} pixels, and not {before.shape[:2]}"
    off = np.abs(after - before).max(axis=2)
    if (share := np.mean(off > _GREY)) > _SHARE:
        return (
            f"{share:.1%} of its pixels are over {_GREY} grey levels off, by up to {off.max():.0f}"
        )
    same = figure_folder.parameters(io.BytesIO(old)) == figure_folder.parameters(io.BytesIO(new))
    return "" if same else "it has other parameters"


def _pixels(png: bytes) -> np.ndarray:
    picture = Image.open(io.BytesIO(png))
    if picture.mode.startswith("I"):  # 16 bits
        return np.asarray(picture)[..., None] / 257
    return np.asarray(picture.convert("RGB"), np.int16)


def _of_tables(old: bytes, new: bytes) -> str:
    """A number may be one off in its last digit. The parameters, below, are also the picture's."""
    before, after = (_NUMBER.split(_table(text)) for text in (old, new))
    if before[::2] != after[::2]:
        return "its words differ"
    for was, now in zip(before[1::2], after[1::2], strict=True):
        if abs(float(now) - float(was)) > 1.5 * 10 ** -len(now.split(".")[1]):
            return f"it has {now}, and not {was}"
    return ""


def _table(text: bytes) -> str:
    return "\n".join(line for line in text.decode(errors="replace").splitlines() if line[:1] == "|")
