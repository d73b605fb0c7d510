"""The explorer's files: those that give an orientation, those uploaded and those saved."""

import contextlib
import functools
import itertools
import os
import tempfile
from pathlib import Path, PureWindowsPath
from typing import Any, NamedTuple

import numpy as np

from .. import estimate
from .._io import images
from .._io.angles import read_orientation
from .._io.atomic import as_path, atomic
from .._io.pixels import NPY_START, IsAPicture
from .._utils import checks
from .._utils.checks import Array
from .messages import reworded

_SAMPLE = "jacksboro_fault_dem.npz"  # an elevation model that comes with Matplotlib, north first


class Angles(NamedTuple):
    values: Array
    code: list[str]  # that assigns them to `angles`. Users' text enters only through `repr`.
    note: str  # on what was read
    warnings: list[str]


def find(text: str) -> str:
    """Look for a typed path where `lafbf explore` was started, and then beside the notebook."""
    path = _typed(text)
    folders = dict.fromkeys([_started_in(), Path.cwd()])
    for folder in folders:
        if (folder / path).is_file():
            return str(folder / path)  # in full, so that the code shown runs from any folder
    names = " or ".join(f"{folder.name}/" for folder in folders)
    where = "" if path.is_absolute() else f" in {names}"
    raise ValueError(f"there is no file {path}{where}")


def found(text: str) -> str:
    """Return the path by which messages name the file, whether or not it exists."""
    try:
        return find(text)
    except (OSError, ValueError):
        return str(_typed(text)) if text.strip() else ""


def short(path: Path) -> Path:
    """Write a path from the folder where `lafbf explore` was started, if it lies inside."""
    path = path.resolve()
    return path.relative_to(_started_in()) if path.is_relative_to(_started_in()) else path


def table(text: str, **options: Any) -> Angles:
    if not text.strip():
        raise ValueError("upload a table of angles, or type its path and press Enter")
    path = find(text)
    try:
        return _table(path, os.stat(path).st_mtime_ns, **options, masked=True)
    except IsAPicture:
        raise ValueError(
            f"{path} is not a table of angles: for a picture, first choose photograph"
        ) from None


def contours(text: str, smoothing: float) -> Angles:
    return _contours(*_version(text), smoothing)


def photograph(text: str) -> Array:
    """Read a picture or, with no path, the sample.

    Call this first in the kernel's thread, because Pillow's warnings are silenced for all threads.
    """
    return _grey(*_version(text))


def kind_of_upload(name: str, content: bytes, chosen: str) -> str:
    """Return "photograph" or "table", by the content, or refuse a file that is neither.

    A TIFF may be both, and is then a table only if that is the `chosen` source. A .npy file is
    a table unless a photograph is chosen.
    """
    table_first = chosen == "table" or (content.startswith(NPY_START) and chosen != "photograph")
    errors: dict[str, Exception] = {}
    with tempfile.TemporaryDirectory() as folder, checks.collecting():
        path = Path(folder, _plain_name(name).name)
        path.write_bytes(content)
        for kind in ("table", "photograph") if table_first else ("photograph", "table"):
            try:
                values = (
                    _any_table(path) if kind == "table" else images.read_image(path, masked=True)
                )
                if np.ma.count(values) < 2:  # such as a note that ends in a number
                    raise ValueError(f"{path} holds fewer than two values, so it is not a map")
                return kind
            except ValueError as error:
                errors[kind] = error
        kind = "photograph" if isinstance(errors["table"], IsAPicture) else "table"
        raise ValueError(reworded(errors[kind], str(path)))


def _any_table(path: Path) -> Array:
    """Read a table with whichever setting of the controls can read it."""
    for header, index in ((None, None), *itertools.product((False, True), repeat=2)):
        with contextlib.suppress(ValueError):
            return read_orientation(path, unit="degrees", header=header, index=index, masked=True)
    return read_orientation(path, unit="degrees", masked=True)  # This says why none can.


def keep_upload(name: str, content: bytes) -> Path:
    """Store a file where the code shown can find it, and replace none."""
    plain = _plain_name(name)
    for number in itertools.count(1):
        path = Path(
            "lafbf-uploads", plain.stem + (f"-{number}" if number > 1 else "") + plain.suffix
        )
        if not path.exists():
            with atomic(path) as file:
                file.write(content)
        if path.is_file() and path.read_bytes() == content:
            break
    return path.resolve()


def save(image: Array, metadata: dict[str, Any]) -> list[Path]:
    """Save the values as .npy, .tif and .png under a free number. The last two hold `metadata`."""
    for number in itertools.count(1):
        paths = [Path(f"lafbf-texture-{number}.{end}") for end in ("npy", "tif", "png")]
        if not any(path.exists() for path in paths):
            break
    for path in paths:
        images.save(path, image, metadata=None if path.suffix == ".npy" else metadata)
    return paths


def _typed(text: str) -> Path:
    return as_path(text.strip().strip('"'))  # Windows copies a path with quotes


def _plain_name(name: str) -> PureWindowsPath:
    return PureWindowsPath(PureWindowsPath(name).name.strip(". ") or "upload")


def _started_in() -> Path:
    return Path(os.environ.get("LAFBF_STARTED_IN", ".")).resolve()


def _version(text: str) -> tuple[str, int]:
    path = find(text) if text.strip() else ""
    return path, os.stat(path).st_mtime_ns if path else 0


@functools.lru_cache(maxsize=1)
def _table(path: str, modified: int, **options: Any) -> Angles:
    with checks.collecting() as warnings:
        values = read_orientation(path, **options)
        if missing := np.ma.count_masked(values):
            checks.warn(
                f"{missing:,} missing angles are filled in from their neighbours",
                checks.FileWarning,
            )
    unturned = np.degrees(values - np.pi / 2 * options["stripes"])
    if options["unit"] == "degrees" and unturned.any() and not checks.like_degrees(unturned):
        warnings.append(
            "every angle is under 6.3 degrees. If the file holds radians, set Unit to radians"
        )
    given = "".join(f", {name}={value!r}" for name, value in options.items())
    note = "The table has {} × {} angles in {}.".format(*values.shape, options["unit"])
    return Angles(values, [f"angles = lafbf.read_orientation({path!r}{given})"], note, warnings)


@functools.lru_cache(maxsize=1)
def _grey(path: str, modified: int) -> Array:
    from matplotlib import cbook

    if path:
        return images.read_image(path, masked=True)
    sample: Any = cbook.get_sample_data(_SAMPLE)
    with sample:
        return sample["elevation"][::-1].astype(float)


@functools.lru_cache(maxsize=1)
def _contours(path: str, modified: int, smoothing: float) -> Angles:
    grey = _grey(path, modified)
    sigma = max(1.0, round(max(grey.shape) * smoothing / 100, 1))
    if path:
        code = [f"picture = lafbf.read_image({path!r}, masked=True)"]
    else:
        code = [
            "from matplotlib import cbook",
            f"picture = cbook.get_sample_data({_SAMPLE!r})['elevation'][::-1]",
        ]
    code.append(f"angles, _ = lafbf.estimate.orientation(picture, sigma={sigma})")
    note = "The photograph has {} × {} pixels.".format(*grey.shape) if path else ""
    return Angles(estimate.orientation(grey, sigma)[0], code, note, [])
