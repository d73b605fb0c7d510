"""The explorer's layout, and the thread that keeps its pictures up to date."""

import base64
import html
import itertools
import secrets
import threading
import warnings
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import Any

import ipywidgets as widgets

from .. import _overlays, _simulate, orientations
from .._checks import Array
from .._files import images
from .._model.field import Field, checked_field, frozen
from . import controls, drawing
from .memory import RememberedNoise
from .recipe import Recipe, recipe

_DRAWING = threading.Lock()  # catching warnings is not safe across threads
_VIEW = ("x0", "y0", "vectors")  # the controls that leave the texture as it is

_STYLE = """<style>
.lafbf-stack > * { grid-area: 1 / 1; margin: 0; width: 100%; height: 100%; }
.lafbf-stack img { image-rendering: pixelated; }
.lafbf-stack svg { display: block; }
.lafbf-explorer .widget-readout { min-width: 44px; }
.lafbf-explorer .widget-html-content { line-height: 1.4; }
.lafbf-explorer pre { margin: 0; padding: 6px; overflow: auto; line-height: 1.3;
  background: var(--jp-layout-color2, #eee); }
</style>"""


class Explorer(widgets.VBox):
    """Figure 2, live. `image` is the array on screen, and `code` the Python that gives it."""

    def __init__(self, field: Field | None = None) -> None:
        self._given = Field(0.2, orientations.v1) if field is None else checked_field(field)
        self._controls = controls.build(self._given)
        self._picture, self._zoom = widgets.Image(), widgets.Image()
        self._overlay, self._zoom_overlay, self._cone = (widgets.HTML() for _ in range(3))
        self._listing, self._message = widgets.HTML(), widgets.HTML(layout={"min_height": "40px"})
        self._new_draw = widgets.Button(description="New draw", layout={"width": "96px"})
        self._save = widgets.Button(description="Save", layout={"width": "96px"})
        super().__init__(self._arrange())
        self.add_class("lafbf-explorer")

        self.image: Array | None = None
        self.code = ""
        self._shown: tuple[dict[str, Any], Recipe, list[str]] | None = None
        self._thread = ThreadPoolExecutor(1, "lafbf-explorer")
        self._pending: Future[None] = Future()
        self._changed()
        self._pending.result()

        for control in self._controls.values():
            control.observe(self._changed, "value")
        self._new_draw.on_click(
            lambda _: self._controls["seed"].set_trait("value", secrets.randbelow(10**6))
        )
        self._save.on_click(lambda _: self._thread.submit(self._write))

    def _arrange(self) -> list[Any]:
        def stack(side: int, *layers: Any) -> Any:
            size = f"{side}px"
            layout = {
                "width": size,
                "height": size,
                "grid_template_columns": size,
                "grid_template_rows": size,
                "overflow": "hidden",
            }
            return widgets.GridBox(layers, layout=layout).add_class("lafbf-stack")

        def caption(text: str) -> Any:
            return widgets.HTML(text, layout={"margin": "0"})

        c = self._controls
        c["seed"].layout.flex = c["vectors"].layout.flex = "1"
        names = "hurst half_width rotation epsilon source formula file window method size"
        rows = [c[name] for name in names.split()]
        rows += [widgets.HBox([c["seed"], self._new_draw]), c["x0"], c["y0"]]
        main = [
            caption("Texture"),
            stack(368, self._picture.add_class("lafbf-picture"), self._overlay),
        ]
        main += [widgets.HBox([c["vectors"], self._save])]
        side = [caption("Zoom at the red point"), stack(174, self._zoom, self._zoom_overlay)]
        side += [caption("Frequencies and bands there"), stack(174, self._cone)]
        columns = [
            widgets.VBox(rows, layout={"width": "350px"}),
            widgets.VBox(main),
            widgets.VBox(side),
        ]
        more = widgets.VBox([c[f"{name}_box"] for name in controls.BOXES])
        return [
            widgets.HTML(_STYLE, layout={"display": "none"}),
            widgets.HBox(columns, layout={"flex_flow": "row wrap", "grid_gap": "8px"}),
            self._message.add_class("lafbf-message"),
            self._listing.add_class("lafbf-code"),
            widgets.Accordion([more], titles=["More models"]),
        ]

    def _changed(self, _: Any = None) -> None:
        """Ask for new pictures, in place of any request that has not started."""
        controls.disable_unused(self._controls)
        settings = {name: control.value for name, control in self._controls.items()}
        self._pending.cancel()
        self._pending = self._thread.submit(self._refresh, settings)

    def _refresh(self, settings: dict[str, Any]) -> None:
        x0, y0, vectors = (settings.pop(name) for name in _VIEW)
        problem = ""
        try:
            if self._shown is None or self._shown[0] != settings:
                self._draw(settings)
        except Exception as error:  # a user's own function may raise anything
            problem = f"Not drawn: {error}".rstrip(".") + "."
        try:
            self._decorate((x0, y0), vectors)
        except Exception as error:
            problem = problem or f"The vectors and the cone are not drawn: {error}."
        self._say(problem or " ".join(self._shown[2] if self._shown else []), bool(problem))

    def _draw(self, settings: dict[str, Any]) -> None:
        with (
            _DRAWING,
            warnings.catch_warnings(
                record=True,
            ) as caught,
        ):
            warnings.simplefilter("always", UserWarning)
            made = recipe(settings, self._given)
            if made.job.method == "cholesky":
                self._say(f"{made.note} Factorising…")
            image = _simulate.run(made.job, RememberedNoise)[0]
        notes = [made.note, *dict.fromkeys(f"Note: {w.message}." for w in caught or [])]
        self.image, self.code, self._shown = image, made.code, (settings, made, notes)
        self._picture.value = drawing.png(image)
        self._listing.value = f"<pre>{html.escape(made.code)}</pre>"

    def _decorate(self, point: tuple[float, float], vectors: bool) -> None:
        if self._shown is None or self.image is None:
            return
        job, size = self._shown[1].job, len(self.image)
        self._zoom.value = drawing.png(self.image[_overlays.surroundings(job.shape, point)])
        self._zoom_overlay.value = drawing.zoom_overlay(size, point)
        self._overlay.value = drawing.overlay(job.field, size, point, vectors)
        self._cone.value = drawing.cone(frozen(job.field, *point, job.shape), job.epsilon)

    def _say(self, sentence: str, error: bool = False) -> None:
        colour = "var(--jp-error-color1, red)" if error else "inherit"
        self._message.value = (
            f'<span style="color: {colour}">{html.escape(sentence.strip())}</span>'
        )

    def _write(self) -> None:
        """Save the values and a picture under the first free number."""
        if self.image is None:
            return self._say("Not saved: there is no texture yet.", error=True)
        for number in itertools.count(1):
            values, picture = (Path(f"lafbf-texture-{number}.{end}") for end in ("npy", "png"))
            if not values.exists() and not picture.exists():
                break
        try:
            images.save(values, self.image)
            images.save(picture, self.image)
        except OSError as error:
            return self._say(f"Not saved: {error}.", error=True)
        self._say(f"Saved {values} (the values) and {picture} in {Path.cwd()}.")

    def _repr_mimebundle_(self, **options: Any) -> dict[str, Any]:
        """The widget, and a still picture for wherever no kernel runs."""
        still = {"image/png": base64.b64encode(self._picture.value).decode()}
        return {**super()._repr_mimebundle_(**options), "text/plain": "lafbf explorer", **still}
