"""A pair of aircraft as a Markov process, for the path methods."""

import numpy as np
from numpy.random import Generator
from scipy.special import log_ndtr

from tailzone.arrays import Floats
from tailzone.cases.conflict.estimator.risk_profile import RiskProfile
from tailzone.cases.conflict.estimator.tilting import DesignPoints
from tailzone.estimators.paths.chain import Process
from tailzone.models.aircraft.crossing import separations
from tailzone.models.aircraft.traffic import Traffic

_BLUR = 2.0  # added to the variance still to come, since a conflict can fall between two design points
_FIRST_STEP = np.zeros(1, dtype=int)


class PairProcess:
    """A state is the six errors, then the separation: under 1 if the last step held a conflict at any moment."""

    def __init__(self, traffic: Traffic, profile: RiskProfile) -> None:
        times_min = np.union1d(traffic.grid_min(profile.pair), profile.times_min)
        self._pair = profile.pair
        self._encounter = encounter = traffic.encounter(profile.pair, times_min[times_min <= profile.times_min[-1]])
        self._times_min = np.r_[encounter.times_min[:, 0], encounter.times_min[-1, 1]]
        self._variances = encounter.variances(self._times_min) * np.tile(traffic.minima.units, 2) ** 2
        self._spreads = np.sqrt(np.diff(self._variances, axis=0, prepend=0.0))
        self._random = np.flatnonzero(self._variances[-1])
        wind = encounter.wind
        self._correlations = wind.step_correlations(self._times_min) if wind else np.zeros(len(self._times_min))
        points = DesignPoints.of(profile)
        self._point_steps = np.searchsorted(self._times_min, points.times_min)
        self._pulls = np.einsum("ak,ake->ae", points.pull, points.mixing)
        self._needed = points.reliability_index**2

    def process(self) -> Process:
        """Its event is a separation below 1."""
        return Process(self._start, self._step, self._separation, len(self._times_min) - 1, self._guide)

    def _start(self, count: int, rng: Generator) -> Floats:
        return self._moved(np.c_[np.zeros((count, 6)), np.full(count, np.inf)], 0, rng)

    def _step(self, states: Floats, index: int, rng: Generator) -> Floats:
        moved = self._moved(states, index + 1, rng)
        ends, seeds = np.stack([states, moved], axis=1), rng.integers(2**63, size=len(states))
        step = self._encounter.steps(slice(index, index + 1))
        moved[:, 6] = separations(step, _FIRST_STEP, (ends[..., :3], ends[..., 3:6]), seeds, self._pair)[0]
        return moved

    def _moved(self, states: Floats, index: int, rng: Generator) -> Floats:
        moved, normals, correlation = states.copy(), np.zeros((len(states), 6)), self._correlations[index]
        normals[:, self._random] = rng.standard_normal((len(states), len(self._random)))
        normals[:, 3] = correlation * normals[:, 0] + np.sqrt(1 - correlation**2) * normals[:, 3]
        moved[:, :6] += self._spreads[index] * normals
        return moved

    def _separation(self, states: Floats, _index: int) -> Floats:
        return states[:, 6]

    def _guide(self, states: Floats, index: int) -> Floats:
        """The probability of making up what the errors still lack, for the easiest instant that lies ahead."""
        ahead = self._point_steps >= min(index, self._point_steps.max(initial=0))
        if not ahead.any():
            return np.zeros(len(states))
        pulls = self._pulls[ahead]
        to_come = np.maximum(self._variances[self._point_steps[ahead]] - self._variances[index], 0)
        spreads = np.sqrt((pulls**2 * to_come).sum(axis=1) + _BLUR)
        lacking = (self._needed[ahead] / spreads)[:, None] - (pulls / spreads[:, None]) @ states[:, :6].T
        return log_ndtr(-lacking.min(axis=0))
