"""An isotropic wavelet, and its Riesz transform.

The filters are those of Bierme, Carre, Lacaux and Launay (GRETSI 2023), whose level j is our
scale 2^(j - 1). The correction for the pixel grid is ours.
"""

import functools

import numpy as np
from scipy import fft

from .._checks import Array, Shape
from .measured import Measured

_WIDTH = 1.5  # how far a wavelet reaches, as the standard deviation of a Gaussian, over its scale


def riesz(image: Measured, scale: float) -> tuple[Array, Array, Array]:
    """The band at this scale times i xi / |xi|, along x and y, and where to trust it."""
    shape = image.values.shape
    xi_y, xi_x = _frequencies(shape)
    radius = np.hypot(xi_x, xi_y)
    spectrum = 1j * _periodic_spectrum(image.filled()) * _wavelet(scale * radius)
    spectrum /= np.where(radius > 0, radius, 1)
    along_x, along_y = (fft.irfft2(spectrum * xi, shape) for xi in (xi_x, xi_y))
    return along_x, along_y, image.trust(_WIDTH * scale)


def energies(image: Measured, scale: float) -> tuple[Array, Array, Array]:
    """The squared coefficients at this scale and at twice it, and where to trust them."""
    shape = image.values.shape
    spectrum, radius = _periodic_spectrum(image.filled()), np.hypot(*_frequencies(shape))
    fine, coarse = (fft.irfft2(spectrum * _wavelet(s * radius), shape) for s in (scale, 2 * scale))
    return fine**2, coarse**2, image.trust(_WIDTH * 2 * scale)


def without_aliasing(slope: Array, scale: float) -> Array:
    """H, from half the log2 of the ratio of those energies.

    In the continuum they are equal. On a grid, waves shorter than a pixel add to the finer band.
    We take off what they add in the isotropic field.
    """
    hursts, slopes = _isotropic_slopes(scale)
    return slope - np.interp(slope, slopes, slopes - hursts)


def _wavelet(radius: Array) -> Array:
    """The high-pass G, after the low-passes sqrt(1 - G^2) of the finer scales."""
    passed = np.exp(-(radius**2) / 2)
    band = 1 - passed
    for finer in (2, 4, 8, 16):
        passed = np.exp(-((radius / finer) ** 2) / 2)
        band *= np.sqrt(passed * (2 - passed))
    return band


def _frequencies(shape: Shape) -> tuple[Array, Array]:
    return 2 * np.pi * fft.fftfreq(shape[0])[:, None], 2 * np.pi * fft.rfftfreq(shape[1])


def _periodic_spectrum(values: Array) -> Array:
    """The FFT without the jumps between opposite borders: Moisan's periodic component."""
    jumps = np.zeros(values.shape)
    jumps[[0, -1]] += np.outer([1, -1], values[-1] - values[0])
    jumps[:, [0, -1]] += np.outer(values[:, -1] - values[:, 0], [1, -1])
    xi_y, xi_x = _frequencies(values.shape)
    laplacian = 2 * np.cos(xi_y) + 2 * np.cos(xi_x) - 4
    laplacian[0, 0] = np.inf
    return fft.rfft2(values) - fft.rfft2(jumps) / laplacian


@functools.lru_cache
def _isotropic_slopes(scale: float) -> tuple[Array, Array]:
    """The slope that each H gives. The grid's spectrum is |xi|^(-2H-2), summed over its copies."""
    hursts = np.linspace(0.02, 0.98, 25)
    xi = (np.arange(48) + 0.5) / 48 * min(np.pi, 12 / scale)  # a quadrant, as far as the band goes
    copies = (xi + 2 * np.pi * np.arange(-3, 4)[:, None]) ** 2
    squares, beyond = np.add.outer(copies, copies), 14 * np.sqrt(np.pi)  # a disc as large as those
    fine, coarse = (_wavelet(s * np.hypot(xi, xi[:, None])) ** 2 for s in (scale, 2 * scale))
    slopes = []
    for hurst in hursts:
        far = beyond ** (-2 * hurst) / (4 * np.pi * hurst)
        spectrum = (squares ** (-hurst - 1)).sum(axis=(0, 2)) + far
        slopes.append(np.log2((coarse * spectrum).sum() / (fine * spectrum).sum()) / 2)
    return hursts, np.array(slopes)
