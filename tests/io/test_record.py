"""The metadata that `save` records."""

import json

import numpy as np
import pytest
import tifffile
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image

import lafbf
from lafbf import Field, read_image, save
from lafbf._io import record

IMAGE = np.random.default_rng(0).normal(size=(5, 7))
VERSION = {"lafbf": lafbf.__version__}


def recorded(path):
    """Read the metadata with Pillow and a strict reader of JSON."""
    with Image.open(path) as picture:
        text = picture.info["Description"] if picture.format == "PNG" else picture.tag_v2[270]
    return json.loads(text, parse_constant=pytest.fail)


def test_the_version_is_always_recorded_and_is_always_ours(tmp_path):
    for metadata in (None, {"lafbf": "0.0"}):
        for name, more in (("a.png", {}), ("a.tif", {"shape": [5, 7]})):
            save(tmp_path / name, IMAGE, metadata=metadata)
            assert recorded(tmp_path / name) == VERSION | more


def test_fields_arrays_and_other_objects(tmp_path):
    field = Field(0.3, "x*y")
    metadata = {"of": [field], "rng": np.int64(3), "a": np.eye(2), "at": tmp_path, "no": np.nan}
    save(tmp_path / "a.png", IMAGE, metadata=metadata)
    plain = {"of": [repr(field)], "rng": 3, "a": [[1, 0], [0, 1]], "at": str(tmp_path), "no": "NaN"}
    assert recorded(tmp_path / "a.png") == VERSION | plain


KEYS = st.sampled_from(["shape", "axes", "truncated", "name", "ImageJ=", "images=3\n"]) | st.text()
VALUES = st.recursive(st.integers() | KEYS, lambda x: st.lists(x) | st.dictionaries(KEYS, x))


@settings(max_examples=40)
@given(st.dictionaries(KEYS, VALUES, max_size=3), st.sampled_from([(), (2,), (3,), (4,)]))
def test_any_metadata_comes_back_and_leaves_the_pages_as_they_were(tmp_path_factory, meta, pages):
    path = tmp_path_factory.getbasetemp() / "any.tif"
    stack = np.random.default_rng(0).random((*pages, 4, 3), np.float32)
    save(path, stack, metadata=meta)
    assert recorded(path).items() >= (meta | VERSION).items()
    np.testing.assert_array_equal(tifffile.imread(path), stack[..., ::-1, :], strict=True)
    with Image.open(path) as picture:
        assert picture.n_frames == np.prod(pages)
    save(path.with_suffix(".png"), IMAGE, metadata=meta)
    assert recorded(path.with_suffix(".png")) == meta | VERSION


def test_a_stack_of_one_stays_a_stack(tmp_path):
    save(tmp_path / "a.tif", [IMAGE], metadata={"rng": {"shape": 1}})
    assert tifffile.imread(tmp_path / "a.tif").shape == (1, 5, 7)


def test_the_longest_metadata_leaves_a_png_readable(tmp_path):
    save(tmp_path / "a.png", IMAGE, metadata={"text": "a" * (record.MAX_LENGTH - 50)})
    assert read_image(tmp_path / "a.png").shape == IMAGE.shape


@pytest.mark.parametrize(
    ("name", "metadata", "message"),
    [
        ("a.npy", {"rng": 0}, "cannot hold metadata: use .tif or .png"),
        ("a.png", "text", "metadata must be a dict, got str"),
        ("a.tif", {(1, 2): 0}, "metadata cannot be stored as JSON: keys must be"),
        ("a.png", {"a": "a" * record.MAX_LENGTH}, "over 10,000,000 characters"),
    ],
)
def test_bad_metadata_leaves_the_earlier_file(tmp_path, name, metadata, message):
    (tmp_path / name).write_text("earlier")
    with pytest.raises((TypeError, ValueError), match=message):
        save(tmp_path / name, IMAGE, metadata=metadata)
    assert (tmp_path / name).read_text() == "earlier"
