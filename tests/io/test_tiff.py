"""Scientific TIFFs. `write` packs some by the standard, so that tifffile does not test itself."""

import struct
import zlib

import numpy as np
import pytest
import tifffile
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image, ImageOps

from lafbf import FileWarning, read_image, read_orientation, save
from lafbf._io import pixels

SHADES = np.array([[0, 1000, 7], [40000, 65535, 9]], np.uint16)
TYPES = ["u1", "u2", "u4", "i1", "i2", "i4", "f2", "f4", "f8"]


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("tiff") / "a.tif"


def shown(path):
    return read_image(path)[::-1]


def some(dtype, shape=(19, 21)):
    """Samples over their type's range, and the grey that they stand for."""
    rng, dtype = np.random.default_rng(0), np.dtype(dtype)
    if dtype.kind == "f":
        samples = rng.normal(size=shape).astype(dtype)
    else:
        samples = rng.integers(np.iinfo(dtype).min, np.iinfo(dtype).max, shape, dtype, True)
    return samples, samples.astype(float) / {"uint8": 255, "uint16": 65535}.get(dtype.name, 1)


def lzw(data):
    """The simplest valid stream: 9-bit literals, with the table cleared before it grows."""
    codes = [c for k in range(0, len(data), 200) for c in (256, *data[k : k + 200])]
    return np.packbits([int(bit) for code in (*codes, 257) for bit in f"{code:09b}"]).tobytes()


def write(path, samples, order="<", compression=5, predictor=1, bits=None, tile=None, planar=False):
    samples = np.atleast_3d(samples)
    (rows, columns, channels), size = samples.shape, samples.dtype.itemsize
    height, width = (tile, tile) if tile else (8, columns)
    if tile:
        samples = np.pad(samples, ((0, -rows % tile), (0, -columns % tile), (0, 0)))

    def encode(block):
        if bits:
            lines = ([int(b) for v in line.ravel() for b in f"{v:0{bits}b}"] for line in block)
            return b"".join(np.packbits(line).tobytes() for line in lines)
        if predictor == 3:
            split = block.astype(f">f{size}", order="C").view("u1").reshape(len(block), -1, size).mT
            block = split.reshape(len(block), -1, block.shape[2])
        words = block.view(f"u{block.dtype.itemsize}")
        if predictor > 1:
            words = np.diff(words, axis=1, prepend=words.dtype.type(0))
        return words.astype(words.dtype.newbyteorder(order)).tobytes()

    segments = [
        {1: bytes, 5: lzw, 8: zlib.compress}[compression](
            encode(plane[j : j + height, i : i + width])
        )
        for plane in (np.split(samples, channels, 2) if planar else [samples])
        for j in range(0, rows, height)
        for i in range(0, columns, width)
    ]
    lengths = list(map(len, segments))
    starts = np.cumsum([8, *lengths[:-1]]).tolist()
    tags = {256: [columns], 257: [rows], 258: [bits or 8 * size] * channels, 259: [compression]}
    tags |= {262: [2 if channels == 3 else 1], 277: [channels], 284: [1 + planar], 317: [predictor]}
    tags |= {339: [1 + "uif".index(samples.dtype.kind)] * channels}
    if tile:
        tags |= {322: [tile], 323: [tile], 324: starts, 325: lengths}
    else:
        tags |= {273: starts, 278: [height], 279: lengths}
    body, entries = b"".join(segments), b""
    for tag, values in sorted(tags.items()):
        place = values[0] if len(values) == 1 else 8 + len(body)
        entries += struct.pack(f"{order}HHII", tag, 4, len(values), place)
        body += struct.pack(f"{order}{len(values)}I", *values)
    start = (b"II" if order == "<" else b"MM") + struct.pack(f"{order}HI", 42, 8 + len(body))
    path.write_bytes(start + body + struct.pack(f"{order}H", len(tags)) + entries + bytes(4))


@pytest.mark.parametrize("dtype", TYPES)
@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize(
    "options", [{}, {"compression": "zlib"}, {"bigtiff": True, "tile": (16, 16)}]
)
def test_what_tifffile_writes(path, dtype, order, options):
    samples, grey = some(dtype)
    tifffile.imwrite(path, samples, byteorder=order, **options)
    np.testing.assert_array_equal(shown(path), grey)


@settings(max_examples=120)
@given(
    st.sampled_from(TYPES),
    st.sampled_from("<>"),
    st.sampled_from([5, 8]),
    st.booleans(),
    st.sampled_from([None, 16]),
    st.sampled_from(["grey", "chunky", "planar"]),
)
def test_any_layout_of_any_type(path, dtype, order, compression, predicted, tile, colour):
    samples, grey = some(dtype, (19, 21, 1 if colour == "grey" else 3))
    predictor = (3 if dtype[0] == "f" else 2) if predicted else 1
    write(path, samples, order, compression, predictor, tile=tile, planar=colour == "planar")
    expected = grey[..., 0] if colour == "grey" else grey @ [0.299, 0.587, 0.114]
    np.testing.assert_allclose(shown(path), expected, atol=1e-12 * np.abs(expected).max())


@pytest.mark.parametrize("bits", [1, 2, 4, 10, 12, 14])
@pytest.mark.parametrize(("order", "compression"), [("<", 1), (">", 5), (">", 8)])
def test_packed_samples(path, bits, order, compression):
    samples = some("u2")[0] >> (16 - bits)
    write(path, samples, order, compression, bits=bits)
    np.testing.assert_array_equal(shown(path), samples / (2**bits - 1))


def test_white_is_zero_alpha_and_palettes(path):
    unit, half = SHADES / 65535, np.full_like(SHADES, 13107)  # an opacity of 0.2
    tifffile.imwrite(path, SHADES, photometric="miniswhite")
    np.testing.assert_allclose(shown(path), 1 - unit)
    for kind, grey in (("unassalpha", SHADES), ("assocalpha", SHADES // 5)):
        tifffile.imwrite(
            path, np.dstack([grey, half]), photometric="minisblack", extrasamples=[kind]
        )
        np.testing.assert_allclose(shown(path), 0.8 + 0.2 * unit, atol=2e-5)
    colours = np.tile(np.arange(65535, -1, -257, dtype="u2"), (3, 1))
    tifffile.imwrite(path, np.uint8([[0, 51]]), photometric="palette", colormap=colours)
    np.testing.assert_allclose(shown(path), [[1, 0.8]])


@pytest.mark.parametrize(
    ("mode", "compression"),
    [
        *[(mode, "tiff_lzw") for mode in ("1", "L", "P", "LA", "RGB", "RGBA", "CMYK")],
        *[(mode, "jpeg") for mode in ("L", "RGB", "YCbCr")],
        ("1", "group4"),
        ("1", "raw"),
        ("P", "packbits"),
    ],
)
@pytest.mark.parametrize("orientation", range(1, 9))
def test_what_pillow_writes_in_each_orientation(path, mode, compression, orientation):
    stored = Image.fromarray(np.uint8([[255, 0, 0], [0, 0, 51]]).repeat(16, 0).repeat(16, 1))
    stored = stored.convert(mode)
    stored.save(path, compression=compression, tiffinfo={0x0112: orientation})
    stored.getexif()[0x0112] = orientation
    expected = np.asarray(ImageOps.exif_transpose(stored).convert("L")) / 255
    np.testing.assert_allclose(shown(path), expected, atol=0.02 if compression == "jpeg" else 1e-12)


@pytest.mark.parametrize("compression", ["tiff_lzw", "tiff_adobe_deflate"])
def test_libtiffs_own_floating_point_predictor(path, compression):
    samples, grey = some("f4", (150, 200))
    Image.fromarray(samples).save(path, compression=compression, tiffinfo={317: 3})
    np.testing.assert_array_equal(shown(path), grey)


def test_bad_files(path, monkeypatch):
    tifffile.imwrite(path, SHADES.astype(complex))
    with pytest.raises(ValueError, match="not real numbers"):
        read_image(path)
    tifffile.imwrite(path, np.dstack([SHADES] * 4), photometric="separated")
    with pytest.raises(ValueError, match="SEPARATED.*save it as grey or RGB"):
        read_image(path)
    tifffile.imwrite(path, some("f4")[0], compression="zlib")
    path.write_bytes(path.read_bytes()[:-200])
    with pytest.raises(ValueError, match="a.tif is damaged"):
        read_image(path)
    monkeypatch.setattr(pixels, "MAX_PIXELS", 10)
    with pytest.raises(ValueError, match="more than 10 pixels"):
        read_image(path)


@pytest.mark.parametrize(
    ("dtype", "hole", "tag"),
    [
        ("f4", np.nan, None),
        ("f4", -3.4e38, None),
        ("f4", -9999.9, "-9999.9"),
        ("f8", np.nan, "nan"),
        ("i2", -32768, "-32768"),
        ("u2", 65535, "65535"),
    ],
)
def test_no_data_pixels_can_come_back_masked(dtype, hole, tag, tmp_path):
    values = np.arange(12).reshape(3, 4).astype(dtype)
    values[0, 1] = hole
    tifffile.imwrite(
        tmp_path / "a.tif",
        values,
        photometric="minisblack",
        extratags=[(42113, "s", 0, tag)] if tag else [],
    )
    image = read_image(tmp_path / "a.tif", masked=True)
    assert np.argwhere(image.mask).tolist() == [[2, 1]]
    if dtype != "u2":
        angles = read_orientation(tmp_path / "a.tif", unit="degrees", masked=True)
        np.testing.assert_array_equal(angles.mask, image.mask)
        with pytest.raises(ValueError, match="row 1, column 2.*masked=True"):
            read_orientation(tmp_path / "a.tif", unit="degrees")
    assert image.max() == (11 / 65535 if dtype == "u2" else 11)
    if np.isnan(hole):
        with pytest.raises(ValueError, match="masked=True"):
            read_image(tmp_path / "a.tif")


def hidden(path):
    return read_image(path, masked=True).mask[::-1]


@pytest.mark.parametrize("compression", [None, "lzw"])
def test_unwritten_tiles_are_hidden(path, compression):
    tiles = (None if k == 4 else np.full((16, 16), 7, "f4") for k in range(6))
    tifffile.imwrite(
        path, tiles, shape=(20, 40), dtype="f4", tile=(16, 16), compression=compression
    )
    expected = np.zeros((20, 40), bool)
    expected[16:, 16:32] = True
    np.testing.assert_array_equal(hidden(path), expected)
    np.testing.assert_array_equal(shown(path), 7 * ~expected)


@pytest.mark.parametrize("options", [{}, {"compression": "jpeg"}])
def test_a_mask_band_hides(path, options):
    samples, valid = some("u1", (19, 21, 3))[0], some("u1")[0] > 40
    with tifffile.TiffWriter(path) as file:
        file.write(samples, **options)
        file.write(valid, photometric="mask", subfiletype=4)
    np.testing.assert_array_equal(hidden(path), ~valid)


@pytest.mark.parametrize(("dtype", "opaque"), [("f4", 1), ("f4", 255), ("i2", 255), ("i2", 32767)])
def test_an_alpha_beside_values_does_not_scale_them(path, dtype, opaque):
    bands = np.array([[[10, opaque], [20, 0], [30, opaque]]], dtype)
    tifffile.imwrite(path, bands, photometric="minisblack", extrasamples=["unassalpha"])
    assert read_image(path, masked=True).tolist() == [[10, None, 30]]
    angles = read_orientation(path, unit="degrees", masked=True)
    np.testing.assert_allclose(angles.compressed(), np.radians([10, 30]))


@pytest.mark.parametrize("compression", ["raw", "packbits"])
def test_a_leftover_predictor_is_ignored_as_libtiff_does(path, compression):
    samples, grey = some("u1")
    Image.fromarray(samples).save(path, compression=compression, tiffinfo={317: 2})
    with tifffile.TiffFile(path) as file:
        assert file.pages.first.tags["Predictor"].value == 2
    np.testing.assert_array_equal(shown(path), grey)


@pytest.mark.parametrize("compression", ["jpeg", "jpeg2000", "jpegxl", "zstd"])
def test_twelve_bits_by_any_codec(path, compression):
    samples = np.add.outer(np.arange(32), np.arange(48)).astype("u2") * 50
    tifffile.imwrite(path, samples, compression=compression)
    with tifffile.TiffFile(path, mode="r+") as file:
        if compression != "zstd":  # an image codec gives whole samples, and not packed ones
            file.pages.first.tags[258].overwrite(12)
    np.testing.assert_allclose(
        shown(path), samples / (65535 if compression == "zstd" else 4095), atol=0.01
    )


def test_the_lowest_bit_may_come_first(path):
    samples, grey = some("u1")
    Image.fromarray(samples).save(path, compression="tiff_lzw", tiffinfo={266: 2})
    np.testing.assert_array_equal(shown(path), grey)


def test_one_long_strip_is_within_our_limit_and_not_pillows(path, monkeypatch):
    samples, grey = some("f8")
    tifffile.imwrite(path, samples, compression="lzw", rowsperstrip=len(samples))
    monkeypatch.setattr(Image, "MAX_IMAGE_PIXELS", 10)
    np.testing.assert_array_equal(shown(path), grey)


def write_pages(path, *pages):
    with tifffile.TiffWriter(path) as file:
        for samples, options in pages:
            file.write(samples, metadata=None, **options)


PREVIEW = np.zeros((3, 4), "u1")


def test_a_page_that_is_marked_as_a_preview_is_skipped(path):
    samples, grey = some("f4")
    reduced = PREVIEW, {"subfiletype": 1}
    valid = np.eye(*samples.shape, dtype=bool)
    write_pages(
        path, reduced, (samples, {}), reduced, (valid, {"photometric": "mask", "subfiletype": 4})
    )
    np.testing.assert_array_equal(shown(path), grey)
    np.testing.assert_array_equal(hidden(path), ~valid)
    assert read_orientation(path, unit="degrees", masked=True).shape == samples.shape
    assert read_image(path, page=0).shape == PREVIEW.shape
    write_pages(path, reduced)
    with pytest.warns(FileWarning, match="marks each of its pages as a preview"):
        assert read_image(path).shape == PREVIEW.shape


def test_pages_of_different_sizes_get_a_warning_unless_one_is_chosen(path):
    samples, grey = some("f4")
    write_pages(path, (PREVIEW, {}), (samples, {}))
    with pytest.warns(FileWarning, match="We read page 0, of 3 x 4 pixels, but page 1 has"):
        assert read_image(path).shape == PREVIEW.shape
    np.testing.assert_array_equal(read_image(path, page=1)[::-1], grey)


def test_each_page_of_a_stack_can_be_read_by_either_decoder(path):
    stack = np.random.default_rng(0).integers(256, size=(3, 5, 7), dtype="u1")
    save(path, stack)
    np.testing.assert_array_equal([read_image(path, page=k) for k in range(3)], stack)
    np.testing.assert_array_equal(read_image(path), stack[0])
    first, *others = (Image.fromarray(page).convert("CMYK") for page in stack)
    first.save(path, save_all=True, append_images=others)
    np.testing.assert_allclose(read_image(path, page=2)[::-1], stack[2] / 255)


def test_a_damaged_later_page_does_not_spoil_the_first(path):
    samples, grey = some("f4")
    write_pages(path, (samples, {}), (samples, {}))
    with tifffile.TiffFile(path) as file:
        cut = file.pages[1].offset + 5
    path.write_bytes(path.read_bytes()[:cut])
    np.testing.assert_array_equal(shown(path), grey)


@pytest.mark.parametrize("name", ["a.tif", "a.png"])
def test_a_page_that_is_not_there(tmp_path, name):
    save(tmp_path / name, np.eye(2))
    np.testing.assert_array_equal(read_image(tmp_path / name, page=0), np.eye(2))
    with pytest.raises(ValueError, match=r"has 1 page\(s\), counted from 0, so it has no page 1"):
        read_image(tmp_path / name, page=1)
    with pytest.raises(ValueError, match="page must be at least 0"):
        read_image(tmp_path / name, page=-1)
