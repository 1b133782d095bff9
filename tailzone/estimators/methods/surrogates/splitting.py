"""Splitting in which a surrogate, learnt afresh at each level, does all the Markov moves."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np
from pydantic import Field
from scipy.special import ndtr

from tailzone.arrays import Floats
from tailzone.estimators.core.estimate import Estimate, EventSample, Step, approximate, with_doubts, with_warnings
from tailzone.estimators.core.limit_state import LimitState
from tailzone.estimators.core.method import Method
from tailzone.estimators.methods.surrogates.criteria import CallCandidates, CriterionName, choose
from tailzone.estimators.methods.surrogates.learning import BARE, ActiveLearner, Learning, unseen
from tailzone.estimators.methods.surrogates.process import GaussianProcess
from tailzone.estimators.methods.surrogates.scales import step_doubts
from tailzone.estimators.sampling import checks
from tailzone.estimators.sampling.modes.checks import EventSummary, checked
from tailzone.estimators.sampling.moves import Move
from tailzone.estimators.sampling.splitting.levels import split
from tailzone.estimators.sampling.splitting.particles import Particles, Score, clone, next_level, select, walk

THIN = 0.2  # of the survival asked: a stage that fewer pass is taken in two
_MAX_LEVELS = 30
_EXPECTED_STAGES = 11  # between which the calls are shared: enough for 1e-10 at the usual survival
_MIN_STAGES_LEFT = 4  # so that no level on the way takes over a quarter of the calls left
_USUAL_ERROR = 0.2  # of a bare surrogate
_MOVES = 10
_POOL = 3000  # particles among which calls are chosen
_CANDIDATES = 200
_TOLERANCE = 0.05  # of the survivors may be misclassified, on the way
_LAST_TOLERANCE = 0.003  # likewise, at the threshold

_NOT_NESTED = "the surrogates of successive levels disagree, so the estimate is probably too low; raise the budget"


@dataclass(frozen=True)
class LevelSurrogate:
    """A surrogate that is positive above one level. `last` if that level is the threshold.

    `lead` rises towards that level from afar. It is for a surrogate whose own values do not.
    """

    margin: Score
    level: float
    last: bool
    lead: Score | None = None


# From points above the level before, the calls allowed for a further level and those allowed for the last.
Teacher = Callable[[Floats, int, int], LevelSurrogate | None]


class Levelled(Method):
    """The settings of the splitting that the surrogate drives."""

    survival: float = Field(default=0.1, ge=0.01, le=0.9)
    particles: int = Field(default=20_000, ge=100, le=1_000_000)

    def split(self, limit_state: LimitState, teach: Teacher, calls: int, rng: np.random.Generator) -> Estimate | None:
        """The product of the fractions that pass each stage; None if the threshold is not reached."""
        rule = _SurrogateLevels(limit_state, teach, limit_state.calls + calls, self.survival, self.particles, rng)
        first = Particles.draw(lambda u: np.zeros(len(u)), limit_state.dimension, self.particles, rng)
        last = split(replace(first, move=Move(limit_state.space)), rule)
        return rule.conclude(last)


@dataclass
class _SurrogateLevels:
    """Each level is where a new surrogate, taught on the particles, is zero."""

    limit_state: LimitState
    teach: Teacher
    last_call: int
    survival: float
    particle_count: int
    rng: np.random.Generator
    stage: LevelSurrogate | None = None
    steps: list[Step] = field(default_factory=list)
    previous: LevelSurrogate | None = None
    nesting: float = 1.0  # the product, over the stages, of the fraction of each that lies in the one before

    def place(self, particles: Particles) -> tuple[Particles, float | None]:
        self.stage = None
        if len(self.steps) == _MAX_LEVELS:
            return particles, None
        left = self.last_call - self.limit_state.calls
        stages_left = max(_MIN_STAGES_LEFT, _EXPECTED_STAGES - len(self.steps))
        stage = self.teach(self.rng.permutation(particles.u)[:_POOL], left // stages_left, left)
        if stage is None:
            return particles, None
        margins = stage.margin(particles.u)
        if (margins > 0).mean() < self.survival * THIN:
            stage = _widened(stage, particles.u, self.survival)  # the outputs jump too far for one level
            margins = stage.margin(particles.u)
        self.stage = stage
        return replace(particles, outputs=margins), None if stage.last else 0.0

    def renew(self, judged: Particles, survivors: Particles) -> Particles:
        assert self.stage is not None
        self.steps.append(Step(self.limit_state.calls, self.stage.level, survivors.probability))
        moved = walk(clone(survivors, self.particle_count // _MOVES, self.rng), self.stage.margin, _MOVES, self.rng)
        # Splitting counts only the part of a stage that lies in the one before, but the particles spread over all
        # of it. Each stage has its own surrogate, so the two may differ, and the estimate is too low by their ratio.
        if self.previous is not None:
            self.nesting *= float(np.mean(self.previous.margin(moved.u) > 0))
        self.previous = self.stage
        return moved

    def conclude(self, particles: Particles) -> Estimate | None:
        """The estimate, if the last surrogate was that of the threshold and some of the particles pass it."""
        if self.stage is None or not self.stage.last or not (particles.scores > 0).any():
            return None
        event = select(particles, 0.0)
        steps = (*self.steps, Step(self.limit_state.calls, self.stage.level, event.probability))
        sample = EventSample(event.u, np.full(len(event), self.stage.level), np.zeros(len(event)))
        estimate = replace(approximate(event.probability, BARE), sample=sample, steps=steps)
        return with_doubts(estimate, _NOT_NESTED) if self.nesting < checks.MIN_NESTING.limit else estimate


def _widened(stage: LevelSurrogate, u: Floats, survival: float) -> LevelSurrogate:
    """A stage on the way to this one. It contains this one, and about the fraction `survival` of the points `u`."""
    lead = stage.lead or stage.margin
    cut = next_level(lead(u), survival)
    if stage.lead is None:
        return LevelSurrogate(lambda v: lead(v) - cut, stage.level, last=False)
    return LevelSurrogate(lambda v: np.maximum(stage.margin(v), lead(v) - cut), stage.level, last=False)


class SurrogateSplitting(Learning, Levelled):
    """Splitting on a Gaussian process that is refined at each level in turn (AK-SS, Huang, Chen and Zhu 2016).

    The fraction `survival` of the `particles` passes each level. `criterion` picks the calls among the particles. The
    other settings are those of `Kriging`. There is no interval.
    """

    criterion: CriterionName = "sur"

    def probability(self, limit_state: LimitState, threshold: float, rng: np.random.Generator) -> Estimate:
        search = 2 * self.search_calls(limit_state, self.max_points)
        calls = min(limit_state.remaining, self.max_points) - search
        learner = self.started(limit_state, threshold, calls, rng)

        def teach(u: Floats, usual: int, max_calls: int) -> LevelSurrogate:
            return self._stage(learner, u, usual, max_calls)

        estimate = self.split(limit_state, teach, calls - len(learner.u), rng)
        if estimate is not None:
            estimate = with_doubts(estimate, *step_doubts(learner.values, threshold))
        return concluded(estimate, learner.hit, limit_state, threshold, search, rng)

    def _stage(self, learner: ActiveLearner, u: Floats, usual: int, max_calls: int) -> LevelSurrogate:
        start = len(learner.u)
        while True:
            process = learner.process
            mean, deviation = process.predict(u)
            level = min(float(np.quantile(mean, 1 - self.survival)), 0.0)
            last = level == 0
            z = np.abs(mean - level) / deviation
            spent = len(learner.u) - start
            min_calls, tolerance = (10, _LAST_TOLERANCE) if last else (2, _TOLERANCE)
            # A process that has made no call here is not believed, however sure it is.
            sure = spent >= min_calls and ndtr(-z).mean() < tolerance * self.survival
            count = min((max_calls if last else usual) - spent, self.batch or 1 + len(learner.u) // 20)
            if sure or count <= 0 or not len(fresh := np.flatnonzero(learner.unasked(u))):
                break
            near = np.unique(u[fresh[np.argsort(z[fresh])[:_CANDIDATES]]], axis=0)
            ones = np.ones(len(near))
            candidates = CallCandidates(process.mean(near) - level, process.covariance(near), ones, ones)
            learner.call(near[choose(self.criterion, candidates, count)])
        return LevelSurrogate(lambda v: process.mean(v) - level, _level(learner, process, level), last)


def _level(learner: ActiveLearner, process: GaussianProcess, value: float) -> float:
    """From the process's scale back to the limit state's, by the calls made."""
    known = np.isfinite(learner.values)
    true = np.append(learner.values[known], learner.threshold)
    scaled = np.append(process.values[known], 0.0)
    return float(np.interp(value, np.sort(scaled), np.sort(true)))


def concluded(
    estimate: Estimate | None,
    hit: bool,
    limit_state: LimitState,
    threshold: float,
    search: int,
    rng: np.random.Generator,
) -> Estimate:
    """The surrogate's answer, checked with `search` calls, if a true call has been in the event; else a bound."""
    if estimate is not None and hit:
        return checked(estimate, EventSummary(threshold, estimate.value, _USUAL_ERROR), limit_state, search, rng)
    bound = unseen(limit_state, threshold, rng)
    return with_warnings(bound, "the event is possible: a call chosen by the surrogate fell in it") if hit else bound
