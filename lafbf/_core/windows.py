"""Functions of the frequency angle: the windows of equation (5), and h and c of equation (4).

The paper writes c for both the amplitude, in (7), and its square, in (10) and (11). The two agree
for the indicator. Here a window is always the square, the power w = c^2. It is a function of the
angle t from the orientation, with period pi.

To add a window, subclass `Window` and list it in `WINDOWS`. Every method, `variogram`, `fit` and
the explorer then accept its name. Its height and its spread are yours to choose, and
`tests/core/test_windows.py` has a triangular window as an example.
"""

import functools
import reprlib
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev
from scipy import special

from .._utils import formula, maps
from .._utils.checks import Array
from .._utils.formula import Formula


class Window(ABC):
    """The shape of a cone. Its `width` is the half-width alpha, which broadcasts with t."""

    @abstractmethod
    def power(self, t: Array, width: Any) -> Array:
        """Return w(t), for any t."""

    @abstractmethod
    def antiderivative(self, t: Array, width: Any) -> Array:
        """Return the integral of w up to t, plus any constant, for |t| <= pi / 2."""

    @abstractmethod
    def breaks(self, width: Array) -> Array:
        """Return one or more angles, on a new last axis, that cut w into pieces easy to integrate.

        They must include every step and kink of w.
        """

    def kinks(self, width: Array) -> Array:
        """Return the steps and kinks alone. Override this only if some breaks are neither."""
        return self.breaks(width)

    def support(self, width: float) -> float:
        """Return the angle beyond which w is 0. Bands further out are not simulated."""
        return np.pi / 2

    def total(self, width: Any) -> Any:
        """Return the integral of w over one period. The paper's windows have 2 * width."""
        end = np.full(np.shape(width), np.pi / 2)
        return self.antiderivative(end, width) - self.antiderivative(-end, width)


class Indicator(Window):
    """Equation (5): the power is 1 within the half-width, and 0 outside it."""

    def power(self, t: Array, width: Any) -> Array:
        return (np.abs(maps.wrap(t)) <= width).astype(float)

    def antiderivative(self, t: Array, width: Any) -> Array:
        return np.clip(t, -width, width)

    def breaks(self, width: Array) -> Array:
        return width[..., None] * [-1, 1]

    def support(self, width: float) -> float:
        return width

    def total(self, width: Any) -> Any:
        return 2 * width


class Gaussian(Window):
    """The wrapped Gaussian that has the indicator's power, 2 width, and variance, width^2 / 3."""

    # Beyond this many standard deviations, the power is below the rounding of a double.
    _NEGLIGIBLE = 9
    _SEGMENTS = 4096

    def __init__(self, cut: float = 5.0) -> None:
        # The bands stop at this many standard deviations. The power that lies beyond, 6e-7 of the
        # whole by default, is shared among them.
        self._cut = cut
        # A table of line segments is four times faster than the error function, and within 4e-7.
        values = special.erf(np.linspace(-cut, cut, self._SEGMENTS + 1) / np.sqrt(2))
        values = np.pad(values / values[-1], 1, "edge")  # The first and last segments are flat.
        self._slope = np.diff(values)
        self._intercept = values[:-1] - self._slope * np.arange(len(self._slope))

    def power(self, t: Array, width: Any) -> Array:
        sigma = width / np.sqrt(3)
        t = maps.wrap(t)
        shifts = self._shifts(self._NEGLIGIBLE * np.max(sigma))
        return np.sqrt(6 / np.pi) * sum(np.exp(-0.5 * ((t + s) / sigma) ** 2) for s in shifts)

    def antiderivative(self, t: Array, width: Any) -> Array:
        scale = np.sqrt(3) / width
        shifts = self._shifts(self.support(np.max(width)))
        return width * functools.reduce(np.add, (self._erf((t + s) * scale) for s in shifts))

    def breaks(self, width: Array) -> Array:
        # The breaks at 4 standard deviations separate the bell from its tails.
        return width[..., None] / np.sqrt(3) * [-self._NEGLIGIBLE, -4, 0, 4, self._NEGLIGIBLE]

    def kinks(self, width: Array) -> Array:
        return np.empty((*width.shape, 0))

    def support(self, width: float) -> float:
        return self._cut * width / np.sqrt(3)

    def total(self, width: Any) -> Any:
        return 2 * width

    def _erf(self, z: Array) -> Array:
        """Return erf(z / sqrt(2)), rescaled to reach 1 at the cut. This overwrites `z`."""
        z *= self._SEGMENTS / (2 * self._cut)
        z += self._SEGMENTS / 2 + 1
        segment = z.astype(np.intp)
        z *= self._slope.take(segment, mode="clip")
        z += self._intercept.take(segment, mode="clip")
        return z

    @staticmethod
    def _shifts(support: float) -> list[float]:
        """Return the multiples of pi whose copy of the Gaussian comes within pi/2 of 0."""
        most = int(support / np.pi + 0.5)
        return [np.pi * k for k in range(-most, most + 1)]


WINDOWS: dict[str, Window] = {"gaussian": Gaussian(), "indicator": Indicator()}


def as_window(window: "str | ByAngle") -> Window:
    """Return the `Window` that a field's `window` parameter stands for."""
    return _CustomWindow(window) if isinstance(window, ByAngle) else WINDOWS[window]


# A user's own functions of the angle

_MAX_PIECES = 1000
_TEST_ANGLES = np.linspace(-np.pi / 2, np.pi / 2, 8193)  # A narrower feature can be missed.
# A piece counts as smooth if a polynomial of this degree fits it, which quadrature handles well.
_DEGREE = 12
_NODES = chebyshev.chebpts2(2 * _DEGREE)
_FIT = np.linalg.pinv(chebyshev.chebvander(_NODES, _DEGREE))


@dataclass(frozen=True)
class ByAngle:
    """A function of the frequency angle, to give as the `hurst` or the `window` of a `Field`.

    As `hurst` it is h of equation (2). As `window` it is the *power* c^2 of equation (4), and the
    field's `half_width` then does not apply.

    Parameters
    ----------
    function : callable or str
        A function of an array of angles, or a formula in ``theta``. The angles are measured from
        the field's orientation, and lie in [-pi/2, pi/2]. The function may have up to 1,000 steps
        or kinks, but a feature narrower than 0.0004 radians can be missed.

    Examples
    --------
    A window with two lobes gives two sets of stripes:

    >>> import lafbf
    >>> weave = lafbf.Field(0.5, window=lafbf.ByAngle("cos(2*theta)^100"))
    """

    function: Callable[[Any], Any] | str
    _breaks: dict[str, Array] = field(default_factory=dict, init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        if isinstance(self.function, str):
            object.__setattr__(self, "function", str(self.function))  # It may be NumPy's string.
            formula.parse("ByAngle", self.function, ("theta",))
        elif not callable(self.function):
            got = reprlib.repr(self.function)
            raise TypeError(f"ByAngle takes a function or a formula in theta, got {got}")


def by_angle_values(name: str, source: ByAngle, angle: Array) -> Array:
    """Evaluate the function at any angles, and check its values as those of parameter `name`."""
    function = source.function
    if isinstance(function, str):
        function = Formula(function, ("theta",))
    return maps.call(name, function, maps.wrap(angle))


def by_angle_maximum(name: str, source: ByAngle) -> float:
    return float(by_angle_values(name, source, _TEST_ANGLES).max())


def by_angle_breaks(name: str, source: ByAngle) -> Array:
    """Return angles from -pi/2 to pi/2 between which the function is nearly a polynomial.

    Bisection makes each piece as long as it can be, so that it ends on the next step or kink.
    """
    if name in source._breaks:
        return source._breaks[name]
    tested = by_angle_values(name, source, _TEST_ANGLES)
    tolerance = 1e-9 * tested.max()
    too_irregular = ValueError(f"{name} is too irregular: more than {_MAX_PIECES} steps or kinks")
    if _least_number_of_breaks(name, source, tolerance) > _MAX_PIECES:
        raise too_irregular

    def is_smooth(start: float, stop: float) -> bool:
        middle = (start + stop) / 2
        radius = (stop - start) / 2
        sampled = by_angle_values(name, source, np.clip(middle + radius * _NODES, start, stop))
        inside = slice(*np.searchsorted(_TEST_ANGLES, [start, stop]))
        points = np.concatenate([_NODES, (_TEST_ANGLES[inside] - middle) / radius])
        error = chebyshev.chebval(points, _FIT @ sampled) - np.append(sampled, tested[inside])
        return np.abs(error).max() <= tolerance

    found = [-np.pi / 2]
    while found[-1] < np.pi / 2:
        if len(found) > _MAX_PIECES:
            raise too_irregular
        start = good = found[-1]
        bad = np.pi / 2
        if not is_smooth(start, bad):
            while bad - good > 1e-13:
                trial = (good + bad) / 2
                if is_smooth(start, trial):
                    good = trial
                else:
                    bad = trial
        found.append(bad)
    return source._breaks.setdefault(name, np.array(found))


def _least_number_of_breaks(name: str, source: ByAngle, tolerance: float) -> int:
    """Count the equal intervals that no polynomial fits. Unlike bisection, this is quick."""

    def count(intervals: int) -> int:
        places = np.arange(intervals)[:, None] + (1 + _NODES) / 2
        sampled = by_angle_values(name, source, np.pi * (places / intervals - 0.5))
        error = chebyshev.chebval(_NODES, _FIT @ sampled.T) - sampled
        return int(np.count_nonzero(np.abs(error).max(axis=1) > 2 * tolerance))

    return max(map(count, (1024, 2048, 8192)))


class _CustomWindow(Window):
    """The window that a `ByAngle` gives. It ignores the half-width."""

    def __init__(self, source: ByAngle) -> None:
        self._source = source
        self._breaks = by_angle_breaks("window", source)
        self._table = functools.cache(self._integrate)

    def power(self, t: Array, width: Any) -> Array:
        return by_angle_values("window", self._source, t)

    def antiderivative(self, t: Array, width: Any) -> Array:
        return np.interp(t, *self._table())

    def breaks(self, width: Array) -> Array:
        return np.broadcast_to(self._breaks, (*width.shape, len(self._breaks)))

    def total(self, width: Any) -> Any:
        _, integrals = self._table()
        return integrals[-1]

    def _integrate(self) -> tuple[Array, Array]:
        """Tabulate the antiderivative by Gauss's two-point rule, on steps that span no break."""
        within_pieces = np.linspace(self._breaks[:-1], self._breaks[1:], 33)
        nodes = np.union1d(within_pieces, np.linspace(-np.pi / 2, np.pi / 2, 4097))
        steps = np.diff(nodes)
        points = nodes[:-1] + steps * (1 + np.array([[-1], [1]]) / np.sqrt(3)) / 2
        return nodes, np.append(0, np.cumsum(steps * self.power(points, None).mean(axis=0)))
