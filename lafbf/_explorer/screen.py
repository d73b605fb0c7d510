"""What the explorer shows: its pictures, its code and its message."""

import contextlib
import html
import io
import math
import threading
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import ipywidgets as widgets
import numpy as np
from PIL import Image

from .. import estimate
from .._core.field import Field, has_half_width, tangent_at
from .._core.windows import ByAngle
from .._display import overlays
from .._display.overlays import BLUE, RED, YELLOW
from .._simulation import streaks
from .._simulation.simulate import METHODS
from .._utils.checks import Array, Shape
from . import user_files
from .recipe import Recipe, Stroke
from .views import View

_VISIBLE_ERROR = 6  # degrees. The default cone gives about 2 without streaks.
_FAULTS = {
    "turning_bands": "These streaks belong to the paper's model. They grow with H, and where the "
    "map turns.",
    "cholesky": "Cholesky is exact only for a constant orientation. Where the map turns, its "
    "stripes stray from it.",
}


class Result(NamedTuple):
    """The textures of one request, with the settings and the recipe that made them."""

    settings: dict[str, Any]
    recipe: Recipe
    arrays: dict[str, Array]
    notes: list[str]
    preview: bool


class Screen:
    def __init__(self) -> None:
        self.main = View()
        self.bands = View()  # beside it: turning bands in a comparison, or else a photograph
        self.zoom = View()
        self.cone = View(caption="The cone there")
        self.spectrum = View()
        self.fault = ""  # why one of the paper's methods does not follow the map, if it does not
        each = {name: getattr(self, name) for name in ("main", "bands", "zoom", "cone", "spectrum")}
        self.pictures = widgets.GridBox(
            [view.add_class(f"lafbf-view-{name}") for name, view in each.items()]
        ).add_class("lafbf-pictures")
        self.message = widgets.HTML(tooltip="")
        self.code = widgets.HTML(tooltip="")

    @contextlib.contextmanager
    def working(self) -> Iterator[None]:
        """Show a sign of life if the block takes more than a moment."""
        sign = threading.Timer(0.4, self.main.set_trait, ("busy", True))
        sign.start()
        try:
            yield
        finally:
            sign.cancel()
            sign.join()
            self.main.busy = False

    def show(self, result: Result) -> None:
        """Show the textures and their code."""
        for name, array in result.arrays.items():
            view = self.main if name == "image" else self.bands
            with view.hold_sync():
                view.png = to_png(array)
                view.shape = array.shape
                label = METHODS[result.recipe.jobs[name].method].label
                view.footer = "Preview" if result.preview else ""
                view.caption = label[0].upper() + label[1:]
        comparing = len(result.arrays) > 1
        self.zoom.caption = "Flow: red point" if comparing else "At the red point"
        self.spectrum.caption = "Flow: its spectrum" if comparing else "Its spectrum"
        beside = len(result.arrays) > 1 or result.settings["source"] == "photograph"
        if beside and len(result.arrays) == 1:
            grey = user_files.photograph(result.settings["file"])
            step = 1 + max(grey.shape) // 640
            with self.bands.hold_sync():
                self.bands.png = to_png(np.ma.filled(grey[::step, ::step], grey.max()))
                self.bands.shape = grey.shape
                own = result.settings["file"].strip()
                self.bands.caption = "The photograph" if own else "The sample: an elevation model"
                self.bands.footer = ""
        self.bands.layout.display = None if beside else "none"
        (self.pictures.add_class if beside else self.pictures.remove_class)("lafbf-comparing")
        self.code.value = f"<pre>{html.escape(result.recipe.code)}</pre>"

    def measure(self, result: Result) -> None:
        """Show how far each texture is from its map, and note whether its method is the cause."""
        self.fault = ""
        for name, array in result.arrays.items():
            view = self.main if name == "image" else self.bands
            job = result.recipe.jobs[name]
            if min(array.shape) <= 16:  # the estimator's margins would leave no pixel
                continue
            if not has_half_width(job.field) or isinstance(job.field.hurst, ByAngle):
                # The stripes of such a field need not cross its orientation, so we measure nothing.
                is_off = streaks.expected(job.field, job.shape)
            else:
                error = math.degrees(estimate.orientation_error(array, job.field.orientation))
                view.footer = f"Measured orientation: {error:.1f}° off"
                # A wide cone also gives a large error, so we ask the forecast for the cause.
                has_streaks = streaks.expected(job.field, job.shape, streaks.VISIBLE)
                is_off = error > _VISIBLE_ERROR and has_streaks
            if is_off and job.method in _FAULTS:
                self.fault = _FAULTS[job.method]

    def decorate(self, result: Result, fractions: tuple[float, float], vectors: bool) -> None:
        """Redraw all that depends on the red point, given in fractions of the picture's sides."""
        job = result.recipe.jobs["image"]
        combing = result.settings["source"] == "draw"
        rows, columns = job.shape
        r = max(job.shape) - 1
        point = fractions[0] * (columns - 1) / r, fractions[1] * (rows - 1) / r
        patch = result.arrays["image"][overlays.surroundings(job.shape, point)]
        tangent = tangent_at(job.field, *point, job.shape)
        with self.spectrum.hold_sync():
            self.spectrum.png = to_png(overlays.spectrum(patch))
            self.spectrum.svg = _spectrum_overlay(tangent)
        with self.zoom.hold_sync():
            self.zoom.png = to_png(patch)
            self.zoom.svg = _zoom_overlay(job.shape, point)
        strokes = result.settings["strokes"] if combing else ()
        svg = _overlay(job.field, job.shape, point, vectors, strokes)
        for view in (self.main, self.bands)[: 1 + (self.bands.layout.display is None)]:
            with view.hold_sync():
                view.svg = svg
                view.point = fractions
                view.pointer = "comb" if combing else "point"
        self.cone.svg = _cone(tangent, job.epsilon)

    def say(self, sentence: str, error: bool = False) -> None:
        colour = "var(--jp-error-color1, red)" if error else "inherit"
        self.message.value = f'<span style="color: {colour}">{html.escape(sentence.strip())}</span>'


# The pictures: PNG for pixels, and SVG, which follows the theme, for lines


_ARROWS = 11
_CYAN = "#19c3e6"
_ARROW = np.array([-1 - 0.07j, 0.35 - 0.07j, 0.35 - 0.3j, 1, 0.35 + 0.3j, 0.35 + 0.07j, -1 + 0.07j])


def to_png(image: Array) -> bytes:
    low, high = overlays.grey_range(image)
    grey = np.clip((image[::-1] - low) * (255 / (high - low or 1)), 0, 255).astype(np.uint8)
    buffer = io.BytesIO()
    Image.fromarray(grey).save(buffer, "PNG", compress_level=0)
    return buffer.getvalue()


def _overlay(
    field: Field, shape: Shape, point: Sequence[float], vectors: bool, strokes: Iterable[Stroke]
) -> str:
    """Draw the vectors, the strokes, the red point and the frame of the zoom."""
    rows, columns = overlays.surroundings(shape, point)
    side = rows.stop - rows.start
    size = max(shape)
    shapes = (
        f'<rect x="{columns.start - 0.5}" y="{0.5 - rows.stop}" width="{side}" height="{side}" '
        f'fill="none" stroke="{RED}" stroke-width="{size / 250}"/>'
    )
    if vectors:
        x, y, angle = overlays.arrows(field.orientation, shape, _ARROWS)
        middle = (x + 1j * y).reshape(-1, 1) * (size - 1)
        half = np.exp(1j * angle).reshape(-1, 1) * size / (3.4 * _ARROWS)
        style = f'fill="{YELLOW}" stroke="black" stroke-width="{size / 1500}"'
        shapes += _path(middle + half * _ARROW, style)
    lines = [(np.array(stroke) @ [1, 1j]) * (size - 1) for stroke in strokes]
    style = f'fill="none" stroke="{_CYAN}" stroke-width="{size / 200}" opacity="0.8"'
    shapes += _path(lines, style, closed=False)
    return _svg(-0.5, -0.5, shape[1], shape[0], shapes + _dot(point, size, size / 60))


def _zoom_overlay(shape: Shape, point: Sequence[float]) -> str:
    rows, columns = overlays.surroundings(shape, point)
    side = rows.stop - rows.start
    dot = _dot(point, max(shape), side / 40)
    return _svg(columns.start - 0.5, rows.start - 0.5, side, side, dot)


def _cone(tangent: Field, epsilon: float) -> str:
    """Draw the frequency plane, as `plot.cone` does."""
    angles, amplitudes = overlays.spokes(tangent, epsilon)
    tips = 78 * amplitudes * np.exp(1j * angles)
    v = np.exp(1j * tangent.orientation)
    ink = 'fill="none" stroke="currentColor"'
    shapes = _path([[-100, 100], [-100j, 100j]], f'{ink} opacity="0.3"')
    shapes += _path([[-100j * v, 100j * v]], f'{ink} opacity="0.5" stroke-dasharray="4"')
    if has_half_width(tangent):
        rim = 84 * v * np.exp(1j * tangent.half_width * np.linspace(-1, 1, 25))
        shapes += _path([[0, *rim], [0, *-rim]], f'fill="{BLUE}" opacity="0.25"')
    stroke = np.clip(40 * epsilon, 0.35, 1.2)
    shapes += _path(np.column_stack([-tips, tips]), f'stroke="{BLUE}" stroke-width="{stroke:.2f}"')
    arrow = v * np.array([-0.8j, 82 - 0.8j, 82 - 4j, 94, 82 + 4j, 82 + 0.8j, 0.8j])
    shapes += _path([arrow], f'fill="{YELLOW}" stroke="black" stroke-width="0.4"')
    labels = {"V": v * (88 - 18j), "stripes": v * (-24 + 56j)}

    # The orientation counts modulo pi, but the arc must end on the arrow.
    orientation = np.angle(v)
    arcs = [_arc(34, 0, orientation)]
    side = -0.45 if abs(orientation) < 0.7 else 0  # keep the label of a short arc off the arrow
    labels["α₀"] = 52 * np.exp(1j * (orientation / 2 + side * np.sign(orientation or 1)))
    if has_half_width(tangent):
        arcs.append(_arc(84, orientation, orientation + tangent.half_width))
        labels["α"] = 90 * v * np.exp(1j * max(0.22, tangent.half_width / 2))
    shapes += _path(arcs, f'{ink} stroke-width="1.5"', closed=False)
    for text, place in labels.items():
        shapes += (
            f'<text x="{place.real:.0f}" y="{6 - place.imag:.0f}" fill="currentColor" '
            f'font-size="20" text-anchor="middle">{text}</text>'
        )
    return _svg(-100, -100, 200, 200, shapes)


def _spectrum_overlay(tangent: Field) -> str:
    """Return the edges of the prescribed cone, or the axis of a window that has no half-width."""
    half_width = tangent.half_width if has_half_width(tangent) else 0
    edges = 150 * np.exp(1j * (tangent.orientation + half_width * np.array([-1, 1])))
    lines = _path(np.column_stack([-edges, edges]), f'stroke="{BLUE}" stroke-width="2.5"', False)
    return _svg(-100, -100, 200, 200, lines)


def _arc(radius: float, start: float, stop: float) -> Array:
    return radius * np.exp(1j * np.linspace(start, stop, 25))


def _svg(left: float, bottom: float, width: float, height: float, shapes: str) -> str:
    """Wrap shapes in an SVG. Its y runs downwards, so every shape is written at -y."""
    return f'<svg viewBox="{left} {-bottom - height} {width} {height}">{shapes}</svg>'


def _path(polygons: Iterable[Iterable[complex]], style: str, closed: bool = True) -> str:
    outlines = (" ".join(f"{z.real:.2f},{-z.imag:.2f}" for z in polygon) for polygon in polygons)
    end = "z" if closed else ""
    return f'<path d="{"".join(f"M{outline}{end}" for outline in outlines)}" {style}/>'


def _dot(point: Sequence[float], size: int, radius: float) -> str:
    return (
        f'<circle cx="{point[0] * (size - 1):.2f}" cy="{-point[1] * (size - 1):.2f}" r="{radius}" '
        f'fill="{RED}" stroke="white" stroke-width="{radius / 4}"/>'
    )
