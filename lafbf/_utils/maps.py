"""Parameters that may vary with position: numbers, formulas, functions of (x, y) and arrays."""

import functools
import inspect
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import ndimage

from . import checks, formula, parallel
from .checks import Array, Shape
from .formula import Formula

Map = float | Callable[..., Any] | Array

# The orientation maps that can be given by name. `lafbf.orientations` fills this in.
PRESETS: dict[str, Callable[..., Any]] = {}

_RULES: dict[str, tuple[Callable[[Any], Any], str]] = {
    "hurst": (lambda h: (h > 0) & (h < 1), "lie strictly between 0 and 1"),
    "half_width": (lambda a: (a > 0) & (a <= np.pi / 2 + 1e-15), "lie in (0, pi/2], in radians"),
    "contrast": (lambda c: (c >= 1e-100) & (c <= 1e100), "be positive, from 1e-100 to 1e100"),
    "correlation_length": (
        lambda length: (length >= 1e-6) & (length <= 10),
        "lie from 1e-6 to 10, in units of the image's longer side and not in pixels",
    ),
    "window": (lambda w: w >= 0, "not be negative"),
}
_ADVICE = (
    "A map f(x, y) must accept two arrays of one shape, and return an array of that shape. Give "
    "SciPy's RegularGridInterpolator as lambda x, y: f((y, x)), and a function of single numbers "
    "as np.vectorize(f)"
)
_BLOCK = 2**22  # points in one call of a user's function, to bound its temporary arrays
_THREAD_BLOCK = 2**15  # points in one call of a formula or a preset, which stay in the cache
_NEIGHBOURS = np.array([[1, 4, 1], [4, 0, 4], [1, 4, 1]]) / 20  # of the nine-point Laplacian
_SWEEPS = 8  # of `inpaint`, at each size


def wrap(angle: Any) -> Array:
    """Reduce angles modulo pi, to [-pi/2, pi/2]."""
    return angle - np.pi * np.rint(angle / np.pi)


def wrap_up(angle: Any) -> Array:
    """Do as `wrap`, but send any angle within rounding of -pi/2 or +pi/2 to +pi/2."""
    return angle - np.pi * np.rint(angle / np.pi - 1e-6)


def half_angle(sine: Array, cosine: Array) -> Array:
    """Return the orientation a, given an interpolation of sin(2a) and cos(2a).

    Midway between two orientations at right angles, both are 0 but for rounding. There we take the
    fixed angle of half a radian, so that every machine agrees.
    """
    return np.where(np.hypot(sine, cosine) < 1e-9, 0.5, np.arctan2(sine, cosine) / 2)


def warn_of_degrees(name: str, source: Any) -> None:
    """Warn of a number or an array past 2 pi. A function may well wind further than that."""
    if not callable(source) and checks.like_degrees(source):
        largest = max(np.min(source), np.max(source), key=abs)
        what = (
            f"{name}={largest:g}" if np.ndim(source) == 0 else f"{name} reaches {largest:g}, which"
        )
        checks.warn(f"{what} looks like degrees, but angles are radians", checks.FileWarning)


def checked(name: str, values: Any) -> Array:
    """Convert `values` to floats, and refuse any that the parameter `name` cannot take."""
    array = checks.finite(name, values)
    if name in _RULES:
        holds, rule = _RULES[name]
        good = holds(array)
        if not good.all():
            raise ValueError(f"{name} must {rule}, got {array[~good].flat[0]}")
    return array


def constant(name: str, value: Any) -> float:
    """Convert a parameter that cannot be a map. It may be a formula such as "1/8"."""
    number = formula.parse(name, value) if isinstance(value, str) else value
    return float(checked(name, checks.number(name, number)))


def as_map(name: str, value: Any) -> Map:
    """Convert what a user gave to a float, a function or a read-only copy of an array."""
    if isinstance(value, str):
        if name == "orientation" and value.strip() in PRESETS:
            return PRESETS[value.strip()]
        value = formula.parse(name, value, ("x", "y"))
    if callable(value):
        return value
    value = with_mask(name, value)
    if not np.ma.isMaskedArray(value) or not value.ndim:
        return float(checked(name, checks.number(name, value)))
    array = checked(name, _without_holes(name, value)).copy()
    array.flags.writeable = False
    return array


def with_mask(name: str, value: Any) -> Any:
    """Convert a map that is an array of any kind to a masked array, and leave any other alone."""
    is_array = getattr(value, "ndim", 0) > 0 and not callable(value)
    if is_array or isinstance(value, list | tuple):
        return checks.masked_image(name, value, 1, is_map=True)
    return value


def hashable(source: Any) -> Any:
    """Return a stand-in for a parameter, by which arrays compare by their content."""
    return (source.shape, source.tobytes()) if isinstance(source, np.ndarray) else source


def describe(name: str, source: Any) -> str:
    """Write a parameter as it would be typed or, where it cannot be, in a few words."""
    if isinstance(source, np.ndarray):
        return f"<array of shape {source.shape}>"
    if isinstance(source, functools.partial):
        return "<function>"
    if inspect.isfunction(source):
        preset = source.__name__
        if PRESETS.get(preset) is not source:
            return f"<function {source.__name__}>"
        return repr(preset) if name == "orientation" else f"orientations.{preset}"
    return repr(source)


def _without_holes(name: str, array: np.ma.MaskedArray) -> Array:
    """Inpaint the masked values. Angles go through the doubled angle, which has no jump."""
    if (known := ~np.ma.getmaskarray(array)).all():
        return array.data
    if not known.any():
        raise ValueError(f"{name} must have an unmasked value to fill the others from")
    values = array.filled(0)
    if name != "orientation":
        return np.clip(inpaint(values, known), array.min(), array.max())
    sine, cosine = (inpaint(part(2 * values), known) for part in (np.sin, np.cos))
    return np.where(known, values, half_angle(sine, cosine))


def inpaint(values: Array, known: Any) -> Array:
    """Make each unknown value about the mean of its neighbours, as in a stretched membrane.

    A copy of half the size gives the first guess, so a few sweeps are enough for any hole. The
    result stays within the range of the known values, of which there must be at least one.
    """
    if known.all():
        return values
    result = np.where(known, values, 0)
    number = block_sums(known.astype(np.float32), 2)
    coarse = inpaint(block_sums(result, 2) / np.maximum(number, 1), number > 0)
    guess = coarse.repeat(2, 0).repeat(2, 1)[: len(known), : known.shape[1]]
    for _ in range(_SWEEPS):
        np.copyto(result, guess, where=~known)
        ndimage.correlate(result, _NEIGHBOURS, guess, mode="nearest")
    return result


def stencil(shape: tuple[int, ...], dx: int, dy: int) -> list[tuple[slice, slice]]:
    """Return the pixels x - h, x and x + h, for every x at which all three are in the image."""
    rows, columns = shape
    height = max(0, rows - 2 * abs(dy))
    width = max(0, columns - 2 * abs(dx))
    corners = ((abs(dy) + k * dy, abs(dx) + k * dx) for k in (-1, 0, 1))
    return [np.s_[j : j + height, i : i + width] for j, i in corners]


def second_difference(before: Array, here: Array, after: Array, out: Any = None) -> Array:
    """Return X(x + h) - 2 X(x) + X(x - h), with no temporary array."""
    with np.errstate():  # On leaving, this restores the buffer size.
        np.setbufsize(128)  # Otherwise NumPy copies the rows of each view, which is slower.
        out = np.subtract(after, here, out=out)
        out -= here
        out += before
    return out


def second_differences(values: Array, known: Any, dx: int, dy: int) -> tuple[Array, Any]:
    """Return the squared second differences, with 0 where unknown, and where they are known."""
    before, here, after = stencil(values.shape, dx, dy)
    squares = np.zeros(values.shape)
    usable = np.zeros(values.shape, bool)
    usable[here] = known[before] & known[here] & known[after]
    inside = second_difference(values[before], values[here], values[after], squares[here])
    inside *= inside
    squares *= usable
    return squares, usable


def block_sums(values: Any, side: int, dtype: Any = None) -> Array:
    """Sum over square blocks. Those at the top and the right may be smaller."""
    by_rows = values[::side].astype(dtype or values.dtype)
    for first in range(1, side):  # This is several times faster than `reduceat` along the rows.
        rows = values[first::side]
        by_rows[: len(rows)] += rows
    return np.add.reduceat(by_rows, np.arange(0, values.shape[1], side), axis=1)


def call(name: str, function: Callable[..., Any], *arguments: Array) -> Array:
    """Call a user's function on arrays of one shape, and check its result."""
    shape = arguments[0].shape
    try:
        result = function(*(np.array(argument) for argument in arguments))
    except (TypeError, ValueError) as error:
        raise (TypeError if isinstance(error, TypeError) else ValueError)(
            f"{name} must be a function of {len(arguments)} NumPy array(s), "
            f"but calling it failed: {error}. {_ADVICE if len(arguments) == 2 else ''}".strip()
        ) from error
    if isinstance(function, Formula):
        function.check_finite(name, result, arguments)
    values = checked(name, result)
    if values.shape not in (shape, ()):
        raise ValueError(
            f"{name} must return the shape of its arguments, {shape}, got shape {values.shape}"
        )
    return np.broadcast_to(values, shape)


def at(name: str, source: Map, x: Array, y: Array, grid: Shape | None = None) -> Array:
    """Evaluate a map at points. An array spans the rectangle of `grid`, or else its own."""
    if callable(source):
        return call(name, source, *np.broadcast_arrays(x, y))
    if not isinstance(source, np.ndarray):
        return np.full(np.broadcast_shapes(x.shape, y.shape), source)
    sides = np.array(grid or source.shape) - 1
    top, right = sides / max(*sides, 1)
    if np.any((x < -1e-9) | (x > right + 1e-9)) or np.any((y < -1e-9) | (y > top + 1e-9)):
        raise ValueError(
            f"{name} is an array of shape {source.shape}, so points must lie in "
            f"[0, {right:.6g}] x [0, {top:.6g}]"
        )
    rows, columns = source.shape
    j = np.clip(y * (rows - 1) / (top or 1), 0, rows - 1)
    i = np.clip(x * (columns - 1) / (right or 1), 0, columns - 1)
    if name != "orientation":
        return np.clip(_bilinear(source, j, i), source.min(), source.max())

    # We interpolate the doubled angle, which has no jump at pi/2. Midway between two angles that
    # are at right angles it has no direction, and we then take the nearer pixel below.
    sine = _bilinear(np.sin(2 * source), j, i)
    cosine = _bilinear(np.cos(2 * source), j, i)
    angle = np.arctan2(sine, cosine) / 2
    undecided = np.abs(sine) + np.abs(cosine) < 1e-6
    if undecided.any():
        return np.where(undecided, wrap(source[j.astype(int), i.astype(int)]), angle)
    return angle


def _bilinear(values: Array, j: Array, i: Array) -> Array:
    """Return values[j, i], for fractional j and i."""
    if j.shape[1:] == (1,) and i.ndim == 1:  # A grid is much faster, one axis at a time.
        return interpolate_along(interpolate_along(values, j[:, 0], 0), i, 1)
    j, i = np.broadcast_arrays(j, i)
    found = ndimage.map_coordinates(values, [j.ravel(), i.ravel()], order=1, mode="nearest")
    return found.reshape(j.shape)


def interpolate_along(values: Array, places: Array, axis: int, angles: bool = False) -> Array:
    """Interpolate linearly at fractional rows or columns. Angles turn the short way, modulo pi."""
    below = places.astype(np.intp)
    low, high = (values.take(index, axis, mode="clip") for index in (below, below + 1))
    step = wrap(high - low) if angles else high - low
    return low + np.expand_dims(places - below, 1 - axis) * step


def on_grid(name: str, source: Map, shape: Shape) -> Array:
    """Evaluate a map at every pixel. An axis along which it does not vary gets length 1."""
    if isinstance(source, float):
        return np.full((1, 1), source)
    if isinstance(source, np.ndarray) and source.shape == shape:
        values = source
    else:
        y, x = (np.arange(side) / (max(shape) - 1) for side in shape)
        values = np.empty(shape)

        def fill(rows: slice) -> None:
            values[rows] = at(name, source, x, y[rows, None], shape)

        # A user's own function may not be safe to call from several threads.
        is_ours = isinstance(source, Formula) or any(source is each for each in PRESETS.values())
        points = _THREAD_BLOCK if is_ours else _BLOCK
        parallel.map(fill, parallel.slices(len(y), max(1, points // len(x))), is_ours)
    if (values == values[:, :1]).all():
        values = values[:, :1].copy()
    if (values == values[:1]).all():
        values = values[:1].copy()
    return values


def range_on_grid(name: str, source: Map, shape: Shape) -> tuple[float, float]:
    """Return the least and the greatest value of a map on a grid, without holding the grid."""
    y, x = (np.arange(side) / (max(shape) - 1) for side in shape)
    step = max(1, 2**16 // len(x))
    blocks = (
        at(name, source, x, y[row : row + step, None], shape) for row in range(0, len(y), step)
    )
    lows, highs = zip(*((block.min(), block.max()) for block in blocks), strict=True)
    return min(lows), max(highs)


def crop(values: Array, rows: Any, columns: Any) -> Array:
    """Take some rows and columns of a map from `on_grid`."""
    values = values[rows] if values.shape[0] > 1 else values
    return values[:, columns] if values.shape[1] > 1 else values
