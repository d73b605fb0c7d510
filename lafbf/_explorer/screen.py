"""What the explorer shows: its pictures, its code and its message."""

import contextlib
import html
import threading
from collections.abc import Iterator
from typing import Any, NamedTuple

import ipywidgets as widgets

from .. import _overlays
from .._checks import Array
from .._drawing.simulation import METHODS
from .._model.field import frozen
from . import drawing
from .recipe import Recipe
from .views import View


class Drawn(NamedTuple):
    settings: dict[str, Any]
    recipe: Recipe
    arrays: dict[str, Array]
    notes: list[str]


class Screen:
    def __init__(self) -> None:
        self.main, self.bands = View(), View()
        self.zoom, self.cone = View(caption="At the red point"), View(caption="Frequencies there")
        each = {"main": self.main, "bands": self.bands, "zoom": self.zoom, "cone": self.cone}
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
                view.caption = label[0].upper() + label[1:]
        comparing = "bands" in drawn.arrays
        self.bands.layout.display = None if comparing else "none"
        (self.pictures.add_class if comparing else self.pictures.remove_class)("lafbf-comparing")
        self.code.value = f"<pre>{html.escape(drawn.recipe.code)}</pre>"

    def decorate(self, drawn: Drawn, fractions: tuple[float, float], vectors: bool) -> None:
        """All that depends on the red point, which is given in fractions of the picture's sides."""
        job, combing = drawn.recipe.jobs["image"], drawn.settings["source"] == "draw"
        (rows, columns), r = job.shape, max(job.shape) - 1
        point = fractions[0] * (columns - 1) / r, fractions[1] * (rows - 1) / r
        with self.zoom.hold_sync():
            self.zoom.png = drawing.png(
                drawn.arrays["image"][_overlays.surroundings(job.shape, point)]
            )
            self.zoom.svg = drawing.zoom_overlay(job.shape, point)
        strokes = drawn.settings["strokes"] if combing else ()
        svg = drawing.overlay(job.field, job.shape, point, vectors, strokes)
        for view in (self.main, self.bands)[: len(drawn.arrays)]:
            with view.hold_sync():
                view.svg, view.point, view.pointer = svg, fractions, "comb" if combing else "point"
        self.cone.svg = drawing.cone(frozen(job.field, *point, job.shape), job.epsilon)

    def say(self, sentence: str, error: bool = False) -> None:
        colour = "var(--jp-error-color1, red)" if error else "inherit"
        self.message.value = f'<span style="color: {colour}">{html.escape(sentence.strip())}</span>'
