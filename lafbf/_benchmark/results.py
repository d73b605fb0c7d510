"""The rows of a benchmark, arranged with cases down and estimators across, and written as text."""

import csv
import html
import io
import json
import math
import re
import textwrap
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from .._utils.checks import Array
from .cases import standard_cases

_KEYS = ("quantity", "case", "estimator", "error", "standard_error")
# Rows of version 0.2.0 have no digest of their textures, so we compare the text of these.
_OF_THE_TEXTURES = (
    *("size", "draws", "seed", "method", "version"),
    *("hurst", "orientation", "half_width", "window", "contrast", "lens", "noise", "bits", "blur"),
)
_LEVEL = 0.05


def restored(rows: Iterable[Mapping[str, Any]]) -> list[Mapping[str, Any]]:
    """Undo what a file may have done to rows: a number may now be text, and NaN may be missing."""
    rows = list(rows)
    if not all(isinstance(row, Mapping) and set(_KEYS) <= set(row) for row in rows):
        raise TypeError(
            f"rows must be a list of dicts with the keys {', '.join(_KEYS)}. Give a pandas "
            'DataFrame as frame.to_dict("records")'
        )
    names: dict[str, Any] = {}  # by their text, so that the case "0" is the case 0

    def own_values(row: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
        for key in ("case", "estimator"):
            yield key, names.setdefault(str(row[key]), row[key])
        for key in ("error", "standard_error"):
            yield key, np.nan if row[key] in (None, "") else float(row[key])

    return [{**row, **dict(own_values(row))} for row in rows]


def headings(rows: Sequence[Mapping[str, Any]]) -> tuple[bool, list[Any], list[Any]]:
    """Return whether the errors are angles, and the cases and estimators in order of appearance."""
    quantities = {row["quantity"] for row in rows}
    if len(quantities) != 1:
        raise ValueError("rows must come from score.orientation or from score.hurst, and not both")
    cases = list(dict.fromkeys(row["case"] for row in rows))
    estimators = list(dict.fromkeys(row["estimator"] for row in rows))
    return quantities == {"orientation"}, cases, estimators


class Results(NamedTuple):
    """The errors, as arrays (cases, estimators), in degrees for an orientation."""

    are_angles: bool
    cases: list[Any]
    estimators: list[Any]
    errors: Array  # It is NaN where an estimator failed, or was not run.
    standard_errors: Array
    was_run: Any
    is_bold: Any
    note: str  # that says what made the textures, and what bold means

    @classmethod
    def of(cls, rows: Iterable[Mapping[str, Any]]) -> "Results":
        """Arrange the rows of `score.orientation` or `score.hurst`."""
        rows = restored(rows)
        are_angles, cases, estimators = headings(rows)
        numbers = np.full((2, len(cases), len(estimators)), np.nan)
        was_run = np.zeros(numbers.shape[1:], bool)
        is_bold = np.zeros_like(was_run)
        tests = set()
        for row in rows:
            j = cases.index(row["case"])
            i = estimators.index(row["estimator"])
            if was_run[j, i]:
                raise ValueError(
                    f"rows holds the estimator {row['estimator']!r} twice for the case "
                    f"{row['case']!r}: give the two runs different names"
                )
            was_run[j, i] = True
            numbers[:, j, i] = row["error"], row["standard_error"]
            if len(estimators) > 1 and not math.isnan(row["error"]):
                best = _best(rows, row["case"])
                test = _test_between(row, best)
                is_bold[j, i] = row["error"] - best["error"] <= _margin(row, best, test)
                if row is not best:
                    tests.add(test)
        errors, standard_errors = np.degrees(numbers) if are_angles else numbers
        note = " ".join(filter(None, [_origin(rows), _meaning_of_bold(tests)]))
        return cls(are_angles, cases, estimators, errors, standard_errors, was_run, is_bold, note)

    @property
    def corner(self) -> str:
        """The heading of the first column, which gives the unit."""
        return "Case (error in degrees)" if self.are_angles else "Case (error in H)"


def _best(rows: list[Mapping[str, Any]], case: Any) -> Mapping[str, Any]:
    scored = (row for row in rows if row["case"] == case and not math.isnan(row["error"]))
    return min(scored, key=lambda row: row["error"])


def _errors(row: Mapping[str, Any]) -> Array:
    """Return the error of each realisation. A row that has been through a CSV file has text."""
    errors = row.get("errors", [])
    return np.ravel(json.loads(errors or "[]") if isinstance(errors, str) else errors)


def _textures(row: Mapping[str, Any]) -> Any:
    """Return something that two rows share only if they have the same textures."""
    digest = row.get("textures")  # Beside newer rows in a file, an older one gets NaN or "".
    return (
        digest
        if digest and isinstance(digest, str)
        else [str(row.get(key)) for key in _OF_THE_TEXTURES]
    )


def _test_between(row: Mapping[str, Any], best: Mapping[str, Any]) -> str | None:
    """Name the t-test that suits two rows, or return None if they allow none."""
    if min(len(_errors(row)), len(_errors(best))) < 2:
        return None
    return "paired" if _textures(row) == _textures(best) else "unpaired"


def _margin(row: Mapping[str, Any], best: Mapping[str, Any], test: str | None) -> float:
    """Return the largest difference of mean errors that the test puts down to chance."""
    if test is None:
        return 0
    samples = [_errors(row) - _errors(best)] if test == "paired" else [_errors(row), _errors(best)]
    variances = np.array([sample.var(ddof=1) / len(sample) for sample in samples])
    if (total := variances.sum()) == 0:
        return 0
    # This is Welch's number of degrees of freedom, which is n - 1 for one sample.
    freedom = 1 / np.sum((variances / total) ** 2 / [len(sample) - 1 for sample in samples])
    return special.stdtrit(freedom, 1 - _LEVEL / 2) * np.sqrt(total)


def _origin(rows: list[Mapping[str, Any]]) -> str:
    """Say what made the textures, as far as the rows record it."""
    labels = {"size": "size", "draws": "realisations", "seed": "seed", "version": "lafbf"}
    parts = []
    for key, label in labels.items():
        values = dict.fromkeys(_as_written(key, row.get(key)) for row in rows)
        if written := " or ".join(filter(None, values)):
            parts.append(f"{label} {written}")
    sentences = [f"Textures: {', '.join(parts)}."] if parts else []
    if {row["case"] for row in rows} & standard_cases("hurst").keys():
        sentences.append("In a standard case, H varies by up to 0.25 about the nominal value.")
    if any(row["case"] == "rings" for row in rows):
        sentences.append("Its random rotation turns most rings into spirals.")
    return " ".join(sentences)


def _as_written(key: str, value: Any) -> str:
    """Write a value in one way, whether or not it has been through a file."""
    text = " ".join(str(value).split())
    if key != "version":
        text = text.removesuffix(".0")  # pandas may have turned a whole number into a float.
    if text in ("None", "nan"):
        return ""
    if key == "size" and (sides := re.findall(r"\d+", text)):
        return f"{sides[0]} × {sides[-1]}"
    return text


def _meaning_of_bold(tests: set[str | None]) -> str:
    if not (names := " or ".join(sorted(test for test in tests if test is not None))):
        return ""
    level = f"{_LEVEL:.0%} level{', where the rows allow one' if None in tests else ''}"
    meaning = f"Bold: the least error, and any not significantly larger ({names} t-test, {level})."
    return (
        f"{meaning} The test uses the error of each realisation, and ± is the standard error of "
        "one mean alone, so a tie can differ from what the ± suggests."
    )


def _cells(
    results: Results, escape: Callable[[str], str], plus_minus: str, bold: str
) -> Iterator[list[str]]:
    """Yield the header and then each case, as text."""
    digits = 2 if results.are_angles else 3

    def name(value: Any) -> str:
        return escape(" ".join(str(value).split()))

    def cell(j: int, i: int) -> str:
        error = results.errors[j, i]
        if math.isnan(error):
            return "failed" if results.was_run[j, i] else ""
        text = f"{error:.{digits}f}"
        if not math.isnan(results.standard_errors[j, i]):  # One realisation gives none.
            text += f" {plus_minus} {results.standard_errors[j, i]:.{digits}f}"
        return bold % text if results.is_bold[j, i] else text

    yield [results.corner, *map(name, results.estimators)]
    for j, case in enumerate(results.cases):
        yield [name(case), *(cell(j, i) for i in range(len(results.estimators)))]


def markdown_text(text: str) -> str:
    """Escape text for a cell of a Markdown table, so that it appears as it was typed."""
    text = html.escape(text, quote=False)
    # An underscore inside a word is not markup.
    text = re.sub(r"[\\`*|$~\[\]]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", text)
    return "<br>".join(text.splitlines())


def _markdown(results: Results) -> str:
    header, *body = _cells(results, markdown_text, "±", "**%s**")
    lines = header, ["---"] * len(header), *body
    table = "".join(f"| {' | '.join(line)} |\n" for line in lines)
    return f"{table}\n{markdown_text(results.note)}\n" if results.note else table


# The last three occur in the names of the standard cases. A bracket or a star at the start of a
# line would be read as an argument of the line break before it.
_LATEX = str.maketrans(
    {character: "\\" + character for character in "&%$#_{}"}
    | {character: f"${character}$" for character in "<>|"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"[": "{[}", "*": "{*}"}
    | {"±": r"$\pm$", "×": r"$\times$"}
    | {"α": r"$\alpha$", "¹": "$^1$", "²": "$^2$"}
)


def _latex(results: Results) -> str:
    rows = _cells(results, lambda text: text.translate(_LATEX), r"$\pm$", r"\textbf{%s}")
    header, *body = (" & ".join(row) + r" \\" for row in rows)
    begin = r"\begin{tabular}{l" + "r" * len(results.estimators) + "}"
    lines = [begin, r"\hline", header, r"\hline", *body, r"\hline"]
    # On short lines, since a long one would stretch the last column.
    for part in (line.translate(_LATEX) for line in textwrap.wrap(results.note, 60)):
        lines.append(
            rf"\multicolumn{{{1 + len(results.estimators)}}}{{l}}{{\scriptsize {part}}} \\"
        )
    lines.append(r"\end{tabular}")
    return "".join(f"{line}\n" for line in lines)


def _csv(results: Results) -> str:
    pairs = ((name, f"{name} (standard error)") for name in results.estimators)
    lines = [[results.corner, *(heading for pair in pairs for heading in pair)]]
    numbers = np.stack([results.errors, results.standard_errors], axis=-1)
    for case, own in zip(results.cases, numbers, strict=True):
        lines.append([case, *("" if math.isnan(x) else x for x in own.ravel().tolist())])
    return "".join(map(csv_line, lines))


def csv_line(cells: list[Any]) -> str:
    # The writer quotes only the line breaks that its own terminator holds, so we let it use both.
    line = io.StringIO()
    csv.writer(line, lineterminator="\r\n").writerow(map(_not_a_formula, cells))
    return line.getvalue().removesuffix("\r\n") + "\n"


def _not_a_formula(cell: Any) -> Any:
    """Put an apostrophe before text that a spreadsheet would otherwise evaluate."""
    is_text = not isinstance(cell, Real)
    return f"'{cell}" if is_text and str(cell).lstrip().startswith(tuple("=+-@")) else cell


FORMATS = {"markdown": _markdown, "latex": _latex, "csv": _csv}
