"""The flow method forecasts how coarse its grid may be, and when a map will widen the cone."""

import warnings

import numpy as np
import pytest
import reference
from hypothesis import given
from hypothesis import strategies as st

from lafbf import Field, estimate, orientations, simulate, variogram
from lafbf._core.field import Cone, Hurst
from lafbf._simulation.flow import forecast
from lafbf._simulation.flow.steps import largest_step
from lafbf._simulation.flow.torus import Torus
from lafbf._utils import maps


def coarsening(field, side, contrast=None):
    shape = side, side
    hurst = Hurst.of(field, shape)
    if contrast is not None:
        contrast = maps.on_grid("contrast", maps.as_map("contrast", contrast), shape)
    return forecast.coarsening(hurst, Cone.of(field, shape), contrast, 0.01)


@given(st.tuples(st.integers(2, 70), st.integers(2, 70)), st.floats(1, 4), st.integers(0, 999))
def test_a_coarse_torus_keeps_each_slow_wave_and_where_it_lies(shape, factor, seed):
    torus = Torus.around(shape, False).coarsened(factor)
    rng = np.random.default_rng(seed)
    cycles = np.array([rng.integers((cells + 1) // 2) for cells in torus.cells])
    cycles[0] *= rng.choice([-1, 1])
    xi = 2 * np.pi * cycles / torus.pixels
    wave = np.cos(np.tensordot(xi, np.indices(torus.pixels), 1) + 1)
    spectrum = torus.to_spectrum(wave[None])

    bottom, left = (np.subtract(torus.pixels, shape) // 2).tolist()
    inside = wave[bottom : bottom + shape[0], left : left + shape[1]]
    np.testing.assert_allclose(torus.to_image(spectrum)[0], inside, atol=1e-9)
    xi_y, xi_x, _ = torus.frequencies()
    assert [xi_y[cycles[0], 0], xi_x[cycles[1]]] == pytest.approx(xi, rel=1e-6)
    columns = np.arange(torus.cells[1]) * torus.pixels[1] / torus.cells[1] - left
    sampled = torus.sample(np.arange(shape[1])[None])[0]
    np.testing.assert_allclose(sampled, np.clip(columns, 0, shape[1] - 1), atol=0.5001)
    angles = torus.sample_angle(reference.wrap(0.3 * np.arange(shape[1]))[None])[0]
    error = reference.wrap(angles - 0.3 * np.clip(columns, 0, shape[1] - 1))
    np.testing.assert_allclose(error, 0, atol=1e-9)


@pytest.mark.parametrize("factor", [1, 1.7, 4])
@pytest.mark.parametrize("seed", range(3))
def test_any_coarsening_gives_the_model_along_and_across_the_stripes(seed, factor, monkeypatch):
    monkeypatch.setattr(forecast, "coarsening", lambda *_: factor)
    rng = np.random.default_rng(seed)
    dx, dy = rng.integers([-2, 1], 3).tolist()
    shape = tuple(rng.integers(70, 130, 2).tolist())
    field = Field(rng.uniform(0.2, 0.8), f"{np.arctan2(-dx, dy)} + x*y/1000", 0.3)
    images = simulate(field, shape, method="flow", rng=seed, count=24, epsilon=0.02)
    for step in np.array([[dy, dx], [-dx, dy], [-2 * dx, 2 * dy]]):
        second = np.roll(images, step, (1, 2)) + np.roll(images, -step, (1, 2)) - 2 * images
        model = variogram(field.tangent(0.5, 0.5), *step[::-1] / (max(shape) - 1))
        found = np.mean(second[:, 4:-4, 4:-4] ** 2, axis=(1, 2))
        reference.assert_mean(found, (8 - 2 * 4**field.hurst) * model, 0.03)


def test_a_large_smooth_map_is_coarsened_and_a_tight_or_narrow_one_is_not():
    assert coarsening(Field(0.7, "v1"), 1024) == 4
    assert 1.8 < coarsening(Field(0.5, "spiral"), 1024) < 2.5
    assert coarsening(Field(0.5, "spiral"), 128) < 1.05
    assert coarsening(Field(0.5, "spiral", 0.02), 1024) < 1.05
    assert coarsening(Field(0.5, "cos(36*x*y)"), 256) < 1.05
    assert coarsening(Field(0.5, "2*sin(9*pi*x)*sin(7*pi*y)", 0.6), 256) < 1.1


@pytest.mark.parametrize("region", ["x + y/3 < 0.7", "hypot(x - 0.3, y - 0.6) < 0.1"])
def test_a_step_in_any_map_keeps_the_full_grid(region):
    step = f"where({region}, 0.1, 0.5)"
    assert coarsening(Field(0.5, step), 1024) < 1.05
    assert coarsening(Field(0.5, 0, step), 1024) < 1.05
    assert coarsening(Field(step), 1024, contrast=1) < 1.05
    assert coarsening(Field(0.5), 1024, contrast=step) < 1.05
    assert coarsening(Field("0.2 + x/2"), 1024, contrast="1 + y") == 4


def test_one_seed_gives_nearby_textures_as_the_coarsening_changes():
    fields = [Field(0.5, orientations.v2, width) for width in np.geomspace(0.12, 0.17, 18)]
    factors = [coarsening(field, 128) for field in fields]
    assert len({Torus.around((128, 128), False).coarsened(k).cells for k in factors}) > 3
    steps = np.diff([simulate(field, 128, method="flow", rng=0, epsilon=0.02) for field in fields])
    for before, after in zip(steps, steps[1:], strict=False):
        assert np.corrcoef(before.ravel(), after.ravel())[0, 1] > 0.97


@pytest.mark.parametrize(
    ("hurst", "width", "window"),
    [(0.7, 0.06, "gaussian"), (0.5, 0.08, "indicator"), (0.4, 0.2, "gaussian")],
)
@pytest.mark.filterwarnings("ignore:the orientation map curves")
@pytest.mark.slow
def test_the_forecast_gives_the_roughness_along_curved_stripes(hurst, width, window):
    field = Field(
        hurst, "pi/2 + sin(4*pi*(x - 63/127))/2", width, window
    )  # horizontal in column 63
    images = simulate(field, 128, method="flow", rng=0, count=16)
    squares = np.mean(np.diff(images)[..., 62:64] ** 2, axis=(1, 2))
    cone, pixel = Cone.of(field, (128, 128)), (np.array([50]), np.array([63]))
    _, (effective,) = forecast.effective_widths(
        Hurst.of(field, (2, 2)), cone, (128, 128), 0.01, *pixel
    )
    model = 2 * variogram(Field(hurst, np.pi / 2, width, window), 1 / 127, 0)
    reference.assert_mean(squares, model * (effective / width) ** (2 * hurst), 0.12)


def test_a_cone_that_the_map_will_widen_gets_a_warning():
    with pytest.warns(UserWarning, match=r"half_width=0.03 will act as 0.1\d or more"):
        simulate(Field(0.7, "waves", 0.03), 256, method="flow")


@pytest.mark.parametrize(
    "field",
    [
        *(Field(hurst, name) for name in orientations.PRESETS for hurst in (0.1, 0.9)),
        Field(0.7, "rings", window="indicator"),
        Field(0.7, "where(x < 0.5, 0, 1)", 0.02),  # A step is a small part of the image.
        Field(0.7, "pi/2 + atan2(y + 0.1, x - 0.5)", 0.02),  # A fan has straight stripes.
    ],
)
def test_other_fields_get_none(field):
    with warnings.catch_warnings(record=True, action="always") as caught:
        shape = 256, 256
        forecast.warn_of_widening(Hurst.of(field, shape), Cone.of(field, shape), shape, 0.01)
    assert caught == []


@given(st.tuples(st.integers(1, 400), st.integers(1, 400)), st.integers(0, 99), st.booleans())
def test_the_largest_step_is_that_of_all_the_pixels(shape, seed, angles):
    rng = np.random.default_rng(seed)
    values = rng.uniform(-0.24, 0.24, shape) * (rng.random(shape) < rng.choice([0.002, 0.05, 1]))
    expected = [0]
    for lines in (values, values.T):
        if lines.shape[1] > 1:
            steps = np.abs(np.diff(lines))
            expected += [steps.max(), 2 * np.mean(steps**2) ** 0.5]
    values += angles * np.pi * rng.integers(2, size=shape)
    assert largest_step(values, angles) == pytest.approx(max(expected), rel=1e-4, abs=1e-6)


@given(st.integers(0, 10**6), st.sampled_from(["ripple", "noise", "disc"]), st.booleans())
def test_a_patch_of_any_size_and_place_keeps_the_full_grid(seed, kind, rings):
    rng = np.random.default_rng(seed)
    side = int(rng.integers(6, 60))
    y, x = np.mgrid[:side, :side]
    patch = {
        "ripple": rng.uniform(0.2, 1) * np.sin(0.6 * (x + y * rng.normal())),
        "noise": rng.uniform(-1.5, 1.5, x.shape),
        "disc": rng.uniform(0.15, 1.4) * (np.hypot(x - side / 2, y - side / 2) <= side / 2),
    }[kind]
    size = int(rng.integers(300, 700))
    # The centre of the rings is at least 30 pixels from the patch.
    corner = rng.integers(size // 2 - side - 30 if rings else size - side, size=2)
    detail = np.pad(patch, [(k, size - side - k) for k in corner])
    angle = detail + (orientations.on_grid("rings", size) if rings else rng.uniform(-3, 3))
    assert coarsening(Field(0.7, angle, 0.2), size) < 1.15
    assert coarsening(Field(0.7, 0, np.where(detail > 0, 0.4, 0.2)), size) < 1.15
    assert coarsening(Field(0.7), size, contrast=np.exp(4 * detail)) < 1.15


@given(st.integers(1, 5), st.integers(8, 80), st.integers(8, 80), st.floats(0.15, 1.5))
def test_a_tiny_patch_is_not_taken_for_a_singular_point(side, j, i, step):
    angle = np.zeros((100, 100))
    angle[j : j + side, i : i + side] = step
    assert largest_step(angle, angles=True) == pytest.approx(step, rel=1e-5)


@given(st.floats(0, 1), st.floats(0, 1), st.sampled_from([-1, -0.5, 0.5, 1]), st.floats(0, 3))
def test_a_singular_point_anywhere_leaves_the_map_coarsened(x, y, index, offset):
    field = Field(0.5, f"{offset} + {index}*atan2(y - {y}, x - {x})", 0.2)
    assert coarsening(field, 700) > 1.8


@pytest.mark.slow
def test_a_small_patch_is_as_rough_in_a_large_image_as_in_a_small_one():
    def along_the_stripes(side):
        y, x = np.indices((side, side)) - 30
        angle = np.where(np.maximum(abs(x), abs(y)) < 9, 0.4 * np.sin(0.5 * y), 0)
        images = simulate(Field(0.6, angle, 0.2), side, method="flow", rng=side, count=60)
        squares = np.diff(images[:, 22:39, 23:38], 2, axis=1) ** 2
        return squares.mean(axis=(1, 2)) * (side - 1) ** 1.2

    reference.assert_mean(along_the_stripes(256), along_the_stripes(64).mean(), 0.1)


@given(st.integers(4, 16), st.integers(0, 15), st.integers(0, 15))
def test_a_fine_regular_map_keeps_the_full_grid_wherever_it_lies(period, j, i):
    cell = np.zeros((period, period))
    cell[1:-1, 1:-1] = 0.5
    dots = np.roll(np.tile(cell, (32, 32)), (j, i), (0, 1))
    assert coarsening(Field(0.7, dots, 0.3), len(dots)) < 1.05
    assert coarsening(Field(0.7, 0, 0.2 + dots), len(dots)) < 1.05
    assert coarsening(Field(0.7), len(dots), contrast=1 + 4 * dots) < 1.05


def test_one_more_pixel_does_not_change_the_h_of_a_fine_map():
    field = Field(0.7, "0.5*sin(64*pi*x)*sin(64*pi*y)", 0.6)
    one, other = (estimate.hurst(simulate(field, n, method="flow", rng=0)) for n in (256, 257))
    assert one == pytest.approx(other, abs=0.03)
