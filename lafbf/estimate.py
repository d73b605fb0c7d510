"""Measure what a texture is: its orientation, its Hurst index and its variogram.

Images are 2-D arrays of any real type, in this package's order: row 0 is at the bottom. The
masked pixels of a masked array are left out, and so are no-data values such as -3e38.

`scale` is the finest size looked at, in pixels. Raise it to step over noise, blur or JPEG,
at the price of fewer independent measures. As a lag, it is rounded to whole pixels.

A field made by a plain FFT lacks the aliased power that the pixels of a fractional field hold, so
it is too smooth up close: H = 0.3 reads as 0.5 to 0.65. Measure it with scale=8.

All but `variogram` are blind to a tilted plane. An image has at most 150 million pixels.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import orientations
from ._core.windows import WINDOWS
from ._estimators import differences, fitting, tilt, wavelets
from ._estimators.fitting import Fit
from ._estimators.measured import FLAT, Measured, check_size, smooth
from ._utils import checks, maps
from ._utils.checks import Array

__all__ = ["Fit", "fit", "hurst", "orientation", "orientation_error", "variogram"]


def orientation(
    image: ArrayLike, sigma: float = 4.0, *, method: str = "tensor", scale: float = 1
) -> tuple[Array, Array]:
    """Maps of the local orientation and its coherence, by a structure tensor.

    The tensor is a vector's outer product, averaged over a Gaussian of `sigma` pixels. The vector
    is the gradient for method="tensor", and the Riesz transform of a wavelet band for "riesz".
    The angle, in [-pi/2, pi/2], estimates alpha0: it is at right angles to the stripes. Coherence
    is (l1 - l2) / (l1 + l2) for eigenvalues l1 >= l2: 1 for parallel stripes, 0 where flat. By
    "riesz", from scale=8 and with a large sigma, an indicator window gives sin(2 alpha) / 2 alpha.

    A tilt is taken off first. Where a tenth of the pixels are masked all over the image,
    `scale` is raised to 4, since the holes would bend anything finer.

    >>> angle, coherence = orientation(np.add.outer(np.arange(9), np.arange(9)))
    >>> print(np.degrees(angle[4, 4]).round(), coherence[4, 4].round(3))
    45.0 1.0
    """
    checks.choice("method", method, ("tensor", "riesz"))
    measured = Measured.of(image, 1, scale)
    flat = differences.is_flat(measured, checks.number("sigma", sigma))
    tilt.remove(measured)
    scale = max(scale, measured.least_scale())
    gx, gy, weight = (wavelets.riesz if method == "riesz" else differences.gradient)(
        measured, scale
    )
    del measured

    # The tensor, in place to spare memory.
    xy, xx, yy = gx * gy, np.square(gx, out=gx), np.square(gy, out=gy)
    for product in (xy, xx, yy):
        smooth(np.multiply(product, weight, out=product), sigma)
    trace, cosine, sine = xx + yy, np.subtract(xx, yy, out=xx), np.add(xy, xy, out=xy)
    flat |= trace == 0
    trace[flat] = np.inf
    coherence = np.divide(np.hypot(cosine, sine, out=yy), trace, out=trace)
    angle = np.arctan2(sine, cosine, out=sine)
    angle *= np.where(flat, np.float32(0), np.float32(0.5))
    return _like(image, angle), _like(image, np.minimum(coherence, 1, out=coherence))


def orientation_error(image: ArrayLike, prescribed: Any, sigma: float = 4.0) -> float:
    """The mean angle, in radians, between the measured orientation and the `prescribed` one.

    `prescribed` is a number or a map. A margin of 2 sigma pixels is left out.
    """
    angle, margin = orientation(image, sigma)[0], int(np.ceil(2 * sigma))
    if min(angle.shape) <= 2 * margin:
        raise ValueError(f"image must be over 4 sigma pixels a side, got shape {angle.shape}")
    angle -= orientations.on_grid(prescribed, checks.shape(angle.shape))
    if np.ma.is_masked(prescribed) and prescribed.shape == angle.shape:
        angle = np.ma.masked_where(prescribed.mask, angle)
    inside = maps.wrap(np.ma.compressed(angle[margin:-margin, margin:-margin]))
    if not inside.size:
        raise ValueError("image has no unmasked pixel inside a margin of 2 sigma")
    return float(np.abs(inside).mean())


def hurst(
    image: ArrayLike, sigma: float | None = None, *, method: str = "variations", scale: float = 1
) -> float | Array:
    """The Hurst index, from the energies V1 at `scale` and V2 at twice it: H = log2(V2 / V1) / 2.

    For method="variations", V is the mean square of X(x + k) - 2 X(x) + X(x - k), summed over both
    axes. For "wavelet", it is that of an isotropic wavelet's coefficients. The mean is over the
    image or, for a map, over a Gaussian of `sigma` pixels. The estimate is not clipped to (0, 1).
    A flat or planar region has no roughness to measure, and gives 1.
    """
    by_wavelet = checks.choice("method", method, ("variations", "wavelet")) == "wavelet"
    measured = Measured.of(image, 13 if by_wavelet else 5, scale)
    step = 1 if by_wavelet else round(scale)
    inside = np.s_[2 * step : -2 * step, 2 * step : -2 * step]

    def mean(terms: Array, weight: Any) -> Any:
        """It overwrites `terms`."""
        terms = np.multiply(terms, weight, out=terms)[inside]
        return np.array(terms.mean()) if sigma is None else smooth(terms, sigma)

    fine, weight = differences.variations(measured, step)
    coarse, usable = differences.variations(measured, 2 * step)
    weight &= usable
    if not weight.any():
        raise ValueError(f"image has no cross of unmasked pixels, {4 * step + 1} wide, to measure")
    if sigma is None and weight.sum() > 1000 and fine[weight].max() > 0.2 * fine[weight].sum():
        checks.warn("one pixel outweighs the texture: if it is a no-data value, mask it")
    fine, coarse = mean(fine, weight), mean(coarse, weight)
    flat = fine <= FLAT * mean(measured.values**2, weight)
    unseen = mean(np.ones(weight.shape), weight) == 0

    if by_wavelet:
        del fine, coarse
        tilt.remove(measured)
        fine, coarse, weight = wavelets.energies(measured, scale)
        fine, coarse = mean(fine, weight), mean(coarse, weight)
    del measured
    slope = np.log2((coarse + 1e-300) / (fine + 1e-300)) / 2
    del fine, coarse
    result = np.where(flat, 1.0, wavelets.without_aliasing(slope, scale) if by_wavelet else slope)
    if sigma is None:
        return float(result)
    return _like(image, *(np.pad(values, 2 * step, "edge") for values in (result, unseen)))


def fit(
    image: ArrayLike, sigma: float | None = None, *, window: str = "gaussian", scale: float = 1
) -> Fit:
    """The field most like the image: a named tuple (field, amplitude, noise, misfit).

    It matches second differences in eight directions, at 1, 2 and 4 times `scale`, to those of
    `amplitude * simulate(field, image.shape)` plus white noise of standard deviation `noise`.
    `misfit` is their root mean square relative error, in which short lags count most. At 256 x 256
    an elementary field gives about 0.02. From 0.05, as after a blur or a plain FFT, the model does
    not suit: raise `scale`, or the numbers mean little.

    With `sigma`, the field's orientation is the map that `orientation` measures. An image with no
    clear direction, such as white noise, gets `Field.isotropic` either way.
    """
    checks.choice("window", window, WINDOWS)
    angle = None if sigma is None else np.ma.getdata(orientation(image, sigma, scale=scale)[0])
    return fitting.fit(Measured.of(image, fitting.SPAN, scale), angle, sigma, window, round(scale))


def variogram(images: ArrayLike, dx: ArrayLike, dy: ArrayLike) -> Array:
    """Half the mean square difference between pixels `dx` columns and `dy` rows apart.

    `images` is one image or a stack. The lags are whole pixels, and broadcast. This estimates
    `lafbf.variogram(field, dx / r, dy / r)`, with r = max(rows, columns) - 1.
    """
    check_size(images)
    masked = checks.stack("images", images)
    known = checks.known(masked)
    stack = np.where(known, masked.data, 0)
    rows, columns = stack.shape[-2:]
    dx, dy = checks.broadcast(dx=dx, dy=dy)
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


def _like(image: ArrayLike, result: Array, unseen: Any = False) -> Array:
    """A map, with the image's mask if it has one, and masked too where nothing was measured."""
    if np.ma.isMaskedArray(image):
        return np.ma.MaskedArray(result, np.ma.getmaskarray(image) | unseen)
    return result
