"""The collision probability of two wide clouds. The objects are independent, so n samples of each make n² pairs."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from tailzone.arrays import Floats, Ints
from tailzone.cases.conjunction.estimator.costs import MAX_GRID_STATES, spend
from tailzone.estimators.core import intervals
from tailzone.estimators.core.budget import Budget
from tailzone.estimators.core.estimate import Estimate, EventSample, unreached
from tailzone.models.orbits.approach import Tracks, closest
from tailzone.models.orbits.encounter import INPUTS, Encounter
from tailzone.models.orbits.neighbours import near_pairs

_PILOT = 3000
#: Caps on the work of one run, which keep dense clouds to some tens of seconds.
_MAX_COMPARISONS, _MAX_CANDIDATES = 1e9, 3e5
_ENOUGH_HITS = 100


@dataclass(frozen=True)
class _Count:
    """Among all pairs of the rows of `normals`, those within some reach."""

    normals: Floats
    first: Ints
    second: Ints
    distance_m: Floats
    comparisons: int
    #: Pairs that the screening passed, and that proved to be out of reach.
    wasted: int


def pair_probability(
    encounter: Encounter, radius_m: float, budget: Budget, rng: Generator, target_error: float
) -> Estimate:
    """Draw as many orbits as `target_error` needs and the budget allows, and count the pairs that collide."""
    max_samples = MAX_GRID_STATES // len(encounter.grid_s)
    max_candidates = min(_MAX_CANDIDATES, max_samples)
    size = max(2, min(_PILOT, budget.remaining // 20, max_samples // 10))
    # A tiny hard body may be hit by no pair, so near misses are counted too.
    reach_m = max(radius_m, 1e4)
    pilot = _count(encounter, reach_m, min(size, 100), budget, rng)
    growth = size / len(pilot.normals)
    candidates = len(pilot.first) + pilot.wasted
    if candidates * growth**2 < max_candidates and pilot.comparisons * growth**2 < _MAX_COMPARISONS:
        pilot = _count(encounter, reach_m, size, budget, rng)
    size = len(pilot.normals)
    if len(pilot.first) > 10:
        reach_m = max(radius_m, float(np.sort(pilot.distance_m)[10]))
    hits = int((pilot.distance_m < radius_m).sum())
    growth = min(
        math.sqrt(_MAX_COMPARISONS / (pilot.comparisons + 1)),
        math.sqrt(max_candidates / ((pilot.distance_m <= reach_m).sum() + pilot.wasted + 1)),
        _growth_needed(_counted(pilot, radius_m).relative_error, hits, target_error),
    )
    size = int(max(2, min(size * growth, budget.remaining // 2, max_samples // 3)))
    count = _count(encounter, reach_m, size, budget, rng)
    if (count.distance_m < radius_m).sum() < _ENOUGH_HITS and (scaled := _scaled_down(count, radius_m)):
        return scaled
    return _counted(count, radius_m)


def _growth_needed(error: float, hits: int, target_error: float) -> float:
    """The variance is 1 / hits, which falls as n², plus a part from shared orbits, which falls as n."""
    if not hits:
        return math.inf
    return max(1.0, math.sqrt(2 / hits) / target_error, 2 * (error**2 - 1 / hits) / target_error**2)


def _count(encounter: Encounter, reach_m: float, size: int, budget: Budget, rng: Generator) -> _Count:
    spend(budget, 2 * size)
    normals = rng.standard_normal((size, INPUTS))
    clouds = encounter.tracks(normals)
    first, second, comparisons = near_pairs(clouds.first, clouds.second, encounter.window_s, reach_m)
    distance_m = closest(Tracks(clouds.first.take(first), clouds.second.take(second)), encounter.grid_s).distance_m
    near = distance_m <= reach_m
    return _Count(normals, first[near], second[near], distance_m[near], comparisons, int((~near).sum()))


def _counted(count: _Count, radius_m: float) -> Estimate:
    size, hit = len(count.normals), count.distance_m < radius_m
    hits = int(hit.sum())
    if not hits:
        # Only the n pairs that share no orbit are surely independent.
        return unreached(intervals.binomial(0, size), f"none of {size**2:,} pairs of orbits collided")
    # Hoeffding's variance of a two-sample U-statistic: pairs that share an orbit collide together.
    shared = sum(float((np.bincount(rows[hit]) ** 2.0).sum()) for rows in (count.first, count.second))
    value = hits / size**2
    variance = max(shared - hits - (2 * size - 1) * hits * value, hits * (1 - value))
    hits_per_variance = hits / variance if variance else 1 / size
    normals = np.hstack([count.normals[count.first[hit], :6], count.normals[count.second[hit], 6:]])
    trials = size**2 * hits_per_variance * (1 - value if variance else 1)
    return Estimate(
        value,
        math.sqrt(variance) / hits,
        intervals.binomial(value * trials, trials),
        sample=EventSample(normals, -count.distance_m[hit], np.zeros(hits)),
    )


def _scaled_down(count: _Count, radius_m: float) -> Estimate | None:
    """From a larger radius by the ratio of areas, which holds while the radius is small against the clouds."""
    if len(count.distance_m) <= 4 * _ENOUGH_HITS:
        return None
    wider_m = float(np.sort(count.distance_m)[: 20 * _ENOUGH_HITS][-1])
    wide = _counted(count, wider_m)
    area_ratio = (radius_m / wider_m) ** 2
    hits = wide.value * len(count.normals) ** 2
    for inner_m in (wider_m / 2, wider_m / 5, radius_m):
        expected = hits * (inner_m / wider_m) ** 2
        if abs((count.distance_m < inner_m).sum() - expected) > 4 * math.sqrt(expected) + 1:
            return None
    why = (
        f"too few pairs collide to count, so the probability within {wider_m:,.0f} m is scaled down by the ratio of "
        "areas; the interval leaves out the error of that step"
    )
    bounds = intervals.logarithmic(wide.value * area_ratio, wide.relative_error)
    return replace(
        wide, value=wide.value * area_ratio, bounds=bounds, status="approximate", warnings=(why,), sample=None
    )
