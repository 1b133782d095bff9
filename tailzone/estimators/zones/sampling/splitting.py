"""Adaptive splitting towards the sparsest outputs.

It shares the engine's Markov move, but not its loop. The engine keeps one population of equal weights above nested
levels. Here the density that ranks the outputs is estimated anew at each level, so the levels are not nested, and each
is chosen from, and seeded by, all the weighted points so far.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from tailzone.arrays import Bools, Floats
from tailzone.estimators.core.simulator import Simulator
from tailzone.estimators.sampling.layout import InputLayout
from tailzone.estimators.sampling.moves import Move, metropolis, tuned
from tailzone.estimators.sampling.proposals.base import Proposal
from tailzone.estimators.sampling.resampling import systematic_resample
from tailzone.estimators.zones.cloud import WeightedOutputs, finite_runs, worst_piece
from tailzone.estimators.zones.pilot import PilotSample
from tailzone.estimators.zones.sampling import rounds
from tailzone.estimators.zones.sampling.outliers import Outliers
from tailzone.estimators.zones.shaping.neighbours import NeighbourDensity, sparsity
from tailzone.estimators.zones.zone import ZoneLevel

_CONTOUR_FRACTION = 0.2  # of the calls, for a last round of importance sampling
_PLAIN_FRACTION = 0.25  # Markov moves seldom cross to a far patch: the first, plain sample has to hold it


def explore(
    simulator: Simulator, calls: int, risk: float, survival: float, moves: int, particles: int | None, rng: Generator
) -> PilotSample:
    """Each level keeps the sparsest fraction `survival` of the last."""
    contour_calls = int(_CONTOUR_FRACTION * calls)
    schedule = _schedule(calls - contour_calls, risk, survival, moves, particles)
    chains = _LevelChains(simulator, schedule, rng)
    if schedule.moves and np.isfinite(chains.cloud.points).all(axis=1).any():
        for number in range(1, schedule.levels + 1):
            chains.add_level(survival**number)

    # Chains lose stretches of the contour, where the zone would then be drawn too tight. A weighted round fills them.
    pilot = PilotSample.of(chains.u, chains.cloud, sparsity)
    outliers = Outliers(simulator, InputLayout.of(simulator.space), risk, rng)
    fitted = rounds.contour_proposal(simulator, pilot, risk, rng)
    outliers.search(fitted.subspace, rounds.search_calls(simulator.remaining - contour_calls))
    modes = outliers.follow_up(pilot, fitted, (simulator.remaining - contour_calls) // 4)
    fitted = rounds.contour_proposal(simulator, replace(pilot, outlier_modes=modes), risk, rng, rounds.LEARNING_MODES)
    chains.add_last_round(fitted.proposal, contour_calls)

    pilot = replace(PilotSample.of(chains.u, chains.cloud, sparsity), levels=tuple(chains.passed), outlier_modes=modes)
    return rounds.with_outliers(simulator, pilot, risk, rng, outliers)


class _LevelSchedule(NamedTuple):
    plain_calls: int
    levels: int
    particles: int
    moves: int


def _schedule(calls: int, risk: float, survival: float, moves: int, particles: int | None) -> _LevelSchedule:
    levels = max(1, math.ceil(math.log(risk / 2) / math.log(survival)))
    per_level = int((1 - _PLAIN_FRACTION) * calls / levels)
    if particles and calls >= particles * (moves + 1):  # as set: as many levels as the calls pay for
        levels = min(levels, (calls - particles) // (particles * moves))
        per_level = particles * moves
    particles = max(1, min(particles or per_level // moves, per_level))
    moves = min(moves, per_level // particles)
    return _LevelSchedule(calls - levels * moves * particles, levels, particles, moves)


class _SparseLevel:
    """The outputs sparser than a threshold, by the density estimate of the moment."""

    def __init__(self, cloud: WeightedOutputs, probability: float) -> None:
        self._neighbours = NeighbourDensity(cloud[cloud.finite].distinct_pieces()[0])
        scores = self._scores(cloud.points)
        self._threshold = cloud.level(scores, probability)
        self.members = scores >= self._threshold
        self.probability = float(cloud.weights[self.members].sum())

    def holds(self, points: Floats) -> Bools:
        return self._scores(points) >= self._threshold

    def _scores(self, points: Floats) -> Floats:
        finite = finite_runs(points)
        scores = np.full(len(points), -np.inf)
        scores[finite] = worst_piece(self._neighbours.sparsity, points[finite])
        return scores


class _LevelChains:
    """Every point so far, weighted as one sample of the mixture of the plain draws and the levels.

    A point's weight is its count of visits over its pooled ratio, Σ nⱼ·1{point in level j} / P(level j). So levels that
    overlap are not counted twice.
    """

    def __init__(self, simulator: Simulator, schedule: _LevelSchedule, rng: Generator) -> None:
        self._simulator = simulator
        self._schedule = schedule
        self._rng = rng
        self.u: Floats = rng.standard_normal((schedule.plain_calls, simulator.space.dimension))
        self._points = simulator(self.u)
        self._visits: Floats = np.ones(len(self.u))
        self._ratios: Floats = np.full(len(self.u), float(len(self.u)))
        self._levels: list[_SparseLevel] = []
        self.passed: list[ZoneLevel] = []
        self._move = Move(simulator.space)
        self._step = 1.0

    @property
    def cloud(self) -> WeightedOutputs:
        return WeightedOutputs(self._points, self._visits / self._ratios)

    def add_level(self, probability: float) -> None:
        _, _, particles, moves = self._schedule
        cloud, known = self.cloud, len(self.u)
        level = _SparseLevel(cloud, probability)
        self._levels.append(level)
        self._ratios += particles * moves * level.members / level.probability
        tips = systematic_resample(cloud.weights * level.members, particles, self._rng)
        self.passed.append(ZoneLevel.of(self._simulator.calls, level.probability, self._points[np.unique(tips)]))
        for _ in range(moves):
            candidates = self._move(self.u[tips], self._step, self._rng)
            sweep = metropolis(self.u[tips], self._points[tips], candidates, self._simulator, level.holds)
            tips[sweep.moved] = len(self.u) + np.arange(sweep.moved.sum())
            self._append(sweep.u[sweep.moved], sweep.outputs[sweep.moved], visits=0)
            np.add.at(self._visits, tips, 1)  # a refused move repeats its point
            self._step = tuned(self._step, float(sweep.moved.mean()))
        self._ratios = np.append(self._ratios, self._ratios_by_level(self._points[known:]))

    def add_last_round(self, proposal: Proposal, count: int) -> None:
        u = proposal.draw(count, self._rng)
        points = self._simulator(u)
        self._append(u, points, visits=1)
        self._ratios = np.append(self._ratios, self._ratios_by_level(points))
        self._ratios += count * np.exp(proposal.log_ratio(self.u).clip(max=300))

    def _append(self, u: Floats, points: Floats, visits: int) -> None:
        self.u = np.vstack([self.u, u])
        self._points = np.vstack([self._points, points])
        self._visits = np.append(self._visits, np.full(len(u), visits))

    def _ratios_by_level(self, points: Floats) -> Floats:
        """The part of the pooled ratio that comes from the plain draws and the levels."""
        plain_calls, _, particles, moves = self._schedule
        inside = sum((level.holds(points) / level.probability for level in self._levels), np.zeros(len(points)))
        return plain_calls + particles * moves * inside
