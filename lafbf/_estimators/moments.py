"""The mean square second differences of an image, and their standard errors.

We keep each sum for every cell of a coarse grid. A statistic of the means is nearly a sum of one
*share* from each cell. Large groups of cells are nearly independent, so the scatter of their shares
gives the statistic's standard error, with no model and no simulation.
"""

from typing import Any, NamedTuple

import numpy as np

from .._utils import maps
from .._utils.checks import Array, Index
from .._utils.parallel import slices
from .image import KnownPixels

DIRECTIONS = ((1, 0), (2, 1), (1, 1), (1, 2), (0, 1), (-1, 2), (-1, 1), (-2, 1))
MULTIPLES = (1, 2, 4)
LONGEST_STENCIL = 17  # pixels, of the longest second difference

_SECTORS = 16  # of the angle between a lag and the local orientation, from 0 to pi/2
_FEWEST = 32  # differences, for a mean that is worth having
_CELLS = 16  # along each side
_SQUARES = 4  # groups of cells along each side
_STRIPS = 12  # groups of cells that run along the stripes
_FEWEST_GROUPS = 4
_REACH = 3  # steps, over which neighbouring groups are correlated. We calibrated it.

Lag = tuple[int, int, int]  # a direction (dx, dy), and its multiple


class Moments(NamedTuple):
    """The sums of squared second differences. Each *moment* is for one lag."""

    lag: Array  # dx + i dy, in steps
    multiple: Index  # of the shortest lag in its direction
    numbers: Array  # of the differences, as an array (moments, cells)
    sums: Array  # of their squares, likewise
    centres: Array  # of the cells, as x + i y in pixels, up to a shift
    step: int  # in pixels

    @property
    def number(self) -> Array:
        return self.numbers.sum(axis=1)

    @property
    def square(self) -> Array:
        """The mean square for each lag. It is kept above 0, since we take its logarithm."""
        means = self.sums.sum(axis=1) / self.number
        return np.maximum(means, 1e-12 * means.max())

    def shares(self) -> Array:
        """Return each cell's share in the error of log(square), as an array (moments, cells)."""
        return (self.sums / self.square[:, None] - self.numbers) / self.number[:, None]

    def roughest_direction(self) -> float:
        logs = np.log(self.square)
        return float(np.angle((logs - logs.mean()) @ np.exp(2j * np.angle(self.lag))) / 2)

    def by_squares(self, shares: Array) -> Array:
        """Add up the shares in square groups of cells."""
        j, i = np.divmod(np.arange(_CELLS**2), _CELLS)
        side = _CELLS // _SQUARES
        return self._grouped(shares, j // side * _SQUARES + i // side)

    def standard_errors(self, shares: Array, orientation: float) -> Array:
        """Return the standard error of each statistic, given an array (statistics, cells).

        In a narrow cone, a stripe runs through many squares, which are then not independent. So we
        also group the cells in strips along the stripes, and take the larger of the two errors.
        """
        order = np.argsort((self.centres * np.exp(-1j * orientation)).real)
        fractions = np.cumsum(self.numbers.sum(axis=0)[order]) / self.numbers.sum()
        strips = np.empty(len(order), np.intp)
        strips[order] = np.minimum(fractions * _STRIPS, _STRIPS - 1)
        groupings = self.by_squares(shares), self._grouped(shares, strips)
        errors = np.maximum(*(np.linalg.norm(groups, axis=1) for groups in groupings))
        side = np.sqrt(self.number.max()) / _SQUARES / self.step  # of a square, in steps
        return errors * (1 + _REACH / side)

    def _grouped(self, shares: Array, labels: Index) -> Array:
        """Return an array (statistics, groups), whose squares add up to each variance."""
        fractions = np.bincount(labels, self.numbers.sum(axis=0)) / self.numbers.sum()
        (present,) = np.nonzero(fractions)
        if len(present) < _FEWEST_GROUPS:
            return np.full((len(shares), 1), np.nan)
        # The mean has followed each group in part, and the root undoes that, as n - 1 does.
        return shares @ (labels[:, None] == present) / np.sqrt(1 - fractions[present])


def measure(image: KnownPixels, lags: list[Lag], step: int, angle: Array | None = None) -> Moments:
    """Sum the squared second differences, at lags counted in `step`s.

    Given a local orientation, each lag is measured from that orientation, and lags of one length
    are pooled in sectors of that angle.
    """
    cell_of_row, cell_of_column = (_cells_along(image.known.any(axis=axis)) for axis in (1, 0))
    sectors = 1 if angle is None else _SECTORS
    totals: dict[
        tuple[complex, int], Any
    ] = {}  # the numbers, squares and angles, by sector and cell

    def at_one_angle(lag: complex, squares: Array, usable: Any) -> Array:
        numbers = _cell_sums(usable, cell_of_row, cell_of_column)
        sums = _cell_sums(squares, cell_of_row, cell_of_column)
        return np.array([numbers, sums, numbers * np.angle(lag)])

    def by_sector(lag: complex, squares: Array, usable: Any, angle: Array) -> Array:
        total = np.zeros((3, _SECTORS * _CELLS**2))
        for rows in slices(len(angle), 1 + 2**16 // angle.shape[1]):
            rotation = np.abs(maps.wrap(np.angle(lag) - angle[rows][usable[rows]]))
            sector = np.minimum(rotation * (2 * _SECTORS / np.pi), _SECTORS - 1).astype(int)
            cell = (cell_of_row[rows, None] * _CELLS + cell_of_column)[usable[rows]]
            bins = sector * _CELLS**2 + cell
            terms = None, squares[rows][usable[rows]], rotation
            total += [np.bincount(bins, each, total.shape[1]) for each in terms]
        return total

    for dx, dy, multiple in lags:
        lag = multiple * complex(dx, dy)
        in_pixels = step * multiple * dx, step * multiple * dy
        if angle is None:
            totals[lag, multiple] = at_one_angle(
                lag, *maps.second_differences(image.values, image.known, *in_pixels)
            )
        else:
            total = by_sector(
                lag, *maps.second_differences(image.values, image.known, *in_pixels), angle
            )
            totals[abs(lag), multiple] = totals.get((abs(lag), multiple), 0) + total

    numbers, sums, rotations = np.hstack(list(totals.values())).reshape(3, -1, _CELLS**2)
    length = np.repeat([abs(lag) for lag, _ in totals], sectors)
    multiples = np.repeat([multiple for _, multiple in totals], sectors)
    kept = numbers.sum(axis=1) >= _FEWEST
    mean_rotation = rotations[kept].sum(axis=1) / numbers[kept].sum(axis=1)
    y, x = (
        np.searchsorted(cell, np.arange(_CELLS), "right") for cell in (cell_of_row, cell_of_column)
    )
    centres = (x + 1j * y[:, None]).ravel()
    return Moments(
        length[kept] * np.exp(1j * mean_rotation),
        multiples[kept],
        numbers[kept],
        sums[kept],
        centres,
        step,
    )


def _cells_along(occupied: Any) -> Index:
    """Give each row, or column, its cell. Each cell gets as many that hold a known pixel."""
    before = np.cumsum(occupied) - occupied
    return np.minimum(before * _CELLS // occupied.sum(), _CELLS - 1)


def _cell_sums(values: Any, cell_of_row: Index, cell_of_column: Index) -> Array:
    by_rows = (
        values[slice(*np.searchsorted(cell_of_row, [k, k + 1]))].sum(axis=0) for k in range(_CELLS)
    )
    return np.concatenate([np.bincount(cell_of_column, sums, _CELLS) for sums in by_rows])


def isotropy_pvalue(moments: Moments) -> float:
    """Test whether an image has no overall direction, by Hotelling's test on groups of cells.

    In an isotropic image, a lag and the one at right angles to it have the same mean square. So
    the logarithm of their ratio, times exp(2i angle) and summed over the lags, has a mean of 0.
    """
    from scipy.special import fdtrc

    lag = moments.lag
    is_turned = np.isclose(lag[:, None] ** 2, -(lag**2))
    # Short lags count for more, because they are more precise.
    weights = is_turned.any(axis=1) * np.exp(2j * np.angle(lag)) / np.abs(lag) ** 2
    components = np.array([weights.real, weights.imag])
    direction = components @ np.log(moments.square)
    groups = moments.by_squares(components @ moments.shares())
    if np.isnan(groups).any() or not groups.any():
        return np.nan
    n = groups.shape[1]
    t_squared = direction @ np.linalg.pinv(groups @ groups.T) @ direction
    return float(fdtrc(2, n - 2, t_squared * (n - 2) / (2 * (n - 1))))
