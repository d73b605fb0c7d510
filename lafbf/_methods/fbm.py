"""Fractional Brownian motion by circulant embedding, exact in law.

The increments are the first half of a periodic Gaussian noise. They are drawn in single precision,
which is faster and keeps their covariance to 1e-6, and are summed in double precision.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from .._runtime.cache import Cache
from .._runtime.checks import Array

Single = NDArray[np.float32]

_SPECTRA = Cache(64e6)


def embedding(steps: int) -> int:
    """Half the period for a path of `steps` steps. Few sizes occur, so paths share transforms."""
    unit = 1 << max(0, steps.bit_length() - 4)
    return next(size * unit for size in (8, 10, 12, 16) if size * unit >= steps)


def spectrum(half: int, hurst: float) -> Single:
    """The standard deviation of the increments at each of the 2 * half frequencies."""
    # |k+1|^2H - 2|k|^2H + |k-1|^2H, in a form that does not cancel at long lags.
    k = np.arange(2, half + 1)
    tail = np.expm1(2 * hurst * np.log1p(1 / k)) + np.expm1(2 * hurst * np.log1p(-1 / k))
    autocovariance = np.concatenate([[2, 4**hurst - 2], k ** (2.0 * hurst) * tail])
    eigenvalues = np.maximum(fft.dct(autocovariance, type=1), 0)  # negative only by rounding
    deviation = np.sqrt(eigenvalues / (2 * half)).astype(np.float32)
    return np.concatenate([deviation, deviation[-2:0:-1]])


def noise(keys: Sequence[Sequence[int]], half: int, draws: range) -> Single:
    """Standard normals, an array (keys, draws, 2 * half). Each key names a stream of its own.

    Box and Muller's method is about twice as fast as `standard_normal` here. It also spends
    exactly one word on each pair of values, so that any draw can be reached at once.
    """
    uniform = np.empty((2, len(keys), len(draws), half), np.float32)
    for row, key in enumerate(keys):
        stream = np.random.PCG64(np.array(key, dtype=np.uint32))
        words = stream.advance(draws.start * half).random_raw((len(draws), half))
        uniform[:, row] = words.view(np.int32).reshape(-1, 2, half).swapaxes(0, 1)
    radius, phase = uniform
    radius += 0.5
    np.abs(radius, out=radius)
    radius *= 2.0**-31  # uniform in (0, 1]
    np.log(radius, out=radius)
    radius *= -2
    np.sqrt(radius, out=radius)
    phase *= np.pi * 2.0**-31
    normal = np.empty((len(keys), len(draws), 2, half), np.float32)
    np.cos(phase, out=normal[:, :, 0])
    np.sin(phase, out=normal[:, :, 1])
    normal *= radius[:, :, None]
    return normal.reshape(len(keys), len(draws), -1)


def paths(noises: Any, hursts: Sequence[float]) -> Array:
    """Paths B[0..half] with B[0] = 0 and E (B[k] - B[l])^2 = 2 |k - l|^2H.

    `noises` is (paths, draws, 2 * half), with one Hurst index for each path.
    """
    half, distinct = noises[0].shape[-1] // 2, sorted(set(hursts))
    spectra = _SPECTRA.fetch(
        [(half, hurst) for hurst in distinct],
        lambda missing: [spectrum(half, distinct[i]) for i in missing],
    )
    deviation = (
        spectra[0]
        if len(distinct) == 1
        else np.array([[spectra[distinct.index(h)]] for h in hursts])
    )
    # Real plus imaginary part (Hartley's transform) turns real noise into the periodic one.
    transform = fft.rfft(deviation * noises, overwrite_x=True)[..., :half]
    result = np.zeros((*transform.shape[:-1], half + 1))
    np.add(transform.real, transform.imag, out=result[..., 1:])
    return np.cumsum(result, axis=-1, out=result)
