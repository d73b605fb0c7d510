"""PNG and JPEG, and the TIFFs of cameras and scanners, by Pillow."""

import warnings
from typing import Any, BinaryIO

import numpy as np
from PIL import Image, UnidentifiedImageError

from ..._utils.checks import Array
from .. import pixels


def read(file: BinaryIO, masked: bool) -> Array:
    """Grey in [0, 1], top row first."""
    picture = _open(file)
    pixels.check_size(picture.height, picture.width)
    if picture.format == "PNG" and str(picture.tile[0].args).endswith(";16B"):
        samples, white = _sixteen_bits(file), 65535
    else:
        samples, white = np.asarray(picture.convert("RGBA")), 255
    grey = pixels.on_white(pixels.luma(samples[..., :-1]) / white, samples[..., -1] / white, masked)
    return pixels.as_shown(np.clip(grey, 0, 1), _orientation(picture))


def _open(file: BinaryIO) -> Any:
    file.seek(0)
    try:
        with warnings.catch_warnings(action="ignore"):  # about the size, or about odd tags
            return Image.open(file, formats=("PNG", "JPEG", "TIFF"))
    except Image.DecompressionBombError:
        raise pixels.Refused(f"has more than {pixels.MAX_PIXELS:,} pixels: shrink it") from None
    except UnidentifiedImageError:
        raise pixels.Refused("is not a PNG, JPEG or TIFF image that we can decode") from None


def _orientation(picture: Any) -> Any:
    """The camera's rotation. Pillow has already applied a TIFF's, and removed its tag."""
    try:
        with warnings.catch_warnings(action="ignore"):
            return picture.getexif().get(pixels.ORIENTATION_TAG)
    except Exception:  # broken EXIF raises many kinds, and leaves the pixels whole
        return None


def _sixteen_bits(file: BinaryIO) -> Any:
    """A 16-bit PNG's samples, with opacity last. Pillow keeps only the high bytes of most kinds."""
    from imagecodecs import png_decode

    file.seek(0)
    samples = np.atleast_3d(png_decode(file.read()))
    return np.pad(samples, [(0, 0), (0, 0), (0, samples.shape[2] % 2)], constant_values=65535)
