"""A gain for the flow method's very lowest frequencies, which have too few directions.

A stripe that closes on itself, round a ring or round the torus, carries only whole numbers of
cycles. So at low frequencies the cone may hold a single direction, which gets the power of the
cone's centre in place of its mean power. Long lags are then several times too strong.

So we calibrate: we filter test signals on a coarse grid, and bring each half-octave back to the
model's power. The signals do not depend on the seed, so the texture stays Gaussian.
"""

import functools
import math
from typing import Any, NamedTuple

import numpy as np
from scipy import fft

from ..._core.field import Cone
from ..._core.windows import Window
from ..._utils import parallel
from ..._utils.checks import Array, Shape
from .filter import equivalent_width, q_filter
from .torus import Spectrum, Torus

_WIDTH_RATIO = 2.5  # the most by which neighbouring calibrated half-widths differ


def damped(f: Spectrum, torus: Torus, cone: Cone) -> Spectrum:
    """Return a spectrum times the gain, for a cone whose maps cover the image.

    A narrow cone needs far more damping than a wide one. So for a map of half-widths we calibrate
    a few of them, and each cell interpolates between the damped images.
    """
    _, _, radius = torus.frequencies()

    def damped_for(width: float) -> Spectrum:
        cycles, gains, _ = calibration(torus, cone, width)
        return f * np.interp(radius, 2 * np.pi * cycles / max(torus.pixels), gains).astype("f4")

    if cone.width.size == 1:
        return damped_for(cone.width.item())
    low = cone.width.min()
    high = cone.width.max()
    widths = np.geomspace(low, high, 2 + int(np.log(high / low) / np.log(_WIDTH_RATIO)))
    log_width = np.log(torus.sample(cone.width))
    images: Any = 0
    for width, hat in zip(widths.tolist(), np.eye(len(widths)), strict=True):
        weight = np.interp(log_width, np.log(widths), hat).astype(np.float32)
        if weight.any():
            images += weight * fft.irfft2(damped_for(width), torus.cells)
    return fft.rfft2(images)


class Calibration(NamedTuple):
    cycles: Array  # along the longer side, half an octave apart
    gains: Array  # of the amplitude, at each of those
    lacking: Array  # the fraction of the model's power that is still missing after that gain


def calibration(torus: Torus, cone: Cone, width: float) -> Calibration:
    """Calibrate the filter for the cone's map of orientations, at this half-width."""
    # Frequencies are affected up to about 1 / alpha cycles per side. The coarse grid has six cells
    # for each of those cycles, within bounds that keep it useful and cheap.
    concentration = 1 / equivalent_width(cone.window, max(width, torus.narrowest))
    torus = torus.coarsened(min(torus.pixels) / np.clip(round(6 * concentration), 16, 512))
    angle = torus.sample(cone.angle)
    return _calibrate(torus, cone.window, width, angle.tobytes(), angle.shape)


@functools.lru_cache(maxsize=16)  # The result serves every seed and every H.
def _calibrate(
    torus: Torus, window: Window, width: float, angles: bytes, shape: Shape
) -> Calibration:
    q = q_filter(torus, Cone(window, np.frombuffer(angles).reshape(shape), np.full((1, 1), width)))
    with parallel.step(0):
        filtered = q.apply(q.apply(_test_signals(torus)))
    power = np.mean(np.abs(filtered) ** 2, axis=0)
    model_power = window.total(width) / np.pi
    cycles, excess = _mean_by_half_octave(power / model_power, torus)

    # Where the cone all but misses the few directions, a gain would raise the wrong ones. The
    # number of directions grows with the cycles, so we let the gain grow likewise: from none at
    # about 3 cycles to at most 4. Both bounds are empirical.
    least_excess = np.clip(8 / cycles**2, 1 / 16, 1)
    gains = np.maximum(excess, least_excess) ** -0.5
    gains[-1] = 1  # All higher frequencies are left as they are.
    lacking = np.append(1 - excess[:-1] * gains[:-1] ** 2, 0)
    return Calibration(cycles, gains, lacking)


def _test_signals(torus: Torus) -> Spectrum:
    """Return flat spectra with scrambled phases. A frequency has one phase on grids of any size."""
    # About 2^16 pixels in all give a steady mean in a few milliseconds.
    number = np.clip(2**16 // math.prod(torus.cells), 4, 24)
    j, i = torus.cycles()
    # This is a hash. Since e is irrational no two frequencies agree, and 1e4 wraps the sine round
    # the circle many times.
    phase = 1e4 * np.sin(np.arange(1, number + 1)[:, None, None] * (j + math.e * i))
    return np.exp(1j * phase).astype(np.complex64)


def _mean_by_half_octave(power: Array, torus: Torus) -> tuple[Array, Array]:
    """Return numbers of cycles along the longer side, and the mean power around each."""
    cycles = torus.frequencies()[2].astype(float) * max(torus.pixels) / (2 * np.pi)
    highest = 0.42 * max(torus.cells)  # a quarter of an octave below the Nyquist frequency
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
