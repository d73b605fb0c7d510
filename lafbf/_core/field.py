"""The parameters of a field, and its cone of frequencies at each pixel: equations (1) to (9)."""

import copyreg
from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from typing import Any, NamedTuple

import numpy as np

from .._utils import checks, maps
from .._utils.checks import Array, Shape
from .._utils.formula import Formula
from .radial import POWER_LAW, RadialLaw, with_length
from .windows import WINDOWS, ByAngle, Window, as_window, by_angle_maximum, by_angle_values

PARAMETERS = ("hurst", "orientation", "half_width")  # those that may be maps


@dataclass(frozen=True, eq=False, repr=False)
class Field:
    """A locally anisotropic fractional Brownian field: equations (6) to (8) of the paper.

    The field is the real part of a stochastic integral over the frequencies xi::

        X(x) = integral of (exp(i x.xi) - 1) c(arg xi - alpha0(x)) |xi|^(-H-1) dW(xi)

    A `Field` only holds the parameters, and cannot be changed. Pass it to `simulate` for a texture.

    Parameters
    ----------
    hurst : float, map or ByAngle
        The Hurst index H, strictly between 0 and 1. A larger H gives a smoother texture.
    orientation : float, map or str
        The direction alpha0 of the frequencies, in radians anticlockwise from the x axis. The
        stripes run at right angles to it. It may be the name of a preset in `lafbf.orientations`,
        such as ``"rings"``. A number or an array past 2 pi gets a warning that it looks like
        degrees.
    half_width : float or map
        The half-width alpha of the cone of frequencies, in (0, pi/2]. A narrower cone gives
        straighter stripes.
    window : {"gaussian", "indicator"} or ByAngle
        The shape of the cone's power c^2. The Gaussian has the indicator's total and variance.
    correlation_length : float, optional
        A length l from 1e-6 to 10, in units of the image's longer side. One above 1 gets a warning
        that it looks like pixels. This is our addition, and the default is the paper's model. It
        replaces ``|xi|^2`` by ``|xi|^2 + 1 / l^2``, and drops the "- 1". The variance is then
        finite, and X(0) is not 0. The detail tends to that of the paper's model only at lags far
        below l, and slowly if H is large. An l of 0.1 or less weakens the streaks of turning
        bands, but one near 1 makes them worse. To simulate the field, l must be at least half a
        pixel. H must not be a `ByAngle`.

    Notes
    -----
    A *map* is a parameter that varies with position. The longer side of the image runs from 0 to 1,
    and a map takes one of three forms.

    - A function of two arrays ``(x, y)``, which must treat each point on its own.
    - A 2-D array of any size, with row 0 at the bottom. It is stretched over the image. Its masked
      values are filled smoothly from the others, modulo pi for angles.
    - A formula such as ``"atan2(y - 0.5, x - 0.5)"``, which is parsed and never executed. It may
      hold numbers, ``x y pi e``, the operators ``+ - * / % ^ ** < <= > >=``, and the functions
      ``sin cos tan asin acos atan atan2 sinh cosh tanh exp log log2 log10 sqrt abs sign floor ceil
      hypot mod min max radians where``, with or without ``np.`` in front.

    After ``from lafbf import *``, typing a field's ``repr`` makes an equal field. The exceptions
    are arrays, scattered points and functions of your own, which it abbreviates in angle brackets.

    Examples
    --------
    >>> import lafbf
    >>> lafbf.Field(hurst="0.3 + 0.4*x", orientation="rings")
    Field(hurst='0.3 + 0.4*x', orientation='rings', half_width=0.1, window='gaussian')
    """

    hurst: Any
    orientation: Any = 0.0
    half_width: Any = 0.1
    window: str | ByAngle = "gaussian"
    correlation_length: float | None = None

    def __post_init__(self) -> None:
        for name in PARAMETERS:
            value = getattr(self, name)
            if not isinstance(value, ByAngle):
                object.__setattr__(self, name, maps.as_map(name, value))
            elif name == "hurst":
                by_angle_maximum(name, value)  # This refuses values outside (0, 1).
            else:
                raise TypeError(f"{name} cannot be a ByAngle: only hurst and window can")
        if not isinstance(self.window, ByAngle):
            object.__setattr__(self, "window", _name_of_window(self.window))
        elif by_angle_maximum("window", self.window) == 0:
            raise ValueError("window must be positive at some angle, got 0 everywhere")
        elif "half_width" in varying(self):
            raise ValueError(
                "a half_width map is not supported with a ByAngle window, which has no "
                "half-width: use window='gaussian' or 'indicator'"
            )
        if self.correlation_length is not None:
            length = maps.constant("correlation_length", self.correlation_length)
            object.__setattr__(self, "correlation_length", length)
            if isinstance(self.hurst, ByAngle):
                raise ValueError(
                    "correlation_length is not supported with a ByAngle hurst: leave it out, or "
                    "give H as a number or a map"
                )
            if length > 1:
                checks.warn(
                    f"correlation_length={length:g} looks like pixels, but its unit is the image's "
                    f"longer side, so in an image of 256 it means {255 * length:.0f} pixels. For "
                    f"{length:g} pixels, divide by the side less one, as in {length:g} / 255",
                    checks.TextureWarning,
                )
        maps.warn_of_degrees("orientation", self.orientation)

    @classmethod
    def isotropic(cls, hurst: Any, *, correlation_length: float | None = None) -> "Field":
        """Make the fractional Brownian field of equation (1), which has no preferred direction.

        Parameters
        ----------
        hurst : float, map or ByAngle
            The Hurst index H.
        correlation_length : float, optional
            With a length, this is the Matérn field of smoothness H.

        Returns
        -------
        Field
            A field whose indicator window covers every direction.
        """
        return cls(hurst, 0.0, np.pi / 2, "indicator", correlation_length)

    def tangent(self, x: float, y: float) -> "Field":
        """Make the tangent field of equation (9), which this field resembles near a point.

        Parameters
        ----------
        x, y : float
            The point.

        Returns
        -------
        Field
            The elementary field whose constant parameters are this field's at the point. It keeps
            any correlation length, which the limit in equation (9) would remove.

        Examples
        --------
        >>> import lafbf
        >>> lafbf.Field(0.2, orientation="x + y").tangent(0.25, 0.5)
        Field(hurst=0.2, orientation=0.75, half_width=0.1, window='gaussian')
        """
        return tangent_at(self, checks.number("x", x), checks.number("y", y))

    def _key(self) -> tuple[Any, ...]:
        return tuple(maps.hashable(getattr(self, each.name)) for each in fields(Field))

    def __eq__(self, other: object) -> bool:
        """Compare the parameters, and arrays by their content."""
        return isinstance(other, Field) and self._key() == other._key()

    def __hash__(self) -> int:
        """Agree with `__eq__`."""
        return hash(self._key())

    def __repr__(self) -> str:
        """Describe the field on one line."""
        described = ", ".join(f"{n}={maps.describe(n, getattr(self, n))}" for n in PARAMETERS)
        length = self.correlation_length
        ending = "" if length is None else f", correlation_length={length!r}"
        return f"Field({described}, window={self.window!r}{ending})"

    def __getstate__(self) -> dict[str, Any]:
        """Pickle each formula as its text, so that the class `Formula` is free to change."""
        return {k: v.text if isinstance(v, Formula) else v for k, v in vars(self).items()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Parse the formulas of a pickle again, and make its arrays read-only again."""
        state.setdefault("correlation_length", None)  # Earlier releases had none.
        for name, value in state.items():
            if isinstance(value, np.ndarray):
                value.flags.writeable = False
            is_formula = name in PARAMETERS and isinstance(value, str)
            object.__setattr__(self, name, maps.as_map(name, value) if is_formula else value)


def _name_of_window(window: Any) -> str:
    try:
        return str(checks.choice("window", window, WINDOWS))
    except (TypeError, ValueError) as error:
        raise type(error)(
            f"{error}. For a window of your own, wrap a function of the angle, or a formula in "
            'theta, in ByAngle: window=lafbf.ByAngle("cos(theta)^20")'
        ) from None


# A formula on its own is pickled inside a temporary field, for the same reason.
copyreg.pickle(Formula, lambda formula: (getattr, (Field(0.5, formula), "orientation")))


def varying(field: Field) -> list[str]:
    """Return the names of the parameters that are maps."""
    return [name for name in PARAMETERS if not isinstance(getattr(field, name), float | ByAngle)]


def has_half_width(field: Field) -> bool:
    """Return whether `half_width` applies. A window of the user's own ignores it."""
    return not isinstance(field.window, ByAngle)


def radial_law(field: Field) -> RadialLaw:
    """Return the paper's power law, unless the field has a correlation length."""
    length = field.correlation_length
    return POWER_LAW if length is None else with_length(length)


def tangent_at(field: Field, x: float, y: float, grid: Shape | None = None) -> Field:
    """Return the tangent field at a point, with any array stretched over `grid`."""
    point = np.array([x]), np.array([y])
    values = {name: maps.at(name, getattr(field, name), *point, grid)[0] for name in varying(field)}
    if abs(values.get("orientation", 0)) > 2 * np.pi:  # `Field` would take it for degrees.
        values["orientation"] = maps.wrap(values["orientation"])
    return changed(field, **values)


def changed(field: Field, **changes: Any) -> Field:
    """Replace some parameters, with no warning of a long length: it is ours, or has had one."""
    length = changes.pop("correlation_length", field.correlation_length)
    result = replace(field, correlation_length=None, **changes)
    object.__setattr__(result, "correlation_length", length)
    return result


def checked_field(field: Any) -> Field:
    if not isinstance(field, Field):
        raise TypeError(f"field must be a lafbf.Field, got {type(field).__name__}")
    return field


class Hurst(NamedTuple):
    """The radial factor of equation (7): a law, with its Hurst index at each pixel.

    H has one form for a number, a map and h of equation (2).
    """

    values: Array  # a map as `maps.on_grid` returns it; for h(theta), its largest value
    by_angle: ByAngle | None = None
    law: RadialLaw = POWER_LAW

    @classmethod
    def of(cls, field: Field, shape: Shape) -> "Hurst":
        """Evaluate the field's H on a grid of this shape."""
        return cls.evaluated(field, lambda source: maps.on_grid("hurst", source, shape))

    @classmethod
    def evaluated(cls, field: Field, evaluate: Callable[[maps.Map], Array]) -> "Hurst":
        """Evaluate the field's H at other points, given a function that evaluates a map there."""
        if isinstance(field.hurst, ByAngle):
            return cls(evaluate(by_angle_maximum("hurst", field.hurst)), field.hurst)
        return cls(evaluate(field.hurst), None, radial_law(field))

    @property
    def is_map(self) -> bool:
        return self.values.size > 1

    def towards(self, angles: Array) -> Array:
        """Return H at these angles from the orientation. H must not vary with position."""
        if self.by_angle:
            return by_angle_values("hurst", self.by_angle, angles)
        return np.full(angles.shape, self.values.item())

    def apply(self, change: Callable[[Array], Array]) -> "Hurst":
        """Return H with a change, such as a crop, made to its map."""
        return self._replace(values=change(self.values))


class Cone(NamedTuple):
    """Equation (8): a window, with its orientation and half-width at each pixel."""

    window: Window
    angle: Array  # Both are maps as `maps.on_grid` returns them.
    width: Array

    @classmethod
    def of(cls, field: Field, shape: Shape) -> "Cone":
        """Evaluate the field's cone on a grid of this shape."""
        return cls(
            as_window(field.window),
            maps.on_grid("orientation", field.orientation, shape),
            maps.on_grid("half_width", field.half_width, shape),
        )

    @property
    def is_constant(self) -> bool:
        return self.angle.size == self.width.size == 1

    def support(self) -> float:
        """Return the angle from the orientation beyond which no pixel has any power."""
        return self.window.support(self.width.max())

    def powers(self, lower: Array, upper: Array) -> Array:
        """Integrate w = c^2 over each cell of angles, and return an array (cells, *map's shape)."""
        edges, which = np.unique(np.append(lower, upper), return_inverse=True)  # Cells share edges.
        t = edges[:, None, None] - self.angle
        periods = np.rint(t / np.pi)
        below = self.window.antiderivative(t - np.pi * periods, self.width)
        below += periods * self.window.total(self.width)
        return np.abs(below[which[len(lower) :]] - below[which[: len(lower)]])

    def apply(self, change: Callable[[Array], Array]) -> "Cone":
        """Return the cone with the same change, such as a crop, made to both of its maps."""
        return Cone(self.window, change(self.angle), change(self.width))
