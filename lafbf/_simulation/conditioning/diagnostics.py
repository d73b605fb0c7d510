"""The warnings of `condition`: that the field does not suit the image, or the solver its noise."""

from typing import Any, NamedTuple

import numpy as np
from scipy import ndimage

from ..._utils import checks, maps
from ..._utils.checks import Array
from ..._utils.outliers import warn_of_outliers
from .solver import Data, Region, Solver

_MISMATCH = 2.5  # the ratio of amplitudes from which we warn
_FEWEST_TO_JUDGE = 30  # known pixels, with which chance alone all but never gives that ratio
_TOO_ROUGH = 1.3  # the ratio of squared second differences from which we warn of copied noise
_TRIALS = 4  # of the noise, from which we measure that ratio
_FEWEST_NOISY = 100  # pixels. Among fewer, we cannot measure that ratio.
_MISMATCH_OF_HOLE = 1.3  # the same ratio at the size of a hole, on top of three standard errors
_SHORTEST_LAG = 4  # pixels. A smaller hole depends only on the finest detail.
_BLOCKS = 4  # along each side, whose scatter gives those standard errors


class Solved(NamedTuple):
    """What the kriging of one region leaves for the checks."""

    solver: Solver
    region: Region
    of_image: Array  # the values at the used pixels
    of_simulation: Array  # those of the first unconditional simulation, with their noise
    errors: np.random.Generator  # of that noise


class Review:
    """It gathers evidence as the regions are solved, and changes no result."""

    def __init__(self, data: Data, amplitude: float) -> None:
        self._data = data
        unit = np.abs(data.values).max() or 1.0  # Values of at most 1 cannot overflow when squared.
        self._has_outliers = warn_of_outliers(
            data.values / unit, data.known, unit * amplitude, checks.FileWarning
        )
        self._whitened: list[Array] = []

    def add_realisation(self, unconditional: Array) -> None:
        self._unconditional = unconditional.copy()

    def add_region(self, solved: Solved) -> None:
        solver, region, of_image, of_simulation, errors = solved
        self._whitened.append(solver.whitening @ np.column_stack([of_image, of_simulation]))
        if not solver.IS_EXACT:
            _warn_of_copied_noise(solver, region, self._unconditional, self._data.noise, errors)

    def warn(self) -> None:
        """Say if the field does not suit the image, unless outliers have explained that already."""
        if not (self._has_outliers or _warn_of_mismatch(*np.concatenate(self._whitened).T)):
            _warn_of_hole_size(self._data, self._unconditional)


def _warn_of_mismatch(of_image: Array, of_simulation: Array) -> bool:
    """Compare the whitened known pixels with a realisation's, and return whether they differ."""
    if len(of_image) < _FEWEST_TO_JUDGE:
        return False
    # A quantile ignores the few large values beside a step or a singular point of a map.
    ratio = np.divide(*np.quantile(np.abs([of_image, of_simulation]), 0.8, axis=1))
    if 1 / _MISMATCH < ratio < _MISMATCH:
        return False
    advice = (
        "If they are in other units, divide the image by that number, and multiply the result by "
        "it. If they are noisy, pass noise. If they cover solid areas, estimate.fit can also find "
        "their field"
    )
    checks.warn(
        f"the known pixels are far {'rougher' if ratio > 1 else 'smoother'} than the field, with "
        f"{ratio:.2g} times its amplitude, so the fill will not match them. "
        + (advice if ratio else "They have no texture, so no field suits them"),
        checks.TextureWarning,
    )
    return True


def _warn_of_hole_size(data: Data, simulation: Array) -> None:
    """Compare the image with a realisation at the size of the largest hole.

    A real image often stops being self-similar beyond a few pixels. A field that suits its finest
    detail is then far too strong in a hole.
    """
    image, known, noise = data
    depth = ndimage.distance_transform_cdt(~known).max()
    lag = min(depth, min(known.shape) // 10)  # A longer lag has too few independent differences.
    if lag < _SHORTEST_LAG:
        return
    own, number = _energy_by_block(image, known, lag)
    fields, _ = _energy_by_block(simulation, known, lag)
    fields += 6 * np.mean(noise[known] ** 2) * number
    if np.count_nonzero(fields) < _BLOCKS**2 / 2 or not own.any():
        return
    ratio = np.sqrt(fields.sum() / own.sum())
    error = np.linalg.norm(fields / fields.sum() - own / own.sum()) / 2  # of log(ratio)
    if abs(np.log(ratio)) > np.log(_MISMATCH_OF_HOLE) + 3 * error:
        checks.warn(
            f"at a lag of {lag} pixels, which the holes depend on, the field varies {ratio:.2g} "
            "times as much as the image, so the fill will not look like it. The image may not be "
            "self-similar at that lag, and most photographs are not: look at plot.fit, and try "
            'estimate.fit with correlation_length="fit"',
            checks.TextureWarning,
        )


def _energy_by_block(image: Array, known: Any, lag: int) -> Array:
    """Return two rows: each block's sum of squared second differences, and their number."""
    total = np.zeros((2, _BLOCKS**2))
    for dx, dy in ((0, lag), (lag, 0)):
        for row, terms in zip(total, maps.second_differences(image, known, dx, dy), strict=True):
            strips = np.array_split(terms[lag:-lag, lag:-lag], _BLOCKS)
            row += [block.sum() for strip in strips for block in np.array_split(strip, _BLOCKS, 1)]
    return total


def _warn_of_copied_noise(
    solver: Solver, region: Region, simulation: Array, noise: Array, rng: np.random.Generator
) -> None:
    """Test the solver on noisy measurements of the simulation itself.

    The result is a kriged image plus an independent error of kriging, so their roughnesses add up.
    With exact kriging the sum is the field's own roughness. But a few neighbours cannot average a
    very strong noise away, and what is left of it counts in both terms.
    """
    noisy = (noise > 0) & region.wanted
    if np.count_nonzero(noisy) < _FEWEST_NOISY:
        return

    def roughness(image: Array) -> float:
        along_x = np.diff(image, 2, axis=1)[noisy[:, 1:-1]]
        along_y = np.diff(image, 2, axis=0)[noisy[1:-1]]
        return float(np.sum(along_x**2) + np.sum(along_y**2))

    def trial() -> float:
        measured = simulation[region.used] + rng.normal(0, noise[region.used])
        kriged = np.where(region.wanted, solver.mean(measured[None])[0], simulation)
        return roughness(kriged) + roughness(simulation - kriged)

    found = np.mean([trial() for _ in range(_TRIALS)])
    own = roughness(simulation)
    chance = 2 / np.sqrt(np.count_nonzero(noisy))
    if found > (_TOO_ROUGH + chance) * own:
        checks.warn(
            "the noise is too strong for kriging along a map, so the result's squared second "
            f"differences will be roughly {found / own:.1f} times too large: average blocks "
            "of pixels to lower the noise, or use constant parameters, whose solver is exact",
            checks.TextureWarning,
        )
