"""Errors from islands: groups of paths that are simulated together but never exchange a path.

Copies of one path are not independent, so the spread within a group says little. The groups' answers are.
"""

import math

import numpy as np
from numpy.random import Generator

from tailzone.arrays import Floats, Ints
from tailzone.estimators.core.estimate import Estimate, from_relative_error, with_doubts
from tailzone.estimators.sampling.checks import MAX_ISLAND_ERROR

_MAX_ISLANDS = 12
_MIN_ISLANDS = 4
_PATHS_PER_ISLAND = 25


def island_count(paths: int) -> int:
    return min(max(paths // _PATHS_PER_ISLAND, _MIN_ISLANDS), _MAX_ISLANDS)


def from_islands(values: Floats) -> Estimate:
    """The mean of independent, unbiased estimates, not all zero."""
    mean = float(values.mean())
    error = float((values / mean).std(ddof=1)) / math.sqrt(len(values))
    # The answers have a long upper tail, so their spread has about half of a normal sample's degrees of freedom.
    estimate = from_relative_error(mean, error, max(len(values) / 2 - 1, 3))
    if error <= MAX_ISLAND_ERROR.limit:
        return estimate
    return with_doubts(
        estimate,
        f"one of {len(values)} independent groups of paths gives {values.max() / values.sum():.0%} of the estimate, "
        "so the interval may be too narrow; raise the budget",
    )


def draw_evenly(islands: Ints, wanted: Ints, rng: Generator) -> Ints:
    """Row numbers: `wanted[i]` from the rows of island i, each as often as any other to within one."""
    chosen = [np.empty(0, dtype=int)]
    for island, count in enumerate(wanted):
        rows = np.flatnonzero(islands == island)
        if len(rows):
            chosen.append(np.resize(rng.permutation(rows), count))
    return np.concatenate(chosen)
