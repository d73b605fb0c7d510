"""The periodic grid on which the flow method filters its low frequencies."""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy import fft

from ..._utils import maps
from ..._utils.checks import Array, Index, Shape

Spectrum = Any  # as from `rfft2`, in single precision: an array (count, rows, columns // 2 + 1)

NARROWEST = 1e-3  # the least half-width, at which the filter has over a thousand terms

_EXTRA_MARGIN = 96  # pixels, at which the leak from a step in amplitude is a few percent


class Torus(NamedTuple):
    """A periodic rectangle with the image at its centre, and a grid of cells that covers it.

    A cell is one pixel, unless the torus has been coarsened.
    """

    image: Shape
    pixels: Shape
    cells: Shape

    @classmethod
    def around(cls, image: Shape, periodic: bool, *amplitudes: Array) -> "Torus":
        """Add a margin, so that opposite sides of the image do not meet. A tile needs none.

        `amplitudes` are the maps that can make one border far stronger than the opposite one. The
        margin is wider along the axes on which they vary; see `sample_amplitude`.
        """
        if periodic:
            return cls(image, image, image)
        pixels = []
        for axis, side in enumerate(image):
            varies = any(values.shape[axis] > 1 for values in amplitudes)
            extra = min(side // 2, _EXTRA_MARGIN) if varies else 0
            pixels.append(fft.next_fast_len(side + _margin(image, axis) + extra, real=True))
        rows, columns = pixels
        return cls(image, (rows, columns), (rows, columns))

    def coarsened(self, factor: float) -> "Torus":
        """Return the same torus with cells of at most `factor` pixels a side."""
        rows, columns = (
            min(side, fft.next_fast_len(math.ceil(side / factor), real=True))
            for side in self.pixels
        )
        return self._replace(cells=(rows, columns))

    @property
    def narrowest(self) -> float:
        """The half-width below which a cone would fall between the frequencies of the torus."""
        return max(NARROWEST, 1 / max(self.pixels))

    def cycles(self) -> tuple[Array, Array]:
        """Return the signed cycles round the torus, for each row and each column of a spectrum."""
        rows, columns = self.cells
        return np.rint(fft.fftfreq(rows) * rows)[:, None], np.arange(columns // 2 + 1.0)

    def frequencies(self) -> tuple[Any, Any, Any]:
        """Return xi along y and x, in radians per pixel, and |xi|, with infinity in place of 0."""
        xi_y, xi_x = (
            (2 * np.pi * cycles / side).astype(np.float32)
            for cycles, side in zip(self.cycles(), self.pixels, strict=True)
        )
        radius = np.sqrt(xi_y**2 + xi_x**2)
        radius[0, 0] = np.inf
        return xi_y, xi_x, radius

    def sample(self, values: Array) -> Array:
        """Give each cell a map's value at the nearest pixel of the image."""
        rows, columns = (np.clip(self._places(axis), 0, self.image[axis] - 1) for axis in (0, 1))
        return maps.crop(values, rows, columns)

    def sample_angle(self, angles: Array) -> Array:
        """Interpolate an orientation modulo pi. The nearest pixel is too crude on a tight curve."""
        for axis in (0, 1):
            if angles.shape[axis] > 1:
                places = np.clip(self._exact_places(axis), 0, self.image[axis] - 1)
                angles = maps.interpolate_along(angles, places, axis, angles=True)
        return angles

    def sample_amplitude(self, values: Array) -> Array:
        """Do as `sample`, but give the map's least value to the cells far outside the image.

        A wide cone, or a high contrast, leaks into a weaker texture for some tens of pixels. This
        keeps it away from the opposite border.
        """
        sampled = self.sample(values).copy()
        for axis, lines in enumerate((sampled, sampled.T)):
            if len(lines) > 1:
                places = self._places(axis)
                outside = np.maximum(-places, places - self.image[axis])
                lines[outside > _margin(self.image, axis) / 2] = values.min()
        return sampled

    def to_spectrum(self, images: Array) -> Spectrum:
        """Transform images of all the pixels, and keep the frequencies that the cells can hold."""
        rows, columns = self.cycles()
        spectrum = fft.fft(fft.rfft(images)[..., : len(columns)], axis=1)
        return spectrum[:, rows[:, 0].astype(int)]

    def to_image(self, spectrum: Spectrum) -> Array:
        """Pad a spectrum with zeros, which interpolates it, and return the pixels of the image."""
        rows, columns = self.cycles()
        padded = np.zeros((len(spectrum), self.pixels[0], len(columns)), spectrum.dtype)
        padded[:, rows[:, 0].astype(int)] = spectrum
        bottom, left = self._corner()
        half_done = fft.ifft(padded, axis=1, overwrite_x=True)[:, bottom : bottom + self.image[0]]
        return fft.irfft(half_done, self.pixels[1])[..., left : left + self.image[1]]

    def _places(self, axis: int) -> Index:
        return np.rint(self._exact_places(axis)).astype(np.intp)

    def _exact_places(self, axis: int) -> Array:
        """Return the row or the column of the image at which each cell lies. It may be outside."""
        pixel = np.arange(self.cells[axis]) * self.pixels[axis] / self.cells[axis]
        return pixel - self._corner()[axis]

    def _corner(self) -> list[int]:
        return [(pixels - side) // 2 for pixels, side in zip(self.pixels, self.image, strict=True)]


def _margin(image: Shape, axis: int) -> int:
    """Return an eighth of the longer side, or less for a thin strip, and at least 32 pixels."""
    return max(32, min(max(image) // 8, 2 * image[axis]))
