"""What the methods that sum bands share: their cost, their maps and their batches of draws."""

from collections.abc import Callable

import numpy as np

from .._methods import band_choice
from .._methods.band_motions import Noise
from .._model import maps, windows
from .._model.by_angle import ByAngle
from .._model.cone import Cone
from .._model.field import Field, varying
from .._runtime import checks, parallel
from .._runtime.checks import Array
from .._runtime.parallel import Threads
from .hurst_map import Hurst
from .job import Cost, Job

LIMIT = 1e12  # band values summed


def check(job: Job) -> None:
    if isinstance(job.field.hurst, ByAngle) and "orientation" in varying(job.field):
        raise ValueError(
            f"a ByAngle hurst with an orientation map is not supported with method={job.method!r}: "
            "use a constant orientation, or method='cholesky'"
        )


def cost(
    field: Field,
    epsilon: float,
    draws: int,
    points: float,
    span: float,
    *,
    sums: int = 1,
    arrays: float = 0,
    drawn: float = 1,
) -> Cost:
    """Of `sums` sums of bands at `points`, which lie within `span` steps of the lattice.

    `arrays` counts those that the caller holds beside the draws and the maps. `drawn` is the share
    of the bands that an orientation map needs, if that is known.
    """
    names = varying(field)
    # The number of bands and their total cost, roughly, without choosing them.
    number, length = 4 / epsilon, 10 / epsilon**1.5
    window = windows.resolve(field.window)
    reach = np.pi if "half_width" in names else window.reach(field.half_width)
    seen = min(drawn, 2 * (reach + epsilon) / np.pi)  # the share of the bands that a point sees
    # The longest band has about 1 / epsilon samples for each step of the span, and needs scratch.
    samples = (length * (drawn if "orientation" in names else seen) + 20 / epsilon) * span

    layers, arrays = (12, arrays + 5) if "hurst" in names else (1, arrays)
    memory = 8 * ((draws + len(names) + arrays) * points + sums * samples)
    work = layers * draws * (sums * points * seen * number + 30 * samples)
    return Cost(memory, ("lower shape", "lower count", "raise epsilon"), work, LIMIT)


def cost_on_grid(job: Job, sums: int = 1, arrays: float = 0) -> Cost:
    pixels, span = job.shape[0] * job.shape[1], max(job.shape)
    return cost(job.field, job.epsilon, job.count, pixels, span, sums=sums, arrays=arrays)


def parameters(job: Job) -> tuple[Hurst, Cone]:
    """H and the cone at each pixel."""
    cone, hurst = Cone.of(job.field, job.shape), job.field.hurst
    if not isinstance(hurst, ByAngle):
        hurst = maps.on_grid("hurst", hurst, job.shape)
        hurst = hurst.item() if hurst.size == 1 else hurst
    warn_of_few_bands(job.field, cone, job.epsilon)
    return hurst, cone


def warn_of_few_bands(field: Field, cone: Cone, epsilon: float) -> None:
    if isinstance(field.window, str) and cone.width.min() < epsilon:
        remedy = "lower epsilon" if epsilon > 1e-3 else "they can be no closer"
        checks.warn(
            f"half_width={cone.width.min():g} is below epsilon={epsilon:g}, so the cone holds "
            f"only a few bands: {remedy}"
        )


def in_batches(
    draw: Callable[[Noise, Threads], Array],
    job: Job,
    cone: Cone,
    noise: type[Noise],
    threads: Threads,
) -> Array:
    """All of the job's draws, as many at a time as fit."""

    def some(draws: range, threads: Threads) -> Array:
        return draw(noise(job.seed, draws), threads.part(len(draws) / job.count))

    bands = band_choice.choose(job.epsilon)
    samples = max(bands[bands.near(cone)].cost * max(job.shape), 32 * job.shape[0] * job.shape[1])
    return parallel.in_batches(some, (job.count, *job.shape), samples, threads)
