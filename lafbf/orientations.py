"""Named orientation maps, and ways to make your own.

An orientation is the direction of the frequencies, in radians anticlockwise from the x axis. The
stripes run at right angles to it. `PRESETS` holds the six named maps by name.
"""

from __future__ import annotations

import functools
from collections.abc import Callable
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._utils import checks, maps, parallel
from ._utils.checks import Array
from ._utils.formula import Formula
from ._utils.maps import Map

__all__ = [
    "PRESETS",
    "along",
    "from_points",
    "from_vectors",
    "gradient",
    "on_grid",
    "random",
    "rings",
    "rotated",
    "saddle",
    "spiral",
    "v1",
    "v2",
    "waves",
]

_PLANE_WAVES = 32  # in a random map: enough for their sum to be nearly Gaussian
_MAX_POINTS = 2000  # of `from_points`, which solves a dense system

_PRESET_SECTIONS = """

Parameters
----------
x, y : numpy.ndarray
    The points. The longer side of the image runs from 0 to 1.

Returns
-------
numpy.ndarray
    The orientation at each point, in radians.
"""


def _preset(function: Callable[[Array, Array], Array]) -> Callable[[Array, Array], Array]:
    """Let `Field` accept the function's name, and complete its docstring."""
    maps.PRESETS[function.__name__] = function
    function.__doc__ = f"{function.__doc__}{_PRESET_SECTIONS}"
    return function


@_preset
def v1(x: Array, y: Array) -> Array:
    """Give the paper's first map, -pi/2 + y."""
    return -np.pi / 2 + y + np.zeros_like(x)


@_preset
def v2(x: Array, y: Array) -> Array:
    """Give the paper's second map, sin(2x - 1)."""
    return np.sin(2 * x - 1) + np.zeros_like(y)


@_preset
def rings(x: Array, y: Array) -> Array:
    """Give stripes that circle the centre of the unit square."""
    return np.arctan2(y - 0.5, x - 0.5)


@_preset
def spiral(x: Array, y: Array) -> Array:
    """Give stripes that wind into the centre, at 30 degrees to the rings."""
    return rings(x, y) + np.pi / 6


@_preset
def saddle(x: Array, y: Array) -> Array:
    """Give stripes along hyperbolas about the centre."""
    return -rings(x, y)


@_preset
def waves(x: Array, y: Array) -> Array:
    """Give horizontal stripes that rise and fall twice across the unit square."""
    return np.pi / 2 + 0.5 * np.sin(4 * np.pi * x) + np.zeros_like(y)


PRESETS = MappingProxyType(maps.PRESETS)


def random(length: float = 0.3, *, rng: Any = None) -> Map:
    """Make a random smooth map.

    The map is half the phase of a sum of plane waves. It has a singular point wherever they cancel,
    and there are about 0.3 / length^2 of those in the unit square.

    Parameters
    ----------
    length : float
        The distance over which the map turns, as a fraction of the image's longer side.
    rng : int or numpy.random.Generator, optional
        The seed. The map's ``repr`` is a call that makes the same map again. If you pass a
        Generator or None, that call has a hexadecimal string as its seed, which `rng` accepts too.

    Returns
    -------
    callable
        The map, as a function of (x, y).

    Examples
    --------
    >>> import lafbf
    >>> lafbf.orientations.random(rng=0)
    orientations.random(0.3, rng=0)
    """
    length = checks.number("length", length)
    if length < 1e-4:
        raise ValueError(f"length must be at least 0.0001, got {length}")
    rng = checks.written_seed(rng)
    generator = np.random.default_rng(checks.seed(rng))
    frequencies = generator.normal(0, np.sqrt(2) / length, (2, _PLANE_WAVES))
    phases = generator.uniform(0, 2 * np.pi, _PLANE_WAVES)
    return _RandomMap(np.vstack([frequencies, phases]), (length, rng))


def rotated(orientation: Any, angle: float) -> Map:
    """Rotate every vector of a map where it stands.

    Parameters
    ----------
    orientation : float, map or str
        An orientation, in any form that `Field` accepts.
    angle : float
        The angle to add, in radians anticlockwise.

    Returns
    -------
    float or map
        The new orientation.
    """
    source = maps.as_map("orientation", orientation)
    angle = checks.number("angle", angle)
    if callable(source):
        return _DerivedMap(rotated, _turned, (source, angle))
    result = source + angle
    if checks.like_degrees(result) and not any(map(checks.like_degrees, (source, angle))):
        return maps.wrap(result)  # Otherwise `Field` would take it for degrees.
    return result


def along(direction: Any, vy: Any = None) -> Map:
    """Make the orientation whose *stripes* follow a direction.

    Parameters
    ----------
    direction : float or map
        The angle of the stripes or, if `vy` is given, the x component of vectors along them.
    vy : float or map, optional
        The y component. ``along(vx, vy)`` is short for ``along(from_vectors(vx, vy))``.

    Returns
    -------
    float or map
        The orientation, which is at right angles to the stripes.

    Examples
    --------
    Horizontal stripes have vertical frequencies:

    >>> import lafbf
    >>> print(round(lafbf.orientations.along(0), 4))
    1.5708
    """
    return rotated(direction if vy is None else from_vectors(direction, vy), np.pi / 2)


def from_vectors(vx: Any, vy: Any) -> Map:
    """Make an orientation from a vector field. The length and sign of the vectors do not matter.

    For the gradient of a map, use `gradient`. ``from_vectors(*np.gradient(f))`` swaps the axes.

    Parameters
    ----------
    vx, vy : float or map
        The components. An array must go with a number, or with an array of the same shape.

    Returns
    -------
    float or map
        The angle of the vectors. It is 0 where the vector is 0.
    """
    vx = maps.with_mask("vx", vx)
    vy = maps.with_mask("vy", vy)
    masks = [np.ma.getmask(v) for v in (vx, vy) if np.ma.is_masked(v)]
    vx = maps.as_map("vx", vx)
    vy = maps.as_map("vy", vy)
    if not callable(vx) and not callable(vy):
        vx, vy = checks.broadcast(vx=vx, vy=vy)
        if not (vx.any() or vy.any()):
            raise ValueError("vx and vy are 0 everywhere, so they give no direction")
        if masks:  # We inpaint the angles and not the vectors, whose sign plays no part.
            angles = np.ma.array(np.arctan2(vy, vx), mask=masks[0] | masks[-1])
            return maps.as_map("orientation", angles)
        return np.arctan2(vy, vx)
    if isinstance(vx, np.ndarray) or isinstance(vy, np.ndarray):
        raise ValueError("an array and a function are not supported together: give two of a kind")
    return _DerivedMap(from_vectors, _direction, (vx, vy))


def gradient(f: Any) -> Map:
    """Make the orientation of the gradient of a map, so that the stripes follow its level lines.

    ``from_vectors(*np.gradient(f))`` is not the same: it swaps the axes, because NumPy gives the
    derivative along the rows' index first, and that is y.

    Parameters
    ----------
    f : map
        A function of (x, y), a formula, or an array with square pixels and row 0 at the bottom.
        Smooth a rough array first, or use `estimate.orientation`, which averages.

    Returns
    -------
    map
        The angle of the gradient. It is 0 where the gradient is 0.

    Examples
    --------
    >>> import lafbf
    >>> around_a_hill = lafbf.orientations.gradient("x^2 + y^2")
    >>> print(around_a_hill(0.5, 0.5).round(4))
    0.7854
    """
    given = maps.with_mask("f", f)
    f = maps.as_map("f", given)
    if callable(f):
        return _DerivedMap(gradient, _uphill, (f,))
    if np.ptp(f) == 0:
        raise ValueError("f is constant, so it has no gradient")
    # Where f is masked, so is its slope. A single row or column is level along its other axis.
    vy, vx = (np.gradient(given, axis=k) if given.shape[k] > 1 else 0 * given for k in (0, 1))
    return from_vectors(vx, vy)


def from_points(x: ArrayLike, y: ArrayLike, angle: ArrayLike) -> Map:
    """Make a smooth map through scattered orientations, by radial basis functions.

    Parameters
    ----------
    x, y : array_like
        Up to 2,000 points. The longer side of the image runs from 0 to 1. Masked points are left
        out.
    angle : array_like
        The orientation at each point, modulo pi. If these are the angles of the stripes, pass the
        result to `along`.

    Returns
    -------
    callable
        The map, as a function of (x, y).

    Examples
    --------
    The short way from 1.4 to -1.4 passes through pi/2:

    >>> import lafbf
    >>> turning = lafbf.orientations.from_points([0, 1], [0.5, 0.5], [1.4, -1.4])
    >>> print(abs(turning(0.5, 0.5)).round(4))
    1.5708
    """
    given = {name: checks.real(name, v) for name, v in (("x", x), ("y", y), ("angle", angle))}
    arrays = checks.broadcast(**{name: v.filled(0) for name, v in given.items()})
    unmasked = ~functools.reduce(np.logical_or, map(np.ma.getmaskarray, given.values()))
    x, y, angle = (values[unmasked] for values in arrays)
    if not 0 < x.size <= _MAX_POINTS:
        raise ValueError(
            f"from_points takes from 1 to {_MAX_POINTS:,} points, got {x.size:,}. "
            "Angles on a full grid can be given to Field as an array"
        )
    maps.warn_of_degrees("angle", angle)
    points = np.column_stack([x.ravel(), y.ravel()])
    if (farthest := np.abs(points).max()) > 3:
        checks.warn(
            f"x and y reach {farthest:g}, which looks like pixels, but the picture's longer side "
            "runs from 0 to 1",
            checks.FileWarning,
        )
    return _MapThroughPoints(points, angle.ravel())


def on_grid(orientation: Any, shape: int | tuple[int, int]) -> Array:
    """Evaluate an orientation at each pixel, as the ground truth for an estimator.

    Parameters
    ----------
    orientation : float, map or str
        An orientation, in any form that `Field` accepts.
    shape : int or (int, int)
        The shape of the image, as in `simulate`.

    Returns
    -------
    numpy.ndarray
        The angle at each pixel, in [-pi/2, pi/2].

    Examples
    --------
    >>> import lafbf
    >>> lafbf.orientations.on_grid("x", (2, 3))
    array([[0. , 0.5, 1. ],
           [0. , 0.5, 1. ]])
    """
    shape = checks.shape(shape)
    checks.check_limits(3 * 8 * shape[0] * shape[1], {"shape": "lower shape"})  # three arrays
    source = maps.as_map("orientation", orientation)
    maps.warn_of_degrees("orientation", source)
    angle = maps.on_grid("orientation", source, shape)
    return np.broadcast_to(maps.wrap(angle), shape).copy()


# The maps that these functions return. Each is pickled as a call of the public function that made
# it, so that its pickle names nothing private.


@dataclass(eq=False, repr=False)
class _DerivedMap:
    """The result of `made_by(*arguments)`, whose values are `evaluate(*arguments, x, y)`."""

    made_by: Callable[..., Any]
    evaluate: Callable[..., Array]
    arguments: tuple[Any, ...]

    def __call__(self, x: Array, y: Array) -> Array:
        return self.evaluate(*self.arguments, x, y)

    def __repr__(self) -> str:
        name = self.made_by.__name__
        arguments = self.arguments
        if self.made_by is rotated and arguments[1] == np.pi / 2:
            name = "along"
            arguments = arguments[:1]
        parameter = "orientation" if self.made_by is rotated else "component"
        described = (maps.describe(parameter, each) for each in arguments)
        return f"orientations.{name}({', '.join(described)})"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _DerivedMap) and self.__reduce__() == other.__reduce__()

    def __hash__(self) -> int:
        return hash(self.made_by)  # A user's function among the arguments may have no hash.

    def __reduce__(self) -> tuple[Any, ...]:
        return self.made_by, self.arguments


@dataclass(eq=False, repr=False)
class _RandomMap:
    plane_waves: Array  # the frequency along x, that along y, and the phase of each
    arguments: tuple[float, Any] | None = None  # of `random`. Earlier releases did not keep them.

    def __call__(self, x: Array, y: Array) -> Array:
        return _half_phase(self.plane_waves, x, y)

    def __repr__(self) -> str:
        if self.arguments is None:
            return "<random map>"
        return "orientations.random({!r}, rng={!r})".format(*self.arguments)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _RandomMap) and np.array_equal(self.plane_waves, other.plane_waves)

    def __hash__(self) -> int:
        return hash(self.plane_waves.tobytes())

    def __reduce__(self) -> tuple[Any, ...]:
        """Make any random map, and then give it these waves."""
        return random, (), vars(self)

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.plane_waves = state["plane_waves"]
        self.arguments = state.get("arguments")


class _MapThroughPoints:
    """The map that has the given angles at `points`, an array (points, 2) of (x, y).

    An angle a counts modulo pi, so we interpolate the vector (cos 2a, sin 2a), as a constant plus a
    multiple of sqrt(distance^2 + c^2) for each point. With c the least distance between two points,
    the system is well conditioned, and close points that disagree disturb only their neighbourhood.
    """

    def __init__(self, points: Array, angle: Array) -> None:
        self.__setstate__((points, angle))

    def __setstate__(self, state: tuple[Array, Array]) -> None:
        from scipy.interpolate import RBFInterpolator  # It is slow to import.
        from scipy.spatial.distance import pdist

        self._given = given, angle = state
        points, first, which = np.unique(given.round(9), True, True, axis=0)
        if (clash := np.abs(maps.wrap(angle - angle[first][which.ravel()])) > 1e-6).any():
            x, y = points[which.ravel()[clash][0]]
            raise ValueError(f"the point ({x:g}, {y:g}) is given twice, with different angles")
        vectors = np.exp(2j * angle[first])
        c = pdist(points).min(initial=1)
        with parallel.one_blas_thread():
            self._vector = RBFInterpolator(points, vectors, kernel="multiquadric", epsilon=1 / c)

    def __call__(self, x: Array, y: Array) -> Array:
        x, y = checks.broadcast(x=x, y=y)
        with parallel.one_blas_thread():
            vectors = self._vector(np.column_stack([x.ravel(), y.ravel()]))
        return maps.half_angle(vectors.imag, vectors.real).reshape(x.shape)

    def __repr__(self) -> str:
        return f"<map through {len(self._given[0])} points>"

    def __reduce__(self) -> tuple[Any, ...]:
        """Make any such map, and then give it these points. Nothing of SciPy's is stored."""
        return from_points, (0, 0, 0), self._given


# Pickles of earlier releases name these three functions, so they must keep their names.


def _half_phase(plane_waves: Array, x: ArrayLike, y: ArrayLike) -> Array:
    points = checks.broadcast(x=x, y=y)
    sine, cosine = np.zeros((2, *points[0].shape))
    for xi_x, xi_y, start in plane_waves.T:
        phase = (xi_x * points[0] + xi_y * points[1] + start).astype(np.float32)  # for speed
        sine = sine + np.sin(phase)
        cosine = cosine + np.cos(phase)
    return np.arctan2(sine, cosine) / 2


def _turned(source: Callable[..., Any], angle: float, x: Array, y: Array) -> Array:
    return source(x, y) + angle


def _direction(vx: Map, vy: Map, x: ArrayLike, y: ArrayLike) -> Array:
    points = checks.broadcast(x=x, y=y)
    return np.arctan2(
        maps.at("vy", vy, points[0], points[1]), maps.at("vx", vx, points[0], points[1])
    )


def _uphill(f: Callable[..., Any], x: ArrayLike, y: ArrayLike) -> Array:
    """Differentiate by central differences, which become one-sided at the edges of the image."""
    x, y = checks.broadcast(x=x, y=y)
    step = _step_for(f, x, y)

    def ends(points: Array, edge: float) -> tuple[Array, Array]:
        """Step back and forth, but do not leave [0, edge] from a point inside it."""
        before = np.where(points < 0, points - step, np.maximum(points - step, 0))
        after = np.where(points > edge, points + step, np.minimum(points + step, edge))
        return before, after

    def angle(right_edge: float, top_edge: float) -> Array:
        left, right = ends(x, right_edge)
        below, above = ends(y, top_edge)
        vx = (maps.at("f", f, right, y) - maps.at("f", f, left, y)) / (right - left)
        vy = (maps.at("f", f, x, above) - maps.at("f", f, x, below)) / (above - below)
        return np.arctan2(vy, vx)

    try:
        return angle(1, 1)
    except ValueError:  # The shorter side of an oblong image ends before 1, and so may f.
        return angle(x.max(initial=step), y.max(initial=step))


def _step_for(f: Callable[..., Any], x: Array, y: Array) -> float:
    """Return the step that balances the rounding of f's results against its curvature."""
    precisions = [np.finfo(float).eps]

    def watched(x: Array, y: Array) -> Any:
        result = f(x, y)
        if (dtype := np.asarray(result).dtype).kind == "f":
            precisions.append(np.finfo(dtype).eps)
        return result

    if not isinstance(f, Formula):
        maps.at("f", watched, x, y)
    return float(max(precisions)) ** (1 / 3) / 3
