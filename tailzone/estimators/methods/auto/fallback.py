"""What to do with the calls that are left when no mixture fits the event, or none reaches it."""

import math
from dataclasses import replace

import numpy as np

from tailzone.estimators.core import intervals
from tailzone.estimators.core.estimate import Estimate, EventSample, from_count, with_doubts, with_warnings
from tailzone.estimators.core.limit_state import LimitState
from tailzone.estimators.methods.auto.learning import ProposalLearner
from tailzone.estimators.methods.auto.run import AutoRun
from tailzone.estimators.methods.splitting import answers
from tailzone.estimators.sampling.checks import MIN_EFFECTIVE_SIZE
from tailzone.estimators.sampling.fitting.stacking import fit_proposal
from tailzone.estimators.sampling.modes.checks import LOST, lost_mode
from tailzone.estimators.sampling.proposals.base import Blend
from tailzone.estimators.sampling.resampling import effective_sample_size, systematic_resample
from tailzone.estimators.sampling.splitting.engine import SplittingPlan, climb
from tailzone.estimators.sampling.splitting.particles import Particles

_EASY_FRACTION = 0.25  # of the pool lies above a level that a mixture covers with ease
_DISAGREEMENT = 2.0


def by_splitting(learner: ProposalLearner) -> Estimate:
    run, modes = learner.run, learner.modes
    question = run.question
    plan = SplittingPlan(
        reserve=min(run.portion(0.1 if question.risk else 0.02), run.remaining // 5) if run.rounds else 0
    )
    start = _head_start(learner)
    particles = LimitState(run.simulator, run.sign)  # their failures need no explanation
    ascent = climb(particles, run.rng, threshold=question.threshold, risk=question.risk, plan=plan, start=start)
    if question.risk:
        estimate = answers.quantile(ascent, question.risk)
        missed = _min_probability(run, estimate.interval()[1]) > _DISAGREEMENT * question.risk
    elif question.for_mean:
        estimate, missed = answers.mean(ascent, question.threshold), False
    else:
        estimate = answers.probability(ascent, question.threshold)
        if estimate.status == "unreached":
            return _glimpsed(run, estimate) if run.has_seen(question.threshold) else _tightened(run, estimate)
        missed = _min_probability(run, question.threshold) > estimate.interval()[1]
    if estimate.status == "ok" and estimate.sample is not None and not missed:
        modes.revise_probability(question.risk or ascent.particles.weight * len(estimate.sample.u))
        if question.risk:
            modes.move_level(estimate.interval()[1])
            modes.search(run.remaining // 2)
        tolerance = max(ascent.particles.relative_error, 0.1)
        missed = lost_mode(modes, estimate.sample.u, tolerance, ascent.steps, run.remaining)
    return with_doubts(estimate, f"{LOST}; raise the budget") if missed else estimate


def by_counting(run: AutoRun) -> Estimate:
    """For an event that the search found no way into. Only plain draws give a bound that assumes nothing."""
    level, count = run.highest_level(10), run.remaining
    u = run.rng.standard_normal((count, run.dimension))
    values = run.unrecorded(u)
    inside = values > run.question.threshold
    if inside.any():
        sample = EventSample(u[inside], values[inside], np.zeros(inside.sum()))
        return replace(from_count(int(inside.sum()), count), sample=sample)
    return with_warnings(
        from_count(0, count + len(run.rounds[0][0])),
        f"the search went on to an output of {run.sign * level:.6g}, passed with a probability of about "
        f"{run.probability(level):.0e}, and did not meet the event either: it may be impossible",
    )


def _min_probability(run: AutoRun, level: float) -> float:
    """What the pool shows of the event, leaving out the heaviest point, which may be a fluke."""
    weights = run.weights[run.pool_scores > level]
    return float(weights.sum() - weights.max(initial=0))


def _tightened(run: AutoRun, unreached: Estimate) -> Estimate:
    """The first round, of plain draws, may bound the event more tightly than splitting."""
    plain = intervals.binomial(0, len(run.rounds[0][0]) if run.rounds else 0)
    return replace(unreached, bounds=plain) if plain(0.95)[1] < unreached.interval()[1] else unreached


def _glimpsed(run: AutoRun, unreached: Estimate) -> Estimate:
    """The search hit the event, so it is not "unreached", but nothing measured it."""
    why = "the event was seen but could not be measured: the value is a rough guess; raise the budget"
    guess = run.probability(run.question.threshold)
    bounds = unreached.bounds if unreached.interval()[1] > guess else intervals.fixed(0.0, 1.0)
    return with_doubts(replace(unreached, value=guess, bounds=bounds, warnings=()), why)


def _head_start(learner: ProposalLearner) -> Particles | None:
    """Where few directions matter, particles above an easy level from a fresh weighted round."""
    run = learner.run
    if learner.axes is None:
        return None
    level = run.highest_level(max(_EASY_FRACTION * len(run.pool_scores), 2 * MIN_EFFECTIVE_SIZE.limit))
    count = run.remaining // 5
    if not -math.inf < level < run.target_level() or count < 2 * MIN_EFFECTIVE_SIZE.limit:
        return None
    proposal = Blend((0.85, fit_proposal(run.points(level), [learner.subspace], run.rng)), (0.15, learner.guard(level)))
    u = proposal.draw(count, run.rng)
    values = run.score(u)
    u, values = u[values > level], values[values > level]
    weights = np.exp(-proposal.log_ratio(u))
    effective_size = effective_sample_size(weights)
    if effective_size < MIN_EFFECTIVE_SIZE.limit:
        return None
    rows, error = systematic_resample(weights, len(u), run.rng), math.sqrt(max(1 / effective_size - 1 / count, 0))
    return Particles.given(u[rows], values[rows], level, min(1.0, weights.sum() / count), error, rows)
