"""Several flights, the separation that they must keep, and for how long."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from tailzone.arrays import Floats
from tailzone.models.aircraft.encounter import Encounter, Minima
from tailzone.models.aircraft.flights import Flight

Pair = tuple[int, int]

_SAME_TIME_MIN = 1e-6


@dataclass(frozen=True)
class Traffic:
    flights: tuple[Flight, ...]
    minima: Minima
    horizon_min: float
    step_min: float

    @property
    def pairs(self) -> list[Pair]:
        return list(combinations(range(len(self.flights)), 2))

    def grid_min(self, pair: Pair) -> Floats:
        """Times at most a step apart, between which both flights are straight and steady."""
        steps = max(int(np.ceil(self.horizon_min / self.step_min - 1e-9)), 1)
        regular = np.linspace(0, self.horizon_min, steps + 1)
        changes = np.concatenate([self.flights[index].changes_min for index in pair])
        changes = np.unique(np.concatenate([[0, self.horizon_min], changes[changes < self.horizon_min]]))
        after = np.searchsorted(changes, regular).clip(1, len(changes) - 1)
        apart = np.minimum(regular - changes[after - 1], changes[after] - regular) > _SAME_TIME_MIN
        return np.union1d(regular[apart], changes)

    def encounter(self, pair: Pair, times_min: Floats | None = None) -> Encounter:
        """The pair from when both have entered, in steps between `times_min`, which must hold the pair's grid."""
        first, second = (self.flights[index] for index in pair)
        times = self.grid_min(pair) if times_min is None else times_min
        times = times[(times >= max(first.entry_min, second.entry_min)) & (times <= self.horizon_min)]
        return Encounter.over(first, second, self.minima, np.stack([times[:-1], times[1:]], axis=1))
