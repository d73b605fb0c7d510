"""Ready-made settings: the preset orientations as pictures to click, and things to try."""

import base64
import functools
from typing import Any, NamedTuple

import ipywidgets as widgets

from .. import orientations
from .._core.field import Field
from .._simulation.simulate import simulate
from . import drawing

LABELS = {"constant": "constant", **{n: n for n in orientations.PRESETS}, "v1": "V¹", "v2": "V²"}


class Tip(NamedTuple):
    """A button that sets some controls, and puts the others back as the explorer opened."""

    label: str
    settings: dict[str, Any]
    explanation: str


TIPS = {
    "tip_cone": Tip(
        "Open the cone",
        {"half_width": 1.0},
        "A wider cone takes in more bands, and the stripes dissolve into cloud.",
    ),
    "tip_comb": Tip("Comb it", {"source": "draw", "method": "flow"}, ""),
    "tip_streaks": Tip(
        "Figure 4's streaks",
        {"source": "v1", "hurst": 0.7, "seed": 17, "compare": True},
        "Turning bands have the horizontal streaks of Figure 4, and the flow method has none.",
    ),
    "tip_terrain": Tip(
        "Follow a terrain",
        {"source": "photograph", "method": "flow"},
        "The stripes follow the picture's contours. Set the smoothing, or upload your own.",
    ),
    "tip_bands": Tip(
        "Few bands",
        {"epsilon": 0.45, "half_width": 0.5},
        "With a band spacing of 0.45, the curves break into a few straight bands.",
    ),
    "tip_hurst": Tip(
        "Vary H",
        {"hurst_box": "0.2 + 0.6*x", "method": "flow"},
        "H is now the formula 0.2 + 0.6*x, which you can edit under More settings.",
    ),
    "tip_weave": Tip(
        "Weave",
        {"source": "constant", "rotation": 0.5, "window_box": "cos(2*theta)^100"},
        "A window with two lobes gives two sets of stripes. Edit it under More settings.",
    ),
    "tip_reset": Tip("Reset", {}, ""),
}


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
