"""What the explorer shows: its pictures, its code and its message."""

import contextlib
import html
import math
import threading
from collections.abc import Iterator
from typing import Any, NamedTuple

import ipywidgets as widgets
import numpy as np

from .. import estimate
from .._core.field import tangent_at
from .._simulation import streaks
from .._simulation.simulate import METHODS
from .._utils.checks import Array
from . import drawing, overlays, user_files
from .recipe import Recipe
from .views import View

_VISIBLE_ERROR = 6  # degrees. The default cone gives about 2 without streaks.


class Drawn(NamedTuple):
    settings: dict[str, Any]
    recipe: Recipe
    arrays: dict[str, Array]
    notes: list[str]
    preview: bool


class Screen:
    def __init__(self) -> None:
        self.main, self.bands = View(), View()  # the second shows a photograph too
        self.zoom, self.cone = View(), View(caption="The cone there")
        self.spectrum = View()
        self.streaked = False  # whether the streaks of turning bands spoil the texture
        each = {name: getattr(self, name) for name in ("main", "bands", "zoom", "cone", "spectrum")}
        self.pictures = widgets.GridBox(
            [view.add_class(f"lafbf-view-{name}") for name, view in each.items()]
        ).add_class("lafbf-pictures")
        self.message, self.code = widgets.HTML(tooltip=""), widgets.HTML(tooltip="")

    @contextlib.contextmanager
    def working(self) -> Iterator[None]:
        """A sign of life, if the block takes more than a moment."""
        sign = threading.Timer(0.4, self.main.set_trait, ("busy", True))
        sign.start()
        try:
            yield
        finally:
            sign.cancel()
            sign.join()
            self.main.busy = False

    def show(self, drawn: Drawn) -> None:
        """The textures and their code."""
        for name, array in drawn.arrays.items():
            view = self.main if name == "image" else self.bands
            with view.hold_sync():
                view.png, view.shape = drawing.png(array), array.shape
                label = METHODS[drawn.recipe.jobs[name].method].label
                view.footer = "Preview" if drawn.preview else ""
                view.caption = label[0].upper() + label[1:]
        comparing = len(drawn.arrays) > 1
        self.zoom.caption = "Flow: red point" if comparing else "At the red point"
        self.spectrum.caption = "Flow: its spectrum" if comparing else "Its spectrum"
        beside = len(drawn.arrays) > 1 or drawn.settings["source"] == "photograph"
        if beside and len(drawn.arrays) == 1:
            grey = user_files.photograph(drawn.settings["file"])
            step = 1 + max(grey.shape) // 640
            with self.bands.hold_sync():
                self.bands.png = drawing.png(np.ma.filled(grey[::step, ::step], grey.max()))
                self.bands.shape = grey.shape
                own = drawn.settings["file"].strip()
                self.bands.caption = "The photograph" if own else "The sample: an elevation model"
                self.bands.footer = ""
        self.bands.layout.display = None if beside else "none"
        (self.pictures.add_class if beside else self.pictures.remove_class)("lafbf-comparing")
        self.code.value = f"<pre>{html.escape(drawn.recipe.code)}</pre>"

    def measure(self, drawn: Drawn) -> None:
        """Show how far each texture is from its map, and note whether streaks are the cause."""
        self.streaked = False
        for name, array in drawn.arrays.items():
            view = self.main if name == "image" else self.bands
            job = drawn.recipe.jobs[name]
            if min(array.shape) <= 16:  # the estimator's margins would leave no pixel
                continue
            error = math.degrees(estimate.orientation_error(array, job.field.orientation))
            view.footer = f"Measured orientation: {error:.1f}° off"
            # A wide cone also gives a large error, so we ask the forecast for the cause.
            if job.method == "turning_bands" and error > _VISIBLE_ERROR:
                self.streaked = streaks.expected(job.field, job.shape, ratio=0.5)

    def decorate(self, drawn: Drawn, fractions: tuple[float, float], vectors: bool) -> None:
        """All that depends on the red point, which is given in fractions of the picture's sides."""
        job, combing = drawn.recipe.jobs["image"], drawn.settings["source"] == "draw"
        (rows, columns), r = job.shape, max(job.shape) - 1
        point = fractions[0] * (columns - 1) / r, fractions[1] * (rows - 1) / r
        patch = drawn.arrays["image"][overlays.surroundings(job.shape, point)]
        tangent = tangent_at(job.field, *point, job.shape)
        with self.spectrum.hold_sync():
            self.spectrum.png = drawing.png(overlays.spectrum(patch))
            self.spectrum.svg = drawing.spectrum_overlay(tangent)
        with self.zoom.hold_sync():
            self.zoom.png = drawing.png(patch)
            self.zoom.svg = drawing.zoom_overlay(job.shape, point)
        strokes = drawn.settings["strokes"] if combing else ()
        svg = drawing.overlay(job.field, job.shape, point, vectors, strokes)
        for view in (self.main, self.bands)[: 1 + (self.bands.layout.display is None)]:
            with view.hold_sync():
                view.svg, view.point, view.pointer = svg, fractions, "comb" if combing else "point"
        self.cone.svg = drawing.cone(tangent, job.epsilon)

    def say(self, sentence: str, error: bool = False) -> None:
        colour = "var(--jp-error-color1, red)" if error else "inherit"
        self.message.value = f'<span style="color: {colour}">{html.escape(sentence.strip())}</span>'
