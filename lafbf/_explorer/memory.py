"""The bands' noise and motions, kept from one picture to the next."""

from typing import Any

from .._cache import Cache
from .._methods.band_motions import Noise, Stream

_CACHE = Cache(256e6)  # for all explorers together


class RememberedNoise(Noise):
    """A new H needs no new noise, and a new cone no new motions."""

    def white(self, streams: list[Stream], half: int) -> Any:
        return _CACHE.fetch(
            [(stream, half, self.draws) for stream in streams],
            lambda missing: Noise.white(self, [streams[i] for i in missing], half),
        )

    def brownian(self, streams: list[Stream], half: int, hursts: list[float]) -> Any:
        return _CACHE.fetch(
            [(stream, half, self.draws, h) for stream, h in zip(streams, hursts, strict=True)],
            lambda missing: Noise.brownian(
                self, [streams[i] for i in missing], half, [hursts[i] for i in missing]
            ),
        )
