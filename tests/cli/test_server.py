"""Which notebook `lafbf explore` runs, and which kernels it ends."""

import asyncio
import shutil

import nbformat
import pytest
from jupyter_server.services.kernels.kernelmanager import AsyncMappingKernelManager
from nbformat.sign import NotebookNotary
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from lafbf._cli import jupyter, server

OURS = jupyter.NOTEBOOKS / "explorer.ipynb"


@pytest.fixture(autouse=True)
def nothing_is_trusted(tmp_path_factory, monkeypatch):
    monkeypatch.setenv("JUPYTER_DATA_DIR", str(tmp_path_factory.mktemp("signatures")))


def test_in_a_clone_its_own_notebook_is_opened_however_we_were_installed(tmp_path):
    for folder in ("lafbf", "notebooks"):
        (tmp_path / folder).mkdir()
    own = shutil.copy(OURS, tmp_path / "notebooks")
    assert str(jupyter.explorer_notebook(tmp_path)) == own
    assert not (tmp_path / "explorer.ipynb").exists()
    nbformat.write(new_notebook(cells=[new_code_cell("1")]), own)  # Anyone can make those folders.
    assert jupyter.explorer_notebook(tmp_path).read_bytes() == OURS.read_bytes()


def test_our_copy_is_made_once_and_stays_ours_with_other_outputs(tmp_path, capsys):
    copy = jupyter.explorer_notebook(tmp_path)
    assert copy.read_bytes() == OURS.read_bytes()
    notebook = nbformat.read(copy, 4)
    notebook.cells[1].outputs = []
    notebook.metadata.language_info.version = "3.99"
    nbformat.write(notebook, copy)
    assert list(tmp_path.iterdir()) == [jupyter.explorer_notebook(tmp_path)] == [copy]
    assert capsys.readouterr().err == ""


@pytest.mark.parametrize("cell", [new_code_cell("1"), new_markdown_cell("<b>Hello</b>"), None])
def test_another_notebook_is_kept_and_runs_only_once_it_is_trusted(tmp_path, capsys, cell):
    theirs = tmp_path / "explorer.ipynb"
    notebook = nbformat.read(OURS, 4)
    notebook.cells.append(cell)
    theirs.write_text(nbformat.writes(notebook) if cell else "my notes", "utf-8")
    before = theirs.read_bytes()
    for _ in range(2):
        assert jupyter.explorer_notebook(tmp_path).read_bytes() == OURS.read_bytes()
        assert f"{theirs} is not run" in capsys.readouterr().err
    assert (theirs.read_bytes(), len(list(tmp_path.iterdir()))) == (before, 2)
    if cell:
        NotebookNotary().sign(nbformat.read(theirs, 4))
        assert jupyter.explorer_notebook(tmp_path) == theirs


@pytest.mark.slow
def test_only_the_unused_kernel_of_a_page_is_ended_and_within_two_minutes():
    async def survivors():
        kernels = AsyncMappingKernelManager()
        of_a_page = {"VOILA_REQUEST_URL": "explorer.ipynb"}
        given = {"gone": of_a_page, "open": of_a_page, "reconnected": of_a_page, "notebook": {}}
        try:
            for name, environment in given.items():
                await kernels.start_kernel(kernel_id=name, env=environment)
            kernels.notify_connect("open")
            sweeper = server.KernelSweeper(kernels)
            for _ in range(server._CHECKS - 1):
                await sweeper.check()
            assert len(kernels) == 4
            kernels.notify_connect("reconnected")
            await sweeper.check()
            kernels.notify_disconnect("reconnected")
            await sweeper.check()
            return sorted(kernels.list_kernel_ids())
        finally:
            await kernels.shutdown_all(now=True)

    with jupyter.own_kernel():
        assert asyncio.run(survivors()) == ["notebook", "open", "reconnected"]
    assert server._CHECKS * server._SECONDS_BETWEEN_CHECKS < 120
