"""The default method."""

import math
from dataclasses import replace

import numpy as np
from numpy.random import Generator

from tailzone.estimators.auto.audit import Gap, audit
from tailzone.estimators.auto.fallback import by_splitting
from tailzone.estimators.auto.laws import Blend, Plain
from tailzone.estimators.auto.learning import learn
from tailzone.estimators.auto.record import Goal, Record
from tailzone.estimators.auto.screening import SCRAMBLES, FinalSample, free_draws
from tailzone.estimators.auto.search import Lead, Search
from tailzone.estimators.auto.surrogate import fit_surrogate
from tailzone.estimators.core import intervals
from tailzone.estimators.core.estimate import Estimate, Step, doubted, from_count
from tailzone.estimators.core.method import Method
from tailzone.estimators.core.tail import Tail
from tailzone.estimators.importance import weighted
from tailzone.estimators.sampling.mixture import Mixture, Proposal, effective_size
from tailzone.estimators.surrogates.frugal import frugal_probability, suits

_LEAST_BUDGET = 200  # to learn a sampling law
_COMMON = 0.1  # events this likely are sampled from the input law
_WIDEST_GAP = 0.5
_LIGHT_TAIL = 0.3  # deviations from the median, taken as weights, are worth this share of their count or more


class Auto(Method):
    """Finds the event, learns a sampling law for it, and measures it on fresh points. It has no settings."""

    def probability(self, tail: Tail, threshold: float, rng: Generator) -> Estimate:
        if suits(tail.remaining, tail.dimension):
            return replace(frugal_probability(tail, threshold, rng), method="auto")
        return _run(Record(tail, Goal(threshold), rng))

    def quantile(self, tail: Tail, risk: float, rng: Generator) -> Estimate:
        return _run(Record(tail, Goal(risk=risk), rng))

    def mean(self, tail: Tail, threshold: float, rng: Generator) -> Estimate:
        return _run(Record(tail, Goal(threshold, for_mean=True), rng))


def _run(record: Record) -> Estimate:
    """The answer, with the steps that led to it."""
    goal, estimate = record.goal, _answer(record)
    steps = estimate.steps or tuple(record.steps)
    if not estimate.steps and not goal.for_mean and estimate.status != "unreached":
        level, chance = (estimate.value, goal.risk) if goal.risk else (goal.threshold, estimate.value)
        steps += (Step(record.calls, level, chance),)
    return replace(estimate, steps=steps)


def _answer(record: Record) -> Estimate:
    goal = record.goal
    if record.remaining < _LEAST_BUDGET:
        return by_splitting(record, None)
    record.sample(Plain(record.dimension), min(record.units(2, max(30, 3 * record.dimension)), record.units(5, 30)))
    if max(goal.risk, record.chance(goal.threshold)) > _COMMON or goal.threshold == -math.inf:
        return _common_mean(record) if goal.for_mean else _common(record)
    search = Search(record)
    lead = search.run()
    law = lead and learn(record, lead)
    if lead and law:
        gap = audit(record, lead, law, record.target())
        if gap is None:
            why = "the event is thin, and the run could not check that it sampled all of it; raise the budget"
            return doubted(_measured(record, lead, law, Gap()), why)
        if gap.share <= _WIDEST_GAP:
            return _measured(record, lead, law, gap)
    return by_splitting(record, search.axes)


def _measured(record: Record, lead: Lead, law: Proposal, gap: Gap) -> Estimate:
    goal, level = record.goal, record.target()
    if goal.for_mean:
        return weighted.mean(weighted.Weighted.draw(record, law, record.remaining, record.rng, SCRAMBLES), level)
    screen = free_draws(record.remaining, record.dimension)
    surrogate = fit_surrogate(record, level, lead.span, lead.anchors) if screen else None
    final = FinalSample.draw(record, law, surrogate, record.chance(level), gap)
    return final.quantile(goal.risk) if goal.risk else final.probability(level)


def _common(record: Record) -> Estimate:
    """Sobol points of the input law."""
    goal, count = record.goal, record.remaining
    sample = weighted.Weighted.draw(record, Plain(record.dimension), count, record.rng, SCRAMBLES)
    if goal.risk:
        return weighted.quantile(sample, goal.risk)
    inside = sample.scores > goal.threshold
    hits = int(inside.sum())
    if min(hits, count - hits) < weighted.LEAST_EFFECTIVE_SIZE:
        return replace(from_count(hits, count), sample=sample.event(inside))
    return weighted.probability(sample, goal.threshold, intervals.binomial(0, count))


def _common_mean(record: Record) -> Estimate:
    """Sobol points of the input law, unless a few large outputs carry the mean: then the law leans towards them."""
    threshold, plain = record.goal.threshold, Plain(record.dimension)
    scores = record.pool_scores[record.pool_scores > threshold]
    law: Proposal = plain
    light = len(scores) * _LIGHT_TAIL
    if len(scores) and np.isfinite(scores).all() and effective_size(np.abs(scores - np.median(scores))) < light:
        wide = Mixture.standard(record.dimension, 1 + 1.2 / math.sqrt(record.dimension))
        lead = Lead(wide, threshold, record.chance(threshold), np.empty((0, record.dimension)))
        law = Blend((0.75, learn(record, lead)), (0.2, plain), (0.05, wide))
    return weighted.mean(weighted.Weighted.draw(record, law, record.remaining, record.rng, SCRAMBLES), threshold)
