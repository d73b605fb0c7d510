"""The widgets that need a browser's own events. Their scripts lie beside this file."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import anywidget
import traitlets

from .._io.tables import MAX_TEXT


def beside(name: str) -> str:
    return Path(__file__).with_name(name).read_text("utf-8")


class Frame(anywidget.AnyWidget):
    """Unseen. It keeps keys from the notebook, and tells whether a slider is being dragged."""

    _esm = beside("frame.js")
    dragging = traitlets.Bool().tag(sync=True)


class View(anywidget.AnyWidget):
    """A picture under an SVG. It sends {"point": [x, y]} and {"stroke": [[x, y], ...]}.

    Those are fractions of the picture's sides, with y up.
    """

    _esm = beside("view.js")
    caption = traitlets.Unicode().tag(sync=True)
    footer = traitlets.Unicode().tag(sync=True)
    png = traitlets.Bytes().tag(sync=True)
    svg = traitlets.Unicode().tag(sync=True)
    shape = traitlets.Tuple(default_value=(1, 1)).tag(sync=True)
    point = traitlets.Tuple(default_value=(0, 0)).tag(sync=True)
    pointer = traitlets.Enum(["none", "point", "comb"], "none").tag(sync=True)
    busy = traitlets.Bool().tag(sync=True)


class Upload(anywidget.AnyWidget):
    """A button that sends a file in pieces, since Jupyter drops a message of over 10 MB."""

    _esm = beside("upload.js")
    limit = traitlets.Int(MAX_TEXT).tag(sync=True)

    def on_file(
        self, arrived: Callable[[str, bytes], None], refused: Callable[[str], None]
    ) -> None:
        content = bytearray()

        def receive(_: Any, piece: dict[str, Any], buffers: list[Any]) -> None:
            if piece["size"] > self.limit:
                return refused(f"{piece['name']} has more than {self.limit:,} bytes")
            content[piece["start"] :] = b"".join(buffers)
            self.send({"received": len(content) / (piece["size"] or 1) if content else 1})
            if len(content) == piece["size"]:
                arrived(piece["name"], bytes(content))
                content.clear()

        self.on_msg(receive)
