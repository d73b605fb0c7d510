"""What the samples of a TIFF's first page mean. tifffile reads its structure."""

from typing import Any, BinaryIO

import numpy as np
import tifffile
from tifffile import EXTRASAMPLE, PHOTOMETRIC

from .._checks import Array
from . import photographs, pixels, tiff_samples

_PLAIN = (PHOTOMETRIC.MINISWHITE, PHOTOMETRIC.MINISBLACK, PHOTOMETRIC.RGB, PHOTOMETRIC.PALETTE)


def read(file: BinaryIO, masked: bool) -> Array:
    """Grey, top row first. Unsigned samples of up to 16 bits go to [0, 1].

    With `masked`, the pixels that the file declares to be no data are NaN.
    """
    with tifffile.TiffFile(file) as tiff:
        page = _first_page(tiff)
        if page.photometric in _PLAIN and tiff_samples.can_decode(page):
            samples = tiff_samples.decode(page)
            grey = _grey(page, samples)
            if masked:
                grey[_no_data(page, samples)] = np.nan
            return _as_shown(grey, page)
        if np.max(page.bitspersample) > 8 or page.sampleformat != 1:  # Pillow may misread those
            raise _needs_codecs(page)
    return photographs.read(file, masked)  # JPEG or fax compression, CMYK and the like


def read_values(file: BinaryIO) -> Any:
    """The numbers themselves, top row first."""
    with tifffile.TiffFile(file) as tiff:
        page = _first_page(tiff)
        if page.samplesperpixel > 1 or _white(page):
            raise pixels.Refused(
                "is a picture, not a map of numbers: save the angles as a 32-bit TIFF or, to "
                "follow the picture's contours, use estimate.orientation(read_image(path))"
            )
        if not tiff_samples.can_decode(page):
            raise _needs_codecs(page)
        return _as_shown(tiff_samples.decode(page)[..., 0], page)


def _first_page(tiff: tifffile.TiffFile) -> Any:
    page = tiff.pages.first
    pixels.check_size(page.imagelength * page.imagedepth, page.imagewidth)
    pixels.check_size(page.tilelength, page.tilewidth)
    if page.size > 4 * pixels.MAX_PIXELS:
        raise pixels.Refused(f"has more than {4 * pixels.MAX_PIXELS:,} samples: keep one channel")
    if page.dtype is None or page.dtype.kind not in "biuf":
        raise pixels.Refused("has samples that are not real numbers of a usual size")
    return page


def _white(page: Any) -> int | None:
    """The largest sample, if the samples are shades. Otherwise they are values."""
    bits = np.max(page.bitspersample)
    return 2 ** int(bits) - 1 if page.dtype.kind in "bu" and bits <= 16 else None


def _grey(page: Any, samples: Any) -> Array:
    white, colours = _white(page), 3 if page.photometric == PHOTOMETRIC.RGB else 1
    if page.photometric == PHOTOMETRIC.PALETTE:
        grey = _palette(page.colormap)[samples[..., 0].astype(np.intp)]
    else:
        grey = pixels.luma(samples[..., :colours]) / (white or 1)
    if page.photometric == PHOTOMETRIC.MINISWHITE and white:
        grey = 1 - grey

    # Some writers leave the tag out of an RGBA file.
    for k, kind in enumerate(
        page.extrasamples or ([EXTRASAMPLE.UNASSALPHA] if colours == 3 else [])
    ):
        if kind != EXTRASAMPLE.UNSPECIFIED and colours + k < samples.shape[2]:
            opaque = white or (1 if page.dtype.kind == "f" else np.iinfo(page.dtype).max)
            opacity = samples[..., colours + k].astype(float) / opaque
            if kind == EXTRASAMPLE.ASSOCALPHA:  # already multiplied in
                return np.minimum(grey + (1 - opacity), 1 if white else np.inf)
            return pixels.on_white(grey, opacity, False)
    return grey


def _no_data(page: Any, samples: Any) -> Any:
    """Where every colour has the value of the GDAL_NODATA tag, which is text."""
    text = str(page.tags.valueof(pixels.NO_DATA_TAG, "")).strip("\0 ").replace(",", ".")
    try:
        value = float(text or "nan")
    except ValueError:
        raise pixels.Refused(f"has the no-data tag {text!r}, which is not a number") from None
    with np.errstate(over="ignore"):  # it is compared in the samples' own precision
        return (samples[..., : 3 if page.photometric == PHOTOMETRIC.RGB else 1] == value).all(2)


def _palette(colours: Any) -> Array:
    """Each entry's grey. White should be 65535, but 8-bit writers leave one of its bytes 0."""
    white = 255 if colours.max() < 256 else 65535 if (colours % 256).any() else 255 * 256
    return pixels.luma(colours.T[None])[0] / white


def _as_shown(stored: Any, page: Any) -> Any:
    return pixels.as_shown(stored, page.tags.valueof(pixels.ORIENTATION_TAG))


def _needs_codecs(page: Any) -> pixels.Refused:
    kinds = (getattr(tag, "name", tag) for tag in (page.photometric, page.compression))
    return pixels.Refused(
        "holds {} samples with compression {}, which we cannot decode at this depth: save it as "
        "grey or RGB, with Deflate or LZW".format(*kinds)
    )
