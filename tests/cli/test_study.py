"""`lafbf figures --vary`."""

import contextlib
import csv
import io
import json
import os
import re
import signal
import subprocess
import sys

import numpy as np
import psutil
import pypdf
import pytest
from hypothesis import given
from hypothesis import strategies as st
from lab import until
from PIL import Image

from lafbf import _cli
from lafbf._cli import jupyter, runner, sheet, study

FIG3 = "fig3_orientation_v2"


def listed(out):
    with (out / "runs.csv").open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


@pytest.mark.slow
def test_every_combination_is_run_and_a_failure_stops_no_other(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    varied = ["--vary", "hurst", "0.3", "-1/2", "--vary", "half_width", "0.1", "pi/6"]
    assert _cli.main(["figures", "fig3", *varied, "-p", "seed", "9", "--quick"]) == 1
    assert "[4/4]" in capsys.readouterr().out

    out = tmp_path / "figures" / "quick" / FIG3
    rows = listed(out)
    assert [row["status"] for row in rows] == ["done", "done", "failed", "failed"]
    assert rows[0]["folder"] == "hurst=0.3_half_width=0.1"
    assert rows[2]["hurst"] == "'-1/2"  # A spreadsheet would evaluate it.
    assert "hurst must" in rows[2]["error"]
    with Image.open(out / rows[1]["folder"] / f"{FIG3}.png") as picture:
        record = json.loads(picture.info["Description"])
    assert record.items() >= {"hurst": 0.3, "half_width": np.pi / 6, "seed": 9, "size": 64}.items()

    # The first parameter goes down the sheet, so the textures are above and the red errors below.
    with Image.open(out / "contact_sheet.png") as picture:
        above, below = np.array_split(np.asarray(picture.convert("RGB"), int), 2)
    assert np.mean(above[..., 2] < 200) > 0.2 > 0.05 > np.mean(below[..., 2] < 200)
    assert np.any(below[..., 0] > below[..., 1] + 100)


@pytest.mark.skipif(os.name != "posix", reason="sends a POSIX signal")
@pytest.mark.slow
def test_ctrl_c_loses_no_finished_run(tmp_path):
    def as_in_a_terminal():
        signal.signal(signal.SIGINT, signal.default_int_handler)

    command = [sys.executable, "-m", "lafbf", "figures", FIG3, "--quick", "--out", tmp_path]
    command += ["--vary", "seed", *map(str, range(30))]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, preexec_fn=as_in_a_terminal, **pipes) as run:
        next(line for line in run.stdout if line.startswith("[1/30]"))
        run.send_signal(signal.SIGINT)
        message = run.communicate(timeout=120)[1]
    assert run.returncode == 130
    assert "Traceback" not in message
    rows = listed(tmp_path)
    assert {row["status"] for row in rows} == {"done", "not run"}
    for row in rows:
        assert row["status"] != "done" or (tmp_path / row["folder"] / f"{FIG3}.png").exists()
    assert (tmp_path / "contact_sheet.png").exists()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["fig3", "--vary", "hurts", "1"], "no parameter is named 'hurts'"),
        (["--vary", "hurst", "0.2", "fig3"], "name one notebook before --vary"),
        (["your", "-p", "output", "a.tif", "--vary", "seed", "1", "2"], "the same output"),
        (["your", "--vary", "seed", "1", "2", "--vary", "output", "a.npy"], "the same output"),
        (["your", "--vary", "output", "a.npy", "./a.npy"], "the same output"),
        (["fig3", "--vary", "hurst", "0.2,0.5,0.8"], "by spaces"),
        (["fig3", "--vary", "seed", "1,", "2"], "by spaces"),
        (["fig3", "--vary", "hurst"], "must be followed by values"),
        (["fig3", "--vary", "seed", "1", "1"], "each of them once"),
        (["fig3", "--vary", "seed", "1", "-p", "seed", "2"], "seed is given twice"),
        (["fig3", "--vary", "size", "64", "2.5"], "size must be a whole number"),
        (["fig3", "--vary", "seed", *range(30), "--vary", "size", *range(9, 39)], "900 runs"),
        (["fig3", "--vary", "seed", "1", "--out", jupyter.NOTEBOOKS.parent / "figures"], "never"),
    ],
)
def test_mistakes_are_refused_before_any_run(arguments, message, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert _cli.main(["figures", *map(str, arguments)]) == 2
    assert message in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


@given(st.lists(st.text() | st.text("aA/.1_="), min_size=2, max_size=9, unique=True))
def test_any_value_gets_a_safe_folder_of_its_own(values):
    names = [study._folder_name({"formula": value}) for value in values]
    assert len(set(names)) == len(names)
    assert all(re.fullmatch(r"formula=[a-z0-9=_.+-]{0,90}(?<!\.)", name) for name in names)


def test_any_text_can_label_the_sheet():
    files = sheet.draw({"formula": ["$\\bad{$" * 50]}, ["$\\bad{$ " * 99])
    assert files["png"].startswith(b"\x89PNG")


def test_the_sheet_has_each_heading_once_and_in_symbols():
    values = {"hurst": ["0.2", "0.8"], "half_width": ["0.1", "pi/6", "1"]}
    (page,) = pypdf.PdfReader(io.BytesIO(sheet.draw(values, ["not run"] * 6)["pdf"])).pages
    text = page.extract_text()
    assert [text.count(each) for each in ("H = 0.2", "α = π/6", "=", "not run")] == [1, 1, 5, 6]


@given(
    st.lists(st.lists(st.sampled_from(["a", "b/", "c" * 30])).map("".join), min_size=1, unique=True)
)
def test_labels_are_short_and_all_differ(values):
    labels = sheet.shortened(values)
    assert len(set(labels)) == len(values)
    assert max(map(len, labels)) < 60


def test_files_in_one_folder_keep_their_names():
    paths = [f"/a/rather/long/path/to/the/scans/{name}.tif" for name in ("left", "right")]
    assert sheet.shortened(paths) == ["…e/scans/left.tif", "…e/scans/right.tif"]


@pytest.fixture
def without_notebooks(monkeypatch):
    """Let each run save its parameters, warn if its seed is 2, and fail if its H is 0.9."""

    def execute(name, parameters, out):
        if parameters["seed"] == 2:
            runner._PlainWarnings().write("/a/1.py:3: TextureWarning: it is off\n  code()\n")
        if parameters["hurst"] == 0.9:
            raise runner.NotebookFailed(f"{name} failed: too smooth")
        picture = io.BytesIO()
        Image.new("L", (8, 8)).save(picture, "png")
        record = json.dumps(parameters).encode()
        return {out / f"{name}.png": picture.getvalue(), out / "given.json": record}

    monkeypatch.setattr(runner, "_execute", execute)


@pytest.mark.skipif(study._START_METHOD != "fork", reason="A spawned run has no stand-in.")
def test_values_warnings_and_failures_are_passed_on(tmp_path, without_notebooks, capsys):
    def vary(hurst, *seeds):
        arguments = ["fig3", "--out", str(tmp_path), "-p", "hurst", hurst, "--vary", "seed", *seeds]
        return _cli.main(["figures", *arguments])

    assert vary("0.4", "1", "2") == 0
    assert "  TextureWarning: it is off\n" in capsys.readouterr().err
    assert [row["warnings"] for row in listed(tmp_path)] == ["", "it is off"]
    given = (tmp_path / "seed=2/given.json").read_bytes()
    assert json.loads(given) == {"hurst": 0.4, "seed": 2}

    assert vary("0.9", "2") == 1
    assert f"Running {FIG3} once" in capsys.readouterr().out
    (row,) = listed(tmp_path)
    assert (row["status"], row["error"][:10]) == ("failed", "too smooth")
    assert not list((tmp_path / "seed=2").glob("*.*"))
    assert (tmp_path / "seed=2/earlier/given.json").read_bytes() == given


@pytest.mark.slow
def test_spawned_runs_import_nothing_from_the_current_folder(tmp_path):
    (tmp_path / "signal.py").write_text("raise SystemExit('the wrong module')")
    code = "from lafbf import _cli; _cli.study._START_METHOD = 'spawn'; exit(_cli.main())"
    arguments = ["figures", FIG3, "--quick", "--out", "out", "--vary", "half_width", "0.001"]
    subprocess.run([sys.executable, "-P", "-c", code, *arguments], cwd=tmp_path, check=True)
    (row,) = listed(tmp_path / "out")
    assert row["status"] == "done"
    assert "below epsilon" in row["warnings"]


@pytest.mark.slow
def test_the_runs_and_their_kernels_end_when_the_command_is_killed(tmp_path):
    arguments = ["figures", "fig1", "--out", tmp_path, "--vary", "seed", "1", "2"]
    with psutil.Popen([sys.executable, "-m", "lafbf", *arguments]) as command:
        until(lambda: len(command.children(recursive=True)) >= 2 * len(command.children()) > 0)
        started = command.children(recursive=True)
        command.kill()

    def has_ended(process):
        with contextlib.suppress(psutil.NoSuchProcess):
            return process.status() == psutil.STATUS_ZOMBIE
        return True

    until(lambda: all(map(has_ended, started)))
    assert not list(tmp_path.glob("*/*.png"))
