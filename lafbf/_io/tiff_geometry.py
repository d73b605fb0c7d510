"""The shape and the direction of a TIFF's pixels, from its resolution or its GeoTIFF tags."""

from typing import Any

import numpy as np

from .._utils import checks
from .._utils.checks import Array
from . import pixels

_MODEL_TYPE = 1024  # a key of GeoTIFF
_GEOGRAPHIC = 2  # its value for longitudes and latitudes
_UPRIGHT = 1e-3  # radians. We ignore a smaller rotation.


def to_north_up(name: str, page: Any) -> tuple[slice, slice]:
    """Return the slices that put north at the top and east on the right, and warn of the rest."""
    tags = page.tags
    orientation = tags.valueof(pixels.ORIENTATION_TAG)
    if (transform := _transform(name, tags)) is None:
        if "XResolution" in tags and "YResolution" in tags:
            across, up = (tags[f"{axis}Resolution"].value for axis in "XY")  # pixels per length
            pixels.warn_unless_square(name, across[1] * up[0], up[1] * across[0], orientation)
        return np.s_[:, :]

    _, north = transform @ [page.imagewidth / 2, page.imagelength / 2, 1]
    if _is_in_degrees(tags) and abs(north) <= 90:
        transform[0] *= np.cos(np.radians(north))  # A degree of longitude shrinks by that much.
    to_next_column, to_next_row, _ = transform[0] + 1j * transform[1]  # as east + i north
    pixels.warn_unless_square(name, abs(to_next_column), abs(to_next_row), orientation)

    across = -1 if to_next_column.real < 0 else 1
    down = -1 if to_next_row.imag > 0 else 1
    rotation = max(np.angle([across * to_next_column, 1j * down * to_next_row]), key=abs)
    if abs(rotation) > _UPRIGHT and to_next_column and to_next_row:
        checks.warn(
            f"{name} declares a grid that is rotated by {np.degrees(rotation):.3g} degrees, but we "
            "measure angles from its rows, and not from east: turn it north up with gdalwarp",
            checks.FileWarning,
        )
    # A tag for the orientation has turned the picture already.
    return np.s_[::down, ::across] if orientation in (None, 1) else np.s_[:, :]


def _transform(name: str, tags: Any) -> Array | None:
    """Return the matrix that turns (column, row, 1) into (east, north), if the file has one."""
    if len(matrix := _numbers(tags, "ModelTransformationTag")) == 16:
        return matrix.reshape(4, 4)[:2, [0, 1, 3]]
    if len(sides := _numbers(tags, "ModelPixelScaleTag")) < 2:
        return None
    width, height = sides[:2]
    if height < 0:
        checks.warn(
            f"{name} declares a negative height for its pixels. We follow the GeoTIFF standard, "
            "and take its first row as the southern one, but some programs mean the opposite",
            checks.FileWarning,
        )
    column, row, _, east, north = np.append(_numbers(tags, "ModelTiepointTag"), np.zeros(5))[:5]
    return np.array([[width, 0, east - column * width], [0, -height, north + row * height]], float)


def _is_in_degrees(tags: Any) -> bool:
    directory = _numbers(tags, "GeoKeyDirectoryTag").tolist()
    keys = zip(directory[4::4], directory[7::4], strict=False)  # Each entry has four numbers.
    return (_MODEL_TYPE, _GEOGRAPHIC) in keys


def _numbers(tags: Any, name: str) -> Array:
    """Return the values of a tag, however many it has. A missing tag has none."""
    return np.ravel(tags.valueof(name, ())).astype(float)
