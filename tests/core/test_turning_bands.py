import numpy as np
import pytest
import reference

import lafbf
from lafbf import ByAngle, Field, estimate, orientations, simulate
from lafbf._core.bands import band_paths, choose_bands
from lafbf._core.fbm import Noise
from lafbf._core.radial import POWER_LAW
from lafbf._utils import checks


def algorithm_1(field, shape, epsilon, pixels):
    """The paper's loop over bands at some pixels, on the package's own paths."""
    bands, r = choose_bands(epsilon), max(shape) - 1
    noise = Noise(checks.seed(0), range(1))
    paths = band_paths(bands, np.full(len(bands), field.hurst), POWER_LAW, shape, r, noise)
    values = []
    for k2, k1 in pixels:
        local = field.tangent(k1 / r, k2 / r)
        cuts = [local.orientation + c for c in (-local.half_width, local.half_width, np.pi / 2)]
        total = 0
        for i, (p, q) in enumerate(zip(bands.p, bands.q, strict=True)):
            cell = bands.lower[i], bands.upper[i]
            power = reference.quad(lambda t, f=local: reference.power(f, t), cuts, *cell)
            step = np.cos(bands.angle[i]) / (r * q) if q else 1 / r
            omega = np.sqrt(power * reference.gamma(field.hurst)) * step**field.hurst
            total += omega * paths.values[0, paths.origin[i] + k1 * q + k2 * p]
        values.append(total)
    return np.array(values)


@pytest.mark.parametrize("window", ["indicator", "gaussian", ByAngle(lambda t: np.exp(t))])
@pytest.mark.parametrize(
    "orientation", [1.5, orientations.v1, orientations.v2, orientations.spiral]
)
@pytest.mark.parametrize(("width", "epsilon"), [(0.3, 0.2), (1.57, 0.9)])
def test_the_sum_is_algorithm_1(orientation, window, width, epsilon):
    field, shape = Field(0.4, orientation, width, window), (515, 530)  # several tiles each way
    pixels = [(0, 1), (3, 529), (255, 256), (300, 20), (511, 400), (514, 529)]
    image = simulate(field, shape, method="turning_bands", rng=0, epsilon=epsilon)
    # The Gaussian is cut where 6e-7 of its power is left, which is 8e-4 of its amplitude.
    tolerance = {"gaussian": 3e-3, "indicator": 1e-7}.get(window, 1e-5)
    expected = algorithm_1(field, shape, epsilon, pixels)
    np.testing.assert_allclose(image[tuple(np.transpose(pixels))], expected, atol=tolerance)


@pytest.mark.parametrize("window", ["indicator", "gaussian"])
@pytest.mark.parametrize(
    ("orientation", "width"),
    [(1.4, "0.2 + x"), ("x", "0.2 + y"), ("3*x*y", "0.2 + x*y"), ("9*x*y", 0.3)],
)
def test_each_pixel_is_its_tangent_field(orientation, width, window):
    field = Field(0.6, orientation, width, window)
    image = simulate(field, (13, 17), method="turning_bands", rng=1)
    for j, i in [(1, 0), (5, 11), (12, 16), (12, 3)]:
        tangent = simulate(field.tangent(i / 16, j / 16), (13, 17), rng=1)
        assert image[j, i] == pytest.approx(tangent[j, i], abs=1e-4)  # the Gaussian's table


@pytest.mark.parametrize("window", ["indicator", "gaussian"])
@pytest.mark.parametrize("orientation", [orientations.v1, "x + y - 1"])
def test_covariance_for_a_varying_orientation(orientation, window):
    field, shape = Field(0.5, orientation, 0.3, window), (5, 6)
    pixels = simulate(field, shape, rng=2, count=5000, epsilon=0.03).reshape(5000, -1)[:, 1:]
    points = reference.points(shape)[1:]
    expected = lafbf.covariance(field, points[:, None], points)
    reference.assert_mean(pixels[:, :, None] * pixels[:, None], expected, slack=0.02)


@pytest.mark.parametrize("method", ["turning_bands", "gradient"])
def test_a_width_map_passes_from_oriented_to_isotropic(method):
    field = Field(0.4, 0, "0.05 + 1.52*x^2")
    images = simulate(field, 96, method=method, rng=5, count=8)
    left, right = (
        estimate.variogram(part, [0, 2], [2, 0]) for part in (images[..., :16], images[..., -6:])
    )
    assert left[0] / left[1] < 0.2
    assert right[0] / right[1] > 0.75


@pytest.mark.parametrize("hurst", [0.01, 0.999])
@pytest.mark.parametrize("method", ["turning_bands", "gradient"])
def test_extreme_hurst_is_finite(hurst, method):
    image = simulate(Field(hurst, orientations.v1), 128, method=method, rng=0)
    assert np.isfinite(image).all()
    assert image.std() > 0.01


def test_a_cone_narrower_than_epsilon_warns_and_keeps_its_power():
    field = Field(0.3, 0.4, 0.001)
    with pytest.warns(UserWarning, match="half_width=0.001 is below epsilon") as caught:
        images = simulate(field, 16, rng=6, count=400)
    assert caught[0].filename == __file__
    each = np.array([estimate.variogram(image, 1, 0) for image in images])
    reference.assert_mean(each, lafbf.variogram(field, 1 / 15, 0))
