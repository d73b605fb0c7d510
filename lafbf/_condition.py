"""`condition`: a free draw, plus the kriging of what it misses at the known pixels."""

from typing import Any

import numpy as np

from . import _checks
from ._additions import kriging
from ._checks import Array
from ._drawing import simulation
from ._model.field import Field, checked_field, varying


def condition(field: Field, image: Any, *, rng: Any = None, count: int | None = None) -> Array:
    """A draw that agrees with `image`, a masked array, wherever it is not masked.

    The field's parameters must be constant. The image is in the units of `simulate`, plus any
    constant; for a photograph, divide it by the amplitude that `estimate.fit` finds.

    Up to 3,000 known pixels, the law is the exact conditional one. Of more, we use those nearest
    the masked pixels, and refuse if over 12,000 lie within 3 pixels of them.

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
    image = _checks.masked_image("image", image, 2)
    values, known = image.data, _checks.known(image)
    job = simulation.prepare(field, values.shape, rng=rng, count=count, epsilon=_epsilon(field))

    if known.all():
        draws = np.empty((job.count, *values.shape))
    elif not known.any():
        draws = simulation.run(job)
    else:
        used = kriging.pixels_to_use(known)
        box = kriging.surroundings(used | ~known)
        kriging.check_memory(used[box], job.count)
        draws = simulation.run(job)
        missed = values[used] - draws[:, used]
        draws[:, *box] += kriging.mean(field, max(values.shape) - 1, used[box], missed)
    draws[:, known] = values[known]
    return draws[0] if count is None else draws


def _epsilon(field: Field) -> float:
    """The free draw must have the law that kriging assumes, so a narrow cone needs more bands."""
    return float(np.clip(field.half_width / 10, 0.001, 0.01))
