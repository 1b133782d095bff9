"""The final sample, drawn afresh from fixed mixtures, and the estimates that it gives for any part of the risk."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from tailzone.arrays import Bools, Floats, Ints
from tailzone.cases.launch.estimator.falls import Falls, PieceLandings
from tailzone.cases.launch.estimator.samples import PLAIN, SourceSample, draw_falls
from tailzone.cases.launch.estimator.unseen import bound_unseen, bound_unseen_risk, find_densest_in_reach
from tailzone.estimators.core import intervals
from tailzone.estimators.core.estimate import Estimate, unreached
from tailzone.estimators.sampling.weighted import from_weights
from tailzone.models.launch.population import Population

# The fall's own tolerance and the tabulated distributions, as a relative error.
_NUMERICAL_ERROR = 2e-4
_FALLS_AT_ONCE = 500_000


class CasualtyTerms(NamedTuple):
    """An entry for each place that a fall hit. The terms add up to the expected casualties."""

    fall: Ints  # the same for terms of one fall
    source: Ints
    place: Ints
    release_s: Floats
    casualties: Floats
    in_the_open: Floats  # the same, with no credit for shelter


@dataclass(frozen=True)
class CasualtySample:
    terms: CasualtyTerms
    falls: Ints  # for each source
    greatest_terms: Floats  # for each source: no term could be larger
    unseen: Bools  # for each source: it hit no one
    unseen_risk: float  # the bound on what those sources add to the risk to a person in the open

    def estimate(
        self,
        sources: Bools | None = None,
        among: Bools | None = None,
        *,
        in_the_open: bool = False,
        seen_only: bool = False,
    ) -> Estimate:
        """The casualties from these sources, and `among` these terms; by default, all.

        Sources with no hit raise the upper bound, unless `seen_only`.
        """
        if sources is None:
            sources = np.full(len(self.falls), True)
        values, source_of = self._sum_by_fall(sources, among, in_the_open)
        if not len(values):
            bounds = partial(_add_unseen, intervals.fixed(0.0, 0.0), float(self.greatest_terms[sources].max(initial=0)))
            return unreached(bounds, f"no harmful piece landed on people in {self.falls[sources].sum():,} falls")
        seen = from_weights(
            np.log(values * self.falls[source_of]),
            self.falls,
            strata=source_of,
            added_error=_NUMERICAL_ERROR,
            ceiling=math.inf,
            samples="falls that hit people",
            narrow=True,
        )
        if seen_only:
            return seen
        greatest_unseen = float(self.greatest_terms[sources & self.unseen].max(initial=0))
        return replace(seen, bounds=partial(_add_unseen, seen.bounds, greatest_unseen))

    def _sum_by_fall(self, sources: Bools, among: Bools | None, in_the_open: bool) -> tuple[Floats, Ints]:
        """The casualties and the source of each fall that has some. Falls are independent, and their terms are not."""
        terms = self.terms
        values = terms.in_the_open if in_the_open else terms.casualties
        chosen = sources[terms.source] & (values > 0)
        if among is not None:
            chosen &= among
        _, first, which = np.unique(terms.fall[chosen], return_index=True, return_inverse=True)
        return np.bincount(which, values[chosen]).astype(float), terms.source[chosen][first]


def _add_unseen(bounds: intervals.Bounds, greatest_term: float, level: float) -> tuple[float, float]:
    low, high = bounds(level)
    return low, high + bound_unseen(greatest_term, level)


def allocate_plainly(samples: Sequence[SourceSample], totals: Ints) -> list[Ints]:
    """So many falls for each source, all from its inputs' own distribution."""
    counts = [np.zeros(len(sample.mixture), dtype=int) for sample in samples]
    for each, total in zip(counts, totals, strict=True):
        each[PLAIN] = total
    return counts


def draw_final_sample(
    falls: Falls, samples: Sequence[SourceSample], counts: Sequence[Ints], people: Population, rng: np.random.Generator
) -> CasualtySample:
    """`counts` falls from each component of each source. Only those that hit people are kept."""
    totals = np.array([each.sum() for each in counts])
    greatest_m2 = np.array([_find_greatest_areas_m2(sample.landings) for sample in samples])
    parts, left, drawn = [], list(counts), 0
    for batches_left in range(math.ceil(totals.sum() / _FALLS_AT_ONCE), 0, -1):
        batch = [each // batches_left for each in left]
        left = [each - taken for each, taken in zip(left, batch, strict=True)]
        for source, (u, landings) in enumerate(draw_falls(falls, samples, batch, rng)):
            greatest_m2[source] = np.maximum(greatest_m2[source], _find_greatest_areas_m2(landings))
            found = people.find(np.where(landings.open_m2 > 0, landings.latitude_deg, np.nan), landings.longitude_deg)
            rows, sample = found.point, samples[source]
            weights = sample.source.expected_pieces / sample.mixture.pooled_ratio(u[rows], counts[source])
            parts.append(
                CasualtyTerms(
                    fall=drawn + rows,
                    source=np.full(len(rows), source),
                    place=found.place,
                    release_s=landings.release_s[rows],
                    casualties=weights * found.people_per_m2 * landings.casualty_m2[rows],
                    in_the_open=weights * found.people_per_m2 * landings.open_m2[rows],
                )
            )
            drawn += len(u)
    terms = CasualtyTerms(*map(np.concatenate, zip(*parts, strict=True)))

    # No importance weight passes a source's pieces over its plain falls.
    pieces = np.array([sample.source.expected_pieces for sample in samples])
    greatest_weights = pieces / np.maximum([each[PLAIN] for each in counts], 1e-3)
    sheltered_m2, open_m2 = greatest_m2.T * greatest_weights
    unseen = np.bincount(terms.source, minlength=len(samples)) == 0
    greatest_terms = sheltered_m2 * people.greatest_per_m2
    greatest_terms[unseen] *= find_densest_in_reach(samples, unseen, people.patches)
    unseen_risk = bound_unseen_risk(samples, unseen, people.patches, open_m2)
    return CasualtySample(terms, totals, greatest_terms, unseen, unseen_risk)


def _find_greatest_areas_m2(landings: PieceLandings) -> Floats:
    """The casualty area with the credit for shelter, and in the open."""
    return np.array([landings.casualty_m2.max(initial=0), landings.open_m2.max(initial=0)])
