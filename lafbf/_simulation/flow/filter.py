"""q(T), the filter of the flow method, which keeps the frequencies inside each pixel's cone.

The operator T measures how far a frequency is turned from the map:

    T = R_t* R_t,   R_t = t . R

R is the Riesz transform, and t(x) is the unit vector along the stripes. T is symmetric, and its
eigenvalues lie in [0, 1]. Where the map is constant it multiplies by sin^2(theta - alpha0). The
sign of t drops out, so the map counts modulo pi, and its singular points need no care.

The function q = w^(1/4) is the fourth root of the window. With phi = pi - 2 (theta - alpha0), T is
(1 + cos phi) / 2. So the Fourier series

    q = sum over k of  a_k cos(k phi) + b_k sin(k phi)

needs only Chebyshev's recurrence in 2T - 1. An even window has no sines.
"""

import functools
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from scipy import fft, ndimage

from ..._core.field import Cone
from ..._core.windows import Window
from ..._utils import maps, parallel
from ..._utils.checks import Array
from .torus import NARROWEST, Spectrum, Torus

Series = Callable[[float], Any]  # gives the a_k - i b_k of a filter, for each half-width

_TAIL = 1e-2  # the fraction of the coefficients' absolute sum that the series leaves out
_BLUR_OF_P = 0.12  # radians. Then p(T) spreads a step over about ten pixels along the stripes.
_WIDTHS = 32  # For a map of half-widths, each pixel interpolates between this many series.
_BLOCK = 2**16  # pixels that stay in the cache while their rows are transformed and restored


class Misalignment:
    """The operator T, for a map of angles that fills the cells of a torus."""

    def __init__(self, torus: Torus, angle: Array) -> None:
        self._cells = torus.cells
        self._along = np.empty((2, 1, *angle.shape), np.float32)  # t, as (y, x)
        np.cos(angle, out=self._along[0, 0])
        np.sin(-angle, out=self._along[1, 0])
        xi_y, xi_x, radius = torus.frequencies()
        # The Nyquist frequency has no sign, so an odd filter must leave it out.
        signed = (2 * np.abs(n) < side for n, side in zip(torus.cycles(), torus.cells, strict=True))
        self._derivatives = [1j * xi * kept for xi, kept in zip((xi_y, xi_x), signed, strict=True)]
        self._inverse_radius = 1 / radius

    def apply(self, f: Spectrum, scratch: Spectrum) -> Spectrum:
        """Return T f as a view of `scratch`, which must have room for two spectra.

        A 2-D FFT is one along the columns and one along the rows. We take them apart, so that a few
        rows at a time can go to their pixels and back while they are in the cache.
        """
        rows, columns = self._cells
        d_dy, d_dx = self._derivatives
        blocks = list(parallel.slices(rows, 1 + _BLOCK // (len(f) * columns)))

        def riesz(block: slice) -> None:
            y, x = scratch[:, :, block]
            np.multiply(f[:, block], self._inverse_radius[block], out=x)
            np.multiply(x, d_dy[block], out=y)
            x *= d_dx

        def project_on_stripes(block: slice) -> None:
            t = self._along[:, :, block] if self._along.shape[2] > 1 else self._along
            vector = fft.irfft(scratch[:, :, block], columns)
            vector *= t
            vector[0] += vector[1]
            np.multiply(vector[0], t[1], out=vector[1])
            vector[0] *= t[0]
            scratch[:, :, block] = fft.rfft(vector)

        def riesz_adjoint(block: slice) -> None:
            y, x = scratch[:, :, block]
            y *= -d_dy[block]
            x *= -d_dx
            y += x
            y *= self._inverse_radius[block]

        parallel.map(riesz, blocks)
        scratch = fft.ifft(scratch, axis=2, overwrite_x=True)
        parallel.map(project_on_stripes, blocks)
        scratch = fft.fft(scratch, axis=2, overwrite_x=True)
        parallel.map(riesz_adjoint, blocks)
        return scratch[0]


# The coefficients of the series


@functools.lru_cache(maxsize=2 * _WIDTHS)
def series_coefficients(window: Window, width: float, narrowest: float) -> Any:
    """Return a_k - i b_k. A cone below `narrowest` is widened to it, and keeps its total power."""
    widened = max(width, narrowest)
    angles = _fine_angles(widened)
    power = window.power(angles, widened)
    series = _series_of_fourth_root(power)

    # A step has no short series. We blur the window by an eighth of its half-width, which moves a
    # tenth of an indicator's power, and keep the result if it halves the number of terms.
    sigma = max(equivalent_width(window, widened), narrowest) / 8
    shorter = _series_of_fourth_root(_blurred(power, sigma))
    if 2 * len(shorter) < len(series):
        series = shorter
    return series * (window.total(width) / np.pi / np.mean(_evaluate(series, angles) ** 4)) ** 0.25


def _series_of_fourth_root(power: Array) -> Any:
    power = np.where(power > 1e-13 * power.max(), power, 0)  # The root would magnify rounding.
    return _truncated_series(power**0.25)


def _truncated_series(values: Array) -> Any:
    series = fft.rfft(values, norm="forward")
    series[1:] *= 2
    tails = np.cumsum(np.abs(series[::-1]))[::-1]
    return series[: np.count_nonzero(tails > _TAIL * tails[0])]


@functools.lru_cache(maxsize=2 * _WIDTHS)
def factor_coefficients(window: Window, width: float, narrowest: float) -> tuple[Any, Any]:
    """Return the series of two filters whose product is q. The second is never narrow.

    The second is p, the fourth root of a blurred window, and the first is q / p. For a wide cone p
    is nearly q itself.
    """
    angles = _fine_angles(max(width, narrowest))
    q = _evaluate(series_coefficients(window, width, narrowest), angles)
    blurred = _blurred(q**4, _BLUR_OF_P)
    p_series = _series_of_fourth_root(blurred / blurred.max())
    p = _evaluate(p_series, angles)
    # Far from the cone, p and q are only the ripples of their series, so we damp the quotient.
    return _truncated_series(q * p / (p**2 + (3 * _TAIL) ** 2)), p_series


def _blurred(power: Array, sigma: float) -> Array:
    """Convolve a window, given at `_fine_angles`, with a Gaussian of `sigma` radians."""
    size = len(power)
    return fft.irfft(ndimage.fourier_gaussian(fft.rfft(power), sigma * size / np.pi, size))


def equivalent_width(window: Window, width: float) -> float:
    """Return the half-width of the indicator that is as concentrated as this window."""
    power = window.power(_fine_angles(width), width)
    return float(np.pi / 2 * power.mean() ** 2 / np.mean(power**2))


def _fine_angles(width: float) -> Array:
    """Return theta - alpha0 as phi goes from 0 to 2 pi, with 20 or more values per half-width."""
    return np.linspace(np.pi / 2, -np.pi / 2, max(8192, 2 ** int(7 - np.log2(width))), False)


def _evaluate(series: Any, angles: Array) -> Array:
    return (fft.irfft(series, len(angles), norm="forward") + series[0].real) / 2


# The filter


def q_filter(torus: Torus, cone: Cone) -> "ChebyshevFilter | ConstantFilter":
    """Return q(T), for a cone whose maps fill the cells of a torus."""
    return _filter(torus, cone, lambda w: series_coefficients(cone.window, w, torus.narrowest))


def factors_of_q(torus: Torus, cone: Cone) -> list["ChebyshevFilter | ConstantFilter"]:
    """Return (q / p)(T) and p(T), as `factor_coefficients` defines them."""

    def series(which: int, width: float) -> Any:
        return factor_coefficients(cone.window, width, torus.narrowest)[which]

    return [_filter(torus, cone, functools.partial(series, which)) for which in (0, 1)]


def _filter(torus: Torus, cone: Cone, series_of: Series) -> "ChebyshevFilter | ConstantFilter":
    cone = cone._replace(angle=maps.wrap_up(cone.angle)).apply(lambda v: v.astype(np.float32))
    return (ConstantFilter if cone.is_constant else ChebyshevFilter)(torus, cone, series_of)


class ConstantFilter:
    """q(T) for a constant cone, where T only multiplies each frequency by a number."""

    def __init__(self, torus: Torus, cone: Cone, series_of: Series) -> None:
        series = series_of(cone.width.item())
        table = _fine_angles(NARROWEST)
        xi_y, xi_x, _ = torus.frequencies()
        angle = np.arctan2(xi_y, xi_x) - cone.angle
        self._q = np.interp(angle, table, _evaluate(series, table), period=np.pi).astype(np.float32)

    def apply(self, f: Spectrum) -> Spectrum:
        parallel.advance(1)
        return f * self._q


class ChebyshevFilter:
    """q(T) for any cone, summed term by term."""

    def __init__(self, torus: Torus, cone: Cone, series_of: Series) -> None:
        self._cells = torus.cells
        self._t = Misalignment(torus, cone.angle)

        # The table of coefficients has a row for each term, and a column for each half-width.
        low = cone.width.min()
        high = cone.width.max()
        widths = np.geomspace(low, high, _WIDTHS if high > low else 1)
        series = [series_of(width) for width in widths.tolist()]
        terms = max(map(len, series))
        table = np.array([np.pad(each, (0, terms - len(each))) for each in series]).T
        self._cosines = table.real.astype(np.float32)
        self._sines = -table.imag.astype(np.float32)
        if high > low:
            position = np.interp(cone.width, widths, np.arange(_WIDTHS))
            self._column = position.astype(np.uint8)
            self._fraction = (position - self._column).astype(np.float32)

        self._has_sines = np.abs(self._sines).sum() > _TAIL * np.abs(table).sum()
        if self._has_sines:  # For the map rotated by pi/4, 2T - 1 is sin phi.
            self._rotated_t = Misalignment(torus, cone.angle - np.float32(np.pi / 4))

    def apply(self, f: Spectrum) -> Spectrum:
        """Return q(T) f. This overwrites `f`."""
        scratch = np.empty((2, *f.shape), f.dtype)

        def recurrence(before: Spectrum, first_t: Misalignment) -> Iterator[Spectrum]:
            """Yield y_0 = before, y_1 = (2 first_t - 1) f, and y_k+1 = 2 (2T - 1) y_k - y_k-1."""
            yield before
            now = 2 * first_t.apply(f, scratch)
            now -= f
            while True:
                yield now
                step = self._t.apply(now, scratch)
                step *= 2
                step -= now
                step *= 2
                before, now = now, np.subtract(step, before, out=before)

        if not self._has_sines:
            return self._sum(self._cosines, recurrence(f, self._t))
        with parallel.step(1 / 2):
            odd_part = self._sum(self._sines, recurrence(np.zeros_like(f), self._rotated_t))
            return odd_part + self._sum(self._cosines, recurrence(f, self._t))

    def _sum(self, table: Any, terms: Iterator[Spectrum]) -> Spectrum:
        """Weigh the terms. With a map of half-widths, each pixel has its own coefficients."""
        total: Any = 0
        for row, term in zip(table, terms, strict=False):
            if len(row) == 1:
                total += row[0] * term
            else:
                slope = np.diff(row, append=row[-1])
                coefficient = row[self._column] + self._fraction * slope[self._column]
                total += coefficient * fft.irfft2(term, self._cells)
            parallel.advance(1 / len(table))
        return total if table.shape[1] == 1 else fft.rfft2(total)
