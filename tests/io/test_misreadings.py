"""Files that could be misread without a sign: each is read rightly, or gets a warning."""

import dataclasses
import json
import struct
from pathlib import Path

import matplotlib
import numpy as np
import pandas as pd
import pytest
import skimage.data
import tifffile
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image
from scipy import ndimage

from lafbf import FileWarning, read_image, read_orientation, save

RNG = np.random.default_rng(0)
VALUES = RNG.uniform(10, 80, (5, 7)).astype("f4")
HEIGHTS = ndimage.gaussian_filter(RNG.normal(size=(120, 150)), 4)
HEIGHTS = (HEIGHTS - HEIGHTS.min()) / np.ptp(HEIGHTS)


@pytest.fixture(autouse=True, scope="module")
def in_a_new_folder(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(tmp_path_factory.mktemp("files"))
        yield


# GeoTIFF


def geotiff(stored, column, row, north=5e6, in_degrees=False):
    """`column` and `row` are the steps to the next of each, as east + i north."""
    matrix = np.eye(4)
    matrix[:2] = [[column.real, row.real, 0, 10], [column.imag, row.imag, 0, north]]
    keys = (1, 1, 0, 1, 1024, 0, 1, 2 if in_degrees else 1)
    tags = [(34264, "d", 16, matrix.ravel().tolist(), False), (34735, "H", 8, keys, False)]
    tifffile.imwrite("a.tif", stored, extratags=tags)
    return "a.tif"


@pytest.mark.parametrize("east", [1, -1])
@pytest.mark.parametrize("north", [1, -1])
def test_a_geotiff_has_north_at_the_top_however_it_is_stored(east, north):
    path = geotiff(VALUES[::north, ::east], 30 * east, 30j * north)
    np.testing.assert_array_equal(read_image(path), VALUES)
    np.testing.assert_allclose(np.degrees(read_orientation(path, unit="degrees")), VALUES)
    as_told = read_orientation(path, unit="degrees", origin="lower")
    np.testing.assert_allclose(np.degrees(as_told), VALUES[::north, ::east])


def with_tags(*tags, keys=None):
    """Write VALUES with tags of numbers, and with GeoKeys from a dict."""
    extra = [(code, "d", np.size(values), np.ravel(values).tolist()) for code, values in tags]
    if keys:
        entries = [number for key, value in keys.items() for number in (key, 0, 1, value)]
        extra.append((34735, "H", 4 + len(entries), (1, 1, 0, len(keys), *entries)))
    tifffile.imwrite("a.tif", VALUES, extratags=extra)
    return "a.tif"


@pytest.mark.parametrize("offset", [0, 17])
@pytest.mark.parametrize(
    ("step", "keys", "is_south_up"),
    [(1, None, False), (1, {1025: 2}, False), (1, {1024: 1}, True), (30, None, True)],
)
def test_a_transform_that_only_counts_pixels_is_no_georeferencing(offset, step, keys, is_south_up):
    matrix = np.diag([step, step, 0, 1])
    matrix[:2, 3] = offset
    found = read_image(with_tags((34264, matrix), keys=keys))
    np.testing.assert_array_equal(found, VALUES if is_south_up else VALUES[::-1])


@pytest.mark.parametrize(
    ("keys", "is_in_degrees"),
    [
        ({1024: 2}, True),
        ({1024: 32767, 2048: 4326, 3073: 0}, True),
        ({1024: 32767, 2048: 4326, 3072: 32632}, False),
        ({1024: 1, 2048: 4326}, False),
    ],
)
def test_the_latitude_of_a_tiepoint_in_either_flavour(keys, is_in_degrees, recwarn):
    # The tiepoint is 20 rows below the middle of the picture, which is thus at 60 degrees north.
    read_image(with_tags((33550, (1, 1, 0)), (33922, (3, 22.5, 0, 9, 40, 0)), keys=keys))
    assert ["2 times as high" in str(w.message) for w in recwarn] == [True] * is_in_degrees


@pytest.mark.parametrize("degrees", [0, 25, -70])
@pytest.mark.parametrize("number", [2, 3, 4])
def test_control_points_place_a_picture_if_they_span_it(degrees, number, recwarn):
    corners = np.array([0, 7, 5j, 7 + 5j])[:number]
    ground = 4e5 + 5e6j + 30 * np.exp(1j * np.radians(degrees)) * corners.conj()
    points = [(c.real, c.imag, 0, g.real, g.imag, 0) for c, g in zip(corners, ground, strict=True)]
    found = read_image(with_tags((33922, points), keys={1024: 1}))
    np.testing.assert_array_equal(found, VALUES[::-1])
    said = [f"rotated by {degrees} degrees" in str(w.message) for w in recwarn]
    assert said == [True] * (degrees != 0 and number > 2)


@pytest.mark.parametrize(
    "tag", [(33922, "d", 3, (0, 0, 0)), (34264, "d", 12, (1,) * 12), (34735, "H", 1, 1)]
)
def test_an_odd_tag_does_not_spoil_the_picture(tag):
    tags = [(33550, "d", 3, (2, 2, 0), False), (*tag, False)]
    tifffile.imwrite(
        "a.tif", VALUES, extratags=tags, description="ImageJ=1\nimages=a", metadata=None
    )
    np.testing.assert_array_equal(read_image("a.tif"), VALUES[::-1])


def test_metres_that_are_marked_as_degrees_change_nothing():
    np.testing.assert_array_equal(read_image(geotiff(VALUES, 1, -1j, 4000120, True)), VALUES[::-1])


def test_a_negative_pixel_scale_is_followed_with_a_warning():
    tifffile.imwrite("a.tif", VALUES, extratags=[(33550, "d", 3, (2, -2, 0), False)])
    with pytest.warns(FileWarning, match="negative height"):
        np.testing.assert_array_equal(read_image("a.tif"), VALUES)


@given(st.integers(-89, 89).filter(bool))
def test_a_rotated_geotiff_gets_a_warning(degrees):
    turn = np.exp(1j * np.radians(degrees))
    with pytest.warns(FileWarning, match=f"rotated by {degrees} degrees") as caught:
        read_image(geotiff(VALUES, 5 * turn, -5j * turn))
    assert len(caught) == 1


@given(st.floats(10, 80), st.sampled_from([1, -1]))
def test_a_geotiff_in_degrees_gives_the_ratio_of_its_pixels_on_the_ground(latitude, sign):
    ratio = 1 / np.cos(np.radians(latitude))
    with pytest.warns(FileWarning, match="times as high") as caught:
        read_image(geotiff(VALUES, 1e-4, -1e-4j, sign * latitude, True))
    assert float(str(caught[0].message).split()[3]) == pytest.approx(ratio, rel=0.01)
    read_image(geotiff(VALUES, 1e-4 * ratio, -1e-4j, sign * latitude, True))  # square on the ground
    read_image(geotiff(VALUES, 1e-4, -1e-4j, sign * latitude))  # in metres
    read_image(geotiff(VALUES, 1e-4, -1e-4j, sign * 2, True))


# The aspect of other pictures


@pytest.mark.parametrize("suffix", ["jpg", "webp", "png"])
@pytest.mark.parametrize(("orientation", "ratio"), [(1, "3"), (6, "0.333")])
def test_the_aspect_in_exif_is_given_as_the_picture_is_shown(suffix, orientation, ratio):
    def read(across, up):
        exif = Image.Exif()
        exif.update({274: orientation, 282: across, 283: up})
        Image.fromarray(VALUES.astype("u1")).save(f"a.{suffix}", exif=exif)
        return read_image(f"a.{suffix}")

    read(72, 72)
    with pytest.warns(FileWarning, match=f"pixels {ratio} times as high") as caught:
        read(300, 100)
    assert len(caught) == 1


def test_the_aspect_and_the_frames_of_a_gif():
    frames = [Image.fromarray(VALUES.astype("u1") + 50 * k) for k in range(3)]
    frames[0].save("a.gif", save_all=True, append_images=frames[1:])
    np.testing.assert_allclose(255 * read_image("a.gif", page=2), np.asarray(frames[2])[::-1])
    with pytest.raises(ValueError, match="has 3 page"):
        read_image("a.gif", page=3)
    content = Path("a.gif").read_bytes()
    Path("a.gif").write_bytes(content[:12] + bytes([64 - 15]) + content[13:])
    read_image("a.gif")
    Path("a.gif").write_bytes(content[:12] + bytes([128 - 15]) + content[13:])
    with pytest.warns(FileWarning, match="pixels 0.5 times as high"):
        read_image("a.gif")


# Colour maps


def coloured(name):
    return Image.fromarray(matplotlib.colormaps[name](HEIGHTS, bytes=True)[..., :3])


@pytest.mark.parametrize("name", ["jet", "turbo", "hsv", "coolwarm", "Spectral", "terrain"])
@pytest.mark.parametrize("kind", ["a.png", "a.tif", "a.gif", "palette.tif", "margin.png"])
def test_a_colour_map_whose_luma_rises_and_falls_gets_a_warning(name, kind):
    picture = coloured(name)
    if kind == "margin.png":
        picture = Image.fromarray(
            np.pad(picture, [(30, 30), (30, 30), (0, 0)], constant_values=255)
        )
    (picture.quantize() if kind == "palette.tif" else picture).save(kind)
    with pytest.warns(FileWarning, match="colour map"):
        read_image(kind)


@pytest.mark.parametrize("name", ["viridis", "afmhot", "copper", "cubehelix", "gray", "Blues"])
def test_one_whose_luma_keeps_the_order_gets_none(name):
    coloured(name).save("a.png")
    assert abs(np.corrcoef(read_image("a.png")[::-1].ravel(), HEIGHTS.ravel())[0, 1]) > 0.98


@pytest.mark.parametrize("name", ["coffee", "chelsea", "rocket", "immunohistochemistry"])
def test_a_photograph_and_its_quarters_get_none(name):
    photograph = getattr(skimage.data, name)()
    halves = np.array_split(photograph, 2)
    for part in (photograph, *(each for half in halves for each in np.array_split(half, 2, 1))):
        Image.fromarray(part).save("a.bmp")
        assert read_image("a.bmp").shape == part.shape[:2]


# Where the data are


def test_data_in_a_private_tag_get_a_warning_but_a_colour_profile_and_other_pages_none():
    preview = np.zeros((32, 32), "u1")
    blob = RNG.bytes(40_000)
    tifffile.imwrite("a.tif", preview, extratags=[(65000, "B", len(blob), blob, False)])
    with pytest.warns(FileWarning, match="9.% of a.tif lies outside"):
        read_image("a.tif")
    tifffile.imwrite(
        "a.tif",
        preview,
        description="note " * 9000,
        extratags=[(34675, "B", len(blob), blob, False)],
    )
    read_image("a.tif")
    for pages in (50, 1100):
        tifffile.imwrite("a.tif", np.zeros((pages, 16, 16), "u1"))
        read_image("a.tif")


@pytest.mark.parametrize("is_marked", [0, 1])
def test_the_image_behind_a_preview_is_read_and_a_pyramid_below_an_image_is_not(is_marked):
    for first, second, types in (
        (VALUES[::2, ::2], VALUES, (is_marked, 0)),
        (VALUES, VALUES[::2, ::2], (0, is_marked)),
    ):
        with tifffile.TiffWriter("a.tif") as file:
            file.write(first, subifds=1, subfiletype=types[0], metadata=None)
            file.write(second, subfiletype=types[1], metadata=None)
        np.testing.assert_array_equal(read_image("a.tif", masked=True), VALUES[::-1])


def test_a_preview_is_read_with_a_warning_if_the_image_behind_it_cannot_be():
    with tifffile.TiffWriter("a.tif") as file:
        file.write(VALUES, subifds=1, metadata=None)
        file.write(np.asarray(coloured("jet")), compression="jpeg", metadata=None)
    with pytest.warns(FileWarning, match="only a preview"):
        np.testing.assert_array_equal(read_image("a.tif"), VALUES[::-1])


def test_a_later_frame_of_a_16_bit_animation_is_refused():
    first, second = (Image.fromarray(k * VALUES.astype("u2")) for k in (300, 400))
    first.save("a.png", save_all=True, append_images=[second])
    np.testing.assert_allclose(65535 * read_image("a.png"), np.asarray(first)[::-1])
    with pytest.raises(ValueError, match="only the first frame"):
        read_image("a.png", page=1)


@pytest.mark.parametrize("byteorder", "<>")
def test_each_slice_of_an_imagej_stack_with_one_directory(byteorder):
    stack = RNG.normal(size=(5, 40, 50)).astype("f4")
    tifffile.imwrite("a.tif", stack, imagej=True, truncate=True, byteorder=byteorder)
    np.testing.assert_array_equal([read_image("a.tif", page=k) for k in range(5)], stack[:, ::-1])
    with pytest.raises(ValueError, match="has 5 page"):
        read_image("a.tif", page=5)


def test_a_bmp_whose_alpha_is_all_zero_is_opaque_but_any_other_alpha_counts():
    def read(alpha):
        data = np.dstack([VALUES, VALUES, VALUES, alpha]).astype("u1").tobytes()
        masks = 0xFF0000, 0xFF00, 0xFF, 0xFF000000
        header = struct.pack("<IiiHHII16x4I", 108, 7, 5, 1, 32, 3, len(data), *masks) + bytes(52)
        Path("a.bmp").write_bytes(
            b"BM" + struct.pack("<I4xI", 122 + len(data), 122) + header + data
        )
        return read_image("a.bmp", masked=True)

    np.testing.assert_allclose(255 * read(0 * VALUES).filled(0), VALUES.astype("u1"))
    assert read(255 * np.eye(5, 7)).count() == 5


def test_the_arrays_that_save_writes_are_read_back():
    stack = np.ma.masked_greater(RNG.normal(size=(3, 6, 7)), 1.5)
    save("a.npy", stack)
    for page, image in enumerate(stack):
        assert read_image("a.npy", masked=True, page=page).tolist() == image.tolist()
    save("a.npy", VALUES)
    np.testing.assert_array_equal(read_image("a.npy"), VALUES)
    for array, cause in ((np.zeros((9, 9, 3)), "no grey image"), (np.array([[{}]]), "pickles")):
        np.save("a.npy", array)
        with pytest.raises(ValueError, match=cause):
            read_image("a.npy")


def test_two_whole_numbers_a_line_are_read_and_warned_of_only_while_they_may_be_decimals():
    def read(text, **options):
        Path("a.csv").write_text(text)
        return np.degrees(read_orientation("a.csv", unit="degrees", **options)).round().tolist()

    table = [[10, 20], [30, 45], [50, 60]]
    with pytest.warns(FileWarning, match="read as two angles"):
        assert read("10,20\n30,45\n50,60") == table
    assert read("10,20\n30,45\n50,60", index=False) == table
    assert read("V1,V2\n10,20\n30,45\n50,60") == table
    assert read("12,-5\n33,47\n51,63") == [[12, -5], [33, 47], [51, 63]]
    with pytest.raises(ValueError, match="index=False"):
        read("12,5\n33,47\n51,63")


# Saving


@pytest.mark.parametrize(
    ("offset", "gain", "bits"),
    [(1e6, 1e-3, 64), (0, 1e-50, 64), (0, 1e50, 64), (100, 1, 32), (0.1, 0, 32)],
)
def test_a_tiff_takes_64_bits_only_if_32_would_lose_the_texture(offset, gain, bits):
    image = offset + gain * HEIGHTS
    image[0, 0] = np.nan
    save("a.tif", [HEIGHTS, image])
    stored = tifffile.imread("a.tif")
    assert 8 * stored.itemsize == bits
    np.testing.assert_allclose(stored[1, ::-1], image, rtol=0 if bits == 64 else 1e-7)


def stored(value):
    save("a.png", np.eye(2), metadata={"value": value})
    with Image.open("a.png") as picture:
        return json.loads(picture.info["Description"])["value"]


def test_pandas_objects_keep_their_values_and_labels():
    frame = pd.DataFrame({"h": np.arange(99) / 7, "name": "a"}, index=np.arange(99) % 5)
    assert stored(frame) == frame.to_dict("split")
    assert stored(frame["h"].reset_index(drop=True)) == list(frame["h"])
    assert stored(pd.Series({"a": 1})) == {"index": ["a"], "data": [1]}


def test_objects_that_only_resemble_those_keep_their_text():
    assert stored([np.float32, Path("a ... b"), np.char.array(["a"])]) == [
        str(np.float32),
        "a ... b",
        ["a"],
    ]


def test_an_object_whose_text_is_abbreviated_is_refused():
    holder = dataclasses.make_dataclass("Holder", ["array"])
    assert "[0, 1, 2]" in stored(holder(np.arange(3)))
    with pytest.raises(TypeError, match="abbreviated"):
        stored(holder(np.arange(3000)))


def test_a_large_array_is_refused_before_it_is_converted():
    class Lazy:
        shape = 4000, 4000

        def __array__(self, *_, **__):
            raise AssertionError("converted")

    with pytest.raises(ValueError, match="save large arrays apart"):
        stored(Lazy())
