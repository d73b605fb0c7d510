"""Fields, maps and formulas."""

import copy
import dataclasses
import pickle

import numpy as np
import pytest
import reference
from hypothesis import given
from hypothesis import strategies as st
from scipy.interpolate import RegularGridInterpolator

from lafbf import ByAngle, Field, estimate, orientations, variogram
from lafbf._utils import formula
from lafbf._utils.formula import Formula


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"hurst": 0}, ValueError, "hurst must lie strictly between 0 and 1, got 0"),
        ({"hurst": 1}, ValueError, "hurst must lie strictly between 0 and 1, got 1"),
        ({"hurst": np.nan}, ValueError, "hurst must be finite"),
        ({"hurst": None}, TypeError, "hurst must be a number"),
        ({"hurst": [[0.5, 1.5]]}, ValueError, "hurst must lie.*got 1.5"),
        ({"hurst": ByAngle("0.5 + theta")}, ValueError, "hurst must lie"),
        ({"half_width": 0}, ValueError, "half_width must lie in"),
        ({"half_width": 10}, ValueError, "half_width must lie in.*radians"),
        ({"orientation": np.inf}, ValueError, "orientation must be finite"),
        ({"orientation": [[0, np.nan]]}, ValueError, "orientation must be finite"),
        ({"orientation": np.zeros(5)}, ValueError, r"2-D array.*\(5,\)"),
        ({"orientation": np.zeros((4, 4, 2))}, ValueError, "2-D array"),
        ({"orientation": np.zeros((0, 4))}, ValueError, "2-D array"),
        ({"orientation": [[1, 2], [3]]}, ValueError, "rows of equal length"),
        ({"orientation": np.ones((2, 2), complex)}, TypeError, "real numbers"),
        ({"orientation": np.ma.masked_equal([[1, 1]], 1)}, ValueError, "masked"),
        ({"orientation": ByAngle("1")}, TypeError, "only hurst and window"),
        ({"window": "box"}, ValueError, "window must be one of 'gaussian', 'indicator'"),
        ({"window": ByAngle("theta")}, ValueError, "window must not be negative"),
        ({"window": ByAngle("0")}, ValueError, "positive at some angle"),
        ({"window": ByAngle("1"), "half_width": "x"}, ValueError, "not supported.*'gaussian'"),
    ],
)
def test_bad_fields(arguments, error, message):
    with pytest.raises(error, match=message):
        Field(**{"hurst": 0.5, **arguments})


def test_degrees_warn_but_a_winding_map_does_not():
    with pytest.warns(UserWarning, match="looks like degrees") as caught:
        Field(0.5, 30)
    assert caught[0].filename == __file__
    assert Field(0.5, "30*x").tangent(1, 0).orientation == pytest.approx(reference.wrap(30))


@pytest.mark.parametrize(
    "call",
    [
        lambda: Field(0.5, np.full((3, 3), 30)),
        lambda: Field(0.5, orientations.along(np.full((3, 3), -30))),
        lambda: estimate.orientation_error(np.eye(20), 30),
    ],
)
def test_degrees_warn_wherever_they_come_in(call):
    with pytest.warns(UserWarning, match="looks like degrees") as caught:
        call()
    assert caught[0].filename == __file__


def test_turning_radians_past_a_full_turn_is_not_degrees():
    field = Field(0.5, orientations.along(np.full((2, 2), 6.0)))
    assert field.tangent(0, 0).orientation == pytest.approx(reference.wrap(6 + np.pi / 2))


def test_a_map_that_fails_says_what_to_write():
    with pytest.raises(ValueError, match=r"not at x = 0, y = 0.*atan2\(y, x\)"):
        orientations.on_grid("arctan(y/x)", 4)
    f = RegularGridInterpolator(([0, 1], [0, 1]), [[0.0, 1.0], [0.0, 1.0]])
    with pytest.raises(ValueError, match=r"two arrays of one shape.*lambda x, y: f\(\(y, x\)\)"):
        orientations.on_grid(f, 3)
    np.testing.assert_allclose(orientations.on_grid(lambda x, y: f((y, x)), 3)[0], [0, 0.5, 1])


def test_a_field_is_an_immutable_value():
    angles = np.zeros((2, 2))
    field = Field("0.2 + x/2", angles, window=ByAngle("1"))
    angles += 1
    assert not field.orientation.any()
    assert len({field, pickle.loads(pickle.dumps(field)), Field(0.2, angles)}) == 2
    with pytest.raises(dataclasses.FrozenInstanceError):
        field.hurst = 0.3
    with pytest.raises(ValueError, match="read-only"):
        field.orientation[0, 0] = 1


def test_the_papers_fields():
    assert Field(0.2, orientations.v1).tangent(0.3, 0.8) == Field(0.2, -np.pi / 2 + 0.8)
    assert Field(0.2, orientations.v2).tangent(0.25, 0.8) == Field(0.2, np.sin(-0.5))


def test_an_array_has_y_up_and_spans_its_rectangle():
    field = Field(np.array([[0.1, 0.2, 0.3], [0.5, 0.6, 0.7]]))
    assert field.tangent(1, 0).hurst == pytest.approx(0.3)
    assert field.tangent(0.25, 0.5).hurst == pytest.approx(0.55)
    with pytest.raises(ValueError, match=r"must lie in \[0, 1\] x \[0, 0.5\]"):
        field.tangent(0.5, 0.9)


@given(st.integers(5, 40), st.integers(2, 40), st.integers(2, 60), st.integers(2, 60))
def test_resampling_leaves_no_seam(rows, columns, new_rows, new_columns):
    def ramp(rows, columns):
        return np.linspace(1.2, 1.9, rows)[:, None] + np.linspace(0, 0.1, columns)

    found = orientations.on_grid(reference.wrap(ramp(rows, columns)), (new_rows, new_columns))
    assert np.abs(reference.wrap(found - ramp(new_rows, new_columns))).max() < 1e-3


def test_vectors_and_stripe_directions():
    x, y = reference.points((6, 6)).T.reshape(2, 6, 6) - 0.5
    for orientation in (
        orientations.from_vectors(-3 * x, -3 * y),
        orientations.from_vectors("x - 0.5", lambda x, y: y - 0.5),
        orientations.along(-y, x),
        orientations.along("atan2(x - 0.5, 0.5 - y)"),
        orientations.rotated(orientations.spiral, -np.pi / 6),
    ):
        error = orientations.on_grid(orientation, 6) - np.arctan2(y, x)
        np.testing.assert_allclose(reference.wrap(error), 0, atol=1e-12)
    with pytest.raises(ValueError, match="no direction"):
        orientations.from_vectors(0, 0)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("pi/6", np.pi / 6),
        (" 1e-2 ", 0.01),
        ("2*x^2", 0.18),
        ("-2^2", -4),
        ("2^-1", 0.5),
        ("sin(2*x - 1)", np.sin(-0.4)),
        ("atan2(y-0.5, x-0.5)", np.arctan2(0.3, -0.2)),
        ("where(x < y, 1, 2) - (x > y)", 1),
        ("np.pi/6 + numpy.sin(x) * math.e", np.pi / 6 + np.sin(0.3) * np.e),
        ("np.deg2rad(30) + np.maximum(x, 2.5e-1)", np.pi / 6 + 0.3),
        ("log2(2.) + log10(1E1)", 2),
        ("−π/2 + y", 0.8 - np.pi / 2),
    ],
)
def test_formulas(text, value):
    assert Field(0.5, text).tangent(0.3, 0.8).orientation == pytest.approx(value)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("z + 1", "unknown name 'z'; the names are x, y"),
        ("open('file')", "unknown function 'open'"),
        ("x.real", "only numbers"),
        ("(lambda: 1)()", "only numbers"),
        ("'text'", "only numbers"),
        ("sin(x, y)", "sin takes 1"),
        ("9^9^9", "power.*too large"),
        ("x^1e9", "power.*too large"),
        ("1" * 400, "too large"),
        ("1/0", "undefined"),
        ("-" * 900 + "x", "nested too deeply"),
        ("(" * 300 + "x" + ")" * 300, "nested"),
        ("x+" * 10**6, "at most 4000 characters"),
        ("0,5", "point, not a comma"),
        ("2x", r"write 2\*x .a formula looks like"),
        ("sin(2 pi*x)", r"write 2\*pi"),
        ("3(x + 1)", r"write 3\*\("),
        ("30°", r"write radians\(30\)"),
        ("x + 22.5 degrees", r"write radians\(22.5\)"),
        ("np.load(x)", "unknown function 'load'"),
        ("", "a formula looks like"),
    ],
    ids=lambda value: value[:20],
)
def test_bad_formulas(text, message):
    with pytest.raises(ValueError, match=f"orientation: cannot read.*{message}"):
        Field(0.5, text)


@given(st.lists(st.sampled_from([*"xy0123.e()+-*/^,<[]:_ ", "sin", "where", "pi"])).map("".join))
def test_any_text_is_a_formula_or_a_value_error(text):
    try:
        parsed = formula.parse("text", text, ("x", "y"))
    except ValueError as error:
        assert str(error).startswith("text: cannot read")
    else:
        assert np.asarray(parsed(0.3, 0.8) if callable(parsed) else parsed).dtype == float


def test_a_long_flat_sum_is_not_nested():
    series = "".join(f"{'+-'[k % 2]} 0.012345*sin({k}*x)/{k} " for k in range(1, 150))
    k = np.arange(1, 150)
    expected = np.sum((-1) ** k * 0.012345 * np.sin(0.3 * k) / k)
    assert Field(0.5, series).tangent(0.3, 0).orientation == pytest.approx(expected)
    assert Field(0.5, "x" + "*x/x" * 990).tangent(0.3, 0).orientation == pytest.approx(0.3)


def test_an_array_stays_read_only_through_a_pickle_and_a_copy():
    field = Field(0.5, np.eye(3))
    for again in (pickle.loads(pickle.dumps(field)), copy.deepcopy(field)):
        with pytest.raises(ValueError, match="read-only"):
            again.orientation[0, 0] = 2


def test_numpys_strings_print_as_plain_ones():
    hurst, angle, window, lobes = np.array(["0.2 + x/2", "rings", "indicator", "theta^2"])
    assert "np." not in repr([Field(hurst, angle, 0.2, window), Field(0.5, window=ByAngle(lobes))])


@pytest.mark.parametrize(
    "formula", ["mod(floor(theta*350), 2)", "abs(sin(theta*1900))", "2 + cos(4000*theta)"]
)
def test_too_many_steps_are_refused_without_a_search_for_each(formula):
    calls = []
    function = Formula(formula, ("theta",))
    window = ByAngle(lambda theta: calls.append(1) or function(theta))
    with pytest.raises(ValueError, match="too irregular"):
        variogram(Field(0.5, window=window), 1, 0)
    assert len(calls) < 10
