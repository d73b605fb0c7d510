"""The geometry of Figure 2, which `plot` draws on paper and the explorer draws live."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import fft, ndimage

from .._core.bands import checked_epsilon, choose_bands
from .._core.field import Cone, Field, checked_field, varying
from .._utils import maps
from .._utils.checks import Array, Shape

YELLOW = "#ffd600"
RED = "#e8202a"
BLUE = "#2f7fd1"


def grey_range(image: Array) -> tuple[float, float]:
    """Return the values that are shown as black and white. A few pixels may saturate."""
    low, high = np.percentile(image, [0.2, 99.8])
    return low, high


def arrows(orientation: Any, shape: Shape, number: int) -> tuple[Array, Array, Array]:
    """Return x, y and the angle of evenly spaced arrows, `number` along the longer side."""
    r = max(shape) - 1
    counts = [max(1, round(number * (side - 1) / r)) for side in shape]
    y, x = (
        (np.arange(n) + 0.5) / n * (side - 1) / r for n, side in zip(counts, shape, strict=True)
    )
    x, y = np.meshgrid(x, y)
    return x, y, maps.at("orientation", maps.as_map("orientation", orientation), x, y, shape)


def surroundings(shape: Sequence[int], point: Sequence[float]) -> tuple[slice, slice]:
    """Return the rows and columns of a square around `point`, a fifth of the image wide."""
    r = max(shape) - 1
    if not (0 <= point[0] <= (shape[1] - 1) / r and 0 <= point[1] <= (shape[0] - 1) / r):
        raise ValueError(f"point must lie in the image, got {tuple(point)}")
    side = min(*shape, max(5, r // 5))
    j, i = np.clip(np.rint(np.array(point[::-1]) * r) - side // 2, 0, np.array(shape) - side)
    return slice(int(j), int(j) + side), slice(int(i), int(i) + side)


def spokes(field: Field, epsilon: float) -> tuple[Array, Array]:
    """Return the angles of the bands in a constant cone, and its relative amplitude at each."""
    if varying(checked_field(field)):
        raise ValueError("field must have constant parameters: use field.tangent(x, y)")
    bands = choose_bands(checked_epsilon(epsilon))
    power = Cone.of(field, (2, 2)).powers(bands.lower, bands.upper).ravel()
    power /= bands.upper - bands.lower
    amplitude = np.sqrt(power / power.max())
    visible = amplitude > 0.02  # A shorter spoke would be under two pixels long.
    return bands.angle[visible], amplitude[visible]


def spectrum(image: Array) -> Array:
    """Return log10 of the power, with frequency 0 in the middle and Nyquist at the edges.

    The image is faded out towards its borders, whose jumps would otherwise draw a cross.
    """
    fade = np.outer(*(np.hanning(side + 2)[1:-1] for side in image.shape))
    faded = fade * (image - np.average(image, weights=fade))
    sides = [max(129, side | 1) for side in image.shape]  # odd, so that 0 is the middle pixel
    power = np.abs(fft.fftshift(fft.fft2(faded / (np.abs(faded).max() or 1), sides))) ** 2
    power = ndimage.gaussian_filter(power, np.divide(sides, 200), mode="wrap")
    logarithm = np.log10(np.maximum(power, 1e-30) / (power.max() or 1))
    # The weakest 30% are shown alike, which leaves the range of colours to the cone.
    return np.maximum(logarithm, np.percentile(logarithm, 30))
