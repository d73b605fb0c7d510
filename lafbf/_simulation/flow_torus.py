"""The periodic grid on which the flow method filters its low frequencies."""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy import fft

from .._utils import maps
from .._utils.checks import Array, Shape

Spectrum = Any  # as from `rfft2`, in single precision: an array (count, rows, columns // 2 + 1)

NARROWEST = 1e-3  # the least half-width, at which the filter has over a thousand terms


class Torus(NamedTuple):
    """A periodic rectangle with the image at its centre, and a grid of cells that covers it.

    A cell is one pixel, unless the torus has been coarsened.
    """

    image: Shape
    pixels: Shape
    cells: Shape

    @classmethod
    def around(cls, image: Shape, periodic: bool) -> "Torus":
        """Add a margin, so that opposite sides of the image do not meet. A tile needs none."""
        if periodic:
            return cls(image, image, image)
        # The margin is an eighth of the longer side, or less for a thin strip, and at least 32.
        margins = (max(32, min(max(image) // 8, 2 * side)) for side in image)
        rows, columns = (
            fft.next_fast_len(side + margin, real=True)
            for side, margin in zip(image, margins, strict=True)
        )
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
        rows, columns = (
            np.clip(np.rint(np.arange(cells) * pixels / cells).astype(int) - start, 0, side - 1)
            for side, pixels, cells, start in zip(*self, self._corner(), strict=True)
        )
        return maps.crop(values, rows, columns)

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

    def _corner(self) -> list[int]:
        return [(pixels - side) // 2 for pixels, side in zip(self.pixels, self.image, strict=True)]
