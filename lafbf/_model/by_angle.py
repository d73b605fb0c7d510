"""Functions of the frequency angle: h and c squared of equation (4)."""

import reprlib
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev

from .._runtime.checks import Array
from . import formula, maps

MAX_PIECES = 1000

_PROBES = np.linspace(-np.pi / 2, np.pi / 2, 8193)  # a feature between two of these can be missed
_DEGREE = 12
_NODES = chebyshev.chebpts2(2 * _DEGREE)
_FIT = np.linalg.pinv(chebyshev.chebvander(_NODES, _DEGREE))


@dataclass(frozen=True)
class ByAngle:
    """A function of the frequency angle, to give as `hurst=` or `window=` of a `Field`.

    `function` takes an array of angles, measured from the field's orientation and wrapped to
    [-pi/2, pi/2], or is a formula in `theta`. It may have steps. As a window it is the *power*
    w = c^2 of equation (4), and the field's `half_width` does not apply.

    >>> from lafbf import Field
    >>> field = Field(hurst=ByAngle("0.5 - 0.3*cos(2*theta)"), window=ByAngle("1"))
    """

    function: Callable[[Array], Any] | str
    _breaks: dict[str, Array] = field(default_factory=dict, init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        if isinstance(self.function, str):
            formula.parse("ByAngle", self.function, ("theta",))
        elif not callable(self.function):
            got = reprlib.repr(self.function)
            raise TypeError(f"ByAngle takes a function or a formula in theta, got {got}")


def values(name: str, source: ByAngle, angle: Array) -> Array:
    """The function at any angles, checked as the parameter `name`."""
    function = source.function
    if isinstance(function, str):
        function = formula.Formula(function, ("theta",))
    return maps.call(name, function, maps.wrap(angle))


def largest(name: str, source: ByAngle) -> float:
    return float(values(name, source, _PROBES).max())


def breaks(name: str, source: ByAngle) -> Array:
    """Angles from -pi/2 to pi/2 between which the function is nearly a polynomial.

    Each piece is made as long as it can be, by bisection, so it ends on the next step or kink.
    """
    if name in source._breaks:
        return source._breaks[name]
    probed = values(name, source, _PROBES)

    def smooth(start: float, stop: float) -> bool:
        middle, radius = (start + stop) / 2, (stop - start) / 2
        sampled = values(name, source, np.clip(middle + radius * _NODES, start, stop))
        inside = slice(*np.searchsorted(_PROBES, [start, stop]))
        points = np.concatenate([_NODES, (_PROBES[inside] - middle) / radius])
        error = chebyshev.chebval(points, _FIT @ sampled) - np.append(sampled, probed[inside])
        return np.abs(error).max() <= 1e-9 * probed.max()

    found = [-np.pi / 2]
    while found[-1] < np.pi / 2:
        if len(found) > MAX_PIECES:
            raise ValueError(f"{name} is too irregular: more than {MAX_PIECES} steps or kinks")
        start, good, bad = found[-1], found[-1], np.pi / 2
        if not smooth(start, bad):
            while bad - good > 1e-13:
                trial = (good + bad) / 2
                good, bad = (trial, bad) if smooth(start, trial) else (good, trial)
        found.append(bad)
    return source._breaks.setdefault(name, np.array(found))
