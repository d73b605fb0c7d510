"""Measure how well textures follow their prescription, and write docs/accuracy.md."""

from unittest import mock

import numpy as np
import pages
from pages import Rows
from scipy import linalg, ndimage
from skimage.feature import structure_tensor

import lafbf
from lafbf import Field, orientations
from lafbf._drawing import integration
from lafbf._model import maps

SIZE = 256
PRESETS = {{"v1": "V¹", "v2": "V²"}.get(name, name): f for name, f in orientations.PRESETS.items()}
MAPS = {"constant": np.pi / 6, **PRESETS, "`3*x + 2*y^2`": "3*x + 2*y^2"}


def degrees_off(name: str, hurst: float, method: str = "gradient") -> str:
    field, truth = Field(hurst, MAPS[name]), orientations.on_grid(MAPS[name], SIZE)
    errors = []
    for seed in range(8):
        image = lafbf.simulate(field, SIZE, method=method, rng=seed)
        yy, xy, xx = structure_tensor(image, sigma=4, mode="reflect", order="rc")
        errors.append(np.abs(maps.wrap(np.arctan2(2 * xy, xx - yy) / 2 - truth))[8:-8, 8:-8])
    return f"{np.degrees(np.mean(errors)):.1f}"


def orientation() -> Rows:
    hursts = 0.1, 0.2, 0.5, 0.7, 0.9
    yield "Orientation", *(f"H = {hurst}" for hurst in hursts)
    for name in MAPS:
        yield (
            name,
            *(f"{degrees_off(name, h, 'turning_bands')} → {degrees_off(name, h)}" for h in hursts),
        )


def weighting() -> Rows:
    names = "V¹", "V²", "rings"
    yield "H = 0.9", *names
    with mock.patch.object(integration, "_MOST_STRICT", 0):
        yield "Plain least squares", *(degrees_off(name, 0.9) for name in names)
    yield "Weighted along the stripes", *(degrees_off(name, 0.9) for name in names)


def variance() -> Rows:
    hursts = 0.2, 0.5, 0.7, 0.9
    yield "Orientation", *(f"H = {hurst}" for hurst in hursts)
    for name in ("V¹", "V²", "rings"):
        angle, cells = orientations.on_grid(MAPS[name], SIZE)[1:, 1:], []
        c, s = np.cos(angle) / (SIZE - 1), np.sin(angle) / (SIZE - 1)
        for hurst in hursts:
            wanted = 2 * lafbf.variogram(Field(hurst), [c, s], [-s, c]).sum(axis=0)
            x = lafbf.simulate(Field(hurst, MAPS[name]), SIZE, method="gradient", rng=0, count=256)
            found = (np.diff(x[:, 1:], axis=2) ** 2 + np.diff(x[:, :, 1:], axis=1) ** 2).mean(
                axis=0
            )
            blocks = (found / wanted).reshape(5, 51, 5, 51).mean(axis=(1, 3))
            cells.append(f"{blocks.mean():.2f} ({blocks.min():.2f})")
        yield name, *cells


def levels() -> Rows:
    def increments(size: int, levels: int | None) -> np.ndarray:
        field = Field(0.7, orientations.v1)
        images = lafbf.simulate(field, size, method="cholesky", levels=levels, rng=0, count=8)
        return np.append(np.diff(images, axis=1), np.diff(images, axis=2))

    yield "Side", "17 levels", "20 levels", "23 levels"
    for size in (32, 64, 128):
        exact = increments(size, None)
        errors = (np.linalg.norm(increments(size, k) - exact) for k in (17, 20, 23))
        yield str(size), *(f"{error / np.linalg.norm(exact):.1%}" for error in errors)


def hurst_step() -> Rows:
    def size(field: Field) -> np.ndarray:
        x = lafbf.simulate(field, SIZE, method="gradient", rng=0, count=16)
        squares = np.diff(x[:, 1:], axis=2) ** 2 + np.diff(x[:, :, 1:], axis=1) ** 2
        return np.sqrt(squares.mean(axis=(0, 1)))

    distances = np.array([2, 5, 10, 20, 40, 80])
    yield "Pixels from the step", *map(str, distances)
    for name, angle in (
        ("along the step", 0),
        ("at 30° to it", np.pi / 6),
        ("across it", np.pi / 2),
    ):
        ratio = size(Field("where(x < 0.5, 0.2, 0.8)", angle)) / size(Field(0.8, angle))
        yield f"Stripes {name}", *(f"{value:.2f}" for value in ratio[SIZE // 2 + distances])


def tiles() -> Rows:
    hursts = 0.2, 0.5, 0.8
    yield "Orientation", *(f"H = {hurst}" for hurst in hursts)
    for name, angle in (("0", 0), ("π/6", np.pi / 6), ("π/4", np.pi / 4)):
        cells = []
        for hurst in hursts:
            field, ratios = Field(hurst, angle), []
            images = lafbf.simulate(field, SIZE, method="gradient", periodic=True, rng=0, count=64)
            for stack, lag in ((images, [0, 1]), (images.mT, [1, 0])):
                law = (8 - 2 * 4**hurst) * lafbf.variogram(field, *np.divide(lag, SIZE - 1))
                ratios.append(np.mean(np.diff(stack[:, [-2, -1, 0, 1]], 2, axis=1) ** 2) / law)
            error = np.mean([lafbf.estimate.orientation_error(image, angle) for image in images])
            cells.append("{:.2f}, {:.2f}; {:.1f}°".format(*ratios, np.degrees(error)))
        yield name, *cells


def conditioning() -> Rows:
    hole = np.hypot(*(np.indices((88, 88)) - 43.5)) < 22
    depth, rims = ndimage.distance_transform_edt(~hole), (3, 7, 12)

    def variance(field: Field, used: np.ndarray) -> np.ndarray:
        """Of the pixels in the hole, from the increments about the first known pixel."""
        lags = np.r_[:88, -87:0]
        table = lafbf.variogram(field, lags, lags[:, None])
        (origin, *known), unknown = np.argwhere(used), np.argwhere(hole)
        known, unknown = known - origin, unknown - origin

        def covariance(a: np.ndarray, b: np.ndarray) -> np.ndarray:
            between = table[a[:, None, 0] - b[:, 0], a[:, None, 1] - b[:, 1]]
            return np.add.outer(table[*a.T], table[*b.T]) - between

        factor = linalg.cholesky(covariance(known, known), lower=True)
        explained = linalg.solve_triangular(factor, covariance(known, unknown), lower=True)
        return 2 * table[*unknown.T] - (explained**2).sum(axis=0)

    yield "Field", *(f"Rim of {rim} pixels" for rim in rims)
    for name, field in (
        ("isotropic, H = 0.5", Field.isotropic(0.5)),
        ("α = 0.3, H = 0.5", Field(0.5, np.pi / 6, 0.3)),
        ("α = 0.1, H = 0.2", Field(0.2, np.pi / 6)),
        ("α = 0.1, H = 0.8", Field(0.8, np.pi / 6)),
        ("α = 0.1, H = 0.5, α₀ = 0", Field(0.5)),
    ):
        exact = variance(field, ~hole)
        near = (variance(field, ~hole & (depth <= rim)) for rim in rims)
        yield name, *(f"{np.mean(each / exact) - 1:.1%}" for each in near)


def hurst_bias() -> Rows:
    hursts, sigmas = (0.1, 0.5, 0.9), (None, 8, 4)
    yield "Field", *(f"H = {hurst}" for hurst in hursts)
    for name, angle, width in (
        ("isotropic", 0, np.pi / 2),
        ("α₀ = π/6", np.pi / 6, 0.1),
        ("α₀ = 0", 0, 0.1),
    ):
        cells = []
        for hurst in hursts:
            images = lafbf.simulate(Field(hurst, angle, width, "indicator"), SIZE, rng=0, count=100)
            means = (np.mean([lafbf.estimate.hurst(x, sigma) for x in images]) for sigma in sigmas)
            cells.append(", ".join(f"{mean - hurst:+.3f}" for mean in means))
        yield name, *cells


if __name__ == "__main__":
    measures = orientation, weighting, variance, hurst_step, levels, tiles, conditioning, hurst_bias
    pages.fill("accuracy.md", measures)
