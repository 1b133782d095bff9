"""Adaptive splitting towards the sparsest outputs."""

import math
from dataclasses import replace

import numpy as np

from tailzone.arrays import Bools, Floats
from tailzone.estimators.core.simulator import Simulator
from tailzone.estimators.sampling.layout import Layout
from tailzone.estimators.sampling.moves import Move, metropolis, tuned
from tailzone.estimators.sampling.resampling import systematic_resample
from tailzone.estimators.zones.cloud import Cloud, finite_runs, worst_piece
from tailzone.estimators.zones.sampling import rounds
from tailzone.estimators.zones.sampling.strays import Strays
from tailzone.estimators.zones.shaping.neighbours import Neighbours, sparsity
from tailzone.estimators.zones.survey import Survey
from tailzone.estimators.zones.zone import Level

_RIM_FRACTION = 0.2
_PLAIN_FRACTION = 0.25  # Markov moves seldom cross to a far patch: the first, plain sample has to hold it


class _Level:
    """The outputs sparser than a threshold, by the density estimate of the moment."""

    def __init__(self, cloud: Cloud, probability: float) -> None:
        self._neighbours = Neighbours(cloud[cloud.finite].distinct_pieces()[0])
        scores = self._scores(cloud.points)
        self._threshold = cloud.level(scores, probability)
        self.members = scores >= self._threshold
        self.probability = float(cloud.masses[self.members].sum())

    def holds(self, points: Floats) -> Bools:
        return self._scores(points) >= self._threshold

    def _scores(self, points: Floats) -> Floats:
        finite = finite_runs(points)
        scores = np.full(len(points), -np.inf)
        scores[finite] = worst_piece(self._neighbours.sparsity, points[finite])
        return scores


def explore(
    simulator: Simulator,
    calls: int,
    risk: float,
    survival: float,
    moves: int,
    particles: int | None,
    rng: np.random.Generator,
) -> Survey:
    """Each level keeps the sparsest share `survival` of the last. A point's mass is its count of visits over
    Σ nⱼ·1{point in level j} / P(level j), so that overlapping levels are not counted twice."""
    rim_calls = int(_RIM_FRACTION * calls)
    calls -= rim_calls
    level_count = max(1, math.ceil(math.log(risk / 2) / math.log(survival)))
    per_level = int((1 - _PLAIN_FRACTION) * calls / level_count)
    if particles and calls >= particles * (moves + 1):  # as set: as many levels as the calls pay for
        level_count = min(level_count, (calls - particles) // (particles * moves))
        per_level = particles * moves
    particles = max(1, min(particles or per_level // moves, per_level))
    moves = min(moves, per_level // particles)
    first = calls - level_count * moves * particles
    u = rng.standard_normal((first, simulator.space.dimension))
    points, visits, cover = simulator(u), np.ones(first), np.full(first, float(first))
    levels: list[_Level] = []
    passed: list[Level] = []
    move, step = Move(simulator.space), 1.0
    for number in range(1, level_count + 1 if moves and np.isfinite(points).all(axis=1).any() else 0):
        cloud = Cloud(points, visits / cover)
        level = _Level(cloud, survival**number)
        levels.append(level)
        cover += particles * moves * level.members / level.probability
        walkers, known = systematic_resample(cloud.masses * level.members, particles, rng), len(u)
        passed.append(Level.of(simulator.calls, level.probability, points[np.unique(walkers)]))
        for _ in range(moves):
            sweep = metropolis(u[walkers], points[walkers], move(u[walkers], step, rng), simulator, level.holds)
            moved = sweep.moved
            walkers[moved] = len(u) + np.arange(moved.sum())
            u, points = np.vstack([u, sweep.u[moved]]), np.vstack([points, sweep.outputs[moved]])
            visits = np.append(visits, np.zeros(moved.sum()))
            np.add.at(visits, walkers, 1)  # a refused move repeats its point
            step = tuned(step, float(moved.mean()))
        inside = sum(each.holds(points[known:]) / each.probability for each in levels)
        cover = np.append(cover, first + particles * moves * inside)
    # Chains lose stretches of the rim, where the zone would then be drawn too tight. A weighted round fills them.
    survey = Survey.of(u, Cloud(points, visits / cover), sparsity)
    strays = Strays(simulator, Layout.of(simulator.space), risk, rng)
    aim = rounds.rim_aim(simulator, survey, risk, rng)
    strays.search(aim.span, rounds.search_calls(simulator.remaining - rim_calls))
    survey = replace(survey, findings=strays.follow_up(survey, aim, (simulator.remaining - rim_calls) // 4))
    proposal = rounds.rim_aim(simulator, survey, risk, rng, rounds.LEARNING_MODES).proposal
    more = proposal.draw(rim_calls, rng)
    outputs = simulator(more)
    inside = sum((each.holds(outputs) / each.probability for each in levels), np.zeros(rim_calls))
    u, points, visits = np.vstack([u, more]), np.vstack([points, outputs]), np.r_[visits, np.ones(rim_calls)]
    cover = np.r_[cover, first + particles * moves * inside] + rim_calls * np.exp(proposal.log_ratio(u).clip(max=300))
    survey = replace(
        Survey.of(u, Cloud(points, visits / cover), sparsity), levels=tuple(passed), findings=survey.findings
    )
    return rounds.with_strays(simulator, survey, risk, rng, strays)
