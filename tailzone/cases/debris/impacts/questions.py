"""What every question about impacts shares, and the two simplest: a distance, and the edge of the range."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, Protocol, Self

import numpy as np

from tailzone.arrays import Floats
from tailzone.cases.core.case import Question
from tailzone.cases.core.result import EstimateRecord
from tailzone.cases.core.running import Run
from tailzone.cases.debris.impacts.areas import Depth, record_area
from tailzone.cases.debris.impacts.model import DistanceFromOrigin, ImpactModel, Impacts
from tailzone.cases.debris.impacts.pilot import Scatter
from tailzone.cases.debris.impacts.result import BoundaryRecord, DistanceRecord, GroundAnswer, SearchedAnswer
from tailzone.cases.debris.impacts.searches import RUNS_PER_PROBABILITY, BlackBoxSearches
from tailzone.estimators.core.budget import Budget
from tailzone.formats.geo.areas import Area
from tailzone.formats.notes import Notes
from tailzone.models.local_plane import LocalPlane


class ImpactCase(Protocol):
    run: Run

    @property
    def impact_model(self) -> ImpactModel: ...


@dataclass(frozen=True, kw_only=True)
class ImpactQuestion(Question):
    """The case chooses its `searches_type`, and `plan_questions` fills in the other fields."""

    answered_by: ClassVar[str] = "probability"  # the kind of method
    needs_scatter: ClassVar[bool] = False

    searches_type: type[BlackBoxSearches] = BlackBoxSearches
    methods: Mapping[str, Any] = field(default_factory=dict)
    scatter: Scatter = field(default_factory=Scatter.unknown)
    position: int = 0  # among the run's questions

    @property
    def runs(self) -> int:
        """By default. A run of a break-up is several calls."""
        return RUNS_PER_PROBABILITY

    @property
    def default_calls(self) -> int:
        return self.runs * self.searches_type.calls_per_run

    @property
    def min_calls(self) -> int:
        return self.searches_type.min_calls_per_probability * self.runs // RUNS_PER_PROBABILITY

    def fit_to_scatter(self, plane: LocalPlane) -> Self:
        """The question once its `scatter` is known. Its runs may grow."""
        return self

    def answer(self, case: ImpactCase, budget: Budget, notes: Notes) -> SearchedAnswer:
        model = case.impact_model
        return self.search(self.searches_type(model, case.run, self.methods, budget, notes, self.runs, self.position))

    @abstractmethod
    def search(self, searches: BlackBoxSearches) -> SearchedAnswer: ...


def plan_questions(
    questions: Sequence[ImpactQuestion], methods: Mapping[str, Any], scatter: Scatter, plane: LocalPlane
) -> list[ImpactQuestion]:
    return [
        replace(question, methods=methods, scatter=scatter, position=position).fit_to_scatter(plane)
        for position, question in enumerate(questions)
    ]


@dataclass(frozen=True)
class FartherThan(ImpactQuestion):
    """The probability of a fall beyond a distance from the nominal impact."""

    distance_km: float

    def search(self, searches: BlackBoxSearches) -> GroundAnswer:
        name = f"farther than {self.distance_km:g} km"
        reliability_index = self.distance_km * np.linalg.norm(self.scatter.to_round, axis=0).min()
        distance = DistanceFromOrigin(searches.model.plane)
        estimate = searches.estimate_probability(name, distance, self.distance_km, reliability_index)
        searches.record_modes(f"a fall {name}", estimate)
        searches.record_drivers(f"a fall {name}", estimate)
        record = EstimateRecord.of(estimate)
        return GroundAnswer(
            probability=record,
            farther_than=DistanceRecord(distance_km=self.distance_km, probability=record),
            **searches.summarise(),
        )


@dataclass(frozen=True)
class KeepInside(ImpactQuestion):
    """The probability of leaving the range."""

    needs_scatter = True

    area: Area

    def search(self, searches: BlackBoxSearches) -> GroundAnswer:
        plane, name = searches.model.plane, f"outside {self.area.name}"
        depth = Depth(plane, self.area.shape, self.scatter.to_round)
        estimate = searches.estimate_probability(name, _Outside(depth), 0.0, depth.of_nominal())
        searches.record_modes(f"a fall {name}", estimate)
        searches.record_drivers(f"a fall {name}", estimate)
        record = EstimateRecord.of(estimate)
        return GroundAnswer(
            probability=record,
            keep_inside=BoundaryRecord(name=self.area.name, probability=record),
            range_area=record_area(self.area, plane),
            **searches.summarise(),
        )


@dataclass(frozen=True)
class _Outside:
    """Positive outside the area. A fall that does not land is no more inside than out."""

    depth: Depth

    def __call__(self, impacts: Impacts) -> Floats:
        return np.where(np.isnan(impacts.latitude_deg), np.nan, -self.depth(impacts))
