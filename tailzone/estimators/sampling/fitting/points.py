"""Weighted points to fit a proposal to."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.random import Generator

from tailzone.arrays import Bools, Floats, Ints
from tailzone.estimators.sampling.layout import InputLayout
from tailzone.estimators.sampling.resampling import effective_sample_size, systematic_resample, truncated_weights

_MAX_POINTS = 2500  # more would take time, and hardly change a fit
_MIN_POINTS = 10
_FAINTEST = 1e-5  # of the weight of those few: lighter points are far-out draws, which would only make false clusters


@dataclass(frozen=True)
class FittingPoints:
    """Rows `u` with `weights` that add to 1. A state of a Markov chain counts as `independence` of a fresh point."""

    layout: InputLayout
    u: Floats
    weights: Floats
    independence: float = 1.0

    @classmethod
    def weighted(cls, layout: InputLayout, u: Floats, log_weights: Floats, rng: Generator) -> "FittingPoints":
        telling = log_weights >= np.sort(log_weights)[-_MIN_POINTS:][0] + math.log(_FAINTEST)
        u, weights = u[telling], truncated_weights(log_weights[telling])
        if len(u) > _MAX_POINTS:
            rows, repeats = np.unique(systematic_resample(weights, _MAX_POINTS, rng), return_counts=True)
            u = u[rows]
            weights = np.maximum(weights[rows], repeats / _MAX_POINTS)
        return cls(layout, u, weights / weights.sum())

    @classmethod
    def equal(cls, layout: InputLayout, u: Floats, independence: float = 1.0) -> "FittingPoints":
        return cls(layout, u, np.full(len(u), 1 / len(u)), independence)

    def __getitem__(self, rows: Ints | Bools) -> "FittingPoints":
        return FittingPoints(
            self.layout, self.u[rows], self.weights[rows] / self.weights[rows].sum(), self.independence
        )

    @property
    def x(self) -> Floats:
        """The continuous coordinates."""
        return self._parts[0]

    @property
    def categories(self) -> Ints:
        return self._parts[1]

    @cached_property
    def effective_size(self) -> float:
        return max(1.0, self.independence * effective_sample_size(self.weights))

    @cached_property
    def _parts(self) -> tuple[Floats, Ints]:
        return self.layout.split(self.u)
