"""The low frequencies of the flow method: white noise W, filtered on a torus around the image.

    low = 2 pi r^-H  sqrt(L(|D|))  |D|^-1  q(T)  |D|^-H  q(T)  W

|D| multiplies a spectrum by |xi|, and L is a low-pass filter. The filter q(T), from `filter`,
keeps the frequencies in each pixel's cone. It is the square root of the amplitude c, so that its
two passes give c. The second pass removes what |D|^-H has spread outside the cone. For a constant
map the whole is c(theta) |xi|^(-H-1), the filter of equation (7). In the powers of |D|, the radial
law may put another radius in place of |xi|.

With a `contrast`, we split the second q(T) into two factors, and between them give each pixel its
gain g and its own H:

    low = 2 pi  sqrt(L(|D|))  |D|^-1  p(T)  g r^-H |D|^(M-H)  (q / p)(T)  |D|^-M  q(T)  W

Here M is the mean of H. Then p(T) removes what a step adds outside the cone, and |D|^-1 turns its
jump in grey level into a kink. The filter p is wider than a narrow q, which would smear the step
far along the stripes.

Without a `contrast`, each pixel gets its own H last. The two sides of a step may then differ
tenfold in amplitude, and any filter would spread the stronger side.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import fft

from ..._core.fbm import Noise
from ..._core.field import Cone, Hurst
from ..._utils import maps, parallel
from ..._utils.checks import Array
from ..layers import hurst_layers
from .damping import calibration, damped
from .filter import factors_of_q, q_filter
from .torus import Spectrum, Torus

# L falls from 1 to 0 between these frequencies, in radians per pixel, divided by the coarsening.
CROSSOVER_START = 2.0
CROSSOVER_END = 3.0


def low_pass(frequency: Array, coarsening: float) -> Array:
    """Return L, the fraction of the power at each frequency that this module simulates."""
    position = (CROSSOVER_END - coarsening * frequency) / (CROSSOVER_END - CROSSOVER_START)
    return np.sin(np.pi / 2 * np.clip(position, 0, 1)) ** 2


def lacking_power(torus: Torus, cone: Cone, width: float) -> tuple[Array, Array]:
    """Return the upper edges of some rings of frequencies, and the fraction that each one lacks.

    The filter gives no power to the frequency 0, whose cell of the plane we take for a disc. And at
    the next few frequencies, the cone may miss the directions that the torus has.
    """
    r = max(torus.image) - 1
    disc = 2 * r * np.sqrt(np.pi / np.prod(torus.pixels))
    cycles, _, lacking = calibration(torus, cone, width)
    upper_edges = np.maximum(disc, 2 * np.pi * r / max(torus.pixels) * cycles * 2**0.25)
    return np.append(disc, upper_edges), np.append(1, lacking)


def _deviation_of_level(torus: Torus, hurst: Hurst, cone: Cone, gain: Array | None) -> float:
    """Return the standard deviation of a random constant for the variance that a torus lacks."""
    if hurst.law.IS_SELF_SIMILAR:  # Such a field is tied to 0 at the origin, so it has no level.
        return 0.0
    mean_hurst = hurst.values.mean()
    upper_edges, lacking = lacking_power(torus, cone, float(cone.width.mean()))
    variance = lacking @ np.diff(hurst.law.level_variance(upper_edges, mean_hurst), prepend=0)
    # With maps, we scale the constant to the pixel of least variance, so as not to swamp it.
    whole = hurst.law.level_variance(np.inf, mean_hurst)
    variances = hurst.law.level_variance(np.inf, hurst.values) * cone.window.total(cone.width)
    weakest = np.min(np.sqrt(variances) * (1 if gain is None else gain))
    return float(weakest * np.sqrt(max(variance, 0) / whole))


class LowFrequencies:
    """The filter, set up once for all the realisations. `gain` is g, or None without a contrast."""

    def __init__(
        self, torus: Torus, hurst: Hurst, cone: Cone, gain: Array | None, coarsening: float
    ) -> None:
        self._torus = torus = torus.coarsened(coarsening)
        self._coarsening = coarsening
        self._hurst = hurst
        self._cone = cone
        # We filter with the mean H, and a later step corrects that to each pixel's own H.
        self._mean_hurst = 0.5 if hurst.by_angle else float(hurst.values.mean())
        angle = torus.sample_angle(cone.angle)
        on_cells = Cone(cone.window, angle, torus.sample_amplitude(cone.width))
        self._q = q_filter(torus, on_cells)

        self._level = _deviation_of_level(torus, hurst, cone, gain)

        # The largest gain is applied last, since it may be out of range for single precision.
        self._scale = 1.0 if gain is None else gain.max()
        self._relative_gain = None
        if gain is not None and (gain.size > 1 or hurst.is_map):
            self._relative_gain = torus.sample_amplitude(gain) / self._scale
            self._q_over_p, self._p = factors_of_q(torus, on_cells)

    def simulate(self, noise: Noise) -> Array:
        """Return an array (count, rows, columns)."""
        white = self._white_spectrum(noise)
        standard_normal = white[:, :1, :1].real / np.sqrt(np.prod(self._torus.pixels))
        images = self._filtered(white)
        images += self._level * standard_normal
        return images

    def _filtered(self, white: Spectrum) -> Array:
        torus = self._torus
        _, _, frequency = torus.frequencies()
        radius = self._hurst.law.radius(frequency, 1 / (max(torus.image) - 1))
        last_filter = 2 * np.pi * np.sqrt(low_pass(frequency, self._coarsening)) / radius
        with parallel.step(1 / 2):
            spectrum = self._q.apply(white)
        spectrum = damped(spectrum, torus, self._cone)
        spectrum *= radius**-self._mean_hurst

        if self._relative_gain is None:
            with parallel.step(1 / 2):
                spectrum = self._q.apply(spectrum)
            spectrum *= last_filter
            return self._scale * self._with_own_hurst(spectrum, self._hurst, torus.to_image)

        hurst = self._hurst.apply(torus.sample)
        with parallel.step(1 / 4):
            spectrum = self._q_over_p.apply(spectrum)
            cells = self._with_own_hurst(spectrum, hurst, lambda f: fft.irfft2(f, torus.cells))
            cells *= self._relative_gain
            spectrum = self._p.apply(fft.rfft2(cells.astype(np.float32, copy=False)))
        spectrum *= last_filter
        return self._scale * torus.to_image(spectrum)

    def _white_spectrum(self, noise: Noise) -> Spectrum:
        """Simulate W at every pixel, so that each frequency has one value at any coarsening."""
        rows, columns = self._torus.pixels
        (white,) = noise.white([(0, 0)], (rows * columns + 1) // 2)  # No band has the slope (0, 0).
        return self._torus.to_spectrum(white[:, : rows * columns].reshape(-1, rows, columns))

    def _with_own_hurst(
        self, spectrum: Spectrum, hurst: Hurst, invert: Callable[[Spectrum], Array]
    ) -> Array:
        """Change the mean H of a spectrum to each pixel's own, and return the images times r^-H."""
        r = max(self._torus.image) - 1
        radius = hurst.law.radius(self._torus.frequencies()[2], 1 / r)
        radius[0, 0] = 1  # The mean of the image has no H.
        images: Any = 0
        for constant, weight, _ in hurst_layers(hurst, r):
            parallel.advance(0)  # This raises if the call has been cancelled.
            h = self._by_frequency(constant)
            layer = invert(spectrum * (r**-h * radius ** (self._mean_hurst - h)))
            images += layer if weight is None else weight * layer
        return images

    def _by_frequency(self, hurst: Hurst) -> Any:
        """Return H, or h(theta) of equation (2). Power outside the cone takes the H of its edge."""
        if not hurst.by_angle:
            return np.float32(hurst.values.item())
        xi_y, xi_x, _ = self._torus.frequencies()
        angle = maps.wrap(np.arctan2(xi_y, xi_x) - self._cone.angle)
        support = self._cone.support()
        return hurst.towards(np.clip(angle, -support, support)).astype(np.float32)
