"""What users stored with a release still opens. Each folder of `stored/` is from one commit."""

import io
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import lafbf
from lafbf import ByAngle, Field, orientations

STORED = Path(__file__).parents[1] / "stored"
each_release = pytest.mark.parametrize("release", sorted(path.name for path in STORED.iterdir()))
FIELDS = [
    Field(0.2, 0.5, 0.3, "indicator"),
    Field("0.2 + x/2", orientations.v1, "0.1 + y"),
    Field(0.4, np.eye(3)),
    Field(ByAngle("0.5 + cos(2*theta)/4"), window=ByAngle("1 + (theta > 0)")),
    Field(0.6, orientations.along("x - 0.5", "y")),
]


@each_release
def test_pickled_fields_draw_what_they_should(release):
    loaded = pickle.loads((STORED / release / "fields.pickle").read_bytes())
    assert loaded[:4] == FIELDS[:4]  # the last holds a partial function, which has no equality
    for old, new in zip(loaded, FIELDS, strict=True):
        np.testing.assert_array_equal(lafbf.simulate(old, 6, rng=0), lafbf.simulate(new, 6, rng=0))


def test_they_load_before_lafbf_is_imported():
    script = "import pickle, sys; print(pickle.load(sys.stdin.buffer)[1].hurst)"
    pickled = (STORED / "5bd6fca/fields.pickle").read_bytes()
    assert b"0.2 + x/2" in subprocess.check_output([sys.executable, "-c", script], input=pickled)


@pytest.mark.parametrize("release", ["708100b", "399563e"])
def test_a_map_through_points_a_case_and_a_fit(release):
    pickled = (STORED / release / "others.pickle").read_bytes()
    loaded = pickle.loads(pickled)
    for field in (loaded["field"], pickle.loads(pickle.dumps(loaded["field"]))):
        found = orientations.on_grid(field.orientation, 5)
        np.testing.assert_allclose(found, loaded["angles"], atol=1e-12)
    assert loaded["case"] == lafbf.score.Case(FIELDS[0], 0.5, 8)
    assert loaded["fit"] == (FIELDS[0], 1, 0.1, 0.02)
    script = "import pickle, sys; pickle.load(sys.stdin.buffer)"  # before lafbf is imported
    subprocess.run([sys.executable, "-c", script], input=pickled, check=True)


def test_new_pickles_name_only_public_paths_and_keep_their_values():
    random = orientations.random(rng=1)
    through = orientations.from_points([0, 1], [0, 0.5], [0.2, 1])
    fields = [*FIELDS, Field(0.5, random), Field(0.5, orientations.along(through))]
    others = [FIELDS[1].hurst, lafbf.score.Case(FIELDS[0]), lafbf.estimate.Fit(FIELDS[0], 1, 0, 0)]
    named = set()

    class Watching(pickle.Unpickler):
        def find_class(self, module, name):
            named.add(f"{module}.{name}")
            return super().find_class(module, name)

    loaded, also = Watching(io.BytesIO(pickle.dumps((fields, others)))).load()
    assert {"lafbf.Field", "lafbf.score.Case", "lafbf.orientations.random"} <= named
    assert [name for name in named if name.startswith("lafbf") and "._" in name] == []
    assert also == others
    for old, new in zip(loaded, fields, strict=True):
        np.testing.assert_array_equal(lafbf.simulate(old, 6, rng=0), lafbf.simulate(new, 6, rng=0))


def test_a_random_map_and_a_formula_on_its_own():
    loaded = pickle.loads((STORED / "399563e/others.pickle").read_bytes())
    for random in (loaded["random"], orientations.random(0.4, rng=7)):
        found = orientations.on_grid(random, 5)
        np.testing.assert_allclose(found, loaded["random_angles"], atol=1e-5)  # single precision
    assert loaded["formula"] == FIELDS[1].hurst


@each_release
@pytest.mark.parametrize("name", ["texture.png", "texture.tif", "texture.npy"])
def test_saved_textures(release, name):
    values = np.array([[0, 1, 2], [3, 4, -1.5]])
    found = (np.load if name.endswith("npy") else lafbf.read_image)(STORED / release / name)
    expected = (values + 1.5) / 5.5 if name.endswith("png") else values
    np.testing.assert_allclose(found, expected, atol=1 / 65535)
