"""The values of a notebook's parameters, as people type them on a command line.

`lafbf figures` converts them before it starts, and each notebook does so again for plain papermill.
"""

import math
import re
from typing import Any

from .._utils import formula

_BOOLEANS = {"true": True, "yes": True, "on": True, "1": True}
_BOOLEANS |= {"false": False, "no": False, "off": False, "0": False}
_SIDES = re.compile(r"[\[(]? *(\d+) *[,x×*] *(\d+) *[\])]?")
_MAY_BE_MAPS = "hurst", "orientation", "half_width", "contrast"
# We check these here, because the package's own errors would call them by other names. The key
# "size" also covers check_size, and likewise for the others.
_RANGES = {"size": (2, math.inf), "draws": (1, math.inf), "seed": (0, math.inf)}
_RANGES |= {"count": (1, math.inf), "patch": (2, math.inf), "x0": (0, 1), "y0": (0, 1)}


def convert_parameter(name: str, text: str, annotation: str) -> Any:
    """Convert `text` to the annotated type. A formula in x and y stays text."""
    types = re.findall(r"list\[int\]|\w+", annotation.replace("Optional", "None"))
    word = text.strip().lower()
    if "None" in types and word in ("none", "null"):
        return None
    if "bool" in types:
        if word not in _BOOLEANS:
            raise ValueError(f"{name} must be true or false, got {text!r}")
        return _BOOLEANS[word]
    if "float" in types and name in _MAY_BE_MAPS:
        value = formula.parse(name, text, ("x", "y"))
        return value if isinstance(value, float) else text
    if "str" in types or not {"int", "float"} & set(types):
        return text

    numbers = _numbers(name, text, types)
    least, most = _RANGES.get(name.split("_")[-1], (-math.inf, math.inf))
    if not all(least <= number <= most for number in numbers):
        allowed = f"at least {least}" if most == math.inf else f"from {least} to {most}"
        raise ValueError(f"{name} must be {allowed}, got {text!r}")
    return numbers if len(numbers) > 1 else numbers[0]


def _numbers(name: str, text: str, types: list[str]) -> list[Any]:
    """Read one number, or the two sides of a size."""
    word = text.strip().lower()
    if "int" in types and re.fullmatch(r"\d,\d{3}", word):
        raise ValueError(f"{name}: write {text!r} with no comma or, for two sides, with an x")
    if name.endswith("size") and (pair := _SIDES.fullmatch(word)):
        rows, columns = map(int, pair.groups())
        if "list[int]" not in types and rows != columns:
            raise ValueError(f"{name} is the side of a square in this notebook, got {text!r}")
        return [rows, columns] if "list[int]" in types else [rows]
    if "int" in types and word.isdecimal():
        return [int(word)]  # exactly, however long a seed is
    value = formula.parse(name, text)
    assert isinstance(value, float)  # there are no variables
    if "float" in types:
        return [value]
    if not value.is_integer():
        raise ValueError(f"{name} must be a whole number, got {text!r}")
    return [int(value)]
