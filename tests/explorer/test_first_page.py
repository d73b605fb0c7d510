"""The page that `lafbf explore` opens, in headless Chromium."""

import json

import pytest
from lab import command, first_page, lab_address, needs_chromium, open_and_run
from playwright.sync_api import expect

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
        page.evaluate("jupyterapp.shell.currentWidget.sessionContext.shutdown()")
        page.goto(f"{lab}/tree/{notebook.name}")
        page.get_by_text("Error displaying widget").wait_for(state="attached")
        expect(page.get_by_text("Error displaying widget")).to_be_hidden()
        expect(page.get_by_alt_text("A still picture")).to_be_visible()

        saved = json.loads(notebook.read_bytes())
        page.goto(live)
        page.locator(".lafbf-view-main img[src]").wait_for()
        assert json.loads(notebook.read_bytes()) == saved
