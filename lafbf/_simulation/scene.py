"""The simulation of an `ImageModel`, as an instrument would take the image.

A finer grid stands for the scene, and each pixel is a Gaussian mean of it around its centre.
"""

import functools
import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from .._core.field import changed, has_half_width, varying
from .._utils import checks, maps
from .._utils.checks import Array, Shape
from . import advice
from .image_model import ImageModel
from .job import Job, epsilon_for
from .simulate import prepare_job, run_job

_FINEST = 4  # points of the scene along a pixel's shorter side, unless a blur needs fewer or more
_LARGEST = 4096  # points along a side of the scene, beyond which we accept its aliasing
_ALIASED = 0.08  # the fraction that aliasing may add to the second differences along the stripes
_MUCH_ALIASED = 0.3  # We warn of more.
# We ignore a blur b that removes under this fraction, about (2b)^2H, of the variogram at one pixel.
_NEGLIGIBLE = 0.02
_REACH = 4  # standard deviations of the blur


class Scene(NamedTuple):
    """A checked request for images of a model, without its noise."""

    job: Job
    factor: float
    lenses: tuple[Any, Any] | None  # for the rows and the columns, unless the grid is the image's
    remedies: dict[str, str | None]  # for a job that is too large

    def simulate(self) -> Array:
        """Return an array (count, rows, columns)."""
        with checks.other_remedies(**self.remedies):
            images = run_job(self.job)
        if self.lenses:
            rows, columns = self.lenses
            images = np.array([rows @ image @ columns.T for image in images])
        images *= self.factor
        return images


def prepare_scene(model: ImageModel, shape: Shape, too_large: str, **options: Any) -> Scene:
    """Choose the grid, and refuse it with the remedy `too_large` if need be.

    The options are those of `simulate`.
    """
    field = model.field
    aspect = model.aspect
    is_sharp = model.is_sharp or (2 * model.blur) ** (2 * field.hurst) < _NEGLIGIBLE
    has_lenses = not is_sharp or aspect != 1
    fine = math.ceil(_FINEST / max(1, 2 * model.blur) / min(1, aspect)) if has_lenses else 1
    if not is_sharp:
        fine = _fine_enough(model, fine, most=_LARGEST // max(shape))
    sigma = 0 if is_sharp else _on_a_grid(fine * model.blur, field.hurst)
    margin = math.ceil(_REACH * sigma)
    steps = fine * aspect, fine  # from the centre of one pixel to the next
    height, width = (
        math.ceil(margin + step * (pixels - 1)) + margin + 1
        for step, pixels in zip(steps, shape, strict=True)
    )

    side = (max(height, width) - 1) / fine
    field = model.field_in(side)
    # The simulation must have the model's variogram, so a narrow cone gets more bands.
    narrowest, _ = maps.range_on_grid("half_width", field.half_width, shape)
    if has_lenses:
        on_pixels = functools.partial(_map_on_pixels, shape, aspect, side, margin / fine)
        moved: Any = {n: functools.partial(on_pixels, n, getattr(field, n)) for n in varying(field)}
        field = changed(field, **moved)
    remedies = {"shape": too_large, "epsilon": None, "method": None}
    with checks.other_remedies(**remedies):
        options |= {"method": "flow", "epsilon": epsilon_for(narrowest)}
        job = prepare_job(field, (height, width), **options)

    # `simulate` would advise another method, which our callers cannot choose, so we warn here.
    job = replace(job, warns_of_length=False)
    if model.length_is_known:
        advice.warn_of_length(job, has_a_choice=False)

    lenses = None
    if has_lenses:
        rows = _lens(margin + steps[0] * np.arange(shape[0]), height, sigma)
        columns = _lens(margin + steps[1] * np.arange(shape[1], dtype=float), width, sigma)
        lenses = rows, columns
    return Scene(job, model.amplitude_in(side), lenses, remedies)


def _fine_enough(model: ImageModel, least: int, most: int) -> int:
    """Return the fewest points to a pixel that keep the aliasing small, or else the most."""
    fine = least
    while (excess := _aliasing(model, fine)) > _ALIASED and fine < most:
        fine += 1
    if excess > _MUCH_ALIASED:
        checks.warn(
            f"at this size, squared second differences along the stripes will be {1 + excess:.1f} "
            "times the fit's, since so rough a field needs a finer grid behind its blur: take a "
            "smaller part at a time",
            checks.TextureWarning,
        )
    return fine


def _aliasing(model: ImageModel, fine: int) -> float:
    """Return the fraction that aliasing adds to the squared second differences along the stripes.

    The detail between the points of the scene acts as white noise on them, which the blur only
    averages. A rough field has much of that detail, and a narrow cone little else to hide it.
    """
    field = model.field
    if fine * model.blur < 1:  # `_on_a_grid` widens so narrow a blur to make up for it.
        return 0.0
    if not has_half_width(field):  # No fit has such a window.
        return 0.0
    width = np.mean(maps.on_grid("half_width", field.half_width, (9, 9)))
    field = replace(field, orientation=0.0, half_width=width)
    straight = replace(model, field=field, amplitude=1, noise=model.noise / (model.amplitude or 1))
    (along,) = straight.second_differences(np.array([1j]))
    # This is the variance beyond the grid's highest frequency, and what the blur leaves of it.
    aliased = 2 * width * (np.pi * fine) ** (-2 * field.hurst) / field.hurst
    through_the_lens = aliased / (4 * np.pi * (fine * model.blur) ** 2)
    correlation = np.exp(-1 / (2 * model.blur) ** 2)  # between neighbouring pixels
    added = through_the_lens * (6 - 8 * correlation + 2 * correlation**4)
    return float(straight.amplitude_in(1) ** 2 * added / along)


def _map_on_pixels(
    shape: Shape,
    aspect: float,
    side: float,
    margin: float,
    name: str,
    source: maps.Map,
    x: Array,
    y: Array,
) -> Array:
    """Evaluate a map of the image at points of the scene, whose margin takes the nearest value."""
    right = shape[1] - 1
    top = aspect * (shape[0] - 1)
    x = np.clip(side * x - margin, 0, right)
    y = np.clip(side * y - margin, 0, top)
    if callable(source):  # Its coordinates are on the ground, so that rings stay round.
        return maps.at(name, source, x / max(right, top), y / max(right, top))
    r = max(shape) - 1
    return maps.at(name, source, x / r, y / aspect / r, shape)


def _on_a_grid(sigma: float, hurst: float) -> float:
    """Return the width of the discrete Gaussian that lowers the variogram as a true blur does.

    A narrow blur hardly reaches the next point, and yet it removes much of a rough field's
    variogram: the mean of |h|^2H over the lags h between two points of its kernel.
    """
    from scipy.optimize import brentq

    if sigma > 2:
        return sigma
    points = np.arange(-12, 13)
    lags = np.arange(-24, 25)
    powers = np.hypot(lags, lags[:, None]) ** (2 * hurst)

    def excess(trial: float) -> float:
        weights = special.softmax(-((points / trial) ** 2) / 2)
        pairs = np.convolve(weights, weights)
        return pairs @ powers @ pairs - special.gamma(1 + hurst) * (2 * sigma) ** (2 * hurst)

    return brentq(excess, 0.01, 3)


def _lens(centres: Array, points: int, sigma: float) -> Any:
    """Return a sparse matrix of Gaussian means. With no blur, it takes the nearest point."""
    from scipy import sparse

    reach = math.ceil(_REACH * sigma)
    near = np.rint(centres).astype(int)[:, None] + np.arange(-reach, reach + 1)
    weights = special.softmax(-(((near - centres[:, None]) / (sigma or 1)) ** 2) / 2, axis=1)
    pixel = np.broadcast_to(np.arange(len(centres))[:, None], near.shape)
    places = pixel.ravel(), near.clip(0, points - 1).ravel()
    return sparse.csr_array((weights.ravel(), places), (len(centres), points))
