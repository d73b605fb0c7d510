"""What `fit` and `radial_spectrum` share: least squares, errors and printing."""

from collections.abc import Callable, Collection
from typing import Any, NamedTuple

import numpy as np

from .._utils.checks import Array

LARGEST_ERROR_OF_HURST = 0.5  # With a larger one, the error bar holds every H.


class Free(NamedTuple):
    """A parameter of a least-squares fit, at the solution."""

    column: Array  # how the fitted values change with it, in the units of the residuals
    fall: float = -np.inf  # the change that would take it to its lower bound
    rise: float = np.inf


class Parameter(NamedTuple):
    """A parameter to be fitted."""

    first: float
    lower: float
    upper: float
    change: float  # a typical one


def least_squares(
    residuals: Callable[[dict[str, float]], Array],
    table: dict[str, Parameter],
    unbounded: Collection[str],
) -> tuple[dict[str, float], Array, dict[str, Free]]:
    """Return the best values of the parameters, their residuals, and what `scatter` needs.

    The bounds of the `unbounded` parameters only confine the search, and do not shrink any error.
    """
    from scipy import optimize

    first, lower, upper, change = np.transpose(list(table.values()))

    def named(steps: Array) -> dict[str, float]:
        return dict(zip(table, (steps * change).tolist(), strict=True))

    found = optimize.least_squares(
        lambda steps: residuals(named(steps)),
        first / change,
        bounds=(lower / change, upper / change),
        max_nfev=100,  # reached only by images that are nothing like the model
    )
    values = named(found.x)
    free = {}
    for (name, parameter), column in zip(table.items(), (-found.jac / change).T, strict=True):
        room = parameter.lower - values[name], parameter.upper - values[name]
        free[name] = Free(column) if name in unbounded else Free(column, *room)
    return values, found.fun, free


def scatter(free: dict[str, Free], moves: Array) -> dict[str, float]:
    """Return the standard errors of a least-squares fit whose parameters have bounds.

    Each column of `moves` is an independent source of error in the residuals. A parameter at a
    bound, such as a noise of 0, can follow only half of the errors, so the usual formula would
    overstate them all. We add up the sources with balanced patterns of signs, and solve the
    linearised problem for each pattern. Where no bound is met, that is the usual formula exactly.
    A parameter that changes nothing has an infinite error.
    """
    from scipy.linalg import hadamard
    from scipy.optimize import lsq_linear

    if np.isnan(moves).any():
        return dict.fromkeys(free, np.nan)
    columns, falls, rises = map(np.array, zip(*free.values(), strict=True))
    sizes = np.linalg.norm(columns, axis=1) + 1e-100  # so that no parameter is lost for its unit
    bounds = falls * sizes, rises * sizes
    sources = moves.shape[1]
    signs = hadamard(2 ** (sources - 1).bit_length())[:sources]
    patterns = (moves @ np.hstack([signs, -signs])).T
    steps = [lsq_linear(columns.T / sizes, each, bounds, "bvls").x for each in patterns]
    errors = np.where(columns.any(axis=1), np.std(steps, axis=0) / sizes, np.inf)
    return dict(zip(free, errors.tolist(), strict=True))


def unless_undetermined(error: float, largest: float) -> float:
    """Return a standard error, or infinity if it is so large that its size means nothing."""
    return np.inf if error > largest else float(error)


def with_error(value: float, error: float, unit: str = "") -> str:
    """Write a value to the precision of its standard error."""
    if not 0 < error < np.inf:
        return f"{value:.3g}{unit}"
    digits = int(np.clip(np.ceil(-np.log10(error / 2)), 0, 4))
    return f"{value:.{digits}f}{unit} ± {error:.{digits}f}{unit}"


def statement(name: str, value: float, error: float, unit: str = "") -> str:
    """Write one line of a result."""
    if error == np.inf:
        return f"{name} is not determined"
    return f"{name} = {with_error(value, error)} {unit}".rstrip()


def misfit_line(misfit: float, chance: float) -> str:
    return f"misfit = {misfit:.3f}, where chance would give {chance:.3f}"


def as_record(values: dict[str, Any], warnings: tuple[str, ...]) -> dict[str, Any]:
    """Make a record, with None for a map, for a value that is not determined, and for NaN."""

    def converted(name: str, value: Any) -> Any:
        if values.get(f"{name}_error") == np.inf:
            return None
        if isinstance(value, str):
            return value
        return float(value) if isinstance(value, float | int) and np.isfinite(value) else None

    record = {name: converted(name, value) for name, value in values.items()}
    return record | {"warnings": "; ".join(warnings)}
