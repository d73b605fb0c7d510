"""A test bench: the error of your estimator against the truth, over a set of cases.

>>> from lafbf import Field, estimate
>>> (row,) = orientation({"ours": estimate.orientation}, cases=[Field(0.5, 1)], size=64, rng=0)
>>> row["error"] < 0.05, row["problem"]
(True, None)
"""

from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np

from ._core.windows import ByAngle
from ._scoring import cases as _cases
from ._scoring import conventions, trial
from ._scoring.cases import Case
from ._scoring.textures import Bench
from ._scoring.trial import Estimator
from ._simulation.job import DefaultMethod
from ._utils import checks, parallel
from ._utils.checks import Array

__all__ = ["Case", "hurst", "orientation"]

_Row = dict[str, Any]
_FLOW = DefaultMethod("flow")


def orientation(
    estimators: Mapping[str, Estimator],
    *,
    size: int | tuple[int, int] = 256,
    draws: int = 8,
    rng: Any = None,
    cases: Any = None,
    progress: bool = True,
    method: str = _FLOW,
) -> list[_Row]:
    """Score estimators of alpha0, the normal to the stripes, in radians anticlockwise from +x.

    estimators  Functions by name. Each takes an image, whose row 0 is at the bottom, and returns a
                map of its shape, one number, or a tuple that starts with either.
    cases       In place of the standard ones: `Field`s or `Case`s, in a list or in a dict by name.
    method      Of `simulate`. By default a cone too narrow for "flow" is drawn by "gradient".

    Every estimator sees the same `draws` textures of each case. In a standard case, each has a
    random turn, gain and offset, and an H spread about the case's; your own cases stay as given.
    A margin of a sixteenth of the shorter side is left out. The result has a dict for each case and
    estimator, ready for `pandas.DataFrame` or `plot.scores`:

    error           The mean absolute error, in radians.
    standard_error  Of that mean, over the draws.
    bias            The mean signed error.
    problem         None, or what went wrong, and then those three are NaN.

    The rest are `estimator`, `case`, `quantity`, `draws` and the case's parameters. If the answers
    would be far better in another convention, a warning says which. Nothing is corrected.
    """
    return _score("orientation", estimators, size, draws, rng, cases, progress, method)


def hurst(
    estimators: Mapping[str, Estimator],
    *,
    size: int | tuple[int, int] = 256,
    draws: int = 8,
    rng: Any = None,
    cases: Any = None,
    progress: bool = True,
    method: str = "gradient",
) -> list[_Row]:
    """Score estimators of H, as `orientation` does. The standard cases add a ramp and a step."""
    return _score("hurst", estimators, size, draws, rng, cases, progress, method)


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
    bench = Bench(
        quantity,
        shape=checks.shape(size, "size"),
        draws=checks.integer("draws", draws, 1),
        seed=checks.seed(rng),
        methods=("flow", "gradient") if method is _FLOW else (method,),
        standard=cases is None,
    )
    cases = _cases.standard(quantity) if cases is None else _cases.checked(cases)
    for name, case in cases.items():
        if isinstance(getattr(case.field, quantity), ByAngle):
            raise ValueError(f"case {name!r} has a ByAngle hurst, so no one H is its truth")
        bench.check(case)

    rows = []
    readings: dict[Any, Any] = {who: Counter() for who in estimators}
    with parallel.progress_bar("Scoring" if progress else None) as show_progress:
        for number, (name, case) in enumerate(cases.items()):
            textures = list(bench.textures(case, number))
            for who, estimator in estimators.items():
                result = _try(quantity, estimator, textures, readings[who])
                labels = {"estimator": who, "case": name, "quantity": quantity}
                rows.append(labels | result | {"draws": bench.draws} | _cases.parameters(case))
                show_progress(1 / (len(cases) * len(estimators)))
    for who, totals in readings.items():
        if reading := conventions.better_reading(totals):
            checks.warn(f"the answers of {who!r} would be far better read {reading}")
    return rows


def _check_estimators(estimators: Any) -> None:
    if not isinstance(estimators, Mapping) or not all(map(callable, estimators.values())):
        raise TypeError('estimators must be a dict of functions by name, such as {"mine": mine}')
    if not estimators:
        raise ValueError("estimators is empty: give at least one function")


def _try(
    quantity: str, estimator: Estimator, textures: list[tuple[Array, Array]], readings: Any
) -> _Row:
    """One estimator on one case. The errors of its other readings are added to `readings`."""
    rows, columns = textures[0][0].shape
    margin, errors, biases = min(rows, columns) // 16, [], []
    inside = np.s_[margin : rows - margin, margin : columns - margin]
    for image, truth in textures:
        truth = np.broadcast_to(truth, image.shape)[inside]
        try:
            answer = trial.answer(estimator, image, inside)
        except trial.Failed as failure:
            nothing = dict.fromkeys(("error", "standard_error", "bias"), np.nan)
            return {**nothing, "problem": str(failure)}
        difference = conventions.difference(quantity, answer, truth)
        errors.append(np.abs(difference).mean())
        biases.append(difference.mean())
        readings.update(conventions.errors(quantity, answer, truth))
    spread = np.std(errors, ddof=1) if len(errors) > 1 else np.nan
    return {
        "error": float(np.mean(errors)),
        "standard_error": float(spread / np.sqrt(len(errors))),
        "bias": float(np.mean(biases)),
        "problem": None,
    }
