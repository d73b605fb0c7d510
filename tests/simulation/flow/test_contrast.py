"""`contrast` sets each pixel's amplitude, and leaves its H and its orientation alone."""

from dataclasses import replace

import numpy as np
import pytest
import reference
from hypothesis import given
from hypothesis import strategies as st

from lafbf import ByAngle, Field, estimate, simulate, variogram
from lafbf._utils import checks

STEPS = (0, 1), (1, 0), (1, 1), (1, -1)


def flow(field, shape, contrast, **options):
    return simulate(field, shape, method="flow", contrast=contrast, **{"rng": 0} | options)


def squared_second_differences(images, step, lag=1):
    """Those within `lag` pixels of the border are wrong, unless the images are tiles."""
    shift = lag * np.array(step)
    return (np.roll(images, shift, (1, 2)) + np.roll(images, -shift, (1, 2)) - 2 * images) ** 2


def squared_contrast(images, hurst):
    """Average over four directions, which comes within 5% of the mean over all of them."""
    each = [squared_second_differences(images, s) / np.hypot(*s) ** (2 * hurst) for s in STEPS]
    return np.mean(each, axis=(0, 1))


def slow_model_contrast(field, r):
    step = np.exp(1j * np.pi * (np.arange(500) + 0.5) / 500) / r
    near, far = (variogram(field, k * step.real, k * step.imag) for k in (1, 2))
    return np.sqrt(np.mean(8 * near - 2 * far))


@given(
    st.floats(0.05, 0.95) | st.just(ByAngle("0.5 + 0.3*sin(2*theta)")),
    st.floats(-3, 3),
    st.floats(0.1, 1.5),
    st.sampled_from(["gaussian", "indicator", ByAngle("3 * (theta > 0.1) * (theta < 0.9)")]),
    st.tuples(st.integers(2, 20), st.integers(2, 20)),
)
def test_a_constant_contrast_rescales_a_constant_field(hurst, angle, width, window, shape):
    field = Field(hurst, angle, width, window)
    expected = simulate(field, shape, rng=0) * 7 / slow_model_contrast(field, max(shape) - 1)
    np.testing.assert_allclose(flow(field, shape, 7), expected, rtol=2e-3)


@pytest.mark.parametrize(
    "field",
    reference.quick_and_slow(
        [
            Field(0.8, 0.9),
            Field("0.2 + 0.6*y", "spiral"),
            Field(0.3, "x + y", "0.1 + y", "indicator"),
            Field("0.7 - 0.4*x", "x*y", window=ByAngle("3 * (theta > 0.1) * (theta < 0.9)")),
            Field.isotropic("0.1 + 0.8*x"),
        ],
        quick=2,
    ),
)
@pytest.mark.slow
def test_every_part_of_the_image_has_the_requested_contrast(field):
    images = flow(field, 98, "exp(x - 2*y)", count=64, epsilon=0.02)
    y, x = np.indices((98, 98)) / 97
    hurst = field.hurst(x, y) if callable(field.hurst) else field.hurst
    ratio = (squared_contrast(images, hurst) / np.exp(x - 2 * y) ** 2)[1:-1, 1:-1]
    np.testing.assert_allclose(ratio.reshape(4, 24, 4, 24).mean(axis=(1, 3)), 1, atol=0.1)


def test_an_h_that_depends_on_the_angle_with_a_map_of_widths():
    field = Field(ByAngle("0.5 + 0.3*cos(2*theta)"), 0.4, "0.2 + x")
    images = flow(field, 64, 2, count=64, epsilon=0.02)
    found = squared_second_differences(images, (0, 1))[:, 1:-1].mean(axis=1)
    for column in (8, 30, 55):
        tangent = field.tangent(column / 63, 0)
        near, far = variogram(tangent, [1 / 63, 2 / 63], 0)
        expected = (8 * near - 2 * far) * (2 / slow_model_contrast(tangent, 63)) ** 2
        reference.assert_mean(found[:, column - 2 : column + 3].mean(axis=1), expected, 0.03)


def test_a_constant_contrast_rescales_a_curved_texture_even_past_single_precision():
    field = Field(0.6, "x*y")
    model = simulate(field, 24, method="flow", rng=0)
    model /= slow_model_contrast(replace(field, orientation=0), 23)
    for contrast in (1e-60, 1e60):
        np.testing.assert_allclose(flow(field, 24, contrast) / contrast, model, atol=0.05)
        ramp = flow(field, 24, f"{contrast} * (1 + x)") / contrast
        np.testing.assert_allclose(ramp, flow(field, 24, "1 + x"), atol=1e-3)


@pytest.mark.parametrize("window", ["gaussian", "indicator"])
@pytest.mark.parametrize(
    "angle",
    reference.quick_and_slow([np.pi / 2, *np.random.default_rng(3).uniform(-1.6, 1.6, 2)], quick=1),
)
@pytest.mark.slow
def test_a_step_in_h_shows_in_neither_the_contrast_nor_the_orientation(angle, window):
    field = Field("where(x < 0.5, 0.3, 0.7)", angle, 0.1, window)
    images = flow(field, 96, 1, count=160)
    hurst = np.where(np.arange(96) < 48, 0.3, 0.7)
    far = np.abs(np.arange(96) - 47.5) > 11

    profile = squared_contrast(images, hurst)[1:-1].mean(axis=0)
    np.testing.assert_allclose(profile[1:-1], 1, atol=0.25)
    np.testing.assert_allclose(profile[far][1:-1], 1, atol=0.12)

    fine, coarse = (
        sum(squared_second_differences(images, s, lag) for s in STEPS[:2])[:, 2:-2].mean((0, 1))
        for lag in (1, 2)
    )
    np.testing.assert_allclose(np.log2(coarse / fine)[far][2:-2] / 2, hurst[far][2:-2], atol=0.05)

    errors = [np.abs(reference.wrap(estimate.orientation(x)[0] - angle)) for x in images[:16]]
    errors = np.degrees(np.mean(errors, axis=(0, 1)))
    assert errors[40:56].max() < errors[12:28].mean() + 0.7


@pytest.mark.slow
def test_a_tile_has_its_contrast_across_the_seam():
    field = Field("0.5 + sin(2*pi*y)/5", "0.4 + sin(2*pi*x)/9", 0.3)
    images = flow(field, 64, "2 + cos(2*pi*x)", count=96, epsilon=0.02, periodic=True)
    y, x = np.indices((64, 64)) / 63
    ratio = squared_contrast(images, field.hurst(x, y)) / (2 + np.cos(2 * np.pi * x)) ** 2
    for axis in (0, 1):
        np.testing.assert_allclose(ratio.mean(axis), 1, atol=0.1)
    with pytest.warns(UserWarning, match="contrast map differs between its left and right"):
        flow(Field(0.5), 16, "1 + x", periodic=True)


def test_every_form_of_a_map_gives_one_texture_whatever_count_and_workers_are():
    field = Field("0.3 + y/2", "x*y")
    image = flow(field, (20, 31), "1 + x", workers=1)
    np.testing.assert_array_equal(flow(field, (20, 31), lambda x, y: 1 + x, count=3)[0], image)
    np.testing.assert_allclose(flow(field, (20, 31), [[1, 2]]), image, atol=1e-4)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"contrast": 0}, "contrast must be positive"),
        ({"contrast": "x - 0.5"}, "contrast must be positive"),
        ({"contrast": np.nan}, "contrast must be finite"),
        ({"contrast": ByAngle("1")}, "contrast must be"),
        ({"contrast": np.ones((2, 2)), "method": "gradient"}, "needs method='flow', got 'grad"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        simulate(Field(0.5), 8, **{"method": "flow"} | options)


@pytest.mark.parametrize("seed", range(4))
def test_a_step_that_leaks_far_gets_a_warning_and_a_gentle_map_does_not(seed):
    rng = np.random.default_rng(seed)
    field = Field(rng.uniform(0.2, 0.8), rng.uniform(-2, 2), rng.uniform(0.1, 1))
    shape = rng.integers(80, 130, 2)
    with pytest.warns(UserWarning, match=r"leak into the weak ones, which have up to \d+ times"):
        flow(field, shape, "where(x + y < 0.8, 0.001, 1)")
    with checks.collecting() as said:
        for contrast in ("where(x + y < 0.8, 1, 31)", "40^x"):
            flow(field, shape, contrast)
    assert said == []
