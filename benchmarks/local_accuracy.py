"""Measure where the labels of a texture stop being true, for docs/accuracy.md.

A mean over the image, or over x and y, hides local faults. So we average each pixel over many
realisations, and keep the directions along and across the stripes apart.
"""

import itertools
import warnings
from dataclasses import replace

import numpy as np
import pages
from accuracy import MAPS, OURS, SIZE
from estimators import by_scikit_image
from pages import Rows

import lafbf
from lafbf import Field, orientations, score
from lafbf._core.field import Cone, Hurst
from lafbf._simulation.flow.contrast import model_contrast
from lafbf._utils import maps

DIRECTIONS = "along", "across"
STEPS = (1, 0), (0, 1), (1, 1), (1, -1)  # (dx, dy)
ALIGNED = 0.03  # radians, within which a step counts as along or across the stripes


def realisations(field: Field, count: int, size: int = SIZE, **options: object) -> np.ndarray:
    return lafbf.simulate(field, size, rng=0, count=count, **{"method": "flow"} | options)


def mean_squares(images: np.ndarray, dx: int, dy: int, order: int) -> np.ndarray:
    """Return each pixel's mean squared first or second difference, and NaN near the border."""
    margin = max(abs(dx), abs(dy))
    total = np.zeros(images.shape[1:])
    for image in images:
        padded = np.pad(image, margin, constant_values=np.nan)
        difference = np.roll(padded, (-dy, -dx), (0, 1)) - padded
        if order == 2:
            difference -= np.roll(difference, (dy, dx), (0, 1))
        total += difference[margin:-margin, margin:-margin] ** 2
    return total / len(images)


def predicted(field: Field, dx: object, dy: object, order: int, size: int = SIZE) -> np.ndarray:
    """Return the same for an elementary field, from its variogram."""
    factor = 2 if order == 1 else 8 - 2 * 4**field.hurst
    return factor * lafbf.variogram(field, dx / (size - 1), dy / (size - 1))


def over_tangent(
    images: np.ndarray, field: Field, lag: int, order: int, where: object = True
) -> dict[str, float]:
    """Divide by the tangent field's value, where a step of the grid is along or across a stripe."""
    size = images.shape[1]
    angle = orientations.on_grid(field.orientation, size)
    ratios = {direction: [] for direction in DIRECTIONS}
    for dx, dy in STEPS:
        found = mean_squares(images, lag * dx, lag * dy, order)
        step = lag * (dx + 1j * dy) * np.exp(-1j * angle)  # as each pixel's cone sees it
        for direction, offset in zip(DIRECTIONS, (np.pi / 2, 0), strict=True):
            chosen = where & np.isfinite(found)
            chosen &= np.abs(maps.wrap(np.angle(step) - offset)) < ALIGNED
            own = step[chosen]
            wanted = predicted(replace(field, orientation=0), own.real, own.imag, order, size)
            ratios[direction] += list(found[chosen] / wanted)
    return {direction: np.mean(values) for direction, values in ratios.items()}


def local_hurst(images: np.ndarray, where: object) -> float:
    """Return H from second differences at lags of 1 and 2 pixels, as `estimate.hurst` does."""
    fine, coarse = (
        np.nanmean((mean_squares(images, k, 0, 2) + mean_squares(images, 0, k, 2))[where])
        for k in (1, 2)
    )
    return np.log2(coarse / fine) / 2


def orientation_errors(images: np.ndarray, field: Field) -> np.ndarray:
    """Return each pixel's mean error in degrees, as `estimate.orientation` measures it."""
    truth = orientations.on_grid(field.orientation, images.shape[1:])
    errors = (np.abs(maps.wrap(lafbf.estimate.orientation(x)[0] - truth)) for x in images)
    return np.degrees(sum(errors) / len(images))


def pair(ratios: dict[str, float]) -> str:
    return " / ".join(map(number, ratios.values()))


def number(ratio: float) -> str:
    return f"{ratio:.{2 if ratio < 9.995 else 0}f}"


def long_lags() -> Rows:
    lags = 1, 4, 8, 16, 32
    yield "Field", "Method", "Measured H", *(f"Lag {lag}" for lag in lags)
    for name, field, method in (
        *((name, Field(0.8, MAPS[name]), m) for name in ("V¹", "V²", "rings") for m in OURS),
        *((name, Field(0.8, MAPS[name]), "flow") for name in ("spiral", "saddle", "waves")),
        ("rings, indicator", Field(0.8, MAPS["rings"], window="indicator"), "flow"),
        ("spiral, α = 0.5", Field(0.8, MAPS["spiral"], 0.5), "flow"),
        ("spiral, α = 0.02", Field(0.8, MAPS["spiral"], 0.02), "flow"),
    ):
        images = realisations(field, 128, method=method)
        hurst = np.mean([lafbf.estimate.hurst(image) for image in images])
        yield name, method, f"{hurst:.3f}", *(pair(over_tangent(images, field, k, 2)) for k in lags)


def variance() -> Rows:
    hursts = 0.2, 0.5, 0.7, 0.9
    yield "Orientation", "Method", *(f"H = {hurst}" for hurst in hursts)
    for name, method in itertools.product(("V¹", "V²", "rings"), OURS):
        fields = (Field(hurst, MAPS[name]) for hurst in hursts)
        ratios = (over_tangent(realisations(f, 256, method=method), f, 1, 1) for f in fields)
        yield name, method, *map(pair, ratios)


def lowest_frequencies() -> str:
    constant = Field(0.9, np.pi / 6, 0.3)
    cases = {"constant": constant, "nearly constant": replace(constant, orientation="pi/6 + x/1e6")}
    estimators = {
        "scikit-image": by_scikit_image,
        "Tensor": lafbf.estimate.orientation,
        "Riesz": lambda image: lafbf.estimate.orientation(image, method="riesz"),
    }
    return score.table(score.orientation(estimators, cases=cases, draws=64, rng=0, progress=False))


def widening() -> Rows:
    yield "Orientation", "Half-width", "Along", "Across", "It acts as", "Warning"
    for name, width in (
        *(("waves", width) for width in (0.03, 0.1, 0.3)),
        *(("rings", width) for width in (0.03, 0.1)),
        ("V²", 0.03),
    ):
        field = Field(0.7, MAPS[name], width)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            ratios = over_tangent(realisations(field, 64), field, 1, 1)
        acts_as = width * ratios["along"] ** (1 / (2 * field.hurst))
        warned = "yes" if caught else "no"
        yield name, str(width), *map(number, ratios.values()), f"{acts_as:.2f}", warned


def singular_points() -> Rows:
    edges = 0, 2, 5, 10, 20, 40, 80
    rings = list(itertools.pairwise(edges))
    yield "Pixels from the centre", "", *(f"{inner} to {outer}" for inner, outer in rings)
    for name, hurst, size, count in (("rings", 0.8, 256, 256), ("spiral", 0.5, 1024, 64)):
        field = Field(hurst, MAPS[name])
        images = realisations(field, count, size)
        radius = np.hypot(*(np.indices((size, size)) - (size - 1) / 2))
        zones = [(inner <= radius) & (radius < outer) for inner, outer in rings]
        errors = orientation_errors(images, field)
        title = f"{name}, H = {hurst}, {size} × {size}"
        yield title, "Measured H", *(f"{local_hurst(images, zone):.2f}" for zone in zones)
        yield "", "Orientation error", *(f"{errors[zone].mean():.1f}°" for zone in zones)
        ratios = (pair(over_tangent(images, field, 1, 2, zone)) for zone in zones[2:])
        yield "", "Second differences", "", "", *ratios


def width_step() -> Rows:
    distances = np.array([2, 8, 16, 32, 64, 128, 229])
    narrow = Field(0.7, np.pi / 2, 0.05)
    images = realisations(replace(narrow, half_width="where(x < 0.9, 0.05, 1)"), 128)
    columns = 229 - distances  # The last is column 0, and the step follows column 229.
    yield "Pixels from the step", *map(str, distances[:-1]), "The far border"
    for direction, step in zip(DIRECTIONS, STEPS[:2], strict=True):
        found = np.nanmean(mean_squares(images, *step, 1)[:, columns], axis=0)
        yield direction.capitalize(), *map(number, found / predicted(narrow, *step, 1))


def hurst_slope() -> Rows:
    ways = {
        "Turning bands": {"method": "turning_bands"},
        "Flow": {},
        "Flow with `contrast=1`": {"contrast": 1},
    }
    yield "H rises over", "Direction", *ways
    for (span, formula, x), (direction, angle) in itertools.product(
        (("256 pixels", "0.2 + 0.6*x", 5 / 6), ("64 pixels", "min(0.2 + 2.4*x, 0.8)", 5 / 24)),
        (("along the stripes", np.pi / 2), ("across the stripes", 0.0)),
    ):
        field = Field(formula, angle)
        column = round(x * (SIZE - 1))  # where H is 0.7
        tangent = field.tangent(column / (SIZE - 1), 0)
        cells = []
        for options in ways.values():
            images = realisations(field, 64, **options)
            scaled = images * (own_contrast(tangent) if "contrast" in options else 1)
            ratios = over_tangent(scaled, tangent, 1, 1, np.arange(SIZE) == column)
            error = orientation_errors(images, field)[:, column].mean()
            cells.append(f"{pair(ratios)}; {error:.1f}°")
        yield span, direction, *cells


def own_contrast(field: Field) -> float:
    shape = SIZE, SIZE
    return model_contrast(Hurst.of(field, shape), Cone.of(field, shape), SIZE - 1).item()


def contrast_step() -> Rows:
    offsets = -12, -4, -1, 1, 4, 12
    columns = [np.arange(SIZE) == SIZE // 2 + k - (k > 0) for k in offsets]
    columns = [np.broadcast_to(column, (SIZE, SIZE)) for column in columns]
    yield "Step", "Stripes", "Pixels from the step", *(f"{k:+}" for k in offsets)
    for (name, hursts, contrasts), (stripes, angle) in itertools.product(
        (("H from 0.3 to 0.7", (0.3, 0.7), (1, 1)), ("Contrast from 1 to 3", (0.5, 0.5), (1, 3))),
        (("parallel", 0.0), ("oblique", np.pi / 4), ("perpendicular", np.pi / 2)),
    ):
        field = Field("where(x < 0.5, {}, {})".format(*hursts), angle, 0.3)
        images = realisations(field, 128, contrast="where(x < 0.5, {}, {})".format(*contrasts))
        ratios = []
        for offset, column in zip(offsets, columns, strict=True):
            tangent = replace(field, hurst=hursts[offset > 0])
            scaled = images * own_contrast(tangent) / contrasts[offset > 0]
            ratios.append(pair(over_tangent(scaled, tangent, 1, 2, column)))
        errors = orientation_errors(images, field)
        yield name, stripes, "Second differences", *ratios
        yield "", "", "Measured H", *(f"{local_hurst(images, each):.2f}" for each in columns)
        yield "", "", "Orientation error", *(f"{errors[each].mean():.1f}°" for each in columns)


def band_spacing() -> Rows:
    epsilons = 0.01, 0.005, 0.002
    yield "Field", *(f"ε = {epsilon}" for epsilon in epsilons)
    for hurst, width in ((0.2, 0.02), (0.7, 0.02), (0.2, 0.1)):
        field = Field(hurst, 0.0, width)
        stacks = (realisations(field, 128, epsilon=epsilon) for epsilon in epsilons)
        yield f"H = {hurst}, α = {width}", *(pair(over_tangent(x, field, 1, 1)) for x in stacks)


if __name__ == "__main__":
    measures = band_spacing, long_lags, variance, lowest_frequencies, widening, singular_points
    pages.show((*measures, width_step, hurst_slope, contrast_step))
