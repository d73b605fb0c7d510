"""The package as shipped, and the docs as written."""

import ast
import html
import importlib
import os
import pkgutil
import re
import shutil
import subprocess
import sys
import tomllib
import zipfile
from pathlib import Path

import cmarkgfm
import nbformat
import numpy as np
import pytest
import yaml
from hatchling.builders.wheel import WheelBuilder

import lafbf
from lafbf._cli import jupyter, runner

ROOT = Path(__file__).parents[1]


def test_environment_agrees_with_pyproject():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    conda = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    python = "python" + project["requires-python"]
    packages = [each.replace("matplotlib", "matplotlib-base") for each in project["dependencies"]]
    assert conda == [python, *packages, "pip", {"pip": ["--editable ."]}]


def test_citation_has_this_version():
    assert yaml.safe_load((ROOT / "CITATION.cff").read_bytes())["version"] == lafbf.__version__


def test_import_loads_only_numpy_and_scipy():
    loaded = subprocess.check_output(
        [sys.executable, "-c", "import lafbf, sys; print(*sys.modules)"], text=True
    )
    heavy = {
        "matplotlib",
        "ipywidgets",
        "anywidget",
        "papermill",
        "dask",
        "PIL",
        "tifffile",
        "imagecodecs",
        "tqdm",
        "threadpoolctl",
    }
    assert not heavy & set(loaded.split())


@pytest.mark.slow
def test_the_wheel_takes_only_the_notebooks_and_works_from_any_folder(tmp_path):
    source, work = tmp_path / "source", tmp_path / "work"
    for name in ("lafbf", "notebooks"):
        shutil.copytree(ROOT / name, source / name)
    for name in ("pyproject.toml", "README.md", ".gitignore"):
        shutil.copy(ROOT / name, source)
    (source / "notebooks/.ipynb_checkpoints").mkdir(exist_ok=True)
    for stray in (".ipynb_checkpoints/a.ipynb", "Untitled.ipynb", "lafbf-texture-1.npy"):
        (source / "notebooks" / stray).write_text("{}")
    (wheel,) = WheelBuilder(str(source)).build(directory=str(tmp_path), versions=["standard"])
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(tmp_path / "site")
    shipped = {"README.md", *(f"{name}.ipynb" for name in runner.SHIPPED)}
    assert {path.name for path in (tmp_path / "site/lafbf/notebooks").iterdir()} == shipped

    def run(*command):
        environment = {**os.environ, "PYTHONPATH": str(tmp_path / "site")}
        subprocess.run([sys.executable, "-m", *command], check=True, cwd=work, env=environment)

    work.mkdir()
    run("lafbf", "figures", "fig3_orientation_v2", "--quick", "--out", "out")
    assert (work / "out" / "fig3_orientation_v2.png").exists()
    assert str(tmp_path / "site") in (work / "out/executed/fig3_orientation_v2.ipynb").read_text()
    run("lafbf", "notebooks", "mine")
    assert {path.name for path in (work / "mine").iterdir()} == shipped
    with jupyter.own_kernel():
        run("papermill", "mine/fig3_orientation_v2.ipynb", "copy.ipynb")
    assert (work / "figures/custom/fig3_orientation_v2.png").exists()


@pytest.mark.parametrize("page", ["README.md", "docs/files.md"])
def test_the_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for block in re.findall(r"```python\n(.*?)```", (ROOT / page).read_text("utf-8"), re.S):
        exec(block, names)
    assert names["image"].shape == (256, 256)


def test_the_example_in_real_units_has_them():
    (block,) = re.findall(r"```python\n(.*?)```", (ROOT / "docs/model.md").read_text("utf-8"), re.S)
    exec(block, names := {})
    heights, wavelength, density = (names[key] for key in ("heights", "wavelength", "density"))
    assert (heights.mean(), heights.std()) == pytest.approx((120, 3), abs=0.3)
    # The Matérn density of that variance and length, which integrates to the variance.
    expected = 4 * np.pi * 0.6 * 3**2 * 10**2 / (1 + (2 * np.pi * 10 / wavelength) ** 2) ** 1.6
    assert np.median(density / expected) == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize(
    "page",
    [ROOT / "README.md", *ROOT.glob("[fn]*/README.md"), *ROOT.glob("docs/*.md")],
    ids=lambda p: p.name,
)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!http)([^)# ]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


@pytest.mark.parametrize("script", sorted((ROOT / "benchmarks").glob("*.py")), ids=lambda p: p.name)
def test_the_names_that_a_benchmark_takes_from_the_package_exist(script):
    # The benchmarks are too slow to run here, so a renamed function would otherwise go unnoticed.
    nodes = list(ast.walk(ast.parse(script.read_text(encoding="utf-8"))))
    imported = {"lafbf": importlib.import_module("lafbf")}
    for node in nodes:
        if isinstance(node, ast.ImportFrom) and node.module.startswith("lafbf"):
            for name in node.names:
                found = pkgutil.resolve_name(f"{node.module}.{name.name}")
                imported[name.asname or name.name] = found
    for node in nodes:
        if isinstance(node, ast.Attribute) and getattr(node.value, "id", None) in imported:
            assert hasattr(imported[node.value.id], node.attr), ast.unparse(node)


def damaged_equations(markdown):
    """The equations that GitHub's Markdown changes, before its renderer of LaTeX sees them."""
    prose = re.sub(r"```.*?```|`[^`]*`", "", markdown, flags=re.S)
    equations = re.findall(r"\$\$.+?\$\$|\$[^$\n]+\$", prose, re.S)
    rendered = html.unescape(cmarkgfm.github_flavored_markdown_to_html(markdown))
    return [each for each in equations if " ".join(each.split()) not in " ".join(rendered.split())]


@pytest.mark.parametrize(
    "path",
    [
        ROOT / "README.md",
        *ROOT.glob("docs/*.md"),
        *(jupyter.NOTEBOOKS / f"{name}.ipynb" for name in runner.SHIPPED),
    ],
    ids=lambda p: p.name,
)
def test_equations_survive_a_git_host(path):
    texts = [path.read_text("utf-8")]
    if path.suffix == ".ipynb":
        texts = [c.source for c in nbformat.read(path, 4).cells if c.cell_type == "markdown"]
    assert [each for text in texts for each in damaged_equations(text)] == []


@pytest.mark.parametrize("equation", [r"$a\,b$", "$$\na\\;b\n$$", r"$\|a\|$", "$a^*b^*$"])
def test_an_equation_that_a_git_host_would_damage_is_noticed(equation):
    assert damaged_equations(f"Take {equation} and $x_1$.") == [equation]
