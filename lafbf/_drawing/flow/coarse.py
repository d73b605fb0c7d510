"""The long waves: white noise W, filtered on a torus that holds the picture.

    coarse = 2 pi r^-H  sqrt(L(|D|))  |D|^-1  q(T)  |D|^-H  q(T)  W

|D| multiplies a spectrum by |xi|, and L is the low-pass that `fine` completes. For a constant map
this is c(theta) |xi|^(-H-1), the filter of equation (7).
"""

from typing import Any

import numpy as np
from scipy import fft

from ..._methods.band_motions import Noise
from ..._model import by_angle, maps
from ..._model.by_angle import ByAngle
from ..._model.cone import Cone
from ..._runtime.checks import Array, Shape
from ..._runtime.parallel import Threads
from .. import hurst_map
from ..hurst_map import Hurst
from . import damping, fine, series
from .operator import frequencies


def narrowest_on(torus: Shape) -> float:
    """A cone of a smaller half-width would fall between the directions of the torus's waves."""
    return max(series.NARROWEST, 1 / max(torus))


def torus_around(shape: Shape, periodic: bool) -> Shape:
    """Larger than the picture, so that its opposite sides do not meet. A tile is its own torus."""
    if periodic:
        return shape
    margins = (max(32, min(max(shape) // 8, 2 * side)) for side in shape)
    rows, columns = (
        fft.next_fast_len(n + m, real=True) for n, m in zip(shape, margins, strict=True)
    )
    return rows, columns


class Coarse:
    """The filter, set up once for all the draws."""

    def __init__(self, shape: Shape, hurst: Hurst, cone: Cone, periodic: bool) -> None:
        self._shape, self._hurst, self._cone = shape, hurst, cone
        self._torus = torus_around(shape, periodic)
        self._corner = [(m - n) // 2 for m, n in zip(self._torus, shape, strict=True)]
        # One H between the two q. The last factor makes up the difference to each pixel's own.
        self._inner = 0.5 if isinstance(hurst, ByAngle) else float(np.mean(hurst))

        cone = cone._replace(angle=maps.wrap_up(cone.angle)).apply(self._extended)
        narrowest = narrowest_on(self._torus)
        self._q = series.root(self._torus, cone, narrowest)
        self._probe = damping.Probe(self._torus, cone, narrowest)

    def draw(self, noise: Noise, threads: Threads) -> Array:
        """An array (draws, rows, columns)."""
        torus, inner, half = self._torus, self._inner, threads.part(1 / 2)
        f = self._q.apply(fft.rfft2(self._white(noise), workers=threads.size), half)
        size, r = frequencies(torus)[2], max(self._shape) - 1
        f *= size**-inner * self._probe.gain(size, threads.part(0))
        f = self._q.apply(f, half)

        f *= 2 * np.pi * np.sqrt(fine.low_pass(size)) * size ** (inner - 1)
        (top, left), (rows, columns) = self._corner, self._shape
        image: Any = 0
        for hurst, gain, _ in hurst_map.constants(self._hurst, r):
            threads.report(0)  # a chance to stop
            layer = fft.irfft2(
                f * (r * size) ** -self._by_frequency(hurst), torus, workers=threads.size
            )
            layer = layer[:, top : top + rows, left : left + columns]
            image += layer if gain is None else gain * layer
        return image

    def _white(self, noise: Noise) -> Array:
        pixels = self._torus[0] * self._torus[1]
        (white,) = noise.white([noise.stream(0, 0)], (pixels + 1) // 2)  # no band has this name
        return white[:, :pixels].reshape(-1, *self._torus)

    def _extended(self, values: Array) -> Array:
        """A map on the torus: outside the picture, it goes on as at the nearest edge."""
        sides = zip(self._torus, self._shape, self._corner, values.shape, strict=True)
        margins = [
            (start, m - n - start) if varies > 1 else (0, 0) for m, n, start, varies in sides
        ]
        return np.pad(values.astype(np.float32), margins, "edge")

    def _by_frequency(self, hurst: float | ByAngle) -> Any:
        """H, or h(theta) of equation (2). What leaks past the cone takes the H of its edge."""
        if not isinstance(hurst, ByAngle):
            return np.float32(hurst)
        (xi_y, xi_x, _), reach = frequencies(self._torus), self._cone.reach()
        turn = maps.wrap(np.arctan2(xi_y, xi_x) - self._cone.angle)
        return by_angle.values("hurst", hurst, np.clip(turn, -reach, reach)).astype(np.float32)
