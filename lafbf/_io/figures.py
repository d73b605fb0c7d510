"""The committed figures: where they are, and whether a new figure matches one of them.

Only `lafbf figures`, or an explicit folder, may replace a committed figure.
"""

import io
import itertools
import json
import os
import re
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

MARK = "versions.txt"  # marks the folder of the committed figures
STAGING = "LAFBF_STAGING"  # names the folder from which `lafbf figures` will move them into place


def committed() -> Path | None:
    """Return `figures/` of the clone that we are in, or of the one that the package runs from."""
    return _of_clone(Path.cwd()) or _of_clone(Path(__file__).resolve().parents[2])


def default() -> Path:
    """Return `figures/` of the clone that we are in, or else of the current folder."""
    return Path(os.path.relpath(_of_clone(Path.cwd()) or "figures"))


def _of_clone(inside: Path) -> Path | None:
    for root in (inside, *inside.parents):
        if (root / "figures" / MARK).is_file() and (root / "lafbf").is_dir():
            return root / "figures"
    return None


def custom() -> Path:
    """Return the folder for the figures of any other run. Git ignores it."""
    return (_of_clone(Path.cwd()) or Path.cwd() / "figures") / "custom"


def is_ignored(path: Path) -> bool:
    """Return whether a file is left out of the commits: a PDF there, unless it is the paper's."""
    in_committed = (path.parent / MARK).exists()
    return in_committed and path.suffix == ".pdf" and not path.name.startswith("fig")


# Comparing two figures, allowing for the rounding of another machine


# Two pictures match if at most this fraction of their pixels differ by more than this many grey
# levels of 255. Another build of NumPy or FreeType moves a few hundred pixels by one level.
_FRACTION = 1e-3
_GREY_LEVELS = 2

_NUMBER = re.compile(r"(\d+\.\d+)")
_DAMAGED = "the earlier {} is empty or damaged"


def difference(files: dict[Path, bytes]) -> str:
    """Say how the new contents of a figure's files differ from those on disk, or return ""."""
    files = {path: content for path, content in files.items() if not is_ignored(path)}
    if missing := [path.name for path in files if not path.is_file()]:
        return f"{missing[0]} is missing"
    comparisons = {".png": _of_pngs, ".pdf": _of_pdfs, ".md": _of_tables}
    for path in sorted(files, key=lambda path: path.suffix != ".png"):  # A PNG says the most.
        if found := comparisons.get(path.suffix, _of_bytes)(path.read_bytes(), files[path]):
            return found
    return ""


def _of_bytes(old: bytes, new: bytes) -> str:
    return "" if old == new else "its contents differ"


def _of_pngs(old: bytes, new: bytes) -> str:
    try:
        before = Image.open(io.BytesIO(old))
        before.load()
    except (OSError, SyntaxError):  # Pillow reports a broken chunk as a SyntaxError
        return _DAMAGED.format("PNG")
    after = Image.open(io.BytesIO(new))
    if found := _of_pictures(before, after):
        return found
    if after.info.get("Comment") and "Comment" not in before.info:
        return "the earlier PNG has no record of its text"
    if found := _of_texts(before.info.get("Comment", ""), after.info.get("Comment", "")):
        return found
    same = _parameters(before.info.get("Description")) == _parameters(after.info.get("Description"))
    return "" if same else "it has other parameters"


def _of_pictures(before: Image.Image, after: Image.Image) -> str:
    if before.size != after.size:
        return "it has {} x {} pixels, and not {} x {}".format(*after.size, *before.size)
    gap = np.abs(_pixels(after) - _pixels(before)).max(axis=2)
    fraction = np.mean(gap > _GREY_LEVELS)
    if fraction > _FRACTION:
        return (
            f"{fraction:.1%} of its pixels are over {_GREY_LEVELS} grey levels off, "
            f"by up to {gap.max():.0f}"
        )
    return ""


def _pixels(picture: Image.Image) -> np.ndarray:
    if picture.mode.startswith("I"):  # 16 bits
        return np.asarray(picture)[..., None] / 257
    return np.asarray(picture.convert("RGB"), np.int16)


def _of_texts(old: str, new: str) -> str:
    """Compare the text, of which one digit is too small to show in the count of pixels."""
    if old.splitlines() == new.splitlines():
        return ""
    lines = itertools.zip_longest(old.splitlines(), new.splitlines())
    was, now = next(pair for pair in lines if pair[0] != pair[1])
    return f"its text reads {now!r}, and not {was!r}"


def _parameters(record: Any) -> Any:
    """Return the parameters in a figure's metadata, without the version of lafbf."""
    try:
        return {key: value for key, value in json.loads(record).items() if key != "lafbf"}
    except (TypeError, ValueError, AttributeError):
        return {}  # as in a file that records nothing but the version


def _of_pdfs(old: bytes, _: bytes) -> str:
    """Check only that the PDF is whole. Its PNG has the same pixels, text and parameters."""
    is_whole = old.startswith(b"%PDF") and old.rstrip().endswith(b"%%EOF")
    return "" if is_whole else _DAMAGED.format("PDF")


def _of_tables(old: bytes, new: bytes) -> str:
    """Compare two Markdown tables. A number may differ by one in its last digit."""
    before = _NUMBER.split(_table(old))
    after = _NUMBER.split(_table(new))
    if before[::2] != after[::2]:
        return "its words differ"
    for was, now in zip(before[1::2], after[1::2], strict=True):
        if abs(float(now) - float(was)) > 1.5 * 10 ** -len(now.split(".")[1]):
            return f"it has {now}, and not {was}"
    return ""


def _table(text: bytes) -> str:
    """Leave out the line of parameters, which the notebook's picture records too."""
    return "\n".join(line for line in text.decode(errors="replace").splitlines() if line[:1] == "|")
