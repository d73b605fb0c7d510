"""What the methods share: one request, its threads and its progress bar."""

import contextlib
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any, TypeVar

from ._cache import Cache
from ._checks import Shape
from ._model.field import Field

_T = TypeVar("_T")
_R = TypeVar("_R")


@dataclass(frozen=True)
class Job:
    """The checked arguments of `simulate`."""

    field: Field
    shape: Shape
    method: str
    seed: tuple[int, ...]
    count: int
    epsilon: float
    levels: int | None
    workers: int
    progress: bool
    pool: ThreadPoolExecutor | None = None
    cache: Cache = Cache(0)  # of noise and paths; only the explorer gives it room

    def each(self, task: Callable[[_T], _R], items: Iterable[_T]) -> Iterator[_R]:
        """The results of tasks run on the threads, in order.

        How work is cut into tasks must not depend on the number of threads, or the bits would.
        """
        items = list(items)
        return (self.pool.map if self.pool and len(items) > 1 else map)(task, items)

    def map(self, task: Callable[[_T], _R], items: Iterable[_T]) -> list[_R]:
        return list(self.each(task, items))

    @contextlib.contextmanager
    def bar(self, title: str, total: float) -> Iterator[Callable[[float], Any]]:
        """A function to report work done to, out of `total`.

        After an error or Ctrl-C has left the block, it stops any thread that still calls it.
        """
        lock, over, bar = threading.Lock(), False, None

        def report(done: float) -> None:
            if over:
                raise CancelledError
            if bar is not None:
                with lock:
                    bar.update(min(done, total - bar.n))

        if self.progress:
            from tqdm import tqdm

            layout = "{desc} {percentage:3.0f}% |{bar:30}| {elapsed} spent, {remaining} left"
            bar = tqdm(desc=title, total=total, bar_format=layout, mininterval=1, smoothing=0)
        try:
            yield report
        finally:
            over = True
            if bar is not None:
                bar.close()
