"""The preset orientations, as small pictures to click."""

import base64
import functools
from typing import Any

import ipywidgets as widgets

from .. import orientations
from .._drawing.simulation import simulate
from .._model.field import Field
from . import drawing

LABELS = {"constant": "constant", **{n: n for n in orientations.PRESETS}, "v1": "V¹", "v2": "V²"}


def buttons(source: Any) -> Any:
    """A row of buttons that set the menu `source`, and show which it holds."""
    made = {name: widgets.Button(description=label) for name, label in LABELS.items()}

    def mark(_: Any = None) -> None:
        for name, button in made.items():
            (button.add_class if name == source.value else button.remove_class)("lafbf-chosen")

    for name, button in made.items():
        button.add_class(f"lafbf-preset-{name}").tooltip = f"The orientation {button.description}"
        button.on_click(lambda _, name=name: source.set_trait("value", name))
    source.observe(mark, "value")
    mark()
    return widgets.HBox(list(made.values())).add_class("lafbf-presets")


@functools.cache
def style() -> str:
    """The CSS that gives each button its picture."""
    rules = ""
    for name in LABELS:
        field = Field(0.3, orientations.PRESETS.get(name, 0.0))
        picture = drawing.png(simulate(field, 40, method="flow", rng=0, epsilon=0.1))
        url = f"data:image/png;base64,{base64.b64encode(picture).decode()}"
        rules += f".lafbf-presets .lafbf-preset-{name} {{ background-image: url({url}); }}\n"
    return rules
