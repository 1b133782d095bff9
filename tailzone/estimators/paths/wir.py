"""Weighted importance resampling (Del Moral and Garnier 2005; Morio and Balesdent 2016, section 9.6)."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from pydantic import Field
from scipy.special import ndtri

from tailzone.arrays import Floats, Ints
from tailzone.estimators.core import intervals
from tailzone.estimators.core.estimate import Estimate, from_count, unreached, with_doubts
from tailzone.estimators.paths.chain import Chain, PathMethod
from tailzone.estimators.paths.islands import from_islands, island_count
from tailzone.estimators.sampling.checks import MIN_SELECTED_FRACTION

_TRIALS = 5
_COMMON = 0.1  # an event that this fraction of plain paths reach needs no selection
# Effective fractions of the paths: when to resample, and the least that tuning allows.
_RESAMPLE_BELOW, _TUNED_EVENNESS = 0.6, 0.1


class Wir(PathMethod):
    """Paths follow their own dynamics, and are resampled in proportion to exp(α × the rise of their score).

    A path that reaches the event adds its weight to the estimate and stops. Resampling waits until the weights
    are uneven. With no `alpha`, it is 1 for a guide; for a score, trial runs on a quarter of the budget find the
    value at which half of the selected paths reach the event.
    """

    alpha: float | None = Field(default=None, ge=0, description="strength of the selection, per unit of score")

    def run(self, chain: Chain, rng: Generator) -> Estimate:
        chain.require(200, "wir")
        alpha, bounds = self.alpha, intervals.fixed(0.0, 1.0)
        if alpha is None:
            size = min(max(chain.budget.total // 24, 20), 2000)
            plain = _select(chain, 0.0, 1, size, rng)
            bounds = intervals.binomial(0, size) if plain.hits == 0 else bounds
            if plain.hits > _COMMON * size:
                alpha = 0.0
            elif chain.guided:
                alpha = 1.0
            else:
                alpha = _tune(chain, plain, size, rng)
        islands = island_count(chain.remaining)
        size = chain.remaining // islands
        run = _select(chain, alpha, islands, size, rng)
        if alpha == 0:
            return from_count(run.hits, islands * size)
        if not run.values.any():
            return unreached(bounds, f"no path reached the event with alpha = {alpha:.3g}")
        if run.evenness >= MIN_SELECTED_FRACTION.limit:
            return from_islands(run.values)
        return with_doubts(
            from_islands(run.values),
            f"a selection at alpha = {alpha:.3g} kept about {run.evenness:.1%} of the paths; lower it, or use gaisa",
        )


@dataclass(frozen=True)
class _SelectedPaths:
    values: Floats  # each island's estimate
    hits: int
    arrived: float  # the fraction of the selected population that reached the event
    evenness: float  # the least effective fraction of the paths that a selection left
    means: Floats  # of the selected population's score, at each step
    variances: Floats


def _select(chain: Chain, alpha: float, islands: int, size: int, rng: Generator) -> _SelectedPaths:
    states = chain.start(islands * size, rng)
    homes = np.repeat(np.arange(islands), size)
    log_weights = np.full(len(homes), -math.log(size))  # the probability that each path stands for
    values, hit_count, staying, evenness, moments = np.zeros(islands), 0, 1.0, 1.0, []
    for index in range(chain.steps + 1):
        hits, promise = chain.look(states, index)
        if chain.guided:
            promise[hits] = 0.0
        twists = _twists(promise, alpha)
        weights = _relative(log_weights + twists, homes)
        if islands == 1:
            mean = weights @ promise
            moments.append((mean, weights @ (promise - mean) ** 2))
        if hits.any():
            values += np.bincount(homes[hits], np.exp(log_weights[hits]), islands)
            hit_count += int(hits.sum())
            staying *= 1 - weights[hits].sum() / weights.sum()
            states, homes, log_weights = states[~hits], homes[~hits], log_weights[~hits]
            if not len(homes):
                break
            twists = _twists(promise[~hits], alpha)
            weights = _relative(log_weights + twists, homes)
        if index == chain.steps:
            break
        effective = weights.sum() / (weights @ weights) / size
        if alpha > 0 and effective < _RESAMPLE_BELOW:
            if staying > 0.5:  # later, few paths are left and they add little
                evenness = min(evenness, effective)
            rows = _systematic(weights, twists, homes, size, rng)
            states, homes, log_weights = states[rows], homes[rows], log_weights[rows] - np.log(size * weights[rows])
        states = chain.step(states, index, rng)
    means, variances = np.reshape(moments, (-1, 2)).T
    return _SelectedPaths(values, hit_count, 1 - staying, evenness, means, variances)


def _twists(promise: Floats, alpha: float) -> Floats:
    return alpha * np.maximum(promise - promise.max(), -1e6 / max(alpha, 1e-6))


def _relative(log_weights: Floats, homes: Ints) -> Floats:
    """Weights that add up to 1 on each island. `homes` is sorted."""
    edges = np.searchsorted(homes, np.arange(homes[-1] + 2))
    counts = np.diff(edges)
    firsts, counts = edges[:-1][counts > 0], counts[counts > 0]
    weights = np.exp(log_weights - np.repeat(np.maximum.reduceat(log_weights, firsts), counts))
    return weights / np.repeat(np.add.reduceat(weights, firsts), counts)


def _systematic(weights: Floats, twists: Floats, homes: Ints, size: int, rng: Generator) -> Ints:
    """`size` rows from each island, evenly spaced through its paths in order of promise."""
    rows = []
    for island in np.unique(homes):
        own = np.flatnonzero((homes == island) & (weights > 0))
        own = own[np.argsort(twists[own])]
        rows.append(own[np.searchsorted(np.cumsum(weights[own])[:-1], (np.arange(size) + rng.random()) / size)])
    return np.concatenate(rows)


def _tune(chain: Chain, plain: _SelectedPaths, size: int, rng: Generator) -> float:
    """The α at which half of the selected paths arrive: the best one when the score is normal."""
    varying = plain.variances > 1e-20 * plain.means**2
    if not varying.any():
        return 0.0
    gaps, variances = chain.threshold - plain.means[varying], plain.variances[varying]
    best = np.argmin(gaps / np.sqrt(variances))
    alpha = max(float(gaps[best] / variances[best]), 1e-12)
    # The nearest trials on each side: α, and the fraction that arrived as a standard normal variate.
    weak: tuple[float, float] | None = None
    strong: tuple[float, float] | None = None
    for _ in range(min(_TRIALS, chain.remaining // (2 * size))):
        trial = _select(chain, alpha, 1, size, rng)
        arrived = float(ndtri(np.clip(trial.arrived, 0.005, 0.995)))
        if trial.evenness < _TUNED_EVENNESS:  # too strong for a single step, whatever arrives
            arrived = max(arrived, 0) + math.log(_TUNED_EVENNESS / trial.evenness)
        weak, strong = ((alpha, arrived), strong) if arrived < 0 else (weak, (alpha, arrived))
        if weak and strong:
            alpha = weak[0] * (strong[0] / weak[0]) ** (weak[1] / (weak[1] - strong[1]))
        else:
            alpha *= math.exp(max(-0.2 * arrived * max(1, abs(arrived) / 1.5), -2))
    return alpha
