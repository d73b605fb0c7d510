"""What we measure against. Each function does its set-up, and returns the task to time."""

import os
from collections.abc import Callable

import afbf
import gstools
import numpy as np
import rlic
from scipy import linalg

import lafbf

Task = Callable[[int], object]

HURST, HALF_WIDTH, BANDS = 0.2, 0.1, 314  # 314 bands are 0.01 apart


def constant(value: float) -> afbf.perfunction:
    function = afbf.perfunction("step-constant")
    function.ChangeParameters(np.array([value]))
    return function


def cone(orientation: float) -> afbf.perfunction:
    """The indicator of the cone, which may lie across the seam at +-pi/2."""
    edges = (orientation + np.array([-HALF_WIDTH, HALF_WIDTH]) + np.pi / 2) % np.pi - np.pi / 2
    function = afbf.perfunction("step", 2)
    function.ChangeParameters(
        np.array([0.0, 1.0] if edges[0] < edges[1] else [1.0, 0.0]), np.sort(edges)
    )
    return function


def stationary(window: afbf.perfunction, size: int) -> Task:
    field, grid = afbf.tbfield("field", window, constant(HURST), K=BANDS), afbf.coordinates(size)

    def draw(seed: int) -> object:
        np.random.seed(seed)  # noqa: NPY002 (PyAFBF draws from the global state)
        return field.Simulate(grid)

    return draw


def elementary(size: int) -> Task:
    return stationary(cone(np.pi / 6), size)


def isotropic(size: int) -> Task:
    return stationary(constant(1), size)


def matern(field: lafbf.Field, size: int, modes: int) -> Task:
    """GSTools' randomisation method, on its Rust core. Its Fourier method is no faster per mode."""
    hurst, length = field.hurst, field.correlation_length
    variance = np.pi * length ** (2 * hurst) / hurst
    model = gstools.Matern(dim=2, var=variance, len_scale=length * np.sqrt(hurst), nu=hurst)
    np.testing.assert_allclose(model.variogram(length), lafbf.variogram(field, length, 0), 1e-6)
    gstools.config.NUM_THREADS = os.cpu_count()
    generator, axis = gstools.SRF(model, mode_no=modes), np.linspace(0, 1, size)
    return lambda seed: generator.structured([axis, axis], seed=seed)


def line_integral(orientation: object, size: int) -> Task:
    """White noise smeared along the stripes by a kernel of 65 taps. The vectors are not timed."""
    angle, kernel = lafbf.orientations.on_grid(orientation, size), np.hanning(67)[1:-1]
    u, v = -np.sin(angle), np.cos(angle)

    def draw(seed: int) -> object:
        noise = np.random.default_rng(seed).random((size, size))
        return rlic.convolve(noise, u, v, kernel=kernel, uv_mode="polarization")

    return draw


def dense(field: lafbf.Field, size: int) -> Task:
    """The paper's Cholesky method, by LAPACK. Building the covariance is not timed."""
    lags = np.arange(1 - size, size) / (size - 1)
    table = lafbf.variogram(field, lags, lags[:, None])
    index = np.subtract.outer(np.arange(size), np.arange(size)) + size - 1
    v = table[index[:, None, :, None], index[None, :, None, :]].reshape(size**2, size**2)
    covariance = v[0, 1:] + v[1:, :1] - v[1:, 1:]
    # In two halves, for the same work: OpenBLAS's threaded potrf crashes on 16,383 rows at once.
    half = len(covariance) // 2
    a, b, c = map(
        np.asfortranarray,
        (covariance[:half, :half], covariance[:half, half:], covariance[half:, half:]),
    )

    def draw(seed: int) -> object:
        first = linalg.cholesky(a, lower=True, check_finite=False)
        across = linalg.blas.dtrsm(1, first, b, lower=True)
        rest = linalg.blas.dsyrk(-1, across, 1, c, trans=True, lower=True)
        second = linalg.cholesky(rest, lower=True, overwrite_a=True, check_finite=False)
        top, bottom = np.split(np.random.default_rng(seed).standard_normal(size**2 - 1), [half])
        return np.append(first @ top, top @ across + second @ bottom)

    return draw
