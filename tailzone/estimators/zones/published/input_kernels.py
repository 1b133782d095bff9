"""f†_Z of (9.6): the kernel density from which ANAIS draws its next batch.

The thesis puts Epanechnikov kernels on bounded inputs (section 8.2.3), and normal ones on the others (section 5.2).
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import logsumexp, ndtr, ndtri

from tailzone.arrays import Bools, Floats
from tailzone.estimators.core.inputs import InputSpace
from tailzone.estimators.zones.published import epanechnikov

_ROUGHNESS_RATIO = 0.6 * 2 * math.sqrt(math.pi)  # ∫K² of Epanechnikov's kernel over that of the normal one
_EPANECHNIKOV_VARIANCE = 0.2
_INSIDE = 1e-16  # keeps a point off the cube's faces, whose normal scores are infinite
_PAIRS_AT_ONCE = 2**20


def is_bounded(space: InputSpace) -> bool:
    supports = [getattr(marginal.law, "support", None) for marginal in space.marginals]
    return all(support is not None and np.isfinite(support()).all() for support in supports)


def amise_bandwidths(points: Floats) -> Floats:
    """Of a normal kernel, for each input, by the normal reference rule (Silverman 1986).

    It takes every point drawn so far, unweighted: section 4.1.2 says that points of no weight were counted.
    """
    count, dimension = points.shape
    return np.asarray(points.std(axis=0) * (4 / ((dimension + 2) * count)) ** (1 / (dimension + 4)))


@dataclass(frozen=True)
class NormalKernels:
    centres: Floats
    weights: Floats
    sd: Floats

    @classmethod
    def fit(cls, u: Floats, kept: Bools, weights: Floats) -> "NormalKernels":
        return cls(u[kept], weights[kept] / weights[kept].sum(), amise_bandwidths(u))

    def draw(self, count: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Standard normal points, and the log of their weights f_X / f†_Z."""
        u = rng.normal(rng.choice(self.centres, count, p=self.weights), self.sd)
        parts = np.array_split(u / self.sd, min(count, count * len(self.weights) // _PAIRS_AT_ONCE + 1))
        centres, log_weights = self.centres / self.sd, np.log(self.weights)
        log_sums = [logsumexp(log_weights - cdist(part, centres, "sqeuclidean") / 2, axis=1) for part in parts]
        return u, np.log(self.sd).sum() - np.square(u).sum(axis=1) / 2 - np.concatenate(log_sums)


@dataclass(frozen=True)
class CubeKernels:
    """(9.13), on the unit cube of the inputs' distribution functions, where f_X is 1."""

    centres: Floats
    weights: Floats
    half_widths: Floats

    @classmethod
    def fit(cls, u: Floats, kept: Bools, weights: Floats) -> "CubeKernels":
        cube, dimension = ndtr(u), u.shape[1]
        # The half-width that smooths as much as a normal kernel of deviation 1.
        widening = _ROUGHNESS_RATIO ** (dimension / (dimension + 4)) / _EPANECHNIKOV_VARIANCE ** (2 / (dimension + 4))
        return cls(cube[kept], weights[kept] / weights[kept].sum(), widening * amise_bandwidths(cube))

    def draw(self, count: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Points outside the cube are rejected. As in section 8.2.3, the weights do not make up for that.

        Cutting each kernel at the faces gives the points that rejection would, with no waiting.
        """
        low = epanechnikov.cdf(-self.centres / self.half_widths)
        high = epanechnikov.cdf((1 - self.centres) / self.half_widths)
        inside = self.weights * np.prod(high - low, axis=1)
        picked = rng.choice(len(inside), count, p=inside / inside.sum())
        offsets = epanechnikov.ppf(rng.uniform(low[picked], high[picked]))
        cube = (self.centres[picked] + self.half_widths * offsets).clip(_INSIDE, 1 - _INSIDE)
        densities = epanechnikov.kernel_sum(cube, self.centres, self.weights, self.half_widths)
        return ndtri(cube), -np.log(densities)
