"""What stratified samples share: draws within a range, Neyman's allocation, and the estimate with its error."""

import math
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np
from scipy import special

from tailzone.arrays import Floats, Ints
from tailzone.errors import InputError
from tailzone.estimators.core import intervals
from tailzone.estimators.core.estimate import Estimate, with_doubts
from tailzone.estimators.core.limit_state import LimitState
from tailzone.estimators.sampling import weighted
from tailzone.estimators.sampling.weighted import Weighted

_EVEN_FRACTION = 0.25  # of the samples, spread evenly, for the strata that the pilot misjudged


class StratifiedVariable(Protocol):
    def cdf(self, t: Floats) -> Floats: ...
    def sf(self, t: Floats) -> Floats: ...
    def ppf(self, probability: Floats) -> Floats: ...
    def isf(self, probability: Floats) -> Floats: ...


class Normal:
    """The distribution of a standard normal point's place along any direction."""

    def cdf(self, t: Floats) -> Floats:
        return special.ndtr(t)

    def sf(self, t: Floats) -> Floats:
        return special.ndtr(-t)

    def ppf(self, probability: Floats) -> Floats:
        return special.ndtri(probability)

    def isf(self, probability: Floats) -> Floats:
        return -special.ndtri(probability)


@dataclass(frozen=True)
class NormalRadius:
    """The distribution of a standard normal point's distance from the origin."""

    dimension: int

    def cdf(self, t: Floats) -> Floats:
        return special.gammainc(self.dimension / 2, t**2 / 2)

    def sf(self, t: Floats) -> Floats:
        return special.gammaincc(self.dimension / 2, t**2 / 2)

    def ppf(self, probability: Floats) -> Floats:
        return np.sqrt(2 * special.gammaincinv(self.dimension / 2, probability))

    def isf(self, probability: Floats) -> Floats:
        return np.sqrt(2 * special.gammainccinv(self.dimension / 2, probability))


def unit_direction(direction: tuple[float, ...], limit_state: LimitState) -> Floats:
    """A user's `direction` setting, checked."""
    vector = np.array(direction)
    if len(vector) != limit_state.dimension or not vector.any():
        raise InputError(f"direction: should have {limit_state.dimension} numbers, one for each input, not all zero")
    vector /= np.abs(vector).max()
    return vector / np.linalg.norm(vector)


def probability_between(distribution: StratifiedVariable, low: Floats, high: Floats) -> Floats:
    """Each tail is measured from its own side, to keep its digits."""
    return np.where(
        distribution.cdf(high) < 0.5,
        distribution.cdf(high) - distribution.cdf(low),
        distribution.sf(low) - distribution.sf(high),
    )


def draw_between(distribution: StratifiedVariable, low: Floats, high: Floats, rng: np.random.Generator) -> Floats:
    offsets, lower = (
        rng.uniform(1e-15, 1, len(low)) * probability_between(distribution, low, high),
        distribution.cdf(high) < 0.5,
    )
    places = np.empty(len(low))
    places[lower] = distribution.ppf(distribution.cdf(low[lower]) + offsets[lower])
    places[~lower] = distribution.isf((distribution.sf(high[~lower]) + offsets[~lower]).clip(1e-300, 1 - 1e-16))
    return places


def allocation(spreads: Floats) -> Floats:
    """Fractions of the samples: mostly in proportion to each stratum's probability times its deviation."""
    even = np.full(len(spreads), 1 / len(spreads))
    return (1 - _EVEN_FRACTION) * spreads / spreads.sum() + _EVEN_FRACTION * even if spreads.any() else even


def weigh(sample: Weighted, labels: Ints, probabilities: Floats) -> Weighted:
    """Points drawn within strata of these `probabilities`, as one weighted sample."""
    counts = np.bincount(labels, minlength=len(probabilities))
    return replace(
        sample, log_weights=sample.log_weights + np.log(probabilities[labels] * len(labels) / counts[labels])
    )


def probability(
    sample: Weighted,
    labels: Ints,
    probabilities: Floats,
    threshold: float,
    *,
    min_error: float = 0.0,
    unseen: float = 0.0,
    if_unreached: intervals.Bounds | None = None,
) -> Estimate:
    """P(score > threshold), whose error comes only from the spread within each stratum.

    Errors that the sample cannot show are added to it: `min_error` is relative, and `unseen` a probability.
    """
    inside = sample.scores > threshold
    as_one = weigh(sample, labels, probabilities)
    if not inside.any():
        return weighted.probability(as_one, threshold, if_unreached)
    counts = np.bincount(labels, minlength=len(probabilities))
    log_weights = np.where(inside, sample.log_weights + np.log(probabilities[labels]), -np.inf)
    if unseen:
        min_error = math.hypot(min_error, unseen / np.sum(np.exp(log_weights) / counts[labels]))
    estimate = weighted.from_weights(log_weights, counts, strata=labels, added_error=min_error)
    estimate = replace(estimate, sample=as_one.event(inside))
    return estimate if counts.all() else with_doubts(estimate, "some strata have no sample; raise the budget")
