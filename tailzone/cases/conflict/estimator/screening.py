"""Which pairs of aircraft matter. Each of the others gets a strict bound, and costs no path."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import logsumexp

from tailzone import progress
from tailzone.arrays import Floats
from tailzone.cases.conflict.estimator.risk_profile import RiskProfile, log_bound, profile_risk
from tailzone.estimators.core import intervals
from tailzone.estimators.core.estimate import Estimate, exact, unreached, with_doubts
from tailzone.formats.notes import Notes
from tailzone.models.aircraft.encounter import AircraftEncounter, log_reach
from tailzone.models.aircraft.traffic import Pair, Traffic

# A pair is left out when its bound is under both of these.
_SCREENED_BELOW = 1e-15
_SCREENED_FRACTION = 1e-9  # of the riskiest pair's probability at its riskiest instant
# Once so many pairs have a profile, the rest are left out if together they are under this fraction of it.
_MANY_PAIRS = 100
_REST_FRACTION = 1e-4
_ALWAYS_BOUNDED = 50  # pairs get the bound by steps, which is tighter and can show a conflict to be impossible
_LOG_MIN_PROBABILITY = math.log(1e-280)
_PAIRS_NAMED = 5


@dataclass(frozen=True)
class ScreenedPairs:
    profiles: list[RiskProfile]  # of the pairs to sample, the riskiest first
    settled: dict[Pair, Estimate]  # the others: certain, impossible or bounded
    notes: Notes


def screen_pairs(traffic: Traffic) -> ScreenedPairs:
    """Each pair gets the cheapest of three bounds that shows it not to matter: coarse, by steps, or its profile's."""
    coarse = coarse_log_bounds(traffic)
    ranking = np.argsort(-coarse, kind="stable")
    log_rests = np.logaddexp.accumulate(coarse[ranking][::-1])[::-1]
    log_bounds = dict(zip(traffic.pairs, coarse.tolist(), strict=True))
    certain: list[Pair] = []
    profiles: list[RiskProfile] = []
    starting_in_conflict: list[AircraftEncounter] = []
    log_peak = -math.inf
    for done, (index, log_rest) in enumerate(zip(ranking, log_rests, strict=True)):
        progress.report("pairs screened", done, len(ranking))
        pair = traffic.pairs[index]
        is_rest_minor = len(profiles) >= _MANY_PAIRS and log_rest < log_peak + math.log(_REST_FRACTION)
        is_under_cut = done >= _ALWAYS_BOUNDED and log_bounds[pair] <= _log_cut(log_peak)
        if log_rest == -math.inf or is_rest_minor or is_under_cut:
            break
        if not traffic.share_the_air(pair):
            log_bounds[pair] = -math.inf
            continue
        encounter = traffic.encounter(pair)
        if np.linalg.norm(encounter.offset[0, 0, :2]) < 1 and abs(encounter.offset[0, 0, 2]) < 1:
            starting_in_conflict.append(encounter)
            if not encounter.variances(encounter.times_min[0, :1]).any():
                certain.append(pair)
                log_peak = 0.0
                continue
        log_bounds[pair] = min(log_bounds[pair], log_bound(encounter))
        if log_bounds[pair] > _log_cut(log_peak):
            profile = profile_risk(traffic, pair)
            profiles.append(profile)
            log_bounds[pair] = profile.log_bound
            log_peak = max(log_peak, profile.log_peak)

    profiles = [profile for profile in profiles if profile.log_bound > _log_cut(log_peak)]
    certain += [profile.pair for profile in profiles if _is_certain(profile)]
    profiles = sorted((each for each in profiles if not _is_certain(each)), key=lambda each: -each.log_peak)
    sampled = {profile.pair for profile in profiles}
    settled = {pair: bounded(bound) for pair, bound in log_bounds.items() if pair not in sampled}
    return ScreenedPairs(profiles, settled | dict.fromkeys(certain, exact(1.0)), _note_starts(starting_in_conflict))


def coarse_log_bounds(traffic: Traffic) -> Floats:
    """A strict bound for every pair at once, in the order of `traffic.pairs`.

    Horizontally, two aircraft's four errors must together cover the gap between their plans. In standard deviations of
    the larger error, their length is at most a chi variable of four degrees. By Lévy's inequality it gets that far
    within a step with at most twice the probability that it ends so far. The vertical errors are independent of those.
    """
    times_min = traffic.grid_min(())
    radius_nmi, _, height_ft = traffic.minima.units
    clocks = np.array([flight.clock(times_min[1:]) for flight in traffic.flights])
    growth = np.array([flight.growth for flight in traffic.flights])
    wind_factor = 1 + traffic.wind.variance_fraction if traffic.wind else 1
    horizontal_nmi2 = clocks * growth[:, :2].max(axis=1, keepdims=True) ** 2 * wind_factor
    vertical_ft2 = clocks * growth[:, 2:] ** 2
    rows = []
    for first, gaps in enumerate(traffic.planned_gaps(times_min)):
        later = slice(first + 1, None)
        log_steps = _log_chi_reach(gaps.horizontal_nmi - radius_nmi, horizontal_nmi2[later] + horizontal_nmi2[first])
        log_steps += log_reach(gaps.vertical_ft - height_ft, vertical_ft2[later] + vertical_ft2[first])
        log_steps[~gaps.both_flying] = -np.inf
        with np.errstate(divide="ignore"):
            rows.append(logsumexp(log_steps, axis=1))
    return np.concatenate(rows).clip(max=0)


def bounded(log_upper: float) -> Estimate:
    """A pair that was not sampled."""
    if log_upper == -math.inf:
        return exact(0.0)
    bounds = intervals.fixed(0.0, max(math.exp(log_upper), 1e-300))
    return unreached(bounds, "the aircraft stay too far apart for a conflict to be sampled")


def within_bound(estimate: Estimate, profile: RiskProfile) -> Estimate:
    """Hold any method's estimate to the profile's strict bound."""
    low, high = estimate.interval()
    bound = profile.upper_bound
    if estimate.value == 0 and not high <= bound:
        return replace(estimate, bounds=bounded(profile.log_bound).bounds)
    if low > bound:
        return with_doubts(estimate, f"the whole interval lies above a strict bound of {bound:.2g}; use method auto")
    return estimate


def _log_chi_reach(gap: Floats, variance: Floats) -> Floats:
    half = gap.clip(0) ** 2 / (2 * np.where(variance > 0, variance, 1.0))
    return np.where((variance == 0) & (gap > 0), -np.inf, (np.log(2) + np.log1p(half) - half).clip(max=0))


def _log_cut(log_peak: float) -> float:
    return max(min(math.log(_SCREENED_BELOW), log_peak + math.log(_SCREENED_FRACTION)), _LOG_MIN_PROBABILITY)


def _is_certain(profile: RiskProfile) -> bool:
    """With no errors at all, the plans themselves are in conflict."""
    return not profile.encounter.growth.any() and profile.log_peak > -math.inf


def _note_starts(encounters: list[AircraftEncounter]) -> Notes:
    notes = Notes()
    if encounters:
        named = "; ".join(f"{each.first.name} and {each.second.name}" for each in encounters[:_PAIRS_NAMED])
        more = f", and {len(encounters) - _PAIRS_NAMED} more pairs," if len(encounters) > _PAIRS_NAMED else ""
        notes.warn("start-in-conflict", f"{named}{more} start in conflict")
    return notes
