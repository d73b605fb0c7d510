"""The explorer's sliders, menus and boxes."""

import math
from typing import Any

import ipywidgets as widgets

from .. import orientations
from .._model import maps
from .._model.by_angle import ByAngle
from .._model.field import Field
from .._model.formula import Formula
from .recipe import GIVEN, SIZES, TABLES

# Each box, when filled in, takes the place of the control it is named after.
BOXES = ("hurst", "half_width", "window")


def build(field: Field) -> dict[str, Any]:
    """The controls by name, set to show `field`."""
    sources = [("constant", "constant")]
    sources += [({"v1": "V¹", "v2": "V²"}.get(name, name), name) for name in orientations.PRESETS]
    sources += [(name, name) for name in ("formula", *TABLES, "photograph")]
    source, formula, rotation = "formula", "3*x*y", 0.0
    if isinstance(field.orientation, float):
        source, rotation = "constant", field.orientation
    elif isinstance(field.orientation, Formula):
        formula = field.orientation.text
    else:
        source = next((k for k, f in orientations.PRESETS.items() if f is field.orientation), GIVEN)
        sources += [(GIVEN, GIVEN)] * (source == GIVEN)
    hurst = field.hurst if isinstance(field.hurst, float) else 0.2
    width = field.half_width if isinstance(field.half_width, float) else 0.1

    def slider(label: str, value: float, low: float, high: float) -> Any:
        return widgets.FloatSlider(
            value, min=min(low, value), max=max(high, value), step=0.01, description=label
        )

    def log_slider(label: str, value: float, low: float, high: float) -> Any:
        ends = {"min": math.log10(min(low, value)), "max": math.log10(high)}
        return widgets.FloatLogSlider(
            value, **ends, step=0.01, readout_format=".3f", description=label
        )

    def menu(label: str, options: Any, value: Any) -> Any:
        return widgets.Dropdown(options=options, value=value, description=label)

    def box(label: str, value: str, hint: str) -> Any:
        return widgets.Text(value, placeholder=hint, continuous_update=False, description=label)

    methods = [
        ("turning bands", "turning_bands"),
        ("gradient (ours)", "gradient"),
        ("Cholesky", "cholesky"),
    ]
    windows = [("Gaussian", "gaussian"), ("indicator", "indicator")]
    controls = {
        "hurst": slider("Roughness H", hurst, 0.01, 0.99),
        "half_width": log_slider("Cone half-width α", width, 0.005, math.pi / 2),
        "rotation": slider(
            "Rotation of α₀",
            rotation if abs(rotation) <= math.pi else float(maps.wrap(rotation)),
            -3.14,
            3.14,
        ),
        "epsilon": log_slider("Band spacing ε", 0.01, 10**-2.4, 0.5),
        "source": menu("Orientation field α₀", sources, source),
        "formula": box("Formula in x, y", formula, "atan2(y - 0.5, x - 0.5)"),
        "file": box("File", "", "path of a table or photograph"),
        "window": menu(
            "Window c", windows, field.window if isinstance(field.window, str) else "gaussian"
        ),
        "method": menu("Method", methods, "turning_bands"),
        "size": menu("Size r + 1", SIZES, 256),
        "seed": widgets.BoundedIntText(0, min=0, max=2**31, description="Seed"),
        "x0": slider("Red point x₀", 0.64, 0, 1),
        "y0": slider("Red point y₀", 0.73, 0, 1),
        "vectors": widgets.Checkbox(True, description="Show the vectors V", indent=False),
        "hurst_box": box("H as a formula", _text(field.hurst), "0.2 + 0.6*x, or in theta"),
        "half_width_box": box("α as a formula", _text(field.half_width), "0.05 + x"),
        "window_box": box("Power c² in theta", _text(field.window), "cos(2*theta)^100"),
    }
    for name, control in controls.items():
        control.add_class(f"lafbf-{name}")
        control.style.description_width = "124px"
        control.layout.width = "auto"
    return controls


def disable_unused(controls: dict[str, Any]) -> None:
    source = controls["source"].value
    controls["formula"].disabled = source != "formula"
    controls["file"].disabled = source not in (*TABLES, "photograph")
    controls["epsilon"].disabled = controls["method"].value == "cholesky"
    for name in BOXES:
        controls[name].disabled = bool(controls[f"{name}_box"].value.strip())
    controls["half_width"].disabled |= controls["window"].disabled


def _text(value: Any) -> str:
    """What a box holds to stand for this parameter of a field."""
    if isinstance(value, float | str):
        return ""
    if isinstance(value, ByAngle) and isinstance(value.function, str):
        return value.function
    return value.text if isinstance(value, Formula) else GIVEN
