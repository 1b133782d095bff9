"""Cramér's rate: how fast a large mean of many independent outputs grows rare."""

import math

import numpy as np
from pydantic import Field
from scipy.special import logsumexp, softmax

from tailzone.arrays import Floats
from tailzone.estimators.core import intervals
from tailzone.estimators.core.estimate import Estimate, approximate, unreached, with_doubts
from tailzone.estimators.core.limit_state import LimitState
from tailzone.estimators.core.method import Method
from tailzone.estimators.methods.baselines.designs import rows_at_once
from tailzone.estimators.sampling.checks import MIN_EFFECTIVE_SIZE
from tailzone.estimators.sampling.resampling import effective_sample_size


class LargeDeviations(Method):
    """exp(-terms × I) for the mean of `terms` independent outputs, where I = sup θT - ln E[exp(θY)] is Cramér's rate.

    This is Chernoff's bound with the expectation sampled: right in its exponent, too high by a factor that grows as
    √terms. It has no interval.
    """

    terms: int = Field(default=1, ge=1, le=10**12)

    def probability(self, limit_state: LimitState, threshold: float, rng: np.random.Generator) -> Estimate:
        parts = []
        while count := min(limit_state.remaining, rows_at_once(limit_state)):
            parts.append(limit_state.score(rng.standard_normal((count, limit_state.dimension))) - threshold)
        leads = np.concatenate(parts)
        if leads.max() <= 0:
            # A mean above the threshold needs one term above it.
            bounds = intervals.binomial(0, len(leads), scale=self.terms)
            return unreached(bounds, f"none of {len(leads):,} outputs passed the threshold, so the rate is unknown")
        rate, size = _rate(leads)
        estimate = approximate(
            math.exp(-self.terms * rate), f"this is exp(-{self.terms} I) for the rate I = {rate:.4g}: an upper bound"
        )
        if size < MIN_EFFECTIVE_SIZE.limit:
            return with_doubts(
                estimate, f"the rate has not converged: it rests on {size:.1f} samples; raise the budget"
            )
        return estimate


def _rate(leads: Floats) -> tuple[float, float]:
    """The rate at zero of these outputs, and how many of them the twisted distribution rests on."""
    from scipy.optimize import brentq

    count, leads = len(leads), leads[leads > -np.inf]
    if leads.max() == np.inf or leads.mean() >= 0:
        return (0.0 if leads.max() == np.inf else math.log(count / len(leads))), len(leads)
    leads = leads / np.abs(leads).max()

    def twisted_mean(theta: float) -> float:
        return float(softmax(theta * leads) @ leads)

    high = 1.0
    while twisted_mean(high) <= 0:
        high *= 2
    theta = brentq(twisted_mean, 0, high)
    return math.log(count) - float(logsumexp(theta * leads)), effective_sample_size(softmax(theta * leads))
