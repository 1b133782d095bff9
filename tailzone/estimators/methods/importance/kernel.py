"""Kernel importance sampling from a first proposal that already hits the event (Pastel 2012, section 2.2.3)."""

from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from pydantic import BeforeValidator, Field

from tailzone.estimators.core.estimate import Step
from tailzone.estimators.core.limit_state import LimitState
from tailzone.estimators.methods.importance.sampler import Goal, Sampled, Sampler, draw_sample, widen
from tailzone.estimators.methods.settings import Count, Fraction, Positive
from tailzone.estimators.sampling.fitting import kernels as fitting
from tailzone.estimators.sampling.proposals.kernels import CubeMap, Defended, Kernels
from tailzone.estimators.sampling.weighted import Weighted

_MAX_REBUILDS = 100  # smaller batches are drawn several at a time, so that the time stays in step with the budget


def _bandwidth(given: Any) -> Any:
    if isinstance(given, str) and given.lower() == "amise":
        return "amise"
    if given is None or (isinstance(given, int | float) and 0 < given < np.inf):
        return given
    raise ValueError(f'is {given!r}; give a positive number or "amise"')


Bandwidth = Annotated[Literal["amise"] | float | None, BeforeValidator(_bandwidth)]


class Nais(Sampler):
    """NAIS: after each batch, kernels on all the points seen in the event. The batches are pooled in the estimate.

    initial_sd: the first proposal is N(0, initial_sd² I). By default it widens until it hits the event.
    batch: points between rebuilds.
    burn_in: the share of the kernel batches, the earliest and worst, left out of the estimate; 0 in the source.
    bandwidth: of the kernels, in standard deviations of the inputs; "amise" is the sources' rule. By default it is
        cross-validated.
    search_share: of the budget (3,000 calls at most), to look for failure modes that the method misses.
    """

    initial_sd: Positive | None = None
    batch: Count | None = None
    bandwidth: Bandwidth = None
    burn_in: Annotated[float, Field(ge=0, lt=1)] = 0.3

    iterated: ClassVar[bool] = True

    def _guarded(self, kernels: CubeMap, first: CubeMap) -> CubeMap:
        return kernels

    def _draw(self, limit_state: LimitState, goal: Goal, calls: int, rng: np.random.Generator) -> Sampled:
        stop, batch = limit_state.calls + calls, self.batch or max(calls // 12, 1)
        limit_state.require(batch + 1 + limit_state.remaining - calls, f"a first batch of {batch:,} and a second")
        if self.initial_sd is None:
            first, start, plain_misses = widen(limit_state, goal, batch, calls * 2 // 3, rng)
        else:
            first = Kernels.centred(limit_state.dimension, self.initial_sd)
            start = draw_sample(limit_state, first, batch, rng)
            plain_misses = batch if self.initial_sd == 1 else 0
        batches, steps = [start], []
        while limit_state.calls < stop:
            pooled = Weighted.join(batches)
            level = goal.level(pooled)
            inside = pooled.scores > level if goal.risk is None else pooled.scores >= level
            if not inside.any():
                return Sampled(start, doubts=("the first proposal never hit the event",), plain_misses=plain_misses)
            event = pooled.event(inside)
            steps.append(Step(limit_state.calls, level, float(np.exp(event.log_weights).sum() / len(inside))))
            proposal = self._guarded(fitting.kernels(event.u, event.shares, self.bandwidth, rng), first)
            count = max(batch, calls // _MAX_REBUILDS) if self.iterated else calls
            batches.append(draw_sample(limit_state, proposal, min(count, stop - limit_state.calls), rng))
        return Sampled(Weighted.join(batches[1 + int(self.burn_in * (len(batches) - 1)) :]), tuple(steps))


class Nis(Nais):
    """NIS: kernels on the first batch's points in the event, sampled with all the rest. Settings as for `Nais`."""

    iterated: ClassVar[bool] = False


class DefensiveIs(Nais):
    """NAIS with a guard: the first, wide proposal keeps the share `defensive_share`. Other settings as `Nais`."""

    defensive_share: Fraction = 0.2

    def _guarded(self, kernels: CubeMap, first: CubeMap) -> CubeMap:
        return Defended(kernels, first, self.defensive_share)
