"""The flow method's filter, checked exactly: nothing here is sampled."""

import numpy as np
import pytest
import reference
from hypothesis import given
from hypothesis import strategies as st
from scipy import fft

from lafbf import ByAngle, Field
from lafbf._core.field import Cone
from lafbf._simulation.flow.filter import (
    ChebyshevFilter,
    ConstantFilter,
    Misalignment,
    series_coefficients,
)
from lafbf._simulation.flow.torus import NARROWEST, Torus

sides, angles = st.integers(2, 9), st.floats(-np.pi, np.pi)


def q_filter(kind, field, torus):
    cone = Cone.of(field, torus)
    return kind(
        Torus.around(torus, True),
        cone,
        lambda width: series_coefficients(cone.window, width, NARROWEST),
    )


def matrix(torus, angle):
    units = np.eye(torus[0] * torus[1], dtype="f4").reshape(-1, *torus)
    f = fft.rfft2(units)
    turned = Misalignment(Torus.around(torus, True), angle).apply(
        f, np.empty((2, *f.shape), f.dtype)
    )
    return fft.irfft2(turned, torus).reshape(len(units), -1)


def slow_matrix(torus, angle):
    """R_t* R_t, from dense Riesz transforms."""
    xi = np.array(np.meshgrid(*map(np.fft.fftfreq, torus), indexing="ij"))
    riesz = -1j * xi * (np.abs(xi) < 0.5) / np.maximum(np.hypot(*xi), 1e-9)
    units = np.eye(angle.size).reshape(-1, 1, *torus)
    ry, rx = np.fft.ifft2(np.fft.fft2(units) * riesz).real.swapaxes(0, 1)
    along = (np.cos(angle) * ry - np.sin(angle) * rx).reshape(angle.size, -1)
    return along @ along.T


@given(sides, sides, st.integers(0, 999))
def test_t_is_symmetric_with_its_spectrum_in_the_unit_interval(rows, columns, seed):
    torus = rows, columns
    angle = np.random.default_rng(seed).uniform(-4, 4, torus)
    t = matrix(torus, angle)
    np.testing.assert_allclose(t, t.T, atol=1e-6)
    np.testing.assert_allclose(t, slow_matrix(torus, angle), atol=1e-6)
    assert np.abs(np.linalg.eigvalsh(t) - 0.5).max() < 0.5 + 1e-5


@pytest.mark.parametrize(
    ("window", "width", "tolerance"),
    [
        ("gaussian", 0.02, 0.03),
        ("gaussian", 0.1, 0.03),
        ("gaussian", np.pi / 2, 0.03),
        ("indicator", 0.1, 0.13),  # its steps are rounded off, which moves a tenth of the power
        ("indicator", np.pi / 2, 1e-5),
        (ByAngle(lambda t: np.cos(2 * t) ** 20), 0.1, 0.05),
        (ByAngle(lambda t: np.exp(-30 * (t - 0.4) ** 2)), 0.1, 0.05),
    ],
)
@pytest.mark.parametrize("kind", [ChebyshevFilter, ConstantFilter])
def test_for_a_constant_map_the_filter_is_the_model(kind, window, width, tolerance):
    rng = np.random.default_rng(round(100 * width))
    torus, field = (
        tuple(rng.integers(90, 130, 2).tolist()),
        Field(0.5, rng.uniform(-3, 3), width, window),
    )
    xi_y, xi_x, size = Torus.around(torus, True).frequencies()
    q = q_filter(kind, field, torus)
    found = q.apply(q.apply(np.ones((1, *size.shape), "c8")))[0][size < 3]
    wanted = [reference.power(field, theta) for theta in np.arctan2(xi_y, xi_x)[size < 3]]
    assert np.abs(found**2 - wanted).sum() < tolerance * np.sum(wanted)


@given(angles)
def test_each_pixel_has_the_coefficients_of_its_own_width(angle):
    torus, widths = (6, 9), np.geomspace(0.2, 1.2, 9)[None]
    f = fft.rfft2(np.random.default_rng(0).standard_normal((1, *torus), "f4"))

    def filtered(width):
        q = q_filter(ChebyshevFilter, Field(0.5, angle, width), torus)
        return fft.irfft2(q.apply(f.copy()), torus)[0]

    each = [filtered(width)[:, i] for i, width in enumerate(widths[0])]
    np.testing.assert_allclose(filtered(widths.repeat(6, 0)).T, each, atol=0.02)
