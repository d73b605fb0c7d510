"""`simulate`: check the request, and hand it to one of the methods in the table."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from typing import Any, NamedTuple

from .._core.bands import checked_epsilon, choose_bands
from .._core.cholesky import cholesky, tall_noise
from .._core.fbm import Noise
from .._core.field import Field, checked_field, varying
from .._core.turning_bands import turning_bands
from .._utils import checks, maps, parallel
from .._utils.checks import Array
from . import advice, limits
from .flow.method import flow, flow_tile
from .gradient import gradient
from .job import Job, all_realisations, parameters_on_grid
from .layers import choose_factors, sum_layers


class _DefaultMethod(str):
    """The name of a method that the caller did not choose. Only then do we warn of streaks."""


_DEFAULT = _DefaultMethod("turning_bands")


def simulate(
    field: Field,
    shape: int | tuple[int, int],
    *,
    method: str = _DEFAULT,
    rng: Any = None,
    count: int | None = None,
    epsilon: float = 0.01,
    levels: int | None = None,
    workers: int | None = None,
    progress: bool = False,
    periodic: bool = False,
    contrast: Any = None,
) -> Array:
    """Simulate a texture: one or more realisations of a field on a grid.

    Parameters
    ----------
    field : Field
        The parameters of the texture.
    shape : int or (int, int)
        The side of a square, or (rows, columns). Each is at least 2.
    method : {"turning_bands", "flow", "gradient", "cholesky"}
        The simulation method.

        - ``"turning_bands"`` is the paper's fast method, and simulates its equation (6). Where the
          orientation varies, that model has streaks, which grow with H, and which a short
          `correlation_length` in the field weakens. Unless you name this method, a warning says
          when they will dominate the texture.
        - ``"flow"`` is our addition, and the one to choose when the texture must follow its maps.
          It does not simulate equation (6), although for constant parameters it returns the
          turning-band texture. With a map or in a tile it lacks the lowest frequencies, so a
          `correlation_length` should be under about 0.1 for a narrow cone, and 0.3 for a wide one.
          A warning says when its variance or its variogram would be over 30% off.
        - ``"gradient"`` is also ours. It follows a map less closely, and is too rough along the
          stripes. But on a gentle map it keeps more of the lowest frequencies across them, and
          except in a tile a narrow cone does not slow it down. It refuses a correlation length
          together with a map.
        - ``"cholesky"`` is the paper's slow method. It is exact for constant parameters. Otherwise
          each pixel comes from its own tangent field, which is not equation (6) either, and can
          be twice too rough along the stripes.
    rng : int or numpy.random.Generator, optional
        The seed, or anything else that `numpy.random.default_rng` accepts. With one seed, a small
        change of the field changes the texture only a little, except that ``"flow"`` gives another
        texture once a constant parameter becomes a map.
    count : int, optional
        The number of realisations to stack. Realisation m is the same whatever `count` is.
    epsilon : float
        The largest angle between two neighbouring bands, from 0.001 to pi/2. A rough texture needs
        about a tenth of its half-width to have the model's variogram along the stripes. So a wide
        cone needs fewer bands than the default, and 0.03 makes the isotropic field much faster.
    levels : int, optional
        For Cholesky with an orientation map, the number of orientations to factorise and to
        interpolate between. By default every orientation has its own factor.
    workers : int, optional
        The number of threads, which does not affect the result. The default is one for each core,
        up to 8.
    progress : bool
        Whether to show a progress bar with the time left.
    periodic : bool
        Whether to make a tile that repeats without a seam, as by `numpy.tile`. This needs
        ``"flow"`` or ``"gradient"``, which give the same tile. A tile lacks the wavelengths longer
        than itself, and its maps should repeat too.
    contrast : float or map, optional
        The root mean square second difference at a lag of one pixel, averaged over directions. It
        needs ``"flow"``, and is our addition. By default each pixel has the model's own amplitude,
        which falls steeply as H rises. With `contrast`, the amplitude says nothing about H, and a
        step in H is no longer a jump in grey level. `Field` describes the forms of a map. A step of
        over about 100 to 1 leaks into its weak side, and a warning then says how much.

    Returns
    -------
    numpy.ndarray
        An array (rows, columns) of float64 or, with `count`, (count, rows, columns). Row 0 is at
        the bottom: ``image[j, i]`` is X(i / r, j / r), where r = max(rows, columns) - 1.

    Raises
    ------
    ValueError
        If the method cannot simulate this field, or the job would need over 8 GB of memory or too
        much time. The message says what to lower.

    Examples
    --------
    >>> import lafbf
    >>> field = lafbf.Field(hurst=0.2, orientation="sin(2*x - 1)")
    >>> lafbf.simulate(field, (48, 64), method="flow", rng=0).shape
    (48, 64)

    These two halves have the same contrast, and differ only in H:

    >>> import lafbf
    >>> halves = lafbf.Field(hurst="where(x < 0.5, 0.3, 0.7)")
    >>> image = lafbf.simulate(halves, 64, method="flow", contrast=1, rng=0)
    """
    job = _checked(
        field, shape, method, rng, count, epsilon, levels, workers, progress, periodic, contrast
    )
    images = run_job(job)
    return images[0] if count is None else images


def prepare_job(field: Field, shape: Any, **options: Any) -> Job:
    """Return the job that `simulate` would run, without evaluating a map or allocating much."""
    call = inspect.signature(simulate).bind(field, shape, **options)
    call.apply_defaults()
    return _checked(**call.arguments)


def run_job(job: Job, stop: Callable[[], bool] = lambda: False) -> Array:
    """Return an array (count, rows, columns), or raise `CancelledError` once `stop()` is true."""
    method = METHODS[job.method]
    title = method.label if job.progress else None
    with parallel.running(job.workers, title, stop, method.uses_blas):
        return method.run(job)


def _run_turning_bands(job: Job) -> Array:
    hurst, cone = parameters_on_grid(job)
    if isinstance(job.method, _DefaultMethod):
        advice.warn_of_streaks(job.field, job.shape)

    def simulate_some(noise: Noise) -> Array:
        if hurst.is_map:
            bands = choose_bands(job.epsilon, cone)
            return sum_layers(job.shape, hurst, cone, bands, max(job.shape) - 1, noise)
        return turning_bands(job.shape, hurst, cone, job.epsilon, noise)

    return all_realisations(simulate_some, job, cone)


def _run_flow(job: Job) -> Array:
    limits.check_flow_width_map(job)
    if job.warns_of_length:
        advice.warn_of_length(job)
    return flow_tile(job) if job.periodic else flow(job)


def _run_gradient(job: Job) -> Array:
    if job.periodic:
        return _run_flow(job)
    if not varying(job.field):  # The method would only give Algorithm 1 back.
        return _run_turning_bands(job)
    hurst, cone = parameters_on_grid(job)
    return all_realisations(
        lambda noise: gradient(job.shape, hurst, cone, job.epsilon, noise), job, cone
    )


def _run_cholesky(job: Job) -> Array:
    factors = choose_factors(job.field, job.shape, job.levels)
    limits.check_cholesky_factors(job, factors)
    have_room = job.workers * limits.cholesky_memory(job) <= checks.MEMORY_LIMIT / 2
    side_by_side = have_room and len(factors.heights) >= 2 * job.workers
    noise = tall_noise(job.seed, job.shape, job.first + job.count)[..., job.first :]
    return cholesky(job.field, job.shape, factors, noise, side_by_side)


class Method(NamedTuple):
    """A row of the table of methods. The explorer and the tests read the table too."""

    label: str  # as shown to people
    check: Callable[[Job], None]  # refuses a job that the method cannot do
    run: Callable[[Job], Array]  # returns an array (count, rows, columns)
    options: tuple[str, ...] = ()  # the arguments of `simulate` that only some methods take
    uses_blas: bool = False


METHODS = {
    "turning_bands": Method("turning bands", limits.check_turning_bands, _run_turning_bands),
    "flow": Method("flow (ours)", limits.check_flow, _run_flow, ("periodic", "contrast")),
    "gradient": Method("gradient (ours)", limits.check_gradient, _run_gradient, ("periodic",)),
    "cholesky": Method("Cholesky", limits.check_cholesky, _run_cholesky, ("levels",), True),
}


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
    contrast: Any,
) -> Job:
    job = Job(
        field=checked_field(field),
        shape=checks.shape(shape),
        method=checks.choice("method", method, METHODS),
        count=1 if count is None else checks.integer("count", count, 1),
        epsilon=checked_epsilon(epsilon),
        levels=None if levels is None else checks.integer("levels", levels, 2),
        workers=parallel.default_workers(workers),
        progress=bool(progress),
        periodic=checks.flag("periodic", periodic),
        contrast=None if contrast is None else maps.as_map("contrast", contrast),
        seed=checks.seed(rng),
    )
    for option in sorted({option for each in METHODS.values() for option in each.options}):
        accepting = [name for name, each in METHODS.items() if option in each.options]
        value = getattr(job, option)
        if value is not None and value is not False and job.method not in accepting:
            raise ValueError(
                f"{option} is not supported by this method: it needs "
                f"method={' or '.join(map(repr, accepting))}, got {job.method!r}"
            )
    limits.check_length(job.field, max(job.shape) - 1, "enlarge the image")
    METHODS[job.method].check(job)
    return job
