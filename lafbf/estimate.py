"""Measure the orientation, the Hurst index and the variogram of a texture.

An image is a 2-D array of any real type, with row 0 at the bottom, and up to 150 million pixels.
The estimators leave out the masked pixels of a masked array, and no-data values past 1e30. Mask any
other no-data value yourself. All but `variogram` are invariant to a tilted plane.

The argument `scale` is the finest size that an estimator looks at, in pixels. Raise it to step over
noise, blur or JPEG, at the price of fewer independent measurements. A field made by a plain FFT
needs ``scale=8``. It lacks the aliased power that the pixels of a fractional field hold, so at
scale 1 an H of 0.3 reads as 0.5 to 0.65.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import orientations
from ._core.windows import WINDOWS
from ._estimators import filters
from ._estimators.detrend import remove_plane
from ._estimators.fit import LONGEST_STENCIL, Fit, fit_field
from ._estimators.image import FLAT, KnownPixels, check_size, smooth
from ._utils import checks, maps
from ._utils.checks import Array

__all__ = ["Fit", "fit", "hurst", "orientation", "orientation_error", "variogram"]


def orientation(
    image: ArrayLike, sigma: float = 4.0, *, method: str = "tensor", scale: float = 1
) -> tuple[Array, Array]:
    """Estimate the local orientation and its coherence, by a structure tensor.

    Parameters
    ----------
    image : array_like
        The image.
    sigma : float
        The standard deviation, in pixels, of the Gaussian window that averages the tensor.
    method : {"tensor", "riesz"}
        Whether the tensor is made of the gradient, or of the Riesz transform of a wavelet band.
    scale : float
        The finest size looked at, in pixels. It is raised to 4 if a tenth of the pixels are masked
        all over the image, because the holes would distort anything finer.

    Returns
    -------
    angle : numpy.ndarray
        The estimate of alpha0 at each pixel, in [-pi/2, pi/2]. It is at right angles to the
        stripes.
    coherence : numpy.ndarray
        The ratio (l1 - l2) / (l1 + l2) of the tensor's eigenvalues. It is 1 for parallel stripes,
        and 0 where the image is flat. With ``"riesz"``, a scale of 8 or more and a large `sigma`,
        an indicator window gives sin(2 alpha) / (2 alpha).

    Examples
    --------
    >>> image = lafbf.simulate(lafbf.Field(0.5, orientation=1.0), 128, rng=0)
    >>> angle, coherence = lafbf.estimate.orientation(image)
    >>> print(np.median(angle).round(1))
    1.0
    """
    checks.choice("method", method, ("tensor", "riesz"))
    measured = KnownPixels.of(image, 1, scale)
    flat = filters.is_flat(measured, checks.number("sigma", sigma))
    remove_plane(measured)
    scale = max(scale, measured.least_scale())
    gx, gy, weight = (filters.riesz if method == "riesz" else filters.gradient)(measured, scale)
    del measured

    # The tensor, in place to spare memory.
    xy = gx * gy
    xx = np.square(gx, out=gx)
    yy = np.square(gy, out=gy)
    for product in (xy, xx, yy):
        smooth(np.multiply(product, weight, out=product), sigma)
    trace = xx + yy
    cosine = np.subtract(xx, yy, out=xx)
    sine = np.add(xy, xy, out=xy)
    flat |= trace == 0
    trace[flat] = np.inf
    coherence = np.divide(np.hypot(cosine, sine, out=yy), trace, out=trace)
    angle = np.arctan2(sine, cosine, out=sine)
    angle *= np.where(flat, np.float32(0), np.float32(0.5))
    return _like(image, angle), _like(image, np.minimum(coherence, 1, out=coherence))


def orientation_error(image: ArrayLike, prescribed: Any, sigma: float = 4.0) -> float:
    """Measure how far a texture's orientation is from the prescribed one.

    Parameters
    ----------
    image : array_like
        The image.
    prescribed : float, map or str
        The orientation, in any form that `Field` accepts.
    sigma : float
        As in `orientation`. A margin of 2 `sigma` pixels is left out.

    Returns
    -------
    float
        The mean angle between the two, in radians.
    """
    angle = orientation(image, sigma)[0]
    margin = int(np.ceil(2 * sigma))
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
    """Estimate the Hurst index, from the energies at two scales.

    If V1 is the energy at `scale` and V2 that at twice `scale`, then H = log2(V2 / V1) / 2.

    Parameters
    ----------
    image : array_like
        The image.
    sigma : float, optional
        The standard deviation, in pixels, of a Gaussian window for a map of H. By default the
        energies are averaged over the whole image.
    method : {"variations", "wavelet"}
        Whether the energy is the mean square of X(x + k) - 2 X(x) + X(x - k), summed over both
        axes, or that of the coefficients of an isotropic wavelet.
    scale : float
        The finest size looked at, in pixels. As the lag k, it is rounded to a whole number.

    Returns
    -------
    float or numpy.ndarray
        H, or with `sigma` a map of it. It is not clipped to (0, 1). A flat or planar region gives
        1.

    Examples
    --------
    >>> image = lafbf.simulate(lafbf.Field.isotropic(0.3), 128, rng=0)
    >>> round(lafbf.estimate.hurst(image), 1)
    0.3
    """
    by_wavelet = checks.choice("method", method, ("variations", "wavelet")) == "wavelet"
    measured = KnownPixels.of(image, 13 if by_wavelet else 5, scale)
    step = 1 if by_wavelet else round(scale)
    inside = np.s_[2 * step : -2 * step, 2 * step : -2 * step]

    def mean(terms: Array, weight: Any) -> Any:
        """Average the terms, which are overwritten."""
        terms = np.multiply(terms, weight, out=terms)[inside]
        return np.array(terms.mean()) if sigma is None else smooth(terms, sigma)

    fine, weight = filters.variations(measured, step)
    coarse, usable = filters.variations(measured, 2 * step)
    weight &= usable
    if not weight.any():
        raise ValueError(f"image has no cross of unmasked pixels, {4 * step + 1} wide, to measure")
    if sigma is None and weight.sum() > 1000 and fine[weight].max() > 0.2 * fine[weight].sum():
        checks.warn("one pixel outweighs the texture: if it is a no-data value, mask it")
    fine = mean(fine, weight)
    coarse = mean(coarse, weight)
    flat = fine <= FLAT * mean(measured.values**2, weight)
    unseen = mean(np.ones(weight.shape), weight) == 0

    if by_wavelet:
        del fine, coarse
        remove_plane(measured)
        fine, coarse, weight = filters.wavelet_energies(measured, scale)
        fine = mean(fine, weight)
        coarse = mean(coarse, weight)
    del measured
    slope = np.log2((coarse + 1e-300) / (fine + 1e-300)) / 2
    del fine, coarse
    result = np.where(flat, 1.0, filters.without_aliasing(slope, scale) if by_wavelet else slope)
    if sigma is None:
        return float(result)
    return _like(image, *(np.pad(values, 2 * step, "edge") for values in (result, unseen)))


def fit(
    image: ArrayLike, sigma: float | None = None, *, window: str = "gaussian", scale: float = 1
) -> Fit:
    """Find the field that is most like an image.

    The fit matches mean square second differences in eight directions, at 1, 2 and 4 times `scale`.
    An image with no clear direction, such as white noise, gets `Field.isotropic`.

    Parameters
    ----------
    image : array_like
        The image.
    sigma : float, optional
        If this is given, the field's orientation is the map that `orientation` measures with it.
        Otherwise it is one angle.
    window : {"gaussian", "indicator"}
        The window of the field.
    scale : float
        The finest size looked at, which is rounded to whole pixels.

    Returns
    -------
    Fit
        The named tuple ``(field, amplitude, noise, misfit)``. At 256 x 256, an elementary field has
        a misfit of about 0.02. From 0.05, as after a blur or a plain FFT, the model does not suit
        the image and the numbers mean little. A larger `scale` may help.

    Examples
    --------
    >>> image = lafbf.simulate(lafbf.Field(0.4, 1.0, 0.5), 128, rng=0)
    >>> field = lafbf.estimate.fit(image).field
    >>> round(field.hurst, 1), round(field.orientation, 1), round(field.half_width, 1)
    (0.4, 1.0, 0.5)
    """
    checks.choice("window", window, WINDOWS)
    angle = None if sigma is None else np.ma.getdata(orientation(image, sigma, scale=scale)[0])
    return fit_field(
        KnownPixels.of(image, LONGEST_STENCIL, scale), angle, sigma, window, round(scale)
    )


def variogram(images: ArrayLike, dx: ArrayLike, dy: ArrayLike) -> Array:
    """Compute the empirical semi-variogram: half the mean square difference at each lag.

    This estimates ``lafbf.variogram(field, dx / r, dy / r)``, where r = max(rows, columns) - 1.

    Parameters
    ----------
    images : array_like
        One image, or a stack (count, rows, columns).
    dx, dy : array_like
        The lags, in whole columns and rows. The two are broadcast together.

    Returns
    -------
    numpy.ndarray
        The semi-variogram at each lag.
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
    """Give a map the image's mask, if it has one, and mask it too where nothing was measured."""
    if np.ma.isMaskedArray(image):
        return np.ma.MaskedArray(result, np.ma.getmaskarray(image) | unseen)
    return result
