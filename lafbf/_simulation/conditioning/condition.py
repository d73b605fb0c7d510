"""`condition`: an unconditional simulation, plus the kriged residuals at the known pixels."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..._core.field import Field, checked_field, varying
from ..._core.windows import ByAngle
from ..._utils import checks, maps, parallel
from ..._utils.checks import Array, Shape
from ..job import Job, epsilon_for
from ..simulate import prepare_job, run_job
from . import curved_kriging, kriging

_OWN_STREAM = 2  # The errors of the measurements are stream 1.
_MISMATCH = 2.5  # the ratio of amplitudes from which we warn
_FEWEST_TO_JUDGE = 30  # known pixels, with which chance alone all but never gives that ratio
_TOO_ROUGH = 1.3  # the ratio of squared second differences from which we warn of copied noise
_TRIALS = 4  # of the noise, from which we measure that ratio
_FEWEST_NOISY = 100  # pixels. Among fewer, we cannot measure that ratio.
_REMEDIES = {
    "count": "lower count",
    "image": "take a part of the image, and multiply it by (r / its own r)^H, as its unit of "
    "length changes",
}
_SIMULATION_REMEDIES = {"shape": "lower the image's size", "epsilon": None, "method": None}


def condition(
    field: Any,
    image: ArrayLike,
    *,
    noise: ArrayLike = 0.0,
    rng: Any = None,
    count: int | None = None,
    workers: int | None = None,
) -> Array:
    """Simulate a field that agrees with the known pixels of an image.

    This simulates an unconditional field, and then adds the ordinary kriging of its residuals at
    the known pixels. For constant parameters, the result has the conditional distribution. For a
    field with a map it is an approximation, in which the flow method simulates the field, and each
    unknown pixel is kriged from a few neighbours along the curved stripes.

    Parameters
    ----------
    field : Field or estimate.Fit
        The field, which may have maps unless its `hurst` is a `ByAngle`. If you pass a `Field`, the
        image's values must be on the scale that `simulate` gives for that shape, although an offset
        does not matter. If you pass the `Fit` of the image, they may be in any units. A warning
        says when the known pixels are far rougher or smoother than the field.
    image : array_like
        An image whose unknown pixels are masked, NaN, or huge no-data values such as -3.4e38.
    noise : float or array_like
        The standard deviation of independent errors on the known pixels, in the image's units. An
        array has the image's shape, and may be NaN at the unknown pixels. Where the noise is 0, a
        known pixel is kept exactly. Elsewhere the result is the field beneath the errors, and only
        comes near the pixel. The noise of a `Fit` is used only if you pass it here. With a map,
        some of a very strong noise passes into the result, and a warning then says so.
    rng : int or numpy.random.Generator, optional
        The seed. The result is independent of what `simulate` gives for the same seed.
    count, workers
        As in `simulate`.

    Returns
    -------
    numpy.ndarray
        An array of the image's shape. With `count`, a first axis holds the realisations.

    Notes
    -----
    If over 50,000 pixels are known exactly, each hole is kriged only from the known pixels around
    it, out to 16 pixels or more. The unconditional field always covers the whole image. With a map,
    the rest of the time grows with the number of unknown and noisy pixels.

    Examples
    --------
    >>> image = np.ma.masked_all((32, 32))
    >>> image[4, 4] = 1.0
    >>> image[20, 9] = -2.0
    >>> print(lafbf.condition(lafbf.Field(0.5), image, rng=0)[20, 9])
    -2.0

    To fill a hole in a curved texture, estimate its map and its parameters from the rest of it:

    >>> image = lafbf.simulate(lafbf.Field(0.5, "v1", 0.2), 96, method="flow", rng=0)
    >>> image[40:60, 40:60] = np.nan
    >>> filled = lafbf.condition(lafbf.estimate.fit(image, sigma=6), image, rng=0)
    """
    amplitude = 1.0
    if hasattr(field, "amplitude"):
        amplitude = checks.number("amplitude", field.amplitude)
        field = field.field
    if amplitude <= 0:
        raise ValueError(f"amplitude must be positive, got {amplitude}")
    has_map = bool(varying(checked_field(field)))
    if has_map and isinstance(field.hurst, ByAngle):
        raise ValueError(
            "condition does not support a ByAngle hurst together with a map, because kriging along "
            "a map needs one H at each pixel: make the other parameters constant"
        )
    bytes_per_pixel = 8 + (curved_kriging.BYTES_PER_PIXEL if has_map else 8)  # at the least
    checks.check_limits(bytes_per_pixel * checks.size(image), {"image": _REMEDIES["image"]})
    masked = checks.masked_image("image", image, 2)
    known = ~np.ma.getmaskarray(masked)
    noise = _checked_noise(noise, known) / amplitude
    wanted = ~known | (noise > 0)
    if masked.mask is np.ma.nomask and not np.ma.isMaskedArray(image) and not noise.any():
        raise TypeError("image has no unknown pixel: give a masked array, or put NaN in its holes")

    job = _unconditional_job(field, known.shape, rng=rng, count=count, workers=workers)
    regions = []
    if known.any() and wanted.any() and has_map:
        regions = [kriging.Region(np.s_[:, :], known & kriging.neighbourhood(wanted), wanted)]
    elif known.any() and wanted.any():
        regions = list(kriging.regions(known, wanted))
    solver_memory = curved_kriging.memory if has_map else kriging.memory
    memory = max((solver_memory(used, own, job.count) for _, used, own in regions), default=0)
    checks.check_limits(memory + 8 * job.count * known.size, _REMEDIES)

    with checks.other_remedies(**_SIMULATION_REMEDIES):
        result = run_job(job) if wanted.any() else np.zeros((job.count, *known.shape))
    whitened = [np.empty((0, 2))]
    with parallel.running(job.workers, uses_blas=True):
        for number, region in enumerate(regions):
            errors = np.random.default_rng([1, number, *job.seed])
            inside = result[:, *region.box]
            values = masked.data[region.box][region.used] / amplitude
            own_noise = noise[region.box][region.used]
            simulated = inside[:, region.used]
            if own_noise.any():  # The simulation is measured with the same noise as the image was.
                simulated += own_noise * errors.standard_normal(simulated.shape)
            solver = _solver(field, known.shape, region, own_noise)
            whitened.append(solver.whitening @ np.column_stack([values, simulated[0]]))
            if has_map and np.count_nonzero(own_noise) >= _FEWEST_NOISY:
                _warn_of_copied_noise(solver, region, inside[0], noise, errors)
            inside[:, region.wanted] += solver.mean(values - simulated)[:, region.wanted]
            del solver
    _warn_of_mismatch(*np.concatenate(whitened).T)

    result *= amplitude
    result[:, ~wanted] = masked.data[~wanted]
    return result[0] if count is None else result


def _checked_noise(noise: Any, known: Any) -> Array:
    """Return the standard deviation of the error at each pixel. It is 0 at the unknown ones."""
    if np.ndim(noise) == 0:
        values = np.ma.array(np.broadcast_to(checks.number("noise", noise), known.shape))
    else:
        values = checks.masked_image("noise", noise, 1)
    if values.shape != known.shape:
        raise ValueError(
            f"noise must be a number or an array of the image's shape {known.shape}, "
            f"got shape {values.shape}"
        )
    if np.ma.getmaskarray(values)[known].any():
        raise ValueError(
            "noise is NaN or masked at a known pixel: give it a value, or mask the pixel"
        )
    if values.min() < 0:
        raise ValueError(f"noise must not be negative, got {values.min()}")
    return np.where(known, values.data, 0.0)


def _unconditional_job(field: Field, shape: Shape, **options: Any) -> Job:
    """Prepare the simulation. For constant parameters, the flow method is turning bands."""
    # The simulation must have the variogram that kriging assumes, so a narrow cone gets more bands.
    narrowest, _ = maps.range_on_grid("half_width", field.half_width, shape)
    with checks.other_remedies(**_SIMULATION_REMEDIES):
        job = prepare_job(field, shape, method="flow", epsilon=epsilon_for(narrowest), **options)
    # With the very noise that made the image, the simulation would reveal its unknown pixels.
    return replace(job, seed=checks.seed([_OWN_STREAM, *job.seed]))


def _solver(field: Field, shape: Shape, region: kriging.Region, noise: Array) -> Any:
    if varying(field):
        return curved_kriging.CurvedKriging(field, region.used, region.wanted, noise)
    return kriging.Kriging(field, max(shape) - 1, region.used, noise)


def _warn_of_mismatch(of_image: Array, of_simulation: Array) -> None:
    """Compare the whitened known pixels with the same pixels of a realisation of the field."""
    if len(of_image) < _FEWEST_TO_JUDGE:
        return
    # A quantile ignores the few large values beside a step or a singular point of a map.
    ratio = np.divide(*np.quantile(np.abs([of_image, of_simulation]), 0.8, axis=1))
    if not 1 / _MISMATCH < ratio < _MISMATCH:
        comparison = "rougher" if ratio > 1 else "smoother"
        checks.warn(
            f"the known pixels are far {comparison} than the field, with "
            f"{ratio:.2g} times its amplitude, so the fill will not match them: pass "
            "estimate.fit(image) as the field and, if they are noisy, its noise as noise"
        )


def _warn_of_copied_noise(
    solver: Any, region: kriging.Region, simulation: Array, noise: Array, rng: np.random.Generator
) -> None:
    """Test the solver on noisy measurements of the simulation itself.

    The result is a kriged image plus an independent error of kriging, so their roughnesses add up.
    With exact kriging the sum is the field's own roughness. But a few neighbours cannot average a
    very strong noise away, and what is left of it counts in both terms.
    """
    noisy = noise > 0

    def roughness(image: Array) -> float:
        along_x = np.diff(image, 2, axis=1)[noisy[:, 1:-1]]
        along_y = np.diff(image, 2, axis=0)[noisy[1:-1]]
        return float(np.sum(along_x**2) + np.sum(along_y**2))

    def trial() -> float:
        measured = simulation[region.used] + rng.normal(0, noise[region.used])
        kriged = np.where(region.wanted, solver.mean(measured[None])[0], simulation)
        return roughness(kriged) + roughness(simulation - kriged)

    found = np.mean([trial() for _ in range(_TRIALS)])
    own = roughness(simulation)
    chance = 2 / np.sqrt(np.count_nonzero(noisy))
    if found > (_TOO_ROUGH + chance) * own:
        checks.warn(
            "the noise is too strong for kriging along a map, so the result's squared second "
            f"differences will be roughly {found / own:.1f} times too large: average blocks "
            "of pixels to lower the noise, or use constant parameters, whose solver is exact"
        )
