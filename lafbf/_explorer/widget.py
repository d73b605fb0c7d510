"""The explorer: what each of the user's actions does, and the thread that does it."""

import contextlib
import functools
import secrets
import threading
import time
from collections.abc import Callable
from concurrent.futures import CancelledError
from dataclasses import replace
from typing import Any

from IPython import get_ipython

from .. import orientations
from .._core.field import Field, checked_field
from .._simulation.simulate import run_job
from .._utils import checks
from .._utils.cache import Cache
from .._utils.checks import Array
from . import controls, user_files
from .controls import TIPS, Tip
from .messages import reworded
from .recipe import Stroke, coarser, is_stroke, recipe
from .screen import Result, Screen
from .views import WithStill

_VIEW = ("x0", "y0", "vectors")  # the controls that leave the texture as it is
_QUICK = 0.05  # seconds. A slower texture gives way to a preview while a slider is dragged.
_HINTS = {"draw": "Comb the picture: drag the way that the stripes should run."}
_WAIT = 5  # seconds for which a button waits for a texture that is being simulated
# With the noise and the paths kept, a new H needs no new noise, and a new cone no new paths.
_CACHE = Cache(256e6)  # for all explorers together
# The open explorers of each cell, with the run that made them.
_BY_CELL: dict[Any, list[tuple[Any, "Explorer"]]] = {}


class Explorer(WithStill):
    """Figure 2, live. `image` is the array on screen, and `code` the Python that gives it."""

    def __init__(self, field: Field | None = None) -> None:
        self._given = Field(0.2, orientations.v1) if field is None else checked_field(field)
        self._controls = controls.build(self._given)
        self._buttons = controls.buttons()
        self._screen = Screen()
        self._worker = Worker()
        parts = self._controls | self._buttons
        screen = self._screen
        super().__init__(controls.arrange(parts, screen.pictures, screen.message, screen.code))
        self.add_class("lafbf-explorer")

        self.image: Array | None = None
        self.code = ""
        self._result: Result | None = None
        self._combings: list[tuple[Stroke, ...]] = [()]  # the strokes, after each change
        self._switched = False  # whether it was we who chose the flow method
        self._explanation = ""  # of the last tip, until the user changes a control
        self._tried: dict[str, Any] = {}  # the settings of that tip
        self._problem = ""  # why there is no texture for the current settings, if there is none
        self._seconds = 0.0  # that the last texture took at its full size
        self._opening = {name: control.value for name, control in self._controls.items()}
        self._held = False  # whether several controls are being set at once
        self._take_over_the_cell()
        self._changed()
        self._worker.wait()
        self._listen()

    def close(self) -> None:
        """Stop simulating and free the widgets. `image` and `code` stay."""
        if self.comm is not None:
            self._worker.cancel()
            self._worker.wait(5)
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
        buttons["frame"].observe(lambda drag: None if drag.new else self._changed(), "dragging")
        buttons["upload"].on_file(self._uploaded, self._not_uploaded)
        buttons["use_flow"].on_click(lambda _: self._controls["method"].set_trait("value", "flow"))
        for name, tip in TIPS.items():
            buttons[name].on_click(lambda _, tip=tip: self._try(tip))

    def _set(self, values: dict[str, Any]) -> None:
        """Set several controls, without a picture of any state in between."""
        self._held = True
        try:
            for name, value in values.items():
                self._controls[name].value = value
        finally:
            self._held = False

    def _try(self, tip: Tip) -> None:
        self._set(self._opening | tip.settings)
        self._switched = False
        self._explanation = tip.explanation
        self._tried = tip.settings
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
        self._changed()

    def _uploaded(self, name: str, content: bytes) -> None:
        try:
            source = user_files.kind_of_upload(name, content, self._controls["source"].value)
            path = user_files.keep_upload(name, content)
        except (OSError, ValueError) as error:
            return self._not_uploaded(str(error))
        self._set({"source": source, "file": str(user_files.short(path))})
        self._explanation = ""
        self._prepare_for_own_map()
        self._changed()

    def _not_uploaded(self, cause: str) -> None:
        self._worker.wait(_WAIT)  # or its message would replace this one
        self._screen.say(f"Not uploaded: {cause}.", error=True)

    def _prepare_for_own_map(self) -> None:
        """Undo what would keep the stripes from following a file or the comb."""
        settings = controls.values(self._controls)
        left_by_tip = [
            name
            for name in controls.FOLDED
            if controls.is_same(settings[name], self._tried.get(name))
        ]
        self._set({"rotation": 0.0} | {name: self._opening[name] for name in left_by_tip})
        if settings["method"] not in ("flow", "gradient"):
            self._set({"method": "flow"})
            self._switched = True

    def _save(self) -> None:
        """Save the texture that the controls describe, and never an earlier one."""
        is_ready = self._worker.wait(_WAIT)
        result = self._result
        if is_ready and self._problem:
            return self._screen.say(f"Not saved: {self._problem}.", error=True)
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

    def _changed(self, change: Any = None) -> None:
        """Ask for new pictures, in place of any earlier request."""
        if self._held:
            return
        if change and not controls.is_rounding(change):
            self._explanation = ""
        source = self._controls["source"]
        method = self._controls["method"]
        owner: Any = change.owner if change else None
        if owner in (source, method):
            self._switched = False
        if owner == source and source.value in (*controls.FILES, "draw"):
            self._prepare_for_own_map()
        elif owner == self._controls["contrast_box"] and owner.value.strip():
            self._set({"method": "flow"})
        controls.show_what_applies(self._controls | self._buttons)
        settings = controls.values(self._controls)
        settings["strokes"] = self._combings[-1]
        if source.value == "photograph":
            with contextlib.suppress(OSError, ValueError):  # The worker will report it.
                user_files.photograph(settings["file"])
        self._worker.submit(functools.partial(self._refresh, settings))

    def _refresh(self, settings: dict[str, Any], stop: Callable[[], bool]) -> None:
        x0, y0, vectors = (settings.pop(name) for name in _VIEW)
        dragging = self._buttons["frame"].dragging
        last = self._result
        self._problem = ""
        try:
            if last is None or last.settings != settings or last.preview and not dragging:
                with self._screen.working():
                    self._simulate(settings, dragging and self._seconds > _QUICK, stop)
        except CancelledError:
            raise
        except Exception as error:  # a user's own function may raise anything
            self._problem = reworded(error, user_files.found(settings["file"])) or repr(error)
        problem = f"Not simulated: {self._problem}." if self._problem else ""
        try:
            if self._result:
                with checks.collecting():  # The simulation has given these warnings already.
                    self._screen.decorate(self._result, (x0, y0), vectors)
                    if not dragging and not self._screen.main.footer:
                        self._screen.measure(self._result)
        except Exception as error:
            problem = problem or f"The vectors and the cone are not drawn: {reworded(error)}."
        offer = self._screen.fault and not problem and not settings["compare"]
        self._buttons["use_flow"].layout.display = None if offer else "none"
        self._screen.say(problem or self._remarks(settings["source"]), bool(problem))

    def _remarks(self, source: str) -> str:
        """Return the notes on the texture, and then the most particular hint that there is."""
        notes = self._result.notes if self._result else []
        hint = self._explanation or self._screen.fault or _HINTS.get(source, "Drag the red point.")
        switch = "The flow method is now chosen: turning bands would blur such a map."
        return " ".join([*notes, hint, switch if self._switched else ""])

    def _simulate(self, settings: dict[str, Any], preview: bool, stop: Callable[[], bool]) -> None:
        began = time.perf_counter()
        with checks.collecting() as warnings:
            made = recipe(coarser(settings) if preview else settings, self._given)
            if made.note:
                self._screen.say(made.note)
            arrays = {
                k: run_job(replace(job, cache=_CACHE), stop)[0] for k, job in made.jobs.items()
            }
        warnings = [] if preview else warnings  # They may hold only for its smaller size.
        file = user_files.found(settings["file"])
        notes = [made.note, *dict.fromkeys(f"Note: {reworded(each, file)}." for each in warnings)]
        self._result = Result(settings, made, arrays, notes, preview)
        if not preview:
            self._seconds = time.perf_counter() - began
        self.image = arrays["image"]
        self.code = made.code
        self._screen.show(self._result)

    def _still(self) -> bytes:
        return self._screen.main.png


Task = Callable[[Callable[[], bool]], None]  # it is given a function that says when to give up

_GRACE = 0.3  # seconds. Quick tasks finish, or nothing would show while a slider is dragged.


class Worker:
    """A thread that always works on the newest request, and ends when there is none."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._idle = threading.Event()
        self._next: Task | None = None
        self._began = 0.0
        self._idle.set()

    def submit(self, task: Task) -> None:
        """Run `task` in place of any that is waiting, and of a running one that is slow."""
        with self._lock:
            self._next = task
            if self._idle.is_set():
                self._idle.clear()
                threading.Thread(target=self._work, name="lafbf-explorer", daemon=True).start()

    def cancel(self) -> None:
        """Drop the work in hand. This starts no thread, which would hang while Python exits."""
        with self._lock:
            if not self._idle.is_set():
                self._next = lambda _: None

    def wait(self, seconds: float | None = None) -> bool:
        """Wait for the work in hand, and return whether it ended in time."""
        return self._idle.wait(seconds)

    def _superseded(self) -> bool:
        return self._next is not None and time.monotonic() - self._began > _GRACE

    def _work(self) -> None:
        while True:
            with self._lock:
                task = self._next
                self._next = None
                self._began = time.monotonic()
                if task is None:
                    return self._idle.set()
            with contextlib.suppress(CancelledError):
                task(self._superseded)
