"""What `condition` asks of a solver, and the choice of the known pixels to krige from."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar, NamedTuple

import numpy as np
from scipy import ndimage

from ..._utils.checks import Array, Shape
from ..image_model import ImageModel

_ALWAYS_USED = 50_000  # Up to this many known pixels are all used.
_LEAST_NEIGHBOURHOOD = 16  # pixels around each hole, which screen off those further away


class Data(NamedTuple):
    """The image, in the model's units."""

    values: Array  # They are 0 at first wherever they are unknown.
    known: Any
    noise: Array  # the standard deviation of the error at each pixel


class Region(NamedTuple):
    """Some unknown pixels and the known ones that they are kriged from, as masks within a box."""

    box: tuple[slice, slice]
    used: Any
    wanted: Any


class Solver(ABC):
    """The kriging of one region of an image of this shape.

    `noise` holds the standard deviation of the error on each used pixel. It stands in place of
    the model's own.
    """

    IS_EXACT: ClassVar[bool]
    BYTES_PER_PIXEL: ClassVar[int]  # of the whole image, whatever its holes are

    # This matrix turns the used pixels into standard normal numbers, if the field suits them.
    whitening: Any

    @abstractmethod
    def __init__(self, model: ImageModel, shape: Shape, region: Region, noise: Array) -> None: ...

    @abstractmethod
    def mean(self, values: Array) -> Array:
        """Krige `values`, an array (count, used pixels), into an array (count, *the box)."""

    @staticmethod
    @abstractmethod
    def regions(known: Any, wanted: Any) -> list[Region]:
        """Cut the work into regions that can be solved one at a time."""

    @staticmethod
    @abstractmethod
    def memory(region: Region, count: int) -> int:
        """Estimate the bytes that a region needs."""


def neighbourhood(wanted: Any) -> Any:
    """Return the wanted pixels, with those around them that are worth kriging from."""
    if (~wanted).sum() <= _ALWAYS_USED:
        return np.ones_like(wanted)
    distance = ndimage.distance_transform_edt(~wanted)
    nearest = np.partition(distance[~wanted], _ALWAYS_USED)[_ALWAYS_USED]
    return distance <= max(_LEAST_NEIGHBOURHOOD, nearest)
