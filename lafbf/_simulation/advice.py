"""The warnings that a method does not suit a field, each with a remedy that does.

Turning bands fail where the map turns, and the flow method where the correlation length is long.
Each is the remedy for the other, unless both fail.
"""

from .._core.field import Field, has_half_width, varying
from .._utils import checks
from .._utils.checks import Shape
from . import streaks
from .flow import long_length
from .flow.torus import NARROWEST
from .job import Job

_SHORTEN = "no method simulates it faithfully, so shorten correlation_length"


def warn_of_streaks(field: Field, shape: Shape) -> bool:
    """Warn if the streaks of turning bands will dominate the texture, and return whether so."""
    if not streaks.expected(field, shape):
        return False
    is_a_number = has_half_width(field) and "half_width" not in varying(field)
    if is_a_number and field.half_width < NARROWEST:
        remedy = "widen the cone, which is too narrow for any method to follow the map"
    elif long_length.is_missed(field, shape):
        remedy = f"with so long a length {_SHORTEN}"
    else:
        remedy = 'pass method="flow" to follow the map'
    checks.warn(
        "by turning bands, the default, streaks will dominate the texture of this map: "
        f'{remedy}, or pass method="turning_bands" for the paper\'s model',
        checks.TextureWarning,
    )
    return True


def warn_of_length(job: Job, has_a_choice: bool = True) -> None:
    """Warn if the flow method will miss the length. A caller may have no choice of the method."""
    if not long_length.is_missed(job.field, job.shape, job.periodic, job.contrast):
        return
    if not has_a_choice:
        remedy = "shorten it, or take a larger image, of which it is a smaller part"
    elif job.periodic or job.contrast is not None:  # Turning bands can do neither.
        remedy = _SHORTEN
    elif streaks.expected(job.field, job.shape, streaks.VISIBLE):
        remedy = f"turning bands would have streaks, and {_SHORTEN}"
    else:
        remedy = "pass method='turning_bands', which has no streaks on this map"
    checks.warn(
        "the correlation length is too long for the flow method, which lacks the lowest "
        "frequencies. The variance, or the variogram at that length, will be over 30% off: "
        + remedy,
        checks.TextureWarning,
    )
