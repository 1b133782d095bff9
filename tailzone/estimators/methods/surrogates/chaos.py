"""Sparse polynomial chaos: Hermite polynomials of the standard normal inputs, fitted by least squares."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.polynomial.hermite_e import hermevander
from pydantic import Field

from tailzone import progress
from tailzone.arrays import Floats, Ints
from tailzone.estimators.core.estimate import Estimate, approximate, with_doubts, with_warnings
from tailzone.estimators.core.limit_state import LimitState
from tailzone.estimators.methods.surrogates.learning import BARE, BEYOND_DESIGN, MAX_POINTS, Designed
from tailzone.estimators.methods.surrogates.scales import finite, step_doubts
from tailzone.estimators.methods.surrogates.splitting import concluded
from tailzone.estimators.questions import probability

_HIGHEST_DEGREE = 8
_MAX_TERMS = 1500  # to choose from
_MAX_CHOSEN = 150
_NORMS = (1.0, 0.75, 0.5, 0.25)  # of hyperbolic truncation: the lower, the fewer interactions
_SEARCH_CALLS, _FINAL_CALLS = 20_000, 200_000  # of the polynomial
_POOR_FIT = 0.01  # fraction of the variance left unexplained


class Pce(Designed):
    """A polynomial stands in for the model (after Blatman and Sudret 2011).

    Half of the calls go to a first design, as in `Kriging`, and the rest in two rounds to the polynomial's own
    boundary; `max_points` caps them. Terms are added greedily while the leave-one-out error falls. `degree` is the
    highest total degree; by default the best up to 8. There is no interval.
    """

    degree: int | None = Field(default=None, ge=1, le=20)
    max_points: int = Field(default=600, ge=5, le=MAX_POINTS)

    def probability(self, limit_state: LimitState, threshold: float, rng: np.random.Generator) -> Estimate:
        search = 2 * self.search_calls(limit_state, self.max_points)
        calls = min(limit_state.remaining, self.max_points) - search
        u, values = self.first_calls(limit_state, calls // 2, rng)
        for rounds_left in (2, 1):
            found = _probability_of(self._fitted(u, values, threshold), _SEARCH_CALLS, rng).sample
            if found is None or (rounds_left == 1 and not (values > threshold).any()):
                break
            boundary = found.u[found.scores <= np.median(found.scores)]
            boundary = np.unique(
                boundary[np.linalg.norm(boundary, axis=1) <= self.reach(limit_state.dimension) + BEYOND_DESIGN], axis=0
            )
            more = rng.permutation(boundary)[: max(calls - len(u), 0) // rounds_left]
            if len(more):
                u, values = np.vstack([u, more]), np.append(values, limit_state.score(more))
        polynomial = self._fitted(u, values, threshold)
        sampled, estimate = _probability_of(polynomial, _FINAL_CALLS, rng), None
        if sampled.sample is not None:
            sample = replace(sampled.sample, scores=sampled.sample.scores + threshold)
            estimate = replace(approximate(sampled.value, BARE), sample=sample)
            estimate = with_doubts(estimate, *step_doubts(values, threshold))
            if polynomial.unexplained > _POOR_FIT:
                fraction = min(polynomial.unexplained, 1.0)
                estimate = with_warnings(
                    estimate, f"the polynomial misses {fraction:.0%} of the output's variance; try kriging"
                )
        return concluded(estimate, bool((values > threshold).any()), limit_state, threshold, search, rng)

    def _fitted(self, u: Floats, values: Floats, threshold: float) -> "Polynomial":
        bounded, level = finite(values, threshold)
        if self.degree:
            return sparse_fit(u, bounded - level, self.degree)
        best = sparse_fit(u, bounded - level, 1)
        for degree in range(2, _HIGHEST_DEGREE + 1):
            if best.unexplained < 1e-20:
                break
            fit = sparse_fit(u, bounded - level, degree)
            if fit.unexplained < 0.8 * best.unexplained:
                best = fit
        return best


@dataclass(frozen=True)
class Polynomial:
    powers: Ints  # (terms, inputs)
    coefficients: Floats
    unexplained: float  # the leave-one-out error over the variance

    def __call__(self, u: Floats) -> Floats:
        return _basis(u, self.powers) @ self.coefficients


def sparse_fit(u: Floats, values: Floats, degree: int) -> Polynomial:
    """Orthogonal matching pursuit, stopped at the least leave-one-out error."""
    powers = _powers(u.shape[1], degree)
    basis = _basis(u, powers)
    rest = basis / np.linalg.norm(basis, axis=0)  # each term, less what the chosen ones explain of it
    residuals, leverages, variance = values.copy(), np.zeros(len(u)), values.var() or 1.0
    chosen, errors = [0], []
    while True:
        direction = rest[:, chosen[-1]] / np.linalg.norm(rest[:, chosen[-1]])
        residuals -= direction * (direction @ residuals)
        rest -= np.outer(direction, direction @ rest)
        leverages += direction**2
        # Terms picked from many fit by luck, which leaving one point out does not show.
        luck = (1 + 2 * math.log(len(powers)) / len(u)) ** (len(chosen) - 1)
        errors.append(luck * np.mean((residuals / (1 - leverages).clip(1e-12)) ** 2) / variance)
        lengths = np.linalg.norm(rest, axis=0)
        stale = len(errors) - int(np.argmin(errors)) > 30 + 3 * u.shape[1]
        if len(chosen) >= min(_MAX_CHOSEN, 0.6 * len(u)) or lengths.max() < 1e-7 or errors[-1] < 1e-20 or stale:
            break
        chosen.append(int((np.abs(residuals @ rest) / np.where(lengths < 1e-7, np.inf, lengths)).argmax()))
    chosen = chosen[: int(np.argmin(errors)) + 1]
    return Polynomial(powers[chosen], np.linalg.lstsq(basis[:, chosen], values)[0], float(min(errors)))


def _basis(u: Floats, powers: Ints) -> Floats:
    """Orthonormal under the standard normal distribution: (points, terms)."""
    basis = np.ones((len(powers), len(u)))
    scale = np.sqrt([float(math.factorial(power)) for power in range(powers.max() + 1)])
    for column in np.flatnonzero(powers.any(axis=0)):
        terms = np.flatnonzero(powers[:, column])
        basis[terms] *= (hermevander(u[:, column], powers.max()) / scale).T[powers[terms, column]]
    return basis.T


def _powers(dimension: int, degree: int) -> Ints:
    """The fullest truncation with few enough terms. The constant comes first."""
    for norm in _NORMS:
        terms = list(itertools.islice(_terms(0, dimension, degree**norm + 1e-9, norm), _MAX_TERMS + dimension * degree))
        if len(terms) < _MAX_TERMS + dimension * degree:
            break
    powers = np.zeros((len(terms), dimension), dtype=int)
    for row, term in enumerate(terms):
        for column, power in term:
            powers[row, column] = power
    return powers


def _terms(first: int, dimension: int, room: float, norm: float) -> Iterator[tuple[tuple[int, int], ...]]:
    """Each as pairs of an input and its power, with Σ power^norm ≤ room."""
    yield ()
    for power in range(1, int(room ** (1 / norm)) + 1):
        for column in range(first, dimension):
            for rest in _terms(column + 1, dimension, max(room - power**norm, 0.0), norm):
                yield ((column, power), *rest)


def _probability_of(polynomial: Polynomial, calls: int, rng: np.random.Generator) -> Estimate:
    with progress.watching(None):
        return probability(polynomial, polynomial.powers.shape[1], above=0.0, budget=calls, method="ast", rng=rng)
