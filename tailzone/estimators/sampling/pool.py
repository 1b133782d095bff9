"""Rounds drawn from different proposals, weighted as one sample of their mixture (Owen and Zhou 2000)."""

import math

import numpy as np

from tailzone.arrays import Floats
from tailzone.estimators.sampling.proposals.base import Density
from tailzone.estimators.sampling.resampling import log_sum


class Pool:
    def __init__(self, dimension: int) -> None:
        self.u: Floats = np.empty((0, dimension))
        self._rounds: list[tuple[int, Density]] = []
        self._log_cover: Floats = np.empty(0)

    @property
    def log_weights(self) -> Floats:
        """Log of the probability that each point stands for: summed over an event, they estimate its probability."""
        return -self._log_cover

    def add(self, u: Floats, proposal: Density) -> None:
        old = np.logaddexp(self._log_cover, math.log(len(u)) + proposal.log_ratio(self.u))
        self._rounds.append((len(u), proposal))
        new = log_sum(np.array([math.log(count) + each.log_ratio(u) for count, each in self._rounds]))
        self.u = np.concatenate([self.u, u])
        self._log_cover = np.concatenate([old, new])
