"""Measure how well textures follow their prescription, and write docs/accuracy.md."""

import numpy as np
import pages
from pages import Rows

import lafbf
from lafbf import Field, orientations
from lafbf._utils import maps

SIZE = 256
PRESETS = {{"v1": "V¹", "v2": "V²"}.get(name, name): f for name, f in orientations.PRESETS.items()}
MAPS = {"constant": np.pi / 6, **PRESETS, "`cos(36*x*y)`": "cos(36*x*y)"}
OURS = "gradient", "flow"


def degrees_off(name: str, hurst: float, method: str) -> str:
    images = lafbf.simulate(Field(hurst, MAPS[name]), SIZE, method=method, rng=0, count=8)
    means = (
        np.mean([lafbf.estimate.orientation_error(x, MAPS[name], method=tensor) for x in images])
        for tensor in ("tensor", "riesz")
    )
    return " / ".join(f"{np.degrees(mean):.1f}" for mean in means)


def own_error(name: str, hurst: float, method: str) -> str:
    """Many draws take the place of a wide window, which leaves next to no blur or noise."""
    tensor = 0
    for image in lafbf.simulate(Field(hurst, MAPS[name]), SIZE, method=method, rng=0, count=256):
        angle, coherence = lafbf.estimate.orientation(image, sigma=1)
        tensor += coherence * np.exp(2j * angle)
    error = maps.wrap(np.angle(tensor) / 2 - orientations.on_grid(MAPS[name], SIZE))
    return f"{np.degrees(np.abs(error)[8:-8, 8:-8].mean()):.1f}"


def orientation() -> Rows:
    hursts = 0.2, 0.5, 0.7, 0.9
    yield "Orientation", "Method", *(f"H = {hurst}" for hurst in hursts), "Own error, H = 0.7"
    for name in ("constant", "V¹", "rings", "`cos(36*x*y)`"):
        for method in ("turning_bands", "gradient", "flow")[: 1 if name == "constant" else 3]:
            errors = (degrees_off(name, hurst, method) for hurst in hursts)
            first = name if method == "turning_bands" else ""
            yield first, method.replace("_", " "), *errors, own_error(name, 0.7, method)


def with_a_length() -> Rows:
    """The flow method on V¹: its variance, and its variogram at a lag of ℓ across the stripes."""
    yield "H", "ℓ", "Variance", "Variogram at ℓ"
    for hurst in (0.1, 0.5, 0.9):
        for length in (0.02, 0.1, 0.3):
            field = Field(hurst, orientations.v1, correlation_length=length)
            images = lafbf.simulate(field, SIZE, method="flow", rng=0, count=256)
            tangent = field.tangent(0, 0.5)
            variance = np.mean(images**2) / lafbf.covariance(tangent, (0, 0), (0, 0))
            # Near the middle row, we step along the orientation that it has.
            step = length * (SIZE - 1) * np.exp(1j * tangent.orientation)
            dx, dy = round(step.real), round(step.imag)
            middle = images[:, SIZE // 2 - abs(dy) // 2 - 4 : SIZE // 2 + abs(dy) // 2 + 5]
            exact = lafbf.variogram(tangent, dx / (SIZE - 1), dy / (SIZE - 1))
            ratio = lafbf.estimate.variogram(middle, dx, dy) / exact
            yield str(hurst), str(length), f"{variance:.2f}", f"{ratio:.2f}"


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
    def size(hurst: float | str, angle: float, method: str) -> np.ndarray:
        x = lafbf.simulate(Field(hurst, angle), SIZE, method=method, rng=0, count=64)
        return np.sqrt(np.mean(np.diff(x, 2, axis=1) ** 2, axis=(0, 1)))

    distances = np.array([1, 2, 5, 10, 20, 40])
    yield "Pixels from the step", *map(str, distances)
    for method in OURS:
        ratio = size("where(x < 0.5, 0.2, 0.8)", 1, method) / size(0.8, 1, method)
        yield method, *(f"{value:.2f}" for value in ratio[SIZE // 2 - 1 + distances])


def tiles() -> Rows:
    yield "Lag along the stripes", "Lowest strip", "Highest strip", "Orientation error"
    for dx, dy in ((0, 1), (-1, 2), (-1, 1), (3, 1)):
        field = Field(0.7, np.arctan2(-dx, dy))
        images = lafbf.simulate(field, SIZE, method="flow", periodic=True, rng=0, count=64)
        squares = np.mean((np.roll(images, (dy, dx), (1, 2)) - images) ** 2, axis=0) / 2
        blocks = squares.reshape(8, SIZE // 8, 8, -1).mean(axis=(1, 3))
        bands = np.append(blocks.mean(axis=0), blocks.mean(axis=1))
        bands /= lafbf.variogram(field, dx / (SIZE - 1), dy / (SIZE - 1))
        error = np.mean([lafbf.estimate.orientation_error(x, field.orientation) for x in images])
        yield (
            f"({dx}, {dy})",
            f"{bands.min():.2f}",
            f"{bands.max():.2f}",
            f"{np.degrees(error):.1f}°",
        )


def hurst_bias() -> Rows:
    hursts, sigmas = (0.1, 0.5, 0.9), {"the image": None, "σ = 8": 8, "σ = 4": 4}
    yield "Field", "Over", *(f"H = {hurst}" for hurst in hursts)
    for name, width in (("isotropic", np.pi / 2), ("α = 0.1", 0.1)):
        fields = (Field(hurst, np.pi / 6, width, "indicator") for hurst in hursts)
        stacks = [lafbf.simulate(field, SIZE, rng=0, count=100) for field in fields]
        for over, sigma in sigmas.items():
            means = [np.mean([lafbf.estimate.hurst(x, sigma) for x in each]) for each in stacks]
            yield name, over, *(f"{bias:+.3f}" for bias in np.subtract(means, hursts))


if __name__ == "__main__":
    measures = orientation, with_a_length, hurst_step, levels, tiles, hurst_bias
    pages.fill("accuracy.md", measures)
