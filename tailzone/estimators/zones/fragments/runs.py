"""Weighted runs of a few pieces each, and what they say of all the pieces."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from scipy.special import gammaincinv

from tailzone.arrays import Bools, Floats, Ints
from tailzone.estimators.core.estimate import Estimate, EventSample
from tailzone.estimators.sampling.categories import Cells

_CERTAIN = 1 - 1e-12


@dataclass(frozen=True)
class Swarm:
    """A model of many pieces. All its inputs are independent standard normals.

    `land` takes the shared inputs (runs, d), each piece's class (runs, m) and its own inputs (runs, m, e).
    It gives (runs, m, outputs), of which the first two are a point of the plane. A piece that fails has NaNs.
    """

    land: Callable[[Floats, Ints, Floats], Floats]
    shared_dimension: int
    piece_dimension: int
    counts: Floats  # of each class
    survivals: Floats  # the probability that a piece of the class exists at all
    cells: dict[int, Cells]  # of the shared inputs that are discrete


@dataclass(frozen=True)
class Runs:
    """A run's weight is the probability that it stands for. A piece's is its density over the one that drew it."""

    counts: Floats
    shared: Floats
    weights: Floats
    classes: Ints
    own: Floats
    piece_weights: Floats
    outputs: Floats

    @property
    def points(self) -> Floats:
        return self.outputs[..., :2]

    @property
    def landed(self) -> Bools:
        return np.isfinite(self.outputs[..., 0] + self.outputs[..., 1])

    @cached_property
    def pieces_stood_for(self) -> Floats:
        """How many of its run's real pieces each drawn one stands for."""
        return self.counts[self.classes] * self.piece_weights / self.classes.shape[1]

    def count_beyond(self, scores: Floats) -> Floats:
        """For each piece, the expected number in its run that score at least as much."""
        order = np.argsort(-scores, axis=1, kind="stable")
        counts = np.empty(scores.shape)
        np.put_along_axis(counts, order, np.cumsum(np.take_along_axis(self.pieces_stood_for, order, 1), axis=1), 1)
        return counts

    def measure_worst(self, scores: Floats) -> Floats:
        """Roughly, the probability that each piece stands for as the worst of its run.

        Summed over the pieces above any level, it is the probability that some piece is above it.
        """
        beyond, own = self.count_beyond(scores), self.pieces_stood_for
        return self.weights[:, None] * np.exp(np.minimum(own - beyond, 0)) * -np.expm1(-own)

    def share_out(self, hit: Bools) -> Floats:
        """Roughly, each run's part of the probability that any piece is hit, shared among the pieces that are."""
        counts = np.where(hit, self.pieces_stood_for, 0.0)
        total = counts.sum(axis=1, keepdims=True)
        return self.weights[:, None] * -np.expm1(-total) * counts / np.maximum(total, 1e-300)

    @cached_property
    def _pairs(self) -> tuple[Ints, Ints, Ints]:
        """The pairs of a run and a class that occur: the run and the class of each, and the pair of each piece."""
        codes = np.arange(len(self.classes))[:, None] * len(self.counts) + self.classes
        pairs, pair_of = np.unique(codes, return_inverse=True)
        return pairs // len(self.counts), pairs % len(self.counts), pair_of.reshape(codes.shape)

    def bracket(self, hit: Bools) -> "Bracket":
        """The probability that any piece is hit.

        Given the shared inputs it is F = 1 - Π (1 - p)^N, over classes of N pieces that are each hit with probability
        p. F is concave in each p. So F of the estimated p is too low on average, and F's tangent, taken at the other
        pieces' estimate and read at one piece's, is too high by as much. Between classes of a single piece F bends the
        other way, and they bracket it only to first order in one over the pieces drawn.
        """
        count, drawn = hit.shape
        run_of, class_of, pair_of = self._pairs
        rows, pairs, weights = np.nonzero(hit)[0], pair_of[hit], self.piece_weights[hit]
        seen, pairs = np.unique(pairs, return_inverse=True)
        sums, numbers, run_of = np.bincount(pairs, weights), self.counts[class_of[seen]], run_of[seen]
        low = -np.expm1(np.bincount(run_of, _log_survival(numbers, sums / drawn), count))

        others = sums / (drawn - 1)
        log_survival, slope = _log_survival(numbers, others), _slope(numbers, others) * others
        run_log_survival, run_slope = np.bincount(run_of, log_survival, count), np.bincount(run_of, slope, count)
        missed = -np.expm1(run_log_survival) - np.exp(run_log_survival) * run_slope
        others = np.maximum(sums[pairs] - weights, 0) / (drawn - 1)
        own_log_survival = run_log_survival[rows] - log_survival[pairs] + _log_survival(numbers[pairs], others)
        own_slope = run_slope[rows] - slope[pairs] + _slope(numbers[pairs], others) * (others - weights)
        struck = -np.expm1(own_log_survival) - np.exp(own_log_survival) * own_slope
        high = (missed * (drawn - hit.sum(axis=1)) + np.bincount(rows, struck, count)) / drawn
        return Bracket(*sorted([self.weights * low, self.weights * np.maximum(high, 0)], key=np.sum))


def _log_survival(numbers: Floats, probabilities: Floats) -> Floats:
    return numbers * np.log1p(-np.minimum(probabilities, _CERTAIN))


def _slope(numbers: Floats, probabilities: Floats) -> Floats:
    """Minus the derivative of `_log_survival`."""
    return np.where(probabilities < _CERTAIN, numbers / (1 - np.minimum(probabilities, _CERTAIN)), 0.0)


@dataclass(frozen=True)
class Bracket:
    """Each run's part of two estimates. On average the first is too low, and the second too high."""

    low: Floats
    high: Floats

    @property
    def middle(self) -> Floats:
        return (self.low + self.high) / 2

    def first(self, share: float) -> "Bracket":
        count = math.ceil(share * len(self.low))
        return Bracket(self.low[:count] * len(self.low) / count, self.high[:count] * len(self.low) / count)

    def bound(self, confidence: float, unseen: float = 0.0) -> float:
        """Fay and Feuer's (1997) gamma bound: as if the heaviest run, or one of mass `unseen`, had come once more."""
        return _gamma_quantile(*self._upper_moments(unseen), confidence)

    def estimate(self, shared: Floats, unseen: float = 0.0) -> Estimate:
        value, rows = float(self.middle.sum()), np.flatnonzero(self.middle)
        bounds = partial(_interval, _moments(self.low), self._upper_moments(unseen), min(value, 1.0))
        if not value:
            return Estimate(0.0, math.nan, bounds, "unreached")
        sample = EventSample(shared[rows], np.zeros(len(rows)), np.log(self.middle[rows]))
        return Estimate(min(value, 1.0), math.sqrt(_moments(self.middle)[1]) / value, bounds, sample=sample)

    def _upper_moments(self, unseen: float) -> tuple[float, float]:
        (mean, variance), extra = _moments(self.high), max(float(self.high.max()), unseen)
        return mean + extra, variance + extra**2


def _moments(parts: Floats) -> tuple[float, float]:
    return float(parts.sum()), float(parts.var()) * len(parts)


def _gamma_quantile(mean: float, variance: float, probability: float) -> float:
    if not variance:
        return min(mean, 1.0)
    return min(float(gammaincinv(mean * mean / variance, probability)) * variance / mean, 1.0)


def _interval(low: tuple[float, float], high: tuple[float, float], value: float, level: float) -> tuple[float, float]:
    return min(_gamma_quantile(*low, (1 - level) / 2), value), max(_gamma_quantile(*high, (1 + level) / 2), value)


def find_level(scores: Floats, masses: Floats, probability: float) -> float:
    """The lowest of the finite scores above which the finite ones have at most this mass."""
    finite = np.isfinite(scores)
    if not finite.any():
        return 0.0
    order = np.argsort(-scores[finite])
    passed = np.searchsorted(np.cumsum(masses[finite][order]), probability, side="right")
    return float(scores[finite][order[min(int(passed), len(order) - 1)]])
