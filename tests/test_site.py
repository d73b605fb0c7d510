"""The site, opened from its files in headless Chromium."""

import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pypdf
import pytest
from lab import browser_page, needs_chromium
from PIL import Image
from playwright.sync_api import expect

import lafbf

ROOT = Path(__file__).parents[1]
pytestmark = [needs_chromium, pytest.mark.slow, pytest.mark.xdist_group("site")]


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    pytest.importorskip("sphinx", reason="the extra `docs` is not installed")
    folder = tmp_path_factory.mktemp("site")
    build = [sys.executable, "-m", "sphinx", "--conf-dir", "docs", "--fail-on-warning", "--quiet"]
    subprocess.run([*build, ".", folder], cwd=ROOT, check=True)
    return folder


@pytest.fixture
def phone(site):
    """The report at 390 pixels. Any error, or any request to a host, fails the test."""
    with browser_page(390, 800, has_touch=True, offline=True) as page:
        faults = []
        page.on("pageerror", faults.append)
        page.on("requestfailed", lambda sent: sent.url[:4] == "file" or faults.append(sent.url))
        page.goto((site / "docs/report.html").as_uri())
        page.locator(".lafbf-scrolls:visible").first.wait_for()
        yield page
        assert [fault for fault in faults if "Failed to fetch" not in str(fault)] == []


def test_no_page_loads_anything_from_another_host(site):
    loads = r"""<(?:script|link|img|iframe)\b[^>]*\b(?:src|href)=["'](?:https?:)?//[^>]*"""
    loads += r"""|(?:url\(|@import )["']?(?:https?:)?//[^)]*"""
    files = [*site.rglob("*.html"), *site.rglob("*.css")]
    assert len({str(file).lower() for file in files}) == len(files) > 50  # on any disk
    assert [found for file in files for found in re.findall(loads, file.read_text("utf-8"))] == []


def test_every_equation_of_every_page_is_rendered(site, phone):
    pages = [file for file in site.rglob("*.html") if 'class="math' in file.read_text("utf-8")]
    assert len(pages) > 10
    for file in pages:
        phone.goto(file.as_uri())
        expect(phone.locator("article .math:not(:has(svg))")).to_have_count(0)
        assert phone.locator("[data-mml-node=merror]").count() == 0, file.name


def test_the_keyboard_moves_the_sliders_and_each_frame_is_lafbfs_texture(site, phone):
    phone.get_by_label("Hurst index H").press("Home")
    phone.keyboard.press("Tab")
    phone.keyboard.press("ArrowRight")
    phone.keyboard.press("Tab")
    phone.keyboard.type("rings")
    for method in ("turning_bands", "flow"):
        picture = phone.locator(f"[data-method={method}] img")
        assert picture.evaluate("image => image.decode().then(() => image.naturalWidth)") == 256
        with Image.open(site / "docs" / picture.get_attribute("src")) as frame:
            shown = np.asarray(frame.convert("L"))[::-1]
        expected = lafbf.simulate(lafbf.Field(0.2, "rings", 0.2), 256, method=method, rng=17)
        assert np.corrcoef(shown.ravel(), expected.ravel())[0, 1] > 0.98
    assert sum(file.stat().st_size for file in site.glob("_frames/*")) < 5.5e6


def test_on_a_phone_only_marked_boxes_scroll_and_a_figure_opens_at_full_size(phone):
    assert phone.evaluate("document.documentElement.scrollWidth") <= 390
    marks = """boxes => boxes.filter(box => box.scrollWidth > box.clientWidth + 2)
        .filter(box => /auto|scroll/.test(getComputedStyle(box).overflowX))
        .map(box => box.nextElementSibling)
        .map(sign => sign?.checkVisibility() ? sign.innerText : "")"""
    said = phone.locator("article *").evaluate_all(marks)
    assert len(said) >= 3 and all("Scroll" in each for each in said)
    phone.get_by_alt_text("Two textures with the same straight stripes").tap()
    phone.wait_for_url("**/fig1_elementary_field.png")


def test_on_a_phone_no_page_of_the_reference_scrolls_sideways(site, phone):
    pages = sorted(site.glob("docs/api/*.html"))
    assert len(pages) > 33
    for file in pages:
        phone.goto(file.as_uri())
        assert phone.evaluate("document.documentElement.scrollWidth") <= 390, file.name


def test_what_a_copy_button_gives_runs_in_an_empty_namespace(site, phone, tmp_path, monkeypatch):
    """The cells of a notebook are steps, which run in order, so `test_runner.py` covers those."""
    monkeypatch.chdir(tmp_path)
    phone.add_init_script(  # This stands in for the clipboard.
        "addEventListener('copy', () => (window.copied = document.activeElement.value))"
    )
    blocks = []
    for file in [site / "README.html", *site.glob("docs/**/*.html")]:
        if 'class="highlight"' in file.read_text("utf-8"):
            phone.goto(file.as_uri())
            for button in phone.locator(
                ":not(.highlight-sh, .highlight-text) > * > .copybtn"
            ).all():
                button.dispatch_event("click")
                blocks.append(phone.evaluate("copied"))
    assert len(set(blocks)) > 20
    for block in blocks:
        if "import dask" not in block:  # `test_distributed.py` runs that one, at a smaller size.
            exec(block, {})


@pytest.mark.parametrize(
    ("word", "name"),
    [
        ("inpainting", "api/lafbf.condition"),
        ("16-bit", "api/lafbf.save"),
        ("uint16", "api/lafbf.save"),
        ("error bar", "api/lafbf.estimate.fit"),
        ("confidence interval", "api/lafbf.estimate.fit"),
        ("blur", "api/lafbf.estimate.fit"),
        ("PSD", "api/lafbf.estimate.radial_spectrum"),
        ("load image", "api/lafbf.read_image"),
        ("Parameter sweep", "commands"),
        ("contact sheet", "commands"),
    ],
)
def test_a_search_leads_to_the_right_page(site, phone, word, name):
    phone.goto(f"{(site / 'search.html').as_uri()}?q={word}")
    first = phone.locator("ul.search li a").first
    assert f"docs/{name}.html" in first.get_attribute("href")


def test_each_linked_number_leads_to_the_output_that_holds_it(site, phone):
    described = "links => links.map(link => [link.href, `${link.title}: ${link.innerText}`])"
    links = phone.locator("article a[href*='#output-']").evaluate_all(described)
    assert len(links) == (ROOT / "docs/report.md").read_text("utf-8").count('.ipynb "')
    for address, line in sorted(links):
        phone.goto(address)
        assert line.replace("'", "’") in phone.locator(":target").text_content().replace("'", "’")


def test_on_a_desktop_no_equation_of_the_report_scrolls(phone):
    phone.set_viewport_size({"width": 1280, "height": 720})
    too_wide = "boxes => boxes.filter(box => box.scrollWidth > box.clientWidth + 2).length"
    assert phone.locator("article div.math").evaluate_all(too_wide) == 0


def test_the_page_of_figures_shows_them_all(site):
    shown = re.findall(
        r'<img [^>]*src="../_images/(.*?)"', (site / "figures/README.html").read_text()
    )
    assert sorted(shown) == sorted(file.name for file in ROOT.glob("figures/*.png"))


def test_the_report_prints_with_nothing_cut_off(phone, tmp_path):
    phone.set_viewport_size({"width": 660, "height": 900})  # A4, less the margins
    phone.emulate_media(media="print")
    past_the_edge = "parts => parts.filter(part => part.getBoundingClientRect().right > 661).length"
    assert phone.locator("article :is(table, img, .math svg)").evaluate_all(past_the_edge) == 0
    phone.pdf(path=tmp_path / "report.pdf", format="A4")
    text = " ".join(page.extract_text() for page in pypdf.PdfReader(tmp_path / "report.pdf").pages)
    assert "Repeating this work" in text and "Scroll" not in text and "mathbf" not in text
