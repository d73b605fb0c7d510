"""A failed write raises, and leaves the earlier file as it was."""

import ntpath
import os
import signal
import tempfile
from pathlib import Path

import numpy as np
import pytest

from lafbf import plot, read_image, save
from lafbf._io.atomic import as_path

resource = pytest.importorskip("resource")


@pytest.mark.parametrize("name", ["a.npy", "a.tif", "a.png"])
@pytest.mark.parametrize("short", [1, 100, 500, 5000])
def test_a_disk_that_fills_near_the_end_loses_nothing(tmp_path, name, short):
    path = tmp_path / name
    image = np.random.default_rng(0).random((100, 100))
    save(path, image)
    size = path.stat().st_size
    path.write_bytes(b"earlier")

    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    handler = signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size - short, limits[1]))
    try:
        with pytest.raises(OSError, match="too large"):
            save(path, image)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        signal.signal(signal.SIGXFSZ, handler)
    assert path.read_bytes() == b"earlier"
    assert list(tmp_path.iterdir()) == [path]


def test_a_read_only_file_is_not_replaced():
    with tempfile.TemporaryDirectory() as folder:  # pytest's own is closed to other users.
        path = Path(folder, "kept.npy")
        save(path, np.zeros((2, 2)))
        path.chmod(0o444)
        path.parent.chmod(0o777)
        user = os.geteuid()
        os.seteuid(user or 65534)  # Root may write to any file.
        try:
            with pytest.raises(PermissionError, match="kept.npy"):
                save(path, np.ones((2, 2)))
        finally:
            os.seteuid(user)
        assert not np.load(path).any()


def test_a_tilde_is_the_home_folder_or_else_part_of_a_name(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    save("~draft.png", np.eye(2))
    np.testing.assert_array_equal(read_image("~draft.png"), np.eye(2))
    plot.save_table([["a"]], "~/out", "table")
    plot.save(plot.panels(1)[0], "~/out", "figure")
    assert {path.name for path in tmp_path.iterdir()} == {"~draft.png", "home"}
    assert len(list((tmp_path / "home/out").iterdir())) == 3


def test_on_windows_too_only_a_lone_tilde_is_the_home_folder(monkeypatch):
    monkeypatch.setattr(os.path, "expanduser", ntpath.expanduser)
    monkeypatch.setenv("USERPROFILE", r"C:\Users\me")
    monkeypatch.setenv("USERNAME", "me")
    found = [str(as_path(typed)) for typed in ("~draft.png", "~", r"~\a.png", "a~")]
    assert found == ["~draft.png", r"C:\Users\me", r"C:\Users\me\a.png", "a~"]


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX permissions")
def test_a_replaced_file_keeps_its_permissions(tmp_path):
    path = tmp_path / "a.npy"
    path.touch()
    path.chmod(0o604)
    save(path, np.eye(2))
    assert path.stat().st_mode & 0o777 == 0o604
