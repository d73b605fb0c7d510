"""The second differences of an image and of its fit, across and along the stripes, at many lags."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._core.field import varying
from .._utils import maps
from .._utils.checks import Array, Index
from .fit_result import Fit
from .image import KnownPixels

_PIXELS = 2**17  # at most, at which we measure
_FITTED_AT = 512  # of those pixels, whose lags stand for all in the fitted value
_LAGS = 16


class Point(NamedTuple):
    """Two root mean square second differences, in the image's units."""

    lag: float  # in pixels
    measured: float
    fitted: float


def points(image: KnownPixels, fit: Fit, turn: float) -> Iterator[Point]:
    """Yield points out to a quarter of the image, in the direction `turn` from the orientation.

    Each pixel takes the whole lag that is nearest to its own direction, and so does the fit.
    """
    if set(varying(fit.field)) - {"orientation"}:
        raise ValueError("fit must have one H and one half-width, as estimate.fit gives")
    shape = image.values.shape
    pixels = np.flatnonzero(image.known)
    pixels = np.random.default_rng(0).choice(pixels, min(_PIXELS, len(pixels)), replace=False)
    j, i = np.divmod(pixels, shape[1])
    angle = np.broadcast_to(maps.on_grid("orientation", fit.field.orientation, shape), shape)[j, i]
    model = fit._model(shape)
    aspect = model.aspect
    straight = replace(model.field, orientation=0.0)
    # In the image's `unit`, no square can overflow.
    scaled = {name: getattr(model, name) / image.unit for name in ("amplitude", "noise")}
    model = replace(model, field=straight, **scaled)

    def value_at(j: Index, i: Index) -> Array:
        """Return NaN outside the image, and where it is unknown."""
        inside = np.clip(j, 0, shape[0] - 1), np.clip(i, 0, shape[1] - 1)
        is_known = image.known[inside] & (inside[0] == j) & (inside[1] == i)
        return np.where(is_known, image.values[inside], np.nan)

    longest = min(aspect * shape[0], shape[1]) / 4
    for size in np.unique(np.geomspace(max(1, aspect), longest, _LAGS).round()):
        dj = np.rint(size * np.sin(angle + turn) / aspect).astype(int)
        di = np.rint(size * np.cos(angle + turn)).astype(int)
        lag = di + 1j * aspect * dj
        second = value_at(j + dj, i + di) - 2 * image.values[j, i] + value_at(j - dj, i - di)
        if not (usable := ~np.isnan(second)).any():
            continue
        from_orientation = (lag * np.exp(-1j * angle))[usable][:_FITTED_AT]
        fitted = image.unit * np.sqrt(model.second_differences(from_orientation).mean())
        measured = image.unit * np.sqrt(np.mean(second[usable] ** 2))
        yield Point(np.abs(lag).mean(), measured, fitted)
