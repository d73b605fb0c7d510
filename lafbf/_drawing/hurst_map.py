"""A Hurst index that varies with position.

The paper announces this, and the construction is ours: draw the texture at a few constant H, all
from one noise, and interpolate between them at each pixel.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from .._cache import Cache
from .._checks import Array, Shape
from .._methods import band_choice, band_motions, band_sum, turning_bands
from .._methods.band_motions import Noise, Stream
from .._model import law
from .._model.by_angle import ByAngle
from .._model.cone import Cone
from .._team import Team
from .cubic import Stencil

Hurst = float | ByAngle | Array  # an array is a map from `maps.on_grid` that is not constant

_SPACING = 0.06  # of the levels, in arcsin(sqrt(H)): a motion goes like sqrt(H) and sqrt(1 - H)


@dataclass(frozen=True)
class KeptNoise(Noise):
    """A new H needs no new white noise, as long as it fits in the cache."""

    cache: Cache = field(default_factory=lambda: Cache(128e6))

    def white(self, streams: list[Stream], half: int) -> Any:
        return self.cache.fetch(
            [(stream, half, self.draws) for stream in streams],
            lambda missing: Noise.white(self, [streams[i] for i in missing], half),
        )


class Level(NamedTuple):
    hurst: float | ByAngle
    gain: Array | None  # its weight at each pixel; None if it is the only level
    noise: Noise
    team: Team


def draw(shape: Shape, hurst: Hurst, cone: Cone, epsilon: float, noise: Noise, team: Team) -> Array:
    """Algorithm 1, with lines 4 to 11 repeated for each level."""
    r = max(shape) - 1
    bands = band_choice.choose(epsilon)
    bands = bands[bands.near(cone)]
    image = np.zeros((len(noise.draws), *shape))
    for level in levels(hurst, r, noise, team):
        motions = band_motions.draw(
            bands, np.full(len(bands), level.hurst), shape, level.noise, team
        )
        band_sum.add(
            image, motions, turning_bands.weights(motions, r), cone, level.team, level.gain
        )
    return image


def levels(hurst: Hurst, r: int, noise: Noise, team: Team) -> Iterator[Level]:
    """The constant H that stand for `hurst`, on a grid of r + 1 pixels a side."""
    if not isinstance(hurst, np.ndarray):
        yield Level(hurst, None, noise, team)
        return

    def step_size(hurst: Any) -> Array:
        return np.sqrt(law.gamma(hurst)) * float(r) ** -hurst

    position = np.arcsin(np.sqrt(hurst))
    low, high = position.min(), position.max()
    number = max(4, 2 + int((high - low) / _SPACING))
    stencil = Stencil((position - low) / (high - low or 1) * (number - 1), number)
    size = step_size(hurst)
    if not isinstance(noise, KeptNoise):
        noise = KeptNoise(noise.seed, noise.draws)
    for k, level in enumerate(np.sin(np.linspace(low, high, number)) ** 2):
        # Interpolate textures of equal roughness in amplitude, then give each pixel its own.
        gain = stencil.share(k) * size / step_size(level)
        yield Level(level, gain, noise, team.part(1 / number))
