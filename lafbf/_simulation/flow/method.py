"""The flow method, for an image and for a seamless tile.

    X = low frequencies + high frequencies

The low frequencies are white noise, filtered by an operator that is the tangent field's filter near
each point; see `low`. But the pixels of a fractional field also hold aliased frequencies, which no
filter on the grid can orient. So the high frequencies come from Algorithm 1; see `high`.

Where the maps change slowly, the bands can take over more of the frequencies. We then divide the
crossover between the two parts by a factor, the *coarsening*, and filter on a grid that is smaller
by the same factor.
"""

import functools
import math
from collections.abc import Callable
from typing import NamedTuple

from ..._core.fbm import Noise
from ..._core.field import Cone, Hurst, has_half_width
from ..._core.turning_bands import turning_bands
from ..._utils import maps, parallel
from ..._utils.checks import Array
from ..job import Job, all_realisations, parameters_on_grid
from . import forecast, tiles
from .contrast import model_contrast, warn_of_leak
from .high import high_frequencies
from .low import LowFrequencies
from .torus import Torus

# Up to this many pixels times threads, the two parts are faster side by side than one by one.
_SIDE_BY_SIDE = 2**22


class _Maps(NamedTuple):
    """The parameters at each pixel. The last two are None unless the user set a contrast."""

    hurst: Hurst
    cone: Cone
    contrast: Array | None
    gain: Array | None  # the factor that turns the model's own contrast into that one


def flow(job: Job) -> Array:
    """Return the realisations of an image, as an array (count, rows, columns)."""
    hurst, cone, contrast, gain = parameters = _evaluate_maps(job)
    if cone.is_constant and not hurst.is_map and (gain is None or gain.size == 1):
        return _elementary_field(job, parameters)

    if has_half_width(job.field):
        forecast.warn_of_widening(hurst, cone, job.shape, job.epsilon)
    coarsening = forecast.coarsening(hurst, cone, contrast, job.epsilon)
    amplitudes = [cone.width] if contrast is None else [cone.width, contrast]
    low = LowFrequencies(Torus.around(job.shape, False, *amplitudes), hurst, cone, gain, coarsening)
    high = functools.partial(high_frequencies, job, job.shape, hurst, cone, coarsening)
    return _low_plus_high(job, parameters, low.simulate, high)


def flow_tile(job: Job) -> Array:
    """Return the realisations of a seamless tile, which is its own torus."""
    hurst, cone, contrast, gain = parameters = _evaluate_maps(job)
    tiles.warn_of_seams(hurst, cone, contrast)
    if has_half_width(job.field):
        forecast.warn_of_widening(hurst, cone, job.shape, job.epsilon)

    # Coarsening gives the bands lower frequencies, which a tile's fade would turn into streaks.
    low = LowFrequencies(Torus.around(job.shape, True), hurst, cone, gain, coarsening=1.0)
    high = functools.partial(tiles.periodic_high_frequencies, job, hurst, cone)
    return _low_plus_high(job, parameters, low.simulate, high)


def _evaluate_maps(job: Job) -> _Maps:
    hurst, cone = parameters_on_grid(job)
    if job.contrast is None:
        return _Maps(hurst, cone, None, None)
    contrast = maps.on_grid("contrast", job.contrast, job.shape)
    gain = contrast / model_contrast(hurst, cone, max(job.shape) - 1)
    return _Maps(hurst, cone, contrast, gain)


def _elementary_field(job: Job, parameters: _Maps) -> Array:
    """Run Algorithm 1, which has no streaks here, and keeps the long waves that a torus loses."""
    hurst, cone, _, gain = parameters
    simulate_some = functools.partial(turning_bands, job.shape, hurst, cone, job.epsilon)
    images = all_realisations(simulate_some, job, cone)
    if gain is not None:
        images *= gain
    return images


def _low_plus_high(
    job: Job, parameters: _Maps, low: Callable[[Noise], Array], high: Callable[[Noise], Array]
) -> Array:
    """Simulate both parts and add them. The low frequencies include the gain already."""

    def simulate_some(noise: Noise) -> Array:
        side_by_side = noise.count * math.prod(job.shape) * parallel.workers() <= _SIDE_BY_SIDE
        low_part, image = parallel.call_both(lambda: low(noise), lambda: high(noise), side_by_side)
        if parameters.gain is not None:
            image *= parameters.gain
        image += low_part
        image -= parameters.hurst.law.offset(image[:, :1, :1])  # In the paper's model, X(0) = 0.
        return image

    images = all_realisations(simulate_some, job, parameters.cone)
    if parameters.contrast is not None:
        warn_of_leak(images[0], parameters.contrast)
    return images
