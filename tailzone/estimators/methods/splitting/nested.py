"""Nested sampling without bias: the area under the walks' tail curve, cut at a random length (Walter 2016, §4)."""

import math
from dataclasses import replace

import numpy as np

from tailzone.arrays import Floats, Ints
from tailzone.estimators.core.estimate import Estimate, EventSample, from_error, with_doubts
from tailzone.estimators.core.limit_state import LimitState
from tailzone.estimators.methods.splitting.curve import TailCurve
from tailzone.estimators.methods.splitting.walks import LastParticle, Moving
from tailzone.estimators.sampling import weighted
from tailzone.estimators.sampling.checks import MAX_REPLICA_FRACTION, MIN_REPLICAS
from tailzone.estimators.sampling.splitting.population import Population

_WANTED_REPLICAS = 24
_CLIMB_FRACTION = 0.6  # of the budget, to reach the event of a tail mean


class NestedSampling(Moving):
    """A mean from replicas of last-particle runs, each stopped at random and weighted so as to stay unbiased.

    `particles`: in each replica, which then makes particles² replacements on average; by default 20, or fewer if the
    budget would not pay for 24 replicas. Their spread is the error. `moves` and `kernel` as `LastParticle`.
    """

    def mean(self, limit_state: LimitState, threshold: float, rng: np.random.Generator) -> Estimate:
        limit_state.require(400, "nested sampling")
        entrance, doubts = None, []
        if threshold > -math.inf:
            climb = LastParticle(moves=self.moves, kernel=self.kernel)
            walks = climb.climbed(limit_state, threshold, rng, int(_CLIMB_FRACTION * limit_state.remaining))
            arrival = TailCurve(walks).probability(threshold)
            if arrival.sample is None:
                return weighted.no_mean(threshold, "no particle reached the event")
            entrance, doubts = arrival.sample, list(arrival.warnings)
        moves = self._usual_moves(limit_state, limit_state.remaining / 500)
        size = self.particles or int(np.clip(math.sqrt(limit_state.remaining / (moves * _WANTED_REPLICAS)), 3, 20))
        decay = math.log1p(1 / (size**2 - 1))
        lengths = _lengths(limit_state, size, moves, decay, rng, entrance is not None)
        start = (
            None
            if entrance is None
            else self._spread(limit_state, entrance, size * len(lengths), threshold, moves, rng)
        )
        population = Population(
            limit_state.score,
            limit_state.dimension,
            rng,
            size * len(lengths),
            budget=limit_state.remaining,
            batches=len(lengths),
            at_once=1,
            kernel=self._kernel(limit_state),
            start=start,
        )
        levels = np.empty((lengths.max() + 1, len(lengths)))
        for count in range(len(levels)):
            levels[count] = population.scores.reshape(len(lengths), size).min(axis=1)
            population.advance(math.inf, moves, active=count < lengths)
        if not np.isfinite(population.states["score"]).all():
            return weighted.infinite_mean(population.states["score"])
        sums = np.array([area(levels[: length + 1, i], size, decay) for i, length in enumerate(lengths)])
        error, dof = weighted.standard_error(sums)
        if entrance is not None:  # all replicas start from the same few particles, which they only partly forget
            error = math.hypot(error, 0.5 * float(entrance.scores.std()) / math.sqrt(len(entrance.scores)))
        estimate = replace(from_error(float(sums.mean()), error, dof), sample=entrance)
        return with_doubts(estimate, *doubts, *_doubts(sums))

    def _spread(
        self,
        limit_state: LimitState,
        entrance: EventSample,
        count: int,
        threshold: float,
        moves: int,
        rng: np.random.Generator,
    ) -> tuple[Floats, Floats]:
        """`count` first points in the event, from copies of those that reached it."""
        rows = rng.permutation(np.resize(rng.permutation(len(entrance.u)), count))
        u, scores, kernel = entrance.u[rows], entrance.scores[rows], self._kernel(limit_state)
        for part in np.array_split(np.arange(count), min(count, 8)):  # in parts, so that the step is tuned
            u[part], scores[part] = kernel(
                u[part], scores[part], limit_state.score, lambda proposed: proposed > threshold, moves, rng
            )
        return u, scores


def _lengths(
    limit_state: LimitState, size: int, moves: int, decay: float, rng: np.random.Generator, copied: bool
) -> Ints:
    """The replacements of as many replicas as the budget pays for, each with P(length ≥ i) = exp(-decay × i)."""
    first = size * (moves if copied else 1)
    limit_state.require(2 * (first + moves * size**2), f"two replicas of {size} particles")
    # Taken in order until the calls are spent; the one that does not fit is cut short rather than dropped.
    lengths = rng.geometric(-math.expm1(-decay), 20 + 2 * limit_state.remaining // (moves * size**2)) - 1
    spare = limit_state.remaining - np.cumsum(first + moves * lengths)
    lengths = np.minimum(lengths, lengths + spare // moves)
    return lengths[lengths >= 0]


def area(levels: Floats, size: int, decay: float) -> float:
    """Y₁ + Σ (Yᵢ₊₁ - Yᵢ) p̂ᵢ / P(length ≥ i). Without ties p̂ᵢ = (1 - 1/N)^i."""
    steps = np.arange(len(levels))
    repeats = steps - np.searchsorted(levels, levels) + 1
    log_probabilities = np.log1p(-1 / (size - 1 + repeats)).cumsum()
    return float(levels[0] + np.diff(levels) @ np.exp(log_probabilities[:-1] + decay * steps[1:]))


def _doubts(sums: Floats) -> list[str]:
    squares = np.square(sums - sums.mean())
    if len(sums) < MIN_REPLICAS.limit:
        return [f"the budget paid for only {len(sums)} replicas; raise it, or lower `particles`"]
    if not squares.any():
        return ["every replica gave the same value: a rare different output would not have been seen"]
    if squares.max() > MAX_REPLICA_FRACTION.limit * squares.sum() + 2 * squares.mean():
        return ["the mean has not converged: one replica carries most of its spread; raise the budget"]
    return []
