"""Measure how well `condition` fills unknown pixels, for docs/accuracy.md."""

import itertools

import numpy as np
import pages
from local_accuracy import STEPS, mean_squares, orientation_errors
from pages import Rows
from scipy import linalg, ndimage

import lafbf
from lafbf import Field, orientations
from lafbf._simulation.conditioning.curved_kriging import CurvedKriging
from lafbf._simulation.conditioning.kriging import Kriging
from lafbf._simulation.conditioning.solver import Region
from lafbf._simulation.image_model import ImageModel
from lafbf._utils import maps

SIZE = 160
ROW, COLUMN = np.indices((SIZE, SIZE))
CHANCE = np.random.default_rng(0).random((SIZE, SIZE))
MASKS = {
    "a hole": np.hypot(ROW - 42, COLUMN - 46) < 25,
    "scratches": (np.abs(ROW - 0.4 * COLUMN - 15) < 1.6) | (np.abs(COLUMN - 125) < 1.5),
    "5% dead": CHANCE < 0.05,
    "1% known": CHANCE > 0.01,
    "a central hole": np.hypot(ROW - 79.5, COLUMN - 79.5) < 25,
}


def conditioning() -> Rows:
    radius = np.hypot(*(np.indices((88, 88)) - 43))

    def variance(field: Field, hole: np.ndarray, used: np.ndarray) -> np.ndarray:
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

    yield "Field", "One dead pixel", "A hole 30 across"
    for name, field in (
        ("isotropic, H = 0.5", Field.isotropic(0.5)),
        ("α = 0.3, H = 0.5", Field(0.5, np.pi / 6, 0.3)),
        ("α = 0.1, H = 0.2", Field(0.2, np.pi / 6)),
        ("α = 0.1, H = 0.8", Field(0.8, np.pi / 6)),
        ("α = 0.1, H = 0.5, α₀ = 0", Field(0.5)),
    ):
        cells = []
        for hole in (radius < 1, radius < 15):
            rim = ~hole & (ndimage.distance_transform_edt(~hole) <= 16)
            excess = variance(field, hole, rim) / variance(field, hole, ~hole) - 1
            cells.append(f"{excess.mean():.1%}")
        yield name, *cells


def against_exact() -> Rows:
    yield "Unknown pixels", "α", "Noise", "H = 0.2", "H = 0.5", "H = 0.8"
    for name, width, noise in (
        *((name, 0.1, 0) for name in list(MASKS)[:4]),
        *(("a hole", width, 0) for width in (0.03, 0.4)),
        *(("a hole", 0.1, noise) for noise in (1, 5)),
    ):
        cells = []
        for hurst, angle in ((0.2, 0.5), (0.5, -1.1), (0.8, 0.2)):
            field = Field(hurst, angle, width)
            truths = lafbf.simulate(field, SIZE, rng=0, count=24, epsilon=min(0.01, width / 10))
            known = ~MASKS[name]
            wanted = ~known | (noise > 0)
            sizes = np.full(known.sum(), noise * np.diff(truths, 2).std())
            values = truths[:, known] + np.random.default_rng(0).normal(0, sizes, (24, len(sizes)))
            nearly = Field(hurst, f"{angle} + x/1000", width)
            region = Region(np.s_[:, :], known, wanted)
            curved, exact = (
                np.linalg.norm((solver.mean(values) - truths)[:, wanted])
                for solver in (
                    CurvedKriging(
                        ImageModel.of(nearly, len(known) - 1), known.shape, region, sizes
                    ),
                    Kriging(ImageModel.of(field, len(known) - 1), known.shape, region, sizes),
                )
            )
            cells.append(f"{curved / exact - 1:+.1%}")
        yield name, str(width), str(noise), *cells


def curved_fills() -> Rows:
    wandering = orientations.from_points([0, 0.3, 0.6, 1], [0.1, 0.7, 0.2, 0.9], [0, 1, -0.6, 0.5])
    hursts = 0.2, 0.8
    cases = [
        *((f"rings, H = {h}", Field(h, "rings"), "a hole") for h in (0.2, 0.5, 0.8)),
        *((f"waves, H = {h}", Field(h, "waves"), "a hole") for h in hursts),
        *((f"`from_points`, H = {h}", Field(h, wandering), "a hole") for h in hursts),
        *(
            (f"spiral, H = {h}", Field(h, "spiral"), name)
            for name, h in itertools.product(("scratches", "5% dead", "1% known"), hursts)
        ),
        ("V², H = 0.2 + 0.6x", Field("0.2 + 0.6*x", "v2"), "a central hole"),
        ("V², H = 0.6, α = 0.05 · 20ˣ", Field(0.6, "v2", "0.05 * 20^x"), "a central hole"),
        *(
            (f"{name}, H = {h}", Field(h, name), "a central hole")
            for name, h in itertools.product(("rings", "spiral", "saddle"), hursts)
        ),
        ("A step in H, 0.3 to 0.7", Field("where(x < 0.5, 0.3, 0.7)", 0.8), "a central hole"),
        ("A step in α₀, 0 to 0.8", Field(0.6, "where(x < 0.5, 0, 0.8)"), "a central hole"),
        ("A step in α, 0.1 to 1", Field(0.6, 0.8, "where(x < 0.5, 0.1, 1)"), "a central hole"),
    ]
    yield "Field", "Unknown pixels", "Fill", "Edge", "Along the stripes", "Orientation error"
    for title, field, name in cases:
        mask = MASKS[name]
        truths = lafbf.simulate(field, SIZE, method="flow", rng=0, count=48)
        # As `condition` does, but each texture serves as the next one's unconditional simulation.
        others = np.roll(truths, 1, axis=0)
        region = Region(np.s_[:, :], ~mask, mask)
        model = ImageModel.of(field, max(mask.shape) - 1)
        solver = CurvedKriging(model, mask.shape, region, np.zeros((~mask).sum()))
        fills = np.where(mask, others + solver.mean((truths - others)[:, ~mask]), truths)

        angle = orientations.on_grid(field.orientation, SIZE)
        ratios = np.array([mean_squares(fills, *s, 2) / mean_squares(truths, *s, 2) for s in STEPS])
        along = [np.abs(maps.wrap(np.arctan2(dx, -dy) - angle)) < 0.1 for dx, dy in STEPS]
        found, true = (sum(mean_squares(x, *s, 2) for s in STEPS[:2]) for x in (fills, truths))
        edge = ndimage.binary_dilation(mask) & ndimage.binary_dilation(~mask)
        cells = [np.nanmean((found / true)[where]) for where in (mask, edge)]
        cells.append(np.nanmean(ratios[along & mask]))
        errors = (orientation_errors(x, field)[mask].mean() for x in (fills, truths))
        yield title, name, *(f"{x:.2f}" for x in cells), "{:.1f}° ({:.1f}°)".format(*errors)


if __name__ == "__main__":
    pages.show((conditioning, against_exact, curved_fills))
