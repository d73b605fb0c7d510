"""An isotropic wavelet, and its Riesz transform.

The filters are Soulard and Carré's (2018), as Biermé, Carré, Lacaux and Launay (2023) use them,
whose level j is our scale 2^(j - 1). docs/references.md has both.
The corrections for the pixel grid are ours.
"""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import fft

from .._utils.checks import Array, Shape
from .._utils.parallel import slices
from .measured import Measured

_WIDTH = 1.5  # how far a wavelet reaches, as the standard deviation of a Gaussian, over its scale
_CLEAN = 2.0  # radians a pixel, below which aliased power is too weak to turn the angle


def riesz(image: Measured, scale: float) -> tuple[Array, Array, Array]:
    """The band at this scale times i xi / |xi|, along x and y, and where to trust it.

    Aliased power would pull the angle towards the axes, so the band is tapered to 0 well before it.
    """
    weight, shape = image.trust(_WIDTH * max(2, scale)), image.values.shape

    def band(radius: Array) -> Array:
        taper = np.cos(np.pi / 2 * np.minimum(radius / _CLEAN, 1)) ** 2
        return _wavelet(scale * radius) * taper / np.maximum(radius, 1e-9)

    spectrum, (xi_y, xi_x) = _periodic_spectrum(image.filled()), _frequencies(shape)
    _multiply(spectrum, shape, band)
    along_x = _pixels(spectrum * (1j * xi_x), shape)
    spectrum *= 1j * xi_y
    return along_x, _pixels(spectrum, shape), weight


def energies(image: Measured, scale: float) -> tuple[Array, Array, Array]:
    """The squared coefficients at this scale and at twice it, and where to trust them."""
    weight, shape = image.trust(_WIDTH * 2 * scale), image.values.shape

    def energy(spectrum: Any, scale: float) -> Array:
        _multiply(spectrum, shape, lambda radius: _wavelet(scale * radius))
        coefficients = _pixels(spectrum, shape)
        return np.square(coefficients, out=coefficients)

    spectrum = _periodic_spectrum(image.filled())
    return energy(spectrum.copy(), scale), energy(spectrum, 2 * scale), weight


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


def _multiply(spectrum: Any, shape: Shape, radial: Callable[[Array], Array]) -> None:
    """By a function of |xi|, a few rows at a time to spare memory."""
    xi_y, xi_x = _frequencies(shape)
    for rows in slices(len(xi_y), 1 + 2**15 // len(xi_x)):
        spectrum[rows] *= radial(np.hypot(xi_y[rows], xi_x))


def _pixels(spectrum: Any, shape: Shape) -> Array:
    """As `irfft2`, but it works in `spectrum` and not in a copy."""
    return fft.irfft(fft.ifft(spectrum, axis=0, overwrite_x=True), shape[1])


def _periodic_spectrum(values: Array) -> Any:
    """The FFT without the jumps between opposite borders: Moisan's periodic component."""
    spectrum, (xi_y, xi_x) = fft.rfft2(values), _frequencies(values.shape)
    jumps = (1 - np.exp(1j * xi_y)) * fft.rfft(values[-1] - values[0])
    jumps += fft.fft(values[:, -1] - values[:, 0])[:, None] * (1 - np.exp(1j * xi_x))
    laplacian = (2 * np.cos(xi_y) - 4) + 2 * np.cos(xi_x)
    laplacian[0, 0] = np.inf
    jumps /= laplacian
    spectrum -= jumps
    return spectrum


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
