"""`lafbf.sliders`, and the sliders of the four figures in real JupyterLab."""

import json

import matplotlib.pyplot as plt
import pytest
from ipywidgets import FloatSlider
from lab import explorer_page, needs_chromium, open_and_run, until
from playwright.sync_api import expect

import lafbf
from lafbf._cli import jupyter, runner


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


@needs_chromium
def test_every_slider_of_the_four_figures_redraws_and_saves_nothing(tmp_path):
    with explorer_page(tmp_path) as page:
        for name in list(runner.NOTEBOOKS)[:4]:
            # Keep the imports, the parameters, the field and the sliders.
            notebook = json.loads((jupyter.NOTEBOOKS / f"{name}.ipynb").read_bytes())
            code = ["".join(c["source"]) for c in notebook["cells"] if c["cell_type"] == "code"]
            field = next(cell for cell in code if cell.startswith("field = ")).splitlines()[0]
            source = "\n".join([*code[:2], field, code[-1]])
            notebook["cells"] = [notebook["cells"][-1] | {"source": source, "outputs": []}]
            (tmp_path / f"{name}.ipynb").write_text(json.dumps(notebook))

            open_and_run(page, f"{name}.ipynb")
            widget = page.locator(".lafbf-sliders:visible")
            expect(widget.locator("[role=slider][aria-label]")).to_have_count(
                source.count("Slider(")
            )
            for handle in widget.get_by_role("slider").all():
                picture = widget.locator("img")
                before = until(lambda picture=picture: picture.get_attribute("src"))
                handle.press("ArrowRight")
                expect(picture).not_to_have_attribute("src", before)
            expect(widget).not_to_contain_text("not redrawn")
    assert not list(tmp_path.glob("[!.]*/**/*.png")) + list(tmp_path.glob("*.png"))
