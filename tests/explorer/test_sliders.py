"""`lafbf.sliders`. `test_browser.py` moves the sliders of the four figures in a browser."""

import matplotlib.pyplot as plt
import pytest
from ipywidgets import FloatSlider

import lafbf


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
