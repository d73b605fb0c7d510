"""Checks of arguments, limits and warnings. An error names the argument, its value and the rule."""

import contextlib
import math
import numbers
import re
import reprlib
import sys
import warnings
from collections.abc import Collection, Iterator, Mapping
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
_KEPT: ContextVar[list[str] | None] = ContextVar("lafbf warnings to keep", default=None)


def _scalar(value: Any) -> Any:
    """Take the number out of an array that has no dimensions, such as the result of a reduction."""
    if getattr(value, "ndim", None) == 0 and not np.ma.is_masked(value):
        return np.asarray(value).item()
    return value


def number(name: str, value: Any) -> float:
    value = _scalar(value)
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a number, got {reprlib.repr(value)}")
    if not math.isfinite(value):
        raise ValueError(f"{name} must be finite, got {value}")
    return float(value)


def integer(name: str, value: Any, least: int) -> int:
    value = _scalar(value)
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise TypeError(f"{name} must be a whole number, got {reprlib.repr(value)}")
    if int(value) < least:
        raise ValueError(f"{name} must be at least {least}, got {value}")
    if int(value) > 10**12:  # A larger one could overflow an estimate of memory or work.
        raise ValueError(f"{name} is past the limit of 1e12, got {reprlib.repr(value)}: lower it")
    return int(value)


def choice(name: str, value: Any, options: Collection[str]) -> str:
    if not isinstance(value, str) or value not in options:
        error = ValueError if isinstance(value, str) else TypeError
        listed = ", ".join(map(repr, options))
        raise error(f"{name} must be one of {listed}, got {reprlib.repr(value)}")
    return value


def shape(value: Any, name: str = "shape") -> Shape:
    """Return (rows, columns), given a side or a pair."""
    if isinstance(value, np.ndarray):
        value = value.tolist()
    sides = value if isinstance(value, tuple | list) else (value, value)
    if len(sides) != 2:
        raise ValueError(f"{name} must be n or (rows, columns), got {reprlib.repr(value)}")
    rows, columns = (integer(name, side, 2) for side in sides)
    return rows, columns


def flag(name: str, value: Any) -> bool:
    if not isinstance(_scalar(value), numbers.Integral):
        raise TypeError(f"{name} must be True or False, got {reprlib.repr(value)}")
    return bool(value)


def like_degrees(angles: Any) -> bool:
    """Return whether angles go past a full circle in radians, which may be rounded to 6.3."""
    return bool(max(np.max(angles), -np.min(angles)) > 2 * np.pi + 0.02)


def seed(rng: Any) -> tuple[int, ...]:
    """Take 128 bits from `rng`. Every random stream of one call derives from them."""
    if isinstance(rng, str) and re.fullmatch("0x[0-9a-f]{32}", rng):  # from `written_seed`
        return tuple(int(rng[start : start + 8], 16) for start in range(2, 34, 8))
    try:
        generator = np.random.default_rng(_scalar(rng))
    except (TypeError, ValueError) as error:
        raise type(error)(
            f"rng must be None, a whole number from 0 or a Generator, got {reprlib.repr(rng)}"
        ) from None
    return tuple(generator.integers(2**32, size=4).tolist())


def written_seed(rng: Any) -> int | list[int] | str:
    """Return a value of `rng` that can be written down, and gives the same seed every time.

    Whole numbers stay as they are. For a Generator or None, it is the seed's bits as text.
    """
    words = seed(rng)
    if isinstance(rng, numbers.Integral):
        return int(rng)
    if isinstance(rng, list | tuple) and all(isinstance(part, numbers.Integral) for part in rng):
        return [int(part) for part in rng]
    return "0x" + "".join(f"{word:08x}" for word in words)


# Arrays. Every image and every map comes in through `masked_image` or `stack`.


def real(name: str, value: Any, allow_nan: bool = False) -> np.ma.MaskedArray:
    """Convert to floats that are finite, or masked, or NaN where that is allowed."""
    check_limits(_bytes_to_convert(value), {name: f"pass a smaller array as {name}"})
    try:
        array = _as_array(value)
    except ValueError:
        if not isinstance(value, list | tuple):
            raise  # It comes from the computation of a lazy array.
        raise ValueError(f"{name} must have rows of equal length") from None
    if array.dtype.kind not in "biuf":
        raise TypeError(f"{name} must hold real numbers, got {reprlib.repr(value)}")
    values = np.asarray(array, dtype=float)
    mask = np.ma.getmask(array)
    bad = np.isinf(values) if allow_nan else ~np.isfinite(values)
    if bad.any() and (bad := bad & ~mask).any():
        raise ValueError(f"{name} must be finite everywhere, got {values[bad].flat[0]}")
    return np.ma.MaskedArray(values, mask)


def _as_array(value: Any) -> Any:
    """Convert as NumPy does, but keep the masks of lazy arrays and of a list of masked arrays."""
    if isinstance(value, list | tuple):
        if any(map(_needs_care, value)):
            return np.ma.stack([_as_array(item) for item in value])
    elif callable(getattr(value, "compute", None)):  # Dask and xarray
        value = value.compute()
    # A pandas frame with nullable columns, such as Float64, would become an array of objects.
    kinds = {getattr(each, "kind", "O") for each in np.ravel(getattr(value, "dtypes", ""))}
    if kinds <= set("biuf"):
        return value.to_numpy(float, na_value=np.nan)
    return np.asanyarray(value)


def _needs_care(item: Any) -> bool:
    """Return whether this is a masked, lazy or pandas array, which NumPy mishandles in a list."""
    return np.ma.isMaskedArray(item) or hasattr(item, "compute") or hasattr(item, "dtypes")


def _bytes_to_convert(value: Any) -> int:
    """Estimate the memory that an array will take as floats, without computing a lazy one."""
    if isinstance(value, list | tuple) and value and hasattr(value[0], "shape"):
        return sum(map(_bytes_to_convert, value))
    # A lazy array is held in its chunks, then whole, and then as floats.
    return size(value) * (3 * 8 if hasattr(value, "compute") else 8)


def masked_image(name: str, value: Any, least: int, is_map: bool = False) -> np.ma.MaskedArray:
    """Convert to a 2-D array that has `least` pixels or more a side, and mask the missing ones.

    The masked pixels of a map are inpainted, so in a map we refuse any unmasked missing pixel.
    """
    given = _grids(name, value)
    array = mask_missing(given)
    if is_map and (unexpected := np.ma.getmask(array) & ~np.ma.getmask(given)).any():
        raise ValueError(
            f"{name} must be finite and hold no no-data value, got {given.data[unexpected][0]:g}. "
            "To fill such pixels in from their neighbours, mask them, as by np.ma.masked_invalid "
            "or np.ma.masked_values"
        )
    if array.ndim != 2 or min(array.shape) < least:
        raise ValueError(
            f"{name} must be a 2-D array of at least {least} x {least}, got shape {array.shape}"
        )
    return array


def stack(name: str, value: Any) -> np.ma.MaskedArray:
    """Convert one image or a stack of them, for `mask_missing`. A colour picture is refused."""
    array = _grids(name, value)
    if array.ndim not in (2, 3) or not array.size:
        raise ValueError(f"{name} must be a 2-D array or a stack of them, got shape {array.shape}")
    if is_like_colour(array.shape) and not isinstance(value, list | tuple):
        raise ValueError(
            f"{name} has shape {array.shape}, like a colour picture: make it grey, as read_image "
            f"does. If it is a stack of narrow images, pass list({name})"
        )
    return array


def is_like_colour(shape: tuple[int, ...]) -> bool:
    short, long = sorted(shape[:2])
    return shape[2:] in ((3,), (4,)) and short > 4 and long <= 8 * short


def _grids(name: str, value: Any) -> np.ma.MaskedArray:
    _warn_of_labels(name, value)
    array = real(name, value, allow_nan=True)
    one_channel = array.shape[-1:] == (1,) and array.ndim > 2 + isinstance(value, list | tuple)
    return array[..., 0] if one_channel else array


def _warn_of_labels(name: str, value: Any) -> None:
    """Warn of a pandas or xarray object whose labels say that it is flipped or transposed."""
    if dims := getattr(value, "dims", ()):
        labels = [getattr(value, "indexes", {}).get(dim) for dim in dims[-2:]]
    else:
        labels = [getattr(value, axis, None) for axis in ("index", "columns")]
    for axis, label in zip(("rows", "columns"), labels, strict=False):
        numeric = getattr(getattr(label, "dtype", None), "kind", "O") in "iuf"
        if numeric and (steps := np.diff(np.asarray(label, float))).size and np.all(steps < 0):
            warn(
                f"the labels of the {axis} of {name} decrease, but we ignore labels and put row 0 "
                "at the bottom and column 0 on the left: sort it first, by sort_index or sortby",
                FileWarning,
            )
    if tuple(dims[-2:]) in (("x", "y"), ("lon", "lat"), ("longitude", "latitude")):
        warn(
            f"{name} has the dimensions {dims}, but we take its last axis as x: transpose it first",
            FileWarning,
        )


def size(value: Any) -> int:
    """Count the values in an array, or in a list of arrays, without converting it."""
    if isinstance(value, list | tuple):
        return len(value) * size(value[0]) if value else 0
    # A lazy array may not know all its sides yet.
    sides = getattr(value, "shape", ())
    return math.prod(int(side) for side in sides if isinstance(side, numbers.Integral))


def mask_missing(array: np.ma.MaskedArray) -> np.ma.MaskedArray:
    """Apply the one rule for missing pixels. The mask stays `nomask` if there is none to add.

    A pixel is missing if it is masked, if it is NaN, or if it is a huge no-data value, such as
    -3.4e38, among ordinary values.
    """
    unusual = ~(np.abs(array.data) < 1e30) & ~np.ma.getmask(array)
    if not unusual.any():
        return array
    missing = np.ma.getmask(array) | np.isnan(array.data)
    huge = unusual & ~missing
    ordinary = ~unusual & ~missing
    if huge.any() and ordinary.any():
        largest = np.abs(array.data).max(where=ordinary, initial=0)
        # An image of huge values may hold a zero, so beside zeros alone we ask for a single marker.
        if 0 < largest < 1e20 or (largest == 0 and np.ptp(np.abs(array.data[huge])) == 0):
            missing |= huge
    return np.ma.MaskedArray(array.data, missing) if missing.any() else array


def finite(name: str, value: Any) -> Array:
    """Convert to an array of finite floats."""
    array = real(name, value)
    if np.ma.is_masked(array):
        raise ValueError(f"{name} must have no masked values: fill them first")
    return array.data


def broadcast(**arrays: Any) -> tuple[Array, ...]:
    """Convert the named arguments to finite arrays of one shape."""
    values = [finite(name, value) for name, value in arrays.items()]
    try:
        return tuple(np.broadcast_arrays(*values))
    except ValueError:
        names = " and ".join(arrays)
        shapes = " and ".join(str(v.shape) for v in values)
        raise ValueError(f"{names} must broadcast together, got shapes {shapes}") from None


# Limits and warnings


class LimitExceeded(ValueError):
    """A job that is too large. Each of its remedies is filed under the argument it concerns."""

    def __init__(self, cause: str, remedies: Mapping[str, str]) -> None:
        super().__init__(cause, remedies)
        self.cause = cause
        self.remedies = remedies

    def __str__(self) -> str:
        *others, last = self.remedies.values()
        return f"{self.cause}: {', '.join(others)}{', or ' * bool(others)}{last}"


def check_limits(
    memory: float, remedies: Mapping[str, str], work: float = 0, work_limit: float = math.inf
) -> None:
    """Refuse a job whose estimated bytes or operations are past the limits."""
    if memory > MEMORY_LIMIT:
        excess = f"{memory / 1e9:.3g} GB of memory, past the limit of {MEMORY_LIMIT / 1e9:g} GB"
    elif work > work_limit:
        excess = f"{work:.1e} operations, past the limit of {work_limit:.0e}"
    else:
        return
    raise LimitExceeded(f"this needs about {excess}", remedies)


@contextlib.contextmanager
def other_remedies(**own: str | None) -> Iterator[None]:
    """Give a caller's own remedy for some arguments, or None for those that it does not take."""
    try:
        yield
    except LimitExceeded as error:
        remedies = {name: own.get(name, remedy) for name, remedy in error.remedies.items()}
        raise LimitExceeded(error.cause, {k: v for k, v in remedies.items() if v}) from None


class TextureWarning(UserWarning):
    """A texture does not have the parameters that were asked for, so its labels are not true.

    Examples
    --------
    Each of our three classes of warning can be ignored, or turned into an error, on its own:

    >>> import warnings
    >>> import lafbf
    >>> with warnings.catch_warnings(action="ignore", category=lafbf.TextureWarning):
    ...     streaked = lafbf.simulate(lafbf.Field(0.8, "rings"), 64, rng=0)
    """


class EstimateWarning(UserWarning):
    """An estimate means little, because the image or the estimator breaks its assumptions."""


class FileWarning(UserWarning):
    """A file, an array or a number that was passed in may be misread."""


@contextlib.contextmanager
def collecting(silent: bool = True) -> Iterator[list[str]]:
    """Collect our warnings in a list, and unless `silent` give them as usual too.

    Unlike `catch_warnings`, this affects only one thread.
    """
    messages: list[str] = []
    variable = _COLLECTED if silent else _KEPT
    token = variable.set(messages)
    try:
        yield messages
    finally:
        variable.reset(token)


def warn(message: str, category: type[UserWarning]) -> None:
    """Warn at the line of the user's code that called this package."""
    if (kept := _KEPT.get()) is not None:
        kept.append(message)
    if (messages := _COLLECTED.get()) is not None:
        return messages.append(message)
    level = 1
    frame: FrameType | None = sys._getframe()
    while frame and frame.f_globals.get("__name__", "").split(".")[0] == "lafbf":
        frame = frame.f_back
        level += 1
    warnings.warn(message, category, stacklevel=level)
