"""A forecast of when the flow method misses a correlation length, because it is too long.

A long length puts much of the variance at the lowest frequencies. The torus lacks some of those,
and its calibration says which. A random constant restores their variance, but not their variogram.
A map that turns also spoils the frequencies whose waves would need straight stripes.
"""

from typing import Any

import numpy as np

from ..._core.field import Cone, Field, Hurst, radial_law, varying
from ..._utils import maps
from ..._utils.checks import Array, Shape
from ..streaks import SMALLEST_SIDE
from .filter import equivalent_width
from .low import lacking_power
from .torus import Torus

_TOLERANCE = 0.3
_LONGEST_LAG = 1 / 3  # of the side. Few pairs of pixels are further apart.
# A map that turns by kappa radians a side spoils the frequencies under about this many times
# sqrt(kappa / alpha). That is an empirical rule, from the named maps and a random one.
_SPOILT = 2.9


def is_missed(field: Field, shape: Shape, periodic: bool = False, contrast: Any = None) -> bool:
    """Predict whether the variance, or the variogram at the length, will be over 30% off."""
    has_a_map = varying(field) or callable(contrast) or isinstance(contrast, np.ndarray)
    is_on_a_torus = has_a_map or periodic
    if field.correlation_length is None or not is_on_a_torus or max(shape) < SMALLEST_SIDE:
        return False
    return _error(field, shape, periodic) > _TOLERANCE


def _error(field: Field, shape: Shape, periodic: bool) -> float:
    """Return the larger relative error of the two, in the worst quarter of the image."""
    law = radial_law(field)
    length = field.correlation_length
    assert length is not None
    cone = Cone.of(field, shape)
    hursts = Hurst.of(field, shape).values
    hurst = np.quantile(hursts, 0.75)
    own_width = float(np.quantile(cone.width, 0.25))
    width = equivalent_width(cone.window, own_width)

    # We cut the frequencies into thin rings, and find the fraction that is lost in each.
    edges = np.geomspace(1e-2, 1e2, 400) / length
    frequency = np.sqrt(edges[1:] * edges[:-1])
    shares = np.diff(law.level_variance(edges, hurst)) / law.level_variance(np.inf, hurst)
    upper_edges, lacking = lacking_power(Torus.around(shape, periodic), cone, own_width)
    lost = np.append(lacking, 0)[np.searchsorted(upper_edges, frequency)]
    coherence = np.sinc(2 * width / np.pi)  # It falls to 0 for an isotropic field.
    lost[frequency < _SPOILT * coherence * np.sqrt(_turning(cone.angle, shape) / width)] = 1

    across = min(length, _LONGEST_LAG) * np.cos(np.linspace(-width, width, 9))
    in_variogram = shares * (1 - np.cos(np.outer(frequency, across)).mean(axis=1))
    # The random constant is scaled to the pixel of least variance, so the others still lack some.
    variances = law.level_variance(np.inf, hursts) * cone.window.total(cone.width)
    not_restored = 1 - variances.min() / np.quantile(variances, 0.75)
    return float(max(lost @ in_variogram / in_variogram.sum(), lost @ shares * not_restored))


def _turning(angle: Array, shape: Shape) -> float:
    """Return how fast the map turns between its quadrants, in radians per side.

    Smaller waves in the map leave the stripes straight on average, and do little harm.
    """
    rows, columns = (np.linspace(0, side - 1, 16).astype(int) for side in shape)
    doubled = np.exp(2j * np.broadcast_to(angle, shape)[np.ix_(rows, columns)])
    quadrants = np.angle(doubled.reshape(2, 8, 2, 8).mean(axis=(1, 3))) / 2
    steps = [np.mean(maps.wrap(np.diff(quadrants, axis=axis)) ** 2) for axis in (0, 1)]
    distances = np.array(shape) / max(shape) / 2
    return float(np.sqrt(np.sum(steps / distances**2)))
