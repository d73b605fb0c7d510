"""What the notebooks themselves promise."""

import ast
import json
import re
import shutil
import subprocess

import numpy as np
import pandas as pd
import papermill
import pytest
import report_numbers
import stored_outputs
from papermill import execute_notebook
from papermill.cli import _resolve_type

import lafbf
from lafbf import Field, simulate
from lafbf._cli import jupyter, runner

ROOT = jupyter.NOTEBOOKS.parent
FIG3 = "fig3_orientation_v2"


def committed(name):
    """Ask git where we can: a reader's working copy may hold any outputs."""
    if (ROOT / ".git").exists() and shutil.which("git"):
        return subprocess.check_output(["git", "show", f":notebooks/{name}.ipynb"], cwd=ROOT)
    return (jupyter.NOTEBOOKS / f"{name}.ipynb").read_bytes()


@pytest.mark.parametrize("name", runner.SHIPPED)
def test_stored_outputs_are_those_of_the_code(name):
    notebook = json.loads(committed(name))
    stamp = notebook["metadata"].get("lafbf", {}).get("outputs_of")
    assert stamp == stored_outputs.fingerprint(notebook), f"run: make notebooks ARGS={name}"
    outputs = [output for cell in notebook["cells"] for output in cell.get("outputs", [])]
    pictures = [o["data"].pop(k) for o in outputs for k in list(o.get("data", [])) if "image" in k]
    assert pictures
    assert not re.search(r"widget|stderr|papermill|/\w+/\w+/|\d s\b|at 0x", json.dumps(outputs))
    assert notebook["metadata"] == stored_outputs.metadata(notebook)


def test_the_report_has_the_numbers_of_the_notebooks_and_a_wrong_one_would_show():
    report = report_numbers.REPORT.read_text("utf-8")
    wrong, number = report_numbers.NUMBER.subn(r"[0]\1", report)
    assert number == report.count('.ipynb "') > 30
    assert report_numbers.with_current_numbers(wrong, committed) == report, "run: make notebooks"
    with pytest.raises(ValueError, match="one line of output for '24 levels', found 0"):
        report_numbers.result(committed("fig4_artefacts"), "24 levels")


def test_they_are_light():
    assert sum(len(committed(name)) for name in runner.SHIPPED) < 4e6


@pytest.mark.slow
def test_refreshing_gives_the_same_bytes_twice_and_a_change_of_code_shows(tmp_path, monkeypatch):
    path = tmp_path / "notebooks" / f"{FIG3}.ipynb"
    path.parent.mkdir()
    path.write_bytes(committed(FIG3).replace(b"size: int = 256", b"size: int = 24"))
    stale = json.loads(path.read_bytes())
    assert stale["metadata"]["lafbf"]["outputs_of"] != stored_outputs.fingerprint(stale)
    monkeypatch.setattr(jupyter, "NOTEBOOKS", path.parent)
    first, second = (stored_outputs.refresh([FIG3]) or path.read_bytes() for _ in range(2))
    assert first == second
    assert json.loads(first)["metadata"]["lafbf"]["outputs_of"] == stored_outputs.fingerprint(stale)
    assert (tmp_path / "figures" / f"{FIG3}.png").exists()


@pytest.mark.parametrize("name", runner.NOTEBOOKS)
def test_papermill_sees_every_parameter_with_its_help(name):
    path = jupyter.NOTEBOOKS / f"{name}.ipynb"
    seen = papermill.inspect_notebook(path)
    cells = json.loads(path.read_bytes())["cells"]
    (cell,) = (cell for cell in cells if "parameters" in cell["metadata"].get("tags", []))
    written = ast.parse("".join(cell["source"])).body
    assert runner.declared_parameters(path) == {
        s.target.id: ast.unparse(s.annotation) for s in written
    }
    assert [k for k, v in seen.items() if len(v["help"].split()) < 3] == []


@pytest.fixture
def clone(tmp_path, no_kernel):
    """A clone whose committed Figure 3 is a small one."""
    for folder in ("lafbf", "notebooks", "figures"):
        (tmp_path / folder).mkdir()
    (tmp_path / "figures/versions.txt").touch()
    runner.run([FIG3], tmp_path / "figures", False, {"size": "24"})
    return tmp_path


def printed(notebook, cwd, **parameters):
    """Run a notebook in a real kernel, even where the fixture `no_kernel` is in use."""
    with jupyter.own_kernel():
        run = execute_notebook(notebook, None, parameters, cwd=cwd, progress_bar=False)
    return "".join(o.get("text", "") for cell in run.cells for o in cell.get("outputs", []))


@pytest.mark.slow
def test_only_an_explicit_folder_lets_a_notebook_replace_a_committed_figure(clone):
    source = jupyter.NOTEBOOKS / f"{FIG3}.ipynb"
    edited = clone / "notebooks" / source.name
    edited.write_bytes(source.read_bytes().replace(b"orientations.v2", b"orientations.rings"))
    files = [clone / "figures" / f"{FIG3}.{end}" for end in ("png", "pdf")]
    before = [(file.stat().st_ino, file.read_bytes()) for file in files]

    assert "matches the committed figure" in printed(source, clone, size=24)
    said = printed(edited, edited.parent, size=24)
    assert f"go to {clone}/figures/custom\n" in said
    assert "differs from the committed figure" in said
    assert [(file.stat().st_ino, file.read_bytes()) for file in files] == before

    assert "go to" not in printed(edited, clone, size=24, out="figures")
    assert files[0].read_bytes() == (clone / "figures/custom" / files[0].name).read_bytes()
    assert files[0].read_bytes() != before[0][1]


@pytest.mark.slow
def test_a_personal_style_does_not_reach_the_committed_figures(clone, monkeypatch):
    (clone / "matplotlibrc").write_text("font.size: 12\nimage.interpolation: bicubic\n")
    profile = clone / "ipython" / "profile_default"
    profile.mkdir(parents=True)
    (profile / "ipython_config.py").write_text("c.InlineBackend.rc = {'axes.titlesize': 20}")
    monkeypatch.setenv("IPYTHONDIR", str(profile.parent))
    monkeypatch.chdir(clone)
    source = jupyter.NOTEBOOKS / f"{FIG3}.ipynb"
    before = (clone / "figures" / f"{FIG3}.png").read_bytes()

    monkeypatch.setattr(
        papermill, "execute_notebook", execute_notebook
    )  # The style needs a kernel.
    assert runner.run([FIG3], None, False, {"size": "24"}, check=True) == 0
    printed(source, clone, size=24, out="figures")
    assert (clone / "figures" / f"{FIG3}.png").read_bytes() == before
    assert "differs from" in printed(source, clone, size=24)  # one's own figures keep the style


@pytest.mark.slow
def test_plain_papermill_takes_the_formula_0(tmp_path):
    parameters = {"formula": 0, "size": 16, "output": "a.npy", "out": "."}
    with jupyter.own_kernel():
        source = jupyter.NOTEBOOKS / "your_texture.ipynb"
        papermill.execute_notebook(source, None, parameters, cwd=tmp_path, progress_bar=False)
    np.testing.assert_array_equal(np.load(tmp_path / "a.npy"), simulate(Field(0.3, 0), 16, rng=7))


@pytest.mark.parametrize(
    ("right", "wrong", "culprit"),
    [
        ("np.sqrt(2) * fbm", "fbm", "turning_bands"),
        ("for turn in (-np.pi, 0, np.pi)", "for turn in [0]", "turning_bands"),
        ("gamma * 2 * half_width", "gamma * half_width", "Cholesky"),
    ],
)
def test_the_algorithm_notebook_fails_on_a_wrong_model(right, wrong, culprit, tmp_path):
    cells = json.loads((jupyter.NOTEBOOKS / "algorithm.ipynb").read_bytes())["cells"]
    sources = ["".join(cell["source"]) for cell in cells if cell["cell_type"] == "code"]
    imports, parameters, constants, *steps, check = sources
    definitions = [source for source in steps if source.startswith("def ")]
    small = f"size, draws, out = 8, 200, {str(tmp_path)!r}"
    code = "\n".join([imports, parameters, small, constants, *definitions, check])
    assert code.count(right) == 1
    with pytest.raises(AssertionError, match=culprit):
        exec(code.replace(right, wrong), {})


def test_the_validation_notebook_fails_on_a_wrong_model(tmp_path, monkeypatch, no_kernel):
    monkeypatch.setattr(lafbf, "simulate", lambda *given, **more: 1.1 * simulate(*given, **more))
    monkeypatch.setattr("IPython.display.display", lambda *_, **__: None)
    monkeypatch.setattr("matplotlib.pyplot.show", lambda: None)
    with pytest.raises(AssertionError, match="Unlike the report.*Cholesky and turning bands agree"):
        runner.execute_all({"validation": {}}, tmp_path)


@pytest.mark.filterwarnings("ignore:the orientation map curves")  # The pictures are tiny.
@pytest.mark.slow
def test_a_data_set_can_be_extended_and_says_what_made_it(tmp_path, no_kernel):
    def made(count):
        output = tmp_path / str(count)
        parameters = {"count": count, "size": 24, "seed": 3, "output": str(output)}
        runner.execute_all({"labelled_data_set": parameters}, tmp_path)
        arrays = {file.stem: np.load(file) for file in output.glob("*.npy")}
        assert len(list(output.iterdir())) == len(arrays) + 1 == 5
        return arrays, json.loads((output / "record.json").read_text())

    (few, short), (more, long) = made(2), made(3)
    for name in few:
        np.testing.assert_array_equal(few[name], more[name][:2])
    assert few["scored"].dtype == bool and 0 < few["scored"].mean() < 1
    assert short["textures"] == long["textures"][:2]
    assert len({tuple(entry["seed"]) for entry in long["textures"]}) == 3
    assert long["lafbf"] == lafbf.__version__
    assert set(long["conventions"]) >= {"orientation", "hurst"}


def converted(name, **typed):
    """Run a notebook up to its record, with values as plain papermill would pass them."""
    cells = json.loads((jupyter.NOTEBOOKS / f"{name}.ipynb").read_bytes())["cells"]
    imports, parameters, record, *_ = ("".join(c["source"]) for c in cells if "outputs" in c)
    given = [f"{key} = {_resolve_type(text)!r}" for key, text in typed.items()]
    exec("\n".join([imports, parameters, *given, record.splitlines()[0]]), names := {})
    return names


@pytest.mark.parametrize("name", list(runner.NOTEBOOKS)[:4])
def test_each_number_means_the_same_by_either_route_and_an_error_names_it(name):
    declared = runner.declared_parameters(jupyter.NOTEBOOKS / f"{name}.ipynb")
    numeric = {key: kind for key, kind in declared.items() if re.search("int|float", kind)}
    assert len(numeric) >= 5
    for key, kind in numeric.items():
        for text, value in [("pi/9", np.pi / 9), ("1", 1.0)] if kind == "float" else [("2^3", 8)]:
            names = converted(name, **{key: text})
            by_our_command = runner.plan_for([name], False, {key: text})[name][key]
            for found in (names[key], names["record"][key], by_our_command):
                assert (found, type(found)) == (value, type(value))
        with pytest.raises(ValueError, match=f"^{key}: cannot read"):
            converted(name, **{key: "half"})
    for key in numeric.keys() & {"size", "check_size", "draws", "seed", "x0", "y0"}:
        with pytest.raises(ValueError, match=f"^{key} must be"):
            converted(name, **{key: "-1"})


def test_words_and_maps_mean_the_same_too():
    names = converted("fig4_artefacts", out="none", levels="none", progress="no", hurst="x/2")
    assert [names[key] for key in ("out", "levels", "progress")] == [None, None, False]
    assert (
        names["hurst"]
        == runner.plan_for(["fig4"], False, {"hurst": "x/2"})["fig4_artefacts"]["hurst"]
    )


@pytest.mark.slow
def test_a_copy_outside_the_clone_writes_beside_itself(tmp_path):
    copy = shutil.copy(jupyter.NOTEBOOKS / f"{FIG3}.ipynb", tmp_path)
    printed(copy, tmp_path, size="2^5", epsilon="pi/100", out="none")
    assert (tmp_path / "figures" / "custom" / f"{FIG3}.png").exists()
    assert not (tmp_path / "none").exists()


@pytest.mark.slow
def test_your_texture_takes_a_formula_as_its_window(tmp_path, no_kernel):
    window = "cos(2*theta)^20"
    parameters = {"formula": "0.3", "window": window, "size": 24, "output": str(tmp_path / "a.npy")}
    runner.execute_all({"your_texture": parameters}, tmp_path)
    field = Field(0.3, 0.3, window=lafbf.ByAngle(window))
    np.testing.assert_array_equal(np.load(tmp_path / "a.npy"), simulate(field, 24, rng=7))


@pytest.mark.filterwarnings("ignore:the orientation map curves")
@pytest.mark.slow
def test_a_data_set_can_have_maps_of_h_and_noise(tmp_path, no_kernel):
    def made(**options):
        parameters = {"count": 2, "size": 96, "hurst_spread": 0.3, "output": str(tmp_path)}
        runner.execute_all({"labelled_data_set": parameters | options}, tmp_path)
        return np.load(tmp_path / "texture.npy"), np.load(tmp_path / "hurst.npy")

    clean, hurst = made()
    assert hurst.shape == clean.shape
    assert np.ptp(hurst, axis=(1, 2)).min() > 0.05
    noisy, _ = made(noise=0.5)
    step = np.sqrt(np.mean([np.diff(clean[0], axis=axis).var() for axis in (0, 1)]))
    assert np.std(noisy[0] - clean[0]) == pytest.approx(0.5 * step, rel=0.05)


@pytest.mark.slow
def test_a_folder_of_files_becomes_a_table_with_the_best_first(tmp_path, no_kernel):
    lafbf.save(tmp_path / "b, good.tif", simulate(Field(0.4, 1, 0.7), 200, rng=0))
    lafbf.save(tmp_path / "a tiny.tif", np.eye(8))
    (tmp_path / "c.tif").write_text("no picture")
    parameters = {"size": 64, "files": str(tmp_path / "*.tif")}
    (tmp_path / "measuring_a_surface.csv").write_text("an earlier table")
    with pytest.warns(lafbf.EstimateWarning) as caught:
        runner.execute_all({"measuring_a_surface": parameters}, tmp_path)
    told = "\n".join(str(each.message) for each in caught)
    assert [told.count(name) for name in ("good.tif", "tiny.tif", "c.tif")] == [0, 1, 1]
    good, *bad = pd.read_csv(tmp_path / "measuring_a_surface.csv").itertuples()
    assert good.file.endswith("b, good.tif")
    assert (good.hurst, good.spectrum_hurst) == pytest.approx((0.4, 0.4), abs=0.15)
    assert "at least 17 x 17" in bad[0].warnings
    assert "c.tif" in bad[1].warnings


def quoted_by_each_answer():
    """Work out, for each notebook, the phrases of its answers that hold a number."""
    cells = json.loads((jupyter.NOTEBOOKS / "algorithm.ipynb").read_bytes())["cells"]
    (choose,) = (text for cell in cells if "def choose" in (text := "".join(cell["source"])))
    exec(f"import math\nimport numpy as np\n{choose}", names := {})
    coarse, fine = (names["choose"](epsilon) for epsilon in (0.02, 0.01))
    cost = [sum(abs(p) + q for p, q, *_ in bands) for bands in (coarse, fine)]
    rough, smooth = (
        np.divide(*lafbf.variogram(Field(h, 0, 0.01, "indicator"), [1, 0], [0, 1]))
        for h in (0.2, 0.8)
    )
    top = np.degrees(Field(0.2, "v1").tangent(0.5, 1).orientation)
    none, short, long = (
        report_numbers.result((jupyter.NOTEBOOKS / "validation.ipynb").read_bytes(), label)[1]
        for label in ("ratio for our Gaussian", "ratio at ℓ = 0.1", "ratio at ℓ = 1")
    )
    return {
        "algorithm": [
            f"which is {2**0.4:.2f}.",
            f"{len(fine) / len(coarse):.1f} times as many",
            f"{cost[1] / cost[0]:.1f} times as large",
        ],
        "fig1_elementary_field": [f"{rough:.1f} times", f"{round(smooth, -2):,.0f} times"],
        "fig2_orientation_v1": [f"−{-top:.0f}°", f"rise at {top + 90:.0f}°"],
        FIG3: [f"which is {np.degrees(lafbf.orientations.v2(1, 0)):.0f}°"],
        "fig4_artefacts": [
            f"is {none} times",
            f"{short} times at ℓ = 0.1",
            f"{long} times at ℓ = 1",
        ],
    }


def test_the_exercises_have_folded_answers_whose_numbers_are_right():
    for name, phrases in quoted_by_each_answer().items():
        *_, last = json.loads((jupyter.NOTEBOOKS / f"{name}.ipynb").read_bytes())["cells"]
        answers = re.findall("<details><summary>(.*?)</details>", "".join(last["source"]), re.S)
        assert len(answers) in (2, 3)
        assert [phrase for phrase in phrases if phrase not in " ".join(answers)] == []
