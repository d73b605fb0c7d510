"""Uploading, saving and starting afresh in the explorer, and what it then says."""

import html
import io
import re
import threading
from pathlib import Path

import numpy as np
import pytest
import tifffile
from lab import move
from PIL import Image

import lafbf
from lafbf._explorer import renderer, widget
from lafbf._explorer.controls import TIPS

pytestmark = pytest.mark.filterwarnings("ignore:the orientation map curves")  # It is tiny.
TABLE = b"10,20,15\n30,40,35\n"


def picture(format):
    file = io.BytesIO()
    Image.fromarray((np.arange(40 * 60).reshape(40, 60) % 7 * 30).astype("u1")).save(file, format)
    return file.getvalue()


@pytest.fixture
def explorer(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    explorer = lafbf.explore()
    explorer._opening["size"] = 48
    yield move(explorer, size=48)
    explorer.close()


def press(explorer, name):
    explorer._buttons[name].click()
    return move(explorer)


def upload(explorer, name, content):
    explorer._uploaded(name, content)
    return move(explorer)


def said(explorer):
    return html.unescape(re.sub("<.*?>", "", explorer._screen.message.value))


def state(explorer):
    values = {name: control.value for name, control in explorer._controls.items()}
    return values, explorer.code, sorted(Path().rglob("*"))


@pytest.mark.parametrize("format", ["JPEG", "WEBP", "BMP", "TIFF"])
def test_a_picture_after_a_table_is_never_read_as_a_table(explorer, format):
    upload(explorer, "a.csv", TABLE)
    messages = []
    explorer._screen.message.observe(lambda change: messages.append(change.new), "value")
    assert "read_image" in upload(explorer, "whatever.dat", picture(format)).code
    assert not any("Not " in message for message in messages)


def test_a_tiff_of_numbers_is_whichever_kind_is_chosen(explorer):
    file = io.BytesIO()
    tifffile.imwrite(file, 90 * np.random.default_rng(0).random((20, 20), "f4"))
    for source, reader in (("table", "read_orientation"), ("photograph", "read_image")):
        assert reader in upload(move(explorer, source=source), "a.tif", file.getvalue()).code


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("hurst notes.txt", b"Dear all,\nhere are my notes.\n", "hurst notes.txt: "),
        ("room.txt", b"Meeting notes\nroom 12\n", "fewer than two values"),
        ("empty.csv", b"", "empty.csv: "),
        ("book.xlsx", b"PK\3\4\0\0", "save it as CSV"),
        ("phone.heic", b"\0\0\0\x18ftypheic\0\0", "is not a PNG, JPEG"),
        ("cut.png", picture("PNG")[:60], "cut.png is damaged"),
    ],
)
def test_a_refused_file_changes_nothing(explorer, name, content, cause):
    before = state(upload(explorer, "good.png", picture("PNG")))
    assert state(upload(explorer, name, content)) == before
    assert said(explorer).startswith(f"Not uploaded: {name}")
    assert cause in said(explorer)
    assert "hurst=0.6" in move(explorer, hurst=0.6).code


def test_a_table_in_radians_gets_a_hint_and_one_in_degrees_none(explorer):
    assert "radians" not in said(upload(explorer, "a.csv", TABLE))
    assert "set Unit to radians" in said(upload(explorer, "b.csv", b"0.3,1.2\n-0.9,2.8\n"))
    assert "set Unit to radians" in said(move(explorer, stripes=True))
    assert "radians" not in said(move(explorer, unit="radians"))


@pytest.mark.parametrize("tip", ["tip_weave", "tip_mosaic", "tip_bands"])
def test_a_rotation_and_the_folded_settings_of_a_tip_do_not_reach_a_photograph(explorer, tip):
    move(press(explorer, tip), rotation=0.4)
    assert "in use" in explorer._buttons["unfold"].description
    code = upload(explorer, "a.png", picture("PNG")).code
    assert not re.search("rotated|ByAngle|where", code)
    assert "epsilon=0.01," in code
    assert explorer._buttons["unfold"].description == "More settings"


def test_a_formula_of_ones_own_does_reach_it(explorer):
    move(press(explorer, "tip_mosaic"), hurst_box="0.3 + x/2")
    assert "0.3 + x/2" in move(explorer, source="photograph").code
    assert "1 in use" in explorer._buttons["unfold"].description


def test_reset_clears_the_combing_and_undo_brings_it_back(explorer):
    blank = press(explorer, "tip_comb").code
    explorer._pointed({"stroke": [[0.1, 0.1], [0.9, 0.9]]})
    combed = move(explorer).code
    assert press(press(explorer, "tip_reset"), "tip_comb").code == blank != combed
    assert press(explorer, "undo").code == combed


def test_save_refuses_during_an_error_and_says_which_of_two_it_saved(explorer):
    press(move(explorer, source="formula", formula="2*z"), "save")
    assert re.match("Not saved: .*unknown name 'z'", said(explorer))
    assert list(Path().iterdir()) == []
    press(move(explorer, formula="x", compare=True), "save")
    assert re.match("Saved the flow method's texture.* as lafbf-texture-1.npy,", said(explorer))


def test_save_during_a_redraw_saves_the_new_texture_or_nothing(explorer, monkeypatch):
    release = threading.Event()
    run = renderer.run_job
    monkeypatch.setattr(renderer, "run_job", lambda *given: release.wait(60) and run(*given))
    monkeypatch.setattr(widget, "_WAIT", 0.01)
    explorer._controls["hurst"].value = 0.6
    explorer._buttons["save"].click()
    assert "still being simulated" in said(explorer)
    assert list(Path().iterdir()) == []

    monkeypatch.setattr(widget, "_WAIT", 60)
    threading.Timer(0.1, release.set).start()
    explorer._buttons["save"].click()
    expected = lafbf.simulate(lafbf.Field(0.6, "v1"), 48, rng=0)
    np.testing.assert_array_equal(np.load("lafbf-texture-1.npy"), expected)


def test_each_tip_keeps_its_explanation(explorer):
    explorer._opening["size"] = 256
    for name, tip in TIPS.items():
        assert tip.explanation in said(press(explorer, name))


def test_a_weave_is_not_measured_and_choleskys_error_is_explained(explorer):
    assert press(explorer, "tip_weave")._screen.main.footer == ""
    move(press(explorer, "tip_reset"), size=32, method="cholesky")
    assert "only for a constant orientation" in said(move(explorer, source="rings"))
    assert explorer._buttons["use_flow"].layout.display is None
    assert "only for a constant" not in said(move(explorer, source="constant", half_width=1))


@pytest.mark.parametrize(
    "values",
    [
        {"half_width": 0.005},
        {"half_width": 0.02, "method": "flow", "source": "rings"},
        {"hurst_box": "2*x"},
        {"hurst_box": "0.3 + x/9", "method": "cholesky"},
        {"hurst_box": "0.5 + theta/9"},
        {"half_width_box": "0.1 + x", "window_box": "theta^2"},
        {"half_width_box": "0.0001 + x", "method": "flow"},
        {"window_box": "theta +"},
    ],
)
def test_messages_do_not_use_the_names_of_arguments(explorer, values):
    assert re.match("Not simulated|Note", said(move(explorer, **values)))
    assert not re.search(r"\w_\w|\w=|ByAngle|hurst|epsilon|'flow'", said(explorer))


def test_rewording_leaves_the_users_own_text_alone(explorer, tmp_path):
    missing = Path("half_width", "hurst_epsilon.csv")
    assert f"no file {missing} in" in said(move(explorer, source="table", file=str(missing)))
    (tmp_path / missing.name).write_text("a\nb")
    move(explorer, file=str(tmp_path / missing.name))
    assert said(explorer).startswith(f"Not simulated: {missing.name}: ")
    for formula in ("flow", "2*hurst"):
        assert f"cannot read '{formula}'" in said(move(explorer, source="formula", formula=formula))


def test_the_terrain_is_followed_whatever_field_the_explorer_started_from():
    explorer = lafbf.explore(lafbf.Field(0.2, 0.7))
    assert "rotated" not in press(explorer, "tip_terrain").code
    explorer.close()
