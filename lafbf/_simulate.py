"""`simulate`: check the request, then hand it to a method."""

import os
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import Any

from . import _checks
from ._checks import Array
from ._job import Job
from ._methods import band_choice, cholesky, turning_bands
from ._model.field import Field, checked_field

_METHODS = {"turning_bands": turning_bands, "gradient": turning_bands, "cholesky": cholesky}


def simulate(
    field: Field,
    shape: int | tuple[int, int],
    *,
    method: str = "turning_bands",
    rng: Any = None,
    count: int | None = None,
    epsilon: float = 0.01,
    levels: int | None = None,
    workers: int | None = None,
    progress: bool = False,
) -> Array:
    """Draw a texture: image[j, i] = X(i / r, j / r), with r = max(rows, columns) - 1.

    shape     n or (rows, columns), from 2.
    method    "turning_bands": the paper's fast method, a draw of its equation (6). If the
                  orientation varies, that model has streaks, strong from H = 0.5.
              "gradient": no streaks, at about twice the cost. Choose it when the orientation
                  varies and the texture must follow it. It is our addition and not a draw of (6),
                  though for constant parameters it returns the turning-band texture.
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

    >>> image = simulate(Field(hurst=0.2, orientation="sin(2*x - 1)"), (48, 64), rng=0)
    >>> image.shape, float(image[0, 0])
    ((48, 64), 0.0)
    """
    job = prepare(field, shape, method, rng, count, epsilon, levels, workers, progress)
    images = run(job)
    return images[0] if count is None else images


def prepare(
    field: Field,
    shape: Any,
    method: str = "turning_bands",
    rng: Any = None,
    count: int | None = None,
    epsilon: float = 0.01,
    levels: int | None = None,
    workers: int | None = None,
    progress: bool = False,
) -> Job:
    """The checked request. Nothing large is allocated and no map is evaluated."""
    job = Job(
        field=checked_field(field),
        shape=_checks.shape(shape),
        method=_checks.choice("method", method, _METHODS),
        count=1 if count is None else _checks.integer("count", count, 1),
        epsilon=band_choice.checked_epsilon(epsilon),
        levels=None if levels is None else _checks.integer("levels", levels, 2),
        workers=min(8, _cores()) if workers is None else _checks.integer("workers", workers, 1),
        progress=bool(progress),
        seed=_checks.seed(rng),
    )
    _METHODS[method].check(job)
    return job


def run(job: Job) -> Array:
    """The draws, an array (count, rows, columns)."""
    pool = ThreadPoolExecutor(job.workers)
    try:
        return _METHODS[job.method].draw(replace(job, pool=pool if job.workers > 1 else None))
    finally:
        pool.shutdown(cancel_futures=True)


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
