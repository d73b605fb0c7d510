import numpy as np
import pytest
import reference
from hypothesis import given
from hypothesis import strategies as st
from skimage.feature import structure_tensor

import lafbf
from lafbf import ByAngle, Field, orientations, simulate
from lafbf._core.field import Cone
from lafbf._simulation import gradient


def degrees_off(image, orientation):
    """The mean orientation error, with scikit-image as an independent judge."""
    yy, xy, xx = structure_tensor(image, sigma=4, mode="reflect", order="rc")
    error = np.arctan2(2 * xy, xx - yy) / 2 - orientations.on_grid(orientation, image.shape)
    return np.degrees(np.abs(reference.wrap(error))[8:-8, 8:-8].mean())


@pytest.mark.parametrize("shape", [(2, 2), (40, 71), (150, 3)])
@pytest.mark.parametrize("orientation", [-0.7, "-0.7 + 1e-13*y", "-0.7 + 1e-13*x*y"])
@pytest.mark.parametrize("window", ["gaussian", ByAngle("2 + sin(2*theta)")])
@pytest.mark.parametrize(("precision", "tolerance"), [(np.float64, 1e-9), (np.float32, 5e-6)])
def test_constant_parameters_give_the_turning_band_texture(
    shape, orientation, window, precision, tolerance, monkeypatch
):
    monkeypatch.setattr(gradient, "_PRECISION", precision)
    # The barely varying maps go through the whole method; the number takes a short cut.
    image = simulate(Field(0.9, orientation, window=window), shape, method="gradient", rng=0)
    expected = simulate(Field(0.9, -0.7, window=window), shape, rng=0)
    np.testing.assert_allclose(image, expected, atol=tolerance, rtol=0)


@given(st.integers(2, 9), st.integers(2, 9), st.floats(0.05, 0.9))
def test_the_fit_is_the_weighted_least_squares_one(rows, columns, hurst):
    rng, shape = np.random.default_rng(0), (rows, columns)
    dy, dx = rng.normal(size=(rows - 1, columns)), rng.normal(size=(rows, columns - 1))
    angle = rng.uniform(-1, 1, shape)

    def misfit(dy, dx):
        along = np.cos(angle[:-1, :-1]) * (dy[:, 1:] + dy[:, :-1]) / 2
        along -= np.sin(angle[:-1, :-1]) * (dx[1:] + dx[:-1]) / 2
        return np.concatenate([dy, dx, np.sqrt(hurst / (1 - hurst)) * along], axis=None)

    units = np.eye(rows * columns).reshape(-1, *shape)
    matrix = np.transpose([misfit(np.diff(unit, axis=0), np.diff(unit, axis=1)) for unit in units])
    best = np.linalg.lstsq(matrix, misfit(dy, dx))[0]
    cone = Cone.of(Field(hurst, angle, 0.01), shape)
    found = gradient.integrate(dy[None], dx[None], cone, np.array([[hurst]])).ravel()
    np.testing.assert_allclose(found, best - best[0], atol=0.02)  # a fixed number of iterations


@pytest.mark.parametrize(
    ("orientation", "hurst", "limit"),
    reference.quick_and_slow(
        [
            *[(name, hurst, 4) for name in ("v1", "v2") for hurst in (0.2, 0.7)],
            *[("rings", hurst, 6) for hurst in (0.2, 0.7)],
            ("waves", 0.7, 4),
            ("3*x + 2*y^2", 0.7, 4),
            ("atan2(y - 0.4, x - 0.63) / 2", 0.7, 6),
            *[(name, 0.9, 5) for name in ("v1", "v2", "rings")],
        ],
        quick=2,
    ),
)
def test_the_texture_follows_the_orientation(orientation, hurst, limit):
    orientation = orientations.PRESETS.get(orientation, orientation)
    images = simulate(Field(hurst, orientation), 256, method="gradient", rng=1, count=8)
    assert np.mean([degrees_off(image, orientation) for image in images]) < limit


def test_turning_bands_do_not():
    assert (
        degrees_off(
            simulate(Field(0.7, orientations.rings), 256, method="turning_bands", rng=1),
            orientations.rings,
        )
        > 30
    )


@pytest.mark.parametrize("orientation", [orientations.v1, orientations.v2])
def test_increments_keep_the_tangent_fields_variance(orientation):
    field, n = Field(0.7, orientation), 256
    images = simulate(field, n, method="gradient", rng=2, count=64, epsilon=0.02)
    squares = np.diff(images, axis=1)[:, :, 1:] ** 2 + np.diff(images, axis=2)[:, 1:] ** 2
    blocks = squares.reshape(64, 3, 85, 3, 85).mean(axis=(2, 4))
    middles = (np.arange(3) + 0.5) / 3
    steps = np.eye(2) / (n - 1)
    wanted = [
        [2 * lafbf.variogram(field.tangent(x, y), *steps).sum() for x in middles] for y in middles
    ]
    assert np.abs(blocks.mean(axis=0) / wanted - 1).max() < 0.1


@pytest.mark.filterwarnings("ignore:.*a seam will show")
@pytest.mark.parametrize("periodic", [False, True])
def test_hurst_outside_the_cone_has_no_effect(periodic):
    def draw(outside):
        hurst = ByAngle(lambda theta: np.where(np.abs(theta) < 1, 0.4, outside))
        field = Field(hurst, 0.1, "0.05 + 0.3*x", window="indicator")
        return simulate(field, 32, method="gradient", periodic=periodic, rng=0)

    np.testing.assert_array_equal(draw(0.9), draw(0.4))
