import pickle

import numpy as np
import pytest
import reference
from hypothesis import given
from hypothesis import strategies as st
from scipy.interpolate import RegularGridInterpolator
from threadpoolctl import threadpool_limits

from lafbf import Field, orientations
from lafbf.orientations import from_points, on_grid


@given(st.integers(1, 60), st.integers(0, 99), st.booleans())
def test_it_passes_through_its_points_whatever_pi_is_added(count, seed, in_line):
    rng = np.random.default_rng(seed)
    x, y, angle = rng.uniform([0, 0, -1.5], [1, 1, 1.5], (count, 3)).T
    y = x if in_line else y
    through = from_points(x, y, angle)
    np.testing.assert_allclose(reference.wrap(through(x, y) - angle), 0, atol=1e-4)
    turned = from_points(x, y, angle + np.pi * rng.integers(-1, 2, count))
    np.testing.assert_allclose(
        reference.wrap(on_grid(turned, 9) - on_grid(through, 9)), 0, atol=1e-6
    )


def test_it_recovers_a_smooth_map_across_the_seam():
    x, y = np.random.default_rng(0).random((2, 100))
    through = from_points(x, y, reference.wrap(1 + x + y**2))
    field = pickle.loads(pickle.dumps(Field(0.5, through)))
    error = reference.wrap(on_grid(field.orientation, 50) - on_grid("1 + x + y^2", 50))
    assert np.abs(error).mean() < 0.01


def test_one_point_or_a_repeated_one_gives_a_constant():
    np.testing.assert_allclose(on_grid(from_points(0.3, 0.4, 0.7), 4), 0.7)
    np.testing.assert_allclose(on_grid(from_points(0, 0, [0.7, 0.7 + np.pi]), 4), 0.7)


@pytest.mark.parametrize(
    ("points", "message"),
    [
        (([], [], []), "from 1 to 2,000 points, got 0"),
        ((np.zeros(10**5), 0, 0), "got 100,000"),
        (([0, 1], [0, 1, 2], 0), "must broadcast"),
        ((0, 0, np.nan), "angle must be finite"),
        ((0.5, 1, [0, 1]), r"\(0.5, 1\) is given twice"),
    ],
)
def test_bad_points(points, message):
    with pytest.raises(ValueError, match=message):
        orientations.from_points(*points)


@pytest.mark.parametrize(("points", "message"), [((0, 0, 30), "degrees"), ((120, 8, 0), "pixels")])
def test_wrong_units_warn(points, message):
    with pytest.warns(UserWarning, match=f"looks like {message}"):
        from_points(*points)


def test_it_is_the_multiquadric_whose_c_is_the_least_distance():
    places, angle = np.array([0, 0.2, 0.5 + 0.6j, 0.9j]), np.array([0.1, 1.2, -0.7, 0.5])
    system = np.pad(np.hypot(np.abs(places - places[:, None]), 0.2), (0, 1), constant_values=1)
    system[-1, -1] = 0
    multiples = np.linalg.solve(system, np.append(np.exp(2j * angle), 0))
    vector = np.append(np.hypot(np.abs(0.1 + 0.3j - places), 0.2), 1) @ multiples
    assert from_points(places.real, places.imag, angle)(0.1, 0.3) == pytest.approx(
        np.angle(vector) / 2
    )


def test_the_bits_do_not_depend_on_the_threads_of_blas():
    points, found = np.random.default_rng(0).random((3, 600)), []
    for threads in (1, 2):
        with threadpool_limits(threads):
            found.append(on_grid(from_points(*points), 40))
    np.testing.assert_array_equal(*found)


@pytest.mark.parametrize("angle", [0, 0.4, np.pi / 4, -1.1])
def test_rounding_does_not_decide_the_angle_midway_between_two_at_right_angles(angle):
    def maps(nudge):
        ends = [angle, angle + np.pi / 2 + nudge]
        holed = np.ma.masked_invalid([[ends[0], ends[0], np.nan, np.nan, np.nan, ends[1], ends[1]]])
        sources = orientations.from_points([0, 1], [0.5, 0.5], ends), holed
        return np.exp(2j * np.array([orientations.on_grid(each, 7) for each in sources]))

    np.testing.assert_allclose(maps(1e-13), maps(-1e-13), atol=1e-9)


@pytest.mark.parametrize("seed", range(3))
def test_the_gradient_is_the_same_from_a_formula_a_function_and_an_array(seed):
    rng = np.random.default_rng(seed)
    a, b = rng.uniform(-2, 2, 2).tolist()
    shape = tuple(rng.integers(30, 60, 2))
    y, x = np.indices(shape) / (max(shape) - 1)
    expected = np.arctan2(b * (1 + y), a * np.exp(x))

    def f(x, y):
        return a * np.exp(x) + b * (y + y**2 / 2)

    hole = np.ma.array(f(x, y), mask=np.hypot(x - 0.3, y - 0.3) < 0.06)
    for source in (f"{a}*exp(x) + {b}*(y + y^2/2)", f, f(x, y), hole):
        found = orientations.on_grid(orientations.gradient(source), shape)
        assert np.abs(np.sin(found - expected)).max() < 0.02


@pytest.mark.parametrize(("dtype", "tolerance"), [("f4", 0.005), ("f8", 1e-5)])
def test_the_gradient_in_any_precision(dtype, tolerance):
    def f(x, y):
        return (200 + 3 * x + np.sin(20 * y) / 5).astype(dtype)

    y = np.linspace(0, 1, 31)[1:-1, None]
    found = orientations.on_grid(orientations.gradient(f), 31)[1:-1]
    assert np.abs(found - np.arctan2(4 * np.cos(20 * y), 3)).max() < tolerance


@pytest.mark.parametrize("shape", [(9, 9), (5, 9), (9, 4)])
def test_the_gradient_needs_its_function_only_inside_the_image(shape):
    y, x = (np.arange(side) / 8 for side in shape)
    heights = RegularGridInterpolator((y, x), np.add.outer(2 * y, 3 * x))
    found = orientations.on_grid(orientations.gradient(lambda x, y: heights((y, x))), shape)
    assert found == pytest.approx(np.full(shape, np.arctan2(2, 3)))
    assert np.isfinite(orientations.on_grid(orientations.gradient("sqrt(1 - x) + y"), shape)).all()
    assert orientations.gradient("x*y")(-2, 3) == pytest.approx(np.arctan2(-2, 3))


def test_the_gradient_at_its_limits():
    assert orientations.gradient(np.uint8([[9, 5, 1]])) == pytest.approx(np.full((1, 3), np.pi))
    assert orientations.on_grid(orientations.gradient("sqrt(y)"), 3) == pytest.approx(
        np.full((3, 3), np.pi / 2)
    )
    field = Field(0.5, orientations.gradient("x*y"))
    assert pickle.loads(pickle.dumps(field)) == field
    assert "orientations.gradient('x*y')" in repr(field)
    for level in (1.0, np.ones((3, 3))):
        with pytest.raises(ValueError, match="f is constant"):
            orientations.gradient(level)


@pytest.mark.parametrize("window", [np.cos, "cos(theta)^2", "gauss"])
def test_a_window_that_is_no_name_is_sent_to_by_angle(window):
    with pytest.raises(
        (TypeError, ValueError), match=r"one of 'gaussian'.*window=lafbf\.ByAngle\("
    ):
        Field(0.5, window=window)
