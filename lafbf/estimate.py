"""Measure the orientation, the Hurst index and the variogram of a texture.

An image is a 2-D array of any real type, with row 0 at the bottom, and up to 150 million pixels.
It may be a Dask, pandas or xarray object, whose labels are ignored. The estimators leave out masked
pixels, NaN, and no-data values past 1e30. Mask any other no-data value yourself. A warning says
when such a value, or a few spikes, outweigh the texture. The maps that they return are masked
arrays if the image has missing pixels.

`variogram` does not detrend the image. The default method of `hurst` has no need to, because second
differences are invariant to a linear trend. The orientation and the wavelet are measured after
subtracting a plane, if one plane fits most of the image. A curved surface, such as a cone or a
landscape, is left as it is. Pass ``detrend=False`` for the textbook estimator, or when the slope is
what you want to measure. No plane describes a bowed scan, or offsets between scan lines. Subtract a
polynomial surface, or align the lines by the median of their differences, before you estimate.

The argument `scale` is the finest size that an estimator looks at, in pixels. Raise it to step over
noise, blur or JPEG, at the price of fewer independent measurements. A field made by a plain FFT
needs `radial_spectrum`, or ``scale=8``. The pixels of a true fractional field contain aliased power
from above the Nyquist frequency. A plain FFT omits that power, so at scale 1 an H of 0.3 is
estimated as 0.5 to 0.65.
"""

from __future__ import annotations

import dataclasses
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import orientations
from ._core.windows import WINDOWS
from ._estimators import doubts, filters, spectrum
from ._estimators.detrend import remove_plane
from ._estimators.fit_result import Fit
from ._estimators.hurst import by_variations, by_wavelet
from ._estimators.image import KnownPixels, check_size, smooth
from ._estimators.matching import Terms
from ._estimators.moments import LONGEST_STENCIL
from ._estimators.procedure import fit_field
from ._utils import checks, maps
from ._utils.checks import Array
from ._utils.outliers import warn_of_outliers

__all__ = [
    "Fit",
    "fit",
    "hurst",
    "orientation",
    "orientation_error",
    "radial_spectrum",
    "variogram",
]


def orientation(
    image: ArrayLike,
    sigma: float = 4.0,
    *,
    method: str = "tensor",
    scale: float = 1,
    detrend: bool = True,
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
        The finest size looked at, in pixels. It is raised to 4 if over a tenth of the pixels are
        missing, scattered across the image, because the holes would distort anything finer.
    detrend : bool
        Whether to remove a tilted plane first; see the help of this module.

    Returns
    -------
    angle : numpy.ndarray
        The estimate of alpha0 at each pixel, in [-pi/2, pi/2]. It is at right angles to the
        stripes.
    coherence : numpy.ndarray
        The ratio (l1 - l2) / (l1 + l2) of the tensor's eigenvalues. It is 1 for parallel stripes,
        and 0 where the image is flat. With ``"riesz"``, a scale of 8 or more and a large `sigma`,
        an indicator window gives sin(2 alpha) / (2 alpha), as in Polisano (2017).

    Examples
    --------
    >>> import numpy as np
    >>> import lafbf
    >>> image = lafbf.simulate(lafbf.Field(0.5, orientation=1.0), 128, rng=0)
    >>> angle, coherence = lafbf.estimate.orientation(image)
    >>> print(np.median(angle).round(1))
    1.0
    """
    checks.choice("method", method, ("tensor", "riesz"))
    scale = checks.number("scale", scale)
    return _orientation(KnownPixels.of(image, 1, scale), _window(sigma), method, scale, detrend)


def _orientation(
    image: KnownPixels, sigma: float, method: str, scale: float, detrend: bool
) -> tuple[Array, Array]:
    """Do the work of `orientation`. This overwrites the image's values."""
    flat = filters.is_flat(image, sigma)
    plane = remove_plane(image) if checks.flag("detrend", detrend) else None
    scale = max(scale, image.least_scale())
    if method == "riesz":  # A wavelet sees a plane only at the borders.
        gx, gy, weight = filters.riesz(image, scale)
    else:
        gx, gy, weight = filters.gradient(image, scale)
        if plane:
            gy[plane.elsewhere] += filters.GRADIENT_GAIN * plane.slope[0] / image.aspect
            gx[plane.elsewhere] += filters.GRADIENT_GAIN * plane.slope[1]
    mask = image.mask
    del image

    # We compute the tensor and its eigenvectors in place, to spare memory.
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
    return _masked(angle, mask), _masked(np.minimum(coherence, 1, out=coherence), mask)


def orientation_error(
    image: ArrayLike,
    prescribed: Any,
    sigma: float = 4.0,
    *,
    method: str = "tensor",
    detrend: bool = True,
) -> float:
    """Measure how far a texture's orientation is from the prescribed one.

    Parameters
    ----------
    image : array_like
        The image.
    prescribed : float, map or str
        The orientation, in any form that `Field` accepts.
    sigma : float
        As in `orientation`. A margin of 2 `sigma` pixels is left out.
    method : {"tensor", "riesz"}
        As in `orientation`. Any smooth shading, such as the streaks of turning bands, turns the
        gradient's tensor. The Riesz tensor looks at the finest stripes, and is turned far less.
    detrend : bool
        Whether to remove a tilted plane first; see the help of this module.

    Returns
    -------
    float
        The mean angle between the two, in radians.
    """
    prescribed = maps.with_mask("prescribed", prescribed)
    angle, _ = orientation(image, sigma, method=method, detrend=detrend)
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
    image: ArrayLike,
    sigma: float | None = None,
    *,
    method: str = "variations",
    scale: float = 1,
    detrend: bool = True,
    check: bool = True,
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
    detrend : bool
        For ``"wavelet"``, whether to remove a tilted plane first; see the help of this module.
    check : bool
        Whether to run the tests behind the warnings. They do not change the estimate, and take
        about half of the time.

    Returns
    -------
    float or numpy.ndarray
        H, or with `sigma` a map of it. It is not clipped to (0, 1). A flat or planar region gives
        1. A warning says when missing pixels leave too few second differences to rely on.
        Without `sigma`, one also says if the parts or the scales of the image disagree, or if H is
        at or past a bound.

    Examples
    --------
    >>> import lafbf
    >>> image = lafbf.simulate(lafbf.Field.isotropic(0.3), 128, rng=0)
    >>> round(lafbf.estimate.hurst(image), 1)
    0.3
    """
    checks.choice("method", method, ("variations", "wavelet"))
    sigma = None if sigma is None else _window(sigma)
    scale = checks.number("scale", scale)
    detrend = checks.flag("detrend", detrend)
    step = round(scale)
    least = 13 if method == "wavelet" else 5
    measured = KnownPixels.of(image, least, scale, checks.flag("check", check))
    is_judged = sigma is None and measured.is_to_be_checked
    if method == "wavelet":
        # Detrending changes the values, and the check below needs them as they were.
        own = measured._replace(values=measured.values.copy()) if is_judged else measured
        result = by_wavelet(own, sigma, scale, detrend)
        variations = filters.variations(measured, step) if is_judged else None
    else:
        variations = filters.variations(measured, step)
        result = by_variations(measured, variations, sigma, step)
    if is_judged and variations:
        doubts.warn_of_hurst(measured, variations, step, float(result))
    return result


def fit(
    image: ArrayLike,
    sigma: float | None = None,
    *,
    window: str = "gaussian",
    scale: float = 1,
    detrend: bool = True,
    blur: float | str = 0.0,
    check: bool = True,
    correlation_length: str | None = None,
    aspect: float = 1.0,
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
        The map is extended smoothly across any missing pixels. Otherwise it is one angle.
    window : {"gaussian", "indicator"}
        The window of the field. A nearly isotropic image may get the indicator in any case.
    scale : float
        The finest size looked at, which is rounded to whole pixels.
    detrend : bool
        Whether to remove a tilted plane before measuring that map.
    blur : float or "fit"
        The standard deviation, in pixels, of a Gaussian blur that came before sampling, as from a
        lens or a probe. ``"fit"`` estimates it, which about doubles the error of H. A camera whose
        pixels only average over their area already has a blur of about 0.3.
    check : bool
        Whether to run the tests behind the warnings. They do not change the fit.
    correlation_length : "fit", optional
        ``"fit"`` estimates the length beyond which the image levels off, from further lags up to a
        sixth of its side. If that cannot be told from infinity, the field has None, and the
        printed fit gives a lower bound.
    aspect : float
        A pixel's height divided by its width, on the ground, from 0.1 to 10. Angles are then those
        on the ground, and lengths are in pixel widths.

    Returns
    -------
    Fit
        The named tuple ``(field, amplitude, noise, misfit)``. It also holds the blur, the standard
        errors, a test of isotropy and the warnings. Print it, or call its ``record`` method.

    Warns
    -----
    EstimateWarning
        If the parts of the image disagree, if the fit does not predict longer lags, if its misfit
        is too large, if H is at a bound or not determined, or if `radial_spectrum` gives another H.
        The numbers then mean little, and the message says what to try.

    Examples
    --------
    >>> import lafbf
    >>> image = lafbf.simulate(lafbf.Field(0.4, 1.0, 0.5), 128, rng=0)
    >>> field = lafbf.estimate.fit(image).field
    >>> round(field.hurst, 1), round(field.orientation, 1), round(field.half_width, 1)
    (0.4, 1.0, 0.5)

    For an image from a camera, fit its blur too. Two standard errors on either side of a value make
    an error bar, which is a confidence interval of about 95%:

    >>> import lafbf
    >>> from scipy import ndimage
    >>> scene = lafbf.simulate(lafbf.Field(0.4, 1.0, 0.5), 1024, rng=0)
    >>> image = ndimage.gaussian_filter(scene, 2)[::4, ::4]  # a blur of half a pixel
    >>> fit = lafbf.estimate.fit(image, blur="fit")
    >>> round(fit.blur, 1)
    0.5
    >>> round(2 * fit.errors["hurst"], 2)
    0.05
    """
    checks.choice("window", window, WINDOWS)
    sigma = None if sigma is None else _window(sigma)
    scale = checks.number("scale", scale)
    known_blur = _known_blur(blur)
    if correlation_length is not None:
        checks.choice("correlation_length, unless it is None,", correlation_length, ("fit",))
    step = round(scale)
    with checks.collecting(silent=False) as said:
        measured = KnownPixels.of(
            image, LONGEST_STENCIL, scale, checks.flag("check", check), aspect
        )
        angle = None
        if sigma is not None:
            # _orientation overwrites its image, so we pass it a copy. Assigning that copy to a
            # variable here would keep it in memory after _orientation has deleted it.
            angle, _ = _orientation(
                measured._replace(values=measured.values.copy(), mask=None),
                sigma,
                "tensor",
                scale,
                detrend,
            )
        is_fitted = {"blur": known_blur is None, "length": correlation_length is not None}
        terms = Terms(window, known_blur or 0.0, frozenset(filter(is_fitted.get, is_fitted)))
        found = fit_field(measured, angle, sigma, step, terms)
    return found._replace(warnings=tuple(said))


def radial_spectrum(
    image: ArrayLike, *, wavelengths: tuple[float, float] | None = None, aspect: float = 1.0
) -> spectrum.RadialSpectrum:
    """Measure the power spectrum, averaged over directions, and the H that it gives.

    A self-similar surface has a power that grows as the wavelength to the power 2H + 2. We fit that
    law together with a roll-off at long wavelengths, and a blur and a floor of noise at short ones.
    Look at the result with `plot.radial_spectrum` before you quote its H.

    Parameters
    ----------
    image : array_like
        The image, which may be tilted or bowed. It must have at least 48 pixels a side, and needs
        about 256 for an error of 0.05 in H. Up to 5% of its pixels may be missing, and are filled
        smoothly. `fit` takes any mask.
    wavelengths : (float, float), optional
        The shortest and the longest wavelength to fit, in pixels. H then comes from the slope of a
        straight line over that range, in which each point is weighted by its precision. Aliasing
        bends the short end, and a roll-off the long one, so the default is more accurate.
    aspect : float
        A pixel's height divided by its width, on the ground. Lengths are then in pixel widths.

    Returns
    -------
    RadialSpectrum
        An object that prints as a `Fit` does. It has the method ``record()``, and these attributes:

        - ``wavelength``: an array in pixels, with four to an octave, from about 3 up to a quarter
          of the shorter side.
        - ``power``: the spectral density at each, in the image's units squared times pixels
          squared. White noise of variance 1 has the power 1.
        - ``hurst``: the estimate of H.
        - ``roll_off``: the wavelength beyond which the power levels off, or NaN if none is seen.
          For a field with a correlation length, it is 2 pi times that length.
        - ``errors``: the standard errors of ``"hurst"`` and ``"roll_off"``.
        - ``misfit``, ``chance_misfit`` and ``warnings``: as in `Fit`.

    Warns
    -----
    EstimateWarning
        If the misfit is over twice what chance would give, if H is at or past a bound of (0, 1), or
        if the power law holds over less than about two octaves. With `wavelengths`, also if the
        whole spectrum shows that their range is not straight enough for the error of its H.

    Examples
    --------
    >>> import lafbf
    >>> field = lafbf.Field.isotropic(0.7, correlation_length=8 / 511)
    >>> spectrum = lafbf.estimate.radial_spectrum(lafbf.simulate(field, 512, rng=0))
    >>> round(spectrum.hurst, 1), round(spectrum.roll_off, -1)
    (0.7, 50.0)
    """
    wavelengths = None if wavelengths is None else _range_of_wavelengths(wavelengths)
    with checks.collecting(silent=False) as said:
        measured = KnownPixels.of(image, spectrum.LEAST_SIDE, aspect=aspect)
        found = spectrum.measure_and_fit(measured, wavelengths)
        for message in found.warnings if measured.is_to_be_checked else ():
            checks.warn(message, checks.EstimateWarning)
    return dataclasses.replace(found, warnings=tuple(said))


def variogram(images: ArrayLike, dx: ArrayLike, dy: ArrayLike) -> Array:
    """Compute the empirical semi-variogram: half the mean square difference at each lag.

    This estimates ``lafbf.variogram(field, dx / r, dy / r)``, where r = max(rows, columns) - 1.

    Parameters
    ----------
    images : array_like
        One image, or a stack (count, rows, columns) of up to 150 million pixels in all.
    dx, dy : array_like
        The lags, in whole columns and rows. The two are broadcast together.

    Returns
    -------
    numpy.ndarray
        The semi-variogram at each lag.
    """
    check_size(images)
    masked = checks.mask_missing(checks.stack("images", images))
    known = ~np.ma.getmaskarray(masked)
    stack = np.where(known, masked.data, 0)
    unit = max(stack.max(), -stack.min()) or 1
    warn_of_outliers(stack / unit, known, unit, checks.EstimateWarning)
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


def _known_blur(blur: Any) -> float | None:
    """Return the blur in pixels, or None if it is to be fitted."""
    if isinstance(blur, str):
        checks.choice("blur, unless it is a number,", blur, ("fit",))
        return None
    if not 0 <= checks.number("blur", blur) <= 100:
        raise ValueError(f"blur must be from 0 to 100 pixels, got {blur}")
    return float(blur)


def _range_of_wavelengths(wavelengths: Any) -> tuple[float, float]:
    if np.shape(wavelengths) != (2,):
        raise ValueError(f"wavelengths must be (shortest, longest), in pixels, got {wavelengths!r}")
    shortest, longest = (checks.number("wavelengths", each) for each in wavelengths)
    if not 0 <= shortest < longest:
        raise ValueError(
            f"wavelengths must be positive, with the shortest first, got {wavelengths}"
        )
    return shortest, longest


def _window(sigma: Any) -> float:
    if checks.number("sigma", sigma) <= 0:
        raise ValueError(f"sigma must be positive, got {sigma}")
    return float(sigma)


def _masked(result: Array, mask: Any) -> Array:
    return result if mask is None else np.ma.MaskedArray(result, mask.copy())
