"""The probability of leaving the range."""

from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
import shapely

from tailzone.arrays import Floats
from tailzone.cases.core.result import EstimateRecord
from tailzone.cases.debris.impacts.areas import Depth, record_area
from tailzone.cases.debris.impacts.box import Impacts
from tailzone.cases.debris.impacts.budget import PROBABILITY_BUDGET, Budget
from tailzone.cases.debris.impacts.question import Fields, Question, find_drivers
from tailzone.cases.debris.impacts.result import BoundaryRecord
from tailzone.formats.geo.areas import Area


@dataclass(frozen=True)
class Outside:
    """Positive outside the area. A fall that does not land is no more inside than out."""

    depth: Depth

    def __call__(self, impacts: Impacts) -> Floats:
        return np.where(np.isnan(impacts.latitude_deg), np.nan, -self.depth(impacts))


def join_areas(areas: list[Area], name: str) -> Area:
    return areas[0] if len(areas) == 1 else Area(name, shapely.union_all([area.shape for area in areas]))


@dataclass(frozen=True)
class KeepInside(Question[Budget]):
    needs_scatter = True

    area: Area
    to_scatter: Floats = field(default_factory=lambda: np.eye(2))

    @property
    def claim(self) -> int:
        return PROBABILITY_BUDGET

    def plan(self, budget: Budget, to_scatter: Floats) -> Self:
        return replace(self, to_scatter=to_scatter)

    def answer(self, budget: Budget) -> Fields:
        depth, name = Depth(budget.box.plane, self.area.shape, self.to_scatter), f"outside {self.area.name}"
        estimate = budget.estimate_probability(name, Outside(depth), 0.0, depth.of_nominal())
        budget.record_modes(f"a fall {name}", estimate)
        record = EstimateRecord.of(estimate)
        return {
            "probability": record,
            "keep_inside": BoundaryRecord(name=self.area.name, probability=record),
            "range_area": record_area(self.area, budget.box.plane),
            **find_drivers(budget, estimate, f"a fall {name}"),
        }
