"""Measure what a texture is: its orientation, its Hurst index and its variogram.

Images are 2-D arrays of any real type, in this package's order: row 0 is at the bottom.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage

from . import _checks, orientations
from ._checks import Array
from ._model import maps

__all__ = ["hurst", "orientation", "orientation_error", "variogram"]

_FLAT = 1e-28  # a mean square difference this small, in an image scaled to 1, is rounding


def orientation(image: ArrayLike, sigma: float = 4.0) -> tuple[Array, Array]:
    """Maps of the local orientation and its coherence, by the structure tensor.

    The tensor is the gradient's outer product, averaged over a Gaussian of `sigma` pixels. The
    angle, in [-pi/2, pi/2], estimates alpha0: it is at right angles to the stripes. Coherence is
    (l1 - l2) / (l1 + l2) for eigenvalues l1 >= l2: 1 for parallel stripes, 0 where flat.

    >>> angle, coherence = orientation(np.add.outer(np.arange(9), np.arange(9)))
    >>> print(np.degrees(angle[4, 4]).round(), coherence[4, 4].round(3))
    45.0 1.0
    """
    padded = np.pad(_scaled(image, 1), 1, mode="reflect", reflect_type="odd")
    dx, dy = padded[:, 2:] - padded[:, :-2], padded[2:] - padded[:-2]
    # Scharr's weights: the angle of this gradient depends least on the pixel grid.
    gx = 3 * (dx[2:] + dx[:-2]) + 10 * dx[1:-1]
    gy = 3 * (dy[:, 2:] + dy[:, :-2]) + 10 * dy[:, 1:-1]
    xx, yy, xy = (_smooth(product, sigma) for product in (gx * gx, gy * gy, gx * gy))
    flat = xx + yy <= 1e3 * _FLAT
    coherence = np.hypot(xx - yy, 2 * xy) / np.where(flat, np.inf, xx + yy)
    return np.where(flat, 0, np.arctan2(2 * xy, xx - yy) / 2), np.minimum(coherence, 1)


def orientation_error(image: ArrayLike, prescribed: Any, sigma: float = 4.0) -> float:
    """The mean angle, in radians, between the measured orientation and the `prescribed` one.

    `prescribed` is a number or a map. A margin of 2 sigma pixels is left out.
    """
    angle, _ = orientation(image, sigma)
    margin = int(np.ceil(2 * sigma))
    if min(angle.shape) <= 2 * margin:
        raise ValueError(f"image must be over 4 sigma pixels a side, got shape {angle.shape}")
    error = maps.wrap(angle - orientations.on_grid(prescribed, _checks.shape(angle.shape)))
    return float(np.abs(error[margin:-margin, margin:-margin]).mean())


def hurst(image: ArrayLike, sigma: float | None = None) -> float | Array:
    """The Hurst index, by second-order quadratic variations: H = log2(V2 / V1) / 2.

    Vk is the mean square of X(x + k) - 2 X(x) + X(x - k), summed over both axes. The mean is over
    the image or, for a map, over a Gaussian of `sigma` pixels. The estimate is not clipped to
    (0, 1). A flat or planar region has no roughness to measure, and gives 1.
    """
    values = _scaled(image, 5)

    def variation(k: int) -> Any:
        rows, columns = values.shape

        def shifted(j: int, i: int) -> Array:
            return values[2 + j : rows - 2 + j, 2 + i : columns - 2 + i]

        squares = sum(
            (shifted(j, i) - 2 * shifted(0, 0) + shifted(-j, -i)) ** 2 for j, i in ((k, 0), (0, k))
        )
        return np.mean(squares) if sigma is None else np.pad(_smooth(squares, sigma), 2, "edge")

    fine, coarse = variation(1), variation(2)
    ratio = np.maximum(coarse, _FLAT) / np.maximum(fine, _FLAT)
    result = np.where(fine <= _FLAT, 1.0, np.log2(ratio) / 2)
    return float(result) if sigma is None else result


def variogram(images: ArrayLike, dx: ArrayLike, dy: ArrayLike) -> Array:
    """Half the mean square difference between pixels `dx` columns and `dy` rows apart.

    `images` is one image or a stack. The lags are whole pixels, and broadcast. This estimates
    `lafbf.variogram(field, dx / r, dy / r)`, with r = max(rows, columns) - 1.
    """
    stack = _checks.finite("images", images)
    if stack.ndim not in (2, 3) or not stack.size:
        raise ValueError(f"images must be a 2-D array or a stack of them, got shape {stack.shape}")
    rows, columns = stack.shape[-2:]
    dx, dy = _checks.together(dx=dx, dy=dy)
    for name, lags, side in (("dx", dx, columns), ("dy", dy, rows)):
        if (bad := (lags != np.rint(lags)) | (np.abs(lags) >= side)).any():
            raise ValueError(
                f"{name} must be whole pixels, fewer than {side}, got {lags[bad].flat[0]:g}"
            )

    def part(j: int, i: int) -> Array:
        return stack[..., max(j, 0) : rows + min(j, 0), max(i, 0) : columns + min(i, 0)]

    pairs = zip(dy.astype(int).flat, dx.astype(int).flat, strict=True)
    halves = [np.mean((part(j, i) - part(-j, -i)) ** 2) / 2 for j, i in pairs]
    return np.array(halves).reshape(dx.shape)[()]


def _scaled(image: ArrayLike, least: int) -> Array:
    values = _checks.image("image", image, least)
    return values / (np.abs(values).max() or 1)


def _smooth(values: Any, sigma: float) -> Array:
    if _checks.number("sigma", sigma) <= 0:
        raise ValueError(f"sigma must be positive, got {sigma}")
    return ndimage.gaussian_filter(
        values, sigma, radius=int(min(4 * sigma + 0.5, max(values.shape)))
    )
