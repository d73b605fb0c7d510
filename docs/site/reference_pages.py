"""A page for each public name, so that a search leads to it. Git ignores their sources."""

import importlib
import inspect
import re
import shutil
from pathlib import Path
from typing import Any

MODULE = re.compile(r"^\.\. automodule:: (\S+)$", re.M)

# What people search for, where the name of the function does not say it.
SEARCHED_AS = {
    "lafbf.condition": ["inpainting", "kriging"],
    "lafbf.save": ["16-bit", "uint16", "metadata"],
    "lafbf.read_image": ["load image", "open image"],
    "lafbf.estimate.fit": ["error bar", "confidence interval", "blur"],
    "lafbf.estimate.radial_spectrum": ["PSD", "power spectral density"],
    "lafbf.read_orientation": ["CSV"],
    "lafbf.estimate.orientation": ["structure tensor"],
    "docs/commands": ["parameter sweep", "contact sheet"],
}


def public(module: str) -> dict[str, Any]:
    """Return the module's functions, classes and constants, by their full names."""
    found = importlib.import_module(module)
    members = {f"{module}.{name}": getattr(found, name) for name in found.__all__ if name[0] != "_"}
    return {name: member for name, member in members.items() if not inspect.ismodule(member)}


def write_pages(app: Any) -> None:
    folder = Path(app.confdir, "api")
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    for module in MODULE.findall(folder.with_suffix(".md").read_text("utf-8")):
        for name, member in public(module).items():
            lines = [f".. index:: ! {term}" for term in SEARCHED_AS.get(name, [])]
            lines += ["", name, "=" * len(name), "", f".. currentmodule:: {module}", ""]
            if inspect.isclass(member):
                lines += [f".. autoclass:: {name}", "   :members:"]
            else:
                lines.append(f".. auto{'function' if callable(member) else 'data'}:: {name}")
            (folder / f"{app.config.autosummary_filename_map.get(name, name)}.rst").write_text(
                "\n".join(lines) + "\n", "utf-8"
            )


def add_tables(app: Any, name: str, source: list[str]) -> None:
    """Follow each module's description with a table that links to those pages."""

    def with_table(module: re.Match[str]) -> str:
        entries = ["", *(name.rpartition(".")[2] for name in public(module[1]))]
        options = [".. autosummary::", ":toctree: api", ":nosignatures:"]
        return f"{module[0]}\n\n" + "\n   ".join(options + entries)

    if name == "docs/api":
        source[0] = MODULE.sub(with_table, source[0])


def add_terms(app: Any, name: str, source: list[str]) -> None:
    """Let a search lead to a page of the manual too."""
    for term in SEARCHED_AS.get(name, []):
        source[0] = f"```{{index}} ! {term}\n```\n{source[0]}"


def setup(app: Any) -> None:
    app.connect("builder-inited", write_pages)
    app.connect("source-read", add_tables)
    app.connect("source-read", add_terms)
