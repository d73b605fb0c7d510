"""The spectrum of a band's path once it is sampled, for any radial law."""

from typing import Any

import numpy as np
from numpy.polynomial import chebyshev, polynomial

from .._core.covariance import gamma
from .._core.radial import RadialLaw
from .._utils.checks import Array

_FOLDS = 32  # We sum this many aliases on each side, and integrate the rest.
# The aliased power is smooth, so a polynomial in (nu / pi)^2 through these values is within 1e-6.
_SQUARES = (1 + chebyshev.chebpts1(6)) / 2
_TO_POLYNOMIAL = np.linalg.inv(polynomial.polyvander(_SQUARES, len(_SQUARES) - 1))


def density(law: RadialLaw, nu: Any, hurst: Any, step: Any) -> Any:
    """Return gamma(H) times the spectral density of a path, at nu > 0 radians per step.

    The factor nu is that of polar coordinates. For the power law, the whole is nu^(-1-2H).
    """
    return nu * np.exp(-(2 * hurst + 2) * np.log(law.radius(nu, step)))  # faster than a power


def path_powers(law: RadialLaw, half: int, hursts: list[float], steps: Array) -> tuple[Any, Any]:
    """Return the direct and the aliased variance at the frequencies 0, pi / half, ..., pi.

    Sampling folds each frequency nu + 2 pi k onto nu. Each array has a row for each band, or a
    single row if the bands are all alike, and is in single precision.
    """
    hurst = np.array(hursts[:1] if len(set(hursts)) == 1 else hursts)[:, None]
    step = steps[:, None]
    scale = np.pi / half / gamma(hurst)
    fraction = np.arange(half + 1, dtype=np.float32) / np.float32(half)

    nu = np.float32(np.pi) * np.maximum(fraction, fraction[1])
    direct = density(law, nu, hurst.astype(np.float32), step.astype(np.float32))
    direct *= scale.astype(np.float32)
    direct[:, 0] = 0

    at_nodes = scale * _aliased(law, np.pi * np.sqrt(_SQUARES), hurst, step)
    coefficients = np.vecdot(_TO_POLYNOMIAL[:, None], at_nodes).astype(np.float32)
    squares = fraction**2
    aliased = np.zeros_like(direct)
    for coefficient in coefficients[::-1]:  # Horner's rule, in place
        aliased *= squares
        aliased += coefficient[:, None]
    return direct, aliased


def _aliased(law: RadialLaw, nu: Array, hurst: Array, step: Array) -> Array:
    """Sum `density` over the frequencies that are folded onto each nu."""
    signed = np.array([nu, -nu])[:, None]
    folded = 2 * np.pi * np.arange(1, _FOLDS + 1)[:, None, None, None] + signed
    beyond = law.radius(2 * np.pi * (_FOLDS + 0.5) + signed, step)
    rest = beyond ** (-2 * hurst) / (4 * np.pi * hurst)
    return density(law, folded, hurst, step).sum(axis=(0, 1)) + rest.sum(axis=0)
