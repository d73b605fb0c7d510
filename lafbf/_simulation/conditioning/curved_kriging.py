"""Kriging along curved stripes, which approximates the conditional mean for a map.

A field with a map has no variogram. But near each pixel it resembles its tangent field, once the
stripes have been straightened; see `straightening`. So we krige the wanted pixels one after
another, as in `vecchia`, each from a few neighbours and with its own tangent field.

The *used* pixels are the known ones that we krige from, and the *wanted* ones are unknown or noisy.
`_Points` puts them in order. Everywhere else in this file, an index is the number of a point in
that order.
"""

import functools
from typing import Any

import numpy as np

from ..._utils.checks import Array, Index, Shape
from ..image_model import ImageModel
from . import vecchia
from .solver import Region, Solver, neighbourhood
from .straightening import TIE_SHIFT, Complex, Stripes, Tangents

_NEIGHBOURS = 48  # that each pixel is kriged from. They are the best of these candidates:
_AROUND = 64  # the points nearest to the pixel,
_STOPS = 4  # and at this many stops on its stripe, in both directions,
_AROUND_A_STOP = 16  # the points nearest to each stop.

# These three were chosen on rings, waves and random maps, for the error and roughness of the fill.
_DISTRUST = 3.0  # the weight of the error that we expect where the field is not its tangent field
_WIDENING = 3.0  # A cone is widened by as much as its stripe turns within this many pixels.
_JITTER = 1e-3  # the fraction added to each variance, which covers the error of its table

_ROUNDING = 1e-6  # of the largest variance, which covers the rounding in single precision
_TIE = 3e-5  # a relative difference of variances that is well above that rounding
_SAMPLE = 200  # known pixels that are kriged too, to check that the field suits the image


class _Points:
    """The pixels as a list of points, in three parts. Each part is in a random order.

        given    most of the used pixels, which are never kriged
        checked  the other used pixels, which are kriged only to check that the field suits them
        wanted   the pixels whose value we seek

    A noisy pixel is two points. Its measurement is given or checked, and its true value is wanted.
    """

    def __init__(self, used: Any, wanted: Any, noise: Array, aspect: float) -> None:
        rng = np.random.default_rng(0)
        self._shape = used.shape
        self._shuffle = rng.permutation(len(noise))
        wanted_pixels = rng.permutation(np.flatnonzero(wanted))
        self.pixels = np.append(np.flatnonzero(used)[self._shuffle], wanted_pixels)  # flat indices

        self.given = range(len(noise) - min(_SAMPLE, len(noise) // 2))
        self.checked = range(self.given.stop, len(noise))
        self.wanted = range(self.checked.stop, len(self.pixels))

        rows, columns = np.divmod(self.pixels, used.shape[1])
        self.z = (columns + 1j * aspect * rows).astype(np.complex64)
        self.error_variance = np.append(self.from_used(noise) ** 2, np.zeros(len(self.wanted)))

        # For each point, the point that holds its pixel's true value, or else one past the last.
        by_pixel = np.full(used.size, len(self.pixels))
        by_pixel[wanted_pixels] = self.wanted
        self.true_value = by_pixel[self.pixels]

    def from_used(self, values: Array) -> Array:
        """Reorder the first axis, from the image's order of the used pixels to that of points."""
        return values[self._shuffle]

    def to_used(self, matrix: Any) -> Any:
        """Keep the columns of the used pixels, and put them back in the image's order."""
        return matrix[:, np.argsort(self._shuffle)]

    def to_images(self, values: Array) -> Array:
        """Turn an array (wanted points, count) into images that are 0 at the other pixels."""
        images = np.zeros((values.shape[1], *self._shape))
        images.reshape(len(images), -1)[:, self.pixels[self.wanted.start :]] = values.T
        return images


class CurvedKriging(Solver):
    """The solver for a field with maps. Its `whitening` gives only a sample of the used pixels."""

    IS_EXACT = False
    BYTES_PER_PIXEL = 60  # for the maps

    @staticmethod
    def regions(known: Any, wanted: Any) -> list[Region]:
        """Return one region, whose box is the whole image, since that is what the maps span."""
        return [Region(np.s_[:, :], known & neighbourhood(wanted), wanted)]

    @staticmethod
    def memory(region: Region, count: int) -> int:
        """Count the weights and their copies, the search tree, and the maps."""
        weights = int(region.wanted.sum()) * (2500 + 24 * count)
        tree = int(region.used.sum()) * 200
        return weights + tree + region.used.size * (CurvedKriging.BYTES_PER_PIXEL + 8 * count)

    def __init__(self, model: ImageModel, shape: Shape, region: Region, noise: Array) -> None:
        self._points = points = _Points(region.used, region.wanted, noise, model.aspect)
        systems_before = _Neighbourhoods(model, shape, points).systems_before
        total = len(points.pixels)

        innovations, precisions = vecchia.innovations([points.checked], total, systems_before)
        self.whitening = points.to_used(innovations) * np.sqrt(precisions[:, None])

        groups = vecchia.growing_groups(points.wanted.start, points.wanted.stop)
        self._innovations, _ = vecchia.innovations(groups, total, systems_before)

    def mean(self, values: Array) -> Array:
        from scipy.sparse.linalg import spsolve_triangular

        # The conditional mean is the image whose innovations are 0 at every wanted point.
        points = self._points
        from_known = self._innovations[:, : points.wanted.start] @ points.from_used(values.T)
        among_wanted = self._innovations[:, points.wanted.start :]
        return points.to_images(spsolve_triangular(among_wanted, -from_known))


class _Neighbourhoods:
    """The choice of each point's neighbours among the earlier points, and their covariance."""

    def __init__(self, model: ImageModel, shape: Shape, points: _Points) -> None:
        self._points = points
        self._stripes = Stripes(model, shape)
        turn = self._stripes.turn_within(points.z, _WIDENING)
        self._tangents = Tangents(model, shape, points.pixels, turn)
        # The many given points keep their own tree, so that we need not build it for every group.
        self._given_tree = _search_tree(points.z[: points.given.stop])

    def systems_before(self, start: int) -> vecchia.LocalSystems:
        """Return the function that sets up the kriging of points from those before `start`."""
        trees = {0: self._given_tree}
        if start > (first := self._points.given.stop):
            trees[first] = _search_tree(self._points.z[first:start])
        return functools.partial(self._systems, trees, start)

    def _systems(self, trees: dict[int, Any], start: int, own: Index) -> tuple[Index, Array]:
        """Choose the neighbours of some points, and return them with their covariance."""
        z = self._points.z
        v = functools.partial(self._tangents.variogram, own[:, None])
        near = self._candidates(trees, start, z[own])
        lags, shortening = self._stripes.straightened(z[own, None], z[near])

        # We treat two errors as more noise on a neighbour: that of straightening its segment, and
        # the difference between its tangent field and the pixel's own.
        difference = np.sqrt(self._tangents.variogram(near, lags)) - np.sqrt(v(lags))
        error = self._points.error_variance[near] + _DISTRUST * (v(shortening) + difference**2)
        is_repeat = np.diff(near, prepend=-1) == 0
        error[is_repeat] = 1e100  # It sorts last, and gets no weight if it is chosen at all.

        # The best neighbours have the least variogram from the point, and the least noise. Of two
        # that differ only by rounding, as mirror images do, we take the earlier point.
        score = (v(lags) + error) * (1 + _TIE * np.arange(near.shape[1]))
        best = np.argsort(score, axis=1, kind="stable")[:, : min(_NEIGHBOURS, start)]
        near, lags, error = (np.take_along_axis(each, best, 1) for each in (near, lags, error))

        # The increments from the point to a and to b have the covariance v(a) + v(b) - v(a - b).
        to_each = v(lags).astype(float)
        covariance = to_each[:, :, None] + to_each[:, None]
        covariance -= v(lags[:, :, None] - lags[:, None])
        diagonal = np.arange(near.shape[1])
        jitter = _JITTER * to_each + _ROUNDING * to_each.max(axis=1, keepdims=True)
        covariance[:, diagonal, diagonal] += np.maximum(error + jitter, 1e-100)
        return near, covariance

    def _candidates(self, trees: dict[int, Any], start: int, z: Complex) -> Index:
        """Return, in order, the points before `start` that are near each z or near its stripe."""
        distances, around = _nearest(trees, z, _AROUND)
        # The stops are further apart where the points are sparse, so that they reach across a hole.
        spacing = distances[:, min(distances.shape[1] - 1, _AROUND_A_STOP), None]
        stops = self._stripes.follow(z[:, None], spacing * [1, -1], _STOPS)
        _, around_stops = _nearest(trees, stops + TIE_SHIFT, _AROUND_A_STOP)
        near = np.hstack([around, around_stops.reshape(len(z), -1)])
        # Once the true value of a pixel has been kriged, its measurement adds nothing.
        true_value = self._points.true_value[near]
        return np.sort(np.where(true_value < start, true_value, near), axis=1)


def _xy(z: Complex) -> Array:
    return np.stack([z.real, z.imag], axis=-1)


def _search_tree(z: Complex) -> Any:
    from scipy.spatial import KDTree  # It is slow to import.

    return KDTree(_xy(z), balanced_tree=False)


def _nearest(trees: dict[int, Any], z: Complex, number: int) -> tuple[Array, Index]:
    """Return the distances and the points nearest to each z.

    The key of a tree is the number of its first point.
    """
    found = {
        first: tree.query(_xy(z), 1 + np.arange(min(number, tree.n)))
        for first, tree in trees.items()
    }
    distances = np.concatenate([distance for distance, _ in found.values()], axis=-1)
    points = np.concatenate([first + index for first, (_, index) in found.items()], axis=-1)
    best = np.argsort(distances, axis=-1, kind="stable")[..., :number]
    return np.take_along_axis(distances, best, -1), np.take_along_axis(points, best, -1)
