"""Surfaces with a known H, as instruments and other programs make them.

The tests and `benchmarks/surfaces.py` share them. Each maker takes a shape, H, an orientation and a
generator. Those made by an FFT are isotropic, and owe nothing to our simulator.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage

from lafbf import Field, simulate


def realisation(shape, hurst, angle, rng, width=0.6, window="gaussian"):
    return simulate(Field(hurst, angle, width, window), shape, rng=rng, workers=1)


def through_a_lens(shape, hurst, angle, rng, blur):
    scene = realisation(3 * np.array(shape), hurst, angle, rng)
    return ndimage.gaussian_filter(scene, 3 * blur)[::3, ::3]


def with_spectrum(power, shape, rng, aspect=1):
    """Filter white noise, given the power as a function of radians per pixel width."""
    k = 2 * np.pi * np.hypot(fft.fftfreq(shape[0])[:, None] / aspect, fft.rfftfreq(shape[1]))
    return fft.irfft2(np.sqrt(power(k)) * fft.rfft2(rng.normal(size=shape)), shape)


def fourier(shape, hurst, angle, rng, plateau=None):
    """Make the test surface of contact mechanics, with no aliased power and a flat plateau."""
    lowest = 2 * np.pi / (plateau or max(shape))
    return with_spectrum(lambda k: (k <= np.pi) / k.clip(lowest) ** (2 * hurst + 2), shape, rng)


def matern(shape, hurst, angle, rng, length, blur=0.5):
    """Make a Matérn field on a finer and wider grid, and blur it before it is sampled."""

    def power(k):
        return np.exp(-((2 * k * blur) ** 2)) / ((2 * k) ** 2 + 1 / length**2) ** (hurst + 1)

    rows, columns = shape
    return with_spectrum(power, (4 * rows, 4 * columns), rng)[::2, ::2][:rows, :columns]


def two_lengths(shape, hurst, angle, rng):
    """Make a Matérn field whose lengths are 4 pixels along x and 16 along y, as in GSTools."""
    rows, columns = shape
    along_y, along_x = fft.fftfreq(4 * rows)[:, None], fft.rfftfreq(4 * columns)
    power = (1 + (4 * np.pi) ** 2 * ((4 * along_x) ** 2 + (16 * along_y) ** 2)) ** (-hurst - 1)
    white = fft.rfft2(rng.normal(size=(4 * rows, 4 * columns)))
    return fft.irfft2(np.sqrt(power) * white)[::2, ::2][:rows, :columns]


def line_offsets(shape, hurst, angle, rng):
    image = realisation(shape, hurst, angle, rng)
    return image + rng.normal(0, 0.7 * np.diff(image, axis=0).std(), (len(image), 1))


def two_way_scan(shape, hurst, angle, rng):
    image = realisation((shape[0], shape[1] + 1), hurst, angle, rng)
    is_backwards = np.arange(shape[0])[:, None] % 2 == 1
    return np.where(is_backwards, image[:, :-1], image[:, 1:])


def seam(shape, hurst, angle, rng):
    image = realisation(shape, hurst, angle, rng)
    is_second_tile = np.arange(shape[1]) >= rng.uniform(0.3, 0.7) * shape[1]
    return image + 15 * np.diff(image, 2).std() * is_second_tile


class Specimen(NamedTuple):
    hurst: float
    maker: Callable
    has_direction: bool = True

    def make(self, shape, rng):
        """Return an image, and its orientation or NaN."""
        angle = rng.uniform(-np.pi / 2, np.pi / 2)
        return self.maker(shape, self.hurst, angle, rng), angle if self.has_direction else np.nan


SPECIMENS = {
    "sharp, H = 0.3": Specimen(0.3, realisation),
    "sharp, H = 0.8": Specimen(0.8, realisation),
    "the indicator window": Specimen(0.5, partial(realisation, window="indicator")),
    "α = 0.1": Specimen(0.5, partial(realisation, width=0.1)),
    "a blur of 0.5": Specimen(0.3, partial(through_a_lens, blur=0.5)),
    "a blur of 1": Specimen(0.7, partial(through_a_lens, blur=1)),
    "Fourier, H = 0.3": Specimen(0.3, fourier, False),
    "Fourier, H = 0.8": Specimen(0.8, fourier, False),
    "Fourier, plateau from 64": Specimen(0.5, partial(fourier, plateau=64), False),
    "Fourier, plateau from 32": Specimen(0.8, partial(fourier, plateau=32), False),
    "Fourier, plateau from 16": Specimen(0.8, partial(fourier, plateau=16), False),
    "Matérn, length 8": Specimen(0.4, partial(matern, length=8), False),
    "Matérn, length 4": Specimen(0.8, partial(matern, length=4), False),
    "Matérn, length 3": Specimen(0.55, partial(matern, length=3, blur=0), False),
    "Matérn, lengths 4 and 16": Specimen(0.5, two_lengths, False),
    "offsets between scan lines": Specimen(0.5, line_offsets),
    "a two-way scan": Specimen(0.4, two_way_scan),
    "a seam": Specimen(0.5, seam),
}
# These have too short a power law for the spectrum, so `fit` is the better tool.
HARD_FOR_THE_SPECTRUM = "Matérn, length 3", "Matérn, lengths 4 and 16"
