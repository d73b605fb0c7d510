"""`make notebooks`: run the clone's notebooks at full size, and store their outputs in them."""

import base64
import hashlib
import io
import json
import re
import sys
from pathlib import Path
from typing import Any

from ipykernel.ipkernel import IPythonKernel
from ipykernel.kernelspec import get_kernel_dict
from PIL import Image

from lafbf import _cli
from lafbf._cli import jupyter, runner
from lafbf._io.atomic import atomic

_VERSIONS = Path(__file__).parents[1] / "figures" / "versions.txt"
_LIGHT = 40_000  # bytes of a PNG; a heavier picture, which will be a texture, becomes a JPEG
_WIDEST = 1000  # pixels of such a JPEG, which is more than a page shows


def refresh(names: list[str]) -> None:
    plan: dict[str, Any] = {name: {} for name in runner.chosen(names, runner.SHIPPED)}
    figures = jupyter.NOTEBOOKS.parent / "figures"
    runner.execute_all(plan, figures, lambda copy: store(copy, jupyter.NOTEBOOKS / copy.name))


def store(executed: Path, source: Path) -> None:
    """Give `source` the outputs of its executed copy, less all that differs from run to run."""
    notebook, run = (json.loads(path.read_bytes()) for path in (source, executed))
    if fingerprint(notebook) != fingerprint(run):
        raise ValueError(f"{source} was changed while it ran: run it again")
    for cell, ran in zip(_code_cells(notebook), _code_cells(run), strict=True):
        cell["metadata"] = {key: value for key, value in cell["metadata"].items() if key == "tags"}
        cell["execution_count"], cell["outputs"] = ran["execution_count"], _lasting(ran["outputs"])
    if source.stem == "explorer":  # no picture that the kernel makes can show the controls
        screenshot = source.parents[1] / "docs" / "explorer.png"
        (output,) = _code_cells(notebook)[0]["outputs"]
        output["data"] = {"text/plain": ["lafbf explorer"], **_lighter(screenshot.read_bytes())}
    notebook["metadata"] = metadata(notebook)
    with atomic(source) as file:
        file.write(
            (json.dumps(notebook, indent=1, sort_keys=True, ensure_ascii=False) + "\n").encode()
        )


def metadata(notebook: dict[str, Any]) -> dict[str, Any]:
    """Return what JupyterLab would write, so that opening a notebook does not change it.

    JupyterLab adds the version of Python. We give that of the committed figures, on any machine.
    """
    version = _VERSIONS.read_text("utf-8").split()[2]
    return {
        "kernelspec": {
            "display_name": get_kernel_dict()["display_name"],
            "language": "python",
            "name": jupyter.KERNEL,
        },
        "lafbf": {"outputs_of": fingerprint(notebook)},
        "language_info": IPythonKernel.language_info | {"version": version},
    }


def fingerprint(notebook: dict[str, Any]) -> str:
    """Of the code alone, so that the prose can be edited without a new run."""
    code = ["".join(cell["source"]) for cell in _code_cells(notebook)]
    return hashlib.sha256(json.dumps(code).encode()).hexdigest()


def _code_cells(notebook: dict[str, Any]) -> list[dict[str, Any]]:
    return [cell for cell in notebook["cells"] if cell["cell_type"] == "code"]


def _lasting(outputs: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Without progress bars and widgets, and with light pictures."""
    kept: list[dict[str, Any]] = []
    for output in outputs:
        if "data" in output:
            data = {kind: value for kind, value in output["data"].items() if "widget" not in kind}
            if "image/png" in data:
                data.pop("text/html", None)  # which repeats the picture
                picture = _lighter(base64.b64decode("".join(data.pop("image/png"))))
                data |= picture
            if data:
                kept.append({**output, "data": data, "metadata": {}})
        elif output["name"] == "stdout":
            if kept and kept[-1].get("name") == "stdout":  # where it is cut depends on timing
                output["text"] = kept.pop()["text"] + output["text"]
            kept.append(output)
    for output in kept:
        if "text" in output:  # A progress bar is whatever a carriage return has erased.
            output["text"] = re.sub(r".*\r", "", "".join(output["text"])).splitlines(keepends=True)
    return [output for output in kept if output.get("data") or output["text"]]


def _lighter(png: bytes) -> dict[str, str]:
    picture, buffer, kind = Image.open(io.BytesIO(png)).convert("RGB"), io.BytesIO(), "png"
    picture.quantize(dither=Image.Dither.NONE).save(buffer, "PNG", optimize=True)
    if buffer.tell() > _LIGHT:
        buffer, kind = io.BytesIO(), "jpeg"
        picture.thumbnail((_WIDEST, picture.height), Image.Resampling.LANCZOS)
        picture.save(buffer, "JPEG", quality=62, subsampling=0, optimize=True, progressive=True)
    return {f"image/{kind}": base64.b64encode(buffer.getvalue()).decode()}


if __name__ == "__main__":
    raise SystemExit(_cli.exit_status(lambda: refresh(sys.argv[1:])))
