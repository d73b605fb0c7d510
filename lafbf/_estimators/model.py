"""The mean square second differences that a field has, if it is blurred before it is sampled.

Without blur they are 8 v(h) - 2 v(2h), for the variogram v. That is an integral of |h.u|^2H over
the directions u, by equation (10). A Gaussian blur of b blurs each direction's fBm by b too, which
replaces |t|^2H by

    f(t) = E |t + sZ|^2H - E |sZ|^2H = (2b)^2H G(H + 1/2) / sqrt(pi) (M(-H, 1/2, -(t / 2b)^2) - 1)

Here Z is standard normal, s^2 = 2 b^2, G is the gamma function, and M is Kummer's function.
A correlation length replaces |t|^2H by another function again, which has no closed form.
"""

import functools

import numpy as np
from scipy import ndimage, special

from .._core.covariance import gamma, variogram
from .._core.field import Cone, Field
from .._core.windows import as_window
from .._utils.checks import Array

# Cells of the angle between u and the normal to h. They crowd at 0, where |h.u|^2H has its cusp.
_HALF_EDGES = np.pi / 2 * np.linspace(0, 1, 49) ** 2
_EDGES = np.append(-_HALF_EDGES[:0:-1], _HALF_EDGES)
_SINES = np.sin((_HALF_EDGES[:-1] + _HALF_EDGES[1:]) / 2)
_NO_BLUR = 1e-9  # in the unit of the lags
# With a correlation length, we tabulate at these lags, and integrate over these values of log(s).
_PER_OCTAVE = 3
_LAGS = 2.0 ** np.arange(-17, 20, 1 / _PER_OCTAVE)
_STEP = 0.5
_LOG_SPREADS = np.arange(-44, 44, _STEP)


def second_differences(
    field: Field, lag: Array, blur: float = 0.0, length: float = np.inf
) -> Array:
    """Return the mean square second differences of an elementary field.

    Each lag is a complex number dx + i dy. The blur and the correlation length are in the same
    unit, so `field` must have no length of its own.
    """
    # The field is self-similar, so v(2h) = 4^H v(h), and 8 v(h) - 2 v(2h) is a multiple of v(h).
    sharp = (8 - 2 * 4**field.hurst) * variogram(field, lag.real, lag.imag)
    if blur < _NO_BLUR and length == np.inf:
        return sharp

    # We integrate with and without the blur and the length. Most errors cancel in the ratio.
    from_cusp = field.orientation - np.angle(lag) - np.pi / 2
    cone = Cone(as_window(field.window), from_cusp[None], np.full((1, 1), field.half_width))
    left, right = np.split(cone.powers(_EDGES[:-1], _EDGES[1:])[:, 0].T, 2, axis=1)
    powers = left[:, ::-1] + right  # The integrands are even.
    sizes, which = np.unique(np.abs(lag).round(12), return_inverse=True)
    changed, plain = _integrands(field.hurst, blur, length, tuple(sizes))[:, which]
    return sharp * np.vecdot(powers, changed) / np.vecdot(powers, plain)


@functools.lru_cache(maxsize=4)  # A fit often changes only the other parameters.
def _integrands(hurst: float, blur: float, length: float, sizes: tuple[float, ...]) -> Array:
    """Return 8 f(t) - 2 f(2t), and the same for |t|^2H, as an array (2, sizes, cells)."""
    t = np.outer(sizes, _SINES)
    changed = _blurred(t, hurst, blur) if length == np.inf else _with_length(t, hurst, blur, length)
    return np.array([changed, (8 - 2 * 4**hurst) * t ** (2 * hurst)])


def _blurred(t: Array, hurst: float, blur: float) -> Array:
    scale = (2 * blur) ** (2 * hurst) * special.gamma(hurst + 0.5) / np.sqrt(np.pi)

    def f(t: Array) -> Array:
        return scale * (special.hyp1f1(-hurst, 0.5, -((t / (2 * blur)) ** 2)) - 1)

    return np.maximum(8 * f(t) - 2 * f(2 * t), 1e-100)  # Rounding could make it negative.


def _with_length(t: Array, hurst: float, blur: float, length: float) -> Array:
    """Integrate over the mixture of Gaussians exp(-s rho^2) that `length.law` describes.

    The blur adds b^2 to each s.
    """
    s = np.exp(_LOG_SPREADS)
    weights = s**hurst * np.exp(-s / length**2) * s / (s + blur**2)
    weights[0] /= -np.expm1(-hurst * _STEP)  # It stands for all smaller s, a geometric series.
    scale = 2 * _STEP / (gamma(hurst) * special.gamma(hurst + 1))
    logs = np.log(scale * (_dawson_terms(blur) @ weights))
    places = _PER_OCTAVE * np.log2(t / _LAGS[0])
    return np.exp(ndimage.map_coordinates(logs, [places], mode="nearest"))


@functools.lru_cache(maxsize=4)
def _dawson_terms(blur: float) -> Array:
    """Return 8 x D(x) - 4 x D(2x), for Dawson's function D, at each tabulated lag and each s."""
    x = _LAGS[:, None] / (2 * np.sqrt(np.exp(_LOG_SPREADS) + blur**2))
    terms = np.where(x < 1, 16 * x**4, 3)  # These are its limits, which rounding cannot spoil.
    between = (x > 1e-3) & (x < 1e4)
    x = x[between]
    terms[between] = 8 * x * special.dawsn(x) - 4 * x * special.dawsn(2 * x)
    return terms
