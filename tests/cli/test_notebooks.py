"""What the notebooks themselves promise."""

import ast
import json
import re
import shutil
import subprocess

import numpy as np
import papermill
import pytest
import stored_outputs

from lafbf import Field, simulate
from lafbf._cli import jupyter, notebook_parameters, runner

ROOT = jupyter.NOTEBOOKS.parent
FIG3 = "fig3_orientation_v2"


def committed(name):
    """Ask git where we can: a reader's working copy may hold any outputs."""
    if (ROOT / ".git").exists() and shutil.which("git"):
        return subprocess.check_output(["git", "show", f":notebooks/{name}.ipynb"], cwd=ROOT)
    return (jupyter.NOTEBOOKS / f"{name}.ipynb").read_bytes()


@pytest.mark.parametrize("name", runner.SHIPPED)
def test_stored_outputs_are_those_of_the_code(name):
    notebook = json.loads(committed(name))
    stamp = notebook["metadata"].get("lafbf", {}).get("outputs_of")
    assert stamp == stored_outputs.fingerprint(notebook), f"run: make notebooks ARGS={name}"
    outputs = [output for cell in notebook["cells"] for output in cell.get("outputs", [])]
    pictures = [o["data"].pop(k) for o in outputs for k in list(o.get("data", [])) if "image" in k]
    assert pictures
    assert not re.search(r"widget|stderr|papermill|/\w+/\w+/|\d s\b|at 0x", json.dumps(outputs))
    assert set(notebook["metadata"]) == {"kernelspec", "lafbf", "language_info"}


def test_they_are_light():
    assert sum(len(committed(name)) for name in runner.SHIPPED) < 4e6


def test_refreshing_gives_the_same_bytes_twice_and_a_change_of_code_shows(tmp_path, monkeypatch):
    path = tmp_path / "notebooks" / f"{FIG3}.ipynb"
    path.parent.mkdir()
    path.write_bytes(committed(FIG3).replace(b"size: int = 256", b"size: int = 24"))
    stale = json.loads(path.read_bytes())
    assert stale["metadata"]["lafbf"]["outputs_of"] != stored_outputs.fingerprint(stale)
    monkeypatch.setattr(jupyter, "NOTEBOOKS", path.parent)
    first, second = (stored_outputs.refresh([FIG3]) or path.read_bytes() for _ in range(2))
    assert first == second
    assert json.loads(first)["metadata"]["lafbf"]["outputs_of"] == stored_outputs.fingerprint(stale)
    assert (tmp_path / "figures" / f"{FIG3}.png").exists()


@pytest.mark.parametrize("name", runner.NOTEBOOKS)
def test_papermill_sees_every_parameter_with_its_help(name):
    path = jupyter.NOTEBOOKS / f"{name}.ipynb"
    seen = papermill.inspect_notebook(path)
    cells = json.loads(path.read_bytes())["cells"]
    (cell,) = (cell for cell in cells if "parameters" in cell["metadata"].get("tags", []))
    written = ast.parse("".join(cell["source"])).body
    assert notebook_parameters.declared(path) == {
        s.target.id: ast.unparse(s.annotation) for s in written
    }
    assert [k for k, v in seen.items() if len(v["help"].split()) < 3] == []


def test_only_the_committed_parameters_replace_a_committed_figure(tmp_path):
    clone, figure = tmp_path / "clone", tmp_path / "clone" / "figures" / f"{FIG3}.png"
    for folder in ("lafbf", "notebooks", "figures"):
        (clone / folder).mkdir(parents=True)
    (clone / "figures/versions.txt").touch()
    runner.run([FIG3], clone / "figures", False, {"size": "24"})
    executed, before = clone / "figures" / "executed" / f"{FIG3}.ipynb", figure.stat().st_ino

    def said(notebook, cwd, **parameters):
        with jupyter.own_kernel():
            options = {"cwd": cwd, "progress_bar": False}
            cells = papermill.execute_notebook(notebook, None, parameters, **options).cells
        return "".join(o.get("text", "") for cell in cells for o in cell.get("outputs", []))

    source = jupyter.NOTEBOOKS / executed.name
    assert f"go to {clone}/figures/custom\n" in said(
        source, clone / "notebooks", size=24, hurst=0.5
    )
    assert "go to" not in said(source, clone, size=24, out="mine")
    assert figure.stat().st_ino == before
    assert {path.parent.name for path in tmp_path.rglob("*.png")} == {"figures", "custom", "mine"}
    assert f"go to {clone}/figures\n" in said(executed, executed.parent)
    assert figure.stat().st_ino != before


def test_plain_papermill_takes_the_formula_0(tmp_path):
    parameters = {"formula": 0, "size": 16, "output": "a.npy", "out": "."}
    with jupyter.own_kernel():
        source = jupyter.NOTEBOOKS / "your_texture.ipynb"
        papermill.execute_notebook(source, None, parameters, cwd=tmp_path, progress_bar=False)
    np.testing.assert_array_equal(np.load(tmp_path / "a.npy"), simulate(Field(0.3, 0), 16, rng=7))


@pytest.mark.parametrize(
    ("right", "wrong", "culprit"),
    [
        ("np.sqrt(2) * fbm", "fbm", "turning_bands"),
        ("for turn in (-np.pi, 0, np.pi)", "for turn in [0]", "turning_bands"),
        ("gamma * 2 * half_width", "gamma * half_width", "Cholesky"),
    ],
)
def test_the_algorithm_notebook_fails_on_a_wrong_law(right, wrong, culprit, tmp_path):
    cells = json.loads((jupyter.NOTEBOOKS / "algorithm.ipynb").read_bytes())["cells"]
    sources = ["".join(cell["source"]) for cell in cells if cell["cell_type"] == "code"]
    imports, parameters, constants, *steps, check = sources
    definitions = [source for source in steps if source.startswith("def ")]
    small = f"size, draws, out = 8, 200, {str(tmp_path)!r}"
    code = "\n".join([imports, parameters, small, constants, *definitions, check])
    assert code.count(right) == 1
    with pytest.raises(AssertionError, match=culprit):
        exec(code.replace(right, wrong), {})
