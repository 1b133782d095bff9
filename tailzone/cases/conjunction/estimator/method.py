"""The default method: plain samples first, then whichever estimator suits the encounter."""

import math
from dataclasses import replace

import numpy as np
from numpy.random import Generator

from tailzone.arrays import Floats
from tailzone.cases.conjunction.estimator.contact import contact_probability, rough_contact_probability
from tailzone.cases.conjunction.estimator.costs import MAX_GRID_STATES, spend
from tailzone.cases.conjunction.estimator.pairs import pair_probability
from tailzone.estimators.core.budget import Budget
from tailzone.estimators.core.estimate import Estimate, EventSample, from_count, with_warnings
from tailzone.estimators.core.threads import one_blas_thread
from tailzone.models.orbits.encounter import INPUTS, Encounter

TARGET_ERROR = 0.006
#: Past this spread round the orbit, objects can meet by several routes at one instant. `contact` follows one.
_WIDE_RAD = 0.5
_CONTACT_BUDGET, _PAIRS_BUDGET = 1_500_000, 250_000
_SCOUTING = 400  # calls for each step of the window
_PLAIN, _MIN_PLAIN, _PLAIN_GRID_STATES = 256, 16, 100_000
_ROUGH_ERROR = 0.05
_ROUGH_BUDGET, _ROUGH_PAIRS_BUDGET = 150_000, 24_000
_COMMON = 0.5


def choose_budget(encounter: Encounter) -> int:
    """The most calls that `estimate_collision` may need."""
    return _PAIRS_BUDGET if is_wide(encounter) else _CONTACT_BUDGET + _SCOUTING * len(encounter.grid_s)


def estimate_collision(
    encounter: Encounter, radius_m: float, budget: Budget, rng: Generator, target_error: float = TARGET_ERROR
) -> Estimate:
    """P(least distance < radius). It stops at `target_error`, or when it has spent the budget, which is its alone."""
    size = min(_PLAIN, budget.remaining // 20 + 1, max(_MIN_PLAIN, _PLAIN_GRID_STATES // len(encounter.grid_s)))
    with one_blas_thread():
        plain, distance_m = _plain(encounter, radius_m, size, budget, rng)
        estimate = None if plain.value > _COMMON else _rare(encounter, radius_m, budget, rng, target_error)
        # Plain samples assume nothing, so they win if the two disagree.
        if estimate is None or _disagree(plain, estimate):
            hit_fraction = max(plain.value, 1 / len(distance_m))
            wanted = math.ceil(max(1 / hit_fraction - 1, 0.1) / target_error**2)
            size = min(wanted, budget.remaining // 2, MAX_GRID_STATES // len(encounter.grid_s))
            estimate = _plain(encounter, radius_m, size, budget, rng)[0] if size > len(distance_m) else plain
    if ended := np.isinf(distance_m).mean():
        estimate = with_warnings(
            estimate,
            f"{ended:.0%} of the sampled pairs have an orbit that re-enters, escapes or makes SGP4 fail; "
            "they count as no collision",
        )
    return replace(estimate, calls=budget.calls)


def estimate_roughly(encounter: Encounter, radius_m: float, whole: Budget, rng: Generator) -> Estimate:
    """The same to some 5%, for a sweep or a search. It takes a small part of the whole budget."""
    if is_wide(encounter):
        return estimate_collision(encounter, radius_m, whole.allocate(_ROUGH_PAIRS_BUDGET), rng, _ROUGH_ERROR)
    budget = whole.allocate(_ROUGH_BUDGET + _SCOUTING * len(encounter.grid_s))
    estimate = rough_contact_probability(encounter, radius_m, budget, rng)
    if estimate.status == "doubtful" or estimate.relative_error > 2 * _ROUGH_ERROR or estimate.value > _COMMON:
        estimate = estimate_collision(encounter, radius_m, whole.allocate(budget.total), rng, _ROUGH_ERROR)
    return replace(estimate, calls=estimate.calls + budget.calls)


def is_wide(encounter: Encounter) -> bool:
    return not encounter.spread_rad < _WIDE_RAD


def _rare(encounter: Encounter, radius_m: float, budget: Budget, rng: Generator, target_error: float) -> Estimate:
    if is_wide(encounter):
        return replace(pair_probability(encounter, radius_m, budget, rng, target_error), method="pairs")
    estimate = replace(contact_probability(encounter, radius_m, budget, rng, target_error), method="contact")
    if estimate.status == "doubtful" and budget.remaining > 2 * _PLAIN:
        second = pair_probability(encounter, radius_m, budget, rng, 4 * target_error)
        if second.status == "ok" and second.relative_error < 0.1:
            return replace(second, method="pairs")
    return estimate


def _disagree(plain: Estimate, other: Estimate) -> bool:
    (low, high), (other_low, other_high) = plain.interval(1 - 1e-5), other.interval(1 - 1e-5)
    return low > other_high or high < other_low


def _plain(encounter: Encounter, radius_m: float, size: int, budget: Budget, rng: Generator) -> tuple[Estimate, Floats]:
    spend(budget, 2 * size)
    normals = rng.standard_normal((size, INPUTS))
    distance_m = np.concatenate([encounter(part) for part in np.array_split(normals, size // 20_000 + 1)])
    hit = distance_m < radius_m
    sample = EventSample(normals[hit], -distance_m[hit], np.zeros(hit.sum()))
    return replace(from_count(int(hit.sum()), size), sample=sample if hit.any() else None, method="cmc"), distance_m
