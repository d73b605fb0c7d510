"""`condition`: an unconditional simulation, plus the kriged residuals at the known pixels."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._core.field import Field, checked_field, varying
from .._utils import checks, parallel
from .._utils.checks import Array
from . import kriging
from .simulate import prepare_job, run_job

_REMEDIES = {
    "count": "lower count",
    "image": "take a part of the image, and multiply it by (r / its own r)^H, as its unit of "
    "length changes",
}


def condition(
    field: Field, image: Any, *, noise: float = 0.0, rng: Any = None, count: int | None = None
) -> Array:
    """Simulate a field that agrees with the known pixels of an image.

    This simulates an unconditional field, and then adds the ordinary kriging of its residuals at
    the known pixels. The result has the conditional distribution.

    Parameters
    ----------
    field : Field
        A field with constant parameters.
    image : numpy.ma.MaskedArray
        An image whose unknown pixels are masked. It is in the units of `simulate` at its shape,
        plus any constant. Divide a photograph by the amplitude that `estimate.fit` finds.
    noise : float
        The standard deviation of independent errors on the known pixels, in the same units. With
        noise, the result is the field beneath the errors, and only comes near the known pixels.
    rng, count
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
    if names := varying(checked_field(field)):
        raise ValueError(
            f"condition needs constant parameters, but {names[0]} is a map: kriging rests on a "
            "variogram that depends on the lag alone. For a small hole, use field.tangent(x, y)"
        )
    if not np.ma.isMaskedArray(image):
        raise TypeError(
            "image must be a masked array that hides the unknown pixels, such as "
            f"numpy.ma.masked_invalid(image), got {type(image).__name__}"
        )
    image = checks.masked_image("image", image, 2)
    values = image.data
    known = checks.known(image)
    if checks.number("noise", noise) < 0:
        raise ValueError(f"noise must not be negative, got {noise}")
    # The simulation must have the variogram that kriging assumes, so a narrow cone gets more bands.
    epsilon = float(np.clip(field.half_width / 10, 0.001, 0.01))
    with checks.other_remedies(shape="lower the image's size", epsilon=None):
        job = prepare_job(field, known.shape, rng=rng, count=count, epsilon=epsilon)

    nothing_to_do = known.all() and not noise
    regions = list(kriging.regions(known, noise > 0)) if known.any() and not nothing_to_do else []
    memory = max((region.memory(job.count) for region in regions), default=0)
    checks.check_limits(memory + 8 * job.count * known.size, _REMEDIES)

    result = np.empty((job.count, *known.shape)) if nothing_to_do else run_job(job)
    errors = np.random.default_rng([1, *job.seed])
    r = max(known.shape) - 1
    with parallel.running(job.workers, uses_blas=True):
        for box, used, wanted in regions:
            inside = result[:, *box]
            residuals = values[box][used] - inside[:, used]
            if noise:  # The simulation is measured with the same noise as the image was.
                residuals -= noise * errors.standard_normal(residuals.shape)
            inside[:, wanted] += kriging.mean(field, r, used, residuals, noise)[:, wanted]
    if not noise:
        result[:, known] = values[known]
    return result[0] if count is None else result
