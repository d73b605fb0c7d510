"""The mean square second differences of an image, and their standard errors.

We keep each sum for every cell of a coarse grid. A statistic of the means is nearly a sum of one
*share* from each cell. Large groups of cells are nearly independent, so the scatter of their shares
gives the statistic's standard error, with no model and no simulation.
"""

import itertools
import math
from typing import Any, NamedTuple

import numpy as np

from .._utils import maps
from .._utils.checks import Array, Index
from .._utils.parallel import slices
from .image import FLAT, KnownPixels

DIRECTIONS = ((1, 0), (2, 1), (1, 1), (1, 2), (0, 1), (-1, 2), (-1, 1), (-2, 1))
MULTIPLES = (1, 2, 4)
LONGEST_STENCIL = 17  # pixels, of the longest second difference

_SECTORS = 16  # of the angle between a lag and the local orientation, from 0 to pi/2
_FEWEST = 32  # differences, for a mean that is worth having
_CELLS = 16  # along each side
_SQUARES = 4  # groups of cells along each side
_STRIPS = 12  # groups of cells that run along the stripes
_FEWEST_GROUPS = 4
# We calibrated the next two on realisations.
_REACH = 6  # steps, over which neighbouring groups are correlated
_LARGER_OF_TWO = 0.95  # It undoes the bias of taking the larger of two estimates of an error.
_ALONG_A_SIDE = np.arange(_CELLS) * _SQUARES // _CELLS
_SQUARE_OF = np.add.outer(_SQUARES * _ALONG_A_SIDE, _ALONG_A_SIDE).ravel()  # each cell
_BY_MOMENT = "lag", "multiple", "numbers", "sums"

Lag = tuple[int, int, int]  # a direction (dx, dy), and its multiple


class Moments(NamedTuple):
    """The sums of squared second differences. Each *moment* is for one lag."""

    lag: Array  # dx + i dy on the ground, in steps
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

    def groups(self, shares: Array, orientation: float) -> list[Array]:
        """Add up an array (statistics, cells) in nearly independent groups, in two ways.

        The first groups are squares. In a narrow cone, a stripe runs through many squares, which
        are then not independent. So the second groups are strips along the stripes.
        """
        order = np.argsort((self.centres * np.exp(-1j * orientation)).real)
        fractions = np.cumsum(self.numbers.sum(axis=0)[order]) / self.numbers.sum()
        strips = np.empty(len(order), np.intp)
        strips[order] = np.minimum(fractions * _STRIPS, _STRIPS - 1)
        factor = _LARGER_OF_TWO * self.overlap
        return [factor * self._grouped(shares, labels) for labels in (_SQUARE_OF, strips)]

    def standard_errors(self, shares: Array, orientation: float) -> Array:
        """Return the standard error of each statistic, by the grouping that makes it larger."""
        return np.maximum(*(np.linalg.norm(g, axis=1) for g in self.groups(shares, orientation)))

    @property
    def overlap(self) -> float:
        """The factor on an error for the correlation between neighbouring groups."""
        side = np.sqrt(self.number.max()) / _SQUARES / self.step  # of a square, in steps
        return 1 + _REACH / side

    def only(self, kept: Any) -> "Moments":
        """Return the moments that a boolean array selects."""
        return self._replace(**{name: getattr(self, name)[kept] for name in _BY_MOMENT})

    def joined(self, other: "Moments") -> "Moments":
        """Return these moments and those of other lags, from the same image."""
        pairs = {name: (getattr(self, name), getattr(other, name)) for name in _BY_MOMENT}
        both: dict[str, Any] = {name: np.concatenate(pair) for name, pair in pairs.items()}
        return self._replace(**both)

    def _grouped(self, shares: Array, labels: Index) -> Array:
        """Return an array (statistics, groups), whose squares add up to each variance."""
        fractions = np.bincount(labels, self.numbers.sum(axis=0)) / self.numbers.sum()
        (present,) = np.nonzero(fractions)
        if len(present) < _FEWEST_GROUPS:
            return np.full((len(shares), 1), np.nan)
        # The mean has followed each group in part, and the root undoes that, as n - 1 does.
        return shares @ (labels[:, None] == present) / np.sqrt(1 - fractions[present])


def measure(image: KnownPixels, lags: list[Lag], step: int, fraction: float = 1) -> Moments:
    """Sum the squared second differences in a fraction of each cell. Lags are in `step`s."""
    cells = _Cells.of(image)
    in_pixels = [(step * k * dx, step * k * dy) for dx, dy, k in lags]
    numbers, sums = cells.sums(image, in_pixels, fraction)
    lag = np.array([k * complex(dx, image.aspect * dy) for dx, dy, k in lags])
    multiple = np.array([k for _, _, k in lags])
    return _worth_having(Moments(lag, multiple, numbers, sums, cells.centres(image.aspect), step))


def measure_along_map(image: KnownPixels, lags: list[Lag], step: int, angle: Array) -> Moments:
    """Do as `measure`, but take the direction of each lag from the local orientation `angle`.

    The lags of one length are pooled, and then split into sectors of that direction.
    """
    cells = _Cells.of(image)
    pooled: dict[tuple[float, int], Any] = {}  # by the length of the lag, and its multiple
    for dx, dy, k in lags:
        key = abs(k * complex(dx, image.aspect * dy)), k
        total = cells.sums_by_sector(image, step * k * dx, step * k * dy, angle)
        pooled[key] = pooled.get(key, 0) + total

    numbers, sums, rotations = np.hstack(list(pooled.values())).reshape(3, -1, _CELLS**2)
    length = np.repeat([length for length, _ in pooled], _SECTORS)
    multiple = np.repeat([k for _, k in pooled], _SECTORS)
    mean_rotation = rotations.sum(axis=1) / np.maximum(numbers.sum(axis=1), 1)
    lag = length * np.exp(1j * mean_rotation)
    return _worth_having(Moments(lag, multiple, numbers, sums, cells.centres(image.aspect), step))


def _worth_having(moments: Moments) -> Moments:
    """Leave out the moments that rest on too few differences."""
    return moments.only(moments.number >= _FEWEST)


class _Cells(NamedTuple):
    """The coarse grid. Its cells share out the rows, and the columns, that hold a known pixel."""

    of_row: Index
    of_column: Index

    @classmethod
    def of(cls, image: KnownPixels) -> "_Cells":
        def along(occupied: Any) -> Index:
            before = np.cumsum(occupied) - occupied
            return np.minimum(before * _CELLS // occupied.sum(), _CELLS - 1)

        return cls(along(image.known.any(axis=1)), along(image.known.any(axis=0)))

    def centres(self, aspect: float) -> Array:
        y, x = (np.searchsorted(cell, np.arange(_CELLS), "right") for cell in self)
        return (x + 1j * aspect * y[:, None]).ravel()

    def sums(self, image: KnownPixels, lags: list[tuple[int, int]], fraction: float) -> Array:
        """Count the second differences, and sum their squares, in an array (2, lags, cells).

        We take all the lags in one row of cells at a time, while it is in the processor's cache.
        """
        values = image.values
        is_whole = image.known.all()
        stencils = [maps.stencil(values.shape, dx, dy) for dx, dy in lags]
        scratch = np.empty(np.bincount(self.of_row).max() * values.shape[1])
        total = np.zeros((2, len(lags), _CELLS, _CELLS))
        for cell, (k, places) in itertools.product(range(_CELLS), enumerate(stencils)):
            rows, columns = places[1]
            first, stop = self.of_row[rows].searchsorted([cell, cell + 1])
            strip = slice(first, first + math.ceil(fraction * (stop - first)))
            before, here, after = (values[each][strip] for each in places)
            second = scratch[: here.size].reshape(here.shape)
            maps.second_difference(before, here, after, out=second)
            numbers = np.full(here.shape[1], float(len(here)))
            if not is_whole:
                before, here, after = (image.known[each][strip] for each in places)
                usable = before & here & after
                second *= usable
                numbers = usable.sum(axis=0, dtype=np.int32)
            for own, by_column in zip(
                total, (numbers, np.einsum("ji,ji->i", second, second)), strict=True
            ):
                own[k, cell] = np.bincount(self.of_column[columns], by_column, _CELLS)
        return total.reshape(2, len(lags), -1)

    def sums_by_sector(self, image: KnownPixels, dx: int, dy: int, angle: Array) -> Array:
        """Return three rows, by sector and cell: the number, the squares and the angles."""
        squares, usable = maps.second_differences(image.values, image.known, dx, dy)
        total = np.zeros((3, _SECTORS * _CELLS**2))
        for rows in slices(len(angle), 1 + 2**16 // angle.shape[1]):
            rotation = np.abs(
                maps.wrap(np.arctan2(image.aspect * dy, dx) - angle[rows][usable[rows]])
            )
            sector = np.minimum(rotation * (2 * _SECTORS / np.pi), _SECTORS - 1).astype(int)
            cell = (self.of_row[rows, None] * _CELLS + self.of_column)[usable[rows]]
            bins = sector * _CELLS**2 + cell
            terms = None, squares[rows][usable[rows]], rotation
            total += [np.bincount(bins, each, total.shape[1]) for each in terms]
        return total


def isotropy_pvalue(moments: Moments) -> float:
    """Test whether an image has no overall direction, by Hotelling's test on squares of cells.

    In an isotropic image, the mean square depends only on the length of the lag. So in each square
    we regress its logarithm on a smooth function of that length, and on exp(2i angle), whose
    coefficient then has a mean of 0. The contrast of a square does not affect its vote.
    """
    from scipy.special import fdtrc

    size = np.abs(moments.lag)
    turn = (moments.lag / size) ** 2
    terms = np.column_stack([turn.real, turn.imag, np.vander(np.log(size), 4)])
    members = _SQUARE_OF[:, None] == np.arange(_SQUARES**2)
    votes = []
    for numbers, sums in zip(
        (moments.numbers @ members).T, (moments.sums @ members).T, strict=True
    ):
        seen = sums > FLAT * numbers
        if numbers.max() >= moments.number.max() / _SQUARES**2 / 4 and seen.any():
            weights = np.sqrt(numbers[seen]) / size[seen]  # Short lags are more precise.
            logs = np.log(sums[seen] / numbers[seen])
            votes.append(np.linalg.lstsq(weights[:, None] * terms[seen], weights * logs)[0][:2])
    n = len(votes)
    if n < _FEWEST_GROUPS:
        return np.nan
    mean = np.mean(votes, axis=0)
    covariance = np.cov(votes, rowvar=False) + 1e-20 * np.eye(2)
    # The votes rest mostly on the shortest lags, so they need far less allowance for overlap.
    t_squared = n * mean @ np.linalg.pinv(covariance) @ mean / np.sqrt(moments.overlap)
    return float(fdtrc(2, n - 2, t_squared * (n - 2) / (2 * (n - 1))))
