"""Kernel importance sampling with rising levels (Pastel 2012, algorithm 5.1.1; "NAIS" in Morio and Balesdent 2016)."""

import math
from collections.abc import Sequence

import numpy as np

from tailzone.estimators.core.estimate import Step
from tailzone.estimators.methods.importance.kernel import Bandwidth
from tailzone.estimators.methods.importance.levels import Climber
from tailzone.estimators.sampling.fitting import kernels as fitting
from tailzone.estimators.sampling.proposals.kernels import CubeMap
from tailzone.estimators.sampling.weighted import Weighted


class Anais(Climber):
    """ANAIS: each round puts kernels on all the points so far that pass its level, until the level is the event's.

    bandwidth: of the kernels, in standard deviations of the inputs; "amise" is the sources' rule. By default it is
        cross-validated, and the kernels are drawn towards their mean as they widen.
    monotone: a level never falls back, and its kernels stand on the latest batch alone (Pastel 2012, section 7.3.2).
    batch: points per round. quantile_level: the quantile of a batch that is its level. max_rounds: a cap on rounds.
    sobol: draw the final sample as scrambled Sobol points.
    search_share: of the budget (3,000 calls at most), to look for failure modes that the method misses.
    """

    bandwidth: Bandwidth = None
    monotone: bool = False

    def _min_level(self, steps: Sequence[Step]) -> float:
        return steps[-1].level if self.monotone and steps else -math.inf

    def _refit(self, batches: Sequence[Weighted], level: float, rng: np.random.Generator) -> CubeMap:
        pooled = batches[-1] if self.monotone else Weighted.join(batches)
        elite = pooled.event(pooled.scores > level)
        return fitting.kernels(elite.u, elite.shares, self.bandwidth, rng)
