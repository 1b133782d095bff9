"""Fast encounters: each pass is a straight line through the hard body, and a window may hold many.

A draw then needs no search of the window. The mean weight is the expected number of collisions, and the fraction of
those that are an orbit's first turns it into a probability.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.random import Generator

from tailzone.arrays import Floats
from tailzone.cases.conjunction.estimator.costs import spend
from tailzone.cases.conjunction.estimator.design_points import Instants
from tailzone.estimators.core import intervals
from tailzone.estimators.core.budget import Budget
from tailzone.estimators.core.estimate import Estimate, EventSample, unreached
from tailzone.estimators.sampling.checks import MIN_EFFECTIVE_SIZE
from tailzone.estimators.sampling.weighted import from_weights
from tailzone.models.orbits.approach import Approaches, count_contacts
from tailzone.models.orbits.encounter import STEPS_PER_TURN, Encounter

REPLICATES = 32
#: A path through the hard body that lasts under this angle of the orbit is straight to a millionth of the radius.
_STRAIGHT_RAD = 1e-3
#: Passes come half an orbit apart. Instants an eighth of one apart belong to different ones.
_PARTING_STEPS = STEPS_PER_TURN / 8
#: Passes that scouting puts above the first get draws of their own. The second bounds all the others.
_MIN_RESOLVED_PROBABILITY, UNSEEN = 1e-15, 1e-12
_EVEN_FRACTION = 0.3
#: Some draws miss and the weights differ, so a pass needs more draws than the effective sample size that makes it ok.
_DRAWS_PER_PASS = 2 * MIN_EFFECTIVE_SIZE.limit
_RECOUNTED = 200


@dataclass(frozen=True)
class Schedule:
    """When to draw: a fraction of the draws for each interval between the scouted instants."""

    fractions: Floats
    is_fast: bool
    passes: int = 1
    #: How many of the passes get an even fraction of the draws, whatever their probability.
    resolved: int = 1

    @classmethod
    def of(cls, instants: Instants, encounter: Encounter, radius_m: float) -> Schedule:
        fractions = _spread_draws(instants)
        cells = np.flatnonzero(fractions)
        starts_s = instants.time_s[cells]
        step_s = encounter.turn_s / STEPS_PER_TURN
        parts = np.split(cells, np.flatnonzero(np.diff(starts_s) > _PARTING_STEPS * step_s) + 1)
        ends = np.union1d(cells, cells + 1)
        slowest_m_s = instants.speed_m_s[ends[np.isfinite(instants.log_soft_density[ends])]].min()
        longest_s = max(np.ptp(instants.time_s[part]) for part in parts)
        straight = 2 * radius_m * 2 * math.pi / encounter.turn_s < _STRAIGHT_RAD * slowest_m_s
        if not straight or longest_s > encounter.turn_s / 4:
            return cls(fractions, False)
        if len(parts) == 1:
            return cls(fractions, True)
        # A straight path through a ball is 4/3 of its radius long, on average.
        rates = np.exp(instants.log_inside) * instants.speed_m_s / (4 / 3 * radius_m)
        probabilities = (rates[1:] + rates[:-1]) / 2 * np.diff(instants.time_s)
        resolved = [part for part in parts if probabilities[part].sum() > _MIN_RESOLVED_PROBABILITY]
        even = np.zeros(len(fractions))
        for part in resolved:
            even[part] = 0.9 * probabilities[part] / probabilities[part].sum()
            even[part] += 0.1 * fractions[part] / fractions[part].sum()
        mixed = (1 - _EVEN_FRACTION) * fractions + _EVEN_FRACTION * even / max(len(resolved), 1)
        return cls(mixed / mixed.sum(), True, len(parts), len(resolved))

    @property
    def min_draws(self) -> int:
        return math.ceil(_DRAWS_PER_PASS * self.resolved / _EVEN_FRACTION)


def _spread_draws(instants: Instants) -> Floats:
    """Mostly by the probability of contact. The rest follow two flatter curves, in case that one is too narrow."""
    fractions = (
        0.9 * instants.interval_fractions(instants.log_inside)
        + 0.07 * instants.interval_fractions(instants.log_inside / 3)
        + 0.03 * instants.interval_fractions(instants.log_soft_density)
    )
    return np.where(fractions > 1e-18, fractions, 0.0)


@dataclass(frozen=True, repr=False)
class FastEstimate(Estimate):
    """Of a fast encounter. It keeps every draw's instant and weight, in the order of their replicates."""

    times_s: Floats = field(default_factory=lambda: np.empty(0), compare=False)
    log_weights: Floats = field(default_factory=lambda: np.empty(0), compare=False)

    @property
    def sample_times_s(self) -> Floats:
        return self.times_s[np.isfinite(self.log_weights)]

    def between(self, start_s: float, end_s: float) -> Estimate:
        """The probability of a collision on the one pass that lies between these times."""
        own = np.where((self.times_s >= start_s) & (self.times_s < end_s), self.log_weights, -np.inf)
        estimate = estimate_mean_weight(own)
        if np.isfinite(own).sum() < MIN_EFFECTIVE_SIZE.limit and estimate.value < UNSEEN / 10:
            return unreached(intervals.fixed(0.0, UNSEEN), "no collision was found on this pass")
        return estimate


def estimate_mean_weight(log_weights: Floats, added_error: float = 0.0) -> Estimate:
    """Of draws that belong to each of the independent replicates in turn. With no hit, nothing is known."""
    if not np.isfinite(log_weights).any():
        return unreached(intervals.fixed(0.0, 1.0), "no sample could be brought into contact")
    return from_weights(log_weights, replicates=np.arange(len(log_weights)) % REPLICATES, added_error=added_error)


def straight_approaches(relative: Floats, times_s: Floats, window_s: float, radius_m: float) -> Approaches:
    """Of `(n, 6)` relative states that lie within the radius at these times."""
    position, velocity = relative[:, :3], relative[:, 3:]
    speed_squared = (velocity**2).sum(1)
    wait_s = -(position * velocity).sum(1) / speed_squared
    miss_squared = ((position + velocity * wait_s[:, None]) ** 2).sum(1)
    half_s = np.sqrt(np.maximum(radius_m**2 - miss_squared, 0) / speed_squared)
    earliest_s, latest_s = -window_s / 2 - times_s, window_s / 2 - times_s
    enter_s, closest_s, leave_s = np.clip([wait_s - half_s, wait_s, wait_s + half_s], earliest_s, latest_s)
    distance_m = np.sqrt(miss_squared + speed_squared * (closest_s - wait_s) ** 2)
    return Approaches(times_s + closest_s, distance_m, leave_s - enter_s)


def fraction_of_first_collisions(
    encounter: Encounter, sample: EventSample, grid_s: Floats, radius_m: float, budget: Budget, rng: Generator
) -> tuple[float, float]:
    """The mean of 1 / (passes on which an orbit collides) over the sample, and its relative error."""
    inverses = np.empty(0)
    for size in (_RECOUNTED, 20 * _RECOUNTED):
        size = min(size, budget.remaining // 2)
        if size < 2 or (len(inverses) and inverses.min() == 1):
            break
        spend(budget, 2 * size)
        normals = sample.u[rng.choice(len(sample.u), size, p=sample.shares)]
        counts = count_contacts(encounter.tracks(normals), grid_s, radius_m)
        inverses = np.append(inverses, 1 / np.maximum(counts, 1))
    if not len(inverses):
        spend(budget, 2 * _RECOUNTED)  # refuses the budget
    return float(inverses.mean()), float(inverses.std() / inverses.mean() / math.sqrt(len(inverses)))
