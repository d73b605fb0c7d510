"""An image as the estimators see it: its values, where they are known, and local means."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage

from .._utils import checks, maps
from .._utils.checks import Array
from .._utils.outliers import warn_of_outliers

FLAT = 1e-28  # a mean square difference this small, beside the mean square there, is rounding
MAX_PIXELS = 150_000_000  # at about 50 bytes each, within the limit on memory

_WIDE = 4  # Up to this sigma, a direct convolution is as fast as one through a coarse grid.


class KnownPixels(NamedTuple):
    """An image, scaled to lie within [-1, 1], and the mask of its known pixels."""

    values: Array  # in `unit`s, so that their squares cannot overflow; 0 where unknown
    known: Any
    unit: float
    mask: Any  # the mask to give to a map of results, or None if the image had none
    is_to_be_checked: bool  # It is not if the user said so, or has been warned of outliers.
    aspect: float  # a pixel's height over its width, which is the unit of length

    @classmethod
    def of(
        cls, image: ArrayLike, least: int, scale: float = 1, check: bool = True, aspect: float = 1
    ) -> "KnownPixels":
        """Check an image for an estimator whose stencil spans `least` pixels at scale 1."""
        if scale < 1:
            raise ValueError(f"scale must be at least 1 pixel, got {scale}")
        if not 0.1 <= checks.number("aspect", aspect) <= 10:
            raise ValueError(f"aspect must be from 0.1 to 10, got {aspect}")
        check_size(image)
        masked = checks.masked_image("image", image, least)
        known = ~np.ma.getmaskarray(masked)
        values = np.where(known, masked.data, 0)
        if scale > 1 and min(values.shape) <= (span := max(2, least - 1) * round(scale)):
            raise ValueError(
                f"at scale={scale:g}, image must be over {span} pixels a side, "
                f"got shape {values.shape}"
            )
        if not known.any():
            raise ValueError("image has no unmasked pixel to measure")
        unit = float(max(values.max(), -values.min())) or 1.0
        values /= unit
        has_outliers = check and warn_of_outliers(values, known, unit, checks.EstimateWarning)
        has_mask = np.ma.isMaskedArray(image) or masked.mask is not np.ma.nomask
        mask = np.ma.getmaskarray(masked) if has_mask else None
        return cls(values, known, unit, mask, check and not has_outliers, float(aspect))

    def inpainted(self) -> Array:
        """Fill the holes smoothly, so that a filter meets no jump at their edges."""
        return maps.inpaint(self.values, self.known)

    def least_scale(self) -> float:
        """Return the least usable scale. Holes all over the image distort its finest detail."""
        if self.known.all():
            return 1
        masked = ndimage.uniform_filter((~self.known).astype(np.float32), 7)
        # That is the case when over a tenth of the typical 7 x 7 neighbourhood is masked.
        return 4 if np.median(masked[self.known], overwrite_input=True) > 0.1 else 1

    def trust(self, width: float) -> Array:
        """Weigh the output of a filter of this width: nearly 0 beside holes and borders.

        If holes are everywhere, we trust the half of the pixels that they touch least.
        """
        fraction = (~self.known).astype(np.float32)
        ndimage.gaussian_filter(fraction, width, output=fraction, mode="constant", cval=1)
        # A filter that takes under 2% of its weight from holes is hardly changed by them.
        clear = fraction <= max(0.02, np.median(fraction[self.known], overwrite_input=True))
        return weights(clear, self.known)


def weights(clear: Any, known: Any) -> Array:
    """Give doubtful pixels a tiny weight, so that they count only where nothing better is near."""
    return known * np.where(clear, np.float32(1), np.float32(1e-4))


def check_size(image: Any) -> None:
    if (pixels := checks.size(image)) > MAX_PIXELS:
        raise ValueError(
            f"{pixels:,} pixels are past the limit of {MAX_PIXELS:,} pixels: "
            "measure a part of them at a time"
        )


def smooth(values: Any, sigma: float) -> Array:
    """Average over a Gaussian window, with the image mirrored at its borders. This overwrites it.

    A wide Gaussian is the convolution of two that are narrower by sqrt(2), and after the first of
    those a coarse grid holds everything. So the cost does not grow with `sigma`.
    """
    if sigma <= _WIDE:
        radius = int(min(4 * sigma + 0.5, max(values.shape)))
        return ndimage.gaussian_filter(values, sigma, radius=radius, output=values)
    down_rows, down_columns = (_to_coarse_grid(side, sigma) for side in values.shape)
    coarse = down_rows @ values @ down_columns.T
    values[:] = down_rows.T @ np.ascontiguousarray(coarse @ down_columns)
    return values


def _to_coarse_grid(side: int, sigma: float) -> Any:
    """Return a sparse matrix A for which A' A is the Gaussian average along one axis."""
    from scipy import sparse

    sigma = min(sigma, 2 * side)  # Any wider window is flat, to within 1e-8.
    nodes = math.ceil(2 * side / sigma)  # At this spacing, aliasing is below 1e-8 too.
    centres = (np.arange(nodes)[:, None] + 0.5) * side / nodes - 0.5
    radius = math.ceil(3 * sigma)  # This is over four standard deviations of the narrower Gaussian.
    pixels = np.rint(centres).astype(int) + np.arange(-radius, radius + 1)
    weights = np.exp(-(((pixels - centres) / sigma) ** 2))
    weights *= np.sqrt(side / nodes) / weights.sum(axis=1, keepdims=True)
    pixels %= 2 * side
    mirrored = np.minimum(pixels, 2 * side - 1 - pixels)
    node = np.broadcast_to(np.arange(nodes)[:, None], pixels.shape)
    return sparse.csr_array((weights.ravel(), (node.ravel(), mirrored.ravel())), (nodes, side))
