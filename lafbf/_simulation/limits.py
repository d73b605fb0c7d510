"""What each method refuses: fields that it cannot simulate, and jobs that would cost too much.

Nothing here allocates a large array. The checks in the table of methods evaluate no map either.
"""

import math

import numpy as np

from .._core.cholesky import Factors
from .._core.covariance import has_closed_form, quadrature_nodes
from .._core.field import Field, has_half_width, radial_law, varying
from .._core.windows import ByAngle, as_window
from .._utils import checks, maps
from .._utils.checks import Index
from .flow.filter import series_coefficients
from .flow.torus import NARROWEST, Torus
from .job import Job

BAND_LIMIT = 1e12  # band values summed
FILTER_LIMIT = 5e10  # applications of the flow method's operator T to a pixel
CHOLESKY_LIMIT = 2e14  # floating-point operations. The exact Figure 4 takes 1e14.

_LOWER = {"shape": "lower shape", "count": "lower count"}
_AVOID_FILTER = {"half_width": "widen the cone", "method": "use method='gradient'"}


def can_show(length: float | None, r: int) -> bool:
    """Return whether a correlation length is at least half a step of a lattice of step 1 / r."""
    return length is None or length * r >= 0.5


def check_length(field: Field, r: int, remedy: str) -> None:
    if not can_show(length := field.correlation_length, r):
        raise ValueError(
            f"correlation_length={length:g} is under half of the step of {1 / r:.3g} between "
            f"pixels, so the texture would be white noise: raise it, or {remedy}"
        )


def check_turning_bands(job: Job) -> None:
    _check_bands_on_grid(job)


def suits_gradient(field: Field) -> bool:
    """Return whether the gradient method takes a field. It refuses a length with a map."""
    return radial_law(field).IS_SELF_SIMILAR or not varying(field)


def check_gradient(job: Job) -> None:
    number_of_maps = len(varying(job.field))
    if job.periodic:  # The flow method makes the tile.
        check_flow(job)
    elif not suits_gradient(job.field):
        raise ValueError(
            "correlation_length with a map is not supported with method='gradient', whose sum of "
            "increments would wander without bound: use method='flow' or 'turning_bands'"
        )
    elif number_of_maps:
        # It sums along both axes, and holds the increments, their spectrum and the halfway maps.
        _check_bands_on_grid(job, sums=2, arrays=4 + 2 * number_of_maps)
    else:
        _check_bands_on_grid(job)


def check_flow(job: Job) -> None:
    _check_bands_of_flow(job)
    if isinstance(job.field.half_width, float):
        _check_flow_filter(job, job.field.half_width)


def check_flow_width_map(job: Job) -> None:
    """Check a map of half-widths, which we evaluate a few rows at a time."""
    if "half_width" in varying(job.field):
        low, high = maps.range_on_grid("half_width", job.field.half_width, job.shape)
        if low < high or len(varying(job.field)) > 1:
            _check_flow_filter(job, low)


def _check_flow_filter(job: Job, width: float) -> None:
    """Refuse a cone whose filter has too many terms. A constant cone needs none."""
    if not {"orientation", "half_width"} & set(varying(job.field)):
        return
    # A tile by the gradient method widens such a cone instead.
    if job.method == "flow" and has_half_width(job.field) and width < NARROWEST:
        raise checks.LimitExceeded(
            f"half_width={width:g} is past the flow method's limit of {NARROWEST:g}, "
            "where it needs over a thousand terms",
            _AVOID_FILTER,
        )
    torus = Torus.around(job.shape, job.periodic)
    terms = len(series_coefficients(as_window(job.field.window), width, torus.narrowest))
    work = 2.0 * terms * job.count * math.prod(torus.pixels)  # The filter is applied twice.
    remedies = _LOWER | _AVOID_FILTER
    if job.periodic:  # Every method filters a tile.
        del remedies["method"]
    checks.check_limits(0, remedies, work, FILTER_LIMIT)


def _check_bands_of_flow(job: Job) -> None:
    """Count the spectra of the low frequencies too, and the tables of a width map or a contrast."""
    names = varying(job.field)
    is_filtered = names or job.periodic or not isinstance(job.contrast, float | None)
    arrays = 6 + 3 * ("half_width" in names) + 2 * (job.contrast is not None) if is_filtered else 0
    _check_bands_on_grid(job, arrays=arrays)


def _check_bands_on_grid(job: Job, sums: int = 1, arrays: float = 0) -> None:
    if isinstance(job.field.hurst, ByAngle) and "orientation" in varying(job.field):
        raise ValueError(
            f"a ByAngle hurst with an orientation map is not supported with method={job.method!r}: "
            "use a constant orientation, or method='cholesky'"
        )
    pixels = job.shape[0] * job.shape[1]
    memory, work = band_cost(
        job.field, job.epsilon, job.count, pixels, max(job.shape), sums=sums, arrays=arrays
    )
    checks.check_limits(memory, _LOWER | {"epsilon": "raise epsilon"}, work, BAND_LIMIT)


def band_cost(
    field: Field,
    epsilon: float,
    count: int,
    points: float,
    span: float,
    *,
    sums: int = 1,
    arrays: float = 0,
    needed: float = 1,
) -> tuple[float, float]:
    """Estimate the bytes and the operations of `sums` sums of bands, at this many `points`.

    The points lie within `span` steps of the lattice. `arrays` counts the arrays that the caller
    holds beside the result and the maps. `needed` is the fraction of the bands that an orientation
    map needs, if that is known.
    """
    names = varying(field)
    # These fit the number of bands and their total cost, which are 384 and 9,182 at epsilon = 0.01.
    bands = 4 / epsilon
    total_cost = 10 / epsilon**1.5

    window = as_window(field.window)
    support = np.pi if "half_width" in names else window.support(field.half_width)
    seen = min(needed, 2 * (support + epsilon) / np.pi)  # the fraction of the bands at one point
    simulated = needed if "orientation" in names else seen
    # The longest path has about span / epsilon steps, and simulating it takes 20 times as many.
    steps = (total_cost * simulated + 20 / epsilon) * span

    layers = 1
    if "hurst" in names:  # A map from 0.2 to 0.8 has 12 layers, and their gains take 5 arrays.
        layers = 12
        arrays += 5
    memory = 8 * ((count + len(names) + arrays) * points + sums * steps)
    # Simulating one step of a path takes as long as summing about 30 values.
    work = layers * count * (sums * points * seen * bands + 30 * steps)
    return memory, work


def check_cholesky(job: Job) -> None:
    """Check the cost of one factor. The number of factors is known only from the map."""
    if others := [name for name in varying(job.field) if name != "orientation"]:
        raise ValueError(
            f"a {others[0]} map is not supported with method='cholesky': "
            "use method='flow', 'gradient' or 'turning_bands'"
        )
    work = cholesky_work(job, np.array([max(job.shape)]))
    remedies = _LOWER | {"method": "use method='flow'"}
    checks.check_limits(cholesky_memory(job), remedies, work, CHOLESKY_LIMIT)


def check_cholesky_factors(job: Job, factors: Factors) -> None:
    number = len(factors.heights)
    remedies = {
        "shape": "lower shape",
        "levels": f"set or lower levels, since {number} orientations need a factor each",
    }
    checks.check_limits(0, remedies, cholesky_work(job, factors.heights), CHOLESKY_LIMIT)


def cholesky_memory(job: Job) -> float:
    """Estimate the bytes for one factor: two block columns, the realisations, and the tables."""
    rows, columns = job.shape
    return 8 * rows * columns * (2 * min(job.shape) + 5 * job.count + 16)


def cholesky_work(job: Job, heights: Index) -> float:
    """Estimate the operations that it takes to apply one factor of each of these heights."""
    rows = heights.astype(float)
    columns = min(job.shape)
    products = rows**2 * columns**2 * (columns + 2 * job.count)

    # The other costs are counted as the operations of a matrix product that would take as long.
    python_per_row = 5e6
    if has_closed_form(job.field):
        per_lag = 4e3 + 1e3 / job.field.half_width
    else:
        per_lag = 4e3 * quadrature_nodes(job.field)
    return float((products + rows * (2 * columns * per_lag + python_per_row)).sum())
