"""Exponential twisting, for an output that is a sum of one term for each input."""

from dataclasses import dataclass

import numpy as np
from pydantic import Field
from scipy.special import log_softmax

from tailzone.arrays import Floats
from tailzone.estimators.core.estimate import Estimate, with_doubts
from tailzone.estimators.core.limit_state import LimitState
from tailzone.estimators.core.method import Method
from tailzone.estimators.methods.baselines.strata import Normal, draw_between, probability_between
from tailzone.estimators.sampling import weighted
from tailzone.estimators.sampling.normals import beside_medians
from tailzone.estimators.sampling.weighted import Weighted

_REACH = 8.0  # deviations over which each term is measured
_CENTRES = np.linspace(-_REACH, _REACH, 257)
_EDGES = np.r_[-np.inf, (_CENTRES[1:] + _CENTRES[:-1]) / 2, np.inf]
_LOG_CELL_PROBABILITIES = np.log(probability_between(Normal(), _EDGES[:-1], _EDGES[1:]))
_MEASURING_FRACTION = 0.3  # of the budget, at most
_MAX_MISFIT = 3.0  # the range of θ × (score - sum): how far the twist is then from the one intended


@dataclass(frozen=True)
class _Twisted:
    """Independent inputs, each with its density times exp(θ × its term). A term is constant within a narrow cell."""

    terms: Floats  # (inputs, cells)
    theta: float

    @property
    def log_probabilities(self) -> Floats:
        return log_softmax(_LOG_CELL_PROBABILITIES + self.theta * self.terms, axis=1)

    @property
    def mean(self) -> float:
        return float((np.exp(self.log_probabilities) * self.terms).sum())

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        cells = np.array([rng.choice(len(_CENTRES), count, p=np.exp(row)) for row in self.log_probabilities]).T
        return draw_between(Normal(), _EDGES[cells.ravel()], _EDGES[cells.ravel() + 1], rng).reshape(cells.shape)

    def log_ratio(self, u: Floats) -> Floats:
        return _added(self.log_probabilities - _LOG_CELL_PROBABILITIES, u)


def _added(table: Floats, u: Floats) -> Floats:
    return table[np.arange(len(table)), np.searchsorted(_EDGES[1:-1], u)].sum(axis=1)


class Twisting(Method):
    """Importance sampling from the input distribution times exp(θ × output), for an output with a term for each input.

    The terms are measured by moving each input alone, at `nodes` values or as many as the budget allows. `theta` is by
    default the one that brings the mean output to the threshold. An output that is no such sum is marked doubtful.
    """

    theta: float | None = Field(default=None, ge=0)
    nodes: int = Field(default=33, ge=3, le=len(_CENTRES))

    def probability(self, limit_state: LimitState, threshold: float, rng: np.random.Generator) -> Estimate:
        limit_state.require(int(4 * limit_state.dimension / _MEASURING_FRACTION) + 1, "measuring each input's term")
        centre, terms = self._measure(limit_state, beside_medians(limit_state.dimension, rng))
        proposal = _Twisted(terms, _theta(terms, threshold - centre) if self.theta is None else self.theta)
        sample = Weighted.draw(limit_state, proposal, limit_state.remaining, rng)
        estimate = weighted.probability(sample, threshold)
        finite = np.isfinite(sample.scores)
        misfit = proposal.theta * (sample.scores - _added(terms, sample.u))[finite]
        if estimate.status != "unreached" and len(misfit) and np.ptp(np.quantile(misfit, [0.05, 0.95])) > _MAX_MISFIT:
            return with_doubts(estimate, "the output is not a sum of one term for each input, so the twist may miss it")
        return estimate

    def _measure(self, limit_state: LimitState, start: Floats) -> tuple[float, Floats]:
        """The score at `start`, and what each input adds to it in each cell."""
        from scipy.interpolate import PchipInterpolator

        most = min(self.nodes, int(_MEASURING_FRACTION * limit_state.remaining / limit_state.dimension))
        places = np.linspace(-_REACH, _REACH, most - 1 + most % 2)
        columns = np.arange(limit_state.dimension)
        scores = np.array([limit_state.score(start + np.outer(places, columns == column)) for column in columns])
        finite = scores[np.isfinite(scores)]
        scores = scores.clip(finite.min(), finite.max()) if len(finite) else np.zeros_like(scores)
        centre = float(scores[0, len(places) // 2])
        return centre, PchipInterpolator(places, scores - centre, axis=1)(_CENTRES)


def _theta(terms: Floats, wanted: float) -> float:
    """The twist whose mean sum is `wanted`; none if the mean is there already, or if no twist takes it there."""
    from scipy.optimize import brentq

    if not _Twisted(terms, 0.0).mean < wanted < terms.max(axis=1).sum():
        return 0.0
    high = 1 / float(np.ptp(terms))
    for _ in range(60):
        if _Twisted(terms, high).mean > wanted:
            return float(brentq(lambda theta: _Twisted(terms, theta).mean - wanted, 0, high, xtol=1e-6 * high))
        high *= 2
    return 0.0
