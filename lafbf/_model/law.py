"""The exact law: variogram and covariance."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import ArrayLike
from scipy import special

from .._runtime import checks
from .._runtime.checks import Array, Index
from . import by_angle, maps, windows
from .by_angle import ByAngle
from .field import Field, checked_field, varying

# The tanh-sinh rule on [0, 1]. Its nodes crowd at both ends, where we put the cusps of |h.u|^2H.
_T = np.arange(-24, 25) / 8
_NODES = special.expit(np.pi * np.sinh(_T))
_WEIGHTS = np.pi / 8 * np.cosh(_T) * _NODES * (1 - _NODES)

_NARROW = 2e-3  # below this half-width the closed forms lose digits, and quadrature does not


def gamma(hurst: Any) -> Any:
    """The constant of equation (10): pi / (2H G(2H) sin(pi H)), where 2H G(2H) = G(2H + 1)."""
    return np.pi / (special.gamma(2 * hurst + 1) * np.sin(np.pi * hurst))


def variogram(field: Field, dx: ArrayLike, dy: ArrayLike) -> Array:
    """Half the mean square increment over the lag h = (dx, dy), equation (10):

        v(h) = gamma(H) * integral of w(theta - alpha0) |h.u(theta)|^2H dtheta

    The field's parameters must not vary with position. `dx` and `dy` broadcast.

    >>> print(variogram(Field.isotropic(0.5), 0.6, 0.8).round(6))  # 2 pi |h|
    6.283185
    """
    if names := varying(checked_field(field)):
        raise ValueError(
            f"variogram needs constant parameters, but {names[0]} is a map: "
            "use variogram(field.tangent(x, y), ...) or covariance(field, a, b)"
        )
    dx, dy = checks.together(dx=dx, dy=dy)
    checks.affordable(100 * dx.size, ["lower the number of lags in one call"])
    if not has_closed_form(field):
        lag = np.stack([dx, dy], axis=-1)
        return _integrate(field, lag, lag, [lag], lambda h, powers: powers[0])
    turn = maps.wrap(np.arctan2(dx, -dy) - field.orientation)  # of the lag, from the stripes
    scale = gamma(field.hurst) * np.hypot(dx, dy) ** (2 * field.hurst)
    return scale * _PROFILES[field.window](turn, field.hurst, field.half_width)


def covariance(field: Field, a: ArrayLike, b: ArrayLike) -> Array:
    """The covariance of the model (6) between points `a` and `b`, arrays (..., 2) of (x, y):

        gamma(H) * integral of sqrt(w_a w_b) (|a.u|^2H + |b.u|^2H - |(a - b).u|^2H) dtheta

    Here w_a is the window at `a`. Where H varies, it is the mean of its values at `a` and `b`.
    """
    checked_field(field)
    for name, point in (("a", a), ("b", b)):
        if (shape := checks.finite(name, point).shape)[-1:] != (2,):
            raise ValueError(f"{name} must hold points (x, y), shape (..., 2), got shape {shape}")
    a, b = checks.together(a=a, b=b)
    checks.affordable(100 * a.size, ["lower the number of pairs in one call"])
    return _integrate(field, a, b, [a, b, a - b], lambda h, p: p[0] + p[1] - p[2])


def sill(field: Field, diameter: float) -> float:
    """A C for which C - variogram is a covariance on any set of this diameter, at any orientation.

    On an interval of length d, C - |t|^2H is one from C = (d/2)^2H G(1/2 + H) G(1 - H) / sqrt(pi),
    with G the gamma function. We sum that over the directions, and double it for a margin.
    """

    def least(h: Array, _: list[Array]) -> Array:
        return (diameter / 2) ** (2 * h) * special.gamma(0.5 + h) * special.gamma(1 - h)

    origin = np.zeros(2)
    return 2 * float(_integrate(field, origin, origin, [], least)) / np.sqrt(np.pi)


def has_closed_form(field: Field) -> bool:
    named = isinstance(field.window, str) and field.window in _PROFILES
    return named and not isinstance(field.hurst, ByAngle) and field.half_width >= _NARROW


def quadrature_nodes(field: Field) -> int:
    """How many directions `variogram` looks at for each lag, when it has no closed form."""
    return len(_NODES) * (1 + _breaks(field, np.zeros(1), np.ones(1)).shape[-1])


def _indicator_profile(turn: Array, hurst: float, width: float) -> Array:
    """The integral of |sin|^2H from turn - width to turn + width."""
    quarter = special.beta(hurst + 0.5, 0.5) / 2  # from 0 to pi/2

    def primitive(t: Array) -> Array:
        rest = maps.wrap(t)
        low = np.abs(rest) < np.pi / 4  # take the form whose argument is far from 1
        part = special.betainc(
            np.where(low, hurst + 0.5, 0.5),
            np.where(low, 0.5, hurst + 0.5),
            np.where(low, np.sin(rest), np.cos(rest)) ** 2,
        )
        return quarter * (2 * np.rint(t / np.pi) + np.sign(rest) * np.where(low, part, 1 - part))

    return primitive(turn + width) - primitive(turn - width)


def _gaussian_profile(turn: Array, hurst: float, width: float) -> Array:
    """|sin|^2H smoothed by the Gaussian window: its cosine series, with each term damped."""
    k = np.arange(1, int(8 / width) + 2)  # until the damping is below 1e-18
    mean = special.gamma(2 * hurst + 1) / (4**hurst * special.gamma(hurst + 1) ** 2)
    terms = 2 * np.cumprod((k - 1 - hurst) / (k + hurst)) * np.exp(-2 * (k * width) ** 2 / 3)
    return 2 * width * mean * chebyshev.chebval(np.cos(2 * turn), np.append(1, terms))


_PROFILES: dict[Any, Any] = {"indicator": _indicator_profile, "gaussian": _gaussian_profile}


def _breaks(field: Field, orientation: Array, width: Array) -> Array:
    """For each point, the directions where its window or its Hurst index is not smooth."""
    breaks = orientation[:, None] + windows.resolve(field.window).breaks(width)
    if isinstance(field.hurst, ByAngle):
        return np.hstack([breaks, orientation[:, None] + by_angle.breaks("hurst", field.hurst)])
    return breaks


def _integrate(
    field: Field,
    a: Array,
    b: Array,
    lags: list[Array],
    combine: Callable[[Array, list[Array]], Array],
) -> Array:
    """The integral of gamma(H) sqrt(w_a w_b) combine(H, [|lag.u|^2H, ...]), for each (a, b)."""
    window = windows.resolve(field.window)
    ends = [p.reshape(-1, 2).T for p in ([a, b] if varying(field) else [a])]
    angles = [maps.at("orientation", field.orientation, *end) for end in ends]
    widths = [maps.at("half_width", field.half_width, *end) for end in ends]
    directional = isinstance(field.hurst, ByAngle)
    hursts = [] if directional else [maps.at("hurst", field.hurst, *end) for end in ends]
    lengths = [np.hypot(*lag.reshape(-1, 2).T) for lag in lags]
    cusps = [np.arctan2(lag[..., 0], -lag[..., 1]).ravel() for lag in lags]

    def power(theta: Array, pair: Index) -> Array:
        each = [
            window.power(theta - angle[pair, None], width[pair, None])
            for angle, width in zip(angles, widths, strict=True)
        ]
        return np.sqrt(each[0] * each[-1])

    def hurst(theta: Array, pair: Index) -> Array:
        if directional:
            each = [by_angle.values("hurst", field.hurst, theta - t[pair, None]) for t in angles]
        else:
            each = [h[pair, None] for h in hursts]
        return (each[0] + each[-1]) / 2

    def integral(pairs: Index) -> Array:
        cuts = [_breaks(field, t[pairs], w[pairs]) for t, w in zip(angles, widths, strict=True)]
        start = np.sort(maps.wrap(np.column_stack(cuts + [cusp[pairs] for cusp in cusps])))
        length = np.diff(start, append=start[:, :1] + np.pi).ravel()
        pair, start = np.repeat(pairs, start.shape[1]), start.ravel()
        live = power(start[:, None] + length[:, None] * [0.137, 0.618], pair).any(axis=1)
        live &= length > 0
        pair, start, length = pair[live], start[live], length[live]
        if not len(pair):
            return np.zeros(len(pairs))
        theta = start[:, None] + length[:, None] * _NODES
        h = hurst(theta, pair)
        powers = [
            np.abs(size[pair, None] * np.sin(theta - cusp[pair, None])) ** (2 * h)
            for size, cusp in zip(lengths, cusps, strict=True)
        ]
        pieces = (gamma(h) * power(theta, pair) * combine(h, powers) * _WEIGHTS).sum(axis=1)
        return np.bincount(pair - pairs[0], pieces * length, len(pairs)).astype(float)

    result = np.empty(len(angles[0]))
    step = max(1, 2048 // _breaks(field, np.zeros(1), np.ones(1)).shape[-1])
    for first in range(0, len(result), step):
        result[first : first + step] = integral(np.arange(first, min(first + step, len(result))))
    return result.reshape(a.shape[:-1])[()]
