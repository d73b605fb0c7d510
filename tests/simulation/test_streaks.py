import numpy as np
import pytest
from matplotlib import cbook

from lafbf import Field, estimate, orientations, simulate

NOISY = 0.5 + np.radians(np.random.default_rng(0).normal(size=(128, 128)))
TERRAIN = estimate.orientation(cbook.get_sample_data("jacksboro_fault_dem.npz")["elevation"], 6)[0]


@pytest.mark.parametrize(
    "field", [Field(0.7, NOISY), Field(0.2, TERRAIN), Field(0.5, orientations.rings)]
)
@pytest.mark.filterwarnings("ignore:the orientation map curves")
def test_the_default_method_warns_of_a_map_that_it_will_ruin(field):
    with pytest.warns(UserWarning, match='method="flow"') as caught:
        ruined = simulate(field, 128, rng=0)
    assert caught[0].filename == __file__
    np.testing.assert_array_equal(simulate(field, 128, rng=0, method="turning_bands"), ruined)
    clean = simulate(field, 128, rng=0, method="flow")
    errors = [estimate.orientation_error(image, field.orientation) for image in (ruined, clean)]
    assert errors[0] > 1.5 * errors[1] or estimate.hurst(ruined) < estimate.hurst(clean) - 0.2


@pytest.mark.parametrize("window", ["gaussian", "indicator"])
@pytest.mark.parametrize("size", [4, 16, 32, 256])
@pytest.mark.parametrize("orientation", [orientations.v1, orientations.v2])
def test_the_papers_fields_stay_quiet(orientation, size, window, recwarn):
    simulate(Field(0.2, orientation, window=window), size, rng=0)
    assert not recwarn.list


def test_a_wide_cone_forgives_a_rough_map(recwarn):
    simulate(Field(0.5, TERRAIN, np.pi / 2, "indicator"), 32, rng=0)
    assert not recwarn.list
