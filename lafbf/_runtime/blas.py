"""BLAS keeps to one thread beneath ours, so that the bits do not depend on how many we use.

Its limit belongs to each thread in OpenMP builds, so every thread that computes sets it. In other
builds it belongs to the process, and only the thread that set it may lift it. So one more thread
holds it from the start of the first call to the end of the last, however calls overlap.
"""

import contextlib
import threading
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any


def limit_this_thread() -> Any:
    from threadpoolctl import threadpool_limits

    return threadpool_limits(1, "blas")


class _ProcessLimit:
    def __init__(self) -> None:
        self._lock, self._calls = threading.Lock(), 0

    def __enter__(self) -> None:
        with self._lock:
            if not self._calls:
                self._holder = ThreadPoolExecutor(1, "lafbf-blas")
                self._limit = self._holder.submit(limit_this_thread).result()
            self._calls += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._calls -= 1
            if not self._calls:
                with self._holder:
                    self._holder.submit(self._limit.restore_original_limits).result()


_PROCESS = _ProcessLimit()


@contextlib.contextmanager
def one_thread() -> Iterator[None]:
    """Threads started in the block must call `limit_this_thread`, and end within it."""
    with _PROCESS, limit_this_thread():
        yield
