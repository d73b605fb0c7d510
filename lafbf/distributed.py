"""Many textures at once, on Dask. This needs the optional extra `dask`."""

import functools
import uuid
from collections.abc import Iterable
from typing import Any

import numpy as np

from . import _checks, _simulate
from ._checks import Array, Shape
from ._model.field import Field

__all__ = ["ensemble"]

_CHUNK_BYTES = 32e6
_CHUNK_MEMBERS = 32  # about a second of work, even for small textures


def ensemble(
    fields: Iterable[Field], shape: int | tuple[int, int], *, rng: Any, **options: Any
) -> Any:
    """A lazy Dask array (len(fields), rows, columns), with one texture for each field.

    Member m depends only on the seed, m and its field: not on the scheduler, nor on the members
    after it. `options` go to `simulate`. Each task takes one thread unless `workers` is given,
    since Dask already runs one task on each core.
    """
    try:
        import dask.array
    except ImportError as error:
        raise ImportError(
            "lafbf.distributed needs Dask: run  pip install 'dask[array,distributed]'  or, in a "
            "clone of lafbf,  pip install '.[dask]'"
        ) from error

    if not isinstance(fields, Iterable):
        raise TypeError(f"fields must be a list of Fields, got {type(fields).__name__}")
    if not (fields := list(fields)):
        raise ValueError("fields must hold at least one Field, got none")
    if "count" in options:
        raise ValueError("count is not supported by ensemble: repeat the field, [field] * count")
    shape, options = _checks.shape(shape), {**options, "workers": options.get("workers") or 1}
    for m, field in enumerate(fields):  # fail now, not on a worker
        try:
            _simulate.prepare(field, shape, rng=0, **options)
        except (TypeError, ValueError) as error:
            raise type(error)(f"member {m}: {error}") from None

    seed, name = _checks.seed(rng), f"lafbf-ensemble-{uuid.uuid4().hex}"
    size = int(np.clip(_CHUNK_BYTES // (8 * shape[0] * shape[1]), 1, _CHUNK_MEMBERS))
    groups = [fields[m : m + size] for m in range(0, len(fields), size)]
    graph = {
        (name, k, 0, 0): (functools.partial(_members, group, k * size, shape, seed, options),)
        for k, group in enumerate(groups)
    }
    chunks = (tuple(map(len, groups)), shape[:1], shape[1:])
    return dask.array.Array(graph, name, chunks, meta=np.empty((0, 0, 0)))


def _members(
    fields: list[Field], first: int, shape: Shape, seed: tuple[int, ...], options: dict[str, Any]
) -> Array:
    block = np.empty((len(fields), *shape))
    for k, field in enumerate(fields):
        block[k] = _simulate.simulate(field, shape, rng=[*seed, first + k], **options)
    return block
