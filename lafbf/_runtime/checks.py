"""Checks of arguments. Each error names the argument, the value and the rule."""

import contextlib
import math
import numbers
import reprlib
import sys
import warnings
from collections.abc import Collection, Iterator, Sequence
from contextvars import ContextVar
from types import FrameType
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Index = NDArray[np.intp]
Shape = tuple[int, int]

MEMORY_LIMIT = 8e9  # bytes, for one call

_COLLECTED: ContextVar[list[str] | None] = ContextVar("lafbf warnings", default=None)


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


def shape(value: Any, name: str = "shape") -> Shape:
    """(rows, columns) from `n` or a pair."""
    if isinstance(value, np.ndarray):
        value = value.tolist()
    sides = value if isinstance(value, tuple | list) else (value, value)
    if len(sides) != 2:
        raise ValueError(f"{name} must be n or (rows, columns), got {reprlib.repr(value)}")
    rows, columns = (integer(name, side, 2) for side in sides)
    return rows, columns


def real(name: str, value: Any) -> np.ma.MaskedArray:
    """`value` as floats, finite unless masked. A list of masked arrays keeps their masks."""
    listed = isinstance(value, list | tuple) and any(map(np.ma.isMaskedArray, value))
    try:
        array = np.ma.stack(value) if listed else np.asanyarray(value)
    except ValueError:
        raise ValueError(f"{name} must have rows of equal length") from None
    if array.dtype.kind not in "biuf":
        raise TypeError(f"{name} must hold real numbers, got {reprlib.repr(value)}")
    values, mask = np.asarray(array, dtype=float), np.ma.getmask(array)
    good = np.isfinite(values) if mask is np.ma.nomask else np.isfinite(values) | mask
    if not good.all():
        raise ValueError(f"{name} must be finite everywhere, got {values[~good].flat[0]}")
    return np.ma.MaskedArray(values, mask)


def known(masked: np.ma.MaskedArray) -> Any:
    """Not masked, and not one of the huge values that stand for no data among ordinary ones."""
    unmasked, size = ~np.ma.getmaskarray(masked), np.abs(masked.filled(0))
    ordinary = size < 1e30
    return unmasked & ordinary if 0 < size.max(where=ordinary, initial=0) < 1e20 else unmasked


def finite(name: str, value: Any) -> Array:
    """`value` as an array of finite floats."""
    array = real(name, value)
    if np.ma.is_masked(array):
        raise ValueError(f"{name} must have no masked values: fill them first")
    return array.data


def stack(name: str, value: Any) -> np.ma.MaskedArray:
    """One image or a stack of them, and not a colour picture."""
    array = real(name, value)
    if array.ndim not in (2, 3) or not array.size:
        raise ValueError(f"{name} must be a 2-D array or a stack of them, got shape {array.shape}")
    short, long = sorted(array.shape[:2])
    coloured = array.shape[2:] in ((3,), (4,)) and short > 4 and long <= 8 * short
    if coloured and not isinstance(value, list | tuple):
        raise ValueError(
            f"{name} has shape {array.shape}, like a colour picture: make it grey, as read_image "
            f"does. If it is a stack of narrow images, pass list({name})"
        )
    return array


def flag(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_ | numbers.Integral):
        raise TypeError(f"{name} must be True or False, got {reprlib.repr(value)}")
    return bool(value)


def like_degrees(angles: Any) -> bool:
    """Whether angles that should be radians go past a full turn, which may be rounded to 6.3."""
    return bool(max(np.max(angles), -np.min(angles)) > 2 * np.pi + 0.02)


def image(name: str, value: Any, least: int = 1) -> Array:
    """`value` as a finite 2-D array with `least` pixels or more on each side."""
    array = finite(name, value)
    _check_sides(name, array.shape, least)
    return array


def masked_image(name: str, value: Any, least: int) -> np.ma.MaskedArray:
    """As `image`, but pixels may be masked."""
    array = real(name, value)
    _check_sides(name, array.shape, least)
    return array


def _check_sides(name: str, sides: tuple[int, ...], least: int) -> None:
    if len(sides) != 2 or min(sides) < least:
        raise ValueError(
            f"{name} must be a 2-D array of at least {least} x {least}, got shape {sides}"
        )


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


class PastLimit(ValueError):
    """A job that is too large. Its arguments are the cause, and then the remedies."""

    def __str__(self) -> str:
        cause, *others, last = self.args
        return f"{cause}: {', '.join(others)}{', or ' * bool(others)}{last}"


def affordable(
    memory: float, remedies: Sequence[str], work: float = 0, work_limit: float = math.inf
) -> None:
    """Refuse a job whose estimated bytes or operations are past the limits."""
    if memory > MEMORY_LIMIT:
        needed, limit = f"{memory / 1e9:.3g} GB of memory", f"{MEMORY_LIMIT / 1e9:g} GB"
    elif work > work_limit:
        needed, limit = f"{work:.1e} operations", f"{work_limit:.0e}"
    else:
        return
    raise PastLimit(f"this needs about {needed}, past the limit of {limit}", *remedies)


@contextlib.contextmanager
def advising(**names: str | None) -> Iterator[None]:
    """Fit the remedies to a caller that has other names for some arguments, or None."""
    try:
        yield
    except PastLimit as error:
        cause, *remedies = error.args
        for old, new in names.items():
            remedies = [text.replace(old, new or "") for text in remedies if new or old not in text]
        raise PastLimit(cause, *remedies) from None


@contextlib.contextmanager
def collecting() -> Iterator[list[str]]:
    """Our warnings go to a list instead. Unlike `catch_warnings`, only in the calling thread."""
    messages: list[str] = []
    token = _COLLECTED.set(messages)
    try:
        yield messages
    finally:
        _COLLECTED.reset(token)


def warn(message: str) -> None:
    """Warn at the line of the user's code that called this package."""
    if (messages := _COLLECTED.get()) is not None:
        return messages.append(message)
    level = 1
    frame: FrameType | None = sys._getframe()
    while frame and frame.f_globals.get("__name__", "").split(".")[0] == "lafbf":
        frame, level = frame.f_back, level + 1
    warnings.warn(message, stacklevel=level)
