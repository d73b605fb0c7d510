"""The explorer's pictures: PNG for pixels, and SVG, which follows the theme, for lines."""

import io
from collections.abc import Iterable, Sequence

import numpy as np
from PIL import Image

from .._core.field import Field
from .._utils.checks import Array, Shape
from . import overlays
from .combing import Stroke
from .overlays import BLUE, RED, YELLOW

_ARROWS, _CYAN = 11, "#19c3e6"
_ARROW = np.array([-1 - 0.07j, 0.35 - 0.07j, 0.35 - 0.3j, 1, 0.35 + 0.3j, 0.35 + 0.07j, -1 + 0.07j])


def png(image: Array) -> bytes:
    low, high = overlays.grey_range(image)
    grey = np.clip((image[::-1] - low) * (255 / (high - low or 1)), 0, 255).astype(np.uint8)
    buffer = io.BytesIO()
    Image.fromarray(grey).save(buffer, "PNG", compress_level=0)
    return buffer.getvalue()


def overlay(
    field: Field, shape: Shape, point: Sequence[float], vectors: bool, strokes: Iterable[Stroke]
) -> str:
    """What lies over the texture: vectors, strokes, the red point and the frame of the zoom."""
    rows, columns = overlays.surroundings(shape, point)
    side, size = rows.stop - rows.start, max(shape)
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


def zoom_overlay(shape: Shape, point: Sequence[float]) -> str:
    rows, columns = overlays.surroundings(shape, point)
    side = rows.stop - rows.start
    dot = _dot(point, max(shape), side / 40)
    return _svg(columns.start - 0.5, rows.start - 0.5, side, side, dot)


def cone(tangent: Field, epsilon: float) -> str:
    """The frequency plane, as in `plot.cone`."""
    angles, amplitudes = overlays.spokes(tangent, epsilon)
    tips, v = 78 * amplitudes * np.exp(1j * angles), np.exp(1j * tangent.orientation)
    ink = 'fill="none" stroke="currentColor"'
    shapes = _path([[-100, 100], [-100j, 100j]], f'{ink} opacity="0.3"')
    shapes += _path([[-100j * v, 100j * v]], f'{ink} opacity="0.5" stroke-dasharray="4"')
    if isinstance(tangent.window, str):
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
    if isinstance(tangent.window, str):
        arcs.append(_arc(84, orientation, orientation + tangent.half_width))
        labels["α"] = 90 * v * np.exp(1j * max(0.22, tangent.half_width / 2))
    shapes += _path(arcs, f'{ink} stroke-width="1.5"', closed=False)
    for text, place in labels.items():
        shapes += (
            f'<text x="{place.real:.0f}" y="{6 - place.imag:.0f}" fill="currentColor" '
            f'font-size="20" text-anchor="middle">{text}</text>'
        )
    return _svg(-100, -100, 200, 200, shapes)


def spectrum_overlay(tangent: Field) -> str:
    """Return the edges of the prescribed cone, or the axis of a window that has no half-width."""
    half_width = tangent.half_width if isinstance(tangent.window, str) else 0
    edges = 150 * np.exp(1j * (tangent.orientation + half_width * np.array([-1, 1])))
    lines = _path(np.column_stack([-edges, edges]), f'stroke="{BLUE}" stroke-width="2.5"', False)
    return _svg(-100, -100, 200, 200, lines)


def _arc(radius: float, start: float, stop: float) -> Array:
    return radius * np.exp(1j * np.linspace(start, stop, 25))


def _svg(left: float, bottom: float, width: float, height: float, shapes: str) -> str:
    """SVG has y down, so every shape is written at -y."""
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
