"""A Hurst index that varies with position.

The paper announces this, and the construction is ours: draw the texture at a few constant H, all
from one noise, and interpolate between them at each pixel.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from .._methods import band_choice, band_motions, band_sum, turning_bands
from .._methods.band_choice import Bands
from .._methods.band_motions import Motions, Noise, Stream
from .._methods.point_sum import Weights
from .._model import law
from .._model.by_angle import ByAngle
from .._model.cone import Cone
from .._runtime.cache import Cache
from .._runtime.checks import Array, Shape
from .._runtime.parallel import Threads
from .cubic import Stencil

Hurst = float | ByAngle | Array  # an array is a map from `maps.on_grid` that is not constant

_SPACING = 0.06  # of the layers, in arcsin(sqrt(H)): a motion goes like sqrt(H) and sqrt(1 - H)


@dataclass(frozen=True)
class KeptNoise(Noise):
    """A new H needs no new white noise, as long as it fits in the cache."""

    cache: Cache = field(default_factory=lambda: Cache(128e6))

    def white(self, streams: list[Stream], half: int) -> Any:
        return self.cache.fetch(
            [(stream, half, self.draws) for stream in streams],
            lambda missing: Noise.white(self, [streams[i] for i in missing], half),
        )


class Layer(NamedTuple):
    """Lines 4 and 8 of Algorithm 1, at one constant H."""

    motions: Motions
    omega: Weights
    gain: Array | None  # its weight at each pixel; None if it is the only layer
    threads: Threads


def draw(
    shape: Shape, hurst: Hurst, cone: Cone, epsilon: float, noise: Noise, threads: Threads
) -> Array:
    """Algorithm 1, with lines 4 to 11 repeated for each layer."""
    bands = band_choice.choose(epsilon)
    bands = bands[bands.near(cone)]
    image = np.zeros((len(noise.draws), *shape))
    for layer in layers(bands, hurst, cone, shape, max(shape) - 1, noise, threads):
        band_sum.add(image, layer.motions, layer.omega, cone, layer.threads, layer.gain)
    return image


def layers(
    bands: Bands,
    hurst: Hurst,
    cone: Cone,
    shape: Shape,
    r: int,
    noise: Noise,
    threads: Threads,
    draw_motions: Callable[..., Motions] = band_motions.draw,
) -> Iterator[Layer]:
    """The motions of each constant H that stands for `hurst`, on a lattice of step 1 / r."""
    if isinstance(hurst, np.ndarray) and not isinstance(noise, KeptNoise):
        noise = KeptNoise(noise.seed, noise.draws)
    for constant, gain, share in constants(hurst, r):
        by_band = turning_bands.hurst_by_band(constant, bands, cone)
        motions = draw_motions(bands, by_band, shape, noise, threads)
        yield Layer(motions, turning_bands.weights(motions, r), gain, threads.part(share))


def constants(hurst: Hurst, r: int) -> Iterator[tuple[float | ByAngle, Array | None, float]]:
    """Each constant H, its gain at each pixel, and its share of the work."""
    if not isinstance(hurst, np.ndarray):
        yield hurst, None, 1
        return

    def step_size(hurst: Any) -> Array:
        return np.sqrt(law.gamma(hurst)) * float(r) ** -hurst

    position = np.arcsin(np.sqrt(hurst))
    low, high = position.min(), position.max()
    number = max(4, 2 + int((high - low) / _SPACING))
    stencil = Stencil((position - low) / (high - low or 1) * (number - 1), number)
    size = step_size(hurst)
    for k, layer in enumerate(np.sin(np.linspace(low, high, number)) ** 2):
        # Interpolate textures of equal roughness in amplitude, then give each pixel its own.
        yield layer, stencil.share(k) * size / step_size(layer), 1 / number
