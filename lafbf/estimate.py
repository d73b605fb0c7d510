"""Measure what a texture is: its orientation, its Hurst index and its variogram.

Images are 2-D arrays of any real type, in this package's order: row 0 is at the bottom. The
masked pixels of a masked array are left out, and so are no-data values such as -3e38.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage

from . import _checks, orientations
from ._checks import Array
from ._model import maps

__all__ = ["hurst", "orientation", "orientation_error", "variogram"]

_FLAT = 1e-28  # a mean square difference this small, beside the mean square there, is rounding


def orientation(image: ArrayLike, sigma: float = 4.0) -> tuple[Array, Array]:
    """Maps of the local orientation and its coherence, by the structure tensor.

    The tensor is the gradient's outer product, averaged over a Gaussian of `sigma` pixels. The
    angle, in [-pi/2, pi/2], estimates alpha0: it is at right angles to the stripes. Coherence is
    (l1 - l2) / (l1 + l2) for eigenvalues l1 >= l2: 1 for parallel stripes, 0 where flat.

    >>> angle, coherence = orientation(np.add.outer(np.arange(9), np.arange(9)))
    >>> print(np.degrees(angle[4, 4]).round(), coherence[4, 4].round(3))
    45.0 1.0
    """
    values, known = _pixels(image, 1)
    padded = np.pad(values, 1, mode="reflect", reflect_type="odd")
    dx, dy = padded[:, 2:] - padded[:, :-2], padded[2:] - padded[:-2]
    # Scharr's weights: the angle of this gradient depends least on the pixel grid.
    usable = ndimage.minimum_filter(known, 3)
    gx = usable * (3 * (dx[2:] + dx[:-2]) + 10 * dx[1:-1])
    gy = usable * (3 * (dy[:, 2:] + dy[:, :-2]) + 10 * dy[:, 1:-1])
    xx, yy, xy = (_smooth(product, sigma) for product in (gx * gx, gy * gy, gx * gy))
    flat = xx + yy <= 1e3 * _FLAT * _smooth(usable * values**2, sigma)
    angle = np.where(flat, 0, np.arctan2(2 * xy, xx - yy) / 2)
    coherence = np.hypot(xx - yy, 2 * xy) / np.where(flat, np.inf, xx + yy)
    return _like(image, angle), _like(image, np.minimum(coherence, 1))


def orientation_error(image: ArrayLike, prescribed: Any, sigma: float = 4.0) -> float:
    """The mean angle, in radians, between the measured orientation and the `prescribed` one.

    `prescribed` is a number or a map. A margin of 2 sigma pixels is left out.
    """
    angle, _ = orientation(image, sigma)
    margin = int(np.ceil(2 * sigma))
    if min(angle.shape) <= 2 * margin:
        raise ValueError(f"image must be over 4 sigma pixels a side, got shape {angle.shape}")
    error = maps.wrap(angle - orientations.on_grid(prescribed, _checks.shape(angle.shape)))
    inside = np.ma.compressed(error[margin:-margin, margin:-margin])
    if not inside.size:
        raise ValueError("image has no unmasked pixel inside a margin of 2 sigma")
    return float(np.abs(inside).mean())


def hurst(image: ArrayLike, sigma: float | None = None) -> float | Array:
    """The Hurst index, by second-order quadratic variations: H = log2(V2 / V1) / 2.

    Vk is the mean square of X(x + k) - 2 X(x) + X(x - k), summed over both axes. The mean is over
    the image or, for a map, over a Gaussian of `sigma` pixels. The estimate is not clipped to
    (0, 1). A flat or planar region has no roughness to measure, and gives 1.
    """
    values, known = _pixels(image, 5)
    rows, columns = values.shape
    usable = ndimage.minimum_filter(known, 5)[2:-2, 2:-2]
    if not usable.any():
        raise ValueError("image has no square of 5 x 5 unmasked pixels to measure")

    def shifted(j: int, i: int) -> Array:
        return values[2 + j : rows - 2 + j, 2 + i : columns - 2 + i]

    def squares(k: int) -> Any:
        steps = (k, 0), (0, k)
        return sum((shifted(j, i) - 2 * shifted(0, 0) + shifted(-j, -i)) ** 2 for j, i in steps)

    def mean(terms: Array) -> Any:
        terms = usable * terms
        return terms.mean() if sigma is None else np.pad(_smooth(terms, sigma), 2, "edge")

    finest = usable * squares(1)
    if sigma is None and usable.sum() > 1000 and finest.max() > 0.2 * finest.sum():
        _checks.warn("one pixel outweighs the texture: if it is a no-data value, mask it")
    fine, coarse, rounding = mean(finest), mean(squares(2)), _FLAT * mean(shifted(0, 0) ** 2)
    floor = np.maximum(rounding, 1e-300)
    ratio = np.maximum(coarse, floor) / np.maximum(fine, floor)
    result = np.where(fine <= floor, 1.0, np.log2(ratio) / 2)
    return float(result) if sigma is None else _like(image, result)


def variogram(images: ArrayLike, dx: ArrayLike, dy: ArrayLike) -> Array:
    """Half the mean square difference between pixels `dx` columns and `dy` rows apart.

    `images` is one image or a stack. The lags are whole pixels, and broadcast. This estimates
    `lafbf.variogram(field, dx / r, dy / r)`, with r = max(rows, columns) - 1.
    """
    masked = _checks.stack("images", images)
    known = _known(masked)
    stack = np.where(known, masked.data, 0)
    rows, columns = stack.shape[-2:]
    dx, dy = _checks.together(dx=dx, dy=dy)
    for name, lags, side in (("dx", dx, columns), ("dy", dy, rows)):
        if (bad := (lags != np.rint(lags)) | (np.abs(lags) >= side)).any():
            raise ValueError(
                f"{name} must be whole pixels, fewer than {side}, got {lags[bad].flat[0]:g}"
            )

    def half_square(j: int, i: int) -> float:
        one, other = (
            np.s_[..., max(v, 0) : rows + min(v, 0), max(u, 0) : columns + min(u, 0)]
            for v, u in ((j, i), (-j, -i))
        )
        pairs = known[one] & known[other]
        if not pairs.any():
            raise ValueError(f"images have no two unmasked pixels at the lag dx={i}, dy={j}")
        return np.mean((stack[one] - stack[other])[pairs] ** 2) / 2

    halves = list(map(half_square, dy.astype(int).flat, dx.astype(int).flat))
    return np.array(halves).reshape(dx.shape)[()]


def _pixels(image: ArrayLike, least: int) -> tuple[Array, Any]:
    """The values, scaled so that their squares cannot overflow, and where they are known."""
    masked = _checks.real("image", image)
    known = _known(masked)
    values = _checks.image("image", np.where(known, masked.data, 0), least)
    return values / (np.abs(values).max() or 1), known


def _known(masked: np.ma.MaskedArray) -> Any:
    """Not masked, and not one of the huge values that stand for no data among ordinary ones."""
    known, size = ~np.ma.getmaskarray(masked), np.abs(masked.filled(0))
    ordinary = size < 1e30
    return known & ordinary if 0 < size.max(where=ordinary, initial=0) < 1e20 else known


def _like(image: ArrayLike, result: Array) -> Array:
    """A map, with the image's mask if it has one."""
    if np.ma.isMaskedArray(image):
        return np.ma.MaskedArray(result, np.ma.getmaskarray(image).copy())
    return result


def _smooth(values: Any, sigma: float) -> Array:
    if _checks.number("sigma", sigma) <= 0:
        raise ValueError(f"sigma must be positive, got {sigma}")
    return ndimage.gaussian_filter(
        values, sigma, radius=int(min(4 * sigma + 0.5, max(values.shape)))
    )
