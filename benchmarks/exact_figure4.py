"""Compare Figure 4(b) with the exact texture at the figure's own size, and print the result.

The exact texture needs one Cholesky factor for each of its 256 rows, so this takes over half an
hour on two cores. That is why `make accuracy` does not include it.
"""

import numpy as np
import pages
from pages import Rows

import lafbf

FIELD = lafbf.Field(0.7, lafbf.orientations.v1)
SIZE = 256
SEED = 17
LEVELS = 23


def increments(images: np.ndarray) -> np.ndarray:
    return np.append(np.diff(images, axis=1), np.diff(images, axis=2))


def grey_levels(image: np.ndarray) -> np.ndarray:
    """Return the grey levels, from 0 to 255, in which `plot.texture` shows the image."""
    black, white = np.percentile(image, [0.2, 99.8])
    return np.rint(255 * np.clip((image - black) / (white - black), 0, 1))


def exact_figure4() -> Rows:
    options = {"method": "cholesky", "rng": SEED, "count": 4, "progress": True}
    interpolated = lafbf.simulate(FIELD, SIZE, levels=LEVELS, **options)
    exact = lafbf.simulate(FIELD, SIZE, levels=None, **options)

    error = np.linalg.norm(increments(interpolated - exact)) / np.linalg.norm(increments(exact))
    largest = np.abs(grey_levels(interpolated[0]) - grey_levels(exact[0])).max()
    yield f"{LEVELS} levels against the exact texture, at {SIZE} × {SIZE}", "Value"
    yield "Root mean square error of the increments, over 4 realisations", f"{error:.1%}"
    yield "Largest difference in the figure itself, in grey levels of 255", f"{largest:.0f}"


if __name__ == "__main__":
    pages.show([exact_figure4])
