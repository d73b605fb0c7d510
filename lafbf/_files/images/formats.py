"""Image files. They are read and written the way up that a viewer shows them."""

import contextlib
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

import numpy as np
from numpy.typing import ArrayLike

from ..._utils import checks
from ..._utils.checks import Array
from .. import pixels
from ..atomic import PathLike, atomic

TIFF_STARTS = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")


def save(path: PathLike, image: ArrayLike) -> None:
    """Write a texture, or a stack of them from `count`. The suffix of `path` chooses the format:

    .png         16-bit grey, stretched from the least value to the greatest: one, to look at.
    .tif, .tiff  The values, as 32-bit floats, with a page for each texture.
    .npy         The values exactly, in array order.

    Masked pixels become transparent in a PNG, and NaN otherwise. Read them with `masked=True`.
    """
    import tifffile

    path = Path(path).expanduser()
    suffix = checks.choice(
        "the suffix of path", path.suffix.lower(), (".png", ".tif", ".tiff", ".npy")
    )
    values = checks.stack("image", image).filled(np.nan)
    if suffix == ".png" and values.ndim == 3:
        raise ValueError(f"a PNG holds one 2-D image, got shape {values.shape}: use .tif or .npy")
    if suffix.startswith(".tif") and np.any(np.abs(values) > np.finfo(np.float32).max):
        raise ValueError("image has values too large for a 32-bit TIFF: save it as .npy")
    with atomic(path) as file:
        if suffix == ".npy":
            np.save(file, values)
        elif suffix == ".png":
            write_png(file, values)
        else:
            pages = values[..., ::-1, :].astype(np.float32)
            tags = [(pixels.NO_DATA_TAG, "s", 0, "nan", False)] if np.isnan(pages).any() else []
            tifffile.imwrite(file, pages, photometric="minisblack", extratags=tags)


def write_png(file: BinaryIO, values: Array, description: str = "") -> None:
    from PIL import Image, PngImagePlugin

    hidden, text = np.isnan(values), PngImagePlugin.PngInfo()
    shown = np.where(hidden, values[~hidden][:1].sum(), values)
    unit, lowest = (shown - shown.min()) / (np.ptp(shown) or 1), int(hidden.any())
    grey = np.where(hidden, 0, np.rint(lowest + (65535 - lowest) * unit)).astype(np.uint16)
    if description:
        text.add_text("Description", description)
    options = {"transparency": 0} if lowest else {}
    Image.fromarray(grey[::-1]).save(file, "PNG", pnginfo=text, **options)


def read_image(path: PathLike, *, masked: bool = False) -> Array:
    """A PNG, JPEG or TIFF file as a grey float array, with row 0 at the bottom.

    Unsigned samples of up to 16 bits are scaled to [0, 1]; all others keep their values. Colour
    becomes luma, transparent parts become white, and a camera's rotation is applied. Of a TIFF with
    several pages or grey channels, this is the first.

    With `masked`, it is a masked array that hides what the file marks as missing: wholly
    transparent pixels, NaN, values past 1e30 among ordinary ones, and a TIFF's no-data value, mask
    band and unwritten tiles.
    """
    from . import photographs, tiff

    masked = checks.flag("masked", masked)
    with Path(path).expanduser().open("rb") as file, decoding(path):
        is_tiff = file.peek(4).startswith(TIFF_STARTS)
        grey = (tiff.read(file, masked) if is_tiff else photographs.read(file, masked))[::-1].copy()
    if masked:
        return pixels.hide_missing(grey)
    if not np.isfinite(grey).all():
        raise ValueError(f"{path} must be finite everywhere{pixels.HIDE}")
    return grey


@contextlib.contextmanager
def decoding(path: PathLike) -> Iterator[None]:
    """Whatever stops a decoder becomes a ValueError that names the file."""
    try:
        yield
    except pixels.Refused as error:
        raise type(error)(f"{path} {error}") from None
    except MemoryError:
        raise
    except Exception as error:  # each codec has kinds of its own
        raise ValueError(f"{path} is damaged, or of a kind we cannot decode: {error}") from None
