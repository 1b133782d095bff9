"""Crude Monte Carlo on evener points: low-discrepancy sets, Latin hypercubes and mirrored pairs."""

import math
from dataclasses import replace
from typing import Literal

import numpy as np
from pydantic import Field
from scipy.special import ndtri

from tailzone.arrays import Floats, Ints
from tailzone.estimators.core import intervals
from tailzone.estimators.core.estimate import Estimate, EventSample, from_count, from_relative_error, unreached
from tailzone.estimators.core.limit_state import LimitState
from tailzone.estimators.core.method import Method
from tailzone.estimators.sampling.normals import sobol_normals

_CELLS_AT_ONCE = 2**22
_POINTS_KEPT = 10_000
_MIN_HITS = 50  # under this, the spread between replicates says less than the binomial distribution


class Hits:
    """Counts the points in the event, and keeps the first of them."""

    def __init__(self, limit_state: LimitState, threshold: float) -> None:
        self._limit_state, self._threshold = limit_state, threshold
        self.sample = EventSample(np.empty((0, limit_state.dimension)), np.empty(0), np.empty(0))

    def __call__(self, u: Floats) -> Ints:
        scores = self._limit_state.score(u)
        inside = scores > self._threshold
        rows = np.flatnonzero(inside)[: _POINTS_KEPT - len(self.sample.u)]
        kept = np.concatenate([self.sample.scores, scores[rows]])
        self.sample = EventSample(np.concatenate([self.sample.u, u[rows]]), kept, np.zeros(len(kept)))
        return inside.astype(int)

    def attached(self, estimate: Estimate) -> Estimate:
        return replace(estimate, sample=self.sample if len(self.sample.u) else None)


def rows_at_once(limit_state: LimitState) -> int:
    return max(256, _CELLS_AT_ONCE // limit_state.dimension)


class _Replicated(Method):
    replicates: int = Field(default=16, ge=2, le=100_000)

    def _size(self, most: int) -> int:
        return most

    def _draw(self, count: int, dimension: int, rng: np.random.Generator) -> Floats:
        raise NotImplementedError

    def probability(self, limit_state: LimitState, threshold: float, rng: np.random.Generator) -> Estimate:
        limit_state.require(self.replicates, f"{self.replicates} replicates")
        size, hits = (
            self._size(min(limit_state.remaining // self.replicates, rows_at_once(limit_state))),
            Hits(limit_state, threshold),
        )
        counts = np.array(
            [hits(self._draw(size, limit_state.dimension, rng)).sum() for _ in range(limit_state.remaining // size)]
        )
        total, trials = int(counts.sum()), size * len(counts)
        if min(total, trials - total) < _MIN_HITS:
            return hits.attached(from_count(total, trials))
        # Replicates can agree by chance, and then miss a change that has one chance in each.
        spread = math.sqrt(max(len(counts) * counts.var(ddof=1), 2.0))
        return hits.attached(from_relative_error(total / trials, spread / total, len(counts) - 1))


class Qmc(_Replicated):
    """Quasi-Monte Carlo. It gains little on a rare event.

    `sequence`: "sobol" or "halton". `replicates`: the least number of independent scrambles, whose spread is the error.
    """

    sequence: Literal["sobol", "halton"] = "sobol"

    def _size(self, most: int) -> int:
        return 1 << (most.bit_length() - 1) if self.sequence == "sobol" else most

    def _draw(self, count: int, dimension: int, rng: np.random.Generator) -> Floats:
        from scipy.stats import qmc

        if self.sequence == "sobol":
            return sobol_normals(count, dimension, rng)
        return ndtri(qmc.Halton(dimension, rng=rng).random(count).clip(1e-17, 1 - 1e-16))


class Lhs(_Replicated):
    """Latin hypercubes: one point in each slice of every input. `replicates`: how many; their spread is the error."""

    def _draw(self, count: int, dimension: int, rng: np.random.Generator) -> Floats:
        from scipy.stats import qmc

        return ndtri(qmc.LatinHypercube(dimension, rng=rng).random(count).clip(1e-17, 1 - 1e-16))


class Antithetic(Method):
    """Each point is paired with its mirror image, every input at the opposite quantile. It has no settings."""

    def probability(self, limit_state: LimitState, threshold: float, rng: np.random.Generator) -> Estimate:
        limit_state.require(2, "a pair")
        hits, tally = Hits(limit_state, threshold), np.zeros(3, dtype=int)
        while count := min(limit_state.remaining // 2, rows_at_once(limit_state)):
            u = rng.standard_normal((count, limit_state.dimension))
            tally += np.bincount(hits(np.vstack([u, -u])).reshape(2, count).sum(axis=0), minlength=3)
        neither, one, both = tally.tolist()
        pairs, total = neither + one + both, one + 2 * both
        if total == 0:
            return unreached(intervals.binomial(0, pairs), f"none of {pairs:,} pairs fell in the event")
        # The binomial interval for the pairs' effective sample size. One more pair of each even kind
        # stands for those that were not seen.
        value = total / (2 * pairs)
        variance = ((neither + 1) * value**2 + one * (0.5 - value) ** 2 + (both + 0.5) * (1 - value) ** 2) / pairs**2
        trials = max(value * (1 - value) / variance, pairs)
        error = math.sqrt((1 - value) / (value * trials))
        return hits.attached(Estimate(value, error, intervals.binomial(value * trials, trials)))
