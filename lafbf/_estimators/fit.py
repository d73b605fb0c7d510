"""The fit of a field's parameters.

We match the mean square second differences of an image to those of the exact variogram v:

    E (X(x + h) - 2 X(x) + X(x - h))^2 = amplitude^2 (8 v(h) - 2 v(2 h)) + 6 noise^2

That holds between pixels as it stands, so the grid's aliasing is no bias.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .._core.covariance import variogram
from .._core.field import Field
from .._utils import maps
from .._utils.checks import Array
from .._utils.parallel import slices
from . import filters
from .image import FLAT, KnownPixels

_DIRECTIONS = ((1, 0), (2, 1), (1, 1), (1, 2), (0, 1), (-1, 2), (-1, 1), (-2, 1))
_MULTIPLES = (1, 2, 4)
LONGEST_STENCIL = 17  # pixels, of the longest second difference

_SECTORS = 16  # of the angle between a lag and the local orientation, from 0 to pi/2
_FEWEST = 32  # differences, for a mean that is worth matching
_HURST = (0.01, 0.99)
_WIDTH = (0.01, np.pi / 2)
# On an isotropic image, a cone seldom lowers the squared misfit by more than the first of these
# over the number of pixels, plus the second over sigma^2. They come from realisations with H up to
# 0.9.
_CHANCE = 30
_LOCAL_CHANCE = 0.15


class Fit(NamedTuple):
    """The result of `fit`, as a named tuple.

    The image resembles ``amplitude * simulate(field, image.shape)``, plus white noise.

    Attributes
    ----------
    field : Field
        The fitted field.
    amplitude : float
        The factor between the image's units and the model's.
    noise : float
        The standard deviation of the white noise, in the image's units.
    misfit : float
        The root mean square of log(measured / fitted) over the lags, where shorter lags weigh
        more, as ``1 / |lag|``.
    """

    field: Field
    amplitude: float
    noise: float
    misfit: float


class _Moments(NamedTuple):
    lag: Array  # dx + i dy, in pixels
    square: Array
    number: Array


def fit_field(
    image: KnownPixels, angle: Array | None, sigma: float | None, window: str, step: int
) -> Fit:
    """Fit the parameters. `angle` is a map measured over `sigma`, or None to fit one angle."""
    # A cone always fits a little better by chance, the more so if its angles came from the image.
    chance = step**2 * _CHANCE / image.known.sum()
    best, isotropic = _cone_and_isotropic(image, angle, window, step)
    local_chance = step**2 * _LOCAL_CHANCE / sigma**2 if sigma else 0
    directed = isotropic.misfit**2 - best.misfit**2 >= chance + local_chance
    if angle is not None and not directed:
        # In a rough texture the local angles are noisy, but one angle may still stand out.
        straight, plain = _cone_and_isotropic(image, None, window, step)
        directed = plain.misfit**2 - straight.misfit**2 >= chance
    if not directed:
        best = isotropic
    elif angle is not None:
        # The window sees nothing in the middle of a large hole, so `Field` extends the map there.
        orientation = np.ma.array(angle, mask=~image.known)
        best = best._replace(field=replace(best.field, orientation=orientation))

    r = max(image.values.shape) - 1  # The fit's unit of length is `step` pixels.
    amplitude = best.amplitude * (r / step) ** best.field.hurst
    return Fit(best.field, amplitude * image.unit, best.noise * image.unit, best.misfit)


def _cone_and_isotropic(
    image: KnownPixels, angle: Array | None, window: str, step: int
) -> tuple[Fit, Fit]:
    """Return the best fit of a cone, and that of the isotropic field."""
    moments = _measure(image, angle, step)
    free_angle = angle is None
    first = _roughest_direction(moments) if free_angle else 0.0
    # We start from a narrow and from a wide cone, since the misfit may have two minima.
    fits = [_match(moments, Field(0.5, first, width, window), free_angle) for width in (0.2, 0.8)]
    if max(each.field.half_width for each in fits) > 1.5:  # No Gaussian window is isotropic.
        fits.append(_match(moments, Field(0.5, first, 1.5, "indicator"), free_angle))
    return min(fits, key=lambda each: each.misfit), _match(moments, Field.isotropic(0.5), False)


def _measure(image: KnownPixels, angle: Array | None, step: int) -> _Moments:
    """Average the squared second differences, at lags counted in `step`s.

    Given a local orientation, each lag is measured from that orientation.
    """
    sums: dict[complex, Any] = {}  # number, squares and lags, by sector
    for dx, dy in _lags(image, step):
        lag = complex(dx, dy)
        squares, usable = filters.second_differences(image, step * dx, step * dy)
        if angle is None:
            sums[lag] = np.array([[usable.sum()], [squares.sum()], [usable.sum() * np.angle(lag)]])
        else:
            for rows in slices(len(angle), 1 + 2**16 // angle.shape[1]):
                rotation = np.abs(maps.wrap(np.angle(lag) - angle[rows][usable[rows]]))
                sector = np.minimum(rotation * (2 * _SECTORS / np.pi), _SECTORS - 1).astype(int)
                terms = None, squares[rows][usable[rows]], rotation
                each = [np.bincount(sector, values, _SECTORS) for values in terms]
                sums[abs(lag)] = sums.get(abs(lag), 0) + np.array(each)
    length = np.concatenate([np.full(total.shape[1], abs(lag)) for lag, total in sums.items()])
    number, squares, rotation = np.hstack(list(sums.values()))

    kept = number >= _FEWEST
    # Five parameters need a dozen means, and H needs lags of several lengths.
    if kept.sum() < 12 or length[kept].max() < 4:
        raise ValueError("image has too few unmasked pixels to fit: unmask more, or lower scale")
    length = length[kept]
    number = number[kept]
    squares = squares[kept]
    rotation = rotation[kept]
    if (squares / number).max() <= 1e3 * FLAT:
        raise ValueError("image is flat or planar, so it has no texture to fit")
    squares = np.maximum(squares / number, 1e-12 * (squares / number).max())
    return _Moments(length * np.exp(1j * rotation / number), squares, number)


def _lags(image: KnownPixels, step: int) -> list[tuple[int, int]]:
    """Choose the lags, leaving out up to half of them where most pixels are equal.

    Rounding to grey levels acts as white noise, except at such a lag.
    """
    lags = [(k * dx, k * dy) for k in _MULTIPLES for dx, dy in _DIRECTIONS]
    values = np.where(image.known, image.values, np.nan)
    equal = [np.sum(values == np.roll(values, (step * dy, step * dx), (0, 1))) for dx, dy in lags]
    # Where over 70% of the pairs are equal, the rounding errors are far from independent.
    most = max(0.7 * image.known.sum(), np.median(equal))
    return [lag for lag, number in zip(lags, equal, strict=True) if number <= most]


def _roughest_direction(moments: _Moments) -> float:
    logs = np.log(moments.square)
    return float(np.angle((logs - logs.mean()) @ np.exp(2j * np.angle(moments.lag))) / 2)


def _match(moments: _Moments, start: Field, free_angle: bool) -> Fit:
    """Fit the logarithms by least squares. Long lags weigh less, as they are less precise."""
    from scipy.optimize import least_squares

    lag = moments.lag
    typical = np.median(moments.square)
    weight = np.sqrt(moments.number / moments.number.mean())
    isotropic = start.half_width > 1.57

    def unpack(parameters: Array) -> tuple[Field, Array, float]:
        hurst, log_width, rotation, log_power, noise_power = parameters
        width = np.pi / 2 if isotropic else min(np.exp(log_width), np.pi / 2)
        field = Field(
            hurst, float(maps.wrap(start.orientation + free_angle * rotation)), width, start.window
        )
        clean = (8 - 2 * 4**hurst) * variogram(field, lag.real, lag.imag)
        power = typical * np.exp(log_power) / clean.mean()
        return field, power * clean + typical * noise_power, power

    def log_ratios(parameters: Array) -> Array:
        return weight * np.log(moments.square / unpack(parameters)[1])

    lowest = moments.square.min() / typical
    found = least_squares(
        lambda parameters: log_ratios(parameters) / np.sqrt(np.abs(lag)),
        [start.hurst, np.log(start.half_width), 0, 0, lowest / 4],
        bounds=np.transpose([_HURST, np.log(_WIDTH), (-4, 4), (-30, 30), (0, 4)]),
        x_scale=[0.1, 0.3, 0.1, 0.3, lowest / 4],
        max_nfev=100,  # reached only by images that are nothing like the model
    ).x
    field, _, power = unpack(found)
    misfit = np.sqrt(np.average(log_ratios(found) ** 2, weights=1 / np.abs(lag)))
    return Fit(field, float(np.sqrt(power)), float(np.sqrt(typical * found[4] / 6)), float(misfit))
