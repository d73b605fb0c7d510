from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import reference
from threadpoolctl import threadpool_info

import lafbf
from lafbf import ByAngle, Field, orientations, simulate
from lafbf._methods import cholesky
from lafbf._model import law


def linear_map(monkeypatch, field, shape, **options):
    """The matrix that takes the noise to the pixels: the draws from each unit vector."""
    pixels = shape[0] * shape[1]
    monkeypatch.setattr(cholesky, "_noise", lambda seed, size: np.eye(pixels).reshape(size))
    return simulate(field, shape, method="cholesky", count=pixels, **options).reshape(pixels, -1).T


def lag_matrix(field, points):
    return lafbf.variogram(field, *np.moveaxis(points[:, None] - points, -1, 0))


@pytest.mark.parametrize("shape", [(2, 2), (9, 9), (5, 12), (12, 5)])
@pytest.mark.parametrize(
    "field",
    [
        Field(0.2, np.pi / 6, 0.01, "indicator"),
        Field(0.7, -1.5),
        Field.isotropic(0.95),
        Field(ByAngle("where(theta > 0.2, 0.3, 0.8)"), 1, window=ByAngle("2 + sin(2*theta)")),
    ],
)
def test_the_map_has_the_exact_covariance(monkeypatch, field, shape):
    monkeypatch.setattr(cholesky, "_LINES", 16)  # several tasks, even on a small grid
    factor, v = linear_map(monkeypatch, field, shape), lag_matrix(field, reference.points(shape))
    np.testing.assert_allclose(factor @ factor.T, v[0] + v[:, :1] - v, atol=1e-10, rtol=0)


@pytest.mark.parametrize("orientation", [orientations.v1, orientations.v2, orientations.rings])
def test_each_pixel_takes_its_row_of_a_dense_cholesky_factor(monkeypatch, orientation):
    field, shape = Field(0.7, orientation), (7, 6)
    points = reference.points(shape)
    sill = law.sill(Field(0.7), np.hypot(*points[-1]))
    for k, row in enumerate(linear_map(monkeypatch, field, shape)):
        dense = np.linalg.cholesky(sill - lag_matrix(field.tangent(*points[k]), points))
        np.testing.assert_allclose(row, dense[k] - dense[0], atol=1e-9)


@pytest.mark.parametrize(
    ("field", "size", "levels"),
    [
        (Field(0.7, orientations.v1), 32, 23),
        (Field(0.7, "1.2 + x"), 32, 23),  # across the seam
        (Field(0.4, orientations.rings, 0.4), 12, 20),  # the whole circle
    ],
)
def test_levels_approach_the_exact_texture(field, size, levels):
    def increments(levels):
        images = simulate(field, size, method="cholesky", levels=levels, rng=0, count=4)
        return np.append(np.diff(images, axis=1), np.diff(images, axis=2))

    exact = increments(None)
    coarse, fine = (np.linalg.norm(increments(k) - exact) for k in (levels * 2 // 3, levels))
    assert 0 < fine < min(coarse / 2, 0.05 * np.linalg.norm(exact))
    np.testing.assert_array_equal(increments(10**9), exact)


def test_blas_is_held_to_one_thread_from_any_thread_and_then_released(monkeypatch):
    def threads():
        return [
            library["num_threads"] for library in threadpool_info() if library["user_api"] == "blas"
        ]

    before, during, apply_factor = threads(), [], cholesky.apply_factor
    monkeypatch.setattr(
        cholesky, "apply_factor", lambda *a: during.extend(threads()) or apply_factor(*a)
    )
    with ThreadPoolExecutor(1) as other:
        other.submit(simulate, Field(0.5), 4, method="cholesky").result()
        simulate(Field(0.5), 4, method="cholesky")
    assert during == [1] * 2 * len(before)
    assert threads() == before


def test_too_few_levels_warn():
    with pytest.warns(UserWarning, match="raise levels") as caught:
        simulate(Field(0.5, orientations.v1), 8, method="cholesky", levels=2)
    assert caught[0].filename == __file__


def test_a_singular_covariance_is_reported():
    with pytest.raises(ValueError, match="not positive definite.*turning_bands"):
        simulate(Field(0.999, 0, 1e-5), 48, method="cholesky")
