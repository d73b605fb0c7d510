"""Turning bands: Algorithm 1 of the paper, which draws equation (11).

    X(x) = sum over the bands i of  sqrt(gamma(H) lambda_i w(theta_i - alpha0(x))) B_i(x.u(theta_i))

Pixel (k1, k2) is the point x = (k1, k2) / r, and image[k2, k1].
"""

import numpy as np

from .._model import by_angle, law
from .._model.by_angle import ByAngle
from .._model.cone import Cone
from .._runtime.checks import Array, Index, Shape
from .._runtime.parallel import Threads
from . import band_choice, band_motions, band_sum
from .band_choice import Bands
from .band_motions import Motions, Noise
from .point_sum import Weights


def draw(
    shape: Shape, hurst: float | ByAngle, cone: Cone, epsilon: float, noise: Noise, threads: Threads
) -> Array:
    """Algorithm 1. `cone` holds alpha0 and alpha; the result is an array (draws, rows, columns)."""
    r = max(shape) - 1

    # Line 1: choose the slopes p/q, by dynamic programming.
    p, q = band_choice.cheapest_slopes(epsilon)

    # Lines 2 and 3: their angles theta and widths lambda. Keep those that some pixel needs.
    bands = band_choice.with_cells(p, q)
    bands = bands[bands.near(cone)]

    # Line 4: a fractional Brownian motion B on each, of r (|p| + q) steps.
    motions = band_motions.draw(bands, hurst_by_band(hurst, bands, cone), shape, noise, threads)

    # Line 5. Unlike zeros, full touches its memory in order, which makes the sum faster.
    image = np.full((len(noise.draws), *shape), 0.0)

    # Line 8: the weight omega of each band, given the cone at a pixel.
    omega = weights(motions, r)

    # Lines 6, 7 and 9: at each pixel and for each band, X(k1, k2) += omega B(k1 q + k2 p).
    band_sum.add(image, motions, omega, cone, threads)
    return image


def weights(motions: Motions, r: int) -> Weights:
    """Line 8: omega = sqrt(lambda gamma(H) c(theta)) (cos(theta) / (r q))^H, with two changes.

    For lambda c(theta) we integrate c^2 over the band's cell, so that a cone which holds few bands
    keeps its power. And cos(theta) / q is 1 / |(p, q)|, which is not 0/0 on the vertical band.

    Our motions have variance 2 |t|^2H, twice the paper's, as equation (10) needs.
    """
    bands, hurst = motions.bands, motions.hurst
    step = 1 / (r * np.hypot(bands.p, bands.q))  # of x.u(theta), for one step of B: equation (12)
    factor = np.sqrt(law.gamma(hurst)) * step**hurst

    def omega(i: Index, cone: Cone) -> Array:
        return np.sqrt(cone.powers(bands.lower[i], bands.upper[i])) * factor[i, None, None]

    return omega


def hurst_by_band(hurst: float | ByAngle, bands: Bands, cone: Cone) -> Array:
    """H, or h(theta) of equation (2), for which the orientation must be constant."""
    if isinstance(hurst, ByAngle):
        return by_angle.values("hurst", hurst, bands.angle - cone.angle.item())
    return np.full(len(bands), hurst)
