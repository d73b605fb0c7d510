"""The package's errors and warnings, reworded for someone who sees controls and not arguments.

A test provokes a real message for each pattern, so it fails if a message is reworded past one.
"""

import os
import re

_METHOD = r"(?:method=|(?<=', )|(?<=' or ))"  # what comes before its name, alone or in a list
_REWORDINGS = {
    r"pass (?=\w+=)": "set ",
    r", masked=True": "",  # The explorer always masks.
    r"header=": "Header to ",
    r"index=": "Index to ",
    r"unit='degrees'": "Unit to degrees",
    r"(?<==)True": "yes",
    r"(?<==)False": "no",
    rf"{_METHOD}'flow'": "the flow method",
    rf"{_METHOD}'gradient'": "the gradient method",
    rf"{_METHOD}'turning_bands'": "turning bands",
    rf"{_METHOD}'cholesky'": "Cholesky",
    r"window='gaussian' or 'indicator'": "the Gaussian or the indicator window",
    r"a ByAngle hurst": "a formula in theta for H",
    r"a ByAngle window": "a formula for the window",
    r"ByAngle": "the formula in theta",
    r"a half_width map": "a map of half-widths",
    r"a hurst map": "a map of H",
    r"half_width=": "the half-width ",
    r"half_width": "the half-width",
    r"correlation_length=": "the correlation length ",
    r"correlation_length": "a correlation length",
    r"epsilon=": "the band spacing ",
    r"epsilon": "the band spacing",
    r"hurst": "H",
}
# The last alternative passes over quoted text, which is the user's own.
_ANY = re.compile("|".join(f"({old})" for old in _REWORDINGS) + r"|(?<!\w)'[^']*'")


def reworded(message: object, file: str = "") -> str:
    """Name each argument by its control, and the user's file, if it exists, without its folders."""
    new = list(_REWORDINGS.values())

    def reword(found: re.Match[str]) -> str:
        return new[found.lastindex - 1] if found.lastindex else found[0]

    name = os.path.basename(file) if os.path.isfile(file) else file
    parts = str(message).split(file) if file else [str(message)]
    return name.join(_ANY.sub(reword, part) for part in parts).rstrip(".")
