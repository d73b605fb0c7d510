"""A checked request for textures, and what a method must offer to serve it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from .._methods.band_motions import Noise
from .._model.field import Field
from .._runtime.checks import Array, Shape
from .._runtime.parallel import Threads


class Unnamed(str):
    """A default method, as told apart from the same word in a call."""


@dataclass(frozen=True)
class Job:
    """The arguments of `simulate`."""

    field: Field
    shape: Shape
    method: str
    seed: tuple[int, ...]
    count: int
    epsilon: float
    levels: int | None
    workers: int
    progress: bool
    periodic: bool


class Cost(NamedTuple):
    """An estimate, as the arguments of `checks.affordable`."""

    memory: float  # bytes
    remedies: tuple[str, ...]
    work: float
    work_limit: float


class Method(NamedTuple):
    """A way to draw. `check` and `cost` evaluate no map, and allocate nothing large."""

    name: str
    label: str  # for people
    check: Callable[[Job], None]  # refuses a field that the method cannot draw
    cost: Callable[[Job], Cost]
    draw: Callable[[Job, type[Noise], Threads], Array]  # gives an array (count, rows, columns)
    options: tuple[str, ...] = ()  # the arguments of `simulate` that not every method takes
    dense: bool = False  # it runs on BLAS, which must keep to one thread beneath ours
