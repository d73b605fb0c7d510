"""The small widgets that show a picture or need a browser's events. Their scripts lie here too."""

import base64
import html
import io
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import anywidget
import ipywidgets as widgets
import traitlets
from IPython.display import display

from .._io.tables.reader import MAX_TEXT
from .._utils import checks
from . import typed


def beside(name: str) -> str:
    return Path(__file__).with_name(name).read_text("utf-8")


class Frame(anywidget.AnyWidget):
    """An invisible widget that mends the controls around it, and tells when a slider is dragged."""

    _esm = beside("frame.js")
    _css = beside("frame.css")
    dragging = traitlets.Bool().tag(sync=True)

    def on_typed(self, controls: Iterable[Any], enter: Callable[[Any, str], None]) -> None:
        """Call `enter` with a control and its text, when a number has been typed into it."""
        by_class = {f"lafbf-typed-{control.model_id}": control for control in controls}
        for name, control in by_class.items():
            control.add_class(name)

        def receive(_: Any, message: dict[str, str], __: Any) -> None:
            control = by_class[message["control"]]
            enter(control, message["text"])
            self.send({"control": message["control"], "text": str(control.value)})

        self.on_msg(receive)


class View(anywidget.AnyWidget):
    """A picture under an SVG. It sends {"point": [x, y]} and {"stroke": [[x, y], ...]}.

    Those are fractions of the picture's sides, with y up.
    """

    _esm = beside("view.js")
    caption = traitlets.Unicode().tag(sync=True)
    footer = traitlets.Unicode().tag(sync=True)
    png = traitlets.Bytes().tag(sync=True)
    svg = traitlets.Unicode().tag(sync=True)
    shape = traitlets.Tuple(default_value=(1, 1)).tag(sync=True)
    point = traitlets.Tuple(default_value=(0, 0)).tag(sync=True)
    pointer = traitlets.Enum(["none", "point", "comb"], "none").tag(sync=True)
    busy = traitlets.Bool().tag(sync=True)


class Upload(anywidget.AnyWidget):
    """A button that sends a file in pieces, since Jupyter drops a message of over 10 MB."""

    _esm = beside("upload.js")
    limit = traitlets.Int(MAX_TEXT).tag(sync=True)

    def on_file(
        self, arrived: Callable[[str, bytes], None], refused: Callable[[str], None]
    ) -> None:
        content = bytearray()

        def receive(_: Any, piece: dict[str, Any], buffers: list[Any]) -> None:
            if piece["size"] > self.limit:
                return refused(f"{piece['name']} has more than {self.limit:,} bytes")
            content[piece["start"] :] = b"".join(buffers)
            self.send({"received": len(content) / (piece["size"] or 1) if content else 1})
            if len(content) == piece["size"]:
                arrived(piece["name"], bytes(content))
                content.clear()

        self.on_msg(receive)


def _control(name: str, given: Any) -> Any:
    if isinstance(given, tuple) and len(given) == 3 and isinstance(given[0], str):
        return typed.StepSlider(*given)
    if not isinstance(given, widgets.ValueWidget):
        raise TypeError(
            f"{name} must be a widget, such as a FloatSlider, or a tuple (label, start, values), "
            f"got {given!r}"
        )
    return given


_STILL = """<div class="lafbf-still-{id}"><style>
body:has({working}) .lafbf-still-{id},
.jp-OutputArea-child:has(+ * .lafbf-still-{id}):not(:has({working})) {{ display: none; }}
</style><img src="data:image/png;base64,{png}" alt="A still picture">
<p>This is a still picture. Run all the cells of the notebook to get its sliders.</p></div>"""
# A widget that has no kernel does not count, unless it lost its kernel on this page and says so.
_WORKING = ".lafbf-live-{id}:is([data-was-live], :not(.jupyter-widgets-disconnected))"


class WithStill(widgets.VBox):
    """A box that leaves a still picture in its notebook, for wherever no kernel runs it.

    JupyterLab shows an error for a saved widget, whatever else the same output holds. So the
    picture is a second output. Its CSS hides it while the widget works, and otherwise hides the
    error, or the dead controls of a notebook that was saved with its widgets' state.
    """

    def _still(self) -> bytes:
        raise NotImplementedError

    def _repr_mimebundle_(self, **options: Any) -> dict[str, Any]:
        """Return the widget and its still picture together, as a single output."""
        png = base64.b64encode(self._still()).decode()
        still = {"image/png": png, "text/plain": "A picture with sliders"}
        return super()._repr_mimebundle_(**options) | still

    def _ipython_display_(self) -> None:
        self.add_class(f"lafbf-live-{self.model_id}")
        live = self._repr_mimebundle_()
        still = {kind: live.pop(kind) for kind in ("image/png", "text/plain")}
        working = _WORKING.format(id=self.model_id)
        still["text/html"] = _STILL.format(
            id=self.model_id, working=working, png=still["image/png"]
        )
        display(live, still, raw=True)


class FigureSliders(WithStill):
    """Controls, a picture of the figure, and a line for errors and warnings."""

    def __init__(self, redraw: Callable[..., Any], controls: dict[str, Any]) -> None:
        self._redraw = redraw
        controls = {name: _control(name, given) for name, given in controls.items()}
        self._controls = controls
        self._picture = widgets.Image(layout={"max_width": "100%", "align_self": "flex-start"})
        self._message = widgets.HTML(tooltip="")
        self._show()  # a mistake in the function should give its traceback at once

        for name, control in controls.items():
            control.description = control.description or name
            control.style.description_width = "130px"
            control.layout.width = "365px"
            control.continuous_update = False  # a figure is too slow to follow a drag
            control.observe(self._changed, "value")
        panel = widgets.HBox(list(controls.values()), layout={"flex_flow": "row wrap"})
        self._held = False  # whether a typed value is being entered, which may take several changes
        frame = Frame()
        frame.on_typed(controls.values(), self._typed)
        super().__init__([frame, panel, self._picture, self._message])
        self.add_class("lafbf-sliders")

    def _typed(self, control: Any, text: str) -> None:
        self._held = True
        try:
            typed.enter(control, text)
        except ValueError as error:
            self._message.value = html.escape(f"Not changed: {error}.")
            return
        finally:
            self._held = False
        self._changed(None)

    def _changed(self, _: Any) -> None:
        if self._held:
            return
        try:
            self._show()
        except Exception as error:  # a callback has no cell in which to show a traceback
            self._message.value = html.escape(f"The figure was not redrawn: {error}")

    def _show(self) -> None:
        import matplotlib.pyplot as plt  # The explorer starts faster without it.

        already_open = set(plt.get_fignums())
        values = {name: control.get_interact_value() for name, control in self._controls.items()}
        png = io.BytesIO()
        try:
            with checks.collecting() as warnings:
                figure = self._redraw(**values)
            figure.savefig(png, format="png", dpi=90)
        finally:
            for number in set(plt.get_fignums()) - already_open:
                plt.close(number)  # or Jupyter would show the figure a second time
        self._picture.value = png.getvalue()
        self._message.value = html.escape(" ".join(f"Note: {w}." for w in dict.fromkeys(warnings)))

    def _still(self) -> bytes:
        return bytes(self._picture.value)
