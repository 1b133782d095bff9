"""The search for each source's proposal: a Gaussian mixture whose falls land on people.

Almost no piece lands on anyone, so plain sampling wastes its falls. A round of the search does this:

1. It chooses targets: people whom the falls so far have only come near, and hits that the mixture draws too seldom.
2. It finds inputs that land on each target, and adds components round them to the source's mixture.
3. It draws falls from the new components, and from the old ones.
4. It reviews all the falls so far, which gives the mixture weights and the candidates for the next round.

The search only decides where the final sample is drawn. A poor choice here widens the interval, and adds no bias.
"""

from collections.abc import Sequence

import numpy as np

from tailzone.arrays import Bools, Floats, Ints
from tailzone.cases.launch.estimator.components import Targets, count_falls_per_target, find_components
from tailzone.cases.launch.estimator.falls import Falls
from tailzone.cases.launch.estimator.review import Periods, Reviewer, SourceReview
from tailzone.cases.launch.estimator.samples import SourceSample, apportion, extend_samples
from tailzone.models.launch.population import Population

_ROUNDS = 4
_TARGETING_FRACTION = 0.3  # of a round's falls, at most, go to step 2
_MAX_TARGETS_OF_A_KIND = 45  # for each source in a round
_NEGLIGIBLE_ERROR = 1e-5  # a cluster that could add less to the relative errors gets no components
# A hit descends from an earlier component, so starting from hits alone would only refine the routes that are known.
_NEAR_MISS_STARTS = 0.7  # the fraction of the targets that start from a near miss

# Whatever has been hit, some falls go on looking everywhere, and some where people are near.
_DEFENSIVE_FRACTION = 0.12
_DEFENSIVE_EVEN_FRACTION = 0.3  # of those go to all sources alike, and the rest by the area that their pieces cover
_NEAR_PEOPLE_FRACTION = 0.08


class ProposalSearch:
    """Adds components and falls to `samples`, which start as the pilot sample."""

    def __init__(
        self, samples: Sequence[SourceSample], people: Population, periods: Periods, rng: np.random.Generator
    ) -> None:
        self._samples = samples
        self._rng = rng
        self._covered_m2 = np.array([each.source.expected_pieces * each.landings.casualty_m2.max() for each in samples])
        self._reviewer = Reviewer(people, periods, rng)
        self._reviews = self._reviewer.review(samples)

    @property
    def casualties(self) -> float:
        """What the search's own falls make of the answer. They steered the search, so this serves only as a check."""
        return float(sum(review.hits.casualties.sum() for review in self._reviews))

    @property
    def unseen(self) -> Bools:
        """For each source, whether it has hit no one."""
        return np.array([not review.has_hits for review in self._reviews])

    def run(self, falls: Falls) -> None:
        """Spends no falls if no one is near any of them."""
        falls_per_round = falls.budget.remaining // _ROUNDS
        for _ in range(_ROUNDS):
            self._run_round(falls.limited_to(falls_per_round))

    def allocate(self, total: int) -> list[Ints]:
        """How many of so many falls to draw from each component of each source.

        Most go to the sources in proportion to their standard errors, which is Neyman's allocation.
        """
        standard_errors = np.sqrt([review.hit_variances.sum() for review in self._reviews])
        people_near = np.sqrt([review.cluster_errors.sum() for review in self._reviews])
        if standard_errors.any():
            defensive = int(_DEFENSIVE_FRACTION * total)
            near_people = int(_NEAR_PEOPLE_FRACTION * (total - defensive))
        else:  # no one has been hit yet
            defensive = total // 2
            near_people = total - defensive
        with_pilot_weights = apportion(self._covered_m2, defensive, _DEFENSIVE_EVEN_FRACTION)
        with_fitted_weights = apportion(people_near, near_people)
        with_fitted_weights += apportion(standard_errors, total - defensive - near_people)
        return [
            apportion(review.mixture_weights, fitted) + apportion(review.sample.pilot_weights, broad)
            for review, fitted, broad in zip(self._reviews, with_fitted_weights, with_pilot_weights, strict=True)
        ]

    def _run_round(self, falls: Falls) -> None:
        sources = [sample.reduced for sample in self._samples]
        max_targets = int(_TARGETING_FRACTION * falls.budget.remaining) // max(map(count_falls_per_target, sources))
        targets = self._choose_targets(max_targets)
        if not any(len(each.start) for each in targets):
            return
        new_components = find_components(falls, sources, targets)

        # A third of the other falls go to the old components, and the rest to each new one alike.
        from_old = self.allocate(falls.budget.remaining // 3)
        falls_for_new = falls.budget.remaining - sum(each.sum() for each in from_old)
        from_each_new = falls_for_new // max(sum(map(len, new_components)), 1)
        counts = []
        for sample, old, new in zip(self._samples, from_old, new_components, strict=True):
            sample.add_components(new)
            counts.append(np.append(old, np.full(len(new), from_each_new)))
        extend_samples(falls, self._samples, counts, self._rng)
        self._reviews = self._reviewer.review(self._samples)

    def _choose_targets(self, max_targets: int) -> list[Targets]:
        """Up to half are clusters, by the errors that they could make. The others are hits, by their variances."""
        cluster_odds, hit_odds = [], []
        for review in self._reviews:
            errors, variances = review.cluster_errors, review.hit_variances
            cluster_odds.append(np.where(errors > _NEGLIGIBLE_ERROR, np.sqrt(errors), 0.0))
            hit_odds.append(variances / np.sqrt(variances.sum() or 1.0))  # a source's add up to its standard error
        clusters = self._draw_without_replacement(cluster_odds, max_targets // 2)
        hits = self._draw_without_replacement(hit_odds, max_targets - sum(map(len, clusters)))
        return [self._make_targets(*chosen) for chosen in zip(self._reviews, hits, clusters, strict=True)]

    def _make_targets(self, review: SourceReview, hits: Ints, clusters: Ints) -> Targets:
        """Of one source, from the hits and the clusters that were chosen."""
        position_m = np.concatenate([review.hits.position_m[hits], review.clusters.position_m[clusters]])
        sd_m = np.concatenate([review.hits.sd_m[hits], review.clusters.sd_m[clusters]])
        starts = np.concatenate([review.hits.rows[hits], review.clusters.rows[clusters]])
        from_near_miss = self._rng.random(len(starts)) < _NEAR_MISS_STARTS
        if from_near_miss.any():
            starts[from_near_miss] = review.near_misses.pick_starts(position_m[from_near_miss])
        return Targets(review.sample.u[starts], position_m, sd_m)

    def _draw_without_replacement(self, odds: Sequence[Floats], count: int) -> list[Ints]:
        """For each source, which of its entries are drawn: up to `count` in all.

        Each entry waits for an exponential time at the rate of its odds, and the first to arrive are drawn
        (Efraimidis and Spirakis 2006). One with odds of 0 never arrives.
        """
        with np.errstate(divide="ignore", over="ignore"):
            waits = [self._rng.exponential(size=len(each)) / each for each in odds]
        firsts = [np.argsort(each)[:_MAX_TARGETS_OF_A_KIND] for each in waits]
        arrivals = np.sort(np.concatenate([each[first] for each, first in zip(waits, firsts, strict=True)]))
        deadline = arrivals[count] if count < len(arrivals) else np.inf
        return [first[each[first] < deadline] for each, first in zip(waits, firsts, strict=True)]
