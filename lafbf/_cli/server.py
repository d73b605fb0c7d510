"""The extension that adds Voilà to the server of `lafbf explore`, and makes it safe to leave open.

The file in `jupyter_server_config.d` loads this in place of Voilà's own extension.
"""

import contextlib
from pathlib import Path
from typing import Any

from jupyter_core.utils import ensure_async
from jupyter_server.services.contents.filemanager import FileContentsManager
from jupyter_server.utils import url_path_join
from tornado.ioloop import PeriodicCallback
from voila.configuration import VoilaConfiguration
from voila.paths import collect_template_paths
from voila.server_extension import load_jupyter_server_extension as load_voila
from voila.tornado.handler import TornadoVoilaHandler

from . import jupyter, voila_files

# A page's kernel is ended once this many checks in a row have found it unused. We count checks, and
# not seconds, so that a computer which wakes from sleep gives its pages time to connect again.
_CHECKS = 9
_SECONDS_BETWEEN_CHECKS = 10


def _load_jupyter_server_extension(server: Any) -> None:
    voila_files._load_jupyter_server_extension(server)  # An install may have left it disabled.
    server.config.VoilaConfiguration.setdefault("prelaunch_hook", _set_xsrf_cookie)
    server.config.VoilaConfiguration.setdefault("resources", {"lab_page": _lab_page(server)})
    with contextlib.chdir(Path(__file__).parent):  # Voilà runs any voila.py in the current folder.
        load_voila(server)

    voila = VoilaConfiguration(parent=server)
    page = {
        "notebook_path": "explorer.ipynb",
        "config": server.config,
        "voila_configuration": voila,
        "template_paths": collect_template_paths(["voila", "nbconvert"], voila.template),
    }
    route = url_path_join(server.base_url, jupyter.PAGE)
    server.web_app.add_handlers(".*$", [(route, _ExplorerPage, page)])

    sweeper = KernelSweeper(server.kernel_manager)
    PeriodicCallback(sweeper.check, 1000 * _SECONDS_BETWEEN_CHECKS).start()


def _lab_page(server: Any) -> str:
    """Return where the link to JupyterLab leads: to the list of the notebooks, if they are here."""
    folder = Path(jupyter.explorer_folder(Path(server.root_dir)))
    has_them = all(
        Path(server.root_dir, folder, n).exists() for n in ("README.md", "algorithm.ipynb")
    )
    return f"lab/tree/{(folder / 'README.md').as_posix()}" if has_them else "lab"


def _set_xsrf_cookie(request: Any, **_: Any) -> None:
    """Set the cookie that a closing page must send when it asks to end its kernel."""
    _ = request.xsrf_token  # Tornado sets the cookie when this is first read.


class _ExplorerPage(TornadoVoilaHandler):
    """The first page. It runs our own notebook, and no code from the folder that is served."""

    @property
    def contents_manager(self) -> Any:
        return FileContentsManager(root_dir=str(jupyter.NOTEBOOKS))

    @property
    def kernel_manager(self) -> Any:
        return _KernelsThatIgnoreTheirFolder(super().kernel_manager)


class _KernelsThatIgnoreTheirFolder:
    """A manager whose kernels work in the explorer's folder, but import nothing from it."""

    def __init__(self, kernels: Any) -> None:
        self._kernels = kernels

    def __getattr__(self, name: str) -> Any:
        return getattr(self._kernels, name)

    def start_kernel(self, **options: Any) -> Any:
        options["path"] = jupyter.explorer_folder(Path(self._kernels.root_dir))
        # Python and IPython would each put that folder on the path.
        options["env"] = options["env"] | {"PYTHONSAFEPATH": "1"}
        options["extra_arguments"] = ["--InteractiveShellApp.ignore_cwd=True"]
        return self._kernels.start_kernel(**options)


class KernelSweeper:
    """It ends the kernels of Voilà's pages that went away without asking, as in a crash.

    Jupyter's own culling would also end the kernel of a notebook whose tab is closed.
    """

    def __init__(self, kernels: Any) -> None:
        self._kernels = kernels
        self._unused: dict[str, int] = {}  # the number of checks, for each unused kernel of a page

    async def check(self) -> None:
        unused = [model["id"] for model in self._kernels.list_kernels() if self._is_unused(model)]
        self._unused = {name: self._unused.get(name, 0) + 1 for name in unused}
        for name, checks in self._unused.items():
            if checks >= _CHECKS:
                await ensure_async(self._kernels.shutdown_kernel(name))

    def _is_unused(self, model: dict[str, Any]) -> bool:
        launched_with = self._kernels.get_kernel(model["id"])._launch_args or {}
        is_of_a_page = "VOILA_REQUEST_URL" in launched_with.get("env", {})
        # A page connects only after its cells have run, and until then its kernel is busy.
        return is_of_a_page and not model["connections"] and model["execution_state"] != "busy"
