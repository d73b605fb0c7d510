"""The paper's fast method, as `simulate` offers it."""

import functools
from collections.abc import Callable

import numpy as np

from .._methods import turning_bands
from .._methods.band_motions import Noise
from .._runtime.checks import Array
from .._runtime.parallel import Threads
from . import banded, hurst_map, streaks
from .job import Job, Method, Unnamed

DEFAULT = Unnamed("turning_bands")


def draw(job: Job, noise: type[Noise], threads: Threads) -> Array:
    """Algorithm 1, or its repetition over the layers of a Hurst map."""
    hurst, cone = banded.parameters(job)
    if isinstance(job.method, Unnamed):
        streaks.warn(job.field, job.shape)
    method: Callable[..., Array] = (
        hurst_map.draw if isinstance(hurst, np.ndarray) else turning_bands.draw
    )
    some = functools.partial(method, job.shape, hurst, cone, job.epsilon)
    return banded.in_batches(some, job, cone, noise, threads)


METHOD = Method("turning_bands", "turning bands", banded.check, banded.cost_on_grid, draw)
