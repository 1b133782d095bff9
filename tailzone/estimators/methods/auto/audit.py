"""How much of a thin event the final proposal misses.

No wide proposal would hit the missing part, so none can guard against it. Instead, points of a much thicker level are
pushed into the event, one by one: they land all over it, and the fraction that the proposal does not cover is counted.
"""

import math
from dataclasses import dataclass

import numpy as np

from tailzone.estimators.methods.auto.learning import ProposalLearner
from tailzone.estimators.methods.auto.run import AutoRun
from tailzone.estimators.sampling.fitting.stacking import fit_proposal
from tailzone.estimators.sampling.modes.near_misses import push_cost, pushed, thick_level
from tailzone.estimators.sampling.proposals.base import Blend, Proposal
from tailzone.estimators.sampling.resampling import systematic_resample
from tailzone.estimators.sampling.survival import Survival

_MIN_WITNESSES = 8


@dataclass(frozen=True)
class Gap:
    """The fraction of the event where the proposal's weights pass `heaviest`, with its standard error."""

    fraction: float = 0.0
    error: float = 0.0
    heaviest: float = math.inf


def audit(learner: ProposalLearner, proposal: Proposal, level: float) -> Gap | None:
    """No gap for an event that is not thin; None for a thin one that could not be checked."""
    run = learner.run
    thick = thick_level(run, level)
    if thick is None:
        return Gap()
    axes = np.eye(len(run.layout.continuous)) if learner.subspace is None else learner.subspace
    count, calls = min(run.portion(0.04), run.spare(0.2)), min(run.portion(0.14), run.spare(0.15))
    if count:
        wide = fit_proposal(run.points(thick), [learner.subspace], run.rng)
        run.sample(Blend((0.85, wide), (0.15, learner.guard(thick))), count)
    inside = np.flatnonzero(run.pool_scores > thick)
    wanted = min(calls, run.spare(0.15)) // push_cost(axes)
    if wanted < _MIN_WITNESSES:
        return None
    rows, repeats = np.unique(inside[systematic_resample(run.weights[inside], wanted, run.rng)], return_counts=True)
    u, scores = pushed(run, rows, axes, level, _top(run, level))
    arrived = scores > level
    if arrived.sum() < max(_MIN_WITNESSES, len(rows) / 4):
        return None
    weights = repeats[arrived] / repeats[arrived].sum()
    heaviest = run.probability(level) * max(run.remaining / 50, 20)
    fraction = float(weights @ (-proposal.log_ratio(u[arrived]) > math.log(heaviest)))
    each = max(float(weights @ weights), 1 / run.effective_hits(thick))
    return Gap(fraction, math.sqrt(each * (fraction * (1 - fraction) + each / 2)), heaviest)


def _top(run: AutoRun, level: float) -> float:
    """The highest score of the event's main part. A rare part, or a failed run, may score far higher."""
    middle = Survival.of(run.pool_scores, run.weights).level(run.probability(level) / 2)
    return float(run.pool_scores[run.pool_scores <= level + 10 * (middle - level)].max(initial=level))
