"""Other ways to read an estimator's answers, to tell when it keeps another convention."""

import itertools
from collections.abc import Callable

import numpy as np

from .._utils import checks, maps
from .._utils.checks import Array

Change = Callable[[Array], Array]
Errors = dict[tuple[str, ...], float]  # by the changes made

_LAYOUTS: dict[str, Change] = {
    "with the map's rows and columns transposed": np.transpose,
    "with the map upside down (row 0 is the bottom)": np.flipud,
}
_UNITS: dict[str, Change] = {
    # Small angles read as degrees are all but 0, which says nothing even where 0 is right.
    "as degrees (we expect radians)": lambda a: np.radians(a) if checks.like_degrees(a) else a
}
_ANGLES: dict[str, Change] = {
    "mirrored (we count anticlockwise, with y along the rows' index)": np.negative,
    "turned by 90 degrees (we expect the normal to the stripes)": lambda a: a + np.pi / 2,
    "transposed (the angle is from x, the columns' index, not from y)": lambda a: np.pi / 2 - a,
}
_CHANGES = _LAYOUTS | _UNITS | _ANGLES


def difference(quantity: str, answer: Array, truth: Array) -> Array:
    return maps.wrap(answer - truth) if quantity == "orientation" else answer - truth


def errors(quantity: str, answer: Array, truth: Array) -> Errors:
    """The mean error of each reading. The empty one takes the answer as it is."""
    if quantity == "hurst" and np.ptp(truth) == 0:  # it could only dilute the evidence
        return {}
    kinds = (_LAYOUTS, _UNITS, _ANGLES) if quantity == "orientation" else (_LAYOUTS,)
    found, some = {}, np.s_[:: 1 + len(truth) // 64, :: 1 + truth.shape[1] // 64]
    for layout, *rest in itertools.product(*(("", *kind) for kind in kinds)):
        read = _CHANGES[layout](answer) if layout else answer
        if read.shape == truth.shape:
            read = read[some]
            for name in filter(None, rest):
                read = _CHANGES[name](read)
            error = np.abs(difference(quantity, read, truth[some])).mean()
            found[tuple(filter(None, (layout, *rest)))] = float(error)
    return found


def better_reading(totals: Errors) -> str:
    """The fewest changes that come near the least error, if they at least halve it."""
    if not totals:
        return ""
    good = [names for names, error in totals.items() if error <= 1.25 * min(totals.values())]
    best = min(good, key=lambda names: (len(names), totals[names]))
    return " and ".join(best) if totals[best] < totals[()] / 2 else ""
