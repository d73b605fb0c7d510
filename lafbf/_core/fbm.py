"""Exact paths of fractional Brownian motion (fBm), by circulant embedding.

The increments of a path are the first half of a periodic Gaussian sequence. We simulate them in
single precision, which is faster and keeps their covariance to 1e-6, and sum them in double.
"""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from .._utils.cache import Cache
from .._utils.checks import Array

Single = NDArray[np.float32]
Slope = tuple[int, int]  # the (p, q) of a band

_SPECTRA = Cache(64e6)


@dataclass(frozen=True)
class Noise:
    """The random numbers of some realisations.

    Each band has a random stream of its own, named by the seed and its slope. So its path does not
    depend on which other bands are needed, and a small change of the field changes the texture
    little. A caller that will ask for the same numbers again may supply caches for them.
    """

    seed: tuple[int, ...]
    realisations: range
    white_cache: Cache | None = None
    path_cache: Cache | None = None

    @property
    def count(self) -> int:
        return len(self.realisations)

    def white(self, slopes: list[Slope], half: int) -> Any:
        """Return standard normal numbers, as an array (slopes, count, 2 * half)."""

        def make(which: Sequence[int]) -> Single:
            streams = [(*self.seed, slopes[i][0] % 2**32, slopes[i][1]) for i in which]
            return white_noise(streams, half, self.realisations)

        return self._fetch(self.white_cache, [(slope, half) for slope in slopes], make)

    def paths(self, slopes: list[Slope], half: int, hursts: list[float]) -> Any:
        """Return an fBm path for each slope, as an array (slopes, count, half + 1)."""

        def make(which: Sequence[int]) -> Array:
            white = self.white([slopes[i] for i in which], half)
            return fbm_from_noise(white, [hursts[i] for i in which])

        keys = [(slope, half, hurst) for slope, hurst in zip(slopes, hursts, strict=True)]
        return self._fetch(self.path_cache, keys, make)

    def _fetch(
        self, cache: Cache | None, keys: Sequence[Hashable], make: Callable[[Sequence[int]], Any]
    ) -> Any:
        if cache is None:
            return make(range(len(keys)))
        return cache.fetch([(self.seed, self.realisations, key) for key in keys], make)


def half_period(steps: int) -> int:
    """Return half the period for a path of `steps` steps.

    It is 8, 10, 12 or 16 times a power of two. Those sizes are fast for the FFT, and so few that
    many paths can share one call.
    """
    unit = 1 << max(0, steps.bit_length() - 4)
    return next(size * unit for size in (8, 10, 12, 16) if size * unit >= steps)


def increment_spectrum(half: int, hurst: float) -> Single:
    """Return the standard deviation of the increments at each of the 2 * half frequencies."""
    # This is |k+1|^2H - 2|k|^2H + |k-1|^2H, in a form that does not cancel at long lags.
    k = np.arange(2, half + 1)
    tail = np.expm1(2 * hurst * np.log1p(1 / k)) + np.expm1(2 * hurst * np.log1p(-1 / k))
    autocovariance = np.concatenate([[2, 4**hurst - 2], k ** (2.0 * hurst) * tail])
    eigenvalues = np.maximum(fft.dct(autocovariance, type=1), 0)  # Only rounding makes any < 0.
    deviation = np.sqrt(eigenvalues / (2 * half)).astype(np.float32)
    return np.concatenate([deviation, deviation[-2:0:-1]])


def fbm_from_noise(white: Any, hursts: Sequence[float]) -> Array:
    """Return paths B[0], ..., B[half] with B[0] = 0 and E (B[k] - B[l])^2 = 2 |k - l|^2H.

    `white` is an array (paths, count, 2 * half), and each path has its own Hurst index.
    """
    half = white[0].shape[-1] // 2
    distinct = sorted(set(hursts))
    spectra = _SPECTRA.fetch(
        [(half, hurst) for hurst in distinct],
        lambda missing: [increment_spectrum(half, distinct[i]) for i in missing],
    )
    if len(distinct) == 1:
        deviation = spectra[0]
    else:
        deviation = np.array([[spectra[distinct.index(hurst)]] for hurst in hursts])

    # The spectrum is symmetric, so the real plus the imaginary part of the transform of real noise
    # (Hartley's transform) has the covariance of the increments.
    transform = fft.rfft(deviation * white, overwrite_x=True)[..., :half]
    paths = np.zeros((*transform.shape[:-1], half + 1))
    np.add(transform.real, transform.imag, out=paths[..., 1:])
    return np.cumsum(paths, axis=-1, out=paths)


def white_noise(streams: Sequence[Sequence[int]], half: int, realisations: range) -> Single:
    """Return standard normal numbers, as an array (streams, realisations, 2 * half).

    Box and Muller's method is about twice as fast as `standard_normal` here. It also spends exactly
    one random word on each pair of values, so that we can jump straight to any realisation.
    """
    count = len(realisations)
    uniform = np.empty((2, len(streams), count, half), np.float32)
    for row, stream in enumerate(streams):
        generator = np.random.PCG64(np.array(stream, dtype=np.uint32))
        words = generator.advance(realisations.start * half).random_raw((count, half))
        uniform[:, row] = words.view(np.int32).reshape(-1, 2, half).swapaxes(0, 1)

    # The radius is sqrt(-2 log U), for U uniform in (0, 1]. We compute it in place.
    radius, phase = uniform
    radius += 0.5
    np.abs(radius, out=radius)
    radius *= 2.0**-31
    np.log(radius, out=radius)
    radius *= -2
    np.sqrt(radius, out=radius)
    phase *= np.pi * 2.0**-31

    normal = np.empty((len(streams), count, 2, half), np.float32)
    np.cos(phase, out=normal[:, :, 0])
    np.sin(phase, out=normal[:, :, 1])
    normal *= radius[:, :, None]
    return normal.reshape(len(streams), count, -1)
