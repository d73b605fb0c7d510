"""The package is laid out as docs/CONTRIBUTING.md says."""

import ast
import functools
import graphlib
import importlib
import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGE = (ROOT / "docs" / "CONTRIBUTING.md").read_text("utf-8")
FOLDERS, PAPER = (PAGE.split(title)[1].split("\n## ")[0] for title in ("## Folders", "## From"))
RANK = {
    name: rank
    for rank, cell in enumerate(re.findall(r"^\| (`.*?) \|", FOLDERS, re.M))
    for name in re.findall(r"`(\w+)", cell)
}
MODULES = [
    path.relative_to(ROOT)
    for path in sorted(ROOT.glob("lafbf/**/*.py"))
    if path.parent.name != "lafbf" or not path.stem.startswith("__")
]


def imported(path):
    """The full name of all that a module imports, wherever in the file."""
    for node in ast.walk(ast.parse((ROOT / path).read_bytes())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = [*path.parts[: -node.level], *filter(None, [node.module])]
            yield from (".".join([*base, alias.name]) for alias in node.names)


def parts_used(path):
    """The top-level parts of the package that a module imports."""
    return (f"{name}.".split(".")[1] for name in imported(path) if name.split(".")[0] == "lafbf")


@pytest.mark.parametrize("path", MODULES, ids=str)
def test_imports_point_one_way(path):
    own, used = path.parts[1].removesuffix(".py"), set(parts_used(path))
    assert {part for part in used if RANK[part] > RANK[own]} == set()
    if own == "_io":
        assert used <= {"_utils", "_io"}
    if own == "_core":
        assert used <= {"_utils", "_core"}


def test_the_test_sees_imports():
    assert set(parts_used(Path("lafbf/_simulation/gradient.py"))) >= {"_core", "_utils"}
    assert RANK["_utils"] < RANK["_core"] < RANK["_simulation"] < RANK["_cli"]


@pytest.mark.parametrize(("name", "file"), re.findall(r"\[`([\w.]+)`\]\(\.\./(\S+?)\.py\)", PAGE))
def test_each_name_is_in_the_file_it_links_to(name, file):
    module = importlib.import_module(file.replace("/", "."))
    functools.reduce(getattr, name.split("."), module)
    defined = rf"^(def |class )?{name.split('.')[0]}\b"  # and not merely imported
    assert re.search(defined, (ROOT / f"{file}.py").read_text("utf-8"), re.M)


def test_every_equation_and_line_is_listed():
    equations, lines = (
        sorted(map(int, re.findall(r"\d+", " ".join(re.findall(cell, PAPER, re.M)))))
        for cell in (r"^\| (\(.*?) \|", r"^\| (\d.*?) \|")
    )
    assert (equations, lines) == (list(range(1, 13)), list(range(1, 12)))


def test_only_public_modules_stand_loose():
    assert [path.name for path in ROOT.glob("lafbf/_[!_]*.py")] == []


def test_no_modules_import_each_other_in_a_circle():
    names = {".".join(path.with_suffix("").parts): path for path in MODULES}
    imports = {name: set(imported(path)) for name, path in names.items()}
    graph = {
        name: {other for other in names for target in used if f"{target}.".startswith(f"{other}.")}
        for name, used in imports.items()
    }
    assert "lafbf._io.tiff" in graph["lafbf._io.images"]  # which it imports inside a function
    graphlib.TopologicalSorter(graph).prepare()  # This raises an error that names any circle.
