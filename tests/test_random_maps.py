import pickle

import numpy as np
import pytest
import reference
from hypothesis import given
from hypothesis import strategies as st

from lafbf import Field, estimate, orientations, simulate
from lafbf.orientations import on_grid


@given(st.integers(0, 999), st.integers(2, 20))
def test_one_seed_is_one_map_at_every_size_and_after_a_pickle(seed, side):
    stored = pickle.dumps(orientations.random(rng=seed))
    assert len(stored) < 2000
    fine = on_grid(pickle.loads(stored), 3 * side - 2)
    error = fine[::3, ::3] - on_grid(orientations.random(rng=seed), side)
    np.testing.assert_allclose(reference.wrap(error), 0, atol=1e-3)


@pytest.mark.parametrize("length", [0.1, 0.3])
def test_it_turns_over_its_length_and_has_singular_points(length):
    maps = np.array(
        [on_grid(orientations.random(length, rng=k), 101) for k in range(round(400 * length))]
    )
    up, right = (reference.wrap(np.diff(maps, axis=axis)) for axis in (1, 2))
    windings = np.rint((np.diff(up, axis=2) - np.diff(right, axis=1)) / np.pi)
    reference.assert_mean(np.abs(windings).sum(axis=(1, 2)), 1 / (np.pi * length**2), slack=0.03)
    lag = round(100 * length)
    assert 25 < np.degrees(np.abs(reference.wrap(maps[:, lag:] - maps[:, :-lag])).mean()) < 40
    assert abs(np.exp(2j * maps).mean()) < 0.1  # no direction is favoured


def test_the_flow_method_follows_it():
    field = Field(0.7, orientations.random(rng=0))
    image = simulate(field, 256, method="flow", rng=0)
    assert np.degrees(estimate.orientation_error(image, field.orientation)) < 2
    with pytest.raises(ValueError, match="length must be at least"):
        orientations.random(0)
