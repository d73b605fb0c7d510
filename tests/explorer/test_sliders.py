"""`lafbf.sliders`. `test_browser.py` moves the sliders of the four figures in a browser."""

import matplotlib.pyplot as plt
import nbformat
import numpy as np
import pytest
from ipywidgets import FloatSlider, FloatText, IntRangeSlider, SelectionSlider
from matplotlib.figure import Figure

import lafbf
from lafbf._cli import jupyter


def redraw(half_width):
    figure, (ax,) = lafbf.plot.panels(1)
    lafbf.plot.texture(ax, lafbf.simulate(lafbf.Field(0.5, 1, half_width), 16, rng=0))
    return figure


def test_an_error_or_a_warning_is_a_sentence_and_no_figure_stays_open():
    already_open = plt.get_fignums()
    slider = FloatSlider(0.5)
    shown = lafbf.sliders(redraw, half_width=slider)
    first = shown._repr_mimebundle_()["image/png"]
    slider.value = 3
    assert "not redrawn: half_width must lie in" in shown._message.value
    assert shown._repr_mimebundle_()["image/png"] == first
    slider.value = 0.005
    assert "below epsilon" in shown._message.value
    assert shown._repr_mimebundle_()["image/png"] != first
    assert plt.get_fignums() == already_open


def test_a_control_must_be_a_widget():
    with pytest.raises(TypeError, match="half_width must be a widget"):
        lafbf.sliders(redraw, half_width=0.1)


@pytest.mark.parametrize("start", [0.1, 0.123456, 0.001, 1.5, 10**30, "0.1 + x", None])
def test_a_tuple_makes_a_slider_that_starts_at_any_value_and_reaches_all_the_others(start):
    seen = []
    steps = np.linspace(0.1, 0.3, 3)
    shown = lafbf.sliders(lambda a: seen.append(a) or Figure((1, 1)), a=("α", start, steps))
    assert seen == [start]
    slider = shown._controls["a"]
    for index in range(len(slider.options)):
        slider.index = index
    assert set(seen) == {start, *steps}
    assert len(slider.options) == len(set(seen))


@pytest.mark.parametrize(
    ("control", "text", "drawn"),
    [
        (("α", 0.2, [0.1, 0.3]), "pi/2", [np.pi / 2]),
        (("ℓ", 0.1, [None, 1, 0.5]), "None", [None]),
        (("ℓ", None, [1, 0.5]), "0,7", [0.7]),
        (("α", 0.2, [0.1, 0.3]), "none", []),
        (("Seed", 1, range(3)), str(10**20 + 1), [10**20 + 1]),
        (("Seed", 1, range(3)), "2.7", []),
        (("Seed", 1, range(3)), "1,000", []),
        (("α", 0.2, [0.1, 0.3]), "0.2000000000001", [0.2]),
        (SelectionSlider(options=["one", "two"]), "two", ["two"]),
        (SelectionSlider(options=[1, 2]), "3", []),
        (IntRangeSlider(value=(1, 2), max=9), "12 – 3", [(3, 9)]),
        (FloatText(), "-1/4", [-0.25]),
    ],
)
def test_a_typed_value_is_drawn_once_or_refused(control, text, drawn):
    seen = []
    shown = lafbf.sliders(lambda a: seen.append(a) or Figure((1, 1)), a=control)
    shown._typed(shown._controls["a"], text)
    assert seen[1:] == drawn
    assert ("Not changed" in shown._message.value) == (not drawn)
    assert shown._controls["a"].get_interact_value() == seen[-1]


@pytest.mark.parametrize(
    ("name", "typed"),
    [
        ("fig1_elementary_field", {"orientation": "3*pi/4", "half_width": "pi/2", "hurst": 0.98}),
        ("fig2_orientation_v1", {"hurst": "0.2 + x/2", "x0": 0.123, "seed": None}),
        ("fig3_orientation_v2", {"half_width": "pi/6", "epsilon": 0.002, "seed": 10**20}),
        ("fig4_artefacts", {"half_width": 1.5, "hurst": "1/3", "epsilon": 0.5}),
    ],
)
def test_a_figures_sliders_start_at_whatever_papermill_was_given(name, typed):
    cells = nbformat.read(jupyter.NOTEBOOKS / f"{name}.ipynb", 4).cells
    imports, parameters, *steps, last = (cell.source for cell in cells if cell.cell_type == "code")
    field = next(step for step in steps if step.startswith("field = ")).splitlines()[0]
    names = {}
    exec(f"{imports}\n{parameters}", names)
    names |= typed | {"size": 16}
    exec(f"{field}\n{last}".replace("lafbf.sliders(", "shown = lafbf.sliders("), names)
    for key, value in typed.items():
        expected = getattr(names["field"], key, value)  # The field has read any formula.
        assert names["shown"]._controls[key].get_interact_value() == expected
