import numpy as np
import pytest
import reference
from hypothesis import given
from hypothesis import strategies as st

from lafbf import ByAngle, Field, estimate, simulate, variogram


def tile(field, shape, **options):
    return simulate(field, shape, periodic=True, **{"rng": 0, "method": "flow"} | options)


@pytest.mark.parametrize(
    ("field", "shape"),
    reference.quick_and_slow(
        [
            (Field(0.2, 0.5), (48, 48)),
            (Field(0.8, 0.5), (41, 90)),
            (Field.isotropic(0.5), (64, 33)),
        ],
        quick=1,
    ),
)
def test_every_row_and_column_has_the_model_the_seam_too(field, shape):
    images, step = tile(field, shape, count=600, epsilon=0.03), 1 / (max(shape) - 1)
    for axis, lag in ((1, (0, step)), (2, (step, 0))):
        second = np.roll(images, 1, axis) - 2 * images + np.roll(images, -1, axis)
        model = (8 - 2 * 4**field.hurst) * variogram(field, *lag)
        np.testing.assert_allclose((second**2).mean(axis=(0, 3 - axis)), model, rtol=0.1)


@pytest.mark.parametrize("angle", [0, 0.5, np.pi / 4, "sin(2*pi*x)/2"])
def test_the_orientation_holds_up_to_08(angle):
    images = tile(Field(0.8, angle), 192, count=4)
    assert np.degrees(np.mean([estimate.orientation_error(x, angle) for x in images])) < 1.5


@pytest.mark.parametrize("seed", range(4))
def test_no_band_of_a_tile_is_rougher_along_the_stripes(seed):
    dx, dy = [(-1, 2), *np.random.default_rng(seed).integers([-3, 1], 4, (3, 2))][seed]
    field = Field(0.7, np.arctan2(-dx, dy))
    images = tile(field, 256, count=24)
    squares = np.mean((np.roll(images, (dy, dx), (1, 2)) - images) ** 2, axis=0) / 2
    blocks = squares.reshape(8, 32, 8, 32).mean(axis=(1, 3)) / variogram(field, dx / 255, dy / 255)
    for bands in (blocks.mean(axis=0), blocks.mean(axis=1)):
        np.testing.assert_allclose(bands, bands.mean(), rtol=0.08)
        assert 0.7 < bands.mean() < 1.1  # the waves longer than the tile are missing


@pytest.mark.parametrize(
    "field",
    [
        Field(ByAngle("0.5 + 0.3*sin(2*theta)"), 0.4, 0.8),
        Field(0.3, 1.3, window=ByAngle("3 * (theta > 0.1) * (theta < 0.9)")),
    ],
)
def test_a_tile_may_be_uneven_in_the_angle(field):
    images = tile(field, (60, 64), count=40, epsilon=0.02)
    for dx, dy in ((1, 0), (0, 1), (1, 1), (-1, 1)):
        second = np.roll(images, (dy, dx), (1, 2)) + np.roll(images, (-dy, -dx), (1, 2))
        near, far = variogram(field, [dx / 63, 2 * dx / 63], [dy / 63, 2 * dy / 63])
        assert np.mean((second - 2 * images) ** 2) == pytest.approx(8 * near - 2 * far, rel=0.1)


@given(st.integers(2, 9), st.integers(2, 9), st.sampled_from([0.3, "pi*x"]))
@pytest.mark.filterwarnings("ignore:.*a seam will show")
def test_the_gradient_method_gives_the_same_tile_of_any_size(rows, columns, angle):
    field, shape = Field(0.5, angle), (rows, columns)
    image = tile(field, shape, epsilon=0.1)
    assert image[0, 0] == 0 and np.all(np.abs(image.ravel()[1:]) > 0)
    np.testing.assert_array_equal(tile(field, shape, epsilon=0.1, method="gradient"), image)


@pytest.mark.filterwarnings("ignore:the orientation map curves")
def test_the_gradient_method_draws_a_tile_that_the_flow_method_refuses():
    with pytest.warns(UserWarning, match="below epsilon"):
        image = tile(Field(0.5, "sin(2*pi*x)/9", 1e-6), 48, method="gradient")
    assert np.degrees(estimate.orientation_error(image, "sin(2*pi*x)/9")) < 3


def test_count_and_workers_change_nothing():
    field = Field("0.5 + sin(2*pi*y)/5", "pi*x", "0.3 + cos(2*pi*x)/9")  # these repeat
    np.testing.assert_array_equal(
        tile(field, 24, epsilon=0.1, workers=1), tile(field, 24, epsilon=0.1, count=3)[0]
    )


@pytest.mark.parametrize("name", ["hurst", "orientation", "half_width"])
@pytest.mark.parametrize(("axis", "sides"), [("x", "left and right"), ("y", "top and bottom")])
def test_a_map_that_does_not_repeat_gets_a_warning(name, axis, sides):
    with pytest.warns(UserWarning, match=f"{name} map differs between its {sides}"):
        tile(Field(**{"hurst": 0.5, name: f"0.3 + {axis}/3"}), 16, epsilon=0.1)


def test_it_needs_one_of_our_methods():
    with pytest.raises(ValueError, match="needs method='flow' or 'gradient', got 'turning_bands'"):
        simulate(Field(0.5), 16, periodic=True)


@pytest.mark.parametrize("method", ["flow", "gradient"])
@pytest.mark.parametrize("width", [0.001, "0.001 + x/100"])
def test_a_tile_whose_filter_would_cost_too_much_is_refused(method, width):
    field = Field(0.5, "sin(2*pi*x)", width, "indicator")
    with pytest.raises(ValueError, match="operations, past the limit.*or widen the cone$"):
        simulate(field, 4096, method=method, periodic=True)
