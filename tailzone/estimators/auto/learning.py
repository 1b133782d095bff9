"""From a first law for the event to the final one: sample, refit, and judge each fit on the next round."""

import numpy as np

from tailzone.estimators.auto.fitting import broad_fit, fit
from tailzone.estimators.auto.laws import Blend, Plain
from tailzone.estimators.auto.record import Record
from tailzone.estimators.auto.search import Lead, record_spans, shell
from tailzone.estimators.auto.slopes import FEW
from tailzone.estimators.sampling.mixture import Proposal, effective_size

_MOST_ROUNDS = 7
_GOOD = 0.25  # a round's effective share of draws from the event, past which another fit gains little
_LEAST_WORTH = 6  # in exact draws from the event: a round worth less has not found the event's shape
_POINTS_TO_FIT = 60


def learn(record: Record, lead: Lead) -> Proposal | None:
    """The law for the final sample; None if no mixture fits the event."""
    count, law, level = record.units(6, 40), lead.law, lead.level
    worths: list[float] = []
    for done in range(_MOST_ROUNDS):
        if record.spare(0.35 if done > 1 else 0.2) < count:
            break
        sampled = Blend((0.85, law), (0.15 if done else 0, lead.law), (0.1, _guard(record, lead, level)))
        u, scores = record.sample(sampled, count)
        level = record.target() if record.hits(record.target()) >= 10 else level
        record.note(level)
        log_weights = -sampled.log_ratio(u[scores > level])
        worths.append(effective_size(np.exp(log_weights - log_weights.max(initial=-np.inf))))
        if done >= 2 and max(worths[-2:]) < min(_LEAST_WORTH, count / 20):
            return None
        law = _refit(record, lead, level, min(_POINTS_TO_FIT, count // 4))
        if done and worths[-1] > _GOOD * count:
            break
        if done > 1 and 0.08 * count < worths[-1] < 1.2 * max(worths[:-1]):
            break
    if not record.hits(level):
        return None
    return Blend((0.9, law), (0.04, broad_fit(record.points(level))), (0.06, _guard(record, lead, level)))


def _refit(record: Record, lead: Lead, level: float, least: int) -> Proposal:
    """Where the event itself holds too few points, those just outside it help."""
    lower = float(np.sort(record.pool_scores)[-least - 1])
    levels = [each for each in dict.fromkeys([level, min(level, lower)]) if record.hits(each) >= 3]
    spans = record_spans(record, lead.span)
    laws = [fit(record.points(each), spans, lead.anchors, record.rng) for each in levels] or [lead.law]
    return Blend(*((1.0, law) for law in laws))


def _guard(record: Record, lead: Lead, level: float) -> Proposal | None:
    """A law that would come upon parts of the event that the fit has missed."""
    chance = record.chance(level) if record.hits(level) >= 10 else lead.chance
    if chance > 0.01:
        return Plain(record.dimension)
    span = lead.span
    if record.dimension > FEW and span is not None and len(span) <= FEW:
        return shell(span, chance)
    return shell(np.eye(record.dimension), chance) if record.dimension <= 2 * FEW else None
