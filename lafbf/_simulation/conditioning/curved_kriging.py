"""Kriging along curved stripes, which approximates the conditional mean for a map.

A field with a map has no variogram. But near each pixel it resembles its tangent field, once the
stripes have been straightened. So we krige the wanted pixels one after another, as in `vecchia`,
and give the neighbours of each the coordinates

    across + i along = integral of exp(-i alpha0) dz, on the segment from the pixel to them

Here a pixel is the complex number z = column + i row. With noise, a known pixel is two points. Its
measurement comes first, and its true value is kriged with the unknown pixels.
"""

import functools
from dataclasses import replace
from typing import Any

import numpy as np

from ..._core.covariance import variogram
from ..._core.field import Field, has_half_width
from ..._utils import maps
from ..._utils.checks import Array, Index, Shape
from . import vecchia

Complex = Any  # an array of complex numbers, in single precision

_NEIGHBOURS = 48  # that each pixel is kriged from. They are the best of these candidates:
_AROUND = 64  # the points nearest to the pixel,
_STOPS = 4  # and at this many stops on its stripe, in both directions,
_AROUND_A_STOP = 16  # the points nearest to each stop.
_STEPS = 6  # of the midpoint rule, for the integral along a segment

# These three were chosen on rings, waves and random maps, for the error and roughness of the fill.
_DISTRUST = 3.0  # the weight of the error that we expect where the field is not its tangent field
_WIDENING = 3.0  # A cone is widened by as much as its stripe turns within this many pixels.
_JITTER = 1e-3  # the fraction added to each variance, which covers the error of its table

_ROUNDING = 1e-6  # of the largest variance, which covers the rounding in single precision
_SAMPLE = 200  # known pixels that are kriged too, to check that the field suits the image
_ANGLES = 2048  # in the table of each tangent field's variogram


def memory(used: Any, wanted: Any, count: int) -> int:
    """Estimate the bytes: the weights and their copies, the search tree, and the maps."""
    per_pixel = 60 + 8 * count
    return int(wanted.sum()) * (2500 + 24 * count) + int(used.sum()) * 200 + used.size * per_pixel


class CurvedKriging:
    """The kriging of the `wanted` pixels from the `used` ones, whose errors have the size `noise`.

    The points are numbered in this order: most of the used pixels, the sample of them that
    `whitening` checks, and the wanted pixels.
    """

    def __init__(self, field: Field, used: Any, wanted: Any, noise: Array) -> None:
        rng = np.random.default_rng(0)
        self._shape = used.shape
        self._order = rng.permutation(len(noise))
        targets = rng.permutation(np.flatnonzero(wanted))
        self._pixels = np.append(np.flatnonzero(used)[self._order], targets)
        total = len(self._pixels)
        self._known = known = len(noise)
        self._first = first = known - min(_SAMPLE, known // 2)  # the first point to be kriged

        rows, columns = np.divmod(self._pixels, used.shape[1])
        self._z = (columns + 1j * rows).astype(np.complex64)
        self._error_variance = np.append(noise[self._order] ** 2, np.zeros(len(targets)))
        self._true_value = np.full(used.size, total)  # the point that holds it, for each pixel
        self._true_value[targets] = np.arange(known, total)

        self._stripes = _Stripes(field, used.shape)
        turn = self._stripes.turn_within(self._z, _WIDENING)
        self._tangents = _Tangents(field, used.shape, self._pixels, turn)
        self._known_tree = _search_tree(self._z[:first])

        groups = [range(first, known), *vecchia.growing_groups(known, total)]
        innovations, precisions = vecchia.innovations(groups, total, self._systems_before)
        sample = innovations[: known - first, :known][:, np.argsort(self._order)]
        self.whitening = sample * np.sqrt(precisions[: known - first, None])
        self._innovations = innovations[known - first :]

    def mean(self, values: Array) -> Array:
        """Krige `values`, an array (count, used pixels), into an array (count, rows, columns)."""
        from scipy.sparse.linalg import spsolve_triangular

        # The conditional mean is the image whose innovations are 0 at every wanted pixel.
        from_known = self._innovations[:, : self._known] @ values.T[self._order]
        kriged = spsolve_triangular(self._innovations[:, self._known :], -from_known)
        images = np.zeros((len(values), *self._shape))
        images.reshape(len(values), -1)[:, self._pixels[self._known :]] = kriged.T
        return images

    def _systems_before(self, start: int) -> vecchia.LocalSystems:
        # The many known pixels keep their own tree, so that we need not build it for every group.
        trees = {0: self._known_tree}
        if start > self._first:
            trees[self._first] = _search_tree(self._z[self._first : start])
        return functools.partial(self._local_systems, trees, start)

    def _local_systems(self, trees: dict[int, Any], start: int, own: Index) -> tuple[Index, Array]:
        """Choose the neighbours of some points, and return them with their covariance."""
        v = functools.partial(self._tangents.variogram, own[:, None])
        near = self._candidates(trees, start, self._z[own])
        lags, shortening = self._stripes.straightened(self._z[own, None], self._z[near])

        # We treat two errors as more noise on a neighbour: that of straightening its segment, and
        # the difference between its tangent field and the pixel's own.
        difference = np.sqrt(self._tangents.variogram(near, lags)) - np.sqrt(v(lags))
        noise = self._error_variance[near] + _DISTRUST * (v(shortening) + difference**2)
        is_repeat = np.diff(near, prepend=-1) == 0
        noise[is_repeat] = 1e100  # It sorts last, and gets no weight if it is chosen at all.
        best = np.argsort(v(lags) + noise, axis=1, kind="stable")[:, : min(_NEIGHBOURS, start)]
        near, lags, noise = (np.take_along_axis(each, best, 1) for each in (near, lags, noise))

        to_each = v(lags).astype(float)
        covariance = to_each[:, :, None] + to_each[:, None]
        covariance -= v(lags[:, :, None] - lags[:, None])
        diagonal = np.arange(near.shape[1])
        jitter = _JITTER * to_each + _ROUNDING * to_each.max(axis=1, keepdims=True)
        covariance[:, diagonal, diagonal] += np.maximum(noise + jitter, 1e-100)
        return near, covariance

    def _candidates(self, trees: dict[int, Any], start: int, z: Complex) -> Index:
        """Return, in order, the points before `start` that are near each z or near its stripe."""
        distances, around = _nearest(trees, z, _AROUND)
        # The stops are further apart where the points are sparse, so that they reach across a hole.
        spacing = distances[:, min(distances.shape[1] - 1, _AROUND_A_STOP), None]
        stops = self._stripes.follow(z[:, None], spacing * [1, -1], _STOPS)
        _, around_stops = _nearest(trees, stops, _AROUND_A_STOP)
        near = np.hstack([around, around_stops.reshape(len(z), -1)])
        # Once the true value of a pixel has been kriged, its measurement adds nothing.
        true_value = self._true_value[self._pixels[near]]
        return np.sort(np.where(true_value < start, true_value, near), axis=1)


def _xy(z: Complex) -> Array:
    return np.stack([z.real, z.imag], axis=-1)


def _search_tree(z: Complex) -> Any:
    from scipy.spatial import KDTree  # It is slow to import.

    return KDTree(_xy(z), balanced_tree=False)


def _nearest(trees: dict[int, Any], z: Complex, number: int) -> tuple[Array, Index]:
    """Return the distances and the points nearest to each z. Each tree is under its first point."""
    found = {
        first: tree.query(_xy(z), 1 + np.arange(min(number, tree.n)))
        for first, tree in trees.items()
    }
    distances = np.concatenate([distance for distance, _ in found.values()], axis=-1)
    points = np.concatenate([first + index for first, (_, index) in found.items()], axis=-1)
    best = np.argsort(distances, axis=-1, kind="stable")[..., :number]
    return np.take_along_axis(distances, best, -1), np.take_along_axis(points, best, -1)


class _Stripes:
    """The geometry of an orientation map, which is held as the unit normals exp(i alpha0)."""

    def __init__(self, field: Field, shape: Shape) -> None:
        angle = maps.on_grid("orientation", field.orientation, shape)
        self._normals = np.broadcast_to(np.exp(1j * angle).astype(np.complex64), shape)

    def _normal(self, z: Complex, like: Complex = 1) -> Complex:
        """Return the normal at the nearest pixel. Of its two signs, take the one nearer `like`."""
        rows, columns = self._normals.shape
        j = np.rint(z.imag).astype(np.intp).clip(0, rows - 1)
        i = np.rint(z.real).astype(np.intp).clip(0, columns - 1)
        normal = self._normals[j, i]
        return normal * np.copysign(1, (normal * np.conj(like)).real)

    def turn_within(self, z: Complex, distance: float) -> Array:
        """Return the root mean square angle by which the stripe turns, ahead of z and behind it."""
        normal = self._normal(z)
        ends = (self._normal(z + sign * 1j * distance * normal, normal) for sign in (1, -1))
        return np.sqrt(np.mean([np.angle(end / normal) ** 2 for end in ends], axis=0))

    def follow(self, z: Complex, spacing: Array, stops: int) -> Complex:
        """Walk along the stripes, by two midpoint steps to each stop, and return the stops."""
        normal = self._normal(z)
        reached = []
        for _ in range(2 * stops):
            normal = self._normal(z + 1j * normal * spacing / 4, normal)
            z = z + 1j * normal * spacing / 2
            reached.append(z)
        return np.hstack(reached[1::2])

    def straightened(self, origin: Complex, z: Complex) -> tuple[Complex, Array]:
        """Return across + i along for each z, and the length that its segment loses by bending."""
        segment = z - origin
        normal = self._normal(origin)
        mean = np.zeros_like(segment)
        for step in range(_STEPS):
            normal = self._normal(origin + (step + 0.5) / _STEPS * segment, normal)
            mean += normal / _STEPS
        return segment * np.conj(mean), np.abs(segment) * np.abs(1 - np.abs(mean))


class _Tangents:
    """The variograms of the tangent fields at some pixels, for an orientation of 0.

    A variogram is |h|^2H times a function of the angle of h, which we tabulate. First we shrink h
    along the stripes, which makes that function smooth for a cone of any width.
    """

    def __init__(self, field: Field, shape: Shape, pixels: Index, widening: Array) -> None:
        hurst, width = (
            np.broadcast_to(maps.on_grid(name, getattr(field, name), shape), shape).flat[pixels]
            for name in ("hurst", "half_width")
        )
        if has_half_width(field):
            width = np.minimum(np.hypot(width, widening), np.pi / 2)
        # Pixels share a table if they agree to about 0.02 in H, and to about 10% in width.
        rounded = np.rint(hurst / 0.02) + 1j * np.rint(np.log(width) / 0.1)
        _, self._kind = np.unique(rounded, return_inverse=True)
        means = (np.bincount(self._kind, each) / np.bincount(self._kind) for each in (hurst, width))
        tangents = [
            replace(field, hurst=h, orientation=0.0, half_width=min(w, np.pi / 2))
            for h, w in zip(*means, strict=True)
        ]
        self._hurst = np.array([tangent.hurst for tangent in tangents], np.float32)
        self._shrink = np.array([vecchia.shrink_along(each) for each in tangents], np.float32)

        # The tables go one step past pi, so that an angle of pi has a value on either side.
        unit = np.exp(2j * np.pi * (np.arange(_ANGLES + 2) / _ANGLES - 0.5)) / (max(shape) - 1)
        tables = [
            variogram(tangent, unit.real, unit.imag / shrink)
            for tangent, shrink in zip(tangents, self._shrink, strict=True)
        ]
        self._tables = np.concatenate(tables, dtype=np.float32)

    def variogram(self, which: Index, lags: Complex) -> Array:
        """Return the variogram of each point in `which` at its lags, which are in pixels."""
        kind = self._kind[which].reshape(*which.shape, *[1] * (lags.ndim - 2))
        across = lags.real
        along = lags.imag * self._shrink[kind]
        position = np.abs(np.arctan2(along, across) + np.pi) * (_ANGLES / (2 * np.pi))
        below = position.astype(np.intp)
        position -= below
        below += kind * (_ANGLES + 2)
        lower = self._tables.take(below)
        of_angle = lower + position * (self._tables.take(below + 1) - lower)
        return (across**2 + along**2) ** self._hurst[kind] * of_angle
