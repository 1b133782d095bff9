"""The final sample in two phases: many free draws that a surrogate judges, and model calls on some to correct it.

This is the difference estimator of survey sampling (Särndal, Swensson and Wretman 1992). It is unbiased however
wrong the surrogate is, because every draw has a known probability of being run.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from tailzone.arrays import Bools, Floats, Ints
from tailzone.estimators.core import intervals
from tailzone.estimators.core.estimate import Estimate, EventSample, from_relative_error, with_doubts
from tailzone.estimators.methods.auto.audit import Gap
from tailzone.estimators.methods.auto.run import AutoRun
from tailzone.estimators.methods.auto.surrogate import Surrogate, predicted_probability
from tailzone.estimators.sampling import tuning
from tailzone.estimators.sampling.checks import MAX_TERM_FRACTION, MIN_EFFECTIVE_SIZE
from tailzone.estimators.sampling.proposals.base import Proposal
from tailzone.estimators.sampling.resampling import inclusion_probabilities, systematic_sample
from tailzone.estimators.sampling.survival import Survival

SCRAMBLES = 10


def free_draws(calls: int, dimension: int) -> int:
    """How many draws to judge for so many calls, within a fraction of a second; 0 if too few to be worth it."""
    draws = min(15 * calls, max(20_000, 4 * calls), 500_000, 2_000_000 // dimension)
    return draws if draws >= 2 * calls else 0


class _Scramble(NamedTuple):
    """The draws to run. They estimate P(score > t) by `offset` plus their `terms` above t."""

    u: Floats
    terms: Floats
    guesses: Floats  # the part of each term that the surrogate foresees, and that the offset takes back
    offset: float


def _whole(proposal: Proposal, count: int, rng: Generator) -> _Scramble:
    u = proposal.draw(count, rng)
    return _Scramble(u, _weights(proposal, u) / count, np.zeros(count), 0.0)


def _screened(
    proposal: Proposal, count: int, surrogate: Surrogate, draws: int, cap: float, rng: Generator
) -> _Scramble:
    u = proposal.draw(draws, rng)
    weights, margins = _weights(proposal, u), surrogate.margins(u)
    capped, predicted = np.minimum(weights, cap), predicted_probability(margins)
    inclusion_weights = capped * (1 + np.square(margins) / 3) ** -1.5 + np.minimum(weights - capped, cap) * predicted
    probabilities = inclusion_probabilities(inclusion_weights, count, tuning.BLIND_FRACTION)
    rows = systematic_sample(probabilities, np.argsort(margins), rng)[:count]
    guesses = capped * predicted / draws
    foreseen = guesses[rows] / probabilities[rows]
    return _Scramble(u[rows], weights[rows] / probabilities[rows] / draws, foreseen, guesses.sum() - foreseen.sum())


def _weights(proposal: Proposal, u: Floats) -> Floats:
    return np.exp(-proposal.log_ratio(u).clip(-300))


@dataclass(frozen=True)
class FinalSample:
    """The points that were run, from independent scrambles whose spread gives the error."""

    u: Floats
    scores: Floats
    terms: Floats
    guesses: Floats
    scrambles: Ints
    offsets: Floats
    gap_error: float  # relative

    @classmethod
    def draw(
        cls, run: AutoRun, proposal: Proposal, surrogate: Surrogate | None, probability: float, gap: Gap
    ) -> "FinalSample":
        """Spend the rest of the budget. `probability` is about the event's, and sets the scale of the weights."""
        calls, rng = run.remaining, run.rng
        draws = free_draws(calls, run.dimension) // SCRAMBLES
        parts = [
            _screened(proposal, count, surrogate, draws, tuning.MAX_PREDICTED_WEIGHT * probability, rng)
            if surrogate
            else _whole(proposal, count, rng)
            for count in np.diff(np.arange(SCRAMBLES + 1) * calls // SCRAMBLES).tolist()
        ]
        u, terms, guesses = (np.concatenate([part[field] for part in parts]) for field in range(3))
        scrambles = np.repeat(np.arange(SCRAMBLES), [len(part.u) for part in parts])
        offsets, covered = np.array([part.offset for part in parts]), 1 - gap.fraction
        if gap.fraction:  # the covered part stands for the whole, so the rest must not be counted twice
            terms[_weights(proposal, u) > gap.heaviest] = 0
        scores = run.unrecorded(u)
        return cls(u, scores, terms / covered, guesses / covered, scrambles, offsets / covered, gap.error / covered)

    def probability(self, threshold: float) -> Estimate:
        inside = self.scores > threshold
        value, error = self._probability(inside)
        if value <= 0 or not inside.any():
            why = "the event was seen during the search, but the final sample did not confirm it; raise the budget"
            return with_doubts(Estimate(max(value, 0.0), math.nan, intervals.fixed(0.0, 1.0)), why)
        return self._checked(from_relative_error(value, error / value, SCRAMBLES - 1), inside)

    def quantile(self, risk: float) -> Estimate:
        curve = Survival.of(self.scores, self.terms / SCRAMBLES)
        curve = replace(curve, probabilities=curve.probabilities + self.offsets.mean())
        level = curve.level(risk)
        reached, error = self._probability(self.scores >= level)
        # With ties, passing the level and reaching it differ in probability, and either may be the doubtful one.
        relative_error = max(error / max(reached, risk), self._probability(self.scores > level)[1] / risk)
        return self._checked(curve.quantile(risk, relative_error, SCRAMBLES - 1), self.scores >= level)

    def _probability(self, inside: Bools) -> tuple[float, float]:
        """Its error allows for one surprise of twice the usual weight: scrambles that meet none agree too well."""
        values = self.offsets + np.bincount(self.scrambles[inside], self.terms[inside], SCRAMBLES)
        scale = float(np.abs(values).max()) or 1.0
        spread = tuning.SKEW_ALLOWANCE * float((values / scale).std(ddof=1)) / math.sqrt(SCRAMBLES)
        return float(values.mean()), scale * math.hypot(
            spread, 2 / (tuning.BLIND_FRACTION * len(inside)), self.gap_error
        )

    def _checked(self, estimate: Estimate, inside: Bools) -> Estimate:
        """The table's rules apply to what the surrogate did not foresee, since the rest has no error."""
        terms = self.terms[inside]
        estimate = replace(estimate, sample=EventSample(self.u[inside], self.scores[inside], np.log(terms + 1e-320)))
        fraction = float((terms - self.guesses[inside]).max(initial=0) / (terms.sum() + 1e-320))
        if fraction > MAX_TERM_FRACTION.limit or len(terms) < MIN_EFFECTIVE_SIZE.limit:
            why = f"of {len(terms):,} samples in the event, one makes {fraction:.0%} of the estimate"
            return with_doubts(estimate, f"the estimate has not converged: {why}; raise the budget")
        return estimate
