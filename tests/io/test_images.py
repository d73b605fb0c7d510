import itertools
import os
import struct
import zlib
from pathlib import Path

import numpy as np
import pytest
from PIL import Image, ImageSequence

from lafbf import read_image, save
from lafbf._io import atomic, pixels

IMAGE = np.random.default_rng(0).normal(size=(5, 7))
SEEN = np.array([[255, 0, 0], [0, 0, 51]], np.uint8)  # as a viewer shows it: white at top left


def test_round_trips(tmp_path):
    for name in ("a.npy", "a.TIF", "new/folder/a.png"):
        save(tmp_path / name, IMAGE)
    np.testing.assert_array_equal(np.load(tmp_path / "a.npy"), IMAGE)
    np.testing.assert_array_equal(read_image(tmp_path / "a.TIF"), IMAGE.astype(np.float32))
    stretched = (IMAGE - IMAGE.min()) / np.ptp(IMAGE)
    np.testing.assert_allclose(read_image(tmp_path / "new/folder/a.png"), stretched, atol=1 / 65535)


@pytest.mark.parametrize("name", ["a.png", "a.tiff"])
def test_files_are_the_right_way_up(tmp_path, name):
    save(tmp_path / name, [[0, 0], [1, 1]])
    with Image.open(tmp_path / name) as picture:
        assert picture.getpixel((0, 0)) > picture.getpixel((0, 1))


@pytest.mark.parametrize("mode", ["L", "P", "RGB", "RGBA", "LA", "CMYK", "I;16", "I;16B"])
def test_modes(tmp_path, mode):
    path = tmp_path / ("a.tif" if mode in ("CMYK", "I;16B") else "a.png")
    if mode.startswith("I"):
        Image.fromarray((SEEN.astype(int) * 257).astype(">u2" if "B" in mode else "<u2")).save(path)
    else:
        Image.fromarray(SEEN).convert(mode).save(path)
    np.testing.assert_allclose(read_image(path), SEEN[::-1] / 255, atol=1e-12)


def test_colour_becomes_luma_and_transparency_white(tmp_path):
    Image.fromarray(np.array([[[0, 255, 0, 255], [9, 9, 9, 0]]], np.uint8)).save(tmp_path / "a.png")
    np.testing.assert_allclose(read_image(tmp_path / "a.png"), [[0.587, 1]])


@pytest.mark.parametrize("name", ["a.jpg", "a.png", "a.tif"])
def test_exif_rotation(tmp_path, name):
    seen, exif = SEEN.repeat(16, 0).repeat(16, 1), Image.Exif()
    exif[0x0112] = 6  # the viewer turns the stored pixels clockwise
    Image.fromarray(np.rot90(seen)).save(tmp_path / name, exif=exif)
    np.testing.assert_allclose(read_image(tmp_path / name), seen[::-1] / 255, atol=0.02)


def test_bad_images(tmp_path, monkeypatch):
    path = tmp_path / "a.png"
    save(path, IMAGE)
    whole = path.read_bytes()
    for content, message in ((b"text", "not a PNG"), (whole[:70], "damaged")):
        path.write_bytes(content)
        with pytest.raises(ValueError, match=message):
            read_image(path)
    path.write_bytes(whole)
    monkeypatch.setattr(pixels, "MAX_PIXELS", 10)
    with pytest.raises(ValueError, match="more than 10 pixels"):
        read_image(path)


def test_a_failed_save_leaves_the_earlier_file(tmp_path, monkeypatch):
    def fail(self, file, *_, **__):
        file.write(b"half")
        raise OSError("disk full")

    path = tmp_path / "a.png"
    path.write_bytes(b"earlier")
    monkeypatch.setattr(Image.Image, "save", fail)
    with pytest.raises(OSError, match="disk full"):
        save(path, IMAGE)
    with pytest.raises(ValueError, match="finite"):
        save(path, IMAGE * np.nan)
    with pytest.raises(ValueError, match="'.png', '.tif'"):
        save(tmp_path / "a.jpg", IMAGE)
    assert [(p, p.read_bytes()) for p in tmp_path.iterdir()] == [(path, b"earlier")]


def write_png(path, samples, colour_type, transparent=None):
    def chunk(kind, data):
        return (
            struct.pack(">I", len(data)) + kind + data + struct.pack(">I", zlib.crc32(kind + data))
        )

    samples = np.array(samples, ">u2")
    header = struct.pack(">IIBBBBB", samples.shape[1], len(samples), 16, colour_type, 0, 0, 0)
    chunks = [chunk(b"IHDR", header)]
    chunks += [chunk(b"tRNS", np.array(transparent, ">u2").tobytes())] if transparent else []
    chunks += [chunk(b"IDAT", zlib.compress(b"".join(b"\0" + row.tobytes() for row in samples)))]
    path.write_bytes(b"\x89PNG\r\n\x1a\n" + b"".join(chunks) + chunk(b"IEND", b""))


@pytest.mark.parametrize(
    ("colour_type", "row", "transparent"),
    [
        (0, [1000, 1001], [1001]),
        (2, [[1000] * 3, [1000, 1000, 1001]], [1000, 1000, 1001]),
        (4, [[1000, 65535], [7, 0]], None),
        (6, [[1000, 1000, 1000, 65535], [7, 8, 9, 0]], None),
    ],
)
def test_sixteen_bit_png_keeps_its_depth_and_transparency(tmp_path, colour_type, row, transparent):
    write_png(tmp_path / "a.png", [row], colour_type, transparent)
    np.testing.assert_allclose(read_image(tmp_path / "a.png"), [[1000 / 65535, 1]])


@pytest.mark.parametrize(
    "entry",
    [
        struct.pack("<HHI4s", 0x011A, 2, 3, b"72"),  # a resolution as text
        struct.pack("<HHII", 0x010F, 11, 1, 1),  # a camera's make as a float
        struct.pack("<HHII", 0x0131, 2, 500, 9999),  # text past the end
    ],
)
def test_a_mistyped_exif_tag_does_not_stop_a_photograph(tmp_path, entry):
    turn = struct.pack("<HHII", 0x0112, 3, 1, 6)
    exif = b"Exif\0\0II*\0" + struct.pack("<IH", 8, 2) + turn + entry + bytes(4)
    seen = SEEN.repeat(16, 0).repeat(16, 1)
    Image.fromarray(np.rot90(seen)).save(tmp_path / "a.jpg", exif=exif)
    np.testing.assert_allclose(read_image(tmp_path / "a.jpg"), seen[::-1] / 255, atol=0.02)


@pytest.mark.parametrize("shape", [(3, 5, 7), (4, 4, 3), (1, 5, 7)])  # some look like colour
def test_a_stack_is_saved_page_by_page(tmp_path, shape):
    stack = np.random.default_rng(1).normal(size=shape)
    save(tmp_path / "a.npy", stack)
    save(tmp_path / "a.tif", stack)
    np.testing.assert_array_equal(np.load(tmp_path / "a.npy"), stack)
    with Image.open(tmp_path / "a.tif") as picture:
        pages = [np.asarray(page)[::-1] for page in ImageSequence.Iterator(picture)]
    np.testing.assert_array_equal(pages, stack.astype(np.float32))
    with pytest.raises(ValueError, match="a PNG holds one"):
        save(tmp_path / "a.png", stack)


@pytest.mark.skipif(os.name != "posix", reason="uses POSIX links and permissions")
def test_saving_keeps_a_link_and_the_permissions(tmp_path):
    target, link = tmp_path / "target.npy", tmp_path / "link.npy"
    target.touch()
    target.chmod(0o640)
    link.symlink_to(target.name)
    save(link, IMAGE)
    assert link.is_symlink() and target.stat().st_mode & 0o777 == 0o640
    np.testing.assert_array_equal(np.load(target), IMAGE)


@pytest.mark.parametrize("failing", range(3))
def test_several_files_are_replaced_all_or_none(tmp_path, monkeypatch, failing):
    def replace(draft, path, real=Path.replace):
        if next(calls) == failing:
            raise OSError("not permitted")
        real(draft, path)

    calls, paths = itertools.count(), [tmp_path / name for name in "abc"]
    for path in paths[::2]:
        path.write_bytes(b"earlier")
    monkeypatch.setattr(Path, "replace", replace)
    with pytest.raises(OSError, match="not permitted"):
        atomic.write_all(dict.fromkeys(paths, b"new"))
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == dict.fromkeys(
        "ac", b"earlier"
    )


@pytest.mark.parametrize("suffix", ["webp", "bmp", "gif"])
@pytest.mark.parametrize("mode", ["L", "RGB"])
def test_other_formats_of_pictures(tmp_path, suffix, mode):
    Image.fromarray(SEEN).convert(mode).save(tmp_path / f"a.{suffix}", lossless=True)
    np.testing.assert_allclose(read_image(tmp_path / f"a.{suffix}"), SEEN[::-1] / 255, atol=1e-9)
