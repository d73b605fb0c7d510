import gzip
import json
import os
import re
import signal
import socket
import subprocess
import sys

import nbformat
import numpy as np
import papermill
import pytest
import stored_outputs
import tifffile
from jupyter_client.connect import LocalPortCache
from PIL import Image, PngImagePlugin
from reference import quick_and_slow

import lafbf
from lafbf import _cli
from lafbf._cli import jupyter, runner

FIG3 = "fig3_orientation_v2"
COMMITTED = jupyter.NOTEBOOKS.parent / "figures"


def figures(*arguments):
    return _cli.main(["figures", *map(str, arguments)])


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.name != "executed"}


def record(png):
    with Image.open(png) as picture:
        return json.loads(picture.info["Description"])


@pytest.fixture
def quick(tmp_path_factory, no_kernel):
    """A folder with a small Figure 3."""
    out = tmp_path_factory.mktemp("figures")
    assert figures(FIG3, "--quick", "--out", out) == 0
    return out


@pytest.fixture
def foreign_kernel(tmp_path_factory, monkeypatch):
    """Register a kernel that fails, under the name that the notebooks ask for."""
    home = tmp_path_factory.mktemp("jupyter")
    (home / "kernels/python3").mkdir(parents=True)
    spec = {"argv": [sys.executable, "-c", "exit(1)"], "display_name": "x", "language": "python"}
    (home / "kernels/python3/kernel.json").write_text(json.dumps(spec))
    monkeypatch.setenv("JUPYTER_PATH", str(home))


def committed_files():
    names = {path.name for path in COMMITTED.glob("[!.]*.*")}
    return kept(names) - {"versions.txt", "README.md"}


def kept(names):
    """Only the paper's figures are committed as PDFs, though a working copy may hold the others."""
    return {name for name in names if name.startswith("fig") or not name.endswith(".pdf")}


@pytest.mark.parametrize("name", quick_and_slow(runner.NOTEBOOKS, quick=1))
def test_every_notebook_makes_its_committed_figures_and_records_its_parameters(
    name, tmp_path, foreign_kernel
):
    out = tmp_path / "a {folder}"
    assert figures(name, "--quick", "--out", out) == 0
    recorded = record(out / f"{name}.png")
    declared = runner.declared_parameters(jupyter.NOTEBOOKS / f"{name}.ipynb")
    assert set(declared) - {"out", "output", "progress"} <= set(recorded)
    assert recorded.items() >= {"lafbf": lafbf.__version__, **runner.NOTEBOOKS[name]}.items()
    assert b'"seed"' in (out / f"{name}.pdf").read_bytes()
    assert (out / "executed" / f"{name}.ipynb").exists()
    assert kept(contents(out)) == {file for file in committed_files() if file.startswith(name)}


def test_each_committed_figure_is_from_a_notebook_at_full_size():
    assert all(file.startswith(tuple(runner.NOTEBOOKS)) for file in committed_files())
    for name in runner.NOTEBOOKS:
        assert record(COMMITTED / f"{name}.png")["size"] >= 256


def test_each_committed_figure_records_its_text():
    for path in COMMITTED.glob("*.png"):
        with Image.open(path) as picture:
            is_a_bare_texture = picture.mode.startswith("I")
            assert is_a_bare_texture or picture.info["Comment"], path.name


@pytest.mark.slow
def test_another_process_writes_the_same_bytes(quick, tmp_path):
    command = [sys.executable, "-m", "lafbf", "figures", FIG3, "--quick"]
    subprocess.run(command, cwd=tmp_path, check=True)
    again = contents(tmp_path / "figures" / "quick")
    assert len(again) == 2
    assert again == contents(quick)


@pytest.mark.slow
def test_your_texture_from_a_table_and_a_formula(tmp_path, monkeypatch, no_kernel):
    monkeypatch.chdir(tmp_path)
    table = "it's $a {table}$.csv"
    (tmp_path / table).write_text("Angles\n10;20,5\n30;40\n")
    common = [
        "your_texture",
        "-p",
        "size",
        "20x30",
        "-p",
        "output",
        "mine.npy",
        "-p",
        "hurst",
        "0.2+x/2",
    ]
    assert figures(*common, "-p", "table", table, "-p", "unit", "degrees") == 0
    field = lafbf.Field("0.2+x/2", np.radians([[10, 20.5], [30, 40]]))
    expected = lafbf.simulate(field, (20, 30), method="flow", rng=7)
    np.testing.assert_array_equal(np.load("mine.npy"), expected)
    imagej = ["-p", "origin", "upper", "-p", "stripes", "true"]
    assert figures(*common, "-p", "table", table, "-p", "unit", "degrees", *imagej) == 0
    field = lafbf.Field("0.2+x/2", np.radians([[120, 130], [100, 110.5]]))
    expected = lafbf.simulate(field, (20, 30), method="flow", rng=7)
    np.testing.assert_allclose(np.load("mine.npy"), expected, atol=1e-6)
    assert figures(*common, "-p", "formula", "-pi/4") == 0
    assert record("figures/custom/your_texture.png")["formula"] == "-pi/4"


@pytest.mark.parametrize(
    ("text", "annotation", "value"),
    [
        ("pi/6", "float", np.pi / 6),
        ("1e-2", "float", 0.01),
        ("2^8", "int", 256),
        ("123456789012345678901", "int", 123456789012345678901),
        ("False", "bool", False),
        ("none", "Optional[int]", None),
        ("none", "str", "none"),
        ("[64, 32]", "Union[int, list[int]]", [64, 32]),
        ("256×512", "Union[int, list[int]]", [256, 512]),
        ("256*256", "Union[int, list[int]]", [256, 256]),
        ("64,128", "Union[int, list[int]]", [64, 128]),
        ("256 X 256", "int", 256),
        ("np.pi/6", "float", np.pi / 6),
    ],
)
def test_values_as_people_type_them(text, annotation, value):
    found = runner.convert_parameter("size" if "int" in annotation else "epsilon", text, annotation)
    assert (found, type(found)) == (value, type(value))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["fig5"], "no notebook is named 'fig5'; choose from algorithm, beyond"),
        (["fig"], "'fig' starts several names; choose from fig1_elementary_field, fig2"),
        ([FIG3, "-p", "hurts", "1"], "no parameter is named 'hurts'; choose from epsilon"),
        (["-p", "size", "2.5"], "size must be a whole number"),
        (["your_texture", "-p", "size", "1,024"], "with no comma"),
        ([FIG3, "-p", "size", "256*512"], "the side of a square"),
        (["-p", "hurst", "0,2", FIG3], "point, not a comma"),
        (["-p", "progress", "maybe"], "progress must be true or false"),
        (["--quick", "--out", COMMITTED], "never overwrites"),
    ],
)
def test_mistakes_are_refused_before_anything_runs(
    arguments, message, capsys, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    assert figures(*arguments) == 2
    assert message in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
def test_a_failing_notebook_stops_the_run_and_replaces_nothing(tmp_path, capsys):
    (tmp_path / "your_texture.png").write_bytes(b"earlier")
    # It fails in its last cell, after drawing its figure.
    failing = ["your_texture", "model_gallery", "--quick", "-p", "output", tmp_path / "a.jpg"]
    assert figures(*failing, "--out", tmp_path) == 1
    message = capsys.readouterr().err
    assert "your_texture failed: ValueError: the suffix" in message
    assert len(message.splitlines()) == 2
    assert contents(tmp_path) == {"your_texture.png": b"earlier"}


@pytest.mark.skipif(os.name != "posix", reason="sends a POSIX signal")
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM"])
@pytest.mark.slow
def test_a_signal_replaces_nothing_and_leaves_nothing(tmp_path, name):
    def as_in_a_terminal():  # a job in the background inherits an ignored SIGINT
        signal.signal(signal.SIGINT, signal.default_int_handler)

    (tmp_path / "fig1_elementary_field.png").write_bytes(b"earlier")
    command = [sys.executable, "-m", "lafbf", "figures", "fig1_elementary_field", "--out", tmp_path]
    with subprocess.Popen(command, stderr=subprocess.PIPE, preexec_fn=as_in_a_terminal) as run:
        assert b"Cholesky" in run.stderr.read(20)  # the progress bar reaches the terminal
        run.send_signal(getattr(signal, name))
        message = run.communicate(timeout=120)[1].decode()
    assert run.returncode == 128 + getattr(signal, name)
    assert "interrupted" in message
    assert "Traceback" not in message
    assert contents(tmp_path) == {"fig1_elementary_field.png": b"earlier"}


CARELESS = """import gzip, sys, lafbf, matplotlib.pyplot as plt
plain, packed, sys.held = open("plain", "w"), gzip.open("packed", "wt"), open("held", "w")
for file in (plain, packed, sys.held):
    file.write("all of it")
plt.imshow(lafbf.simulate(lafbf.Field(0.5), 8, method="cholesky", progress=True))
print("The end.")"""


@pytest.mark.slow
def test_a_run_keeps_its_pictures_and_unclosed_files_and_shows_nothing_in_red(
    tmp_path, monkeypatch, capsys
):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(jupyter, "NOTEBOOKS", tmp_path)
    monkeypatch.setenv("MPLBACKEND", "Agg")
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(CARELESS)])
    notebook.metadata.language_info = {"name": "python"}
    nbformat.write(notebook, "mine.ipynb")
    runner.execute_all({"mine": {}}, tmp_path)
    assert (tmp_path / "plain").read_text() == (tmp_path / "held").read_text() == "all of it"
    assert gzip.decompress((tmp_path / "packed").read_bytes()) == b"all of it"
    terminal = capsys.readouterr().err
    assert "Cholesky" in terminal and "The end" not in terminal

    (cell,) = json.loads((tmp_path / "executed/mine.ipynb").read_bytes())["cells"]
    assert "stderr" not in [output.get("name") for output in cell["outputs"]]
    text, picture = stored_outputs._lasting(cell["outputs"])
    assert text["text"] == ["The end.\n"]
    assert "image/png" in picture["data"]


def test_copying_the_notebooks_overwrites_none(tmp_path, capsys):
    (tmp_path / "algorithm.ipynb").write_text("my notes")
    assert _cli.main(["notebooks", str(tmp_path)]) == 0
    copies = contents(tmp_path)
    assert set(copies) == {"README.md", *(f"{name}.ipynb" for name in runner.SHIPPED)}
    assert copies.pop("algorithm.ipynb") == b"my notes"
    assert "algorithm.ipynb: kept" in capsys.readouterr().out

    texts = [copies.pop("README.md").decode()]
    for name, content in copies.items():
        copy, ours = json.loads(content), json.loads((jupyter.NOTEBOOKS / name).read_bytes())
        assert stored_outputs.fingerprint(copy) == stored_outputs.fingerprint(ours)
        texts += ["".join(c["source"]) for c in copy["cells"] if c["cell_type"] == "markdown"]
    targets = set(re.findall(r"\]\((?!http)([^)#]+)", " ".join(texts)))
    assert targets == {f"{name}.ipynb" for name in runner.SHIPPED}  # The README lists them all.


@pytest.mark.parametrize("option", [["--notebook-dir", "root"], ["--ServerApp.root_dir=root"]])
def test_the_explorer_is_put_under_the_root_that_is_asked_for(option, tmp_path, monkeypatch):
    def launch(command):
        raise OSError(" ".join(command))

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(subprocess, "Popen", launch)
    (tmp_path / "root").mkdir()
    with pytest.raises(OSError, match="root_dir=.*root .*/voila/explorer .* --no-browser$"):
        jupyter.open_explorer([*option, "--no-browser"])
    assert (tmp_path / "root/explorer.ipynb").exists()


def test_a_file_that_cannot_be_replaced_keeps_the_others_too(tmp_path, no_kernel):
    (tmp_path / f"{FIG3}.pdf").write_bytes(b"earlier")
    (tmp_path / f"{FIG3}.png").mkdir()
    assert figures(FIG3, "--quick", "--out", tmp_path) == 2
    assert (tmp_path / f"{FIG3}.pdf").read_bytes() == b"earlier"


def test_a_full_disk_leaves_the_earlier_executed_notebook_whole(quick, monkeypatch):
    def write_half(_, copy, *arguments, **options):
        with open(copy, "w") as file:
            file.write("{")
        raise OSError("No space left on device")

    executed = quick / "executed" / f"{FIG3}.ipynb"
    before = executed.read_bytes()
    monkeypatch.setattr(papermill, "execute_notebook", write_half)
    assert figures(FIG3, "--quick", "--out", quick) == 2
    assert executed.read_bytes() == before


@pytest.mark.parametrize("more", [[], ["--vary", "seed", 1]])
@pytest.mark.parametrize("inside", ["", "new/folder"])
def test_a_read_only_folder_is_refused_at_once(tmp_path, monkeypatch, capsys, inside, more):
    monkeypatch.setattr(os, "access", lambda path, _: path != tmp_path)  # Root ignores a chmod.
    assert figures(FIG3, "--out", tmp_path / inside, *more) == 2
    assert "that you can write to" in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
def test_a_kernel_whose_port_was_taken_is_started_again(tmp_path, monkeypatch, capsys):
    free_port = LocalPortCache.find_available_port
    with socket.create_server(("127.0.0.1", 0)) as ours:
        taken = [ours.getsockname()[1]]
        monkeypatch.setattr(
            LocalPortCache,
            "find_available_port",
            lambda *a: taken.pop() if taken else free_port(*a),
        )
        assert figures(FIG3, "--quick", "--out", tmp_path) == 0
    assert "we try once more" in capsys.readouterr().err


@pytest.mark.slow
@pytest.mark.parametrize(("missing", "said"), [(3, "H means little"), (40, "pixels are missing")])
def test_warnings_about_a_scan_with_holes_reach_the_terminal(tmp_path, capsys, missing, said):
    grooves = 0.35 * np.sin(2 * np.pi * np.arange(128) / 9)
    scan = lafbf.simulate(lafbf.Field(0.4, 0.5, 0.6), 128, rng=1) + grooves
    scan[:missing, :missing] = np.nan
    tifffile.imwrite(path := tmp_path / "scan.tif", scan)
    assert figures("measuring", "--quick", "--out", tmp_path, "-p", "photograph", path) == 0
    lines = capsys.readouterr().err.splitlines()
    assert all(line.startswith(f"EstimateWarning: {path}: ") for line in lines)
    assert said in lines[0]


def test_a_check_writes_nothing_and_fails_on_a_change(quick, capsys):
    before = contents(quick)
    assert figures(FIG3, "--quick", "--check", "--out", quick) == 0
    assert f"{FIG3}.png matches" in capsys.readouterr().out
    for change in (["seed", "99"], ["hurst", "0.22"]):
        assert figures(FIG3, "--quick", "--check", "--out", quick, "-p", *change) == 1
        assert "of its pixels are over 2 grey levels off" in capsys.readouterr().out
    assert contents(quick) == before


def test_a_figure_within_rounding_is_left_alone_and_any_other_replaced(quick, tmp_path, capsys):
    png = tmp_path / f"{FIG3}.png"
    png.with_suffix(".pdf").write_bytes((quick / f"{FIG3}.pdf").read_bytes() + b"\n")
    for levels, verdict in ((1, "matches"), (9, "was replaced: 10.0% of its pixels")):
        with Image.open(quick / png.name) as picture:
            values, text = np.array(picture.convert("RGB")), PngImagePlugin.PngInfo()
            for key in ("Description", "Comment"):
                text.add_text(key, picture.info[key])
        values.reshape(-1, 3)[::10] ^= levels
        Image.fromarray(values).save(png, pnginfo=text)
        before = contents(tmp_path)
        assert figures(FIG3, "--quick", "--out", tmp_path) == 0
        assert f"{png.name} {verdict}" in capsys.readouterr().out
        assert (contents(tmp_path) == before) == (levels == 1)


def test_a_prefix_names_a_notebook_and_the_papers_figures_come_first():
    chosen = runner.chosen(
        ["your", "fig3", "notebooks/fig1_elementary_field.ipynb"], runner.NOTEBOOKS
    )
    assert chosen == ["fig1_elementary_field", FIG3, "your_texture"]


def test_a_figure_with_no_earlier_version_is_said_to_be_so(tmp_path, capsys, no_kernel):
    assert figures("fig3", "--quick", "--check", "--out", tmp_path) == 1
    assert f"{FIG3}.png cannot be checked, as that folder has no such" in capsys.readouterr().out
    assert figures("fig3", "--quick", "--out", tmp_path) == 0
    assert f"{FIG3}.png is new" in capsys.readouterr().out


@pytest.mark.filterwarnings("ignore:the orientation map curves")
@pytest.mark.slow
def test_a_pdf_that_is_not_committed_is_written_but_not_missed(tmp_path, no_kernel):
    small = ["labelled_data_set", "-p", "size", 32, "-p", "count", 4, "--out", tmp_path]
    pdf = tmp_path / "labelled_data_set.pdf"
    assert figures(*small) == 0
    pdf.unlink()
    assert figures(*small, "--check") == 1
    (tmp_path / "versions.txt").touch()
    assert figures(*small, "--check") == 0
    assert not pdf.exists()
    assert figures(*small) == 0
    assert pdf.exists()


def test_a_run_from_a_subfolder_uses_the_figures_of_the_clone(tmp_path, monkeypatch, no_kernel):
    for folder in ("lafbf", "figures", "notebooks/mine"):
        (tmp_path / folder).mkdir(parents=True)
    (tmp_path / "figures/versions.txt").touch()
    monkeypatch.chdir(tmp_path / "notebooks/mine")
    assert figures(FIG3, "--quick") == 0
    assert (tmp_path / f"figures/quick/{FIG3}.png").exists()
    assert list((tmp_path / "notebooks/mine").iterdir()) == []


def test_the_committed_figures_are_light():
    assert sum((COMMITTED / file).stat().st_size for file in committed_files()) < 10e6
