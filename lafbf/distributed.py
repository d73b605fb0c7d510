"""Many textures at once, on Dask. This needs the optional extra `dask`."""

from __future__ import annotations

import contextlib
import functools
import hashlib
import uuid
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from ._core.field import Field
from ._simulation import advice
from ._simulation.simulate import prepare_job, simulate
from ._utils import checks, maps
from ._utils.checks import Array, Shape
from ._utils.formula import Formula

__all__ = ["ensemble"]

_CHUNK_BYTES = 32e6
_CHUNK_MEMBERS = 32  # about a second of work, even for small textures


def ensemble(
    fields: Iterable[Field], shape: int | tuple[int, int], *, rng: Any, **options: Any
) -> Any:
    """Describe many textures as one lazy Dask array.

    Member m depends only on the seed, on m and on its field. It does not depend on the scheduler,
    nor on the members after it. It is what `simulate` gives for ``rng=[*base, m]``, where ``base``
    is ``numpy.random.default_rng(rng).integers(2**32, size=4)``.

    Parameters
    ----------
    fields : iterable of Field
        The field of each member.
    shape : int or (int, int)
        The shape of each texture, as in `simulate`.
    rng : int or numpy.random.Generator
        The seed.
    **options
        Further arguments of `simulate`, except `count`. Pass ``method="flow"`` if the textures must
        follow their maps. With no method named, one warning says when streaks will dominate them.
        A `contrast` applies to every member.
        Each task takes one thread unless `workers` is given, since Dask runs a task on each core.

    Returns
    -------
    dask.array.Array
        An array (len(fields), rows, columns).

    Examples
    --------
    >>> import lafbf
    >>> fields = [lafbf.Field(hurst) for hurst in (0.3, 0.5, 0.7)]
    >>> lafbf.distributed.ensemble(fields, 32, rng=0).compute().shape
    (3, 32, 32)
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
    shape = checks.shape(shape)
    options = {**options, "workers": options.get("workers") or 1}
    if options.get("contrast") is not None:  # Copy it now, since the tasks run later.
        options["contrast"] = maps.as_map("contrast", options["contrast"])
    for m, field in enumerate(fields):  # fail now, not on a worker
        try:
            with checks.other_remedies(count=None):
                prepare_job(field, shape, rng=0, **options)
        except (TypeError, ValueError) as error:
            kind = TypeError if isinstance(error, TypeError) else ValueError
            raise kind(f"member {m}: {error}") from None
    if "method" not in options:  # name it, or every worker would warn again
        options["method"] = "turning_bands"
        with contextlib.suppress(Exception):  # A faulty map will fail when it is simulated.
            any(advice.warn_of_streaks(field, shape) for field in fields)

    seed = checks.seed(rng)
    name = f"lafbf-ensemble-{uuid.uuid4().hex}"
    size = int(np.clip(_CHUNK_BYTES // (8 * shape[0] * shape[1]), 1, _CHUNK_MEMBERS))
    groups = [fields[m : m + size] for m in range(0, len(fields), size)]
    graph: dict[Any, Any] = {}
    # An argument that may be large is a node of its own, so a shared one is sent only once.
    shared = {option: _by_reference(value, graph, name) for option, value in options.items()}
    for k, group in enumerate(groups):
        members = [{n: _by_reference(v, graph, name) for n, v in vars(f).items()} for f in group]
        values = [value for arguments in (*members, shared) for value in arguments.values()]
        keys = list({value.key: None for value in values if type(value) is _Node})
        task = functools.partial(_members, members, keys, k * size, shape, seed, shared)
        graph[name, k, 0, 0] = (task, *keys)
    chunks = (tuple(map(len, groups)), shape[:1], shape[1:])
    return dask.array.Array(graph, name, chunks, meta=np.empty((0, 0, 0)))


class _Node(NamedTuple):
    key: str


def _by_reference(value: Any, graph: dict[Any, Any], name: str) -> Any:
    """Put a map in the graph. Each `Field` has its own copy of an array, so we go by content."""
    if isinstance(value, np.ndarray):
        token = hashlib.sha256(repr(value.shape).encode() + value.tobytes()).hexdigest()
    elif callable(value) and not isinstance(value, Formula):
        token = f"{id(value):032x}"
    else:
        return value
    graph.setdefault(key := f"map-{name}-{token}", value)
    return _Node(key)


def _members(
    members: list[dict[str, Any]],
    keys: list[str],
    first: int,
    shape: Shape,
    seed: tuple[int, ...],
    options: dict[str, Any],
    *nodes: Any,
) -> Array:
    def resolved(arguments: dict[str, Any]) -> dict[str, Any]:
        return {
            n: nodes[keys.index(v.key)] if type(v) is _Node else v for n, v in arguments.items()
        }

    block = np.empty((len(members), *shape))
    for k, member in enumerate(members):
        field = Field(**resolved(member))
        block[k] = simulate(field, shape, rng=[*seed, first + k], **resolved(options))
    return block
