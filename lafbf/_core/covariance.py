"""The exact variogram and covariance of the model: equations (6) and (10)."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from .._utils import checks, maps
from .._utils.checks import Array, Index
from .field import Field, checked_field, has_half_width, radial_law, varying
from .radial import CLOSED_FORMS
from .windows import ByAngle, as_window, by_angle_breaks, by_angle_values

# The tanh-sinh quadrature rule on [0, 1]. Its nodes crowd at both ends, and we cut the integral so
# that the cusps of |h.u|^2H fall there.
_T = np.arange(-24, 25) / 8
_NODES = special.expit(np.pi * np.sinh(_T))
_WEIGHTS = np.pi / 8 * np.cosh(_T) * _NODES * (1 - _NODES)

# A piece of the integral is skipped if the window is 0 at these two fractions of its length. They
# are far from simple ratios, so that a window's isolated zeros do not fall on both.
_TEST_FRACTIONS = [0.137, 0.618]
_PIECES_AT_ONCE = 2048  # so that the temporary arrays stay in the processor's cache
_NARROW = 2e-3  # Below this half-width the closed forms lose digits, and quadrature does not.
_BYTES_PER_VALUE = 100  # The temporary arrays hold about a dozen numbers for each.


def gamma(hurst: Any) -> Any:
    """Return the constant of equation (10), pi / (2H G(2H) sin(pi H)), for the gamma function G."""
    return np.pi / (special.gamma(2 * hurst + 1) * np.sin(np.pi * hurst))


def variogram(field: Field, dx: ArrayLike, dy: ArrayLike) -> Array:
    """Compute the exact semi-variogram of a field with constant parameters.

    This is half the mean square increment over the lag h = (dx, dy), equation (10) of the paper::

        v(h) = gamma(H) * integral of w(theta - alpha0) |h.u(theta)|^2H dtheta

    Here w = c^2 is the window, and u(theta) is the unit vector at the angle theta. A correlation
    length replaces ``|t|^2H`` by a function phi(t) that levels off.

    Parameters
    ----------
    field : Field
        A field that has no map. For one that has, pass ``field.tangent(x, y)``.
    dx, dy : array_like
        The lag, in units of the image's longer side. The two are broadcast together.

    Returns
    -------
    numpy.ndarray
        The semi-variogram at each lag.

    Examples
    --------
    For H = 0.5, the isotropic field has ``v(h) = 2 pi |h|``:

    >>> import lafbf
    >>> print(lafbf.variogram(lafbf.Field.isotropic(0.5), 0.6, 0.8).round(6))
    6.283185
    """
    if names := varying(checked_field(field)):
        raise ValueError(
            f"variogram needs constant parameters, but {names[0]} is a map: "
            "use variogram(field.tangent(x, y), ...) or covariance(field, a, b)"
        )
    dx, dy = checks.broadcast(dx=dx, dy=dy)
    checks.check_limits(_BYTES_PER_VALUE * dx.size, {"dx": "lower the number of lags in one call"})
    if not has_closed_form(field):
        lag = np.stack([dx, dy], axis=-1)
        return _integrate(field, lag, lag, [lag], lambda hurst, profiles: profiles[0])
    from_stripes = maps.wrap(np.arctan2(dx, -dy) - field.orientation)
    size = np.hypot(dx, dy)
    law = radial_law(field)
    integral = law.over_cone(size, from_stripes, field.hurst, str(field.window), field.half_width)
    return gamma(field.hurst) * integral


def covariance(field: Field, a: ArrayLike, b: ArrayLike) -> Array:
    """Compute the exact covariance of the model, equation (6) of the paper, between two points.

    With the window w_a at the point a, and the unit vector u at the angle theta, it is::

        gamma(H) * integral of sqrt(w_a w_b) (|a.u|^2H + |b.u|^2H - |(a - b).u|^2H) dtheta

    With a correlation length, the bracket is phi(infinity) - phi((a - b).u); see `variogram`.

    Parameters
    ----------
    field : Field
        Any field. Where H varies, the formula takes the mean of its values at the two points.
    a, b : array_like
        Points (x, y), as arrays of shape (..., 2). The two are broadcast together.

    Returns
    -------
    numpy.ndarray
        The covariance of each pair of points.

    Examples
    --------
    >>> import lafbf
    >>> print(lafbf.covariance(lafbf.Field.isotropic(0.5), (1, 0), (1, 0)).round(4))  # 4 pi
    12.5664
    """
    checked_field(field)
    for name, point in (("a", a), ("b", b)):
        if (shape := checks.finite(name, point).shape)[-1:] != (2,):
            raise ValueError(f"{name} must hold points (x, y), shape (..., 2), got shape {shape}")
    a, b = checks.broadcast(a=a, b=b)
    checks.check_limits(_BYTES_PER_VALUE * a.size, {"a": "lower the number of pairs in one call"})
    law = radial_law(field)

    def of_a_band(hurst: Array, profiles: list[Array]) -> Array:
        at_a, at_b, between = profiles
        return law.half_variance(at_a, hurst) + law.half_variance(at_b, hurst) - between

    return _integrate(field, a, b, [a, b, a - b], of_a_band)


def sill(field: Field, diameter: float) -> float:
    """Return a C such that C - variogram is a covariance on any set of this diameter.

    We integrate the sill of a band over the directions, so the result holds at any orientation.
    """
    law = radial_law(field)
    origin = np.zeros(2)
    return float(_integrate(field, origin, origin, [], lambda hurst, _: law.sill(diameter, hurst)))


def has_closed_form(field: Field) -> bool:
    """Return whether the radial law can integrate over this field's cone without quadrature."""
    is_listed = has_half_width(field) and field.window in CLOSED_FORMS
    return is_listed and not isinstance(field.hurst, ByAngle) and field.half_width >= _NARROW


# The integral over the directions, by quadrature


def quadrature_nodes(field: Field) -> int:
    """Return the number of directions that quadrature evaluates for each lag."""
    return len(_NODES) * (1 + _number_of_breaks(field))


def _number_of_breaks(field: Field) -> int:
    return _breaks(field, np.zeros(1), np.ones(1)).shape[-1]


def _breaks(field: Field, orientation: Array, width: Array) -> Array:
    """Return, for each point, the directions at which its window or its H is not smooth."""
    breaks = orientation[:, None] + as_window(field.window).breaks(width)
    if isinstance(field.hurst, ByAngle):
        return np.hstack([breaks, orientation[:, None] + by_angle_breaks("hurst", field.hurst)])
    return breaks


def _integrate(
    field: Field,
    a: Array,
    b: Array,
    lags: list[Array],
    combine: Callable[[Array, list[Array]], Array],
) -> Array:
    """Integrate gamma(H) sqrt(w_a w_b) combine(H, [phi(lag.u) for each lag]), for each (a, b)."""
    window = as_window(field.window)
    law = radial_law(field)
    # Without a map both points have the same parameters, so each list below has one entry.
    ends = [points.reshape(-1, 2).T for points in ([a, b] if varying(field) else [a])]
    angles = [maps.at("orientation", field.orientation, *end) for end in ends]
    widths = [maps.at("half_width", field.half_width, *end) for end in ends]
    directional = isinstance(field.hurst, ByAngle)
    hursts = [] if directional else [maps.at("hurst", field.hurst, *end) for end in ends]
    lengths = [np.hypot(*lag.reshape(-1, 2).T) for lag in lags]
    cusps = [np.arctan2(lag[..., 0], -lag[..., 1]).ravel() for lag in lags]  # where lag.u = 0

    def power(theta: Array, pair: Index) -> Array:
        at_ends = [
            window.power(theta - angle[pair, None], width[pair, None])
            for angle, width in zip(angles, widths, strict=True)
        ]
        return np.sqrt(at_ends[0] * at_ends[-1])

    def hurst(theta: Array, pair: Index) -> Array:
        if directional:
            at_ends = [by_angle_values("hurst", field.hurst, theta - t[pair, None]) for t in angles]
        else:
            at_ends = [h[pair, None] for h in hursts]
        return (at_ends[0] + at_ends[-1]) / 2

    def smooth_pieces(pairs: Index) -> tuple[Index, Array, Array]:
        """Cut the half circle, and return the pair, start and length of each piece with power."""
        cuts = [_breaks(field, t[pairs], w[pairs]) for t, w in zip(angles, widths, strict=True)]
        start = np.sort(maps.wrap(np.column_stack(cuts + [cusp[pairs] for cusp in cusps])))
        length = np.diff(start, append=start[:, :1] + np.pi).ravel()
        pair = np.repeat(pairs, start.shape[1])
        start = start.ravel()
        kept = power(start[:, None] + length[:, None] * _TEST_FRACTIONS, pair).any(axis=1)
        kept &= length > 0
        return pair[kept], start[kept], length[kept]

    def integral(pairs: Index) -> Array:
        pair, start, length = smooth_pieces(pairs)
        if not len(pair):
            return np.zeros(len(pairs))
        theta = start[:, None] + length[:, None] * _NODES
        h = hurst(theta, pair)
        profiles = [
            law.profile(size[pair, None] * np.sin(theta - cusp[pair, None]), h)
            for size, cusp in zip(lengths, cusps, strict=True)
        ]
        pieces = (gamma(h) * power(theta, pair) * combine(h, profiles) * _WEIGHTS).sum(axis=1)
        return np.bincount(pair - pairs[0], pieces * length, len(pairs)).astype(float)

    result = np.empty(len(angles[0]))
    step = max(1, _PIECES_AT_ONCE // _number_of_breaks(field))
    for first in range(0, len(result), step):
        result[first : first + step] = integral(np.arange(first, min(first + step, len(result))))
    return result.reshape(a.shape[:-1])[()]
