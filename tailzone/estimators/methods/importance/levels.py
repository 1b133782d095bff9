"""Importance sampling that climbs to the event through rising levels, refitting its proposal at each."""

import math
from collections.abc import Sequence

import numpy as np

from tailzone.estimators.core.estimate import Step
from tailzone.estimators.core.limit_state import LimitState
from tailzone.estimators.methods.importance.sampler import Goal, Sampled, Sampler, draw_sample
from tailzone.estimators.methods.settings import Count, Fraction
from tailzone.estimators.sampling.proposals.kernels import CubeMap, Kernels
from tailzone.estimators.sampling.splitting.particles import next_level
from tailzone.estimators.sampling.weighted import Weighted

_LEARNING_FRACTION = 0.8  # of the calls, at most
_MIN_ELITE = 10


class Climber(Sampler):
    """The loop of `ce` and `anais`, which differ in the proposal that they fit."""

    batch: Count | None = None
    quantile_level: Fraction = 0.9
    max_rounds: Count = 100
    sobol: bool = True

    def _first_proposal(self, dimension: int) -> CubeMap:
        return Kernels.centred(dimension)

    def _refit(self, batches: Sequence[Weighted], level: float, rng: np.random.Generator) -> CubeMap:
        raise NotImplementedError

    def _min_level(self, steps: Sequence[Step]) -> float:
        return -math.inf

    def _draw(self, limit_state: LimitState, goal: Goal, calls: int, rng: np.random.Generator) -> Sampled:
        batch = self.batch or max(calls // 14, min(calls // 4, 50), 1)
        limit_state.require(batch + 1 + limit_state.remaining - calls, f"a batch of {batch:,} and a final sample")
        stop, learning_stop = limit_state.calls + calls, limit_state.calls + _LEARNING_FRACTION * calls
        proposal, arrived = self._first_proposal(limit_state.dimension), False
        batches: list[Weighted] = []
        steps: list[Step] = []
        while not batches or (
            not arrived and len(batches) < self.max_rounds and limit_state.calls + batch <= learning_stop
        ):
            latest = draw_sample(limit_state, proposal, batch, rng)
            batches.append(latest)
            target = goal.level(latest)
            level = min(max(next_level(latest.scores, 1 - self.quantile_level), self._min_level(steps)), target)
            elite = latest.scores > level
            arrived = level >= target or (elite.sum() >= _MIN_ELITE and latest.scores[elite].min() > target)
            steps.append(Step(limit_state.calls, level, float(np.exp(latest.log_weights[elite]).sum() / batch)))
            if elite.any():
                proposal = self._refit(batches, level, rng)
        doubts = () if arrived else (f"the levels have not converged: {len(steps)} rounds fell short of the event",)
        first = batches[0]
        plain = np.allclose(first.log_weights, 0) and not (first.scores > goal.threshold).any()
        final = draw_sample(limit_state, proposal, stop - limit_state.calls, rng, self.sobol)
        return Sampled(final, tuple(steps), doubts, batch if plain and not math.isnan(goal.threshold) else 0)
