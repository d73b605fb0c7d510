"""A gain for the longest waves, which have too few directions to choose from.

A stripe that closes on itself, round a ring or round the torus, carries only whole numbers of
waves. Where those are further apart than the cone is wide, the one that runs true gets the power
of the cone's centre in place of its mean, and long lags come out several times too strong.

So we filter a probe on a small torus, and bring each half-octave back to the law's power. The probe
is not the seed's noise, so the filter is fixed and the texture stays Gaussian.
"""

import math
from typing import Any

import numpy as np
from scipy import fft

from ..._model import maps
from ..._model.cone import Cone
from ..._runtime.checks import Array, Shape
from ..._runtime.parallel import Threads
from . import series
from .operator import Spectrum, frequencies

_SIDES = 16, 512  # of the small torus, at least and at most
_PROBED = 2**16  # pixels, of all the probes together


class Probe:
    """The filter on a small torus."""

    def __init__(self, torus: Shape, cone: Cone, narrowest: float) -> None:
        # Waves are affected up to about 1 / alpha to a side.
        width = series.like_indicator(cone.window, max(cone.width.min(), narrowest))
        step = max(1, min(torus) / np.clip(6 / width, *_SIDES))
        high, wide = (min(n, fft.next_fast_len(round(n / step), real=True)) for n in torus)
        self._small, self._side = (high, wide), max(torus)
        rows, columns = (
            (2 * np.arange(few) + 1) * many // (2 * few)
            for few, many in zip(self._small, torus, strict=True)
        )
        cone = cone.apply(lambda values: maps.crop(values, rows, columns))
        self._q = series.root(self._small, cone, narrowest)
        self._wanted = np.mean(cone.window.total(cone.width)) / np.pi
        self._measured: tuple[Array, Array] | None = None

    def gain(self, size: Array, threads: Threads) -> Array:
        """The gain of amplitude at each |xi|. The first draw measures it for all."""
        if self._measured is None:
            filtered = self._q.apply(self._q.apply(_probes(self._small), threads), threads)
            power = np.mean(np.abs(filtered) ** 2, axis=0)
            self._measured = _by_half_octaves(power / self._wanted, self._small)
        waves, excess = self._measured
        # Where the cone all but misses the few directions, a gain would raise the wrong ones.
        gains = np.maximum(excess, np.clip(8 / waves**2, 1 / 16, 1)) ** -0.5
        gains[-1] = 1
        return np.interp(size, 2 * np.pi * waves / self._side, gains).astype(np.float32)


def _probes(torus: Shape) -> Spectrum:
    """Flat spectra with scrambled phases. A wave has the same phase on a torus of any size."""
    number = np.clip(_PROBED // (torus[0] * torus[1]), 4, 24)
    j, i = fft.fftfreq(torus[0], 1 / torus[0])[:, None], np.arange(torus[1] // 2 + 1)
    phase = 1e4 * np.sin(np.arange(1, number + 1)[:, None, None] * (j + math.e * i))
    return np.exp(1j * phase).astype(np.complex64)


def _by_half_octaves(power: Array, torus: Shape) -> tuple[Array, Array]:
    """Numbers of waves along the longer side, and the mean power about each."""
    waves = frequencies(torus)[2].astype(float) * max(torus) / (2 * np.pi)
    knots = np.arange(2 + max(0, int(2 * np.log2(0.42 * max(torus)))))
    place = np.clip(2 * np.log2(waves), 0, len(knots)).ravel()
    weight = waves**-2.0  # every octave weighs the same
    weight[:, 1:] *= 2  # and these stand for their mirror images too

    def sums(values: Array) -> Any:
        below, fraction = place.astype(int), place % 1
        lower = np.bincount(below, (1 - fraction) * values.ravel(), len(knots) + 2)
        upper = np.bincount(below + 1, fraction * values.ravel(), len(knots) + 2)
        return (lower + upper)[knots]

    total = sums(weight)
    mean = np.divide(sums(weight * power), total, out=np.ones(len(knots)), where=total > 0)
    return 2 ** (knots / 2), mean
