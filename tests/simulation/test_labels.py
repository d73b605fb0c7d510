"""A texture has the parameters that were asked for, or else the call warns or refuses."""

import collections
import functools
import itertools

import numpy as np
import pytest
import reference

import lafbf
from lafbf import ByAngle, Field, TextureWarning, estimate, orientations, simulate, variogram
from lafbf._core.field import tangent_at
from lafbf._core.windows import WINDOWS
from lafbf._simulation.simulate import METHODS
from lafbf._utils import checks, maps

OURS = [name for name, method in METHODS.items() if "ours" in method.label]
COUNT = 64
# A mean square of so many realisations has a relative standard error of 0.18, so we average it
# over a few neighbours too. A texture is wrong if it is further off than this, and right if nearer.
WRONG, RIGHT = 0.45, 0.25


def random_call(seed):
    """Return a field, a shape and the options of `simulate`, from all that it accepts."""
    rng = np.random.default_rng([53, seed])

    def one_of(*choices):
        return choices[rng.integers(len(choices))]

    method = [None, *OURS][seed % (1 + len(OURS))]
    options = {"method": method} if method else {}
    accepted = METHODS[method].options if method else ()
    if "contrast" in accepted and rng.random() < 0.3:
        options["contrast"] = one_of(2.0, "1 + x")
    if "periodic" in accepted and rng.random() < 0.25:
        options["periodic"] = True
    angle = rng.uniform(-2, 2)
    gentle = angle, f"{angle} + y/50", orientations.rotated("v1", angle), "v2"
    tight = "rings", "waves", "saddle", orientations.random(0.4, rng=seed)
    hurst = rng.uniform(0.15, 0.85)
    width = 0.08 * 15 ** rng.random()
    window = one_of(*WINDOWS, *WINDOWS, ByAngle("cos(theta)^8"))
    field = Field(
        one_of(hurst, hurst, f"{hurst} + (x - 0.5)/5"),
        one_of(angle, f"{angle} + sin(2*pi*y)/3")
        if "periodic" in options
        else one_of(*gentle, *tight),
        one_of(width, width, f"{width}*(0.7 + y/2)") if window in WINDOWS else width,
        window,
        one_of(None, 0.03 * 20 ** rng.random()),
    )
    return field, tuple(rng.integers(44, 80, 2).tolist()), options


def errors(field, images, contrast=None):
    """Return the largest relative error that a quarter of the image has, in each of the labels."""
    shape = images.shape[1:]
    r = max(shape) - 1
    contrast = contrast and maps.as_map("contrast", contrast)
    found = collections.defaultdict(list)
    for j, i in itertools.product(*(np.linspace(4, side - 5, 5).astype(int) for side in shape)):
        tangent = tangent_at(field, i / r, j / r, shape)
        u = np.array([np.cos(tangent.orientation), np.sin(tangent.orientation)])
        di, dj = np.rint(u).astype(int)
        before, here, after = (
            images[:, j - 2 + k * dj : j + 3 + k * dj, i - 2 + k * di : i + 3 + k * di]
            for k in (-1, 0, 1)
        )
        gain = 1
        if contrast is not None:
            around = np.exp(1j * np.linspace(0, np.pi, 32, endpoint=False))
            own = second_differences(tangent, around.real / r, around.imag / r).mean()
            gain = maps.at("contrast", contrast, np.array(i / r), np.array(j / r)) ** 2 / own
        expected = gain * second_differences(tangent, di / r, dj / r)
        found["second differences"].append(np.mean((before - 2 * here + after) ** 2) / expected)
        if field.correlation_length:
            variance = gain * lafbf.covariance(tangent, (0, 0), (0, 0))
            found["variance"].append(np.mean(here**2) / variance)
    return {name: np.quantile(np.abs(np.subtract(own, 1)), 0.75) for name, own in found.items()}


def second_differences(field, dx, dy):
    return 8 * variogram(field, dx, dy) - 2 * variogram(field, 2 * dx, 2 * dy)


@functools.cache
def outcome(seed):
    field, shape, options = random_call(seed)
    try:
        with checks.collecting() as said:
            images = simulate(field, shape, rng=seed, count=COUNT, epsilon=0.03, **options)
    except ValueError:
        return "refused", np.nan
    said = [message for message in said if "seam" not in message]  # That is about no label.
    return ("warned" if said else "quiet"), max(
        errors(field, images, options.get("contrast")).values()
    )


@pytest.mark.xdist_group("labels")
@pytest.mark.parametrize("seed", reference.quick_and_slow(range(90), quick=3))
def test_a_random_texture_has_its_labels_or_the_user_is_told(seed):
    told, error = outcome(seed)
    assert told != "quiet" or error < WRONG, random_call(seed)


@pytest.mark.xdist_group("labels")
@pytest.mark.slow
def test_a_right_texture_seldom_gets_a_warning():
    told = [told for told, error in map(outcome, range(90)) if error < RIGHT]
    assert len(told) > 45
    assert told.count("warned") < 0.15 * len(told)  # Streaks can leave these labels right.


def test_that_check_sees_a_wrong_texture():
    field = Field(0.5, "v1", 0.5, correlation_length=0.05)
    images = simulate(field, 48, method="flow", rng=0, count=COUNT, epsilon=0.1)
    assert max(errors(field, images).values()) < RIGHT
    assert min(errors(field, np.sqrt(2) * images).values()) > WRONG
    assert errors(field, images.transpose(0, 2, 1))["second differences"] > WRONG


# A long length


def across_at_the_length(field, images):
    """Return the variogram across the stripes at a lag of the length, over the tangent field's."""
    tangent = field.tangent(0.5, 0.5)
    r = images.shape[1] - 1
    lag = np.rint(r * field.correlation_length * np.exp(1j * tangent.orientation))
    found = estimate.variogram(images, lag.real, lag.imag)
    return found / variogram(tangent, lag.real / r, lag.imag / r)


@pytest.mark.parametrize("seed", reference.quick_and_slow(range(6), quick=1))
def test_a_long_length_gets_a_warning_whose_remedy_works(seed):
    rng = np.random.default_rng(seed)
    nearly_constant = f"{rng.uniform(0.3, 0.6) + np.pi / 2 * rng.integers(2)} + y/1000"
    options = {"shape": int(rng.integers(48, 100)), "rng": seed, "count": 60, "epsilon": 0.03}
    short, long = (Field(0.8, nearly_constant, correlation_length=each) for each in (0.05, 0.33))
    assert across_at_the_length(short, simulate(short, method="flow", **options)) > 0.8
    with pytest.warns(TextureWarning, match="too long.*pass method='turning_bands'"):
        assert across_at_the_length(long, simulate(long, method="flow", **options)) < 0.7
    assert across_at_the_length(long, simulate(long, **options)) == pytest.approx(1, abs=0.2)


@pytest.mark.parametrize(
    ("orientation", "options"),
    [
        ("rings", {}),
        ("rings", {"method": "flow"}),
        (0.4, {"method": "gradient", "periodic": True}),
        ("0.4 + y/1000", {"method": "flow", "contrast": 1}),
    ],
)
def test_where_no_method_serves_the_remedy_is_a_shorter_length(orientation, options):
    with pytest.warns(TextureWarning, match="no method.*shorten") as caught:
        simulate(Field(0.8, orientation, 0.2, correlation_length=0.5), 64, rng=0, **options)
    assert len(caught) == 1
    short = Field(0.8, orientation, 0.2, correlation_length=0.04)
    simulate(short, 64, rng=0, **{"method": "flow"} | options)


def test_a_twin_warns_only_of_a_length_that_its_fit_shows():
    fit = estimate.Fit(Field(0.8, "v2", 0.2, correlation_length=0.5), 1, 0, 0)
    with pytest.warns(TextureWarning, match="too long.*a larger image"):
        fit.simulate(48)
    fit = fit._replace(field=Field(0.8, "v2", 0.2))
    fit._length = 24, 5
    assert fit.simulate(48, rng=0)[0, 0] != 0  # It has that length.


def test_a_length_that_looks_like_pixels_gets_one_warning():
    with pytest.warns(TextureWarning, match=r"looks like pixels.*790 pixels.*3\.1 / 255") as caught:
        field = Field(0.55, 0.3, correlation_length=3.1)
    assert caught[0].filename == __file__
    Field(0.55, correlation_length=1)
    for method in METHODS:
        simulate(field.tangent(0, 0), 8, method=method, rng=0)
    fit = estimate.Fit(field, 1, 0, 0.01, blur=0.5)
    assert "3.1" in str(fit)
    lafbf.condition(fit, np.ma.array(fit.simulate(8), mask=np.eye(8)))
