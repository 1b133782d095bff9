"""What the splitting methods share: their settings, and the search for what the particles missed."""

import math
from typing import Annotated

import numpy as np
from pydantic import Field

from tailzone.estimators.core.estimate import Estimate
from tailzone.estimators.core.limit_state import LimitState
from tailzone.estimators.methods.baselines.crude import Cmc
from tailzone.estimators.methods.importance.sampler import Goal
from tailzone.estimators.methods.settings import Count, Positive, Searching
from tailzone.estimators.methods.splitting import answers
from tailzone.estimators.sampling.modes.checks import EventSummary, checked, checked_unreached, search_calls
from tailzone.estimators.sampling.splitting.engine import SplittingPlan, SplittingRun, climb


class Splitter(Searching):
    """A method that climbs by splitting. A subclass says how its levels are placed."""

    particles: Annotated[int, Field(ge=2)] | None = None
    moves: Count | None = None
    step: Positive = 1.0
    step_factor: Annotated[float, Field(ge=1)] | None = None

    def _with_levels(
        self, plan: SplittingPlan, limit_state: LimitState, goal: Goal, rng: np.random.Generator
    ) -> SplittingPlan:
        raise NotImplementedError

    def probability(self, limit_state: LimitState, threshold: float, rng: np.random.Generator) -> Estimate:
        ascent, reserve = self._climb(limit_state, Goal(threshold), rng)
        estimate = answers.probability(ascent, threshold)
        if estimate.status == "unreached" and ascent.rungs:
            return checked_unreached(estimate, ascent.first_count[1], limit_state, threshold, reserve, rng)
        return checked(estimate, _summarise(ascent, threshold), limit_state, reserve, rng)

    def quantile(self, limit_state: LimitState, risk: float, rng: np.random.Generator) -> Estimate:
        ascent, reserve = self._climb(limit_state, Goal(math.inf, risk), rng)
        estimate = answers.quantile(ascent, risk)
        summary = EventSummary.of_quantile(estimate, risk, ascent.particles.relative_error, ascent.steps)
        return checked(estimate, summary, limit_state, reserve, rng)

    def mean(self, limit_state: LimitState, threshold: float, rng: np.random.Generator) -> Estimate:
        if threshold == -math.inf:
            return Cmc().mean(limit_state, threshold, rng)
        ascent, reserve = self._climb(limit_state, Goal(threshold), rng)
        return checked(answers.mean(ascent, threshold), _summarise(ascent, threshold), limit_state, reserve, rng)

    def _climb(self, limit_state: LimitState, goal: Goal, rng: np.random.Generator) -> tuple[SplittingRun, int]:
        reserve = search_calls(limit_state.remaining, self.search_share)
        if self.particles:
            limit_state.require(self.particles + reserve, f"{self.particles:,} particles")
        plan = SplittingPlan(
            particles=self.particles, moves=self.moves, step=self.step, step_factor=self.step_factor, reserve=reserve
        )
        plan = self._with_levels(plan, limit_state, goal, rng)
        ascent = climb(limit_state, rng, threshold=goal.threshold, risk=goal.risk or 0.0, plan=plan)
        return ascent, reserve if ascent.rungs else 0  # plain draws lose no part of the event


def _summarise(ascent: SplittingRun, threshold: float) -> EventSummary:
    particles = ascent.particles
    probability = particles.weight * int((particles.scores > threshold).sum())
    return EventSummary(threshold, probability, particles.relative_error, ascent.steps)
