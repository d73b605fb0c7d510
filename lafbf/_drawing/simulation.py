"""`simulate`: check the request, then hand it to a method."""

import contextlib
import inspect
from collections.abc import Callable
from typing import Any

from .._methods import band_choice
from .._methods.band_motions import Noise
from .._model.field import Field, checked_field
from .._runtime import blas, checks, parallel
from .._runtime.checks import Array
from . import by_bands, by_cholesky, flow, gradient
from .job import Job

METHODS = {m.name: m for m in (by_bands.METHOD, flow.METHOD, gradient.METHOD, by_cholesky.METHOD)}


def simulate(
    field: Field,
    shape: int | tuple[int, int],
    *,
    method: str = by_bands.DEFAULT,
    rng: Any = None,
    count: int | None = None,
    epsilon: float = 0.01,
    levels: int | None = None,
    workers: int | None = None,
    progress: bool = False,
    periodic: bool = False,
) -> Array:
    """Draw a texture: image[j, i] = X(i / r, j / r), with r = max(rows, columns) - 1.

    shape     n or (rows, columns), from 2.
    method    "turning_bands": the paper's fast method, a draw of its equation (6). If the
                  orientation varies, that model has streaks, which grow with H. Unless you
                  name this method, a warning says when they will swamp the texture.
              "flow": waves that bend with the map. Choose it when the texture must follow its
                  maps. It is our addition and not a draw of (6), though for constant parameters
                  it returns the turning-band texture.
              "gradient": ours too. It follows a map less closely, but on a gentle one it keeps
                  more of the longest waves, and it draws cones of any width as fast.
              "cholesky": the paper's slow method. Exact for constant parameters; otherwise each
                  pixel comes from its own tangent field, which is not a draw of (6) either.
    rng       Whatever `numpy.random.default_rng` takes. With one seed, a small change of the
              field changes the texture a little.
    count     Stack this many draws. Draw m is the same whatever `count` is.
    epsilon   The largest angle between two bands, from 0.001 to pi/2.
    levels    For Cholesky with an orientation map: factorise only this many orientations and
              interpolate. None factorises every one, exactly.
    workers   Threads; by default one for each core, up to 8. It does not change the result.
    progress  Show a bar with the time left.
    periodic  With method="flow": a tile that repeats without a seam, as by `numpy.tile`. It lacks
              the waves longer than itself, and its maps should repeat too. "gradient" gives the
              same tile.

    >>> image = simulate(Field(hurst=0.2, orientation="sin(2*x - 1)"), (48, 64), rng=0)
    >>> image.shape, float(image[0, 0])
    ((48, 64), 0.0)
    """
    job = _checked(field, shape, method, rng, count, epsilon, levels, workers, progress, periodic)
    images = run(job)
    return images[0] if count is None else images


def prepare(field: Field, shape: Any, **options: Any) -> Job:
    """The job that `simulate` would run. Nothing large is allocated and no map is evaluated."""
    call = inspect.signature(simulate).bind(field, shape, **options)
    call.apply_defaults()
    return _checked(**call.arguments)


def run(job: Job, noise: type[Noise] = Noise, stop: Callable[[], bool] = lambda: False) -> Array:
    """The draws, an array (count, rows, columns).

    `noise` makes the bands' randomness, and `stop` may cancel the job.
    """
    method = METHODS[job.method]
    title = method.label if job.progress else None
    start = blas.limit_this_thread if method.dense else None
    with (
        blas.one_thread() if method.dense else contextlib.nullcontext(),
        parallel.start(job.workers, title, stop, start) as threads,
    ):
        return method.draw(job, noise, threads)


def _checked(
    field: Any,
    shape: Any,
    method: Any,
    rng: Any,
    count: Any,
    epsilon: Any,
    levels: Any,
    workers: Any,
    progress: Any,
    periodic: Any,
) -> Job:
    job = Job(
        field=checked_field(field),
        shape=checks.shape(shape),
        method=checks.choice("method", method, METHODS),
        count=1 if count is None else checks.integer("count", count, 1),
        epsilon=band_choice.checked_epsilon(epsilon),
        levels=None if levels is None else checks.integer("levels", levels, 2),
        workers=parallel.checked_size(workers),
        progress=bool(progress),
        periodic=checks.flag("periodic", periodic),
        seed=checks.seed(rng),
    )
    _check_options(job)
    checks.affordable(*METHODS[job.method].cost(job))
    METHODS[job.method].check(job)
    return job


def _check_options(job: Job) -> None:
    for option in sorted({option for method in METHODS.values() for option in method.options}):
        takers = [method.name for method in METHODS.values() if option in method.options]
        if getattr(job, option) and job.method not in takers:
            raise ValueError(
                f"{option} is not supported by this method: it needs "
                f"method={' or '.join(map(repr, takers))}, got {job.method!r}"
            )
