"""The search on the full probability. It confirms the formula's burn, or goes on where the two differ."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from tailzone import progress
from tailzone.arrays import Floats
from tailzone.cases.avoidance.formula import ALONG_TRACK
from tailzone.cases.avoidance.model import Burn, Threat, find_plane
from tailzone.cases.avoidance.scenario import MAX_BURN_M_S, BurnRequest
from tailzone.cases.conjunction.estimator.costs import open_budget
from tailzone.cases.conjunction.estimator.method import (
    TARGET_ERROR,
    choose_budget,
    estimate_collision,
    estimate_roughly,
)
from tailzone.estimators.core import intervals
from tailzone.estimators.core.budget import Budget
from tailzone.estimators.core.estimate import Estimate, from_relative_error, unreached, with_doubts

_FLOOR = 1e-30
#: Within this factor of the full probability, the 2-D one must meet the target too. That costs under 1% of the burn.
_NEAR = 1.15
_ROOT_HALF = math.sqrt(0.5)
_SCANNED = np.array(
    [
        *np.eye(3),
        *-np.eye(3),
        *(
            np.roll([a, b, 0], turn)
            for a in (_ROOT_HALF, -_ROOT_HALF)
            for b in (_ROOT_HALF, -_ROOT_HALF)
            for turn in range(3)
        ),
    ]
)


class Outcome(NamedTuple):
    """A burn with its full probability on each threat, and the sum of the 2-D ones."""

    burn: Burn
    estimates: list[Estimate]
    pc_2d: float

    @property
    def total(self) -> Estimate:
        return add_up(self.estimates)

    @property
    def risk(self) -> float:
        """What must meet the target: the top of the interval, and the 2-D value where that agrees."""
        total = self.total
        high = total.interval()[1]
        top = high if math.isfinite(high) else total.value
        return max(top, self.pc_2d if self.pc_2d < _NEAR * total.value else 0.0, _FLOOR)


def add_up(estimates: Sequence[Estimate]) -> Estimate:
    """The probability of any of these collisions. The sum is an upper bound, and tight when it is small."""
    if len(estimates) == 1:
        return estimates[0]
    seen = [one for one in estimates if one.value]
    if seen:
        value = sum(one.value for one in seen)
        error = math.hypot(*(one.value * one.relative_error for one in seen)) / value
        total = from_relative_error(value, error, 31) if error else replace(seen[0], value=min(value, 1))
    else:
        bound = min(sum(one.interval()[1] for one in estimates), 1)
        total = unreached(intervals.fixed(0.0, bound), "no collision was found")
    return with_doubts(total, *(why for one in estimates if one.status == "doubtful" for why in one.warnings))


@dataclass
class BurnSearch:
    """It keeps every along-track burn that it tries."""

    threats: Sequence[Threat]
    request: BurnRequest
    budget: Budget = field(default_factory=open_budget)
    tried: list[tuple[Burn, float]] = field(default_factory=list)

    def full(self, burn: Burn, target_error: float = TARGET_ERROR) -> Outcome:
        rng = np.random.default_rng([self.request.seed, 2])
        estimates, pc_2d = [], 0.0
        for threat in self.threats:
            encounter = threat.after(burn, self.request.execution)
            with progress.watching(None):
                # Among many, most threats are too small for their digits to count.
                estimate = None
                if len(self.threats) > 1:
                    estimate = estimate_roughly(encounter, threat.radius_m, self.budget, rng)
                if estimate is None or estimate.value > 0.02 * self.request.target:
                    budget = self.budget.allocate(choose_budget(encounter))
                    estimate = estimate_collision(encounter, threat.radius_m, budget, rng, target_error)
            estimates.append(estimate)
            plane = find_plane(encounter)[1]
            pc_2d += plane.probability(threat.radius_m) if plane else 0.0
        return Outcome(burn, estimates, pc_2d)

    def rough(self, burn: Burn, widening: float = 1.0) -> float:
        """To some 5%. Every burn gets the same random numbers, so that the errors of two largely cancel."""
        total = _FLOOR
        for threat in self.threats:
            encounter = threat.after(burn, self.request.execution, widening)
            rng = np.random.default_rng([self.request.seed, 3])
            with progress.watching(None):
                estimate = estimate_roughly(encounter, threat.radius_m, self.budget, rng)
            total += estimate.value
        if widening == 1 and not burn.delta_v_rtn_m_s[[0, 2]].any():
            self.tried.append((burn, total))
        return min(total, 1.0)

    def least_along(self, guess: Burn, max_m_s: float = MAX_BURN_M_S) -> Burn | None:
        """The least burn in the guess's direction that meets the target, to about 1%; None if it is over `max_m_s`."""
        low, high = None, None
        size_m_s = min(guess.size_m_s, max_m_s)
        for _ in range(40):
            point = size_m_s, self._margin(guess.resized(size_m_s))
            low, high = (low, point) if point[1] >= 0 else (point, high)
            if high is None:
                if size_m_s >= max_m_s:
                    return None
                size_m_s = min(2.5 * size_m_s, max_m_s)
            elif low is None:
                if size_m_s < 1e-7:
                    break
                size_m_s /= 2.5
            else:
                fraction = low[1] / (low[1] - high[1])
                size_m_s = low[0] + min(max(fraction, 0.02), 0.98) * (high[0] - low[0])
                if abs(point[1]) < 0.01 or high[0] < 1.01 * low[0]:
                    break
        return guess.resized(size_m_s)

    def _margin(self, burn: Burn) -> float:
        """Positive if it meets the target. The root of the logarithm is nearly linear in the burn."""
        return math.sqrt(-math.log(self.rough(burn))) - math.sqrt(-math.log(self.request.target))

    def least_of(self, time_s: float, guesses: Sequence[Floats], best: Burn | None = None) -> Burn | None:
        """Along each guess, and any better than `best`."""
        for guess in guesses:
            burn = Burn(time_s, guess)
            if best is None:
                best = self.least_along(burn)
            else:
                best = self.least_along(burn.resized(0.99 * best.size_m_s), 0.99 * best.size_m_s) or best
        return best

    def least_along_track(self, time_s: float, guess_m_s: float) -> Burn | None:
        return self.least_of(time_s, list(guess_m_s * ALONG_TRACK))

    def least_in_any_direction(self, time_s: float, guesses: Sequence[Floats], best: Burn | None) -> Burn | None:
        """Try directions all round, then turn the best to where the same burn gives the least probability."""
        best = self.least_of(time_s, [*guesses, *(1e-2 * _SCANNED)], best)
        for turn_rad in (0.3, 0.1):
            if best is None:
                break
            better = self.least_along(self._turn(best, turn_rad), 1.02 * best.size_m_s)
            if better is None or better.size_m_s > best.size_m_s:
                continue
            gain, best = best.size_m_s / better.size_m_s, better
            if gain < 1.005:
                break
        return best

    def _turn(self, burn: Burn, first_turn_rad: float) -> Burn:
        from scipy.optimize import minimize

        across = np.linalg.svd(burn.delta_v_rtn_m_s[None])[2][1:] * burn.size_m_s

        def turned(angles: Floats) -> Burn:
            return Burn(burn.time_s, burn.delta_v_rtn_m_s + angles @ across).resized(burn.size_m_s)

        options = {"initial_simplex": first_turn_rad * np.eye(3, 2, -1), "maxfev": 24, "xatol": 0.03, "fatol": 0.01}
        found = minimize(lambda x: -self._margin(turned(x)), np.zeros(2), method="Nelder-Mead", options=options)
        return turned(found.x)

    def confirm(self, burn: Burn) -> Outcome:
        """Resize a burn that is nearly right, until its full probability lies just under the target."""
        target = self.request.target
        fall = math.log(self.rough(burn.resized(0.95 * burn.size_m_s)) / self.rough(burn.resized(1.05 * burn.size_m_s)))
        steepness = max(fall / 0.1, 0.3)
        # A margin that costs 0.2% of the burn, for those who check it with a slightly different model.
        log_goal = math.log(target) - min(0.002 * steepness, 0.04)
        # Where the probability falls slowly with the burn, the width of its interval is dear.
        error = min(max(0.002 * steepness, 0.001), TARGET_ERROR)
        met = []
        for attempt in range(12):
            outcome = self.full(burn, error)
            step = (math.log(outcome.risk) - log_goal) / steepness
            if outcome.risk <= target:
                met.append(outcome)
                if step > -0.003 or attempt >= 4:
                    break
            else:
                step = max(step, 0.001 * 2**attempt)
            burn = burn.resized(burn.size_m_s * math.exp(min(max(step, -0.3), 0.5)))
        return min(met, key=lambda one: one.burn.size_m_s, default=outcome)
