"""The mean square second differences that a field has, if it is blurred before it is sampled.

Without blur they are 8 v(h) - 2 v(2h), for the variogram v. That is an integral of |h.u|^2H over
the directions u, by equation (10). A Gaussian blur of b blurs each direction's fBm by b too, which
replaces |t|^2H by

    f(t) = E |t + sZ|^2H - E |sZ|^2H = (2b)^2H G(H + 1/2) / sqrt(pi) (M(-H, 1/2, -(t / 2b)^2) - 1)

Here Z is standard normal, s^2 = 2 b^2, G is the gamma function, and M is Kummer's function.
"""

import functools

import numpy as np
from scipy import special

from .._core.covariance import variogram
from .._core.field import Cone, Field
from .._core.windows import as_window
from .._utils.checks import Array

# Cells of the angle between u and the normal to h. They crowd at 0, where |h.u|^2H has its cusp.
_HALF_EDGES = np.pi / 2 * np.linspace(0, 1, 49) ** 2
_EDGES = np.append(-_HALF_EDGES[:0:-1], _HALF_EDGES)
_SINES = np.sin((_HALF_EDGES[:-1] + _HALF_EDGES[1:]) / 2)
_NO_BLUR = 1e-9  # in the unit of the lags


def second_differences(field: Field, lag: Array, blur: float = 0.0) -> Array:
    """Return the mean square second differences of an elementary field.

    Each lag is a complex number dx + i dy, and `blur` is in the same unit of length.
    """
    # The field is self-similar, so v(2h) = 4^H v(h), and 8 v(h) - 2 v(2h) is a multiple of v(h).
    sharp = (8 - 2 * 4**field.hurst) * variogram(field, lag.real, lag.imag)
    if blur < _NO_BLUR:
        return sharp

    # We integrate with and without the blur, and take the ratio, in which most errors cancel.
    from_cusp = field.orientation - np.angle(lag) - np.pi / 2
    cone = Cone(as_window(field.window), from_cusp[None], np.full((1, 1), field.half_width))
    left, right = np.split(cone.powers(_EDGES[:-1], _EDGES[1:])[:, 0].T, 2, axis=1)
    powers = left[:, ::-1] + right  # The integrands are even.
    lengths, which = np.unique(np.abs(lag).round(12), return_inverse=True)
    blurred, plain = _integrands(field.hurst, blur, tuple(lengths))[:, which]
    return sharp * np.vecdot(powers, blurred) / np.vecdot(powers, plain)


@functools.lru_cache(maxsize=4)  # A fit often changes only the other parameters.
def _integrands(hurst: float, blur: float, lengths: tuple[float, ...]) -> Array:
    """Return 8 f(t) - 2 f(2t), with and without the blur, as an array (2, lengths, cells)."""
    t = np.outer(lengths, _SINES)
    scale = (2 * blur) ** (2 * hurst) * special.gamma(hurst + 0.5) / np.sqrt(np.pi)

    def f(t: Array) -> Array:
        return scale * (special.hyp1f1(-hurst, 0.5, -((t / (2 * blur)) ** 2)) - 1)

    blurred = np.maximum(8 * f(t) - 2 * f(2 * t), 1e-100)  # Rounding could make it negative.
    return np.array([blurred, (8 - 2 * 4**hurst) * t ** (2 * hurst)])
