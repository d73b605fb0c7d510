"""What a file says about its own making: one JSON object, which starts with our version."""

import io
import json
import os
import re
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from .._utils import checks
from .._utils.version import VERSION

MAX_LENGTH = 10_000_000  # characters. Pillow refuses to open a PNG with far more text.
_READ_BY_TIFFFILE = {"shape", "axes", "truncated"}


def as_json(metadata: Mapping[str, Any], convert: Callable[[Any], Any]) -> str:
    """Write the version and the metadata, passing whatever JSON has no type for to `convert`."""
    if not isinstance(metadata, Mapping):
        raise TypeError(f"metadata must be a dict, got {type(metadata).__name__}")
    record = {"lafbf": VERSION} | {key: metadata[key] for key in metadata if key != "lafbf"}
    text = io.StringIO()
    try:
        for piece in json.JSONEncoder(default=convert).iterencode(record):
            text.write(piece)
            _check_length(text.tell())  # as we go, since a large record is slow to write
    except (TypeError, ValueError) as error:
        raise type(error)(f"metadata cannot be stored as JSON: {error}") from None
    return json.dumps(json.loads(text.getvalue(), parse_constant=str))  # NaN is not JSON.


def _check_length(characters: int) -> None:
    if characters > MAX_LENGTH:
        raise ValueError(f"it has over {MAX_LENGTH:,} characters: save large arrays apart")


def for_tiff(record: str, shape: tuple[int, ...]) -> str:
    """Add the array's shape, from which tifffile tells an image from a stack of one."""
    values = json.loads(record)
    if _READ_BY_TIFFFILE & values.keys():
        # The user means something else by them. With these spaces, tifffile does not see them.
        return json.dumps(values, separators=(", ", " : "))
    return json.dumps(values | {"shape": shape})


def in_full(value: Any) -> Any:
    """Convert an array of any kind to lists, and other objects to text that leaves nothing out."""
    if isinstance(value, Mapping):
        return dict(value)
    if not hasattr(type(value), "__array__"):
        text = str(value)
        if re.search(r"\s\.\.\.[,\s]", text) and not isinstance(value, os.PathLike):
            raise TypeError(f"the text of a {type(value).__name__} is abbreviated: pass its arrays")
        return text

    _check_length(3 * checks.size(value))  # Each value takes a digit, a comma and a space.
    array = np.asanyarray(value)
    # `tolist` would give a long double back as itself, and a date as a number.
    values = (array.astype(str) if array.dtype.char in "gGmM" else array).tolist()
    axes = value.axes if hasattr(value, "iloc") else ()  # of a pandas object
    labels = dict(zip(("index", "columns"), axes, strict=False))
    only_count = all(np.array_equal(each, np.arange(len(each))) for each in labels.values())
    return values if only_count else labels | {"data": values}  # as pandas' orient="split"
