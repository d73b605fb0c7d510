import pickle
import re
import sys
import time
from pathlib import Path

import numpy as np
import psutil
import pytest
import zarr
from distributed import Client, LocalCluster, futures_of, wait
from threadpoolctl import threadpool_info

import lafbf
from lafbf import ByAngle, Field, estimate, orientations
from lafbf.distributed import ensemble

FIELDS = [
    Field(0.3, 0.5),
    Field(0.6, lambda x, y: x * y),
    Field("0.3 + x/9", orientations.along("x")),
    Field(0.4, np.eye(3), window=ByAngle("1 + cos(2*theta)")),
] * 40
OPTIONS = {"rng": 0, "epsilon": 0.1}


@pytest.fixture(scope="module")
def serial():
    return ensemble(FIELDS, (8, 9), **OPTIONS).compute(scheduler="synchronous")


def test_a_member_depends_only_on_the_seed_its_place_and_its_field(serial):
    assert serial.shape == (160, 8, 9)
    assert len(np.unique(serial[:, -1, -1])) == 160
    fewer = ensemble([Field(0.9), *FIELDS[1:37]], (8, 9), **OPTIONS).compute(scheduler="threads")
    np.testing.assert_array_equal(fewer[1:], serial[1:37])
    assert not np.array_equal(
        ensemble(FIELDS[:2], (8, 9), rng=1, epsilon=0.1).compute(), serial[:2]
    )


def test_it_is_lazy_and_chunked_by_size():
    seen = []
    field = Field(0.5, lambda x, y: seen.append(x.size) or x / 99)
    assert ensemble([field] * 100, 16, rng=0, method="flow").chunksize == (32, 16, 16)
    assert not seen
    assert ensemble([field] * 100, 4096, rng=0).chunksize == (1, 4096, 4096)
    assert max(seen) < 1000  # only the forecast of streaks looked


def test_streaks_get_one_warning_when_it_is_built_and_none_when_it_runs():
    fields = [Field(0.5), *[Field(0.7, orientations.rings)] * 3]
    with pytest.warns(UserWarning, match='method="flow"') as caught:
        textures = ensemble(fields, 32, **OPTIONS)
    assert [warning.filename for warning in caught] == [__file__]
    named = ensemble(fields, 32, method="turning_bands", **OPTIONS)
    np.testing.assert_array_equal(textures.compute(scheduler="synchronous"), named.compute())


def test_a_shared_map_is_sent_once():
    angles = np.random.default_rng(0).random((256, 256))
    fields = [Field(hurst, angles) for hurst in np.linspace(0.1, 0.9, 100)]
    textures = ensemble([*fields, Field(0.9, angles.T)], 4, method="gradient", **OPTIONS)
    tasks = dict(textures.__dask_graph__()).values()
    assert sum(len(pickle.dumps(task)) for task in tasks) < 2.1 * angles.nbytes
    alone = ensemble([*[Field(0.5)] * 100, Field(0.9, angles.T)], 4, method="gradient", **OPTIONS)
    np.testing.assert_array_equal(textures[100].compute(), alone[100].compute())


def test_cholesky_has_the_same_bits_on_threads_and_leaves_blas_alone():
    before = threadpool_info()
    textures = ensemble([Field(0.4, 1)] * 70, 24, rng=0, method="cholesky")
    threaded = textures.compute(scheduler="threads", num_workers=3)
    assert threadpool_info() == before
    np.testing.assert_array_equal(threaded, textures.compute(scheduler="synchronous"))


@pytest.mark.slow
def test_a_cluster_that_loses_a_worker_gives_the_same_textures(serial, tmp_path):
    gate = tmp_path / "gate"

    def held(x, y):  # holds the last chunk, so that the run cannot end before the loss
        deadline = time.monotonic() + 120
        while not gate.exists() and time.monotonic() < deadline:
            time.sleep(0.01)
        return x * y

    fields = [*FIELDS[:157], Field(0.6, held), *FIELDS[158:]]
    options = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",  # any free port, as another test may run a cluster too
    }
    with LocalCluster(**options) as cluster, Client(cluster) as client:
        running = ensemble(fields, (8, 9), **OPTIONS).persist()
        done = wait(futures_of(running), timeout=120, return_when="FIRST_COMPLETED").done.pop()
        (holder,) = client.who_has([done])[done.key]
        (nanny,) = (n for n in cluster.workers.values() if n.worker_address == holder)
        psutil.Process(nanny.pid).kill()  # its finished chunk is lost with it
        gate.touch()
        np.testing.assert_array_equal(running.compute(), serial)
        assert holder not in client.nthreads()


@pytest.mark.slow
def test_the_documented_data_set(tmp_path, monkeypatch):
    page = (Path(__file__).parents[1] / "docs" / "ensembles.md").read_text("utf-8")
    write, on_cluster = re.findall(r"```py(?:thon)?\n(.*?)```", page, re.S)
    assert "count, size = 1000, 256" in write
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "__main__"}
    exec(write.replace("1000, 256", "34, 96"), names)

    data = zarr.open_group("textures.zarr", mode="r")
    first = data["texture"][:]
    entry = data.attrs["textures"][33]
    names_of_lafbf = dict(vars(lafbf))
    exec(f"field = {entry['field']}", names_of_lafbf)
    again = lafbf.simulate(names_of_lafbf["field"], rng=entry["seed"], **data.attrs["simulate"])
    np.testing.assert_array_equal(again, first[33])
    assert data.attrs["lafbf"] == lafbf.__version__
    assert np.abs([estimate.hurst(x) for x in first] - data["hurst"][:]).mean() < 0.05
    pairs = zip(first, data["orientation"][:], strict=True)
    assert np.degrees(np.mean([estimate.orientation_error(*pair) for pair in pairs])) < 4

    for k in (0, 33):
        (texture,) = lafbf.score.textures("hurst", cases=names["fields"][k], size=96, draws=1)
        assert not texture.scored[10:-10, 10:-10].all()
        np.testing.assert_array_equal(data["scored"][k], texture.scored)

    with LocalCluster(n_workers=2, host="127.0.0.1", dashboard_address="127.0.0.1:0") as cluster:
        data = zarr.open_group("textures.zarr")
        data["texture"][:] = 0
        exec(on_cluster.replace("tcp://scheduler:8786", cluster.scheduler_address), names)
    np.testing.assert_array_equal(data["texture"][:], first)


def test_mistakes_are_refused_at_once():
    with pytest.raises(TypeError, match="member 1: field must be"):
        ensemble([Field(0.5), 0.5], 8, rng=0)
    with pytest.raises(ValueError, match="method must be one of"):
        ensemble(FIELDS, 8, rng=0, method="fft")
    with pytest.raises(ValueError, match="count is not supported"):
        ensemble(FIELDS, 8, rng=0, count=2)
    with pytest.raises(ValueError, match="at least one"):
        ensemble([], 8, rng=0)


def test_without_dask_the_error_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "dask.array", None)
    with pytest.raises(ImportError, match=r"pip install 'dask\[array,distributed\]'"):
        ensemble(FIELDS, 8, rng=0)


def test_a_contrast_applies_to_every_member_and_is_copied_and_sent_once():
    fields = [Field(0.2), Field(0.8)] * 20
    contrast = np.full((300, 300), 5.0)
    textures = ensemble(fields, 8, rng=0, method="flow", contrast=contrast)
    contrast[:] = 1
    assert sum(isinstance(node, np.ndarray) for node in dict(textures.dask).values()) == 1
    unit = ensemble(fields, 8, rng=0, method="flow", contrast="1").compute()
    np.testing.assert_allclose(textures.compute(), 5 * unit)
    assert 0.5 < np.diff(unit[::2], 2).std() / np.diff(unit[1::2], 2).std() < 2
