"""The promise of docs/model.md about versions and seeds.

These are the only tests of pinned random digits. After raising the version, run this file as a
script, to store the new version's textures beside those of the earlier ones.
"""

from pathlib import Path

import numpy as np
import pytest

import lafbf
from lafbf import Field, orientations

STORED = Path(__file__).parent / "stored" / "streams"
OF_THE_PAPER = ["turning_bands", "cholesky"]
FIELD = Field(0.35, "0.4 + x*y/4", 0.3)


def simulated(method, shape=(9, 12), **options):
    return lambda: lafbf.simulate(FIELD, shape, method=method, rng=5, **options)


def filled():
    field = FIELD.tangent(0, 0)
    holed = np.ma.array(lafbf.simulate(field, 12, rng=4), mask=np.eye(12))
    return lafbf.condition(field, holed, rng=5)


def benchmark_texture():
    seen = []
    lafbf.score.hurst({"any": lambda x: seen.append(x) or 0}, size=16, draws=1, rng=5)
    return np.array([image[0] for image in seen])


STREAMS = {
    **{method: simulated(method) for method in (*OF_THE_PAPER, "gradient", "flow")},
    "large flow": lambda: simulated("flow", 400, contrast=1)()[::40, ::40],
    "random map": lambda: orientations.on_grid(orientations.random(rng=5), 6),
    "sample": lambda: lafbf.sample(FIELD, [0.1, 0.7], [0.3, 0.2], rng=5),
    "condition": filled,
    "benchmark": benchmark_texture,
}


def assert_same(name, file):
    stored = np.load(file)[name]
    # Our own methods have steps in single precision. A new stream would change every digit.
    rounding = (1e-6 if name in OF_THE_PAPER else 1e-3) * np.abs(stored).max()
    np.testing.assert_allclose(STREAMS[name](), stored, rtol=0, atol=rounding)


@pytest.mark.parametrize("name", STREAMS)
def test_a_stream_changes_only_with_the_version(name):
    assert_same(name, STORED / f"{lafbf.__version__}.npz")


@pytest.mark.parametrize("file", sorted(STORED.glob("*.npz")), ids=lambda file: file.stem)
@pytest.mark.parametrize("name", OF_THE_PAPER)
def test_the_papers_methods_keep_their_streams_in_every_version(name, file):
    assert_same(name, file)


if __name__ == "__main__":
    with (STORED / f"{lafbf.__version__}.npz").open("xb") as file:
        np.savez_compressed(file, **{name: make() for name, make in STREAMS.items()})
