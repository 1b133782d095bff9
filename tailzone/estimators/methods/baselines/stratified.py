"""Stratified sampling in shells about the origin, or in slabs across a direction."""

from collections.abc import Callable

import numpy as np
from pydantic import Field

from tailzone.arrays import Floats, Ints
from tailzone.estimators.core import intervals
from tailzone.estimators.core.estimate import Estimate, with_doubts
from tailzone.estimators.core.limit_state import LimitState
from tailzone.estimators.core.method import Method
from tailzone.estimators.methods.baselines import strata
from tailzone.estimators.sampling import weighted
from tailzone.estimators.sampling.weighted import Weighted

_PILOT_FRACTION = 0.25
_FADING = 0.6
_THINNING = 0.15  # of the event's probability, from the first stratum with a hit to the one before
_MAX_ERROR = 0.5
_MIN_POINTS = 2  # points in a stratum


class Stratified(Method):
    """Strata that each hold a fixed fraction of what the one before holds. A pilot sets Neyman's allocation.

    `direction`: strata are slabs across it, in standard normal space; by default they are shells about the origin.
    `count`: how many there are. `rarest`: the probability of the last.
    """

    direction: tuple[float, ...] | None = None
    count: int = Field(default=32, ge=2, le=10_000)
    rarest: float = Field(default=1e-12, ge=1e-200, le=0.5)

    def probability(self, limit_state: LimitState, threshold: float, rng: np.random.Generator) -> Estimate:
        sample, labels, probabilities = self._sample(limit_state, rng, lambda _: threshold)
        counts = np.bincount(labels)
        hits = np.bincount(labels, sample.scores > threshold)
        # The event may reach a little way into the stratum before the first that it was seen in, or be missing
        # from a little of one that it seems to fill.
        first = int(np.argmax(hits > 0))
        unseen = np.where(hits == counts, 1.0, 0.0)
        if first:
            unseen[first - 1] = min(1.0, _THINNING * counts[first - 1] * hits[first] / counts[first])
        estimate = strata.probability(
            sample,
            labels,
            probabilities,
            threshold,
            unseen=float((probabilities / counts * np.sqrt(unseen)).max()),
            if_unreached=intervals.binomial(0, float((counts / probabilities).min())),
        )
        if estimate.status == "ok" and estimate.relative_error > _MAX_ERROR:
            return with_doubts(
                estimate, "the likelier strata have too few samples to rule the event out; raise the budget"
            )
        return estimate

    def quantile(self, limit_state: LimitState, risk: float, rng: np.random.Generator) -> Estimate:
        return weighted.quantile(
            strata.weigh(*self._sample(limit_state, rng, lambda pilot: pilot.survival.level(risk))), risk
        )

    def _sample(
        self, limit_state: LimitState, rng: np.random.Generator, level: Callable[[Weighted], float]
    ) -> tuple[Weighted, Ints, Floats]:
        """The second stage's points, the stratum of each, and the strata's probabilities."""
        limit_state.require(int(_MIN_POINTS * self.count / _PILOT_FRACTION), f"{self.count} strata")
        beyond = np.r_[np.geomspace(1, self.rarest, self.count), 0.0]
        probabilities, each = -np.diff(beyond), int(_PILOT_FRACTION * limit_state.remaining / self.count)
        labels = np.repeat(np.arange(self.count), each)
        pilot = self._draw(limit_state, beyond, labels, rng)
        hits = np.bincount(labels, pilot.scores > level(strata.weigh(pilot, labels, probabilities)))
        rates, first = (hits + 0.5) / (each + 1), int(np.argmax(hits > 0))
        spreads = probabilities * np.sqrt(rates * (1 - rates)) * hits.any()
        # The strata before the first hit get a fading part of its attention: the event may begin in them.
        spreads[:first] = spreads[first] * _FADING ** np.arange(first, 0, -1)
        wanted = strata.allocation(spreads)
        counts = _MIN_POINTS + (wanted * (limit_state.remaining - _MIN_POINTS * self.count)).astype(int)
        labels = np.repeat(np.arange(self.count), counts)
        return self._draw(limit_state, beyond, labels, rng), labels, probabilities

    def _draw(self, limit_state: LimitState, beyond: Floats, labels: Ints, rng: np.random.Generator) -> Weighted:
        distribution = strata.NormalRadius(limit_state.dimension) if self.direction is None else strata.Normal()
        edges = distribution.isf(beyond)
        places = strata.draw_between(distribution, edges[labels], edges[labels + 1], rng)[:, None]
        u = rng.standard_normal((len(labels), limit_state.dimension))
        if self.direction is None:
            u *= places / np.linalg.norm(u, axis=1, keepdims=True)
        else:
            along = strata.unit_direction(self.direction, limit_state)
            u += (places - u @ along[:, None]) * along
        return Weighted(u, limit_state.score(u), np.zeros(len(u)))
