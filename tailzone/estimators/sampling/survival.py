"""A score's survival function, from points that each stand for some probability, and its quantiles."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from tailzone.arrays import Floats
from tailzone.estimators.core.estimate import Estimate, with_doubts
from tailzone.estimators.core.intervals import critical

_ROUNDING = 1 + 1e-9  # k weights of 1/n must count as k/n


@dataclass(frozen=True)
class Survival:
    """Scores from the highest down, and the weight of each with all those before it.

    Weights are summed from the top and never normalised (Pastel 2012 calls this F2): a sample that covers only the tail
    says nothing of the rest.
    """

    scores: Floats
    probabilities: Floats

    @classmethod
    def of(cls, scores: Floats, weights: Floats) -> "Survival":
        order = np.argsort(-scores)
        return cls(scores[order], np.cumsum(weights[order]))

    def level(self, risk: float) -> float:
        """The least score passed with probability at most `risk`; minus infinity if the points hold less than that."""
        index = np.searchsorted(self.probabilities, risk * _ROUNDING, side="right")
        return float(self.scores[index]) if index < len(self.scores) else -math.inf

    def quantile(self, risk: float, relative_error: float, dof: float = math.inf) -> Estimate:
        """Woodruff's (1952) interval: that of the probability, whose error is given, read back through the curve."""
        bounds = partial(_woodruff, self, risk, relative_error, dof)
        value = self.level(risk)
        low, high = bounds(0.95)
        error = (high - low) / (2 * critical(0.95, dof))
        if not math.isfinite(value):
            value = max(value, float(self.scores[-1]))
        estimate = Estimate(value, error / abs(value) if value and math.isfinite(error) else math.nan, bounds)
        if low < high and math.isinf(high - low):
            side = "above" if math.isinf(high) else "below"
            return with_doubts(estimate, f"too few samples lie {side} the quantile to bound it; raise the budget")
        return estimate


def _woodruff(curve: Survival, risk: float, relative_error: float, dof: float, level: float) -> tuple[float, float]:
    factor = math.exp(min(critical(level, dof) * relative_error, 300))
    high = curve.level(risk / factor) if curve.probabilities[0] <= risk / factor else math.inf
    return curve.level(risk * factor), max(high, float(curve.scores[-1]))
