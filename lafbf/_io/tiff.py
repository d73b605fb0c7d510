"""What the samples of a TIFF's page mean. tifffile and imagecodecs decode them."""

import contextlib
import itertools
import logging
import os
import re
from collections.abc import Iterator
from typing import Any, BinaryIO

import numpy as np
import tifffile
from tifffile import COMPRESSION, EXTRASAMPLE, PHOTOMETRIC, PREDICTOR, TIFF

from .._utils import checks
from .._utils.checks import Array
from . import colour_maps, pillow, pixels, tiff_geometry

_GDAL_ITEM = re.compile(r"<Item([^>]*)>\s*([-+]?\d*\.?\d+(?:[eE][-+]?\d+)?)\s*<")
_PLAIN = (PHOTOMETRIC.MINISWHITE, PHOTOMETRIC.MINISBLACK, PHOTOMETRIC.RGB, PHOTOMETRIC.PALETTE)
_BY_PILLOW = (2, 3, 4, COMPRESSION.OJPEG)  # the first three are fax, whose names vary by version
_PRIVATE = 32768  # From this number on, a tag belongs to some maker.
# These are for Photoshop's resources and layers, a colour profile, GDAL's notes, and ImageJ's.
_DESCRIPTIONS = (34377, 37724, 34675, 42112, 50839)
_NO_IMAGE = 4096  # bytes. Fewer cannot hide a useful image.
_MOST_PAGES = 1000  # that we look through, since the chain of pages may loop


def read(
    file: BinaryIO,
    masked: bool,
    values: bool = False,
    number: int | None = None,
    north_up: bool = True,
) -> Array:
    """Return the grey, top row first. Unsigned samples of up to 16 bits are scaled to [0, 1].

    With `masked`, what the file marks as missing is NaN. With `values`, a picture is refused.
    `number` is that of the page, or None to choose one. With `north_up`, a GeoTIFF that is
    stored from the south or the east is turned over.
    """
    with _quiet_about_no_data(), tifffile.TiffFile(file) as tiff:
        page = _main_page(tiff, file.name) if number is None else _numbered_page(tiff, number)
        _check_page(page)
        if values and (page.samplesperpixel > 1 + (_alpha(page) == 1) or _white(page)):
            raise pixels.IsAPicture(
                "is a picture, not a map of numbers: save the angles as a 32-bit TIFF or, to "
                "follow the picture's contours, use estimate.orientation(read_image(path))"
            )
        by_tifffile = _tifffile_decodes(page)
        if by_tifffile:
            samples = _samples(page)
            grey = _grey(page, samples, masked, values)
            _warn_of_colour_map(file.name, page, samples)
            if masked:
                grey[_no_data(page, samples) | _unwritten(page)] = np.nan
            grey = _as_shown(grey, page)
        elif np.max(page.bitspersample) > 8 or page.sampleformat != 1:  # Pillow may misread those
            kinds = (getattr(tag, "name", tag) for tag in (page.photometric, page.compression))
            raise pixels.Refused(
                "holds {} samples with compression {}, which we cannot decode at this depth: save "
                "it as grey or RGB, with Deflate or LZW".format(*kinds)
            )
        else:
            grey = pillow.read(file, masked, page.index)  # fax, CMYK, YCbCr and the like

        _warn_of_units(file.name, page)
        _warn_of_unread_bytes(file.name, tiff)
        if masked:
            _warn_of_ignored_masks(file.name, page, by_tifffile)
            if (band := _mask_band(tiff, page)) is not None:
                grey = np.where(_as_shown(band.asarray(), page), grey, np.nan)
        turning = tiff_geometry.to_north_up(file.name, page)
        return grey[turning] if north_up else grey


@contextlib.contextmanager
def _quiet_about_no_data() -> Iterator[None]:
    """Drop tifffile's complaints about the no-data tag, which we read ourselves."""

    def keep(record: logging.LogRecord) -> bool:
        return "GDAL_NODATA" not in record.getMessage()

    logger = logging.getLogger("tifffile")
    logger.addFilter(keep)
    try:
        yield
    finally:
        logger.removeFilter(keep)


# The pages


def _pages(tiff: tifffile.TiffFile, start: int) -> Iterator[Any]:
    """Yield the pages from `start` on. A damaged one ends them, and spoils none before it."""
    with contextlib.suppress(Exception):
        for number in range(start, start + _MOST_PAGES):
            yield tiff.pages[number]


def _is_image(page: Any) -> bool:
    """Return whether a page is neither a preview of another page, nor a mask for one."""
    return not (page.is_reduced or page.is_mask)


def _tifffile_decodes(page: Any) -> bool:
    known = page.compression in TIFF.DECOMPRESSORS and page.compression not in _BY_PILLOW
    return known and page.photometric in _PLAIN and isinstance(page.bitspersample, int)


def _versions(page: Any) -> list[Any]:
    """Return a page with its SubIFDs, which hold the same picture at other sizes.

    Pillow cannot reach a SubIFD, so we leave out those that only it could decode.
    """
    with contextlib.suppress(Exception):  # A damaged one spoils nothing.
        return [page, *filter(_tifffile_decodes, itertools.islice(page.pages or (), _MOST_PAGES))]
    return [page]


def _largest_version(page: Any) -> Any:
    """Return the widest of a page and its SubIFDs, and prefer one that is not a preview."""
    return max(_versions(page), key=lambda each: (_is_image(each), each.imagewidth))


def _main_page(tiff: tifffile.TiffFile, name: str) -> Any:
    """Return the first page that is an image, and warn if the user may have meant another."""
    images = list(filter(_is_image, map(_largest_version, _pages(tiff, 0))))
    if not images:
        if tiff.pages.first.is_reduced:
            checks.warn(
                f"{name} marks each of its pages as a preview, so we read the first",
                checks.FileWarning,
            )
        return tiff.pages.first

    def size(page: Any) -> str:
        return f"{page.imagelength} x {page.imagewidth}"

    first = images[0]
    if others := [page for page in images if size(page) != size(first)]:
        other = max(others, key=lambda page: page.imagelength * page.imagewidth)
        checks.warn(
            f"{name} has pages of different sizes. We read page {first.treeindex[0]}, of "
            f"{size(first)} pixels, but page {other.treeindex[0]} has {size(other)}: choose with "
            "read_image's `page`",
            checks.FileWarning,
        )
    return first


def _numbered_page(tiff: tifffile.TiffFile, number: int) -> Any:
    if (slices := _slices_in_one_directory(tiff)) > 1:
        if number >= slices:
            raise pixels.no_such_page(number, slices)
        page = tiff.pages.first
        page.dataoffsets = tuple(offset + number * page.nbytes for offset in page.dataoffsets)
        return page
    try:
        return tiff.pages[number]
    except IndexError:
        raise pixels.no_such_page(number, len(tiff.pages)) from None


def _slices_in_one_directory(tiff: tifffile.TiffFile) -> int:
    """ImageJ describes only the first slice of a large stack, and writes the others after it."""
    if not (tiff.is_imagej and tiff.pages.first.is_final) or tiff.pages.is_multipage:
        return 1
    slices = (tiff.imagej_metadata or {}).get("images")
    return slices if isinstance(slices, int) else 1


def _mask_band(tiff: tifffile.TiffFile, page: Any) -> Any:
    """Find GDAL's mask, which lies among the overviews between its image and the next image."""
    following = itertools.takewhile(
        lambda each: not _is_image(each), _pages(tiff, page.treeindex[0] + 1)
    )
    return next(
        (each for each in following if each.is_mask and each.shape == page.shaped[2:4]), None
    )


def _check_page(page: Any) -> None:
    pixels.check_size(page.imagelength * page.imagedepth, page.imagewidth)
    pixels.check_size(page.tilelength, page.tilewidth)
    if page.size > 4 * pixels.MAX_PIXELS:
        raise pixels.Refused(f"has more than {4 * pixels.MAX_PIXELS:,} samples: keep one channel")
    if page.dtype is None or page.dtype.kind not in "biuf":
        raise pixels.Refused("has samples that are not real numbers of a usual size")


# The samples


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


def _grey(page: Any, samples: Any, masked: bool, values: bool) -> Array:
    white = _white(page)
    if page.photometric == PHOTOMETRIC.PALETTE:
        grey = pixels.luma(_palette(page)[None])[0][samples[..., 0].astype(np.intp)]
    else:
        grey = pixels.luma(samples[..., : _colours(page)]) / (white or 1)
    if page.photometric == PHOTOMETRIC.MINISWHITE and white:
        grey = 1 - grey
    if (channel := _alpha(page)) is None:
        return grey

    # Beside values, opaque is the top of whichever range the writer chose.
    alpha = samples[..., channel].astype(float)
    tops = (1, 255, 32767, 65535, 2**31 - 1, 2**32 - 1)
    opaque = white or next((top for top in tops if alpha.max() < 1.5 * top), alpha.max())
    multiplied = EXTRASAMPLE.ASSOCALPHA in page.extrasamples
    opacity = np.minimum(alpha / opaque, 1)
    if values:  # An angle has no background to blend with.
        return grey / np.where(opacity > 0, opacity if multiplied else 1, np.nan)
    grey = pixels.on_white(grey, opacity, masked, multiplied)
    return np.minimum(grey, 1) if white else grey


def _unwritten(page: Any) -> Any:
    """Return the pixels of the strips or tiles that a sparse file leaves out."""
    _, _, rows, columns, _ = page.shaped
    lengths = np.array(page.databytecounts)
    if lengths.all():
        return False
    j = np.arange(rows) // (page.tilelength or page.rowsperstrip)
    i = np.arange(columns) // (page.tilewidth or columns)
    return lengths[j[:, None] * (i[-1] + 1) + i] == 0


def _no_data(page: Any, samples: Any) -> Any:
    """Return where every colour has the value of the GDAL_NODATA tag, which is text."""
    text = str(page.tags.valueof(pixels.NO_DATA_TAG, "")).strip("\0 ").replace(",", ".")
    try:
        value = float(text if text and "#" not in text else "nan")  # Old Windows writes -1.#IND.
    except ValueError:
        raise pixels.Refused(f"has the no-data tag {text!r}, which is not a number") from None
    return pixels.is_no_data(samples[..., : _colours(page)], value).all(2)


def _palette(page: Any) -> Array:
    """Return each entry's colour. White should be 65535, but 8-bit writers leave one byte 0."""
    colours = page.colormap
    white = 255 if colours.max() < 256 else 65535 if (colours % 256).any() else 255 * 256
    return colours.T / white


def _as_shown(stored: Any, page: Any) -> Any:
    return pixels.as_shown(stored, page.tags.valueof(pixels.ORIENTATION_TAG))


# What a file may declare, and we do not apply


def _warn_of_colour_map(name: str, page: Any, samples: Any) -> None:
    if page.photometric == PHOTOMETRIC.PALETTE:
        colour_maps.warn(
            name, _palette(page)[colour_maps.thinned(samples)[..., 0].astype(np.intp)], 1
        )
    elif white := _white(page):
        colour_maps.warn(name, samples[..., : _colours(page)], white)


def _warn_of_unread_bytes(name: str, tiff: tifffile.TiffFile) -> None:
    """Warn if most of the file is neither a picture nor a usual description of one."""
    size = tiff.filehandle.size
    explained = (_slices_in_one_directory(tiff) - 1) * tiff.pages.first.nbytes
    for number, page in enumerate(_pages(tiff, 0), 1):
        for each in _versions(page):
            usual = (tag for tag in each.tags if tag.code < _PRIVATE or tag.code in _DESCRIPTIONS)
            explained += sum(each.databytecounts) + sum(12 + tag.valuebytecount for tag in usual)
        if size - explained < max(size / 2, _NO_IMAGE) or number == _MOST_PAGES:
            return
    checks.warn(
        f"{1 - explained / size:.0%} of {name} lies outside its pictures. If an instrument wrote "
        "it, we may have read only a preview: export the data with its software, or with Gwyddion",
        checks.FileWarning,
    )


def _warn_of_units(name: str, page: Any) -> None:
    tags = page.tags
    declared = {"scale": 1.0, "offset": 0.0}
    for attributes, text in _GDAL_ITEM.findall(str(tags.valueof("GDAL_METADATA", ""))):
        for role in declared:
            if f'role="{role}"' in attributes and 'sample="0"' in attributes:
                declared[role] = float(text)
    scale, offset = declared.values()
    if (scale, offset) != (1, 0):
        checks.warn(
            f"{name} declares that its values are {scale:g} times those stored, plus {offset:g}, "
            "which we do not apply: convert it with gdal_translate -unscale -ot Float32",
            checks.FileWarning,
        )


def _warn_of_ignored_masks(name: str, page: Any, by_tifffile: bool) -> None:
    ignored = []
    if any(os.path.isfile(f"{name}.{suffix}") for suffix in ("msk", "MSK")):
        ignored.append("a mask in the .msk file beside it")
    if page.compression == COMPRESSION.LERC and _has_lerc_mask(page):
        ignored.append("a mask inside its LERC compression")
    if not by_tifffile and pixels.NO_DATA_TAG in page.tags:
        ignored.append("a no-data value for a kind of image that Pillow converts")
    for what in ignored:
        checks.warn(
            f"{name} has {what}, which we do not apply: convert it with gdal_translate -mask mask "
            "-co COMPRESS=DEFLATE --config GDAL_TIFF_INTERNAL_MASK YES",
            checks.FileWarning,
        )


def _has_lerc_mask(page: Any) -> bool:
    from imagecodecs import lerc_decode

    segments = page.parent.filehandle.read_segments(page.dataoffsets, page.databytecounts)
    masks = (lerc_decode(data, masks=True)[1] for data, _ in segments if data)
    return any(mask is not None and not mask.all() for mask in masks)
