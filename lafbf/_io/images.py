"""`save` and `read_image`. Images are read and written the way up that a viewer shows them."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import ArrayLike

from .._utils import checks
from .._utils.checks import Array
from . import pillow, pixels, record
from .atomic import PathLike, as_path, atomic


def save(path: PathLike, image: ArrayLike, *, metadata: Mapping[str, Any] | None = None) -> None:
    """Write a texture, or a stack of them, to a file.

    An earlier file is replaced only once the new one is complete. If the disk is full or that file
    is read-only, OSError is raised and it stays as it was. It keeps its permissions, and a symbolic
    link is followed.

    Parameters
    ----------
    path : str or path-like
        The file. Its suffix chooses the format.

        - ``.png`` is one image to look at, in 16-bit grey from the least value to the greatest.
        - ``.tif`` or ``.tiff`` keeps the values as 32-bit floats, with a page for each texture. It
          takes 64 bits if 32 would lose the detail, as of a faint texture on a large offset.
        - ``.npy`` keeps the values exactly, in the order of the array.
    image : array_like
        An array (rows, columns) or (count, rows, columns), with row 0 at the bottom. Missing
        pixels, which are masked, NaN or huge no-data values, become transparent in a PNG. In the
        other formats, masked pixels become NaN. Read them back with ``masked=True``.
    metadata : dict, optional
        What made the image. It is stored as one JSON object, in a PNG's ``Description`` or a TIFF's
        ``ImageDescription``. Its key ``"lafbf"`` always holds the version. A TIFF also gets the key
        ``"shape"``, for tifffile, unless your own keys include ``"shape"``, ``"axes"`` or
        ``"truncated"``. Arrays become lists. A pandas object with labels becomes a dict of
        ``"index"``, ``"columns"`` and ``"data"``. A `Field` is stored as its ``repr``, and NaN and
        other objects as their text, unless that text is abbreviated.
        The limit is 10 million characters. A ``.npy`` file cannot hold metadata.

    Examples
    --------
    >>> import json
    >>> from PIL import Image
    >>> import lafbf
    >>> field = lafbf.Field(0.5)
    >>> image = lafbf.simulate(field, 32, rng=0)
    >>> lafbf.save("texture.png", image, metadata={"field": field, "rng": 0})
    >>> with Image.open("texture.png") as picture:
    ...     print(json.loads(picture.info["Description"])["field"])
    Field(hurst=0.5, orientation=0.0, half_width=0.1, window='gaussian')
    """
    path = as_path(path)
    suffix = checks.choice(
        "the suffix of path", path.suffix.lower(), (".png", ".tif", ".tiff", ".npy")
    )
    description = record.as_json({} if metadata is None else metadata, record.in_full)
    if suffix == ".npy" and metadata:
        raise ValueError(
            "a .npy file cannot hold metadata: use .tif or .png, or write a JSON file beside it"
        )
    given = checks.stack("image", image)
    if np.isnan(given.filled(0)).all():  # This is a failed computation, and not a mask.
        raise ValueError("image must be finite somewhere, got NaN everywhere")
    # A no-data value would flatten the grey scale of a PNG. The other formats keep it as it is.
    values = (checks.mask_missing(given) if suffix == ".png" else given).filled(np.nan)
    if suffix == ".png" and values.ndim == 3:
        raise ValueError(f"a PNG holds one 2-D image, got shape {values.shape}: use .tif or .npy")
    with atomic(path) as file:
        if suffix == ".npy":
            np.save(file, values)
        elif suffix == ".png":
            _write_png(file, values, description)
        else:
            _write_tiff(file, values, description)


def _write_tiff(file: BinaryIO, values: Array, description: str) -> None:
    import tifffile

    pages = values[..., ::-1, :].astype(np.float32 if _fits_in_32_bits(values) else np.float64)
    tags = [(pixels.NO_DATA_TAG, "s", 0, "nan", False)] if np.isnan(pages).any() else []
    tifffile.imwrite(
        file,
        pages,
        photometric="minisblack",
        description=record.for_tiff(description, pages.shape),
        metadata=None,  # or tifffile would add a second description
        extratags=tags,
    )


def _fits_in_32_bits(values: Array) -> bool:
    """Return whether rounding changes the steps between neighbours by under 1% in every image."""
    for image in values.reshape(-1, *values.shape[-2:]):
        with np.errstate(over="ignore"):
            rounded = image.astype(np.float32)
        if np.isinf(rounded).any():
            return False
        known = ~np.ma.getmaskarray(checks.mask_missing(np.ma.MaskedArray(image)))
        if (
            np.abs(np.diff((rounded - image)[known])).sum()
            > np.abs(np.diff(image[known])).sum() / 100
        ):
            return False
    return True


def _write_png(file: BinaryIO, values: Array, description: str) -> None:
    from PIL import Image, PngImagePlugin

    missing = np.isnan(values)
    text = PngImagePlugin.PngInfo()
    shown = np.where(missing, values[~missing][:1].sum(), values)
    unit = (shown - shown.min()) / (np.ptp(shown) or 1)
    lowest = int(missing.any())
    grey = np.where(missing, 0, np.rint(lowest + (65535 - lowest) * unit)).astype(np.uint16)
    text.add_text("Description", description)
    options = {"transparency": 0} if lowest else {}
    Image.fromarray(grey[::-1]).save(file, "PNG", pnginfo=text, **options)


def read_image(path: PathLike, *, masked: bool = False, page: int | None = None) -> Array:
    """Read a PNG, JPEG, TIFF, WebP, BMP, GIF or ``.npy`` file as a grey image.

    Colour becomes luma, transparent parts become white, and a camera's rotation is applied. Of a
    TIFF we read one page and its first grey channel, and YCbCr or CMYK only at 8 bits. A ``.npy``
    file keeps its values and the order of its rows.

    Parameters
    ----------
    path : str or path-like
        The file, which may have up to 80 million pixels.
    masked : bool
        Whether to mask what the file marks as missing. That covers wholly transparent pixels, NaN,
        values past 1e30 among ordinary ones, and a TIFF's no-data value, mask band and unwritten
        tiles. Otherwise the stored values are returned, and NaN is an error.
    page : int, optional
        The page of a TIFF, the frame of an animation or the image of a stack, counted from 0. By
        default it is the first that the file does not mark as a preview or a mask, and a warning
        says if a TIFF's other pages differ from it in size.

    Returns
    -------
    numpy.ndarray or numpy.ma.MaskedArray
        Floats, with row 0 at the bottom. Unsigned samples of up to 16 bits are scaled to [0, 1],
        and all others keep their values.

    Notes
    -----
    A GeoTIFF is read with north at the top and east on the right, however it is stored.

    A `FileWarning` names what the file declares and we do not apply. That covers pixels that are
    not square, as in a GeoTIFF in degrees, a rotated GeoTIFF, and GDAL's scale and offset. With
    `masked`, it also covers a ``.msk`` file, the mask of LERC compression, and a no-data value in a
    CMYK or YCbCr TIFF. We also warn of values that were saved through a colour map such as jet,
    and of a TIFF whose pictures are only a small part of it.
    """
    from . import tiff  # It imports tifffile, which is slow.

    masked = checks.flag("masked", masked)
    page = None if page is None else checks.integer("page", page, 0)
    with as_path(path).open("rb") as file, pixels.decoding(path):
        if file.peek(4).startswith(pixels.TIFF_STARTS):
            grey = tiff.read(file, masked, number=page)
        elif file.peek(8).startswith(pixels.NPY_START):
            grey = _page_of_array(pixels.mapped_array(file.name), page or 0)[::-1]
        else:
            grey = pillow.read(file, masked, page or 0)
    grey = grey[::-1].copy()
    if masked:
        return pixels.hide_missing(grey)
    if not np.isfinite(grey).all():
        raise ValueError(f"{path} must be finite everywhere{pixels.MASK_ADVICE}")
    return grey


def _page_of_array(array: Any, page: int) -> Array:
    if array.ndim not in (2, 3) or not array.size or checks.is_like_colour(array.shape):
        raise pixels.Refused(f"holds no grey image or stack of them, but the shape {array.shape}")
    stack = array if array.ndim == 3 else array[None]
    if page >= len(stack):
        raise pixels.no_such_page(page, len(stack))
    pixels.check_size(*stack.shape[1:])
    return np.array(stack[page], float)
