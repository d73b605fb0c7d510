import numpy as np
import pytest
import reference

from lafbf import Field, estimate, simulate
from lafbf._core.field import Hurst
from lafbf._simulation.layers import hurst_layers


@pytest.mark.parametrize(("low", "high"), [(0.2, 0.8), (0.01, 0.99), (0.5, 0.51)])
def test_a_hurst_map_interpolates_within_a_third_of_a_percent(low, high):
    n = 128
    ramp = np.linspace(low, high, 16).repeat(8)  # constant on strips, so increments compare
    image = simulate(Field(ramp[None].repeat(n, 0), 0.7), n, rng=3)
    for strip in range(0, n, 24):
        columns = slice(strip, strip + 8)
        exact = simulate(Field(ramp[strip], 0.7), n, rng=3)[:, columns]
        for view in (np.asarray, np.diff):
            error = np.linalg.norm(view(image[:, columns] - exact)) / np.linalg.norm(view(exact))
            assert error < 0.0033


@pytest.mark.parametrize("method", ["turning_bands", "flow", "gradient"])
def test_a_hurst_ramp_is_measured_back(method):
    field = Field("0.2 + 0.6*x", 0.5, 0.3)
    images = simulate(field, 192, method=method, rng=4, count=16, epsilon=0.05)
    measured = np.mean([estimate.hurst(image, sigma=8) for image in images], axis=(0, 1))
    assert np.abs(measured - np.linspace(0.2, 0.8, 192))[8:-8].max() < 0.05


def test_the_layers_give_each_pixel_exactly_the_step_of_its_own_h():
    def step(hurst):
        return np.sqrt(np.vectorize(reference.gamma)(hurst)) * 5000.0**-hurst

    hurst = np.random.default_rng(0).uniform(0.01, 0.99, (5, 7))
    found = sum(gain * step(h.values) for h, gain, _ in hurst_layers(Hurst(hurst), 5000))
    np.testing.assert_allclose(found, step(hurst), rtol=1e-10)
