"""The probability of any conflict in the traffic. One error can cause several, so it is not the pairs' sum."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from tailzone.arrays import Floats, Ints
from tailzone.cases.conflict.estimator.risk_profile import RiskProfile
from tailzone.cases.conflict.estimator.tilting import PairSampler
from tailzone.estimators.core import intervals
from tailzone.estimators.core.budget import Budget
from tailzone.estimators.core.estimate import Estimate, exact, from_count, unreached, with_doubts
from tailzone.estimators.unions.overlap import from_parts, own_share, with_remainder
from tailzone.models.aircraft.crossing import separations
from tailzone.models.aircraft.traffic import Pair, Traffic
from tailzone.models.aircraft.wind import TrafficWind

_MINOR_FRACTION = 1e-4  # of the sum: the smallest pairs that make no more are not looked at for overlaps
_POINTS_AT_ONCE = 2_000_000  # of all the aircraft together: 48 MB
_MAX_WORK = 6e7  # steps of pairs and of aircraft: some seconds
_MIN_PATHS = 1000  # however much work they take


@dataclass(frozen=True)
class TrafficEstimate:
    """The probability of any conflict, and that of each pair."""

    estimate: Estimate
    parts: dict[Pair, Estimate]
    left_out_bound: float = 0.0  # on the pairs, and the spans of time, that were not sampled
    first_times_min: Floats | None = None  # of the first conflict, on paths with these weights
    weights: Floats | None = None


def estimate_any_conflict(
    traffic: Traffic, profiles: list[RiskProfile], parts: dict[Pair, Estimate], budget: Budget, rng: Generator
) -> TrafficEstimate:
    """Join the estimates of all the pairs. The budget is for paths of the whole traffic, and may not all be spent."""
    reached = [profile for profile in profiles if parts[profile.pair].value > 0]
    left_out_bound = sum(part.interval()[1] for part in parts.values() if part.value == 0)
    left_out_bound += sum(math.exp(profile.log_left_out) for profile in reached)
    if any(part.interval()[0] == 1 for part in parts.values()):
        return TrafficEstimate(exact(1.0), parts, left_out_bound)
    if not reached and not left_out_bound:
        return TrafficEstimate(exact(0.0), parts)
    if not reached:
        why = "no path had a conflict" if profiles else "the aircraft stay too far apart for a conflict to be sampled"
        return TrafficEstimate(unreached(intervals.fixed(0.0, min(left_out_bound, 1.0)), why), parts, left_out_bound)

    reached.sort(key=lambda profile: -parts[profile.pair].value)
    values = np.array([parts[profile.pair].value for profile in reached])
    major_count = int(np.searchsorted(np.cumsum(values), (1 - _MINOR_FRACTION) * values.sum())) + 1
    minor_parts = [parts[profile.pair] for profile in reached[major_count:]]
    minor_bound = sum(np.nan_to_num(part.interval()[1], nan=part.value) for part in minor_parts)
    if major_count == 1:
        union = TrafficEstimate(replace(parts[reached[0].pair], warnings=()), parts)
    else:
        joint = _JointPaths(traffic, reached[:major_count])
        budget = budget.allocate(max(int(_MAX_WORK / joint.work), _MIN_PATHS))
        estimate_union = _count_plain_paths if values.sum() > 1 else _discount_overlap
        union = estimate_union(joint, parts, budget, rng)
    what = "the pairs that were not sampled, or not reached,"
    estimate = with_remainder(union.estimate, left_out_bound + minor_bound, what)
    return replace(union, estimate=estimate, left_out_bound=left_out_bound)


class _JointPaths:
    """The pairs that matter, on one grid of times."""

    def __init__(self, traffic: Traffic, profiles: list[RiskProfile]) -> None:
        self.traffic = traffic
        self.profiles = profiles
        self.times_min = np.unique(np.concatenate([profile.times_min for profile in profiles]))
        self.aircraft = sorted({index for profile in profiles for index in profile.pair})
        self._wind = None
        if traffic.wind:
            grid_min = traffic.wind_grid_min(self.aircraft)
            self.times_min = np.union1d(self.times_min, grid_min[grid_min < self.times_min[-1]])
            self._wind = TrafficWind(traffic.wind, [traffic.flights[index] for index in self.aircraft], self.times_min)
        self._steps = [profile.within(self.times_min) for profile in profiles]
        self.work = sum(len(starts) for _, starts in self._steps) + len(self.aircraft) * len(self.times_min)

    def conflict_times(self, known: dict[int, Floats], seeds: Ints, rng: Generator) -> Floats:
        """(path, pair): when it is first in conflict, or infinity. Aircraft whose errors are not known are drawn."""
        flights = self.traffic.flights
        errors = {
            index: known[index] if index in known else flights[index].draw_errors(self.times_min, len(seeds), rng)
            for index in self.aircraft
        }
        if self._wind:
            normals = rng.standard_normal((len(seeds), len(self.times_min), len(self.aircraft)))
            given = {self.aircraft.index(index): own[:, :, 0] for index, own in known.items()}
            for index, along_nmi in zip(self.aircraft, self._wind.draw(normals, given), strict=True):
                errors[index][:, :, 0] = along_nmi
        times_min = np.empty((len(seeds), len(self.profiles)))
        for column, (profile, (encounter, starts)) in enumerate(zip(self.profiles, self._steps, strict=True)):
            first, second = profile.pair
            least, when = separations(encounter, starts, (errors[first], errors[second]), seeds, profile.pair)
            times_min[:, column] = np.where(least < 1, when, np.inf)
        return times_min


def _count_plain_paths(
    joint: _JointPaths, parts: dict[Pair, Estimate], budget: Budget, rng: Generator
) -> TrafficEstimate:
    """For conflicts that are common."""
    paths = budget.remaining
    size = max(_POINTS_AT_ONCE // (len(joint.aircraft) * len(joint.times_min)), 16)
    hits = np.zeros(len(joint.profiles), dtype=int)
    firsts_min = []
    while count := min(size, budget.remaining):
        budget.spend(count)
        times_min = joint.conflict_times({}, rng.integers(2**63, size=count), rng)
        hits += np.isfinite(times_min).sum(axis=0)
        firsts_min.append(times_min.min(axis=1))
    first_times_min = np.concatenate(firsts_min)
    first_times_min = first_times_min[np.isfinite(first_times_min)]
    estimate = from_count(len(first_times_min), paths)
    # Where noise puts a pair above the whole, its count on these same paths stands instead.
    recounted = {
        profile.pair: from_count(int(count), paths)
        for profile, count in zip(joint.profiles, hits, strict=True)
        if parts[profile.pair].value > estimate.value
    }
    weights = np.ones(len(first_times_min))
    return TrafficEstimate(estimate, parts | recounted, first_times_min=first_times_min, weights=weights)


def _discount_overlap(
    joint: _JointPaths, parts: dict[Pair, Estimate], budget: Budget, rng: Generator
) -> TrafficEstimate:
    """As aloe does: put one pair in conflict, fly the rest freely, and count the pairs in conflict."""
    estimates = [parts[profile.pair] for profile in joint.profiles]
    fractions = np.array([estimate.value for estimate in estimates])
    fractions /= fractions.sum()
    path_counts = rng.multinomial(budget.remaining, fractions)
    points_at_once = _POINTS_AT_ONCE // len(joint.aircraft)
    log_weights: list[Floats] = [np.empty(0)]
    pairs_in_conflict, firsts_min = [np.empty(0)], [np.empty(0)]
    for profile, fraction, paths in zip(joint.profiles, fractions, path_counts, strict=True):
        sampler = PairSampler(profile, joint.times_min)
        for batch in sampler.conflicts(budget.allocate(int(paths)), rng, points_at_once=points_at_once):
            times_min = joint.conflict_times(dict(zip(profile.pair, batch.errors, strict=True)), batch.seeds, rng)
            log_weights.append(batch.log_weights - math.log(fraction))
            pairs_in_conflict.append(np.isfinite(times_min).sum(axis=1))
            firsts_min.append(times_min.min(axis=1))
    logs, counts = np.concatenate(log_weights), np.concatenate(pairs_in_conflict)
    if not len(logs):
        estimate = with_doubts(from_parts(estimates, 1.0, 0.5), "the pairs' overlap is unknown; raise the budget")
        return TrafficEstimate(estimate, parts)
    weights = np.exp(logs - logs.max())
    estimate = from_parts(estimates, *own_share(weights, counts))
    return TrafficEstimate(estimate, parts, first_times_min=np.concatenate(firsts_min), weights=weights / counts)
