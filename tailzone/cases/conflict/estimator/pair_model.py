"""Some pairs as a black box, for a general method that is asked about the scenario's own minima.

Its output is in units of the minima, and falls as a pair nears a conflict both horizontally and vertically, which
leads a method there. It looks only at the spans of time that matter for a conflict, so it serves no other threshold.
"""

from collections.abc import Sequence

import numpy as np

from tailzone.arrays import Floats, Ints
from tailzone.cases.conflict.estimator.risk_profile import RiskProfile
from tailzone.cases.conflict.inputs import ErrorPaths, TrafficInputs, place_knots
from tailzone.cases.conflict.plans import Plans
from tailzone.models.aircraft.crossing import separations
from tailzone.models.aircraft.encounter import AircraftEncounter
from tailzone.models.aircraft.traffic import Pair, Traffic

_NEVER_TOGETHER = 1e6  # the separation of a pair that is never in the air together

Steps = tuple[AircraftEncounter, Ints]  # a pair's steps, and where each starts among the times of the paths


class PairModel:
    """`order` lists the plans' aircraft as `traffic` does. Separations under 1 are conflicts."""

    def __init__(
        self,
        plans: Plans,
        order: Sequence[int],
        traffic: Traffic,
        pairs: Sequence[Pair],
        profiles: Sequence[RiskProfile],
    ) -> None:
        aircraft = sorted({index for pair in pairs for index in pair})
        by_pair = {profile.pair: profile for profile in profiles}
        self._profiles = [by_pair[pair] for pair in pairs if pair in by_pair]
        self._pairs = [(aircraft.index(first), aircraft.index(second)) for first, second in pairs]
        knot_ages_min = [place_knots(traffic, index, self._profiles) for index in aircraft]
        self.inputs = TrafficInputs(plans, [order[index] for index in aircraft], knot_ages_min)

    def least(self, x: Floats) -> Floats:
        """The least separation of any pair."""
        return self.each(x).min(axis=1)

    def each(self, x: Floats) -> Floats:
        """(row, pair): the least separation."""
        batches: list[Floats] = [np.empty((0, len(self._pairs)))]
        for traffic, normals in self.inputs.split(x):
            times_min, steps = self._list_steps(traffic)
            batches += [self._search(paths, steps) for paths in self.inputs.draw_paths(traffic, times_min, normals)]
        return np.concatenate(batches)

    def _list_steps(self, traffic: Traffic) -> tuple[Floats, list[Steps]]:
        """With no distributions the plans are fixed, and only the spans of time in their profiles need searching."""
        if not self.inputs.distributions and len(self._profiles) == len(self._pairs):
            times_min = self.inputs.join_times_min(traffic, [profile.times_min for profile in self._profiles])
            return times_min, [profile.within(times_min) for profile in self._profiles]
        times_min = self.inputs.join_times_min(traffic, [traffic.grid_min(pair) for pair in self._pairs])
        encounters = [traffic.encounter(pair, times_min) for pair in self._pairs]
        return times_min, [(each, np.searchsorted(times_min, each.times_min[:, 0])) for each in encounters]

    def _search(self, paths: ErrorPaths, steps: list[Steps]) -> Floats:
        least = np.full((len(paths.seeds), len(self._pairs)), _NEVER_TOGETHER)
        for column, (pair, (encounter, starts)) in enumerate(zip(self._pairs, steps, strict=True)):
            if len(starts):
                errors = paths.errors[pair[0]], paths.errors[pair[1]]
                least[:, column] = separations(encounter, starts, errors, paths.seeds, pair, least=True)[0]
        return least
