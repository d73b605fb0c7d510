"""From the values of the controls to a request for a texture, and the code that repeats it."""

import functools
from pathlib import Path
from typing import Any, NamedTuple

from .. import _simulate, estimate, orientations
from .._files.angles import read_orientation
from .._files.images import read_image
from .._job import Job, cholesky_work
from .._model.by_angle import ByAngle
from .._model.field import Field

GIVEN = "given"  # stands for a parameter of the user's own field that no control can hold
SIZES = (16, 24, 32, 48, 64, 96, 128, 192, 256, 384, 512)
TABLES = {"table in degrees": "degrees", "table in radians": "radians"}

_PATIENCE = 6e10  # flops of Cholesky: a few seconds


class Recipe(NamedTuple):
    job: Job
    code: str
    note: str


class _Value(NamedTuple):
    """A value and its Python source. Users' text enters the source only through `repr`."""

    value: Any
    source: str


def recipe(settings: dict[str, Any], given: Field) -> Recipe:
    size, method, seed = settings["size"], settings["method"], settings["seed"]
    arguments = {
        "hurst": _parameter("hurst", settings, given),
        "orientation": _orientation(settings, given),
        "half_width": _parameter("half_width", settings, given),
        "window": _parameter("window", settings, given),
    }
    field = Field(**{name: argument.value for name, argument in arguments.items()})
    epsilon = _tidy(settings["epsilon"])
    job, note = _quick_job(field, size, method=method, rng=seed, epsilon=epsilon), ""
    if job.shape[0] < size:
        note = f"Cholesky is slow, so the size is lowered from {size} to {job.shape[0]}."

    own = GIVEN in settings.values()
    name = "shown" if own else "field"
    lines = ["import lafbf", *(["# `field` is the one that you gave to explore()."] if own else [])]
    lines += [
        f"{name} = lafbf.Field(",
        *(f"    {k}={a.source}," for k, a in arguments.items()),
        ")",
    ]
    lines += [
        f"image = lafbf.simulate({name}, {job.shape[0]}, method={method!r}, "
        f"epsilon={epsilon!r}, rng={seed})"
    ]
    return Recipe(job, "\n".join(lines), note)


def _quick_job(field: Field, size: int, **options: Any) -> Job:
    """The job at this size or, for Cholesky, at the largest that takes a few seconds."""
    if options["method"] != "cholesky":
        return _simulate.prepare(field, size, **options)
    best = _simulate.prepare(field, SIZES[0], **options)
    for side in SIZES[1 : SIZES.index(size) + 1]:
        job = _simulate.prepare(field, side, **options)
        if cholesky_work(job, _simulate.cholesky_plan(job).heights) > _PATIENCE:
            break
        best = job
    return best


def _parameter(name: str, settings: dict[str, Any], given: Field) -> _Value:
    """A parameter from its box if that is filled in, or else from its slider or menu."""
    text = settings[f"{name}_box"].strip()
    if settings[f"{name}_box"] == GIVEN:
        return _Value(getattr(given, name), f"field.{name}")
    if name == "window" and text or name == "hurst" and ("theta" in text or "θ" in text):
        return _Value(_by_angle(text), f"lafbf.ByAngle({text!r})")
    value = text or settings[name]
    if isinstance(value, float):
        value = _tidy(value, getattr(given, name))
    return _Value(value, repr(value))


def _orientation(settings: dict[str, Any], given: Field) -> _Value:
    source, turn = settings["source"], _tidy(settings["rotation"], given.orientation)
    if source == "constant":
        return _Value(turn, repr(turn))
    if source == GIVEN:
        base = _Value(given.orientation, "field.orientation")
    elif source == "formula":
        base = _Value(settings["formula"], repr(settings["formula"]))
    elif source in orientations.PRESETS:
        base = _Value(orientations.PRESETS[source], f"lafbf.orientations.{source}")
    elif not (path := settings["file"].strip()):
        raise ValueError("type the path of the file in the File box, and press Enter")
    else:
        base = _file(path, TABLES.get(source), Path(path).expanduser().stat().st_mtime_ns)
    if not turn:
        return base
    rotated = orientations.rotated(base.value, turn)
    return _Value(rotated, f"lafbf.orientations.rotated({base.source}, {turn!r})")


@functools.lru_cache(maxsize=1)
def _file(path: str, unit: str | None, modified: int) -> _Value:
    """The angles in a table or, with no unit, in a photograph."""
    if unit:
        source = f"lafbf.read_orientation({path!r}, unit={unit!r})"
        return _Value(read_orientation(path, unit=unit), source)
    source = f"lafbf.estimate.orientation(lafbf.read_image({path!r}), sigma=6)[0]"
    return _Value(estimate.orientation(read_image(path), sigma=6)[0], source)


_by_angle = functools.lru_cache(maxsize=4)(ByAngle)  # a ByAngle remembers where its steps are


def _tidy(value: float, given: Any = None) -> float:
    """A slider's value, cut to three digits so that the code reads well, unless it is `given`."""
    return value if isinstance(given, float) and value == given else float(f"{value:.3g}")
