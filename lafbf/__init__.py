"""Gaussian textures whose orientation is prescribed at every pixel.

    field = lafbf.Field(hurst=0.2, orientation=lafbf.orientations.v1)
    image = lafbf.simulate(field, 256, rng=0)

Equation numbers are those of Polisano, Clausel, Perrier and Condat (2015), arXiv:1503.06716.
"""

import importlib
import sys
from collections.abc import Callable
from typing import Any

from . import distributed, estimate, orientations, score
from ._drawing.simulation import simulate
from ._files.angles import read_orientation
from ._files.images.formats import read_image, save
from ._model.by_angle import ByAngle
from ._model.field import Field
from ._model.law import covariance, variogram
from ._off_grid.conditioning import condition
from ._off_grid.sampling import sample
from ._runtime.version import __version__

__all__ = [
    "ByAngle",
    "Field",
    "__version__",
    "condition",
    "covariance",
    "distributed",
    "estimate",
    "explore",
    "orientations",
    "read_image",
    "read_orientation",
    "sample",
    "save",
    "score",
    "simulate",
    "sliders",
    "variogram",
]

# A pickle names each class and function by its module. These are the names in earlier releases'.
for _old, _new in {
    "_field": "_model.field",
    "_by_angle": "_model.by_angle",
    "_formula": "_model.formula",
    "_additions": "_off_grid",
    "_additions.scattered": "_off_grid.scattered",
}.items():
    sys.modules[f"{__name__}.{_old}"] = sys.modules[f"{__name__}.{_new}"]


def explore(field: Field | None = None) -> Any:
    """A widget with sliders, for any Jupyter notebook. It starts from `field`, or from Figure 2."""
    from ._explorer import Explorer

    return Explorer(field)


def sliders(redraw: Callable[..., Any], **controls: Any) -> Any:
    """Show a Matplotlib figure that is made again whenever one of its controls changes.

    This is like `ipywidgets.interact`, but a saved notebook keeps a still picture of the figure,
    and errors and warnings appear as sentences beside it.

    Parameters
    ----------
    redraw : callable
        A function that takes the value of each control by keyword, and returns a new figure.
    **controls : ipywidgets.Widget
        The sliders and menus. One that has no description is labelled with its keyword.

    Returns
    -------
    ipywidgets.Widget
        The widget to display, as the last expression of a cell.
    """
    from ._explorer.figure_sliders import FigureSliders

    return FigureSliders(redraw, controls)


def __getattr__(name: str) -> Any:
    if name == "plot":  # loads matplotlib
        return importlib.import_module(".plot", __name__)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
