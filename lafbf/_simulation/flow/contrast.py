"""The contrast of a texture, which sets each pixel's amplitude apart from its H.

We define the contrast as the root mean square second difference at a lag of one pixel, averaged
over the directions of the lag. In the model it goes like r^-H, so it gives a map of H away.
"""

import numpy as np
from scipy import ndimage

from ..._core.covariance import gamma
from ..._core.field import Cone, Hurst
from ..._core.radial import RadialLaw
from ..._utils import checks
from ..._utils.checks import Array

_CELLS = 4096  # of the half circle, for an H that depends on the angle
_WIDTHS = 64  # With such an H, each pixel interpolates between this many half-widths.

_SAFE_RANGE = 30  # Contrasts that differ by less than this factor leak too little to look for.
_SIDE = 9  # pixels, of the squares in which we measure a leak
_TOO_STRONG = 3  # the ratio to the requested contrast from which we warn. Chance never gives it.


def model_contrast(hurst: Hurst, cone: Cone, r: int) -> Array:
    """Return the contrast of each pixel's tangent field, on a lattice of step 1 / r."""
    if not hurst.by_angle:
        return np.sqrt(
            _squared_contrast(hurst.law, hurst.values, r) * cone.window.total(cone.width)
        )

    edges = np.linspace(-np.pi / 2, np.pi / 2, _CELLS + 1)
    by_cell = _squared_contrast(hurst.law, hurst.towards((edges[:-1] + edges[1:]) / 2), r)
    widths = np.unique(np.geomspace(cone.width.min(), cone.width.max(), _WIDTHS))
    powers = Cone(cone.window, np.zeros((1, 1)), widths[None]).powers(edges[:-1], edges[1:])
    return np.sqrt(np.interp(cone.width, widths, by_cell @ powers[:, 0] + np.zeros_like(widths)))


def _squared_contrast(law: RadialLaw, hurst: Array, r: int) -> Array:
    """Return the squared contrast of a window whose total power is 1.

    A second difference has the variance 8 v(h) - 2 v(2h). Averaging equation (10) over the
    directions of h replaces the profile by its mean.
    """
    return gamma(hurst) * (8 * law.mean_profile(1 / r, hurst) - 2 * law.mean_profile(2 / r, hurst))


def warn_of_leak(image: Array, contrast: Array) -> None:
    """Measure a texture, and warn if a strong part has leaked into a weak one.

    The filter spreads about a hundredth of a pixel's contrast to those that are 8 pixels away.
    """
    if contrast.max() < _SAFE_RANGE * contrast.min() or min(image.shape) < _SIDE + 2:
        return
    # Right beside a step no label can be true, so we compare with the largest contrast nearby.
    allowed = np.broadcast_to(ndimage.maximum_filter(contrast, _SIDE), image.shape)[1:-1, 1:-1]
    squares = (np.diff(image[1:-1], 2, axis=1) / allowed) ** 2
    squares += (np.diff(image[:, 1:-1], 2, axis=0) / allowed) ** 2
    ratio = np.sqrt(ndimage.uniform_filter(squares, _SIDE, output=squares).max() / 2)
    if ratio > _TOO_STRONG:
        checks.warn(
            "the contrast map changes too steeply, so its strong parts leak into the weak ones, "
            f"which have up to {ratio:.0f} times the contrast requested: narrow the map's range, "
            "or make its changes more gradual",
            checks.TextureWarning,
        )
