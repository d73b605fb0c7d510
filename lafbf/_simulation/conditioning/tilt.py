"""The plane of a tilted image, which ordinary kriging would lose beyond the known pixels.

If the image slopes by more than the field would by chance, we remove that slope, and add it back
at the end. We remove each simulation's own slope by the same estimator, so the result also has the
uncertainty of the plane. This is universal kriging, with a slightly less precise slope.
"""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import special

from ..._core.field import Field, Hurst, varying
from ..._utils.checks import Array, Index
from ..image_model import ImageModel
from .solver import Data

_PIXELS = 100  # known ones, chosen at random. A slope shows at long lags, so more would add little.
_FEWEST = 12
_LEVEL = 1e-3  # of the test for a tilt


class Tilt:
    """An estimator of the slope, by generalised least squares on a sample of the known pixels."""

    def __init__(self, pixels: tuple[Index, Index], weights: Array) -> None:
        self._pixels = pixels
        self._weights = weights

    def plane(self, image: Array) -> Array:
        """Return the image's plane, which is 0 at the origin."""
        slope_y, slope_x = self._weights @ image[self._pixels]
        j, i = np.ogrid[: image.shape[0], : image.shape[1]]
        return slope_y * j + slope_x * i


def remove_tilt(model: ImageModel, data: Data, simulations: Array) -> Any:
    """If the image is tilted, take its plane from it and their own from the simulations.

    Return the image's plane, or 0.
    """
    tilt = find_tilt(model, *data)
    if tilt is None:
        return 0.0
    plane = tilt.plane(data.values)
    data.values[:] -= plane
    for simulation in simulations:
        simulation -= tilt.plane(simulation)
    return plane


def find_tilt(model: ImageModel, image: Array, known: Any, noise: Array) -> Tilt | None:
    """Return the estimator of the slope, or None if chance explains the image's own."""
    candidates = np.flatnonzero(known)
    if len(candidates) < _FEWEST:
        return None
    chosen = np.random.default_rng(0).choice(candidates, min(_PIXELS, len(candidates)), False)
    j = chosen // known.shape[1]
    i = chosen % known.shape[1]
    pixels = j, i

    # We whiten the increments from the first pixel to the others.
    v = _stand_in(model, known.shape).variogram(i[:, None] - i, j[:, None] - j)
    differences = np.column_stack([-np.ones(len(j) - 1), np.eye(len(j) - 1)])
    covariance = differences @ (np.diag(noise[pixels] ** 2) - v) @ differences.T
    variances, directions = np.linalg.eigh(covariance)
    variances = np.maximum(variances, 1e-10 * variances.max())  # against rounding
    whitening = (directions / np.sqrt(variances)).T @ differences

    # Fisher's test compares what a plane explains with what it leaves, so units do not matter.
    planes = whitening @ np.column_stack([j, i])
    weights = np.linalg.pinv(planes, 1e-8) @ whitening
    values = image[pixels] - image[pixels][0]
    values /= np.abs(values).max() or 1  # so that their squares cannot overflow
    explained = planes @ weights @ values
    left = np.sum((whitening @ values - explained) ** 2)
    freedom = len(j) - 3
    threshold = special.fdtri(2, freedom, 1 - _LEVEL) * left / freedom
    return Tilt(pixels, weights) if np.sum(explained**2) / 2 > threshold else None


def _stand_in(model: ImageModel, shape: Any) -> ImageModel:
    """Return a model with a variogram. A map has none, so we take an isotropic field for it."""
    if not varying(model.field):
        return model
    return replace(model, field=Field.isotropic(Hurst.of(model.field, shape).values.mean()))
