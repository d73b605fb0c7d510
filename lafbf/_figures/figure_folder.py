"""Find the committed figures, which only `lafbf figures` or an explicit folder may replace."""

from pathlib import Path

MARK = "versions.txt"  # marks the folder of the committed figures
STAGING = "LAFBF_STAGING"  # names the folder from which `lafbf figures` will move them into place


def committed() -> Path | None:
    """Return `figures/` of the clone that we are in, or of the one that the package runs from."""
    for root in (Path.cwd(), *Path.cwd().parents, Path(__file__).resolve().parents[2]):
        if (root / "figures" / MARK).is_file() and (root / "lafbf").is_dir():
            return root / "figures"
    return None


def custom() -> Path:
    """Return the folder for the figures of any other run. Git ignores it."""
    return (committed() or Path.cwd() / "figures") / "custom"
