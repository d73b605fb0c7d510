"""The files that Pillow decodes: PNG, JPEG and the like, and the TIFFs of cameras and scanners."""

import warnings
from collections.abc import Iterator
from numbers import Real
from typing import Any, BinaryIO

import numpy as np

from .._utils.checks import Array
from . import colour_maps, pixels

_RESOLUTION_TAGS = 282, 283  # of EXIF, in pixels per length across and up


def read(file: BinaryIO, masked: bool, page: int = 0) -> Array:
    """Return the grey in [0, 1], top row first."""
    picture = _open(file)
    is_deep = picture.format == "PNG" and str(picture.tile[0].args).endswith(";16B")
    if page:
        if page >= (pages := getattr(picture, "n_frames", 1)):
            raise pixels.no_such_page(page, pages)
        if is_deep:
            raise pixels.Refused("is a 16-bit animation, of which we can read only the first frame")
        pixels.check_size(picture.height, picture.width)  # Seeking decodes the earlier frames.
        picture.seek(page)
    pixels.check_size(picture.height, picture.width)
    if is_deep:
        samples = _sixteen_bits(file)
        white = 65535
    else:
        samples = np.asarray(picture.convert("RGBA"))
        white = 255
    opacity = samples[..., -1] / white
    if picture.format == "BMP" and not opacity.any():  # Its writer has left that byte unused.
        opacity += 1
    colour_maps.warn(file.name, samples[..., :-1], white)
    grey = pixels.on_white(pixels.luma(samples[..., :-1]) / white, opacity, masked)
    exif = _exif(picture)
    orientation = exif.get(pixels.ORIENTATION_TAG)  # Pillow has applied a TIFF's, and removed it.
    if picture.format != "TIFF":  # `tiff` reads those tags itself.
        oblong = (sides for sides in _pixel_sides(file, picture, exif) if pixels.is_oblong(*sides))
        width, height = next(oblong, (1, 1))
        pixels.warn_unless_square(file.name, width, height, orientation)
    return pixels.as_shown(np.clip(grey, 0, 1), orientation)


def _pixel_sides(file: BinaryIO, picture: Any, exif: Any) -> Iterator[tuple[float, float]]:
    """Yield the width and the height of a pixel, from each place where a file may give them."""
    info = picture.info
    densities = [info.get(key) for key in ("aspect", "jfif_density", "dpi")]
    densities.append([exif.get(tag) for tag in _RESOLUTION_TAGS])
    for across, up in filter(None, densities):
        if all(isinstance(each, Real) and float(each) > 0 for each in (across, up)):
            yield float(up), float(across)
    if picture.format == "GIF":  # Pillow skips this byte of the header.
        file.seek(12)
        if code := file.read(1)[0]:
            yield code + 15, 64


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


def _exif(picture: Any) -> Any:
    try:
        with warnings.catch_warnings(action="ignore"):
            exif = picture.getexif()
            return {tag: exif.get(tag) for tag in (pixels.ORIENTATION_TAG, *_RESOLUTION_TAGS)}
    except Exception:  # broken EXIF raises many kinds, and leaves the pixels whole
        return {}


def _sixteen_bits(file: BinaryIO) -> Any:
    """Decode a 16-bit PNG, with the opacity last. Pillow would keep only the high bytes."""
    from imagecodecs import png_decode

    file.seek(0)
    samples = np.atleast_3d(png_decode(file.read()))
    return np.pad(samples, [(0, 0), (0, 0), (0, samples.shape[2] % 2)], constant_values=65535)
