"""The power spectrum averaged over directions, and the H that it gives.

A self-similar surface has the power A k^(-2H-2) at the frequency k. A real one leaves that law at
both ends, so we fit

    S(k) = A (k^p + k0^p)^(-(2H + 2) / p) exp(-(b k)^2) + floor

The power levels off below k0, gently if the sharpness p is 2, as in a Matérn field, and in a flat
plateau if p is large. The blur is b, and the floor takes both the noise and the aliased power.
Frequencies are in radians per pixel width.
"""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from scipy import fft, ndimage

from .._utils import maps
from .._utils.checks import Array
from . import results
from .image import FLAT, KnownPixels
from .results import Parameter

LEAST_SIDE = 48  # pixels, which hold two octaves of rings

_HIGHEST = 2.2  # Above this frequency, the spectrum says more of the sampling than of the surface.
_FEWEST_CYCLES = 4  # across the image. The taper smears any longer wave.
_RINGS_PER_OCTAVE = 4
_TAPERED = 0.1  # of each side, at either end
_TAPER_LOSS = 1.15  # The taper leaves this many times fewer independent values.
_NEIGHBOURS = 7  # rings
_MOST_MISSING = 0.05
_MODEL_ERROR = 0.01  # in the power of a ring. No formula this simple is any closer to a surface.
_HURST = (0.01, 1.2)  # We let H pass 1, so that a surface that is too smooth shows it.
_WORTH_A_PARAMETER = 6  # the fall in chi-squared that chance seldom gives
_MOST_MISFIT = 2  # times chance
_FEWEST_OCTAVES = 1.9
_ENOUGH_RINGS = 3 * _RINGS_PER_OCTAVE  # as in an image of about 100 pixels a side
_BEND = 0.025  # A straight line's H may be off by this much, plus its standard error.
_FEWEST_RINGS = 3  # for a straight line
_NEAR_THE_LAW = 2  # The power law holds where the fitted power is within this factor of it.


@dataclass(frozen=True, eq=False, repr=False)
class RadialSpectrum:
    """The result of `radial_spectrum`, whose help describes the attributes."""

    wavelength: Array
    power: Array
    hurst: float
    errors: dict[str, float]
    roll_off: float
    misfit: float
    chance_misfit: float
    warnings: tuple[str, ...]
    _fitted: Array = field(kw_only=True)  # at each wavelength, or NaN outside the fitted range
    _law: Array = field(kw_only=True)  # the power law alone
    _range: tuple[float, float] = field(kw_only=True)  # of wavelengths, over which it is straight

    def record(self) -> dict[str, Any]:
        """Return the numbers and the warnings as a flat dict, as `Fit.record` does."""
        values = {
            "hurst": self.hurst,
            "hurst_error": self.errors["hurst"],
            "roll_off": self.roll_off,
            "roll_off_error": self.errors["roll_off"],
            "shortest_wavelength": self._range[0],
            "longest_wavelength": self._range[1],
            "misfit": self.misfit,
            "chance_misfit": self.chance_misfit,
        }
        return results.as_record(values, self.warnings)

    def __repr__(self) -> str:
        """List the values with their standard errors, one on a line."""
        lines = [results.statement("H", self.hurst, self.errors["hurst"])]
        if not np.isnan(self.roll_off):
            error = self.errors["roll_off"]
            lines.append(results.statement("roll-off", self.roll_off, error, "pixels"))
        if not np.isnan(self._range[0]):
            lines.append("power law from {:.3g} to {:.3g} pixels".format(*self._range))
        lines.append(results.misfit_line(self.misfit, self.chance_misfit))
        return "\n".join(lines + [f"Warning: {message}." for message in self.warnings])


class _Rings(NamedTuple):
    """The mean power in rings of frequencies, from the highest frequency to the lowest."""

    frequency: Array
    power: Array  # in the square of the image's `unit`
    error: Array  # the standard error of its logarithm


class _Curve(NamedTuple):
    """The parameters of S(k). Each is in a form on which the logarithm of S depends smoothly."""

    hurst: float
    log_amplitude: float
    roll_off_squared: float = 0  # k0^2
    sharpness: float = 2
    blur_squared: float = 0
    floor: float = 0

    def law(self, k: Array) -> Array:
        return np.exp(self.log_amplitude) * k ** (-2 * self.hurst - 2)

    def power(self, k: Array) -> Array:
        roll_off = 1 + (self.roll_off_squared / k**2) ** (self.sharpness / 2)
        levelled = self.law(k) * roll_off ** (-(2 * self.hurst + 2) / self.sharpness)
        return levelled * np.exp(-self.blur_squared * k**2) + self.floor


class _Match(NamedTuple):
    curve: _Curve
    free: dict[str, results.Free]
    chi_squared: float


def measure_and_fit(image: KnownPixels, wavelengths: tuple[float, float] | None) -> RadialSpectrum:
    """Measure and fit the spectrum. The result holds any warning, which has not been given yet."""
    rings = _measure(image)
    wavelength = 2 * np.pi / rings.frequency
    shortest, longest = wavelengths or (0, np.inf)
    used = (shortest <= wavelength) & (wavelength <= longest)
    if np.count_nonzero(used) < _FEWEST_RINGS:
        raise ValueError(
            f"wavelengths must span most of an octave of those that this image has, from "
            f"{wavelength[0]:.3g} to {wavelength[-1]:.3g} pixels, got {wavelengths}"
        )
    fitted = _Rings(*(each[used] for each in rings))
    match, rolls_off = _best_match(rings)
    plainest = _plainest(rings, match, rolls_off)
    if wavelengths:
        match = _match(fitted, {"hurst": Parameter(0.5, -np.inf, np.inf, 0.1)})
        rolls_off = False
    found = results.scatter(match.free, np.eye(len(fitted.power)))
    weight = np.sum(fitted.error**-2.0)
    misfit = float(np.sqrt(match.chi_squared / weight))
    chance_misfit = float(np.sqrt((len(fitted.power) - len(match.free)) / weight))
    curve = match.curve
    shown = curve if rolls_off else curve._replace(roll_off_squared=0)
    held = _range_of_the_law(shown, fitted.frequency)
    doubts = _doubts(curve.hurst, misfit / chance_misfit, held, len(wavelength))
    if not wavelengths:
        held = _straight_range(plainest.curve, rings, held)
    elif bend := _bend(plainest, rings, fitted):
        doubts = doubts or (bend,)
        held = np.nan, np.nan

    squared = curve.roll_off_squared if rolls_off else np.nan
    roll_off = 2 * np.pi / np.sqrt(squared)
    relative_error = found.get("roll_off_squared", np.nan) / (2 * squared)
    largest = results.LARGEST_ERROR_OF_HURST
    errors = {
        "hurst": results.unless_undetermined(found["hurst"], largest),
        "roll_off": float(roll_off * results.unless_undetermined(relative_error, 1)),
    }
    with np.errstate(over="ignore", under="ignore"):
        unit = np.square(image.unit)
        return RadialSpectrum(
            wavelength,
            unit * rings.power,
            curve.hurst,
            errors,
            float(roll_off),
            misfit,
            chance_misfit,
            doubts,
            _fitted=np.where(used, unit * curve.power(rings.frequency), np.nan),
            _law=unit * curve.law(rings.frequency),
            _range=held,
        )


def _measure(image: KnownPixels) -> _Rings:
    """Average the periodogram in rings."""
    aspect = image.aspect
    power, along_y, along_x = _periodogram(_filled(image))
    k = np.hypot(along_y / aspect, along_x)
    highest = _HIGHEST / max(1, aspect)
    lowest = _FEWEST_CYCLES * 2 * np.pi / min(np.multiply(image.values.shape, (aspect, 1)))
    count = int(_RINGS_PER_OCTAVE * np.log2(highest / lowest))
    if count < 2 * _RINGS_PER_OCTAVE:
        raise ValueError(
            f"at aspect={aspect:g}, an image of shape {image.values.shape} holds under two octaves "
            "of wavelengths in one direction: use estimate.fit"
        )
    inside = (k <= highest) & (k > highest / 2 ** (count / _RINGS_PER_OCTAVE))
    inside &= (along_x > 0) | (along_y > 0)  # The other half of the axis repeats this one.
    k = k[inside]
    ring = np.minimum(_RINGS_PER_OCTAVE * np.log2(highest / k), count - 1).astype(int)
    number = np.bincount(ring)

    def mean(values: Array) -> Array:
        return np.bincount(ring, values) / number

    level = aspect * power[inside] * k**2  # nearly constant across a ring
    centre = np.exp(mean(np.log(k)))
    # Each value has an exponential distribution, whose mean square is twice its squared mean. A
    # ring whose power lies in few directions, as with a narrow cone or scan lines, has more, and
    # so a larger error. One ring shows that poorly, so we average it with its neighbours.
    unevenness = mean(level**2) / mean(level) ** 2 / 2
    unevenness = ndimage.uniform_filter1d(unevenness, _NEIGHBOURS, mode="nearest")
    error = np.sqrt(_TAPER_LOSS * unevenness / np.maximum(number - unevenness, 1))
    return _Rings(centre, mean(level) / centre**2, np.hypot(error, _MODEL_ERROR))


def _filled(image: KnownPixels) -> Array:
    """Fill the missing pixels smoothly. We remove any tilt first, or the fills would bend it."""
    missing = 1 - image.known.mean()
    if not missing:
        return image.values
    if missing > _MOST_MISSING:
        raise ValueError(
            f"{missing:.1%} of the pixels are missing, and a spectrum can fill at most "
            f"{_MOST_MISSING:.0%}: crop the image, or use estimate.fit, which takes any mask"
        )
    masked = np.ma.array(image.values, mask=~image.known)
    y, x = np.indices(image.known.shape, sparse=True)
    plane = y * np.ma.diff(masked, axis=0).mean() + x * np.ma.diff(masked, axis=1).mean()
    return maps.inpaint(image.values - plane, image.known)


def _periodogram(z: Array) -> tuple[Array, Array, Array]:
    """Return the power on half of the plane of frequencies, and those along y and along x.

    A taper leaks power from the long waves, which would swamp the short ones. So we take the
    spectrum of the gradient, which is nearly flat, and divide by its gain.
    """
    rows = z.shape[0] - 1
    columns = z.shape[1] - 1
    taper = np.outer(_taper(rows), _taper(columns))
    power = 0
    for slope in (z[1:, :-1] - z[:-1, :-1], z[:-1, 1:] - z[:-1, :-1]):
        power += np.abs(fft.rfft2(taper * _without_plane(slope), norm="ortho")) ** 2
    if np.mean(power) <= 1e3 * FLAT:
        raise ValueError("image is flat or planar, so it has no spectrum to measure")
    along_y = 2 * np.pi * fft.fftfreq(rows)[:, None]
    along_x = 2 * np.pi * fft.rfftfreq(columns)
    gain = 4 * np.sin(along_y / 2) ** 2 + 4 * np.sin(along_x / 2) ** 2
    gain[0, 0] = np.inf
    return power / gain, along_y, along_x


def _without_plane(slope: Array) -> Array:
    """Subtract the best plane from a slope, in place. That removes the image's tilt and its bow."""
    for view in (slope, slope.T):
        place = np.arange(view.shape[1])
        view -= np.polyval(np.polyfit(place, view.mean(axis=0), 1), place)
    return slope


def _taper(side: int) -> Array:
    """Return Tukey's window, with a mean square of 1."""
    place = (np.arange(side) + 0.5) / side
    taper = np.sin(np.pi / 2 * np.minimum(np.minimum(place, 1 - place) / _TAPERED, 1)) ** 2
    return taper / np.sqrt(np.mean(taper**2))


def _best_match(rings: _Rings) -> tuple[_Match, bool]:
    """Fit S(k), and say whether the spectrum shows its roll-off.

    The fit always includes a roll-off, because one that is too long to be seen still biases H. It
    is gentle unless a free sharpness lowers chi-squared by much. We report it only if it fits
    much better than no roll-off does.
    """
    k = rings.frequency
    without = _short_end(rings)
    # We start from a long and from a short roll-off, since the misfit may have two minima.
    firsts = k[-1] ** 2, (k[0] / 6) ** 2
    gentle = [without | {"roll_off_squared": Parameter(x, 0, k[0] ** 2, x)} for x in firsts]
    sharp = [table | {"sharpness": Parameter(4, 2, 16, 2)} for table in gentle]

    best = min((_match(rings, table) for table in gentle + sharp), key=_score)
    return best, _match(rings, without).chi_squared - best.chi_squared > _WORTH_A_PARAMETER


def _short_end(rings: _Rings) -> dict[str, Parameter]:
    """Return H, and the two parameters that bend the curve at short wavelengths."""
    least = rings.power.min()
    return {
        "hurst": Parameter(0.5, *_HURST, 0.1),
        "blur_squared": Parameter(0.1, 0, 36, 0.1),
        "floor": Parameter(least / 10, 0, 2 * least, least / 10),
    }


def _score(match: _Match) -> float:
    return match.chi_squared + _WORTH_A_PARAMETER * len(match.free)


def _plainest(rings: _Rings, best: _Match, rolls_off: bool) -> _Match:
    """Return the curve with only the bends that the spectrum shows. A true power law has none."""
    table = _short_end(rings)
    if rolls_off:
        found = best.curve.roll_off_squared
        table["roll_off_squared"] = Parameter(found, 0, 2 * rings.frequency[0] ** 2, found)
        if "sharpness" in best.free:
            table["sharpness"] = Parameter(4, 2, 16, 2)
    left_out = (), ("floor",), ("blur_squared",), ("floor", "blur_squared")
    tables = ({name: table[name] for name in table if name not in out} for out in left_out)
    matches = (_match(rings, each) for each in tables)

    def score(match: _Match) -> float:
        """Doubt a blur, which can cancel a floor. Favour a floor, since most images are aliased."""
        doubt = ("blur_squared" in match.free) - ("floor" in match.free) / 3
        return _score(match) + doubt * _WORTH_A_PARAMETER

    return min(matches, key=score)


def _match(rings: _Rings, table: dict[str, Parameter]) -> _Match:
    """Fit the amplitude and the parameters in the table, by weighted least squares."""
    k, power, error = rings
    amplitude = Parameter(np.log(np.median(power * k**3)), -np.inf, np.inf, 0.3)

    def residuals(values: dict[str, float]) -> Array:
        # These are the deviance residuals of a gamma distribution. They are close to the logarithm
        # of the ratio, but that would be biased in a ring that has few values.
        log_ratio = np.log(power / _Curve(**values).power(k))
        deviance = 2 * np.maximum(np.expm1(log_ratio) - log_ratio, 0)
        return np.sign(log_ratio) * np.sqrt(deviance) / error

    table = table | {"log_amplitude": amplitude}
    values, left, free = results.least_squares(residuals, table, unbounded=["hurst"])
    return _Match(_Curve(**values), free, float(left @ left))


def _range_of_the_law(curve: _Curve, frequency: Array) -> tuple[float, float]:
    """Return the shortest and the longest wavelength at which the curve is near its power law."""
    half_a_ring = 2 ** (0.5 / _RINGS_PER_OCTAVE)
    k = np.geomspace(frequency[0] * half_a_ring, frequency[-1] / half_a_ring, 500)
    near = np.abs(np.log(curve.power(k) / curve.law(k))) < np.log(_NEAR_THE_LAW)
    # A floor can bring the curve back to the law by coincidence, so we take the longest stretch.
    edges = np.flatnonzero(np.diff(near, prepend=False, append=False)).reshape(-1, 2)
    if not edges.size:
        return np.nan, np.nan
    first, stop = edges[np.argmax(np.diff(edges))]
    return float(2 * np.pi / k[first]), float(2 * np.pi / k[stop - 1])


def _bias_of_a_line(curve: _Curve, rings: _Rings) -> tuple[float, bool]:
    """Return the error in H of a line through the curve, and whether its error bar covers that."""
    k, _, error = rings
    line, covariance = np.polyfit(np.log(k), np.log(curve.power(k)), 1, w=1 / error, cov="unscaled")
    slope = line[0]
    bias = -slope / 2 - 1 - curve.hurst
    return bias, abs(bias) <= _BEND + np.sqrt(covariance[0, 0]) / 2


def _bend(whole: _Match, rings: _Rings, chosen: _Rings) -> str:
    """Say if the chosen rings are not straight, unless the whole curve fits too badly to tell."""
    is_known = whole.chi_squared <= _MOST_MISFIT**2 * (len(rings.power) - len(whole.free))
    bias, is_straight = _bias_of_a_line(whole.curve, chosen)
    if is_straight or not is_known:
        return ""
    return (
        f"the spectrum is not straight over these wavelengths, so H means little: aliasing, noise, "
        f"blur or a roll-off moves it by about {bias:+.2f}. Leave out wavelengths, to fit those too"
    )


def _straight_range(curve: _Curve, rings: _Rings, held: tuple[float, float]) -> tuple[float, float]:
    """Return the ends of the longest run of rings within `held` that is straight enough to fit."""
    wavelength = 2 * np.pi / rings.frequency
    (inside,) = np.nonzero((held[0] <= wavelength) & (wavelength <= held[1]))
    half_a_ring = 2 ** (0.5 / _RINGS_PER_OCTAVE)
    for number in range(len(inside), _FEWEST_RINGS - 1, -1):
        for run in np.lib.stride_tricks.sliding_window_view(inside, number):
            if _bias_of_a_line(curve, _Rings(*(each[run] for each in rings)))[1]:
                shortest, longest = wavelength[run[[0, -1]]].tolist()
                return max(shortest / half_a_ring, held[0]), min(longest * half_a_ring, held[1])
    return np.nan, np.nan


def _doubts(
    hurst: float, times_chance: float, held: tuple[float, float], rings: int
) -> tuple[str, ...]:
    """Return the first of these warnings that applies, if any does."""
    octaves = np.nan_to_num(np.log2(held[1] / held[0]))
    if times_chance > _MOST_MISFIT:
        cause = f"the spectrum's misfit is {times_chance:.1f} times what chance would give"
    elif not 0.0101 < hurst < 1:
        cause = f"the spectrum gives H = {hurst:.2f}, which is at or past a bound of (0, 1)"
    elif octaves < _FEWEST_OCTAVES:
        cause = f"the power law holds over only {octaves:.1f} octaves"
    else:
        return ()
    if rings < _ENOUGH_RINGS:
        return (f"{cause}, so H means little. An image this small cannot show whether it has one",)
    return (
        f"{cause}, so H means little. If plot.radial_spectrum shows a straight stretch of two "
        "octaves or more, pass its ends as wavelengths. If not, this image has no H",
    )
