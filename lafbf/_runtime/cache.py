"""A cache of arrays, bounded in bytes."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable, Sequence
from typing import Any

from numpy.typing import NDArray


class Cache:
    """Keeps the most recently used arrays that fit in `capacity` bytes. Safe across threads."""

    def __init__(self, capacity: float) -> None:
        self.capacity, self.size = capacity, 0
        self._arrays: OrderedDict[Hashable, NDArray[Any]] = OrderedDict()
        self._lock = threading.Lock()

    def fetch(self, keys: Sequence[Hashable], make: Callable[[list[int]], Any]) -> Any:
        """The array of each key. `make` is given the positions of the missing ones, all at once."""
        with self._lock:
            found = {i: self._arrays[key] for i, key in enumerate(keys) if key in self._arrays}
        if missing := [i for i in range(len(keys)) if i not in found]:
            found.update(zip(missing, make(missing), strict=True))
        with self._lock:
            for i, key in enumerate(keys):
                if key in self._arrays:
                    self._arrays.move_to_end(key)
                elif found[i].nbytes <= self.capacity:
                    self._arrays[key] = found[i].copy()  # a view would keep its whole base alive
                    self.size += found[i].nbytes
            while self.size > self.capacity:
                self.size -= self._arrays.popitem(last=False)[1].nbytes
        return [found[i] for i in range(len(keys))]
