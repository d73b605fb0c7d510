"""The widget of `lafbf.sliders`: a Matplotlib figure under the controls that redraw it."""

import base64
import html
import io
from collections.abc import Callable
from typing import Any

import ipywidgets as widgets
import matplotlib.pyplot as plt

from .._utils import checks
from . import views


class FigureSliders(widgets.VBox):
    """Controls, a picture of the figure, and a line for errors and warnings."""

    def __init__(self, redraw: Callable[..., Any], controls: dict[str, Any]) -> None:
        for name, control in controls.items():
            if not isinstance(control, widgets.ValueWidget):
                raise TypeError(f"{name} must be a widget, such as a FloatSlider, got {control!r}")
        self._redraw = redraw
        self._controls = controls
        self._picture = widgets.Image(layout={"max_width": "100%", "align_self": "flex-start"})
        self._message = widgets.HTML(tooltip="")
        self._show()  # a mistake in the function should give its traceback at once

        for name, control in controls.items():
            control.description = control.description or name
            control.style.description_width = "105px"
            control.layout.width = "340px"
            control.continuous_update = False  # a figure is too slow to follow a drag
            control.observe(self._changed, "value")
        panel = widgets.HBox(list(controls.values()), layout={"flex_flow": "row wrap"})
        super().__init__([views.Frame(), panel, self._picture, self._message])
        self.add_class("lafbf-sliders")

    def _changed(self, _: Any) -> None:
        try:
            self._show()
        except Exception as error:  # a callback has no cell in which to show a traceback
            self._message.value = html.escape(f"The figure was not redrawn: {error}")

    def _show(self) -> None:
        already_open = set(plt.get_fignums())
        png = io.BytesIO()
        try:
            with checks.collecting() as warnings:
                figure = self._redraw(**{n: control.value for n, control in self._controls.items()})
            figure.savefig(png, format="png", dpi=90)
        finally:
            for number in set(plt.get_fignums()) - already_open:
                plt.close(number)  # or Jupyter would show the figure a second time
        self._picture.value = png.getvalue()
        self._message.value = html.escape(" ".join(f"Note: {w}." for w in dict.fromkeys(warnings)))

    def _repr_mimebundle_(self, **options: Any) -> dict[str, Any]:
        """Add a still picture, for wherever no kernel runs."""
        return super()._repr_mimebundle_(**options) | {
            "image/png": base64.b64encode(self._picture.value).decode(),
            "text/plain": "A figure with sliders",
        }
