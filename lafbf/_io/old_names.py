"""The module names of earlier releases, which their pickles need.

A pickle names each class and function by the module that defines it. So when a public one moves to
another file, its old module needs a row in this table.
"""

import functools
import itertools
import pkgutil
import sys
from types import ModuleType
from typing import Any

import numpy as np

from .._utils.checks import Array

_FIELD = {"Field": "lafbf:Field"}
_BY_ANGLE = {"ByAngle": "lafbf:ByAngle"}
_FORMULA = {"Formula": "lafbf._utils.formula:Formula"}
_SCATTERED = {"Through": "lafbf.orientations:_MapThroughPoints", "_angle": f"{__name__}:_angle"}

# Each old module of the package, and where its names are now.
_MOVED: dict[str, dict[str, str]] = {
    # Commit 5bd6fca
    "_field": _FIELD,
    "_by_angle": _BY_ANGLE,
    "_formula": _FORMULA,
    # Commit 708100b
    "_additions.scattered": _SCATTERED,
    # Commits 708100b and 399563e
    "_model.field": _FIELD,
    "_model.by_angle": _BY_ANGLE,
    "_model.formula": _FORMULA,
    "_model.law": {"covariance": "lafbf:covariance", "variogram": "lafbf:variogram"},
    "_off_grid.scattered": _SCATTERED,
    "_off_grid.sampling": {"sample": "lafbf:sample"},
    "_off_grid.conditioning": {"condition": "lafbf:condition"},
    "_drawing.simulation": {"simulate": "lafbf:simulate"},
    "_files.angles": {"read_orientation": "lafbf:read_orientation"},
    "_files.images.formats": {"read_image": "lafbf:read_image", "save": "lafbf:save"},
    "_scoring.cases": {"Case": "lafbf.score:Case"},
    "_estimators.fitting": {"Fit": "lafbf.estimate:Fit"},
    # Commits a00d949 and 6c8fafa
    "_estimators.cases": {"Case": "lafbf.score:Case"},
    # Commits a00d949 to 847055a
    "_estimators.fit": {"Fit": "lafbf.estimate:Fit"},
}


def register() -> None:
    """Make each old module importable, as a stand-in that looks its names up when asked."""
    for old, names in _MOVED.items():
        for package in itertools.accumulate(old.split(".")[:-1], "{}.{}".format):
            sys.modules.setdefault(f"lafbf.{package}", ModuleType(f"lafbf.{package}"))
        stand_in = sys.modules[f"lafbf.{old}"] = ModuleType(f"lafbf.{old}")
        vars(stand_in)["__getattr__"] = functools.partial(_look_up, names)


def _look_up(names: dict[str, str], name: str) -> Any:
    if name not in names:
        raise AttributeError(name)
    return pkgutil.resolve_name(names[name])


def _angle(places: Array, square: float, multiples: Array, x: Array, y: Array) -> Array:
    """Evaluate a `from_points` map of commit 708100b, from the coefficients that it stored."""
    basis = np.sqrt(np.sum((places[:, None] - places) ** 2, axis=2) + square)
    cosine, sine = (basis @ multiples[:-1] + multiples[-1]).T
    through = _look_up(_SCATTERED, "Through")
    return through(places, np.arctan2(sine, cosine) / 2)(x, y)
