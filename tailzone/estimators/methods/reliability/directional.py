"""Directional sampling (Bjerager 1988), and its adaptive, stratified form (Munoz Zuniga et al. 2011)."""

import math
from collections.abc import Callable

import numpy as np
from pydantic import Field

from tailzone.arrays import Floats, Ints
from tailzone.estimators.core.estimate import Estimate
from tailzone.estimators.core.limit_state import LimitState
from tailzone.estimators.core.method import Method
from tailzone.estimators.methods.baselines import strata
from tailzone.estimators.methods.reliability import scan
from tailzone.estimators.sampling.resampling import systematic_resample

_PILOT_RAYS_PER_CONE = 16
_MAX_SPLIT_INPUTS = 16


class Directional(Method):
    """Rays in uniform random directions, each integrated exactly wherever it enters or leaves the event.

    `nodes`: the points at which each ray is first scanned.
    """

    nodes: int = Field(default=5, ge=3, le=1000)

    def probability(self, limit_state: LimitState, threshold: float, rng: np.random.Generator) -> Estimate:
        rays = self._rays(limit_state, threshold, rng, split=0)
        whole = np.ones(1)
        pilot = rays(whole, limit_state.remaining // 20, scan.FIRST_FLOOR)
        return rays(whole, limit_state.remaining, pilot.next_floor(threshold)).estimate(threshold, whole)

    def _rays(
        self, limit_state: LimitState, threshold: float, rng: np.random.Generator, split: int
    ) -> Callable[[Floats, int, float], scan.Scanned]:
        """A scan of rays dealt out to the cones in which the signs of the first `split` inputs are fixed."""
        limit_state.require(8 * (self.nodes + scan.CALLS_PAST_NODES), "directional sampling")

        def draw(cones: Ints) -> scan.Lines:
            directions = rng.standard_normal((len(cones), limit_state.dimension))
            signs = 1 - 2 * (cones[:, None] >> np.arange(split) & 1)
            directions[:, :split] = signs * np.abs(directions[:, :split])
            directions /= np.linalg.norm(directions, axis=1, keepdims=True)
            return scan.Lines(np.zeros_like(directions), directions, cones, np.zeros(len(cones)))

        return lambda fractions, calls, floor: scan.scan(
            limit_state,
            threshold,
            rng,
            lambda count: draw(systematic_resample(fractions, count, rng)),
            strata.NormalRadius(limit_state.dimension),
            calls=calls,
            nodes=self.nodes,
            floor=floor,
        )


class Ads(Directional):
    """Adaptive directional sampling: a first stage finds the orthants in which rays differ most, a second uses them.

    `first_share`: of the budget, for the first stage. `nodes` as `Directional`. When the budget cannot visit all 2^d
    orthants, only the first inputs are split by sign.
    """

    first_share: float = Field(default=0.3, gt=0, le=0.9)

    def probability(self, limit_state: LimitState, threshold: float, rng: np.random.Generator) -> Estimate:
        calls = int(self.first_share * limit_state.remaining)
        fewest = min(calls, limit_state.remaining - calls) / (self.nodes + 3)
        split = min(limit_state.dimension, _MAX_SPLIT_INPUTS, int(math.log2(max(1.0, fewest / _PILOT_RAYS_PER_CONE))))
        rays, cones = self._rays(limit_state, threshold, rng, split), np.full(2**split, 0.5**split)
        pilot = rays(cones, calls, scan.FIRST_FLOOR)
        # A few rays overlook a cone's spread more easily than its size, so the root mean square stands for it.
        squares = np.bincount(pilot.strata, pilot.probabilities(threshold) ** 2, len(cones))
        spreads = np.sqrt(squares / np.bincount(pilot.strata, minlength=len(cones)).clip(1))
        return rays(strata.allocation(spreads), limit_state.remaining, pilot.next_floor(threshold)).estimate(
            threshold, cones
        )
