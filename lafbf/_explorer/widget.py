"""The explorer: what each of the user's actions does. All of this runs in the kernel's thread."""

import contextlib
import secrets
from collections.abc import Iterator
from typing import Any

from IPython import get_ipython

from .. import orientations
from .._core.field import Field, checked_field
from .._utils.checks import Array
from . import controls, typed, user_files
from .controls import CURES, TIPS, Tip
from .recipe import TABLE_OPTIONS, Stroke, is_stroke
from .renderer import Renderer, Request
from .screen import Screen
from .views import WithStill

_WAIT = 5  # seconds for which a button waits for a texture that is being simulated
_SWITCHED = "The flow method is now chosen: turning bands would blur such a map."
# The open explorers of each cell, with the run that made them.
_BY_CELL: dict[Any, list[tuple[Any, "Explorer"]]] = {}


class Explorer(WithStill):
    """Figure 2, live. `image` is the array on screen, and `code` the Python that gives it."""

    def __init__(self, field: Field | None = None) -> None:
        given = Field(0.2, orientations.v1) if field is None else checked_field(field)
        self._controls = controls.build(given)
        self._buttons = controls.buttons()
        self._screen = screen = Screen()
        self._renderer = Renderer(given, screen, {name: self._buttons[name] for name in CURES})
        self._opening = {name: control.value for name, control in self._controls.items()}
        parts = self._controls | self._buttons
        super().__init__(controls.arrange(parts, screen, self._choose_source))
        self.add_class("lafbf-explorer")

        # What the user has done, and the controls do not hold
        self._combings: list[tuple[Stroke, ...]] = [()]  # the strokes, after each change
        self._files: dict[str, str] = {}  # the path that was last given, for each source
        self._tip = TIPS["tip_reset"]  # the last one, with no explanation once a control has moved
        self._remark = ""  # on a control that we changed for the user

        self._held = False  # whether several controls are being set at once
        self._take_over_the_cell()
        self._redraw()
        self._renderer.wait()
        self._listen()

    @property
    def image(self) -> Array | None:
        result = self._renderer.result
        return result.arrays["image"] if result else None

    @property
    def code(self) -> str:
        result = self._renderer.result
        return result.recipe.code if result else ""

    def close(self) -> None:
        """Stop simulating and free the widgets. `image` and `code` stay."""
        if self.comm is not None:
            self._renderer.cancel()
            self._renderer.wait(_WAIT)
            controls.close_parts(self)
            for made in _BY_CELL.values():
                made[:] = [pair for pair in made if pair[1] is not self]
        super().close()

    def _take_over_the_cell(self) -> None:
        """Close the explorers from earlier runs of this cell, which have left the screen."""
        if kernel := getattr(get_ipython(), "kernel", None):
            request = kernel.get_parent()
            code = request.get("content", {}).get("code")
            cell = request.get("metadata", {}).get("cellId") or code
            run = request.get("msg_id")
            made = _BY_CELL.setdefault(cell, [])
            for stale in [explorer for when, explorer in made if cell and when != run]:
                stale.close()
            made.append((run, self))

    def _listen(self) -> None:
        for control in self._controls.values():
            control.observe(self._changed, "value")
        for view in (self._screen.main, self._screen.bands):
            view.on_msg(lambda _, message, __: self._pointed(message))
        buttons = self._buttons
        seed = self._controls["seed"]
        buttons["new_draw"].on_click(lambda _: seed.set_trait("value", secrets.randbelow(10**6)))
        buttons["save"].on_click(lambda _: self._save())
        buttons["undo"].on_click(lambda _: self._comb(self._combings[:-1] or [()]))
        buttons["clear"].on_click(lambda _: self._comb([*self._combings, ()]))
        buttons["frame"].observe(lambda drag: None if drag.new else self._redraw(), "dragging")
        buttons["frame"].on_typed(self._controls.values(), self._typed)
        buttons["upload"].on_file(self._uploaded, self._not_uploaded)
        for name, cure in CURES.items():
            buttons[name].on_click(lambda _, cure=cure: self._change(cure))
        for name, tip in TIPS.items():
            buttons[name].on_click(lambda _, tip=tip: self._try(tip))

    @contextlib.contextmanager
    def _holding(self) -> Iterator[None]:
        """Change controls in the block, without a picture of any state in between."""
        self._held = True
        try:
            yield
        finally:
            self._held = False

    def _set(self, values: dict[str, Any]) -> None:
        with self._holding():
            for name, value in values.items():
                typed.set_value(self._controls[name], value)

    def _typed(self, control: Any, text: str) -> None:
        try:
            with self._holding():
                typed.enter(control, text)
        except ValueError as error:
            return self._refuse(f"Not changed: {error}.")
        self._change({})

    def _change(self, values: dict[str, Any]) -> None:
        """Set controls as the user would, who has then moved on from the last tip."""
        self._set(values)
        self._tip = self._tip._replace(explanation="")
        if "method" in values:
            self._remark = ""
        self._redraw()

    def _try(self, tip: Tip) -> None:
        self._set(self._opening | tip.settings)
        self._files = {}
        self._tip = tip
        self._remark = ""
        self._comb([*self._combings, ()] if self._combings[-1] else self._combings)

    def _pointed(self, message: dict[str, Any]) -> None:
        if "point" in message:
            x0 = self._controls["x0"]
            y0 = self._controls["y0"]
            x0.value, y0.value = (round(value, 2) for value in message["point"])
        elif is_stroke(stroke := tuple(map(tuple, message["stroke"]))):
            self._comb([*self._combings, (*self._combings[-1], stroke)])

    def _comb(self, combings: list[tuple[Stroke, ...]]) -> None:
        self._combings = combings
        self._redraw()

    def _uploaded(self, name: str, content: bytes) -> None:
        try:
            source = user_files.kind_of_upload(name, content, self._controls["source"].value)
            path = user_files.keep_upload(name, content)
        except (OSError, ValueError) as error:
            return self._not_uploaded(str(error))
        self._take_file(source, str(user_files.short(path)))
        self._choose_source(source)

    def _not_uploaded(self, cause: str) -> None:
        self._refuse(f"Not uploaded: {cause}.")

    def _refuse(self, sentence: str) -> None:
        self._renderer.wait(_WAIT)  # or its message would replace this one
        self._screen.say(sentence, error=True)

    def _take_file(self, source: str, path: str) -> None:
        """Remember a new file, and drop the settings that described the one before it."""
        if source == "table" and self._files.get(source):
            self._set({name: self._opening[name] for name in TABLE_OPTIONS})
        self._files[source] = path

    def _choose_source(self, source: str) -> None:
        """Switch to a source of orientations, and reset the hidden settings of the last tip."""
        settings = controls.values(self._controls)
        left_by_tip = [
            name
            for name in controls.FOLDED
            if controls.is_same(settings[name], self._tip.settings.get(name))
        ]
        self._set({name: self._opening[name] for name in left_by_tip})
        self._set({"source": source, "file": self._files.get(source, "")})
        self._tip = TIPS["tip_reset"]
        self._remark = ""
        if source in (*controls.FILES, "draw"):  # The stripes should follow the user's own map.
            self._set({"rotation": 0.0})
            if settings["method"] not in ("flow", "gradient"):
                self._set({"method": "flow"})
                self._remark = _SWITCHED
        self._redraw()

    def _save(self) -> None:
        """Save the texture that the controls describe, and never an earlier one."""
        is_ready = self._renderer.wait(_WAIT)
        result = self._renderer.result
        if is_ready and self._renderer.problem:
            return self._screen.say(f"Not saved: {self._renderer.problem}.", error=True)
        if not is_ready or result is None or result.preview:
            return self._screen.say("Not saved: the texture is still being simulated.", error=True)
        job = result.recipe.jobs["image"]
        metadata = {"field": job.field, "method": job.method, "rng": result.settings["seed"]}
        metadata["code"] = result.recipe.code
        try:
            exact, *_ = user_files.save(result.arrays["image"], metadata)
        except OSError as error:
            return self._screen.say(f"Not saved: {error.strerror or error}.", error=True)
        what = "the flow method's texture, on the right," if len(result.arrays) > 1 else "it"
        self._screen.say(f"Saved {what} as {user_files.short(exact)}, and as .tif and .png.")

    def _changed(self, change: Any) -> None:
        """Bring the other controls into line with the one that the user has changed."""
        if self._held:
            return
        (name,) = (name for name, each in self._controls.items() if each is change.owner)
        if name == "source":
            return self._choose_source(change.new)
        if not controls.is_rounding(change):
            self._tip = self._tip._replace(explanation="")
        if name == "formula" or name.endswith("_box"):
            self._set({name: typed.with_decimal_points(change.new)})
        if name == "method":
            self._remark = ""
        elif name == "file":
            self._take_file(self._controls["source"].value, change.new)
        elif name == "contrast_box" and change.new.strip():
            self._set({"method": "flow"})
        self._redraw()

    def _redraw(self) -> None:
        controls.show_what_applies(self._controls | self._buttons)
        settings = controls.values(self._controls)
        settings["strokes"] = self._combings[-1]
        point = settings.pop("x0"), settings.pop("y0")
        vectors = settings.pop("vectors")
        dragging = self._buttons["frame"].dragging
        if settings["source"] == "photograph":
            with contextlib.suppress(OSError, ValueError):  # The renderer will report it.
                user_files.photograph(settings["file"])
        self._renderer.submit(
            Request(settings, point, vectors, dragging, self._tip.explanation, self._remark)
        )

    def _still(self) -> bytes:
        return self._screen.main.png
