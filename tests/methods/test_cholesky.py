from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import reference
from threadpoolctl import threadpool_info

import lafbf
from lafbf import ByAngle, Field, orientations, simulate
from lafbf._methods import cholesky, schur
from lafbf._model import law


def linear_map(monkeypatch, field, shape, **options):
    """The matrix that takes the noise to the pixels: the draws from each unit vector."""
    pixels = shape[0] * shape[1]
    monkeypatch.setattr(
        cholesky, "white_noise", lambda *_: np.eye(pixels).reshape(max(shape), min(shape), -1)
    )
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
    monkeypatch.setattr(schur, "_LINES", 16)  # several tasks, even on a small grid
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


def test_blas_is_held_to_one_thread_from_any_thread_and_then_released(monkeypatch):
    def threads():
        return [
            library["num_threads"] for library in threadpool_info() if library["user_api"] == "blas"
        ]

    before, during, apply_factor = threads(), [], schur.apply_factor
    monkeypatch.setattr(
        schur, "apply_factor", lambda *a: during.extend(threads()) or apply_factor(*a)
    )
    with ThreadPoolExecutor(1) as other:
        other.submit(simulate, Field(0.5), 4, method="cholesky").result()
        simulate(Field(0.5), 4, method="cholesky")
    assert during == [1] * 2 * len(before)
    assert threads() == before


def test_a_singular_covariance_is_reported():
    with pytest.raises(ValueError, match="not positive definite.*turning_bands"):
        simulate(Field(0.999, 0, 1e-5), 48, method="cholesky")
