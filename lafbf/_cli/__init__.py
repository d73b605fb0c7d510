"""The `lafbf` command: papermill for the figures, and JupyterLab for the explorer."""

from .commands import main

__all__ = ["main"]
