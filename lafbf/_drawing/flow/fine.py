"""The short waves: Algorithm 1, on motions that hold only what the low-pass L leaves out.

Streaks come from the change of the weights times the motions' values. These motions are
stationary, and no larger than their own increments.
"""

import numpy as np
from scipy import fft, special

from ..._methods import band_choice, band_motions, band_sum, fbm
from ..._methods.band_choice import Bands
from ..._methods.band_motions import Motions, Noise
from ..._model import law
from ..._model.cone import Cone
from ..._runtime.cache import Cache
from ..._runtime.checks import Array, Shape
from ..._runtime.parallel import Threads
from .. import hurst_map, tiles
from ..hurst_map import Hurst

_LOW, _HIGH = 2.0, 3.0  # L falls from 1 to 0 between these, in radians a pixel
_MEMORY = 16  # pixels, past which a motion has forgotten its values
_DENSITIES = Cache(64e6)


def low_pass(frequency: Array) -> Array:
    """L: the share of the power that the coarse part draws."""
    return np.sin(np.pi / 2 * np.clip((_HIGH - frequency) / (_HIGH - _LOW), 0, 1)) ** 2


def draw(
    shape: Shape,
    hurst: Hurst,
    cone: Cone,
    epsilon: float,
    periodic: bool,
    noise: Noise,
    threads: Threads,
) -> Array:
    """An array (draws, rows, columns). A tile is drawn with an overhang, which is folded back."""
    grid, r = tiles.with_overhang(shape) if periodic else shape, max(shape) - 1
    if periodic:
        cone = cone.apply(lambda values: tiles.repeated(values, grid))
        hurst = tiles.repeated(hurst, grid) if isinstance(hurst, np.ndarray) else hurst
    bands = band_choice.choose(epsilon)
    bands = bands[bands.near(cone)]
    image = np.full((len(noise.draws), *grid), 0.0)
    for layer in hurst_map.layers(bands, hurst, cone, grid, r, noise, threads, motions):
        band_sum.add(image, layer.motions, layer.omega, cone, layer.threads, layer.gain)
    return tiles.folded(image, shape) if periodic else image


def motions(bands: Bands, hurst: Array, shape: Shape, noise: Noise, threads: Threads) -> Motions:
    """As `band_motions.draw`, without the long waves. Each is part of a periodic sequence."""
    (rows, columns), norms = shape, np.hypot(bands.p, bands.q)  # steps to a pixel
    lengths = np.abs(bands.p) * (rows - 1) + bands.q * (columns - 1) + 1
    ends = np.cumsum(lengths)
    starts, origins = ends - lengths, np.maximum(0, -bands.p) * (rows - 1)
    halves = [fbm.embedding(n) for n in ((lengths + _MEMORY * norms) / 2).astype(int).tolist()]
    streams = list(map(noise.stream, bands.p.tolist(), bands.q.tolist()))
    values = np.empty((len(noise.draws), ends[-1]), np.float32)

    def fill(batch: list[int]) -> None:
        threads.report(0)  # a chance to stop
        half = halves[batch[0]]
        white = np.asarray(noise.white([streams[i] for i in batch], half + 1)).view(np.complex64)
        spectra = white * _deviations(half, hurst[batch].tolist(), norms[batch])[:, None]
        for i, path in zip(batch, fft.irfft(spectra, overwrite_x=True), strict=True):
            values[:, starts[i] : ends[i]] = path[:, : lengths[i]]

    threads.map(fill, band_motions.batches(halves, len(noise.draws)))
    return Motions(bands, hurst, np.column_stack([starts, ends]), starts + origins, values)


def _deviations(half: int, hursts: list[float], norms: Array) -> fbm.Single:
    """For each band, those of the real and imaginary parts of its half + 1 frequencies."""
    distinct = sorted(set(hursts))
    powers = _DENSITIES.fetch(
        [(half, hurst) for hurst in distinct],
        lambda missing: [_powers(half, distinct[i]) for i in missing],
    )
    deviations = np.empty((len(hursts), half + 1), np.float32)
    low = 1 + min(half, int(_HIGH / norms.min() * half / np.pi))  # the frequencies that L reaches
    kept = 1 - low_pass(np.arange(low) * (np.pi / half) * norms[:, None])
    for k, (direct, aliased, whole) in enumerate(powers):
        own = np.equal(hursts, distinct[k])
        deviations[own] = whole
        deviations[own, :low] = np.sqrt(kept[own] * direct[:low] + aliased[:low])
    return deviations


def _powers(half: int, hurst: float) -> Array:
    """A motion's power at each frequency nu of its steps: direct, aliased, and the root of both.

    Its density is |nu|^(-1-2H) / gamma(H), and the steps fold every nu + 2 pi k onto nu.
    """
    nu, exponent = np.linspace(0, np.pi, half + 1), 1 + 2 * hurst
    turns = np.linspace(0, 1 / 2, 65)
    folded = special.zeta(exponent, 1 + turns) + special.zeta(exponent, 1 - turns)
    aliased = np.interp(nu, 2 * np.pi * turns, folded) * (2 * np.pi) ** -exponent
    direct = np.append(0, nu[1:] ** -exponent)
    powers = np.array([direct, aliased]) * (2 * np.pi * half / law.gamma(hurst))
    powers[:, [0, -1]] *= 2  # these two have no imaginary part
    rounded = powers.astype(np.float32)  # first, so that both ways to a deviation give one value
    return np.vstack([rounded, np.sqrt(rounded.sum(axis=0, dtype=float))]).astype(np.float32)
