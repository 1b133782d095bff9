"""The model that a user holds: from the inputs of the whole traffic to its least separation."""

import numpy as np

from tailzone import progress
from tailzone.arrays import Floats
from tailzone.cases.conflict.estimator.screening import screen_pairs
from tailzone.cases.conflict.inputs import KNOTS, ErrorPaths, TrafficInputs, place_knots
from tailzone.cases.conflict.plans import Plans
from tailzone.models.aircraft.crossing import least_distances
from tailzone.models.aircraft.encounter import AircraftEncounter
from tailzone.models.aircraft.traffic import Pair, Traffic

# A bridge leaves its ends by so many standard deviations of its step with a probability under exp(-2 × 3.5²), 2e-11.
_BRIDGE_SDS = 3.5


class SeparationModel:
    """The least horizontal distance of any pair, in nmi, while the two are less than `closer_than_ft` apart vertically.

    It is infinite if no pair ever is. So an output under any distance is exactly a conflict with that distance as
    `closer_than_nmi`. Every pair and the whole horizon count, in continuous time: the screening of pairs serves only to
    place the knots.
    """

    def __init__(self, plans: Plans) -> None:
        traffic = plans.median_traffic
        with progress.watching(None):
            profiles = screen_pairs(traffic).profiles
        aircraft = range(len(traffic.flights))
        knot_ages_min = [_fill_knots(place_knots(traffic, index, profiles)) for index in aircraft]
        self.inputs = TrafficInputs(plans, aircraft, knot_ages_min)

    def __call__(self, x: Floats) -> Floats:
        self.inputs.check_rows(x)
        batches: list[Floats] = []
        for traffic, normals in self.inputs.split(x):
            times_min = self.inputs.join_times_min(traffic, [traffic.grid_min(range(len(traffic.flights)))])
            search = _NearestPairSearch(traffic, times_min)
            batches += map(search.find_least_nmi, self.inputs.draw_paths(traffic, times_min, normals))
        return np.concatenate(batches)


def _fill_knots(ages_min: Floats) -> Floats:
    """Halve the widest gaps until there are `KNOTS`, so that the names of the inputs do not hang on the geometry."""
    while len(ages_min) < KNOTS:
        gaps_min = np.diff(ages_min, prepend=0.0)
        widest = int(gaps_min.argmax())
        ages_min = np.insert(ages_min, widest, ages_min[widest] - gaps_min[widest] / 2)
    return ages_min


class _NearestPairSearch:
    """Branch and bound: on each path, a pair is searched only if its errors there could make it the nearest so far."""

    def __init__(self, traffic: Traffic, times_min: Floats) -> None:
        self._traffic = traffic
        self._times_min = times_min
        self._encounters: dict[Pair, AircraftEncounter] = {}
        horizontal_nmi, vertical_ft = [], []
        for gaps in traffic.planned_gaps(traffic.grid_min(())):
            horizontal_nmi.append(gaps.horizontal_nmi.min(axis=1, where=gaps.both_flying, initial=np.inf))
            vertical_ft.append(gaps.vertical_ft.min(axis=1, where=gaps.both_flying, initial=np.inf))
        nearest_first = np.argsort(np.concatenate(horizontal_nmi), kind="stable")
        self._pairs = np.array(traffic.pairs)[nearest_first]
        self._planned_nmi = np.concatenate(horizontal_nmi)[nearest_first]
        self._planned_ft = np.concatenate(vertical_ft)[nearest_first]

    def find_least_nmi(self, paths: ErrorPaths) -> Floats:
        minima = self._traffic.minima
        radius_nmi, _, height_ft = minima.units
        reach_nmi, reach_ft = self._find_reach(paths)
        can_share_level = self._planned_ft - reach_ft.max(axis=1)[self._pairs].sum(axis=1) < height_ft
        least = np.full(len(paths.seeds), np.inf)  # in horizontal minima
        for index in np.flatnonzero(can_share_level):
            first, second = self._pairs[index].tolist()
            could_be_nearest = self._planned_nmi[index] - reach_nmi[first] - reach_nmi[second] < least * radius_nmi
            if (rows := np.flatnonzero(could_be_nearest)).size:
                encounter = self._encounter((first, second))
                starts = np.searchsorted(self._times_min, encounter.times_min[:, 0])
                errors = paths.errors[first][rows], paths.errors[second][rows]
                least[rows] = least_distances(
                    encounter, starts, errors, paths.seeds[rows], (first, second), least[rows]
                )
        return least * minima.horizontal_nmi

    def _find_reach(self, paths: ErrorPaths) -> tuple[Floats, Floats]:
        """(aircraft, row): bounds on how far it gets from its plan, horizontally and vertically."""
        reach_nmi, reach_ft = [], []
        for flight, errors in zip(self._traffic.flights, paths.errors, strict=True):
            between_steps = _BRIDGE_SDS * flight.step_spreads(self._times_min).max() * flight.growth
            along_nmi, across_nmi, vertical_ft = (
                np.abs(errors[:, :, axis]).max(axis=1) + between_steps[axis] for axis in range(3)
            )
            reach_nmi.append(np.hypot(along_nmi, across_nmi))
            reach_ft.append(vertical_ft)
        return np.array(reach_nmi), np.array(reach_ft)

    def _encounter(self, pair: Pair) -> AircraftEncounter:
        if pair not in self._encounters:
            self._encounters[pair] = self._traffic.encounter(pair, self._times_min)
        return self._encounters[pair]
