"""Adaptive splitting, or subset simulation (Pastel 2012, section 3.2.2; Morio and Balesdent 2016, section 5.4)."""

from dataclasses import replace

import numpy as np

from tailzone.estimators.core.limit_state import LimitState
from tailzone.estimators.methods.importance.sampler import Goal
from tailzone.estimators.methods.settings import Count, Fraction
from tailzone.estimators.methods.splitting.splitter import Splitter
from tailzone.estimators.sampling.splitting.engine import SplittingPlan


class Ast(Splitter):
    """Adaptive splitting: each level keeps the best fraction of the particles, which are cloned and moved above it.

    survival: the fraction kept. particles: how many there are. max_levels: a cap on the levels.
    moves: each particle moves so often per level and its last state counts, as in the sources. By default, longer
        chains are run from fewer survivors and every state counts.
    step: the first θ of the move (x + θZ)/√(1+θ²). step_factor: multiplies θ after a sweep in which over half the
        particles moved, and else divides it. By default θ is steered to 35% of moves accepted.
    search_share: of the budget (3,000 calls at most), to look for failure modes that the method misses.
    """

    survival: Fraction = SplittingPlan.survival
    max_levels: Count = SplittingPlan.max_levels

    def _with_levels(
        self, plan: SplittingPlan, limit_state: LimitState, goal: Goal, rng: np.random.Generator
    ) -> SplittingPlan:
        return replace(plan, survival=self.survival, max_levels=self.max_levels)
