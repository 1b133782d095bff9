"""The collision probability by drawing samples that collide by construction.

A colliding sample spends some time T inside the hard body, so P = ∫ E[inside at t / T] dt over the window.
A draw picks the instant t, leaves free the nine combinations of errors that do not move the relative position
then, and solves for the other three so that the objects touch. The true model then confirms the contact and
measures T. Dividing by T counts each sample once however often it enters, so slow pairs, repeated approaches
and the window's edges need no case of their own. It is the estimator of Owen, Maximov and Chertkov (2019) for
a union of events, with time as the index. The linear models shape the draws only: the weights are exact.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, fields, replace

import numpy as np
from numpy.random import Generator
from scipy.special import ndtri

from tailzone.arrays import Floats
from tailzone.cases.conjunction.estimator import ball
from tailzone.cases.conjunction.estimator.costs import MAX_GRID_STATES, spend
from tailzone.cases.conjunction.estimator.design_points import MAX_SIGMAS, Instants
from tailzone.cases.conjunction.estimator.passes import (
    REPLICATES,
    FastEstimate,
    Schedule,
    estimate_mean_weight,
    fraction_of_first_collisions,
    straight_approaches,
)
from tailzone.cases.conjunction.estimator.scout import scout
from tailzone.estimators.core import intervals
from tailzone.estimators.core.budget import Budget
from tailzone.estimators.core.estimate import Estimate, EventSample, unreached, with_doubts
from tailzone.estimators.sampling.checks import MAX_UNSOLVED_FRACTION
from tailzone.models.orbits.approach import closest
from tailzone.models.orbits.encounter import INPUTS, NUDGE_M, Encounter

#: The bound given when nothing is found. Twelve standard normals lie beyond the reach far more seldom than this.
NEGLIGIBLE = 1e-30
_FAR_BELOW_NEGLIGIBLE = NEGLIGIBLE * math.exp(-10)
_PILOT = 128
_ROUGH_ROUNDS, _ROUGH_MARGIN = 4, 0.02
_MAX_BATCH = 16_384
#: After this many draws, twice the target error will do.
_PATIENCE = 25_000
_MAX_NEWTON_STEPS = 6
_MAX_CALLS_PER_DRAW = 8 * _MAX_NEWTON_STEPS + 2
#: This fraction of the draws has its free errors widened, in case the bend of the orbits favours large ones.
_WIDE_FRACTION, _WIDE_SD = 0.1, 1.6
# Roberts's additive sequence in four dimensions. Sobol points would do as well, but take half a second to load.
_STRIDES = 1.1673039782614187 ** -np.arange(1.0, 5.0)


@dataclass(frozen=True)
class _ContactProposal:
    encounter: Encounter
    instants: Instants
    schedule: Schedule
    radius_m: float
    #: T is measured in a wider ball, or a grazing sample would weigh without bound. It is wider only by what the
    #: covariance does not feel.
    timed_m: float
    #: Draws fill a slightly larger ball still, so that the linear model's error cuts off none of the true one.
    margin_m: float = 0.0

    @classmethod
    def of(cls, encounter: Encounter, instants: Instants, radius_m: float) -> _ContactProposal:
        timed_m = radius_m + min(0.12 * radius_m, 0.05 * float(instants.sd_m[instants.log_inside.argmax(), 0]))
        return cls(encounter, instants, Schedule.of(instants, encounter, radius_m), radius_m, timed_m)

    @property
    def search_grid_s(self) -> Floats:
        """The part of the window's grid on which contact can be drawn, with the ends of each stretch of it."""
        times_s, grid_s = self.instants.time_s, self.encounter.grid_s
        is_drawn = np.pad(self.schedule.fractions > 0, 1)
        ends_s = times_s[is_drawn[1:] != is_drawn[:-1]]
        return np.union1d(ends_s, grid_s[is_drawn[np.searchsorted(times_s, grid_s)]])


@dataclass(frozen=True)
class _Draws:
    normals: Floats
    times_s: Floats
    log_weights: Floats
    distance_m: Floats
    #: How far the true distance at the drawn instant is from the linear model's.
    model_error_m: Floats
    #: The weights before the true model has confirmed the contact.
    log_unconfirmed: Floats


def contact_probability(
    encounter: Encounter, radius_m: float, budget: Budget, rng: Generator, target_error: float
) -> Estimate:
    """Sample until the relative error is `target_error` or the budget ends."""
    instants = scout(encounter, radius_m, budget)
    if instants is None:
        return _out_of_reach()
    proposal = _ContactProposal.of(encounter, instants, radius_m)
    proposal = replace(proposal, margin_m=_measure_margin_m(proposal, budget, rng))
    return _estimate(proposal, _draw_batches(proposal, target_error, budget, rng), budget, rng)


def _measure_margin_m(proposal: _ContactProposal, budget: Budget, rng: Generator) -> float:
    """Twice the linear model's error on nearly all the pilot draws that have any weight."""
    size = min(_PILOT, max(REPLICATES, budget.remaining // (8 * _MAX_CALLS_PER_DRAW)))
    pilot = _draw(proposal, rng.random((size, 4)), budget, rng)
    is_likely = pilot.log_unconfirmed >= pilot.log_unconfirmed.max() - 7
    error_m = float(np.quantile(pilot.model_error_m[is_likely], 0.99))
    return min(2 * error_m + 1e-5 * proposal.radius_m, proposal.radius_m)


def _draw_batches(proposal: _ContactProposal, target_error: float, budget: Budget, rng: Generator) -> _Draws:
    """A round is one draw for each replicate, and a batch is many rounds."""
    shifts = rng.random((REPLICATES, 4))
    spare_calls = budget.remaining // 8  # for a second opinion, should this one prove doubtful
    searched_instants = 1 if proposal.schedule.is_fast else len(proposal.search_grid_s)
    max_rounds = MAX_GRID_STATES // (searched_instants * REPLICATES)
    rounds_for_passes = math.ceil(proposal.schedule.min_draws / REPLICATES)
    wanted_rounds = max(32 if target_error < 0.02 else 8, math.ceil(rounds_for_passes / 2))
    rounds = 0
    batches: list[_Draws] = []
    while True:
        affordable_rounds = (budget.remaining - spare_calls) // (_MAX_CALLS_PER_DRAW * REPLICATES)
        size = min(wanted_rounds, max_rounds - rounds, _MAX_BATCH // REPLICATES, affordable_rounds)
        if batches and size < 1:
            break
        size = max(size, 1)
        batches.append(_draw(proposal, _lattice(shifts, rounds, size), budget, rng))
        rounds += size
        so_far = estimate_mean_weight(np.concatenate([batch.log_weights for batch in batches]))
        if so_far.value < _FAR_BELOW_NEGLIGIBLE and rounds >= 64:
            break
        error = math.inf if so_far.status == "unreached" else so_far.relative_error
        # Digits are of no use on a probability that no one would act on.
        target = target_error if so_far.value > 1e-15 else max(target_error, 0.05)
        if rounds * REPLICATES > _PATIENCE:
            target *= 2
        # Stopping as soon as the error looks small would favour runs that understate it. So the first batch only
        # sets the size of the second, and more follow only if the target is then missed by far.
        if len(batches) > 1 and error <= 1.5 * target and rounds >= rounds_for_passes:
            break
        wanted_rounds = math.ceil(rounds * min(15, max(1, (error / target) ** 2 - 1)))
    return _Draws(*(np.concatenate([getattr(batch, field.name) for batch in batches]) for field in fields(_Draws)))


def rough_contact_probability(encounter: Encounter, radius_m: float, budget: Budget, rng: Generator) -> Estimate:
    """One small batch, with no pilot: some 5% on an ordinary encounter."""
    instants = scout(encounter, radius_m, budget, rough=True)
    if instants is None:
        return _out_of_reach()
    proposal = replace(_ContactProposal.of(encounter, instants, radius_m), margin_m=_ROUGH_MARGIN * radius_m)
    draws = _draw(proposal, _lattice(rng.random((REPLICATES, 4)), 0, _ROUGH_ROUNDS), budget, rng)
    return _estimate(proposal, draws, budget, rng)


def _lattice(shifts: Floats, start: int, size: int) -> Floats:
    return ((start + np.arange(size))[:, None, None] * _STRIDES + shifts).reshape(-1, 4) % 1


def _out_of_reach() -> Estimate:
    why = f"no errors were found that bring the objects together with a probability above {NEGLIGIBLE:g}"
    return unreached(intervals.fixed(0.0, NEGLIGIBLE), why)


def _estimate(proposal: _ContactProposal, draws: _Draws, budget: Budget, rng: Generator) -> Estimate:
    estimate = estimate_mean_weight(draws.log_weights)
    if estimate.value < _FAR_BELOW_NEGLIGIBLE and draws.log_unconfirmed.max() < math.log(NEGLIGIBLE):
        return _out_of_reach()
    if estimate.status == "unreached":
        return with_doubts(estimate, "the orbits are too far from linear for the default method; try --method ast")
    doubts = _check_solved(proposal, draws, estimate.relative_error)
    hit = np.isfinite(draws.log_weights)
    sample = EventSample(draws.normals[hit], -draws.distance_m[hit], draws.log_weights[hit])
    if proposal.schedule.passes > 1:
        fraction, error = fraction_of_first_collisions(
            proposal.encounter, sample, proposal.search_grid_s, proposal.radius_m, budget, rng
        )
        estimate = estimate_mean_weight(draws.log_weights + math.log(fraction), error)
    estimate = with_doubts(replace(estimate, sample=sample), *doubts)
    if proposal.schedule.is_fast:
        return FastEstimate(**vars(estimate), times_s=draws.times_s, log_weights=draws.log_weights)
    return estimate


def _check_solved(proposal: _ContactProposal, draws: _Draws, relative_error: float) -> list[str]:
    """Where the linear model is off by more than the margin, part of the hard body could not be drawn."""
    weights = np.exp(draws.log_unconfirmed - draws.log_unconfirmed.max())
    unsolved = weights[draws.model_error_m > proposal.margin_m].sum() / weights.sum()
    if unsolved > max(MAX_UNSOLVED_FRACTION.limit, relative_error):
        return [f"{unsolved:.0%} of the samples could not be solved into contact, so the probability may be low"]
    return []


def _draw(proposal: _ContactProposal, uniforms: Floats, budget: Budget, rng: Generator) -> _Draws:
    encounter = proposal.encounter
    uniforms = uniforms.clip(1e-12, 1 - 1e-12)
    times_s, log_time_density, guides = _draw_times(proposal.instants, proposal.schedule.fractions, uniforms[:, 0])
    directions = guides.directions
    free = ndtri(rng.random((len(times_s), INPUTS)).clip(1e-300))
    free[rng.random(len(free)) < _WIDE_FRACTION] *= _WIDE_SD
    free -= np.einsum("nij,ni->nj", directions, np.einsum("nij,nj->ni", directions, free))
    log_widened = (free**2).sum(1) * (1 - _WIDE_SD**-2) / 2 - (INPUTS - 3) * math.log(_WIDE_SD)
    log_free = -np.logaddexp(math.log(1 - _WIDE_FRACTION), math.log(_WIDE_FRACTION) + log_widened)

    offset_m, slopes_m = _linearise_at_contact(encounter, guides, free, times_s, proposal.radius_m, budget)
    axes, upper = np.linalg.qr(slopes_m[:, :, ::-1])
    signs = np.where(np.diagonal(upper, axis1=1, axis2=2) < 0, -1, 1)
    axes, lower_m = (axes * signs[:, None])[:, :, ::-1], (upper * signs[:, :, None])[:, ::-1, ::-1]
    turned_m = np.einsum("nij,ni->nj", axes, offset_m)
    solved, log_ball = ball.draw(turned_m, lower_m, guides.tilt, proposal.timed_m + proposal.margin_m, uniforms[:, 1:])
    possible = np.linalg.norm(solved, axis=1) < 4 * MAX_SIGMAS
    solved[~possible] = 0
    log_unconfirmed = np.where(possible, log_ball + log_free - log_time_density, -np.inf)
    normals = free + np.einsum("nij,ni->nj", directions, solved)

    spend(budget, 2 * len(normals))
    tracks = encounter.tracks(normals)
    relative = tracks.each_at(times_s)
    distance_m = np.fmin(np.linalg.norm(relative[:, :3], axis=1), np.inf)
    planned_m = np.linalg.norm(offset_m + np.einsum("nij,nj->ni", slopes_m, solved), axis=1)
    rows = np.flatnonzero((distance_m < proposal.timed_m) & possible)
    if proposal.schedule.is_fast:
        passes = straight_approaches(relative[rows], times_s[rows], encounter.window_s, proposal.timed_m)
    else:
        passes = closest(tracks.take(rows), proposal.search_grid_s, proposal.timed_m)
    log_weights, least_m = np.full(len(normals), -np.inf), distance_m.copy()
    least_m[rows] = passes.distance_m
    timed = (passes.within_s > 0) & (passes.distance_m < proposal.radius_m)
    log_weights[rows[timed]] = log_unconfirmed[rows[timed]] - np.log(passes.within_s[timed])
    model_error_m = np.minimum(np.abs(distance_m - planned_m), 1e9)
    return _Draws(normals, times_s, log_weights, least_m, model_error_m, log_unconfirmed)


def _draw_times(instants: Instants, fractions: Floats, uniforms: Floats) -> tuple[Floats, Floats, Instants]:
    """Instants, the logarithm of their density, and the scouted instant that guides each."""
    ends = np.cumsum(fractions)
    cells = np.searchsorted(ends, uniforms * ends[-1])
    part = np.clip(1 - (ends[cells] - uniforms * ends[-1]) / fractions[cells], 0, 1)
    widths_s = np.diff(instants.time_s)[cells]
    reached = np.isfinite(instants.log_soft_density)
    later = reached[cells + 1] & ((part > 0.5) | ~reached[cells])
    return instants.time_s[cells] + part * widths_s, np.log(fractions[cells] / widths_s), instants.take(cells + later)


def _linearise_at_contact(
    encounter: Encounter, guides: Instants, free: Floats, times_s: Floats, radius_m: float, budget: Budget
) -> tuple[Floats, Floats]:
    """For each draw, the relative position as offset + slopes @ (the three solved normals), true near contact."""
    solved = np.einsum("nij,nj->ni", guides.directions, guides.normals)
    nudges = np.minimum(NUDGE_M / np.maximum(guides.sd_m, NUDGE_M), max(encounter.nudges) * 100)
    offset_m, slopes_m = np.zeros((len(free), 3)), np.zeros((len(free), 3, 3))
    rows = np.arange(len(free))
    for _ in range(_MAX_NEWTON_STEPS):
        spend(budget, 8 * len(rows))
        points = solved[rows, None] + np.eye(4, 3, -1) * nudges[rows, None]
        normals = free[rows, None] + points @ guides.directions[rows]
        tracks = encounter.tracks(normals.reshape(-1, INPUTS))
        moved_m = tracks.each_at(np.repeat(times_s[rows], 4))[:, :3].reshape(-1, 4, 3)
        moved_m[~np.isfinite(moved_m).all((1, 2))] = 1e9  # an orbit that has ended is far from everything
        slopes = (moved_m[:, 1:] - moved_m[:, :1]).transpose(0, 2, 1) / nudges[rows, None]
        offset = moved_m[:, 0] - np.einsum("nij,nj->ni", slopes, solved[rows])
        offset_m[rows], slopes_m[rows] = offset, slopes
        stiffness = slopes.transpose(0, 2, 1) @ slopes + radius_m**2 / 4 * np.eye(3)
        target = -np.linalg.solve(stiffness, np.einsum("nij,ni->nj", slopes, offset)[..., None])[..., 0]
        step = target - solved[rows]
        solved[rows] = target
        # A step of s metres leaves an error of about s² / r, and the slopes turn a little with each normal.
        step_m = np.linalg.norm(np.einsum("nij,nj->ni", slopes, step), axis=1)
        going = (step_m**2 > 2e3 * radius_m) | (np.linalg.norm(step, axis=1) > 0.5)
        rows = rows[going & (np.linalg.norm(target, axis=1) < 4 * MAX_SIGMAS)]
        if not len(rows):
            break
    return offset_m, slopes_m
