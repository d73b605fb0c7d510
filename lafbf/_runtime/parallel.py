"""The threads that share one call's work, and its progress bar."""

import contextlib
import os
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, ThreadPoolExecutor
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from . import checks
from .checks import Array

_SAMPLES = 2**23  # that a thread holds at once, when there are many small draws

_T = TypeVar("_T")
_R = TypeVar("_R")


@dataclass(frozen=True)
class Threads:
    """A function gives tasks to its threads, and reports shares of its work that sum to 1.

    How work is cut into tasks must not depend on `size`, or the bits of the result would.
    """

    size: int = 1
    pool: ThreadPoolExecutor | None = None
    report: Callable[[float], None] = lambda share: None

    def each(self, task: Callable[[_T], _R], items: Iterable[_T]) -> Iterator[_R]:
        """The results of the tasks, in order."""
        items = list(items)
        return (self.pool.map if self.pool and len(items) > 1 else map)(task, items)

    def map(self, task: Callable[[_T], _R], items: Iterable[_T]) -> list[_R]:
        return list(self.each(task, items))

    def part(self, share: float) -> "Threads":
        """The threads for a step that is this share of the work."""
        return replace(self, report=lambda done: self.report(done * share))

    def divide(self, side_by_side: bool) -> tuple["Threads", "Threads"]:
        """For some tasks, and for the work within each. Only one of the two has the pool.

        Threads lose least by taking whole tasks side by side, if there are enough and they fit.
        """
        alone = replace(self, size=1, pool=None)
        return (self, alone) if side_by_side else (alone, self)


@contextlib.contextmanager
def start(
    size: int,
    title: str | None,
    stop: Callable[[], bool],
    set_up: Callable[[], object] | None = None,
) -> Iterator[Threads]:
    """`size` threads, with a progress bar if there is a `title`. Each first calls `set_up`.

    Once `stop()` is true, or an error or Ctrl-C has left the block, each thread raises
    `CancelledError` at its next report.
    """
    lock, over, bar = threading.Lock(), False, None

    def report(share: float) -> None:
        if over or stop():
            raise CancelledError
        if bar is not None:
            with lock:
                bar.update(min(share, 1 - bar.n))

    if title:
        from tqdm import tqdm

        layout = "{desc} {percentage:3.0f}% |{bar:30}| {elapsed} spent, {remaining} left"
        bar = tqdm(desc=title, total=1, bar_format=layout, mininterval=1, smoothing=0)
    pool = ThreadPoolExecutor(size, initializer=set_up)
    try:
        yield Threads(size, pool if size > 1 else None, report)
    finally:
        over = True
        pool.shutdown(cancel_futures=True)
        if bar is not None:
            bar.close()


def slices(length: int, most: int) -> Iterator[slice]:
    """Slices of nearly equal length; an even number of them, if several, to balance threads."""
    parts = min(length, 1 if length <= most else 2 * -(-length // (2 * most)))
    return (slice(length * k // parts, length * (k + 1) // parts) for k in range(parts))


def in_batches(
    draw: Callable[[range, Threads], Array], shape: tuple[int, ...], samples: int, threads: Threads
) -> Array:
    """An array (draws, ...), where each takes this many `samples`. Small ones share set-up."""
    count, most = shape[0], _SAMPLES // samples
    if count <= max(1, most):
        return draw(range(count), threads)
    result, batches = np.empty(shape), list(slices(count, max(1, most)))
    outer, inner = threads.divide(side_by_side=most > 0 and len(batches) >= threads.size)

    def fill(batch: slice) -> None:
        result[batch] = draw(range(count)[batch], inner)

    outer.map(fill, batches)
    return result


def checked_size(workers: int | None) -> int:
    """By default, one thread for each core that this process may use, up to 8."""
    if workers is not None:
        return checks.integer("workers", workers, 1)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(8, cores or 1)
