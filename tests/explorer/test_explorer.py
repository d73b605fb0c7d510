import io
import json
import re
import subprocess
import sys
import threading
import time
import warnings

import ipywidgets
import nbformat
import numpy as np
import papermill
import pytest
from lab import move, until
from PIL import Image

import lafbf
from lafbf import ByAngle, Field, estimate
from lafbf._cli import jupyter
from lafbf._core import cholesky, fbm
from lafbf._explorer import renderer
from lafbf._explorer.controls import TIPS
from lafbf._explorer.screen import to_png
from lafbf._simulation.simulate import run_job
from lafbf._utils.cache import Cache


def said(explorer):
    return explorer._screen.message.value


def assert_code_gives_the_screen(explorer, **names):
    exec(explorer.code, names)
    np.testing.assert_array_equal(names["image"], explorer.image)
    shown = np.asarray(Image.open(io.BytesIO(explorer._screen.main.png)))[::-1]
    assert np.corrcoef(shown.ravel(), names["image"].ravel())[0, 1] > 0.99
    return names


@pytest.fixture
def explorer():
    explorer = move(lafbf.explore(), size=32)
    yield explorer
    explorer.close()


@pytest.mark.parametrize(
    "values",
    [
        {"hurst": 0.71, "half_width": 0.31623, "rotation": 0.4, "epsilon": 0.02, "seed": 3},
        {"source": "constant", "rotation": -1.1, "window": "indicator", "method": "cholesky"},
        {"source": "spiral", "method": "gradient"},
        {"length": 0.12, "method": "flow"},
        {"source": "formula", "formula": "x^2 - y", "rotation": 0.2},
        {"hurst_box": "0.2 + x/2", "half_width_box": "0.1 + y"},
        {"hurst_box": "0.2 + x/2", "contrast_box": "1 + y"},
        {"source": "constant", "hurst_box": "0.5 + cos(2*theta)/4", "window_box": "theta > 0"},
    ],
)
def test_the_code_gives_the_array_on_screen(explorer, values):
    before = explorer.image
    move(explorer, **values)
    assert "Not simulated" not in said(explorer)
    assert not np.array_equal(explorer.image, before)
    assert_code_gives_the_screen(explorer)


@pytest.mark.filterwarnings("ignore:the orientation map curves")  # The pictures are tiny.
def test_files_drive_the_orientation_and_their_names_stay_text(explorer, tmp_path):
    table, photograph = tmp_path / "it's <b>.csv", tmp_path / "photo.png"
    table.write_text("10,20\n30,40\n")
    lafbf.save(photograph, explorer.image)
    for source, path in (("table", table), ("photograph", photograph)):
        move(explorer, source=source, file=str(path))
        assert repr(str(path)) in explorer.code
        assert "<b>" not in explorer._screen.code.value
        assert_code_gives_the_screen(explorer)


@pytest.mark.parametrize(
    "field",
    [
        Field(0.995, 0.123456, 0.012345, "indicator"),
        Field.isotropic(ByAngle(lambda t: 0.5 + t / 9)),
        Field(0.3, lambda x, y: x * y),
        Field(0.6, "v1", correlation_length=0.0345),
        Field("0.3 + x/9", np.eye(3, 5)),
    ],
)
def test_it_starts_from_the_given_field(field):
    explorer = move(lafbf.explore(field), size=32)
    np.testing.assert_array_equal(explorer.image, lafbf.simulate(field, 32, rng=0))
    assert_code_gives_the_screen(explorer, field=field)
    assert "<svg" in explorer._screen.cone.svg


@pytest.mark.slow
def test_cholesky_lowers_the_size_and_says_so(explorer):
    move(explorer, size=256, method="cholesky")
    assert f"lowered from 256 to {len(explorer.image)}" in said(explorer)
    assert_code_gives_the_screen(explorer)
    assert len(move(explorer, method="gradient").image) == 256


def test_errors_and_warnings_are_sentences(explorer):
    picture = move(explorer, source="formula")._screen.main.png
    move(explorer, formula="<b>x")
    assert "Not simulated: orientation: cannot read &#x27;&lt;b&gt;x" in said(explorer)
    assert explorer._screen.main.png == picture
    move(explorer, source="v2", half_width=0.005)
    assert "half-width 0.005 is below the band spacing" in said(explorer)
    assert explorer._screen.main.png != picture


def test_the_point_and_the_vectors_leave_the_texture_alone(explorer):
    image, cone, overlay = explorer.image, explorer._screen.cone.svg, explorer._screen.main.svg
    assert len(move(explorer, vectors=False)._screen.main.svg) < len(overlay) / 10
    assert move(explorer, x0=1, y0=0)._screen.cone.svg != cone
    assert explorer.image is image


def test_paths_and_noise_are_kept(explorer, monkeypatch):
    def forbidden(*_):
        raise AssertionError("drawn again")

    move(explorer, source="rings")  # every band
    monkeypatch.setattr(fbm, "white_noise", forbidden)
    assert "hurst=0.33" in move(explorer, hurst=0.33).code
    monkeypatch.setattr(fbm, "fbm_from_noise", forbidden)
    move(explorer, source="v2", rotation=1, half_width=0.5, window="indicator")
    assert "indicator" in explorer.code


def test_the_cache_is_bounded_and_drops_the_oldest():
    cache, made = Cache(200), []
    for key in "abacab":
        cache.fetch([key], lambda _, key=key: [made.append(key) or np.zeros(10)])
        assert cache.size <= 200
    assert made == list("abcb")


def test_stale_requests_are_dropped(explorer, monkeypatch):
    release, drawn, run = threading.Event(), [], run_job

    def slow(job, *rest):
        release.wait(60)
        drawn.append(job.field.hurst)
        return run(job, *rest)

    monkeypatch.setattr(renderer, "run_job", slow)
    for hurst in range(30, 61):
        explorer._controls["hurst"].value = hurst / 100
    release.set()
    move(explorer)
    assert drawn[-1] == 0.6
    assert len(drawn) <= 2


def test_saving_never_overwrites(explorer, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "lafbf-texture-1.png").write_bytes(b"earlier")
    first = explorer.image
    for name in ("save", "new_draw", "save"):
        move(explorer)._buttons[name].click()
    with Image.open("lafbf-texture-3.png") as png, Image.open("lafbf-texture-3.tif") as tiff:
        for record in map(json.loads, (png.info["Description"], tiff.tag_v2[270])):
            assert (record["lafbf"], record["code"]) == (lafbf.__version__, explorer.code)
    assert (tmp_path / "lafbf-texture-1.png").read_bytes() == b"earlier"
    np.testing.assert_array_equal(np.load("lafbf-texture-2.npy"), first)
    np.testing.assert_array_equal(lafbf.read_image("lafbf-texture-2.tif"), first.astype("f4"))
    np.testing.assert_array_equal(np.load("lafbf-texture-3.npy"), explorer.image)
    assert not np.array_equal(first, explorer.image)


def test_compare_shows_both_methods_on_one_seed(explorer):
    names = assert_code_gives_the_screen(move(explorer, hurst=0.7, compare=True, seed=4))
    assert explorer._screen.bands.png == to_png(names["bands"])
    for name, method in (("bands", "turning_bands"), ("image", "flow")):
        expected = lafbf.simulate(names["field"], 32, method=method, rng=4)
        np.testing.assert_array_equal(names[name], expected)
    assert explorer._screen.zoom.caption[:4] == explorer._screen.spectrum.caption[:4] == "Flow"
    assert move(explorer, compare=False)._screen.bands.layout.display == "none"


@pytest.mark.parametrize(
    ("values", "streaked"),
    [
        ({"source": "rings", "hurst": 0.66}, True),
        ({"source": "rings"}, True),
        ({"source": "v2", "hurst": 0.7}, True),
        ({}, False),
        ({"half_width": 1.5}, False),  # a large error, but from the cone
        ({"source": "constant", "hurst": 0.9, "half_width": 0.8}, False),
    ],
)
def test_streaks_are_explained_and_one_click_removes_them(explorer, values, streaked):
    move(explorer, size=256, **values)
    button = explorer._buttons["use_flow"]
    assert ("belong to the paper" in said(explorer)) == (button.layout.display is None) == streaked
    button.click()
    assert "method='flow'" in move(explorer).code
    assert "belong to the paper" not in said(explorer)
    assert button.layout.display == "none"


def test_a_length_is_offered_for_the_streaks_and_removes_them(explorer):
    button = explorer._buttons["use_length"]
    explorer._typed(explorer._controls["length"], "0.031")  # It borrows the step of 0.03.
    move(explorer, size=256, source="v2", hurst=0.7, length=np.inf)
    assert button.layout.display is None
    button.click()
    assert "correlation_length=0.03," in move(explorer).code
    assert "method='turning_bands'" in explorer.code
    assert "belong to the paper" not in said(explorer)
    assert button.layout.display == "none"
    assert "correlation_length" not in move(explorer, length=np.inf).code


def test_a_length_is_not_offered_where_it_would_leave_the_streaks(explorer):
    move(explorer, size=256, source="rings", hurst=0.7)
    assert explorer._buttons["use_flow"].layout.display is None
    assert explorer._buttons["use_length"].layout.display == "none"


@pytest.mark.parametrize(
    ("name", "text", "code"),
    [
        ("length", "0,045", "correlation_length=0.045,"),
        ("hurst", "1/3", "hurst=0.33,"),
        ("half_width", "pi/2", "half_width=1.57,"),
        ("half_width", "0", "half_width=0.005,"),
        ("seed", "2^3", "rng=8)"),
        ("seed", "2.7", None),
        ("hurst", "0.3x", None),
    ],
)
def test_a_typed_value_is_used_or_refused(explorer, name, text, code):
    before = explorer.code
    explorer._typed(explorer._controls[name], text)
    assert ("Not changed" in said(move(explorer))) == (code is None)
    assert code in explorer.code if code else explorer.code == before


def test_a_box_takes_a_decimal_comma(explorer):
    assert "contrast='1.5'" in move(explorer, contrast_box="1,5").code
    assert "contrast='max(1,5)'" in move(explorer, contrast_box="max(1,5)").code


def test_cholesky_keeps_a_size_that_can_show_the_length(explorer):
    move(explorer, source="constant", length=0.02, size=48)
    assert "method='cholesky'" in move(explorer, method="cholesky").code


def test_a_contrast_chooses_the_flow_method_and_no_other_method_gets_it(explorer):
    move(explorer, contrast_box=" 3 ", window="indicator", half_width=1.6)
    assert "method='flow'" in explorer.code
    assert np.diff(explorer.image, 2).std() == pytest.approx(3, rel=0.15)
    assert "only to the flow method" not in said(explorer)
    for values in ({"method": "gradient"}, {"compare": True}):
        assert "only to the flow method" in said(move(explorer, **values))
        assert explorer.code.count("contrast='3'") == ("compare" in values)
        assert_code_gives_the_screen(explorer)
    assert "contrast must be positive" in said(move(explorer, contrast_box="x - 2"))


@pytest.mark.slow
def test_each_tip_gives_its_own_texture_whatever_came_before():
    explorer = lafbf.explore()
    opening = explorer.code
    codes = {}
    for name in [*TIPS, *reversed(TIPS)]:
        explorer._buttons[name].click()
        assert codes.setdefault(name, move(explorer).code) == explorer.code
        assert "Not simulated" not in said(explorer)
        assert "Note:" not in said(explorer)  # None of our own examples gets a warning.
    assert len(set(codes.values())) == len(codes)
    assert codes["tip_reset"] == opening
    explorer.close()


@pytest.mark.parametrize("angle", np.random.default_rng(0).uniform(-1.4, 1.4, 3))
def test_the_cone_lies_over_the_power_of_the_spectrum(explorer, angle):
    spectrum = move(explorer, source="constant", rotation=angle, size=256)._screen.spectrum
    ends = np.array(re.findall(r" (-?[\d.]+),(-?[\d.]+)", spectrum.svg), float) @ [1, 1j]
    assert abs(np.angle(ends[0] / ends[1])) == pytest.approx(0.2, abs=0.01)
    shown = np.asarray(Image.open(io.BytesIO(spectrum.png)))  # like SVG, it has y down
    between = ends.mean() / 150 * np.arange(10, 40)

    def power(places):
        return shown[64 + np.rint(places.imag).astype(int), 64 + np.rint(places.real).astype(int)]

    assert power(between).mean() > 2 * power(between * 1j).mean() + 40


def test_the_texture_follows_the_comb_and_undo_takes_anything_back(explorer):
    def comb(*stroke):
        explorer._pointed({"stroke": stroke})
        return move(explorer).image

    def press(name):
        explorer._buttons[name].click()
        return move(explorer).image

    blank = move(explorer, source="draw", size=96, rotation=1).image
    rising = comb([0.1, 0.1], [0.9, 0.9])
    assert estimate.orientation_error(rising, -np.pi / 4) < 0.1
    assert comb([0.5, 0.5], [0.505, 0.5]) is rising  # a click
    crossed = comb([0.1, 0.9], [0.5, 0.5], [0.9, 0.1])
    field = assert_code_gives_the_screen(explorer)["field"]
    assert np.sin(2 * field.tangent(0.2, 0.8).orientation) > 0.99
    assert np.sin(2 * field.tangent(0.2, 0.2).orientation) < -0.99
    for button, expected in (("clear", blank), ("undo", crossed), ("undo", rising)):
        np.testing.assert_array_equal(press(button), expected)


def test_a_drag_shows_a_preview_and_its_end_the_whole_texture(explorer, monkeypatch):
    monkeypatch.setattr(renderer, "_QUICK", 0)
    move(explorer, size=128)._buttons["frame"].dragging = True
    assert move(explorer, hurst=0.4).image.shape == (96, 96)
    assert explorer._screen.main.footer == "Preview"
    assert_code_gives_the_screen(explorer)
    explorer._buttons["frame"].dragging = False
    assert move(explorer).image.shape == (128, 128)
    error = estimate.orientation_error(explorer.image, lafbf.orientations.v1)
    assert f" {np.degrees(error):.1f}° off" in explorer._screen.main.footer


def test_a_photograph_is_shown_and_its_smoothing_is_set(explorer):
    assert "elevation model" in move(explorer, source="photograph")._screen.bands.caption
    assert "sigma=12.1" in explorer.code
    assert "sigma=4.0" in move(explorer, smoothing=1).code


def test_missing_angles_are_filled_with_a_note(explorer, tmp_path):
    (tmp_path / "a.csv").write_text("10,20,30\n20,NA,40\n")
    assert "1 missing angles" in said(move(explorer, source="table", file=str(tmp_path / "a.csv")))
    assert_code_gives_the_screen(explorer)


@pytest.mark.filterwarnings("ignore:the orientation map curves")  # The pictures are tiny.
def test_a_photograph_keeps_its_proportions_and_takes_the_flow_method(
    explorer, tmp_path, monkeypatch
):
    move(explorer, source="photograph", size=96)  # the sample
    assert explorer.image.shape == (82, 96)
    assert "flow method is now chosen" in said(explorer)
    assert_code_gives_the_screen(explorer)
    lafbf.save(tmp_path / "wide.png", np.random.default_rng(0).random((30, 90)))
    monkeypatch.setenv("LAFBF_STARTED_IN", str(tmp_path))
    assert move(explorer, file="wide.png", x0=1, y0=1).image.shape == (32, 96)
    assert "not " not in said(explorer).lower()
    assert "method='flow'" in explorer.code
    assert_code_gives_the_screen(explorer)
    assert "choose photograph" in said(move(explorer, source="table", file="wide.png"))
    assert f"no file lost.png in {tmp_path.name}/" in said(move(explorer, file="lost.png"))


def test_a_control_gives_each_keyword_that_a_message_asks_for(explorer, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for content in (b"1,5\n7,3", b"0,1,2\n0,10,20\n1,30,40\n"):
        explorer._uploaded("../angles.csv", content)
    assert (tmp_path / "lafbf-uploads/angles.csv").read_bytes() == b"1,5\n7,3"
    assert "set Header to yes" in said(move(explorer))
    assert "set Index to yes" in said(move(explorer, header=True))
    assert "set Unit to degrees" in said(move(explorer, index=True, unit="radians"))
    move(explorer, unit="degrees", origin="upper", stripes=True)
    angles = assert_code_gives_the_screen(explorer)["angles"]
    np.testing.assert_allclose(np.degrees(angles), [[120, 130], [100, 110]])


def test_only_the_controls_that_apply_are_shown(explorer):
    def shown(**values):
        parts = move(explorer, **values)._controls | explorer._buttons
        del parts["use_flow"], parts["use_length"]  # They follow the texture's streaks.
        return {name for name, part in parts.items() if part.layout.display != "none"}

    usual = shown()
    assert shown(source="formula") ^ usual == {"formula"}
    assert shown(source="draw") ^ usual == {"undo", "clear", "rotation"}
    assert shown(source="v2", method="cholesky", hurst_box="0.5") ^ usual == {"epsilon", "hurst"}


@pytest.mark.parametrize(
    ("slow", "step"),
    [
        ({"method": "cholesky"}, (cholesky, "sliding_window_view")),
        ({"hurst": 0.123}, (fbm, "fbm_from_noise")),
    ],
)
def test_a_newer_request_cancels_a_slow_one(explorer, monkeypatch, slow, step):
    started, superseded, finished = threading.Event(), threading.Event(), []
    real, run = getattr(*step), run_job

    def held(*arguments, **options):
        if not superseded.is_set():
            started.set()
            superseded.wait(60)
            time.sleep(0.35)  # past the grace that quick requests get
        return real(*arguments, **options)

    monkeypatch.setattr(*step, held)
    monkeypatch.setattr(
        renderer, "run_job", lambda job, *rest: (run(job, *rest), finished.append(job))[0]
    )
    for name, value in slow.items():
        explorer._controls[name].value = value
    assert started.wait(60)
    until(lambda: explorer._screen.main.busy)
    explorer._controls["method"].value = "gradient"
    superseded.set()
    assert not move(explorer)._screen.main.busy
    assert [job.method for job in finished] == ["gradient"]


def test_drawing_leaves_other_threads_their_warnings():
    drawing_now, release = threading.Event(), threading.Event()

    def orientation(x, y):
        drawing_now.set()
        release.wait(60)
        return x

    release.set()
    explorer = lafbf.explore(Field(0.5, orientation))
    release.clear(), drawing_now.clear()
    with warnings.catch_warnings(record=True, action="always") as caught:
        explorer._controls["seed"].value = 1
        assert drawing_now.wait(60)
        Field(0.5, 30)
        release.set()
        assert "degrees" not in said(move(explorer))
    assert ["degrees" in str(warning.message) for warning in caught] == [True]


def test_closing_frees_every_widget_and_thread():
    widgets, threads = set(ipywidgets.widgets.widget._instances), set(threading.enumerate())
    explorer = move(lafbf.explore(), compare=True, size=32)
    explorer.close()
    for thread in threading.enumerate():
        if thread.name == "lafbf-explorer":
            thread.join(60)
    assert set(ipywidgets.widgets.widget._instances) == widgets
    assert set(threading.enumerate()) <= threads
    assert explorer.image.shape == (32, 32)


@pytest.mark.slow
def test_a_script_with_an_open_explorer_exits():
    script = "import lafbf; explorer = lafbf.explore()"
    done = subprocess.run([sys.executable, "-c", script], timeout=60, capture_output=True)
    assert (done.returncode, done.stderr) == (0, b"")


@pytest.mark.slow
def test_running_a_cell_again_closes_its_explorers(tmp_path):
    cell = "made += [lafbf.explore(), lafbf.explore()]"
    sources = ["import lafbf; made = []", cell, "made += [lafbf.explore()]", cell]
    sources.append("print(*(int(e.comm is not None) for e in made))")
    notebook = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, sources)))
    with jupyter.own_kernel():
        run = papermill.execute_notebook(notebook, None, kernel_name="python3", language="python")
    assert run.cells[-1].outputs[0].text == "0 0 1 1 1\n"


@pytest.mark.slow
def test_papermill_leaves_a_still_picture(tmp_path):
    with jupyter.own_kernel():
        source = jupyter.NOTEBOOKS / "explorer.ipynb"
        notebook = papermill.execute_notebook(source, tmp_path / "out.ipynb", progress_bar=False)
    _, output = (output for cell in notebook.cells for output in cell.get("outputs", []))
    assert len(output.data["image/png"]) > 256 * 256
