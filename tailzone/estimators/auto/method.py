"""The default method."""

from dataclasses import replace

from numpy.random import Generator

from tailzone.estimators.auto.laws import Plain
from tailzone.estimators.auto.learning import learn
from tailzone.estimators.auto.record import Goal, Record
from tailzone.estimators.auto.screening import SCRAMBLES, FinalSample, free_draws
from tailzone.estimators.auto.search import Lead, Search
from tailzone.estimators.auto.surrogate import fit_surrogate
from tailzone.estimators.core import intervals
from tailzone.estimators.core.estimate import Estimate
from tailzone.estimators.core.method import Method
from tailzone.estimators.core.tail import Tail
from tailzone.estimators.importance import weighted
from tailzone.estimators.sampling.mixture import Proposal
from tailzone.estimators.splitting import answers
from tailzone.estimators.splitting.engine import climb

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
    record.sample(plain, min(record.units(2, max(30, 3 * record.dimension)), record.units(5, 30)))
    if max(record.goal.risk, record.chance(record.goal.threshold)) > 0.1:
        return _by_sampling(record, plain)
    lead = Search(record).run()
    law = lead and learn(record, lead)
    if law is None:
        return _by_splitting(record)
    return _by_sampling(record, law, lead)


def _by_sampling(record: Record, law: Proposal, lead: Lead | None = None) -> Estimate:
    goal, count = record.goal, record.remaining
    if lead and not goal.for_mean:
        level = record.target()
        screen = free_draws(count, record.dimension)
        surrogate = fit_surrogate(record, level, lead.span, lead.anchors) if screen else None
        final = FinalSample.draw(record, law, surrogate, record.chance(level))
        found = final.quantile(goal.risk) if goal.risk else final.probability(level)
        return replace(found, steps=tuple(record.steps))
    sample = weighted.Weighted.draw(record, law, count, record.rng, SCRAMBLES)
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
