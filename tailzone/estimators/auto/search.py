"""Finding the event: by mixtures at rising levels where few directions matter, and by splitting elsewhere."""

import math
from dataclasses import dataclass

import numpy as np

from tailzone.arrays import Floats
from tailzone.estimators.auto import scouts
from tailzone.estimators.auto.fitting import Points, around_anchors, fit, rough_fit
from tailzone.estimators.auto.laws import Blend, Shell, depth, radius_beyond
from tailzone.estimators.auto.record import Record
from tailzone.estimators.auto.slopes import FEW, Slopes
from tailzone.estimators.sampling.mixture import Proposal
from tailzone.estimators.splitting import answers
from tailzone.estimators.splitting.engine import Plan, climb

_RAREST = 1e-60  # the search ends at levels this rare
_BLIND_DEPTHS = (1e-4, 1e-7, 1e-10, 1e-14)  # the rarities tried in turn when the score gives no lead
_ENOUGH_HITS = 10
_CHAIN_WORTH = 0.3  # of a Markov chain's state, in independent points


@dataclass(frozen=True)
class Lead:
    """A first sampling law for the event above `level`, of about this `chance`, and what is known of its shape."""

    law: Proposal
    level: float
    chance: float
    spans: tuple[Floats | None, ...]
    anchors: Floats


def shell(axes: Floats, chance: float, margin: float = 1e-4) -> Shell:
    """All directions, at the distances where an unseen part of an event of this chance would matter."""
    inner = max(depth(chance) - 0.2, radius_beyond(chance, len(axes)) - 1.5, 0.0)
    return Shell(axes, inner, radius_beyond(chance * margin, len(axes)))


def search(record: Record) -> Lead | None:
    """Go on from the pool's first round, drawn from the input law. None if the event is never seen."""
    dimension, slopes = record.dimension, Slopes(record)
    rows = np.argsort(-record.pool_scores)[: len(record.pool_scores) // 2]
    rows = record.rng.permutation(rows)
    narrow = dimension > 3 and slopes.settle(record.pool.u[rows], record.pool_scores[rows], record.units(8))
    span = slopes.span if narrow else None
    found = _rise(record, span) if narrow or dimension <= FEW else None
    found = found or _split(record, span)
    if dimension <= FEW:
        return found and _swept(record, found)
    if found:
        return _scouted(record, slopes, found)
    return _blind(record, slopes)


def _rise(record: Record, span: Floats | None) -> Lead | None:
    """Fit a mixture to the highest level that the pool knows well, sample it, and repeat."""
    axes = np.eye(record.dimension) if span is None else span
    count = record.units(2.5 + len(axes) / 4, 30)
    need, stalls, last = max(count / 10, 8), 0, 1.0
    none = np.empty((0, record.dimension))
    while record.spare(0.35) >= count and stalls <= len(_BLIND_DEPTHS):
        target, level = record.target(), _highest_known(record, need / (1 + stalls))
        if level >= target or (stalls > 1 and record.hits(target) >= _ENOUGH_HITS and not record.goal.risk):
            law = fit(record.points(target), [span], none, record.rng)
            return Lead(law, target, record.chance(target), (span,) if span is None else (span, None), none)
        chance = record.chance(level) or 1.0
        if chance < _RAREST:
            break
        stalls, last = (stalls + 1, last) if chance > last / 1.5 else (0, chance)
        record.note(level)
        law = fit(record.points(level), [span], none, record.rng) if math.isfinite(level) else None
        farthest = max(1e-3 ** max(stalls, 1), min(1e-3, 1e-17 / chance))
        record.sample(Blend((0.8 / (1 + stalls), law), (0.2, shell(axes, chance, farthest))), count)
    return None


def _highest_known(record: Record, need: float) -> float:
    """The highest level with `need` of the pool's points above it, worth at least half as many."""
    order = np.argsort(-record.pool_scores)
    scores, log_masses = record.pool_scores[order], record.pool.log_masses[order]
    log_worths = 2 * np.logaddexp.accumulate(log_masses) - np.logaddexp.accumulate(2 * log_masses)
    known = (log_worths[:-1] >= math.log(need / 2)) & (np.arange(1, len(scores)) >= need) & (scores[:-1] > scores[1:])
    return float(scores[known.argmax() + 1]) if known.any() else -math.inf


def _split(record: Record, span: Floats | None) -> Lead | None:
    """A small run of splitting. Its particles give the first law, with their mirror images if those are hits too."""
    goal, count = record.goal, record.units(2, 30)
    if record.spare(0.45) < 2 * count or np.all(record.pool_scores == record.pool_scores[0]):
        return None
    plan = Plan(particles=count, reserve=record.remaining - record.spare(0.45), max_levels=90)
    ascent = climb(record, record.rng, threshold=goal.threshold, risk=goal.risk, plan=plan)
    record.steps += ascent.steps
    particles = ascent.particles
    level = answers.quantile(ascent, goal.risk).value if goal.risk else goal.threshold
    if goal.risk and not (particles.scores > level).any():
        level = math.nextafter(level, -math.inf)
    inside = particles.scores > level
    if not inside.any() or (goal.risk and not ascent.arrived):
        return None
    u = np.unique(particles.u[inside], axis=0)
    mirrored = -record.rng.permutation(u)[: min(record.units(0.5, 4), record.spare(0.4))]
    u = np.vstack([u, mirrored[record.score(mirrored) > level]])
    spans = (None,) if span is None else (span, None)
    law = rough_fit(Points(u, np.full(len(u), 1 / len(u)), _CHAIN_WORTH), spans, record.rng)
    return Lead(law, level, particles.probability * float(inside.mean()), spans, np.empty((0, record.dimension)))


def _swept(record: Record, lead: Lead) -> Lead:
    """With few inputs, one round in all directions finds the other parts of the event, and weighs them."""
    count = min(record.units(1 + record.dimension), record.spare(0.4))
    if count:
        record.sample(shell(np.eye(record.dimension), lead.chance), count)
    return lead


def _scouted(record: Record, slopes: Slopes, lead: Lead) -> Lead:
    """Add anchors for the part of the event that was found, and for any that far probes hit."""
    level, chance = lead.level, lead.chance
    u, scores = record.seen
    own = record.rng.permutation(np.flatnonzero(scores > level))[:2]
    anchors = scouts.axis_anchors(record, level, chance)
    far, far_scores = scouts.probes(record, level, chance, min(record.units(5), record.spare(0.35)))
    seeds = np.vstack([u[own], far]), np.r_[scores[own], far_scores]
    anchors = scouts.hunted(record, slopes, seeds, anchors, level, chance)
    law = Blend((1.0, lead.law), (1.0, around_anchors(anchors) if len(anchors) else None))
    return Lead(law, level, chance, _spans(slopes), anchors)


def _blind(record: Record, slopes: Slopes) -> Lead | None:
    """Probe ever farther out, for an event that the score does not lead to."""
    if record.goal.risk:
        return None
    level = record.goal.threshold
    for chance in _BLIND_DEPTHS:
        anchors = scouts.axis_anchors(record, level, chance)
        far, scores = scouts.probes(record, level, chance, min(record.units(5), record.spare(0.3)))
        if len(far) >= _ENOUGH_HITS or len(anchors):
            anchors = scouts.hunted(record, slopes, (far, scores), anchors, level, chance)
            wide = rough_fit(Points(far, np.full(len(far), 1 / len(far))), [None], record.rng) if len(far) else None
            law = Blend((1.0, wide), (1.0, around_anchors(anchors) if len(anchors) else None))
            return Lead(law, level, chance, _spans(slopes), anchors)
    return None


def _spans(slopes: Slopes) -> tuple[Floats | None, ...]:
    span = slopes.span
    return (None,) if span is None else (span, None)
