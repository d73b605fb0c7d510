"""A benchmark: the error of your estimator against the ground truth, over a set of cases."""

from __future__ import annotations

import contextlib
import itertools
import json
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from ._benchmark.cases import (
    Benchmark,
    Case,
    Texture,
    case_parameters,
    checked_cases,
    standard_cases,
    standard_error,
)
from ._benchmark.results import FORMATS, Results
from ._core.windows import ByAngle
from ._utils import checks, maps, parallel
from ._utils.checks import Array
from ._utils.version import VERSION

__all__ = ["Case", "hurst", "orientation", "table", "textures"]

_Row = dict[str, Any]


def orientation(
    estimators: Mapping[str, _Estimator],
    *,
    size: int | tuple[int, int] = 256,
    draws: int = 8,
    rng: Any = None,
    cases: Any = None,
    progress: bool = True,
    method: str | None = None,
) -> list[_Row]:
    """Score estimators of the orientation alpha0, in radians anticlockwise from the x axis.

    The orientation is the normal to the stripes. If an estimator's answers would be far better in
    another convention, a warning says which. Nothing is corrected.

    Parameters
    ----------
    estimators : dict of callable
        The functions to score, by name. Each takes an image whose row 0 is at the bottom. It
        returns a map of the same shape, one number, or a tuple that starts with either.
    size : int or (int, int)
        The shape of the textures. A margin of a sixteenth of the shorter side is not scored. Nor
        are the 20 pixels around a singular point of the orientation, such as the centre of the
        rings, or a sixth of that side if that is less.
    draws : int
        The number of realisations of each case. Every estimator sees the same ones.
    rng : int or numpy.random.Generator, optional
        The seed.
    cases : list or dict of Field, Case or str, optional
        Your own cases, which are simulated as given, or the names of standard cases, such as
        ``["rings", "v1", "alpha = 0.1"]``. By default all the standard cases are used. A standard
        case has the same textures whichever others are run. Each has a random rotation, gain and
        offset, and an H spread about the case's.
    progress : bool
        Whether to show a progress bar.
    method : str, optional
        The simulation method; see `simulate`. The default is ``"flow"``, or ``"gradient"`` for a
        cone that is too narrow for it.

    Returns
    -------
    list of dict
        A row for each case and estimator, ready for `table`, `plot.scores` or `pandas.DataFrame`.
        Its keys are ``estimator``, ``case``, ``quantity``, the case's parameters, and these:

        - ``errors`` lists the mean absolute error of each realisation, in order, in radians.
        - ``error`` is their mean.
        - ``standard_error`` is that of this mean, and estimates its scatter from seed to seed. For
          the standard cases it rests on only ``draws // 2`` degrees of freedom.
        - ``bias`` is the mean signed error.
        - ``problem`` is None, or says what went wrong, in which case those four are NaN.
          Isotropic pixels have no orientation and are not scored, so a wholly isotropic case has a
          problem too.
        - ``size``, ``draws``, ``seed``, ``method`` and ``version`` say what made the textures. Pass
          the seed as `rng` to repeat the run, even if that run had a Generator or no seed.
        - ``textures`` is a short digest of all that, and of the case. Two rows with the same digest
          were scored on the same textures.

    Examples
    --------
    >>> import lafbf
    >>> estimators = {"ours": lafbf.estimate.orientation}
    >>> cases = [lafbf.Field(0.5, 1.0)]
    >>> (row,) = lafbf.score.orientation(estimators, cases=cases, size=64, rng=0)
    >>> row["error"] < 0.05, row["problem"]
    (True, None)
    """
    return _score("orientation", estimators, size, draws, rng, cases, progress, method)


def hurst(
    estimators: Mapping[str, _Estimator],
    *,
    size: int | tuple[int, int] = 256,
    draws: int = 8,
    rng: Any = None,
    cases: Any = None,
    progress: bool = True,
    method: str | None = None,
) -> list[_Row]:
    """Score estimators of the Hurst index H.

    The standard cases are those of `orientation`, with a ramp, a step and a mosaic of H added. The
    contrast of their textures varies over the image at random, so that it says nothing about H.

    Parameters
    ----------
    estimators, size, draws, rng, cases, progress
        As in `orientation`.
    method : str, optional
        The simulation method; see `simulate`. By default the standard cases, and any `Case` with a
        contrast or a correlation length, are simulated by ``"flow"``, and your other cases by
        ``"gradient"``. Only ``"flow"`` can set a contrast. If you name another method, the standard
        cases have the model's own amplitude, from which an estimator could read a map of H.

    Returns
    -------
    list of dict
        The same rows as from `orientation`, with the errors in units of H.
    """
    return _score("hurst", estimators, size, draws, rng, cases, progress, method)


def textures(
    quantity: str,
    *,
    size: int | tuple[int, int] = 256,
    draws: int = 8,
    rng: Any = None,
    cases: Any = None,
    method: str | None = None,
) -> Iterator[Texture]:
    """Yield, one at a time, the very textures that the benchmark shows to an estimator.

    Use them to draw a map of the error, to plot estimates against the truth, or to score a program
    in another language. The benchmark's error is the mean of the absolute error over the scored
    pixels, taken modulo pi for an orientation.

    Parameters
    ----------
    quantity : {"orientation", "hurst"}
        Whether to give the textures of `orientation` or those of `hurst`.
    size, draws, rng, cases, method
        As in that function. The same arguments give the same textures.

    Returns
    -------
    iterator
        A named tuple for each case and each realisation, with these fields:

        - ``image`` is the texture, with row 0 at the bottom.
        - ``truth`` is the map of the quantity. An orientation is NaN where the field is isotropic.
        - ``scored`` is a boolean map of the pixels that count. It is False in the margin, where an
          orientation is NaN, and around a singular point.
        - ``case`` is the name of the case, or its number if it has none.
        - ``draw`` is the number of the realisation, from 0.

    Examples
    --------
    >>> import lafbf
    >>> (texture,) = lafbf.score.textures("hurst", cases=["H ramp"], size=128, draws=1, rng=0)
    >>> error = abs(lafbf.estimate.hurst(texture.image, 12) - texture.truth)
    >>> print(texture.case, error[texture.scored].mean() < 0.1)
    H ramp True
    """
    checks.choice("quantity", quantity, ("orientation", "hurst"))
    plan = _plan(quantity, size, draws, _storable_seed(rng), cases, method)
    return (texture for name, case, own in plan for texture, _ in own.textures(name, case))


def table(rows: Iterable[Mapping[str, Any]], format: str = "markdown") -> str:
    """Write the results of a benchmark as a table, with cases down and estimators across.

    Parameters
    ----------
    rows : list of dict
        The result of `orientation` or of `hurst`, which may have been through a CSV or JSON file.
        Angles are converted to degrees.
    format : {"markdown", "latex", "csv"}
        In Markdown and LaTeX, each cell holds the mean error and its standard error, or the word
        "failed". The LaTeX is a plain ``tabular``, which needs no package. In CSV, each estimator
        has a column for the error and one for the standard error. They are not rounded, and are
        empty where it failed. A name that starts with one of ``= + - @`` gets an apostrophe in
        front, so that a spreadsheet does not evaluate it.

    Returns
    -------
    str
        The table.

    Notes
    -----
    The least error of a case is bold, and so is each that a two-sided t-test of the rows'
    ``errors`` cannot tell from it at the 5% level. The test is
    paired where the two rows have the same textures, and is otherwise Welch's. It ignores the
    stratification of the standard cases, which makes it cautious. Rows with a single realisation,
    and those from before version 0.2.0, cannot be tested, so they are bold only if they are best.
    In Markdown and LaTeX, a note under the table explains this, and says what made the textures.

    Examples
    --------
    >>> import lafbf
    >>> estimators = {"low": lambda image: 0.3, "high": lambda image: 0.8}
    >>> cases = {"rough": lafbf.Field(0.2)}
    >>> rows = lafbf.score.hurst(estimators, cases=cases, size=16, rng=0)
    >>> for line in lafbf.score.table(rows).splitlines()[:3]:
    ...     print(line)
    | Case (error in H) | low | high |
    | --- | --- | --- |
    | rough | **0.100 ± 0.000** | 0.600 ± 0.000 |
    """
    return FORMATS[checks.choice("format", format, FORMATS)](Results.of(rows))


def _plan(
    quantity: str, size: Any, draws: Any, rng: Any, cases: Any, method: Any
) -> list[tuple[Any, Case, Benchmark]]:
    """Check the arguments, and return each case with its name and what will simulate it."""
    seed = checks.seed(rng)
    shape = checks.shape(size, "size")
    draws = checks.integer("draws", draws, 1)
    with_contrast = quantity == "hurst" and method in (None, "flow")
    standard = standard_cases(quantity, with_contrast)
    plan = []
    for name, (case, place) in checked_cases(cases, standard).items():
        if isinstance(getattr(case.field, quantity), ByAngle):
            raise ValueError(f"case {name!r} has a ByAngle hurst, so no one H is its truth")
        benchmark = Benchmark(quantity, shape, draws, seed, method, place)
        benchmark.check(case)
        plan.append((name, case, benchmark))
    return plan


def _score(
    quantity: str,
    estimators: Any,
    size: Any,
    draws: Any,
    rng: Any,
    cases: Any,
    progress: Any,
    method: Any,
) -> list[_Row]:
    _check_estimators(estimators)
    rng = _storable_seed(rng)
    plan = _plan(quantity, size, draws, rng, cases, method)

    rows = []
    readings: dict[Any, Any] = {who: Counter() for who in estimators}
    with parallel.progress_bar("Scoring" if progress else None) as show_progress:
        for name, case, benchmark in plan:
            shown, used = zip(*benchmark.textures(name, case), strict=True)
            methods = " and ".join(sorted(set(used)))
            shape = benchmark.shape
            made_by: _Row = dict(
                size=shape[0] if shape[0] == shape[1] else shape, draws=benchmark.draws
            )
            made_by |= dict(seed=rng, method=methods, version=VERSION)
            made_by["textures"] = benchmark.digest(case, methods)
            for who, estimator in estimators.items():
                # Our estimators would warn of every flaw that a case has on purpose.
                is_flawed = benchmark.standard or case != Case(case.field, contrast=case.contrast)
                with checks.collecting() if is_flawed else contextlib.nullcontext():
                    result = _try(benchmark, estimator, shown, readings[who])
                labels = {"estimator": who, "case": name, "quantity": quantity}
                rows.append(labels | result | made_by | case_parameters(case))
                show_progress(1 / (len(plan) * len(estimators)))
    for who, totals in readings.items():
        if reading := _better_convention(totals):
            checks.warn(
                f"the answers of {who!r} would be far better read {reading}", checks.EstimateWarning
            )
    return rows


def _storable_seed(rng: Any) -> int | list[int] | str:
    """Return a value of `rng` that survives JSON and CSV, and take back one that has been there."""
    if isinstance(rng, str) and re.fullmatch(r"\d+|\[\d+(, \d+)*\]", rng):
        rng = json.loads(rng)
    written = checks.written_seed(rng)
    if not isinstance(written, str) and np.any(
        np.greater(written, 2**53)
    ):  # past a double's digits
        return checks.written_seed(np.random.default_rng(written))
    return written


def _check_estimators(estimators: Any) -> None:
    if not isinstance(estimators, Mapping) or not all(map(callable, estimators.values())):
        raise TypeError('estimators must be a dict of functions by name, such as {"mine": mine}')
    if not estimators:
        raise ValueError("estimators is empty: give at least one function")


def _try(
    benchmark: Benchmark, estimator: _Estimator, textures: tuple[Texture, ...], readings: Any
) -> _Row:
    """Score one estimator on one case, and add its errors in other conventions to `readings`."""
    quantity = benchmark.quantity
    errors = []
    biases = []
    for texture in textures:
        truth = np.where(texture.scored, texture.truth, np.nan)[benchmark.inside]
        try:
            if np.isnan(texture.truth[benchmark.inside]).all():
                raise _Failed("the case is isotropic, so it has no orientation to estimate")
            if not texture.scored.any():
                raise _Failed("every pixel of the case is near a singular point of its map")
            answer = _answer(estimator, texture.image, benchmark.inside)
        except _Failed as failure:
            nothing = dict.fromkeys(("error", "standard_error", "bias"), np.nan)
            return {**nothing, "problem": str(failure), "errors": [np.nan] * len(textures)}
        difference = _difference(quantity, answer, truth)
        errors.append(float(np.nanmean(np.abs(difference))))
        biases.append(np.nanmean(difference))
        readings.update(_errors_by_convention(quantity, answer, truth))
    return {
        "error": float(np.mean(errors)),
        "standard_error": standard_error(np.array(errors), benchmark.strata),
        "bias": float(np.mean(biases)),
        "problem": None,
        "errors": errors,
    }


# One call of a user's estimator, which may go wrong in any way


_Estimator = Callable[[Array], Any]


class _Failed(Exception):
    """An estimator could not be scored. The message says why."""


def _answer(estimator: _Estimator, image: Array, inside: tuple[slice, slice]) -> Array:
    """Return the estimator's map without the margin. One number stands for a constant map."""
    copy = image.copy()
    try:
        result = estimator(copy)
    except (Exception, SystemExit) as error:
        raise _Failed(f"raised {type(error).__name__}: {error}") from None
    if not np.array_equal(copy, image):
        raise _Failed("changed its input")

    if isinstance(result, tuple) and result:  # such as (angle, coherence)
        result = result[0]
    try:
        values = np.ma.asarray(result)
    except Exception:  # an object of another library may raise anything
        raise _Failed(f"returned {type(result).__name__}, which is not an array") from None
    if values.dtype.kind not in "iuf":
        raise _Failed(f"returned {type(result).__name__} of {values.dtype}, not real numbers")
    if values.shape not in ((), image.shape):
        raise _Failed(f"returned shape {values.shape}, not {image.shape}")
    scored = np.broadcast_to(np.ma.filled(values.astype(float), np.nan), image.shape)[inside]
    if not (np.abs(scored) < 1e12).all():  # past that, an angle has no digits modulo pi
        raise _Failed("returned NaN, huge or masked values inside the margin")
    return scored


# Other ways to read an estimator's answers, to notice when it keeps another convention


_Change = Callable[[Array], Array]
_Errors = dict[tuple[str, ...], float]  # by the changes made

_LAYOUTS: dict[str, _Change] = {
    "with the map's rows and columns transposed": np.transpose,
    "with the map upside down (row 0 is the bottom)": np.flipud,
}
_UNITS: dict[str, _Change] = {
    # Small angles read as degrees are all but 0, which says nothing even where 0 is right.
    "as degrees (we expect radians)": lambda a: np.radians(a) if checks.like_degrees(a) else a
}
_ANGLES: dict[str, _Change] = {
    "mirrored (we count anticlockwise, with y along the rows' index)": np.negative,
    "turned by 90 degrees (we expect the normal to the stripes)": lambda a: a + np.pi / 2,
    "transposed (the angle is from x, the columns' index, not from y)": lambda a: np.pi / 2 - a,
}
_CHANGES = _LAYOUTS | _UNITS | _ANGLES


def _difference(quantity: str, answer: Array, truth: Array) -> Array:
    return maps.wrap(answer - truth) if quantity == "orientation" else answer - truth


def _errors_by_convention(quantity: str, answer: Array, truth: Array) -> _Errors:
    """Return the mean error after each set of changes. The empty set takes the answer as it is."""
    if quantity == "hurst" and np.nanmin(truth) == np.nanmax(
        truth
    ):  # it could only dilute the evidence
        return {}
    kinds = (_LAYOUTS, _UNITS, _ANGLES) if quantity == "orientation" else (_LAYOUTS,)
    found = {}
    some = np.s_[:: 1 + len(truth) // 64, :: 1 + truth.shape[1] // 64]
    for layout, *rest in itertools.product(*(("", *kind) for kind in kinds)):
        read = _CHANGES[layout](answer) if layout else answer
        if read.shape == truth.shape:
            read = read[some]
            for name in filter(None, rest):
                read = _CHANGES[name](read)
            error = np.nan_to_num(np.abs(_difference(quantity, read, truth[some]))).mean()
            found[tuple(filter(None, (layout, *rest)))] = float(error)
    return found


def _better_convention(totals: _Errors) -> str:
    """Name the fewest changes that come within 25% of the least error, if they halve it."""
    if not totals:
        return ""
    good = [names for names, error in totals.items() if error <= 1.25 * min(totals.values())]
    best = min(good, key=lambda names: (len(names), totals[names]))
    return " and ".join(best) if totals[best] < totals[()] / 2 else ""
