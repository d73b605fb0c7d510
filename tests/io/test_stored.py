"""What users stored with a release still opens. Each folder of `stored/` is from one commit."""

import io
import pickle
import pkgutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import lafbf
from lafbf import ByAngle, Field, orientations

STORED = Path(__file__).parents[1] / "stored"
each_release = pytest.mark.parametrize(
    "release", sorted(p.parent.name for p in STORED.glob("*/*.png"))
)
PICKLED_NAMES = (STORED / "pickled_names.txt").read_text().split()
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


@pytest.mark.parametrize("release", ["708100b", "399563e", "a00d949"])
def test_a_map_through_points_a_case_and_a_fit(release):
    pickled = (STORED / release / "others.pickle").read_bytes()
    loaded = pickle.loads(pickled)
    for field in (loaded["field"], pickle.loads(pickle.dumps(loaded["field"]))):
        found = orientations.on_grid(field.orientation, 5)
        np.testing.assert_allclose(found, loaded["angles"], atol=1e-12)
    assert loaded["case"] == lafbf.score.Case(FIELDS[0], 0.5, 8)
    assert loaded["fit"] == (FIELDS[0], 1, 0.1, 0.02)
    assert (loaded["fit"].blur, loaded["case"].lens) == (0, 0)
    script = "import pickle, sys; pickle.load(sys.stdin.buffer)"  # before lafbf is imported
    subprocess.run([sys.executable, "-c", script], input=pickled, check=True)


@pytest.mark.parametrize("kind", ["plain", "full", "map"])
def test_a_stored_fit_keeps_its_record_and_its_twin(kind):
    stored = pickle.loads((STORED / "847055a/fits.pickle").read_bytes())[kind]
    fit = stored["fit"]
    assert (fit.record(), str(fit)) == (stored["record"], stored["printed"])
    rounding = 1e-3 * np.ptp(stored["twin"])
    np.testing.assert_allclose(fit.simulate((12, 16), rng=1), stored["twin"], atol=rounding)


@pytest.mark.parametrize("release", ["708100b", "399563e", "a00d949", "6c8fafa"])
def test_every_earlier_fit_makes_a_twin_and_a_fill(release):
    (path,) = (p for p in (STORED / release).glob("*.pickle") if p.stem in ("others", "fit"))
    loaded = pickle.loads(path.read_bytes())
    fit = loaded["fit"] if path.stem == "others" else loaded
    twin = fit.simulate(24, rng=0)
    filled = lafbf.condition(fit, np.ma.array(twin, mask=np.eye(24)), rng=1)
    assert 0 < np.std(filled - twin) < np.std(twin)


def test_new_pickles_name_only_listed_paths_and_keep_their_values():
    random = orientations.random(rng=1)
    through = orientations.from_points([0, 1], [0, 0.5], [0.2, 1])
    fields = [*FIELDS, Field(0.5, random), Field(0.5, orientations.along(through))]
    others = [FIELDS[1].hurst, lafbf.score.Case(FIELDS[0]), lafbf.estimate.Fit(FIELDS[0], 1, 0, 0)]
    named = set()

    class Watching(pickle.Unpickler):
        def find_class(self, module, name):
            named.add(f"{module}:{name}")
            return super().find_class(module, name)

    loaded, also = Watching(io.BytesIO(pickle.dumps((fields, others)))).load()
    assert "lafbf.orientations:random" in named
    assert {name for name in named if name.startswith("lafbf")} <= set(PICKLED_NAMES)
    assert also == others
    for old, new in zip(loaded, fields, strict=True):
        np.testing.assert_array_equal(lafbf.simulate(old, 6, rng=0), lafbf.simulate(new, 6, rng=0))


def test_each_name_that_a_pickle_may_hold_is_listed_and_still_leads_to_its_object():
    stored = pickle.loads((STORED / "a00d949/others.pickle").read_bytes())["functions"]
    assert all(pkgutil.resolve_name(name) is each for name, each in stored.items())
    modules = lafbf, lafbf.distributed, lafbf.estimate, orientations, lafbf.plot, lafbf.score
    public = {each for m in modules for name in m.__all__ if callable(each := getattr(m, name))}
    assert {f"{each.__module__}:{each.__name__}" for each in public} <= set(PICKLED_NAMES)
    spectrum = lafbf.estimate.radial_spectrum(lafbf.simulate(Field.isotropic(0.5), 128, rng=0))
    results = {type(spectrum), type(next(lafbf.score.textures("hurst", size=16, cases=Field(0.5))))}
    assert set(map(pkgutil.resolve_name, PICKLED_NAMES)) == public | results


def test_old_maps_that_a_later_release_stored_again():
    loaded = pickle.loads((STORED / "a00d949/others.pickle").read_bytes())
    through, along = (orientations.on_grid(each.orientation, 5) for each in loaded["stored_again"])
    first = pickle.loads((STORED / "708100b/others.pickle").read_bytes())
    np.testing.assert_allclose(through, first["angles"], atol=1e-12)
    np.testing.assert_array_equal(along, orientations.on_grid(FIELDS[4].orientation, 5))


@pytest.mark.parametrize("release", ["399563e", "a00d949"])
def test_a_random_map_and_a_formula_on_its_own(release):
    loaded = pickle.loads((STORED / release / "others.pickle").read_bytes())
    for random in (loaded["random"], orientations.random(0.4, rng=7)):
        found = orientations.on_grid(random, 5)
        np.testing.assert_allclose(found, loaded["random_angles"], atol=1e-5)  # single precision
    assert repr(Field(0.5, loaded["random"])).count("<") == 1  # Its seed was not stored.
    assert loaded["formula"] == FIELDS[1].hurst


@each_release
@pytest.mark.parametrize("name", ["texture.png", "texture.tif", "texture.npy"])
def test_saved_textures(release, name):
    values = np.array([[0, 1, 2], [3, 4, -1.5]])
    path = STORED / release / name
    is_array = name.endswith("npy")  # Of our readers, only that of angles takes such a file.
    found = lafbf.read_orientation(path, unit="radians") if is_array else lafbf.read_image(path)
    expected = (values + 1.5) / 5.5 if name.endswith("png") else values
    np.testing.assert_allclose(found, expected, atol=1 / 65535)
