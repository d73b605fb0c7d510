"""Signals at chosen moments: the kernel itself sends them, so that nothing depends on timing."""

import os
import signal
import subprocess
import sys

import nbformat
import pytest

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals"),
]

# Runs ./mine.ipynb as `lafbf figures` would. A task left unfinished may print a traceback later.
COMMAND = """
import asyncio, pathlib, signal
from jupyter_core.utils import ensure_event_loop
from lafbf import _cli
from lafbf._cli import jupyter, runner

signal.signal(signal.SIGINT, signal.default_int_handler)
jupyter.NOTEBOOKS = pathlib.Path.cwd()
status = _cli.exit_status(lambda: runner.execute_all({"mine": {}}, pathlib.Path("out")))
print("unfinished tasks:", len(asyncio.all_tasks(ensure_event_loop())))
raise SystemExit(status)
"""
SEND = """
import os, pathlib, signal, time
pathlib.Path("pid").write_text(str(os.getpid()))
def send(): os.kill(os.getppid(), signal.{name})
get_ipython().kernel.iopub_thread.stop = pathlib.Path("closed its sockets").touch
"""
# What the kernel runs as it starts, and in the notebook's first cell.
MOMENTS = {
    "starting": ("send(); time.sleep(1)", "open('too far', 'w')"),
    "in a cell": ("", "send(); time.sleep(600)"),
    "twice, in a cell that cannot be interrupted": (
        "",
        "signal.signal(signal.SIGINT, lambda *_: send()); send(); time.sleep(600)",
    ),
}


@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM"])
@pytest.mark.parametrize("moment", MOMENTS)
def test_a_signal_ends_the_kernel_and_is_reported_in_one_line(tmp_path, moment, name):
    at_start, first_cell = MOMENTS[moment]
    startup = tmp_path / "ipython" / "profile_default" / "startup"
    startup.mkdir(parents=True)
    (startup / "send.py").write_text(SEND.format(name=name) + at_start)
    cells = [nbformat.v4.new_code_cell(code) for code in (first_cell, "open('too far', 'w')")]
    nbformat.write(nbformat.v4.new_notebook(cells=cells), tmp_path / "mine.ipynb")

    # Into a file: the end of a pipe would wait for a kernel that outlives the command.
    with (tmp_path / "printed").open("w") as printed:
        run = subprocess.run(
            [sys.executable, "-c", COMMAND],
            cwd=tmp_path,
            env=os.environ | {"IPYTHONDIR": str(tmp_path / "ipython")},
            stdout=printed,
            stderr=printed,
            timeout=120,
        )
    with pytest.raises(ProcessLookupError):
        os.kill(int((tmp_path / "pid").read_text()), 0)
    assert run.returncode == 128 + getattr(signal, name)
    assert (tmp_path / "printed").read_text().splitlines()[1:] == [
        "",
        "lafbf: interrupted; the earlier figures are whole",
        "unfinished tasks: 0",
    ]
    assert not (tmp_path / "too far").exists()
    assert not (tmp_path / "closed its sockets").exists()  # That can make ZeroMQ abort aloud.
    assert [path.name for path in (tmp_path / "out").iterdir()] == ["executed"]
