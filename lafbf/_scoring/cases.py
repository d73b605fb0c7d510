"""The textures that estimators are tried on."""

import functools
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import ndimage

from .. import orientations
from .._core.field import Field, checked_field
from .._utils import checks, maps
from .._utils.checks import Array
from .._utils.formula import Formula


@dataclass(frozen=True)
class Case:
    """A field, and what is done to its textures before an estimator sees them.

    noise  White noise is added, of this many times the root mean square step between neighbours.
    bits   The values are then rounded to 2^bits levels, from the least to the greatest.
    blur   Before both, the texture is blurred by a Gaussian of this many pixels, as by a lens.
    """

    field: Field
    noise: float = 0.0
    bits: int | None = None
    blur: float = 0.0

    def __post_init__(self) -> None:
        checked_field(self.field)
        for name, value in (("noise", self.noise), ("blur", self.blur)):
            if checks.number(name, value) < 0:
                raise ValueError(f"{name} must not be negative, got {value}")
        if self.bits is not None and checks.integer("bits", self.bits, 1) > 32:
            raise ValueError(f"bits must be at most 32, got {self.bits}")


def standard(quantity: str) -> dict[str, Case]:
    """Each differs from the first as its name says."""
    base = Field(0.5, np.pi / 6, 0.3)
    cases = {
        "H = 0.5, α = 0.3": Case(base),
        "H = 0.2": Case(replace(base, hurst=0.2)),
        "H = 0.8": Case(replace(base, hurst=0.8)),
        "α = 0.1": Case(replace(base, half_width=0.1)),
        "α = 1": Case(replace(base, half_width=1.0)),
        "V¹": Case(replace(base, orientation=orientations.v1)),
        "V²": Case(replace(base, orientation=orientations.v2)),
        "rings": Case(replace(base, orientation=orientations.rings)),
        "noise 0.5": Case(base, noise=0.5),
        "noise 2": Case(base, noise=2.0),
        "H = 0.9, 8 bits": Case(replace(base, hurst=0.9), bits=8),
        "edge": Case(replace(base, orientation="where(x + y/3 < 0.7, 0, 1)")),
        "tight curves": Case(replace(base, orientation="2*sin(9*pi*x)*sin(7*pi*y)")),
        "blur 1": Case(base, blur=1.0),
    }
    if quantity == "hurst":
        cases["H ramp"] = Case(replace(base, hurst="0.2 + 0.6*x"))
        cases["H step"] = Case(replace(base, hurst="where(y < 0.5, 0.3, 0.7)"))
    return cases


def varied(case: Case, draws: int, rng: np.random.Generator) -> Iterator[Field]:
    """A standard case's field for each draw, so that no answer blind to the texture scores well.

    Each has a turn and a shift of H of its own, spread evenly over the draws. An H map is also
    mirrored at random.
    """
    turns, shifts = ((rng.permutation(draws) + rng.random()) / draws for _ in range(2))
    hurst = maps.on_grid("hurst", case.field.hurst, (9, 9))
    room = min(0.25, 0.75 * hurst.min(), 0.75 * (1 - hurst.max()))
    for turn, shift in zip(np.pi * turns, room * (2 * shifts - 1), strict=True):
        own = case.field.hurst
        if callable(own):
            own = functools.partial(_moved, own, shift, rng.integers(2, size=3))
        else:
            own += shift
        yield replace(
            case.field, hurst=own, orientation=orientations.rotated(case.field.orientation, turn)
        )


def _moved(hurst: Formula, shift: float, flips: Any, x: Array, y: Array) -> Array:
    x, y = (1 - x if flips[0] else x), (1 - y if flips[1] else y)
    return shift + (hurst(y, x) if flips[2] else hurst(x, y))


def disguised(image: Array, rng: np.random.Generator) -> Array:
    """With a gain and an offset of its own, so that its contrast tells nothing of H."""
    return 10 ** rng.uniform(-2, 2) * (image / image.std() + rng.uniform(-10, 10))


def checked(cases: Any) -> dict[Any, Case]:
    """A user's fields or cases, by name or else by number."""
    if isinstance(cases, str) or not isinstance(cases, Iterable):
        cases = [cases]
    named = cases if isinstance(cases, Mapping) else dict(enumerate(cases))
    if not named:
        raise ValueError("cases is empty: give at least one Field")
    return {name: case if isinstance(case, Case) else Case(case) for name, case in named.items()}


def degraded(case: Case, image: Array, rng: np.random.Generator) -> Array:
    if case.blur:
        image = ndimage.gaussian_filter(image, min(case.blur, max(image.shape)))
    if case.noise:
        step = np.sqrt(np.mean([np.mean(np.diff(image, axis=axis) ** 2) for axis in (0, 1)]))
        image = image + case.noise * step * rng.standard_normal(image.shape)
    if case.bits:
        level = np.ptp(image) / (2**case.bits - 1)
        image = image.min() + level * np.rint((image - image.min()) / level)
    return image


def parameters(case: Case) -> dict[str, Any]:
    """As plain numbers and text."""

    def plain(value: Any) -> Any:
        if isinstance(value, float | str):
            return value
        return value.text if isinstance(value, Formula) else getattr(value, "__name__", "map")

    names = "hurst", "orientation", "half_width", "window"
    described = {name: plain(getattr(case.field, name)) for name in names}
    return described | {"noise": float(case.noise), "bits": case.bits}
