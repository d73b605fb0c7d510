"""What a user meets at the prompt: docstrings, their examples, completion and printing."""

import doctest
import inspect
import pickle
import re
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import lafbf
from lafbf import Field, distributed, estimate, orientations, plot, score

PUBLIC = {
    f"{module.__name__}.{name}": getattr(module, name)
    for module in (lafbf, distributed, estimate, orientations, plot, score)
    for name in module.__all__
    if callable(getattr(module, name))
} | {"lafbf.Field.isotropic": Field.isotropic, "lafbf.Field.tangent": Field.tangent}


@pytest.mark.parametrize("name", [name for name in PUBLIC if not name.endswith("Warning")])
def test_the_docstring_describes_every_parameter_and_the_result(name):
    text = inspect.getdoc(PUBLIC[name])
    signature = inspect.signature(PUBLIC[name])
    section = re.search(r"(?:Parameters|Attributes)\n-+\n(.*?)(\n\n\w+\n-{3}|$)", text, re.S)[1]
    described = re.findall(r"\w+", " ".join(re.findall(r"^[^\s:][^:\n]*", section, re.M)))
    assert sorted(described) == sorted(set(signature.parameters) - {"self"})
    if not inspect.isclass(PUBLIC[name]):
        assert ("Returns\n-------" in text) == (signature.return_annotation not in (None, "None"))
    assert "numpy._typing" not in str(signature)


EXAMPLES = {name: each.__doc__ for name, each in (PUBLIC | {"lafbf": lafbf}).items()}


@pytest.mark.parametrize("name", [name for name, text in EXAMPLES.items() if ">>>" in text])
def test_each_example_runs_alone(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for block in (block for block in EXAMPLES[name].split("\n\n") if ">>>" in block):
        example = doctest.DocTestParser().get_doctest(block, {}, name, None, 0)
        assert doctest.DocTestRunner().run(example).failed == 0


@pytest.mark.parametrize("name", PUBLIC)
def test_the_source_can_be_shown(name):
    assert re.search(rf"(def|class) {name.split('.')[-1]}\b", inspect.getsource(PUBLIC[name]))


@pytest.mark.parametrize(
    ("call", "category"),
    [
        (lambda: lafbf.simulate(Field(0.8, "rings"), 64), lafbf.TextureWarning),
        (lambda: lafbf.simulate(Field(0.5, 0, 0.005), 8), lafbf.TextureWarning),
        (lambda: estimate.hurst(np.indices((64, 64))[0] ** 2), lafbf.EstimateWarning),
        (lambda: Field(0.5, np.full((2, 2), 45)), lafbf.FileWarning),
    ],
)
def test_a_program_can_tell_the_warnings_apart(call, category):
    with pytest.warns(UserWarning) as caught:
        call()
    assert {each.category for each in caught} == {category}


def test_completion_offers_what_can_be_used_and_nothing_private():
    usable = {name for name in vars(lafbf) if name[0] != "_"}
    script = "import lafbf; print(*dir(lafbf))"  # before anything has imported lafbf.plot
    offered = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert set(offered) == usable | {"__version__"}
    assert {"Field", "simulate", "plot"} <= usable


@pytest.mark.parametrize(
    "orientation",
    [
        orientations.random(rng=0),
        orientations.along(orientations.from_points([0, 1], 0, [0, 1])),
        orientations.from_vectors("x", 1),
        np.eye(40),
        lambda x, y: x,
    ],
)
def test_a_field_and_a_fit_print_on_one_line(orientation):
    text = repr(estimate.Fit(Field(0.5, orientation), 1.0, 0.0, 0.02))
    assert "\n" not in text
    assert len(text) < 170


@pytest.mark.parametrize("name", orientations.PRESETS)
def test_a_preset_can_be_given_by_name(name):
    assert Field(0.5, name) == Field(0.5, orientations.PRESETS[name])
    with pytest.raises(ValueError, match="unknown name"):
        Field(name)


SEEDS = st.none() | st.integers(0, 2**70) | st.lists(st.integers(0, 9), min_size=1, max_size=3)
ANGLES = st.floats(-3, 3)
MAPS = st.recursive(
    ANGLES
    | st.sampled_from([*orientations.PRESETS, "x −\n π", "np.sin(y)"])
    | st.builds(orientations.random, st.floats(0.1, 2), rng=SEEDS)
    | st.builds(orientations.random, rng=SEEDS.map(np.random.default_rng))
    | st.builds(orientations.from_vectors, st.sampled_from(["x - y", orientations.v2]), ANGLES),
    lambda maps: (
        st.builds(orientations.rotated, maps, ANGLES) | st.builds(orientations.along, maps)
    ),
    max_leaves=3,
)


@given(
    st.floats(0.01, 0.99) | st.sampled_from(["0.2 + x/2", lafbf.ByAngle("0.5 + theta/9")]),
    MAPS,
    st.sampled_from(["indicator", lafbf.ByAngle("theta^2")]),
)
def test_a_field_can_be_typed_back_in(hurst, orientation, window):
    field = Field(hurst, orientation, np.pi / 7, window)
    names = {}
    exec(f"from lafbf import *\ntyped = {pickle.loads(pickle.dumps(field))!r}", names)
    typed = names["typed"]
    assert (typed, hash(typed), repr(typed)) == (field, hash(field), repr(field))
    np.testing.assert_array_equal(*(orientations.on_grid(f.orientation, 4) for f in (typed, field)))
    assert typed != Field(hurst, orientations.rotated(orientation, 0.1), np.pi / 7, window)


def test_a_generator_gives_the_map_of_its_seed_and_then_another():
    generator = np.random.default_rng(3)
    first, second = (orientations.random(rng=generator) for _ in range(2))
    assert first == orientations.random(rng=3) != second
