"""Turning bands: Algorithm 1 of the paper, which simulates equation (11).

    X(x) = sum over the bands i of  sqrt(gamma(H) lambda_i w(theta_i - alpha0(x))) B_i(x.u(theta_i))

Pixel (k1, k2) is the point x = (k1, k2) / r, and it is stored in image[k2, k1].
"""

import numpy as np

from .._utils.checks import Array, Index, Shape
from .band_sum import Weights, add_bands
from .bands import Bands, Paths, band_paths, bands_from_slopes, cheapest_slopes
from .covariance import gamma
from .fbm import Noise
from .field import Cone, Hurst


def turning_bands(shape: Shape, hurst: Hurst, cone: Cone, epsilon: float, noise: Noise) -> Array:
    """Run Algorithm 1, and return an array (count, rows, columns). `cone` is alpha0 and alpha."""
    r = max(shape) - 1

    # Line 1: choose the slopes p/q, by dynamic programming.
    p, q = cheapest_slopes(epsilon)

    # Lines 2 and 3: find their angles theta, which come sorted, and their widths lambda. Unlike the
    # paper, we centre each width on its band. We keep only the bands that some pixel needs.
    bands = bands_from_slopes(p, q)
    bands = bands[bands.near(cone)]

    # Line 4: simulate an fBm path B on each band, of r (|p| + q) steps.
    paths = band_paths(bands, hurst_by_band(hurst, bands, cone), hurst.law, shape, r, noise)

    # Line 5: X = 0. Unlike zeros, full touches its memory in order, which makes the sum faster.
    image = np.full((noise.count, *shape), 0.0)

    # Line 8: the weight omega of each band, as a function of the cone at a pixel.
    omega = band_weights(paths, r)

    # Lines 6, 7 and 9: at each pixel and for each band, X(k1, k2) += omega B(k1 q + k2 p).
    # The tests check this call against those loops, written out in `algorithm_1`.
    add_bands(image, paths, omega, cone)
    return image


def band_weights(paths: Paths, r: int) -> Weights:
    """Line 8: omega = sqrt(lambda gamma(H) c(theta)) (cos(theta) / (r q))^H, with two changes.

    For lambda c(theta) we integrate c^2 over the band's cell, so that a cone which holds few bands
    keeps its power. For cos(theta) / q we write 1 / |(p, q)|, which is not 0/0 on the vertical
    band.
    """
    bands = paths.bands
    step = 1 / (r * np.hypot(bands.p, bands.q))  # of x.u(theta), for one step of B: equation (12)
    factor = np.sqrt(gamma(paths.hurst)) * step**paths.hurst

    def omega(i: Index, cone: Cone) -> Array:
        return np.sqrt(cone.powers(bands.lower[i], bands.upper[i])) * factor[i, None, None]

    return omega


def hurst_by_band(hurst: Hurst, bands: Bands, cone: Cone) -> Array:
    """Return H for each band. For h(theta) of equation (2), the orientation must be constant."""
    return hurst.towards(bands.angle - cone.angle.flat[0])
