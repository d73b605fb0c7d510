"""The textures that the benchmark tries estimators on, each with its ground truth."""

import contextlib
import functools
import hashlib
import itertools
import math
import unicodedata
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from scipy import ndimage

from .. import orientations
from .._core.field import Field, checked_field
from .._core.windows import ByAngle, as_window, by_angle_values
from .._simulation.flow.steps import singular_points
from .._simulation.job import Job, epsilon_for
from .._simulation.limits import suits_gradient
from .._simulation.simulate import prepare_job, run_job
from .._utils import checks, maps, parallel
from .._utils.checks import Array, Index, Shape
from .._utils.formula import Formula
from .._utils.maps import Map
from .._utils.version import VERSION

_CONTRAST_RANGE = 2.5  # A standard case's contrast is multiplied or divided by up to this,
_CONTRAST_KNOTS = 5  # independently at this many points along each side.
_ANGLES = np.linspace(-np.pi / 2, np.pi / 2, 2049)  # at which we look at a function of the angle
_AT_ONCE = 2**20  # pixels. Small textures are simulated together, which is faster.
# No label is true within this many pixels of a singular point, so they are not scored. In a small
# image, we leave out at most a sixth of its shorter side.
_AROUND_A_SINGULAR_POINT = 20
_LARGEST_SCENE = 4096  # pixels a side, beyond which the scene behind a lens is only twice as fine


@dataclass(frozen=True, eq=False)
class Case:
    """A field, and what is done to its textures before an estimator sees them.

    Parameters
    ----------
    field : Field
        The field to simulate, which is the ground truth.
    noise : float
        The standard deviation of added white noise, as a multiple of the root mean square
        difference between neighbouring pixels.
    bits : int, optional
        After the noise, the values are rounded to 2^bits levels, from the least to the greatest.
    blur : float
        Before the noise, the texture is blurred by a Gaussian of this many pixels. This acts on its
        pixels, after they have been sampled.
    contrast : float or map, optional
        The contrast of the texture, as in `simulate`. It needs the flow method, which is then the
        default. Without it, an estimator could read a map of H from the amplitude alone.
    lens : float
        A Gaussian blur of this many pixels that comes before the sampling, as in a camera. A grid
        up to 4 times finer stands for the scene, and `contrast` refers to that grid.
    """

    field: Field
    noise: float = 0.0
    bits: int | None = None
    blur: float = 0.0
    contrast: Any = None
    lens: float = 0.0

    def __post_init__(self) -> None:
        checked_field(self.field)
        for name, value in (("noise", self.noise), ("blur", self.blur), ("lens", self.lens)):
            object.__setattr__(self, name, checks.number(name, value))
            if value < 0:
                raise ValueError(f"{name} must not be negative, got {value}")
        if self.bits is not None:
            object.__setattr__(self, "bits", checks.integer("bits", self.bits, 1))
        if self.bits and self.bits > 32:
            raise ValueError(f"bits must be at most 32, got {self.bits}")
        if self.contrast is not None:
            object.__setattr__(self, "contrast", maps.as_map("contrast", self.contrast))

    def degrade(self, image: Any, *, rng: Any = None) -> Array:
        """Apply the case's blur, noise and rounding to a texture, in that order.

        Parameters
        ----------
        image : array_like
            The texture. It has been sampled already, so `lens` does not apply.
        rng : int or numpy.random.Generator, optional
            The seed of the noise.

        Returns
        -------
        numpy.ndarray
            The texture as an estimator would see it.
        """
        image = checks.finite("image", checks.masked_image("image", image, 2))
        if self.blur:
            image = ndimage.gaussian_filter(image, min(self.blur, max(image.shape)))
        if self.noise:
            step = np.sqrt(np.mean([np.mean(np.diff(image, axis=axis) ** 2) for axis in (0, 1)]))
            noise = np.random.default_rng(rng).standard_normal(image.shape)
            image = image + self.noise * step * noise
        if self.bits:
            level = np.ptp(image) / (2**self.bits - 1) or 1
            image = image.min() + level * np.rint((image - image.min()) / level)
        return image

    def _key(self) -> tuple[Any, ...]:
        return self.field, self.noise, self.bits, self.blur, maps.hashable(self.contrast), self.lens

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Case) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())


def standard_cases(quantity: str, with_contrast: bool = False) -> dict[str, Case]:
    """Return the standard cases. Each differs from the first as its name says."""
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
        regions = replace(
            base,
            hurst=_mosaic(0.5, 0.3, 0.7, 0.6, 0.4),
            orientation=_mosaic(0, 0.6, -1.2, -0.6, 1.2),
        )
        cases["mosaic"] = Case(regions)
    # This comes last, because the place of a case in the list seeds its textures.
    cases["blur 1 before sampling"] = Case(base, lens=1.0)
    if not with_contrast:
        return cases
    contrasts = {"mosaic": _mosaic(1, 0.5, 0.7, 2, 1.4)}
    return {name: replace(case, contrast=contrasts.get(name, 1)) for name, case in cases.items()}


def _mosaic(disc: float, *quadrants: float) -> str:
    """Return the formula of a map with one value on a central disc, and one on each quadrant."""
    around = "where(y < 0.5, where(x < 0.5, {}, {}), where(x < 0.5, {}, {}))".format(*quadrants)
    return f"where(hypot(x - 0.5, y - 0.5) < 0.22, {disc}, {around})"


def _strata(draws: int) -> Index:
    """Return the stratum of each realisation. Each holds two, or the last three."""
    return np.minimum(np.arange(draws) // 2, max(0, draws // 2 - 1))


def _stratified(strata: Index, rng: np.random.Generator) -> Array:
    """Cut [0, 1] into an interval for each stratum, and put its members there independently."""
    sizes = np.bincount(strata)
    order = rng.permutation(len(sizes))
    starts = np.empty(len(sizes))
    starts[order] = np.cumsum(sizes[order]) - sizes[order]
    return (starts[strata] + sizes[strata] * rng.random(len(strata))) / len(strata)


def standard_error(errors: Array, strata: Index) -> float:
    """Return the standard error of the mean, from the scatter within each stratum."""
    if len(errors) < 2:
        return np.nan
    members = (errors[strata == stratum] for stratum in np.unique(strata))
    return float(np.sqrt(sum(len(own) * own.var(ddof=1) for own in members)) / len(errors))


def _varied(case: Case, strata: Index, rng: np.random.Generator) -> Iterator[Field]:
    """Yield a standard case's field for each realisation, so that no constant is always right.

    Each has its own rotation and shift of H, which the strata spread over their whole range. An H
    map is also mirrored at random.
    """
    rotations = _stratified(strata, rng)
    shifts = _stratified(strata, rng)
    hurst = maps.on_grid("hurst", case.field.hurst, (9, 9))
    # H moves by up to 0.25, but no more than three quarters of the way to 0 or to 1.
    room = min(0.25, 0.75 * hurst.min(), 0.75 * (1 - hurst.max()))
    for rotation, shift in zip(np.pi * rotations, room * (2 * shifts - 1), strict=True):
        own = case.field.hurst
        if callable(own):
            own = functools.partial(_moved, own, shift, rng.integers(2, size=3))
        else:
            own += shift
        yield replace(
            case.field,
            hurst=own,
            orientation=orientations.rotated(case.field.orientation, rotation),
        )


def _moved(hurst: Formula, shift: float, flips: Any, x: Array, y: Array) -> Array:
    return shift + hurst(*_mirrored(x, y, flips))


def _mirrored(x: Array, y: Array, flips: Any) -> tuple[Array, Array]:
    x = 1 - x if flips[0] else x
    y = 1 - y if flips[1] else y
    return (y, x) if flips[2] else (x, y)


def _random_contrast(own: Map, rng: np.random.Generator) -> Map:
    """Mirror a case's contrast, and multiply it by a random map. Neither depends on H."""
    flips = rng.integers(2, size=3)
    factors = _CONTRAST_RANGE ** rng.uniform(-1, 1, (_CONTRAST_KNOTS, _CONTRAST_KNOTS))

    def contrast(x: Array, y: Array) -> Array:
        mirrored = maps.at("contrast", own, *_mirrored(x, y, flips))
        return mirrored * maps.at("contrast", factors, x, y)

    return contrast


def _disguised(image: Array, rng: np.random.Generator) -> Array:
    """Apply a random gain and offset, so that the image's contrast tells nothing of H."""
    return 10 ** rng.uniform(-2, 2) * (image / image.std() + rng.uniform(-10, 10))


def checked_cases(cases: Any, standard: dict[str, Case]) -> dict[Any, tuple[Case, int | None]]:
    """Return each case by name or else by number, with its place among the standard ones if any."""
    if cases is None:
        cases = list(standard)
    if isinstance(cases, str) or not isinstance(cases, Iterable):
        cases = [cases]
    if not isinstance(cases, Mapping):
        listed = enumerate(cases)
        cases = {_spelt(case, standard) if isinstance(case, str) else k: case for k, case in listed}
    if not cases:
        raise ValueError("cases is empty: give at least one Field")

    def checked(case: Any) -> tuple[Case, int | None]:
        if isinstance(case, str):
            name = _spelt(case, standard)
            return standard[name], list(standard).index(name)
        return case if isinstance(case, Case) else Case(case), None

    return {name: checked(case) for name, case in cases.items()}


def _spelt(typed: str, standard: dict[str, Case]) -> str:
    """Return the name of a standard case, which may be typed plainly, as v1 or alpha=0.1."""

    def plain(name: str) -> str:
        return "".join(unicodedata.normalize("NFKC", name).lower().replace("α", "alpha").split())

    name = {plain(name): name for name in standard}.get(plain(typed), typed)
    return checks.choice("the name of a standard case", name, standard)


def case_parameters(case: Case) -> dict[str, Any]:
    """Describe a case in plain numbers and text."""

    def plain(value: Any) -> Any:
        if isinstance(value, float | str | None):
            return value
        return value.text if isinstance(value, Formula) else getattr(value, "__name__", "map")

    names = "hurst", "orientation", "half_width", "window", "correlation_length"
    described = {name: plain(getattr(case.field, name)) for name in names}
    described["contrast"] = plain(case.contrast)
    described["lens"] = case.lens
    return described | {"noise": float(case.noise), "bits": case.bits, "blur": case.blur}


def _content(name: str, value: Any, shape: Shape) -> Any:
    """Stand for a parameter. A function or an array counts by its values, to six digits."""
    if isinstance(value, ByAngle):
        values = by_angle_values(name, value, _ANGLES)
    elif callable(value) or isinstance(value, np.ndarray):
        values = maps.on_grid(name, value, shape)
    else:
        return value
    largest = np.abs(values).max() or 1
    digits = np.rint(1e6 * values / largest).astype("<i4")
    return digits.shape, f"{largest:.6g}", hashlib.sha256(digits.tobytes()).hexdigest()


def _is_isotropic(field: Field, shape: Shape) -> Any:
    """Return whether each pixel has the same power and the same H in every direction."""
    width = maps.on_grid("half_width", field.half_width, shape)
    profiles = [as_window(field.window).power(_ANGLES, width.max())]
    if isinstance(field.hurst, ByAngle):
        profiles.append(by_angle_values("hurst", field.hurst, _ANGLES))
    is_flat = all(np.ptp(profile) <= 1e-9 * profile.max() for profile in profiles)
    return is_flat & (width == width.max())


def _near_a_singular_point(field: Field, shape: Shape) -> Any:
    angle = maps.on_grid("orientation", field.orientation, shape)
    points = singular_points(angle) if angle.shape == shape else []
    if not points:
        return np.zeros(shape, bool)
    is_elsewhere = np.ones(shape, bool)
    is_elsewhere[*np.minimum(np.rint(points).astype(int), np.subtract(shape, 1)).T] = False
    radius = min(_AROUND_A_SINGULAR_POINT, min(shape) / 6)
    return (ndimage.distance_transform_edt(is_elsewhere) <= radius) & ~_is_isotropic(field, shape)


_REMEDIES = {"shape": "lower size", "count": "lower draws", "epsilon": None, "levels": None}


class Texture(NamedTuple):
    """One texture with its ground truth. The help of `score.textures` describes each field."""

    image: Array
    truth: Array
    scored: Any
    case: Any
    draw: int


class Benchmark(NamedTuple):
    """The checked arguments with which the benchmark runs one case."""

    quantity: str
    shape: Shape
    draws: int
    seed: tuple[int, ...]
    method: str | None  # None, unless the user named one
    place: int | None  # of the case in the list of standard ones, or None if it is the user's

    @property
    def standard(self) -> bool:
        """Whether the case is a standard one, and not the user's."""
        return self.place is not None

    @property
    def strata(self) -> Index:
        """The stratum of each realisation. Those of a user's case are all alike."""
        return _strata(self.draws) if self.standard else np.zeros(self.draws, np.intp)

    @property
    def inside(self) -> tuple[slice, slice]:
        """The image without the margin that is not scored."""
        rows, columns = self.shape
        margin = min(rows, columns) // 16
        return np.s_[margin : rows - margin, margin : columns - margin]

    def check(self, case: Case) -> None:
        """Refuse a case that is past the limits, before any is simulated."""
        with checks.other_remedies(**_REMEDIES):
            count = 1 if self.standard and case.lens else self.draws
            self._job(case, self._methods(case)[-1], self.seed, count)

    def textures(self, name: Any, case: Case) -> Iterator[tuple[Texture, str]]:
        """Yield each realisation of the case with its ground truth, and the method that made it."""
        for draw, (image, field, method) in enumerate(self._images(case)):
            truth = np.broadcast_to(self._truth(field), self.shape).copy()
            scored = np.zeros(self.shape, bool)
            scored[self.inside] = ~np.isnan(truth[self.inside])
            if name == "rings" or not self.standard:  # The others are meant to test their edges.
                scored &= ~_near_a_singular_point(field, self.shape)
            yield Texture(image, truth, scored, name, draw), method

    def _images(self, case: Case) -> Iterator[tuple[Array, Field, str]]:
        stream = self.place or 0  # A user's cases all share their random numbers.
        rng = np.random.default_rng([stream, *self.seed])
        if not self.standard:
            for part in parallel.slices(self.draws, max(1, _AT_ONCE // math.prod(self.shape))):
                images, method = self._simulate(case, self.seed, self.draws, part)
                for image in images:
                    yield case.degrade(image, rng=rng), case.field, method
            return
        for field in _varied(case, self.strata, rng):
            contrast = None if case.contrast is None else _random_contrast(case.contrast, rng)
            varied = replace(case, field=field, contrast=contrast)
            with checks.collecting():  # A small image widens the cone, but no score rests on that.
                (image,), method = self._simulate(varied, rng, 1, slice(1))
            yield _disguised(case.degrade(image, rng=rng), rng), field, method

    def digest(self, case: Case, methods: str) -> str:
        """Return a short name for the case's textures, from all that determines a score on them."""
        parameters = vars(case.field) | vars(case)
        del parameters["field"]
        values = [_content(name, value, self.shape) for name, value in parameters.items()]
        run = self.shape, self.draws, self.seed, self.place, methods
        text = repr([VERSION, *run, values, _AROUND_A_SINGULAR_POINT])
        return "t" + hashlib.sha256(text.encode()).hexdigest()[:11]  # No CSV reader sees a number.

    def _truth(self, field: Field) -> Array:
        """Return the map of the quantity. An orientation is NaN where the field is isotropic."""
        values = maps.on_grid(self.quantity, getattr(field, self.quantity), self.shape)
        if self.quantity == "orientation":
            return np.where(_is_isotropic(field, self.shape), np.nan, values)
        return values

    def _methods(self, case: Case) -> list[str]:
        """Return the methods that suit a case, with the best first."""
        if self.method is not None:
            return [self.method]
        if case.contrast is not None:  # No other method can set it.
            return ["flow"]
        if not suits_gradient(case.field):
            return ["flow"]
        if self.quantity == "orientation":  # Flow follows a map best, but refuses a narrow cone.
            return ["flow", "gradient"]
        return ["gradient"]  # It keeps more of the lowest frequencies, and takes any cone.

    def _fineness(self, case: Case) -> int:
        """Return the number of steps of the simulated scene in one pixel."""
        return int(np.clip(_LARGEST_SCENE // max(self.shape), 2, 4)) if case.lens else 1

    def _simulate(self, case: Case, rng: Any, count: int, part: slice) -> tuple[Array, str]:
        """Return a part of `count` textures, seen through the case's lens, and their method."""
        scenes, method = self._scenes(case, rng, count, part)
        k = self._fineness(case)
        sigma = k * min(case.lens, max(self.shape))
        for axis in (1, 2) if case.lens else ():
            scenes = ndimage.gaussian_filter1d(scenes, sigma, axis)
            scenes = scenes.take(range(0, scenes.shape[axis], k), axis)
        return scenes, method

    def _scenes(self, case: Case, rng: Any, count: int, part: slice) -> tuple[Array, str]:
        """Take the first method, and then the finest spacing of bands, that the limits admit."""

        def run(method: str, epsilon: float) -> tuple[Array, str]:
            wanted = range(count)[part]
            job = self._job(case, method, rng, count, epsilon)
            return run_job(replace(job, first=wanted.start, count=len(wanted))), method

        narrowest = maps.on_grid("half_width", case.field.half_width, self.shape).min()
        fine = epsilon_for(narrowest)
        coarse = float(np.clip(narrowest, 0.001, 0.01))
        methods = self._methods(case)
        choices = list(itertools.product(methods, (fine, coarse)))
        for method, epsilon in choices[:-1]:
            with contextlib.suppress(checks.LimitExceeded):
                return run(method, epsilon)
        with checks.other_remedies(**_REMEDIES):  # If the last choice is refused too, we say why.
            return run(methods[-1], coarse)

    def _job(self, case: Case, method: str, rng: Any, count: int, epsilon: float = 0.01) -> Job:
        options = {"method": method, "rng": rng, "count": count, "epsilon": epsilon}
        shape = [(side - 1) * self._fineness(case) + 1 for side in self.shape]
        return prepare_job(case.field, shape, contrast=case.contrast, **options)
