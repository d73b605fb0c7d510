"""The high frequencies of the flow method: Algorithm 1, on paths that have no low frequencies.

The streaks of Algorithm 1 are (the change of omega) times B. Once a path B has lost its low
frequencies, its values are no larger than its increments, so the streaks no longer show.
"""

import functools
import math
from typing import Any

import numpy as np
from scipy import fft

from ..._core.bands import Bands, Paths, choose_bands
from ..._core.fbm import Noise, Single
from ..._core.field import Cone, Hurst
from ..._core.radial import RadialLaw
from ..._core.windows import Gaussian
from ..._utils.checks import Array, Shape
from ..job import Job
from ..layers import sum_layers
from ..spectra import path_powers
from .low import CROSSOVER_END, low_pass

_CORRELATION_LENGTH = 16  # pixels, beyond which the values of a high-pass path are independent
_SHORT_TAILED = Gaussian(cut=4)


def high_frequencies(
    job: Job, grid: Shape, hurst: Hurst, cone: Cone, coarsening: float, noise: Noise
) -> Array:
    """Return an array (count, *grid). The grid has the job's step, but may be larger."""
    cone = _simplified(cone)
    bands = choose_bands(job.epsilon, cone)
    simulate_paths = functools.partial(_high_pass_paths, coarsening)
    return sum_layers(grid, hurst, cone, bands, max(job.shape) - 1, noise, simulate_paths)


def _simplified(cone: Cone) -> Cone:
    """Make a Gaussian cone quicker to sum, in two ways that only high-pass paths allow.

    We cut its tails at four standard deviations, which moves 6e-5 of its power. And we round the
    orientations to a 64th of the half-width, so that many pixels share their weights. Together
    these change the increments along the stripes by under half a percent.
    """
    if not isinstance(cone.window, Gaussian):
        return cone
    angle = cone.angle
    if cone.width.size == 1 and min(angle.shape) > 1:
        # The unit divides pi / 2, so that angles still count modulo pi.
        unit = np.pi / 2 / math.ceil(np.pi / 2 / (cone.width.item() / 64))
        angle = np.rint(angle / unit - 1e-6)  # Ties all go one way, whatever the rounding error.
        angle *= unit
    return Cone(_SHORT_TAILED, angle, cone.width)


def _high_pass_paths(
    coarsening: float,
    bands: Bands,
    hurst: Array,
    law: RadialLaw,
    shape: Shape,
    r: int,
    noise: Noise,
) -> Paths:
    """Simulate what `low_pass` leaves of each path. That is stationary, so an FFT gives it."""
    paths = Paths.empty(bands, hurst, shape, noise.count, np.float32)
    lengths = paths.stop - paths.start
    steps_per_pixel = np.hypot(bands.p, bands.q)

    def fill_batch(batch: list[int], half: int) -> None:
        white = np.asarray(noise.white(bands.slopes(batch), half + 1)).view(np.complex64)
        per_pixel = steps_per_pixel[batch]
        powers = path_powers(law, half, hurst[batch].tolist(), 1 / (r * per_pixel))
        deviations = _deviations(*powers, per_pixel, coarsening)
        periodic = fft.irfft(white * deviations[:, None], norm="forward", overwrite_x=True)
        for i, path in zip(batch, periodic, strict=True):
            paths.of_band(i)[:] = path[:, : lengths[i]]

    # The period is longer than the path, so that its two ends are independent.
    periods = lengths + _CORRELATION_LENGTH * steps_per_pixel
    paths.fill(fill_batch, (periods / 2).astype(int))
    return paths


def _deviations(direct: Single, aliased: Single, steps_per_pixel: Array, coarsening: float) -> Any:
    """Return, for each band, the deviation of the real and imaginary parts at each frequency."""
    half = direct.shape[1] - 1
    deviations = np.empty((len(steps_per_pixel), half + 1), np.float32)
    deviations[:] = np.sqrt((direct + aliased) / 2)

    # Only the first few frequencies of a path are low enough to be filtered.
    low = 1 + min(half, int(CROSSOVER_END / coarsening / steps_per_pixel.min() * half / np.pi))
    kept = 1 - low_pass(np.arange(low) * (np.pi / half) * steps_per_pixel[:, None], coarsening)
    kept = kept.astype(np.float32)  # so that the result is the same to the bit wherever it is 1
    deviations[:, :low] = np.sqrt((kept * direct[:, :low] + aliased[:, :low]) / 2)
    deviations[:, [0, -1]] *= np.sqrt(2)  # These two frequencies have no imaginary part.
    return deviations
