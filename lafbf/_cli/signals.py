"""Stop a running notebook in good order on Ctrl-C or a signal like it."""

import asyncio
import contextlib
import signal
import threading
from collections.abc import Callable, Iterator
from typing import Any

_STOPPING = [getattr(signal, n) for n in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, n)]


def handlers() -> dict[int, Any]:
    """Each signal that asks us to stop, with its handler. Only the main thread may handle any."""
    in_main = threading.current_thread() is threading.main_thread()
    return {number: signal.getsignal(number) for number in _STOPPING if in_main}


@contextlib.contextmanager
def cancelling_the_cell() -> Iterator[Callable[..., None]]:
    """In the block a signal cancels the notebook's cell; its own handler runs after the block.

    Give what is yielded to papermill as `on_cell_start`. A KeyboardInterrupt thrown straight into
    its event loop would abandon a kernel that is starting or stopping, and tasks that later fail
    aloud. After a cancelled cell, papermill shuts the kernel down as after any other failure.
    """
    held: list[int] = []
    cell: asyncio.Task[Any] | None = None

    def on_cell_start(**_: object) -> None:
        nonlocal cell
        cell = asyncio.current_task()
        if held:
            raise asyncio.CancelledError

    def hold(number: int, _: object) -> None:
        if not held and cell is not None:
            cell.get_loop().call_soon_threadsafe(_cancel, cell)
        held.append(number)

    before = {number: handler for number, handler in handlers().items() if callable(handler)}
    for number in before:
        signal.signal(number, hold)
    try:
        yield on_cell_start
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
        if held:
            signal.raise_signal(held[0])


def _cancel(cell: asyncio.Task[Any]) -> None:
    """The cell's task and those that watch the kernel for it, but never the kernel's shutdown."""
    if not cell.done():
        for task in asyncio.all_tasks():
            task.cancel()
