"""Run the notebooks through papermill, and move their figures into place."""

import logging
import sys
import tempfile
import time
from collections.abc import Callable, Collection
from pathlib import Path
from typing import Any

from .._figures import comparison, figure_folder
from .._files.atomic import write_all
from . import jupyter, notebook_parameters, signals

# Each notebook, fastest first, with the parameters of a quick run.
NOTEBOOKS: dict[str, dict[str, Any]] = {
    "fig3_orientation_v2": {"size": 64},
    "fig2_orientation_v1": {"size": 64},
    "your_texture": {"size": 64},
    "model_gallery": {"size": 48},
    "beyond_the_grid": {"size": 32},
    "labelled_data_set": {"size": 32, "count": 4},
    "algorithm": {"size": 48, "draws": 300},
    "validation": {"size": 48, "draws": 2},
    "testing_estimators": {"size": 32, "draws": 1},
    "removing_artefacts": {"size": 48, "draws": 2, "patch": 10, "cholesky_size": 24},
    "fig1_elementary_field": {"size": 32},
    "fig4_artefacts": {"size": 32, "check_size": 24},
}
SHIPPED = (*NOTEBOOKS, "explorer")


class NotebookFailed(Exception):
    pass


def run(
    names: list[str], out: Path | None, quick: bool, typed: dict[str, str], check: bool = False
) -> int:
    """Run the named notebooks, or all, and give an exit status. `typed` holds the values of -p."""
    plan = _plan(names, quick, typed)
    if out is None and check:
        out = figure_folder.committed() or Path("figures")
    elif out is None:  # only a plain run replaces the paper's figures
        out = Path("figures", "quick" if quick else "custom" if typed else "")
    if quick and not check and (out / figure_folder.MARK).exists():
        raise ValueError(f"--quick never overwrites the committed figures in {out}: change --out")
    if (check or out.exists()) and not out.is_dir():
        raise ValueError(f"--out must be a folder, but {out} is not one")
    differences = execute_all(plan, out, check=check)
    return int(check and any(differences.values()))


def execute_all(
    plan: dict[str, dict[str, Any]],
    out: Path,
    after: Callable[[Path], None] = lambda _: None,
    check: bool = False,
) -> dict[str, str]:
    """Run notebooks with their parameters, and tell how each figure differs from that in `out`.

    Those that do are replaced, unless this is a `check`. `after` is given each executed notebook.
    """
    (out / "executed").mkdir(parents=True, exist_ok=True)
    (out / "executed" / ".gitignore").write_text("*\n")

    began, differences = time.perf_counter(), {}
    with jupyter.own_kernel():
        for done, (name, parameters) in enumerate(plan.items(), 1):
            left = ", ".join(list(plan)[done:]) or "nothing"
            print(f"[{done}/{len(plan)}] {name} (left after it: {left})", flush=True)
            drawn = _execute(name, parameters, out.resolve())
            for figure in dict.fromkeys(map(_figure_of, drawn)):
                files = {path: new for path, new in drawn.items() if _figure_of(path) == figure}
                differences[figure] = comparison.difference(files)
            if not check:
                write_all(
                    {path: new for path, new in drawn.items() if differences[_figure_of(path)]}
                )
            after(out / "executed" / f"{name}.ipynb")

    print(f"Done in {time.perf_counter() - began:.0f} s. Beside the figures in {out}:")
    for figure, found in differences.items():
        verdict = f"{'differs' if check else 'written'}: {found}" if found else "matches"
        print(f"  {figure} {verdict}")
    return differences


def _figure_of(file: Path) -> str:
    return file.name.replace(".pdf", ".png")


def chosen(names: list[str], among: Collection[str]) -> list[str]:
    """The notebooks with these names or paths, or all of them."""
    wanted = {Path(name).name.removesuffix(".ipynb") for name in names}
    if unknown := sorted(wanted - set(among)):
        listed = ", ".join(sorted(among))
        raise ValueError(f"no notebook is named {unknown[0]!r}; choose from {listed}")
    return [name for name in among if name in wanted or not wanted]


def _plan(names: list[str], quick: bool, typed: dict[str, str]) -> dict[str, dict[str, Any]]:
    """The parameters for each notebook. A -p value goes to every notebook that has the name."""
    types = {
        name: notebook_parameters.declared(jupyter.NOTEBOOKS / f"{name}.ipynb")
        for name in chosen(names, NOTEBOOKS)
    }
    known = sorted({key for declared in types.values() for key in declared} - {"out"})
    if unknown := sorted(set(typed) - set(known)):
        hint = "use --out" if unknown[0] == "out" else f"choose from {', '.join(known)}"
        raise ValueError(f"no parameter is named {unknown[0]!r}; {hint}")
    return {
        name: (NOTEBOOKS[name] if quick else {})
        | {
            k: notebook_parameters.convert(k, text, declared[k])
            for k, text in typed.items()
            if k in declared
        }
        for name, declared in types.items()
    }


def _execute(name: str, parameters: dict[str, Any], out: Path) -> dict[Path, bytes]:
    """Run one notebook, and give the contents of the files that it would write to `out`."""
    import papermill

    logging.getLogger("papermill").setLevel(logging.CRITICAL)
    executed = out / "executed" / f"{name}.ipynb"
    # Not as the parameter `out`, which the executed copy would keep, and obey if it were run again.
    with (
        tempfile.TemporaryDirectory(prefix="lafbf-") as staging,
        jupyter.environment(figure_folder.STAGING, staging),
    ):
        try:
            with signals.cancelling_the_cell() as on_cell_start:
                papermill.execute_notebook(
                    notebook_parameters.literal(jupyter.NOTEBOOKS / executed.name),
                    notebook_parameters.literal(executed),
                    parameters,
                    kernel_name=jupyter.KERNEL,
                    progress_bar=False,
                    request_save_on_cell_execute=False,
                    stderr_file=sys.stderr,  # progress bars and warnings
                    extra_arguments=["--log-level=CRITICAL"],
                    on_cell_start=on_cell_start,
                )
        except papermill.PapermillExecutionError as error:
            if error.ename == "KeyboardInterrupt":
                raise KeyboardInterrupt from None
            cause = f"{error.ename}: {error.evalue}".splitlines()[0]
            raise NotebookFailed(
                f"{name} failed: {cause}\nThe traceback is in {executed}"
            ) from None
        except RuntimeError as error:  # the kernel died, or never started
            raise NotebookFailed(f"{name} failed: {error}") from None
        return {out / file.name: file.read_bytes() for file in sorted(Path(staging).iterdir())}
