"""A texture that repeats without a seam.

We draw the gradient method's increments on a larger grid, fade the overhang into the start, and
integrate on a torus. The fade's weights are a cosine and a sine, which keeps the variance.
"""

from typing import Any

import numpy as np
from scipy import fft

from .. import _checks
from .._checks import Array, Shape
from .._methods.band_motions import Noise
from .._model import maps
from .._model.cone import Cone
from .._team import Team
from . import gradient, integration
from .hurst_map import Hurst

LARGER = 1.25


def draw(shape: Shape, hurst: Hurst, cone: Cone, epsilon: float, noise: Noise, team: Team) -> Array:
    """An array (draws, rows, columns), whose last row and column lead back to the first."""
    rows, columns = (np.arange(int(LARGER * side) + 2) % side for side in shape)

    def repeated(values: Any) -> Any:
        return maps.crop(values, rows, columns) if isinstance(values, np.ndarray) else values

    larger, r = (len(rows), len(columns)), max(shape) - 1
    dy, dx = gradient.increments(
        larger, r, repeated(hurst), cone.apply(repeated), epsilon, noise, team
    )
    dy, dx = (_fold(_fold(d, shape[0]).mT, shape[1]).mT for d in (dy[:, :, :-1], dx[:, :-1]))
    image = _integrate(dy, dx, cone, gradient.smoothest(hurst, cone, epsilon), team.size)
    return image - image[:, :1, :1]


def warn_of_seams(hurst: Hurst, cone: Cone) -> None:
    """A map repeats if it steps across the seam about as it does beside it."""
    for name, values in (("hurst", hurst), ("orientation", cone.angle), ("half_width", cone.width)):
        for axis, sides in enumerate(("top and bottom", "left and right")):
            if isinstance(values, np.ndarray):
                steps = np.diff(values.take([-2, -1, 0, 1], axis, mode="wrap"), axis=axis)
                steps = maps.wrap(steps) if name == "orientation" else steps
                before, across, after = np.abs(steps).mean(axis=1 - axis)
                if across > before + after + 0.02:
                    _checks.warn(f"the {name} map differs between its {sides}: a seam will show")
                    break


def _fold(values: Array, period: int) -> Array:
    """Fade from the rows past `period` into the first rows."""
    overhang = values[:, period:]
    number = overhang.shape[1]
    turn = np.pi / 2 * (np.arange(number)[:, None] + 0.5) / number
    folded = values[:, :period].astype(float)
    folded[:, :number] = np.cos(turn) * overhang + np.sin(turn) * folded[:, :number]
    return folded


def _integrate(dy: Array, dx: Array, cone: Cone, hurst: Array, workers: int) -> Array:
    """As `integration.integrate`, on a torus. The fade's misfit is not smooth: no coarse grid."""
    (ty, tx), extra = integration.stripes(cone), integration.strictness(hurst)
    image = _least_squares(dy, dx, workers)
    steps, damping = integration.richardson(extra)
    for _ in range(steps):
        misfit_y, misfit_x = dy - _step(image, 1), dx - _step(image, 2)
        along = extra * (ty * _mean(misfit_y, 2, -1) + tx * _mean(misfit_x, 1, -1))
        misfit_y += _mean(ty * along, 2, 1)
        misfit_x += _mean(tx * along, 1, 1)
        image += _least_squares(misfit_y, misfit_x, workers) * damping
    return image


def _least_squares(dy: Array, dx: Array, workers: int) -> Array:
    """Poisson's equation on a torus, which the FFT diagonalises."""
    shape = dy.shape[1:]
    frequencies = fft.fftfreq(shape[0]), fft.rfftfreq(shape[1])
    eigenvalues = np.add.outer(*(4 * np.sin(np.pi * f) ** 2 for f in frequencies))
    eigenvalues[0, 0] = np.inf
    source = np.roll(dy, 1, 1) - dy + np.roll(dx, 1, 2) - dx
    return fft.irfft2(fft.rfft2(source, workers=workers) / eigenvalues, shape, workers=workers)


def _step(values: Array, axis: int) -> Array:
    return np.roll(values, -1, axis) - values


def _mean(values: Array, axis: int, shift: int) -> Array:
    """Of each value and the next (shift -1) or the one before (1)."""
    return (values + np.roll(values, shift, axis)) / 2
