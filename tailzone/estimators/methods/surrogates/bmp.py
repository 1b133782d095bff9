"""Bayesian moving particles (Walter 2016, chapter 5): random walks on a Gaussian process's predictions."""

import math
from dataclasses import replace

import numpy as np
from pydantic import Field
from scipy.special import log_ndtr, ndtr

from tailzone.arrays import Floats
from tailzone.estimators.core.estimate import Estimate, EventSample, approximate, with_doubts
from tailzone.estimators.core.limit_state import LimitState
from tailzone.estimators.methods.splitting.curve import TailCurve
from tailzone.estimators.methods.surrogates.criteria import CallCandidates, choose
from tailzone.estimators.methods.surrogates.learning import BARE, BEYOND_DESIGN, Learning
from tailzone.estimators.methods.surrogates.process import GaussianProcess
from tailzone.estimators.methods.surrogates.scales import step_doubts
from tailzone.estimators.methods.surrogates.splitting import concluded
from tailzone.estimators.sampling.resampling import systematic_resample
from tailzone.estimators.sampling.splitting.population import Population

_LEVELS = 8
_CANDIDATES = 200
_DEEPEST = 45.0  # -ln p at which the walks give up
_LEARNING_MOVES, _FINAL_MOVES = 4, 8
_ALL_LEVELS_FRACTION = 0.5  # of the calls; the rest serve the threshold alone
_TOLERANCE = 0.005
_MAX_WALKS = 200_000


class Bmp(Learning):
    """Walks on μ + σZ cross every level up to the threshold, and calls go where they remove most doubt over all levels.

    `walks` are made for each `batch` of calls. The answer comes from as many more as bring the error of sampling to
    `sampling_error`. The other settings are those of `Kriging`. There is no interval.
    """

    max_points: int = Field(default=150, ge=5, le=2000)
    walks: int = Field(default=300, ge=20, le=_MAX_WALKS)
    sampling_error: float = Field(default=0.06, gt=0, lt=1)

    def probability(self, limit_state: LimitState, threshold: float, rng: np.random.Generator) -> Estimate:
        search = 2 * self.search_calls(limit_state, self.max_points)
        calls = min(limit_state.remaining, self.max_points) - search
        blind = min(calls, 3 * limit_state.remaining // 4)
        learner = self.started(limit_state, threshold, calls, rng)
        farthest = self.reach(limit_state.dimension) + BEYOND_DESIGN
        walks = _walked(learner.process, self.walks, _LEARNING_MOVES, rng)
        while (left := (calls if learner.hit else blind) - len(learner.u)) > 0:
            levels = _LEVELS if len(learner.u) < _ALL_LEVELS_FRACTION * calls else 1
            if levels == 1 and learner.hit and _settled(learner.process, walks):
                break
            count = min(left, self.batch or 1 + len(learner.u) // 8)
            u = _next_calls(learner.process, walks, levels, count, farthest, rng)
            u = np.unique(u[learner.unasked(u)], axis=0)
            if not len(u):
                break
            learner.call(u)
            walks = _walked(learner.process, self.walks, _LEARNING_MOVES, rng)
        estimate = None
        if learner.hit and walks.scores.min() > 0:
            count = int(max(-TailCurve(walks).log_probability(0.0), 1.0) / self.sampling_error**2)
            walks = _walked(learner.process, min(max(count, self.walks), _MAX_WALKS), _FINAL_MOVES, rng)
            sample = EventSample(walks.u[:, :-1], np.full(walks.particles, threshold), np.zeros(walks.particles))
            estimate = replace(approximate(math.exp(TailCurve(walks).log_probability(0.0)), BARE), sample=sample)
            estimate = with_doubts(estimate, *step_doubts(learner.values, threshold))
        return concluded(estimate, learner.hit, limit_state, threshold, search, rng)


def _walked(process: GaussianProcess, count: int, moves: int, rng: np.random.Generator) -> Population:
    """The last column of each particle is its Z."""

    def predicted_value(u: Floats) -> Floats:
        mean, deviation = process.predict(u[:, :-1])
        return mean + deviation * u[:, -1]

    budget = count * moves * _DEEPEST
    walks = Population(predicted_value, process.points.shape[1] + 1, rng, count, budget=budget, at_once=count // 2)
    walks.climb(0.0, moves)
    return walks


def _settled(process: GaussianProcess, walks: Population) -> bool:
    return bool(ndtr(-np.abs(process.margins(walks.u[:, :-1])) / 2).mean() < 2 * _TOLERANCE)


def _next_calls(
    process: GaussianProcess, walks: Population, level_count: int, count: int, farthest: float, rng: np.random.Generator
) -> Floats:
    """By the integrated criterion: the states alive at a level are draws from above it, of density π·f/p there."""
    states, u = walks.states, walks.all_u[:, :-1]
    top = min(0.0, float(walks.scores.min()))
    passed = np.append(states["score"][states["score"] < top], top)  # evenly spread in ln p
    levels = np.quantile(passed, np.arange(1, level_count + 1) / level_count)
    alive = (states["birth"][:, None] <= levels) & (states["score"][:, None] >= levels)
    rows, columns = np.nonzero(alive & (np.linalg.norm(u, axis=1) <= farthest)[:, None])
    if not len(rows):
        return u[:0]
    mean, deviation = process.predict(u[rows])
    gaps = mean - levels[columns]
    log_weights, log_doubts = -log_ndtr(gaps / deviation), (0.5 * log_ndtr(-np.abs(gaps) / deviation)).clip(-10)
    pick_weights = np.exp((log_weights + log_doubts).clip(max=3))
    picked, copies = np.unique(systematic_resample(pick_weights, _CANDIDATES, rng), return_counts=True)
    points = u[rows[picked]]
    weights = copies * np.exp(-log_doubts[picked])
    return points[choose("sur", CallCandidates(gaps[picked], process.covariance(points), weights, weights), count)]
