"""Seamless tiles. The low frequencies are periodic already, but the bands are not.

So we simulate the bands on a larger grid, and fade its overhang into the opposite side.
"""

import numpy as np

from ..._core.fbm import Noise
from ..._core.field import Cone, Hurst
from ..._utils import checks, maps
from ..._utils.checks import Array, Shape
from ..job import Job
from .high import high_frequencies


def periodic_high_frequencies(job: Job, hurst: Hurst, cone: Cone, noise: Noise) -> Array:
    """Return the high frequencies of a tile, as an array (count, rows, columns)."""
    grid = _with_overhang(job.shape)
    hurst = hurst.apply(lambda values: _repeat(values, grid))
    cone = cone.apply(lambda values: _repeat(values, grid))
    return _fold(high_frequencies(job, grid, hurst, cone, 1.0, noise), job.shape)


def _with_overhang(shape: Shape) -> Shape:
    """Add room for a fade that changes far less, from pixel to pixel, than a stripe does."""
    rows, columns = (side + min(side, max(64, side // 8)) for side in shape)
    return rows, columns


def _repeat(values: Array, grid: Shape) -> Array:
    """Repeat a map from `maps.on_grid` until it fills `grid`."""
    rows, columns = (np.arange(side) % own for side, own in zip(grid, values.shape, strict=True))
    return maps.crop(values, rows, columns)


def _fold(images: Array, shape: Shape) -> Array:
    """Fade from the overhang into the start, by a cosine and a sine, which keeps the variance."""
    for period in shape:
        overhang = images[:, period:]
        images = images[:, :period]
        length = overhang.shape[1]
        phase = np.pi / 2 * (np.arange(length)[:, None] + 0.5) / length
        images[:, :length] = np.cos(phase) * overhang + np.sin(phase) * images[:, :length]
        images = images.mT
    return np.ascontiguousarray(images)


def warn_of_seams(hurst: Hurst, cone: Cone, contrast: Array | None) -> None:
    """Warn of a map that steps across the seam by more than it does beside the seam."""
    invisible = 0.02  # A step this small, in H, radians or a logarithm, does not show.
    named = {"hurst": hurst.values, "orientation": cone.angle, "half_width": cone.width}
    if contrast is not None:
        named["contrast"] = np.log(contrast)
    for name, values in named.items():
        for axis, sides in enumerate(("top and bottom", "left and right")):
            steps = np.diff(values.take([-2, -1, 0, 1], axis, mode="wrap"), axis=axis)
            steps = maps.wrap(steps) if name == "orientation" else steps
            before, across, after = np.abs(steps).mean(axis=1 - axis)
            if across > before + after + invisible:
                checks.warn(
                    f"the {name} map differs between its {sides}: a seam will show",
                    checks.TextureWarning,
                )
                break
