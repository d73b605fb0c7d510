"""A checked request for textures, and the steps that the methods share."""

from collections.abc import Callable
from dataclasses import dataclass

from .._core.bands import choose_bands
from .._core.fbm import Noise
from .._core.field import Cone, Field, Hurst, has_half_width
from .._utils import checks, parallel
from .._utils.cache import Cache
from .._utils.checks import Array, Shape
from .._utils.maps import Map

ARRAYS_PER_REALISATION = 32  # the most temporary images that any method holds for one realisation


@dataclass(frozen=True)
class Job:
    """The arguments of `simulate`, after they have been checked."""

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
    contrast: Map | None
    cache: Cache | None = None  # It keeps the noise and the paths from one job to the next.
    first: int = 0  # the number of the first realisation, if a long run is made in parts
    warns_of_length: bool = True  # if it is too long for the flow method


def parameters_on_grid(job: Job) -> tuple[Hurst, Cone]:
    """Evaluate H and the cone at each pixel."""
    cone = Cone.of(job.field, job.shape)
    hurst = Hurst.of(job.field, job.shape)
    warn_of_few_bands(job.field, cone, job.epsilon)
    return hurst, cone


def epsilon_for(half_width: float) -> float:
    """Return a spacing of the bands that keeps the variogram along the stripes of a narrow cone."""
    return min(max(float(half_width) / 10, 0.001), 0.01)


def warn_of_few_bands(field: Field, cone: Cone, epsilon: float) -> None:
    if has_half_width(field) and cone.width.min() < epsilon:
        remedy = "lower epsilon" if epsilon > 1e-3 else "raise half_width"
        checks.warn(
            f"half_width={cone.width.min():g} is below epsilon={epsilon:g}, so the cone holds "
            f"only a few bands: {remedy}",
            checks.TextureWarning,
        )


def all_realisations(simulate_some: Callable[[Noise], Array], job: Job, cone: Cone) -> Array:
    """Return the array (count, rows, columns) of a job, simulating as many at a time as fit."""

    def simulate_batch(realisations: range) -> Array:
        numbers = range(job.first + realisations.start, job.first + realisations.stop)
        return simulate_some(Noise(job.seed, numbers, job.cache, job.cache))

    rows, columns = job.shape
    path_steps = choose_bands(job.epsilon, cone).cost * max(job.shape)
    size = max(path_steps, ARRAYS_PER_REALISATION * rows * columns)
    return parallel.in_batches(simulate_batch, (job.count, rows, columns), size)
