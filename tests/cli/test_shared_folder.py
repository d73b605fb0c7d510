"""`lafbf explore` in a folder from someone else, whose own code would leave the file `ran`."""

import json
from urllib.parse import quote, urljoin

import nbformat
import pytest
from lab import command, first_page, lab_address, needs_chromium, open_and_run, until
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook
from playwright.sync_api import expect

from lafbf._cli import jupyter

pytestmark = [needs_chromium, pytest.mark.slow, pytest.mark.xdist_group("server")]

SECRET = "for my eyes only"
PRIVATE = ["lafbf-texture-1.png", "lafbf-uploads/a.jpg", "run %23.gif", "a.svg", "a.csv", "a.ipynb"]
ROUTES = "files render tree static labextensions api/contents api/themes templates/lab/static"


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    home = tmp_path_factory.mktemp("shared")
    code = f"open({str(home / 'ran')!r}, 'w').close()"
    for name in ("random", "signal", "voila", "lafbf", "numpy", "ipykernel_launcher"):
        (home / f"{name}.py").write_text(code)
    (home / "voila.json").write_text(json.dumps({"VoilaConfiguration": {"file_denylist": []}}))
    nbformat.write(new_notebook(cells=[new_code_cell(code)]), home / "explorer.ipynb")
    (home / "own").mkdir()  # A notebook that the user opens does import from its folder.
    (home / "lafbf-uploads").mkdir()
    for name in PRIVATE:
        (home / name).write_text(nbformat.writes(new_notebook(cells=[new_markdown_cell(SECRET)])))
    notebook = nbformat.read(jupyter.NOTEBOOKS / "explorer.ipynb", 4)
    notebook.cells = [new_markdown_cell("Mine has $x^2$ in it."), new_code_cell("1")]
    nbformat.write(notebook, home / "own/mine.ipynb")
    return home


@pytest.fixture(scope="module")
def page(home):
    with first_page(home, "--ServerApp.base_url=/mine/") as page:
        yield page


def kernels(page):
    address = urljoin(page.url, f"/mine/api/kernels?token={page.token}")
    return {kernel["id"] for kernel in page.request.get(address).json()}


def test_our_explorer_opens_and_runs_nothing_of_the_folder(page, home):
    page.locator(".lafbf-save").click()
    until((home / "lafbf-texture-2.npy").exists)
    assert not (home / "ran").exists()


def test_no_route_gives_a_file_without_the_token(page):
    visitor = page.context.browser.new_context().request
    for name in PRIVATE:
        for route in ROUTES.split():
            answer = visitor.get(urljoin(page.url, f"/mine/voila/{route}/{quote(name)}"))
            assert SECRET not in answer.text(), (route, name)
            assert answer.status >= 400 or "/login" in answer.url, (route, name)
        fetch = "address => fetch(address).then(answer => answer.text())"
        with_the_token = page.evaluate(fetch, f"/mine/voila/files/{quote(name)}")
        assert SECRET in with_the_token
    for route in ("voila", "voila/tree", "voila/api/contents"):
        assert "lafbf-uploads" not in visitor.get(urljoin(page.url, f"/mine/{route}")).text()
    assert "/login" in visitor.get(page.url.split("?")[0]).url


def test_a_kernel_ends_with_its_page_and_a_notebooks_does_not(page):
    (first,) = kernels(page)
    page.reload()
    page.locator(".lafbf-view-main img[src]").wait_for()
    until(lambda: first not in kernels(page), 30)  # sooner than a sweep would end it
    (second,) = kernels(page)

    for is_notebook in (False, True):
        tab = page.context.new_page()
        tab.goto(lab_address(page) if is_notebook else page.url)
        if is_notebook:
            open_and_run(tab, "own/mine.ipynb")
            command(tab, "docmanager:save")
        else:
            tab.locator(".lafbf-view-main img[src]").wait_for()
        assert len(kernels(page)) == 2
        tab.close(run_before_unload=True)
        until(lambda kept=is_notebook: len(kernels(page)) == 1 + kept, 30)
    assert second in kernels(page)


def test_equations_are_typeset_with_no_network(page):
    tab = page.context.new_page()
    tab.route("https://**", lambda request: request.abort())
    tab.goto(urljoin(page.url, "render/own/mine.ipynb"))
    expect(tab.locator("mjx-container")).to_be_visible()
    tab.close(run_before_unload=True)


def test_on_a_phone_the_link_leaves_the_title_clear(page):
    page.set_viewport_size({"width": 390, "height": 800})
    link = page.get_by_role("link", name="JupyterLab").bounding_box()
    assert link["y"] + link["height"] <= page.locator("h1").bounding_box()["y"]
