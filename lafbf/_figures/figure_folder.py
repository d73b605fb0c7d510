"""Where a notebook's figures go, so that playing with one never replaces the committed ones."""

import json
from pathlib import Path
from typing import Any, BinaryIO

MARK = "versions.txt"  # marks the folder of the committed figures
STAGING = "LAFBF_STAGING"  # names the folder from which `lafbf figures` will move them into place


def committed() -> Path | None:
    """`figures/` of the clone that we are in, or else of the one that this package runs from."""
    for root in (Path.cwd(), *Path.cwd().parents, Path(__file__).resolve().parents[2]):
        if (root / "figures" / MARK).is_file() and (root / "lafbf").is_dir():
            return root / "figures"
    return None


def choose(name: str, record: dict[str, Any]) -> Path:
    """The committed folder if figure `name` there has these parameters, or else `custom`."""
    folder = committed()
    if folder and parameters(folder / f"{name}.png") == record:
        return folder
    return (folder or Path.cwd() / "figures") / "custom"


def parameters(png: Path | BinaryIO) -> dict[str, Any] | None:
    from PIL import Image

    try:
        with Image.open(png) as picture:
            record = json.loads(picture.info["Description"])
    except (OSError, KeyError, ValueError):
        return None
    return {key: value for key, value in record.items() if key != "lafbf"}
