"""What every method promises: amplitude, conventions, seeds and limits."""

import tracemalloc

import numpy as np
import pytest
import reference
from hypothesis import given, settings
from hypothesis import strategies as st

import lafbf
from lafbf import ByAngle, Field, estimate, orientations, simulate
from lafbf._core.cholesky import exact_factors
from lafbf._simulation import limits
from lafbf._simulation.simulate import METHODS, prepare_job

METHODS = list(METHODS)
each_method = pytest.mark.parametrize("method", METHODS)


@pytest.mark.parametrize("method", ["turning_bands", "cholesky"])
@pytest.mark.parametrize(
    "field",
    reference.quick_and_slow(
        [
            Field(0.2, np.pi / 2 - 0.05, 0.2, "indicator"),
            Field(0.2, -np.pi / 2 + 0.05, 0.2, "indicator"),
            Field(0.7, np.pi / 2 - 0.1, 0.2),
            Field(0.7, -np.pi / 2 + 0.1, 0.2),
            Field(0.4, 0.3, np.pi / 2),
            Field.isotropic(0.5),
            Field(ByAngle("where(theta > 0, 0.3, 0.6)"), 0.4, 0.8, "indicator"),
            Field(0.3, 1.3, window=ByAngle("3 * (theta > 0.1) * (theta < 0.9)")),
        ],
        quick=4,
    ),
)
def test_increments_match_the_variogram(field, method):
    dx, dy = np.array([(1, 0), (0, 1), (1, 1), (-1, 1), (3, -2), (5, 4)]).T
    images = simulate(field, (9, 12), method=method, rng=0, count=1000, epsilon=0.02)
    each = np.array([estimate.variogram(image, dx, dy) for image in images])
    slack = 0 if method == "cholesky" else 0.02  # the bands' error along the stripes
    reference.assert_mean(each / lafbf.variogram(field, dx / 11, dy / 11), np.ones(6), slack)


@each_method
@pytest.mark.parametrize(
    ("orientation", "along", "across"),
    [(0, (0, 2), (2, 0)), (np.pi / 2, (2, 0), (0, 2)), (np.pi / 4, (-2, 2), (2, 2))],
)
def test_stripes_run_at_right_angles_to_the_orientation(method, orientation, along, across):
    # With a constant orientation, turning bands would stand in for the flow and gradient methods.
    image = simulate(Field(0.5, f"{orientation} + y/100"), 32, method=method, rng=1)

    def change(dx, dy):
        return np.mean((np.roll(image, (-dy, -dx), (0, 1)) - image)[2:-2, 2:-2] ** 2)

    assert change(*along) < change(*across) / 5


@given(
    st.integers(2, 9),
    st.integers(2, 9),
    st.sampled_from(METHODS),
    st.sampled_from([1, "x", "y", "x*y"]),
)
def test_any_rectangle_is_pinned_at_the_origin(rows, columns, method, orientation):
    image = simulate(Field(0.4, orientation), (rows, columns), method=method, rng=0)
    assert (image.shape, image.dtype, image.flags.c_contiguous) == ((rows, columns), float, True)
    assert image[0, 0] == 0
    assert np.all(np.abs(image.ravel()[1:]) > 0)


@each_method
def test_a_function_a_formula_and_an_array_give_one_texture(method):
    x, y = reference.points((6, 9)).T.reshape(2, 6, 9)
    maps = [lambda x, y: x - 2 * y, "x - 2*y", x - 2 * y, x - 2 * y + np.pi]
    first, *others = (simulate(Field(0.5, m), (6, 9), method=method, rng=2) for m in maps)
    np.testing.assert_allclose(others, [first] * 3, atol=1e-6)


@pytest.mark.parametrize(("method", "levels"), [*((m, None) for m in METHODS), ("cholesky", 3)])
@pytest.mark.parametrize("shape", [(5, 6), (9, 11)])  # as it is, and resampled
@given(st.integers(0, 999), st.booleans())
@settings(max_examples=4)
def test_adding_pi_to_any_pixels_changes_nothing(method, levels, shape, seed, right_angles):
    rng = np.random.default_rng(seed)
    angles = np.pi / 4 * rng.integers(-2, 3, (5, 6)) if right_angles else rng.uniform(-2, 2, (5, 6))
    before, after = (
        simulate(Field(0.6, a, 1.5), shape, method=method, levels=levels, rng=0, epsilon=0.1)
        for a in (angles, angles + np.pi * rng.integers(-1, 2, angles.shape))
    )
    np.testing.assert_allclose(after, before, atol=1e-6)


@pytest.mark.parametrize(
    ("field", "shape", "method"),
    [
        (Field(0.3, 1), (20, 600), "turning_bands"),
        (Field("0.3 + x/9", orientations.v2), (20, 300), "turning_bands"),
        (Field(0.3, orientations.rings), (300, 20), "gradient"),
        (Field(0.3, "3*x*y"), (3, 2100), "gradient"),  # squares side by side, or one by one
        (Field(0.3, orientations.rings), (300, 20), "flow"),
        (Field("0.3 + x/9", "3*x*y", "0.5 + y"), (20, 70), "flow"),
        (Field(0.3, "3*x*y"), (40, 1100), "flow"),
        (Field(0.3, 1), 48, "cholesky"),
        (Field(0.3, orientations.v1), 12, "cholesky"),
    ],
)
def test_workers_do_not_change_the_bits(field, shape, method):
    one, *others = (simulate(field, shape, method=method, rng=3, workers=k) for k in (1, 2, 7))
    np.testing.assert_array_equal(others, [one, one])


@each_method
@pytest.mark.parametrize("orientation", [1, orientations.v2, orientations.rings])
def test_a_draw_does_not_depend_on_count(method, orientation):
    field, tolerance = Field(0.6, orientation), 1e-11 if method == "cholesky" else 0
    many, fewer, one = (simulate(field, 11, method=method, rng=4, count=k) for k in (110, 57, None))
    np.testing.assert_allclose(many[:57], fewer, atol=tolerance, rtol=0)
    np.testing.assert_allclose(many[0], one, atol=tolerance, rtol=0)
    assert len(np.unique(many[:, -1, -1])) == 110


@each_method
@pytest.mark.parametrize("name", ["hurst", "orientation", "half_width"])
def test_a_small_change_morphs_the_texture(method, name):
    def texture(hurst=0.0, orientation=0.0, half_width=0.0):
        # It is a map, so that each method does its own work, and the nudge takes it past pi/2.
        angles = f"pi/2 - 0.001 + {orientation} - y/100"
        return simulate(Field(0.4 + hurst, angles, 0.2 + half_width), 24, method=method, rng=5)

    before, after = texture(), texture(**{name: 0.002})
    assert 0 < np.linalg.norm(after - before) < 0.05 * np.linalg.norm(before)


def test_rng_takes_what_numpy_takes():
    field, generator = Field(0.5), np.random.default_rng(6)
    first, second = simulate(field, 4, rng=generator), simulate(field, 4, rng=generator)
    assert not np.array_equal(first, second)
    assert not np.array_equal(simulate(field, 4), simulate(field, 4))
    for rng in (6, np.int8(6), [6], np.random.SeedSequence(6), np.random.PCG64(6)):
        np.testing.assert_array_equal(simulate(field, 4, rng=rng), first)


@each_method
def test_progress_shows_the_time_left(method, capsys):
    simulate(Field(0.5, "y"), 8, method=method)
    assert not capsys.readouterr().err
    simulate(Field(0.5, "y"), 8, method=method, progress=True)
    shown = capsys.readouterr().err
    assert "100%" in shown
    assert "left" in shown


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"shape": 1}, ValueError, "shape must be at least 2, got 1"),
        ({"shape": 8.5}, TypeError, "shape must be a whole number"),
        ({"shape": (4, 4, 4)}, ValueError, "shape must be n or"),
        ({"method": "fft"}, ValueError, "method must be one of 'turning_bands'"),
        ({"count": 0}, ValueError, "count must be at least 1"),
        ({"workers": True}, TypeError, "workers must be a whole number"),
        ({"epsilon": 0}, ValueError, "epsilon must lie in"),
        ({"epsilon": np.nan}, ValueError, "epsilon must be finite"),
        ({"rng": -1}, ValueError, "rng must be"),
        ({"rng": "seed"}, TypeError, "rng must be"),
        ({"field": 0.5}, TypeError, "field must be a lafbf.Field"),
        ({"levels": 5}, ValueError, "levels is not supported.*'cholesky'"),
        ({"field": Field("0.1 + x/2"), "method": "cholesky"}, ValueError, "hurst map.*'gradient'"),
        ({"field": Field(0.5, 0, "0.1+y"), "method": "cholesky"}, ValueError, "half_width map"),
        ({"field": Field(ByAngle("0.5"), "x")}, ValueError, "not supported.*'cholesky'"),
        ({"field": Field(0.5, "1/x")}, ValueError, "orientation must be finite"),
        ({"field": Field("x")}, ValueError, "hurst must lie strictly between 0 and 1, got 0"),
        ({"field": Field(0.5, 0, "1 + x")}, ValueError, "half_width must lie in"),
        ({"field": Field(0.5, lambda x, y: x[0])}, ValueError, "must return the shape"),
        ({"field": Field(0.5, lambda x: x)}, TypeError, "orientation must be a function of 2"),
    ],
)
def test_bad_requests(options, error, message):
    with pytest.raises(error, match=message):
        simulate(**{"field": Field(0.5), "shape": 8, **options})


@pytest.mark.parametrize(
    ("orientation", "shape", "options"),
    [
        ("x*y", 10**5, {}),
        (0, 10**200, {}),
        (0, (2, 10**8), {}),
        (0, 256, {"count": 10**6}),
        ("x*y", 8192, {"epsilon": 0.001}),
        ("x*y", 12000, {"method": "gradient"}),
        ("x*y", 12000, {"method": "flow"}),
        (0, 1024, {"method": "cholesky"}),
        ("x*y", 256, {"method": "cholesky"}),
    ],
)
def test_jobs_past_the_limits_are_refused_before_allocating(orientation, shape, options):
    tracemalloc.start()
    with pytest.raises(ValueError, match="past the limit.*lower"):
        simulate(Field(0.5, orientation), shape, **options)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 10e6


def test_the_limits_admit_the_documented_jobs():
    for field in (Field.isotropic(0.2), Field(0.2, orientations.rings, 1.5)):
        for method in ("turning_bands", "flow", "gradient"):
            assert prepare_job(field, 8192, method=method).shape == (8192, 8192)
    figure_4 = prepare_job(Field(0.7, orientations.v1), 256, method="cholesky")
    heights = exact_factors(figure_4.field, figure_4.shape).heights
    assert limits.cholesky_work(figure_4, heights) < limits.CHOLESKY_LIMIT
