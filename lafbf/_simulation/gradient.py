"""The gradient method, which is turning bands without their streaks.

From one pixel to the next, Algorithm 1 changes by

    sum of omega (change of B)  +  sum of (change of omega) B.

The first part is the tangent field's increment, and the second makes the streaks. We keep the
first, with omega taken halfway between the two pixels, and find the image that fits it best.

Where the cone varies, no image has exactly those increments. Plain least squares (Frankot and
Chellappa, 1988) leaves as much misfit along the stripes as across them. But an oriented texture has
hardly any slope along its stripes, so a misfit there shows at once as a wrong orientation. We count
it 1 / (1 - H) times, because the slopes that cause it grow with H. The misfit is smooth, so a
coarse grid is enough for that correction.
"""

from typing import Any

import numpy as np
from scipy import fft

from .._core.band_sum import add_bands
from .._core.bands import Paths, choose_bands
from .._core.fbm import Noise
from .._core.field import Cone, Hurst
from .._core.turning_bands import band_weights, hurst_by_band
from .._utils import maps, parallel
from .._utils.checks import Array, Shape
from .layers import CubicInterpolation, layer_paths

_PRECISION: Any = np.float32  # The increments' noise has no more, and the sum is twice as fast.
_MOST_WEIGHT = (
    12  # a cap on H / (1 - H), beyond which more variance is lost than orientation gained
)
_COARSE_CELLS = 64  # along the longer side
_VALUES_PER_TASK = 2**21


def gradient(shape: Shape, hurst: Hurst, cone: Cone, epsilon: float, noise: Noise) -> Array:
    """Return an array (count, rows, columns)."""
    dy, dx = _increments(shape, hurst, cone, epsilon, noise)
    smoothest = hurst.values
    if hurst.by_angle:  # The smoothest direction in the cone has the largest slopes.
        smoothest = np.atleast_2d(hurst_by_band(hurst, choose_bands(epsilon, cone), cone).max())
    return integrate(dy, dx, cone, smoothest)


# The increments


def _increments(
    shape: Shape, hurst: Hurst, cone: Cone, epsilon: float, noise: Noise
) -> tuple[Array, Array]:
    """Simulate the tangent fields' increments along y (axis 0) and x, as Algorithm 1 would."""
    rows, columns = shape
    r = max(shape) - 1

    # Lines 1 to 3, for the cones between the pixels.
    cones = parallel.map(lambda axis: _cone_between(cone, axis), (0, 1))
    bands = choose_bands(epsilon, *cones)

    # Lines 4 to 11, on the increments of the paths.
    dy = np.zeros((noise.count, rows - 1, columns), _PRECISION)
    dx = np.zeros((noise.count, rows, columns - 1), _PRECISION)
    for layer, paths in layer_paths(shape, hurst, cone, bands, r, noise):
        omega = band_weights(paths, r)
        for axis, total in enumerate((dy, dx)):
            gain = None if layer.gain is None else _halfway(layer.gain, axis)
            with parallel.step(layer.fraction / 2):
                add_bands(total, _path_increments(paths, axis), omega, cones[axis], gain)
    return dy, dx


def _path_increments(paths: Paths, axis: int) -> Paths:
    """Replace each value of B by its change from one pixel to the next along `axis`."""
    values = paths.values
    increments = np.empty_like(values, _PRECISION)
    steps = paths.bands.q if axis else paths.bands.p
    starts = paths.start + np.maximum(0, -steps)
    stops = paths.stop - np.maximum(0, steps)
    layouts = np.column_stack([steps, starts, stops]).tolist()

    def fill(block: slice) -> None:
        for step, start, stop in layouts[block]:
            later = values[:, start + step : stop + step]
            np.subtract(later, values[:, start:stop], out=increments[:, start:stop])

    bands_per_task = 1 + len(steps) * _VALUES_PER_TASK // values.size
    parallel.map(fill, parallel.slices(len(steps), bands_per_task))
    return paths._replace(values=increments)


def _cone_between(cone: Cone, axis: int) -> Cone:
    return Cone(cone.window, _halfway(cone.angle, axis, angles=True), _halfway(cone.width, axis))


def _halfway(values: Array, axis: int, angles: bool = False) -> Array:
    """Evaluate a map from `maps.on_grid` between each pixel and the next along `axis`."""
    if values.shape[axis] == 1:
        return values
    step = np.diff(values, axis=axis)
    return (values[:, :-1] if axis else values[:-1]) + (maps.wrap_up(step) if angles else step) / 2


# From increments to an image


def integrate(dy: Array, dx: Array, cone: Cone, hurst: Array) -> Array:
    """Return the images (count, rows, columns), 0 at the origin, that fit dy and dx best.

    The fit is linear, so the result is Gaussian. The differences of an image give that image back.
    """
    image = _least_squares(dy, dx)
    with fft.set_workers(1):  # The coarse grid is too small for threads to pay.
        image += _correction(image, dy, dx, cone, hurst)
    image -= image[:, :1, :1].copy()
    return image


def _least_squares(dy: Array, dx: Array) -> Array:
    """Solve Poisson's equation with Neumann's boundary condition, by a cosine transform."""
    count, rows, _ = dx.shape
    columns = dy.shape[2]
    source = np.zeros((count, rows, columns))
    source[:, 1:] += dy
    source[:, :-1] -= dy
    source[:, :, 1:] += dx
    source[:, :, :-1] -= dx
    along_axes = (4 * np.sin(np.pi / 2 * np.arange(n) / n) ** 2 for n in (rows, columns))
    eigenvalues = np.add.outer(*along_axes)
    eigenvalues[0, 0] = np.inf
    spectrum = fft.dctn(source, axes=(1, 2), overwrite_x=True)
    spectrum /= eigenvalues
    return fft.idctn(spectrum, axes=(1, 2), overwrite_x=True)


def _correction(image: Array, dy: Array, dx: Array, cone: Cone, hurst: Array) -> Array:
    """Return the smooth surface that moves the image's misfit from along the stripes to across."""
    count, rows, columns = image.shape
    size = -(-(max(rows, columns) - 1) // _COARSE_CELLS)  # of a cell, in pixels, rounded up
    j = np.arange(0, rows - 1, size)
    i = np.arange(0, columns - 1, size)
    heights = np.diff(j, append=rows - 1)
    widths = np.diff(i, append=columns - 1)

    # Measure the misfit in each cell, as a rise over the cell's size.
    rise_y = np.add.reduceat(dy, j, axis=1) - (image[:, j + heights] - image[:, j])
    rise_x = np.add.reduceat(dx, i, axis=2) - (image[:, :, i + widths] - image[:, :, i])
    scale = size / np.outer(heights, widths)
    misfit_y = np.add.reduceat(_to_middles(rise_y, 2), i, axis=2) * scale
    misfit_x = np.add.reduceat(_to_middles(rise_x, 1), j, axis=1) * scale

    def at_cells(values: Array) -> Array:
        return maps.crop(values, j + heights // 2, i + widths // 2)

    ty, tx = _stripe_direction(cone.apply(at_cells))
    hurst = at_cells(hurst)
    extra = np.minimum(hurst / (1 - hurst), _MOST_WEIGHT)  # the added weight along the stripes

    # Richardson's iteration on the plain solver. With this damping, each step leaves
    # extra / (2 + extra) of the error, and this many steps leave under 2% of it.
    damping = 2 / (2 + extra.max())
    surface = np.zeros((count, len(j) + 1, len(i) + 1))
    for _ in range(4 + int(2 * extra.max())):
        along = ty * (misfit_y - _to_middles(np.diff(surface, axis=1), 2))
        along += tx * (misfit_x - _to_middles(np.diff(surface, axis=2), 1))
        target = _least_squares(_to_sides(extra * ty * along, 2), _to_sides(extra * tx * along, 1))
        surface += (target - surface) * damping

    across_columns = CubicInterpolation(np.arange(columns) / size, len(i) + 1)
    across_rows = CubicInterpolation(np.arange(rows) / size, len(j) + 1)
    return across_rows.interpolate(np.ascontiguousarray(across_columns.interpolate(surface.mT).mT))


def _stripe_direction(cone: Cone) -> tuple[Array, Array]:
    """Return the vector (y, x) along the stripes. It shrinks to 0 as the cone becomes isotropic."""
    # The cells are 2 degrees wide. Their number is odd, so that one is centred on the cone.
    edges = np.linspace(-np.pi / 2, np.pi / 2, 91 + 1)
    middles = (edges[1:] + edges[:-1]) / 2
    powers = cone._replace(angle=np.zeros((1, 1))).powers(edges[:-1], edges[1:])
    resultant = (powers * np.exp(2j * middles)[:, None, None]).sum(axis=0) / powers.sum(axis=0)
    angle = cone.angle + np.angle(resultant) / 2
    return np.abs(resultant) * np.cos(angle), -np.abs(resultant) * np.sin(angle)


def _to_middles(values: Array, axis: int) -> Array:
    """Average the two sides of each cell."""
    values = values.swapaxes(0, axis)
    return ((values[1:] + values[:-1]) / 2).swapaxes(0, axis)


def _to_sides(values: Array, axis: int) -> Array:
    """Apply the transpose of `_to_middles`."""
    zero = np.zeros_like(values.take([0], axis))
    return _to_middles(np.concatenate([zero, values, zero], axis), axis)
