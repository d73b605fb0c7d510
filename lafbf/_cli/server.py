"""The extension that adds Voilà to the server of `lafbf explore`, and makes it safe to leave open.

The file in `jupyter_server_config.d` loads this in place of Voilà's own extension.
"""

import contextlib
from pathlib import Path
from typing import Any

from jupyter_core.utils import ensure_async
from jupyter_server.utils import url_path_join
from tornado.ioloop import PeriodicCallback
from tornado.web import RedirectHandler
from voila.server_extension import load_jupyter_server_extension as load_voila

# A page's kernel is ended once this many checks in a row have found it unused. We count checks, and
# not seconds, so that a computer which wakes from sleep gives its pages time to connect again.
_CHECKS = 9
_SECONDS_BETWEEN_CHECKS = 10


def _load_jupyter_server_extension(server: Any) -> None:
    # Voilà would serve the pictures under the root to anyone. Jupyter's route asks for the token.
    own_route = {"url": url_path_join(server.base_url, "files/{0}"), "permanent": False}
    voilas_route = url_path_join(server.base_url, "voila/files/(.*)")
    server.web_app.add_handlers(".*$", [(voilas_route, RedirectHandler, own_route)])

    server.config.VoilaConfiguration.setdefault("prelaunch_hook", _set_xsrf_cookie)
    with contextlib.chdir(Path(__file__).parent):  # Voilà runs any voila.py in the current folder.
        load_voila(server)

    sweeper = KernelSweeper(server.kernel_manager)
    PeriodicCallback(sweeper.check, 1000 * _SECONDS_BETWEEN_CHECKS).start()


def _set_xsrf_cookie(request: Any, **_: Any) -> None:
    """Set the cookie that a closing page must send when it asks to end its kernel."""
    _ = request.xsrf_token  # Tornado sets the cookie when this is first read.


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
