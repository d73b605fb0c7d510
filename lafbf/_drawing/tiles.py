"""What a seamless tile needs beside a torus: maps that repeat, and a fold for the bands."""

import numpy as np

from .._model import maps
from .._model.cone import Cone
from .._runtime import checks
from .._runtime.checks import Array, Shape
from .hurst_map import Hurst


def with_overhang(shape: Shape) -> Shape:
    """Long enough for a fade that changes far less, from pixel to pixel, than a stripe does."""
    rows, columns = (side + min(side, max(64, side // 8)) for side in shape)
    return rows, columns


def repeated(values: Array, grid: Shape) -> Array:
    """A map from `maps.on_grid`, begun again until it fills `grid`."""
    rows, columns = (np.arange(side) % own for side, own in zip(grid, values.shape, strict=True))
    return maps.crop(values, rows, columns)


def folded(images: Array, shape: Shape) -> Array:
    """Fade from the overhang into the start, by a cosine and a sine, which keeps the variance."""
    for period in shape:
        overhang, images = images[:, period:], images[:, :period]
        number = overhang.shape[1]
        turn = np.pi / 2 * (np.arange(number)[:, None] + 0.5) / number
        images[:, :number] = np.cos(turn) * overhang + np.sin(turn) * images[:, :number]
        images = images.mT
    return np.ascontiguousarray(images)


def warn_of_seams(hurst: Hurst, cone: Cone) -> None:
    """A map repeats if it steps across the seam about as it does beside it."""
    for name, values in (("hurst", hurst), ("orientation", cone.angle), ("half_width", cone.width)):
        for axis, sides in enumerate(("top and bottom", "left and right")):
            if isinstance(values, np.ndarray):
                steps = np.diff(values.take([-2, -1, 0, 1], axis, mode="wrap"), axis=axis)
                steps = maps.wrap(steps) if name == "orientation" else steps
                before, across, after = np.abs(steps).mean(axis=1 - axis)
                if across > before + after + 0.02:
                    checks.warn(f"the {name} map differs between its {sides}: a seam will show")
                    break
