"""The page that `lafbf explore` opens, in headless Chromium."""

import json
import platform

import pytest
from lab import command, first_page, lab_address, needs_chromium, open_and_run, until
from PIL import Image
from playwright.sync_api import expect

from lafbf import _cli
from lafbf._cli import jupyter

pytestmark = [needs_chromium, pytest.mark.slow, pytest.mark.xdist_group("browser")]


def test_it_opens_live_and_a_saved_notebook_keeps_a_picture(tmp_path):
    notebook = tmp_path / "explorer.ipynb"
    with first_page(tmp_path, "--ServerApp.base_url=/mine/") as page:
        live = page.url
        page.locator(".lafbf-hurst .noUi-handle").press("ArrowRight")
        expect(page.locator(".lafbf-code")).to_contain_text("hurst=0.21")
        expect(page.get_by_alt_text("A still picture")).to_be_hidden()
        fetched = page.evaluate("performance.getEntriesByType('resource').map(each => each.name)")
        assert all(url.startswith(("http://127.0.0.1:", "blob:", "data:")) for url in fetched)
        assert notebook.read_bytes() == (jupyter.NOTEBOOKS / notebook.name).read_bytes()

        # Run it in JupyterLab, save it, and open it again with a new kernel.
        lab = lab_address(page)
        page.goto(lab)
        page.locator(".jp-Launcher").wait_for()
        open_and_run(page, notebook.name)
        page.locator(".lafbf-view-main img[src]").wait_for()
        expect(page.get_by_alt_text("A still picture")).to_be_hidden()
        command(page, "docmanager:save")
        assert "widget-view" in notebook.read_text("utf-8")
        written, ours = (
            json.loads(folder.joinpath(notebook.name).read_bytes())["metadata"]
            for folder in (tmp_path, jupyter.NOTEBOOKS)
        )
        ours["language_info"]["version"] = platform.python_version()
        assert written == ours
        page.evaluate("jupyterapp.shell.currentWidget.sessionContext.shutdown()")
        page.goto(f"{lab}/tree/{notebook.name}")
        page.get_by_text("Error displaying widget").wait_for(state="attached")
        expect(page.get_by_text("Error displaying widget")).to_be_hidden()
        expect(page.get_by_alt_text("A still picture")).to_be_visible()

        saved = json.loads(notebook.read_bytes())
        page.goto(live)
        page.locator(".lafbf-view-main img[src]").wait_for()
        assert json.loads(notebook.read_bytes()) == saved


def test_the_controls_show_only_what_is_true(tmp_path):
    with first_page(tmp_path) as page:
        readout = page.locator(".lafbf-hurst .widget-readout")
        code = page.locator(".lafbf-code")
        readout.fill("0.66")
        page.locator(".lafbf-save").click()
        expect(page.locator(".lafbf-message")).to_contain_text("Saved")
        with Image.open(tmp_path / "lafbf-texture-1.png") as saved:
            assert "hurst=0.66," in json.loads(saved.info["Description"])["field"]

        for typed, meant in (("0,7", 0.7), ("0.3x", 0.7), ("", 0.7), ("0.456", 0.46), ("5", 0.99)):
            for key in ("Enter", "Tab"):
                readout.fill(typed)
                page.keyboard.press(key)
                expect(code).to_contain_text(f"hurst={meant},")
                assert float(readout.inner_text()) == meant

        readout.fill("0.4")
        page.locator(".lafbf-rotation .noUi-handle").click()
        expect(code).to_contain_text("hurst=0.4,")
        readout.fill("0.8")
        page.locator(".lafbf-tip_reset").click()
        expect(code).to_contain_text("hurst=0.2,")
        until(lambda: float(readout.inner_text()) == 0.2, 20)

        explorer = page.locator(".lafbf-explorer")
        said = "root => getComputedStyle(root, '::before').content"
        assert explorer.evaluate(said) == "none"
        page.server.terminate()
        until(lambda: "server has stopped" in explorer.evaluate(said), 30)
        assert "reload" in explorer.evaluate(said)


def test_its_link_leads_to_the_order_of_the_notebooks(tmp_path):
    _cli.main(["notebooks", str(tmp_path)])
    with first_page(tmp_path) as page:
        page.goto(lab_address(page))
        page.locator(".jp-MarkdownViewer").get_by_role("link", name="fig3_orientation_v2").click()
        folded = page.locator("details").filter(has_text="Streaks follow the lines")
        answer = folded.get_by_text("Streaks follow the lines")
        answer.wait_for(state="attached")
        expect(answer).to_be_hidden()
        folded.locator("summary").click()
        expect(answer).to_be_visible()
