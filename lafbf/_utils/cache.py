"""A cache of arrays whose size is bounded in bytes."""

from collections import OrderedDict
from collections.abc import Callable, Hashable, Sequence
from typing import Any

from numpy.typing import NDArray

from . import parallel

_LOCK = parallel.fork_safe_lock()


class Cache:
    """The most recently used arrays that fit in `capacity` bytes. Threads may share one cache."""

    def __init__(self, capacity: float) -> None:
        self.capacity = capacity
        self.size = 0
        self._arrays: OrderedDict[Hashable, NDArray[Any]] = OrderedDict()

    def fetch(self, keys: Sequence[Hashable], make: Callable[[list[int]], Any]) -> Any:
        """Return the array of each key. `make` gets the positions of all the missing keys."""
        with _LOCK:
            found = {i: self._arrays[key] for i, key in enumerate(keys) if key in self._arrays}
        if missing := [i for i in range(len(keys)) if i not in found]:
            found.update(zip(missing, make(missing), strict=True))
        with _LOCK:
            for i, key in enumerate(keys):
                if key in self._arrays:
                    self._arrays.move_to_end(key)
                elif found[i].nbytes <= self.capacity:
                    self._arrays[key] = found[i].copy()  # A view would keep its whole base alive.
                    self.size += found[i].nbytes
            while self.size > self.capacity:
                _, oldest = self._arrays.popitem(last=False)
                self.size -= oldest.nbytes
        return [found[i] for i in range(len(keys))]
