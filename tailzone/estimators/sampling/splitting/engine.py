"""Splitting towards a threshold or a risk, with the budget shared between the levels."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from tailzone.arrays import Bools, Floats
from tailzone.estimators.core.estimate import Step
from tailzone.estimators.core.limit_state import LimitState
from tailzone.estimators.sampling.moves import Move, tune_by_factor, tune_step
from tailzone.estimators.sampling.splitting import sliding
from tailzone.estimators.sampling.splitting.depth import FIRST_GUESS, log_depth_left
from tailzone.estimators.sampling.splitting.levels import split
from tailzone.estimators.sampling.splitting.particles import Particles, clone, extend, next_level, walk

_CHAIN_LENGTH = 0.12  # over the square root of a stage's calls
_MIN_STAGE = 40  # calls; a smaller stage would lose the population
_MIN_SURVIVORS = 20  # where ties leave fewer, the level is sampled further before the run goes on
_MIN_SURVIVING_FRACTION = 0.1  # the same, for a small population
_SMALLEST_PROBABILITY = 1e-250  # short of underflow
_SPARE_STAGES = 0.5  # of calls kept for a last level that the guess of the depth leaves out


@dataclass(frozen=True)
class SplittingPlan:
    """How to split. What is None is chosen at each level, from the calls left and the depth still to go."""

    survival: float = 0.2
    particles: int | None = None
    moves: int | None = None  # given: each particle moves so often and its last state counts. None: every state does
    step: float = 1.0
    step_factor: float | None = None
    levels: Sequence[float] | None = None  # given: these, in rising order, in place of adaptive ones
    max_levels: int = 10_000
    reserve: int = 0  # calls to leave unspent


@dataclass(frozen=True)
class Rung:
    """A level that was passed, and the scores that it left behind, each standing for the probability `weight`."""

    step: Step
    relative_error: float
    effective_families: float
    scores: Floats
    weight: float


@dataclass(frozen=True)
class SplittingRun:
    """The last population, and the levels below it. It `arrived` unless the budget, ties or a cap stopped it."""

    particles: Particles
    rungs: tuple[Rung, ...]
    arrived: bool
    first_count: tuple[int, int]  # how many of the first particles were above the threshold, and of how many

    @property
    def steps(self) -> tuple[Step, ...]:
        return tuple(rung.step for rung in self.rungs)


def climb(
    limit_state: LimitState,
    rng: np.random.Generator,
    *,
    threshold: float = math.inf,
    risk: float = 0.0,
    plan: SplittingPlan | None = None,
    start: Particles | None = None,
) -> SplittingRun:
    """Raise the level until the next one would reach `threshold`, or have a probability below `risk`."""
    plan = plan or SplittingPlan()
    rule = _BudgetedLevels(limit_state, threshold, risk, plan, rng)
    first = rule.draw() if start is None else start
    particles = split(replace(first, move=Move(limit_state.space)), rule)
    if rule.arrived and plan.particles is None:
        particles = extend(particles, limit_state.score, rule.spare, rng)
    return SplittingRun(particles, tuple(rule.rungs), rule.arrived, rule.first_count)


class _BudgetedLevels:
    """The rule of `climb`."""

    def __init__(
        self, limit_state: LimitState, threshold: float, risk: float, plan: SplittingPlan, rng: np.random.Generator
    ) -> None:
        self._limit_state = limit_state
        self._threshold = threshold
        self._risk = risk
        self._plan = plan
        self._rng = rng
        self.rungs: list[Rung] = []
        self.arrived = False
        self.first_count = (0, 0)

    @property
    def spare(self) -> int:
        return self._limit_state.remaining - self._plan.reserve

    def draw(self) -> Particles:
        plan = self._plan
        wanted = plan.particles or max(self._stage_calls(1.0) // (plan.moves or 1), _MIN_STAGE)
        count = max(1, min(wanted, self.spare))
        return Particles.draw(self._limit_state.score, self._limit_state.dimension, count, self._rng, plan.step)

    def place(self, particles: Particles) -> tuple[Particles, float | None]:
        plan = self._plan
        if not self.rungs:
            self.first_count = int((particles.scores > self._threshold).sum()), len(particles)
        level = self._level(particles)
        passing = int((particles.scores > level).sum())
        self.arrived = level >= self._threshold or 0 < particles.weight * passing <= self._risk
        if self.arrived or len(self.rungs) >= plan.max_levels or particles.probability < _SMALLEST_PROBABILITY:
            return particles, None
        min_fraction = min(plan.survival / 2, _MIN_SURVIVING_FRACTION)
        if passing < min(_MIN_SURVIVORS, min_fraction * len(particles)):
            longer = extend(particles, self._limit_state.score, min(len(particles), self.spare), self._rng)
            if longer is not particles:
                return self.place(longer)
        cheapest_stage = (plan.particles or 2) * (plan.moves or 1)
        return particles, level if self.spare >= cheapest_stage else None

    def renew(self, judged: Particles, survivors: Particles) -> Particles:
        plan = self._plan
        score = self._limit_state.score
        step = Step(self._limit_state.calls, survivors.level, survivors.probability)
        stopped = judged.scores[judged.scores <= survivors.level]
        self.rungs.append(Rung(step, survivors.relative_error, survivors.effective_families, stopped, judged.weight))
        calls = self._stage_calls(survivors.probability)
        is_free = not (plan.moves or plan.particles or plan.step_factor)
        if is_free and (layout := sliding.layout(survivors, calls)):
            chains, moves = layout
            return sliding.slide(clone(survivors, chains, self._rng), score, moves, self._rng)
        chains, moves = self._layout(calls)
        seeds = clone(survivors, chains, self._rng)
        return walk(seeds, score, moves, self._rng, recycle=not plan.moves, tune=self._tune)

    def _level(self, particles: Particles) -> float:
        given = self._plan.levels
        if given is not None:
            return given[len(self.rungs)] if len(self.rungs) < len(given) else math.inf
        level = next_level(particles.scores, self._plan.survival)
        survivors = particles.scores[particles.scores > level]
        if len(survivors) >= _MIN_SURVIVORS and survivors.min() > self._threshold:
            return self._threshold  # no score lies between the two, so the survivors are the event already
        return level

    def _stage_calls(self, probability: float) -> int:
        """The spare calls, shared evenly between the stages that are thought to remain."""
        plan = self._plan
        if plan.levels is not None:
            stages = len(plan.levels) - len(self.rungs) + 1.0
        else:
            stages = self._log_depth_left(probability) / -math.log(plan.survival) + _SPARE_STAGES
        end_is_known = self._risk or plan.levels
        stages = max(stages, 1.0 if end_is_known else 1 + _SPARE_STAGES)
        return min(self.spare, max(_MIN_STAGE, int(self.spare / stages)))

    def _log_depth_left(self, probability: float) -> float:
        if self._risk:
            return math.log(probability / self._risk)
        if not self.rungs:
            return FIRST_GUESS
        return log_depth_left([rung.step for rung in self.rungs], self._threshold)

    def _layout(self, calls: int) -> tuple[int, int]:
        """The chains and the moves of each, for `calls` unless the plan fixes them."""
        plan = self._plan
        if plan.moves:
            return plan.particles or max(1, calls // plan.moves), plan.moves
        calls = plan.particles or calls
        # Longer chains forget their start, more chains keep more modes: a larger stage buys some of each.
        length = max(round(1 / plan.survival), round(math.sqrt(calls) * _CHAIN_LENGTH), 2)
        chains = max(1, calls // length)
        return chains, calls // chains

    def _tune(self, step: float, trials: Bools) -> float:
        factor = self._plan.step_factor
        return tune_by_factor(factor, step, trials) if factor else tune_step(step, trials)
