"""The shape and the direction of a TIFF's pixels, from its resolution or its GeoTIFF tags."""

from typing import Any

import numpy as np

from .._utils import checks
from .._utils.checks import Array
from . import pixels

# Keys of GeoTIFF, and two values of the first.
_MODEL_TYPE = 1024
_GEOGRAPHIC_SYSTEM = 2048
_OF_A_PROJECTION = {3072, 3074, 3075, 3076}
_PROJECTED = 1
_GEOGRAPHIC = 2
_UPRIGHT = 1e-3  # radians. We ignore a smaller rotation.


def to_north_up(name: str, page: Any) -> tuple[slice, slice]:
    """Return the slices that put north at the top and east on the right, and warn of the rest."""
    tags = page.tags
    orientation = tags.valueof(pixels.ORIENTATION_TAG)
    transform = _transform(name, tags)
    if transform is None or _only_counts_pixels(transform, tags):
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
    tiepoints = _numbers(tags, "ModelTiepointTag")
    if len(sides := _numbers(tags, "ModelPixelScaleTag")) < 2:
        return _through_control_points(tiepoints)
    width, height = sides[:2]
    if height < 0:
        checks.warn(
            f"{name} declares a negative height for its pixels. We follow the GeoTIFF standard, "
            "and take its first row as the southern one, but some programs mean the opposite",
            checks.FileWarning,
        )
    column, row, _, east, north = np.append(tiepoints, np.zeros(5))[:5]
    return np.array([[width, 0, east - column * width], [0, -height, north + row * height]], float)


def _through_control_points(tiepoints: Array) -> Array | None:
    """Fit that matrix to the control points, unless they lie on one line."""
    points = tiepoints[: len(tiepoints) // 6 * 6].reshape(-1, 6)
    points = points[np.isfinite(points).all(axis=1)]
    column, row, _, east, north, _ = points.T
    in_the_picture = np.column_stack([column, row, np.ones(len(points))])
    solution, _, rank, _ = np.linalg.lstsq(in_the_picture, np.column_stack([east, north]))
    return solution.T if rank == 3 else None


def _only_counts_pixels(transform: Array, tags: Any) -> bool:
    """Return whether this is what GDAL gives a copy or a crop of a picture that is on no map."""
    is_on_a_map = _geo_keys(tags).keys() & {_MODEL_TYPE, _GEOGRAPHIC_SYSTEM, *_OF_A_PROJECTION}
    return not is_on_a_map and np.allclose(transform[:, :2], np.eye(2))


def _is_in_degrees(tags: Any) -> bool:
    keys = _geo_keys(tags)
    if keys.get(_MODEL_TYPE) in (_PROJECTED, _GEOGRAPHIC):
        return keys[_MODEL_TYPE] == _GEOGRAPHIC
    # ESRI's files leave the type undefined.
    return _GEOGRAPHIC_SYSTEM in keys and not keys.keys() & _OF_A_PROJECTION


def _geo_keys(tags: Any) -> dict[float, float]:
    directory = _numbers(tags, "GeoKeyDirectoryTag").tolist()
    return dict(zip(directory[4::4], directory[7::4], strict=False))  # An entry has four numbers.


def _numbers(tags: Any, name: str) -> Array:
    """Return the values of a tag, however many it has. A missing tag has none."""
    return np.ravel(tags.valueof(name, ())).astype(float)
