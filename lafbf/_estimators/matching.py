"""The least squares that match the second differences of the `model` to an image's `moments`.

    E (X(x + h) - 2 X(x) + X(x - h))^2 = amplitude^2 (8 v(h) - 2 v(2 h)) + 6 noise^2

Here v is the semi-variogram. This is exact at the pixels, so aliasing causes no bias. Lengths are
in steps of `scale` pixels, and values are in the image's `unit`.
"""

import functools
from typing import NamedTuple

import numpy as np

from .._core.field import Field
from .._utils import maps
from .._utils.checks import Array
from . import model, results
from .moments import MULTIPLES, Moments

_HURST = (0.01, 0.99)
_WIDTH = (0.01, np.pi / 2)
_BLUR = (0, 6)  # A wider blur leaves next to nothing at our lags.
_FIRST_BLUR = 0.4
_SHORTEST_LENGTH = 0.5  # With a shorter one, the field is white noise at our lags.
_FIRST_LENGTH = 10


class Terms(NamedTuple):
    """The parts of the model that the user chose. None stands for a value to be fitted."""

    window: str
    blur: float | None
    length: float | None  # It is infinite in the paper's model.


class Match(NamedTuple):
    """A solution of the least squares."""

    field: Field  # without its length
    power: float  # the factor on the field's mean squares
    noise_power: float  # what the noise adds to each of them, which is 6 times its variance
    blur: float
    length: float
    misfit: float
    residual_weights: Array  # The residuals are these times log(measured / expected).
    free: dict[str, results.Free]

    def expected(self, lag: Array) -> Array:
        """Return the fitted mean square at any lags."""
        clean = model.second_differences(self.field, lag, self.blur, self.length)
        return self.power * clean + self.noise_power


def best_cone(moments: Moments, free_angle: bool, terms: Terms) -> Match:
    """Return the best fit of a cone."""
    first = moments.roughest_direction() if free_angle else 0.0
    free = {"half_width", "orientation"} if free_angle else {"half_width"}
    # We start from a narrow and from a wide cone, since the misfit may have two minima.
    starts = [Field(0.5, first, width, terms.window) for width in (0.2, 0.8)]
    cones = [match(moments, start, free, terms) for start in starts]
    if max(each.field.half_width for each in cones) > 1.5:
        # A Gaussian window is never exactly isotropic, so we try the indicator too.
        cones.append(match(moments, Field(0.5, first, 1.5, "indicator"), free, terms))
    return min(cones, key=lambda each: each.misfit)


def isotropic(moments: Moments, terms: Terms) -> Match:
    return match(moments, Field.isotropic(0.5), set(), terms)


def match(moments: Moments, start: Field, free: set[str], terms: Terms) -> Match:
    """Fit the logarithms by least squares. Long lags weigh less, as they are less precise.

    `free` names the parameters of the cone that may move from those of `start`.
    """
    from scipy.optimize import least_squares

    lag = moments.lag
    square = moments.square
    typical = np.median(square)
    # The weights fall faster at the long lags that only the fit of a length uses.
    variance = np.abs(lag) * np.maximum(1, moments.multiple / MULTIPLES[-1])
    weights = np.sqrt(moments.number / moments.number.mean() / variance)

    # Each parameter has a first value, two bounds and a typical change.
    lowest = square.min() / typical
    table = {
        "hurst": (start.hurst, *_HURST, 0.1),
        "half_width": (np.log(start.half_width), *np.log(_WIDTH), 0.3),  # as its logarithm
        "orientation": (0, -4, 4, 0.1),  # from that of the start
        "power": (0, -30, 30, 0.3),  # as its logarithm
        "noise": (lowest / 4, 0, 4, lowest / 4),  # as its power
    }
    if terms.blur is None:
        table["blur"] = (_FIRST_BLUR, *_BLUR, 0.2)
    if terms.length is None:
        table["length"] = (1 / _FIRST_LENGTH, 1e-9, 1 / _SHORTEST_LENGTH, 0.05)  # as its inverse

    def field_of(values: dict[str, float]) -> Field:
        width = np.exp(values["half_width"]) if "half_width" in free else start.half_width
        rotation = values["orientation"] if "orientation" in free else 0
        orientation = float(maps.wrap(start.orientation + rotation))
        return Field(values["hurst"], orientation, min(width, np.pi / 2), start.window)

    def blur_and_length(values: dict[str, float]) -> tuple[float, float]:
        return values.get("blur", terms.blur or 0.0), terms.length or 1 / values["length"]

    @functools.lru_cache(4)
    def shape_of(field: Field, blur: float, length: float) -> Array:
        return model.second_differences(field, lag, blur, length)

    def evaluate(parameters: Array) -> tuple[float, Array]:
        """Return the factor on the field's mean squares, and those that we then expect."""
        values = dict(zip(table, parameters.tolist(), strict=True))
        clean = shape_of(field_of(values), *blur_and_length(values))
        power = typical * np.exp(values["power"]) / clean.mean()
        return float(power), power * clean + typical * values["noise"]

    first, lower, upper, change = np.transpose(list(table.values()))
    found = least_squares(
        lambda parameters: weights * np.log(square / evaluate(parameters)[1]),
        first,
        bounds=(lower, upper),
        x_scale=change,
        max_nfev=100,  # reached only by images that are nothing like the model
    )
    values = dict(zip(table, found.x.tolist(), strict=True))
    norm = np.sqrt(np.sum(1 / variance))
    columns = dict(zip(table, -found.jac.T / norm, strict=True))
    fixed = {"half_width", "orientation"} - free
    return Match(
        field_of(values),
        evaluate(found.x)[0],
        float(typical * values["noise"]),
        *blur_and_length(values),
        misfit=float(np.linalg.norm(found.fun) / norm),
        residual_weights=weights / norm,
        free={n: _linearised(n, values[n], columns[n]) for n in table if n not in fixed},
    )


def _linearised(name: str, value: float, column: Array) -> results.Free:
    """Describe a parameter for `results.scatter`. Three of them cannot fall below 0."""
    if name == "length":  # The mean squares are linear in 1 / length^2, when that is small.
        return results.Free(column / (2 * value), -(value**2))
    return results.Free(column, -value if name in ("noise", "blur") else -np.inf)


def uncertainty(match: Match, moments: Moments, across: float) -> tuple[dict[str, float], float]:
    """Return the standard errors, in the solver's units, and the misfit expected by chance.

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
