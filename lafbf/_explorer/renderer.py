"""The explorer's own thread, which turns each request into pictures and a message."""

import contextlib
import functools
import threading
import time
from collections.abc import Callable
from concurrent.futures import CancelledError
from dataclasses import replace
from typing import Any, NamedTuple

from .._core.field import Field
from .._simulation import streaks
from .._simulation.simulate import run_job
from .._utils import checks
from .._utils.cache import Cache
from . import user_files
from .controls import CURES
from .messages import reworded
from .recipe import coarser, recipe
from .screen import Result, Screen

_QUICK = 0.05  # seconds. A slower texture gives way to a preview while a slider is dragged.
_HINTS = {"draw": "Comb the picture: drag the way that the stripes should run."}
# With the noise and the paths kept, a new H needs no new noise, and a new cone no new paths.
_CACHE = Cache(256e6)  # for all explorers together


class Request(NamedTuple):
    """All that the thread needs to know of the controls, as they stood at one moment."""

    settings: dict[str, Any]  # those that decide the texture
    point: tuple[float, float]
    vectors: bool
    dragging: bool
    explanation: str  # of a tip, which takes the place of the usual hint
    remark: str  # on a control that we changed for the user


class Renderer:
    """Only its thread writes `result` and `problem`. They are up to date once `wait` is true."""

    def __init__(self, given: Field, screen: Screen, cures: dict[str, Any]) -> None:
        self.result: Result | None = None
        self.problem = ""  # why there is no texture for the last request, if there is none
        self._given = given
        self._screen = screen
        self._cures = cures  # the buttons that offer to remove streaks
        self._seconds = 0.0  # that the last texture took at its full size
        self._worker = Worker()
        self.wait = self._worker.wait
        self.cancel = self._worker.cancel

    def submit(self, request: Request) -> None:
        """Ask for new pictures, in place of any earlier request."""
        self._worker.submit(functools.partial(self._refresh, request))

    def _refresh(self, request: Request, stop: Callable[[], bool]) -> None:
        self.problem = self._update_texture(request, stop)
        drawing_error = self._update_overlays(request)
        error = f"Not simulated: {self.problem}." if self.problem else drawing_error
        helpful = (
            _cures_for(self.result) if self.result and self._screen.fault and not error else []
        )
        for name, button in self._cures.items():
            button.layout.display = None if name in helpful else "none"
        self._screen.say(error or self._remarks(request), bool(error))

    def _update_texture(self, request: Request, stop: Callable[[], bool]) -> str:
        """Simulate unless the texture on screen will do, and return the cause of any failure."""
        last = self.result
        if last and last.settings == request.settings and (request.dragging or not last.preview):
            return ""
        try:
            with self._screen.working():
                self._simulate(request.settings, request.dragging and self._seconds > _QUICK, stop)
        except CancelledError:
            raise
        except Exception as error:  # a user's own function may raise anything
            return reworded(error, user_files.found(request.settings["file"])) or repr(error)
        return ""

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
        self.result = Result(settings, made, arrays, notes, preview)
        if not preview:
            self._seconds = time.perf_counter() - began
        self._screen.show(self.result)

    def _update_overlays(self, request: Request) -> str:
        """Draw the vectors and the small pictures, and return a sentence on any failure."""
        if self.result is None:
            return ""
        try:
            with checks.collecting():  # The simulation has given these warnings already.
                self._screen.decorate(self.result, request.point, request.vectors)
                if not request.dragging and not self._screen.main.footer:
                    self._screen.measure(self.result)
        except Exception as error:
            return f"The vectors and the cone are not drawn: {reworded(error)}."
        return ""

    def _remarks(self, request: Request) -> str:
        """Return the notes on the texture, and then the most particular hint that there is."""
        notes = self.result.notes if self.result else []
        usual = _HINTS.get(request.settings["source"], "Drag the red point.")
        hint = request.explanation or self._screen.fault or usual
        return " ".join([*notes, hint, request.remark])


def _cures_for(result: Result) -> list[str]:
    """Return the cures that are not in use yet, and that would remove this texture's streaks."""
    jobs = result.recipe.jobs
    cures = [] if "bands" in jobs else ["use_flow"]
    job = jobs.get("bands", jobs["image"])
    shortened = replace(job.field, correlation_length=CURES["use_length"]["length"])
    is_enough = not streaks.expected(shortened, job.shape, streaks.VISIBLE)
    if job.method == "turning_bands" and is_enough:
        cures.append("use_length")
    return cures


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
