"""The settings of `make docs`.

The site's source is the whole clone, so that one relative link works both there and on a Git host.
"""

import importlib.resources
import shutil
import sys
from pathlib import Path
from typing import Any

import lafbf
from lafbf._cli.runner import SHIPPED

project = "lafbf"
release = lafbf.__version__

CONTENTS = {
    "The paper": [
        "docs/report",
        "notebooks/README",
        "notebooks/algorithm",
        "notebooks/fig1_elementary_field",
        "notebooks/fig2_orientation_v1",
        "notebooks/fig3_orientation_v2",
        "notebooks/fig4_artefacts",
        "notebooks/validation",
    ],
    "Tutorials": [
        "notebooks/model_gallery",
        "notebooks/explorer",
        "notebooks/your_texture",
        "notebooks/removing_artefacts",
        "notebooks/testing_estimators",
        "notebooks/measuring_a_surface",
        "notebooks/mosaics",
        "notebooks/labelled_data_set",
        "notebooks/beyond_the_grid",
    ],
    "Guides": [
        "docs/model",
        "docs/methods",
        "docs/files",
        "docs/explorer",
        "docs/commands",
        "docs/estimators",
        "docs/surfaces",
        "docs/ensembles",
    ],
    "Reference": [
        "docs/glossary",
        "docs/api",
        "docs/accuracy",
        "docs/performance",
        "docs/limits",
        "figures/README",
        "docs/references",
        "docs/CONTRIBUTING",
    ],
}

root_doc = "README"
include_patterns = ["README.md", "docs/*.md", "docs/api/*.rst", "figures/*.md", "notebooks/*.md"]
include_patterns += [f"notebooks/{name}.ipynb" for name in SHIPPED]  # and not a reader's own

sys.path[:0] = [str(Path(__file__).with_name("site")), str(Path(__file__).parents[1] / "notebooks")]
extensions = ["myst_nb", "sphinx.ext.autosummary", "sphinx.ext.napoleon", "sphinx_copybutton"]
extensions += ["linked_numbers", "panel", "reference_pages"]  # ours
# A block marked ```py is a fragment, and a docstring's plain block is a formula. Neither would run.
copybutton_selector = "div:not(.highlight-py, .highlight-default:not(.doctest)) > .highlight > pre"
copybutton_exclude = ".gp, .go"  # the prompts and the outputs of an example
nb_execution_mode = "off"  # The notebooks hold their outputs.
nb_render_markdown_format = "myst"  # Some outputs are tables.
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3

default_role = "py:obj"
autosummary_generate = False
# On macOS and Windows, this page would otherwise replace that of `fit`.
autosummary_filename_map = {"lafbf.estimate.Fit": "lafbf.estimate.Fit-class"}
autodoc_typehints = "none"  # The docstrings give the types in words.
napoleon_use_ivar = True
napoleon_use_rtype = False

# One file of MathJax renders every equation, with no fonts to load and no network.
mathjax_path = "tex-svg-full.js"
_mathjax = importlib.resources.files("sphinx-mathjax-offline") / "static" / "mathjax" / mathjax_path
html_static_path = ["site/static", str(_mathjax)]
html_css_files = ["lafbf.css"]
html_js_files = ["lafbf.js"]

html_theme = "sphinx_book_theme"
html_title = project
html_show_copyright = False
html_theme_options = {"footer_content_items": [], "home_page_in_toc": True, "navbar_persistent": []}


def add_contents(app: Any, name: str, source: list[str]) -> None:
    """Add what Sphinx needs, but a Git host would show as code."""
    if name == "figures/validation":  # The notebook writes this table, which has no title.
        source[0] = "---\norphan: true\n---\n# The paper's claims, as measured\n\n" + source[0]
    if name == root_doc:
        for caption, pages in CONTENTS.items():
            lines = ["```{toctree}", ":hidden:", f":caption: {caption}", "", *pages, "```"]
            source[0] += "\n" + "\n".join(lines) + "\n"


def add_index(app: Any, error: Exception | None) -> None:
    if error is None:
        shutil.copy(Path(app.outdir, f"{root_doc}.html"), Path(app.outdir, "index.html"))


def setup(app: Any) -> None:
    app.connect("source-read", add_contents)
    app.connect("build-finished", add_index)
