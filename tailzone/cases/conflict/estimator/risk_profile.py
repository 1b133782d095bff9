"""Where in time a pair's risk lies, found without sampling, and a strict bound on it."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr, logsumexp

from tailzone.arrays import Floats, Ints
from tailzone.models.aircraft.encounter import AircraftEncounter, Nearest, log_step_bounds, nearest_conflict
from tailzone.models.aircraft.traffic import Pair, Traffic

_LOG_NEGLIGIBLE = math.log(1e-9)  # of the probability at the riskiest instant
_MAX_HALVINGS = 30
_EDGE_HALVINGS = 8  # towards an instant at which conflicts become impossible
_MAX_STEPS = 5000


@dataclass(frozen=True)
class RiskProfile:
    """The steps in which a pair could be in conflict, short enough for the likeliest way there to change little."""

    pair: Pair
    encounter: AircraftEncounter
    nearest: Nearest
    log_bound: float  # on the probability of a conflict
    log_left_out: float  # the same, for the steps that were dropped

    @property
    def log_peak(self) -> float:
        """Roughly, the probability of being in conflict at the riskiest instant."""
        return float(log_ndtr(-self.nearest.reliability_index.min(initial=np.inf)))

    @property
    def times_min(self) -> Floats:
        return np.unique(self.encounter.times_min)

    @property
    def upper_bound(self) -> float:
        return math.exp(self.log_bound)

    def within(self, times_min: Floats) -> tuple[AircraftEncounter, Ints]:
        """The same spans cut at all of `times_min`, which hold their ends, and where in those each step starts."""
        own, middles = self.encounter, (times_min[:-1] + times_min[1:]) / 2
        step = np.searchsorted(own.times_min[:, 0], middles, side="right") - 1
        starts = np.flatnonzero((step >= 0) & (middles < own.times_min[step, 1]))
        steps = np.stack([times_min[starts], times_min[starts + 1]], axis=1)
        return own.during(steps), starts


def log_bound(encounter: AircraftEncounter) -> float:
    """A quick, loose bound on the probability of a conflict, for screening."""
    return _total(_assess(encounter)[2])


def profile_risk(traffic: Traffic, pair: Pair) -> RiskProfile:
    """Drop the steps whose bound is negligible, and halve the others until none is coarse."""
    encounter, dropped = traffic.encounter(pair), []
    for halving in range(_MAX_HALVINGS + 1):
        covariance, nearest, bounds = _assess(encounter)
        least_index = nearest.reliability_index.min(initial=np.inf)
        kept = bounds > log_ndtr(-least_index) + _LOG_NEGLIGIBLE
        dropped.append(bounds[~kept])
        coarse = kept & _is_coarse(covariance, nearest, least_index, edges=halving < _EDGE_HALVINGS)
        if not coarse.any() or halving == _MAX_HALVINGS or kept.sum() + coarse.sum() > _MAX_STEPS:
            break
        start, end = encounter.times_min[coarse].T
        middle = (start + end) / 2
        steps = np.concatenate([encounter.times_min[kept & ~coarse], np.c_[start, middle], np.c_[middle, end]])
        encounter = encounter.during(steps[np.argsort(steps[:, 0])])
    left_out = np.concatenate(dropped)
    nearest = Nearest(nearest.reliability_index[kept], nearest.pull[kept], nearest.normal[kept])
    return RiskProfile(pair, encounter.steps(kept), nearest, _total(np.r_[bounds[kept], left_out]), _total(left_out))


def _assess(encounter: AircraftEncounter) -> tuple[Floats, Nearest, Floats]:
    covariance = encounter.covariance()
    nearest = nearest_conflict(encounter.offset, covariance)
    return covariance, nearest, log_step_bounds(encounter.offset, covariance, nearest)


def _is_coarse(covariance: Floats, nearest: Nearest, least_index: float, *, edges: bool) -> np.ndarray:
    """Whether the likeliest paths to a conflict at a step's two ends are over a standard deviation apart."""
    possible = np.isfinite(nearest.reliability_index)
    start, end = nearest.pull[:, 0], nearest.pull[:, 1]
    apart = _square(end - start, covariance[:, 0]) + _square(end, covariance[:, 1] - covariance[:, 0])
    both = possible.all(axis=1)
    rarer = np.zeros(len(possible))  # steps that add less may be coarser
    rarer[both] = nearest.reliability_index[both].min(axis=1) ** 2 - least_index**2
    return np.where(both, apart > 1 + rarer / 4, edges | ~possible.any(axis=1))


def _square(vectors: Floats, matrices: Floats) -> Floats:
    return np.einsum("sk,skl,sl->s", vectors, matrices, vectors)


def _total(log_bounds: Floats) -> float:
    return min(float(logsumexp(log_bounds)), 0.0) if np.isfinite(log_bounds).any() else -math.inf
