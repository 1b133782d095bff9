"""At least one rare event among half-spaces (Owen, Maximov and Chertkov 2019; Le Bail 2022, section 2.2)."""

import math
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.random import Generator
from scipy import special

from tailzone.arrays import Floats, Ints
from tailzone.errors import InputError
from tailzone.estimators.core import intervals
from tailzone.estimators.core.estimate import Estimate, exact, unreached
from tailzone.estimators.sampling.normals import sobol_uniforms
from tailzone.estimators.unions.events import HalfSpaces, UnionMethod

_SCRAMBLES = 16
_ENTRIES_AT_ONCE = 2**20
_LOG_SMALLEST = math.log(1e-300)


class Aloe(UnionMethod):
    """Pick a half-space in proportion to its probability, draw a point in it, and count the S half-spaces that hold it.

    The union's probability is the sum of the probabilities times the mean of 1/S. Points are scrambled Sobol points.
    """

    def half_spaces(self, events: HalfSpaces, budget: int, rng: Generator) -> Estimate:
        if budget < 2 * _SCRAMBLES:
            raise InputError(f"budget={budget} is too small for an interval; pass budget={2 * _SCRAMBLES} or more")
        if events.offsets.min() == -np.inf or events.offsets.min() == np.inf:
            return exact(float(events.offsets.min() < 0))
        log_probabilities = events.log_probabilities()
        log_total = float(special.logsumexp(log_probabilities))
        if log_total < _LOG_SMALLEST:
            return unreached(intervals.fixed(0.0, 1e-300), "the events are too rare for floating-point numbers")
        count, dimension = budget // _SCRAMBLES, events.normals.shape[1]
        edges = np.cumsum(np.exp(log_probabilities - log_total))
        rows_at_once = max(_ENTRIES_AT_ONCE // len(edges), 1)
        means = np.zeros(_SCRAMBLES)
        for scramble in range(_SCRAMBLES):
            uniforms = sobol_uniforms(count, dimension + 3, rng)
            for part in np.split(uniforms, range(rows_at_once, count, rows_at_once)):
                chosen = np.searchsorted(edges, part[:, 1] * edges[-1])
                points = _inside(events, chosen, log_probabilities[chosen] + np.log(part[:, 0]), part[:, 2:])
                means[scramble] += self._own_fractions(events, chosen, points).sum() / count
        calls = count * _SCRAMBLES
        estimate = _estimate(math.exp(log_total), math.exp(log_probabilities.max()), means, calls)
        return replace(estimate, calls=calls)

    def _own_fractions(self, events: HalfSpaces, chosen: Ints, points: Floats) -> Floats:
        inside = points @ events.normals.T > events.offsets
        inside[np.arange(len(chosen)), chosen] = True  # whatever the rounding
        return 1 / np.count_nonzero(inside, axis=1)


def _inside(events: HalfSpaces, chosen: Ints, log_tails: Floats, uniforms: Floats) -> Floats:
    """Points whose height along each chosen normal is passed with the given probability."""
    normals, sideways = events.normals[chosen], special.ndtri(uniforms[:, :-1])
    sideways -= np.einsum("ij,ij->i", sideways, normals)[:, None] * normals
    if math.isinf(events.freedom):
        heights = -special.ndtri_exp(log_tails)
    else:  # given one coordinate, the others are Student's with one more degree of freedom
        heights = -special.stdtrit(events.freedom, np.exp(log_tails))
        sideways *= np.sqrt((events.freedom + heights**2) / special.chdtri(events.freedom + 1, uniforms[:, -1]))[
            :, None
        ]
    return sideways + heights[:, None] * normals


def _estimate(total: float, likeliest: float, means: Floats, calls: int) -> Estimate:
    value, error = total * float(means.mean()), total * float(means.std(ddof=1)) / math.sqrt(len(means))
    value = min(max(value, likeliest), 1.0)
    bounds = partial(_bounds, value, error, total, likeliest, calls)
    return Estimate(value, error / value, bounds)


def _bounds(
    value: float, error: float, total: float, likeliest: float, calls: int, level: float
) -> tuple[float, float]:
    """Student's interval, no tighter than a kind of overlap that no sample happened to meet could make it."""
    unseen = -math.log1p(-level) / calls * value
    half = math.hypot(intervals.critical(level, _SCRAMBLES - 1) * error, unseen)
    return max(value - half, likeliest * (1 - 1e-12)), min(value + half, total * (1 + 1e-12), 1.0)
