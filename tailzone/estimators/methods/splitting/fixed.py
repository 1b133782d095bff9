"""Splitting at levels that are set beforehand (Pastel 2012, section 3.2.1)."""

from dataclasses import replace

import numpy as np

from tailzone.estimators.core.limit_state import LimitState
from tailzone.estimators.methods.importance.sampler import Goal
from tailzone.estimators.methods.splitting.splitter import Splitter
from tailzone.estimators.sampling.splitting.engine import SplittingPlan, climb

_PILOT_FRACTION = 0.2


class FixedSplitting(Splitter):
    """Splitting at given levels.

    levels: values of the model's output on the way to the event, in any order; best when a fifth of the particles
        pass each. By default a pilot run of adaptive splitting places them, with a fifth of the budget.
    Other settings as for `Ast`: particles, moves, step, step_factor, search_share.
    """

    levels: tuple[float, ...] | None = None

    def _with_levels(
        self, plan: SplittingPlan, limit_state: LimitState, goal: Goal, rng: np.random.Generator
    ) -> SplittingPlan:
        if self.levels is not None:
            levels = sorted({limit_state.sign * level for level in self.levels})
        elif calls := int(_PILOT_FRACTION * (limit_state.remaining - plan.reserve - (plan.particles or 0))):
            pilot = SplittingPlan(step=self.step, reserve=limit_state.remaining - calls)
            ascent = climb(limit_state, rng, threshold=goal.threshold, risk=goal.risk or 0.0, plan=pilot)
            levels = [step.level for step in ascent.steps]
        else:
            levels = []
        return replace(plan, levels=[level for level in levels if level < goal.threshold])
