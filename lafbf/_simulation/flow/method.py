"""The flow method, which makes a texture whose stripes bend with the map.

    X = low frequencies + high frequencies

The low frequencies are white noise, filtered by an operator that is the tangent field's filter near
each point; see `low`. But the pixels of a fractional field also hold aliased frequencies,
which no filter on the grid can orient. So the high frequencies come from Algorithm 1.

The streaks of Algorithm 1 are (the change of omega) times B. Once a path B has lost its low
frequencies, its values are no larger than its increments, so the streaks no longer show.

Where the maps change slowly, the bands can take over more of the frequencies. We then divide the
crossover by a factor k, the *coarsening*, and filter on a grid that is k times smaller.
"""

import functools
import math

import numpy as np
from scipy import fft, special

from ..._core.bands import Bands, Paths, choose_bands
from ..._core.covariance import gamma
from ..._core.fbm import Noise, Single
from ..._core.field import Cone, Hurst, has_half_width
from ..._core.turning_bands import turning_bands
from ..._core.windows import Gaussian
from ..._utils import checks, maps, parallel
from ..._utils.cache import Cache
from ..._utils.checks import Array, Shape
from .. import limits
from ..job import Job, all_realisations, parameters_on_grid
from ..layers import sum_layers
from . import forecast
from .contrast import model_contrast
from .low import CROSSOVER_END, LowFrequencies, low_pass
from .torus import Torus

# Up to this many pixels times threads, the two parts are faster side by side than one by one.
_SIDE_BY_SIDE = 2**22
_CORRELATION_LENGTH = 16  # pixels, beyond which the values of a high-pass path are independent
_SHORT_TAILED = Gaussian(cut=4)
_POWERS = Cache(64e6)


def flow(job: Job) -> Array:
    """Return the realisations of a job, as an array (count, rows, columns)."""
    if job.method == "flow":  # The gradient method also comes here for a tile, of any width.
        limits.check_flow_width_map(job)
    hurst, cone = parameters_on_grid(job)
    r = max(job.shape) - 1
    contrast = None if job.contrast is None else maps.on_grid("contrast", job.contrast, job.shape)
    gain = None if contrast is None else contrast / model_contrast(hurst, cone, r)
    gain_varies = gain is not None and gain.size > 1
    if job.periodic:
        _warn_of_seams(hurst, cone, contrast)
    elif cone.is_constant and not hurst.is_map and not gain_varies:
        # There is nothing to bend, and Algorithm 1 also has the very lowest frequencies.
        images = all_realisations(
            lambda noise: turning_bands(job.shape, hurst, cone, job.epsilon, noise), job, cone
        )
        return images if gain is None else np.multiply(images, gain, out=images)
    if has_half_width(job.field):
        forecast.warn_of_widening(hurst, cone, job.shape, job.epsilon)
    # The fade of a tile changes the weights of its bands too, so a tile keeps the full grid.
    k = 1.0 if job.periodic else forecast.coarsening(hurst, cone, contrast, job.epsilon)
    amplitudes = [cone.width] if contrast is None else [cone.width, contrast]
    torus = Torus.around(job.shape, job.periodic, *amplitudes)
    low_frequencies = LowFrequencies(torus, hurst, cone, gain, k)

    def low_plus_high(noise: Noise) -> Array:
        low, image = parallel.call_both(
            lambda: low_frequencies.simulate(noise),
            lambda: _high_frequencies(job, hurst, cone, k, noise),
            side_by_side=noise.count * math.prod(job.shape) * parallel.workers() <= _SIDE_BY_SIDE,
        )
        if gain is not None:
            image *= gain
        image += low
        image -= image[:, :1, :1].copy()  # X(0) = 0, as in the model.
        return image

    return all_realisations(low_plus_high, job, cone)


# The high frequencies


def _high_frequencies(job: Job, hurst: Hurst, cone: Cone, coarsening: float, noise: Noise) -> Array:
    """Run Algorithm 1 on high-pass paths. A tile gets an overhang, which is then folded back."""
    grid = job.shape
    if job.periodic:
        grid = _with_overhang(job.shape)
        cone = cone.apply(lambda values: _repeat(values, grid))
        hurst = hurst.apply(lambda values: _repeat(values, grid))
    cone = _simplified(cone)
    bands = choose_bands(job.epsilon, cone)
    simulate_paths = functools.partial(_high_pass_paths, coarsening)
    image = sum_layers(grid, hurst, cone, bands, max(job.shape) - 1, noise, simulate_paths)
    return _fold(image, job.shape) if job.periodic else image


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
    coarsening: float, bands: Bands, hurst: Array, shape: Shape, noise: Noise
) -> Paths:
    """Simulate what `low_pass` leaves of each fBm path. That is stationary, so an FFT gives it."""
    paths = Paths.empty(bands, hurst, shape, noise.count, np.float32)
    lengths = paths.stop - paths.start
    steps_per_pixel = np.hypot(bands.p, bands.q)

    def fill_batch(batch: list[int], half: int) -> None:
        white = np.asarray(noise.white(bands.slopes(batch), half + 1)).view(np.complex64)
        deviations = _deviations(half, hurst[batch].tolist(), steps_per_pixel[batch], coarsening)
        periodic = fft.irfft(white * deviations[:, None], overwrite_x=True)
        for i, path in zip(batch, periodic, strict=True):
            paths.of_band(i)[:] = path[:, : lengths[i]]

    # The period is longer than the path, so that its two ends are independent.
    periods = lengths + _CORRELATION_LENGTH * steps_per_pixel
    paths.fill(fill_batch, (periods / 2).astype(int))
    return paths


def _deviations(
    half: int, hursts: list[float], steps_per_pixel: Array, coarsening: float
) -> Single:
    """Return, for each band, the standard deviation of each of its half + 1 frequencies."""
    distinct = sorted(set(hursts))
    powers = _POWERS.fetch(
        [(half, hurst) for hurst in distinct],
        lambda missing: [_path_powers(half, distinct[i]) for i in missing],
    )
    # Only the first few frequencies of a path are low enough to be filtered.
    low = 1 + min(half, int(CROSSOVER_END / coarsening / steps_per_pixel.min() * half / np.pi))
    kept = 1 - low_pass(np.arange(low) * (np.pi / half) * steps_per_pixel[:, None], coarsening)

    deviations = np.empty((len(hursts), half + 1), np.float32)
    for hurst, (direct, aliased, unfiltered) in zip(distinct, powers, strict=True):
        own = np.equal(hursts, hurst)
        deviations[own] = unfiltered
        deviations[own, :low] = np.sqrt(kept[own] * direct[:low] + aliased[:low])
    return deviations


def _path_powers(half: int, hurst: float) -> Array:
    """Return a path's direct power, its aliased power, and the root of their sum, by frequency nu.

    Its spectral density is |nu|^(-1-2H) / gamma(H), and sampling folds each nu + 2 pi k onto nu.
    """
    nu = np.linspace(0, np.pi, half + 1)
    exponent = 1 + 2 * hurst
    direct = np.append(0, nu[1:] ** -exponent)

    # The sum over k is Hurwitz's zeta function. It is slow and smooth, so we interpolate it.
    cycles = np.linspace(0, 1 / 2, 65)
    folded = special.zeta(exponent, 1 + cycles) + special.zeta(exponent, 1 - cycles)
    aliased = np.interp(nu, 2 * np.pi * cycles, folded) * (2 * np.pi) ** -exponent

    powers = np.array([direct, aliased]) * (2 * np.pi * half / gamma(hurst))
    powers[:, [0, -1]] *= 2  # These two frequencies have no imaginary part.
    # We round first, so that the filtered and the unfiltered deviations agree wherever L is 0.
    rounded = powers.astype(np.float32)
    return np.vstack([rounded, np.sqrt(rounded.sum(axis=0, dtype=float))]).astype(np.float32)


# Seamless tiles. The low frequencies are periodic already, but the bands are not.


def _with_overhang(shape: Shape) -> Shape:
    """Add room for a fade that changes far less, from pixel to pixel, than a stripe does."""
    rows, columns = (side + min(side, max(64, side // 8)) for side in shape)
    return rows, columns


def _repeat(values: Array, grid: Shape) -> Array:
    """Repeat a map from `maps.on_grid` until it fills `grid`."""
    rows, columns = (np.arange(side) % own for side, own in zip(grid, values.shape, strict=True))
    return maps.crop(values, rows, columns)


def _fold(images: Array, shape: Shape) -> Array:
    """Fade from the overhang into the start, by a cosine and a sine, which keeps the variance."""
    for period in shape:
        overhang = images[:, period:]
        images = images[:, :period]
        length = overhang.shape[1]
        phase = np.pi / 2 * (np.arange(length)[:, None] + 0.5) / length
        images[:, :length] = np.cos(phase) * overhang + np.sin(phase) * images[:, :length]
        images = images.mT
    return np.ascontiguousarray(images)


def _warn_of_seams(hurst: Hurst, cone: Cone, contrast: Array | None) -> None:
    """Warn of a map that steps across the seam by more than it does beside the seam."""
    invisible = 0.02  # A step this small, in H, radians or a logarithm, does not show.
    named = {"hurst": hurst.values, "orientation": cone.angle, "half_width": cone.width}
    if contrast is not None:
        named["contrast"] = np.log(contrast)
    for name, values in named.items():
        for axis, sides in enumerate(("top and bottom", "left and right")):
            steps = np.diff(values.take([-2, -1, 0, 1], axis, mode="wrap"), axis=axis)
            steps = maps.wrap(steps) if name == "orientation" else steps
            before, across, after = np.abs(steps).mean(axis=1 - axis)
            if across > before + after + invisible:
                checks.warn(f"the {name} map differs between its {sides}: a seam will show")
                break
