"""Slow, obvious versions of what the package does fast, and helpers for tests of the law."""

import itertools
import math
import warnings

import numpy as np
import pytest
from scipy import integrate

import lafbf
from lafbf import ByAngle


def wrap(angle):
    return (angle + np.pi / 2) % np.pi - np.pi / 2


def gamma(h):
    return math.pi / (2 * h * math.gamma(2 * h) * math.sin(math.pi * h))


def power(field, theta):
    """The window of an elementary field."""
    t, width = wrap(theta - field.orientation), field.half_width
    if isinstance(field.window, ByAngle):
        return float(field.window.function(np.array(t)))
    if field.window == "indicator":
        return float(abs(t) <= width)
    sigma = width / math.sqrt(3)
    copies = sum(math.exp(-((t + k * math.pi) ** 2) / (2 * sigma**2)) for k in range(-4, 5))
    return 2 * width * copies / (sigma * math.sqrt(2 * math.pi))


def hurst(field, theta):
    if isinstance(field.hurst, ByAngle):
        return float(field.hurst.function(np.array(wrap(theta - field.orientation))))
    return field.hurst


def quad(function, cuts, low=-np.pi / 2, high=np.pi / 2):
    inside = [c for cut in cuts for c in wrap(cut) + np.pi * np.arange(-1, 2) if low < c < high]
    with warnings.catch_warnings(action="ignore", category=integrate.IntegrationWarning):
        return sum(
            integrate.quad(function, a, b, epsabs=0, epsrel=1e-12, limit=100)[0]
            for a, b in itertools.pairwise(sorted([low, high, *inside]))
        )


def covariance(field, a, b, steps=()):
    """Equation (6), by adaptive quadrature. `steps` are the jumps of a ByAngle."""
    a, b = np.asarray(a, float), np.asarray(b, float)
    one, two = field.tangent(*a), field.tangent(*b)

    def integrand(theta):
        h = (hurst(one, theta) + hurst(two, theta)) / 2
        u = np.array([math.cos(theta), math.sin(theta)])
        terms = abs(a @ u) ** (2 * h) + abs(b @ u) ** (2 * h) - abs((a - b) @ u) ** (2 * h)
        return gamma(h) * math.sqrt(power(one, theta) * power(two, theta)) * terms

    cuts = [math.atan2(v[0], -v[1]) for v in (a, b, a - b)]
    for f in (one, two):
        cuts += [f.orientation + k * f.half_width for k in (-5, -1, 1, 5)]
        cuts += [f.orientation + step for step in steps]
    return quad(integrand, cuts)


def variogram(field, dx, dy, steps=()):
    return covariance(field, (dx, dy), (dx, dy), steps) / 2


def points(shape):
    """(x, y) of each pixel, in the order of image.ravel()."""
    return np.indices(shape)[::-1].reshape(2, -1).T / (max(shape) - 1)


def assert_mean(samples, expected, slack=0.0):
    """The mean over the first axis is within 4.5 standard errors, plus a relative slack.

    The band must be narrow enough to tell a factor 2 in variance by a wide margin.
    """
    error = samples.std(axis=0) / math.sqrt(len(samples))
    allowed = 4.5 * error + slack * np.abs(expected)
    assert np.all(allowed < 0.3 * np.abs(expected).max()), "too few draws to test anything"
    np.testing.assert_array_less(np.abs(samples.mean(axis=0) - expected), allowed)


def dense_kriging(field, image, noise=0):
    """The mean and variance at the masked and the noisy pixels, by the bordered system."""
    places = points(image.shape)
    noise = np.broadcast_to(noise, image.shape)
    known, wanted = places[~image.mask.ravel()], places[(image.mask | (noise > 0)).ravel()]
    among, towards = (lafbf.variogram(field, *(known[:, None] - b).T).T for b in (known, wanted))
    system = np.pad(among - np.diag(noise[~image.mask] ** 2), (0, 1), constant_values=1)
    system[-1, -1] = 0
    towards = np.vstack([towards, np.ones(len(wanted))])
    weights = np.linalg.solve(system, towards)
    return image.compressed() @ weights[:-1], (weights * towards).sum(axis=0)


def quick_and_slow(cases, quick):
    """Mark all but the first `quick` of some test cases as slow, for `make test-all` alone."""
    rows = [case if isinstance(case, tuple) else (case,) for case in cases]
    return [
        pytest.param(*row, marks=[] if k < quick else [pytest.mark.slow])
        for k, row in enumerate(rows)
    ]
