"""A probability, quantile or mean from a weighted sample, each with its interval and the checks on its weights."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from tailzone.arrays import Bools, Floats, Ints
from tailzone.estimators.core import intervals
from tailzone.estimators.core.estimate import (
    Estimate,
    EventSample,
    from_error,
    unreached,
    with_doubts,
)
from tailzone.estimators.core.intervals import Moments
from tailzone.estimators.core.limit_state import LimitState
from tailzone.estimators.sampling.checks import replicate_doubts, spread_doubts, weight_doubts
from tailzone.estimators.sampling.proposals.base import Density
from tailzone.estimators.sampling.survival import Survival


@dataclass(frozen=True)
class Weighted:
    """Points with their scores and log(input density / sampling density): mean(weight × g) estimates E[g].

    `replicates` numbers each point's independent block from 0, such as its Sobol scramble. None means that the
    points themselves are independent.
    """

    u: Floats
    scores: Floats
    log_weights: Floats
    replicates: Ints | None = None

    @classmethod
    def draw(
        cls,
        limit_state: LimitState,
        proposal: Density,
        count: int,
        rng: np.random.Generator,
        replicates: int | None = None,
    ) -> "Weighted":
        """Spend `count` calls on the proposal: in that many separate draws, or in one of independent points."""
        blocks = min(replicates or 1, count)
        sizes = np.diff(np.arange(blocks + 1) * count // blocks)
        u = np.concatenate([proposal.draw(int(size), rng) for size in sizes])
        return cls(
            u, limit_state.score(u), -proposal.log_ratio(u), np.repeat(np.arange(blocks), sizes) if replicates else None
        )

    @classmethod
    def join(cls, parts: Sequence["Weighted"]) -> "Weighted":
        """Samples of independent points as one. Each point keeps the weight from the proposal that drew it."""
        return cls(
            *(np.concatenate([getattr(part, name) for part in parts]) for name in ("u", "scores", "log_weights"))
        )

    @property
    def survival(self) -> Survival:
        return Survival.of(self.scores, np.exp(self.log_weights.clip(max=300)) / len(self.scores))

    def event(self, inside: Bools) -> EventSample:
        return EventSample(self.u[inside], self.scores[inside], self.log_weights[inside])


def from_weights(
    log_weights: Floats,
    draws: int | Ints | None = None,
    *,
    strata: Ints | None = None,
    replicates: Ints | None = None,
    added_error: float = 0.0,
    ceiling: float = 1.0,
    samples: str = "samples",
    narrow: bool = False,
) -> Estimate:
    """The one step from importance weights to an estimate: their mean, its interval, and the rules for doubt.

    log_weights: of each draw, the log of its importance weight times its integrand: minus infinity outside the event.
        At least one must be finite, since only the caller can bound an event that was never hit.
    draws: how many there were, if some outside the event are not listed.
    strata: each weight's stratum, from 0. `draws` then has a count for each, and the strata's means are added up.
    replicates: each weight's independent block, from 0, for draws that are not independent. All must then be listed.
    added_error: an independent relative error, such as that of a factor in the weights.
    ceiling: on the value and its bounds; infinite for a quantity that is no probability.
    samples, narrow: as for `weight_doubts`.
    """
    counts = np.atleast_1d(len(log_weights) if draws is None else draws)
    if strata is None:
        strata = np.zeros(len(log_weights), dtype=int)
    log_scale = float(log_weights.max())
    terms = np.exp(log_weights - log_scale) / counts[strata]
    error, dof = _error_of_sum(terms, strata, counts, replicates)
    sampling_error = error / terms.sum()
    doubts = weight_doubts(terms[log_weights > -np.inf], samples, narrow=narrow)
    if replicates is not None and not doubts:
        doubts = replicate_doubts(sampling_error)
    value = terms.sum() * math.exp(min(log_scale, 300))
    relative_error = math.hypot(sampling_error, added_error)
    if added_error and replicates is None:  # an error that is known, and not estimated, steadies the total
        dof = min(dof * (relative_error / max(sampling_error, 1e-9 * added_error)) ** 4, 1e6)
    bounds = intervals.logarithmic(value, relative_error, dof, ceiling)
    return with_doubts(Estimate(min(value, ceiling), relative_error, bounds), *doubts)


def from_moments(total: Moments, low: Moments, high: Moments, why_unreached: str) -> Estimate:
    """A sum of weights under a gamma interval: from a quantile of `low` to one of `high`.

    That interval is built for a few terms, or none, since `high` counts a heavy term that was not drawn. So a zone's
    residual risk, which is sized until few samples are left outside, needs no least effective sample size.
    """
    value = min(total.mean, 1.0)
    bounds = intervals.gamma(value, low, high)
    if not value:
        return unreached(bounds, why_unreached)
    return Estimate(value, math.sqrt(total.variance) / total.mean, bounds)


def probability(sample: Weighted, threshold: float, if_unreached: intervals.Bounds | None = None) -> Estimate:
    """P(score > threshold). Weights alone cannot bound an event that was never hit: `if_unreached` does, or else 1."""
    inside = sample.scores > threshold
    if not inside.any():
        return unreached(
            if_unreached or intervals.fixed(0.0, 1.0), f"none of {len(inside):,} samples fell in the event"
        )
    estimate = from_weights(np.where(inside, sample.log_weights, -np.inf), replicates=sample.replicates)
    return replace(estimate, sample=sample.event(inside))


def quantile(sample: Weighted, risk: float) -> Estimate:
    """The least level that the score passes with probability at most `risk`."""
    curve = sample.survival
    level = curve.level(risk)
    inside = sample.scores >= level
    # Ties at the level may hold far more than the risk. Only as many of them count as are needed to reach it.
    tied = sample.scores == level
    terms, log_scale = _terms(sample, inside)
    if tied.sum() > 1 and terms[tied].any():
        wanted = risk * len(terms) * math.exp(min(-log_scale, 700)) - terms[~tied].sum()
        terms[tied] *= np.clip(wanted / terms[tied].sum(), 1e-12, 1)
    error, dof = standard_error(terms, sample.replicates)
    estimate = curve.quantile(risk, error / terms.mean(), dof)
    return with_doubts(replace(estimate, sample=sample.event(inside)), *weight_doubts(terms[inside]))


def mean(sample: Weighted, threshold: float) -> Estimate:
    """E[score | score > threshold], a ratio of two weighted sums; the plain mean at minus infinity."""
    inside = sample.scores > threshold if threshold > -math.inf else np.ones(len(sample.scores), dtype=bool)
    if not inside.any():
        return no_mean(threshold, f"none of {len(inside):,} samples fell in the event")
    if not np.isfinite(sample.scores[inside]).all():
        return infinite_mean(sample.scores[inside])
    terms, _ = _terms(sample, inside)
    scores = np.where(inside, sample.scores, 0.0)
    value = float(terms @ scores / terms.sum())
    residuals = terms * (scores - value) / terms.mean()
    estimate = replace(from_error(value, *standard_error(residuals, sample.replicates)), sample=sample.event(inside))
    return with_doubts(estimate, *(weight_doubts(terms[inside]) or spread_doubts(residuals[inside])))


def no_mean(threshold: float, why: str) -> Estimate:
    """The mean over an event that was never seen."""
    return Estimate(math.nan, math.nan, intervals.fixed(threshold, math.inf), "unreached", (f"{why}: it has no mean",))


def infinite_mean(scores: Floats) -> Estimate:
    """The mean of scores of which some are infinite."""
    value = sum(np.unique(scores[np.isinf(scores)]).tolist())
    estimate = Estimate(value, math.nan, intervals.fixed(value, value))
    return with_doubts(estimate, "some outputs are infinite or failed, so the mean is not finite")


def standard_error(terms: Floats, replicates: Ints | None = None) -> tuple[float, float]:
    """The standard error of the terms' mean, and its degrees of freedom."""
    error, dof = _error_of_sum(terms, np.zeros(len(terms), dtype=int), np.array([len(terms)]), replicates)
    return error / len(terms), dof


def _error_of_sum(terms: Floats, strata: Ints, draws: Ints, replicates: Ints | None) -> tuple[float, float]:
    """The standard error of the terms' sum, and its degrees of freedom. A stratum's unlisted draws have a term of 0."""
    blocks = int(draws.sum()) if replicates is None else int(replicates.max()) + 1
    if blocks < 2:
        return math.inf, 1.0
    means = np.bincount(strata, terms, len(draws)) / np.maximum(draws, 1)
    corrections = np.ones(len(draws))
    if len(draws) > 1:
        # Each stratum's mean hides a part of its spread. One with a single draw shows none, so its term is taken whole.
        corrections = np.sqrt(np.maximum(draws, 1) / np.maximum(draws - 1, 1))
        means[draws == 1] = 0
    unlisted = draws - np.bincount(strata, minlength=len(draws))
    deviations = np.concatenate([(terms - means[strata]) * corrections[strata], -(means * corrections)[unlisted > 0]])
    repeats = np.concatenate([np.ones(len(terms)), unlisted[unlisted > 0]])
    largest = float(np.abs(deviations).max())
    if largest == 0:
        return 0.0, blocks - 1.0
    deviations /= largest
    squares = float(repeats @ deviations**2)
    between_blocks = squares if replicates is None else float(np.square(np.bincount(replicates, deviations)).sum())
    # The largest term counts once more: a sample is as likely as not to be one such term short.
    error = largest * math.sqrt(between_blocks * blocks / (blocks - 1) + 1)
    # Satterthwaite's degrees of freedom: a variance that rests on a few large terms is itself rough.
    dof = 2 * squares**2 / float(repeats @ deviations**4)
    return error, min(blocks - 1.0, max(2.0, dof))


def _terms(sample: Weighted, inside: Bools) -> tuple[Floats, float]:
    """Weight × indicator, over the largest of them, and the log of that largest."""
    log_scale = float(sample.log_weights[inside].max())
    return np.exp(np.where(inside, sample.log_weights - log_scale, -np.inf)), log_scale
