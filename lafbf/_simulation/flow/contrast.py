"""The contrast of a texture, which sets each pixel's amplitude apart from its H.

We define the contrast as the root mean square second difference at a lag of one pixel, averaged
over the directions of the lag. In the model it goes like r^-H, so it gives a map of H away.
"""

import numpy as np
from scipy import special

from ..._core.covariance import gamma
from ..._core.field import Cone, Hurst
from ..._utils.checks import Array

_CELLS = 4096  # of the half circle, for an H that depends on the angle
_WIDTHS = 64  # With such an H, each pixel interpolates between this many half-widths.


def model_contrast(hurst: Hurst, cone: Cone, r: int) -> Array:
    """Return the contrast of each pixel's tangent field, on a lattice of step 1 / r."""
    if not hurst.by_angle:
        return np.sqrt(_squared_contrast(hurst.values, r) * cone.window.total(cone.width))

    edges = np.linspace(-np.pi / 2, np.pi / 2, _CELLS + 1)
    by_cell = _squared_contrast(hurst.towards((edges[:-1] + edges[1:]) / 2), r)
    widths = np.unique(np.geomspace(cone.width.min(), cone.width.max(), _WIDTHS))
    powers = Cone(cone.window, np.zeros((1, 1)), widths[None]).powers(edges[:-1], edges[1:])
    return np.sqrt(np.interp(cone.width, widths, by_cell @ powers[:, 0] + np.zeros_like(widths)))


def _squared_contrast(hurst: Array, r: int) -> Array:
    """Return the squared contrast of a window whose total power is 1.

    A second difference has the variance 8 v(h) - 2 v(2h), and v(2h) = 4^H v(h). Averaging equation
    (10) over the directions of h replaces |h.u|^2H by |h|^2H times the mean of |cos|^2H.
    """
    mean_cosine = special.gamma(hurst + 0.5) / (np.sqrt(np.pi) * special.gamma(hurst + 1))
    return (8 - 2 * 4**hurst) * gamma(hurst) * mean_cosine * float(r) ** (-2 * hurst)
