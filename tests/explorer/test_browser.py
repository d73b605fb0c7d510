"""The explorer and the figures' sliders in real JupyterLab, in headless Chromium.

Set LAFBF_SCREENSHOTS to a folder to keep a screenshot of each layout in each theme.
"""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

import nbformat
import numpy as np
import pytest
from lab import (
    choose,
    command,
    execute,
    explorer_page,
    grab,
    needs_chromium,
    open_and_run,
    stroke,
    until,
)
from nbformat.sign import NotebookNotary
from PIL import Image
from playwright.sync_api import expect

from lafbf._cli import jupyter, runner
from lafbf._explorer.screen import to_png
from lafbf._io import figures

# The tests share one JupyterLab, so one process runs them all, in order.
pytestmark = [needs_chromium, pytest.mark.slow, pytest.mark.xdist_group("browser")]


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    return tmp_path_factory.mktemp("lab")


@pytest.fixture(scope="module")
def page(home):
    with explorer_page(home) as page:
        yield page


def picture(page):
    """The bytes of the image that the browser shows, or None while it is being replaced."""
    script = """async image => {
        try { return [...new Uint8Array(await (await fetch(image.src)).arrayBuffer())].join() }
        catch { return "" } }"""
    listed = page.locator(".lafbf-view-main img").evaluate(script)
    return np.array(listed.split(","), np.uint8).tobytes() if listed else None


def assert_code_says(page, text):
    expect(page.locator(".lafbf-code")).to_contain_text(text)


def assert_on_screen(page, *names):
    window = page.locator(".jp-Notebook .jp-WindowedPanel-outer").bounding_box()
    for name in names:
        box = page.locator(f".lafbf-{name}").bounding_box()
        for start, length in (("x", "width"), ("y", "height")):
            assert window[start] <= box[start], name
            assert box[start] + box[length] <= window[start] + window[length], name


def assert_picture_matches_code(page):
    names = {}
    exec(page.locator(".lafbf-code pre").inner_text(), names)
    expected = to_png(names["image"])
    until(lambda: picture(page) == expected)
    return names["field"]


def test_as_it_opens(page):
    assert_on_screen(page, "controls", "view-main", "view-zoom", "view-cone", "message")
    assert page.locator(".lafbf-half_width .widget-readout").inner_text() == "0.100"
    assert assert_picture_matches_code(page).half_width == 0.1
    assert page.locator('.lafbf-explorer [title="null"]').count() == 0
    fetched = page.evaluate("performance.getEntriesByType('resource').map(entry => entry.name)")
    assert all(url.startswith(("http://127.0.0.1:", "blob:", "data:")) for url in fetched)


def test_the_zoom_and_the_cone_follow_the_dragged_point(page):
    cone, zoom = page.locator(".lafbf-view-cone"), page.locator(".lafbf-view-zoom img")
    seen = [(cone.inner_html(), zoom.get_attribute("src"))]

    def both_change():  # with the button still down
        until(lambda: cone.inner_html() != seen[-1][0] and zoom.get_attribute("src") != seen[-1][1])
        seen.append((cone.inner_html(), zoom.get_attribute("src")))

    stroke(page, [(0.5, 0.5), (0.2, 0.1)], both_change)
    dot = page.locator(".lafbf-view-main circle")
    until(
        lambda: [round(float(dot.get_attribute(c)) / 255, 2) for c in ("cx", "cy")] == [0.2, -0.1]
    )
    page.locator(".lafbf-explorer").get_by_text("More settings").click()
    page.locator(".lafbf-x0 .noUi-handle").press("ArrowRight")
    expect(dot).to_have_attribute("cx", f"{0.21 * 255:.2f}")
    page.locator(".lafbf-explorer").get_by_text("More settings").click()


@pytest.mark.parametrize("slider", ["hurst", "half_width", "rotation"])
def test_the_picture_follows_a_drag(page, slider):
    x, y = grab(page, slider)
    place, seen = page.locator(".lafbf-code").bounding_box(), [until(lambda: picture(page))]
    for step in (8, 16):  # with the button still down
        page.mouse.move(x + step, y)
        seen.append(until(lambda: (now := picture(page)) != seen[-1] and now))
    page.mouse.up()
    assert len(set(seen)) == 3
    assert page.locator(".lafbf-code").bounding_box() == place


def test_the_last_position_of_a_fast_drag_wins(page):
    x, y = grab(page, "hurst")
    for offset in (70, -30, 60, -20, 37):
        page.mouse.move(x + offset, y, steps=12)
    page.mouse.up()
    hurst = float(page.locator(".lafbf-hurst .widget-readout").inner_text())
    assert hurst > 0.4
    expect(page.locator(".lafbf-code")).to_contain_text(f"hurst={hurst},")
    assert_code_says(page, "simulate(field, 256,")  # and no longer a preview
    assert assert_picture_matches_code(page).hurst == hurst


def test_an_error_keeps_the_picture_and_the_controls(page):
    page.locator(".lafbf-source select").select_option("formula")
    expect(page.locator(".lafbf-code")).to_contain_text("3*x*y")
    assert_picture_matches_code(page)
    page.locator(".lafbf-formula input").fill("2*z")
    page.keyboard.press("Enter")
    expect(page.locator(".lafbf-message")).to_contain_text("unknown name 'z'")
    assert_picture_matches_code(page)
    page.locator(".lafbf-source select").select_option("waves")
    page.locator(".lafbf-method select").select_option("flow (ours)")
    expect(page.locator(".lafbf-code")).to_contain_text("flow")
    assert_picture_matches_code(page)


def test_no_key_edits_the_notebook(page):
    cells = "jupyterapp.shell.currentWidget.model.toJSON().cells.map(cell => cell.cell_type)"
    before = page.evaluate(cells)
    for part in (".lafbf-window select", ".lafbf-hurst .noUi-handle", ".lafbf-new_draw", None):
        page.locator(part).focus() if part else page.locator(".lafbf-view-zoom").click()
        page.keyboard.type("rmddabx")
        assert page.evaluate(cells) == before, part


def test_ctrl_s_saves_the_notebook_after_a_slider_has_moved(page, home):
    page.evaluate("jupyterapp.shell.currentWidget.model.setMetadata('note', 'unsaved')")
    page.locator(".lafbf-hurst .noUi-handle").press("ArrowRight")
    page.keyboard.press("Control+s")
    until(lambda: b"unsaved" in (home / "explorer.ipynb").read_bytes(), 20)


def test_tab_reaches_every_control(page):
    page.locator(".lafbf-unfold").press("Enter")
    expect(page.locator(".lafbf-epsilon")).to_be_visible()
    page.locator(".lafbf-preset-constant").focus()
    reached = ""
    for _ in range(45):
        reached += page.evaluate("""() => {
            const control = document.activeElement.closest("[class*=lafbf-]");
            return ` ${control?.className} ` }""")
        page.keyboard.press("Tab")
        if "window_box" in reached:
            break
    names = "preset-waves source hurst half_width window method compare seed save unfold size x0"
    assert [name for name in names.split() if f" lafbf-{name} " not in reached] == []
    page.locator(".lafbf-unfold").press("Enter")


def test_a_preset_is_a_picture_to_click_and_the_texture_grows_with_the_window(page):
    page.locator(".lafbf-preset-saddle").click()
    assert_code_says(page, "orientations.saddle")
    expect(page.locator(".lafbf-view-main")).to_contain_text("° off")
    page.set_viewport_size({"width": 1920, "height": 1080})
    until(lambda: page.locator(".lafbf-view-main img").bounding_box()["width"] > 600)
    cut = "labels => labels.filter(l => l.scrollWidth > l.clientWidth).map(l => l.textContent)"
    assert page.locator(".lafbf-explorer .widget-label").evaluate_all(cut) == []
    page.set_viewport_size({"width": 1280, "height": 720})


def test_every_slider_has_a_name(page):
    for name in ("Smoothness H", "Half-width α", "Rotation"):
        expect(page.get_by_role("slider", name=name)).to_have_count(1)
    expect(page.locator(".lafbf-explorer .noUi-handle:not([aria-label])")).to_have_count(0)


def test_the_texture_stays_in_view_beside_the_last_setting(page):
    page.locator(".lafbf-unfold").click()
    page.locator(".lafbf-window_box").evaluate("box => box.scrollIntoView({block: 'nearest'})")
    assert_on_screen(page, "window_box", "view-main")
    page.locator(".lafbf-unfold").click()


def test_a_tip_sets_the_controls_and_streaks_offer_the_flow_method(page):
    page.locator(".lafbf-tip_reset").click()
    expect(page.locator(".lafbf-hurst .widget-readout")).to_have_text("0.20")
    page.locator(".lafbf-preset-rings").click()
    expect(page.locator(".lafbf-message")).to_contain_text("belong to the paper's model")
    page.locator(".lafbf-use_length").click()
    assert_code_says(page, "correlation_length=0.03,")
    page.locator(".lafbf-length .noUi-handle").press("Home")
    expect(page.locator(".lafbf-length .widget-readout")).to_have_text("none")
    expect(page.locator(".lafbf-use_length")).to_be_visible()
    page.locator(".lafbf-use_flow").click()
    assert_code_says(page, "method='flow'")
    expect(page.locator(".lafbf-use_flow")).to_be_hidden()


def test_the_mosaic_and_its_contrast(page):
    page.locator(".lafbf-tip_mosaic").click()
    assert_code_says(page, "contrast='where(hypot(x - 0.5, y - 0.5) < 0.3, 3, 1)'")
    assert_code_says(page, "half_width=0.3,")
    expect(page.locator(".lafbf-message")).to_contain_text("The disc has its own H")
    page.locator(".lafbf-unfold").click()
    page.locator(".lafbf-contrast_box input").fill("1 + x")
    page.keyboard.press("Enter")
    assert_code_says(page, "contrast='1 + x'")
    expect(page.locator(".lafbf-message")).to_contain_text("Drag the red point")
    assert_picture_matches_code(page)
    page.locator(".lafbf-unfold").click()
    page.locator(".lafbf-tip_reset").click()
    assert_code_says(page, "method='turning_bands'")


def test_a_typed_half_width_is_kept_and_an_arrow_key_changes_it_a_little(page):
    readout = page.locator(".lafbf-half_width .widget-readout")
    for typed in ("0.75", "0.0123", "0.3"):
        readout.fill(typed)
        readout.press("Enter")
        assert_code_says(page, f"half_width={typed},")
    expect(readout).to_have_text("0.300")
    page.locator(".lafbf-half_width .noUi-handle").press("ArrowRight")
    assert_code_says(page, "half_width=0.307,")
    page.locator(".lafbf-tip_reset").click()
    assert_code_says(page, "half_width=0.1,")


def test_every_readout_of_the_explorer_changes_what_is_drawn(page):
    code = page.locator(".lafbf-code")
    dot = page.locator(".lafbf-view-main circle")
    typed = {
        "smoothing": ("5/2", 2.5, lambda: code.inner_text() != at_first),
        "hurst": ("1/3", 0.33, lambda: "hurst=0.33," in code.inner_text()),
        "half_width": ("pi/2", 1.57, lambda: "half_width=1.57," in code.inner_text()),
        "length": ("0,045", 0.045, lambda: "correlation_length=0.045," in code.inner_text()),
        "rotation": ("-pi/4", -0.79, lambda: ", -0.79)" in code.inner_text()),
        "epsilon": ("2e-2", 0.02, lambda: "epsilon=0.02," in code.inner_text()),
        "x0": ("0", 0, lambda: float(dot.get_attribute("cx")) == 0),
        "y0": ("0", 0, lambda: float(dot.get_attribute("cy")) == 0),
    }
    choose(page, source="photograph")
    assert_code_says(page, "angles")
    at_first = code.inner_text()
    page.locator(".lafbf-unfold").click()
    readouts = ".widget-readout[contenteditable=true]"
    assert page.locator(f".lafbf-explorer {readouts}").count() == len(typed)
    for k, (name, (text, shown, is_drawn)) in enumerate(typed.items()):
        readout = page.locator(f".lafbf-{name} {readouts}")
        assert not is_drawn(), name
        readout.fill(text)
        page.keyboard.press("Tab" if k % 2 else "Enter")
        until(is_drawn)
        assert float(readout.inner_text().replace("−", "-")) == shown
    assert_picture_matches_code(page)

    length = page.locator(".lafbf-length .widget-readout")
    page.locator(".lafbf-length .noUi-handle").press("ArrowRight")
    assert_code_says(page, "correlation_length=0.0")
    expect(code).not_to_contain_text("correlation_length=0.045,")
    page.locator(".lafbf-length .noUi-handle").press("End")
    assert_code_says(page, "correlation_length=0.01,")
    length.fill("none")
    length.press("Enter")
    expect(code).not_to_contain_text("correlation_length")

    seed = page.locator(".lafbf-seed input")
    for text, message in (("5", "Drag the red point"), ("2.7", "Seed must be a whole number")):
        seed.fill(text)
        seed.press("Enter")
        assert_code_says(page, "rng=5")
        expect(page.locator(".lafbf-message")).to_contain_text(message)
        expect(seed).to_have_value("5")

    page.locator(".lafbf-unfold").click()
    length.fill("0.07")
    page.locator(".lafbf-tip_reset").click()
    assert_code_says(page, "orientations.v1")
    expect(length).to_have_text("none")


def test_combing_and_undoing(page):
    choose(page, source="draw")
    assert_code_says(page, "x = [0.5]")
    stroke(page, [(0.1, 0.3), (0.7, 0.9)])
    assert_code_says(page, "stripes = [0.79, 0.79")
    assert np.sin(2 * assert_picture_matches_code(page).tangent(0.5, 0.5).orientation) < -0.99
    page.locator(".lafbf-undo").click()
    assert_code_says(page, "x = [0.5]")


def test_a_large_upload_keeps_its_proportions(page, tmp_path):
    noise = np.random.default_rng(0).integers(0, 256, (1200, 3600, 3), np.uint8)
    Image.fromarray(noise).save(tmp_path / "wide.png", compress_level=0)  # 13 MB
    choose(page, source="photograph")
    with page.expect_file_chooser() as chooser:
        page.locator(".lafbf-upload button").click()
    page.locator(".lafbf-upload button").evaluate("""button => new MutationObserver(() => {
        window.shares = (window.shares ?? "") + button.textContent
    }).observe(button, { childList: true })""")
    chooser.value.set_files(tmp_path / "wide.png")
    assert_code_says(page, "wide.png")
    assert_picture_matches_code(page)
    assert page.evaluate("window.shares") == "0%32%64%97%Upload"
    box = page.locator(".lafbf-view-main img").bounding_box()
    assert box["width"] / box["height"] == pytest.approx(3, rel=0.02)
    footer = page.locator(".lafbf-view-main .lafbf-footer").bounding_box()
    assert footer["y"] == pytest.approx(box["y"] + box["height"], abs=2)


def test_a_slow_request_shows_that_it_works_and_gives_way(page):
    # Let Cholesky take minutes. At its usual size it may end before we look.
    execute(page, "from lafbf._explorer import recipe; recipe._PATIENCE *= 1000")
    choose(page, source="rings", method="gradient (ours)")
    assert_code_says(page, "orientations.rings")
    choose(page, method="Cholesky")
    busy = page.locator(".lafbf-view-main .lafbf-busy")
    expect(busy).to_be_visible()
    page.evaluate("""() => new MutationObserver(changes => {
        window.codes = (window.codes ?? "") + document.querySelector(".lafbf-code").innerText
    }).observe(document.querySelector(".lafbf-code"), { childList: true, subtree: true })""")
    choose(page, method="turning bands")
    assert_code_says(page, "turning_bands")
    expect(busy).to_be_hidden()
    assert "cholesky" not in page.evaluate("window.codes")


@pytest.mark.parametrize("theme", ["Light", "Dark"])
def test_it_fits_a_small_laptop_in_both_themes(page, theme):
    command(page, "apputils:change-theme", theme=f"JupyterLab {theme}")
    expect(page.locator("body")).to_have_attribute("data-jp-theme-name", f"JupyterLab {theme}")
    expect(page.locator("#jupyterlab-splash")).to_have_count(0)
    expect(page.locator("#filebrowser")).to_be_visible()
    page.locator(".jp-Notebook .jp-WindowedPanel-outer").evaluate("e => e.scrollTo(0, 0)")
    for source, compare, message in (("V¹", True, "red point"), ("table", False, "Not simulated")):
        choose(page, source=source)
        page.locator(".lafbf-compare input").set_checked(compare)
        if compare:
            expect(page.locator(".lafbf-view-bands")).to_be_visible()
        expect(page.locator(".lafbf-message")).to_contain_text(message)
        if folder := os.environ.get("LAFBF_SCREENSHOTS"):
            page.screenshot(path=Path(folder, f"{source}-{theme}.png"))
        assert_on_screen(page, "controls", "view-main", "view-zoom", "view-cone", "message")


def test_after_a_restart_it_says_what_to_do(page):
    page.evaluate("jupyterapp.shell.currentWidget.sessionContext.session.kernel.restart()")
    said = "root => getComputedStyle(root, '::before').content"
    until(lambda: "Run all the cells again" in page.locator(".lafbf-explorer").evaluate(said))
    expect(page.locator(".lafbf-explorer")).to_be_visible()


SLIDERS = """import ipywidgets, lafbf, matplotlib.figure
def redraw(a):
    open("value", "w").write(str(a))
    return matplotlib.figure.Figure((1, 1))
lafbf.sliders(redraw, a=ipywidgets.FloatSlider(0.2, min=-1, max=1, step=0.01))"""


def write_sliders(path):
    notebook = nbformat.read(jupyter.NOTEBOOKS / "explorer.ipynb", 4)
    notebook.cells = [nbformat.v4.new_code_cell(SLIDERS)]
    nbformat.write(notebook, path)


def test_a_panel_of_sliders_applies_a_typed_value(page, home):
    write_sliders(home / "typed.ipynb")
    open_and_run(page, "typed.ipynb")
    page.locator(".lafbf-sliders .widget-readout").fill("−0,66")
    page.keyboard.press("Tab")
    until(lambda: (home / "value").read_text() == "-0.66", 20)


def test_a_trusted_notebook_with_the_state_of_its_widgets_shows_the_still_picture(page, home):
    write_sliders(home / "panel.ipynb")
    with jupyter.own_kernel():
        ran = subprocess.run(
            [sys.executable, "-m", "papermill", "panel.ipynb", "executed.ipynb"], cwd=home
        )
    assert ran.returncode == 0 and b"widget-state" in (home / "executed.ipynb").read_bytes()
    notary = NotebookNotary(data_dir=str(home / ".JUPYTER_DATA_DIR"))
    notary.sign(nbformat.read(home / "executed.ipynb", 4))
    notary.store.close()
    command(page, "docmanager:open", path="executed.ipynb")
    tab = page.locator("#" + page.evaluate("jupyterapp.shell.currentWidget.id"))
    tab.locator(".lafbf-sliders").wait_for(state="attached")
    expect(tab.get_by_alt_text("A still picture")).to_be_visible()
    expect(tab.locator(".lafbf-sliders")).to_be_hidden()


NOTING = """import json
open("drawn", "w").close()
def noting(redraw):
    def noted(**values):
        figure = redraw(**values)
        with open("drawn", "a") as file:
            print(json.dumps(values), file=file)
        return figure
    return noted"""


def test_every_slider_of_the_four_figures_redraws_and_saves_nothing(page, home):
    def pictures():
        """Those in the notebook's own folder, and in the one for a reader's figures."""
        paths = [*home.glob("[!.]*/**/*.png"), *home.glob("*.png"), *figures.custom().glob("*")]
        return {path: path.stat().st_mtime_ns for path in paths}

    def drawn():
        lines = (home / "drawn").read_text().split("\n")[:-1]
        return json.loads(lines[-1]) if lines else {}

    earlier = pictures()
    for name in list(runner.NOTEBOOKS)[:4]:
        # Keep the imports, the parameters, the folder, the field and the sliders.
        notebook = json.loads((jupyter.NOTEBOOKS / f"{name}.ipynb").read_bytes())
        cells = [cell for cell in notebook["cells"] if cell["cell_type"] == "code"]
        code = ["".join(cell["source"]) for cell in cells]
        field = next(cell for cell in code if cell.startswith("field = ")).splitlines()[0]
        source = "\n".join([*code[:3], field, NOTING, code[-1]])
        source = source.replace("lafbf.sliders(", "panel = lafbf.sliders(") + "\npanel"
        keys = re.findall(r'(\w+)=\(\s*"', source)
        notebook["cells"] = [cells[-1] | {"source": source, "outputs": []}]
        (home / f"{name}.ipynb").write_text(json.dumps(notebook))

        open_and_run(page, f"{name}.ipynb")
        widget = page.locator(".lafbf-sliders:visible")
        expect(widget.locator("[role=slider][aria-label]")).to_have_count(len(keys))
        for handle in widget.get_by_role("slider").all():
            picture = widget.locator("img")
            before = until(lambda picture=picture: picture.get_attribute("src"))
            handle.press("ArrowRight")
            expect(picture).not_to_have_attribute("src", before)
        expect(widget).not_to_contain_text("not redrawn")

        # Type into every readout, and compare with what the notebook's function is given.
        execute(page, "panel._redraw = noting(panel._redraw)")
        readouts = widget.locator(".widget-readout[contenteditable=true]").all()
        for k, (key, readout) in enumerate(zip(keys, readouts, strict=True)):
            text, value = ("77", 77) if key == "seed" else ("0,0625" if k % 2 else "1/16", 0.0625)
            readout.fill(text)
            page.keyboard.press("Tab" if k % 2 else "Enter")
            until(lambda key=key, value=value: drawn().get(key) == value)
            expect(readout).to_have_text(str(value))
    assert pictures() == earlier
