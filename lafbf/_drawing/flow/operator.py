"""The operator T, which measures how far a wave is turned from the map.

    T = R_t* R_t,   R_t = t . R

R is the Riesz transform, and t(x) the unit vector along the stripes. T is symmetric, with its
spectrum in [0, 1], and where the map is constant it multiplies by sin^2(theta - alpha0). The sign
of t drops out, so the map counts modulo pi and its singular points need no care.

A spectrum here is that of `rfft2`, in single precision: an array (draws, rows, columns // 2 + 1).
"""

from typing import Any

import numpy as np
from scipy import fft

from ..._runtime.checks import Array, Shape
from ..._runtime.parallel import Threads, slices

Spectrum = Any

_BLOCK = 2**16  # pixels, of the rows that go to and from their spectra while in the cache


def frequencies(torus: Shape) -> tuple[Array, Array, Array]:
    """xi along y and x, in radians a pixel, and |xi|, which is infinite in place of 0."""
    xi_y = (2 * np.pi * fft.fftfreq(torus[0])).astype(np.float32)[:, None]
    xi_x = (2 * np.pi * fft.rfftfreq(torus[1])).astype(np.float32)
    size = np.sqrt(xi_y**2 + xi_x**2)
    size[0, 0] = np.inf
    return xi_y, xi_x, size


class Operator:
    """T, for a map of angles that fills a torus."""

    def __init__(self, torus: Shape, angle: Array) -> None:
        self._torus = torus
        self._along = np.empty((2, 1, *angle.shape), np.float32)  # t, as (y, x)
        np.cos(angle, out=self._along[0, 0])
        np.sin(-angle, out=self._along[1, 0])
        xi_y, xi_x, size = frequencies(torus)
        # The wave at Nyquist's frequency has no sign, so an odd filter must leave it out.
        self._slopes = [1j * xi * (np.abs(xi) < np.float32(np.pi)) for xi in (xi_y, xi_x)]
        self._inverse = 1 / size

    def apply(self, f: Spectrum, scratch: Spectrum, threads: Threads) -> Spectrum:
        """T f, as a view of `scratch`, which is two such spectra.

        A 2-D FFT is one along the columns and one along the rows. Taking them apart lets a few
        rows at a time go to their pixels and back.
        """
        (rows, columns), (slope_y, slope_x), inverse = self._torus, self._slopes, self._inverse
        blocks = list(slices(rows, 1 + _BLOCK // (len(f) * columns)))

        def riesz(some: slice) -> None:
            y, x = scratch[:, :, some]
            np.multiply(f[:, some], inverse[some], out=x)
            np.multiply(x, slope_y[some], out=y)
            x *= slope_x

        def keep_what_runs_along(some: slice) -> None:
            t = self._along[:, :, some] if self._along.shape[2] > 1 else self._along
            vector = fft.irfft(scratch[:, :, some], columns)
            vector *= t
            vector[0] += vector[1]
            np.multiply(vector[0], t[1], out=vector[1])
            vector[0] *= t[0]
            scratch[:, :, some] = fft.rfft(vector)

        def riesz_adjoint(some: slice) -> None:
            y, x = scratch[:, :, some]
            y *= -slope_y[some]
            x *= -slope_x
            y += x
            y *= inverse[some]

        threads.map(riesz, blocks)
        scratch = fft.ifft(scratch, axis=2, overwrite_x=True, workers=threads.size)
        threads.map(keep_what_runs_along, blocks)
        scratch = fft.fft(scratch, axis=2, overwrite_x=True, workers=threads.size)
        threads.map(riesz_adjoint, blocks)
        return scratch[0]
