"""The explorer's sliders, menus and buttons, and where they stand."""

import base64
import functools
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import ipywidgets as widgets

from .. import orientations
from .._core.field import Field, has_half_width
from .._core.windows import WINDOWS, ByAngle
from .._simulation.simulate import METHODS, simulate
from .._utils import checks, maps
from .._utils.formula import Formula
from . import views
from .recipe import GIVEN, SIZES, TABLE_OPTIONS
from .screen import Screen, to_png
from .typed import StepSlider

PRESET_LABELS = {
    "constant": "constant",
    **{n: n for n in orientations.PRESETS},
    "v1": "V¹",
    "v2": "V²",
}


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
        {"source": "photograph", "method": "flow", "rotation": 0.0},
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
    "tip_mosaic": Tip(
        "Mosaic",
        {
            "source": "formula",
            "formula": "where(x < 0.5, 0.6, -0.6)",
            "half_width": 0.3,
            "hurst_box": "where(hypot(x - 0.5, y - 0.5) < 0.3, 0.1, 0.5)",
            "contrast_box": "where(hypot(x - 0.5, y - 0.5) < 0.3, 3, 1)",
            "method": "flow",
            "vectors": False,
        },
        "The disc has its own H, and three times the contrast, which is the variation from pixel "
        "to pixel. Edit both under More settings. The left half has its own orientation, which is "
        "in the box Formula in x, y.",
    ),
    "tip_weave": Tip(
        "Weave",
        {"source": "constant", "rotation": 0.5, "window_box": "cos(2*theta)^100"},
        "A window with two lobes gives two sets of stripes. Edit it under More settings.",
    ),
    "tip_reset": Tip("Reset", {}, ""),
}


# Each of these has a box which, when filled in, takes the place of its slider or menu.
BOXES = ("hurst", "half_width", "window")
FILES = ("photograph", "table")
# These change the texture, but are out of sight under More settings.
FOLDED = ("epsilon", "hurst_box", "half_width_box", "contrast_box", "window_box")

# Each cure for streaks is a button, with the settings that it makes.
CURES: dict[str, dict[str, Any]] = {"use_flow": {"method": "flow"}, "use_length": {"length": 0.03}}

_LENGTHS = [1.0, *(k / n for n in (100, 1000) for k in (80, 60, 50, 40, 30, 25, 20, 15, 12, 10))]
_SPACING = 0.01  # of the bands, as in the paper
_TOOLTIPS = {
    "source": "Where the direction of the frequencies comes from. Stripes cross it at right angles",
    "formula": "The orientation in radians, as a formula in x and y",
    "file": "The path of a file. With none, the picture is a sample elevation model",
    "smoothing": "How far the photograph's contours are averaged, in % of its longer side",
    "unit": "The unit of the table's angles",
    "header": "Whether the table's first line holds labels",
    "index": "Whether the table's first column holds labels",
    "origin": "Whether the first row is the top of the picture (upper) or its bottom",
    "stripes": "Whether the angles are the stripes', as OrientationJ's are",
    "hurst": "The Hurst index: rough near 0, smooth near 1",
    "half_width": "A narrower cone of frequencies gives straighter stripes",
    "length": "The correlation length, as a fraction of the side. It is our addition, and a short "
    "one weakens the streaks",
    "rotation": "Rotate every vector by this angle, in radians",
    "window": "The shape of the cone",
    "method": "The simulation method",
    "compare": "Turning bands beside the flow method, on one seed",
    "vectors": "The direction of the frequencies, in yellow",
    "seed": "The seed of the random numbers",
    "epsilon": "The largest angle between two bands",
    "size": "Pixels along the longer side",
    "x0": "The red point, from left to right",
    "y0": "The red point, from bottom to top",
    "hurst_box": "H as a formula in x and y, or in theta",
    "half_width_box": "The half-width as a formula in x and y",
    "contrast_box": "The variation from pixel to pixel, as a number or a formula in x and y, for "
    "the flow method. With none, a smaller H has a far larger amplitude",
    "window_box": "The window's power as a formula in theta",
    "new_draw": "Take another seed",
    "save": "Save the texture as .npy, TIFF and PNG. The TIFF and the PNG also hold its code",
    "undo": "Take back the last stroke",
    "clear": "Take back every stroke",
    "use_flow": "Simulate the same field by our flow method, which has no streaks",
    "use_length": "Keep turning bands, but give the field a correlation length of 0.03",
    **{name: tip.explanation or tip.label for name, tip in TIPS.items()},
}


def build(field: Field) -> dict[str, Any]:
    """Make the controls, by name, and set them to show `field`."""
    sources = [(label, name) for name, label in PRESET_LABELS.items()]
    sources += [(name, name) for name in ("draw", "formula", "photograph", "table")]
    source = "formula"
    formula = "3*x*y"
    rotation = 0.0
    if isinstance(field.orientation, float):
        source = "constant"
        rotation = field.orientation
    elif isinstance(field.orientation, Formula):
        formula = field.orientation.text
    else:
        source = next((k for k, f in orientations.PRESETS.items() if f is field.orientation), GIVEN)
        sources += [(GIVEN, GIVEN)] * (source == GIVEN)
    hurst = field.hurst if isinstance(field.hurst, float) else 0.2
    width = field.half_width if isinstance(field.half_width, float) else 0.1

    def slider(label: str, value: float, low: float, high: float) -> Any:
        return widgets.FloatSlider(value, **_steps_through(value, low, high), description=label)

    def log_slider(label: str, value: float, low: float, high: float) -> Any:
        """Make a logarithmic slider. It has no steps, so that a typed value is not rounded."""
        ends = {"min": math.log10(min(low, value)), "max": math.log10(max(high, value))}
        made = widgets.FloatLogSlider(value, **ends, step=None, readout_format=".3g")
        made.description = label
        return made.add_class("lafbf-stepless")

    def menu(label: str, options: Any, value: Any) -> Any:
        return widgets.Dropdown(options=options, value=value, description=label)

    def box(label: str, value: str, hint: str) -> Any:
        return widgets.Text(value, placeholder=hint, continuous_update=False, description=label)

    methods = [(method.label, name) for name, method in METHODS.items()]
    windows = [(name.replace("gaussian", "Gaussian"), name) for name in WINDOWS]
    answers = [("auto", "auto"), ("yes", True), ("no", False)]
    controls = {
        "source": menu("Orientation α₀", sources, source),
        "formula": box("Formula in x, y", formula, "atan2(y - 0.5, x - 0.5)"),
        "file": box("File", "", "path, then Enter"),
        "smoothing": log_slider("Smoothing, %", 3.0, 0.2, 8.0),
        "unit": menu("Unit", ["degrees", "radians"], "degrees"),
        "header": menu("Header", answers, "auto"),
        "index": menu("Index", answers, "auto"),
        "origin": menu("Origin", ["auto", "lower", "upper"], "auto"),
        "stripes": menu("Stripes", answers[1:], False),
        "hurst": slider("Smoothness H", hurst, 0.005, 0.995),
        "half_width": log_slider("Half-width α", width, 0.005, math.pi / 2),
        "length": StepSlider("Corr. length ℓ (ours)", field.correlation_length, [None, *_LENGTHS]),
        "rotation": slider(
            "Rotation",
            float(maps.wrap(rotation)) if abs(rotation) > math.pi else rotation,
            -3.145,
            3.145,
        ),
        "window": menu("Window c", windows, field.window if has_half_width(field) else "gaussian"),
        "method": menu("Method", methods, "turning_bands"),
        "compare": widgets.Checkbox(False, description="Compare methods", indent=False),
        "vectors": widgets.Checkbox(True, description="Show vectors", indent=False),
        "seed": widgets.BoundedIntText(0, min=0, max=2**31, description="Seed"),
        "epsilon": log_slider("Band spacing ε", _SPACING, 0.004, 0.5),
        "size": menu("Size r + 1", SIZES, 256),
        "x0": slider("Red point x₀", 0.64, -0.001, 1.001),
        "y0": slider("Red point y₀", 0.73, -0.001, 1.001),
        "hurst_box": box("H as a formula", _text(field.hurst), "0.2 + 0.6*x, or in theta"),
        "half_width_box": box("α as a formula", _text(field.half_width), "0.05 + x"),
        "contrast_box": box("Contrast", "", "1, or 1 + x"),
        "window_box": box("Power c²(theta)", _text(field.window), "cos(2*theta)^100"),
    }
    return _named(controls)


def buttons() -> dict[str, Any]:
    labels = {"new_draw": "New realisation", "save": "Save", "undo": "Undo", "clear": "Clear"}
    labels |= {"use_length": "Add a short length", "use_flow": "Use the flow method"}
    labels |= {name: tip.label for name, tip in TIPS.items()}
    made = _named({name: widgets.Button(description=label) for name, label in labels.items()})
    # A button and not an accordion, whose title the Tab key cannot reach.
    made["unfold"] = widgets.ToggleButton(tooltip="Show or hide them").add_class("lafbf-unfold")
    return {**made, "upload": views.Upload(), "frame": views.Frame()}


def values(controls: dict[str, Any]) -> dict[str, Any]:
    settings = {name: control.value for name, control in controls.items()}
    if settings["length"] == math.inf:
        settings["length"] = None
    return settings | {name: None for name in TABLE_OPTIONS if settings[name] == "auto"}


def is_same(value: Any, other: Any) -> bool:
    """Compare two values of a control, of which a browser may have rounded the last digits."""
    return math.isclose(value, other, rel_tol=1e-5) if isinstance(other, float) else value == other


def is_rounding(change: Any) -> bool:
    """Return whether a change is only the browser rounding a value to the steps of its slider."""
    if isinstance(change.owner, widgets.FloatLogSlider):
        return is_same(change.new, change.old)
    is_slider = isinstance(change.owner, widgets.FloatSlider)
    return is_slider and abs(change.new - change.old) < 0.6 * change.owner.step


def show_what_applies(parts: dict[str, Any]) -> None:
    """Hide the controls that have no effect, and show how many of `FOLDED` are in use."""
    source = parts["source"].value
    compare = parts["compare"].value
    applies = {name: not parts[f"{name}_box"].value.strip() for name in BOXES}
    applies["half_width"] &= applies["window"]
    applies |= dict.fromkeys(TABLE_OPTIONS, source == "table")
    applies |= dict.fromkeys(("file", "upload"), source in FILES)
    applies["smoothing"] = source == "photograph"
    applies |= dict.fromkeys(("undo", "clear"), source == "draw")
    applies |= {"formula": source == "formula", "rotation": source != "draw", "method": not compare}
    applies["epsilon"] = compare or parts["method"].value != "cholesky"
    for name, shown in applies.items():
        parts[name].layout.display = None if shown else "none"
    in_use = sum(bool(parts[name].value.strip()) for name in FOLDED if name.endswith("_box"))
    in_use += not is_same(parts["epsilon"].value, _SPACING)
    parts["unfold"].description = "More settings" + (f" ({in_use} in use)" if in_use else "")


def _named(controls: dict[str, Any]) -> dict[str, Any]:
    for name, control in controls.items():
        control.add_class(f"lafbf-{name}").tooltip = _TOOLTIPS[name]
    return controls


def _steps_through(value: float, low: float, high: float) -> dict[str, float]:
    """Choose the steps of a slider so that one is `value`, since a browser rounds to them."""
    below, above = (max(0, int(room / 0.01)) for room in (value - low, high - value))
    ends = round(value - 0.01 * below, 12), round(value + 0.01 * above, 12)
    return {"min": min(ends[0], value), "max": max(ends[1], value), "step": 0.01}


def _text(value: Any) -> str:
    """Return the text that stands for this parameter of a field in its box."""
    if isinstance(value, float | str):
        return ""
    if isinstance(value, ByAngle) and isinstance(value.function, str):
        return value.function
    return value.text if isinstance(value, Formula) else GIVEN


# Where they stand


_ROWS = (
    "source, formula, file upload, smoothing, undo clear, unit stripes, header index, origin, "
    "hurst, half_width, length, rotation, window, method, compare vectors, seed new_draw save"
)
_TIGHT = ("file", "unit", "header", "origin", "seed")  # rows with short labels
_UNDER_THE_FOLD = "epsilon size x0 y0 hurst_box half_width_box contrast_box window_box"


def arrange(parts: dict[str, Any], screen: Screen, choose: Callable[[str], None]) -> list[Any]:
    """Lay out the controls and buttons in `parts`, beside the pictures and above the code.

    A click on a preset calls `choose` with its name, even if that preset is shown already.
    """
    rows = [_preset_buttons(parts["source"], choose)]
    for names in map(str.split, _ROWS.split(", ")):
        rows.append(widgets.HBox([parts[name] for name in names]).add_class("lafbf-row"))
        if names[0] in _TIGHT:
            rows[-1].add_class("lafbf-tight")
    more = widgets.VBox([parts[name] for name in _UNDER_THE_FOLD.split()])
    unfold = parts["unfold"]
    widgets.dlink(
        (unfold, "value"), (more.layout, "display"), lambda shown: None if shown else "none"
    )
    to_try = widgets.HBox([widgets.Label("Things to try:"), *(parts[name] for name in TIPS)])
    left = [
        widgets.VBox(rows).add_class("lafbf-controls"),
        unfold,
        more.add_class("lafbf-more"),
        to_try.add_class("lafbf-tips"),
    ]
    cures = widgets.VBox([parts[name] for name in CURES]).add_class("lafbf-cures")
    notice = widgets.HBox([screen.message.add_class("lafbf-message"), cures])
    right = [screen.pictures, notice.add_class("lafbf-notice")]
    top = widgets.HBox(
        [widgets.VBox(left).add_class("lafbf-left"), widgets.VBox(right).add_class("lafbf-results")]
    )

    style = f"<style>{views.beside('style.css')}{_preset_style()}</style>"
    return [
        widgets.HTML(style, tooltip="", layout={"display": "none"}),
        parts["frame"],
        top.add_class("lafbf-top"),
        screen.code.add_class("lafbf-code"),
    ]


def close_parts(widget: Any) -> None:
    """Close every widget inside this one, or ipywidgets would keep them alive."""
    for part in (
        *getattr(widget, "children", ()),
        *(getattr(widget, n, None) for n in ("layout", "style")),
    ):
        if isinstance(part, widgets.Widget):
            close_parts(part)
            part.close()


def _preset_buttons(source: Any, choose: Callable[[str], None]) -> Any:
    """Make a row of buttons for the presets, which shows the one that the menu `source` holds."""
    made = {name: widgets.Button(description=label) for name, label in PRESET_LABELS.items()}

    def mark(_: Any = None) -> None:
        for name, button in made.items():
            (button.add_class if name == source.value else button.remove_class)("lafbf-chosen")

    for name, button in made.items():
        button.add_class(f"lafbf-preset-{name}").tooltip = f"The orientation {button.description}"
        button.on_click(lambda _, name=name: choose(name))
    source.observe(mark, "value")
    mark()
    return widgets.HBox(list(made.values())).add_class("lafbf-presets")


@functools.cache
def _preset_style() -> str:
    """Return the CSS that gives each of those buttons its picture."""
    rules = ""
    for name in PRESET_LABELS:
        field = Field(0.3, orientations.PRESETS.get(name, 0.0))
        with checks.collecting():  # So small a picture widens the cone, which does not matter here.
            picture = to_png(simulate(field, 40, method="flow", rng=0, epsilon=0.1))
        url = f"data:image/png;base64,{base64.b64encode(picture).decode()}"
        rules += f".lafbf-presets .lafbf-preset-{name} {{ background-image: url({url}); }}\n"
    return rules
