"""The tail curve that a population of walks has traced, and its error.

At each distinct level some states were on trial and some of them stopped there. The product of the fractions that went
on is (1 - 1/N)^M without ties, Walter's Π(N-1)/(N-1+r) and Π(1 - r/N) with them, and Π(1 - k/N) when k particles are
replaced together. It also holds for a run that was cut short.
"""

import math
from dataclasses import replace
from functools import partial
from itertools import pairwise

import numpy as np

from tailzone.arrays import Floats
from tailzone.estimators.core import intervals
from tailzone.estimators.core.estimate import Estimate, EventSample, Step, unreached, with_doubts
from tailzone.estimators.sampling.checks import MAX_STUCK_FRACTION, MAX_VARIANCE_INFLATION, MAX_WALK_LOG_ERROR
from tailzone.estimators.sampling.splitting.population import Population

_MAX_STEPS = 500
_FAMILY_SPAN = 3.0  # in -ln p: long against the memory of a chain, short against the loss of ancestors
_MIN_ON_TRIAL = 5


class TailCurve:
    """`log_probabilities[i]` estimates ln P(score > levels[i]), and `variances[i]` is its variance under exact draws.

    With `marks`, ties are broken at random and the count of replacements keeps its Poisson distribution.
    """

    def __init__(self, population: Population, marks: np.random.Generator | None = None) -> None:
        self._population = population
        states = population.states
        self.levels, self._last = np.unique(states["score"], return_inverse=True)
        count, may_tie = len(self.levels), population.rule == "non-strict"
        born = np.searchsorted(self.levels, states["birth"], side="left" if may_tie else "right")
        self._first = np.where(states["parent"] < 0, 0, born)
        self._stopped = np.bincount(self._last, minlength=count)
        entered = np.bincount(self._first, minlength=count).cumsum()
        self._trials = entered - self._stopped.cumsum() + self._stopped
        # Drawing until every walk has passed a level is inverse sampling: its last success does not count.
        finished = may_tie & (np.bincount(self._last[states["replaced_at"] < 0], minlength=count) == 0)
        trials = self._trials - finished
        passed = trials - self._stopped
        with np.errstate(divide="ignore"):
            drops, variances = np.log(passed / trials), self._stopped / (trials * passed)
        self._min_variances = variances.cumsum()
        if marks is not None:
            # The j-th tie of a walk beats the marks of all its earlier ones with probability 1/j.
            records = np.bincount(self._last, marks.random(len(states)) * states["repeat"] < 1, count)
            poisson = finished & (passed == population.particles - 1)
            drops = np.where(poisson, records * math.log1p(-1 / population.particles), drops)
            variances = np.where(poisson, records / (population.particles * (population.particles - 1)), variances)
        self.log_probabilities, self.variances = drops.cumsum(), variances.cumsum()

    def log_probability(self, level: float) -> float:
        index = self._index(level)
        return float(self.log_probabilities[index]) if index >= 0 else 0.0

    def probability(self, threshold: float) -> Estimate:
        """P(score > threshold), with the particles that are in the event."""
        index = self._index(threshold)
        if index >= 0 and self.log_probabilities[index] == -np.inf:
            return self._unreached()
        population = self._population
        inside = population.scores > threshold
        sample = EventSample(population.u[inside], population.scores[inside], np.zeros(inside.sum()))
        if index < 0:
            return Estimate(1.0, 0.0, intervals.binomial(population.particles, population.particles), sample=sample)
        value, error = math.exp(self.log_probabilities[index]), self._error(index)
        if self.log_probabilities[index] > -0.5:  # too few replacements for a logarithm to be normal
            trials = max((1 - value) / (value * error**2), 2.0)
            bounds = intervals.binomial(value * trials, trials)
        else:  # an unbiased estimate lies below the truth more often than above it
            bounds = intervals.logarithmic(value * math.exp(min(error, 1.0) ** 2 / 2), error)
        doubts = self._doubts(index, error)
        if inside.sum() < min(_MIN_ON_TRIAL, population.particles):
            doubts.append(f"the budget ran out with only {inside.sum()} of the particles in the event; raise it")
        return with_doubts(Estimate(value, error, bounds, sample=sample, steps=self._steps(index)), *doubts)

    def quantile(self, risk: float) -> Estimate:
        """The least level passed with probability `risk` at most. Its interval holds the levels that may have it."""
        depths, depth = -self.log_probabilities, -math.log(risk)
        index = min(int(np.searchsorted(depths, depth)), len(depths) - 1)
        known = min(index, self._last_known())
        error = self._error(known) if known >= 0 else 1.0
        value, bounds = float(self.levels[index]), partial(_levels_between, self.levels, depths, depth, error)
        low, high = bounds(0.95)
        spread = (high - low) / (2 * intervals.critical(0.95))
        relative = spread / abs(value) if value and math.isfinite(spread) else math.nan
        estimate = Estimate(value, relative, bounds, sample=self._reaching(index), steps=self._steps(known))
        if known < index:
            reached = math.exp(self.log_probabilities[known]) if known >= 0 else 1.0
            return with_doubts(
                replace(estimate, bounds=partial(_upwards, bounds), relative_error=math.nan),
                f"the particles stopped at a risk of {reached:.1e}, short of {risk:g}; "
                "raise the budget, unless this is the output's greatest value",
            )
        return with_doubts(estimate, *self._doubts(index, error))

    def _reaching(self, index: int) -> EventSample:
        """The states in which the walks first reached a level."""
        states = self._population.states
        rows = ((states["birth"] < self.levels[index]) | (states["parent"] < 0)) & (self._last >= index)
        return EventSample(self._population.all_u[rows], states["score"][rows], np.zeros(rows.sum()))

    def _index(self, level: float) -> int:
        return int(np.searchsorted(self.levels, level, side="right")) - 1

    def _last_known(self) -> int:
        """The highest level that enough particles have passed."""
        enough = self._trials - self._stopped >= min(_MIN_ON_TRIAL, self._population.particles // 2)
        return int(np.flatnonzero(enough).max(initial=-1))

    def _unreached(self) -> Estimate:
        # Chains that stall make a level look rarer than it is, so the bound comes from before they did.
        index, trials = self._last_known(), self._population.particles
        while index >= 0 and self._doubts(index, self._error(index)):
            index = int(np.searchsorted(-self.log_probabilities, -0.7 * self.log_probabilities[index])) - 1
        bounds = intervals.binomial(0, trials)
        if index >= 0:
            error = self._error(index)
            probability = intervals.logarithmic(math.exp(self.log_probabilities[index] + error**2 / 2), error)
            bounds = partial(_from_zero, probability, bounds)
        cause = "the budget ran out" if self._population.rule == "non-strict" else "the particles or the budget ran out"
        return replace(unreached(bounds, f"{cause} before any particle reached the event"), steps=self._steps(index))

    def _error(self, index: int) -> float:
        """The standard error of ln p: that of exact draws, or what the families of particles show if that is more."""
        spans = max(1, round(-self.log_probabilities[index] / _FAMILY_SPAN))
        cuts = np.searchsorted(-self.log_probabilities, np.linspace(0, -self.log_probabilities[index], spans + 1)[1:-1])
        edges = np.unique(np.r_[0, cuts, index + 1])
        by_span = sum(self._family_variance(low, high) for low, high in pairwise(edges))
        excess = max(0.0, max(by_span, self._family_variance(0, index + 1)) - self._min_variances[index])
        # Adding the batches' counts averages their logarithms, each of which is low by half its own excess.
        bias = (self._population.batches - 1) * excess / 2
        return math.sqrt(self.variances[index] + excess + bias**2)

    def _family_variance(self, low: int, high: int) -> float:
        """The variance that levels low to high - 1 add, if only descendants of one ancestor at `low` are correlated."""
        trials, stopped = self._trials[low:high], self._stopped[low:high]
        gains = np.r_[0.0, np.cumsum(stopped / (trials * (trials - stopped)))]
        members = np.flatnonzero((self._first < high) & (self._last >= low))
        first, last = self._first[members].clip(low) - low, self._last[members] - low
        exposure = gains[last.clip(max=high - low)] - gains[first]
        influence = exposure - np.where(last < high - low, 1 / trials[last.clip(max=high - low - 1)], 0.0)
        parents = self._population.states["parent"]
        newer = (parents >= 0) & (self._first >= low)
        ancestors = np.where(newer, parents, np.arange(len(parents)))
        while not np.array_equal(older := ancestors[ancestors], ancestors):
            ancestors = older
        family = ancestors[members]
        # The influences add to zero, which hides the more of their spread the larger a family is.
        fractions = np.bincount(family, exposure) / exposure.sum()
        return float(np.square(np.bincount(family, influence)).sum() / max(1 - np.square(fractions).sum(), 0.1))

    def _doubts(self, index: int, error: float) -> list[str]:
        population, doubts = self._population, []
        if error > MAX_WALK_LOG_ERROR.limit:
            doubts.append(f"{population.particles} particles are too few for an event this rare; raise the budget")
        elif error**2 > MAX_VARIANCE_INFLATION.limit * self.variances[index]:
            doubts.append("particles stay close to those they were copied from; raise `moves` or use fewer batches")
        if population.stuck > MAX_STUCK_FRACTION.limit * max(population.replacements, 20):
            fraction = population.stuck / population.replacements
            doubts.append(f"{fraction:.0%} of the copies never moved; raise `moves` or the budget")
        return doubts

    def _steps(self, index: int) -> tuple[Step, ...]:
        calls = np.zeros(len(self.levels), dtype=int)
        replaced_at = self._population.states["replaced_at"]
        np.maximum.at(calls, self._last, np.where(replaced_at < 0, self._population.calls, replaced_at))
        calls = np.maximum.accumulate(calls)
        chosen = np.unique(np.linspace(0, index, min(index + 1, _MAX_STEPS)).round().astype(int))
        return tuple(Step(int(calls[i]), float(self.levels[i]), math.exp(self.log_probabilities[i])) for i in chosen)


def _levels_between(levels: Floats, depths: Floats, depth: float, error: float, level: float) -> tuple[float, float]:
    half = intervals.critical(level) * error
    low, high = np.searchsorted(depths, depth + error**2 / 2 + np.array([-half, half]))
    return (
        float(levels[min(low, len(levels)) - 1]) if low else -math.inf,
        float(levels[high]) if high < len(levels) and depths[high] < math.inf else math.inf,
    )


def _upwards(bounds: intervals.Bounds, level: float) -> tuple[float, float]:
    return bounds(level)[0], math.inf


def _from_zero(first: intervals.Bounds, second: intervals.Bounds, level: float) -> tuple[float, float]:
    return 0.0, min(first(level)[1], second(level)[1])
