"""Copy the numbers of docs/report.md from the outputs that the notebooks have stored.

Each number is a link such as [3.2%](../notebooks/fig4_artefacts.ipynb "23 levels"). Its title names
a line "23 levels: 3.2%" in the outputs of that notebook.
"""

import json
import re
from collections.abc import Callable
from pathlib import Path

from lafbf._io.atomic import atomic

ROOT = Path(__file__).parents[1]
REPORT = ROOT / "docs" / "report.md"
NUMBER = re.compile(r'\[[^][]*\](\(\.\./notebooks/(\w+)\.ipynb "([^"]+)"\))')


def result(notebook: bytes, label: str) -> tuple[int, str]:
    """Find the one line of output that starts with the label. Return its cell, and the rest."""
    texts = [
        (number, "".join(output.get("text") or output.get("data", {}).get("text/markdown", "")))
        for number, cell in enumerate(json.loads(notebook)["cells"])
        for output in cell.get("outputs", [])
    ]
    line = re.compile(rf"^(?:- )?{re.escape(label)}: (.+)$", re.M)
    found = [(number, value) for number, text in texts for value in line.findall(text)]
    if len(found) != 1:
        raise ValueError(f"the report needs one line of output for {label!r}, found {len(found)}")
    return found[0]


def with_current_numbers(report: str, read_notebook: Callable[[str], bytes]) -> str:
    def current(link: re.Match[str]) -> str:
        target, name, label = link.groups()
        return f"[{result(read_notebook(name), label)[1]}]{target}"

    return NUMBER.sub(current, report)


if __name__ == "__main__":
    text = with_current_numbers(
        REPORT.read_text("utf-8"), lambda name: (ROOT / f"notebooks/{name}.ipynb").read_bytes()
    )
    with atomic(REPORT) as file:
        file.write(text.encode())
