"""An image of a field as an instrument would take it, with a given pixel size and blur."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import special

from .._core.field import Field
from .._simulation.job import epsilon_for
from .._simulation.simulate import simulate
from .._utils import maps
from .._utils.checks import Array, Shape

_FINEST = 4  # points of the scene along a pixel's shorter side
# We ignore a blur b that removes under this fraction, about (2b)^2H, of the variogram at one pixel.
_NEGLIGIBLE = 0.02
_REACH = 4  # standard deviations of the blur


def simulate_twin(
    field: Field, side: int, shape: Shape, aspect: float, blur: float, rng: np.random.Generator
) -> Array:
    """Simulate a field whose unit of length is `side` pixel widths.

    A finer grid stands for the scene, and each pixel is a Gaussian mean of it around its centre.
    """
    hurst = field.hurst
    is_sharp = (2 * blur) ** (2 * hurst) < _NEGLIGIBLE
    if is_sharp and aspect == 1:
        return _scene(field, shape, side, rng)

    fine = math.ceil(_FINEST / max(1, 2 * blur) / min(1, aspect))
    sigma = 0 if is_sharp else _on_a_grid(fine * blur, hurst)
    margin = math.ceil(_REACH * sigma)
    rows = margin + fine * aspect * np.arange(shape[0])
    columns = margin + fine * np.arange(shape[1], dtype=float)
    height, width = (math.ceil(centres[-1]) + margin + 1 for centres in (rows, columns))
    scene = _scene(field, (height, width), fine * side, rng)
    return _lens(rows, height, sigma) @ scene @ _lens(columns, width, sigma).T


def _scene(field: Field, shape: Shape, side: int, rng: np.random.Generator) -> Array:
    """Simulate on a grid of any shape, where the field's unit of length is `side` points."""
    zoom = (max(shape) - 1) / side  # the unit of `simulate`, in the field's
    if field.correlation_length:
        field = replace(field, correlation_length=min(field.correlation_length / zoom, 10))
    narrowest, _ = maps.range_on_grid("half_width", field.half_width, shape)
    scene = simulate(field, shape, method="flow", rng=rng, epsilon=epsilon_for(narrowest))
    return zoom**field.hurst * scene


def _on_a_grid(sigma: float, hurst: float) -> float:
    """Return the width of the discrete Gaussian that lowers the variogram as a true blur does.

    A narrow blur hardly reaches the next point, and yet it removes much of a rough field's
    variogram: the mean of |h|^2H over the lags h between two points of its kernel.
    """
    from scipy.optimize import brentq

    if sigma > 2:
        return sigma
    points = np.arange(-12, 13)
    lags = np.arange(-24, 25)
    powers = np.hypot(lags, lags[:, None]) ** (2 * hurst)

    def excess(trial: float) -> float:
        weights = special.softmax(-((points / trial) ** 2) / 2)
        pairs = np.convolve(weights, weights)
        return pairs @ powers @ pairs - special.gamma(1 + hurst) * (2 * sigma) ** (2 * hurst)

    return brentq(excess, 0.01, 3)


def _lens(centres: Array, points: int, sigma: float) -> Any:
    """Return a sparse matrix of Gaussian means. With no blur, it takes the nearest point."""
    from scipy import sparse

    reach = math.ceil(_REACH * sigma)
    near = np.rint(centres).astype(int)[:, None] + np.arange(-reach, reach + 1)
    weights = special.softmax(-(((near - centres[:, None]) / (sigma or 1)) ** 2) / 2, axis=1)
    pixel = np.broadcast_to(np.arange(len(centres))[:, None], near.shape)
    places = pixel.ravel(), near.clip(0, points - 1).ravel()
    return sparse.csr_array((weights.ravel(), places), (len(centres), points))
