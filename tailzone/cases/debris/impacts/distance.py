"""The probability of a fall beyond a distance from the nominal impact."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from tailzone.arrays import Floats
from tailzone.cases.core.result import EstimateRecord
from tailzone.cases.debris.impacts.box import Distance
from tailzone.cases.debris.impacts.budget import PROBABILITY_BUDGET, Budget
from tailzone.cases.debris.impacts.question import Fields, Question, find_drivers
from tailzone.cases.debris.impacts.result import DistanceRecord


@dataclass(frozen=True)
class FartherThan(Question[Budget]):
    distance_km: float
    reliability_index: float = 0.0  # a guess, from the scatter

    @property
    def claim(self) -> int:
        return PROBABILITY_BUDGET

    def plan(self, budget: Budget, to_scatter: Floats) -> Self:
        return replace(self, reliability_index=self.distance_km * np.linalg.norm(to_scatter, axis=0).min())

    def answer(self, budget: Budget) -> Fields:
        name = f"farther than {self.distance_km:g} km"
        estimate = budget.estimate_probability(
            name, Distance(budget.box.plane), self.distance_km, self.reliability_index
        )
        budget.record_modes(f"a fall {name}", estimate)
        record = EstimateRecord.of(estimate)
        return {
            "probability": record,
            "farther_than": DistanceRecord(distance_km=self.distance_km, probability=record),
            **find_drivers(budget, estimate, f"a fall {name}"),
        }
