"""The threads, the progress bar and the cancellation of one call.

A public function opens `running` once. The numerical code beneath it then calls `map` and
`advance`, which find the threads in a context variable, in the manner of `scipy.fft.set_workers`.
Outside `running` they work in the calling thread and report nothing.

The way that work is cut into tasks must not depend on the number of threads, because the result
has to be the same to the last bit.
"""

import contextlib
import functools
import os
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextvars import ContextVar
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np
from scipy import fft

from . import checks
from .checks import Array

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")

_MOST_WORKERS = 8  # by default, so that one call does not take over a large shared machine
_BATCH_SIZE = 2**23  # numbers that one thread holds when it simulates many small realisations


@dataclass(frozen=True)
class _State:
    workers: int = 1
    pool: ThreadPoolExecutor | None = None
    report: Callable[[float], None] = lambda fraction: None
    fraction: float = 1.0  # of the whole call, that the current step represents


_SERIAL = _State()
_STATE = ContextVar("lafbf threads", default=_SERIAL)


@contextlib.contextmanager
def running(
    workers: int,
    title: str | None = None,
    stop: Callable[[], bool] = lambda: False,
    uses_blas: bool = False,
) -> Iterator[None]:
    """Run the block on `workers` threads, with a progress bar if there is a `title`.

    Once `stop()` is true, or an error or Ctrl-C has left the block, each thread raises
    `CancelledError` at its next task or report. One worker means the calling thread alone.
    """
    finished = False

    def report(fraction: float) -> None:
        if finished or stop():
            raise CancelledError
        show_progress(fraction)

    with (
        one_blas_thread() if uses_blas else contextlib.nullcontext(),
        progress_bar(title) as show_progress,
        fft.set_workers(workers),
    ):
        pool = ThreadPoolExecutor(workers, initializer=_limit_blas if uses_blas else None)
        try:
            with _using(_State(workers, pool if workers > 1 else None, report)):
                yield
        finally:
            finished = True
            pool.shutdown(cancel_futures=True)


@contextlib.contextmanager
def _using(state: _State) -> Iterator[None]:
    token = _STATE.set(state)
    try:
        yield
    finally:
        _STATE.reset(token)


def imap(
    task: Callable[[_Item], _Result], items: Iterable[_Item], side_by_side: bool = True
) -> Iterator[_Result]:
    """Yield the result of the task for each item, in order.

    The threads take whole tasks side by side, which wastes the least time if there are enough tasks
    and they fit in memory. Otherwise the tasks run one by one, and each may use all the threads.
    """
    state = _STATE.get()
    items = list(items)
    pool = state.pool if side_by_side and len(items) > 1 else None
    within_task = replace(state, workers=1, pool=None) if pool else state

    def run(item: _Item) -> _Result:
        state.report(0)  # This raises if the call has been cancelled.
        with _using(within_task):
            return task(item)

    return pool.map(run, items) if pool else (run(item) for item in items)


def map(
    task: Callable[[_Item], _Result], items: Iterable[_Item], side_by_side: bool = True
) -> list[_Result]:
    """Return the results of `imap` as a list."""
    return list(imap(task, items, side_by_side))


def call_both(
    serial: Callable[[], _Result], threaded: Callable[[], _Result], side_by_side: bool
) -> tuple[_Result, _Result]:
    """Return the results of two tasks, which count for equal parts of the progress.

    Side by side, the first task keeps one thread. The second has the others, and then that one too.
    """
    with step(1 / 2):
        state = _STATE.get()
        if not (state.pool and side_by_side):
            return serial(), threaded()

        def alone() -> _Result:
            with _using(replace(state, workers=1, pool=None)):
                return serial()

        first = state.pool.submit(alone)
        second = threaded()
        return first.result(), second


def workers() -> int:
    """Return the number of threads that the current step may use."""
    return _STATE.get().workers


def default_workers(workers: int | None) -> int:
    """Check a user's `workers`. The default is one for each core that this process may use."""
    if workers is not None:
        return checks.integer("workers", workers, 1)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(_MOST_WORKERS, cores or 1)


def slices(length: int, most: int) -> Iterator[slice]:
    """Cut a range into nearly equal slices of at most `most` items.

    If there are several slices, their number is even, which balances two threads.
    """
    parts = min(length, 1 if length <= most else 2 * -(-length // (2 * most)))
    return (slice(length * k // parts, length * (k + 1) // parts) for k in range(parts))


def in_batches(simulate: Callable[[range], Array], shape: tuple[int, ...], size: int) -> Array:
    """Fill an array (count, ...) with realisations, each of which needs `size` numbers to compute.

    Small realisations are simulated many at a time, so that they share their set-up.
    """
    count = shape[0]
    most = _BATCH_SIZE // size
    if count <= max(1, most):
        return simulate(range(count))
    result = np.empty(shape)
    batches = list(slices(count, max(1, most)))

    def fill(batch: slice) -> None:
        realisations = range(count)[batch]
        with step(len(realisations) / count):
            result[batch] = simulate(realisations)

    map(fill, batches, side_by_side=most > 0 and len(batches) >= workers())
    return result


# Progress


def step(fraction: float) -> contextlib.AbstractContextManager[None]:
    """Count the block as this fraction of the enclosing step."""
    state = _STATE.get()
    return _using(replace(state, fraction=state.fraction * fraction))


def advance(fraction: float) -> None:
    """Report that a fraction of the current step is done. The reports of a step add up to 1."""
    state = _STATE.get()
    state.report(state.fraction * fraction)


@contextlib.contextmanager
def progress_bar(title: str | None) -> Iterator[Callable[[float], None]]:
    """Yield a function that moves a progress bar on by a fraction. With no title, none is shown."""
    if not title:
        yield lambda fraction: None
        return
    from tqdm import tqdm

    class Bar(tqdm):
        monitor_interval = 0  # Otherwise tqdm starts a thread of its own.

    lock = threading.RLock()
    Bar.set_lock(lock)  # A fork could copy tqdm's global lock while another thread holds it.
    layout = "{desc} {percentage:3.0f}% |{bar:30}| {elapsed} spent, {remaining} left"
    # A notebook shows stderr in red, like an error. There the bar also vanishes when it is done.
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    where = {"file": sys.stdout, "leave": False} if hasattr(shell, "kernel") else {}
    with Bar(desc=title, total=1, bar_format=layout, mininterval=1, smoothing=0, **where) as bar:

        def move(fraction: float) -> None:
            with lock:
                bar.update(min(fraction, 1 - bar.n))

        yield move


def fork_safe_lock() -> threading.Lock:
    """Return a lock for a module's state. A fork waits for it, so the child finds it free."""
    lock = threading.Lock()
    if hasattr(os, "register_at_fork"):
        os.register_at_fork(
            before=lock.acquire, after_in_parent=lock.release, after_in_child=lock.release
        )
    return lock


# The threads of BLAS, NumPy's matrix library

_BLAS_LOCK = fork_safe_lock()
_BLAS_CALLS: list[int] = []  # the process ID of each call that is inside `one_blas_thread`
_BLAS_ORIGINAL: dict[Any, int] = {}  # each library's number of threads before the first call


@contextlib.contextmanager
def one_blas_thread() -> Iterator[None]:
    """Keep BLAS to one thread, because its rounding depends on how many it uses.

    In an OpenMP build each thread has a limit of its own, which we restore on leaving the block. In
    other builds the limit belongs to the process, so only the last of several calls restores it.
    """
    process = os.getpid()  # After a fork, the calls of the parent will never end in the child.
    with _BLAS_LOCK:
        before = {library: library.get_num_threads() for library in _blas_libraries()}
        for library, threads in before.items():
            _BLAS_ORIGINAL.setdefault(library, threads)
            _set_blas_threads(library, 1)
        _BLAS_CALLS.append(process)
    try:
        yield
    finally:
        with _BLAS_LOCK:
            _BLAS_CALLS.remove(process)
            for library, threads in before.items():
                if getattr(library, "threading_layer", None) == "openmp":
                    _set_blas_threads(library, threads)
                elif process not in _BLAS_CALLS:
                    _set_blas_threads(library, _BLAS_ORIGINAL.pop(library))


def _limit_blas() -> None:
    """Set the limit in a thread of our pool, which ends before `one_blas_thread` does."""
    with _BLAS_LOCK:
        for library in _blas_libraries():
            _set_blas_threads(library, 1)


def _set_blas_threads(library: Any, threads: int) -> None:
    library.set_num_threads(threads)
    # Recent versions of threadpoolctl would now ignore every other thread, the last one included.
    if hasattr(library, "clear_controlling_thread"):
        library.clear_controlling_thread()


@functools.cache
def _blas_libraries() -> list[Any]:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas").lib_controllers
