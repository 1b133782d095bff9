"""The default method."""

import math
from dataclasses import replace

from numpy.random import Generator

from tailzone.estimators.core.estimate import Estimate, Step, with_doubts
from tailzone.estimators.core.limit_state import LimitState
from tailzone.estimators.core.method import Method
from tailzone.estimators.methods.auto.audit import Gap, audit
from tailzone.estimators.methods.auto.common import by_sobol, common_mean
from tailzone.estimators.methods.auto.fallback import by_counting, by_splitting
from tailzone.estimators.methods.auto.final import SCRAMBLES, FinalSample, free_draws
from tailzone.estimators.methods.auto.learning import LearntProposal, ProposalLearner
from tailzone.estimators.methods.auto.run import AutoQuestion, AutoRun
from tailzone.estimators.methods.auto.surrogate import fit_surrogate
from tailzone.estimators.sampling import tuning, weighted
from tailzone.estimators.sampling.proposals.base import Plain

_MAX_KRIGING_CALLS = 600
_MAX_KRIGING_INPUTS = 12
_MIN_CORRECTED_CALLS = 120  # with fewer, all of them are needed to learn the boundary

_UNCHECKED = "the event is thin, and the run could not check that it sampled all of it; raise the budget"


class Auto(Method):
    """Finds the failure modes, fits a proposal to them, and measures the event on fresh points. It has no settings."""

    def probability(self, limit_state: LimitState, threshold: float, rng: Generator) -> Estimate:
        if _suits_kriging(limit_state):
            return replace(_by_kriging(limit_state, threshold, rng), method="auto")
        return _with_steps(AutoRun(limit_state, AutoQuestion(threshold), rng))

    def quantile(self, limit_state: LimitState, risk: float, rng: Generator) -> Estimate:
        return _with_steps(AutoRun(limit_state, AutoQuestion(risk=risk), rng))

    def mean(self, limit_state: LimitState, threshold: float, rng: Generator) -> Estimate:
        return _with_steps(AutoRun(limit_state, AutoQuestion(threshold, for_mean=True), rng))


def _suits_kriging(limit_state: LimitState) -> bool:
    """Whether a surrogate makes better use of this budget than sampling does."""
    if any(limit_state.space.discrete) or limit_state.dimension > _MAX_KRIGING_INPUTS:
        return False
    return 3 * limit_state.dimension + 8 <= limit_state.remaining <= _MAX_KRIGING_CALLS


def _by_kriging(limit_state: LimitState, threshold: float, rng: Generator) -> Estimate:
    """Corrected by true calls if the budget allows. The imports are here so that larger budgets do not load them."""
    from tailzone.estimators.methods.surrogates.kriging import Kriging
    from tailzone.estimators.methods.surrogates.meta import MetaIs

    if limit_state.remaining < max(_MIN_CORRECTED_CALLS, 20 * limit_state.dimension):
        return Kriging().probability(limit_state, threshold, rng)
    return MetaIs().probability(limit_state, threshold, rng)


def _with_steps(run: AutoRun) -> Estimate:
    question, estimate = run.question, _answer(run)
    steps = estimate.steps or tuple(run.steps)
    if not estimate.steps and not question.for_mean and estimate.status != "unreached":
        level, probability = (estimate.value, question.risk) if question.risk else (question.threshold, estimate.value)
        steps += (Step(run.calls, level, probability),)
    return replace(estimate, steps=steps)


def _answer(run: AutoRun) -> Estimate:
    question = run.question
    learner = ProposalLearner(run)
    if run.remaining < tuning.MIN_BUDGET:
        return by_splitting(learner)
    first = min(
        run.portion(tuning.FIRST_FRACTION, max(30, 3 * run.dimension)), run.portion(2 * tuning.FIRST_FRACTION, 30)
    )
    run.sample(Plain(run.dimension), first)
    if max(question.risk, run.probability(question.threshold)) > tuning.COMMON or question.threshold == -math.inf:
        return common_mean(learner) if question.for_mean else by_sobol(run)
    learnt = learner.learn()
    if learnt is None:
        hopeless = run.probability(run.highest_level(10)) < tuning.HOPELESS and not run.has_seen(question.threshold)
        return by_counting(run) if hopeless and not (question.risk or question.for_mean) else by_splitting(learner)
    gap = audit(learner, learnt.proposal, run.target_level()) if tuning.THIN_AUDIT else Gap()
    if gap is not None and gap.fraction > tuning.WIDEST_GAP:
        return by_splitting(learner)
    doubts = [_UNCHECKED] if gap is None else []
    if learnt.unexplained_count:
        doubts.append(
            f"{learnt.unexplained_count:,} failures that the run saw lie in modes that it had too few calls to "
            "follow up, so the estimate may be too low; raise the budget"
        )
    return with_doubts(_measured(run, learnt, gap or Gap()), *doubts)


def _measured(run: AutoRun, learnt: LearntProposal, gap: Gap) -> Estimate:
    question, level = run.question, run.target_level()
    if question.for_mean:
        return weighted.mean(weighted.Weighted.draw(run, learnt.proposal, run.remaining, run.rng, SCRAMBLES), level)
    surrogate = None
    if tuning.SURROGATE and free_draws(run.remaining, run.dimension):
        surrogate = fit_surrogate(run, level, learnt.subspace, learnt.design_points)
    # A proposal fitted to n points misses about 1/n of the event; with hundreds, its guards cover that part too.
    fitted_to = max(run.effective_hits(level), 5.0)
    gap = replace(gap, error=math.hypot(gap.error, tuning.UNSEEN / fitted_to / (1 + fitted_to / tuning.WELL_FITTED)))
    final = FinalSample.draw(run, learnt.proposal, surrogate, run.probability(level), gap)
    return final.quantile(question.risk) if question.risk else final.probability(level)
