"""Gaussian textures whose orientation is prescribed at every pixel.

Describe a texture with `Field`, and make it with `simulate`:

>>> import lafbf
>>> field = lafbf.Field(hurst=0.2, orientation="v1")
>>> image = lafbf.simulate(field, 256, rng=0)

`explore` does the same with sliders. The modules `orientations`, `estimate`, `score`, `plot` and
`distributed` hold maps, estimators, a benchmark, plots and Dask arrays.

A bad value raises `ValueError`, and a wrong type `TypeError`. Each warning is a `TextureWarning`,
an `EstimateWarning` or a `FileWarning`. Equation numbers are those of Polisano, Clausel, Perrier
and Condat (2015), arXiv:1503.06716, whose methods are in `_core`.
"""

import importlib as _importlib
import typing as _typing

from . import distributed, estimate, orientations, score
from ._core.covariance import covariance, variogram
from ._core.field import Field
from ._core.windows import ByAngle
from ._explorer import explore, sliders
from ._io import old_names as _old_names
from ._io.angles import read_orientation
from ._io.images import read_image, save
from ._simulation.conditioning.condition import condition
from ._simulation.sample import sample
from ._simulation.simulate import simulate
from ._utils.checks import EstimateWarning, FileWarning, TextureWarning
from ._utils.version import VERSION as __version__

if _typing.TYPE_CHECKING:
    from . import plot as plot

__all__ = [
    "ByAngle",
    "EstimateWarning",
    "Field",
    "FileWarning",
    "TextureWarning",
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


def __getattr__(name: str) -> _typing.Any:
    if name == "plot":  # It imports Matplotlib, which is slow, so it waits until it is needed.
        return _importlib.import_module(".plot", __name__)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted([*__all__, "plot"])


_old_names.register()
