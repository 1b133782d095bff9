"""The falls that landed round a target. Hits on a small town are too few to show every route to it; these are many."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from tailzone.arrays import Floats, Ints
from tailzone.cases.launch.estimator.samples import SourceSample

# A target's surroundings are the circle that holds one of these numbers of the pilot sample's falls, chosen at random.
_PILOT_FALLS = (3, 8, 24)
_ANYWHERE_M = 2e7
_MAX_FALLS = 400  # kept for a target, of the pilot sample's and again of the later ones
# Starting points lean less on their importance weights than an estimate would, so that a rare route is tried too.
_TEMPERING = 0.6


class _FallsAround(NamedTuple):
    rows: Ints
    importance_weights: Floats


@dataclass(frozen=True, eq=False)
class NearMisses:
    sample: SourceSample
    rng: np.random.Generator

    def pick_starts(self, targets_m: Floats) -> Ints:
        """The row of one fall for each target."""
        starts = []
        for rows, weights in self._surround(targets_m):
            starts.append(rows[np.argmin(self.rng.exponential(size=len(rows)) / weights**_TEMPERING)])
        return np.array(starts, dtype=int)

    def weigh_squares(self, targets_m: Floats) -> tuple[Ints, Floats]:
        """Rows of falls, and their parts of the second moment of a risk that is spread evenly round each target."""
        found = self._surround(targets_m)
        rows = np.concatenate([each.rows for each in found])
        return rows, np.concatenate([weights / weights.sum() ** 2 for _, weights in found])

    def _surround(self, targets_m: Floats) -> list[_FallsAround]:
        landed, all_falls, pilot_falls = self._trees
        distances_m = np.minimum(pilot_falls.query(targets_m, _PILOT_FALLS)[0], _ANYWHERE_M)
        radii_m = distances_m[np.arange(len(targets_m)), self.rng.integers(len(_PILOT_FALLS), size=len(targets_m))]
        circles = all_falls.query_ball_point(targets_m, 1.001 * radii_m + 1, return_sorted=True)
        thinned = [self._thin(landed[inside]) for inside in circles]
        # Circles overlap, and a weight is costly, so each fall is weighed once.
        distinct = np.unique(np.concatenate([rows for rows, _ in thinned]))
        weights = self.sample.weigh(distinct)
        return [_FallsAround(rows, weights[np.searchsorted(distinct, rows)] * factors) for rows, factors in thinned]

    def _thin(self, rows: Ints) -> tuple[Ints, Floats]:
        """The pilot sample's falls, which weigh most, and some later ones with a factor to make up for the rest."""
        of_pilot = rows[rows < self.sample.pilot_size][:_MAX_FALLS]
        later = rows[rows >= self.sample.pilot_size]
        kept = self.rng.permutation(later)[:_MAX_FALLS]
        factors = np.append(np.ones(len(of_pilot)), np.full(len(kept), len(later) / max(len(kept), 1)))
        return np.append(of_pilot, kept), factors

    @cached_property
    def _trees(self) -> tuple[Ints, cKDTree, cKDTree]:
        """The rows of the falls that landed, a tree of them, and a tree of those in the pilot sample."""
        position_m = self.sample.landings.locate_m()
        landed = np.flatnonzero(np.isfinite(position_m[:, 0]))
        of_pilot = landed[landed < self.sample.pilot_size]
        all_falls, pilot_falls = (cKDTree(position_m[rows], balanced_tree=False) for rows in (landed, of_pilot))
        return landed, all_falls, pilot_falls
