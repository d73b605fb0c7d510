"""Where the explorer's parts stand, and taking them down again."""

from typing import Any

import ipywidgets as widgets

from . import views

_ROWS = (
    "source, formula, file upload, undo clear, unit stripes, header index, origin, hurst, "
    "half_width, rotation, window, method, compare vectors, seed new_draw save"
)
_TIGHT = ("file", "unit", "header", "origin", "seed")  # rows with short labels
_UNDER_THE_FOLD = "epsilon size x0 y0 hurst_box half_width_box window_box"


def arrange(parts: dict[str, Any], pictures: Any, message: Any, code: Any) -> list[Any]:
    """`parts` holds the controls and the buttons."""
    rows = []
    for names in map(str.split, _ROWS.split(", ")):
        rows.append(widgets.HBox([parts[name] for name in names]).add_class("lafbf-row"))
        if names[0] in _TIGHT:
            rows[-1].add_class("lafbf-tight")
    top = widgets.HBox([widgets.VBox(rows).add_class("lafbf-controls"), pictures])
    more = widgets.VBox([parts[name] for name in _UNDER_THE_FOLD.split()])
    style = f"<style>{views.beside('style.css')}</style>"
    return [
        widgets.HTML(style, tooltip="", layout={"display": "none"}),
        top.add_class("lafbf-top"),
        message.add_class("lafbf-message"),
        widgets.Accordion([more], titles=["More settings and models"]),
        code.add_class("lafbf-code"),
    ]


def close_parts(widget: Any) -> None:
    """ipywidgets keeps every widget alive until it is closed, each layout and style included."""
    for part in (
        *getattr(widget, "children", ()),
        *(getattr(widget, n, None) for n in ("layout", "style")),
    ):
        if isinstance(part, widgets.Widget):
            close_parts(part)
            part.close()
