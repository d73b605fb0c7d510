"""The least squares that match the second differences of an `ImageModel` to an image's `moments`.

    E (X(x + h) - 2 X(x) + X(x - h))^2 = amplitude^2 (8 v(h) - 2 v(2 h)) + 6 noise^2

Here v is the semi-variogram. This is exact at the pixels, so aliasing causes no bias. Values are in
the image's `unit`.
"""

import functools
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._core.field import Field
from .._simulation.image_model import ImageModel
from .._utils import maps
from .._utils.checks import Array
from . import results
from .moments import MULTIPLES, Moments
from .results import Parameter

_HURST = (0.01, 0.99)
_LOG_WIDTH = (np.log(0.01), np.log(np.pi / 2))
# These four are in steps of `scale` pixels.
_WIDEST_BLUR = 6  # A wider blur leaves next to nothing at our lags.
_FIRST_BLUR = 0.4
_SHORTEST_LENGTH = 0.5  # With a shorter one, the field is white noise at our lags.
_FIRST_LENGTH = 10


class Terms(NamedTuple):
    """The parts of the model that the user chose."""

    window: str
    blur: float  # in pixels, unless it is to be fitted
    fitted: frozenset[str]  # It may hold "blur" and "length".


class Match(NamedTuple):
    """A solution of the least squares."""

    model: ImageModel
    misfit: float
    residual_weights: Array  # The residuals are these times log(measured / expected).
    free: dict[str, results.Free]  # in the forms that `match` describes


def best_cone(moments: Moments, free_angle: bool, terms: Terms) -> Match:
    """Return the best fit of a cone."""
    first = moments.roughest_direction() if free_angle else 0.0
    free = {"half_width", "orientation"} if free_angle else {"half_width"}
    # We start from a narrow and from a wide cone, since the misfit may have two minima.
    starts = [Field(0.5, first, width, terms.window) for width in (0.2, 0.8)]
    cones = [match(moments, start, free, terms) for start in starts]
    if max(each.model.field.half_width for each in cones) > 1.5:
        # A Gaussian window is never exactly isotropic, so we try the indicator too.
        cones.append(match(moments, Field(0.5, first, 1.5, "indicator"), free, terms))
    return min(cones, key=lambda each: each.misfit)


def isotropic(moments: Moments, terms: Terms) -> Match:
    return match(moments, Field.isotropic(0.5), set(), terms)


def match(moments: Moments, start: Field, free: set[str], terms: Terms) -> Match:
    """Fit the logarithms by least squares. Long lags weigh less, as they are less precise.

    `free` names the parameters of the cone that may move from those of `start`. Each parameter has
    a form on which the logarithms depend smoothly, and which the table below names.
    """
    step = moments.step
    square = moments.square
    typical = np.median(square)
    # The weights fall faster at the long lags that only the fit of a length uses.
    variance = np.abs(moments.lag) * np.maximum(1, moments.multiple / MULTIPLES[-1])
    weights = np.sqrt(moments.number / moments.number.mean() / variance)

    lowest = square.min() / typical
    inverse_square = (step * _FIRST_LENGTH) ** -2.0
    table = {
        "hurst": Parameter(start.hurst, *_HURST, 0.1),
        "power": Parameter(0, -30, 30, 0.3),  # as its logarithm
        "noise": Parameter(lowest / 4, 0, 4, lowest / 4),  # as what it adds to each mean square
    }
    optional = {
        "half_width": Parameter(np.log(start.half_width), *_LOG_WIDTH, 0.3),  # as its logarithm
        "orientation": Parameter(0, -4, 4, 0.1),  # from that of the start
        "blur": Parameter(step * _FIRST_BLUR, 0, step * _WIDEST_BLUR, step * 0.2),
        "length": Parameter(  # as 1 / length^2, which is 0 in the paper's model
            inverse_square, 1e-18, (step * _SHORTEST_LENGTH) ** -2.0, inverse_square
        ),
    }
    table |= {name: each for name, each in optional.items() if name in free | terms.fitted}

    def shape_of(values: dict[str, float]) -> ImageModel:
        """Return the model with an amplitude of 1, and no noise."""
        width = np.exp(values["half_width"]) if "half_width" in values else start.half_width
        orientation = float(maps.wrap(start.orientation + values.get("orientation", 0)))
        field = Field(values["hurst"], orientation, min(width, np.pi / 2), start.window)
        length = values["length"] ** -0.5 if "length" in values else np.inf
        return ImageModel(field, length=length, blur=values.get("blur", terms.blur))

    @functools.lru_cache(8)
    def squares_of(shape: ImageModel) -> Array:
        return shape.second_differences(step * moments.lag)

    def residuals(values: dict[str, float]) -> Array:
        clean = squares_of(shape_of(values))
        expected = np.exp(values["power"]) * clean / clean.mean() + values["noise"]
        return weights * np.log(square / typical / expected)

    unbounded = "hurst", "power", "half_width", "orientation"
    values, left, found = results.least_squares(residuals, table, unbounded)
    shape = shape_of(values)
    amplitude = np.sqrt(typical * np.exp(values["power"]) / squares_of(shape).mean())
    noise = np.sqrt(typical * values["noise"] / 6)
    norm = np.sqrt(np.sum(1 / variance))
    return Match(
        replace(shape, amplitude=float(amplitude), noise=float(noise)),
        misfit=float(np.linalg.norm(left) / norm),
        residual_weights=weights / norm,
        # The noise, the blur and 1 / length^2 cannot be negative, but no upper bound is a real one.
        free={name: results.Free(each.column / norm, each.fall) for name, each in found.items()},
    )


def uncertainty(match: Match, moments: Moments, across: float) -> tuple[dict[str, float], float]:
    """Return the standard errors, in the forms of `match`, and the misfit expected by chance.

    Each group of cells moves the residuals. The part of that which the parameters can follow gives
    their errors, and the rest gives the misfit.
    """
    moves = match.residual_weights[:, None] * moments.shares()
    by_grouping = [results.scatter(match.free, each) for each in moments.groups(moves, across)]
    errors = {name: max(each[name] for each in by_grouping) for name in match.free}

    columns = np.transpose([each.column for each in match.free.values()])
    columns /= np.linalg.norm(columns, axis=0) + 1e-100
    left = moves - columns @ np.linalg.pinv(columns, 1e-6) @ moves
    return errors, float(np.linalg.norm(moments.standard_errors(left, across)))
