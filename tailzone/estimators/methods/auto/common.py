"""Questions that are not about a rare event: a likely one, a central quantile, a plain mean."""

import math
from dataclasses import replace

import numpy as np

from tailzone.arrays import Floats
from tailzone.estimators.core import intervals
from tailzone.estimators.core.estimate import Estimate, from_count, with_doubts
from tailzone.estimators.methods.auto.final import SCRAMBLES
from tailzone.estimators.methods.auto.learning import ProposalLearner
from tailzone.estimators.methods.auto.run import AutoRun
from tailzone.estimators.sampling import checks, weighted
from tailzone.estimators.sampling.fitting.points import FittingPoints
from tailzone.estimators.sampling.fitting.stacking import fit_proposal, fit_roughly
from tailzone.estimators.sampling.proposals.base import Blend, Plain, Proposal
from tailzone.estimators.sampling.proposals.mixture import Gaussian, Mixture
from tailzone.estimators.sampling.proposals.widened import Widened

_PROBE_RARITY = 1e-4  # widened draws for it take each input up to 5.6 standard deviations
_HEAVY = 40.0  # probes that deviate this many times as far as plain draws mean that rare outputs may carry the mean
_GATHERED = 0.7  # deviations: points this close together surround a peak
_DIVES = 7
_SPENT = 2e-3  # the outputs beyond a level no longer matter when they make less of the mean deviation than this


def by_sobol(run: AutoRun) -> Estimate:
    """A probability or a quantile, from Sobol points of the input distribution."""
    question, count = run.question, run.remaining
    sample = weighted.Weighted.draw(run, Plain(run.dimension), count, run.rng, SCRAMBLES)
    if question.risk:
        return weighted.quantile(sample, question.risk)
    inside = sample.scores > question.threshold
    hits = int(inside.sum())
    if min(hits, count - hits) < checks.MIN_EFFECTIVE_SIZE.limit:
        return replace(from_count(hits, count), sample=sample.event(inside))
    return weighted.probability(sample, question.threshold, intervals.binomial(0, count))


def common_mean(learner: ProposalLearner) -> Estimate:
    """From Sobol points of the inputs, unless rare outputs carry the mean: then the proposal leans towards those."""
    run = learner.run
    threshold, plain = run.question.threshold, Plain(run.dimension)
    proposal: Proposal = plain
    doubts = []
    if (outward := _towards_extremes(run)) is not None:
        followed, ended = _followed(run, outward)
        proposal = Blend((0.7, learner.refine(followed)), (0.2, plain), (0.1, followed))
        if not ended:
            doubts.append("the mean has not converged: ever rarer outputs still add to it; raise the budget")
    sample = weighted.Weighted.draw(run, proposal, run.remaining, run.rng, SCRAMBLES)
    estimate = weighted.mean(sample, threshold)
    return with_doubts(estimate, *doubts) if estimate.status == "ok" else estimate


def _deviations(run: AutoRun, values: Floats) -> Floats:
    """How far each output lies from the first round's median; 0 outside the event, and for infinite ones."""
    first = run.rounds[0][1]
    usual = first[(first > run.question.threshold) & np.isfinite(first)]
    counted = (values > run.question.threshold) & np.isfinite(values)
    return np.where(counted, np.abs(values - (np.median(usual) if len(usual) else 0.0)), 0.0)


def _towards_extremes(run: AutoRun) -> Proposal | None:
    """A first proposal for the largest outputs, if widened draws find any that are out of all proportion."""
    u, count = run.pool.u, run.portion(0.04, 20)
    far = Widened(run.layout, _PROBE_RARITY).draw(count, run.rng)
    deviations = np.r_[_deviations(run, run.pool_scores), _deviations(run, run.score(far))]
    if deviations.max() <= _HEAVY * np.quantile(deviations[: len(u)], 0.75):
        return None
    rows = np.argsort(-deviations)[: min(count // 10, int((deviations > deviations.max() / _HEAVY).sum()) + 2)]
    points = FittingPoints(
        run.layout, np.vstack([u, far])[rows], deviations[rows] ** 0.1 / (deviations[rows] ** 0.1).sum()
    )
    return fit_roughly(points[points.weights > 0], [None], run.rng)


def _followed(run: AutoRun, proposal: Proposal) -> tuple[Proposal, bool]:
    """Proposals for ever larger outputs, blended, and whether the last of those outputs were too rare to matter."""
    count, proposals = run.portion(0.03, 20), [proposal]
    while run.spare(0.55) >= count:
        run.sample(proposals[-1], count)
        deviations = _deviations(run, run.pool_scores)
        parts = run.weights * (deviations / (deviations.max() or 1.0))
        rows = np.argsort(-deviations)[: max(count // 10, 6)]
        if len(proposals) > 2 and parts[rows].sum() <= _SPENT * parts.sum():
            return Blend(*((1.0, each) for each in proposals)), not _hides_a_spike(run, run.pool.u[rows])
        points = FittingPoints.weighted(run.layout, run.pool.u[rows], run.pool.log_weights[rows], run.rng)
        proposals.append(fit_proposal(points, [None], run.rng))
    return Blend(*((1.0, each) for each in proposals)), False


def _hides_a_spike(run: AutoRun, best: Floats) -> bool:
    """Whether the peak that the `best` points gather round has a much narrower one on top, large enough to matter."""
    known, count, scale = len(run.pool_scores), run.portion(0.01, 10), math.sqrt(best.var(axis=0).mean())
    if scale > _GATHERED:
        return False
    for _ in range(min(_DIVES, run.spare(0.4) // count)):
        scale = max(scale * 0.6, 1e-6)
        peak = Gaussian.round(best.mean(axis=0)[run.layout.continuous], scale)
        u, values = run.sample(Mixture(run.layout, [peak], np.ones(1)), count)
        best = u[np.argsort(-_deviations(run, values))[: count // 4]]
    parts = run.weights * _deviations(run, run.pool_scores)
    return bool(parts[known:].sum() > 10 * _SPENT * parts.sum())
