"""What the importance sampling methods share: learn a law, sample it, read the answer, look for what it missed."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Annotated

import numpy as np
from pydantic import Field

from tailzone.estimators.core import intervals
from tailzone.estimators.core.estimate import Estimate, Step, doubted, warned
from tailzone.estimators.core.method import Method
from tailzone.estimators.core.tail import Tail
from tailzone.estimators.importance import laws, scouts, weighted
from tailzone.estimators.importance.laws import Kernels, Law
from tailzone.estimators.importance.weighted import Weighted

Share = Annotated[float, Field(gt=0, lt=1)]
Positive = Annotated[float, Field(gt=0)]
Count = Annotated[int, Field(ge=1)]
ScoutShare = Annotated[float, Field(ge=0, le=0.5)]

_WIDENING = 1.4
_WIDEST = 8.0
_ENOUGH_HITS = 20


@dataclass(frozen=True)
class Goal:
    """The event to sample: beyond a threshold, or beyond the quantile of a risk."""

    threshold: float = math.nan
    risk: float | None = None

    def level(self, sample: Weighted) -> float:
        return self.threshold if self.risk is None else sample.survival.level(self.risk)


@dataclass(frozen=True)
class Sampled:
    """The sample to estimate from, the last law that drew it, and how that was reached."""

    sample: Weighted
    law: Law
    steps: tuple[Step, ...] = ()
    doubts: tuple[str, ...] = ()
    plain_misses: int = 0  # draws from the input law itself, if none of them was in the event


class Sampler(Method):
    """A method that ends with a weighted sample. A subclass says how that is drawn."""

    scout_share: ScoutShare = 0.1

    def _draw(self, tail: Tail, goal: Goal, calls: int, rng: np.random.Generator) -> Sampled:
        raise NotImplementedError

    def probability(self, tail: Tail, threshold: float, rng: np.random.Generator) -> Estimate:
        def read(drawn: Sampled) -> Estimate:
            bound = intervals.binomial(0, drawn.plain_misses) if drawn.plain_misses else None
            return weighted.probability(drawn.sample, threshold, bound)

        return self._answer(tail, Goal(threshold), read, rng)

    def quantile(self, tail: Tail, risk: float, rng: np.random.Generator) -> Estimate:
        return self._answer(tail, Goal(risk=risk), lambda drawn: weighted.quantile(drawn.sample, risk), rng)

    def mean(self, tail: Tail, threshold: float, rng: np.random.Generator) -> Estimate:
        return self._answer(tail, Goal(threshold), lambda drawn: weighted.mean(drawn.sample, threshold), rng)

    def _answer(
        self, tail: Tail, goal: Goal, read: Callable[[Sampled], Estimate], rng: np.random.Generator
    ) -> Estimate:
        reserve = scouts.allowance(tail.remaining, self.scout_share)
        drawn = self._draw(tail, goal, tail.remaining - reserve, rng)
        estimate = read(drawn)
        level = goal.level(drawn.sample)
        chance = weighted.probability(drawn.sample, level)
        estimate = replace(estimate, steps=(*drawn.steps, Step(tail.calls, level, chance.value)))
        if estimate.status == "unreached":
            return warned(estimate, *drawn.doubts)
        estimate = doubted(estimate, *drawn.doubts)
        if estimate.status != "ok" or chance.sample is None:
            return estimate
        found = scouts.search(tail, level, chance.value, reserve, rng)
        missed = len(found) and scouts.outweigh(
            found, -drawn.law.log_ratio(found), chance.sample, chance.relative_error
        )
        return doubted(estimate, scouts.MISSED) if missed else estimate


def widen(tail: Tail, goal: Goal, batch: int, calls: int, rng: np.random.Generator) -> tuple[Kernels, Weighted, int]:
    """Ever wider normal laws until one hits the event often enough: that law, its batch, and the plain misses."""
    stop, sd, plain_misses = tail.calls + calls, 1.0, 0
    while True:
        law = Kernels.centred(tail.dimension, sd)
        sample = laws.sample(tail, law, batch, rng)
        hits = int((sample.scores > goal.level(sample)).sum())
        if sd == 1 and not hits:
            plain_misses = batch
        sd *= _WIDENING
        if hits >= min(_ENOUGH_HITS, batch / 10) or sd > _WIDEST or tail.calls + batch > stop:
            return law, sample, plain_misses
