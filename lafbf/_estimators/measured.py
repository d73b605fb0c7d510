"""An image as the estimators see it: its values, where they are known, and local means."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage

from .. import _checks
from .._checks import Array

FLAT = 1e-28  # a mean square difference this small, beside the mean square there, is rounding


class Measured(NamedTuple):
    values: Array  # in `unit`s, so that their squares cannot overflow; 0 where unknown
    known: Any
    unit: float

    @classmethod
    def of(cls, image: ArrayLike, least: int, scale: float = 1) -> "Measured":
        """An estimator looks across `least` pixels, and `scale` times as far."""
        if _checks.number("scale", scale) < 1:
            raise ValueError(f"scale must be at least 1 pixel, got {scale}")
        masked = _checks.masked_image("image", image, least)
        known = _checks.known(masked)
        values = np.where(known, masked.data, 0)
        if scale > 1 and min(values.shape) <= (span := max(2, least - 1) * round(scale)):
            raise ValueError(
                f"at scale={scale:g}, image must be over {span} pixels a side, "
                f"got shape {values.shape}"
            )
        if not known.any():
            raise ValueError("image has no unmasked pixel to measure")
        unit = np.abs(values).max() or 1.0
        return cls(values / unit, known, float(unit))

    def filled(self) -> Array:
        """Each unknown pixel takes the nearest known value, so that a filter meets no cliff."""
        if self.known.all():
            return self.values
        nearest = ndimage.distance_transform_edt(~self.known, None, False, return_indices=True)
        return self.values[tuple(nearest)]

    def trust(self, width: float) -> Array:
        """Weights for the output of a filter of this width: next to 0 beside holes and borders.

        Where holes are everywhere, the half of the pixels that they touch least is trusted.
        """
        unknown = ndimage.gaussian_filter(1.0 - self.known, width, mode="constant", cval=1)
        clear = unknown <= max(0.02, np.median(unknown[self.known]))
        return self.known * np.where(clear, 1, 1e-4)


def smooth(values: Any, sigma: float) -> Array:
    if _checks.number("sigma", sigma) <= 0:
        raise ValueError(f"sigma must be positive, got {sigma}")
    radius = int(min(4 * sigma + 0.5, max(values.shape)))
    return ndimage.gaussian_filter(values, sigma, radius=radius)
