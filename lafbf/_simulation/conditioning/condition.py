"""`condition`: an unconditional simulation, plus the kriged residuals at the known pixels."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..._core.covariance import has_closed_form
from ..._core.field import Field, checked_field, varying
from ..._core.windows import ByAngle
from ..._utils import checks, parallel
from ..._utils.checks import Array, Shape
from ..image_model import ImageModel
from ..scene import prepare_scene
from .curved_kriging import CurvedKriging
from .diagnostics import Review, Solved
from .kriging import Kriging
from .solver import Data, Region, Solver
from .tilt import remove_tilt

_ERRORS, _OWN_STREAM, _NOISE_OF_THE_FILL = 1, 2, 3  # the random streams
_SHARP = 0.1  # pixels. Kriging along a map ignores a blur, so we accept none that is larger.
# A blurred image is smooth to within rounding. So we krige it as if it had this much more noise,
# as a fraction of the variogram at one pixel.
_JITTER = 1e-5
_IMAGES = 4  # held beside the result, for the plane and the checks
_REMEDIES = {
    "count": "lower count",
    "image": "take a part of the image, and multiply it by (r / its own r)^H, as its unit of "
    "length changes",
}


def condition(
    field: Any,
    image: ArrayLike,
    *,
    noise: ArrayLike = 0.0,
    rng: Any = None,
    count: int | None = None,
    workers: int | None = None,
) -> Array:
    """Simulate a field that agrees with the known pixels of an image, as in inpainting.

    This simulates an unconditional field, and then adds the ordinary kriging of its residuals at
    the known pixels. For constant parameters, the result has the conditional distribution. For a
    field with a map it is an approximation, in which the flow method simulates the field, and each
    unknown pixel is kriged from a few neighbours along the curved stripes.

    Parameters
    ----------
    field : Field or estimate.Fit
        The field, which may have maps unless its `hurst` is a `ByAngle`. If you pass a `Field`, the
        image's values must be on the scale that `simulate` gives for that shape, although an offset
        does not matter. If you pass the `Fit` of the image, they may be in any units, and the fill
        has that fit's length, blur, noise and pixels. A fit of one orientation may be of a part of
        the image. One with a map must be of all of it, and have a blur of at most 0.1 pixels. A
        warning says when the field does not suit the known pixels, in their finest detail or at the
        size of the holes, as for many photographs.
    image : array_like
        An image whose unknown pixels are masked, NaN, or huge no-data values such as -3.4e38.
    noise : float or array_like
        The standard deviation of independent errors on the known pixels, in the image's units. An
        array has the image's shape, and may be NaN at the unknown pixels. Where the noise is 0, a
        known pixel is kept exactly. Elsewhere the result is the field beneath the errors, and only
        comes near the pixel. Unless it is 0 everywhere, it takes the place of a `Fit`'s own
        noise, so ``noise=fit.noise`` removes that noise. With a map, some of a very strong noise
        passes into the result, and a warning then says so.
    rng : int or numpy.random.Generator, optional
        The seed. The result is independent of what `simulate` gives for the same seed.
    count, workers
        As in `simulate`.

    Returns
    -------
    numpy.ndarray
        An array of the image's shape. With `count`, a first axis holds the realisations.

    Notes
    -----
    If the image is tilted by more than the field would be by chance, its plane is kept.

    If over 50,000 pixels are known exactly, each hole is kriged only from the known pixels around
    it, out to 16 pixels or more. The unconditional field always covers the whole image. With a map,
    the rest of the time grows with the number of unknown and noisy pixels.

    Examples
    --------
    >>> import numpy as np
    >>> import lafbf
    >>> image = np.ma.masked_all((32, 32))
    >>> image[4, 4] = 1.0
    >>> image[20, 9] = -2.0
    >>> print(lafbf.condition(lafbf.Field(0.5), image, rng=0)[20, 9])
    -2.0

    To fill a hole in a curved texture, estimate its map and its parameters from the rest of it:

    >>> import numpy as np
    >>> import lafbf
    >>> image = lafbf.simulate(lafbf.Field(0.5, "v1", 0.2), 96, method="flow", rng=0)
    >>> image[40:60, 40:60] = np.nan
    >>> filled = lafbf.condition(lafbf.estimate.fit(image, sigma=6), image, rng=0)
    """
    field_itself = checked_field(field.field if hasattr(field, "amplitude") else field)
    solver = _choose_solver(field_itself)
    least_memory = (8 + solver.BYTES_PER_PIXEL) * checks.size(image)
    checks.check_limits(least_memory, {"image": _REMEDIES["image"]})
    masked, noise = _checked_image(image, noise)
    known = ~np.ma.getmaskarray(masked)
    wanted = ~known | (noise > 0)

    model = _checked_model(field, known.shape)
    own_noise = 0 if noise.any() else model.noise  # It is a part of the image, and so of the fill.
    amplitude = model.amplitude
    model = replace(model, amplitude=1, noise=own_noise / amplitude)  # so that no square overflows
    options = {"rng": rng, "count": count, "workers": workers}
    scene = prepare_scene(model, known.shape, "lower the image's size", **options)
    # With the random numbers that made the image, the simulation would reveal its holes.
    job = replace(scene.job, seed=checks.seed([_OWN_STREAM, *scene.job.seed]))

    regions = solver.regions(known, wanted) if known.any() and wanted.any() else []
    memory = max((solver.memory(region, job.count) for region in regions), default=0)
    checks.check_limits(memory + 8 * (job.count + _IMAGES) * known.size, _REMEDIES)

    shape = job.count, *known.shape
    result = scene._replace(job=job).simulate() if wanted.any() else np.zeros(shape)
    if regions:
        errors = np.hypot(noise / amplitude + model.noise, _jitter(model))
        data = Data(masked.filled(0) / amplitude, known, np.where(known, errors, 0))
        with parallel.running(job.workers, uses_blas=True):
            review = Review(data, amplitude)
            plane = remove_tilt(model, data, result)
            review.add_realisation(result[0])
            for number, region in enumerate(regions):
                kriging = solver(model, known.shape, region, data.noise[region.box][region.used])
                stream = np.random.default_rng([_ERRORS, number, *job.seed])
                review.add_region(_add_kriging(result, kriging, data, region, stream))
            result += plane
            review.warn()
    result *= amplitude
    if own_noise:
        stream = np.random.default_rng([_NOISE_OF_THE_FILL, *job.seed])
        result[:, wanted] += own_noise * stream.standard_normal((job.count, wanted.sum()))
    result[:, ~wanted] = masked.data[~wanted]
    return result[0] if count is None else result


def _choose_solver(field: Field) -> type[Solver]:
    if not varying(field):
        return Kriging
    if isinstance(field.hurst, ByAngle):
        raise ValueError(
            "condition does not support a ByAngle hurst together with a map, because kriging along "
            "a map needs one H at each pixel: make the other parameters constant"
        )
    return CurvedKriging


def _jitter(model: ImageModel) -> float:
    if model.is_sharp or varying(model.field):
        return 0.0
    return float(np.sqrt(_JITTER * model.variogram(np.array([1, 0]), np.array([0, 1])).mean()))


def _add_kriging(
    simulations: Array, kriging: Solver, data: Data, region: Region, errors: np.random.Generator
) -> Solved:
    """Make the simulations conditional in one region, by adding their kriged residuals."""
    inside = simulations[:, *region.box]
    values = data.values[region.box][region.used]
    noise = data.noise[region.box][region.used]
    simulated = inside[:, region.used]
    if noise.any():  # The simulation is measured with the same noise as the image was.
        simulated += noise * errors.standard_normal(simulated.shape)
    inside[:, region.wanted] += kriging.mean(values - simulated)[:, region.wanted]
    return Solved(kriging, region, values, simulated[0], errors)


# The arguments


def _checked_model(given: Any, shape: Shape) -> ImageModel:
    """Take a `Field`, a `Fit`, or anything else that has a field and an amplitude."""
    side = max(shape) - 1
    if not hasattr(given, "amplitude"):
        return ImageModel.of(given, side)
    if checks.number("amplitude", given.amplitude) <= 0:
        raise ValueError(f"amplitude must be positive, got {given.amplitude}")
    if hasattr(given, "_model"):
        model = given._model(shape)
        measured, _ = given._pixels or (shape, 1)
        if measured != shape and np.shape(model.field.orientation) == measured:
            raise ValueError(
                f"the fit's map is of an image of shape {measured}, and would be stretched over "
                f"this one of shape {shape}: fit this image itself"
            )
    else:
        extras = {name: getattr(given, name, 0) for name in ("amplitude", "blur", "noise")}
        model = ImageModel.of(given.field, side, **extras)

    if not varying(model.field) and has_closed_form(model.field):
        return model
    if model.blur > _SHARP:
        raise ValueError(
            f"the fit has a blur of {model.blur:.2g} pixels, which condition takes only with "
            "constant parameters, and with one of the paper's windows at a half-width of 0.002 or "
            "more. For a map, take a part of the image around the hole in which the stripes are "
            "nearly straight, and fit it without sigma"
        )
    # Along a map, so slight a blur enters the simulation alone, which needs one H for that.
    keeps_it = varying(model.field) and isinstance(model.field.hurst, float)
    return model if keeps_it else replace(model, blur=0)


def _checked_image(image: Any, noise: Any) -> tuple[np.ma.MaskedArray, Array]:
    """Return the image with its unknown pixels masked, and the noise at each pixel."""
    masked = checks.masked_image("image", image, 2)
    noise = _checked_noise(noise, ~np.ma.getmaskarray(masked))
    if masked.mask is np.ma.nomask and not np.ma.isMaskedArray(image) and not noise.any():
        raise TypeError("image has no unknown pixel: give a masked array, or put NaN in its holes")
    return masked, noise


def _checked_noise(noise: Any, known: Any) -> Array:
    """Return the standard deviation of the error at each pixel. It is 0 at the unknown ones."""
    if np.ndim(noise) == 0:
        values = np.ma.array(np.broadcast_to(checks.number("noise", noise), known.shape))
    else:
        values = checks.masked_image("noise", noise, 1)
    if values.shape != known.shape:
        raise ValueError(
            f"noise must be a number or an array of the image's shape {known.shape}, "
            f"got shape {values.shape}"
        )
    if np.ma.getmaskarray(values)[known].any():
        raise ValueError(
            "noise is NaN or masked at a known pixel: give it a value, or mask the pixel"
        )
    if values.min() < 0:
        raise ValueError(f"noise must not be negative, got {values.min()}")
    return np.where(known, values.data, 0.0)
