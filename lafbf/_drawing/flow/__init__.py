"""The flow method: a texture whose waves bend with the map. It is our addition.

    X = coarse + fine

`coarse` filters white noise by an operator that is, near each point, the tangent field's filter.
But the pixels of a fractional field also hold aliased waves, which no filter on the grid can
orient. So `fine` draws the shortest waves by Algorithm 1: they are too short to streak.
"""

import functools
from collections.abc import Callable

import numpy as np

from ..._methods import turning_bands
from ..._methods.band_motions import Noise
from ..._model import windows
from ..._model.field import varying
from ..._runtime import checks
from ..._runtime.checks import Array
from ..._runtime.parallel import Threads
from .. import banded, tiles
from ..job import Cost, Job, Method
from . import coarse, fine, series

LIMIT = 5e10  # applications of T to a pixel

_REMEDIES = "lower shape", "lower count", "widen the cone", "use method='gradient'"
_SIDE_BY_SIDE = 2**21  # pixels, up to which each part keeps a thread of its own busier


def draw(job: Job, noise: type[Noise], threads: Threads) -> Array:
    hurst, cone = banded.parameters(job)
    if job.periodic:
        tiles.warn_of_seams(hurst, cone)
    elif not isinstance(hurst, np.ndarray) and cone.angle.size == cone.width.size == 1:
        # There is nothing to bend, and Algorithm 1 has the longest waves too.
        straight = functools.partial(turning_bands.draw, job.shape, hurst, cone, job.epsilon)
        return banded.in_batches(straight, job, cone, noise, threads)
    if job.method == METHOD.name:
        _check_width(job, cone.width.min())  # a map's is known only now
    long_waves = coarse.Coarse(job.shape, hurst, cone, job.periodic)

    def some(noise: Noise, threads: Threads) -> Array:
        pixels = len(noise.draws) * job.shape[0] * job.shape[1]
        outer, inner = threads.part(1 / 2).divide(
            side_by_side=pixels * threads.size <= 2 * _SIDE_BY_SIDE
        )
        parts: list[Callable[[], Array]] = [
            lambda: long_waves.draw(noise, inner),
            lambda: fine.draw(job.shape, hurst, cone, job.epsilon, job.periodic, noise, inner),
        ]
        long, image = outer.map(lambda part: part(), parts)
        image += long
        image -= image[:, :1, :1].copy()
        return image

    return banded.in_batches(some, job, cone, noise, threads)


def cost(job: Job) -> Cost:
    """The memory of both parts, and the work of the bands. `_check_width` bounds the series'."""
    if not job.periodic and not varying(job.field):
        return banded.cost_on_grid(job)
    return banded.cost_on_grid(job, arrays=6 + 3 * ("half_width" in varying(job.field)))


def _check(job: Job) -> None:
    banded.check(job)
    if isinstance(job.field.half_width, float):
        _check_width(job, job.field.half_width)


def _check_width(job: Job, width: float) -> None:
    """The narrower the cone, the more terms q has. A constant cone needs none."""
    if not {"orientation", "half_width"} & set(varying(job.field)):
        return
    if isinstance(job.field.window, str) and width < series.NARROWEST:
        raise checks.PastLimit(
            f"half_width={width:g} is past the flow method's limit of {series.NARROWEST:g}, "
            "where it needs over a thousand terms",
            *_REMEDIES[2:],
        )
    torus, window = coarse.torus_around(job.shape, job.periodic), windows.resolve(job.field.window)
    terms = len(series.coefficients(window, width, coarse.narrowest_on(torus)))
    checks.affordable(0, _REMEDIES, 2.0 * terms * job.count * torus[0] * torus[1], LIMIT)


METHOD = Method("flow", "flow (ours)", _check, cost, draw, options=("periodic",))
