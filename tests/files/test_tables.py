import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from lafbf import read_orientation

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
        (",0,1,2\n0,0.5,1,\n1,0.1,0,\n", "line 2: it has 3 cells, but the header names 4"),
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
        (CLEAN + "\n1,nan,2\n", "line 4: 'nan' is not a number"),
        (CLEAN + "1,1e999,2\n", "line 3: .*too large"),
        (CLEAN + "1,2\n" + CLEAN, "line 3: it has 2 angles, but line 1 has 3"),
        (CLEAN + "Total\n", "line 3: 'Total' is not a number"),
        ("1.234;0,5\n1;2\n", "line 1: .*mixed"),
        ("0,50,1,05\n0,25,1,00\n", "line 1: commas seem to mark both"),
        ("0,5\n0,25\n1,5\n", "line 1: commas seem to mark both"),
        ("1°,2°\n3°,4°\n", "line 1: .*unit='degrees'"),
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


@given(
    arrays(float, st.tuples(st.integers(2, 5), st.integers(2, 5)), elements=st.floats(-3, 3)),
    st.sampled_from([",.", ";,", ";.", "\t.", "\t,", " .", " ,"]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    st.booleans(),
    st.sampled_from(["", "Résultats\n\n"]),
)
def test_round_trip(read, table, marks, encoding, labelled, title):
    rows = [[f"{value:.17e}".replace(".", marks[1]) for value in row] for row in table]
    if labelled:
        names = ["", *map(str, range(table.shape[1]))]
        rows = [names, *([str(k), *row] for k, row in enumerate(rows))]
    text = title + "\n".join(marks[0].join(row) for row in rows)
    np.testing.assert_array_equal(read(text.encode(encoding)), table)


def test_units(read):
    np.testing.assert_allclose(read("30°,45°\n90°,0°", "degrees"), np.radians([[30, 45], [90, 0]]))
    with pytest.warns(UserWarning, match="90, which looks like degrees"):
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
