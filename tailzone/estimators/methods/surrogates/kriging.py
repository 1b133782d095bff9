"""Probabilities read from a Gaussian process alone."""

import math
from functools import partial

import numpy as np
from pydantic import Field

from tailzone.arrays import Floats
from tailzone.estimators.core import intervals
from tailzone.estimators.core.estimate import Estimate, with_doubts
from tailzone.estimators.core.limit_state import LimitState
from tailzone.estimators.methods.surrogates.criteria import CriterionName
from tailzone.estimators.methods.surrogates.learning import BARE, Learning, learn, unseen
from tailzone.estimators.methods.surrogates.population import IntegrationPoints, settled
from tailzone.estimators.methods.surrogates.scales import step_doubts

_FINAL_POINTS = 12 * 4096
_ONE_DEVIATION = 0.6827  # as a confidence level
_DEVIATIONS = np.linspace(-8, 8, 65)


class Kriging(Learning):
    """A Gaussian process, refined near the threshold, stands in for the model (Echard, Gayton and Lemaire 2011).

    `design` ("maximin", "minimax", "strauss", "lhs" or "sobol") spreads `first_points` over a ball of `radius`
    standard deviations. `criterion` ("misclassification", "u", "egra", "margin", "timse" or "sur") then picks
    `batch` calls at a time, until the fraction of the event that may be misclassified is below `tolerance`, or
    `max_points` or the budget is reached. The interval is the process's own, and the status "approximate".
    """

    criterion: CriterionName = "misclassification"
    tolerance: float = Field(default=0.005, ge=0, lt=1)

    def probability(self, limit_state: LimitState, threshold: float, rng: np.random.Generator) -> Estimate:
        draws, budget = self.search_calls(limit_state, self.max_points), limit_state.remaining
        calls = min(budget, self.max_points) - 2 * draws
        learnt = learn(self, self.criterion, self.tolerance, limit_state, threshold, calls, rng)
        if not learnt.learner.hit:
            return unseen(limit_state, threshold, rng)
        whole = learnt.completed(draws, max(budget - self.max_points, 0), rng)
        population = settled(whole.proposal, whole.margins, _FINAL_POINTS, rng)
        estimate = with_doubts(read_off(population, threshold, rng), *whole.doubts)
        if _is_unsure(estimate.bounds):  # given calls enough, the kernel's rough part does place a step
            return with_doubts(estimate, *step_doubts(learnt.learner.values, threshold))
        return estimate


class Sur(Kriging):
    """Kriging whose next call is the one expected to remove the most doubt about the event (Bect and others 2012).

    The settings are those of `Kriging`.
    """

    criterion: CriterionName = "sur"


def read_off(population: IntegrationPoints, threshold: float, rng: np.random.Generator) -> Estimate:
    """The probability of the predicted event. Its interval moves the surrogate by its own standard deviation."""
    value, error = population.integral(1.0 * (population.margins > 0))
    moved = np.array([population.integral(1.0 * (population.margins + shift > 0))[0] for shift in _DEVIATIONS])
    bounds = partial(_bounds, value, error, moved)
    low, high = bounds(_ONE_DEVIATION)
    warnings = [BARE]
    if _is_unsure(bounds):
        warnings.append("the surrogate is still unsure of the event's boundary; raise the budget")
    relative_error = (high - low) / (2 * value) if value else math.nan
    sample = population.event_sample(threshold, rng)
    return Estimate(value, relative_error, bounds, "approximate", tuple(warnings), sample=sample)


def _is_unsure(bounds: intervals.Bounds) -> bool:
    low, high = bounds(_ONE_DEVIATION)
    return high > 1.5 * low


def _bounds(value: float, error: float, moved: Floats, level: float) -> tuple[float, float]:
    z = intervals.critical(level)
    low, high = np.interp([-z, z], _DEVIATIONS, moved)
    return max(0.0, value - math.hypot(value - low, z * error)), min(1.0, value + math.hypot(high - value, z * error))
