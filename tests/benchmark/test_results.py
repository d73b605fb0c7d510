import csv
import functools
import html
import io
import json
import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.figure import Figure
from scipy import stats

from lafbf import ByAngle, Field, plot, score


def row(case, estimator, error, standard_error=0.01, quantity="orientation"):
    labels = {"case": case, "estimator": estimator, "quantity": quantity}
    return labels | {"error": error, "standard_error": standard_error}


ROWS = [
    row("α = 1", "mine", np.radians(3)),
    row("α = 1", "ours", np.radians(2.5)),
    row(7, "mine", np.nan, np.nan),
    row(7, "ours", np.pi / 4, np.nan),
    row("V²", "ours", 0),
]


def test_markdown_has_cases_down_and_estimators_across_in_degrees():
    assert score.table(ROWS).splitlines() == [
        "| Case (error in degrees) | mine | ours |",
        "| --- | --- | --- |",
        "| α = 1 | 3.00 ± 0.57 | **2.50 ± 0.57** |",
        "| 7 | failed | **45.00** |",
        "| V² |  | **0.00 ± 0.57** |",
        "",
        "In a standard case, H varies by up to 0.25 about the nominal value.",
    ]


def test_latex_is_a_plain_tabular_in_ascii():
    text = score.table(ROWS, format="latex")
    assert text.isascii()
    assert text.startswith("\\begin{tabular}{lrr}\n") and text.endswith("\\end{tabular}\n")
    assert r"$\alpha$ = 1 & 3.00 $\pm$ 0.57 & \textbf{2.50 $\pm$ 0.57} \\" in text.splitlines()


def test_csv_holds_the_numbers_of_a_real_run_unrounded():
    estimators = {"guess": lambda image: image[3, 3], "broken": lambda _: None}
    cases = {"a": Field(0.2), "b": Field(0.7)}
    rows = score.hurst(estimators, cases=cases, size=8, rng=0, progress=False)
    records = pd.DataFrame(rows).to_dict("records")
    read = pd.read_csv(io.StringIO(score.table(records, "csv")), index_col=0)
    assert list(read.index) == ["a", "b"]
    for key, column in (("error", "guess"), ("standard_error", "guess (standard error)")):
        assert list(read[column]) == pytest.approx([each[key] for each in rows[::2]], rel=1e-12)
    assert read["broken"].isna().all()


@given(st.text(' ab,"\n|\\`*_[]<>&$~%#{}^', min_size=1))
def test_any_name_stays_text(name):
    rows = [row(name, name, 0.1)]
    header, body = csv.reader(io.StringIO(score.table(rows, "csv")))
    assert header[1] == body[0] == name

    header, _, body = score.table(rows).splitlines()
    unescaped = re.sub(r"\\.|&(amp|lt|gt);|(?<=[ab])_(?=[ab])", "", header + body)
    assert unescaped.count("|") == 6
    assert not set(unescaped) & set("\\`*_[]<>&$~")
    assert html.unescape(re.sub(r"\\(.)", r"\1", body)).startswith(f"| {' '.join(name.split())} | ")

    line = score.table(rows, "latex").splitlines()[4]
    escapes = r"\\[&%$#_{}]|\\text[a-z]+\{\}|\$[<>|]\$|\{[\[*]\}"
    assert not set(re.sub(escapes, "", line.split(" & 5.73")[0])) & set("\\&%$#_{}~^<>|[*")


@pytest.mark.parametrize(
    ("rows", "format", "message"),
    [
        ([], "csv", "rows must come from"),
        ([*ROWS, row("c", "mine", 0, quantity="hurst")], "csv", "not both"),
        (ROWS + ROWS, "markdown", "'mine' twice for the case 'α = 1'"),
        (pd.DataFrame(ROWS), "markdown", "to_dict"),
        (ROWS, "html", "format must be one of 'markdown', 'latex', 'csv'"),
    ],
)
def test_bad_input(rows, format, message):
    with pytest.raises((TypeError, ValueError), match=message):
        score.table(rows, format)


@given(st.text("=+-@ \t\r\n,'\"a1", min_size=1))
def test_a_name_in_csv_stays_in_its_cell_and_is_never_a_formula(name):
    text = score.table([row(name, name, 0.1)], "csv")
    header, body = csv.reader(io.StringIO(text, newline=""))
    assert not any(cell.lstrip().startswith(tuple("=+-@")) for cell in [*header, *body])
    expected = f"'{name}" if name.lstrip().startswith(tuple("=+-@")) else name
    assert header[1] == body[0] == expected


def test_a_case_that_is_a_negative_number_stays_a_number():
    assert "\n-1," in score.table([row(-1, "mine", 0.1)], "csv")


def with_errors(estimator, errors, seed=0):
    known = {"errors": list(errors), "seed": seed, "draws": len(errors)}
    return row("a", estimator, np.mean(errors), quantity="hurst") | known


@given(st.integers(0, 10**6), st.integers(2, 12), st.booleans())
def test_bold_is_what_scipys_t_test_cannot_tell_from_the_best(seed, draws, paired):
    rng = np.random.default_rng(seed)
    shared = 3 * rng.random(draws) if paired else 0  # This would drown an unpaired test.
    errors = [
        shared + rng.normal(5 + k / 2, 0.3 + k / 9, draws + k * (not paired)) for k in range(4)
    ]
    rows = [with_errors(k, each, 0 if paired else k) for k, each in enumerate(errors)]
    best = min(errors, key=np.mean)
    test = stats.ttest_rel if paired else functools.partial(stats.ttest_ind, equal_var=False)
    expected = [each is best or test(each, best).pvalue > 0.05 for each in errors]

    *_, line, _, note = score.table(pd.DataFrame(rows).to_dict("records")).splitlines()
    assert ["**" in cell for cell in line.split("|")[2:-1]] == expected
    assert f"({'paired' if paired else 'unpaired'} t-test, 5% level)" in note
    latex = score.table(rows, "latex")
    assert latex.count("textbf") == sum(expected)
    assert r"paired t-test, 5\% level" in latex


def test_equal_errors_tie_and_rows_of_earlier_releases_can_stand_beside_new_ones():
    rows = [with_errors(name, [0.25, 0.5]) for name in "bc"] + [with_errors("d", [0.5, 0.75])]
    rows.append(row("a", "old", 0.376, quantity="hurst"))
    for given_as in (rows, pd.DataFrame(rows).to_dict("records")):
        *_, line, _, note = score.table(given_as).splitlines()
        assert ["**" in cell for cell in line.split("|")[2:-1]] == [True, True, False, False]
        assert "where the rows allow one" in note


def test_the_pairing_survives_a_csv_file_and_needs_the_same_field():
    def run(hurst, **estimators):
        return score.hurst(estimators, cases=[Field(hurst)], size=(8, 9), rng=[0, 1])

    rows = run(0.3, a=lambda image: image[3, 3], b=lambda image: image[4, 4])
    stored = pd.read_csv(io.StringIO(pd.DataFrame(rows).to_csv())).to_dict("records")
    assert score.table(stored) == score.table(rows)
    assert "(paired" in score.table(rows)
    assert "(unpaired" in score.table(rows[:1] + run(0.7, c=lambda image: image[4, 4]))


def through_the_csv_module(rows):
    file = io.StringIO()
    writer = csv.DictWriter(file, list(rows[0]))
    writer.writeheader()
    writer.writerows(rows)
    return list(csv.DictReader(io.StringIO(file.getvalue())))


def through_pandas(kind, rows):
    text = getattr(pd.DataFrame(rows), f"to_{kind}")()
    return getattr(pd, f"read_{kind}")(io.StringIO(text)).to_dict("records")


STORES = {
    "csv": through_the_csv_module,
    "pandas' CSV": functools.partial(through_pandas, "csv"),
    "pandas' JSON": functools.partial(through_pandas, "json"),
    "records": lambda rows: json.loads(pd.DataFrame(rows).to_json(orient="records")),
}


def scored(name, estimator, case=None, rng=0):
    cases = [case or Field(0.5), "rings"]
    return score.hurst(
        {name: estimator}, cases=cases, size=(12, 16), draws=3, rng=rng, progress=False
    )


@pytest.mark.parametrize("store", STORES)
@pytest.mark.parametrize("rng", [3, None, [1, 2], 2**70, [2**64, 1], np.random.default_rng(0)])
def test_stored_rows_print_as_fresh_ones_and_stay_paired_with_later_ones(store, rng):
    first = scored("a", lambda image: image[1, 1] % 1, rng=rng)
    first += scored("broken", lambda image: 1 / 0, rng=first[0]["seed"])
    stored = STORES[store](first)
    later = scored("b", lambda image: image[2, 2] % 1, rng=stored[0]["seed"])
    assert score.table(stored + later) == score.table(first + later)
    assert "(paired" in score.table(stored + later)
    plot.scores(Figure().subplots(), stored + later)
    if rng in (3, 2**70):
        assert later == scored("b", lambda image: image[2, 2] % 1, rng=rng)


def test_the_digest_follows_the_values_of_a_map_and_not_its_description():
    def digest(*arguments, **options):
        case = score.Case(Field(*arguments), **options)
        return scored("a", lambda image: 0.5, case)[0]["textures"]

    assert digest(0.5, lambda x, y: x / 3) == digest(0.5, "x/3")
    different = [
        *(digest(0.5, k * np.eye(3)) for k in (0.1, 0.2)),
        *(digest(0.5, lambda x, y, k=k: k * x) for k in (0.1, 0.2)),
        *(digest(0.5, 0, 0.1, ByAngle(f"1 + {k}*theta^2")) for k in (1, 2)),
        *(digest(0.5, contrast=1 + k * np.eye(3)) for k in (1, 2)),
        *(digest(0.5, noise=k) for k in (0, 1)),
    ]
    assert len(set(different)) == len(different)


@pytest.mark.parametrize("format", ["markdown", "latex"])
def test_the_note_says_what_made_the_textures(format):
    estimators = {"a": lambda image: 0.4, "b": lambda image: 0.6}
    options = {"size": (24, 32), "draws": 2, "rng": 7, "progress": False}
    rows = score.hurst(estimators, cases=["H = 0.2"], **options)
    note = " ".join(
        re.sub(r"\\multicolumn.*scriptsize|} \\\\", "", score.table(rows, format)).split()
    )
    assert re.search(rf"size 24 \S+ 32, realisations 2, seed 7, lafbf {rows[0]['version']}\.", note)
    assert "about the nominal value" in note
    assert "a tie can differ" in note
    assert "nominal" not in score.table(
        score.hurst(estimators, cases=[Field(0.2)], **options), format
    )
    assert "seed" not in score.table(rows, "csv")
