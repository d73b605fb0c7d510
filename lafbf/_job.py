"""A checked request for textures: what is supported, and what it will cost."""

from dataclasses import dataclass

import numpy as np

from . import _checks
from ._additions import tiles
from ._checks import Index, Shape
from ._model import law, windows
from ._model.by_angle import ByAngle
from ._model.cone import Cone
from ._model.field import Field, varying

BANDS_LIMIT = 1e12  # band values summed
CHOLESKY_LIMIT = 2e14  # flops; the exact Figure 4 takes 1e14

_STEP_COST = 5e6  # the flops that take as long as Python's share of one step of Schur's recursion


@dataclass(frozen=True)
class Job:
    """The arguments of `simulate`. Making one refuses what can be, without evaluating a map."""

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

    def __post_init__(self) -> None:
        if self.periodic and self.method != "gradient":
            raise ValueError(f"periodic=True needs method='gradient', got {str(self.method)!r}")
        if self.method == "cholesky":
            _check_cholesky(self)
        else:
            _check_bands(self)


def cholesky_memory(job: Job) -> int:
    """Bytes to apply one factor."""
    return 8 * job.shape[0] * job.shape[1] * (2 * min(job.shape) + 5 * job.count + 16)


def cholesky_work(job: Job, heights: Index) -> float:
    """Flops to apply a factor of each of these heights."""
    field, columns, rows = job.field, min(job.shape), heights.astype(float)
    # One value of the variogram, in the flops that would take as long.
    if law.has_closed_form(field):
        lag = 4e3 + 1e3 / field.half_width
    else:
        lag = 4e3 * law.quadrature_nodes(field)
    products = rows**2 * columns**2 * (columns + 2 * job.count)
    return float((products + rows * (2 * columns * lag + _STEP_COST)).sum())


def warn_of_few_bands(field: Field, cone: Cone, epsilon: float) -> None:
    if isinstance(field.window, str) and cone.width.min() < epsilon:
        _checks.warn(
            f"half_width={cone.width.min():g} is below epsilon={epsilon:g}, so the cone holds "
            "only a few bands: lower epsilon"
        )


def _check_cholesky(job: Job) -> None:
    if others := [name for name in varying(job.field) if name != "orientation"]:
        raise ValueError(
            f"a {others[0]} map is not supported with method='cholesky': "
            "use method='turning_bands' or 'gradient'"
        )
    advice = "lower shape or count, or use method='gradient'"
    _checks.affordable(cholesky_memory(job), advice)
    _checks.affordable(0, advice, cholesky_work(job, np.array([max(job.shape)])), CHOLESKY_LIMIT)


def _check_bands(job: Job) -> None:
    field, names = job.field, varying(job.field)
    if isinstance(field.hurst, ByAngle) and "orientation" in names:
        raise ValueError(
            f"a ByAngle hurst with an orientation map is not supported with method={job.method!r}: "
            "use a constant orientation, or method='cholesky'"
        )
    if job.levels is not None:
        raise ValueError(f"levels is not supported with method={job.method!r}: use 'cholesky'")

    # The number of bands and their total cost, roughly, without choosing them.
    number, cost = 4 / job.epsilon, 10 / job.epsilon**1.5
    reach = (
        np.pi if "half_width" in names else windows.resolve(field.window).reach(field.half_width)
    )
    seen = min(1, 2 * (reach + job.epsilon) / np.pi)  # the share of the bands that a pixel sees
    # The longest band has about 1 / epsilon samples for each pixel of a side, and needs scratch.
    samples = (cost * (1 if "orientation" in names else seen) + 20 / job.epsilon) * max(job.shape)

    pixels, sums, arrays, levels = float(job.shape[0] * job.shape[1]), 1, job.count + len(names), 1
    if job.periodic:
        pixels, samples = pixels * tiles.LARGER**2, samples * tiles.LARGER
    if job.method == "gradient" and (names or job.periodic):
        sums, arrays = 2, arrays + 4 + 2 * len(names)
    if "hurst" in names:
        levels, arrays = 12, arrays + 5
    work = levels * job.count * (sums * pixels * seen * number + 30 * samples)
    memory = 8 * (arrays * pixels + sums * samples)
    _checks.affordable(memory, "lower shape or count, or raise epsilon", work, BANDS_LIMIT)
