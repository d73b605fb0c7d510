"""`lafbf figures --vary`: run one notebook for every combination of some parameters.

Each run is a plain `lafbf figures -p ...` in a process of its own, so that several go side by side.
"""

import contextlib
import hashlib
import io
import itertools
import math
import multiprocessing
import multiprocessing.connection
import os
import re
import signal
import sys
import tempfile
import textwrap
import threading
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .._benchmark.results import csv_line
from .._io import figures
from .._io.atomic import as_path, write_all
from .._utils import parallel
from . import jupyter, runner, sheet

_MOST_RUNS = 200
_MOST_AT_ONCE = 4  # since each has a kernel, with its memory
_LONGEST_NAME = 80  # of a folder
_EARLIER = "earlier"  # the subfolder for the files that a failed run did not replace
# Importing papermill takes as long as a short notebook, and a forked process has it already.
_START_METHOD = "fork" if sys.platform == "linux" else "spawn"
_DONE, _FAILED, _NOT_RUN = "done", "failed", "not run"


@dataclass
class _Run:
    values: dict[str, str]  # of the varied parameters, as they were typed
    folder: Path
    status: str = _NOT_RUN
    error: str = ""
    warnings: str = ""


def run(
    names: list[str], out: Path | None, quick: bool, typed: dict[str, str], varied: list[list[str]]
) -> int:
    """Run the study, and give an exit status. Each list in `varied` is a name and its values."""
    notebook, values = _checked(names, quick, typed, varied)
    out = out or figures.default() / ("quick" if quick else "custom") / notebook
    if (out / figures.MARK).exists():
        raise ValueError(f"--vary never writes among the committed figures in {out}: change --out")
    runner.check_folder(out)
    out.mkdir(parents=True, exist_ok=True)
    runs = [_Run(each, out / _folder_name(each)) for each in _combinations(values)]

    def command(run: _Run) -> list[str]:
        words = ["figures", notebook, f"--out={run.folder}"]
        settings = (("-p", *pair) for pair in (typed | run.values).items())
        return [*words, *["--quick"] * quick, *itertools.chain(*settings)]

    began = time.perf_counter()
    times = "once" if len(runs) == 1 else f"{len(runs)} times"
    print(f"Running {notebook} {times}", flush=True)
    try:
        with tempfile.TemporaryDirectory(prefix="lafbf-") as logs:
            _side_by_side([(run, command(run)) for run in runs], Path(logs))
    finally:
        if any(run.status != _NOT_RUN for run in runs):
            sheets = sheet.draw(values, [_on_the_sheet(run, notebook) for run in runs])
            files = {out / f"contact_sheet.{end}": content for end, content in sheets.items()}
            write_all({out / "runs.csv": _table(runs), **files})
            seconds = time.perf_counter() - began
            print(f"After {seconds:.0f} s, runs.csv, contact_sheet.png and its PDF are in {out}")
    return int(any(run.status == _FAILED for run in runs))


def _checked(
    names: list[str], quick: bool, typed: dict[str, str], varied: list[list[str]]
) -> tuple[str, dict[str, list[str]]]:
    """Return the notebook and the values of each parameter, or refuse them before any run."""
    if len(chosen := runner.chosen(names, runner.NOTEBOOKS)) != 1:
        raise ValueError("name one notebook before --vary, as in: fig3 --vary hurst 0.2 0.5")
    values: dict[str, list[str]] = {}
    for name, *own in varied:
        if name in values or name in typed:
            raise ValueError(f"{name} is given twice: put all of its values after one --vary")
        if not own or len(set(own)) < len(own):
            raise ValueError(f"--vary {name} must be followed by values, each of them once")
        values[name] = own
    if (count := math.prod(map(len, values.values()))) > _MOST_RUNS:
        raise ValueError(f"{count:,} runs are past the limit of {_MOST_RUNS}: vary fewer values")
    for name, own in values.items():
        for value in own:
            try:
                runner.plan_for(chosen, quick, {name: value})
            except ValueError as error:
                if "," not in value:
                    raise
                raise ValueError(f"{error}. Separate the values of --vary by spaces") from None
    runner.plan_for(chosen, quick, typed)
    _check_outputs([(typed | each).get("output", "") for each in _combinations(values)])
    return chosen[0], values


def _check_outputs(outputs: list[str]) -> None:
    """Refuse runs that would overwrite one another's `output`."""
    named = (each for each in outputs if each.strip().lower() not in ("", "none", "null"))
    paths = [as_path(each).resolve() for each in named]
    if len(set(paths)) < len(paths):
        raise ValueError(
            "several runs would write to the same output: leave it out, or vary it alone"
        )


def _combinations(values: dict[str, list[str]]) -> list[dict[str, str]]:
    return [dict(zip(values, each, strict=True)) for each in itertools.product(*values.values())]


def _folder_name(values: dict[str, str]) -> str:
    """Name a folder, such as hurst=0.2_seed=3. If that loses anything, a digest keeps it apart."""
    exact = "_".join(f"{name}={value}" for name, value in values.items())
    safe = re.sub(r"[^a-z0-9=_.+-]+", "_", exact.lower())[:_LONGEST_NAME].rstrip(".")
    if safe == exact and exact.count("=") == len(values):
        return safe
    return f"{safe}-{hashlib.sha256(ascii(values).encode()).hexdigest()[:6]}"


def _side_by_side(commands: list[tuple[_Run, list[str]]], logs: Path) -> None:
    """Run a few commands at a time, and note in each run how it ended."""
    context: Any = multiprocessing.get_context(_START_METHOD)
    waiting = commands[::-1]
    at_once = min(_MOST_AT_ONCE, parallel.default_workers(None))
    running: dict[Any, _Run] = {}  # by its process
    finished = itertools.count(1)

    def finish(process: Any) -> None:
        run = running.pop(process)
        said = (logs / run.folder.name).read_bytes().decode(errors="replace")
        said = re.sub(r".*\r(?!\n)", "", said).strip()  # without its progress bars
        run.status = _FAILED if process.exitcode else _DONE
        run.warnings = "; ".join(runner.WARNING.findall(said))
        if process.exitcode:
            cause = re.search(r"^lafbf: (?:\w+ failed: )?([^\r\n]*)", said, re.M)
            run.error = cause[1] if cause else f"it ended with the status {process.exitcode}"
            run.error += _set_aside(run.folder)
        print(f"[{next(finished)}/{len(commands)}] {_label(run.values)}: {run.status}", flush=True)
        if said:
            print(textwrap.indent(said, "  "), file=sys.stderr, flush=True)

    # We look for Ctrl-C ourselves. Python would lose one that came during a fork or a finaliser.
    with jupyter.holding_signals() as signals:
        try:
            while (waiting or running) and not signals:
                while waiting and len(running) < at_once:
                    run, arguments = waiting.pop()
                    (log := logs / run.folder.name).touch()
                    process = context.Process(target=_quietly, args=(arguments, log))
                    # Otherwise a spawned Python would import from the current folder first.
                    with jupyter.environment("PYTHONSAFEPATH", "1"):
                        process.start()
                    running[process] = run
                multiprocessing.connection.wait([each.sentinel for each in running], timeout=0.2)
                for process in [each for each in running if not each.is_alive()]:
                    finish(process)
        finally:
            for process in running:
                process.terminate()
            for process in list(running):
                process.join()
                if process.exitcode == 0:  # It had already finished.
                    finish(process)


def _set_aside(folder: Path) -> str:
    """Move an earlier run's files, so that they do not pass for a failed one's, and say so."""
    files = [path for path in folder.glob("*") if path.is_file()]
    try:
        for path in files:
            (folder / _EARLIER).mkdir(exist_ok=True)
            path.replace(folder / _EARLIER / path.name)
    except OSError:
        return "; its folder holds the files of an earlier run"
    return f"; the files of an earlier run are now in {_EARLIER}/" if files else ""


def _end_with_the_command() -> None:
    """Wait until the process that started this one has gone, and then stop as if told to."""
    if command := multiprocessing.parent_process():
        command.join()
        os.kill(os.getpid(), signal.SIGTERM)


def _quietly(arguments: list[str], log: Path) -> None:
    """Run the command `lafbf`, and write its warnings and errors to a file."""
    from . import main

    for number in jupyter.signal_handlers():  # A forked process inherits its parent's.
        signal.signal(number, signal.SIG_DFL)
    if sys.platform != "win32":
        os.setsid()  # Then Ctrl-C reaches it only through its parent, and so only once.
    threading.Thread(target=_end_with_the_command, daemon=True).start()
    del os.environ["PYTHONSAFEPATH"]  # The kernel should be that of a single run.
    with (
        log.open("w", encoding="utf-8", errors="replace") as file,
        contextlib.redirect_stderr(file),
        contextlib.redirect_stdout(io.StringIO()),
    ):
        sys.exit(main(arguments))


def _label(values: dict[str, str]) -> str:
    return ", ".join(f"{name} = {value}" for name, value in values.items())


def _table(runs: list[_Run]) -> bytes:
    def cell(text: str) -> Any:
        """Pass a negative number as a number, since text after a minus sign gets an apostrophe."""
        if re.fullmatch(r"-\d+", text):
            return int(text)
        return float(text) if re.fullmatch(r"-(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", text) else text

    lines = [[*runs[0].values, "status", "folder", "error", "warnings"]]
    for run in runs:
        outcome = run.status, run.folder.name, run.error, run.warnings
        lines.append([*map(cell, run.values.values()), *outcome])
    return "".join(map(csv_line, lines)).encode(errors="replace")


def _on_the_sheet(run: _Run, notebook: str) -> Path | str:
    if run.status == _DONE:
        return run.folder / f"{notebook}.png"
    return f"{run.status}: {run.error}" if run.error else run.status
