"""One call of a user's estimator, which may go wrong in any way."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .._utils.checks import Array

Estimator = Callable[[Array], Any]


class Failed(Exception):
    """It says what the estimator did."""


def answer(estimator: Estimator, image: Array, inside: tuple[slice, slice]) -> Array:
    """The estimator's map, without the margin. One number stands for a constant map."""
    lent = image.copy()
    try:
        result = estimator(lent)
    except (Exception, SystemExit) as error:
        raise Failed(f"raised {type(error).__name__}: {error}") from None
    if not np.array_equal(lent, image):
        raise Failed("changed its input")

    if isinstance(result, tuple) and result:  # such as (angle, coherence)
        result = result[0]
    try:
        values = np.ma.asarray(result)
    except Exception:  # an object of another library may raise anything
        raise Failed(f"returned {type(result).__name__}, which is not an array") from None
    if values.dtype.kind not in "iuf":
        raise Failed(f"returned {type(result).__name__} of {values.dtype}, not real numbers")
    if values.shape not in ((), image.shape):
        raise Failed(f"returned shape {values.shape}, not {image.shape}")
    scored = np.broadcast_to(np.ma.filled(values.astype(float), np.nan), image.shape)[inside]
    if not (np.abs(scored) < 1e12).all():  # past that, an angle has no digits modulo pi
        raise Failed("returned NaN, huge or masked values inside the margin")
    return scored
