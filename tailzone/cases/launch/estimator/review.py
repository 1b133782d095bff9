"""What the falls drawn so far say of each source: whom it hits, whom it nearly hits, and its best mixture weights.

The weights are fitted to lower one sum of squared relative errors: that of the total expected casualties and, counting
less, those of each failure mode and of each period of flight. So a rare mode gets an answer of its own too.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tailzone.arrays import Floats, Ints
from tailzone.cases.launch.estimator.clusters import SD_PER_SIDE, PopulationPyramid
from tailzone.cases.launch.estimator.near_misses import NearMisses
from tailzone.cases.launch.estimator.samples import SourceSample
from tailzone.estimators.sampling.fitting.mixture_weights import fit_mixture_weights
from tailzone.models.launch.population import Population

# What the squared relative error of a mode, and of a period, counts beside that of the total.
_MODE_PRIORITY = 0.1
_PERIOD_PRIORITY = 0.002
_MIN_PERIOD_FRACTION = 0.02  # a period with less of its mode's casualties needs no smaller an error than one with this

# A source's mixture weights have three parts that are not fitted to its hits, as the hits may not show every route.
_PILOT_FRACTION = 0.05  # stays with the pilot sample's components
_EVEN_FRACTION = 0.15  # goes to every component alike
_NEAR_MISS_FRACTION = 0.4  # is fitted to the near misses round some of the hits
_HITS_SURROUNDED = 16

_STARTING_PILOT_FRACTION = 0.3  # of the weights from which a fit starts; the rest of them is even
_FITTING_STEPS = 12
_MAX_HITS_FITTED = 4_000


@dataclass(frozen=True)
class Periods:
    """For each source, the number of its failure mode; and for each mode, the times that part its periods of flight."""

    mode_of: Ints
    edges_s: Sequence[Floats]

    def find(self, mode: int, release_s: Floats) -> Ints:
        return np.searchsorted(self.edges_s[mode][1:-1], release_s, "right")


class TargetCandidates(NamedTuple):
    """People who may become a target, each entry with a fall that landed on them or near them."""

    rows: Ints  # of that fall, in its source's sample
    release_s: Floats  # when its failure began
    casualties: Floats  # the expected casualties that the entry stands for
    position_m: Floats
    sd_m: Floats  # the size of a target there


@dataclass(frozen=True)
class SourceReview:
    sample: SourceSample
    hits: TargetCandidates  # falls that landed on people
    clusters: TargetCandidates  # people between the falls. Their casualties are a guess, from the falls round them
    near_misses: NearMisses
    mixture_weights: Floats
    hit_variances: Floats  # what each hit adds to the sum of squared errors, for one fall with those weights
    cluster_errors: Floats  # what each cluster would add to the relative errors if it were never hit

    @property
    def has_hits(self) -> bool:
        return len(self.hits.rows) > 0


@dataclass(frozen=True)
class _Priorities:
    """For each mode and period, the factor from an error in its casualties to the relative errors that it makes."""

    periods: Periods
    factors: Floats

    def find_errors(self, mode: int, candidates: TargetCandidates) -> Floats:
        return np.asarray(candidates.casualties * self.factors[mode, self.periods.find(mode, candidates.release_s)])


class Reviewer:
    def __init__(self, people: Population, periods: Periods, rng: np.random.Generator) -> None:
        self._people = people
        self._pyramid = PopulationPyramid(people.patches)
        self._periods = periods
        self._rng = rng

    def review(self, samples: Sequence[SourceSample]) -> list[SourceReview]:
        hits, hit_weights, clusters = [], [], []
        for sample in samples:
            position_m = sample.landings.locate_m()
            found, importance_weights = self._find_hits(sample, position_m)
            hits.append(found)
            hit_weights.append(importance_weights)
            clusters.append(self._find_clusters(sample, position_m))
        priorities = self._set_priorities(hits, clusters)

        reviews = []
        for source, (sample, mode) in enumerate(zip(samples, self._periods.mode_of, strict=True)):
            near_misses = NearMisses(sample, self._rng)
            hit_errors = priorities.find_errors(mode, hits[source])
            weights, variances = self._fit_weights(near_misses, hits[source], hit_errors, hit_weights[source])
            cluster_errors = priorities.find_errors(mode, clusters[source])
            reviews.append(
                SourceReview(sample, hits[source], clusters[source], near_misses, weights, variances, cluster_errors)
            )
        return reviews

    def _find_hits(self, sample: SourceSample, position_m: Floats) -> tuple[TargetCandidates, Floats]:
        """The hits, and their importance weights."""
        landings = sample.landings
        found = self._people.find(landings.latitude_deg, landings.longitude_deg)
        casualties_per_piece = np.bincount(found.point, found.people_per_m2, len(sample.u)) * landings.casualty_m2
        side_m = np.zeros(len(sample.u))
        side_m[found.point] = found.side_m

        rows = np.flatnonzero(casualties_per_piece)
        weights = sample.weigh(rows)
        if len(rows) > _MAX_HITS_FITTED:
            # Half are kept by their casualties and half evenly, and the weights make up for the others.
            casualties = weights * casualties_per_piece[rows]
            probability = np.minimum(_MAX_HITS_FITTED * (casualties / casualties.sum() + 1 / len(rows)) / 2, 1)
            kept = self._rng.random(len(rows)) < probability
            rows, weights = rows[kept], weights[kept] / probability[kept]
        casualties = weights * casualties_per_piece[rows]
        hits = TargetCandidates(
            rows, landings.release_s[rows], casualties, position_m[rows], SD_PER_SIDE * side_m[rows]
        )
        return hits, weights

    def _find_clusters(self, sample: SourceSample, position_m: Floats) -> TargetCandidates:
        landings = sample.landings
        harmful = np.flatnonzero(landings.casualty_m2)
        pairs = self._pyramid.pair_with_falls(position_m[harmful])
        rows = harmful[pairs.fall]
        distinct, which = np.unique(rows, return_inverse=True)
        pair_casualties = (sample.weigh(distinct) * landings.casualty_m2[distinct])[which] * pairs.people_per_m2

        # Each cluster keeps one of its falls, drawn in proportion to their casualties: the first in this order.
        order = np.argsort(self._rng.exponential(size=len(rows)) / np.maximum(pair_casualties, 1e-300))
        _, first, cluster = np.unique(pairs.cluster[order], return_index=True, return_inverse=True)
        kept = order[first]
        casualties = np.bincount(cluster, pair_casualties[order]).astype(float)
        release_s = landings.release_s[rows[kept]]
        return TargetCandidates(rows[kept], release_s, casualties, pairs.position_m[kept], pairs.sd_m[kept])

    def _set_priorities(self, hits: Sequence[TargetCandidates], clusters: Sequence[TargetCandidates]) -> _Priorities:
        """An error e in a period adds e² (1 / total² + a / mode² + b / period²) to the sum; this is the root of that.

        Casualties are taken from the hits, and from the clusters where there are no hits yet.
        """
        from_hits, from_clusters = self._sum_by_period(hits), self._sum_by_period(clusters)
        casualties = np.where(from_hits.any(axis=1, keepdims=True), from_hits, from_clusters)
        total = from_hits.sum() or from_clusters.sum() or 1.0
        mode_fraction = np.maximum(casualties.sum(axis=1, keepdims=True) / total, 1e-30)
        period_fraction = np.maximum(casualties / total, _MIN_PERIOD_FRACTION * mode_fraction)
        factors = np.sqrt(1 + _MODE_PRIORITY / mode_fraction**2 + _PERIOD_PRIORITY / period_fraction**2) / total
        return _Priorities(self._periods, factors)

    def _sum_by_period(self, of_sources: Sequence[TargetCandidates]) -> Floats:
        """Casualties, with a row for each mode and a column for each period."""
        edges_s = self._periods.edges_s
        sums = np.zeros((len(edges_s), max(map(len, edges_s))))
        for mode, candidates in zip(self._periods.mode_of, of_sources, strict=True):
            np.add.at(sums[mode], self._periods.find(mode, candidates.release_s), candidates.casualties)
        return sums

    def _fit_weights(
        self, near_misses: NearMisses, hits: TargetCandidates, errors: Floats, importance_weights: Floats
    ) -> tuple[Floats, Floats]:
        """A source's mixture weights, and the variance that each hit adds under them."""
        sample = near_misses.sample
        even = np.full(len(sample.mixture), 1 / len(sample.mixture))
        start = _STARTING_PILOT_FRACTION * sample.pilot_weights + (1 - _STARTING_PILOT_FRACTION) * even
        if not len(hits.rows):
            return start, np.empty(0)

        surrounded = self._rng.choice(len(errors), _HITS_SURROUNDED, p=errors / errors.sum())
        near_rows, near_squares = near_misses.weigh_squares(hits.position_m[surrounded])
        near_ratios = sample.mixture.component_ratios(sample.u[near_rows])
        for_near_misses = fit_mixture_weights(near_ratios, near_squares / near_squares.max(), _FITTING_STEPS, start)
        reserved = (
            _PILOT_FRACTION * sample.pilot_weights + _EVEN_FRACTION * even + _NEAR_MISS_FRACTION * for_near_misses
        )

        # A hit's error is its probability times the integrand, so this is its probability times the integrand squared.
        squares = errors**2 / (importance_weights / sample.source.expected_pieces)
        ratios = sample.mixture.component_ratios(sample.u[hits.rows])
        weights = fit_mixture_weights(ratios, squares / squares.max(), _FITTING_STEPS, start, reserved)
        return weights, squares / (weights @ ratios)
