"""The paper's slow method, as `simulate` offers it."""

import numpy as np

from .._methods import cholesky
from .._methods.band_motions import Noise
from .._model import law
from .._model.field import varying
from .._runtime import checks
from .._runtime.checks import Array, Index
from .._runtime.parallel import Threads
from . import cholesky_levels
from .job import Cost, Job, Method

LIMIT = 2e14  # flops; the exact Figure 4 takes 1e14

_STEP_COST = 5e6  # the flops that take as long as Python's share of one step of Schur's recursion


def draw(job: Job, _: type[Noise], threads: Threads) -> Array:
    """The work for all the factors is known only here, from the map."""
    chosen = plan(job)
    factors = len(chosen.orientations)
    remedies = (
        "lower shape",
        f"set or lower levels, since {factors} orientations need a factor each",
    )
    checks.affordable(0, remedies, work(job, chosen.heights), LIMIT)
    room = threads.size * _cost(job).memory <= checks.MEMORY_LIMIT / 2
    side_by_side = room and factors >= 2 * threads.size
    noise = cholesky.white_noise(job.seed, job.shape, job.count)
    return cholesky.draw(job.field, job.shape, chosen, noise, threads, side_by_side)


def plan(job: Job) -> cholesky.Plan:
    if job.levels is None:
        return cholesky.exact_plan(job.field, job.shape)
    return cholesky_levels.plan(job.field, job.shape, job.levels)


def work(job: Job, heights: Index) -> float:
    """Flops to apply a factor of each of these heights."""
    field, columns, rows = job.field, min(job.shape), heights.astype(float)
    # One value of the variogram, in the flops that would take as long.
    if law.has_closed_form(field):
        lag = 4e3 + 1e3 / field.half_width
    else:
        lag = 4e3 * law.quadrature_nodes(field)
    products = rows**2 * columns**2 * (columns + 2 * job.count)
    return float((products + rows * (2 * columns * lag + _STEP_COST)).sum())


def _check(job: Job) -> None:
    if others := [name for name in varying(job.field) if name != "orientation"]:
        raise ValueError(
            f"a {others[0]} map is not supported with method='cholesky': "
            "use method='flow', 'gradient' or 'turning_bands'"
        )


def _cost(job: Job) -> Cost:
    """Of one factor."""
    memory = 8 * job.shape[0] * job.shape[1] * (2 * min(job.shape) + 5 * job.count + 16)
    remedies = "lower shape", "lower count", "use method='flow'"
    return Cost(memory, remedies, work(job, np.array([max(job.shape)])), LIMIT)


METHOD = Method("cholesky", "Cholesky", _check, _cost, draw, options=("levels",), dense=True)
