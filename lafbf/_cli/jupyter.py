"""Where the notebooks are, which kernel runs them, and JupyterLab on the explorer."""

import contextlib
import os
import signal
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from .._files.atomic import atomic

KERNEL = "python3"

_PACKAGE = Path(__file__).resolve().parents[1]
_INSTALLED = (_PACKAGE / "notebooks").is_dir()
NOTEBOOKS = (_PACKAGE if _INSTALLED else _PACKAGE.parent) / "notebooks"


@contextlib.contextmanager
def own_kernel() -> Iterator[None]:
    """Make KERNEL mean this very Python, whatever else is registered under that name."""
    from ipykernel.kernelspec import write_kernel_spec

    before = os.environ.get("JUPYTER_PATH")
    with tempfile.TemporaryDirectory(prefix="lafbf-") as folder:
        write_kernel_spec(Path(folder, "kernels", KERNEL))
        os.environ["JUPYTER_PATH"] = os.pathsep.join(filter(None, [folder, before]))
        try:
            yield
        finally:
            del os.environ["JUPYTER_PATH"]
            if before is not None:
                os.environ["JUPYTER_PATH"] = before


def explorer_notebook() -> Path:
    """The shipped notebook if it is below this folder; otherwise a copy here, made only once."""
    shipped, copy = NOTEBOOKS / "explorer.ipynb", Path("explorer.ipynb").resolve()
    if not _INSTALLED and copy.parent in (NOTEBOOKS, NOTEBOOKS.parent):
        return shipped
    if not copy.exists():
        with atomic(copy) as file:
            file.write(shipped.read_bytes())
    return copy


def open_explorer(lab_options: list[str]) -> int:
    """Run JupyterLab until it stops, and return its exit status."""
    notebook = explorer_notebook()
    command = [sys.executable, "-m", "jupyterlab", str(notebook), *lab_options]
    command.insert(4, f"--LabApp.default_url=/lab/tree/{notebook.name}")
    with own_kernel(), subprocess.Popen(command) as lab:
        signal.signal(signal.SIGINT, signal.SIG_IGN)  # JupyterLab gets Ctrl-C too, and asks first
        signal.signal(signal.SIGTERM, lambda *_: lab.terminate())
        return lab.wait()
