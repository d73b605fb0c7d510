"""Drawing a case's textures, each with its truth."""

import contextlib
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from .._core.field import Field
from .._simulation.job import Job
from .._simulation.simulate import prepare_job, run_job
from .._utils import checks, maps
from .._utils.checks import Array, Shape
from . import cases
from .cases import Case

_REMEDIES = {"shape": "lower size", "count": "lower draws", "epsilon": None, "levels": None}


class Bench(NamedTuple):
    quantity: str
    shape: Shape
    draws: int
    seed: tuple[int, ...]
    methods: tuple[str, ...]  # the first that can draw a case is taken
    standard: bool

    def check(self, case: Case) -> None:
        """Refuse what is past the limits, before any case is drawn."""
        with checks.other_remedies(**_REMEDIES):
            self._job(case.field, self.methods[-1], self.seed, self.draws)

    def textures(self, case: Case, number: int) -> Iterator[tuple[Array, Array]]:
        """A user's cases share their noise, so that they compare draw by draw."""
        rng = np.random.default_rng([number * self.standard, *self.seed])
        if not self.standard:
            truth = self._truth(case.field)
            for image in self._draw(case.field, self.seed, self.draws):
                yield cases.degraded(case, image, rng), truth
            return
        for field in cases.varied(case, self.draws, rng):
            (image,) = self._draw(field, rng, 1)
            yield cases.disguised(cases.degraded(case, image, rng), rng), self._truth(field)

    def _truth(self, field: Field) -> Array:
        return maps.on_grid(self.quantity, getattr(field, self.quantity), self.shape)

    def _draw(self, field: Field, rng: Any, count: int) -> Array:
        narrowest = maps.on_grid("half_width", field.half_width, self.shape).min()
        options = rng, count, float(np.clip(narrowest, 0.001, 0.01))
        for method in self.methods[:-1]:
            with contextlib.suppress(checks.LimitExceeded):
                return run_job(self._job(field, method, *options))
        with checks.other_remedies(**_REMEDIES):
            return run_job(self._job(field, self.methods[-1], *options))

    def _job(self, field: Field, method: str, rng: Any, count: int, epsilon: float = 0.01) -> Job:
        options = {"method": method, "rng": rng, "count": count, "epsilon": epsilon}
        return prepare_job(field, self.shape, **options)
