"""Run the notebooks through papermill, and move their figures into place."""

import io
import logging
import os
import re
import sys
import tempfile
import time
from collections.abc import Callable, Collection
from pathlib import Path
from typing import Any

from .._io import figures
from .._io.atomic import write_all
from .._io.parameters import convert_parameter
from . import jupyter

# Each notebook, with the parameters of a quick run. The paper's four figures come first.
NOTEBOOKS: dict[str, dict[str, Any]] = {
    "fig1_elementary_field": {"size": 32},
    "fig2_orientation_v1": {"size": 64},
    "fig3_orientation_v2": {"size": 64},
    "fig4_artefacts": {"size": 32, "check_size": 24},
    "your_texture": {"size": 320},  # A smaller one is too small for the curves of the sample.
    "model_gallery": {"size": 48},
    "beyond_the_grid": {"size": 32},
    "labelled_data_set": {"size": 32, "count": 4},
    "mosaics": {"size": 48},
    "measuring_a_surface": {"size": 64},
    "algorithm": {"size": 48, "draws": 300},
    "validation": {"size": 48, "draws": 2, "cholesky_size": 24},
    "testing_estimators": {"size": 32, "draws": 1},
    "removing_artefacts": {"size": 48, "draws": 2, "patch": 10, "cholesky_size": 24},
}
SHIPPED = (*NOTEBOOKS, "explorer")

_MATCHES = "matches"

# One of our warnings as we print it, and as Python does: after a place, and above a line of code.
_OUR_CLASSES = "(?:Texture|Estimate|File)Warning"
WARNING = re.compile(rf"^{_OUR_CLASSES}: ([^\r\n]*)", re.M)
_PYTHONS_WARNING = re.compile(rf"^.*?:\d+: ({_OUR_CLASSES}: .*\n)(?:  .*\n)?", re.M)


class NotebookFailed(Exception):
    pass


def run(
    names: list[str], out: Path | None, quick: bool, typed: dict[str, str], check: bool = False
) -> int:
    """Run the named notebooks, or all, and give an exit status. `typed` holds the values of -p."""
    plan = plan_for(names, quick, typed)
    if out is None and check:
        out = figures.committed() or Path("figures")
    elif out is None:  # only a plain run replaces the paper's figures
        out = figures.default() / ("quick" if quick else "custom" if typed else "")
    if quick and not check and (out / figures.MARK).exists():
        raise ValueError(f"--quick never overwrites the committed figures in {out}: change --out")
    check_folder(out, is_only_read=check)
    all_match = execute_all(plan, out, check=check)
    return int(check and not all_match)


def check_folder(out: Path, is_only_read: bool = False) -> None:
    """Refuse a folder that a run could not use. Even a check writes to its `executed`."""
    if (is_only_read or out.exists()) and not out.is_dir():
        raise ValueError(f"--out must be a folder, but {out} is not one")
    for written in [out / "executed"] if is_only_read else [out, out / "executed"]:
        nearest = next(each for each in (written, *written.absolute().parents) if each.exists())
        if not os.access(nearest, os.W_OK):
            raise ValueError(f"--out must be a folder that you can write to, but {nearest} is not")


def execute_all(
    plan: dict[str, dict[str, Any]],
    out: Path,
    after: Callable[[Path], None] = lambda _: None,
    check: bool = False,
) -> bool:
    """Run notebooks with their parameters, and return whether all figures match those in `out`.

    A figure that does not match is replaced, unless this is a `check`. The function `after` is
    called with the path of each executed notebook.
    """
    write_all({out / "executed" / ".gitignore": b"*\n"})

    began = time.perf_counter()
    verdicts = {}
    with jupyter.own_kernel():
        for number, (name, parameters) in enumerate(plan.items(), 1):
            print(f"[{number}/{len(plan)}] Running {name}", flush=True)
            changed: dict[Path, bytes] = {}
            for figure, files in _by_figure(_execute(name, parameters, out.resolve())).items():
                verdicts[figure] = _verdict(files, check)
                for path, content in files.items():
                    if verdicts[figure] != _MATCHES or figures.is_ignored(path):
                        changed[path] = content
            if not check:
                write_all(changed)
            after(out / "executed" / f"{name}.ipynb")

    print(f"Done in {time.perf_counter() - began:.0f} s. Compared with the figures in {out}:")
    for figure, verdict in verdicts.items():
        print(f"  {figure} {verdict}")
    return set(verdicts.values()) <= {_MATCHES}


def _by_figure(files: dict[Path, bytes]) -> dict[str, dict[Path, bytes]]:
    """Group each PDF with the PNG of the same figure, under the name of the PNG."""
    figures: dict[str, dict[Path, bytes]] = {}
    for path, content in files.items():
        figures.setdefault(path.name.replace(".pdf", ".png"), {})[path] = content
    return figures


def _verdict(files: dict[Path, bytes], check: bool) -> str:
    if not any(path.exists() for path in files):
        return "cannot be checked, as that folder has no such figure" if check else "is new"
    if found := figures.difference(files):
        return f"differs: {found}" if check else f"was replaced: {found}"
    return _MATCHES


def chosen(names: list[str], among: Collection[str]) -> list[str]:
    """Return the notebooks with these names, paths or unique prefixes, or else all of them."""
    wanted = set()
    for name in (Path(typed).name.removesuffix(".ipynb") for typed in names):
        matching = [known for known in among if known.startswith(name)]
        if not matching:
            raise ValueError(
                f"no notebook is named {name!r}; choose from {', '.join(sorted(among))}"
            )
        if len(matching) > 1:
            raise ValueError(f"{name!r} starts several names; choose from {', '.join(matching)}")
        wanted.update(matching)
    return [name for name in among if name in wanted or not wanted]


def plan_for(names: list[str], quick: bool, typed: dict[str, str]) -> dict[str, dict[str, Any]]:
    """Choose the parameters of each notebook. A -p value goes to each one that has the name."""
    types = {
        name: declared_parameters(jupyter.NOTEBOOKS / f"{name}.ipynb")
        for name in chosen(names, NOTEBOOKS)
    }
    known = sorted({key for declared in types.values() for key in declared} - {"out"})
    if unknown := sorted(set(typed) - set(known)):
        hint = "use --out" if unknown[0] == "out" else f"choose from {', '.join(known)}"
        raise ValueError(f"no parameter is named {unknown[0]!r}; {hint}")
    return {
        name: (NOTEBOOKS[name] if quick else {})
        | {k: convert_parameter(k, text, declared[k]) for k, text in typed.items() if k in declared}
        for name, declared in types.items()
    }


class _ProgressOnly(io.TextIOBase):
    """It passes a notebook's progress bars to the terminal, and drops all else that it prints."""

    def write(self, text: str) -> int:
        rewritten_lines = re.findall(r"\r[^\r\n]*(?=\r|\Z)", text)
        print(*rewritten_lines, sep="", end="", file=sys.stderr, flush=True)
        return len(text)


class _PlainWarnings(io.TextIOBase):
    """It passes on what a notebook prints as errors, and puts each of our warnings on one line."""

    def write(self, text: str) -> int:
        print(_PYTHONS_WARNING.sub(r"\1", text), end="", file=sys.stderr, flush=True)
        return len(text)


def _execute(name: str, parameters: dict[str, Any], out: Path) -> dict[Path, bytes]:
    """Run one notebook, and give the contents of the files that it would write to `out`."""
    executed = out / "executed" / f"{name}.ipynb"
    # Not as the parameter `out`, which the executed copy would keep, and obey if it were run again.
    with (
        tempfile.TemporaryDirectory(prefix="lafbf-") as staging,
        jupyter.environment(figures.STAGING, staging),
        jupyter.environment("MPLBACKEND", ""),  # Any but the kernel's own would show no picture.
    ):
        draft = Path(staging, executed.name)  # Papermill does not write atomically.
        cause = _run_cells(jupyter.NOTEBOOKS / executed.name, draft, parameters)
        files = {out / file.name: file.read_bytes() for file in sorted(Path(staging).iterdir())}
    write_all({executed: files.pop(out / executed.name)})
    if cause:
        raise NotebookFailed(f"{name} failed: {cause}\nThe traceback is in {executed}")
    return files


def _run_cells(source: Path, copy: Path, parameters: dict[str, Any], tries: int = 2) -> str:
    """Write an executed copy of a notebook, and return the error of any cell that failed."""
    import papermill

    logging.getLogger("papermill").setLevel(logging.CRITICAL)
    started: list[object] = []
    try:
        with jupyter.cancelling_the_cell() as on_cell_start:
            papermill.execute_notebook(
                _literal(source),
                _literal(copy),
                parameters,
                kernel_name=jupyter.KERNEL,
                progress_bar=False,
                request_save_on_cell_execute=False,
                store_widget_state=False,  # The still pictures stand for the sliders.
                stdout_file=_ProgressOnly(),
                stderr_file=_PlainWarnings(),
                extra_arguments=list(jupyter.KERNEL_OPTIONS),
                on_cell_start=on_cell_start,
                on_cell_execute=lambda cell, **_: started.append(cell),
            )
    except papermill.PapermillExecutionError as error:
        if error.ename == "KeyboardInterrupt":
            raise KeyboardInterrupt from None
        return f"{error.ename}: {error.evalue}".splitlines()[0]
    except RuntimeError as error:
        if started or tries == 1:
            raise NotebookFailed(f"{source.stem} failed: {error}") from None
        # Jupyter chooses a kernel's ports before it starts, so another run may take one first.
        print("The kernel did not start, so we try once more.", file=sys.stderr)
        return _run_cells(source, copy, parameters, tries - 1)
    return ""


def declared_parameters(notebook: Path) -> dict[str, str]:
    """Return the names in the `parameters` cell, each with its type annotation."""
    import papermill

    found = papermill.inspect_notebook(_literal(notebook))
    return {name: parameter["inferred_type_name"] for name, parameter in found.items()}


def _literal(path: Path) -> str:
    """Escape the braces in a path, which papermill would read as format fields."""
    return str(path).replace("{", "{{").replace("}", "}}")
