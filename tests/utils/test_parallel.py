"""Threads, forks and progress."""

import contextlib
import os
import signal
import threading
import time

import numpy as np
import pytest

from lafbf import Field, simulate
from lafbf._simulation.simulate import METHODS
from lafbf._utils import cache, parallel


@pytest.mark.parametrize("method", METHODS)
def test_one_worker_starts_no_thread(method, monkeypatch):
    started = []
    start = threading.Thread.start
    monkeypatch.setattr(threading.Thread, "start", lambda t: (started.append(t), start(t)))
    field = Field(0.5, "x", 0.3)
    simulate(field, 12, method=method, workers=1, progress=True)
    assert started == []
    simulate(field, 12, method=method, workers=2)
    assert started


@pytest.mark.skipif(not hasattr(os, "fork"), reason="this system cannot fork")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.parametrize("lock", [parallel._BLAS_LOCK, cache._LOCK], ids=["blas", "cache"])
def test_a_fork_leaves_no_lock_held_in_the_child(lock):
    held = threading.Event()

    def hold():
        with lock:
            held.set()
            time.sleep(0.2)

    threading.Thread(target=hold).start()
    held.wait()
    if not (child := os.fork()):
        status = 1
        try:
            signal.alarm(30)  # A child that hangs is killed.
            for method in ("cholesky", "turning_bands"):
                simulate(Field(0.5), 4, method=method, workers=1)
            status = 0
        finally:
            os._exit(status)
    assert os.waitpid(child, 0)[1] == 0


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("count", [1, 40])
def test_the_reports_of_progress_add_up_to_one(method, count, monkeypatch):
    reports = []
    monkeypatch.setattr(parallel, "progress_bar", lambda _: contextlib.nullcontext(reports.append))
    monkeypatch.setattr(parallel, "_BATCH_SIZE", 2**15)  # There are then several batches.
    hurst = 0.5 if method == "cholesky" else "0.4 + x/9"
    simulate(Field(hurst, "x*y", 0.3), 8, method=method, count=count, epsilon=0.1, workers=2)
    assert sum(reports) == pytest.approx(1)


def test_a_users_map_is_called_only_from_the_calling_thread():
    callers = set()

    def orientation(x, y):
        callers.add(threading.get_ident())
        return x * y

    options = {"method": "flow", "rng": 0, "workers": 3, "epsilon": 0.1}
    by_function = simulate(Field(0.5, orientation), (300, 400), **options)
    assert callers == {threading.get_ident()}
    by_formula = simulate(Field(0.5, "x*y"), (300, 400), **options)
    np.testing.assert_array_equal(by_formula, by_function)
