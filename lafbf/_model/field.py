"""The parameters of a field."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._runtime import checks
from .._runtime.checks import Shape
from . import by_angle, maps, windows
from .by_angle import ByAngle

PARAMETERS = ("hurst", "orientation", "half_width")


@dataclass(frozen=True, eq=False)
class Field:
    """A locally anisotropic fractional Brownian field, equations (6)-(8) of the paper:

        X(x) = integral of (exp(i x.xi) - 1) c(arg xi - alpha0(x)) |xi|^(-H-1) dW(xi)

    hurst        H, in (0, 1). Larger is smoother. May be a `ByAngle`.
    orientation  alpha0, the direction of the frequencies, in radians anticlockwise from +x.
                 The stripes run at right angles to it.
    half_width   alpha, in (0, pi/2]. A narrower cone gives straighter stripes.
    window       The shape of c: "gaussian", "indicator" or a `ByAngle`.

    Each of the first three is a number or a *map*: a function of arrays (x, y), a formula in x
    and y, or a 2-D array of any size, which is stretched over the grid. Its masked values are
    filled smoothly from the rest.

    >>> Field(0.2, orientation="x + y").tangent(0.25, 0.5)
    Field(hurst=0.2, orientation=0.75, half_width=0.1, window='gaussian')
    """

    hurst: Any
    orientation: Any = 0.0
    half_width: Any = 0.1
    window: str | ByAngle = "gaussian"

    def __post_init__(self) -> None:
        for name in PARAMETERS:
            value = getattr(self, name)
            if not isinstance(value, ByAngle):
                object.__setattr__(self, name, maps.as_map(name, value))
            elif name == "hurst":
                by_angle.largest(name, value)  # refuses values outside (0, 1)
            else:
                raise TypeError(f"{name} cannot be a ByAngle: only hurst and window can")
        if not isinstance(self.window, ByAngle):
            checks.choice("window", self.window, windows.NAMED)
        elif by_angle.largest("window", self.window) == 0:
            raise ValueError("window must be positive at some angle, got 0 everywhere")
        elif "half_width" in varying(self):
            raise ValueError(
                "a half_width map is not supported with a ByAngle window, which has no "
                "half-width: use window='gaussian' or 'indicator'"
            )
        maps.warn_of_degrees("orientation", self.orientation)

    @classmethod
    def isotropic(cls, hurst: Any) -> "Field":
        """The fractional Brownian field, equation (1): equal power in every direction."""
        return cls(hurst, 0.0, np.pi / 2, "indicator")

    def tangent(self, x: float, y: float) -> "Field":
        """The elementary field that has this field's parameters at (x, y), equation (9)."""
        return tangent_at(self, checks.number("x", x), checks.number("y", y))

    def _key(self) -> tuple[Any, ...]:
        values = [getattr(self, name) for name in (*PARAMETERS, "window")]
        return tuple((v.shape, v.tobytes()) if isinstance(v, np.ndarray) else v for v in values)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Field) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())


def varying(field: Field) -> list[str]:
    """The names of the parameters that are maps."""
    return [name for name in PARAMETERS if not isinstance(getattr(field, name), float | ByAngle)]


def tangent_at(field: Field, x: float, y: float, grid: Shape | None = None) -> Field:
    """The tangent field, with arrays stretched over `grid`."""
    point = np.array([x]), np.array([y])
    values = {name: maps.at(name, getattr(field, name), *point, grid)[0] for name in varying(field)}
    if abs(values.get("orientation", 0)) > 2 * np.pi:  # a map may wind: that is not degrees
        values["orientation"] = maps.wrap(values["orientation"])
    return replace(field, **values)


def checked_field(field: Any) -> Field:
    if not isinstance(field, Field):
        raise TypeError(f"field must be a lafbf.Field, got {type(field).__name__}")
    return field
