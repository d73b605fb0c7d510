"""The drawing that the notebooks share, on matplotlib. Loaded when first used."""

import io
import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Arc, Rectangle, Wedge
from numpy.typing import ArrayLike

from . import _checks, _overlays
from ._files.atomic import PathLike, atomic
from ._model import maps
from ._model.field import Field
from ._version import __version__

__all__ = ["cone", "panels", "save", "save_table", "texture", "vectors", "zoom"]


def panels(columns: int, rows: int = 1) -> tuple[Figure, list[Axes]]:
    """A figure of panels, and its axes in reading order."""
    size = (3.4 * columns, 3.6 * rows)
    figure, axes = plt.subplots(rows, columns, figsize=size, layout="compressed", squeeze=False)
    return figure, list(axes.flat)


def texture(ax: Axes, image: ArrayLike, title: str = "", like: ArrayLike | None = None) -> None:
    """Show a texture with y up, in the model's coordinates. `like` lends its grey scale."""
    image = _checks.image("image", image, 2)
    (rows, columns), r = image.shape, max(image.shape) - 1
    low, high = _overlays.grey_range(image if like is None else _checks.finite("like", like))
    ax.imshow(
        image,
        cmap="gray",
        vmin=low,
        vmax=high,
        origin="lower",
        extent=(-0.5 / r, (columns - 0.5) / r, -0.5 / r, (rows - 0.5) / r),
        interpolation="none" if r < 600 else "antialiased",
    )
    ax.set(xticks=[], yticks=[], title=title)


def vectors(ax: Axes, orientation: Any, number: int = 11) -> None:
    """Lay the vector field V in yellow over the image on `ax`, `number` arrows a side.

    The image may come from a plain `imshow`. The arrows follow its array: y counts from row 0.
    """
    picture = _picture_on("ax", ax)
    rows, columns = picture.get_size()
    source, r = maps.as_map("orientation", orientation), max(rows, columns, 2) - 1
    maps.warn_of_degrees("orientation", source)
    x, y, angle = _overlays.arrows(source, (rows, columns), _checks.integer("number", number, 1))

    left, right, first, last = picture.get_extent()
    if picture.origin == "upper":
        first, last = last, first
    width, height = (right - left) / columns, (last - first) / rows  # of a pixel, on the axes
    middles = left + (x * r + 0.5) * width, first + (y * r + 0.5) * height
    length = r / (1.7 * number)
    style: dict[str, Any] = {"angles": "xy", "scale_units": "xy", "scale": 1, "pivot": "middle"}
    style |= {"color": _overlays.YELLOW, "width": 0.004, "headwidth": 4.5, "linewidth": 0.15}
    u, v = length * width * np.cos(angle), length * height * np.sin(angle)
    ax.quiver(*middles, u, v, edgecolor="black", **style)


def zoom(ax: Axes, source: Axes, point: Sequence[float], title: str = "") -> None:
    """Mark `point` in red on the texture of `source`, and show its surroundings on `ax`."""
    image = np.asarray(_picture_on("source", source).get_array())
    rows, columns = _overlays.surroundings(image.shape, point)
    r = max(image.shape) - 1
    left, right, bottom, top = (np.r_[columns.start, columns.stop, rows.start, rows.stop] - 0.5) / r
    texture(ax, image, title, like=image[rows, columns])
    ax.set(xlim=(left, right), ylim=(bottom, top))
    box = Rectangle((left, bottom), right - left, top - bottom, fill=False, color=_overlays.RED)
    source.add_patch(box)
    for axes in (source, ax):
        axes.plot(
            *point, "o", color=_overlays.RED, markeredgecolor="white", scalex=False, scaley=False
        )


def cone(ax: Axes, field: Field, epsilon: float = 0.01, title: str = "") -> None:
    """The frequency plane of an elementary field. A band is as long as the window's amplitude."""
    angles, amplitudes = _overlays.spokes(field, epsilon)
    a0, width, blue = field.orientation, field.half_width, _overlays.BLUE

    def at(radius: float, angle: float) -> tuple[float, float]:
        return radius * np.cos(angle), radius * np.sin(angle)

    def label(text: str, place: tuple[float, float], **style: Any) -> None:
        ax.text(*place, text, ha="center", va="center", **style)

    def arc(radius: float, start: float, stop: float) -> None:
        low, high = np.degrees(sorted([start, stop]))
        ax.add_patch(Arc((0, 0), 2 * radius, 2 * radius, theta1=low, theta2=high, zorder=4))

    for turn in (0, np.pi):
        edges = np.degrees([a0 - width + turn, a0 + width + turn])
        ax.add_patch(Wedge((0, 0), 1.12, *edges, color=blue, alpha=0.16, linewidth=0))
    tips = amplitudes * np.exp(1j * angles)
    ax.plot([-tips.real, tips.real], [-tips.imag, tips.imag], color=blue, linewidth=0.3)
    ax.axline((0, 0), at(1, a0 + np.pi / 2), color="0.45", linestyle="--", linewidth=0.8)
    ax.axhline(0, color="0.6", linewidth=0.6, zorder=0)
    ax.axvline(0, color="0.6", linewidth=0.6, zorder=0)
    arrow = {"width": 0.007, "head_width": 0.05, "length_includes_head": True, "linewidth": 0.4}
    ax.arrow(0, 0, *at(1.28, a0), facecolor=_overlays.YELLOW, zorder=5, **arrow)
    label(r"$\vec V$", at(1.27, a0 - 0.08), size=12)
    arc(0.3, 0, a0)
    label(r"$\alpha_0$", at(0.4, a0 / 2 if abs(a0) > 0.5 else a0 - 0.5), size=12)
    arc(1.12, a0, a0 + width)
    label(r"$\alpha$", at(1.18, a0 + max(width / 2, 0.07)), size=12)
    label(r"bands $\theta_i$", at(0.75, a0 - min(width, 0.3) - 0.36), color=blue)
    slant = np.degrees(maps.wrap(a0 + np.pi / 2))
    label("stripes", at(0.33, a0 + np.pi / 2 + 0.16), color="0.35", rotation=slant)
    # The two halves of the cone are alike, so a narrow one is shown mostly on the side of V.
    (x, y), half = (at(0.55, a0), 0.82) if width < 0.5 else ((0, 0), 1.42)
    ax.set(xlim=(x - half, x + half), ylim=(y - half, y + half), aspect=1, title=title)
    ax.set(xticks=[], yticks=[])
    label(r"$\xi_1$", (x + 0.92 * half, 0.08 * half), color="0.35")
    label(r"$\xi_2$", (-0.08 * half, y + 0.92 * half), color="0.35")


def save(figure: Figure, folder: PathLike, name: str, **parameters: Any) -> None:
    """Write `name`.png and `name`.pdf, with `parameters` and the version as JSON in their metadata.

    They carry no date, so the same figure gives the same bytes.
    """
    record = _record(parameters)
    metadata = {
        "png": {"Description": record, "Software": None},
        "pdf": {"Subject": record, "Creator": None, "Producer": None, "CreationDate": None},
    }
    drawn = {suffix: io.BytesIO() for suffix in metadata}
    with plt.rc_context({"pdf.fonttype": 42, "savefig.dpi": 220, "savefig.bbox": "tight"}):
        for suffix, buffer in drawn.items():
            figure.savefig(buffer, format=suffix, metadata=metadata[suffix])
            figure.set_layout_engine("none")  # keep the layout just found, which is slow to find
    for suffix, buffer in drawn.items():
        with atomic(Path(folder, f"{name}.{suffix}")) as file:
            file.write(buffer.getvalue())


def save_table(
    rows: Sequence[Sequence[str]], folder: PathLike, name: str, **parameters: Any
) -> str:
    """Write `name`.md, a Markdown table whose first row is its header, and return the table."""
    lines = [rows[0], ["---"] * len(rows[0]), *rows[1:]]
    table = "".join(
        "| " + " | ".join(c.replace("|", r"\|") for c in line) + " |\n" for line in lines
    )
    with atomic(Path(folder, f"{name}.md")) as file:
        file.write(f"{table}\n    {_record(parameters)}\n".encode())
    return table


def _picture_on(name: str, ax: Axes) -> Any:
    if not ax.images:
        raise ValueError(f"{name} shows no image: call plot.texture or imshow on it first")
    return ax.images[0]


def _record(parameters: dict[str, Any]) -> str:
    return json.dumps({"lafbf": __version__, **parameters}, default=str)
