"""The explorer's pictures: PNG for pixels, and SVG, which follows the theme, for lines."""

import io
from collections.abc import Iterable, Sequence

import numpy as np
from PIL import Image

from .. import _overlays
from .._checks import Array
from .._model.field import Field
from .._overlays import BLUE, RED, YELLOW

_ARROWS = 11


def png(image: Array) -> bytes:
    low, high = _overlays.grey_range(image)
    grey = np.clip((image[::-1] - low) * (255 / (high - low or 1)), 0, 255).astype(np.uint8)
    buffer = io.BytesIO()
    Image.fromarray(grey).save(buffer, "PNG", compress_level=0)
    return buffer.getvalue()


def overlay(field: Field, size: int, point: Sequence[float], vectors: bool) -> str:
    """The vectors, the red point and the frame of the zoom, to lay over the texture."""
    rows, columns = _overlays.surroundings((size, size), point)
    side = rows.stop - rows.start
    shapes = (
        f'<rect x="{columns.start - 0.5}" y="{0.5 - rows.stop}" width="{side}" height="{side}" '
        f'fill="none" stroke="{RED}" stroke-width="{size / 250}"/>'
    )
    if vectors:
        x, y, angle = _overlays.arrows(field.orientation, (size, size), _ARROWS)
        middle, half = (
            (x + 1j * y).ravel() * (size - 1),
            np.exp(1j * angle).ravel() * size / (3 * _ARROWS),
        )
        outline = np.array(
            [-1 - 0.1j, 0.2 - 0.1j, 0.2 - 0.35j, 1, 0.2 + 0.35j, 0.2 + 0.1j, -1 + 0.1j]
        )
        style = f'fill="{YELLOW}" stroke="black" stroke-width="{size / 900}"'
        shapes += _path(middle[:, None] + half[:, None] * outline, style)
    return _svg(-0.5, -0.5, size, shapes + _dot(point, size, size / 80))


def zoom_overlay(size: int, point: Sequence[float]) -> str:
    rows, columns = _overlays.surroundings((size, size), point)
    side = rows.stop - rows.start
    return _svg(columns.start - 0.5, rows.start - 0.5, side, _dot(point, size, side / 40))


def cone(tangent: Field, epsilon: float) -> str:
    """The frequency plane, as in `plot.cone`."""
    angles, amplitudes = _overlays.spokes(tangent, epsilon)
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
    for text, place in (("V", v * (86 + 16j)), ("stripes", v * (24 + 66j))):
        shapes += (
            f'<text x="{place.real:.0f}" y="{4 - place.imag:.0f}" fill="currentColor" '
            f'font-size="13" text-anchor="middle">{text}</text>'
        )
    return _svg(-100, -100, 200, shapes)


def _svg(left: float, bottom: float, side: float, shapes: str) -> str:
    """SVG has y down, so every shape is written at -y."""
    return f'<svg viewBox="{left} {-bottom - side} {side} {side}">{shapes}</svg>'


def _path(polygons: Iterable[Iterable[complex]], style: str) -> str:
    outlines = (" ".join(f"{z.real:.2f},{-z.imag:.2f}" for z in polygon) for polygon in polygons)
    return f'<path d="{"".join(f"M{outline}z" for outline in outlines)}" {style}/>'


def _dot(point: Sequence[float], size: int, radius: float) -> str:
    return (
        f'<circle cx="{point[0] * (size - 1):.2f}" cy="{-point[1] * (size - 1):.2f}" r="{radius}" '
        f'fill="{RED}" stroke="white" stroke-width="{radius / 4}"/>'
    )
