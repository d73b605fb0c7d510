"""Interpolation between textures that share their noise, and differ in one constant parameter.

We use it in two places, and both are our additions. A map of H, which the paper only announces, is
interpolated between *layers* of constant H. Cholesky with `levels` is interpolated between a few
orientations, so that only those need a factor.
"""

import functools
import operator
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .._core.band_sum import add_bands
from .._core.bands import Bands, Paths, band_paths
from .._core.cholesky import Factors, distinct_orientations, exact_factors, factor_heights
from .._core.covariance import gamma
from .._core.fbm import Noise
from .._core.field import Cone, Field, Hurst, has_half_width
from .._core.turning_bands import band_weights, hurst_by_band
from .._utils import checks, maps, parallel
from .._utils.cache import Cache
from .._utils.checks import Array, Index, Shape

# The layers are evenly spaced in arcsin(sqrt(H)), because a path varies like sqrt(H) near 0 and
# like sqrt(1 - H) near 1. This spacing keeps the error of the interpolation below 0.33%.
_LAYER_SPACING = 0.06
_NOISE_CACHE_BYTES = 128e6


class CubicInterpolation:
    """Lagrange's interpolation between the four nearest of some evenly spaced nodes.

    Each position runs from 0 to nodes - 1. If `periodic`, node number `nodes` is node 0 again.
    """

    def __init__(self, position: Array, nodes: int, periodic: bool = False) -> None:
        self._nodes = nodes
        self._points = min(4, nodes)
        first = np.floor(position) - (self._points - 1) // 2
        if not periodic:
            first = np.clip(first, 0, nodes - self._points)
        self._first = first.astype(np.intp)
        self._offset = position - first

    def indices(self) -> list[Index]:
        """Return the first, second, third and fourth node that each position uses."""
        return [(self._first + rank) % self._nodes for rank in range(self._points)]

    def weight(self, node: int) -> Array:
        """Return the weight of one node at each position, which is 0 where it is not used."""
        weight = np.zeros_like(self._offset)
        ranks = (node - self._first) % self._nodes
        for rank in range(self._points):
            here = ranks == rank
            weight[here] = self._lagrange(rank, self._offset[here])
        return weight

    def interpolate(self, values: Array) -> Array:
        """Turn an array (..., nodes, columns) into an array (..., positions, columns)."""
        terms = (
            values.take(index, axis=-2) * self._lagrange(rank, self._offset)[:, None]
            for rank, index in enumerate(self.indices())
        )
        return functools.reduce(operator.iadd, terms)

    def _lagrange(self, rank: int, offset: Array) -> Array:
        factors = ((offset - k) / (rank - k) for k in range(self._points) if k != rank)
        return functools.reduce(operator.mul, factors)


# A map of H


class Layer(NamedTuple):
    """One constant H among those that stand for a map."""

    hurst: Hurst
    gain: Array | None  # its weight at each pixel, or None if it is the only layer
    fraction: float  # of the work


def hurst_layers(hurst: Hurst, r: int) -> Iterator[Layer]:
    """Yield the layers for a lattice of step 1 / r. A constant H is a single layer."""
    if not hurst.is_map:
        yield Layer(hurst, None, 1)
        return

    def increment_size(hurst: Any) -> Array:
        return np.sqrt(gamma(hurst)) * float(r) ** -hurst

    position = np.arcsin(np.sqrt(hurst.values))
    low = position.min()
    high = position.max()
    number = max(4, 2 + int((high - low) / _LAYER_SPACING))
    cubic = CubicInterpolation((position - low) / (high - low or 1) * (number - 1), number)
    size = increment_size(hurst.values)
    for k, constant in enumerate(np.sin(np.linspace(low, high, number)) ** 2):
        # We interpolate textures with increments of equal size, and give each pixel its own size.
        gain = cubic.weight(k) * size / increment_size(constant)
        yield Layer(hurst._replace(values=np.full((1, 1), constant)), gain, 1 / number)


def layer_paths(
    shape: Shape,
    hurst: Hurst,
    cone: Cone,
    bands: Bands,
    r: int,
    noise: Noise,
    simulate_paths: Callable[..., Paths] = band_paths,
) -> Iterator[tuple[Layer, Paths]]:
    """Yield each layer with its paths, which are line 4 of Algorithm 1."""
    if hurst.is_map and noise.white_cache is None:
        noise = replace(noise, white_cache=Cache(_NOISE_CACHE_BYTES))  # The layers share it.
    for layer in hurst_layers(hurst, r):
        by_band = hurst_by_band(layer.hurst, bands, cone)
        yield layer, simulate_paths(bands, by_band, hurst.law, shape, r, noise)


def sum_layers(
    shape: Shape,
    hurst: Hurst,
    cone: Cone,
    bands: Bands,
    r: int,
    noise: Noise,
    simulate_paths: Callable[..., Paths] = band_paths,
) -> Array:
    """Repeat lines 4 to 11 of Algorithm 1 for each layer. The result is (count, rows, columns)."""
    image = np.full((noise.count, *shape), 0.0)
    for layer, paths in layer_paths(shape, hurst, cone, bands, r, noise, simulate_paths):
        with parallel.step(layer.fraction):
            add_bands(image, paths, band_weights(paths, r), cone, layer.gain)
    return image


# Cholesky with `levels`


def choose_factors(field: Field, shape: Shape, levels: int | None) -> Factors:
    """Space the levels evenly, over the shortest arc that holds every orientation or the circle."""
    if levels is None:
        return exact_factors(field, shape)
    distinct, which = distinct_orientations(field, shape)
    if levels >= len(distinct):
        return exact_factors(field, shape)

    gaps = np.diff(distinct, append=distinct[0] + np.pi)
    start = distinct[(gaps.argmax() + 1) % len(gaps)]
    span = np.pi - gaps.max()
    periodic = bool(span / (levels - 1) > np.pi / levels)
    spacing = np.pi / levels if periodic else span / (levels - 1)
    if has_half_width(field) and spacing > field.half_width:
        checks.warn(
            f"levels={levels} puts orientations {spacing:.2g} apart, more than "
            f"half_width={field.half_width:g}, so the texture fades between them: raise levels",
            checks.TextureWarning,
        )
    cubic = CubicInterpolation(((distinct - start) % np.pi / spacing)[which], levels, periodic)
    heights = factor_heights(cubic.indices(), levels)
    used = np.flatnonzero(heights)
    orientations = maps.wrap(start + spacing * used)
    return Factors(orientations, heights[used], lambda k: cubic.weight(used[k]))
