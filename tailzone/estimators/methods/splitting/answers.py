"""A probability, quantile or mean from a run of splitting, each with an interval from the genealogy."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from tailzone.estimators.core import intervals
from tailzone.estimators.core.estimate import (
    Estimate,
    EventSample,
    Step,
    from_count,
    from_error,
    from_relative_error,
    unreached,
    with_doubts,
)
from tailzone.estimators.sampling.checks import MAX_LOG_ERROR, MIN_FAMILIES, spread_doubts
from tailzone.estimators.sampling.splitting.engine import SplittingRun
from tailzone.estimators.sampling.splitting.particles import Particles, select
from tailzone.estimators.sampling.survival import Survival
from tailzone.estimators.sampling.weighted import infinite_mean, no_mean

_FAMILIES_FOR_A_BOUND = 5.0


def probability(ascent: SplittingRun, threshold: float) -> Estimate:
    """P(score > threshold), for a threshold at or above the last level."""
    particles = ascent.particles
    hits = int((particles.scores > threshold).sum())
    if not hits:
        return replace(_unreached(ascent), steps=ascent.steps)
    event = select(particles, threshold)
    if particles.chains:
        estimate = from_relative_error(event.probability, event.relative_error, _dof(event))
        estimate = with_doubts(estimate, *_doubts(event))
    else:
        estimate = from_count(hits, len(particles))
    last = Step(max((step.calls for step in ascent.steps), default=0) + len(particles), threshold, estimate.value)
    return replace(estimate, sample=_sample(event), steps=(*ascent.steps, last))


def quantile(ascent: SplittingRun, risk: float) -> Estimate:
    """The least level that the score passes with probability at most `risk`."""
    particles = ascent.particles
    parts = [(rung.scores, rung.weight) for rung in ascent.rungs]
    parts.append((particles.scores, particles.probability / len(particles)))
    curve = Survival.of(
        np.concatenate([scores for scores, _ in parts]),
        np.concatenate([np.full(len(scores), weight) for scores, weight in parts]),
    )
    level = curve.level(risk)
    if not (particles.scores > level).any():
        level = math.nextafter(level, -math.inf)  # the quantile is the highest score seen
    event = select(particles, max(level, particles.level)) if (particles.scores > level).any() else particles
    # However many particles tie at the quantile, only so many are expected beyond it.
    counting = math.sqrt(max(particles.probability / risk - 1, 0) / len(particles))
    estimate = curve.quantile(risk, max(event.relative_error, counting), _dof(event))
    return with_doubts(replace(estimate, sample=_sample(event), steps=ascent.steps), *_doubts(event))


def mean(ascent: SplittingRun, threshold: float) -> Estimate:
    """E[score | score > threshold], over the last population."""
    particles = ascent.particles
    inside = particles.scores > threshold
    if not inside.any():
        return replace(no_mean(threshold, "no particle reached the event"), steps=ascent.steps)
    event = select(particles, threshold)
    if not np.isfinite(event.scores).all():
        return infinite_mean(event.scores)
    value = float(event.scores.mean())
    residuals = (event.scores - value) / len(event)
    by_family = float(np.linalg.norm(np.bincount(event.families, residuals)))
    by_family /= math.sqrt(1 - min(1 / event.effective_families, 0.5))
    by_chain = np.bincount(np.flatnonzero(inside) % (particles.chains or len(particles)), residuals)
    estimate = from_error(value, max(by_family, float(np.linalg.norm(by_chain))), _dof(event))
    estimate = replace(estimate, sample=_sample(event), steps=ascent.steps)
    return with_doubts(estimate, *(_doubts(event) or spread_doubts(residuals)))


def _sample(event: Particles) -> EventSample:
    return EventSample(event.u, event.scores, np.zeros(len(event)))


def _dof(event: Particles) -> float:
    return max(2.0, event.effective_families)


def _doubts(event: Particles) -> list[str]:
    families = event.effective_families
    if families < MIN_FAMILIES.limit:
        why = (
            f"the particles in the event descend from about {families:.1f} first points, "
            f"and {MIN_FAMILIES.limit} are needed to measure the error"
        )
    elif event.relative_error > MAX_LOG_ERROR.limit:
        why = f"its error is a factor of {math.exp(min(event.relative_error, 99)):.2g}"
    else:
        return []
    return [f"splitting has not converged: {why}; raise the budget"]


def _unreached(ascent: SplittingRun) -> Estimate:
    """The event is no likelier than any level below it. The bound is that of the last level with a sound error."""
    particles = ascent.particles
    if not particles.chains:
        return from_count(0, len(particles))
    why = f"no particle reached the event in {len(ascent.rungs)} levels"
    if not ascent.rungs:
        return unreached(partial(_up_to, intervals.logarithmic(particles.probability, particles.relative_error)), why)
    candidates = [intervals.binomial(*ascent.first_count)]
    if sound := [rung for rung in ascent.rungs if rung.effective_families >= _FAMILIES_FOR_A_BOUND]:
        last = sound[-1]
        candidates.append(intervals.logarithmic(last.step.probability, last.relative_error, last.effective_families))
    return unreached(partial(_up_to, min(candidates, key=lambda bounds: bounds(0.95)[1])), why)


def _up_to(bounds: intervals.Bounds, level: float) -> tuple[float, float]:
    return 0.0, bounds(level)[1]
