"""Where the notebooks are, and how their kernel and JupyterLab are started and stopped."""

import argparse
import asyncio
import contextlib
import gc
import io
import os
import re
import signal
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from .._io.atomic import as_path, atomic

PAGE = "/voila/explorer"  # the address of the first page
KERNEL = "python3"
KERNEL_OPTIONS = [
    "--log-level=CRITICAL",
    f"--IPKernelApp.exec_lines=import atexit, {__name__}; atexit.register({__name__}.exit_early)",
]

_ROOT_OPTIONS = ("--ServerApp.root_dir", "--ServerApp.notebook_dir", "--NotebookApp.notebook_dir")
_LINK_TO_THE_MANUAL = re.compile(rb"\[([^][]*)\]\(\.\./(docs/\w+\.md)[^)]*\)")
_PACKAGE = Path(__file__).resolve().parents[1]
NOTEBOOKS = (_PACKAGE if (_PACKAGE / "notebooks").is_dir() else _PACKAGE.parent) / "notebooks"


def exit_early() -> None:
    """End a kernel before ipykernel closes its sockets, which can make ZeroMQ abort aloud.

    The exit handlers of the notebook's own code are registered later, and so they run before this.
    Python's own clean-up is skipped, so we close the files that the notebook has left open.
    """
    from IPython import get_ipython

    try:
        get_ipython().reset(new_session=False)  # A gzip or zip file ends itself as it is freed.
        gc.collect()
        for file in gc.get_objects():
            if issubclass(type(file), io.BufferedIOBase | io.TextIOWrapper):
                with contextlib.suppress(OSError, ValueError):  # It may be closed already.
                    file.flush()
    finally:
        os._exit(0)


@contextlib.contextmanager
def environment(name: str, value: str) -> Iterator[None]:
    """Set a variable for the processes started in the block."""
    before = os.environ.get(name)
    os.environ[name] = value
    try:
        yield
    finally:
        del os.environ[name]
        if before is not None:
            os.environ[name] = before


@contextlib.contextmanager
def own_kernel() -> Iterator[None]:
    """Make KERNEL mean this very Python, whatever else is registered under that name."""
    from ipykernel.kernelspec import write_kernel_spec

    with tempfile.TemporaryDirectory(prefix="lafbf-") as folder:
        write_kernel_spec(Path(folder, "kernels", KERNEL))
        with _searched_first("JUPYTER_PATH", folder):
            yield


def _searched_first(variable: str, folder: str | Path) -> contextlib.AbstractContextManager[None]:
    """Put a folder at the head of one of Jupyter's search paths."""
    path = os.pathsep.join(filter(None, [str(folder), os.environ.get(variable)]))
    return environment(variable, path)


def copy_shipped(name: str, folder: Path) -> bool:
    """Copy a file from the notebooks unless its name is taken, and return whether it was copied.

    The manual does not go with it, so a link to one of its pages becomes that page's name.
    """
    if os.path.lexists(folder / name):
        return False
    content = (NOTEBOOKS / name).read_bytes()
    with atomic(folder / name) as file:
        file.write(_LINK_TO_THE_MANUAL.sub(rb"\1 (`\2` in a clone of lafbf)", content))
    return True


def explorer_folder(root: Path) -> str:
    """Return the folder under `root` in which the explorer works. In a clone it is `notebooks`."""
    is_a_clone = (root / "lafbf").is_dir() and (root / "notebooks" / "explorer.ipynb").is_file()
    return "notebooks" if is_a_clone else ""


def open_explorer(lab_options: list[str]) -> int:
    """Run JupyterLab until it stops, and return its exit status.

    Its first page is our own explorer notebook, which Voilà has run already and never writes to.
    JupyterLab can open only what is under its root. That is the current folder, whatever Jupyter's
    own settings say, unless the options name another.
    """
    parser = argparse.ArgumentParser("lafbf explore", add_help=False, allow_abbrev=False)
    parser.add_argument("--notebook-dir", *_ROOT_OPTIONS, type=Path, default=Path())
    parser.add_argument("--LabApp.default_url", dest="page")
    options, others = parser.parse_known_args(lab_options)
    root = as_path(options.notebook_dir).resolve()
    if not root.is_dir():
        raise ValueError(f"JupyterLab's root must be a folder, but there is none at {root}")
    copy_shipped("explorer.ipynb", root / explorer_folder(root))  # for JupyterLab
    # Without -P, a file such as random.py in the current folder would replace Python's own module.
    command = [sys.executable, "-P", "-m", "jupyterlab", f"--ServerApp.root_dir={root}"]
    command += [f"--LabApp.default_url={options.page or PAGE}"]
    command += ["--VoilaConfiguration.template=lafbf", "--VoilaConfiguration.show_tracebacks=True"]
    here = Path(__file__).parent
    with (
        own_kernel(),
        _searched_first("JUPYTER_PATH", here),  # for voila/templates/lafbf
        _searched_first("JUPYTER_CONFIG_PATH", here),  # for jupyter_server_config.d and labconfig
        environment("LAFBF_STARTED_IN", str(Path.cwd())),  # where the explorer seeks files
        subprocess.Popen([*command, *others]) as lab,
    ):
        signal.signal(signal.SIGINT, signal.SIG_IGN)  # JupyterLab gets Ctrl-C too, and asks first
        signal.signal(signal.SIGTERM, lambda *_: lab.terminate())
        return lab.wait()


# Stopping a running notebook in good order, on Ctrl-C or a signal like it


_STOPPING = [getattr(signal, n) for n in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, n)]


def signal_handlers() -> dict[int, Any]:
    """Return the handler of each signal that stops us. Only the main thread has any."""
    in_main = threading.current_thread() is threading.main_thread()
    return {number: signal.getsignal(number) for number in _STOPPING if in_main}


@contextlib.contextmanager
def holding_signals(on_first: Callable[[], None] = lambda: None) -> Iterator[list[int]]:
    """Note the signals that come in the block, and handle the first of them after it."""
    held: list[int] = []

    def hold(number: int, _: object) -> None:
        if not held:
            on_first()
        held.append(number)

    before = {number: handler for number, handler in signal_handlers().items() if callable(handler)}
    for number in before:
        signal.signal(number, hold)
    try:
        yield held
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
        if held:
            signal.raise_signal(held[0])


@contextlib.contextmanager
def cancelling_the_cell() -> Iterator[Callable[..., None]]:
    """In the block a signal cancels the notebook's cell; its own handler runs after the block.

    Give what is yielded to papermill as `on_cell_start`. A KeyboardInterrupt thrown straight into
    its event loop would abandon a kernel that is starting or stopping, and tasks that later fail
    aloud. After a cancelled cell, papermill shuts the kernel down as after any other failure.
    """
    cell: asyncio.Task[Any] | None = None

    def on_cell_start(**_: object) -> None:
        nonlocal cell
        cell = asyncio.current_task()
        if held:
            raise asyncio.CancelledError

    def cancel() -> None:
        if cell is not None:
            cell.get_loop().call_soon_threadsafe(_cancel, cell)

    with holding_signals(cancel) as held:
        yield on_cell_start


def _cancel(cell: asyncio.Task[Any]) -> None:
    """Cancel the cell's task and those that watch the kernel, but never the kernel's shutdown."""
    if not cell.done():
        for task in asyncio.all_tasks():
            task.cancel()
