"""What the importance sampling methods share: learn a proposal, sample it, read the answer, look for what it missed."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from tailzone.estimators.core import intervals
from tailzone.estimators.core.estimate import Estimate, Step, with_doubts, with_warnings
from tailzone.estimators.core.limit_state import LimitState
from tailzone.estimators.methods.settings import Searching
from tailzone.estimators.sampling import weighted
from tailzone.estimators.sampling.modes.checks import EventSummary, checked, search_calls
from tailzone.estimators.sampling.normals import sobol_uniforms
from tailzone.estimators.sampling.proposals.kernels import TINY, CubeMap, Kernels
from tailzone.estimators.sampling.weighted import Weighted

_REPLICATES = 16
_MIN_PER_REPLICATE = 16

_WIDENING = 1.4
_WIDEST = 8.0
_ENOUGH_HITS = 20


@dataclass(frozen=True)
class Goal:
    """The event to sample: beyond a threshold, or beyond the quantile of a risk."""

    threshold: float = math.nan
    risk: float | None = None

    def level(self, sample: Weighted) -> float:
        return self.threshold if self.risk is None else sample.survival.level(self.risk)


@dataclass(frozen=True)
class Sampled:
    """The sample to estimate from, and how its proposal was reached."""

    sample: Weighted
    steps: tuple[Step, ...] = ()
    doubts: tuple[str, ...] = ()
    plain_misses: int = 0  # draws from the input distribution itself, if none of them was in the event


class Sampler(Searching):
    """A method that ends with a weighted sample. A subclass says how that is drawn."""

    def _draw(self, limit_state: LimitState, goal: Goal, calls: int, rng: np.random.Generator) -> Sampled:
        raise NotImplementedError

    def probability(self, limit_state: LimitState, threshold: float, rng: np.random.Generator) -> Estimate:
        def read(drawn: Sampled) -> Estimate:
            bound = intervals.binomial(0, drawn.plain_misses) if drawn.plain_misses else None
            return weighted.probability(drawn.sample, threshold, bound)

        return self._answer(limit_state, Goal(threshold), read, rng)

    def quantile(self, limit_state: LimitState, risk: float, rng: np.random.Generator) -> Estimate:
        return self._answer(limit_state, Goal(risk=risk), lambda drawn: weighted.quantile(drawn.sample, risk), rng)

    def mean(self, limit_state: LimitState, threshold: float, rng: np.random.Generator) -> Estimate:
        return self._answer(limit_state, Goal(threshold), lambda drawn: weighted.mean(drawn.sample, threshold), rng)

    def _answer(
        self, limit_state: LimitState, goal: Goal, read: Callable[[Sampled], Estimate], rng: np.random.Generator
    ) -> Estimate:
        reserve = search_calls(limit_state.remaining, self.search_share)
        drawn = self._draw(limit_state, goal, limit_state.remaining - reserve, rng)
        estimate = read(drawn)
        level = goal.level(drawn.sample)
        event = weighted.probability(drawn.sample, level)
        estimate = replace(estimate, steps=(*drawn.steps, Step(limit_state.calls, level, event.value)))
        if estimate.status == "unreached":
            return with_warnings(estimate, *drawn.doubts)
        summary = EventSummary(level, event.value, event.relative_error)
        if goal.risk:
            summary = EventSummary.of_quantile(estimate, goal.risk, event.relative_error)
        return checked(with_doubts(estimate, *drawn.doubts), summary, limit_state, reserve, rng)


def draw_sample(
    limit_state: LimitState, proposal: CubeMap, count: int, rng: np.random.Generator, sobol: bool = False
) -> Weighted:
    """Draw, score and weigh `count` points. One that the inputs cannot take has no weight and costs no call."""
    replicates = None
    if sobol and count >= _REPLICATES * _MIN_PER_REPLICATE:
        sizes = np.diff(np.arange(_REPLICATES + 1) * count // _REPLICATES)
        uniforms = np.concatenate([sobol_uniforms(int(size), limit_state.dimension + 1, rng) for size in sizes])
        replicates = np.repeat(np.arange(_REPLICATES), sizes)
    else:
        uniforms = rng.random((count, limit_state.dimension + 1)).clip(TINY)
    u = proposal.place(uniforms)
    possible = np.asarray(np.isfinite(u).all(axis=1))
    if possible.all():
        return Weighted(u, limit_state.score(u), -proposal.log_ratio(u), replicates)
    scores, log_weights = np.full(count, -np.inf), np.full(count, -np.inf)
    if possible.any():
        scores[possible], log_weights[possible] = limit_state.score(u[possible]), -proposal.log_ratio(u[possible])
    return Weighted(np.where(possible[:, None], u, 0.0), scores, log_weights, replicates)


def widen(
    limit_state: LimitState, goal: Goal, batch: int, calls: int, rng: np.random.Generator
) -> tuple[Kernels, Weighted, int]:
    """Ever wider Gaussians until one hits the event often enough: that proposal, its batch, and the plain misses."""
    stop, sd, plain_misses = limit_state.calls + calls, 1.0, 0
    while True:
        proposal = Kernels.centred(limit_state.dimension, sd)
        sample = draw_sample(limit_state, proposal, batch, rng)
        hits = int((sample.scores > goal.level(sample)).sum())
        if sd == 1 and not hits:
            plain_misses = batch
        sd *= _WIDENING
        if hits >= min(_ENOUGH_HITS, batch / 10) or sd > _WIDEST or limit_state.calls + batch > stop:
            return proposal, sample, plain_misses
