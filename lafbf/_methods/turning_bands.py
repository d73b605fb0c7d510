"""Turning bands, Algorithm 1 of the paper, and the gradient method, which uses the same bands.

Turning bands sum weight * path at each pixel. The gradient method sums weight * (increment of
the path) between neighbouring pixels instead, and then integrates.
"""

import warnings

import numpy as np

from .. import _checks
from .._additions import integration
from .._additions.cubic import Stencil
from .._checks import Array
from .._job import Job
from .._model import by_angle, law, maps, windows
from .._model.by_angle import ByAngle
from .._model.cone import Cone
from .._model.field import varying
from . import band_choice, band_motions, band_sum

WORK_LIMIT = 1e12  # band values summed

_SAMPLES = 2**22  # of paths held at once, when there are many small draws


def check(job: Job) -> None:
    """Refuse what can be refused without evaluating a map."""
    field, names, gradient = job.field, varying(job.field), _integrates(job)
    if isinstance(field.hurst, ByAngle) and "orientation" in names:
        raise ValueError(
            f"a ByAngle hurst with an orientation map is not supported with method={job.method!r}: "
            "use a constant orientation, or method='cholesky'"
        )
    if job.levels is not None:
        raise ValueError(f"levels is not supported with method={job.method!r}: use 'cholesky'")

    number, cost = band_choice.rough_size(job.epsilon)
    reach = (
        np.pi if "half_width" in names else windows.resolve(field.window).reach(field.half_width)
    )
    seen = min(1, 2 * (reach + job.epsilon) / np.pi)  # the share of the bands that a pixel sees
    # The longest band has about 1 / epsilon samples for each pixel of a side, and needs scratch.
    samples = (cost * (1 if "orientation" in names else seen) + 20 / job.epsilon) * max(job.shape)
    pixels, sums = job.shape[0] * job.shape[1], 1 + gradient
    arrays = job.count + len(names) + 5 * ("hurst" in names) + gradient * (4 + 2 * len(names))
    work = job.count * (sums * pixels * seen * number + 30 * samples)
    _checks.affordable(
        8 * (arrays * pixels + sums * samples),
        "lower shape or count, or raise epsilon",
        work * (12 if "hurst" in names else 1),
        WORK_LIMIT,
    )


def draw(job: Job) -> Array:
    field, bands, gradient = job.field, band_choice.choose(job.epsilon), _integrates(job)
    rows, columns = job.shape
    cone = Cone.of(field, job.shape)
    if isinstance(field.window, str) and cone.width.min() < job.epsilon:
        warnings.warn(
            f"half_width={cone.width.min():g} is below epsilon={job.epsilon:g}, so the cone holds "
            "only a few bands: lower epsilon",
            stacklevel=4,
        )
    cones = [cone.halfway(axis) for axis in (0, 1)] if gradient else [cone]
    low, high = min(c.angle.min() for c in cones), max(c.angle.max() for c in cones)
    needed = bands.near(low, high, cone.reach())
    hurst = _HurstLevels(job, bands.angle[needed])

    samples = int((np.abs(bands.p) + bands.q)[needed].sum()) * max(job.shape)
    step = max(1, _SAMPLES // max(samples, 32 * rows * columns))
    chunks = [range(job.count)[m : m + step] for m in range(0, job.count, step)]
    # Unlike zeros, full touches its memory in order, which makes the sums that follow faster.
    result = np.full((job.count, rows, columns), 0.0)
    with job.bar("Bands", len(chunks) * len(hurst.levels) * len(cones)) as report:

        def accumulate(draws: range, level: int, sums: list[Array]) -> None:
            paths = band_motions.draw(job, bands, needed, hurst.levels[level], draws)
            gain = hurst.gain(level)
            if not gradient:
                return band_sum.add(job, sums[0], bands, paths, cone, gain, report)
            for axis in (0, 1):
                steps = [path.increments(axis) for path in paths]
                between = None if gain is None else maps.halfway(gain, axis)
                band_sum.add(job, sums[axis], bands, steps, cones[axis], between, report)

        for draws in chunks:
            out = result[draws.start : draws.stop]
            sums = [np.zeros(out[:, 1:].shape), np.zeros(out[..., 1:].shape)] if gradient else [out]
            for level in range(len(hurst.levels)):
                accumulate(draws, level, sums)
            if gradient:
                out[:] = integration.integrate(sums[0], sums[1], cone, hurst.map, job.workers)
    return result


def _integrates(job: Job) -> bool:
    """With constant parameters, integrating the increments would only give the sum back."""
    return job.method == "gradient" and bool(varying(job.field))


class _HurstLevels:
    """The Hurst indices to draw the bands at. A map has several levels, all from one noise."""

    # In arcsin(sqrt(H)): a path goes like sqrt(H) near 0 and sqrt(1 - H) near 1.
    _SPACING = 0.06

    def __init__(self, job: Job, angles: Array) -> None:
        field, self._r = job.field, max(job.shape) - 1
        if isinstance(field.hurst, ByAngle):
            self.levels = by_angle.values("hurst", field.hurst, angles - field.orientation)[None]
            self.map = self.levels.max(keepdims=True)
            return
        self.map = hurst = maps.on_grid("hurst", field.hurst, job.shape)
        values, position = hurst[0, :1], np.arcsin(np.sqrt(hurst))
        low, high = position.min(), position.max()
        if low < high:
            number = max(4, 2 + int((high - low) / self._SPACING))
            values = np.sin(np.linspace(low, high, number)) ** 2
            self._stencil = Stencil((position - low) / (high - low) * (number - 1), number)
            self._size = self._step_size(hurst)
        self.levels = np.broadcast_to(values[:, None], (len(values), len(angles)))

    def gain(self, level: int) -> Array | None:
        """The weight of a level at each pixel, if there are several."""
        if len(self.levels) == 1:
            return None
        # Interpolate textures of equal roughness in amplitude, then give each pixel its own.
        return self._stencil.share(level) * self._size / self._step_size(self.levels[level, 0])

    def _step_size(self, hurst: Array) -> Array:
        return np.sqrt(law.gamma(hurst)) * float(self._r) ** -hurst
