"""The probability that any piece is hit, from the few pieces that a run draws: two estimates that lie either side.

Fix the shared inputs. Class c has N_c pieces, each hit independently with probability p_c, so some piece is hit with
probability

    F(p) = 1 - S(p),    where S(p) = Π_c (1 - p_c)^N_c is the probability that none is.

A run draws m pieces. Piece i gives an unbiased estimate e_i of the vector p: its importance weight at its own class if
it is hit, and 0 everywhere else. No function of so few pieces is unbiased for F, but F is concave, and that gives two
estimates whose biases have known signs.

The plug-in estimate is F(p̂), where p̂ is the mean of the e_i. By Jensen's inequality it is too low on average.

The tangent estimate is too high. A concave function lies under its tangent at any point q:

    F(p) ≤ F(q) + ∇F(q) · (p - q) = 1 - S(q) - S(q) D,    where D = Σ_c N_c (q_c - p_c) / (1 - q_c).

The right side is linear in p. Take for q the mean over the other m - 1 pieces, which is independent of e_i: then
putting e_i in the place of p leaves its expectation alone. The estimate is the mean of that over the m pieces.

To second order the two biases are equal and opposite, and both fall as 1/m, so the middle is better than either. F is
concave in each p_c, but between classes of a single piece it bends the other way: there the two bracket it only to
first order in 1/m.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from tailzone.arrays import Bools, Floats, Ints
from tailzone.estimators.core.estimate import Estimate, EventSample
from tailzone.estimators.core.intervals import Moments
from tailzone.estimators.sampling.weighted import from_moments

_MAX_PROBABILITY = 1 - 1e-12  # an estimate of p_c may pass 1, where S has no logarithm


@dataclass(frozen=True)
class Bracket:
    """Each run's term in two estimates. On average the sum of the first is too low, and of the second too high."""

    low: Floats
    high: Floats

    @property
    def middle(self) -> Floats:
        return (self.low + self.high) / 2

    def first(self, fraction: float) -> "Bracket":
        """As it stood after this fraction of the runs."""
        count = math.ceil(fraction * len(self.low))
        return Bracket(self.low[:count] * len(self.low) / count, self.high[:count] * len(self.low) / count)

    def bound(self, confidence: float, unseen: float = 0.0) -> float:
        """Fay and Feuer's (1997) gamma bound: as if the heaviest run, or a term of `unseen`, had come once more."""
        return self._upper_moments(unseen).quantile(confidence)

    def estimate(self, shared: Floats, unseen: float = 0.0) -> Estimate:
        """The middle, with an interval that spans both ends. `shared` has the runs' shared inputs."""
        middle = self.middle
        estimate = from_moments(_moments(middle), _moments(self.low), self._upper_moments(unseen), "no piece was there")
        rows = np.flatnonzero(middle)
        if not len(rows):
            return estimate
        return replace(estimate, sample=EventSample(shared[rows], np.zeros(len(rows)), np.log(middle[rows])))

    def _upper_moments(self, unseen: float) -> Moments:
        return _moments(self.high).with_term(max(float(self.high.max()), unseen))


def _moments(terms: Floats) -> Moments:
    return Moments(float(terms.sum()), float(terms.var()) * len(terms))


class _HitGroups(NamedTuple):
    """The pieces that are hit, in groups of one run and one class. A class with no hit has a factor of 1 in S."""

    weights: Floats  # by piece
    group: Ints  # by piece
    run: Ints  # by group
    class_size: Floats  # by group: N_c
    total_weight: Floats  # by group: the sum of the e_i


def bracket(hit: Bools, classes: Ints, piece_weights: Floats, counts: Floats, run_weights: Floats) -> Bracket:
    """The first three have a row for each run and a column for each piece drawn. `counts` has the N_c."""
    runs, drawn = hit.shape
    codes = np.nonzero(hit)[0] * len(counts) + classes[hit]
    group_codes, group = np.unique(codes, return_inverse=True)
    run, class_number = np.divmod(group_codes, len(counts))
    weights = piece_weights[hit]
    hits = _HitGroups(weights, group, run, counts[class_number], np.bincount(group, weights).astype(float))

    low = run_weights * _plug_in_estimate(hits, runs, drawn)
    high = run_weights * np.maximum(_tangent_estimate(hits, runs, drawn), 0)
    # Only their expectations are in order: in one sample, the sums may come out either way round.
    return Bracket(low, high) if low.sum() <= high.sum() else Bracket(high, low)


def _plug_in_estimate(hits: _HitGroups, runs: int, drawn: int) -> Floats:
    """F(p̂) for each run."""
    log_factors = _log_factor(hits.class_size, hits.total_weight / drawn)
    return -np.expm1(np.bincount(hits.run, log_factors, runs))


def _tangent_estimate(hits: _HitGroups, runs: int, drawn: int) -> Floats:
    """For each run, the mean over its pieces of F's tangent, taken at the other pieces' mean q and read at e_i."""
    # A piece that is not hit has e_i = 0. So all those of a run have the same q, and the same tangent.
    q = hits.total_weight / (drawn - 1)
    log_factors = _log_factor(hits.class_size, q)
    descents = _slope(hits.class_size, q) * q
    log_survival = np.bincount(hits.run, log_factors, runs).astype(float)
    descent = np.bincount(hits.run, descents, runs).astype(float)
    tangent_if_missed = _tangent(log_survival, descent)

    # A piece that is hit differs from those only in its own class. So that class's parts of log S and D are replaced.
    group, run = hits.group, hits.run[hits.group]
    class_size = hits.class_size[group]
    own_q = np.maximum(hits.total_weight[group] - hits.weights, 0) / (drawn - 1)
    own_log_survival = log_survival[run] - log_factors[group] + _log_factor(class_size, own_q)
    own_descent = descent[run] - descents[group] + _slope(class_size, own_q) * (own_q - hits.weights)
    tangent_if_hit = _tangent(own_log_survival, own_descent)

    missed = drawn - np.bincount(run, minlength=runs)
    return (missed * tangent_if_missed + np.bincount(run, tangent_if_hit, runs)) / drawn


def _tangent(log_survival: Floats, descent: Floats) -> Floats:
    """1 - S - S D."""
    return -np.expm1(log_survival) - np.exp(log_survival) * descent


def _log_factor(class_size: Floats, q: Floats) -> Floats:
    """A class's part of log S: N_c log(1 - q_c)."""
    return class_size * np.log1p(-np.minimum(q, _MAX_PROBABILITY))


def _slope(class_size: Floats, q: Floats) -> Floats:
    """N_c / (1 - q_c), which is minus the derivative of `_log_factor`."""
    return np.where(q < _MAX_PROBABILITY, class_size / (1 - np.minimum(q, _MAX_PROBABILITY)), 0.0)
