"""`simulate`: check the request, then hand it to a method."""

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np

from . import _blas, _checks, _job, _team
from ._additions import cholesky_levels, gradient, hurst_map, streaks, tiles
from ._checks import Array
from ._job import Job
from ._methods import band_choice, cholesky, turning_bands
from ._methods.band_motions import Noise
from ._model import maps
from ._model.by_angle import ByAngle
from ._model.cone import Cone
from ._model.field import Field, checked_field, varying
from ._team import Team

METHODS = ("turning_bands", "gradient", "cholesky")


class _Unnamed(str):
    """The default method, as told apart from the same word in a call."""


_DEFAULT_METHOD = _Unnamed("turning_bands")


def simulate(
    field: Field,
    shape: int | tuple[int, int],
    *,
    method: str = _DEFAULT_METHOD,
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
                  orientation varies, that model has streaks, strong from H = 0.5. Unless you
                  name this method, a warning says when they will swamp the texture.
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
    periodic  With method="gradient": a tile that repeats without a seam, as by `numpy.tile`. It
              lacks the waves longer than itself, and its maps should repeat too.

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
    if job.method != "cholesky":
        with _team.assemble(job.workers, "Bands" if job.progress else None, stop) as team:
            return _by_bands(job, noise, team)
    title = "Cholesky" if job.progress else None
    with (
        _blas.one_thread(),
        _team.assemble(job.workers, title, stop, _blas.limit_this_thread) as team,
    ):
        return _by_cholesky(job, team)


def cholesky_plan(job: Job) -> cholesky.Plan:
    if job.levels is None:
        return cholesky.exact_plan(job.field, job.shape)
    return cholesky_levels.plan(job.field, job.shape, job.levels)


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
    return Job(
        field=checked_field(field),
        shape=_checks.shape(shape),
        method=_checks.choice("method", method, METHODS),
        count=1 if count is None else _checks.integer("count", count, 1),
        epsilon=band_choice.checked_epsilon(epsilon),
        levels=None if levels is None else _checks.integer("levels", levels, 2),
        workers=_team.checked_size(workers),
        progress=bool(progress),
        periodic=_checks.flag("periodic", periodic),
        seed=_checks.seed(rng),
    )


def _by_cholesky(job: Job, team: Team) -> Array:
    plan = cholesky_plan(job)
    factors = len(plan.orientations)
    advice = f"{factors} orientations need a factor each; lower shape, or set or lower levels"
    _checks.affordable(0, advice, _job.cholesky_work(job, plan.heights), _job.CHOLESKY_LIMIT)
    room = team.size * _job.cholesky_memory(job) <= _checks.MEMORY_LIMIT / 2
    noise = cholesky.white_noise(job.seed, job.shape, job.count)
    return cholesky.draw(job.field, job.shape, plan, noise, team, room and factors >= 2 * team.size)


def _by_bands(job: Job, noise: type[Noise], team: Team) -> Array:
    cone, hurst = Cone.of(job.field, job.shape), _hurst_on_grid(job)
    _job.warn_of_few_bands(job.field, cone, job.epsilon)
    if isinstance(job.method, _Unnamed) and streaks.swamp(job.shape, hurst, cone):
        _checks.warn(
            "by turning bands, the default, streaks will swamp the texture of this map: pass "
            'method="gradient" to follow the map, or method="turning_bands" for the paper\'s model'
        )

    method: Callable[..., Array] = turning_bands.draw
    if job.periodic:
        tiles.warn_of_seams(hurst, cone)
        method = tiles.draw
    elif job.method == "gradient" and varying(job.field):  # otherwise it gives Algorithm 1 back
        method = gradient.draw
    elif isinstance(hurst, np.ndarray):
        method = hurst_map.draw

    def draw(draws: range, team: Team) -> Array:
        part = team.part(len(draws) / job.count)
        return method(job.shape, hurst, cone, job.epsilon, noise(job.seed, draws), part)

    bands = band_choice.choose(job.epsilon)
    samples = max(bands[bands.near(cone)].cost * max(job.shape), 32 * job.shape[0] * job.shape[1])
    return _team.in_batches(draw, (job.count, *job.shape), samples, team)


def _hurst_on_grid(job: Job) -> hurst_map.Hurst:
    if isinstance(job.field.hurst, ByAngle):
        return job.field.hurst
    hurst = maps.on_grid("hurst", job.field.hurst, job.shape)
    return hurst.item() if hurst.size == 1 else hurst
