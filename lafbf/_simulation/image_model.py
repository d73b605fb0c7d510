"""The one model of a measured image, which a fit, its plot, its twin and its fill all use.

    image = amplitude * (a field, seen through a Gaussian blur, at each pixel) + white noise

A blur of b blurs each band of the field by b too. So the variogram is still equation (10), with
the profile of `length.profile` in place of |t|^2H. `scene` simulates such an image.
"""

import functools
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import ndimage

from .._core.covariance import gamma, has_closed_form, variogram
from .._core.field import Cone, Field, changed
from .._core.windows import as_window
from .._utils import checks, maps
from .._utils.checks import Array
from .length.cones import over_cone
from .length.profile import Grid, exact_profile

LONGEST = 10  # the longest correlation length that a `Field` takes, in its own unit

_NO_BLUR = 1e-9
# A fit could have missed this many times its misfit. With only 2, gravel's fill is 20% too strong.
_MISSED = 5
# Cells of the angle between a band and the normal to a lag. They crowd at the cusp of the profile.
_HALF_EDGES = np.pi / 2 * np.linspace(0, 1, 49) ** 2
_EDGES = np.append(-_HALF_EDGES[:0:-1], _HALF_EDGES)
_SINES = np.sin((_HALF_EDGES[:-1] + _HALF_EDGES[1:]) / 2)
_PER_OCTAVE = 3
_LOG_LAGS = Grid(-9, 12, np.log(2) / _PER_OCTAVE)  # at which we tabulate second differences


@dataclass(frozen=True)
class ImageModel:
    """Every length is in pixel widths, and every angle is that on the ground."""

    field: Field  # with no length of its own
    side: float = 1  # the field's unit of length, to which the amplitude refers
    amplitude: float = 1
    length: float = np.inf  # the correlation length
    blur: float = 0
    noise: float = 0  # its standard deviation
    aspect: float = 1  # a pixel's height over its width
    length_is_known: bool = True  # False if the image cannot tell it from infinity
    misfit: float = 0  # the fraction by which its mean squares may be wrong

    @classmethod
    def of(cls, field: Field, side: float, **others: Any) -> "ImageModel":
        """Make the model of a field whose unit of length is `side` pixels."""
        for name in ("blur", "noise"):
            if checks.number(name, others.get(name, 0)) < 0:
                raise ValueError(f"{name} must not be negative, got {others[name]}")
        length = side * (field.correlation_length or np.inf)
        return cls(replace(field, correlation_length=None), side, length=length, **others)

    def field_in(self, side: float) -> Field:
        """Return the field with its length, for a unit of this many pixels."""
        if self.length == np.inf:
            return self.field
        return changed(self.field, correlation_length=float(min(self.length / side, LONGEST)))

    def amplitude_in(self, side: float) -> float:
        """Return the amplitude of that field. Another unit than its own needs a single H."""
        zoom = side / self.side
        return self.amplitude * (1 if zoom == 1 else zoom**self.field.hurst)

    @property
    def is_sharp(self) -> bool:
        return self.blur < _NO_BLUR

    def variogram(self, columns: Any, rows: Any) -> Array:
        """Return the semi-variogram to krige with. It leaves out the noise.

        A cone has no power in a wedge of directions, where every real image has some, and kriging
        that assumed none would magnify it. So we add the isotropic field that the fit could have
        missed: it raises the variogram along the stripes by a few times the misfit.
        """
        dx = columns
        dy = self.aspect * rows
        total = self._variogram_of_the_field(dx, dy)
        if self.misfit and has_closed_form(field := self.field):
            isotropic = Field.isotropic(field.hurst)
            along = -np.sin(field.orientation), np.cos(field.orientation)
            share = _MISSED * self.misfit * variogram(field, *along) / variogram(isotropic, *along)
            total += share * replace(self, field=isotropic)._variogram_of_the_field(
                np.hypot(dx, dy), 0
            )
        return self.amplitude**2 * total

    def _variogram_of_the_field(self, dx: Any, dy: Any) -> Array:
        field = self.field
        if self.is_sharp:
            return variogram(self.field_in(self.side), dx / self.side, dy / self.side)
        from_stripes = maps.wrap(np.arctan2(dx, -dy) - field.orientation)
        law = field.hurst, self.length, self.blur
        clean = over_cone(np.hypot(dx, dy), from_stripes, str(field.window), field.half_width, law)
        return gamma(field.hurst) * clean / self.side ** (2 * field.hurst)

    def second_differences(self, lag: Array) -> Array:
        """Return their mean square, 8 v(h) - 2 v(2h) + 6 noise^2, at lags h = dx + i dy.

        A fit asks for a few lags of thousands of models, so this rule is coarser than the table
        behind `variogram`. It is good to about 1%.
        """
        field = self.field
        # The paper's field is self-similar, so v(2h) = 4^H v(h).
        clean = (8 - 2 * 4**field.hurst) * variogram(field, lag.real, lag.imag)
        if not self.is_sharp or self.length < np.inf:
            # We integrate with and without the blur and the length, and most errors cancel.
            from_cusp = field.orientation - np.angle(lag) - np.pi / 2
            cone = Cone(as_window(field.window), from_cusp[None], np.full((1, 1), field.half_width))
            left, right = np.split(cone.powers(_EDGES[:-1], _EDGES[1:])[:, 0].T, 2, axis=1)
            powers = left[:, ::-1] + right  # The integrands are even.
            sizes, which = np.unique(np.abs(lag).round(12), return_inverse=True)
            own, plain = _integrands(field.hurst, self.length, self.blur, tuple(sizes))[:, which]
            clean *= np.vecdot(powers, own) / np.vecdot(powers, plain)
        return self.amplitude_in(1) ** 2 * clean + 6 * self.noise**2


@functools.lru_cache(maxsize=4)  # A fit often changes only the other parameters.
def _integrands(hurst: float, length: float, blur: float, sizes: tuple[float, ...]) -> Array:
    """Return 8 phi(t) - 2 phi(2t), and the same for |t|^2H, as an array (2, sizes, cells)."""
    t = np.outer(sizes, _SINES)
    phi = exact_profile(_LOG_LAGS, hurst, length, blur)
    differences = 8 * phi[:-_PER_OCTAVE] - 2 * phi[_PER_OCTAVE:]
    logs = np.log(np.maximum(differences, 1e-13 * phi[:-_PER_OCTAVE]))  # Any less is rounding.
    own = np.exp(ndimage.map_coordinates(logs, [_LOG_LAGS.place(np.log(t))], mode="nearest"))
    return np.array([own, (8 - 2 * 4**hurst) * t ** (2 * hurst)])
