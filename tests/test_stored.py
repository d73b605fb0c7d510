"""What users stored with a release still opens. Each folder of `stored/` is from one commit."""

import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import lafbf
from lafbf import ByAngle, Field, orientations

STORED = Path(__file__).with_name("stored") / "5bd6fca"
FIELDS = [
    Field(0.2, 0.5, 0.3, "indicator"),
    Field("0.2 + x/2", orientations.v1, "0.1 + y"),
    Field(0.4, np.eye(3)),
    Field(ByAngle("0.5 + cos(2*theta)/4"), window=ByAngle("1 + (theta > 0)")),
    Field(0.6, orientations.along("x - 0.5", "y")),
]


def test_pickled_fields_draw_what_they_should():
    loaded = pickle.loads((STORED / "fields.pickle").read_bytes())
    assert loaded[:4] == FIELDS[:4]  # the last holds a partial function, which has no equality
    for old, new in zip(loaded, FIELDS, strict=True):
        np.testing.assert_array_equal(lafbf.simulate(old, 6, rng=0), lafbf.simulate(new, 6, rng=0))


def test_they_load_before_lafbf_is_imported():
    script = "import pickle, sys; print(pickle.load(sys.stdin.buffer)[1].hurst)"
    pickled = (STORED / "fields.pickle").read_bytes()
    assert b"0.2 + x/2" in subprocess.check_output([sys.executable, "-c", script], input=pickled)


@pytest.mark.parametrize("name", ["texture.png", "texture.tif", "texture.npy"])
def test_saved_textures(name):
    values = np.array([[0, 1, 2], [3, 4, -1.5]])
    found = np.load(STORED / name) if name.endswith("npy") else lafbf.read_image(STORED / name)
    expected = (values + 1.5) / 5.5 if name.endswith("png") else values
    np.testing.assert_allclose(found, expected, atol=1 / 65535)
