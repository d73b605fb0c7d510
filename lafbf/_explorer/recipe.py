"""From the values of the controls to jobs for textures, and to the code that repeats them."""

import functools
import math
import textwrap
from typing import Any, NamedTuple

import numpy as np

from .. import orientations
from .._core.field import Field
from .._core.windows import ByAngle
from .._simulation import limits
from .._simulation.job import Job
from .._simulation.layers import choose_factors
from .._simulation.simulate import prepare_job
from .._utils import checks
from .._utils.checks import Shape
from . import user_files

Stroke = tuple[tuple[float, float], ...]

GIVEN = "given"  # stands for a parameter of the user's own field that no control can hold
SIZES = (16, 24, 32, 48, 64, 96, 128, 192, 256, 384, 512)
TABLE_OPTIONS = ("unit", "header", "index", "origin", "stripes")

_PATIENCE = 6e10  # flops of Cholesky: a few seconds


class Recipe(NamedTuple):
    jobs: dict[str, Job]  # by the name of its array in the code: `image`, and `bands` to compare
    code: str
    note: str


class _Value(NamedTuple):
    """A value and its Python source. Users' text enters the source only through `repr`."""

    value: Any
    source: str
    before: tuple[str, ...] = ()  # lines that the source needs
    sides: tuple[int, ...] = (1, 1)  # the proportions that it asks of the picture
    note: str = ""  # on the file that it was read from


def recipe(settings: dict[str, Any], given: Field) -> Recipe:
    arguments = {
        "hurst": _parameter("hurst", settings, given),
        "orientation": _rotated(_orientation(settings, given), settings, given),
        "half_width": _parameter("half_width", settings, given),
        "window": _parameter("window", settings, given),
    }
    if settings["length"] is not None:
        arguments["correlation_length"] = _Value(settings["length"], repr(settings["length"]))
    field = Field(**{name: argument.value for name, argument in arguments.items()})
    methods = {"image": settings["method"]}
    if settings["compare"]:
        methods = {"bands": "turning_bands", "image": "flow"}
    size = settings["size"]
    sides = arguments["orientation"].sides
    seed = settings["seed"]
    contrast = settings["contrast_box"].strip() or None
    jobs = {
        name: _quick_job(
            field,
            size,
            sides,
            method=method,
            rng=seed,
            epsilon=_tidy(settings["epsilon"]),
            contrast=contrast if method == "flow" else None,
        )
        for name, method in methods.items()
    }
    actual = max(jobs["image"].shape)
    notes = [arguments["orientation"].note]
    if actual < size:
        notes.append(f"Cholesky is slow, so the size is lowered from {size} to {actual}.")
    if contrast and any(job.contrast is None for job in jobs.values()):
        notes.append("The contrast applies only to the flow method.")

    own = GIVEN in settings.values()
    name = "shown" if own else "field"
    lines = ["import lafbf", *(["# `field` is the one that you gave to explore()."] if own else [])]
    lines += [*arguments["orientation"].before, f"{name} = lafbf.Field("]
    lines += [*(f"    {key}={argument.source}," for key, argument in arguments.items()), ")"]
    for array, job in jobs.items():
        shape = actual if job.shape[0] == job.shape[1] else job.shape
        options = f"method={job.method!r}, epsilon={job.epsilon!r}, rng={seed}"
        if job.contrast is not None:
            options += f", contrast={contrast!r}"
        lines.append(f"{array} = lafbf.simulate({name}, {shape}, {options})")
    return Recipe(jobs, "\n".join(lines), " ".join(notes).strip())


def coarser(settings: dict[str, Any]) -> dict[str, Any]:
    """Return the settings of a quick preview, for use while a slider is dragged."""
    spacing = max(settings["epsilon"], min(0.04, 0.99 * settings["half_width"]))
    size = max(96, _least_size(settings["length"]))
    return settings | {"size": min(settings["size"], size), "epsilon": spacing}


def _least_size(length: float | None) -> int:
    """Return the first size that can show a correlation length, or else the last."""
    return next((size for size in SIZES if limits.can_show(length, size - 1)), SIZES[-1])


def _quick_job(field: Field, size: int, sides: tuple[int, ...], **options: Any) -> Job:
    """Prepare the job at this size or, for Cholesky, at the largest that takes a few seconds."""
    if options["method"] != "cholesky":
        return prepare_job(field, _shape(size, sides), **options)
    least = min(size, _least_size(field.correlation_length))
    best = prepare_job(field, _shape(least, sides), **options)
    for side in SIZES[SIZES.index(least) + 1 : SIZES.index(size) + 1]:
        job = prepare_job(field, _shape(side, sides), **options)
        if limits.cholesky_work(job, choose_factors(field, job.shape, None).heights) > _PATIENCE:
            break
        best = job
    return best


def _shape(size: int, sides: tuple[int, ...]) -> Shape:
    """Keep the proportions of a map. A single row or column is stretched over a square."""
    rows, columns = (max(2, round(size * side / max(sides))) for side in sides)
    return (rows, columns) if min(sides) > 1 else (size, size)


def _parameter(name: str, settings: dict[str, Any], given: Field) -> _Value:
    """Take a parameter from its box if that is filled in, or else from its slider or menu."""
    text = settings[f"{name}_box"].strip()
    if settings[f"{name}_box"] == GIVEN:
        return _Value(getattr(given, name), f"field.{name}")
    if name == "window" and text or name == "hurst" and ("theta" in text or "θ" in text):
        return _Value(_by_angle(text), f"lafbf.ByAngle({text!r})")
    value = text or settings[name]
    if isinstance(value, float):  # The end of the half-width's slider may be rounded up.
        value = min(_tidy(value, getattr(given, name)), math.pi / 2)
    return _Value(value, repr(value))


def _orientation(settings: dict[str, Any], given: Field) -> _Value:
    source = settings["source"]
    if source == "constant":
        return _Value(0.0, "0.0")
    if source == GIVEN:
        return _Value(given.orientation, "field.orientation")
    if source == "formula":
        return _Value(settings["formula"], repr(settings["formula"]))
    if source == "draw":
        return _combed(settings["strokes"])
    if source in orientations.PRESETS:
        return _Value(orientations.PRESETS[source], f"lafbf.orientations.{source}")
    if source == "table":
        angles = user_files.table(settings["file"], **{key: settings[key] for key in TABLE_OPTIONS})
    else:
        angles = user_files.contours(settings["file"], _tidy(settings["smoothing"]))
    for warning in angles.warnings:
        checks.warn(warning, checks.FileWarning)
    return _Value(angles.values, "angles", tuple(angles.code), angles.values.shape, angles.note)


def _combed(strokes: tuple[Stroke, ...]) -> _Value:
    x, y, angle = _comb_points(strokes) if strokes else ([0.5], [0.5], [0.0])
    lists = (
        textwrap.fill(f"{name} = {values}", 100, subsequent_indent="    ")
        for name, values in (("x", x), ("y", y), ("stripes", angle))
    )
    source = "lafbf.orientations.along(lafbf.orientations.from_points(x, y, stripes))"
    return _Value(orientations.along(orientations.from_points(x, y, angle)), source, tuple(lists))


def _rotated(base: _Value, settings: dict[str, Any], given: Field) -> _Value:
    angle = _tidy(round(settings["rotation"], 12), given.orientation)
    if settings["source"] == "constant":
        return _Value(angle, repr(angle))
    if settings["source"] == "draw" or not angle:
        return base
    source = f"lafbf.orientations.rotated({base.source}, {angle!r})"
    return base._replace(value=orientations.rotated(base.value, angle), source=source)


_by_angle = functools.lru_cache(maxsize=4)(ByAngle)  # a ByAngle remembers where its steps are


def _tidy(value: float, given: Any = None) -> float:
    """Round a slider's value to three digits, so that the code reads well. Keep a `given` one."""
    if isinstance(given, float) and math.isclose(value, given, rel_tol=1e-5):  # browsers round it
        return given
    return float(f"{value:.3g}")


# From strokes of the pointer to the points of `orientations.from_points`


_SPACING = 0.08  # between the points taken from a stroke
_SHORTEST = 0.02  # of a stroke; anything less is a click


def is_stroke(stroke: Stroke) -> bool:
    return len(stroke) > 1 and np.ptp(stroke, axis=0).max() >= _SHORTEST


def _comb_points(strokes: tuple[Stroke, ...]) -> list[list[float]]:
    """Return x, y and the stripes' angle, rounded so that the code reads well.

    As with a comb, a stroke replaces what it passes over. That also bounds the number of points.
    """
    kept: list[tuple[complex, float]] = []
    for stroke in strokes:
        path = np.array(stroke) @ [1, 1j]
        travelled = np.append(0, np.cumsum(np.abs(np.diff(path))))
        pieces = max(1, round(travelled[-1] / _SPACING))
        marks = np.interp(np.linspace(0, travelled[-1], 2 * pieces + 1), travelled, path)
        for place, chord in zip(marks[1::2], np.diff(marks[::2]), strict=True):
            kept = [old for old in kept if abs(old[0] - place) > 0.6 * _SPACING]
            kept.append((place, np.angle(chord)))
    return np.round([[z.real, z.imag, angle] for z, angle in kept], 2).T.tolist()
