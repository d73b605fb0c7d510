"""What a file says about its own making: one JSON object, which starts with our version."""

import json
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from .._utils.version import VERSION

MAX_LENGTH = 10_000_000  # characters. Pillow refuses to open a PNG with far more text.
_READ_BY_TIFFFILE = {"shape", "axes", "truncated"}


def as_json(metadata: Mapping[str, Any], convert: Callable[[Any], Any]) -> str:
    """Write the version and the metadata, passing whatever JSON has no type for to `convert`."""
    if not isinstance(metadata, Mapping):
        raise TypeError(f"metadata must be a dict, got {type(metadata).__name__}")
    record = {"lafbf": VERSION} | {key: metadata[key] for key in metadata if key != "lafbf"}
    try:
        text = json.dumps(record, default=convert)
    except (TypeError, ValueError) as error:
        raise type(error)(f"metadata cannot be stored as JSON: {error}") from None
    if len(text) > MAX_LENGTH:
        raise ValueError(f"metadata has over {MAX_LENGTH:,} characters: save large arrays apart")
    return json.dumps(json.loads(text, parse_constant=str))  # NaN and Infinity are not JSON.


def for_tiff(record: str, shape: tuple[int, ...]) -> str:
    """Add the array's shape, from which tifffile tells an image from a stack of one."""
    values = json.loads(record)
    if _READ_BY_TIFFFILE & values.keys():
        # The user means something else by them. With these spaces, tifffile does not see them.
        return json.dumps(values, separators=(", ", " : "))
    return json.dumps(values | {"shape": shape})


def in_full(value: Any) -> Any:
    """Convert an array to lists, where `str` would abbreviate it, and other objects to text."""
    if isinstance(value, np.ndarray | np.generic) and value.dtype.char not in "gG":
        return value.tolist()  # A long double would come back as itself.
    return dict(value) if isinstance(value, Mapping) else str(value)
