"""What a field with maps looks like near each pixel: straight stripes, and a tangent field.

A pixel is the complex number z = column + i aspect row. Seen from it, another is at the lag

    across + i along = integral of exp(-i alpha0) dz, on the segment between the two

In these coordinates the stripes are straight, so the variogram of the tangent field applies.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from ..._core.covariance import sill, variogram
from ..._core.field import changed, has_half_width, radial_law
from ..._utils import maps
from ..._utils.checks import Array, Index, Shape
from ..image_model import ImageModel
from . import vecchia

Complex = Any  # an array of complex numbers, in single precision

_STEPS = 6  # of the midpoint rule, for the integral along a segment
_ANGLES = 2048  # in the table of each tangent field's variogram

# A symmetric map gives exact ties, such as a point halfway between two pixels, which rounding would
# decide differently on each machine. So before we choose, we shift by this, or turn by that.
TIE_SHIFT = np.complex64(0.0113 + 0.0297j)
_TIE_TURN = np.complex64(1 + 1e-3j)


class Stripes:
    """The geometry of an orientation map, which is held as the unit normals exp(i alpha0)."""

    def __init__(self, model: ImageModel, shape: Shape) -> None:
        self._aspect = model.aspect
        angle = maps.on_grid("orientation", model.field.orientation, shape)
        self._normals = np.broadcast_to(np.exp(1j * angle).astype(np.complex64), shape)

    def _normal(self, z: Complex, like: Complex = 1) -> Complex:
        """Return the normal at the nearest pixel. Of its two signs, take the one nearer `like`."""
        rows, columns = self._normals.shape
        z = z + TIE_SHIFT
        j = np.rint(z.imag / self._aspect).astype(np.intp).clip(0, rows - 1)
        i = np.rint(z.real).astype(np.intp).clip(0, columns - 1)
        normal = self._normals[j, i]
        return normal * np.copysign(1, (normal * np.conj(like) * _TIE_TURN).real)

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


class Tangents:
    """The variograms of the tangent fields at some pixels, for an orientation of 0.

    A variogram is |h|^2H times a function of the angle of h, which we tabulate. First we shrink h
    along the stripes, which makes that function smooth for a cone of any width.

    A field of finite variance would need a table over the length of h too. In its place we bend
    the self-similar variogram v to s (1 - exp(-v / s)), where s is the variance. That is a valid
    variogram, which is right at the shortest and at the longest lags.
    """

    def __init__(self, model: ImageModel, shape: Shape, pixels: Index, widening: Array) -> None:
        field = model.field_in(model.side)
        hurst, width = (
            np.broadcast_to(maps.on_grid(name, getattr(field, name), shape), shape).flat[pixels]
            for name in ("hurst", "half_width")
        )
        if has_half_width(field):
            width = np.minimum(np.hypot(width, widening), np.pi / 2)
        # Pixels share a table if they agree to about 0.02 in H, and to about 10% in width.
        rounded = np.rint(hurst / 0.02 - 1e-6) + 1j * np.rint(np.log(width) / 0.1)
        _, self._kind = np.unique(rounded, return_inverse=True)
        means = (np.bincount(self._kind, each) / np.bincount(self._kind) for each in (hurst, width))
        tangents = [
            replace(
                field,
                hurst=h,
                orientation=0.0,
                half_width=min(w, np.pi / 2),
                correlation_length=None,
            )
            for h, w in zip(*means, strict=True)
        ]
        self._hurst = np.array([tangent.hurst for tangent in tangents], np.float32)
        self._shrink = np.array([vecchia.shrink_along(each) for each in tangents], np.float32)

        self._variance = None
        if not radial_law(field).IS_SELF_SIMILAR:
            bounded = (
                changed(each, correlation_length=field.correlation_length) for each in tangents
            )
            self._variance = np.array([sill(each, 1) for each in bounded], np.float32)

        # The tables go one step past pi, so that an angle of pi has a value on either side.
        unit = np.exp(2j * np.pi * (np.arange(_ANGLES + 2) / _ANGLES - 0.5)) / model.side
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
        v = (across**2 + along**2) ** self._hurst[kind] * of_angle
        if self._variance is None:
            return v
        return -self._variance[kind] * np.expm1(-v / self._variance[kind])
