"""Compare the model and the methods at the paper's size, and write the table into the report.

The `validation` notebook makes the table and checks its verdicts. We run it with Cholesky at
256 x 256 too, which takes about ten minutes on two cores.
"""

import tempfile
from pathlib import Path

import nbformat
import pages

from lafbf._cli import runner


def comparison() -> str:
    with tempfile.TemporaryDirectory() as folder:
        runner.execute_all({"validation": {"cholesky_size": 256}}, Path(folder))
        cells = nbformat.read(Path(folder, "executed", "validation.ipynb"), 4).cells
    outputs = (output for cell in cells for output in cell.get("outputs", []))
    texts = (output.get("data", {}).get("text/markdown", "") for output in outputs)
    (table,) = (text for text in texts if text.startswith("| H | Field |"))
    return table


if __name__ == "__main__":
    pages.fill("report.md", [comparison])
