"""A thread that always works on the newest request, and ends when there is none."""

import contextlib
import threading
import time
from collections.abc import Callable
from concurrent.futures import CancelledError

Task = Callable[[Callable[[], bool]], None]  # it is given a function that says when to give up

_GRACE = 0.3  # seconds. Quick tasks finish, or nothing would show while a slider is dragged.


class Worker:
    def __init__(self) -> None:
        self._lock, self._idle = threading.Lock(), threading.Event()
        self._next: Task | None = None
        self._began = 0.0
        self._idle.set()

    def submit(self, task: Task) -> None:
        """Run `task` in place of any that is waiting, and of a running one that is slow."""
        with self._lock:
            self._next = task
            if self._idle.is_set():
                self._idle.clear()
                threading.Thread(target=self._work, name="lafbf-explorer", daemon=True).start()

    def cancel(self) -> None:
        """Drop the work in hand. This starts no thread, which would hang while Python exits."""
        with self._lock:
            if not self._idle.is_set():
                self._next = lambda _: None

    def wait(self, seconds: float | None = None) -> bool:
        """Whether all was done in time."""
        return self._idle.wait(seconds)

    def _superseded(self) -> bool:
        return self._next is not None and time.monotonic() - self._began > _GRACE

    def _work(self) -> None:
        while True:
            with self._lock:
                task, self._next, self._began = self._next, None, time.monotonic()
                if task is None:
                    return self._idle.set()
            with contextlib.suppress(CancelledError):
                task(self._superseded)
