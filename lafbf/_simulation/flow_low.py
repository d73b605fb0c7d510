"""The low frequencies of the flow method: white noise W, filtered on a torus around the image.

    low = 2 pi r^-H  sqrt(L(|D|))  |D|^-1  q(T)  |D|^-H  q(T)  W

|D| multiplies a spectrum by |xi|, and L is a low-pass filter. The filter q(T), from `flow_filter`,
keeps the frequencies in each pixel's cone. It is the square root of the amplitude c, so that its
two passes give c. The second pass removes what |D|^-H has spread outside the cone. For a constant
map the whole is c(theta) |xi|^(-H-1), the filter of equation (7).

With a `contrast`, we split the second q(T) into two factors, and between them give each pixel its
gain g and its own H:

    low = 2 pi  sqrt(L(|D|))  |D|^-1  p(T)  g r^-H |D|^-H  (q / p)(T)  q(T)  W

Then p(T) removes what a step adds outside the cone, and |D|^-1 turns its jump in grey level into a
kink. The filter p is wider than a narrow q, which would smear the step far along the stripes.
Without a `contrast`, each pixel gets its own H last. The two sides of a step may then differ
tenfold in amplitude, and any filter would spread the stronger side.
"""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import fft

from .._core.fbm import Noise
from .._core.field import Cone, Hurst
from .._core.windows import ByAngle, by_angle_values
from .._utils import maps, parallel
from .._utils.checks import Array, Shape
from .flow_filter import (
    NARROWEST,
    Spectrum,
    cone_filter,
    equivalent_width,
    factor_coefficients,
    frequencies,
    series_coefficients,
)
from .layers import hurst_layers

# L falls from 1 to 0 between these frequencies, in radians per pixel.
CROSSOVER_START = 2.0
CROSSOVER_END = 3.0


def low_pass(frequency: Array) -> Array:
    """Return L, the fraction of the power at each frequency that this module simulates."""
    position = (CROSSOVER_END - frequency) / (CROSSOVER_END - CROSSOVER_START)
    return np.sin(np.pi / 2 * np.clip(position, 0, 1)) ** 2


def torus_around(shape: Shape, periodic: bool) -> Shape:
    """Add a margin, so that opposite sides of the image do not meet. A tile is its own torus."""
    if periodic:
        return shape
    # The margin is an eighth of the longer side, or less for a thin strip, and at least 32 pixels.
    margins = (max(32, min(max(shape) // 8, 2 * side)) for side in shape)
    rows, columns = (
        fft.next_fast_len(side + margin, real=True)
        for side, margin in zip(shape, margins, strict=True)
    )
    return rows, columns


def narrowest_on(torus: Shape) -> float:
    """Return the half-width below which a cone would fall between the frequencies of the torus."""
    return max(NARROWEST, 1 / max(torus))


class LowFrequencies:
    """The filter, set up once for all the realisations."""

    def __init__(
        self, shape: Shape, hurst: Hurst, cone: Cone, gain: Array | None, periodic: bool
    ) -> None:
        self._shape = shape
        self._hurst = hurst
        self._cone = cone
        # We filter with the mean H, and a later step corrects that to each pixel's own H.
        self._mean_hurst = 0.5 if isinstance(hurst, ByAngle) else float(np.mean(hurst))
        self._torus = torus_around(shape, periodic)
        self._corner = [(m - n) // 2 for m, n in zip(self._torus, shape, strict=True)]

        cone = cone._replace(angle=maps.wrap_up(cone.angle)).apply(self._extend)
        narrowest = narrowest_on(self._torus)
        q_series = functools.partial(series_coefficients, cone.window, narrowest=narrowest)
        self._q = cone_filter(self._torus, cone, q_series)
        self._damping = _LowestFrequencyGain(self._torus, cone, narrowest)
        # The largest gain is applied last, since it may be out of range for single precision.
        self._scale = 1.0 if gain is None else gain.max()
        self._relative_gain = None
        if gain is not None and (gain.size > 1 or isinstance(hurst, np.ndarray)):
            self._relative_gain = self._extend(gain / self._scale)
            factors = functools.partial(factor_coefficients, cone.window, narrowest=narrowest)
            self._q_over_p = cone_filter(self._torus, cone, lambda width: factors(width)[0])
            self._p = cone_filter(self._torus, cone, lambda width: factors(width)[1])

    def simulate(self, noise: Noise) -> Array:
        """Return an array (count, rows, columns)."""
        _, _, radius = frequencies(self._torus)
        last_filter = 2 * np.pi * np.sqrt(low_pass(radius)) / radius
        spectrum = fft.rfft2(self._white_noise(noise))
        with parallel.step(1 / 2):
            spectrum = self._q.apply(spectrum)
        spectrum *= radius**-self._mean_hurst * self._damping.at(radius)

        if self._relative_gain is None:
            with parallel.step(1 / 2):
                spectrum = self._q.apply(spectrum)
            spectrum *= last_filter
            return self._scale * self._with_own_hurst(spectrum, self._hurst, self._crop)

        hurst = self._extend(self._hurst) if isinstance(self._hurst, np.ndarray) else self._hurst
        with parallel.step(1 / 4):
            spectrum = self._q_over_p.apply(spectrum)
            middle = self._with_own_hurst(spectrum, hurst, lambda images: images)
            middle *= self._relative_gain
            spectrum = self._p.apply(fft.rfft2(middle.astype(np.float32, copy=False)))
        spectrum *= last_filter
        return self._scale * self._crop(fft.irfft2(spectrum, self._torus))

    def _with_own_hurst(
        self, spectrum: Spectrum, hurst: Hurst, crop: Callable[[Array], Array]
    ) -> Array:
        """Change the mean H of a spectrum to each pixel's own, and return the images times r^-H."""
        r = max(self._shape) - 1
        _, _, radius = frequencies(self._torus)
        radius[0, 0] = 1  # The mean of the image has no H.
        image: Any = 0
        for constant, weight, _ in hurst_layers(hurst, r):
            parallel.advance(0)  # This raises if the call has been cancelled.
            h = self._by_frequency(constant)
            layer = crop(
                fft.irfft2(spectrum * (r**-h * radius ** (self._mean_hurst - h)), self._torus)
            )
            image += layer if weight is None else weight * layer
        return image

    def _white_noise(self, noise: Noise) -> Array:
        pixels = self._torus[0] * self._torus[1]
        (white,) = noise.white([(0, 0)], (pixels + 1) // 2)  # No band has the slope (0, 0).
        return white[:, :pixels].reshape(-1, *self._torus)

    def _extend(self, values: Array) -> Array:
        """Put a map on the torus. Outside the image it keeps the value of the nearest edge."""
        sides = zip(self._torus, self._shape, self._corner, values.shape, strict=True)
        margins = [(start, m - n - start) if own > 1 else (0, 0) for m, n, start, own in sides]
        return np.pad(values.astype(np.float32), margins, "edge")

    def _crop(self, images: Array) -> Array:
        bottom, left = self._corner
        rows, columns = self._shape
        return images[:, bottom : bottom + rows, left : left + columns]

    def _by_frequency(self, hurst: float | ByAngle) -> Any:
        """Return H, or h(theta) of equation (2). Power outside the cone takes the H of its edge."""
        if not isinstance(hurst, ByAngle):
            return np.float32(hurst)
        xi_y, xi_x, _ = frequencies(self._torus)
        angle = maps.wrap(np.arctan2(xi_y, xi_x) - self._cone.angle)
        support = self._cone.support()
        return by_angle_values("hurst", hurst, np.clip(angle, -support, support)).astype(np.float32)


class _LowestFrequencyGain:
    """A gain for the very lowest frequencies, which have too few directions to choose from.

    A stripe that closes on itself, round a ring or round the torus, carries only whole numbers of
    cycles. So at low frequencies the cone may hold a single direction, which gets the power of the
    cone's centre in place of its mean power. Long lags are then several times too strong.

    So we calibrate: we filter test signals on a small torus, and bring each half-octave back to the
    model's power. The signals do not depend on the seed, so the texture stays Gaussian.
    """

    def __init__(self, torus: Shape, cone: Cone, narrowest: float) -> None:
        # Frequencies are affected up to about 1 / alpha cycles per side. The small torus has six
        # pixels for each of those cycles, within bounds that keep it useful and cheap.
        width = equivalent_width(cone.window, max(cone.width.min(), narrowest))
        step = max(1, min(torus) / np.clip(6 / width, 16, 512))
        height, length = (min(n, fft.next_fast_len(round(n / step), real=True)) for n in torus)
        self._small_torus = height, length
        self._side = max(torus)

        rows, columns = (
            (2 * np.arange(few) + 1) * many // (2 * few)
            for few, many in zip(self._small_torus, torus, strict=True)
        )
        cone = cone.apply(lambda values: maps.crop(values, rows, columns))
        self._q = cone_filter(
            self._small_torus,
            cone,
            functools.partial(series_coefficients, cone.window, narrowest=narrowest),
        )
        self._model_power = np.mean(cone.window.total(cone.width)) / np.pi
        self._calibration: tuple[Array, Array] | None = None

    def at(self, radius: Array) -> Array:
        """Return the gain of amplitude at each |xi|. The first call calibrates it."""
        if self._calibration is None:
            self._calibration = self._calibrate()
        cycles, gains = self._calibration
        return np.interp(radius, 2 * np.pi * cycles / self._side, gains).astype(np.float32)

    def _calibrate(self) -> tuple[Array, Array]:
        """Return some numbers of cycles along the longer side, and the gain at each."""
        with parallel.step(0):
            filtered = self._q.apply(self._q.apply(_test_signals(self._small_torus)))
        power = np.mean(np.abs(filtered) ** 2, axis=0)
        cycles, excess = _mean_by_half_octave(power / self._model_power, self._small_torus)

        # Where the cone all but misses the few directions, a gain would raise the wrong ones. The
        # number of directions grows with the cycles, so we let the gain grow likewise: from none at
        # about 3 cycles to at most 4. Both bounds are empirical.
        least_excess = np.clip(8 / cycles**2, 1 / 16, 1)
        gains = np.maximum(excess, least_excess) ** -0.5
        gains[-1] = 1  # All higher frequencies are left as they are.
        return cycles, gains


def _test_signals(torus: Shape) -> Spectrum:
    """Return flat spectra with scrambled phases. A frequency has one phase on tori of any size."""
    # About 2^16 pixels in all give a steady mean in a few milliseconds.
    number = np.clip(2**16 // (torus[0] * torus[1]), 4, 24)
    j = fft.fftfreq(torus[0], 1 / torus[0])[:, None]
    i = np.arange(torus[1] // 2 + 1)
    # This is a hash. Since e is irrational no two frequencies agree, and 1e4 wraps the sine round
    # the circle many times.
    phase = 1e4 * np.sin(np.arange(1, number + 1)[:, None, None] * (j + math.e * i))
    return np.exp(1j * phase).astype(np.complex64)


def _mean_by_half_octave(power: Array, torus: Shape) -> tuple[Array, Array]:
    """Return numbers of cycles along the longer side, and the mean power around each."""
    cycles = frequencies(torus)[2].astype(float) * max(torus) / (2 * np.pi)
    highest = 0.42 * max(torus)  # a quarter of an octave below the Nyquist frequency
    knots = np.arange(2 + max(0, int(2 * np.log2(highest))))
    position = np.clip(2 * np.log2(cycles), 0, len(knots)).ravel()
    below = position.astype(int)
    fraction = position % 1
    weight = cycles**-2.0  # Every octave weighs the same.
    weight[:, 1:] *= 2  # These columns stand for their mirror images too.

    def sums(values: Array) -> Any:
        lower = np.bincount(below, (1 - fraction) * values.ravel(), len(knots) + 2)
        upper = np.bincount(below + 1, fraction * values.ravel(), len(knots) + 2)
        return (lower + upper)[knots]

    total = sums(weight)
    mean = np.divide(sums(weight * power), total, out=np.ones(len(knots)), where=total > 0)
    return 2 ** (knots / 2), mean
