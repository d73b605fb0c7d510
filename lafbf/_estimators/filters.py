"""The filters of the estimators. Each also says at which pixels its output can be trusted.

The wavelets are Soulard and Carré's (2018), as Biermé, Carré, Lacaux and Launay (2023) use them.
Their level j is our scale 2^(j - 1), and docs/references.md has both papers. The corrections for
the pixel grid are ours.
"""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import fft, ndimage

from .._utils import maps
from .._utils.checks import Array, Shape
from .._utils.parallel import slices
from .image import KnownPixels, weights

# Finite differences


GRADIENT_GAIN = 32  # what `gradient` returns for a slope of 1 per pixel

_OWN_WIDTH = 0.6  # Scharr's derivative is nearly that of a Gaussian of this many pixels


def gradient(image: KnownPixels, scale: float) -> tuple[Array, Array, Array]:
    """Differentiate along x and y by Scharr's weights, whose angle depends least on the grid."""
    values = image.inpainted()
    scales = scale * np.maximum(1, [1 / image.aspect, image.aspect])  # alike on the ground
    if scales.max() > 1:
        widths = _OWN_WIDTH * np.sqrt(scales**2 - 1)
        values = ndimage.gaussian_filter(values, widths, mode="nearest")
        weight = image.trust(_OWN_WIDTH * scale)
    else:
        weight = weights(ndimage.minimum_filter(image.known, 3), image.known)
    values = np.pad(values, 1, mode="reflect", reflect_type="odd")

    def along(axis: int) -> Array:
        change = ndimage.correlate1d(values, [-1, 0, 1], axis)
        return ndimage.correlate1d(change, [3, 10, 3], 1 - axis, output=change)[1:-1, 1:-1]

    along_y = along(0)
    along_y /= image.aspect
    return along(1), along_y, weight


def is_flat(image: KnownPixels, sigma: float) -> Any:
    """Return where no two neighbours within the window differ by more than rounding."""
    values = image.inpainted()
    varies = np.zeros(image.known.shape, bool)
    for x, found in ((values, varies), (values.T, varies.T)):
        differ = np.abs(x[1:] - x[:-1]) > 1e-14 * np.abs(x[1:])
        found[1:] |= differ
        found[:-1] |= differ
    reach = int(min(4 * sigma + 0.5, max(values.shape)))
    return ~ndimage.maximum_filter(varies & image.known, 2 * reach + 1)


class Variations(NamedTuple):
    """The squared second differences at one lag and at twice that lag, summed over both axes."""

    fine: Array  # Both are 0 outside `usable`.
    coarse: Array
    usable: Any  # where all nine pixels of the cross are known


def variations(image: KnownPixels, step: int) -> Variations:
    """Return the variations at the lags `step` and 2 `step`."""

    def at_lag(lag: int) -> tuple[Array, Any]:
        total, usable = maps.second_differences(image.values, image.known, lag, 0)
        other, also = maps.second_differences(image.values, image.known, 0, lag)
        total += other
        usable &= also
        return total, usable

    fine, usable = at_lag(step)
    coarse, usable_when_coarse = at_lag(2 * step)
    usable &= usable_when_coarse
    fine *= usable
    coarse *= usable
    return Variations(fine, coarse, usable)


# An isotropic wavelet, and its Riesz transform


_WAVELET_WIDTH = 1.5  # a wavelet's support, as a Gaussian's standard deviation, over its scale
_CLEAN = 2.0  # radians per pixel, below which aliased power is too weak to turn the angle


def riesz(image: KnownPixels, scale: float) -> tuple[Array, Array, Array]:
    """Return the band at this scale times i xi / |xi|, along x and y, and where to trust it.

    Aliased power would pull the angle towards the axes, so the band is tapered to 0 well below it.
    """
    weight = image.trust(_WAVELET_WIDTH * max(2, scale))
    shape = image.values.shape

    def band(radius: Array) -> Array:
        taper = np.cos(np.pi / 2 * np.minimum(radius / _CLEAN, 1)) ** 2
        return _wavelet(scale * radius) * taper / np.maximum(radius, 1e-9)

    spectrum = _periodic_spectrum(image.inpainted())
    xi_y, xi_x = _frequencies(shape)
    _multiply(spectrum, shape, band)
    along_x = _pixels(spectrum * (1j * xi_x), shape)
    spectrum *= 1j * xi_y
    return along_x, _pixels(spectrum, shape), weight


def wavelet_energies(image: KnownPixels, scale: float) -> tuple[Array, Array, Array]:
    """Return the squared coefficients at this scale and at twice it, and where to trust them."""
    weight = image.trust(_WAVELET_WIDTH * 2 * scale)
    shape = image.values.shape

    def energy(spectrum: Any, scale: float) -> Array:
        _multiply(spectrum, shape, lambda radius: _wavelet(scale * radius))
        coefficients = _pixels(spectrum, shape)
        return np.square(coefficients, out=coefficients)

    spectrum = _periodic_spectrum(image.inpainted())
    return energy(spectrum.copy(), scale), energy(spectrum, 2 * scale), weight


def without_aliasing(slope: Array, scale: float) -> Array:
    """Convert half the log2 of the ratio of those energies to H.

    In the continuum the two are equal. On a grid, aliased frequencies add to the finer band, and we
    subtract what they add in the isotropic field.
    """
    hursts, slopes = _isotropic_slopes(scale)
    return slope - np.interp(slope, slopes, slopes - hursts)


def _wavelet(radius: Array) -> Array:
    """Return the high-pass G, times the low-passes sqrt(1 - G^2) of the finer scales."""
    passed = np.exp(-(radius**2) / 2)
    band = 1 - passed
    for finer in (2, 4, 8, 16):  # The low-pass of any finer scale is 1 within the band.
        passed = np.exp(-((radius / finer) ** 2) / 2)
        band *= np.sqrt(passed * (2 - passed))
    return band


def _frequencies(shape: Shape) -> tuple[Array, Array]:
    return 2 * np.pi * fft.fftfreq(shape[0])[:, None], 2 * np.pi * fft.rfftfreq(shape[1])


def _multiply(spectrum: Any, shape: Shape, radial: Callable[[Array], Array]) -> None:
    """Multiply a spectrum by a function of |xi|, a few rows at a time to spare memory."""
    xi_y, xi_x = _frequencies(shape)
    for rows in slices(len(xi_y), 1 + 2**15 // len(xi_x)):
        spectrum[rows] *= radial(np.hypot(xi_y[rows], xi_x))


def _pixels(spectrum: Any, shape: Shape) -> Array:
    """Do as `irfft2`, but overwrite `spectrum` and make no copy."""
    return fft.irfft(fft.ifft(spectrum, axis=0, overwrite_x=True), shape[1])


def _periodic_spectrum(values: Array) -> Any:
    """Transform Moisan's periodic component, which has no jump between opposite borders."""
    spectrum = fft.rfft2(values)
    xi_y, xi_x = _frequencies(values.shape)
    jumps = (1 - np.exp(1j * xi_y)) * fft.rfft(values[-1] - values[0])
    jumps += fft.fft(values[:, -1] - values[:, 0])[:, None] * (1 - np.exp(1j * xi_x))
    laplacian = (2 * np.cos(xi_y) - 4) + 2 * np.cos(xi_x)
    laplacian[0, 0] = np.inf
    jumps /= laplacian
    spectrum -= jumps
    return spectrum


@functools.lru_cache
def _isotropic_slopes(scale: float) -> tuple[Array, Array]:
    """Tabulate the slope for each H. The grid's spectrum is |xi|^(-2H-2) and its copies."""
    hursts = np.linspace(0.02, 0.98, 25)
    xi = (np.arange(48) + 0.5) / 48 * min(np.pi, 12 / scale)  # a quadrant, as far as the band goes
    copies = (xi + 2 * np.pi * np.arange(-3, 4)[:, None]) ** 2
    squares = np.add.outer(copies, copies)
    # Past those 7 x 7 copies we integrate, outside the disc that has the same area.
    beyond = 14 * np.sqrt(np.pi)
    fine, coarse = (_wavelet(s * np.hypot(xi, xi[:, None])) ** 2 for s in (scale, 2 * scale))
    slopes = []
    for hurst in hursts:
        far = beyond ** (-2 * hurst) / (4 * np.pi * hurst)
        spectrum = (squares ** (-hurst - 1)).sum(axis=(0, 2)) + far
        slopes.append(np.log2((coarse * spectrum).sum() / (fine * spectrum).sum()) / 2)
    return hursts, np.array(slopes)
