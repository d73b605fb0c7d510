"""The explorer's notebook, run by Voilà or in JupyterLab, and headless Chromium."""

import contextlib
import json
import os
import secrets
import shutil
import subprocess
import sys
import time

import pytest
from playwright.sync_api import expect, sync_playwright

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
QUIET = "gpu quic background-networking component-update sync"

needs_chromium = pytest.mark.skipif(
    not CHROMIUM and not os.environ.get("LAFBF_REQUIRE_BROWSER"),
    reason="Chromium is not on PATH, so the widgets were not tested in a browser",
)


def until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.05)
    return result


def move(explorer, **values):
    """Set controls of an explorer in this process, and wait for its pictures."""
    for name, value in values.items():
        explorer._controls[name].value = value
    assert explorer._renderer.wait(60)
    return explorer


def command(page, name, **arguments):
    """Run a command once JupyterLab has laid out its tabs, and wait until the command has ended."""
    page.wait_for_function("window.jupyterapp")
    script = """async ([name, options]) => {
        await jupyterapp.restored;
        await jupyterapp.commands.execute(name, options);
        return true }"""
    page.wait_for_function(script, arg=[name, arguments])  # unlike `evaluate`, it has a timeout


def execute(page, code):
    """Run Python in the notebook's kernel, and wait for it."""
    script = """async code => {
        const { kernel } = jupyterapp.shell.currentWidget.sessionContext.session;
        return (await kernel.requestExecute({ code }).done).content.status }"""
    assert page.evaluate(script, code) == "ok"


def open_and_run(page, name):
    """Open a notebook of JupyterLab's root, and run all its cells."""
    command(page, "docmanager:open", path=name)
    ready = """name => { const tab = jupyterapp.shell.currentWidget;  // maybe still the launcher
        const status = tab?.sessionContext?.session?.kernel?.status;
        return tab?.context?.path == name && status == "idle" }"""
    page.wait_for_function(ready, arg=name)
    command(page, "runmenu:run-all")


@contextlib.contextmanager
def browser_page(width=1280, height=720, **options):
    with sync_playwright() as playwright:
        flags = [f"--disable-{feature}" for feature in QUIET.split()]
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=flags)
        context = browser.new_context(viewport={"width": width, "height": height}, **options)
        context.set_default_timeout(90_000)
        page = context.new_page()
        expect.set_options(timeout=60_000)
        yield page
        browser.close()


@contextlib.contextmanager
def first_page(home, *options):
    """A window of 1280 x 720 as `lafbf explore` opens it, in the folder `home`.

    The page also gets the attributes `server`, which is the command's process, and `token`.
    """
    token = secrets.token_hex(16)
    folders = ["JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR"]
    environment = {**os.environ, **{name: str(home / f".{name}") for name in folders}}
    launch = [sys.executable, "-P", "-m", "lafbf", "explore", "--no-browser", "--allow-root"]
    launch += ["--ip=127.0.0.1", "--LabApp.expose_app_in_browser=True", "--LabApp.news_url=None"]
    launch += ["--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate"]
    launch += ["--LabApp.extension_manager=readonly", "--log-level=ERROR", *options]
    (home / "elsewhere").mkdir()  # the root that Jupyter's own settings name
    (home / ".JUPYTER_CONFIG_DIR").mkdir()
    settings = {"ServerApp": {"root_dir": str(home / "elsewhere")}}
    (home / ".JUPYTER_CONFIG_DIR/jupyter_server_config.json").write_text(json.dumps(settings))
    lab = subprocess.Popen(launch, cwd=home, env={**environment, "JUPYTER_TOKEN": token})
    try:
        until(lambda: list(home.glob(".JUPYTER_RUNTIME_DIR/jpserver-*.html")))
        (opener,) = home.glob(".JUPYTER_RUNTIME_DIR/jpserver-*.html")
        with browser_page() as page:
            page.goto(opener.as_uri())
            page.locator(".lafbf-view-main img[src]").wait_for()
            page.server = lab
            page.token = token
            yield page
    finally:
        lab.terminate()
        lab.wait(60)


def lab_address(page):
    """Where the first page's link to JupyterLab leads."""
    return page.get_by_role("link", name="JupyterLab").evaluate("link => link.href")


@contextlib.contextmanager
def explorer_page(home):
    """The same window, after following its link to JupyterLab and running the notebook there."""
    with first_page(home) as page:
        page.goto(f"{lab_address(page)}/tree/explorer.ipynb")
        page.add_style_tag(content=".Toastify { display: none }")  # JupyterLab's pop-ups
        open_and_run(page, "explorer.ipynb")
        page.locator(".lafbf-view-main img[src]").wait_for()
        yield page


def choose(page, **menus):
    for name, label in menus.items():
        page.locator(f".lafbf-{name} select").select_option(label)


def grab(page, slider):
    """Press a slider's handle, and return where it is."""
    handle = page.locator(f".lafbf-{slider} .noUi-handle")
    handle.hover()
    page.mouse.down()
    box = handle.bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


def stroke(page, points, at_each=lambda: None):
    """Drag over the texture, through points of the unit square."""
    box = page.locator(".lafbf-view-main .lafbf-stack").bounding_box()
    for k, (x, y) in enumerate(points):
        page.mouse.move(box["x"] + x * box["width"], box["y"] + (1 - y) * box["height"], steps=4)
        if k == 0:
            page.mouse.down()
        at_each()
    page.mouse.up()
