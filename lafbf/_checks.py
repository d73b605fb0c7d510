"""Checks of arguments. Each error names the argument, the value and the rule."""

import math
import numbers
import reprlib
import sys
import warnings
from collections.abc import Collection
from types import FrameType
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Index = NDArray[np.intp]
Shape = tuple[int, int]

MEMORY_LIMIT = 8e9  # bytes, for one call


def number(name: str, value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a number, got {reprlib.repr(value)}")
    if not math.isfinite(value):
        raise ValueError(f"{name} must be finite, got {value}")
    return float(value)


def integer(name: str, value: Any, least: int) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise TypeError(f"{name} must be a whole number, got {reprlib.repr(value)}")
    if int(value) < least:
        raise ValueError(f"{name} must be at least {least}, got {value}")
    if int(value) > 10**12:  # no estimate of memory or work may overflow
        raise ValueError(f"{name} is past the limit of 1e12, got {reprlib.repr(value)}: lower it")
    return int(value)


def choice(name: str, value: Any, options: Collection[str]) -> str:
    if not isinstance(value, str) or value not in options:
        error = ValueError if isinstance(value, str) else TypeError
        listed = ", ".join(map(repr, options))
        raise error(f"{name} must be one of {listed}, got {reprlib.repr(value)}")
    return value


def shape(value: Any) -> Shape:
    """(rows, columns) from `n` or a pair."""
    if isinstance(value, np.ndarray):
        value = value.tolist()
    sides = value if isinstance(value, tuple | list) else (value, value)
    if len(sides) != 2:
        raise ValueError(f"shape must be n or (rows, columns), got {reprlib.repr(value)}")
    rows, columns = (integer("shape", side, 2) for side in sides)
    return rows, columns


def finite(name: str, value: Any) -> Array:
    """`value` as an array of finite floats."""
    if np.ma.is_masked(value):
        raise ValueError(f"{name} must have no masked values: fill them first")
    try:
        array = np.asarray(value)
    except ValueError:
        raise ValueError(f"{name} must have rows of equal length") from None
    if array.dtype.kind not in "biuf":
        raise TypeError(f"{name} must hold real numbers, got {reprlib.repr(value)}")
    good = np.isfinite(array)
    if not good.all():
        raise ValueError(f"{name} must be finite everywhere, got {array[~good].flat[0]}")
    return array.astype(float, copy=False)


def image(name: str, value: Any, least: int = 1) -> Array:
    """`value` as a finite 2-D array with `least` pixels or more on each side."""
    array = finite(name, value)
    if array.ndim != 2 or min(array.shape) < least:
        raise ValueError(
            f"{name} must be a 2-D array of at least {least} x {least}, got shape {array.shape}"
        )
    return array


def together(**arrays: Any) -> tuple[Array, ...]:
    """The named arguments as finite arrays of one shape."""
    values = [finite(name, value) for name, value in arrays.items()]
    try:
        return tuple(np.broadcast_arrays(*values))
    except ValueError:
        names, shapes = " and ".join(arrays), " and ".join(str(v.shape) for v in values)
        raise ValueError(f"{names} must broadcast together, got shapes {shapes}") from None


def seed(rng: Any) -> tuple[int, ...]:
    """128 bits drawn from `rng`, from which every stream of one call derives."""
    try:
        generator = np.random.default_rng(rng)
    except (TypeError, ValueError) as error:
        raise type(error)(
            f"rng must be None, a whole number from 0 or a Generator, got {reprlib.repr(rng)}"
        ) from None
    return tuple(generator.integers(2**32, size=4).tolist())


def affordable(memory: float, lower: str, work: float = 0, work_limit: float = math.inf) -> None:
    """Refuse a job whose estimated bytes or operations are past the limits."""
    if memory > MEMORY_LIMIT:
        raise ValueError(
            f"this needs about {memory / 1e9:.3g} GB of memory, past the limit of "
            f"{MEMORY_LIMIT / 1e9:g} GB: {lower}"
        )
    if work > work_limit:
        raise ValueError(
            f"this needs about {work:.1e} operations, past the limit of {work_limit:.0e}: {lower}"
        )


def warn(message: str) -> None:
    """Warn at the line of the user's code that called this package."""
    level = 1
    frame: FrameType | None = sys._getframe()
    while frame and frame.f_globals.get("__name__", "").split(".")[0] == "lafbf":
        frame, level = frame.f_back, level + 1
    warnings.warn(message, stacklevel=level)
