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
from .._drawing.simulation import METHODS
from .._figures import overlays
from .._model.field import tangent_at
from .._runtime.checks import Array
from . import drawing, user_files
from .recipe import Recipe
from .views import View


class Drawn(NamedTuple):
    settings: dict[str, Any]
    recipe: Recipe
    arrays: dict[str, Array]
    notes: list[str]
    preview: bool


class Screen:
    def __init__(self) -> None:
        self.main, self.bands = View(), View()  # the second shows a photograph too
        self.zoom, self.cone = View(caption="At the red point"), View(caption="Its cone")
        self.spectrum = View(caption="Its spectrum")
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
        beside = len(drawn.arrays) > 1 or drawn.settings["source"] == "photograph"
        if beside and len(drawn.arrays) == 1:
            grey = user_files.photograph(drawn.settings["file"])
            step = 1 + max(grey.shape) // 640
            with self.bands.hold_sync():
                self.bands.png = drawing.png(np.ma.filled(grey[::step, ::step], grey.max()))
                self.bands.shape = grey.shape
                self.bands.caption, self.bands.footer = "The photograph", ""
        self.bands.layout.display = None if beside else "none"
        (self.pictures.add_class if beside else self.pictures.remove_class)("lafbf-comparing")
        self.code.value = f"<pre>{html.escape(drawn.recipe.code)}</pre>"

    def measure(self, drawn: Drawn) -> None:
        """How far each texture is from its map."""
        for name, array in drawn.arrays.items():
            view, text = self.main if name == "image" else self.bands, ""
            if min(array.shape) > 16:
                error = estimate.orientation_error(array, drawn.recipe.jobs[name].field.orientation)
                text = f"Measured orientation: {math.degrees(error):.1f}° off"
            view.footer = text

    def decorate(self, drawn: Drawn, fractions: tuple[float, float], vectors: bool) -> None:
        """All that depends on the red point, which is given in fractions of the picture's sides."""
        job, combing = drawn.recipe.jobs["image"], drawn.settings["source"] == "draw"
        (rows, columns), r = job.shape, max(job.shape) - 1
        point = fractions[0] * (columns - 1) / r, fractions[1] * (rows - 1) / r
        patch = drawn.arrays["image"][overlays.surroundings(job.shape, point)]
        self.spectrum.png = drawing.png(overlays.spectrum(patch))
        with self.zoom.hold_sync():
            self.zoom.png = drawing.png(patch)
            self.zoom.svg = drawing.zoom_overlay(job.shape, point)
        strokes = drawn.settings["strokes"] if combing else ()
        svg = drawing.overlay(job.field, job.shape, point, vectors, strokes)
        for view in (self.main, self.bands)[: 1 + (self.bands.layout.display is None)]:
            with view.hold_sync():
                view.svg, view.point, view.pointer = svg, fractions, "comb" if combing else "point"
        self.cone.svg = drawing.cone(tangent_at(job.field, *point, job.shape), job.epsilon)

    def say(self, sentence: str, error: bool = False) -> None:
        colour = "var(--jp-error-color1, red)" if error else "inherit"
        self.message.value = f'<span style="color: {colour}">{html.escape(sentence.strip())}</span>'
