"""What a launch run stores."""

from datetime import datetime
from typing import Any, ClassVar, Literal, Self

from pydantic import Field

from tailzone.cases.core.result import EstimateRecord, PartRecord, Record, Result
from tailzone.cases.core.zone_records import Origin, Outline, Point
from tailzone.cases.launch.scenario import Measure

Hazard = Literal["individual_risk", "ship_hit", "aircraft_hit"]
Verdict = Literal["met", "not met", "not shown", "met outside its area"]


class PeriodRecord(Record):
    from_s: float
    to_s: float
    expected_casualties: EstimateRecord
    given_failure: EstimateRecord


class LaunchClassRecord(Record):
    name: str
    count: int
    casualty_area_m2: float  # the mean of a piece's, in the open
    expected_casualties: EstimateRecord


class LaunchModeRecord(PartRecord):
    """A failure mode or a planned drop. `probability` is that it happens."""

    planned: bool
    from_s: float
    to_s: float
    turn: str = ""  # in words
    expected_casualties: EstimateRecord
    given_failure: EstimateRecord
    periods: list[PeriodRecord]
    classes: list[LaunchClassRecord]


class PlaceRecord(Record):
    name: str  # empty for a block of a raster's cells
    latitude_deg: float
    longitude_deg: float
    people: float
    expected_casualties: EstimateRecord
    individual_risk: EstimateRecord  # the mean over its people, in the open
    main_mode: str


class AreaPart(Record):
    """A part of a hazard area, and the times from lift-off between which debris arrives in it.

    A user's own model gives no times.
    """

    outline: Outline
    from_s: float | None
    until_s: float | None


class ContourRecord(Record):
    """Its parts hold the ground where the upper bound is above `level`. They are in the result's plane."""

    hazard: Hazard
    level: float
    area_km2: EstimateRecord
    parts: list[AreaPart]
    is_hazard_area: bool  # the level is a criterion's limit


class PeakRecord(Record):
    """The highest risk anywhere, as a mean over a square of this side or over a place."""

    estimate: EstimateRecord
    side_km: float | None = None


class CraftRecord(Record):
    ship_area_m2: float
    aircraft_top_m2: float
    aircraft_front_m2: float
    aircraft_speed_m_s: float
    flight_level: float
    aloft_s: float | None = None  # the longest that 99.9% of harmful pieces stay above that level, from a failure


class ReentryRecord(Record):
    inclination_deg: float
    casualty_area_m2: float
    probability: float
    people_per_km2: float
    expected_casualties: EstimateRecord


class CriterionRecord(Record):
    quantity: Measure
    limit: float
    citation: str
    estimate: EstimateRecord
    verdict: Verdict

    def in_doubt(self) -> Self:
        return super().in_doubt().model_copy(update={"verdict": "not shown"})


class TrackRecord(Record):
    """The planned flight, and where it would come down in a vacuum if its thrust ended. That may be nowhere."""

    time_s: list[float]
    altitude_km: list[float]
    speed_m_s: list[float]
    ground_deg: list[Point]  # latitude and longitude
    impact_deg: list[Point | None]


class LaunchResult(Result):
    headline: ClassVar[tuple[str, ...]] = ("expected_casualties", "given_failure", "places", "criteria", "reentry")

    expected_casualties: EstimateRecord
    given_failure: EstimateRecord | None = None  # planned drops apart
    parts: list[LaunchModeRecord] = Field(min_length=1)  # type: ignore[assignment]
    places: list[PlaceRecord]
    unseen_individual_risk: float = 0.0  # the bound on what the classes with no hit add to the risk to a person
    peaks: dict[Hazard, PeakRecord] = Field(default_factory=dict)
    contours: list[ContourRecord] = Field(default_factory=list)
    reentry: ReentryRecord | None = None
    criteria: list[CriterionRecord] = Field(default_factory=list)
    origin: Origin
    track: TrackRecord
    people: list[tuple[float, float, float]]  # latitude, longitude and count, gathered for the map
    craft: CraftRecord
    harm: dict[str, float | None]  # the keys of `[casualty]`
    stages: dict[str, int]  # the falls that each stage of the run took
    lift_off: datetime | None = None
    notice_corners: int = 6
    notes: str = ""

    def flaws(self) -> list[str]:
        flaws = super().flaws()
        doubted = [part.name for part in self.parts if part.expected_casualties.status == "doubtful"]
        return flaws or [f"the expected casualties of {name} are doubtful" for name in doubted]

    def summary(self) -> dict[str, Any]:
        summary = super().summary()
        for part in summary["parts"]:
            del part["periods"], part["classes"], part["turn"]
        summary |= {hazard: peak.estimate.model_dump() for hazard, peak in self.peaks.items()}
        summary["contours"] = [contour.model_dump(exclude={"parts"}) for contour in self.contours]
        return summary
