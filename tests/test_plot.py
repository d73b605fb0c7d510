import io
import warnings

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import lafbf
from lafbf import plot


@pytest.mark.parametrize(
    ("show", "pixel"),
    [
        (lambda ax, image: plot.texture(ax, image), (1 / 40, 1 / 40)),
        (lambda ax, image: ax.imshow(image), (1, 1)),
        (lambda ax, image: ax.imshow(np.dstack([image] * 3), origin="lower"), (1, 1)),
        (lambda ax, image: ax.imshow(image, origin="lower", extent=(-1, 81, -1.5, 61.5)), (2, 3)),
    ],
)
def test_vectors_lie_on_the_image_however_it_is_shown(show, pixel):
    ax = Figure().subplots()
    show(ax, np.zeros((21, 41)))
    plot.vectors(ax, "x + 2*y", 4)
    (arrows,) = ax.collections
    i, j = arrows.X / pixel[0], arrows.Y / pixel[1]
    np.testing.assert_allclose([i, j], [[5, 15, 25, 35] * 2, [5] * 4 + [15] * 4])
    angles = np.arctan2(arrows.V / pixel[1], arrows.U / pixel[0])
    np.testing.assert_allclose(angles, (i + 2 * j) / 40)


def test_vectors_need_an_image():
    with pytest.raises(ValueError, match="ax shows no image"):
        plot.vectors(Figure().subplots(), 0.3)


def test_masked_pixels_are_blank_and_leave_the_grey_scale_alone():
    _, (ax,) = plot.panels(1)
    plot.texture(ax, np.ma.masked_greater([[0, 1], [2, 1e9]], 5))
    assert ax.images[0].get_array().mask.sum() == 1
    assert ax.images[0].get_clim()[1] <= 2


@pytest.mark.parametrize("angle", np.random.default_rng(0).uniform(-1.5, 1.5, 3))
def test_the_spectrum_peaks_in_the_direction_of_the_cone(angle):
    y, x = np.indices((70, 201))
    ax = Figure().subplots()
    plot.spectrum(ax, 9 + np.cos(2 * (x * np.cos(angle) + y * np.sin(angle))))
    shown = ax.images[0].get_array()
    right = shown[:, 100:]
    j, i = np.unravel_index(right.argmax(), right.shape)
    peak = complex(i / 201, (j - len(shown) // 2) / len(shown))
    assert 2 * np.pi * peak == pytest.approx(2 * np.exp(1j * angle), abs=0.05)
    assert (ax.images[0].origin, ax.get_xlim()) == ("lower", (-1.4, 1.4))


@pytest.mark.parametrize(
    ("title", "is_math"),
    [("run_$a_$b", False), (r"$\nope$", False), ("$x$\n$a_$", False), (r"$\alpha_0$ = 1", True)],
)
@pytest.mark.parametrize("show", [plot.texture, plot.spectrum])
def test_a_title_is_mathtext_only_if_it_is_valid(show, title, is_math):
    ax = Figure().subplots()
    show(ax, np.eye(4), title)
    ax.figure.savefig(io.BytesIO())
    assert (ax.get_title(), ax.title.get_parse_math()) == (title, is_math)


def test_the_cells_of_a_table_stay_text(tmp_path):
    table = plot.save_table([["half_width"], ["2*x*y <b> | _a_\nnext"]], tmp_path, "t")
    assert table.splitlines() == [
        "| half_width |",
        "| --- |",
        r"| 2\*x\*y &lt;b&gt; \| \_a\_<br>next |",
    ]


def test_a_table_of_the_benchmarks_rows(tmp_path):
    rows = [{"case": "a", "error": 0.123456, "problem": None}, {"case": 2, "problem": "failed"}]
    assert plot.save_table(rows, tmp_path, "t").splitlines() == [
        "| case | error | problem |",
        "| --- | --- | --- |",
        "| a | 0.1235 |  |",
        "| 2 |  | failed |",
    ]


def test_the_folder_still_takes_a_name_and_parameters(tmp_path):
    assert plot.folder(tmp_path, "mine", seed=1) == plot.folder(tmp_path) == tmp_path


def test_a_data_frame_is_a_table_and_keeps_an_index_of_labels(tmp_path):
    rows = [{"case": "rings", "error": 0.123456, "draws": 8}]
    frame = pd.DataFrame(rows, index=[7])
    expected = plot.save_table(rows, tmp_path, "t")
    for each in (frame, frame.set_index("case"), frame.convert_dtypes()):
        assert plot.save_table(each, tmp_path, "t") == expected


@pytest.mark.parametrize("rows", [{"case": ["a"]}, ["case", "error"], pd.Series([0.1, 0.2])])
def test_what_is_no_table_is_refused(rows, tmp_path):
    with pytest.raises(TypeError, match="rows must be a list of lists"):
        plot.save_table(rows, tmp_path, "t")


def test_a_zoom_keeps_the_mask_and_leaves_it_out_of_the_grey_scale():
    image = np.random.default_rng(0).random((50, 50))
    image[24:26, 24:26] = -999
    whole, part = Figure().subplots(1, 2)
    plot.texture(whole, np.ma.masked_less(image, 0))
    plot.zoom(part, whole, (0.5, 0.5))
    assert np.ma.count_masked(part.images[0].get_array()) == 4
    assert part.images[0].get_clim()[0] >= 0

    image[15:35, 15:35] = np.nan  # Nothing around the point is known.
    whole, part = Figure().subplots(1, 2)
    plot.texture(whole, image)
    plot.zoom(part, whole, (0.5, 0.5))
    assert part.images[0].get_clim() == whole.images[0].get_clim()


@pytest.mark.parametrize("grooves", [0, 0.35])
def test_a_result_with_a_warning_is_marked(grooves):
    image = lafbf.simulate(lafbf.Field(0.4, 0.5, 0.6), 128, rng=1)
    image += grooves * np.sin(2 * np.pi * np.arange(128) / 9)
    left, right = Figure().subplots(1, 2)
    with warnings.catch_warnings(action="ignore"):
        plot.radial_spectrum(left, lafbf.estimate.radial_spectrum(image))
        plot.fit(right, image, lafbf.estimate.fit(image))
    for ax in (left, right):
        assert [text.get_text()[:8] for text in ax.texts] == ["Warning:"] * bool(grooves)
    assert ("where it holds" in left.get_legend_handles_labels()[1]) == (not grooves)
