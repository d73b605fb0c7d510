"""Where the notebooks are, which kernel runs them, and JupyterLab on the explorer."""

import argparse
import contextlib
import os
import signal
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from .._io.atomic import atomic

KERNEL = "python3"

_ROOT_OPTIONS = ("--ServerApp.root_dir", "--ServerApp.notebook_dir", "--NotebookApp.notebook_dir")
_PACKAGE = Path(__file__).resolve().parents[1]
NOTEBOOKS = (_PACKAGE if (_PACKAGE / "notebooks").is_dir() else _PACKAGE.parent) / "notebooks"


@contextlib.contextmanager
def environment(name: str, value: str) -> Iterator[None]:
    """Set a variable for the processes started in the block."""
    before, os.environ[name] = os.environ.get(name), value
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
        path = os.pathsep.join(filter(None, [folder, os.environ.get("JUPYTER_PATH")]))
        with environment("JUPYTER_PATH", path):
            yield


def copy_notebook(name: str, folder: Path) -> bool:
    """Copy a shipped notebook, unless `folder` has something of its name. Whether it was copied."""
    copy = folder / f"{name}.ipynb"
    if os.path.lexists(copy):
        return False
    with atomic(copy) as file:
        file.write((NOTEBOOKS / copy.name).read_bytes())
    return True


def explorer_notebook(root: Path) -> Path:
    """The clone's own notebook if `root` is a clone; otherwise a copy there, made only once."""
    if (own := root / "notebooks" / "explorer.ipynb").is_file() and (root / "lafbf").is_dir():
        return own
    copy_notebook("explorer", root)
    return root / "explorer.ipynb"


def open_explorer(lab_options: list[str]) -> int:
    """Run JupyterLab until it stops, and return its exit status.

    It can open only what is under its root. That is the current folder, whatever Jupyter's own
    settings say, unless the options name another.
    """
    parser = argparse.ArgumentParser("lafbf explore", add_help=False, allow_abbrev=False)
    parser.add_argument("--notebook-dir", *_ROOT_OPTIONS, type=Path, default=Path())
    options, others = parser.parse_known_args(lab_options)
    root = options.notebook_dir.expanduser().resolve()
    if not root.is_dir():
        raise ValueError(f"JupyterLab's root must be a folder, but there is none at {root}")
    page = f"/lab/tree/{explorer_notebook(root).relative_to(root).as_posix()}"
    command = [sys.executable, "-m", "jupyterlab", f"--ServerApp.root_dir={root}"]
    command += [f"--LabApp.default_url={page}", *others]
    started = environment("LAFBF_STARTED_IN", str(Path.cwd()))  # where the explorer seeks files
    with own_kernel(), started, subprocess.Popen(command) as lab:
        signal.signal(signal.SIGINT, signal.SIG_IGN)  # JupyterLab gets Ctrl-C too, and asks first
        signal.signal(signal.SIGTERM, lambda *_: lab.terminate())
        return lab.wait()
