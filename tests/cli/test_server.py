"""What lafbf adds to Jupyter's servers. `test_shared_folder.py` opens the page in a browser."""

import asyncio
import json
import os
import subprocess
import sys
from types import SimpleNamespace

import pytest
import requests
from jupyter_server.services.kernels.kernelmanager import AsyncMappingKernelManager
from lab import until

from lafbf._cli import jupyter, server


def test_in_a_clone_the_explorer_works_among_the_notebooks(tmp_path):
    (tmp_path / "notebooks").mkdir()
    (tmp_path / "notebooks/explorer.ipynb").touch()
    assert jupyter.explorer_folder(tmp_path) == ""
    (tmp_path / "lafbf").mkdir()
    assert jupyter.explorer_folder(tmp_path) == "notebooks"


@pytest.mark.slow
def test_an_ordinary_server_asks_for_the_token_and_does_not_import_lafbf(tmp_path):
    (tmp_path / "run #1.png").write_text("private")
    folders = ["JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR"]
    own = {name: str(tmp_path / name) for name in folders} | {"JUPYTER_TOKEN": "ours"}
    command = [sys.executable, "-X", "importtime", "-m", "jupyter_server", "--allow-root"]
    command += ["--ip=127.0.0.1", "--ServerApp.base_url=/mine/"]
    with (tmp_path / "log").open("w") as log:
        process = subprocess.Popen(command, cwd=tmp_path, env=os.environ | own, stderr=log)
    try:
        until(lambda: list(tmp_path.glob("*/jpserver-*.html")))
        (details,) = tmp_path.glob("*/jpserver-*.json")
        address = json.loads(details.read_bytes())["url"] + "voila/files/run%20%231.png"
        assert "private" not in requests.get(address, timeout=60).text
        assert requests.get(address + "?token=ours", timeout=60).text == "private"
    finally:
        process.terminate()
        process.wait(60)
    imported = {line.split()[-1] for line in (tmp_path / "log").read_text().splitlines() if line}
    assert "tornado" in imported and "lafbf" not in imported


@pytest.mark.parametrize(
    ("of_a_page", "connections", "state", "is_ended"),
    [(1, 0, "idle", True), (1, 1, "idle", False), (1, 0, "busy", False), (0, 0, "idle", False)],
)
def test_the_sweeper_ends_a_kernel_only_if_its_page_is_gone(
    of_a_page, connections, state, is_ended
):
    ended = []
    model = {"id": "a", "connections": connections, "execution_state": state}
    kernel = SimpleNamespace(_launch_args={"env": {"VOILA_REQUEST_URL": "x"} if of_a_page else {}})
    kernels = SimpleNamespace(
        list_kernels=lambda: [model], get_kernel=lambda _: kernel, shutdown_kernel=ended.append
    )
    sweeper = server.KernelSweeper(kernels)
    for _ in range(server._CHECKS):
        assert ended == []
        asyncio.run(sweeper.check())
    assert ended == ["a"] * is_ended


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
