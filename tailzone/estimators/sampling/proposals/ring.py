"""A proposal for an event that lies all round the origin."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from scipy.special import logit, ndtri

from tailzone.arrays import Floats
from tailzone.estimators.sampling.normals import shifted_sobol, squared_lengths

_EVEN_DIRECTIONS = 8  # Sobol points gain nothing in more


@dataclass(frozen=True)
class Ring:
    """Any direction in the span of the rows of `axes`, at a distance whose log is logistic; standard across them."""

    axes: Floats
    middle: float
    scale: float

    def draw(self, count: int, rng: Generator) -> Floats:
        rank, dimension = self.axes.shape
        even = min(rank, _EVEN_DIRECTIONS)
        uniforms = shifted_sobol(count, 1 + even, rng)
        along = np.c_[ndtri(uniforms[:, 1:]), rng.standard_normal((count, rank - even))]
        radii = np.exp(self.middle + self.scale * logit(uniforms[:, 0]))
        along *= (radii / np.linalg.norm(along, axis=1))[:, None]
        if rank == dimension:
            return along
        u = rng.standard_normal((count, dimension))
        return u + (along - u @ self.axes.T) @ self.axes

    def log_ratio(self, u: Floats) -> Floats:
        rank, dimension = self.axes.shape
        radii = np.sqrt(squared_lengths(u if rank == dimension else u @ self.axes.T)).clip(1e-300)
        gap = np.abs(np.log(radii) - self.middle) / self.scale
        log_density = -gap - 2 * np.log1p(np.exp(-gap)) - np.log(self.scale * radii)
        log_chi = (rank - 1) * np.log(radii) - radii**2 / 2 - (rank / 2 - 1) * math.log(2) - math.lgamma(rank / 2)
        return log_density - log_chi

    def log_shift_ratio(self, u: Floats) -> Floats:
        """Radii are clipped at the ring, so that all that lies beyond it counts as covered."""
        along = u if len(self.axes) == u.shape[1] else u @ self.axes.T
        inward = np.minimum(1, math.exp(self.middle) / np.sqrt(squared_lengths(along)).clip(1e-300))
        return self.log_ratio(u * inward[:, None])
