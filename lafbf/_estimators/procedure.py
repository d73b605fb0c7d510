"""The steps of `estimate.fit`: choose the lags, choose among the models, and judge the result."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._core.field import changed
from .._core.windows import WINDOWS
from .._simulation.image_model import LONGEST
from .._utils.checks import Array
from . import doubts, matching, results
from .fit_result import Fit
from .image import FLAT, KnownPixels
from .matching import Match, Terms
from .moments import (
    DIRECTIONS,
    MULTIPLES,
    Lag,
    Moments,
    isotropy_pvalue,
    measure,
    measure_along_map,
)

# The noise cannot be negative, so in a clean image it takes some of the cone's power along the
# stripes. This factor on the half-width's error allows for that bias, as measured on realisations.
_WIDTH_ERROR = 1.15
# On an isotropic image, a cone seldom lowers the squared misfit by more than
# step^2 (_CHANCE / pixels + _LOCAL_CHANCE / sigma^2), as measured for H up to 0.9.
_CHANCE = 30
_LOCAL_CHANCE = 0.15
_SURELY_DIRECTED = 1e-3  # a p-value of isotropy
_LONGEST_LAG = 1 / 6  # of the shorter side
_FURTHER_OCTAVES = 2  # A fit is checked against this many octaves of lags that it did not use.


class _Data(NamedTuple):
    """An image, and how to measure it."""

    image: KnownPixels
    step: int
    angle: Array | None  # a map of the orientation, or None to fit one angle
    sigma: float | None  # over which that map was measured

    def measure(self, lags: list[Lag]) -> Moments:
        if self.angle is None:
            return measure(self.image, lags, self.step)
        return measure_along_map(self.image, lags, self.step, self.angle)

    def longer_multiples(self) -> list[int]:
        """Return the octaves beyond the usual multiples that the image has room for."""
        longest = _LONGEST_LAG * min(self.image.values.shape) / (self.step * np.hypot(1, 2))
        return [2**k for k in range(len(MULTIPLES), int(np.log2(longest)) + 1)]

    @property
    def local_chance(self) -> float:
        """The squared misfit that comes from measuring the map of angles on the same image."""
        return self.step**2 * _LOCAL_CHANCE / self.sigma**2 if self.sigma else 0


class _Solution(NamedTuple):
    best: Match
    moments: Moments  # those that it fits
    across: float  # the direction in which the image is roughest
    errors: dict[str, float]  # in the forms that the solver uses
    chance_misfit: float
    pvalue: float


def fit_field(
    image: KnownPixels, angle: Array | None, sigma: float | None, step: int, terms: Terms
) -> Fit:
    """Fit the parameters. `angle` is a map measured over `sigma`, or None to fit one angle."""
    data = _Data(image, step, angle, sigma)
    solution = _solve(data, terms)
    if image.is_to_be_checked:
        doubts.warn_of_fit(image, step, _evidence(data, solution, terms))
    return _as_a_fit(data, solution, terms)


def _solve(data: _Data, terms: Terms) -> _Solution:
    # A length shows only at long lags.
    multiples = [*MULTIPLES, *(data.longer_multiples() if "length" in terms.fitted else [])]
    lags = _lags(data.image, data.step, multiples)
    plain = _checked(measure(data.image, lags, data.step))  # in fixed directions
    moments = plain if data.angle is None else _checked(data.measure(lags))

    pvalue = isotropy_pvalue(plain.only(plain.multiple <= MULTIPLES[-1]))
    best = _cone_or_isotropic(data, moments, plain, terms, pvalue)
    has_an_angle = "orientation" in best.free
    across = best.model.field.orientation if has_an_angle else plain.roughest_direction()
    return _Solution(best, moments, across, *matching.uncertainty(best, moments, across), pvalue)


def _evidence(data: _Data, solution: _Solution, terms: Terms) -> doubts.Evidence:
    best, moments = solution[:2]
    judged = moments
    # A fit with a length has used the long lags already, and a map curves within them.
    further = data.longer_multiples()[:_FURTHER_OCTAVES]
    if further and "length" not in terms.fitted and data.angle is None:
        judged = moments.joined(data.measure(_lags(data.image, data.step, further)))

    def misfit_of_other_window() -> float:
        others = (terms._replace(window=name) for name in WINDOWS if name != terms.window)
        return min(matching.best_cone(moments, data.angle is None, each).misfit for each in others)

    is_unused = {
        "blur": "blur" not in terms.fitted and not terms.blur,
        "correlation_length": "length" not in terms.fitted,
    }
    return doubts.Evidence(
        hurst=best.model.field.hurst,
        error=solution.errors["hurst"],
        half_width=best.model.field.half_width,
        misfit=best.misfit,
        chance_misfit=np.sqrt(solution.chance_misfit**2 + data.local_chance),
        misfit_of_other_window=misfit_of_other_window,
        moments=judged,
        expected=best.model.second_differences(data.step * judged.lag),
        across=solution.across,
        is_directed=solution.pvalue < _SURELY_DIRECTED,
        unused=[name for name in is_unused if is_unused[name]],
    )


def _as_a_fit(data: _Data, solution: _Solution, terms: Terms) -> Fit:
    """Convert the solution to the units of the image and of `Field`."""
    image = data.image
    best = solution.best
    model = best.model
    side = max(image.values.shape) - 1
    errors = _errors_of_the_cone_and_blur(solution, terms)
    length = None
    field = model.field
    if "length" in terms.fitted:
        # A fit without the length would have a biased H, so `_length` keeps one that does not show.
        error = solution.errors["length"]  # of 1 / length^2
        fitted = model.length if model.length < LONGEST * side else np.inf
        length = fitted, (model.length**-2 + 2 * error) ** -0.5
        if _shows_a_length(solution, terms):
            field = model.field_in(side)
            relative = results.unless_undetermined(error * model.length**2 / 2, 1)
            errors["correlation_length"] = model.length / side * relative
    if "half_width" in best.free and data.angle is not None:
        # The window sees nothing in the middle of a large hole, so `Field` extends the map there.
        field = changed(field, orientation=np.ma.array(data.angle, mask=~image.known))
    fit = Fit(
        field,
        model.amplitude_in(side) * image.unit,
        model.noise * image.unit,
        best.misfit,
        blur=model.blur,
        errors=errors,
        chance_misfit=solution.chance_misfit,
        isotropy_pvalue=solution.pvalue,
    )
    fit._pixels = image.values.shape, image.aspect
    fit._length = length
    return fit


def _cone_or_isotropic(
    data: _Data, moments: Moments, plain: Moments, terms: Terms, pvalue: float
) -> Match:
    """Return the fitted cone if any of three signs shows a direction, or else the isotropic fit."""
    cone = matching.best_cone(moments, data.angle is None, terms)
    # The first sign is that the parts of the image agree on a direction.
    if pvalue < _SURELY_DIRECTED:
        return cone

    # The second is that the cone fits better than chance explains. It always fits a little better,
    # and more so with each further octave of lags, or if its angles came from the image.
    isotropic = matching.isotropic(moments, terms)
    more_lags = np.log2(2 * moments.multiple.max()) / len(MULTIPLES)
    chance = data.step**2 * _CHANCE / data.image.known.sum() * max(1, more_lags)
    if _gain(isotropic, cone) >= chance + data.local_chance:
        return cone

    # The third is the same for one angle, which may stand out where a map of angles is noisy.
    if data.angle is not None:
        one_angle = matching.best_cone(plain, True, terms)
        if _gain(matching.isotropic(plain, terms), one_angle) >= chance:
            return cone
    return isotropic


def _shows_a_length(solution: _Solution, terms: Terms) -> bool:
    """Return whether either of two signs tells the length from infinity.

    One is that 1 / length^2 is over two standard errors. A short length can miss that and yet be
    needed, so the other is that a fit without it is worse by twice the misfit that chance gives.
    """
    best = solution.best
    if best.model.length**-2 > 2 * solution.errors["length"]:
        return True
    free = best.free.keys() & {"half_width", "orientation"}
    no_length = terms._replace(fitted=terms.fitted - {"length"})
    without = matching.match(solution.moments, best.model.field, free, no_length)
    return _gain(without, best) > (2 * solution.chance_misfit) ** 2


def _lags(image: KnownPixels, step: int, multiples: list[int]) -> list[Lag]:
    """Choose the lags, leaving out up to half of them where most pixels are equal.

    Rounding to grey levels acts as white noise, except at such a lag.
    """
    lags = [(dx, dy, k) for k in multiples for dx, dy in DIRECTIONS]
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


def _gain(simpler: Match, fuller: Match) -> float:
    return simpler.misfit**2 - fuller.misfit**2


def _errors_of_the_cone_and_blur(solution: _Solution, terms: Terms) -> dict[str, float]:
    """Convert the standard errors from the forms that the solver uses."""
    errors = solution.errors
    model = solution.best.model
    unless_undetermined = results.unless_undetermined
    found = {"hurst": unless_undetermined(errors["hurst"], results.LARGEST_ERROR_OF_HURST)}
    if "orientation" in errors:
        found["orientation"] = unless_undetermined(errors["orientation"], np.pi / 2)
    if "half_width" in errors:
        found["half_width"] = unless_undetermined(_error_of_the_width(solution, terms), np.pi / 2)
    if errors.get("blur", np.inf) <= model.blur:  # A tiny blur looks just like a lower noise.
        found["blur"] = errors["blur"]
    return found


def _error_of_the_width(solution: _Solution, terms: Terms) -> float:
    """Return the standard error of the half-width, which its lower bound must not shrink.

    The solver's error is in proportion to the value. If that error bar reaches 0, the value may
    have slid down a level misfit. We then widen the bar for as long as wider cones fit as well.
    """
    best = solution.best
    width = best.model.field.half_width
    error = _WIDTH_ERROR * width * solution.errors["half_width"]
    if not width < 2 * error:
        return error
    while (wider := width + 4 * error) < np.pi / 2:
        start = replace(best.model.field, half_width=wider)
        trial = matching.match(solution.moments, start, best.free.keys() & {"orientation"}, terms)
        if _gain(trial, best) > solution.chance_misfit**2:
            break
        error *= 2
    return error
