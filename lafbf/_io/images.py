"""`save` and `read_image`. Images are read and written the way up that a viewer shows them."""

from __future__ import annotations

import contextlib
import math
import warnings
from collections.abc import Iterator
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import ArrayLike

from .._utils import checks
from .._utils.checks import Array
from .atomic import PathLike, as_path, atomic

MAX_PIXELS = 80_000_000

TIFF_STARTS = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
ORIENTATION_TAG = 0x0112  # in TIFF and in EXIF
NO_DATA_TAG = 42113  # GDAL's

MASK_ADVICE = ": pass masked=True to hide what is missing"

_LUMA = (0.299, 0.587, 0.114)


class Refused(ValueError):
    """A file that is not damaged, but that we will not read."""


class IsAPicture(Refused):
    """A picture, where a table of numbers was expected."""


def save(path: PathLike, image: ArrayLike) -> None:
    """Write a texture, or a stack of them, to a file.

    An earlier file is replaced only once the new one is complete. If the disk is full or that file
    is read-only, OSError is raised and it stays as it was. It keeps its permissions, and a symbolic
    link is followed.

    Parameters
    ----------
    path : str or path-like
        The file. Its suffix chooses the format.

        - ``.png`` is one image to look at, in 16-bit grey from the least value to the greatest.
        - ``.tif`` or ``.tiff`` keeps the values as 32-bit floats, with a page for each texture.
        - ``.npy`` keeps the values exactly, in the order of the array.
    image : array_like
        An array (rows, columns) or (count, rows, columns), with row 0 at the bottom. Masked pixels
        become transparent in a PNG, and NaN otherwise. Read them back with ``masked=True``.

    Examples
    --------
    >>> lafbf.save("texture.tif", lafbf.simulate(lafbf.Field(0.5), 32, rng=0))
    >>> lafbf.read_image("texture.tif").shape
    (32, 32)
    """
    import tifffile

    path = as_path(path)
    suffix = checks.choice(
        "the suffix of path", path.suffix.lower(), (".png", ".tif", ".tiff", ".npy")
    )
    values = checks.stack("image", image, nan_is_missing=False).filled(np.nan)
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
            tags = [(NO_DATA_TAG, "s", 0, "nan", False)] if np.isnan(pages).any() else []
            tifffile.imwrite(file, pages, photometric="minisblack", extratags=tags)


def write_png(file: BinaryIO, values: Array, description: str = "") -> None:
    from PIL import Image, PngImagePlugin

    missing = np.isnan(values)
    text = PngImagePlugin.PngInfo()
    shown = np.where(missing, values[~missing][:1].sum(), values)
    unit = (shown - shown.min()) / (np.ptp(shown) or 1)
    lowest = int(missing.any())
    grey = np.where(missing, 0, np.rint(lowest + (65535 - lowest) * unit)).astype(np.uint16)
    if description:
        text.add_text("Description", description)
    options = {"transparency": 0} if lowest else {}
    Image.fromarray(grey[::-1]).save(file, "PNG", pnginfo=text, **options)


def read_image(path: PathLike, *, masked: bool = False) -> Array:
    """Read a PNG, JPEG or TIFF file as a grey image.

    Colour becomes luma, transparent parts become white, and a camera's rotation is applied. Of a
    TIFF we read the first page and the first grey channel, and YCbCr or CMYK only at 8 bits.

    Parameters
    ----------
    path : str or path-like
        The file, which may have up to 80 million pixels.
    masked : bool
        Whether to mask what the file marks as missing. That covers wholly transparent pixels, NaN,
        values past 1e30 among ordinary ones, and a TIFF's no-data value, mask band and unwritten
        tiles. Otherwise the stored values are returned, and NaN is an error.

    Returns
    -------
    numpy.ndarray or numpy.ma.MaskedArray
        Floats, with row 0 at the bottom. Unsigned samples of up to 16 bits are scaled to [0, 1],
        and all others keep their values.

    Notes
    -----
    A warning names what the file declares and we do not apply. That covers pixels that are not
    square, and GDAL's scale and offset. With `masked`, it also covers a ``.msk`` file, the mask of
    LERC compression, and a no-data value in a CMYK or YCbCr TIFF.
    """
    from . import tiff

    masked = checks.flag("masked", masked)
    with as_path(path).open("rb") as file, decoding(path):
        read = tiff.read if file.peek(4).startswith(TIFF_STARTS) else read_with_pillow
        grey = read(file, masked)[::-1].copy()
    if masked:
        return hide_missing(grey)
    if not np.isfinite(grey).all():
        raise ValueError(f"{path} must be finite everywhere{MASK_ADVICE}")
    return grey


@contextlib.contextmanager
def decoding(path: PathLike) -> Iterator[None]:
    """Turn whatever stops a decoder into a ValueError that names the file."""
    try:
        yield
    except Refused as error:
        raise type(error)(f"{path} {error}") from None
    except MemoryError:
        raise
    except Exception as error:  # each codec has kinds of its own
        raise ValueError(f"{path} is damaged, or of a kind we cannot decode: {error}") from None


# PNG and JPEG, and the TIFFs of cameras and scanners


def read_with_pillow(file: BinaryIO, masked: bool) -> Array:
    """Return the grey in [0, 1], top row first."""
    picture = _open(file)
    check_size(picture.height, picture.width)
    if picture.format == "PNG" and str(picture.tile[0].args).endswith(";16B"):
        samples = _sixteen_bits(file)
        white = 65535
    else:
        samples = np.asarray(picture.convert("RGBA"))
        white = 255
    grey = on_white(luma(samples[..., :-1]) / white, samples[..., -1] / white, masked)
    if picture.format != "TIFF":  # `tiff` reads those tags itself.
        info = picture.info
        across, up = info.get("aspect") or info.get("jfif_density") or info.get("dpi", (1, 1))
        warn_unless_square(file.name, up, across)
    return as_shown(np.clip(grey, 0, 1), _orientation(picture))


def _open(file: BinaryIO) -> Any:
    from PIL import Image, UnidentifiedImageError

    file.seek(0)
    try:
        with warnings.catch_warnings(action="ignore"):  # about the size, or about odd tags
            return Image.open(file, formats=("PNG", "JPEG", "TIFF"))
    except Image.DecompressionBombError:
        raise Refused(f"has more than {MAX_PIXELS:,} pixels: shrink it") from None
    except UnidentifiedImageError:
        raise Refused("is not a PNG, JPEG or TIFF image that we can decode") from None


def _orientation(picture: Any) -> Any:
    """Return the camera's rotation. Pillow has already applied a TIFF's, and removed its tag."""
    try:
        with warnings.catch_warnings(action="ignore"):
            return picture.getexif().get(ORIENTATION_TAG)
    except Exception:  # broken EXIF raises many kinds, and leaves the pixels whole
        return None


def _sixteen_bits(file: BinaryIO) -> Any:
    """Decode a 16-bit PNG, with the opacity last. Pillow would keep only the high bytes."""
    from imagecodecs import png_decode

    file.seek(0)
    samples = np.atleast_3d(png_decode(file.read()))
    return np.pad(samples, [(0, 0), (0, 0), (0, samples.shape[2] % 2)], constant_values=65535)


# Steps that all the formats share


def check_size(rows: int, columns: int) -> None:
    if rows * columns > MAX_PIXELS:
        raise Refused(f"has more than {MAX_PIXELS:,} pixels: shrink it")


def as_shown(stored: Any, orientation: Any) -> Any:
    """Turn stored rows as a viewer would, top row first. An unknown tag is ignored."""
    if orientation in (5, 6, 7, 8):
        stored = stored.swapaxes(0, 1)
    if orientation in (3, 4, 7, 8):
        stored = stored[::-1]
    return stored[:, ::-1] if orientation in (2, 3, 6, 7) else stored


def luma(channels: Any) -> Array:
    """Return the grey of samples (rows, columns, 1 or 3), which are grey or RGB."""
    if channels.shape[2] == 1:
        return channels[..., 0].astype(float)
    # The weights sum to 1. Written about green, a grey pixel keeps its value exactly.
    red, green, blue = np.moveaxis(channels, 2, 0)
    green = green.astype(float)
    return green + _LUMA[0] * (red - green) + _LUMA[2] * (blue - green)


def on_white(grey: Array, opacity: Any, masked: bool, multiplied: bool = False) -> Array:
    """Blend with a white background. With `masked`, wholly transparent pixels become NaN.

    If `multiplied`, the file has already multiplied the grey by the opacity.
    """
    blend = (grey if multiplied else grey * opacity) + (1 - opacity)
    return np.where(masked & (opacity == 0), np.nan, blend)


def is_no_data(values: Any, marker: float) -> Any:
    """Compare with a no-data value. One of the two may have been rounded to single precision."""
    if values.dtype.kind != "f":
        return values == marker
    with np.errstate(over="ignore"):
        return values.astype(np.float32) == np.float32(marker)


def warn_unless_square(name: PathLike, width: float, height: float) -> None:
    """Warn if a file declares pixels that are not square, to within the rounding of its tags."""
    if width and height and not math.isclose(abs(width), abs(height), rel_tol=0.01):
        checks.warn(
            f"{name} declares pixels {abs(height / width):.3g} times as high as they are wide, but "
            "we treat them as square, which distorts angles: resample it to square pixels"
        )


def hide_missing(values: Array) -> Any:
    return np.ma.MaskedArray(values, ~checks.known(np.ma.masked_invalid(values)))
