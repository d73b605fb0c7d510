"""A Jupyter extension that makes Voilà's route for files ask for the token.

Voilà enables itself on every server of its environment, and serves the pictures under the root to
anyone. Installing lafbf brings Voilà, so it also installs this file as the module
`_lafbf_voila_files`, and enables it. It stands outside the package there, because importing lafbf
would slow the start of every server. So it must import nothing of ours.
"""

from typing import Any

from jupyter_server.base.handlers import JupyterHandler
from jupyter_server.utils import url_escape, url_path_join
from tornado import web


class _ToJupytersRoute(JupyterHandler):
    @web.authenticated
    def get(self, path: str) -> None:
        query = f"?{self.request.query}" if self.request.query else ""
        self.redirect(url_path_join(self.base_url, "files", url_escape(path)) + query)

    head = get


def _load_jupyter_server_extension(server: Any) -> None:
    """Claim the route. The first claim wins, and extensions load in the order of their names."""
    route = url_path_join(server.base_url, "voila/files/(.*)")
    server.web_app.add_handlers(".*$", [(route, _ToJupytersRoute)])
