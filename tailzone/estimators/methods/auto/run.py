"""One run of `auto`: its question, its calls, and the steps that it reports."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from tailzone.estimators.core.estimate import Step
from tailzone.estimators.core.limit_state import LimitState
from tailzone.estimators.sampling.fitting.points import FittingPoints
from tailzone.estimators.sampling.history import History


@dataclass(frozen=True)
class AutoQuestion:
    """The event above `threshold`, or the one of probability `risk`. For a mean, large deviations count for more."""

    threshold: float = math.inf
    risk: float = 0.0
    for_mean: bool = False


class AutoRun(History):
    def __init__(self, limit_state: LimitState, question: AutoQuestion, rng: Generator) -> None:
        super().__init__(limit_state, rng)
        self.question = question
        self.steps: list[Step] = []

    def target_level(self) -> float:
        """The level that bounds the event, as far as the pool can tell."""
        return self.quantile(self.question.risk) if self.question.risk else self.question.threshold

    def record_step(self, level: float) -> None:
        if math.isfinite(level) and self.hits(level):
            self.steps.append(Step(self.calls, level, self.probability(level)))

    def points(self, level: float) -> FittingPoints:
        """The points to fit to. For a mean, each weight is raised by how far its output lies from the mean."""
        inside = self.pool_scores > level
        log_weights, values = self.pool.log_weights[inside], self.pool_scores[inside]
        if not self.question.for_mean or level != self.question.threshold or not np.isfinite(values).all():
            return super().points(level)
        weights = np.exp(log_weights - log_weights.max())
        deviations = np.abs(values - np.average(values, weights=weights))
        log_weights = log_weights + np.log(deviations + np.average(deviations, weights=weights) + 1e-300)
        return FittingPoints.weighted(self.layout, self.pool.u[inside], log_weights, self.rng)
