"""Link each number of the report to the output that holds it, inside its notebook."""

import html
import re
from pathlib import Path
from typing import Any

import report_numbers
from docutils import nodes


def name_outputs(app: Any, document: Any) -> None:
    for cell in document.findall(nodes.container):
        if "cell_index" in cell:
            for part in cell.children:
                if "cell_output" in part["classes"]:
                    part["ids"].append(f"output-{cell['cell_index']}")


def link_numbers(app: Any, name: str, source: list[str]) -> None:
    def to_output(link: re.Match[str]) -> str:
        _, notebook, label = link.groups()
        stored = Path(app.srcdir, "notebooks", f"{notebook}.ipynb").read_bytes()
        cell, value = report_numbers.result(stored, label)
        address = f"../notebooks/{notebook}.html#output-{cell}"
        return f'<a href="{address}" title="{html.escape(label)}">{html.escape(value)}</a>'

    if name == "docs/report":
        source[0] = report_numbers.NUMBER.sub(to_output, source[0])


def setup(app: Any) -> None:
    app.connect("source-read", link_numbers)
    app.connect("doctree-read", name_outputs)
