"""When a new figure counts as the earlier one."""

import numpy as np
import pytest
from matplotlib.figure import Figure
from PIL import Image

import lafbf
from lafbf import plot
from lafbf._io import figures


def saved(folder, title="H = 0.20", image=None, seed=0):
    """Save a wide figure, in which a title is a tiny fraction of the pixels."""
    figure = Figure(figsize=(10, 3))
    for number, ax in enumerate(figure.subplots(1, 4)):
        plot.texture(ax, np.eye(8) if image is None else image, "" if number else title)
    plot.save(figure, folder, "f", seed=seed)
    return {end: (folder / f"f.{end}").read_bytes() for end in ("png", "pdf")}


def difference(folder, contents):
    return figures.difference({folder / f"f.{end}": new for end, new in contents.items()})


def test_one_changed_digit_in_a_title_is_a_difference(tmp_path):
    saved(tmp_path)
    assert difference(tmp_path, saved(tmp_path / "same")) == ""
    found = difference(tmp_path, saved(tmp_path / "other", "H = 0.28"))
    assert found == "its text reads 'H = 0.28', and not 'H = 0.20'"


def test_a_figure_with_no_record_of_its_text_does_not_match(tmp_path):
    contents = saved(tmp_path)
    with Image.open(tmp_path / "f.png") as picture:
        Image.fromarray(np.asarray(picture)).save(tmp_path / "f.png")
    assert difference(tmp_path, contents) == "the earlier PNG has no record of its text"


@pytest.mark.parametrize("end", ["png", "pdf"])
@pytest.mark.parametrize("kept", [0, 0.5, 0.98])
def test_an_empty_or_truncated_file_is_a_difference(tmp_path, end, kept):
    contents = saved(tmp_path)
    (tmp_path / f"f.{end}").write_bytes(contents[end][: int(kept * len(contents[end]))])
    assert difference(tmp_path, contents) == f"the earlier {end.upper()} is empty or damaged"


def test_the_same_picture_with_other_parameters_is_a_difference(tmp_path):
    saved(tmp_path)
    assert difference(tmp_path, saved(tmp_path / "other", seed=1)) == "it has other parameters"


@pytest.mark.parametrize(
    ("table", "found"),
    [
        ("| holds | 0.124 |", ""),
        ("| holds | 0.125 |", "it has 0.125, and not 0.123"),
        ("| fails | 0.123 |", "its words differ"),
    ],
)
def test_a_table_may_differ_in_its_last_digits(table, found, tmp_path):
    (tmp_path / "a.md").write_text("| holds | 0.123 |")
    assert figures.difference({tmp_path / "a.md": table.encode()}) == found


def test_a_new_version_alone_is_no_difference(tmp_path, monkeypatch):
    def everything(folder):
        saved(folder)
        plot.save_table([["a"], [0.5]], folder, "table", seed=0)
        lafbf.save(folder / "texture.png", np.eye(8))
        return {tmp_path / file.name: file.read_bytes() for file in folder.glob("*.*")}

    old = everything(tmp_path)
    monkeypatch.setattr("lafbf._io.record.VERSION", "99.0")
    new = everything(tmp_path / "new")
    assert all(new[path] != old[path] for path in old)
    assert figures.difference(new) == ""

    with Image.open(tmp_path / "texture.png") as picture:  # Earlier releases recorded nothing.
        Image.fromarray(np.asarray(picture)).save(tmp_path / "texture.png")
    assert figures.difference(new) == ""


def test_a_large_array_among_the_parameters_is_abbreviated(tmp_path):
    plot.save_table([["a"]], tmp_path, "table", orientation=np.zeros((2000, 2000)))
    assert (tmp_path / "table.md").stat().st_size < 1000
