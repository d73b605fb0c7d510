"""Measure the spectrum and the fit on surfaces, with their error bars and their warnings."""

import functools
import itertools
import time
import timeit
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from typing import NamedTuple

import numpy as np
import pages
from pages import Rows
from scipy import ndimage
from skimage import data
from specimens import SPECIMENS, matern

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
    scores = {f"{name} score": abs(off[name]) / fit.errors[name] for name in off}
    verdicts = {
        "rejected": fit.isotropy_pvalue < 0.05,
        "fit": bool(by_fit),
        "single": bool(by_hurst),
    }
    return (
        off
        | scores
        | verdicts
        | {"misfit": fit.misfit, "chance": fit.chance_misfit, "error": fit.errors["hurst"]}
    )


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
    yield (
        "Image",
        "H",
        "α₀",
        "α",
        "Blur",
        "Error over scatter",
        "Misfit over chance",
        "`fit` warns",
        "`hurst` warns",
    )
    cases = {f"{n}², α = {w}": Setting(n, w) for n in (64, 256) for w in (0.05, 0.3, 1)}
    cases["256², α = 0.1"] = Setting(256, 0.1)
    cases["256², α = 0.3, indicator"] = Setting(256, window="indicator")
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
            f"{of('error').mean() / of('hurst').std(ddof=1):.2f}",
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
    cases["96², `scale=4`"] = Setting(96, None, scale=4)
    cases["256², `scale=4`"] = Setting(256, None, scale=4)
    cases["128², a disc"] = Setting(128, None, mask="disc")
    cases["128², 20% missing"] = Setting(128, None, mask="specks")
    for name, case in cases.items():
        of = trials(case)
        rejected, fit, single = (f"{of(key).mean():.1%}" for key in ("rejected", "fit", "single"))
        yield name, rejected, covered(of("hurst score")), fit, single


def on_a_specimen(name: str, seed: int) -> list[float]:
    """Measure the spectrum and, for the first few seeds, fit with twelve sets of options."""
    hurst = SPECIMENS[name].hurst
    image, angle = SPECIMENS[name].make((384, 384), np.random.default_rng([2026, seed]))
    options = itertools.product((1, 2, 4), (0, "fit"), (None, "fit")) if seed < 4 else ()
    with parallel.one_blas_thread(), checks.collecting():
        found = estimate.radial_spectrum(image)
        fits = [estimate.fit(image, scale=s, blur=b, correlation_length=c) for s, b, c in options]

    def is_wrong(fit: estimate.Fit) -> bool:
        turn = abs(maps.wrap(fit.field.orientation - angle)) - 2 * fit.errors["orientation"]
        return abs(fit.field.hurst - hurst) - 2 * fit.errors["hurst"] > 0.05 or turn > 0.05

    silent = [fit for fit in fits if not fit.warnings]
    counts = len(fits), len(fits) - len(silent), sum(map(is_wrong, silent))
    return [found.hurst - hurst, found.errors["hurst"], bool(found.warnings), *counts]


def specimens() -> Rows:
    yield "Surface", "H", "Bias", "Scatter", "Covered", "Warns", "`fit` warns", "`fit` is wrong"
    for name, specimen in SPECIMENS.items():
        with ProcessPoolExecutor() as pool:
            results = list(pool.map(functools.partial(on_a_specimen, name), range(40)))
        off, error, warns, fits, warned, wrong = np.transpose(results)
        yield (
            name,
            str(specimen.hurst),
            f"{off.mean():+.3f}",
            f"{off.std(ddof=1):.3f}",
            covered(np.abs(off) / error),
            f"{warns.mean():.0%}",
            f"{warned.sum() / fits.sum():.0%}",
            f"{wrong.sum():.0f} of {fits.sum():.0f}",
        )


def with_a_length(hurst: float, length: float, seed: int) -> list[float]:
    image = matern((256, 256), hurst, 0, np.random.default_rng([2026, seed]), length)
    start = time.perf_counter()
    with parallel.one_blas_thread(), checks.collecting():
        fit = estimate.fit(image, blur="fit", correlation_length="fit")
    found = fit.record()["correlation_length"] is not None
    return [fit.field.hurst - hurst, found, bool(fit.warnings), time.perf_counter() - start]


def lengths() -> Rows:
    yield "H", "Length", "Bias", "Scatter", "The length is found", "Warns", "Longest time"
    for hurst, length in itertools.product((0.3, 0.8), (4, 10, 30)):
        with ProcessPoolExecutor() as pool:
            results = list(pool.map(functools.partial(with_a_length, hurst, length), range(24)))
        off, found, warns, seconds = np.transpose(results)
        accuracy = f"{off.mean():+.3f}", f"{off.std(ddof=1):.3f}"
        rates = f"{found.mean():.0%}", f"{warns.mean():.0%}"
        yield str(hurst), str(length), *accuracy, *rates, f"{seconds.max():.1f} s"


def twins() -> Rows:
    yield "Photograph", "The twin's variogram over its own, from 1 to 128 pixels along each axis"
    lags = 2 ** np.arange(8)
    for name, image in (("gravel", data.gravel()), ("grass", data.grass())):
        fit = estimate.fit(image, blur="fit", correlation_length="fit", check=False)
        dx, dy = np.kron(np.eye(2), lags)
        ratios = estimate.variogram(fit.simulate(rng=0), dx, dy) / estimate.variogram(image, dx, dy)
        yield name, f"{ratios.min():.2f} to {ratios.max():.2f}"


def speed() -> Rows:
    yield "Call", "Milliseconds at 1024², the least of five"
    image = simulate(Field(0.5, 0.5, 0.5), 1024, rng=0)
    calls = {
        "radial_spectrum": estimate.radial_spectrum,
        "fit": estimate.fit,
        "fit, check=False": functools.partial(estimate.fit, check=False),
    }
    for name, call in calls.items():
        yield name, f"{1000 * min(timeit.repeat(functools.partial(call, image), number=1)):.0f}"


if __name__ == "__main__":
    measures = specimens, lengths, twins, speed, through_blur, error_bars, isotropy
    pages.fill("accuracy.md", measures)
