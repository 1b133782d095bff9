"""Bounds for the sources that hit no one: each might just have missed the densest people in its reach."""

import math
from collections.abc import Sequence
from itertools import compress

import numpy as np
from scipy.spatial import cKDTree

from tailzone.arrays import Bools, Floats, Ints
from tailzone.cases.launch.estimator.samples import SourceSample, apportion
from tailzone.models.geodesy import to_earth_fixed
from tailzone.models.launch.population import Patches, Population

# Such sources get plain falls until their bound is the first fraction of the answer, or they have the second of all.
_SMALL_BOUND_FRACTION = 0.005
_MAX_FRACTION_OF_FALLS = 0.2

_CUBE_M = 10_000.0  # of which the densest patch stands for all
_MAX_FALLS_IN_TREE = 2_000
_MIN_REACH_M, _MAX_REACH_M = 10_000.0, 100_000.0


def bound_unseen(greatest_term: float, level: float = 0.95) -> float:
    """Of a sum of which no term was seen. With more hits expected than this logarithm, some would have been."""
    return -math.log((1 - level) / 2) * greatest_term


def count_bounding_falls(
    samples: Sequence[SourceSample], unseen: Bools, people: Population, casualties: float, budget: int
) -> Ints:
    """Plain falls for each source with no hit so far, shared so as to lower the greatest of their bounds."""
    covered_m2 = np.array([each.source.expected_pieces * each.landings.casualty_m2.max(initial=0) for each in samples])
    terms = np.zeros(len(samples))
    terms[unseen] = covered_m2[unseen] * people.greatest_per_m2 * find_densest_in_reach(samples, unseen, people.patches)
    wanted = bound_unseen(float(terms.sum())) / max(_SMALL_BOUND_FRACTION * casualties, 1e-100)
    return apportion(terms, int(min(wanted, _MAX_FRACTION_OF_FALLS * budget)))


def bound_unseen_risk(samples: Sequence[SourceSample], unseen: Bools, patches: Patches, covered_m2: Floats) -> float:
    """What these sources may add to the risk to one person. `covered_m2` is the most that a plain fall stands for."""
    one_person_each = patches._replace(people=np.ones(len(patches.people)))
    smallest_m2 = patches.side_m.min(initial=np.inf) ** 2
    risks = covered_m2[unseen] * find_densest_in_reach(samples, unseen, one_person_each) / smallest_m2
    return bound_unseen(float(risks.max(initial=0)))


def find_densest_in_reach(samples: Sequence[SourceSample], chosen: Bools, patches: Patches) -> Floats:
    """For each chosen source, as a fraction of the densest patch of all.

    A source reaches as far beyond its falls, those in the far tails included, as its loneliest lies from the others.
    People farther off count by the inverse square of their distance, as in Chebyshev's inequality.
    """
    if not (len(patches.people) and chosen.any()):
        return np.zeros(np.count_nonzero(chosen))
    people_per_m2 = patches.people / patches.side_m**2
    order = np.argsort(-people_per_m2)
    position_m = to_earth_fixed(patches.latitude_deg[order], patches.longitude_deg[order])
    kept = np.unique(np.floor(position_m / _CUBE_M) @ [1e8, 1e4, 1], return_index=True)[1]
    people_per_m2, size_m = people_per_m2[order[kept]], patches.side_m[order[kept]] + 2 * _CUBE_M
    densest = []
    for sample in compress(samples, chosen):
        cloud_m = sample.landings.locate_m()
        landed_m = cloud_m[np.isfinite(cloud_m[:, 0])]
        falls = cKDTree(landed_m[:: 1 + len(landed_m) // _MAX_FALLS_IN_TREE])
        reach_m = np.clip(falls.query(falls.data, [2])[0].max(initial=0), _MIN_REACH_M, _MAX_REACH_M)
        gap_m = falls.query(position_m[kept], eps=0.1)[0] - size_m
        densest.append(np.max(people_per_m2 * (reach_m / np.clip(gap_m, reach_m, 2e7)) ** 2))
    return np.asarray(np.array(densest) / people_per_m2.max())
