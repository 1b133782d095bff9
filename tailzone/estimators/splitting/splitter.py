"""What the splitting methods share: their settings, and the search for what the particles missed."""

import math
from dataclasses import replace
from typing import Annotated

import numpy as np
from pydantic import Field

from tailzone.estimators.classical.crude import Cmc
from tailzone.estimators.core import intervals
from tailzone.estimators.core.estimate import Estimate, warned
from tailzone.estimators.core.method import Method
from tailzone.estimators.core.tail import Tail
from tailzone.estimators.importance import scouts
from tailzone.estimators.importance.sampler import Count, Goal, Positive, ScoutShare
from tailzone.estimators.splitting import answers
from tailzone.estimators.splitting.engine import Ascent, Plan, climb

_SEEN_BY_SCOUTS = "a separate search did reach the event, so it is possible; raise the budget or use another method"


class Splitter(Method):
    """A method that climbs by splitting. A subclass says how its levels are placed."""

    particles: Annotated[int, Field(ge=2)] | None = None
    moves: Count | None = None
    step: Positive = 1.0
    step_factor: Annotated[float, Field(ge=1)] | None = None
    scout_share: ScoutShare = 0.1

    def _with_levels(self, plan: Plan, tail: Tail, goal: Goal, rng: np.random.Generator) -> Plan:
        raise NotImplementedError

    def probability(self, tail: Tail, threshold: float, rng: np.random.Generator) -> Estimate:
        ascent, reserve = self._climb(tail, Goal(threshold), rng)
        estimate = answers.probability(ascent, threshold)
        if estimate.status != "unreached" or not ascent.rungs:
            return _scouted(estimate, ascent, tail, threshold, reserve, rng)
        if not len(scouts.search(tail, threshold, min(ascent.particles.probability, 1e-6), reserve, rng)):
            return estimate
        # The particles may have been led astray, so only the plain draws that they began as can bound the event.
        return warned(replace(estimate, bounds=intervals.binomial(*ascent.first_count)), _SEEN_BY_SCOUTS)

    def quantile(self, tail: Tail, risk: float, rng: np.random.Generator) -> Estimate:
        ascent, reserve = self._climb(tail, Goal(math.inf, risk), rng)
        return scouts.checked_quantile(answers.quantile(ascent, risk), tail, risk, reserve, rng)

    def mean(self, tail: Tail, threshold: float, rng: np.random.Generator) -> Estimate:
        if threshold == -math.inf:
            return Cmc().mean(tail, threshold, rng)
        ascent, reserve = self._climb(tail, Goal(threshold), rng)
        return _scouted(answers.mean(ascent, threshold), ascent, tail, threshold, reserve, rng)

    def _climb(self, tail: Tail, goal: Goal, rng: np.random.Generator) -> tuple[Ascent, int]:
        reserve = scouts.allowance(tail.remaining, self.scout_share)
        if self.particles:
            tail.require(self.particles + reserve, f"{self.particles:,} particles")
        plan = Plan(
            particles=self.particles, moves=self.moves, step=self.step, step_factor=self.step_factor, reserve=reserve
        )
        plan = self._with_levels(plan, tail, goal, rng)
        ascent = climb(tail, rng, threshold=goal.threshold, risk=goal.risk or 0.0, plan=plan)
        return ascent, reserve if ascent.rungs else 0  # plain draws lose no part of the event, and need no scouts


def _scouted(
    estimate: Estimate, ascent: Ascent, tail: Tail, level: float, calls: int, rng: np.random.Generator
) -> Estimate:
    return scouts.checked(estimate, tail, level, ascent.particles.probability / 2, calls, rng)
