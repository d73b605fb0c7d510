"""The files that Pillow decodes: PNG, JPEG and the like, and the TIFFs of cameras and scanners."""

import warnings
from typing import Any, BinaryIO

import numpy as np

from .._utils.checks import Array
from . import pixels


def read(file: BinaryIO, masked: bool, page: int = 0) -> Array:
    """Return the grey in [0, 1], top row first."""
    picture = _open(file)
    if page and picture.format != "TIFF":
        raise pixels.no_such_page(page, 1)
    picture.seek(page)
    pixels.check_size(picture.height, picture.width)
    if picture.format == "PNG" and str(picture.tile[0].args).endswith(";16B"):
        samples = _sixteen_bits(file)
        white = 65535
    else:
        samples = np.asarray(picture.convert("RGBA"))
        white = 255
    grey = pixels.luma(samples[..., :-1]) / white
    grey = pixels.on_white(grey, samples[..., -1] / white, masked)
    if picture.format != "TIFF":  # `tiff` reads those tags itself.
        info = picture.info
        across, up = info.get("aspect") or info.get("jfif_density") or info.get("dpi", (1, 1))
        pixels.warn_unless_square(file.name, up, across)
    return pixels.as_shown(np.clip(grey, 0, 1), _orientation(picture))


def _open(file: BinaryIO) -> Any:
    from PIL import Image, UnidentifiedImageError

    file.seek(0)
    try:
        with warnings.catch_warnings(action="ignore"):  # about the size, or about odd tags
            return Image.open(file, formats=("PNG", "JPEG", "TIFF", "WEBP", "BMP", "GIF"))
    except Image.DecompressionBombError:
        raise pixels.Refused(f"has more than {pixels.MAX_PIXELS:,} pixels: shrink it") from None
    except UnidentifiedImageError:
        raise pixels.Refused(
            "is not a PNG, JPEG, TIFF, WebP, BMP or GIF image that we can decode"
        ) from None


def _orientation(picture: Any) -> Any:
    """Return the camera's rotation. Pillow has already applied a TIFF's, and removed its tag."""
    try:
        with warnings.catch_warnings(action="ignore"):
            return picture.getexif().get(pixels.ORIENTATION_TAG)
    except Exception:  # broken EXIF raises many kinds, and leaves the pixels whole
        return None


def _sixteen_bits(file: BinaryIO) -> Any:
    """Decode a 16-bit PNG, with the opacity last. Pillow would keep only the high bytes."""
    from imagecodecs import png_decode

    file.seek(0)
    samples = np.atleast_3d(png_decode(file.read()))
    return np.pad(samples, [(0, 0), (0, 0), (0, samples.shape[2] % 2)], constant_values=65535)
