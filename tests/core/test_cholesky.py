import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import reference
from threadpoolctl import threadpool_info

import lafbf
from lafbf import ByAngle, Field, orientations, simulate
from lafbf._core import cholesky
from lafbf._core.covariance import sill
from lafbf._utils import parallel


def linear_map(monkeypatch, field, shape, **options):
    """The matrix that takes the noise to the pixels: the draws from each unit vector."""
    pixels = shape[0] * shape[1]
    monkeypatch.setattr(
        "lafbf._simulation.simulate.tall_noise",
        lambda *_: np.eye(pixels).reshape(max(shape), min(shape), -1),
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
    monkeypatch.setattr(cholesky, "_LINES_PER_TASK", 16)  # several tasks, even on a small grid
    factor, v = linear_map(monkeypatch, field, shape), lag_matrix(field, reference.points(shape))
    np.testing.assert_allclose(factor @ factor.T, v[0] + v[:, :1] - v, atol=1e-10, rtol=0)


@pytest.mark.parametrize("orientation", [orientations.v1, orientations.v2, orientations.rings])
def test_each_pixel_takes_its_row_of_a_dense_cholesky_factor(monkeypatch, orientation):
    field, shape = Field(0.7, orientation), (7, 6)
    points = reference.points(shape)
    constant = sill(Field(0.7), np.hypot(*points[-1]))
    for k, row in enumerate(linear_map(monkeypatch, field, shape)):
        dense = np.linalg.cholesky(constant - lag_matrix(field.tangent(*points[k]), points))
        np.testing.assert_allclose(row, dense[k] - dense[0], atol=1e-9)


def blas_threads():
    return [each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas"]


def test_overlapping_calls_hold_blas_to_one_thread_and_then_release_it(monkeypatch):
    before, during, apply_factor = blas_threads(), [], cholesky.apply_factor
    first_in, second_in, first_out = (threading.Event() for _ in range(3))

    def watched(table, *rest):  # the first call ends while the second runs
        arrived, awaited = (first_in, second_in) if len(table) == 4 else (second_in, first_out)
        arrived.set()
        assert awaited.wait(60)
        during.extend(blas_threads())
        return apply_factor(table, *rest)

    monkeypatch.setattr(cholesky, "apply_factor", watched)
    with ThreadPoolExecutor(2) as pool:
        first = pool.submit(simulate, Field(0.5), 4, method="cholesky")
        assert first_in.wait(60)
        second = pool.submit(simulate, Field(0.5), 5, method="cholesky")
        first.result()
        first_out.set()
        second.result()
    assert during == [1] * 2 * len(before)
    assert blas_threads() == before


def test_our_threads_set_the_limit_where_it_belongs_to_each_thread(monkeypatch):
    during = []
    apply_factor = cholesky.apply_factor

    class OpenMPLibrary(threading.local):
        threading_layer = "openmp"
        limit = 8

        def get_num_threads(self):
            return self.limit

        def set_num_threads(self, limit):
            self.limit = limit

    def watched(*arguments):
        during.append((library.limit, threading.current_thread()))
        return apply_factor(*arguments)

    library = OpenMPLibrary()
    monkeypatch.setattr(parallel, "_blas_libraries", lambda: [library])
    monkeypatch.setattr(cholesky, "apply_factor", watched)
    for workers in (1, 2):
        simulate(Field(0.5, orientations.v1), 6, method="cholesky", workers=workers)
    limits, threads = map(set, zip(*during, strict=True))
    assert (limits, library.limit) == ({1}, 8)
    assert len(threads) > 1


def test_a_singular_covariance_is_reported():
    with pytest.raises(ValueError, match="not positive definite.*turning_bands"):
        simulate(Field(0.999, 0, 1e-5), 48, method="cholesky")
