import numpy as np
import pytest
import tifffile
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from lafbf import FileWarning, read_orientation

TABLE = np.array([[0.5, -1.25, 1.0], [0.01, 0.0, 1.5]])
CLEAN = "0.5,-1.25,1\n0.01,0,1.5\n"


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("tables") / "angles.csv"

    def read(content, unit="radians", **options):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_orientation(path, unit=unit, **options)

    return read


SAME = {
    "clean": CLEAN,
    "Excel, UTF-8": CLEAN.replace("\n", "\r\n").encode("utf-8-sig"),
    "Excel, Unicode text": CLEAN.replace(",", "\t").encode("utf-16"),
    "UTF-16 with no mark": CLEAN.encode("utf-16-be"),
    "Excel, French": "Orientation mesurée;;\n;;\n0,5;-1,25;1\n1,00E-02;0;1,5\n;;\n".encode(
        "cp1252"
    ),
    "Excel, separator line": "sep=;\n0,5;-1,25;1\n0,01;0;1,5",
    "Excel, from cell B2": ",,,\n,0.5,-1.25,1\n,0.01,0,1.5\n",
    "Excel, old Mac": CLEAN.replace("\n", "\r"),
    "quoted decimal commas": '"0,5","-1,25",1\n"0,01",0,"1,5"\n',
    "spaces and decimal commas": "0,5 -1,25 1\n0,01 0 1,5\n",
    "comma and space": CLEAN.replace(",", ", "),
    "trailing separators": CLEAN.replace("\n", ",\n\n"),
    "MATLAB, save -ascii": "   5.0000000e-01  -1.2500000e+00   1e+00\n   1e-02   0e+00   1.5e+00\n",
    "MATLAB, writetable": "A1,A2,A3\n" + CLEAN,
    "R, write.csv": '"","V1","V2","V3"\n"1",0.5,-1.25,1\n"2",0.01,0,1.5\n',
    "R, write.csv2": '"";"V1";"V2";"V3"\n"1";0,5;-1,25;1\n"2";0,01;0;1,5\n',
    "R, write.table": '"V1" "V2" "V3"\n"1" 0.5 -1.25 1\n"2" 0.01 0 1.5\n',
    "pandas": ",0,1,2\n0,0.5,-1.25,1.0\n1,0.01,0.0,1.5\n",
    "pandas, saved twice": ",Unnamed: 0,0,1,2\n0,0,0.5,-1.25,1.0\n1,1,0.01,0.0,1.5\n",
    "pandas, saved thrice": ",Unnamed: 0.1,Unnamed: 0,a,b,c\n0,0,0,0.5,-1.25,1\n1,1,1,0.01,0,1.5",
    "ESRI": "NCOLS 3\nNROWS 2\nxllcorner 0,5\nyllcorner 0\ncellsize 9\n0,01 0\n1,5 0,5 -1,25 1\n",
    "GRASS": "north: 6\nsouth: 0\neast: 9\nwest: 0\nrows: 2\ncols: 3\n0.01 0 1.5\n0.5 -1.25 1\n",
    "GRASS, multiplied": "north: 6\nrows: 2\ncols: 3\nmultiplier: 0.5\n0.02 0 3\n1 -2.5 2\n",
    "pandas, tabs": "\t0\t1\t2\n0\t0.5\t-1.25\t1.0\n1\t0.01\t0.0\t1.5\n",
    "pandas, named index": "y,0,1,2\n0.0,0.5,-1.25,1.0\n0.5,0.01,0.0,1.5\n",
    "pandas, to_string": "      0     1    2\n0  0.50 -1.25  1.0\n1  0.01  0.00  1.5\n",
    "ImageJ, results": " \tX0\tX1\tX2\n1\t0.5\t-1.25\t1\n2\t0.01\t0\t1.5\n",
    "ImageJ, row labels": " ,X0,X1,X2\nY0,0.5,-1.25,1\nY1,0.01,0,1.5\n",
    "row labels alone": "bottom,0.5,-1.25,1\ntop,0.01,0,1.5\n",
    "comments": "# made by hand\n% 2 by 3\n" + CLEAN,
    "title with a number": "Sample 4, 2026\n\n" + CLEAN,
    "title of two words": "my angles\n" + CLEAN.replace(",", " "),
    "title of three words": "Sample 4 angles\n" + CLEAN.replace(",", " "),
    "title and header": "Angles\n,0,1,2\n0,0.5,-1.25,1.0\n1,0.01,0.0,1.5\n",
    "typographic minus": CLEAN.replace("-", "−"),
}


@pytest.mark.parametrize("name", SAME)
def test_tables_as_people_save_them(read, name):
    np.testing.assert_array_equal(read(SAME[name]), TABLE)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("0,1,2\n" + CLEAN, "line 1: .*header=True"),
        ("0,0.5,-1.25\n1,0.01,0\n", "line 1: .*index=True"),
        ("a,b,c\n1,0.5,-1.25\n2,0.01,0\n", "line 2: .*index=True"),
        ("depth,c1,c2\n0.1,0.5,-1.25\n0.2,0.01,0\n", "line 2: .*index=True"),
        ("1.0 0.5\n2.0 0.1\n3.0 0.7\n4.0 0.2\n", "line 1: .*index=True"),
        ("c1,c2,c3\n0.5,1,\n0.1,0,\n", "line 2: it has 2 cells, but the header names 3"),
        (",0,1,2\n0,0.5,1,\n1,0.1,0,\n", "line 3: it has 2 angles.*masked=True"),
        ("x,y,angle\n0,0,0.5\n0,1,0.7\n", "line 2: .*list of points"),
        ("0.5,oops,1\n" + CLEAN, "line 1: 'oops' is not a number"),
        ("oops,0.5,1\n" + CLEAN, "line 1: 'oops' is not a number"),
        ("0.5,oops,oops\n" + CLEAN, "line 1: 'oops' is not a number"),
        ("0.5x,0.5x,1x\n" + CLEAN, "line 1: '0.5x' is not a number"),
        (",0.5,1\n" + CLEAN, "line 1: an empty cell"),
        ("NA,NA,NA\n" + CLEAN, "line 1: 'NA' is not a number"),
        ("#N/A,1,2\n" + CLEAN, "line 1: '#N/A' is not a number"),
        ("#NAME?,1,2\n" + CLEAN, "line 1: '#NAME\\?' is not a number"),
        ("####,1,2\n" + CLEAN, "line 1: '####' is not a number"),
        (CLEAN + "\n1,nan,2\n", "line 4: .*'nan' is not a number"),
        (CLEAN + "1,1e999,2\n", "line 3: .*too large"),
        (CLEAN + "1,2\n" + CLEAN, "line 3: it has 2 angles, but line 1 has 3"),
        (CLEAN + "Total\n", "line 3: 'Total' is not a number"),
        ("1.234;0,5\n1;2\n", "line 1: .*mixed"),
        ("0,50,1,05\n0,25,1,00\n", "line 1: commas seem to mark both"),
        ("0,5\n0,25\n1,5\n", "line 1: commas seem to mark both"),
        ("1°,2°\n3°,4°\n", "line 1: .*unit='degrees'"),
        (",-0.69,-1.38\n" + CLEAN, "line 1: .*may be a missing angle"),
        ("y,5,15\n5,0.4,0.6\n15,0.1,0.9\n", "line 1: .*header=True, index=True"),
        ("n.a.,n.a.,n.a.\n" + CLEAN, "line 1: 'n.a.' is not a number"),
        (",0,1\n0,0.5,1\n1,,\n2,0.1,0\n", "line 3: "),
        ("Y0,0.5,1\nY1,0.5,1,2\nY2,0.1,0,1\n", "line 2: .*the labelled row above"),
        ("oops,oops,0.5\n" + CLEAN, "line 1: 'oops' is not a number"),
        (" [,1] [,2] [,3]\n[1,] 1 2 3\n[2,] 4 5 6\n [,4]\n[1,] 7\n[2,] 8\n", "second block"),
        (" V1 V2\n1 0.5 2\n2 4 5\n V3 V4\n1 0.7 8\n2 1 1\n", "line 4: .*second block"),
        (",X,V1,V2\n1,1,0.5,2\n2,2,0.4,5\n3,3,0.1,1\n", "column 2 counts the rows"),
        ("0.5,2,0\n0.4,5,1\n0.1,1,2\n", "column 3 counts the rows.*index=False"),
        ("ncols 3\nnrows 2\n1 2 3 4 5\n", "header says .2, 3., but it has 5 values"),
        ("DSAA\n3 2\n", "a Surfer grid: export"),
        (b"MATLAB 5.0 MAT-file\0", "MATLAB .mat file: save"),
        ("a,b\n", "line 1: expected numbers"),
        ("\n\n", "holds no table"),
        (b"PK\3\4....", "workbook"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\r\0\0\0\0", "not a text table"),
    ],
)
def test_what_is_doubtful_names_the_line_and_the_cause(read, content, message):
    with pytest.raises(ValueError, match=f"angles.csv: .*{message}"):
        read(content)


def test_the_caller_settles_what_is_ambiguous(read):
    both = "0,1,2,3\n1,0.5,-1.25,1\n2,0.01,0,1.5\n"
    np.testing.assert_array_equal(read(both, header=True, index=True), TABLE)
    assert read(both, header=False, index=False).shape == (3, 4)
    np.testing.assert_array_equal(read("0,1,2\n" + CLEAN, header=True), TABLE)
    np.testing.assert_array_equal(read("Angles,,\n0.1,0.2,0.3\n" + CLEAN, header=True), TABLE)
    np.testing.assert_array_equal(read("a,b,c\n" + CLEAN, header=True), TABLE)
    np.testing.assert_array_equal(read("# a,b,c\n" + CLEAN, header=True), TABLE)
    assert [len(read("0\n0.4\n0.2\n", header=header)) for header in (True, False)] == [2, 3]


@settings(max_examples=400)
@given(
    st.tuples(st.integers(2, 60), st.integers(5, 8))
    | st.tuples(st.integers(2, 5), st.integers(2, 5)),
    st.integers(0, 99),
    st.sampled_from([".17e", ".3f", "+.2f", "9.4f"]),
    st.sampled_from([",.", ";,", ";.", "\t.", "\t,", " .", " ,", "|.", ",,"]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252"]),
    st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
    st.sampled_from(["none", "names", "pandas", "R", "words"]),
    st.sampled_from(
        ["", "Résultats\n\n", "# essai 3\n", "Exported by a program, version 2\n" * 60]
    ),
)
def test_any_grid_in_any_dialect(read, shape, seed, spelling, marks, encoding, end, labels, title):
    separator, mark = marks
    assume(shape[1] != 2 or "version" not in title or separator != ",")  # that title is a row
    angles = np.random.default_rng(seed).uniform(-3, 3, shape)
    rows = [[format(angle, spelling) for angle in row] for row in angles]
    expected, quote = np.array(rows, float), '"' * (separator == mark)
    rows = [[quote + cell.replace(".", mark) + quote for cell in row] for row in rows]
    header, label = {
        "none": ([], ""),
        "names": ([f"V{k}" for k in range(shape[1])], ""),
        "pandas": (["", *map(str, range(shape[1]))], "{}"),
        "R": (['""', *(f'"V{k}"' for k in range(shape[1]))], '"{}"'),
        "words": ([], "Y{}"),
    }[labels]
    rows = [[label.format(k), *row] if label else row for k, row in enumerate(rows)]
    text = title + end.join(separator.join(row) for row in [header, *rows])
    np.testing.assert_array_equal(read(text.encode(encoding)), expected)


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ("1,oops,2", "'oops' is not a number"),
        ("1,2", "it has 2 angles"),
        ("1,2,3,4", "it has 4 angles"),
        ("1,,3", "an empty cell"),
        ("#NV,1,2", "'#NV' is not a number"),
        ("1,inf,2", "a number is too large"),
    ],
)
@pytest.mark.parametrize("label", ["", "row,"])
def test_a_fault_far_down_names_its_line(read, fault, message, label):
    lines = [label + line for line in [*CLEAN.split() * 50, fault, *CLEAN.split()]]
    with pytest.raises(ValueError, match=f"line 101: {message}"):
        read("\n".join(lines))


LATTICE = [(x / 3, y / 3, (x * y) % 1.3) for y in range(4) for x in range(3)]
SCATTER = np.random.default_rng(0).random((25, 3))


@pytest.mark.parametrize("header", [None, True, False])
@pytest.mark.parametrize(
    ("names", "points"),
    [
        *[(names, LATTICE) for names in ("", "a,b,c", "# what we measured")],
        *[(names, SCATTER[:5]) for names in ("X (px),Y (px),Angle (deg)", "# x y angle")],
        *[(names, SCATTER[:5]) for names in ("pos_x,posY,value", "u,v,theta", "row,col,o")],
        ("abscisse,ordonnée,pente", SCATTER),
    ],
)
def test_a_list_of_points_is_never_a_grid(read, names, points, header):
    with pytest.raises(ValueError, match="list of points.*from_points"):
        read("\n".join([names, *(",".join(map(str, row)) for row in points)]), header=header)


@pytest.mark.parametrize(
    ("content", "shape", "message"),
    [
        (CLEAN + ",,\n" + CLEAN, (4, 3), "line 3 has only empty cells"),
        ("a,b,c,d\n" + CLEAN.replace("\n", ",\n"), (2, 3), "column 4 has a name but only empty"),
        (CLEAN + ",,\n\n", (2, 3), "line 3 has only empty cells"),
        (",,\n" + CLEAN + ",,\n", (2, 3), "line 1, like 1 more, has only empty cells"),
        ("a,b,c\n,,\n" + CLEAN, (2, 3), "line 2 has only empty cells"),
        ('0.5\n0.1\n""\n\n', (2, 1), "line 3 has only empty cells"),
        ('0.5\n""\n0.1\n', (2, 1), "line 2 has only empty cells"),
        ("0\n0.41\n-1.45\n", (3, 1), "line 1, a lone 0.*header=True"),
        ("origin,0.5,0.2\n" + "2,3,4,5,6\n" * 2, (2, 5), "holds numbers, but is left out"),
        (CLEAN * 10, (20, 3), "looks like a list of points"),
    ],
)
def test_what_is_read_with_a_doubt_warns(read, content, shape, message):
    with pytest.warns(FileWarning, match=message) as caught:
        assert read(content).shape == shape
    assert caught[0].filename == __file__


def test_orientationj_exports(read, tmp_path):
    # Its stripes are level at the top, and rise to the right at the bottom.
    stripes, options = np.float32([[0, 0], [30, 30], [60, 60]]), {"stripes": True}
    tifffile.imwrite(tmp_path / "a.tif", stripes, imagej=True, byteorder=">")
    for found in (
        read("0.0\t0.0\n30.0\t30.0\n60.0\t60.0\n", "degrees", origin="upper", **options),
        read_orientation(tmp_path / "a.tif", unit="degrees", **options),
        read_orientation(tmp_path / "a.tif", unit="degrees", origin="upper", **options),
    ):
        np.testing.assert_allclose(np.degrees(found[:, 0]), [150, 120, 90])
    as_stored = read_orientation(tmp_path / "a.tif", unit="degrees", origin="lower")
    np.testing.assert_allclose(np.degrees(as_stored), stripes)
    tifffile.imwrite(tmp_path / "a.tif", stripes.astype(np.uint8))
    with pytest.raises(ValueError, match="is a picture.*32-bit"):
        read_orientation(tmp_path / "a.tif", unit="degrees")
    with pytest.raises(ValueError, match="origin must be one of"):
        read(CLEAN, origin="top")
    with pytest.raises(TypeError, match="stripes must be True or False"):
        read(CLEAN, stripes="false")


def test_units(read):
    np.testing.assert_allclose(read("30°,45°\n90°,0°", "degrees"), np.radians([[30, 45], [90, 0]]))
    with pytest.warns(FileWarning, match="90, which looks like degrees"):
        read("30,45\n90,0")
    with pytest.raises(ValueError, match="unit must be one of"):
        read(CLEAN, "turns")


def test_npy(tmp_path):
    path = tmp_path / "angles.npy"
    np.save(path, np.asfortranarray(TABLE))
    np.testing.assert_array_equal(read_orientation(path, unit="radians"), TABLE)
    for bad, message in [
        (TABLE.astype(object), "pickles"),
        (TABLE[0], "2-D"),
        (TABLE * np.nan, "finite"),
    ]:
        np.save(path, bad)
        with pytest.raises(ValueError, match=message):
            read_orientation(path, unit="radians")


@pytest.mark.parametrize(
    ("content", "hidden"),
    [
        ("0.5,,1\n0.2,0.1,0.3\n", [[0, 1]]),
        ("0.5,1,0.1\n0.2,NA,\n", [[1, 1], [1, 2]]),
        ("0,5;1;\n#N/A;0,1;2\n", [[0, 2], [1, 0]]),
        (",0,1\n0,0.5,1\n1,,\n2,0.1,0\n", [[1, 0], [1, 1]]),
        ("0.5 nan 1\n0.2 0.1 -3.4e38\n", [[0, 1], [1, 2]]),
        ("ncols 2\nnrows 2\nNODATA_value -1\n0.5 -1.0\n0.2 0\n", [[1, 1]]),
        ("north: 1\nrows: 2\ncols: 2\n* 1\n0.2 0\n", [[1, 0]]),
    ],
)
def test_missing_angles_are_hidden_on_request_and_else_refused(read, content, hidden):
    assert np.argwhere(read(content, masked=True).mask).tolist() == hidden
    with pytest.raises(ValueError, match="masked=True"):
        read(content)


def test_a_line_of_empty_cells_is_a_hidden_row(read):
    angles = read(",,\n" + CLEAN + ",,\n" + CLEAN, masked=True)
    assert angles.mask.all(axis=1).tolist() == [True, False, False, True, False, False]
    with pytest.raises(ValueError, match="it has 2 angles"):
        read(CLEAN + "1,2\n" + CLEAN, masked=True)
