"""Measure the fit through blur, its error bars, its test of isotropy and its warnings."""

import functools
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from typing import NamedTuple

import numpy as np
import pages
from pages import Rows
from scipy import ndimage

from lafbf import Field, estimate, orientations, simulate
from lafbf._utils import checks, maps, parallel

COUNT = 200


class Setting(NamedTuple):
    """A kind of image. Each has its own orientation and, unless one is given, its own H."""

    side: int
    width: float | None = 0.3  # None is the isotropic field.
    hurst: float | None = None
    lens: float = 0.0
    noise: float = 0.0
    mask: str = ""
    curved: bool = False
    window: str = "gaussian"
    scale: int = 1
    blur: float | str = 0.0


def texture(setting: Setting, seed: int) -> tuple[Field, np.ndarray]:
    rng = np.random.default_rng([seed, setting.side])
    hurst = setting.hurst or rng.uniform(0.2, 0.8)
    angle = rng.uniform(-np.pi / 2, np.pi / 2)
    orientation = orientations.rotated("v2", angle) if setting.curved else angle
    field = Field.isotropic(hurst)
    if setting.width:
        field = Field(hurst, orientation, setting.width, setting.window)
    k = 4 if setting.lens else 1  # A grid four times finer stands for the scene.
    margin = 6 * k if setting.lens else 0
    # Our error bars are narrow enough to show the error of widely spaced bands.
    epsilon = 0.02 if setting.lens else min(0.005, (setting.width or 1) / 25)
    side = k * setting.side + 2 * margin
    scene = simulate(field, side, method="flow", rng=rng, epsilon=epsilon, workers=1)
    inside = slice(margin, side - margin, k)
    image = ndimage.gaussian_filter(scene, k * setting.lens)[inside, inside]

    step = np.sqrt(np.mean([np.mean(np.diff(image, axis=axis) ** 2) for axis in (0, 1)]))
    image += setting.noise * step * rng.standard_normal(image.shape)
    if setting.mask == "disc":
        image[np.hypot(*(np.indices(image.shape) / setting.side - 0.5)) > 0.45] = np.nan
    if setting.mask == "specks":
        image[rng.random(image.shape) < 0.2] = np.nan
    return field, image


def trial(setting: Setting, seed: int) -> dict[str, float]:
    with parallel.one_blas_thread():
        field, image = texture(setting, seed)
        options = {"window": setting.window, "scale": setting.scale, "blur": setting.blur}
        with checks.collecting() as by_fit:
            fit = estimate.fit(image, 8 if setting.curved else None, **options)
        with checks.collecting() as by_hurst:
            estimate.hurst(image, scale=setting.scale)
    off = {
        "hurst": fit.field.hurst - field.hurst,
        "orientation": np.nan
        if setting.curved
        else maps.wrap(fit.field.orientation - field.orientation),
        "half_width": fit.field.half_width - field.half_width,
        "blur": fit.blur - setting.lens,
    }
    scores = {f"{name} score": abs(off[name]) / error for name, error in fit.errors.items()}
    verdicts = {
        "rejected": fit.isotropy_pvalue < 0.05,
        "fit": bool(by_fit),
        "single": bool(by_hurst),
    }
    return off | scores | verdicts | {"misfit": fit.misfit, "chance": fit.chance_misfit}


@functools.cache
def trials(setting: Setting, count: int = COUNT) -> Callable[[str], np.ndarray]:
    with ProcessPoolExecutor() as pool:
        results = list(pool.map(functools.partial(trial, setting), range(count), chunksize=5))
    return lambda name: np.array([result[name] for result in results], float)


def covered(scores: np.ndarray) -> str:
    scores = scores[~np.isnan(scores)]
    return f"{np.mean(scores < 2):.0%}" if len(scores) > 20 else ""


def through_blur() -> Rows:
    yield (
        "Image",
        "H",
        "Bias with no `blur`",
        "With it known",
        "With it fitted",
        "Scatter",
        "Bias of the blur",
    )
    cases = {f"blur {b}": Setting(256, 0.6, lens=b) for b in (0.3, 1.0)}
    cases["blur 0.5, indicator"] = Setting(256, 0.6, lens=0.5, window="indicator")
    cases["blur 0.5, α = 0.1"] = Setting(256, 0.1, lens=0.5)
    cases["blur 0.5, noise 0.3, a disc"] = Setting(256, 0.6, lens=0.5, noise=0.3, mask="disc")
    cases["blur 0.5, V²"] = Setting(256, 0.6, lens=0.5, curved=True)
    for name, case in cases.items():
        for hurst in (0.2, 0.8):
            ignored, known, fitted = (
                trials(case._replace(hurst=hurst, blur=blur), count)
                for blur, count in ((0.0, 4), (case.lens, 24), ("fit", 24))
            )
            biases = (f"{each('hurst').mean():+.3f}" for each in (ignored, known, fitted))
            scatter = f"{fitted('hurst').std(ddof=1):.3f}"
            yield name, str(hurst), *biases, scatter, f"{fitted('blur').mean():+.2f}"


def error_bars() -> Rows:
    yield "Image", "H", "α₀", "α", "Blur", "Misfit over chance", "`fit` warns", "`hurst` warns"
    cases = {f"{n}², α = {w}": Setting(n, w) for n in (64, 256) for w in (0.05, 0.3, 1)}
    cases["512², α = 0.3"] = Setting(512)
    cases["256², `scale=4`"] = Setting(256, scale=4)
    cases["128², a disc"] = Setting(128, mask="disc")
    cases["128², 20% missing"] = Setting(128, mask="specks")
    cases["128², V², `sigma=8`"] = Setting(128, curved=True)
    cases['128², blur 0.5, `blur="fit"`'] = Setting(128, lens=0.5, blur="fit")
    for name, case in cases.items():
        of = trials(case)
        coverage = (
            covered(of(f"{key} score")) for key in ("hurst", "orientation", "half_width", "blur")
        )
        ratio = np.sqrt(np.mean(of("misfit") ** 2) / np.mean(of("chance") ** 2))
        yield (
            name,
            *coverage,
            f"{ratio:.1f}",
            f"{of('fit').mean():.1%}",
            f"{of('single').mean():.1%}",
        )


def isotropy() -> Rows:
    yield (
        "Isotropic image",
        "Rejected at the 5% level",
        "H is covered",
        "`fit` warns",
        "`hurst` warns",
    )
    cases = {f"{n}²": Setting(n, None) for n in (64, 128, 256, 512)}
    cases["256², `scale=4`"] = Setting(256, None, scale=4)
    cases["128², a disc"] = Setting(128, None, mask="disc")
    cases["128², 20% missing"] = Setting(128, None, mask="specks")
    for name, case in cases.items():
        of = trials(case)
        rejected, fit, single = (f"{of(key).mean():.1%}" for key in ("rejected", "fit", "single"))
        yield name, rejected, covered(of("hurst score")), fit, single


if __name__ == "__main__":
    pages.show([through_blur, error_bars, isotropy])
