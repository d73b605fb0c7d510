"""Every function takes an image or a map in the same forms."""

import tempfile

import dask.array
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

from lafbf import (
    Field,
    condition,
    estimate,
    orientations,
    plot,
    read_image,
    sample,
    save,
    score,
    simulate,
)

FIELD = Field(0.7, 0.6, 0.3)
HOLE = np.hypot(*(np.indices((40, 48)) - 20)) < 6
MASKED = np.ma.array(np.where(HOLE, -9999, simulate(FIELD, HOLE.shape, rng=0)), mask=HOLE)
LAZY = dask.array.ma.masked_equal(dask.array.from_array(MASKED.data, 16), -9999)
OF_IMAGES = [
    lambda x: estimate.orientation(x)[0],
    lambda x: estimate.orientation_error(x, 0.6),
    lambda x: estimate.hurst(x, 4),
    lambda x: estimate.fit(x).amplitude,
    lambda x: estimate.variogram(x, 1, 2),
    lambda x: estimate.variogram([x, x], 1, 2),
    lambda x: condition(FIELD, x, rng=1),
]
OF_MAPS = [
    lambda x: Field(0.5, x).orientation,
    lambda x: orientations.from_vectors(x, 1),
    lambda x: estimate.orientation_error(MASKED.filled(0), x),
]


def assert_same(found, expected):
    np.testing.assert_array_equal(np.ma.filled(found, np.nan), np.ma.filled(expected, np.nan))


@pytest.mark.parametrize("function", OF_IMAGES + OF_MAPS)
@pytest.mark.parametrize("form", [LAZY, MASKED[..., None], LAZY[..., None]])
def test_lazy_arrays_and_a_single_channel(function, form):
    assert_same(function(form), function(MASKED))


@pytest.mark.parametrize("function", OF_IMAGES)
@pytest.mark.parametrize("form", [np.asarray, pd.DataFrame])
def test_nan_is_a_missing_pixel(function, form):
    assert_same(function(form(MASKED.filled(np.nan))), function(MASKED))


@pytest.mark.parametrize("function", [OF_IMAGES[0], OF_IMAGES[4], *OF_MAPS])
@pytest.mark.parametrize("axis", ["rows", "columns"])
def test_labels_that_decrease_get_a_warning(function, axis):
    frame = pd.DataFrame(MASKED.filled(0))
    function(frame)
    with pytest.warns(UserWarning, match=f"labels of the {axis} of .* decrease") as caught:
        function(frame.sort_index(axis=int(axis == "columns"), ascending=False))
    assert len(caught) == 1


def test_an_array_without_dimensions_is_a_number():
    def results(number):
        return (
            simulate(FIELD, number(8), rng=number(1), count=number(2), epsilon=number(0.1)),
            estimate.hurst(MASKED, number(5.0), method="wavelet", scale=number(1.5)),
            estimate.fit(MASKED, number(4), scale=number(1)).amplitude,
            condition(FIELD, MASKED, noise=number(0.01), rng=1),
            hash(score.Case(Field(number(0.5)), number(0.1), number(8))),
        )

    for found, expected in zip(results(np.array), results(lambda x: x), strict=True):
        assert_same(found, expected)
    with pytest.raises(TypeError, match="hurst must be a number"):
        Field(np.ma.masked)


@pytest.mark.parametrize("form", [np.asarray, list])
def test_the_limit_on_pixels_counts_a_whole_stack(form):
    with pytest.raises(ValueError, match="past the limit of 150,000,000 pixels"):
        estimate.variogram(form(np.broadcast_to(np.uint8(0), (2000, 1024, 1024))), 1, 0)


@pytest.mark.parametrize("function", OF_IMAGES)
def test_a_nullable_frame_is_an_image(function):
    frame = pd.DataFrame(MASKED.filled(np.nan)).astype("Float64")
    assert frame.iloc[20, 20] is pd.NA
    assert_same(function(frame), function(MASKED))


def test_a_frame_of_mixed_numbers_is_a_map_and_one_of_text_is_not():
    frame = pd.DataFrame({"a": [1, 0], "b": [0.5, 0.25]}).convert_dtypes()
    assert Field(0.5, frame) == Field(0.5, [[1, 0.5], [0, 0.25]])
    with pytest.raises(TypeError, match="must hold real numbers"):
        Field(0.5, frame.astype(str))


def never_computed(side):
    def refuse(block):
        raise AssertionError("the lazy array was computed")

    return dask.array.empty((side, side), chunks=(1000, side)).map_blocks(
        refuse, meta=np.empty((0, 0))
    )


@pytest.mark.parametrize(
    "function",
    [
        *OF_IMAGES,
        *OF_MAPS,
        lambda x: simulate(FIELD, 8, method="flow", contrast=x),
        lambda x: condition(FIELD, MASKED, noise=x),
        lambda x: condition(Field(0.5, "v1"), x[:12_000, :12_000]),
        lambda x: save("never.npy", x),
        lambda x: save("never.npy", [np.eye(2), x]),
        lambda x: sample(FIELD, x, 0),
    ],
)
def test_a_huge_lazy_array_is_refused_before_it_is_computed(function):
    with pytest.raises(ValueError, match="past the limit"):
        function(never_computed(19_000))


def as_png(image):
    with tempfile.TemporaryDirectory() as folder:
        save(f"{folder}/a.png", image)
        return read_image(f"{folder}/a.png", masked=True)


def as_plotted(image, like):
    ax = Figure().subplots()
    plot.texture(ax, image, like=like)
    return np.ma.append(ax.images[0].get_array(), ax.images[0].get_clim())


@pytest.mark.parametrize("missing", [np.nan, np.finfo("f4").min, 1e35])
@pytest.mark.parametrize(
    "function", [*OF_IMAGES, as_png, lambda x: as_plotted(x, None), lambda x: as_plotted(x, [x])]
)
def test_every_function_has_the_same_rule_for_missing_pixels(function, missing):
    assert_same(function(MASKED.filled(missing)), function(MASKED))


@pytest.mark.parametrize("missing", [np.nan, -3.4e38])
@pytest.mark.parametrize("function", OF_MAPS)
def test_a_map_says_how_to_mask_its_missing_pixels(function, missing):
    with pytest.raises(ValueError, match="mask them, as by np.ma.masked_invalid"):
        function(MASKED.filled(missing))


def test_huge_values_are_kept_if_they_are_the_texture_or_the_format_is_exact(tmp_path):
    image = simulate(FIELD, 16, rng=0)
    np.testing.assert_allclose(as_png(1e40 * image).filled(9), as_png(image), atol=2e-5)
    save(tmp_path / "a.npy", MASKED.filled(-3.4e38))
    np.testing.assert_array_equal(np.load(tmp_path / "a.npy"), MASKED.filled(-3.4e38))
