"""Several flights, the separation that they must keep, and for how long."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import NamedTuple

import numpy as np

from tailzone.arrays import Bools, Floats
from tailzone.models.aircraft.encounter import AircraftEncounter, Minima
from tailzone.models.aircraft.flights import Flight
from tailzone.models.aircraft.wind import PairWind, SharedWind

Pair = tuple[int, int]

_SAME_TIME_MIN = 1e-6
_WIND_STEP_MIN = 0.25


class PlannedGaps(NamedTuple):
    """Lower bounds on how far one aircraft's plan lies from those listed after it, as (later aircraft, step)."""

    horizontal_nmi: Floats
    vertical_ft: Floats
    both_flying: Bools


@dataclass(frozen=True)
class Traffic:
    flights: tuple[Flight, ...]
    minima: Minima
    horizon_min: float
    step_min: float
    wind: SharedWind | None = None

    @cached_property
    def pairs(self) -> list[Pair]:
        return list(combinations(range(len(self.flights)), 2))

    def share_the_air(self, pair: Pair) -> bool:
        first, second = (self.flights[index] for index in pair)
        return max(first.entry_min, second.entry_min) < min(first.exit_min, second.exit_min)

    def wind_grid_min(self, aircraft: Iterable[int]) -> Floats:
        """Times between which the wind's correlations among these aircraft change little."""
        return self.grid_min(aircraft, min(_WIND_STEP_MIN, self.horizon_min / 40))

    def grid_min(self, aircraft: Iterable[int], step_min: float | None = None) -> Floats:
        """Times at most a step apart, between which these flights are straight and steady."""
        steps = max(int(np.ceil(self.horizon_min / (step_min or self.step_min) - 1e-9)), 1)
        regular = np.linspace(0, self.horizon_min, steps + 1)
        changes = np.concatenate([np.empty(0), *(self.flights[index].changes_min for index in aircraft)])
        changes = np.unique(np.concatenate([[0, self.horizon_min], changes[changes < self.horizon_min]]))
        after = np.searchsorted(changes, regular).clip(1, len(changes) - 1)
        apart = np.minimum(regular - changes[after - 1], changes[after] - regular) > _SAME_TIME_MIN
        return np.union1d(regular[apart], changes)

    def encounter(self, pair: Pair, times_min: Floats | None = None) -> AircraftEncounter:
        """The pair while both are in the air, in steps between `times_min`, which must hold the pair's grid."""
        first, second = (self.flights[index] for index in pair)
        times = self.grid_min(pair) if times_min is None else times_min
        end_min = min(first.exit_min, second.exit_min, self.horizon_min)
        times = times[(times >= max(first.entry_min, second.entry_min)) & (times <= end_min)]
        wind = PairWind(self.wind, first, second, self.wind_grid_min(pair)) if self.wind else None
        return AircraftEncounter.over(first, second, self.minima, np.stack([times[:-1], times[1:]], axis=1), wind)

    def planned_gaps(self, times_min: Floats) -> Iterator[PlannedGaps]:
        """For each aircraft but the last, in the steps between `times_min`. Joined, the rows follow `pairs`."""
        flights = self.flights
        places_nmi = np.array([flight.position_nmi(times_min) for flight in flights])
        travels_nmi = np.array([np.diff(flight.distance_nmi(times_min)) for flight in flights])
        lowest_ft, highest_ft = np.array([flight.altitude_range_ft(times_min) for flight in flights]).swapaxes(0, 1)
        flying = np.array([(times_min[1:] >= each.entry_min) & (times_min[:-1] <= each.exit_min) for each in flights])
        for first in range(len(flights) - 1):
            later = slice(first + 1, None)
            apart_nmi = np.linalg.norm(places_nmi[later] - places_nmi[first], axis=2)
            # Within a step, the distance can fall and rise again by no more than the two aircraft fly.
            yield PlannedGaps(
                (apart_nmi[:, 1:] + apart_nmi[:, :-1] - travels_nmi[later] - travels_nmi[first]) / 2,
                np.maximum(lowest_ft[later] - highest_ft[first], lowest_ft[first] - highest_ft[later]),
                flying[later] & flying[first],
            )
