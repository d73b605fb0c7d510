import io
import threading

import numpy as np
import papermill
import pytest
from PIL import Image

import lafbf
from lafbf import ByAngle, Field, _simulate
from lafbf._cache import Cache
from lafbf._cli import jupyter
from lafbf._methods import fbm


def move(explorer, **values):
    for name, value in values.items():
        explorer._controls[name].value = value
    explorer._pending.result(timeout=60)
    return explorer


def assert_code_gives_the_screen(explorer, **names):
    exec(explorer.code, names)
    np.testing.assert_array_equal(names["image"], explorer.image)
    shown = np.asarray(Image.open(io.BytesIO(explorer._picture.value)))[::-1]
    assert np.corrcoef(shown.ravel(), names["image"].ravel())[0, 1] > 0.99


@pytest.fixture
def explorer():
    return move(lafbf.explore(), size=32)


@pytest.mark.parametrize(
    "values",
    [
        {"hurst": 0.71, "half_width": 0.31623, "rotation": 0.4, "epsilon": 0.02, "seed": 3},
        {"source": "constant", "rotation": -1.1, "window": "indicator", "method": "cholesky"},
        {"source": "spiral", "method": "gradient"},
        {"source": "formula", "formula": "x^2 - y", "rotation": 0.2},
        {"hurst_box": "0.2 + x/2", "half_width_box": "0.1 + y"},
        {"source": "constant", "hurst_box": "0.5 + cos(2*theta)/4", "window_box": "theta > 0"},
    ],
)
def test_the_code_gives_the_array_on_screen(explorer, values):
    before = explorer.image
    move(explorer, **values)
    assert "Not drawn" not in explorer._message.value
    assert not np.array_equal(explorer.image, before)
    assert_code_gives_the_screen(explorer)


def test_files_drive_the_orientation_and_their_names_stay_text(explorer, tmp_path):
    table, photograph = tmp_path / "it's <b>.csv", tmp_path / "photo.png"
    table.write_text("10,20\n30,40\n")
    lafbf.save(photograph, explorer.image)
    for source, path in (("table in degrees", table), ("photograph", photograph)):
        move(explorer, source=source, file=str(path))
        assert repr(str(path)) in explorer.code
        assert "<b>" not in explorer._listing.value
        assert_code_gives_the_screen(explorer)


@pytest.mark.parametrize(
    "field",
    [
        Field(0.995, 0.123456, 0.012345, "indicator"),
        Field.isotropic(ByAngle(lambda t: 0.5 + t / 9)),
        Field(0.3, lambda x, y: x * y),
        Field("0.3 + x/9", np.eye(3, 5)),
    ],
)
def test_it_starts_from_the_given_field(field):
    explorer = move(lafbf.explore(field), size=32)
    np.testing.assert_array_equal(explorer.image, lafbf.simulate(field, 32, rng=0))
    assert_code_gives_the_screen(explorer, field=field)
    assert "<svg" in explorer._cone.value


def test_cholesky_lowers_the_size_and_says_so(explorer):
    move(explorer, size=256, method="cholesky")
    assert f"lowered from 256 to {len(explorer.image)}" in explorer._message.value
    assert_code_gives_the_screen(explorer)
    assert len(move(explorer, method="gradient").image) == 256


def test_errors_and_warnings_are_sentences(explorer):
    picture = move(explorer, source="formula")._picture.value
    move(explorer, formula="<b>x")
    assert "Not drawn: orientation: cannot read &#x27;&lt;b&gt;x" in explorer._message.value
    assert explorer._picture.value == picture
    move(explorer, source="v2", half_width=0.005)
    assert "below epsilon" in explorer._message.value
    assert explorer._picture.value != picture


def test_the_point_and_the_vectors_leave_the_texture_alone(explorer):
    image, cone, overlay = explorer.image, explorer._cone.value, explorer._overlay.value
    assert len(move(explorer, vectors=False)._overlay.value) < len(overlay) / 10
    assert move(explorer, x0=1, y0=0)._cone.value != cone
    assert explorer.image is image


def test_paths_and_noise_are_kept(explorer, monkeypatch):
    def forbidden(*_):
        raise AssertionError("drawn again")

    move(explorer, source="rings")  # every band
    monkeypatch.setattr(fbm, "noise", forbidden)
    assert "hurst=0.33" in move(explorer, hurst=0.33).code
    monkeypatch.setattr(fbm, "paths", forbidden)
    move(explorer, source="v2", rotation=1, half_width=0.5, window="indicator")
    assert "indicator" in explorer.code


def test_the_cache_is_bounded_and_drops_the_oldest():
    cache, made = Cache(200), []
    for key in "abacab":
        cache.fetch([key], lambda _, key=key: [made.append(key) or np.zeros(10)])
        assert cache.size <= 200
    assert made == list("abcb")


def test_stale_requests_are_dropped(explorer, monkeypatch):
    release, drawn, run = threading.Event(), [], _simulate.run

    def slow(job, *rest):
        release.wait(60)
        drawn.append(job.field.hurst)
        return run(job, *rest)

    monkeypatch.setattr(_simulate, "run", slow)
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
    explorer._save.click()
    explorer._new_draw.click()
    explorer._save.click()
    explorer._thread.shutdown()
    assert (tmp_path / "lafbf-texture-1.png").read_bytes() == b"earlier"
    np.testing.assert_array_equal(np.load("lafbf-texture-2.npy"), first)
    np.testing.assert_array_equal(np.load("lafbf-texture-3.npy"), explorer.image)
    assert not np.array_equal(first, explorer.image)


def test_the_copy_of_the_notebook_is_never_overwritten(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    copy = jupyter.explorer_notebook(tmp_path)
    assert copy.read_bytes() == (jupyter.NOTEBOOKS / "explorer.ipynb").read_bytes()
    copy.write_text("my notes")
    assert jupyter.explorer_notebook(tmp_path).read_text() == "my notes"


def test_papermill_leaves_a_still_picture(tmp_path):
    with jupyter.own_kernel():
        source = jupyter.NOTEBOOKS / "explorer.ipynb"
        notebook = papermill.execute_notebook(source, tmp_path / "out.ipynb", progress_bar=False)
    (output,) = (output for cell in notebook.cells for output in cell.get("outputs", []))
    assert len(output.data["image/png"]) > 256 * 256
