"""q = w^(1/4), the fourth root of the window, as a series in the operator T.

With phi = pi - 2 (theta - alpha0), T is (1 + cos phi) / 2. So the Fourier series of q,

    q = sum over k of  a_k cos(k phi) + b_k sin(k phi),

needs only Chebyshev's recurrence in 2T - 1. An even window has no sines.
"""

import functools
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import fft, ndimage

from ..._model.cone import Cone
from ..._model.windows import Window
from ..._runtime.checks import Array, Shape
from ..._runtime.parallel import Threads
from .operator import Operator, Spectrum, frequencies

NARROWEST = 1e-3  # half-width

_TAIL = 1e-2  # the share of the coefficients' absolute sum that is left out
_WIDTHS = 32  # for a map of half-widths, between whose coefficients each pixel interpolates


@functools.lru_cache(maxsize=2 * _WIDTHS)
def coefficients(window: Window, width: float, narrowest: float) -> Any:
    """a_k - i b_k. The cone is drawn no narrower than `narrowest`, but keeps its total power."""
    drawn = max(width, narrowest)
    angles = _angles(drawn)
    power = window.power(angles, drawn)
    series = _of_the_fourth_root(power)

    # A step has no short series. Round it off, if that halves the number of terms.
    sigma = max(like_indicator(window, drawn), narrowest) / 8 * len(angles) / np.pi
    rounded = fft.irfft(ndimage.fourier_gaussian(fft.rfft(power), sigma, len(angles)))
    if 2 * len(shorter := _of_the_fourth_root(rounded)) < len(series):
        series = shorter
    return series * (window.total(width) / np.pi / np.mean(_at(angles, series) ** 4)) ** 0.25


def _of_the_fourth_root(power: Array) -> Any:
    power = np.where(power > 1e-13 * power.max(), power, 0)  # the root would magnify rounding
    series = fft.rfft(power**0.25, norm="forward")
    series[1:] *= 2
    rest = np.cumsum(np.abs(series[::-1]))[::-1]
    return series[: np.count_nonzero(rest > _TAIL * rest[0])]


def like_indicator(window: Window, width: float) -> float:
    """The half-width of the indicator that is as concentrated as this window."""
    power = window.power(_angles(width), width)
    return float(np.pi / 2 * power.mean() ** 2 / np.mean(power**2))


def _angles(width: float) -> Array:
    """Enough of theta - alpha0 to resolve this half-width, as phi goes from 0 to 2 pi."""
    return np.linspace(np.pi / 2, -np.pi / 2, max(8192, 2 ** int(7 - np.log2(width))), False)


def _at(angles: Array, series: Any) -> Array:
    return (fft.irfft(series, len(angles), norm="forward") + series[0].real) / 2


def root(torus: Shape, cone: Cone, narrowest: float) -> "Root | Multiplier":
    """q(T), for a cone whose maps fill a torus."""
    constant = cone.angle.size == cone.width.size == 1
    return (Multiplier if constant else Root)(torus, cone, narrowest)


class Multiplier:
    """For a constant cone T multiplies each wave by a number, and so does q(T)."""

    def __init__(self, torus: Shape, cone: Cone, narrowest: float) -> None:
        series = coefficients(cone.window, cone.width.item(), narrowest)
        xi_y, xi_x, _ = frequencies(torus)
        turn, angles = np.arctan2(xi_y, xi_x) - cone.angle, _angles(NARROWEST)
        self._q = np.interp(turn, angles, _at(angles, series), period=np.pi).astype(np.float32)

    def apply(self, f: Spectrum, threads: Threads) -> Spectrum:
        threads.report(1)
        return f * self._q


class Root:
    """The series, summed term by term."""

    def __init__(self, torus: Shape, cone: Cone, narrowest: float) -> None:
        self._torus, self._operator = torus, Operator(torus, cone.angle)
        low, high = cone.width.min(), cone.width.max()
        widths = np.geomspace(low, high, _WIDTHS if high > low else 1)
        rows = [coefficients(cone.window, width, narrowest) for width in widths.tolist()]
        terms = max(map(len, rows))
        table = np.array([np.pad(row, (0, terms - len(row))) for row in rows]).T
        self._cosines, self._sines = table.real.astype(np.float32), -table.imag.astype(np.float32)
        self._uneven = np.abs(self._sines).sum() > _TAIL * np.abs(table).sum()
        if self._uneven:  # turned by pi/4, 2T - 1 is sin phi
            self._turned = Operator(torus, cone.angle - np.float32(np.pi / 4))
        if high > low:
            place = np.interp(cone.width, widths, np.arange(_WIDTHS))
            self._column = place.astype(np.uint8)
            self._fraction = (place - self._column).astype(np.float32)

    def apply(self, f: Spectrum, threads: Threads) -> Spectrum:
        """q(T) f. It overwrites `f`."""
        scratch = np.empty((2, *f.shape), f.dtype)
        threads = threads.part(1 / (1 + self._uneven))

        def recurrence(before: Spectrum, turn: Operator, start: Spectrum) -> Iterator[Spectrum]:
            """y_0 = before, y_1 = (2 turn - 1) start, and y_k+1 = 2 (2T - 1) y_k - y_k-1."""
            yield before
            now = 2 * turn.apply(start, scratch, threads)
            now -= start
            while True:
                yield now
                step = self._operator.apply(now, scratch, threads)
                step *= 2
                step -= now
                step *= 2
                before, now = now, np.subtract(step, before, out=before)

        if not self._uneven:
            return self._sum(self._cosines, recurrence(f, self._operator, f), threads)
        odd = self._sum(self._sines, recurrence(np.zeros_like(f), self._turned, f), threads)
        return odd + self._sum(self._cosines, recurrence(f, self._operator, f), threads)

    def _sum(self, table: Any, terms: Iterator[Spectrum], threads: Threads) -> Spectrum:
        """With a map of half-widths, each pixel has its own coefficients."""
        total: Any = 0
        for row, term in zip(table, terms, strict=False):
            if len(row) == 1:
                total += row[0] * term
            else:
                slope = np.diff(row, append=row[-1])
                own = row[self._column] + self._fraction * slope[self._column]
                total += own * fft.irfft2(term, self._torus, workers=threads.size)
            threads.report(1 / len(table))
        return total if table.shape[1] == 1 else fft.rfft2(total, workers=threads.size)
