"""What the samples of a TIFF's first page mean. tifffile and imagecodecs decode them."""

from typing import Any, BinaryIO

import numpy as np
import tifffile
from tifffile import COMPRESSION, EXTRASAMPLE, PHOTOMETRIC, PREDICTOR, TIFF

from .._utils.checks import Array
from . import images

_PLAIN = (PHOTOMETRIC.MINISWHITE, PHOTOMETRIC.MINISBLACK, PHOTOMETRIC.RGB, PHOTOMETRIC.PALETTE)
_BY_PILLOW = (2, 3, 4, COMPRESSION.OJPEG)  # the first three are fax, whose names vary by version


def read(file: BinaryIO, masked: bool, values: bool = False) -> Array:
    """Return the grey, top row first. Unsigned samples of up to 16 bits are scaled to [0, 1].

    With `masked`, what the file marks as missing is NaN. With `values`, a picture is refused.
    """
    with tifffile.TiffFile(file) as tiff:
        page = _first_page(tiff)
        if values and (page.samplesperpixel > 1 + (_alpha(page) == 1) or _white(page)):
            raise images.IsAPicture(
                "is a picture, not a map of numbers: save the angles as a 32-bit TIFF or, to "
                "follow the picture's contours, use estimate.orientation(read_image(path))"
            )
        known = page.compression in TIFF.DECOMPRESSORS and page.compression not in _BY_PILLOW
        if known and page.photometric in _PLAIN and isinstance(page.bitspersample, int):
            samples = _samples(page)
            grey = _grey(page, samples, masked)
            if masked:
                grey[_no_data(page, samples) | _unwritten(page)] = np.nan
            grey = _as_shown(grey, page)
        elif np.max(page.bitspersample) > 8 or page.sampleformat != 1:  # Pillow may misread those
            kinds = (getattr(tag, "name", tag) for tag in (page.photometric, page.compression))
            raise images.Refused(
                "holds {} samples with compression {}, which we cannot decode at this depth: save "
                "it as grey or RGB, with Deflate or LZW".format(*kinds)
            )
        else:
            grey = images.read_with_pillow(file, masked)  # fax, CMYK, YCbCr and the like
        for band in tiff.pages[1:32] if masked else ():  # GDAL's comes before any second picture
            if getattr(band, "is_mask", False) and band.shape == page.shaped[2:4]:
                return np.where(_as_shown(band.asarray(), page), grey, np.nan)
        return grey


def _first_page(tiff: tifffile.TiffFile) -> Any:
    page = tiff.pages.first
    images.check_size(page.imagelength * page.imagedepth, page.imagewidth)
    images.check_size(page.tilelength, page.tilewidth)
    if page.size > 4 * images.MAX_PIXELS:
        raise images.Refused(f"has more than {4 * images.MAX_PIXELS:,} samples: keep one channel")
    if page.dtype is None or page.dtype.kind not in "biuf":
        raise images.Refused("has samples that are not real numbers of a usual size")
    return page


def _white(page: Any) -> int | None:
    """Return the value of white if the samples are shades, or None if they are measurements."""
    bits = np.max(page.bitspersample)
    return 2 ** int(bits) - 1 if page.dtype.kind in "bu" and bits <= 16 else None


def _samples(page: Any) -> Any:
    """Decode an array (rows, columns, samples), as it is stored."""
    if page.compression in (COMPRESSION.NONE, COMPRESSION.PACKBITS):
        page.predictor = PREDICTOR.NONE  # libtiff has none for these, so a tag is a leftover
    planes = page.asarray(squeeze=False)[:, 0]
    return np.moveaxis(planes, 0, 2).reshape(*planes.shape[1:3], -1)


def _colours(page: Any) -> int:
    return 3 if page.photometric == PHOTOMETRIC.RGB else 1


def _alpha(page: Any) -> int | None:
    """Return which sample is the opacity. Some writers leave its tag out of an RGBA file."""
    kinds = page.extrasamples or [_colours(page) == 3]
    channels = zip(range(_colours(page), page.samplesperpixel), kinds, strict=False)
    return next((k for k, kind in channels if kind != EXTRASAMPLE.UNSPECIFIED), None)


def _grey(page: Any, samples: Any, masked: bool) -> Array:
    white = _white(page)
    if page.photometric == PHOTOMETRIC.PALETTE:
        grey = _palette(page.colormap)[samples[..., 0].astype(np.intp)]
    else:
        grey = images.luma(samples[..., : _colours(page)]) / (white or 1)
    if page.photometric == PHOTOMETRIC.MINISWHITE and white:
        grey = 1 - grey
    if (channel := _alpha(page)) is None:
        return grey

    # Beside values, opaque is the top of whichever range the writer chose.
    alpha = samples[..., channel].astype(float)
    tops = (1, 255, 32767, 65535, 2**31 - 1, 2**32 - 1)
    opaque = white or next((top for top in tops if alpha.max() < 1.5 * top), alpha.max())
    multiplied = EXTRASAMPLE.ASSOCALPHA in page.extrasamples
    grey = images.on_white(grey, np.minimum(alpha / opaque, 1), masked, multiplied)
    return np.minimum(grey, 1) if white else grey


def _unwritten(page: Any) -> Any:
    """Return the pixels of the strips or tiles that a sparse file leaves out."""
    (_, _, rows, columns, _) = page.shaped
    lengths = np.array(page.databytecounts)
    if lengths.all():
        return False
    j = np.arange(rows) // (page.tilelength or page.rowsperstrip)
    i = np.arange(columns) // (page.tilewidth or columns)
    return lengths[j[:, None] * (i[-1] + 1) + i] == 0


def _no_data(page: Any, samples: Any) -> Any:
    """Return where every colour has the value of the GDAL_NODATA tag, which is text."""
    text = str(page.tags.valueof(images.NO_DATA_TAG, "")).strip("\0 ").replace(",", ".")
    try:
        value = float(text or "nan")
    except ValueError:
        raise images.Refused(f"has the no-data tag {text!r}, which is not a number") from None
    with np.errstate(over="ignore"):  # it is compared in the samples' own precision
        return (samples[..., : _colours(page)] == value).all(2)


def _palette(colours: Any) -> Array:
    """Return each entry's grey. White should be 65535, but 8-bit writers leave one byte 0."""
    white = 255 if colours.max() < 256 else 65535 if (colours % 256).any() else 255 * 256
    return images.luma(colours.T[None])[0] / white


def _as_shown(stored: Any, page: Any) -> Any:
    return images.as_shown(stored, page.tags.valueof(images.ORIENTATION_TAG))
