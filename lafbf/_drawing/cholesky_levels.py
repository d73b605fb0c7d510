"""Cholesky with `levels`: factorise a few orientations, and interpolate between their textures."""

import numpy as np

from .._methods import cholesky
from .._methods.cholesky import Plan
from .._model import maps
from .._model.field import Field
from .._runtime import checks
from .._runtime.checks import Shape
from .cubic import Stencil


def plan(field: Field, shape: Shape, levels: int) -> Plan:
    """Even levels, over the shortest arc that holds every orientation, or the whole circle."""
    distinct, which = cholesky.distinct_orientations(field, shape)
    if levels >= len(distinct):
        return cholesky.exact_plan(field, shape)

    gaps = np.diff(distinct, append=distinct[0] + np.pi)
    start, span = distinct[(gaps.argmax() + 1) % len(gaps)], np.pi - gaps.max()
    periodic = span / (levels - 1) > np.pi / levels
    spacing = np.pi / levels if periodic else span / (levels - 1)
    if isinstance(field.window, str) and spacing > field.half_width:
        checks.warn(
            f"levels={levels} puts orientations {spacing:.2g} apart, more than "
            f"half_width={field.half_width:g}, so the texture fades between them: raise levels"
        )
    stencil = Stencil(((distinct - start) % np.pi / spacing)[which], levels, periodic)
    heights = cholesky.heights(stencil.indices(), levels)
    used = np.flatnonzero(heights)
    return Plan(maps.wrap(start + spacing * used), heights[used], lambda k: stencil.share(used[k]))
