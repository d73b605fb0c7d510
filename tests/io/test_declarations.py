"""What a file declares is either applied, or named in a warning. A plain file gets no warning."""

import re
from pathlib import Path

import imagecodecs
import numpy as np
import pytest
import tifffile
from PIL import Image

from lafbf import FileWarning, read_image, read_orientation

VALUES = np.array([[10, 20], [30, 40]], "f4")
ESRI = "ncols 3\nnrows 2\nxllcorner 0\nyllcorner 0\ncellsize 1.5\nNODATA_value -9999\n"
ESRI += "1.5 -9999 3.5\n4.5 5.5 6.5\n"
GRASS = (
    "north: 2\nsouth: 0\neast: 3\nwest: 0\nrows: 2\ncols: 3\nnull: -1\n1.5 -1.0 3.5\n4.5 5.5 6.5"
)


@pytest.fixture(autouse=True)
def in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def degrees(path, text=None):
    if text:
        Path(path).write_text(text)
    return np.degrees(read_orientation(path, unit="degrees", masked=True)).round(4).tolist()


def text_tag(code, text):
    return [(code, "s", 0, text, False)]


def by_spreadsheet(text, separator):
    rows = [line.split() for line in text.splitlines()]
    return "\n".join(separator.join([*row, "", ""][:3]) for row in rows)


@pytest.mark.parametrize(
    "text",
    [
        ESRI,
        GRASS,
        "# aspect\n" + ESRI,
        "Aspect of the north slope\n\n" + ESRI,
        *(by_spreadsheet(grid, separator) for grid in (ESRI, GRASS) for separator in ",;\t"),
        by_spreadsheet(ESRI, ";").replace(".", ","),
        re.sub(r"(\d)\.(\d)", r'"\1,\2"', by_spreadsheet(ESRI, ",")),
        ESRI.replace("value -9999", "value -9999.9").replace("5 -9999", "5 -9999.900390625"),
        ESRI.replace("-9999", "NA"),
    ],
)
def test_a_grid_reads_the_same_however_it_was_saved(text):
    assert degrees("t.asc", text) == [[4.5, 5.5, 6.5], [1.5, None, 3.5]]


@pytest.mark.parametrize(
    "text",
    [
        ",0,1\n0,1.5,2.5\n1,3.5,4.5\nTotal,5,7\n",
        ",0,1\n0,1.5,2.5\n1,3.5,4.5\nTotale,5,7\n",
        ";a;b\nnorth;1,5;2,5\nsouth;3,5;4,5\nMean;2,5;3,5\n",
        "a,b,Sum\n1.5,2.5,4\n3.5,4.5,8\n",
    ],
)
def test_totals_are_not_angles(text):
    with pytest.raises(ValueError, match=r"line \d: '\w+' looks like a summary"):
        degrees("t.csv", text)


@pytest.mark.parametrize(("scale", "offset"), [(0.01, 0), (1, -90), (1, 0)])
def test_a_scale_or_an_offset(scale, offset, recwarn):
    items = (
        f'<Item name="{role.upper()}" sample="0" role="{role}">{value}</Item>'
        for role, value in (("scale", scale), ("offset", offset))
    )
    xml = f"<GDALMetadata>{''.join(items)}</GDALMetadata>"
    tifffile.imwrite("t.tif", VALUES, extratags=text_tag(42112, xml))
    degrees("t.tif")
    assert ["-unscale" in str(w.message) for w in recwarn] == [True] * ((scale, offset) != (1, 0))


def test_a_mask_beside_the_file():
    tifffile.imwrite("t.tif", VALUES)
    tifffile.imwrite("t.tif.msk", np.eye(2, dtype="u1"))
    read_image("t.tif")
    with pytest.warns(FileWarning, match=r"\.msk file.*gdal_translate") as caught:
        read_image("t.tif", masked=True)
    assert caught[0].filename == __file__


@pytest.mark.parametrize("valid", [np.ones((2, 2), bool), np.eye(2, dtype=bool)])
def test_the_mask_of_lerc(valid, recwarn):
    strips = iter([imagecodecs.lerc_encode(VALUES, masks=valid)])
    tifffile.imwrite("t.tif", strips, shape=(2, 2), dtype="f4", compression="lerc")
    degrees("t.tif")
    assert ["LERC" in str(w.message) for w in recwarn] == [True] * (not valid.all())


def test_a_no_data_value_in_ycbcr():
    colour = np.zeros((16, 16, 3), "u1")
    tifffile.imwrite("t.tif", colour, compression="jpeg", extratags=text_tag(42113, "0"))
    with pytest.warns(FileWarning, match="no-data value.*gdal_translate"):
        read_image("t.tif", masked=True)


@pytest.mark.parametrize("height", [1, 2])
@pytest.mark.parametrize("kind", ["png", "jpg", "tif", "geotiff", "esri", "grass"])
def test_pixels_that_are_not_square(kind, height, recwarn):
    if kind == "geotiff":
        tifffile.imwrite("t.tif", VALUES, extratags=[(33550, "d", 3, (5, 5 * height, 0), False)])
        degrees("t.tif")
    elif kind == "esri":
        degrees("t.asc", ESRI.replace("cellsize 1.5", f"dx 5\ndy {5 * height}"))
    elif kind == "grass":
        degrees("t.asc", GRASS.replace("north: 2", f"north: {2 * height}"))
    else:
        Image.new("L", (4, 4)).save(f"t.{kind}", dpi=(300 * height, 300))
        read_image(f"t.{kind}")
    assert ["2 times as high" in str(w.message) for w in recwarn] == [True] * (height == 2)


def test_the_lowest_float_as_no_data_logs_nothing(caplog):
    values = np.where(VALUES == 20, np.finfo("f4").min, VALUES)
    tifffile.imwrite("t.tif", values, extratags=text_tag(42113, "-3.4028234663852886e+38"))
    assert degrees("t.tif") == [[30, 40], [10, None]]
    assert caplog.records == []


def test_a_huge_no_data_value_among_zeros():
    np.save("t.npy", [[0, -3e38], [0, 0]])
    assert degrees("t.npy") == [[0, None], [0, 0]]


@pytest.mark.parametrize("kind", ["unassalpha", "assocalpha"])
def test_partial_transparency_does_not_change_an_angle(kind):
    opacity = np.array([[1, 0.5], [0.25, 0]], "f4")
    samples = np.dstack([VALUES * opacity if kind == "assocalpha" else VALUES, opacity])
    options = {"photometric": "minisblack", "planarconfig": "contig"}
    tifffile.imwrite("t.tif", samples, extrasamples=[kind], **options)
    assert degrees("t.tif") == [[30, None], [10, 20]]


def test_a_chain_of_pages_that_loops():
    tifffile.imwrite("t.tif", VALUES)
    data = bytearray(Path("t.tif").read_bytes())
    link = 10 + 12 * int.from_bytes(data[8:10], "little")
    data[link : link + 4] = (8).to_bytes(4, "little")
    Path("t.tif").write_bytes(data)
    assert degrees("t.tif") == [[30, 40], [10, 20]]
