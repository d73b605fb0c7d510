"""From increments to an image: the last step of the gradient method.

Where the cone varies, the wanted increments are not those of any image, and some must be given up.
Plain least squares (Frankot and Chellappa, 1988) gives up as much across the stripes as along them.
But an oriented texture has hardly any slope along its stripes, so a misfit there shows at once as a
wrong orientation: we count it 1 / (1 - H) times, as the slopes that cause it grow with H. The
misfit is smooth, so a coarse grid is enough for that part.
"""

import numpy as np
from scipy import fft

from .._model import maps
from .._model.cone import Cone
from .._runtime.checks import Array
from .cubic import Stencil

_MOST_STRICT = 12  # a cap on H / (1 - H): more gains little orientation and loses more variance
_CELLS = 64  # of the coarse grid, along the longer side


def integrate(dy: Array, dx: Array, cone: Cone, hurst: Array, workers: int) -> Array:
    """Images (draws, rows, columns), 0 at the origin, whose differences fit dy and dx best.

    The map is linear, so the result is Gaussian. Differences of an image give that image back.
    """
    image = _least_squares(dy, dx, workers)
    image += _correction(image, dy, dx, cone, hurst)
    image -= image[:, :1, :1].copy()
    return image


def _least_squares(dy: Array, dx: Array, workers: int = 1) -> Array:
    """Poisson's equation with Neumann's boundary condition, which cosines diagonalise."""
    draws, rows, columns = len(dx), dx.shape[1], dy.shape[2]
    source = np.zeros((draws, rows, columns))
    source[:, 1:] += dy
    source[:, :-1] -= dy
    source[:, :, 1:] += dx
    source[:, :, :-1] -= dx
    eigenvalues = np.add.outer(
        *(4 * np.sin(np.pi / 2 * np.arange(n) / n) ** 2 for n in (rows, columns))
    )
    eigenvalues[0, 0] = np.inf
    spectrum = fft.dctn(source, axes=(1, 2), overwrite_x=True, workers=workers)
    spectrum /= eigenvalues
    return fft.idctn(spectrum, axes=(1, 2), overwrite_x=True, workers=workers)


def _correction(image: Array, dy: Array, dx: Array, cone: Cone, hurst: Array) -> Array:
    """The smooth surface to add to `image`, to move its misfit from along the stripes to across."""
    rows, columns = image.shape[1:]
    size = -(-(max(rows, columns) - 1) // _CELLS)  # of a cell, in pixels
    j, i = np.arange(0, rows - 1, size), np.arange(0, columns - 1, size)
    heights, widths = np.diff(j, append=rows - 1), np.diff(i, append=columns - 1)

    # The misfit in each cell, as a rise over the cell's size.
    rise_y = np.add.reduceat(dy, j, axis=1) - (image[:, j + heights] - image[:, j])
    rise_x = np.add.reduceat(dx, i, axis=2) - (image[:, :, i + widths] - image[:, :, i])
    scale = size / np.outer(heights, widths)
    misfit_y = np.add.reduceat(_middle(rise_y, 2), i, axis=2) * scale
    misfit_x = np.add.reduceat(_middle(rise_x, 1), j, axis=1) * scale

    def at_cells(values: Array) -> Array:
        return maps.crop(values, j + heights // 2, i + widths // 2)

    ty, tx = _stripes(cone.apply(at_cells))
    extra = _strictness(at_cells(hurst))
    steps, damping = _richardson(extra)
    surface = np.zeros((len(image), len(j) + 1, len(i) + 1))
    for _ in range(steps):
        along = ty * (misfit_y - _middle(np.diff(surface, axis=1), 2))
        along += tx * (misfit_x - _middle(np.diff(surface, axis=2), 1))
        pull = _least_squares(_spread(extra * ty * along, 2), _spread(extra * tx * along, 1))
        surface += (pull - surface) * damping

    surface = Stencil(np.arange(columns) / size, len(i) + 1).interpolate(surface.mT).mT
    return Stencil(np.arange(rows) / size, len(j) + 1).interpolate(np.ascontiguousarray(surface))


def _strictness(hurst: Array) -> Array:
    """How much more a misfit counts along the stripes than across them."""
    return np.minimum(hurst / (1 - hurst), _MOST_STRICT)


def _richardson(extra: Array) -> tuple[int, float]:
    """The number of steps and the damping of Richardson's iteration on the plain solver.

    Each step leaves extra / (2 + extra) of the error.
    """
    most = extra.max()
    return 4 + int(2 * most), 2 / (2 + most)


def _stripes(cone: Cone) -> tuple[Array, Array]:
    """The vector (y, x) along the stripes. It shrinks to 0 as the cone becomes isotropic."""
    cells = 91
    edges = np.linspace(-np.pi / 2, np.pi / 2, cells + 1)
    middles = (edges[1:] + edges[:-1]) / 2
    unturned = cone._replace(angle=np.zeros((1, 1)))
    powers = unturned.powers(edges[:-1], edges[1:])
    resultant = (powers * np.exp(2j * middles)[:, None, None]).sum(axis=0) / powers.sum(axis=0)
    angle = cone.angle + np.angle(resultant) / 2
    return np.abs(resultant) * np.cos(angle), -np.abs(resultant) * np.sin(angle)


def _middle(values: Array, axis: int) -> Array:
    """From the two sides of each cell to its middle."""
    values = values.swapaxes(0, axis)
    return ((values[1:] + values[:-1]) / 2).swapaxes(0, axis)


def _spread(values: Array, axis: int) -> Array:
    """The transpose of `_middle`."""
    zero = np.zeros_like(values.take([0], axis))
    return _middle(np.concatenate([zero, values, zero], axis), axis)
