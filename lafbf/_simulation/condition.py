"""`condition`: an unconditional simulation, plus the kriged residuals at the known pixels."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._core.field import checked_field, varying
from .._utils import checks, parallel
from .._utils.checks import Array
from . import kriging
from .job import epsilon_for
from .simulate import prepare_job, run_job

_OWN_STREAM = 2  # The errors of the measurements are stream 1.
_MISMATCH = 2.5  # the ratio of amplitudes from which we warn
_FEWEST_TO_JUDGE = 30  # known pixels, with which chance alone all but never gives that ratio
_REMEDIES = {
    "count": "lower count",
    "image": "take a part of the image, and multiply it by (r / its own r)^H, as its unit of "
    "length changes",
}


def condition(
    field: Any,
    image: ArrayLike,
    *,
    noise: float = 0.0,
    rng: Any = None,
    count: int | None = None,
    workers: int | None = None,
) -> Array:
    """Simulate a field that agrees with the known pixels of an image.

    This simulates an unconditional field, and then adds the ordinary kriging of its residuals at
    the known pixels. The result has the conditional distribution.

    Parameters
    ----------
    field : Field or estimate.Fit
        A field with constant parameters. If you pass a `Field`, the image's values must be on the
        scale that `simulate` gives for that shape, although an offset does not matter. If you pass
        the `Fit` of the image, they may be in any units. A warning says when the known pixels are
        far rougher or smoother than the field.
    image : array_like
        An image whose unknown pixels are masked, or are NaN.
    noise : float
        The standard deviation of independent errors on the known pixels, in the image's units.
        With noise, the result is the field beneath the errors, and only comes near the known
        pixels. The noise of a `Fit` is used only if you pass it here.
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
    If there are over 50,000 known pixels and no noise, each hole is kriged only from the known
    pixels around it, out to 16 pixels or more.

    Examples
    --------
    >>> image = np.ma.masked_all((32, 32))
    >>> image[4, 4] = 1.0
    >>> image[20, 9] = -2.0
    >>> print(lafbf.condition(lafbf.Field(0.5), image, rng=0)[20, 9])
    -2.0
    """
    amplitude = 1.0
    if hasattr(field, "amplitude"):
        amplitude = checks.number("amplitude", field.amplitude)
        field = field.field
    if amplitude <= 0:
        raise ValueError(f"amplitude must be positive, got {amplitude}")
    if names := varying(checked_field(field)):
        raise ValueError(
            f"condition needs constant parameters, but {names[0]} is a map: kriging rests on a "
            "variogram that depends on the lag alone. For a small hole, use field.tangent(x, y)"
        )
    noise = checks.number("noise", noise)
    if noise < 0:
        raise ValueError(f"noise must not be negative, got {noise}")
    checks.check_limits(2 * 8 * checks.size(image), {"image": _REMEDIES["image"]})
    masked = checks.masked_image("image", image, 2)
    if masked.mask is np.ma.nomask and not np.ma.isMaskedArray(image) and not noise:
        raise TypeError("image has no unknown pixel: give a masked array, or put NaN in its holes")
    known = checks.known(masked)

    # The simulation must have the variogram that kriging assumes, so a narrow cone gets more bands.
    epsilon = epsilon_for(field.half_width)
    with checks.other_remedies(shape="lower the image's size", epsilon=None):
        job = prepare_job(
            field, known.shape, rng=rng, count=count, epsilon=epsilon, workers=workers
        )
    # With the very noise that made the image, the simulation would reveal its unknown pixels.
    job = replace(job, seed=checks.seed([_OWN_STREAM, *job.seed]))

    nothing_to_do = known.all() and not noise
    regions = list(kriging.regions(known, noise > 0)) if known.any() and not nothing_to_do else []
    memory = max((region.memory(job.count) for region in regions), default=0)
    checks.check_limits(memory + 8 * job.count * known.size, _REMEDIES)

    result = np.zeros((job.count, *known.shape)) if nothing_to_do else run_job(job)
    errors = np.random.default_rng([1, *job.seed])
    r = max(known.shape) - 1
    innovations = [np.empty(0)]
    with parallel.running(job.workers, uses_blas=True):
        for box, used, wanted in regions:
            solver = kriging.Kriging(field, r, used, noise / amplitude)
            values = masked.data[box][used] / amplitude
            innovations.append(solver.whitening @ values)
            inside = result[:, *box]
            residuals = values - inside[:, used]
            if noise:  # The simulation is measured with the same noise as the image was.
                residuals -= noise / amplitude * errors.standard_normal(residuals.shape)
            inside[:, wanted] += solver.mean(residuals)[:, wanted]
            del solver
    _warn_of_mismatch(np.concatenate(innovations))

    result *= amplitude
    if not noise:
        result[:, known] = masked.data[known]
    return result[0] if count is None else result


def _warn_of_mismatch(innovations: Array) -> None:
    """Check the whitened known pixels, which have variance 1 if they come from the field."""
    if len(innovations) < _FEWEST_TO_JUDGE:
        return
    ratio = np.sqrt(np.mean(innovations**2))
    if not 1 / _MISMATCH < ratio < _MISMATCH:
        comparison = "rougher" if ratio > 1 else "smoother"
        checks.warn(
            f"the known pixels are far {comparison} than the field, with "
            f"{ratio:.2g} times its amplitude, so the fill will not match them: pass "
            "estimate.fit(image) as the field and, if they are noisy, its noise as noise"
        )
