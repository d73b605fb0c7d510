"""Where the explorer's parts stand, and taking them down again."""

from typing import Any

import ipywidgets as widgets

from . import presets, views
from .presets import TIPS

_ROWS = (
    "source, formula, file upload, smoothing, undo clear, unit stripes, header index, origin, "
    "hurst, half_width, rotation, window, method, compare vectors, seed new_draw save"
)
_TIGHT = ("file", "unit", "header", "origin", "seed")  # rows with short labels
_UNDER_THE_FOLD = "epsilon size x0 y0 hurst_box half_width_box window_box"


def arrange(parts: dict[str, Any], pictures: Any, message: Any, code: Any) -> list[Any]:
    """`parts` holds the controls and the buttons."""
    rows = [presets.buttons(parts["source"])]
    for names in map(str.split, _ROWS.split(", ")):
        rows.append(widgets.HBox([parts[name] for name in names]).add_class("lafbf-row"))
        if names[0] in _TIGHT:
            rows[-1].add_class("lafbf-tight")
    more = widgets.VBox([parts[name] for name in _UNDER_THE_FOLD.split()])
    # A button and not an accordion, whose title the Tab key cannot reach.
    unfold = widgets.ToggleButton(
        description="More settings and models", tooltip="Show or hide them"
    )
    widgets.dlink(
        (unfold, "value"), (more.layout, "display"), lambda shown: None if shown else "none"
    )
    to_try = widgets.HBox([widgets.Label("Things to try:"), *(parts[name] for name in TIPS)])
    left = [
        widgets.VBox(rows).add_class("lafbf-controls"),
        unfold.add_class("lafbf-unfold"),
        more.add_class("lafbf-more"),
        to_try.add_class("lafbf-tips"),
    ]
    notice = widgets.HBox([message.add_class("lafbf-message"), parts["use_flow"]])
    right = [pictures, notice.add_class("lafbf-notice")]
    top = widgets.HBox(
        [widgets.VBox(left).add_class("lafbf-left"), widgets.VBox(right).add_class("lafbf-results")]
    )

    style = f"<style>{views.beside('style.css')}{presets.style()}</style>"
    return [
        widgets.HTML(style, tooltip="", layout={"display": "none"}),
        parts["frame"],
        top.add_class("lafbf-top"),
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
