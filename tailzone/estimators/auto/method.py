"""The default method."""

from dataclasses import replace

from numpy.random import Generator

from tailzone.estimators.auto.laws import Plain
from tailzone.estimators.auto.learning import learn
from tailzone.estimators.auto.record import Goal, Record
from tailzone.estimators.auto.search import search
from tailzone.estimators.core import intervals
from tailzone.estimators.core.estimate import Estimate, warned
from tailzone.estimators.core.method import Method
from tailzone.estimators.core.tail import Tail
from tailzone.estimators.importance import weighted
from tailzone.estimators.sampling.mixture import Proposal
from tailzone.estimators.splitting import answers
from tailzone.estimators.splitting.engine import climb

_SCRAMBLES = 10
_LEAST_BUDGET = 200


class Auto(Method):
    """Finds the event, learns a sampling law for it, and measures it on fresh points. It has no settings."""

    def probability(self, tail: Tail, threshold: float, rng: Generator) -> Estimate:
        return _run(Record(tail, Goal(threshold), rng))

    def quantile(self, tail: Tail, risk: float, rng: Generator) -> Estimate:
        return _run(Record(tail, Goal(risk=risk), rng))

    def mean(self, tail: Tail, threshold: float, rng: Generator) -> Estimate:
        return _run(Record(tail, Goal(threshold, for_mean=True), rng))


def _run(record: Record) -> Estimate:
    plain = Plain(record.dimension)
    if record.remaining < _LEAST_BUDGET:
        return _by_splitting(record)
    record.sample(plain, record.units(2, 30))
    if max(record.goal.risk, record.chance(record.goal.threshold)) > 0.1:
        return _by_sampling(record, plain)
    lead = search(record)
    if lead is None:
        return _by_splitting(record) if record.goal.risk else _by_sampling(record, plain)
    law = learn(record, lead)
    if law is None:
        return warned(_by_splitting(record), "no sampling law fits this event, so splitting measured it")
    return _by_sampling(record, law)


def _by_sampling(record: Record, law: Proposal) -> Estimate:
    goal, count = record.goal, record.remaining
    sample = weighted.Weighted.draw(record, law, count, record.rng, _SCRAMBLES)
    if goal.risk:
        estimate = weighted.quantile(sample, goal.risk)
    elif goal.for_mean:
        estimate = weighted.mean(sample, goal.threshold)
    else:
        bound = intervals.binomial(0, count) if isinstance(law, Plain) else None
        estimate = weighted.probability(sample, goal.threshold, bound)
    return replace(estimate, steps=tuple(record.steps))


def _by_splitting(record: Record) -> Estimate:
    goal = record.goal
    ascent = climb(record, record.rng, threshold=goal.threshold, risk=goal.risk)
    if goal.risk:
        return answers.quantile(ascent, goal.risk)
    return (answers.mean if goal.for_mean else answers.probability)(ascent, goal.threshold)
