"""What one function returns with a mask, the next one takes."""

import numpy as np
import pytest
import reference
from hypothesis import given
from hypothesis import strategies as st

from lafbf import Field, estimate, orientations, read_image, read_orientation, save, simulate

HOLE = np.hypot(*(np.indices((48, 60)) - 22)) < 9


@given(st.floats(-np.pi, np.pi), st.integers(0, 99))
def test_hidden_angles_are_filled_smoothly_modulo_pi(start, seed):
    truth = orientations.on_grid(lambda x, y: start + x - 2 * y, HOLE.shape)
    turns = np.pi * np.random.default_rng(seed).integers(-1, 2, HOLE.shape)
    masked = np.ma.masked_invalid(np.where(HOLE, np.nan, truth + turns))
    for found in (
        Field(0.5, masked).orientation,
        orientations.along(masked) + np.pi / 2,
        orientations.from_vectors(np.ma.cos(masked), np.ma.sin(masked)),
    ):
        error = np.abs(reference.wrap(found - truth))
        assert error[~HOLE].max() < 1e-12
        assert error.max() < 0.03


def test_measured_maps_make_a_field():
    image = np.ma.array(simulate(Field(0.5, 1, 0.4), HOLE.shape, rng=0), mask=HOLE)
    angle, hurst = estimate.orientation(image)[0], estimate.hurst(image, 8)
    field = Field(hurst, angle)
    assert hurst.min() <= field.hurst[HOLE].min() <= field.hurst[HOLE].max() <= hurst.max()
    assert (
        estimate.orientation_error(simulate(field, HOLE.shape, method="flow", rng=0), angle) < 0.1
    )
    with pytest.raises(ValueError, match="orientation must have an unmasked value"):
        Field(0.5, np.ma.masked_all((3, 3)))


def test_hidden_points_are_left_out():
    x, angle = np.ma.masked_invalid([[0, 1, np.nan, 0.5], [0.2, 0.9, 0, np.nan]])
    found, expected = (
        orientations.from_points(x, 0, angle),
        orientations.from_points([0, 1], 0, [0.2, 0.9]),
    )
    np.testing.assert_array_equal(orientations.on_grid(found, 5), orientations.on_grid(expected, 5))


@pytest.mark.parametrize("name", ["a.png", "a.tif"])
def test_a_saved_mask_comes_back(tmp_path, name):
    image = np.ma.array(np.random.default_rng(0).random(HOLE.shape), mask=HOLE)
    save(tmp_path / name, image)
    found = read_image(tmp_path / name, masked=True)
    np.testing.assert_array_equal(found.mask, HOLE)
    np.testing.assert_allclose(found.compressed(), image.compressed(), atol=2e-3)


@pytest.mark.parametrize("name", ["a.npy", "a.tif"])
def test_saved_angles_come_back(tmp_path, name):
    angles = np.ma.array(orientations.on_grid("x - y", HOLE.shape), mask=HOLE)
    save(tmp_path / name, angles)
    found = read_orientation(tmp_path / name, unit="radians", masked=True)
    np.testing.assert_allclose(found.filled(9), angles.filled(9), atol=1e-7)
