"""From a first law for the event to the final one: sample, refit, and judge each fit on the next round."""

import numpy as np

from tailzone.estimators.auto.fitting import fit, rough_fit
from tailzone.estimators.auto.laws import Blend, Plain
from tailzone.estimators.auto.record import Record
from tailzone.estimators.auto.search import Lead, record_spans, shell
from tailzone.estimators.auto.slopes import FEW
from tailzone.estimators.sampling.mixture import Proposal, effective_size

_MOST_ROUNDS = 8
_GOOD = 0.25  # a round's effective share of draws from the event, past which another fit gains little
_LEAST_WORTH = 12  # in exact draws from the event: a last round worth less has not found the event's shape


def learn(record: Record, lead: Lead) -> Proposal | None:
    """The law for the final sample; None if no mixture fits the event."""
    count, law, level = record.units(6, 40), lead.law, lead.level
    worths: list[float] = []
    for done in range(_MOST_ROUNDS):
        if record.spare(0.25) < count:
            break
        sampled = Blend((0.85, law), (0.15 if done else 0, lead.law), (0.1, _guard(record, lead, level)))
        u, scores = record.sample(sampled, count)
        level = record.target() if record.hits(record.target()) >= 10 else level
        record.note(level)
        if not record.hits(level):
            return None
        log_weights = -sampled.log_ratio(u[scores > level])
        worth = effective_size(np.exp(log_weights - log_weights.max(initial=-np.inf)))
        worths.append(min(worth, record.worth(level)))
        law = fit(record.points(level), record_spans(record, lead.span), lead.anchors, record.rng)
        settled = worths[-1] > _GOOD * count or (done > 1 and _LEAST_WORTH * 4 < worths[-1] < 1.2 * max(worths[:-1]))
        if done and settled:
            break
        if done >= 3 and max(worths[-2:]) < _LEAST_WORTH:
            return None
    if worths and record.worth(level) < min(_LEAST_WORTH, count / 10):
        return None
    coarse = rough_fit(record.points(level)._replace(worth=0.0), [lead.span], record.rng) if worths else None
    return Blend((0.9, law), (0.04, coarse), (0.06, _guard(record, lead, level)))


def _guard(record: Record, lead: Lead, level: float) -> Proposal | None:
    """A law that would come upon parts of the event that the fit has missed."""
    chance = record.chance(level) if record.hits(level) >= 10 else lead.chance
    if chance > 0.01:
        return Plain(record.dimension)
    span = lead.span
    if record.dimension > FEW and span is not None and len(span) <= FEW:
        return shell(span, chance)
    return shell(np.eye(record.dimension), chance) if record.dimension <= 2 * FEW else None
