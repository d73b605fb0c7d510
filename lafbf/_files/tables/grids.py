"""The ASCII grids of ESRI and GRASS: keys and values, then the rows from north to south."""

import itertools
import re
from collections.abc import Iterator

import numpy as np

from ..._utils.checks import Array

_KEYS = "ncols nrows [xy]llcorner [xy]llcenter cellsize d[xy] nodata_value"
_KEYS += " north south east west rows cols null type multiplier proj zone"
_ENTRY = re.compile(rf"\s*({_KEYS.replace(' ', '|')})\b[\s:]+(\S+)\s*", re.I)


def is_grid(lines: Iterator[tuple[int, str]]) -> bool:
    keys = _header(lines)[0].keys()
    return keys >= {"ncols", "nrows"} or keys >= {"rows", "cols", "north"}


def read(lines: Iterator[tuple[int, str]]) -> Array:
    """Missing values are NaN. A row may run over several lines."""
    header, body = _header(lines)
    shape = [int(header.get(f"n{side}") or header[side]) for side in ("rows", "cols")]
    null = header.get("null", "*")
    cells = (cell for line in body for cell in line.split())
    values = np.fromiter(("nan" if cell == null else cell for cell in cells), float)
    if values.size != shape[0] * shape[1]:
        raise ValueError(f"the grid's header says {shape}, but it has {values.size} values")
    values[values == float(header.get("nodata_value", -9999))] = np.nan
    return values.reshape(shape) * float(header.get("multiplier", 1))


def _header(lines: Iterator[tuple[int, str]]) -> tuple[dict[str, str], Iterator[str]]:
    header, texts = {}, (line.replace(",", ".") for _, line in lines if line.strip())
    while entry := _ENTRY.fullmatch(line := next(texts, "")):
        header[entry[1].lower()] = entry[2]
    return header, itertools.chain([line], texts)
