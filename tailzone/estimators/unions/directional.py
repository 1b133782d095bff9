"""Half-spaces by rays from the centre (Ahn and Kim 2018; Le Bail 2022, section 2.3)."""

import math
from functools import lru_cache

import numpy as np
from numpy.random import Generator
from scipy import special

from tailzone.arrays import Floats, Ints
from tailzone.errors import InputError
from tailzone.estimators.core.estimate import Estimate
from tailzone.estimators.unions.aloe import Aloe
from tailzone.estimators.unions.events import HalfSpaces

_TABLE_SIZE = 2**14
_LOG_RANGE = 30.0  # half-spaces this much less likely than the nearest on a ray are left out of its sum


class DirectionalUnion(Aloe):
    """Along each ray, the probability of reaching the nearest half-space follows from the radius's distribution.

    Uniform directions have unbounded variance as the events get rarer. These are the directions of points drawn
    as in aloe, so each ray is weighted by the sum of its probabilities of reaching each half-space.
    """

    def half_spaces(self, events: HalfSpaces, budget: int, rng: Generator) -> Estimate:
        if -np.inf < events.offsets.min() <= 0:
            raise InputError("directional-union needs the inputs' centre outside every half-space; use method aloe")
        return super().half_spaces(events, budget, rng)

    def _own_fractions(self, events: HalfSpaces, chosen: Ints, points: Floats) -> Floats:
        # Nearness is one over the distance along the ray, in units of the nearest offset: it is at most 1.
        nearest = events.offsets.min()
        rays = points / np.linalg.norm(points, axis=1, keepdims=True)
        nearness = rays @ (events.normals * (nearest / events.offsets)[:, None]).T
        table = _log_tail_table(float(nearest), rays.shape[1], events.freedom)
        faintest = np.searchsorted(table, table[(nearness.max(axis=1) * _TABLE_SIZE).astype(int)] - _LOG_RANGE)
        rows, columns = np.nonzero(nearness * _TABLE_SIZE >= np.maximum(faintest - 1, 1e-9)[:, None])
        place = nearness[rows, columns] * _TABLE_SIZE
        below = place.astype(int)
        log_tails = table[below] + (place - below) * (table[below + 1] - table[below])
        firsts = np.searchsorted(rows, np.arange(len(rays)))
        return 1 / np.add.reduceat(np.exp(log_tails - np.maximum.reduceat(log_tails, firsts)[rows]), firsts)


@lru_cache(maxsize=1)
def _log_tail_table(nearest: float, dimension: int, freedom: float) -> Floats:
    """The logarithm of the probability that the radius exceeds nearest / nearness, at even steps of nearness."""
    squared = (nearest * _TABLE_SIZE / np.arange(_TABLE_SIZE + 2).clip(1e-3)) ** 2
    if math.isinf(freedom):
        tails = special.chdtrc(dimension, squared)
    else:
        tails = special.fdtrc(dimension, freedom, squared / dimension)
    return np.log(np.maximum(tails, 1e-320))
