"""The final sample in two phases: many free draws that a surrogate judges, and model calls on some to correct it.

This is the difference estimator of survey sampling (Särndal, Swensson and Wretman 1992). It is unbiased however
wrong the surrogate is, because every draw has a known chance of being run.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from tailzone.arrays import Bools, Floats, Ints
from tailzone.estimators.auto.record import Record
from tailzone.estimators.auto.surrogate import Surrogate, belief
from tailzone.estimators.core.estimate import Estimate, EventSample, doubted, from_relative_error
from tailzone.estimators.importance.survival import Survival
from tailzone.estimators.importance.weighted import weight_doubts
from tailzone.estimators.sampling.mixture import Proposal

SCRAMBLES = 10
_BLIND_SHARE = 0.4  # of the calls, spread evenly whatever the surrogate says
_WEIGHT_CAP = 20  # times the usual weight in the event: the surrogate is not believed for more


def free_draws(calls: int, dimension: int) -> int:
    """How many draws to judge for so many calls, in about a tenth of a second; 0 if too few to be worth it."""
    draws = min(30 * calls, max(50_000, 5 * calls), 500_000, 4_000_000 // dimension)
    return draws if draws >= 2 * calls >= 4 * SCRAMBLES else 0


@dataclass(frozen=True)
class Screened:
    """The points that were run. Each scramble estimates P(score > t) by its offset plus its masses above t."""

    u: Floats
    scores: Floats
    masses: Floats
    scrambles: Ints
    offsets: Floats
    surprise: float  # what one wrong verdict of the surrogate, where it was sure, adds to the estimate

    @classmethod
    def draw(cls, record: Record, law: Proposal, surrogate: Surrogate, chance: float) -> "Screened":
        """Spend the rest of the budget. `chance` is about the event's, and sets the scale of the weights."""
        calls = record.remaining
        draws = free_draws(calls, record.dimension) // SCRAMBLES
        counts = np.diff(np.arange(SCRAMBLES + 1) * calls // SCRAMBLES)
        points, masses, offsets = [], [], []
        for count in counts:
            u = law.draw(draws, record.rng)
            weights, margins = np.exp(-law.log_ratio(u).clip(-300)), surrogate.margins(u)
            capped = np.minimum(weights, _WEIGHT_CAP * chance)
            guesses = capped * belief(margins)
            chances = _inclusion(capped * (1 + np.square(margins) / 3) ** -1.5, int(count))
            rows = _systematic(chances, np.argsort(margins), record.rng.random())[:count]
            points.append(u[rows])
            masses.append(weights[rows] / chances[rows] / draws)
            offsets.append((guesses.sum() - (guesses[rows] / chances[rows]).sum()) / draws)
        u = np.concatenate(points)
        scrambles = np.repeat(np.arange(SCRAMBLES), [len(part) for part in points])
        surprise = chance / (_BLIND_SHARE * calls)
        return cls(u, record.unrecorded(u), np.concatenate(masses), scrambles, np.array(offsets), surprise)

    def probability(self, threshold: float) -> Estimate | None:
        """None if the calls contradict the surrogate so badly that no positive estimate is left."""
        inside = self.scores > threshold
        value, error = self._chance(inside)
        if value <= 0 or not inside.any():
            return None
        return self._checked(from_relative_error(value, error / value, SCRAMBLES - 1), inside)

    def quantile(self, risk: float) -> Estimate:
        curve = Survival.of(self.scores, self.masses / SCRAMBLES)
        curve = replace(curve, masses=curve.masses + self.offsets.mean())
        level = curve.level(risk)
        reached, error = self._chance(self.scores >= level)
        # With ties, the chances of passing the level and of reaching it differ, and either may be the doubtful one.
        relative_error = max(error / max(reached, risk), self._chance(self.scores > level)[1] / risk)
        return self._checked(curve.quantile(risk, relative_error, SCRAMBLES - 1), self.scores >= level)

    def _chance(self, inside: Bools) -> tuple[float, float]:
        """Its error allows for one more surprise than was seen: scrambles that all met none would agree too well."""
        values = self.offsets + np.bincount(self.scrambles[inside], self.masses[inside], SCRAMBLES)
        scale = float(np.abs(values).max()) or 1.0
        error = scale * float((values / scale).std(ddof=1)) / math.sqrt(SCRAMBLES)
        return float(values.mean()), math.hypot(error, self.surprise)

    def _checked(self, estimate: Estimate, inside: Bools) -> Estimate:
        sample = EventSample(self.u[inside], self.scores[inside], np.log(self.masses[inside].clip(1e-320)))
        return doubted(replace(estimate, sample=sample), *weight_doubts(self.masses[inside]))


def _inclusion(stakes: Floats, count: int) -> Floats:
    """Each draw's chance of being run: at most 1, adding to `count`, and else a floor plus a part of its stake."""
    floor = _BLIND_SHARE * count / len(stakes)
    stakes = stakes / (stakes.max() or 1.0) + 1e-12
    chances, certain = np.ones(len(stakes)), np.zeros(len(stakes), dtype=bool)
    while True:
        left = count - certain.sum() - floor * (~certain).sum()
        chances[~certain] = floor + stakes[~certain] * left / stakes[~certain].sum()
        if chances.max() <= 1:
            return chances
        certain |= chances >= 1
        chances[certain] = 1


def _systematic(chances: Floats, order: Ints, start: float) -> Ints:
    """Rows picked with these chances, evenly along `order`."""
    return order[np.flatnonzero(np.diff(np.floor(np.r_[0, np.cumsum(chances[order])] + start)))]
