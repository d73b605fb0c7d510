"""Image files. They are read and written the way up that a viewer shows them."""

import warnings
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._checks import Array
from .atomic import PathLike, atomic

MAX_PIXELS = 80_000_000

_LUMA = np.array([0.299, 0.587, 0.114])


def save(path: PathLike, image: ArrayLike) -> None:
    """Write a texture. The suffix of `path` chooses the format:

    .png         16-bit grey, stretched from the least value to the greatest: to look at.
    .tif, .tiff  The values, as 32-bit floats.
    .npy         The values exactly, in array order.
    """
    from PIL import Image

    path = Path(path).expanduser()
    suffix = _checks.choice(
        "the suffix of path", path.suffix.lower(), (".png", ".tif", ".tiff", ".npy")
    )
    values = _checks.image("image", image)
    with atomic(path) as file:
        if suffix == ".npy":
            np.save(file, values)
        elif suffix == ".png":
            unit = (values - values.min()) / (np.ptp(values) or 1)
            Image.fromarray(np.rint(65535 * unit[::-1]).astype(np.uint16)).save(file, "PNG")
        elif np.abs(values).max() > np.finfo(np.float32).max:
            raise ValueError("image has values too large for a 32-bit TIFF: save it as .npy")
        else:
            Image.fromarray(values[::-1].astype(np.float32)).save(file, "TIFF")


def read_image(path: PathLike) -> Array:
    """A PNG, JPEG or TIFF file as a grey float array, with row 0 at the bottom.

    8- and 16-bit images are scaled to [0, 1]; 32-bit ones keep their values. Colour becomes luma,
    transparent parts become white, and a camera's EXIF rotation is applied.
    """
    from PIL import Image, ImageOps, UnidentifiedImageError

    with Path(path).expanduser().open("rb") as file:
        try:
            with warnings.catch_warnings(action="ignore", category=Image.DecompressionBombWarning):
                opened = Image.open(file, formats=("PNG", "JPEG", "TIFF"))
            if opened.width * opened.height > MAX_PIXELS:
                raise Image.DecompressionBombError
            picture = ImageOps.exif_transpose(opened)
        except Image.DecompressionBombError:
            raise ValueError(f"{path} has more than {MAX_PIXELS:,} pixels: shrink it") from None
        except UnidentifiedImageError:
            raise ValueError(
                f"{path} is not a PNG, JPEG or TIFF image of up to 32 bits a sample"
            ) from None
        except (OSError, SyntaxError, ValueError) as error:
            raise ValueError(f"{path} is damaged: {error}") from None

    if picture.mode.startswith("I;16"):
        grey = np.asarray(picture) / 65535
    elif picture.mode in ("I", "F"):
        grey = np.asarray(picture, dtype=float)
    else:
        pixels = np.asarray(picture.convert("RGBA"))
        grey = sum(weight / 255 * pixels[..., k] for k, weight in enumerate(_LUMA))
        grey = np.clip(grey + (1 - grey) * (1 - pixels[..., 3] / 255), 0, 1)
    return _checks.finite(str(path), grey[::-1].copy())
