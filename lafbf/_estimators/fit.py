"""The fit of a field's parameters.

We match the mean square second differences of an image, from `moments`, to those of the `model`:

    E (X(x + h) - 2 X(x) + X(x - h))^2 = amplitude^2 (8 v(h) - 2 v(2 h)) + 6 noise^2

That holds between pixels as it stands, so the grid's aliasing is no bias.
"""

import functools
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .._core.field import Field
from .._utils import maps
from .._utils.checks import Array
from . import doubts, filters, model
from .image import FLAT, KnownPixels
from .moments import (
    DIRECTIONS,
    MULTIPLES,
    Lag,
    Moments,
    isotropy_pvalue,
    measure,
    measure_along_map,
)

_HURST = (0.01, 0.99)
_WIDTH = (0.01, np.pi / 2)
_BLUR = (0, 6)  # in steps. A wider blur leaves next to nothing at our lags.
_FIRST_BLUR = 0.4
# The noise cannot be negative, so in a clean image it takes some of the cone's power along the
# stripes. This factor on the half-width's error allows for that bias, as measured on realisations.
_WIDTH_ERROR = 1.15
# On an isotropic image, a cone seldom lowers the squared misfit by more than the first of these
# over the number of pixels, plus the second over sigma^2. They come from realisations with H up to
# 0.9.
_CHANCE = 30
_LOCAL_CHANCE = 0.15


class _FourValues(NamedTuple):
    field: Field
    amplitude: float
    noise: float
    misfit: float


class Fit(_FourValues):
    """The result of `fit`. It is a named tuple of its first four values, and the rest are extras.

    The image resembles ``amplitude * simulate(field, image.shape)``, plus white noise. If there is
    a blur, it comes before the sampling and the noise.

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
    blur : float
        The standard deviation of the Gaussian blur, in pixels.
    errors : dict
        The standard errors of ``"hurst"``, ``"orientation"``, ``"half_width"`` and ``"blur"``. One
        is NaN if that value was not fitted as a number, or is a blur that cannot be told from 0.
        They come from the scatter between parts of the image, and assume that the model is right.
    chance_misfit : float
        The misfit that a realisation of the model would have, at this size and scale.
    isotropy_pvalue : float
        The p-value of the hypothesis that the image has no overall direction. Stripes that turn
        through every angle, such as rings, have none.
    """

    blur: float
    errors: dict[str, float]
    chance_misfit: float
    isotropy_pvalue: float

    def __new__(
        cls,
        field: Field,
        amplitude: float,
        noise: float,
        misfit: float,
        *,
        blur: float = 0.0,
        errors: dict[str, float] | None = None,
        chance_misfit: float = np.nan,
        isotropy_pvalue: float = np.nan,
    ) -> "Fit":
        self = super().__new__(cls, field, amplitude, noise, misfit)
        self.blur = blur
        self.errors = dict.fromkeys(("hurst", "orientation", "half_width", "blur"), np.nan)
        self.errors.update(errors or {})
        self.chance_misfit = chance_misfit
        self.isotropy_pvalue = isotropy_pvalue
        return self

    def __getattr__(self, name: str) -> Any:
        """Give the default extras to a `Fit` that skipped `__new__`, as one from `_make` does."""
        defaults = vars(Fit(*self))
        if name not in defaults:
            raise AttributeError(f"'Fit' object has no attribute {name!r}")
        return defaults[name]

    def _replace(self, **changes: Any) -> "Fit":  # type: ignore[override]
        """Return a copy with some values changed. It keeps the extras, which may change too."""
        extras = {name: changes.pop(name, value) for name, value in vars(self).items()}
        return Fit(*_FourValues(*self)._replace(**changes), **extras)

    __replace__ = _replace  # for `copy.replace`

    def __str__(self) -> str:
        """List the values with their standard errors, one on a line."""

        def with_error(name: str, value: Any, unit: str = "", factor: float = 1) -> str:
            if not isinstance(value, float | int):
                return maps.describe(name, value)
            error = factor * self.errors[name]
            if not 0 < error < np.inf:
                return f"{factor * value:.3g}{unit}"
            digits = int(np.clip(np.ceil(-np.log10(error / 2)), 0, 4))
            return f"{factor * value:.{digits}f}{unit} ± {error:.{digits}f}{unit}"

        def angle(name: str) -> str:
            value = getattr(self.field, name)
            if not isinstance(value, float):
                return with_error(name, value)
            return (
                f"{with_error(name, value)} radians ({with_error(name, value, '°', 180 / np.pi)})"
            )

        lines = [f"H = {with_error('hurst', self.field.hurst)}"]
        if has_no_direction(self):
            lines.append("no clear direction, so the field is isotropic")
        else:
            lines += [
                f"orientation = {angle('orientation')}",
                f"half-width = {angle('half_width')}",
            ]
        lines += [
            f"blur = {with_error('blur', self.blur)} pixels",
            f"amplitude = {self.amplitude:.3g}, noise = {self.noise:.2g}",
            f"misfit = {self.misfit:.3f}, where chance would give {self.chance_misfit:.3f}",
            f"p-value of isotropy = {self.isotropy_pvalue:.2g}",
        ]
        return "\n".join(lines)

    def _repr_pretty_(self, printer: Any, _: bool) -> None:
        """Show that list in a notebook too."""
        printer.text(str(self))


def has_no_direction(fit: Fit) -> bool:
    """Return whether the fitted field is the isotropic one."""
    return fit.field == Field.isotropic(fit.field.hurst)


class _Match(NamedTuple):
    """A solution of the least squares. Lengths are in steps, and values in the image's `unit`."""

    field: Field
    power: float  # the factor on the field's mean squares
    noise_power: float  # what the noise adds to each of them, which is 6 times its variance
    blur: float
    misfit: float
    expected: Array  # the fitted mean square of each moment
    residual_weights: Array  # The residuals are these times log(measured / expected).
    jacobian: dict[str, Array]  # of the residuals, by each parameter that was free


def fit_field(
    image: KnownPixels,
    angle: Array | None,
    sigma: float | None,
    window: str,
    step: int,
    blur: float | None,
) -> Fit:
    """Fit the parameters. `angle` is a map measured over `sigma`, or None to fit one angle.

    `blur` is in pixels, or is None if it must be fitted too.
    """
    lags = _lags(image, step)
    plain = _checked(measure(image, lags, step))
    moments = plain if angle is None else _checked(measure_along_map(image, lags, step, angle))
    match = functools.partial(_cone_and_isotropic, window=window, blur=blur and blur / step)

    # A cone always fits a little better by chance, the more so if its angles came from the image.
    chance = step**2 * _CHANCE / image.known.sum()
    local_chance = step**2 * _LOCAL_CHANCE / sigma**2 if sigma else 0
    cone, isotropic = match(moments, free_angle=angle is None)
    directed = _gain(cone, isotropic) >= chance + local_chance
    if angle is not None and not directed:
        # In a rough texture the local angles are noisy, but one angle may still stand out.
        directed = _gain(*match(plain, free_angle=True)) >= chance
    best = cone if directed else isotropic

    field = best.field
    across = field.orientation if angle is None and directed else plain.roughest_direction()
    if image.is_to_be_checked:
        bend = doubts.bend_of_scales(moments, best.expected, across)
        doubts.warn(image, filters.variations(image, step), step, field.hurst, bend)
    errors, chance_misfit = _uncertainty(best, moments, across)
    errors["blur"] = step * errors.get("blur", np.nan)
    if directed and angle is not None:
        # The window sees nothing in the middle of a large hole, so `Field` extends the map there.
        field = replace(field, orientation=np.ma.array(angle, mask=~image.known))

    r = max(image.values.shape) - 1  # The match's unit of length is `step` pixels.
    return Fit(
        field,
        best.power**0.5 * (r / step) ** field.hurst * image.unit,
        (best.noise_power / 6) ** 0.5 * image.unit,
        best.misfit,
        blur=step * best.blur if blur is None else blur,
        errors=errors,
        chance_misfit=chance_misfit,
        isotropy_pvalue=isotropy_pvalue(plain),
    )


def _lags(image: KnownPixels, step: int) -> list[Lag]:
    """Choose the lags, leaving out up to half of them where most pixels are equal.

    Rounding to grey levels acts as white noise, except at such a lag.
    """
    lags = [(dx, dy, k) for k in MULTIPLES for dx, dy in DIRECTIONS]
    values = np.where(image.known, image.values, np.nan)
    shifts = [(step * k * dy, step * k * dx) for dx, dy, k in lags]
    equal = [np.sum(values == np.roll(values, shift, (0, 1))) for shift in shifts]
    # Where over 70% of the pairs are equal, the rounding errors are far from independent.
    most = max(0.7 * image.known.sum(), np.median(equal))
    return [lag for lag, number in zip(lags, equal, strict=True) if number <= most]


def _checked(moments: Moments) -> Moments:
    # Five or six parameters need a dozen means, and H needs lags of several lengths.
    if len(moments.lag) < 12 or np.abs(moments.lag).max() < 4 - 1e-9:
        raise ValueError("image has too few unmasked pixels to fit: unmask more, or lower scale")
    if moments.square.max() <= 1e3 * FLAT:
        raise ValueError("image is flat or planar, so it has no texture to fit")
    return moments


def _cone_and_isotropic(
    moments: Moments, free_angle: bool, window: str, blur: float | None
) -> tuple[_Match, _Match]:
    """Return the best fit of a cone, and that of the isotropic field."""
    first = moments.roughest_direction() if free_angle else 0.0
    free = {"half_width", "orientation"} if free_angle else {"half_width"}
    # We start from a narrow and from a wide cone, since the misfit may have two minima.
    starts = [Field(0.5, first, width, window) for width in (0.2, 0.8)]
    cones = [_match(moments, start, free, blur) for start in starts]
    if max(each.field.half_width for each in cones) > 1.5:  # No Gaussian window is isotropic.
        cones.append(_match(moments, Field(0.5, first, 1.5, "indicator"), free, blur))
    best = min(cones, key=lambda each: each.misfit)
    return best, _match(moments, Field.isotropic(0.5), set(), blur)


def _gain(cone: _Match, isotropic: _Match) -> float:
    return isotropic.misfit**2 - cone.misfit**2


def _match(moments: Moments, start: Field, free: set[str], blur: float | None) -> _Match:
    """Fit the logarithms by least squares. Long lags weigh less, as they are less precise.

    `free` names the parameters of the cone that may move from those of `start`.
    """
    from scipy.optimize import least_squares

    lag = moments.lag
    square = moments.square
    typical = np.median(square)
    weights = np.sqrt(moments.number / moments.number.mean() / np.abs(lag))

    # Each parameter has a first value, two bounds and a typical change.
    lowest = square.min() / typical
    table = {
        "hurst": (start.hurst, *_HURST, 0.1),
        "half_width": (np.log(start.half_width), *np.log(_WIDTH), 0.3),  # as its logarithm
        "orientation": (0, -4, 4, 0.1),  # from that of the start
        "power": (0, -30, 30, 0.3),  # as its logarithm
        "noise": (lowest / 4, 0, 4, lowest / 4),  # as its power
    }
    if blur is None:
        table["blur"] = (_FIRST_BLUR, *_BLUR, 0.2)

    def field_of(values: dict[str, float]) -> Field:
        width = np.exp(values["half_width"]) if "half_width" in free else start.half_width
        rotation = values["orientation"] if "orientation" in free else 0
        orientation = float(maps.wrap(start.orientation + rotation))
        return Field(values["hurst"], orientation, min(width, np.pi / 2), start.window)

    shape_of = functools.lru_cache(4)(lambda field, b: model.second_differences(field, lag, b))

    def evaluate(parameters: Array) -> tuple[float, Array]:
        """Return the factor on the field's mean squares, and those that we then expect."""
        values = dict(zip(table, parameters.tolist(), strict=True))
        clean = shape_of(field_of(values), values.get("blur", blur or 0.0))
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
    power, expected = evaluate(found.x)
    norm = np.sqrt(np.sum(1 / np.abs(lag)))
    fixed = {"half_width", "orientation"} - free
    columns = zip(table, found.jac.T / norm, strict=True)
    return _Match(
        field=field_of(values),
        power=power,
        noise_power=float(typical * values["noise"]),
        blur=values.get("blur", blur or 0.0),
        misfit=float(np.linalg.norm(found.fun) / norm),
        expected=expected,
        residual_weights=weights / norm,
        jacobian={name: column for name, column in columns if name not in fixed},
    )


def _uncertainty(match: _Match, moments: Moments, across: float) -> tuple[dict[str, float], float]:
    """Return the standard errors, and the misfit due to chance.

    Each cell of the image moves the residuals. The part of that which the parameters can follow
    gives their errors, and the rest gives the misfit.
    """
    moves = match.residual_weights[:, None] * moments.shares()
    jacobian = np.transpose(list(match.jacobian.values()))
    sizes = np.linalg.norm(jacobian, axis=0) + 1e-100  # so that no parameter is lost for its unit
    followed = np.linalg.pinv(jacobian / sizes, 1e-6) @ moves / sizes[:, None]
    left = moments.standard_errors(moves - jacobian @ followed, across)

    found = dict(
        zip(match.jacobian, moments.standard_errors(followed, across).tolist(), strict=True)
    )
    errors = {name: found[name] for name in found.keys() - {"power", "noise"}}
    if "half_width" in errors:
        errors["half_width"] *= _WIDTH_ERROR * match.field.half_width
    if errors.get("blur", 0) > match.blur:  # Near 0, a blur acts only as less noise does.
        del errors["blur"]
    return errors, float(np.linalg.norm(left))
