"""Measure speed and memory, and write the tables into docs/performance.md."""

import dataclasses
import functools
import itertools
import os
import pickle
import platform
import re
import statistics
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path

import numpy as np
import pages
import peers
from matplotlib import cbook
from pages import Rows
from scipy import fft

import lafbf
from lafbf import Field, orientations

FIELDS = {
    "Elementary, indicator": Field(0.2, np.pi / 6, 0.1, "indicator"),
    "Isotropic": Field.isotropic(0.2),
    "V¹": Field(0.2, orientations.v1),
    "Spiral": Field(0.5, orientations.spiral),
}
TERRAIN = cbook.get_sample_data("jacksboro_fault_dem.npz")["elevation"][::-1]
MAPS = {  # with their sides and counts
    "Spiral": (FIELDS["Spiral"], 1024, None),
    "An elevation model's map": (
        Field(0.5, lafbf.estimate.orientation(TERRAIN, 16)[0]),
        1024,
        None,
    ),
    "Rings": (Field(0.5, orientations.rings), 256, None),
    "Rings, α = 0.02": (Field(0.5, orientations.rings, 0.02), 256, None),
    "Rings, indicator": (Field(0.5, orientations.rings, window="indicator"), 256, None),
    "Rings, H = 0.2 + 0.6x": (Field("0.2 + 0.6*x", orientations.rings), 512, None),
    "Rings, α = 0.05 + x": (Field(0.5, orientations.rings, "0.05 + x"), 256, None),
    "Rings, 100 realisations": (Field(0.5, orientations.rings), 64, 100),
}
SEEDS = itertools.count()

Task = Callable[[int], object]


def medians(rounds: int, *tasks: Task, inner: int = 1) -> list[float]:
    """Median seconds, with fresh seeds. The tasks take turns, so that they share any slow spell.

    In each round every task but the first runs `inner` times.
    """
    times: list[list[float]] = [[] for _ in tasks]
    for _ in range(rounds):
        for k, task in enumerate(tasks):
            for _ in range(inner if k else 1):
                start = time.perf_counter()
                task(next(SEEDS))
                times[k].append(time.perf_counter() - start)
    return [statistics.median(each) for each in times]


def ours(name: str, size: int, method: str = "turning_bands", **options: object) -> Task:
    return lambda seed: lafbf.simulate(FIELDS[name], size, method=method, rng=seed, **options)


def floor(size: int) -> Task:
    return lambda seed: fft.rfft2(np.random.default_rng(seed).standard_normal((size, size)))


def cold(
    name: str, size: int, method: str = "turning_bands", rounds: int = 3
) -> tuple[float, float]:
    """Seconds and peak bytes of the first call in a new process."""
    script = Path(__file__).with_name("first_call.py")
    job = pickle.dumps((FIELDS[name], size, method))
    runs = [
        subprocess.check_output([sys.executable, script], input=job).split() for _ in range(rounds)
    ]
    return tuple(np.median(np.array(runs, float), axis=0))


def show(seconds: float) -> str:
    return f"{seconds * 1e3:.3g} ms" if seconds < 0.9995 else f"{seconds:.3g} s"


def against_pyafbf() -> Rows:
    yield "Case", "PyAFBF", "lafbf", "Times faster", "lafbf, first call", "Noise + FFT"
    for name, size, rounds, peer in (
        ("Elementary, indicator", 1024, 9, peers.elementary),
        ("Isotropic", 1024, 5, peers.isotropic),
    ):
        theirs, mine, least = medians(rounds, peer(size), ours(name, size), floor(size), inner=5)
        cells = show(theirs), show(mine), f"{theirs / mine:.0f}", show(cold(name, size)[0])
        yield f"{name}, {size}²", *cells, show(least)


def against_gstools() -> Rows:
    field, size, lags = Field.isotropic(0.5, correlation_length=0.03), 1024, np.array([1, 8, 64])
    exact = lafbf.variogram(field, lags / (size - 1), 0)
    tasks = {
        "lafbf": lambda seed: lafbf.simulate(field, size, rng=seed),
        "GSTools, 1,000 modes": peers.matern(field, size, 1000),
        "GSTools, 100 modes": peers.matern(field, size, 100),
    }
    images: dict[str, list] = {name: [] for name in tasks}
    keeping = [lambda seed, n=name: images[n].append(tasks[n](seed)) for name in tasks]
    *times, least = medians(6, *keeping, floor(size))
    yield "Method", "Time", "Time over ours", *(f"Variogram at a lag of {lag}" for lag in lags)
    for (name, own), seconds in zip(images.items(), times, strict=True):
        ratios = np.array([lafbf.estimate.variogram(image, lags, 0) / exact for image in own])
        cells = map("{:.2f} ± {:.2f}".format, ratios.mean(axis=0), ratios.std(axis=0, ddof=1))
        yield name, show(seconds), f"{seconds / times[0]:.2g}", *cells
    yield "Noise + FFT", show(least), f"{least / times[0]:.2g}", "", "", ""


def cost_of_a_length() -> Rows:
    yield "Case, 1024²", "No length", "ℓ = 0.1", "Peak memory, no length", "Peak memory, ℓ = 0.1"
    for name, method in (
        ("Isotropic", "turning_bands"),
        ("V¹", "turning_bands"),
        ("Spiral", "flow"),
    ):
        FIELDS["With a length"] = dataclasses.replace(FIELDS[name], correlation_length=0.1)
        names = name, "With a length"
        times = map(show, medians(15, *(ours(each, 1024, method) for each in names)))
        peaks = (f"{cold(each, 1024, method)[1] / 1e9:.2f} GB" for each in names)
        yield f"{name}, `{method}`", *times, *peaks


def exact_with_a_length() -> Rows:
    """The first call also builds a table, so each round of the last column takes another H."""
    rng = np.random.default_rng(0)
    a, b = rng.random((2, 2000, 2))
    image = lafbf.simulate(Field(0.5, 0.5, 0.3), 256, rng=0)
    image[100:150, 100:150] = np.nan

    def fill(field: Field) -> object:
        with warnings.catch_warnings(action="ignore"):  # The image does not suit every field.
            return lafbf.condition(field, image, rng=0)

    cases = {
        "`condition`, a hole of 50² in 256²": fill,
        "Cholesky, 48²": lambda field: lafbf.simulate(field, 48, method="cholesky", rng=0),
        "`covariance` with a map of H, 2,000 pairs": lambda field: lafbf.covariance(
            dataclasses.replace(field, hurst=f"{field.hurst} + (x - 0.5)/2"), a, b
        ),
    }
    yield "Case, α = 0.3", "No length", "ℓ = 0.1", "Ratio", "Ratio, with a new H each time"
    for name, task in cases.items():
        fields = (
            lambda _: Field(0.5, 0.5, 0.3),
            lambda _: Field(0.5, 0.5, 0.3, correlation_length=0.1),
            lambda seed: Field(0.5 + 1e-6 * seed, 0.5, 0.3, correlation_length=0.1),
        )
        tasks = (lambda seed, task=task, field=field: task(field(seed)) for field in fields)
        plain, own, new = medians(9, *tasks)
        yield name, show(plain), show(own), f"{own / plain:.1f}", f"{new / plain:.1f}"


def fewer_bands() -> Rows:
    field = FIELDS["Isotropic"]
    spacings = 0.01, 0.03
    lags = np.array([(1, 0), (0, 1), (1, 1), (2, -1), (4, 3), (-5, 8), (20, 0), (12, 16)]).T
    times = medians(7, *(ours("Isotropic", 1024, epsilon=each) for each in spacings))
    yield "Isotropic, ε", "Time at 1024²", "Largest error of the variogram"
    for epsilon, seconds in zip(spacings, times, strict=True):
        images = lafbf.simulate(field, 512, rng=0, count=32, epsilon=epsilon)
        ratios = lafbf.estimate.variogram(images, *lags) / lafbf.variogram(field, *lags / 511)
        yield str(epsilon), show(seconds), f"{np.abs(ratios - 1).max():.1%}"


def own_maps() -> Rows:
    yield "Case", "Flow", "Flow, one thread", "Gradient", "rlic, one thread"
    for name, (field, size, count) in MAPS.items():
        draw = functools.partial(lafbf.simulate, field, size, count=count)
        ways = {"method": "flow"}, {"method": "flow", "workers": 1}, {"method": "gradient"}
        tasks = [lambda seed, way=way, draw=draw: draw(rng=seed, **way) for way in ways]
        tasks += [peers.line_integral(field.orientation, size)] if size == 1024 else []
        yield f"{name}, {size}²", *[*map(show, medians(7, *tasks)), ""][:4]


def cholesky() -> Rows:
    name, matrix = "Elementary, indicator", np.ones((5000, 5000))
    dense, small = medians(3, peers.dense(FIELDS[name], 128), ours(name, 128, method="cholesky"))
    product, large = medians(3, lambda _: matrix @ matrix, ours(name, 256, method="cholesky"))
    yield "Measured", "Value"
    yield "128², by dense LAPACK", show(dense)
    yield "128², by ours", show(small)
    yield "256², by ours", show(large)
    yield "Its peak memory", f"{cold(name, 256, 'cholesky', 1)[1] / 1e9:.2f} GB"
    yield "Its rate", f"{256**5 / large / 1e9:.0f} Gflop/s"
    yield "The rate of a matrix product", f"{2 * 5000**3 / product / 1e9:.0f} Gflop/s"


def beyond_the_grid() -> Rows:
    field, rng = Field(0.5, np.pi / 6), np.random.default_rng(0)
    x, y = rng.integers(2048, size=(2, 20_000)) / 2048
    tile = functools.partial(lafbf.simulate, field, method="flow", periodic=True)

    def fill(hidden: np.ndarray, noise: float = 0, field: Field = field) -> Callable[..., object]:
        image = lafbf.simulate(field, hidden.shape, method="flow", rng=0)
        image += noise * rng.normal(size=hidden.shape)
        return functools.partial(
            lafbf.condition, field, np.ma.array(image, mask=hidden), noise=noise
        )

    holes = np.zeros((2048, 2048), bool)
    for j, i in rng.integers(1990, size=(5, 2)):
        holes[j : j + 50, i : i + 50] = True
    rings = functools.partial(fill, field=Field(0.5, "rings"))
    hole = np.hypot(*(np.indices((256, 256)) - 70)) < 25.2
    yield "Case", "Time"
    for name, task in {
        "`sample`, 20,000 points": functools.partial(lafbf.sample, field, x, y),
        "A tile, 256²": functools.partial(tile, 256),
        "A tile, 1024²": functools.partial(tile, 1024),
        "`condition`, 5% of dead pixels in 512²": fill(rng.random((512, 512)) < 0.05),
        "`condition`, five holes of 50² in 2048²": fill(holes),
        "`condition`, `noise=0.02` on all of 256²": fill(np.zeros((256, 256), bool), 0.02),
        "`condition` on the rings, a hole of 2,000 pixels in 256²": rings(hole),
        "The same, 5% of dead pixels in 512²": rings(rng.random((512, 512)) < 0.05),
        "The same, five holes of 50² in 2048²": rings(holes),
        "The same, 1% of 256² known": rings(rng.random((256, 256)) > 0.01),
    }.items():
        yield name, show(*medians(3, lambda seed, task=task: task(rng=seed)))


def many_draws() -> Rows:
    yield "32², V¹", "One realisation", "200 by `count`", "Ratio"
    for method in ("turning_bands", "flow", "gradient", "cholesky"):
        one, many = medians(
            5, ours("V¹", 32, method=method), ours("V¹", 32, method=method, count=200)
        )
        yield f"`{method}`", show(one), show(many), f"{many / one:.0f}"


def data_set() -> Rows:
    page = (Path(__file__).parents[1] / "docs" / "ensembles.md").read_text("utf-8")
    recipe = re.findall(r"```python\n(.*?)```", page, re.S)[0]
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        subprocess.run([sys.executable, "-c", recipe], cwd=folder, check=True)
        seconds = time.perf_counter() - start
        size = sum(path.stat().st_size for path in Path(folder).rglob("*"))
    yield "The Dask recipe, on threads", "Time", "On disk"
    yield "1,000 textures of 256², with their maps", show(seconds), f"{size / 1e9:.2f} GB"


def scaling() -> Rows:
    yield "Case", "Side", "Time", "Peak memory"
    for name, method in (("V¹", "turning_bands"), ("V¹", "gradient"), ("Spiral", "flow")):
        for size in (1024, 8192):
            seconds, peak = cold(name, size, method, rounds=3 if size < 4096 else 1)
            cells = show(seconds), f"{peak / 1e9:.2f} GB"
            yield f"{name}, `{method}`" if size == 1024 else "", str(size), *cells


def hardware() -> str:
    info = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    packages = ", ".join(
        f"{name} {version(name)}" for name in ("numpy", "scipy", "PyAFBF", "gstools", "rlic")
    )
    return (
        f"Measured on {os.cpu_count()} cores of {model[1] if model else platform.processor()}, "
        f"{platform.system()} {platform.machine()}, Python {platform.python_version()}, {packages}."
    )


if __name__ == "__main__":
    measures = (
        against_pyafbf,
        against_gstools,
        cost_of_a_length,
        exact_with_a_length,
        fewer_bands,
        own_maps,
        cholesky,
        beyond_the_grid,
    )
    measures += many_draws, data_set, scaling
    pages.fill("performance.md", measures, hardware=hardware())
