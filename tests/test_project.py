"""The package as shipped, and the docs as written."""

import json
import os
import re
import shutil
import subprocess
import sys
import tomllib
import zipfile
from pathlib import Path

import pytest
import yaml
from hatchling.builders.wheel import WheelBuilder

import lafbf
from lafbf._cli import runner

ROOT = Path(__file__).parents[1]


def test_environment_agrees_with_pyproject():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    conda = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    python = "python" + project["requires-python"]
    assert conda == [python, *project["dependencies"], "pip", {"pip": ["--editable ."]}]


def test_citation_has_this_version():
    assert yaml.safe_load((ROOT / "CITATION.cff").read_bytes())["version"] == lafbf.__version__


@pytest.mark.parametrize("path", sorted(ROOT.glob("notebooks/*.ipynb")), ids=lambda path: path.stem)
def test_notebooks_are_committed_without_outputs(path):
    # Ask git where we can: a reader's working copy rightly has outputs.
    staged = ["git", "show", f":notebooks/{path.name}"]
    in_git = (ROOT / ".git").exists() and shutil.which("git")
    notebook = json.loads(
        subprocess.check_output(staged, cwd=ROOT) if in_git else path.read_bytes()
    )
    assert not any(cell.get("outputs") for cell in notebook["cells"])
    assert "widgets" not in notebook["metadata"]
    assert path.stem in {*runner.NOTEBOOKS, "explorer"}


def test_import_loads_only_numpy_and_scipy():
    loaded = subprocess.check_output(
        [sys.executable, "-c", "import lafbf, sys; print(*sys.modules)"], text=True
    )
    heavy = {
        "matplotlib",
        "ipywidgets",
        "papermill",
        "dask",
        "PIL",
        "tifffile",
        "tqdm",
        "threadpoolctl",
    }
    assert not heavy & set(loaded.split())


def test_the_wheel_works_from_any_folder(tmp_path):
    (wheel,) = WheelBuilder(str(ROOT)).build(directory=str(tmp_path), versions=["standard"])
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(tmp_path / "site")
    place = {"cwd": tmp_path, "env": {**os.environ, "PYTHONPATH": str(tmp_path / "site")}}
    command = ["-m", "lafbf", "figures", "fig3_orientation_v2", "--quick", "--out", "out"]
    subprocess.run([sys.executable, *command], check=True, **place)
    assert (tmp_path / "out" / "fig3_orientation_v2.png").exists()
    assert (
        str(tmp_path / "site") in (tmp_path / "out/executed/fig3_orientation_v2.ipynb").read_text()
    )


@pytest.mark.parametrize("page", ["README.md", "docs/api.md"])
def test_the_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for block in re.findall(r"```python\n(.*?)```", (ROOT / page).read_text("utf-8"), re.S):
        exec(block, names)
    assert names["image"].shape == (256, 256)


@pytest.mark.parametrize(
    "page", [ROOT / "README.md", *ROOT.glob("docs/*.md")], ids=lambda p: p.name
)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!http)([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
