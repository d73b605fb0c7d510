"""Ordinary kriging on a grid: the conditional mean of an elementary field, up to a constant.

    mean(x) = constant + sum over the known pixels k of  weight_k v(x - x_k)

The weights sum to 0 and make the mean pass through the known values: one dense solve. The sum is
then a convolution.
"""

from typing import Any

import numpy as np
from scipy import fft, linalg, ndimage

from .. import _checks
from .._checks import Array
from .._model import law
from .._model.field import Field
from .._team import slices

_ENOUGH, _LIMIT = 3000, 12_000  # known pixels: always taken, and never passed
_THINNEST, _DEEP = 3, 7  # pixels, of the rim about the unknown ones


def pixels_to_use(known: Any) -> Any:
    """All the known pixels or, of many, a rim about the unknown ones. It screens off the rest."""
    if known.sum() <= _ENOUGH:
        return known
    depth = ndimage.distance_transform_edt(known)
    depths = depth[known]
    if (thinnest := np.sum(depths <= _THINNEST)) > _LIMIT:
        raise ValueError(
            f"{thinnest:,} known pixels lie within {_THINNEST} of an unknown one, past the limit "
            f"of {_LIMIT:,}: condition a smaller part of the image at a time"
        )
    number = int(np.clip(np.sum(depths <= _DEEP), _ENOUGH, _LIMIT))
    return known & (depth < np.partition(np.append(depths, np.inf), number)[number])


def surroundings(wanted: Any) -> tuple[slice, slice]:
    """The least box that holds the wanted pixels."""
    (box,) = ndimage.find_objects(wanted.astype(np.uint8))
    return box


def mean(field: Field, r: int, used: Any, values: Array) -> Array:
    """Images (draws, rows, columns) through `values`, (draws, pixels), at the `used` pixels."""
    (rows, columns), (j, i) = used.shape, np.nonzero(used)
    table = _variogram_table(field, r, rows, columns)

    # The covariance of the increments from the first known pixel.
    first = table[j[1:] - j[0], i[1:] - i[0]]
    covariance = np.add.outer(first, first)
    for some in slices(len(first), 256):
        covariance[some] -= table[j[1:][some, None] - j[1:], i[1:][some, None] - i[1:]]
    try:
        factor = linalg.cho_factor(covariance.T, overwrite_a=True, check_finite=False)
    except linalg.LinAlgError:
        raise ValueError(
            "the known pixels' covariance is singular in double precision: widen half_width or "
            "lower hurst"
        ) from None
    solved = linalg.cho_solve(factor, (values[:, 1:] - values[:, :1]).T, check_finite=False).T
    weights = np.column_stack([solved.sum(axis=1), -solved])

    images, spectrum = np.zeros((len(values), rows, columns)), fft.rfft2(table)
    images[:, j, i] = weights
    for some in slices(len(images), 1 + 2**22 // table.size):
        convolved = fft.irfft2(spectrum * fft.rfft2(images[some], table.shape), table.shape)
        images[some] = convolved[:, :rows, :columns]
    images += (values[:, 0] - images[:, j[0], i[0]])[:, None, None]
    return images


def check_memory(used: Any, draws: int) -> None:
    memory = 8 * int(used.sum()) ** 2 + used.size * (300 + 8 * draws)
    _checks.affordable(memory, "lower count, or condition a smaller part of the image at a time")


def _variogram_table(field: Field, r: int, rows: int, columns: int) -> Array:
    """v at every lag, in the FFT's order: negative lags count from the end."""
    table = np.zeros([fft.next_fast_len(2 * side - 1, real=True) for side in (rows, columns)])
    j, i = np.arange(rows)[:, None], np.arange(1 - columns, columns)
    table[j, i] = table[-j, -i] = law.variogram(field, i / r, j / r)
    return table
