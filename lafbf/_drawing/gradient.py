"""The gradient method: turning bands without their streaks.

From one pixel to the next, Algorithm 1 changes by

    sum of omega (change of B)  +  sum of (change of omega) B.

The first part is the tangent field's increment, and the second makes the streaks. We keep the
first, with omega taken halfway between the two pixels, and find the image that fits it best.
"""

import functools
from typing import Any

import numpy as np

from .._methods import band_choice, band_sum, turning_bands
from .._methods.band_motions import Motions, Noise
from .._model import maps
from .._model.by_angle import ByAngle
from .._model.cone import Cone
from .._model.field import varying
from .._runtime.checks import Array, Shape
from .._runtime.parallel import Threads, slices
from . import banded, by_bands, flow, hurst_map, integration
from .hurst_map import Hurst
from .job import Cost, Job, Method

_PRECISION: Any = np.float32  # of increments: their noise has no more, and the sum is twice as fast


def _draw(job: Job, noise: type[Noise], threads: Threads) -> Array:
    if job.periodic:
        return flow.draw(job, noise, threads)
    if not varying(job.field):  # the method would give Algorithm 1 back
        return by_bands.draw(job, noise, threads)
    hurst, cone = banded.parameters(job)
    some = functools.partial(draw, job.shape, hurst, cone, job.epsilon)
    return banded.in_batches(some, job, cone, noise, threads)


def _cost(job: Job) -> Cost:
    if job.periodic:
        return flow.cost(job)
    if not (names := varying(job.field)):
        return banded.cost_on_grid(job)
    return banded.cost_on_grid(job, sums=2, arrays=4 + 2 * len(names))


METHOD = Method("gradient", "gradient (ours)", banded.check, _cost, _draw, options=("periodic",))


def draw(
    shape: Shape, hurst: Hurst, cone: Cone, epsilon: float, noise: Noise, threads: Threads
) -> Array:
    """An array (draws, rows, columns)."""
    dy, dx = _increments(shape, hurst, cone, epsilon, noise, threads)
    return integration.integrate(dy, dx, cone, _smoothest(hurst, cone, epsilon), threads.size)


def _increments(
    shape: Shape, hurst: Hurst, cone: Cone, epsilon: float, noise: Noise, threads: Threads
) -> tuple[Array, Array]:
    """Along y (axis 0) and x, by the steps of Algorithm 1."""
    (rows, columns), draws, r = shape, len(noise.draws), max(shape) - 1

    # Lines 1 to 3, for the cones between the pixels.
    between = threads.map(lambda axis: _cone_between(cone, axis), (0, 1))
    bands = band_choice.choose(epsilon)
    bands = bands[bands.near(*between)]

    # Lines 4 to 11, on the motions' increments. A constant H is a single layer.
    dy = np.zeros((draws, rows - 1, columns), _PRECISION)
    dx = np.zeros((draws, rows, columns - 1), _PRECISION)
    for motions, omega, gain, part in hurst_map.layers(
        bands, hurst, cone, shape, r, noise, threads
    ):
        for axis, total in enumerate((dy, dx)):
            changes = _changes(motions, axis, threads)
            halfway = None if gain is None else _halfway(gain, axis)
            band_sum.add(total, changes, omega, between[axis], part.part(1 / 2), halfway)
    return dy, dx


def _smoothest(hurst: Hurst, cone: Cone, epsilon: float) -> Array:
    """H as a map. Where it depends on the direction, the largest over the cone's bands."""
    if isinstance(hurst, ByAngle):
        bands = band_choice.choose(epsilon)
        hurst = turning_bands.hurst_by_band(hurst, bands[bands.near(cone)], cone).max()
    return np.atleast_2d(hurst)


def _changes(motions: Motions, axis: int, threads: Threads) -> Motions:
    """The change of each B from a pixel to the next along `axis`, in the place of its value."""
    values, changes = motions.values, np.empty_like(motions.values, _PRECISION)
    steps, spans = (motions.bands.p, motions.bands.q)[axis].tolist(), motions.spans.tolist()

    def fill(some: slice) -> None:
        for step, (start, stop) in zip(steps[some], spans[some], strict=True):
            start, stop = start + max(0, -step), stop - max(0, step)
            later = values[:, start + step : stop + step]
            np.subtract(later, values[:, start:stop], out=changes[:, start:stop])

    threads.map(fill, slices(len(steps), 1 + len(steps) * 2**21 // values.size))
    return motions._replace(values=changes)


def _cone_between(cone: Cone, axis: int) -> Cone:
    """The cone between each pixel and the next along `axis`."""
    return Cone(cone.window, _halfway(cone.angle, axis, angles=True), _halfway(cone.width, axis))


def _halfway(values: Array, axis: int, angles: bool = False) -> Array:
    """A map from `maps.on_grid`, between each pixel and the next along `axis`."""
    if values.shape[axis] == 1:
        return values
    step = np.diff(values, axis=axis)
    return (values[:, :-1] if axis else values[:-1]) + (maps.wrap_up(step) if angles else step) / 2
