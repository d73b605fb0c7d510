"""A notebook's parameters, and values for them as people type them on a command line."""

import re
from pathlib import Path
from typing import Any

from .._utils import formula

_BOOLEANS = {"true": True, "yes": True, "on": True, "1": True}
_BOOLEANS |= {"false": False, "no": False, "off": False, "0": False}
_SIDES = re.compile(r"[\[(]? *(\d+) *[,x×*] *(\d+) *[\])]?")


def declared(notebook: Path) -> dict[str, str]:
    """The names in the `parameters` cell, each with its type annotation."""
    import papermill

    found = papermill.inspect_notebook(literal(notebook))
    return {name: parameter["inferred_type_name"] for name, parameter in found.items()}


def literal(path: Path) -> str:
    """papermill reads braces in a path as format fields."""
    return str(path).replace("{", "{{").replace("}", "}}")


def convert(name: str, text: str, annotation: str) -> Any:
    """`text` as a value of the annotated type. Where text is allowed too, it stays text."""
    types = re.findall(r"list\[int\]|\w+", annotation.replace("Optional", "None"))
    word = text.strip().lower()
    if "None" in types and word in ("none", "null"):
        return None
    if "str" in types:
        return text
    if "bool" in types:
        if word not in _BOOLEANS:
            raise ValueError(f"{name} must be true or false, got {text!r}")
        return _BOOLEANS[word]
    if "int" in types and re.fullmatch(r"\d,\d{3}", word):
        raise ValueError(f"{name}: write {text!r} with no comma or, for two sides, with an x")
    if name.endswith("size") and (pair := _SIDES.fullmatch(word)):
        rows, columns = map(int, pair.groups())
        if "list[int]" not in types and rows != columns:
            raise ValueError(f"{name} is the side of a square in this notebook, got {text!r}")
        return [rows, columns] if "list[int]" in types else rows
    if "int" in types and word.isdecimal():
        return int(word)  # exactly, however long a seed is
    value = formula.parse(name, text)
    assert isinstance(value, float)  # there are no variables
    if "float" in types:
        return value
    if not value.is_integer():
        raise ValueError(f"{name} must be a whole number, got {text!r}")
    return int(value)
