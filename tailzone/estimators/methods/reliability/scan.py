"""A probability as the mean, over random lines, of each line's exact probability of being in the event."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tailzone.arrays import Floats, Ints
from tailzone.estimators.core.estimate import Estimate, with_doubts
from tailzone.estimators.core.limit_state import LimitState
from tailzone.estimators.methods.baselines import strata
from tailzone.estimators.methods.reliability.crossings import Stretches, find_stretches
from tailzone.estimators.sampling.weighted import Weighted

FIRST_FLOOR = 1e-12  # the probability beyond the ends of the first lines, before the probability is known
_CROSSING_ERROR = 1e-3  # relative; what the tolerance of a crossing can do to every line alike, at a jump
_CELLS_AT_ONCE = 2**22
_AUDIT_CELLS = 64
CALLS_PAST_NODES = 8  # a generous guess at what a line's crossings cost, until that is measured


@dataclass(frozen=True)
class Lines:
    """Points origin + t × direction for t from `start` up, and the stratum that each line was drawn in."""

    origins: Floats
    directions: Floats
    strata: Ints
    start: Floats


@dataclass(frozen=True)
class Scanned:
    """For each line, a point drawn from its part in the event, weighted by the probability of that part."""

    sample: Weighted
    strata: Ints
    floor: float

    def probabilities(self, threshold: float) -> Floats:
        return np.where(self.sample.scores > threshold, np.exp(self.sample.log_weights), 0.0)

    def next_floor(self, threshold: float) -> float:
        """How little the lines after this pilot may leave beyond their ends."""
        return floor_for(float(self.probabilities(threshold).mean()) if len(self.strata) else 0.0)

    def estimate(self, threshold: float, strata_probabilities: Floats) -> Estimate:
        """The sum over the strata of their probabilities times their lines' mean probability."""
        estimate = strata.probability(
            self.sample, self.strata, strata_probabilities, threshold, min_error=_CROSSING_ERROR
        )
        if 0 < estimate.value < 1000 * self.floor:
            return with_doubts(estimate, "the lines were too short for an event this rare; use another method")
        return estimate


def floor_for(probability: float) -> float:
    return float(np.clip(1e-5 * probability, 1e-250, 1e-7)) if probability > 0 else FIRST_FLOOR**2


class _Spent(Exception):
    """The calls ran out in the middle of a wave of lines."""


def scan(
    limit_state: LimitState,
    threshold: float,
    rng: np.random.Generator,
    draw: Callable[[int], Lines],
    distribution: strata.StratifiedVariable,
    *,
    calls: int,
    nodes: int,
    floor: float,
) -> Scanned:
    """Spend about `calls` on lines, in waves sized by what the earlier ones cost."""
    first_call, last_call = limit_state.calls, limit_state.calls + min(calls, limit_state.remaining)

    def evaluate(u: Floats) -> Floats:
        if limit_state.calls + len(u) > last_call:
            raise _Spent
        return limit_state.score(u)

    samples, labels = [], []
    count = max(1, int(0.3 * calls / (nodes + CALLS_PAST_NODES)))
    while count:
        lines = draw(min(count, max(1, _CELLS_AT_ONCE // (nodes * limit_state.dimension))))
        try:
            samples.append(_wave(evaluate, threshold, rng, lines, distribution, nodes, floor))
        except _Spent:
            break
        labels.append(lines.strata)
        done, left = sum(map(len, labels)), last_call - limit_state.calls
        affordable = left * done / (limit_state.calls - first_call)
        count = int(max(0, 0.95 * affordable - 2 * math.sqrt(affordable))) if left > 0.04 * calls else 0
    if not samples:
        nothing = Weighted(np.empty((0, limit_state.dimension)), np.empty(0), np.empty(0))
        return Scanned(nothing, np.empty(0, dtype=int), floor)
    return Scanned(Weighted.join(samples), np.concatenate(labels), floor)


def _wave(
    evaluate: Callable[[Floats], Floats],
    threshold: float,
    rng: np.random.Generator,
    lines: Lines,
    distribution: strata.StratifiedVariable,
    nodes: int,
    floor: float,
) -> Weighted:
    def margin(line: Ints, t: Floats) -> Floats:
        leads = (evaluate(lines.origins[line] + t[:, None] * lines.directions[line]) - threshold).clip(-1e100, 1e100)
        return np.where(leads == 0, -1e-100, leads)

    count = len(lines.origins)
    high = float(distribution.isf(np.array(floor)))
    low = np.clip(lines.start, distribution.ppf(np.array(floor)), high - 0.1)[:, None]
    # The inner nodes are shifted at random, so that no part of the event hides between them on every line.
    fractions = (np.arange(nodes) + rng.uniform(-0.45, 0.45, (count, 1))) / (nodes - 1)
    fractions[:, 0], fractions[:, -1] = 0, 1
    found = find_stretches(margin, low + (high - low) * fractions)
    found = Stretches(found.line, np.maximum(found.low, lines.start[found.line]), found.high)
    # Two true calls keep each line unbiased whatever the scan has missed: one in its stretches, one anywhere else.
    probabilities = strata.probability_between(distribution, found.low, found.high).clip(0)
    order = np.lexsort((probabilities / rng.exponential(size=len(probabilities)), found.line))
    picked = order[np.diff(found.line[order], append=-1) != 0]
    picked = picked[probabilities[picked] > 0]
    hit, t, weights = found.line[picked], np.zeros((2, count)), np.zeros((2, count))
    t[0, hit] = strata.draw_between(distribution, found.low[picked], found.high[picked], rng)
    weights[0] = np.bincount(found.line, probabilities, count)
    cell = (high - low[:, 0]) / _AUDIT_CELLS
    edge = low[:, 0] + cell * rng.integers(_AUDIT_CELLS, size=count)
    t[1] = strata.draw_between(distribution, edge, edge + cell, rng)
    weights[1] = _AUDIT_CELLS * strata.probability_between(distribution, edge, edge + cell) * (t[1] > lines.start)
    weights[1, found.line[(found.low <= t[1, found.line]) & (t[1, found.line] <= found.high)]] = 0
    u, values = lines.origins + t[:, :, None] * lines.directions, np.full((2, count), -np.inf)
    values[weights > 0] = evaluate(u[weights > 0])
    weights[values <= threshold] = 0
    totals = weights.sum(axis=0)
    kept = (rng.random(count) * totals < weights[1]).astype(int), np.arange(count)
    return Weighted(u[kept], values[kept], np.log(np.where(totals > 0, totals, 1.0)))


def parallel_lines(directions: Floats, which: Ints, rng: np.random.Generator) -> Lines:
    """Lines along `directions[which]`, each cut to the cone of the points that lie most in its own direction."""
    along = directions[which]
    origins = rng.standard_normal(along.shape)
    origins -= np.einsum("ij,ij->i", origins, along)[:, None] * along
    own = which[:, None] == np.arange(len(directions))
    cuts = origins @ directions.T / np.maximum(1 - along @ directions.T, 1e-12)
    return Lines(origins, along, which, np.where(own, -np.inf, cuts).max(axis=1))
