"""The flow method's textures follow their maps, with the model of the tangent fields."""

import tracemalloc
from concurrent.futures import CancelledError
from dataclasses import replace

import numpy as np
import pytest
import reference
from hypothesis import given
from hypothesis import strategies as st
from scipy import fft

from lafbf import ByAngle, Field, estimate, orientations, simulate, variogram
from lafbf._core.field import Cone
from lafbf._core.windows import as_window
from lafbf._simulation.flow.damping import damped
from lafbf._simulation.flow.high import _simplified
from lafbf._simulation.flow.torus import Torus
from lafbf._simulation.simulate import prepare_job, run_job

MAPS = {
    **orientations.PRESETS,
    "own": "3*x + 2*y^2",
    "two singular points": "(atan2(y - 0.4, x - 0.7) - atan2(y - 0.7, x - 0.2)) / 2",
}


def flow(field, shape, **options):
    return simulate(field, shape, method="flow", **{"rng": 0} | options)


def second_differences(images, field, lag):
    """For each draw, their mean square along x and y, over the tangent fields'."""
    angle, turns = orientations.on_grid(field.orientation, images.shape[1:]), np.arange(360) / 360
    step = lag / (max(angle.shape) - 1) * np.exp(1j * np.pi * turns)
    model = (8 - 2 * 4**field.hurst) * variogram(
        replace(field, orientation=0), step.real, step.imag
    )
    found = wanted = 0
    for x, turn in ((images, -angle), (images.mT, np.pi / 2 - angle.T)):
        second = x[..., 2 * lag :] - 2 * x[..., lag:-lag] + x[..., : -2 * lag]
        found += np.mean(second**2, axis=(1, 2))
        wanted += np.interp(turn[:, lag:-lag] / np.pi, turns, model, period=1).mean()
    return found / wanted


@pytest.mark.parametrize("hurst", [0.5, 0.9])
@pytest.mark.parametrize("name", reference.quick_and_slow(MAPS, quick=1))
def test_the_texture_has_its_orientation_and_its_h(name, hurst):
    images = flow(
        Field(hurst, MAPS[name]), 256, count=16 if name == "rings" else 4
    )  # they hold few waves
    error = np.mean([estimate.orientation_error(image, MAPS[name]) for image in images])
    assert np.degrees(error) < (1.5 if name in orientations.PRESETS else 2)
    assert np.mean([estimate.hurst(image) for image in images]) == pytest.approx(hurst, abs=0.02)


@pytest.mark.parametrize(
    ("field", "shape"),
    reference.quick_and_slow(
        [
            (Field(0.8, orientations.rings), (128, 128)),
            (Field(0.9, orientations.spiral, window="indicator"), (100, 100)),
            (Field(0.2, orientations.saddle), (67, 90)),
            (Field(0.6, MAPS["own"], 0.6), (131, 97)),
            (Field(0.6, "x + y/2", window=ByAngle("cos(2*theta)^4")), (64, 75)),
            (Field(0.6, "x + y/2", window=ByAngle("3 * (theta > 0.1) * (theta < 0.9)")), (75, 64)),
        ],
        quick=1,
    ),
)
def test_second_differences_are_within_a_tenth_of_the_model(field, shape):
    images = flow(field, shape, count=32, epsilon=0.02)
    for lag in range(1, min(shape) // 32 + 1):
        assert second_differences(images, field, lag).mean() == pytest.approx(1, abs=0.1)


@pytest.mark.slow
def test_closed_stripes_do_not_pile_up_long_waves():
    field = Field(0.8, orientations.rings)
    images = flow(field, 96, count=96, epsilon=0.05)
    assert 0.6 < second_differences(images, field, 12).mean() < 1.6  # undamped, over 2


def test_opposite_sides_do_not_meet():
    images = flow(Field(0.8, "pi/4 + sin(2*pi*x)/9", 0.5), 64, count=8, epsilon=0.05)
    for x in (images, images.mT):
        assert np.std(x[:, 0] - x[:, -1]) > 4 * np.diff(x, axis=1).std()


def test_a_map_of_widths_gives_each_side_its_own_model():
    angle = np.random.default_rng(1).uniform(-0.2, 0.2)
    field = Field(0.6, angle, "where(x < 0.5, 0.1, 0.6)")
    images = flow(field, 128, count=24, epsilon=0.02)
    for columns, x in ((slice(0, 52), 0.2), (slice(76, 128), 0.8)):
        for axis, lag in ((1, (0, 1 / 127)), (2, (1 / 127, 0))):
            found = np.mean(np.diff(images[:, :, columns], 2, axis) ** 2)
            model = (8 - 2 * 4**0.6) * variogram(field.tangent(x, 0.5), *lag)
            assert found == pytest.approx(model, rel=0.1)


@pytest.mark.parametrize("angle", np.random.default_rng(2).uniform(-1.6, 1.6, 3))
def test_a_step_in_h_does_not_leak(angle):
    field = Field("where(x < 0.5, 0.2, 0.8)", angle)
    images = flow(field, 96, count=64, epsilon=0.02)
    for column, x in ((47, 0.4), (48, 0.6)):  # the two that touch the step
        tangent = field.tangent(x, 0.5)
        model = (8 - 2 * 4**tangent.hurst) * variogram(tangent, 0, 1 / 95)
        reference.assert_mean(np.mean(np.diff(images[:, :, column], 2) ** 2, axis=1), model, 0.03)


def test_constant_parameters_give_the_turning_band_texture():
    field = Field(ByAngle("0.5 + theta/9"), 0.3, 0.2)
    np.testing.assert_array_equal(flow(field, (9, 14)), simulate(field, (9, 14), rng=0))


@pytest.mark.parametrize("window", ["gaussian", "indicator"])
@pytest.mark.parametrize("name", ["hurst", "orientation", "half_width"])
def test_a_small_change_of_a_curved_field_morphs_the_texture(name, window):
    def draw(hurst=0.5, orientation=0, half_width=0.1):
        turned = orientations.rotated(orientations.spiral, orientation)
        return np.diff(flow(Field(hurst, turned, half_width, window), 64, epsilon=0.05))

    before, after = draw(), draw(**{name: {"hurst": 0.5, "half_width": 0.1}.get(name, 0) + 0.002})
    assert 0 < np.linalg.norm(after - before) < 0.1 * np.linalg.norm(before)


@pytest.mark.parametrize(
    ("field", "shape"),
    [
        (Field(0.5, "x", 1e-5), 64),
        (Field(0.5, "x", 0.002, "indicator"), 4096),
        (Field(0.5, 0.3, "1e-5 + x"), 16),
    ],
)
@pytest.mark.filterwarnings("ignore:half_width")
def test_a_cone_too_narrow_is_refused_for_a_method_that_can_draw_it(field, shape):
    with pytest.raises(ValueError, match="past the.*limit.*widen the cone.*method='gradient'"):
        flow(field, shape)
    prepare_job(field, shape, method="gradient")


def test_a_job_stops_soon_after_it_is_cancelled():
    asked = []
    job = prepare_job(Field(0.5, "x*y/9", 0.02), 64, method="flow", workers=1)
    with pytest.raises(CancelledError):
        run_job(job, stop=lambda: asked.append(1) or len(asked) > 5)
    assert len(asked) == 6


def test_a_width_map_past_the_limit_is_refused_before_allocating():
    tracemalloc.start()
    with pytest.raises(ValueError, match="past the flow method's limit"):
        flow(Field(0.5, "x*y", "1e-5 + x*y"), 3000)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 10e6


@given(st.floats(0.02, 1.5), st.floats(0.05, 0.95), st.integers(0, 999))
def test_the_quicker_cone_of_the_high_frequencies_keeps_the_variogram(width, hurst, seed):
    angle = np.random.default_rng(seed).uniform(-4, 4, (2, 2))
    cone = Cone(as_window("gaussian"), angle, np.full((1, 1), width))
    edges = np.linspace(-np.pi / 2, np.pi / 2, 8001)
    along_stripes = np.abs(np.sin((edges[:-1] + edges[1:])[:, None, None] / 2 - angle))
    exact, quick = (
        np.sum(each.powers(edges[:-1], edges[1:]) * along_stripes ** (2 * hurst), axis=0)
        for each in (cone, _simplified(cone))
    )
    np.testing.assert_allclose(quick, exact, rtol=2e-3)


def first_differences_by_column(images, field, axis, columns):
    """For each realisation and column, their mean square along an axis over the tangent field's."""
    r = images.shape[2] - 1
    lag = (0, 1 / r) if axis == 1 else (1 / r, 0)
    model = [2 * variogram(field.tangent(column / r, 0.5), *lag) for column in columns]
    return np.mean(np.diff(images, axis=axis) ** 2, axis=1)[:, columns] / model


@pytest.mark.parametrize(("angle", "along"), [(np.pi / 2, 2), (0, 1)])
@pytest.mark.slow
def test_a_wide_cone_at_one_border_does_not_leak_to_the_other(angle, along):
    field = Field(0.7, angle, "where(x < 0.9, 0.1, 1)")
    images = flow(field, 160, count=32, epsilon=0.02)
    found = first_differences_by_column(images, field, along, [0, 1, 2, 3]).mean()
    assert found == pytest.approx(1, abs=0.15)  # It is over 1.3 with the usual margin.


def test_a_high_contrast_at_one_border_does_not_leak_to_the_other():
    images = flow(Field(0.5, 1.4), 160, count=16, contrast="100^x")
    squares = np.mean(np.diff(images, 2, axis=1) ** 2, axis=(0, 1)) / 100 ** np.linspace(0, 2, 160)
    assert squares[:4].mean() == pytest.approx(squares[40:120].mean(), rel=0.15)


def test_a_narrow_cone_is_damped_as_it_would_be_without_a_wide_one_nearby():
    torus = Torus.around((96, 96), False)
    white = fft.rfft2(np.random.default_rng(0).standard_normal((1, *torus.cells), "f4"))

    def image(width):
        cone = Cone.of(Field(0.5, np.pi / 2, width), (96, 96))
        return fft.irfft2(damped(white, torus, cone), torus.cells)[0]

    both, narrow, wide = image("where(x < 0.5, 0.05, 1)"), image(0.05), image(1.0)
    assert np.abs(narrow - wide).max() > 0.1
    np.testing.assert_allclose(both, np.hstack([narrow[:, :64], wide[:, 64:]]), atol=1e-4)
