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
from lafbf._explorer import messages, renderer, widget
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
    shown = []
    explorer._screen.message.observe(lambda change: shown.append(change.new), "value")
    assert "read_image" in upload(explorer, "whatever.dat", picture(format)).code
    assert not any("Not " in message for message in shown)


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
        ("logo.svg", b'\xef\xbb\xbf<?xml version="1.0"?>\n<svg width="4"/>', "SVG: export it"),
        ("bare.svg", b'\n<svg width="4"/>', "SVG: export it"),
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
    assert "set Unit" not in said(move(explorer, unit="radians"))


@pytest.mark.parametrize("tip", ["tip_weave", "tip_mosaic", "tip_bands"])
def test_a_rotation_and_the_folded_settings_of_a_tip_do_not_reach_a_photograph(explorer, tip):
    move(press(explorer, tip), rotation=0.4)
    assert "in use" in explorer._buttons["unfold"].description
    code = upload(explorer, "a.png", picture("PNG")).code
    assert not re.search("rotated|ByAngle|where", code)
    assert "epsilon=0.01," in code
    assert explorer._buttons["unfold"].description == "More settings"


@pytest.mark.parametrize("is_typed", [False, True])
def test_a_new_table_starts_with_fresh_settings_and_the_page_says_what_was_read(explorer, is_typed):
    move(explorer, source="table", stripes=True)  # Settings made before the first file are kept.
    assert "stripes=True" in upload(explorer, "a.csv", TABLE).code
    assert "1 × 3 angles in radians" in said(move(explorer, header=True, unit="radians"))
    assert "has 40 × 60 pixels" in said(upload(explorer, "a.png", picture("PNG")))
    Path("b.csv").write_bytes(TABLE + b"50,25,5\n")
    if is_typed:
        move(explorer, source="table", file="b.csv")
    else:
        upload(explorer, "b.csv", Path("b.csv").read_bytes())
    assert "3 × 3 angles in degrees" in said(explorer)
    assert "stripes=False" in explorer.code


def test_the_table_and_the_photograph_each_keep_their_own_file(explorer):
    upload(explorer, "a.csv", TABLE)
    assert "a.csv" not in said(move(explorer, source="photograph")) + explorer.code
    upload(explorer, "a.png", picture("PNG"))
    for source, name in (("table", "a.csv"), ("photograph", "a.png")):
        assert name in move(explorer, source=source).code
        assert "Not " not in said(explorer)


@pytest.mark.parametrize("preset", ["constant", "rings"])
def test_a_preset_ends_the_weave(explorer, preset):
    assert "ByAngle" in press(explorer, "tip_weave").code
    explorer._choose_source(preset)
    assert "ByAngle" not in move(explorer).code
    assert ("belong to the paper" in said(explorer)) == (preset == "rings")


def test_streaks_are_explained_for_a_window_of_ones_own(explorer):
    move(explorer, window_box="cos(2*theta)^100", hurst=0.7, size=128)
    assert "belong to the paper" in said(move(explorer, source="rings"))
    assert "belong to the paper" not in said(move(explorer, source="constant"))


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


FAULTY = [
    {"half_width": 0.005},
    {"half_width": 0.02, "method": "flow", "source": "rings"},
    {"hurst_box": "2*x"},
    {"hurst_box": "0.3 + x/9", "method": "cholesky"},
    {"hurst_box": "0.5 + theta/9"},
    {"half_width_box": "0.1 + x", "window_box": "theta^2"},
    {"half_width_box": "0.0001 + x", "method": "flow"},
    {"window_box": "theta +"},
    {"length": 0.01},
    {"length": 0.1, "method": "gradient"},
    {"source": "table", "file": "gap.csv"},
    {"source": "table", "file": "numbered.csv"},
    {"source": "table", "file": "numbered.csv", "header": True},
    {"source": "table", "file": "numbered.csv", "header": True, "index": True, "unit": "radians"},
]


def test_messages_do_not_name_arguments_and_every_rewording_meets_a_real_one(explorer, monkeypatch):
    """So if a message of the package changes, and its pattern no longer matches, this fails."""
    Path("numbered.csv").write_text("0,1,2\n0,10,20\n1,30,40\n")
    Path("gap.csv").write_text(",10,20\n5,30,40\n")
    patterns = list(messages._REWORDINGS)
    unused = set(patterns)

    def reworded(message, *file):
        found = (match.lastindex for match in messages._ANY.finditer(str(message)))
        unused.difference_update(patterns[number - 1] for number in found if number)
        return messages.reworded(message, *file)

    monkeypatch.setattr(renderer, "reworded", reworded)
    for values in FAULTY:
        move(press(explorer, "tip_reset"), **values)
        assert re.search("Not simulated|Note", said(explorer)), values
        assert not re.search(r"\w_\w|\w=|ByAngle|hurst|epsilon|'flow'", said(explorer))
    assert unused == set()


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
