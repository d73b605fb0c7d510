"""Measure our estimators and their peers, and write docs/estimators.md."""

import io
import tracemalloc
import warnings
from collections.abc import Callable
from functools import partial

import numpy as np
import pages
from pages import Rows
from PIL import Image
from scipy import ndimage
from skimage import feature
from structure_tensor import structure_tensor_2d

import lafbf
from lafbf import Field, estimate, orientations, score
from lafbf._benchmark.cases import standard_cases

SIZE = 256


def by_scikit_image(image: np.ndarray) -> np.ndarray:
    yy, xy, xx = feature.structure_tensor(image, sigma=4, mode="reflect", order="rc")
    return np.arctan2(2 * xy, xx - yy) / 2


def by_structure_tensor(image: np.ndarray, sigma: float) -> np.ndarray:
    yy, xx, xy = structure_tensor_2d(image, sigma=sigma, rho=4)
    return np.arctan2(2 * xy, xx - yy) / 2


def as_jpeg(image: np.ndarray) -> np.ndarray:
    grey, file = np.rint(255 * (image - image.min()) / np.ptp(image)), io.BytesIO()
    Image.fromarray(grey.astype(np.uint8)).save(file, "JPEG", quality=75)
    return np.asarray(Image.open(file))


def for_the_page(rows: list[dict], cases: list[str]) -> str:
    """Print the table of every case, and return that of a few."""
    print(score.table(rows))
    return score.table([row for row in rows if row["case"] in cases])


def orientation() -> str:
    estimators = {
        "Tensor": estimate.orientation,
        "Tensor, scale 2": partial(estimate.orientation, scale=2),
        "Riesz": partial(estimate.orientation, method="riesz"),
        "scikit-image": by_scikit_image,
        "structure-tensor, 1": partial(by_structure_tensor, sigma=1),
        "structure-tensor, 2": partial(by_structure_tensor, sigma=2),
    }
    cases = ["H = 0.5, α = 0.3", "H = 0.8", "rings", "noise 2", "tight curves"]
    table = for_the_page(score.orientation(estimators, rng=0, progress=False), cases)
    return table.partition("\n\n")[0]  # The next table has the same note.


def regularity() -> str:
    estimators = {
        "Variations": partial(estimate.hurst, sigma=12),
        "Variations, scale 4": partial(estimate.hurst, sigma=12, scale=4),
        "Wavelet": partial(estimate.hurst, sigma=12, method="wavelet"),
        "Fit": lambda image: estimate.fit(image).field.hurst,
        "Fit with blur": lambda image: estimate.fit(image, blur="fit").field.hurst,
        "Fit with both": lambda x: (
            estimate.fit(x, blur="fit", correlation_length="fit").field.hurst
        ),
        "Spectrum": lambda image: estimate.radial_spectrum(image).hurst,
        "Always 0.5": lambda image: 0.5,
    }
    chosen = {name: name for name in standard_cases("hurst")}
    chosen["H = 0.7, length 0.03"] = Field(0.7, np.pi / 6, 0.3, correlation_length=0.03)
    cases = ["H = 0.5, α = 0.3", "noise 0.5", "mosaic", "blur 1 before sampling"]
    return for_the_page(score.hurst(estimators, cases=chosen, rng=0, progress=False), cases)


def fitting() -> Rows:
    def row(
        name: str, angle: object, width: float, spoil: Callable, **options: object
    ) -> list[str]:
        errors, misfits = [], []
        for hurst in (0.2, 0.5, 0.9):
            images = lafbf.simulate(
                Field(hurst, angle, width), SIZE, method="flow", rng=0, count=16
            )
            fits = [estimate.fit(spoil(image), **options) for image in images]
            errors += [[f.hurst - hurst, f.half_width / width - 1] for f, *_ in fits]
            misfits += [fit.misfit for fit in fits]
        in_h, in_width = np.sqrt(np.mean(np.square(errors), axis=0))
        return [name, f"{in_h:.3f}", f"{in_width:.0%}", f"{np.median(misfits):.2f}"]

    clean, noisy, rounded = (
        partial(score.Case(Field(0.5), *how).degrade, rng=np.random.default_rng(0))
        for how in ((), (0.5,), (0, 8))
    )
    blurred = partial(ndimage.gaussian_filter, sigma=0.5)
    yield "Case", "Error of H", "Error of α", "Misfit"
    for width in (0.3, 1):
        yield row(f"α = {width}", np.pi / 6, width, clean)
        yield row(f"α = {width}, noise 0.5", np.pi / 6, width, noisy)
        yield row(f"α = {width}, 8 bits", np.pi / 6, width, rounded)
    yield row("α = 0.3, α₀ = 0, 8 bits", 0, 0.3, rounded)
    yield row("α = 0.1", np.pi / 6, 0.1, clean)
    yield row("α = 0.03", np.pi / 6, 0.03, clean)
    yield row("α = 0.3, V¹, `sigma=4`", orientations.v1, 0.3, clean, sigma=4)
    yield row("α = 0.1, rings, `sigma=4`", orientations.rings, 0.1, clean, sigma=4)
    yield row("α = 0.3, blur of 0.5 pixel after sampling", np.pi / 6, 0.3, blurred)
    yield row("The same, `scale=4`", np.pi / 6, 0.3, blurred, scale=4)
    yield row('The same, `blur="fit"`', np.pi / 6, 0.3, blurred, blur="fit")
    yield row("α = 0.3, JPEG of quality 75", np.pi / 6, 0.3, as_jpeg)
    yield row("The same, `scale=4`", np.pi / 6, 0.3, as_jpeg, scale=4)


def floors() -> Rows:
    """The mean direction of many realisations leaves what the textures themselves get wrong."""
    yield "Case", "The texture's own error"
    for name, case in standard_cases("orientation").items():
        if callable(case.field.orientation):
            images, tensor = lafbf.simulate(case.field, SIZE, method="flow", rng=0, count=512), 0
            for image in images:
                angle, coherence = estimate.orientation(image, sigma=1)
                tensor += coherence * np.exp(2j * angle)
            truth = orientations.on_grid(case.field.orientation, SIZE)
            error = np.abs(np.angle(tensor * np.exp(-2j * truth)) / 2)[16:-16, 16:-16]
            yield name, f"{np.degrees(error.mean()):.1f}°"


def memory() -> Rows:
    image = lafbf.simulate(Field(0.5), 2048, rng=0)
    holed = np.ma.array(image, mask=np.random.default_rng(0).random(image.shape) < 0.2)
    yield "Call", "Bytes per pixel", "With a mask"
    for name, call in (
        ("`orientation`", estimate.orientation),
        ("`orientation`, Riesz", partial(estimate.orientation, method="riesz")),
        ("`hurst`, a map", partial(estimate.hurst, sigma=8)),
        ("`hurst`, a map by wavelets", partial(estimate.hurst, sigma=8, method="wavelet")),
        ("`fit`, with a map", partial(estimate.fit, sigma=8)),
        ("`radial_spectrum`", lambda x: estimate.radial_spectrum(np.ma.getdata(x))),
    ):
        cells = []
        for each in (image, holed):
            tracemalloc.start()
            call(each)
            cells.append(f"{tracemalloc.get_traced_memory()[1] / image.size:.0f}")
            tracemalloc.stop()
        yield name, *cells


if __name__ == "__main__":
    measures = orientation, regularity, fitting, floors, memory
    warnings.simplefilter("ignore", lafbf.EstimateWarning)  # Many images are flawed on purpose.
    pages.fill("estimators.md", measures)
