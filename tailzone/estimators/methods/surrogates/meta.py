"""A Gaussian process guides importance sampling of the true model, so that its bias is measured and removed."""

import math
from dataclasses import replace

import numpy as np
from pydantic import Field
from scipy.special import log_ndtr, ndtr

from tailzone.arrays import Bools, Floats, Ints
from tailzone.estimators.core.estimate import Estimate, from_relative_error, with_doubts
from tailzone.estimators.core.limit_state import LimitState
from tailzone.estimators.methods.surrogates.criteria import CriterionName
from tailzone.estimators.methods.surrogates.learning import Learning, learn, unseen
from tailzone.estimators.methods.surrogates.population import IntegrationPoints, settled
from tailzone.estimators.sampling import checks
from tailzone.estimators.sampling.resampling import inclusion_probabilities, systematic_sample

_MIN_CHECKS = 20
_MAX_CHECKS = 20_000
_MAX_SEARCHED = 2000  # calls of the budget of which the search takes its part
_INFLATION = 1.5  # on the process's deviations
_FACTORS = np.geomspace(0.3, 4, 60)


class MetaIs(Learning):
    """Kriging, corrected by true calls (after Dubourg, Sudret and Deheeger 2013).

    The fraction `learning_share` of the budget, at most `max_points` calls, trains the process as in `Kriging`, whose
    other settings it shares. The rest, at most 20,000 calls, samples the difference between the true event and the
    predicted one: mostly in the margin, and some on either side of it. The surrogate's bias so cancels.
    """

    criterion: CriterionName = "sur"
    tolerance: float = Field(default=0.002, ge=0, lt=1)
    learning_share: float = Field(default=0.65, gt=0, lt=1)

    def probability(self, limit_state: LimitState, threshold: float, rng: np.random.Generator) -> Estimate:
        limit_state.require(
            (self.first_points or limit_state.dimension + 2) + 2 + _MIN_CHECKS, "a surrogate and its correction"
        )
        draws = self.search_calls(limit_state, min(limit_state.remaining - _MIN_CHECKS // 2, _MAX_SEARCHED))
        left = limit_state.remaining - draws
        calls = min(int(self.learning_share * left), left - _MIN_CHECKS)
        learnt = learn(self, self.criterion, self.tolerance, limit_state, threshold, calls, rng)
        if not learnt.learner.hit:
            return unseen(limit_state, threshold, rng)
        whole = learnt.completed(draws, max(_MIN_CHECKS, (limit_state.remaining - draws) // 3), rng)
        check_count = min(limit_state.remaining, _MAX_CHECKS)
        size = 12 * max(4096, check_count // 2)
        population = settled(whole.proposal, whole.margins, size, rng, _INFLATION)
        inclusions = _check_probabilities(population, check_count)
        rows = systematic_sample(inclusions, np.argsort(population.margins), rng)[:check_count]
        truth = limit_state.score(population.u[rows]) > threshold
        estimate = _corrected(population, inclusions, rows, truth)
        return with_doubts(replace(estimate, sample=population.event_sample(threshold, rng)), *whole.doubts)


def _check_probabilities(population: IntegrationPoints, check_count: int) -> Floats:
    """Of each point's being checked. The root of its probability of being wrong is best (Bect and others 2015);
    the rest goes where a sure surrogate would do most harm, by tails that fall slowly with the margin."""
    weights, z = population.weights, np.abs(population.margins)
    event = max(weights @ ndtr(population.margins), 1e-300)
    parts = [
        (0.6, weights * np.sqrt(ndtr(-z / _INFLATION))),
        (0.1, weights * (population.margins > 0)),
        (0.3, np.minimum(weights, 20 * event / len(weights)) / (1 + z) * (population.margins <= 0)),
    ]
    wanted = sum(fraction * part / part.sum() for fraction, part in parts if part.sum() > 0) + np.full(len(z), 1e-300)
    return inclusion_probabilities(wanted, check_count)


def _calibrated(margins: Floats, truth: Bools) -> tuple[float, float]:
    """The factor on the process's deviations that the checks bear out: its median, and a cautious value."""
    agreement = np.where(truth, margins, -margins)
    log_odds = log_ndtr(agreement / _FACTORS[:, None]).clip(-8).sum(axis=1) - 0.5 * (np.log(_FACTORS) / 0.7) ** 2
    odds = np.exp(log_odds - log_odds.max())
    median, high = np.quantile(_FACTORS, [0.5, 0.9], weights=odds, method="inverted_cdf")
    return float(median), float(high)


def _corrected(population: IntegrationPoints, inclusions: Floats, rows: Ints, truth: Bools) -> Estimate:
    """The surrogate's probability, plus the Horvitz-Thompson sum of its errors."""
    weights, margins = population.weights, population.margins
    likely, cautious_factor = _calibrated(margins[rows], truth)
    predicted = ndtr(margins / likely)
    guess, integration_error = population.integral(predicted)
    terms = weights[rows] * (truth - predicted[rows]) / inclusions[rows]
    value = guess + float(terms.sum())
    # A few checks may all agree by luck, so the variance is never taken as less than a cautious process expects.
    cautious = ndtr(margins / cautious_factor)
    squared_errors = cautious * (1 - predicted) ** 2 + (1 - cautious) * predicted**2
    expected = float((weights**2 * squared_errors * (1 / inclusions - 1)).sum())
    seen = float(terms**2 @ (1 - inclusions[rows]))
    # Where the checks overturn the surrogate, its own integration error no longer covers the population's.
    overturned = float(terms**2 @ inclusions[rows])
    error = math.sqrt(max(expected, seen) + overturned + integration_error**2)

    reasons = []
    surprises = (truth != (margins[rows] > 0)) & (np.abs(margins[rows]) > checks.MAX_SURPRISE.limit)
    if np.abs(terms[surprises]).sum() > 0.5 * error and surprises.sum() < 30:
        reasons.append("the model contradicted the surrogate where it was sure: part of the event may be missed")
    if value <= 0 or not truth.any():
        reasons.append("the true calls did not confirm the surrogate's event")
        value = max(guess, 1e-300)
    elif error > checks.MAX_CORRECTION_ERROR.limit * value:
        reasons.append("the surrogate is too poor a guide for so few true calls; raise the budget")
    return with_doubts(from_relative_error(value, error / value, population.batches - 1), *reasons)
