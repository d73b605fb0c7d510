"""Gaussian textures whose orientation is prescribed at every pixel.

    field = lafbf.Field(hurst=0.2, orientation=lafbf.orientations.v1)
    image = lafbf.simulate(field, 256, rng=0)

Equation numbers are those of Polisano, Clausel, Perrier and Condat (2015), arXiv:1503.06716.
"""

import importlib
from typing import Any

from . import distributed, estimate, orientations
from ._by_angle import ByAngle
from ._field import Field
from ._files import read_image, save
from ._law import covariance, variogram
from ._simulate import simulate
from ._tables import read_orientation
from ._version import __version__

__all__ = [
    "ByAngle",
    "Field",
    "__version__",
    "covariance",
    "distributed",
    "estimate",
    "explore",
    "orientations",
    "read_image",
    "read_orientation",
    "save",
    "simulate",
    "variogram",
]


def explore(field: Field | None = None) -> Any:
    """A widget with sliders, for any Jupyter notebook. It starts from `field`, or from Figure 2."""
    from ._explorer import Explorer

    return Explorer(field)


def __getattr__(name: str) -> Any:
    if name == "plot":  # loads matplotlib
        return importlib.import_module(".plot", __name__)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
