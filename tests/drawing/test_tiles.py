import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lafbf import Field, estimate, simulate, variogram
from lafbf._drawing import tiles
from lafbf._model.cone import Cone


def tile(field, shape, **options):
    return simulate(field, shape, method="gradient", periodic=True, **{"rng": 0} | options)


@pytest.mark.parametrize(
    ("field", "shape"),
    [(Field(0.2, 0.5), (48, 48)), (Field(0.8, 0.5), (41, 90)), (Field.isotropic(0.5), (64, 33))],
)
def test_every_row_and_column_has_the_law_the_seam_too(field, shape):
    images, step = tile(field, shape, count=600, epsilon=0.03), 1 / (max(shape) - 1)
    for axis, lag in ((1, (0, step)), (2, (step, 0))):
        second = np.roll(images, 1, axis) - 2 * images + np.roll(images, -1, axis)
        law = (8 - 2 * 4**field.hurst) * variogram(field, *lag)
        np.testing.assert_allclose((second**2).mean(axis=(0, 3 - axis)), law, rtol=0.1)


@pytest.mark.parametrize("angle", [0, 0.5, np.pi / 4, "sin(2*pi*x)/2"])
def test_the_orientation_holds_up_to_08(angle):
    images = tile(Field(0.8, angle), 192, count=4)
    assert np.degrees(np.mean([estimate.orientation_error(x, angle) for x in images])) < 4


@given(st.integers(2, 9), st.integers(2, 9))
def test_the_differences_of_a_tile_give_it_back(rows, columns):
    image = np.random.default_rng(0).normal(size=(1, rows, columns))
    dy, dx = (np.roll(image, -1, axis) - image for axis in (1, 2))
    cone = Cone.of(Field(0.5, "x"), (rows, columns))
    found = tiles._integrate(dy, dx, cone, np.full((1, 1), 0.8), 1)
    np.testing.assert_allclose(found, image - image.mean(), atol=1e-12)
    assert tile(Field(0.5), (rows, columns), epsilon=0.1)[0, 0] == 0


def test_count_and_workers_change_nothing():
    field = Field("0.5 + sin(2*pi*y)/5", "pi*x", "0.3 + cos(2*pi*x)/9")  # these repeat
    np.testing.assert_array_equal(
        tile(field, 24, epsilon=0.1, workers=1), tile(field, 24, epsilon=0.1, count=3)[0]
    )


@pytest.mark.parametrize("name", ["hurst", "orientation", "half_width"])
def test_a_map_that_does_not_repeat_gets_a_warning(name):
    with pytest.warns(UserWarning, match=f"{name} map differs between its left and right"):
        tile(Field(**{"hurst": 0.5, name: "0.3 + x/3"}), 16, epsilon=0.1)


def test_it_needs_the_gradient_method():
    with pytest.raises(ValueError, match="needs method='gradient', got 'turning_bands'"):
        simulate(Field(0.5), 16, periodic=True)
