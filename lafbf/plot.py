"""The plots that the notebooks share, made with Matplotlib."""

from __future__ import annotations

import io
import os
import re
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from types import MappingProxyType
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.cbook import is_math_text
from matplotlib.figure import Figure
from matplotlib.mathtext import MathTextParser
from matplotlib.patches import Arc, Rectangle, Wedge
from matplotlib.text import Text
from matplotlib.ticker import LogLocator, MaxNLocator
from numpy.typing import ArrayLike

from ._benchmark import results
from ._core.field import Field
from ._display import overlays
from ._estimators import long_lags
from ._estimators.fit_result import Fit, has_no_direction
from ._estimators.image import KnownPixels
from ._estimators.results import statement
from ._estimators.spectrum import RadialSpectrum
from ._io import figures, record
from ._io.atomic import PathLike, as_path, atomic, write_all
from ._io.parameters import convert_parameter
from ._utils import checks, maps

__all__ = [
    "COLOURS",
    "cone",
    "fit",
    "folder",
    "panels",
    "parameters",
    "radial_spectrum",
    "save",
    "save_table",
    "scores",
    "spectrum",
    "texture",
    "vectors",
    "zoom",
]

#: The colour of each method of `simulate`, the same in every figure. They are from Okabe and Ito's
#: palette, which colour-blind readers can tell apart.
COLOURS = MappingProxyType(
    {"turning_bands": "#e69f00", "cholesky": "#0072b2", "flow": "#009e73", "gradient": "#cc79a7"}
)

_DPI = 220


def panels(columns: int, rows: int = 1) -> tuple[Figure, list[Axes]]:
    """Make a figure with a grid of square panels.

    Parameters
    ----------
    columns, rows : int
        The number of panels across and down.

    Returns
    -------
    figure : matplotlib.figure.Figure
        The figure.
    axes : list of matplotlib.axes.Axes
        Its axes, in reading order.

    Examples
    --------
    >>> import lafbf
    >>> field = lafbf.Field(0.2, "v1")
    >>> figure, (ax,) = lafbf.plot.panels(1)
    >>> lafbf.plot.texture(ax, lafbf.simulate(field, 64, rng=0), "The first map")
    >>> lafbf.plot.vectors(ax, field.orientation)
    """
    size = (3.4 * columns, 3.6 * rows)
    figure, axes = plt.subplots(rows, columns, figsize=size, layout="compressed", squeeze=False)
    return figure, list(axes.flat)


def texture(
    ax: Axes, image: ArrayLike, title: str = "", like: ArrayLike | None = None, *, bar: bool = False
) -> None:
    """Show a texture in the model's coordinates, with y upwards.

    Parameters
    ----------
    ax : matplotlib.axes.Axes
        The axes to draw on.
    image : array_like
        The texture. Missing pixels are left blank.
    title : str
        The title.
    like : array_like, optional
        Another image, whose grey scale is used in place of the texture's own.
    bar : bool
        Whether to show the grey scale beside the texture.
    """
    image = checks.masked_image("image", image, 2)
    rows, columns = image.shape
    r = max(image.shape) - 1
    scale = image if like is None else checks.mask_missing(checks.real("like", like, True))
    low, high = overlays.grey_range(scale.compressed())
    shown = ax.imshow(
        image,
        cmap="gray",
        vmin=low,
        vmax=high,
        origin="lower",
        extent=(-0.5 / r, (columns - 0.5) / r, -0.5 / r, (rows - 0.5) / r),
        interpolation="none" if r < 600 else "antialiased",
    )
    _label_square(ax, title, (columns - 1) / r, (rows - 1) / r)
    if bar:
        ax.figure.colorbar(shown, ax=ax, aspect=28, pad=0.03).ax.tick_params(labelsize=8)


def vectors(ax: Axes, orientation: Any, number: int = 11) -> None:
    """Draw an orientation as yellow arrows over an image. The stripes should cross them.

    Parameters
    ----------
    ax : matplotlib.axes.Axes
        Axes that show an image, from `texture` or a plain ``imshow``. The arrows follow its array,
        so y counts from row 0.
    orientation : float, map or str
        An orientation, in any form that `Field` accepts.
    number : int
        The number of arrows along the longer side.
    """
    picture = _picture_on("ax", ax)
    rows, columns = picture.get_size()
    source = maps.as_map("orientation", orientation)
    r = max(rows, columns, 2) - 1
    maps.warn_of_degrees("orientation", source)
    x, y, angle = overlays.arrows(source, (rows, columns), checks.integer("number", number, 1))

    left, right, first, last = picture.get_extent()
    if picture.origin == "upper":
        first, last = last, first
    width = (right - left) / columns  # of a pixel, on the axes
    height = (last - first) / rows
    middles = left + (x * r + 0.5) * width, first + (y * r + 0.5) * height
    length = r / (1.7 * number)
    style: dict[str, Any] = {"angles": "xy", "scale_units": "xy", "scale": 1, "pivot": "middle"}
    style |= {"color": overlays.YELLOW, "width": 0.004, "headwidth": 4.5, "linewidth": 0.15}
    u = length * width * np.cos(angle)
    v = length * height * np.sin(angle)
    ax.quiver(*middles, u, v, edgecolor="black", **style)


def zoom(ax: Axes, source: Axes, point: Sequence[float], title: str = "") -> None:
    """Mark a point in red on a texture, and show its surroundings in another panel.

    Parameters
    ----------
    ax : matplotlib.axes.Axes
        The axes to draw on.
    source : matplotlib.axes.Axes
        The axes on which `texture` has shown the image.
    point : (float, float)
        The point (x, y).
    title : str
        The title.
    """
    image = np.ma.asarray(_picture_on("source", source).get_array())
    rows, columns = overlays.surroundings(image.shape, point)
    r = max(image.shape) - 1
    left, right, bottom, top = (np.r_[columns.start, columns.stop, rows.start, rows.stop] - 0.5) / r
    patch = image[rows, columns]
    texture(ax, image, title, like=patch if patch.count() else None)
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
    ax.set(xlim=(left, right), ylim=(bottom, top))
    box = Rectangle((left, bottom), right - left, top - bottom, fill=False, color=overlays.RED)
    source.add_patch(box)
    for axes in (source, ax):
        axes.plot(
            *point, "o", color=overlays.RED, markeredgecolor="white", scalex=False, scaley=False
        )


def cone(ax: Axes, field: Field, epsilon: float = 0.01, title: str = "") -> None:
    """Draw the cone of an elementary field, with each band as long as the window's amplitude.

    Parameters
    ----------
    ax : matplotlib.axes.Axes
        The axes to draw on.
    field : Field
        A field with constant parameters, such as ``field.tangent(x, y)``.
    epsilon : float
        The band spacing, as in `simulate`.
    title : str
        The title.
    """
    angles, amplitudes = overlays.spokes(field, epsilon)
    a0 = field.orientation
    width = field.half_width
    blue = overlays.BLUE

    def at(radius: float, angle: float) -> tuple[float, float]:
        return radius * np.cos(angle), radius * np.sin(angle)

    def label(
        text: str, target: tuple[float, float], place: tuple[float, float], colour: str
    ) -> None:
        leader = {"arrowstyle": "-", "color": colour, "linewidth": 0.6, "shrinkA": 1, "shrinkB": 0}
        ax.annotate(text, target, place, ha="center", va="center", color=colour, arrowprops=leader)

    def arc(name: str, radius: float, start: float, stop: float, aside: float) -> None:
        low, high = np.degrees(sorted([start, stop]))
        ax.add_patch(Arc((0, 0), 2 * radius, 2 * radius, theta1=low, theta2=high, zorder=4))
        middle = (start + stop) / 2
        label(name, at(radius, middle), at(radius + 0.19, middle + aside), "black")

    for turn in (0, np.pi):
        edges = np.degrees([a0 - width + turn, a0 + width + turn])
        ax.add_patch(Wedge((0, 0), 1.1, *edges, color=blue, alpha=0.16, linewidth=0))
    tips = amplitudes * np.exp(1j * angles)
    ax.plot([-tips.real, tips.real], [-tips.imag, tips.imag], color=blue, linewidth=0.25)
    ax.axline((0, 0), at(1, a0 + np.pi / 2), color="0.45", linestyle="--", linewidth=0.8)
    ax.axhline(0, color="0.7", linewidth=0.6, zorder=0)
    ax.axvline(0, color="0.7", linewidth=0.6, zorder=0)
    arrow = {"width": 0.012, "head_width": 0.07, "length_includes_head": True, "linewidth": 0.3}
    ax.arrow(0, 0, *at(1.3, a0), facecolor=overlays.YELLOW, zorder=5, **arrow)

    back = a0 + np.pi
    label(r"$\vec V$", at(1.22, a0 - 0.03), at(1.2, a0 - 0.24), "black")
    arc(r"$\alpha_0$", 0.35, 0, a0, 0 if abs(a0) > 0.5 else -0.6)
    arc(r"$\alpha$", 1.1, a0, a0 + width, 0.13)
    label(r"bands $\theta_i$", at(0.6, back), at(0.8, back + 0.65), blue)
    label("cone", at(1.05, back - width / 2), at(1.12, back - width / 2 - 0.3), blue)
    label("stripes", at(0.8, a0 - np.pi / 2), at(1, a0 - np.pi / 2 + 0.33), "0.35")
    _label_frequencies(ax, title)


def spectrum(ax: Axes, image: ArrayLike, title: str = "") -> None:
    """Show the measured power spectrum of an image, in the same axes as `cone`.

    Darker is stronger, on a logarithmic scale, and the edges are the Nyquist frequency.

    Parameters
    ----------
    ax : matplotlib.axes.Axes
        The axes to draw on.
    image : array_like
        The image. Masked pixels are filled smoothly first.
    title : str
        The title.
    """
    masked = checks.masked_image("image", image, 2)
    checks.check_limits(10 * 8 * masked.size, {"shape": "show a part of the image"})
    if not (known := ~np.ma.getmaskarray(masked)).any():
        raise ValueError("image has no unmasked pixel to measure")
    power = overlays.spectrum(maps.inpaint(masked.filled(0), known))
    ax.imshow(power, cmap="Blues", origin="lower", extent=(-1.4, 1.4, -1.4, 1.4), zorder=-1)
    _label_frequencies(ax, title)


def fit(ax: Axes, image: ArrayLike, fit: Fit, title: str = "") -> None:
    """Plot the second differences of an image and of its fit, across and along the stripes.

    The lags go out to a quarter of the image, far beyond those that were fitted. On these
    logarithmic axes, a self-similar image gives straight lines of slope H. For an isotropic fit,
    the two directions are x and y. A fit that has a warning is marked in red.

    Parameters
    ----------
    ax : matplotlib.axes.Axes
        The axes to draw on.
    image : array_like
        The image.
    fit : estimate.Fit
        The result of `estimate.fit` for that image.
    title : str
        The title.
    """
    if not isinstance(fit, Fit):
        raise TypeError(f"fit must be the result of estimate.fit, got {type(fit).__name__}")
    measured = KnownPixels.of(image, 5)
    is_isotropic = has_no_direction(fit)
    names = ("along x", "along y") if is_isotropic else ("across the stripes", "along the stripes")
    for name, turn, marker in zip(names, (0, np.pi / 2), ("C0o", "C1s"), strict=True):
        lags, found, fitted = np.reshape(list(long_lags.points(measured, fit, turn)), (-1, 3)).T
        ax.loglog(lags, found, marker, markersize=4, label=name)
        ax.loglog(lags, fitted, marker[:2], linewidth=1)
    ax.plot([], [], "0.3", linewidth=1, label="fitted")
    ax.set(xlabel="lag (pixels)", ylabel="root mean square second difference")
    _plain_ticks(ax.xaxis)
    _plain_ticks(ax.yaxis)
    ax.legend(fontsize=8, loc="lower right")
    _mark_warnings(ax, fit.warnings)
    _set_title(ax, title)


def radial_spectrum(ax: Axes, spectrum: RadialSpectrum, title: str = "") -> None:
    """Plot a measured radial spectrum and its fit, and shade the range of the power law.

    On these logarithmic axes, a self-similar surface gives a straight line of slope 2H + 2. A
    spectrum that has a warning is marked in red, and no range is shaded.

    Parameters
    ----------
    ax : matplotlib.axes.Axes
        The axes to draw on.
    spectrum : RadialSpectrum
        The result of `estimate.radial_spectrum`.
    title : str
        The title.

    Examples
    --------
    >>> import lafbf
    >>> image = lafbf.simulate(lafbf.Field(0.6, half_width=1.0), 256, rng=0)
    >>> figure, (ax,) = lafbf.plot.panels(1)
    >>> lafbf.plot.radial_spectrum(ax, lafbf.estimate.radial_spectrum(image))
    """
    if not isinstance(spectrum, RadialSpectrum):
        got = type(spectrum).__name__
        raise TypeError(f"spectrum must be the result of estimate.radial_spectrum, got {got}")
    ax.loglog(spectrum.wavelength, spectrum.power, "C0o", markersize=4, label="measured")
    ax.loglog(spectrum.wavelength, spectrum._fitted, "C0", linewidth=1, label="fitted")
    limits = ax.get_ylim()  # The power law alone may run far from the data.
    ax.loglog(spectrum.wavelength, spectrum._law, "k--", linewidth=0.7, label="power law")
    if not np.isnan(spectrum._range[0]) and not spectrum.warnings:
        ax.axvspan(*spectrum._range, color="0.92", zorder=0, label="where it holds")
    ax.set(xlabel="wavelength (pixels)", ylabel="power", ylim=limits)
    _plain_ticks(ax.xaxis)
    hurst = statement("H", spectrum.hurst, spectrum.errors["hurst"])
    ax.legend(fontsize=8, loc="lower right", title=hurst, title_fontsize=9)
    _mark_warnings(ax, spectrum.warnings)
    _set_title(ax, title)


def scores(ax: Axes, rows: Sequence[Mapping[str, Any]], title: str = "") -> None:
    """Plot each error of a benchmark, with bars of two standard errors.

    The axis is logarithmic, with a short linear stretch that reaches 0. A cross at its right end
    marks an estimator that failed on that case.

    Parameters
    ----------
    ax : matplotlib.axes.Axes
        The axes to draw on.
    rows : list of dict
        The result of `score.orientation` or of `score.hurst`.
    title : str
        The title.
    """
    rows = results.restored(rows)
    angles, cases, names = results.headings(rows)
    marks = []
    for k, name in enumerate(names):
        own = [row for row in rows if row["estimator"] == name]
        y = np.array([cases.index(row["case"]) for row in own]) + 0.7 * (
            (k + 0.5) / len(names) - 0.5
        )
        numbers = np.array([[row["error"], 2 * row["standard_error"]] for row in own]).T
        error, bar = np.degrees(numbers) if angles else numbers
        marks.append(ax.errorbar(error, y, xerr=bar, fmt="osD^v"[k % 5], ms=3.5, color=f"C{k}"))
        failed = y[np.isnan(error)]
        ax.plot(np.full_like(failed, 0.98), failed, f"xC{k}", transform=ax.get_yaxis_transform())
    errors = np.array([row["error"] for row in rows])
    _scale_errors(ax, np.degrees(errors) if angles else errors)
    # Shade every other row only after the x axis is scaled. Matplotlib 3.9.0 counts the shading
    # as data that reach x = 1, which would squeeze small errors against the left edge.
    for row in range(0, len(cases), 2):
        ax.axhspan(row - 0.5, row + 0.5, color="0.94", zorder=0)
    ax.set_yticks(range(len(cases)), map(str, cases), parse_math=False)
    ax.set_ylim(len(cases) - 0.5, -0.5)
    ax.set_xlabel("Mean error of the orientation, degrees" if angles else "Mean error of H")
    ax.set_title(title, parse_math=False)
    beside: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1, 1), "fontsize": 8}
    for text in ax.legend(marks, ["name"] * len(names), **beside).get_texts():
        text.set(text=str(names.pop(0)), parse_math=False)  # a label may start with _ or hold $


def parameters(names: dict[str, Any]) -> dict[str, Any]:
    """Convert a notebook's parameters to their annotated types, and return a record of them.

    Plain papermill passes ``-p epsilon pi/100`` as text. After this call, each value means what it
    does to ``lafbf figures``.

    Parameters
    ----------
    names : dict
        The notebook's ``globals()``, whose annotated variables are converted in place. From Python
        3.14, the notebook must begin with ``from __future__ import annotations``.

    Returns
    -------
    dict
        The values to pass to `save`. It leaves out ``out``, ``output`` and ``progress``, which do
        not change a figure.
    """
    record = {}
    for name, annotation in names.get("__annotations__", {}).items():
        if isinstance(names[name], str | int | float):
            names[name] = convert_parameter(name, str(names[name]), str(annotation))
        if name not in ("out", "output", "progress"):
            record[name] = names[name]
    return record


def folder(out: PathLike | None, name: str = "", **parameters: Any) -> Path:
    """Choose the folder for a notebook's figures.

    Only `lafbf figures`, or an explicit `out`, leads to the committed figures. Matplotlib's default
    style is then restored, so that a personal style does not reach them. Any other run writes to
    ``figures/custom/``, in the clone that it runs in or else in the current folder, and prints
    that path.

    Parameters
    ----------
    out : str or path-like or None
        The folder that the user asked for, if any.
    name, **parameters
        These have no effect. They are accepted so that older notebooks still run.

    Returns
    -------
    pathlib.Path
        The folder to pass to `save`.
    """
    if out is not None:
        chosen = as_path(str(out))  # papermill passes the name 2026 as a number
    elif figures.STAGING in os.environ:
        chosen = Path(os.environ[figures.STAGING])
    else:
        chosen = figures.custom()
        print(f"The figures go to {chosen}")
    if figures.STAGING in os.environ or (chosen / figures.MARK).exists():
        plt.close(plt.figure())  # Jupyter's backend applies its own style when it starts
        plt.rcdefaults()
    return chosen


def save(
    figure: Figure, folder: PathLike, name: str, *, png_dpi: float = _DPI, **parameters: Any
) -> None:
    """Save a figure as a PNG and a PDF that record its parameters.

    The files carry no date, so the same figure gives the same bytes.

    Parameters
    ----------
    figure : matplotlib.figure.Figure
        The figure.
    folder : str or path-like
        The folder, which is made if need be.
    name : str
        The name of both files, without a suffix.
    png_dpi : float
        The resolution of the PNG, in dots per inch.
    **parameters
        Values to record as JSON with the version of lafbf, in the PNG's ``Description`` and the
        PDF's ``Subject``.
    """
    png_dpi = checks.number("png_dpi", png_dpi)
    description = record.as_json(parameters, str)
    # The PNG records its text too, so that it can be compared where there is no PDF.
    text = "\n".join(filter(None, (each.get_text() for each in figure.findobj(Text))))
    metadata = {
        "png": {"Description": description, "Comment": text, "Software": None},
        "pdf": {"Subject": description, "Creator": None, "Producer": None, "CreationDate": None},
    }
    options: dict[str, Any] = {
        # For a texture, zlib's default strategy saves a sixth over the one that Pillow chooses.
        "png": {"dpi": png_dpi, "pil_kwargs": {"compress_type": 0, "optimize": True}},
        "pdf": {"dpi": _DPI},
    }
    drawn = {suffix: io.BytesIO() for suffix in metadata}
    with plt.rc_context({"pdf.fonttype": 42, "savefig.bbox": "tight"}):
        for suffix, buffer in drawn.items():
            figure.savefig(buffer, format=suffix, metadata=metadata[suffix], **options[suffix])
            figure.set_layout_engine("none")  # keep the layout just found, which is slow to find
    files = {f"{name}.{end}": buffer.getvalue() for end, buffer in drawn.items()}
    write_all({as_path(folder) / file: content for file, content in files.items()})

    custom = figures.custom()
    if as_path(folder) == custom and (custom.parent / f"{name}.png").exists():
        found = figures.difference({custom.parent / file: new for file, new in files.items()})
        verdict = "differs from" if found else "matches"
        print(f"{name} {verdict} the committed figure, which is left as it is.")


def save_table(rows: Any, folder: PathLike, name: str, **parameters: Any) -> str:
    """Save a table as Markdown, with a last line that records its parameters.

    Parameters
    ----------
    rows : list of list, list of dict, or pandas.DataFrame
        The cells. The first list is the header or, for dicts such as the rows of `score`, their
        keys are. A DataFrame keeps its index, unless that only numbers the rows. Text is escaped,
        so that it appears as it was typed.
    folder : str or path-like
        The folder, which is made if need be.
    name : str
        The name of the file, without ``.md``.
    **parameters
        Values to record as JSON, with the version of lafbf.

    Returns
    -------
    str
        The table, without that last line.
    """
    cells = [[_markdown_cell(value) for value in line] for line in _header_and_rows(rows)]
    cells.insert(1, ["---"] * len(cells[0]))
    table = "".join(f"| {' | '.join(line)} |\n" for line in cells)
    with atomic(as_path(folder) / f"{name}.md") as file:
        file.write(f"{table}\n    {record.as_json(parameters, str)}\n".encode())
    return table


def _scale_errors(ax: Axes, errors: Any) -> None:
    """Make the x axis logarithmic from the least error on, but over three decades at most."""
    positive = errors[errors > 0] if (errors > 0).any() else np.ones(1)
    largest = positive.max()
    start = max(positive.min(), largest / 1000)
    locator = LogLocator(subs=(1, 2, 5) if largest < 500 * start else (1,), numticks=99)
    ticks = np.array(locator.tick_values(start / 10, 10 * largest))
    ticks = ticks[ticks > start / 2.5]
    end = np.nanmax([1.3 * largest, ticks[ticks > start][0], ax.dataLim.x1])
    ax.set_xscale("symlog", linthresh=ticks[0], linscale=0.3)
    ax.set_xticks([0, *ticks], [f"{tick:g}" for tick in (0, *ticks)], fontsize=8)
    ax.set_xlim(0, end)


def _header_and_rows(rows: Any) -> list[Any]:
    if hasattr(rows, "itertuples"):  # a pandas DataFrame
        is_labelled = rows.index.name is not None or rows.index.dtype.kind != "i"
        frame = rows.reset_index(allow_duplicates=True) if is_labelled else rows
        return [frame.columns, *frame.itertuples(index=False)]
    lines = list(rows)
    if not lines:
        raise ValueError("rows is empty: give at least a header")
    if any(isinstance(line, str) or not isinstance(line, Iterable) for line in lines):
        raise TypeError("rows must be a list of lists, a list of dicts, or a pandas DataFrame")
    if isinstance(lines[0], Mapping):
        header = list(dict.fromkeys(key for row in lines for key in row))
        return [header, *([row.get(key) for key in header] for row in lines)]
    return lines


def _markdown_cell(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.4g}"
    return results.markdown_text("" if value is None else str(value))


def _mark_warnings(ax: Axes, warnings: Sequence[str]) -> None:
    """Write what the first warning found, without its advice, in the corner of a plot."""
    if warnings:
        finding = re.split(r"[.:] ", warnings[0])[0]
        text = textwrap.fill(f"Warning: {finding}.", 34)
        paper = {"facecolor": "white", "edgecolor": "none", "alpha": 0.8, "pad": 1}
        style: dict[str, Any] = {"color": "C3", "fontsize": 8, "va": "top", "bbox": paper}
        ax.text(0.03, 0.97, text, transform=ax.transAxes, parse_math=False, **style)


def _set_title(ax: Axes, title: str) -> None:
    """Show a title as mathtext if it is valid mathtext, and otherwise as it was typed."""
    try:
        for line in str(title).split("\n"):
            if is_math_text(line):
                MathTextParser("path").parse(line)
    except ValueError:
        ax.set_title(title, parse_math=False)
    else:
        ax.set_title(title, parse_math=True)


def _label_square(ax: Axes, title: str, width: float, height: float) -> None:
    ticks = np.array([0, 0.5, 1])
    ax.set(xticks=ticks[ticks <= width], yticks=ticks[ticks <= height])
    _set_title(ax, title)
    ax.set_xlabel("x", labelpad=0)
    ax.set_ylabel("y", labelpad=7, rotation=0, va="center")
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_formatter("{x:g}")
    ax.tick_params(labelsize=8, length=2.5, pad=2)


def _label_frequencies(ax: Axes, title: str) -> None:
    ax.set(xlim=(-1.4, 1.4), ylim=(-1.4, 1.4), xticks=[0], yticks=[0], aspect=1)
    _set_title(ax, title)
    ax.set_xlabel(r"$\xi_1$", labelpad=0)
    ax.set_ylabel(r"$\xi_2$", labelpad=9, rotation=0, va="center")
    ax.tick_params(labelsize=8, length=2.5, pad=2)


def _picture_on(name: str, ax: Axes) -> Any:
    if not ax.images:
        raise ValueError(f"{name} shows no image: call plot.texture or imshow on it first")
    return ax.images[0]


def _plain_ticks(axis: Axis) -> None:
    """Label a logarithmic axis with plain numbers, at 1, 2 and 5 times each power of ten."""
    axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axis.set_major_formatter("{x:g}")
    axis.set_minor_formatter("")
