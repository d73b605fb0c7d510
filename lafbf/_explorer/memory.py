"""The bands' noise and motions, kept from one picture to the next."""

from dataclasses import dataclass
from typing import Any

from .._drawing.hurst_map import KeptNoise
from .._methods.band_motions import Noise, Stream
from .._runtime.cache import Cache

_CACHE = Cache(256e6)  # for all explorers together


@dataclass(frozen=True)
class RememberedNoise(KeptNoise):
    """A new H needs no new noise, and a new cone no new motions."""

    cache: Cache = _CACHE

    def brownian(self, streams: list[Stream], half: int, hursts: list[float]) -> Any:
        return self.cache.fetch(
            [(stream, half, self.draws, h) for stream, h in zip(streams, hursts, strict=True)],
            lambda missing: Noise.brownian(
                self, [streams[i] for i in missing], half, [hursts[i] for i in missing]
            ),
        )
