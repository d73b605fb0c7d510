"""`condition`: a free draw, plus the kriging of what it misses at the known pixels."""

from typing import Any

import numpy as np

from .._drawing import simulation
from .._model.field import Field, checked_field, varying
from .._runtime import blas, checks, parallel
from .._runtime.checks import Array
from . import kriging

_REMEDIES = (
    "lower count",
    "take a part of the image, and multiply it by (r / its own r)^H, as its unit of length changes",
)


def condition(
    field: Field, image: Any, *, noise: float = 0.0, rng: Any = None, count: int | None = None
) -> Array:
    """A draw that agrees with `image`, a masked array, wherever it is not masked.

    The field's parameters must be constant. The image is in the units of `simulate` at its shape,
    plus any constant; for a photograph, divide it by the amplitude that `estimate.fit` finds.

    `noise` is the standard deviation of independent errors on the known pixels, in those units.
    With it, the draw is of the field beneath the errors, and only comes near the known pixels.

    The law is the conditional one. Of over 50,000 known pixels and no noise, each hole takes those
    within 16 pixels of it, or more.

    >>> image = np.ma.masked_all((32, 32))
    >>> image[4, 4], image[20, 9] = 1.0, -2.0
    >>> float(condition(Field(0.5), image, rng=0)[20, 9])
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
    values, known = image.data, checks.known(image)
    if checks.number("noise", noise) < 0:
        raise ValueError(f"noise must not be negative, got {noise}")
    with checks.advising(shape="the image's size", epsilon=None):
        job = simulation.prepare(field, known.shape, rng=rng, count=count, epsilon=_epsilon(field))

    nothing_to_draw = known.all() and not noise
    parts = list(kriging.parts(known, noise > 0)) if known.any() and not nothing_to_draw else []
    memory = max((part.memory(job.count) for part in parts), default=0)
    checks.affordable(memory + 8 * job.count * known.size, _REMEDIES)

    draws = np.empty((job.count, *known.shape)) if nothing_to_draw else simulation.run(job)
    errors, r = np.random.default_rng([1, *job.seed]), max(known.shape) - 1
    with (
        blas.one_thread(),
        parallel.start(job.workers, None, lambda: False, blas.limit_this_thread) as threads,
    ):
        for box, used, wanted in parts:
            inside = draws[:, *box]
            missed = values[box][used] - inside[:, used]
            if noise:  # the free draw is measured as badly as the image was
                missed -= noise * errors.standard_normal(missed.shape)
            inside[:, wanted] += kriging.mean(field, r, used, missed, noise, threads)[:, wanted]
    if not noise:
        draws[:, known] = values[known]
    return draws[0] if count is None else draws


def _epsilon(field: Field) -> float:
    """The free draw must have the law that kriging assumes, so a narrow cone needs more bands."""
    return float(np.clip(field.half_width / 10, 0.001, 0.01))
