"""The explorer in real JupyterLab, in headless Chromium.

Set LAFBF_SCREENSHOTS to a folder to keep a screenshot in each theme.
"""

import json
import os
import secrets
import shutil
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from playwright.sync_api import expect, sync_playwright

from lafbf._explorer import drawing

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
pytestmark = pytest.mark.skipif(
    not CHROMIUM and not os.environ.get("LAFBF_REQUIRE_BROWSER"),
    reason="Chromium is not on PATH, so the explorer was not tested in a browser",
)
QUIET = "gpu quic background-networking component-update sync"


def until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.05)
    return result


def command(page, name, **arguments):
    page.evaluate("([n, a]) => { jupyterapp.commands.execute(n, a) }", [name, arguments])


@pytest.fixture(scope="module")
def page(tmp_path_factory):
    home, token = tmp_path_factory.mktemp("lab"), secrets.token_hex(16)
    folders = ["JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR"]
    environment = {**os.environ, **{name: str(home / f".{name}") for name in folders}}
    launch = [sys.executable, "-m", "lafbf", "explore", "--no-browser", "--allow-root"]
    launch += ["--ip=127.0.0.1", "--LabApp.expose_app_in_browser=True", "--LabApp.news_url=None"]
    launch += ["--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate"]
    launch += ["--LabApp.extension_manager=readonly"]
    (home / "elsewhere").mkdir()  # the root that Jupyter's own settings name
    (home / ".JUPYTER_CONFIG_DIR").mkdir()
    settings = {"ServerApp": {"root_dir": str(home / "elsewhere")}}
    (home / ".JUPYTER_CONFIG_DIR/jupyter_server_config.json").write_text(json.dumps(settings))
    lab = subprocess.Popen(launch, cwd=home, env={**environment, "JUPYTER_TOKEN": token})
    try:
        until(lambda: list(home.glob(".JUPYTER_RUNTIME_DIR/jpserver-*.html")))
        (server,) = home.glob(".JUPYTER_RUNTIME_DIR/jpserver-*.json")
        with sync_playwright() as playwright:
            flags = [f"--disable-{feature}" for feature in QUIET.split()]
            browser = playwright.chromium.launch(executable_path=CHROMIUM, args=flags)
            page = browser.new_page(viewport={"width": 1366, "height": 900})
            page.set_default_timeout(90_000)
            expect.set_options(timeout=60_000)
            page.goto(f"{json.loads(server.read_text())['url']}?token={token}")
            page.get_by_text("| Idle").wait_for()
            command(page, "runmenu:run-all")
            page.locator(".lafbf-picture").wait_for()
            page.locator(".lafbf-explorer").evaluate("e => e.scrollIntoView({block: 'center'})")
            yield page
            browser.close()
    finally:
        lab.terminate()
        lab.wait(60)


def picture(page):
    """The bytes of the image that the browser shows, or None while it is being replaced."""
    script = """async image => {
        try { return [...new Uint8Array(await (await fetch(image.src)).arrayBuffer())].join() }
        catch { return "" } }"""
    listed = page.locator(".lafbf-picture").evaluate(script)
    return np.array(listed.split(","), np.uint8).tobytes() if listed else None


def grab(page, slider):
    handle = page.locator(f".lafbf-{slider} .noUi-handle")
    handle.hover()
    page.mouse.down()
    box = handle.bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


def assert_picture_matches_code(page):
    names = {}
    exec(page.locator(".lafbf-code pre").inner_text(), names)
    expected = drawing.png(names["image"])
    until(lambda: picture(page) == expected)
    return names["field"]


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
    page.locator(".lafbf-method select").select_option("gradient (ours)")
    expect(page.locator(".lafbf-code")).to_contain_text("gradient")
    assert_picture_matches_code(page)


@pytest.mark.parametrize("theme", ["Light", "Dark"])
def test_it_fits_a_laptop_in_both_themes(page, theme):
    command(page, "apputils:change-theme", theme=f"JupyterLab {theme}")
    expect(page.locator("body")).to_have_attribute("data-jp-theme-name", f"JupyterLab {theme}")
    expect(page.locator("#jupyterlab-splash")).to_have_count(0)
    explorer = page.locator(".lafbf-explorer")
    texture, zoom, _ = (stack.bounding_box() for stack in page.locator(".lafbf-stack").all())
    assert zoom["y"] == texture["y"]  # side by side
    assert explorer.evaluate("e => e.scrollWidth <= e.clientWidth")
    if folder := os.environ.get("LAFBF_SCREENSHOTS"):
        page.add_style_tag(content=".Toastify { display: none }")  # JupyterLab's own pop-ups
        page.screenshot(path=Path(folder, f"page-{theme.lower()}.png"))
        explorer.screenshot(path=Path(folder, f"explorer-{theme.lower()}.png"))
