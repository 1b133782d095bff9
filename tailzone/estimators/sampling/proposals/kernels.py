"""The proposals of the published methods. Each maps the unit cube, so that Sobol points serve them all."""

import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy.special import ndtri

from tailzone.arrays import Floats, Ints
from tailzone.estimators.sampling.normals import log_normal_density, sobol_normals, squared_lengths
from tailzone.estimators.sampling.resampling import systematic_resample

_CELLS_AT_ONCE = 2**17
TINY = 2.0**-54


class CubeMap(Protocol):
    def place(self, uniforms: Floats) -> Floats:
        """A point for each row of d + 1 uniforms. A mixture picks its component with the first."""

    def log_ratio(self, u: Floats) -> Floats:
        """Log of its density over the standard normal one."""


@dataclass(frozen=True)
class Kernels:
    """A mixture of Gaussians that share one standard deviation per input, times each one's `widths` if given."""

    centres: Floats
    weights: Floats
    sd: Floats
    widths: Floats | None = None

    @classmethod
    def centred(cls, dimension: int, sd: float = 1.0) -> "Kernels":
        return cls(np.zeros((1, dimension)), np.ones(1), np.full(dimension, sd))

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        """One scramble of Sobol points, dealt out to the kernels by their weights."""
        picked = systematic_resample(self.weights, count, rng)
        return self._about(picked, sobol_normals(count, len(self.sd), rng))

    def place(self, uniforms: Floats) -> Floats:
        if len(self.weights) == 1:
            return self._about(np.zeros(1, dtype=int), ndtri(uniforms[:, :-1]))
        picked = np.searchsorted(np.cumsum(self.weights), uniforms[:, 0]).clip(max=len(self.weights) - 1)
        return self._about(picked, ndtri(uniforms[:, 1:]))

    def _about(self, picked: Ints, z: Floats) -> Floats:
        return self.centres[picked] + self.sd * (z if self.widths is None else self.widths[picked, None] * z)

    def log_ratio(self, u: Floats) -> Floats:
        rows = max(16, _CELLS_AT_ONCE // len(self.weights))
        ratios = np.empty(len(u))
        for start in range(0, len(u), rows):
            ratios[start : start + rows] = log_sum_rows(self.log_terms(u[start : start + rows]))
        return ratios + 0.5 * squared_lengths(u)

    def log_terms(self, u: Floats) -> Floats:
        """Log of each component's weight × density × (2π)^(d/2): (points, components)."""
        origin = self.weights @ self.centres  # squares taken about it keep their digits when the kernels are narrow
        points, centres = (u - origin) / self.sd, (self.centres - origin) / self.sd
        terms = points @ centres.T
        terms -= 0.5 * squared_lengths(centres)
        terms -= 0.5 * squared_lengths(points)[:, None]
        heights = np.log(self.weights) - np.log(self.sd).sum()
        if self.widths is not None:
            terms /= np.square(self.widths)
            heights -= len(self.sd) * np.log(self.widths)
        terms += heights
        return terms


@dataclass(frozen=True)
class Laplace:
    """Independent centred Laplace distributions of one scale, or of one for each input."""

    scale: float | Floats

    def place(self, uniforms: Floats) -> Floats:
        below = uniforms[:, :-1]
        return np.sign(0.5 - below) * self.scale * np.log(2 * np.minimum(below, 1 - below))

    def log_ratio(self, u: Floats) -> Floats:
        return -(np.abs(u) / self.scale + np.log(2 * self.scale)).sum(axis=1) - log_normal_density(u)


@dataclass(frozen=True)
class Defended:
    """A proposal that leaves the given fraction of its draws to a wide one."""

    main: CubeMap
    wide: CubeMap
    wide_fraction: float

    def place(self, uniforms: Floats) -> Floats:
        wide = uniforms[:, 0] < self.wide_fraction
        rescaled = uniforms.copy()
        rescaled[:, 0] = np.where(
            wide, uniforms[:, 0] / self.wide_fraction, (uniforms[:, 0] - self.wide_fraction) / (1 - self.wide_fraction)
        )
        rescaled = rescaled.clip(TINY, 1 - 2 * TINY)
        return np.where(wide[:, None], self.wide.place(rescaled), self.main.place(rescaled))

    def log_ratio(self, u: Floats) -> Floats:
        return np.logaddexp(
            math.log1p(-self.wide_fraction) + self.main.log_ratio(u),
            math.log(self.wide_fraction) + self.wide.log_ratio(u),
        )


def log_sum_rows(terms: Floats) -> Floats:
    """log Σ exp along each row, overwriting `terms`. Single precision is ample for a weight, and thrice as fast."""
    top = terms.max(axis=1)
    terms -= top[:, None]
    return top + np.log(np.exp(np.maximum(terms, -60).astype(np.float32)).sum(axis=1), dtype=float)
