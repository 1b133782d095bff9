"""The keys of a launch scenario."""

from collections.abc import Mapping
from datetime import datetime
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from tailzone.cases.core.distributions import Distribution, Uncertain, within
from tailzone.cases.core.scenario import AnyCase, Number, Probability, Scenario, ScenarioFile
from tailzone.cases.debris.fragments import Fragments
from tailzone.cases.debris.state_errors import StateErrors
from tailzone.cases.debris.trajectory import TrajectorySource
from tailzone.cases.debris.weather.scenario import Weather
from tailzone.formats.geo.enclosure import CORNER_RANGE
from tailzone.formats.times import Time
from tailzone.validation import Checked, KeyProblem

MAX_MODES = 50
MAX_LEVELS = 8
MAX_CRITERIA = 30
MAX_NOTES_CHARACTERS = 2_000
MAX_DELAY_S = 120

Measure = Literal[
    "expected_casualties",
    "casualties_given_failure",
    "individual_risk",
    "ship_hit",
    "aircraft_hit",
    "reentry_casualties",
]


def _listed(value: Any) -> Any:
    return [value] if isinstance(value, int | float | Mapping) else value


def _check_year(time: datetime) -> datetime:
    if not 1900 <= time.year <= 9000:
        raise ValueError(f"is in the year {time.year}; write it like 2030-06-21T14:00:00Z")
    return time


_Name = Annotated[str, Field(max_length=80)]
_Positive = Annotated[Number, Field(gt=0, le=1e9)]
_Fraction = Annotated[Number, Field(ge=0, le=1)]
_Levels = Annotated[list[Probability], BeforeValidator(_listed), Field(max_length=MAX_LEVELS)]


class PopulationSource(Checked):
    file: ScenarioFile
    values: Annotated[Literal["count", "per_km2"] | None, AnyCase] = None
    crs: str | None = Field(None, max_length=5_000)

    @model_validator(mode="before")
    @classmethod
    def _a_path_stands_for_the_table(cls, given: Any) -> Any:
        return {"file": given} if isinstance(given, str) else given


class Turn(Checked):
    delay_s: Annotated[Uncertain, within(0, MAX_DELAY_S)]
    rate_deg_s: Annotated[Uncertain, within(0, 720)]
    thrust_m_s2: Annotated[Uncertain, within(0, 1_000)] | None = None


class Release(Checked):
    """What a failure and a planned drop have in common."""

    name: _Name = ""
    fragments: Fragments
    vehicle_mass_kg: _Positive | None = None


class LaunchFailure(Release):
    probability: _Fraction
    from_s: Number
    to_s: Number
    turn: Turn | None = None

    @model_validator(mode="after")
    def _runs_forwards(self) -> Self:
        if self.to_s < self.from_s:
            raise KeyProblem("to_s", f"is {self.to_s:g}, before from_s = {self.from_s:g}; swap the two")
        return self


class Drop(Release):
    time_s: Annotated[Uncertain, within()]


class Dispersion(StateErrors):
    """On axes along the planned velocity, across it to the left, and above it."""

    @model_validator(mode="after")
    def _is_one_gaussian(self) -> Self:
        if any(isinstance(sd, Distribution) for sd in self.standard_deviations):
            raise ValueError("takes no distribution for a standard deviation; give numbers")
        covariance = self.build_covariance()
        sd = np.sqrt(np.abs(np.diag(covariance))) + 1e-300
        if np.linalg.eigvalsh(covariance / sd / sd[:, None])[0] < -1e-6:
            raise ValueError("is not positive semi-definite; check its correlations")
        return self


class Casualty(Checked):
    threshold_j: Annotated[Number, Field(ge=0, le=1e9)] = 15.0
    restitution: _Fraction = 0.7
    friction: Annotated[Number, Field(ge=0.01, le=100)] = 0.6
    sheltered_share: _Fraction = 0.0
    shelter_stops_j: _Positive | None = None

    @model_validator(mode="after")
    def _shelter_is_whole(self) -> Self:
        if self.sheltered_share and self.shelter_stops_j is None:
            raise KeyProblem("shelter_stops_j", "missing; give the energy of the heaviest impact that a roof stops")
        if self.shelter_stops_j and not self.sheltered_share:
            raise KeyProblem("sheltered_share", "missing; give the fraction of people who are under a roof")
        return self


class Reentry(Checked):
    inclination_deg: Annotated[Number, Field(ge=0, le=180)]
    casualty_area_m2: _Positive
    probability: _Fraction = 1.0
    population: PopulationSource | None = None


class Criterion(Checked):
    quantity: Annotated[Measure, AnyCase]
    limit: _Positive
    citation: str = Field(min_length=1, max_length=200)


DEFAULT_CRITERIA: tuple[tuple[Measure, float, str], ...] = (
    ("expected_casualties", 1e-4, "14 CFR 450.101(a)(1)"),
    ("individual_risk", 1e-6, "14 CFR 450.101(a)(2)"),
    ("aircraft_hit", 1e-6, "14 CFR 450.101(a)(3)"),
    ("ship_hit", 1e-5, "14 CFR 450.133(b)"),
    ("casualties_given_failure", 1e-3, "14 CFR 450.101(c)"),
    ("reentry_casualties", 1e-4, "NASA-STD-8719.14C"),
)


class LaunchQuestions(Checked):
    risks: _Levels = [1e-5, 1e-6, 1e-8, 1e-10]  # noqa: RUF012
    ship_risks: _Levels = [1e-5, 1e-6]  # noqa: RUF012
    aircraft_risks: _Levels = [1e-6, 1e-7]  # noqa: RUF012
    ship_area_m2: _Positive = 7_200.0
    aircraft_top_m2: _Positive = 1_018.5
    aircraft_front_m2: _Positive = 96.3
    aircraft_speed_m_s: Annotated[Number, Field(ge=0, le=2_000)] = 265.0
    flight_level: Annotated[Number, Field(ge=1, le=1_000)] = 350.0
    aircraft_least_mass_kg: Annotated[Number, Field(ge=0)] = 0.001
    lift_off: Annotated[Time, AfterValidator(_check_year)] | None = None
    notice_corners: Annotated[int, Field(ge=CORNER_RANGE[0], le=CORNER_RANGE[1])] = 6


class LaunchScenario(Scenario):
    notes: str = Field("", max_length=MAX_NOTES_CHARACTERS)
    trajectory: TrajectorySource
    ground_m: Annotated[Number, Field(ge=-1_000, le=9_000)] = 0.0
    population: PopulationSource
    failure: Annotated[list[LaunchFailure], BeforeValidator(_listed), Field(max_length=MAX_MODES)] = []  # noqa: RUF012
    drop: Annotated[list[Drop], BeforeValidator(_listed), Field(max_length=MAX_MODES)] = []  # noqa: RUF012
    dispersion: Dispersion = Field(default_factory=Dispersion)
    casualty: Casualty = Field(default_factory=Casualty)
    weather: Weather = Field(default_factory=Weather)
    reentry: Reentry | None = None
    question: LaunchQuestions = Field(default_factory=LaunchQuestions)
    criterion: Annotated[list[Criterion], BeforeValidator(_listed), Field(max_length=MAX_CRITERIA)] = []  # noqa: RUF012

    @model_validator(mode="after")
    def _is_one_flight(self) -> Self:
        if not (self.drop or any(each.probability for each in self.failure)):
            raise KeyProblem("failure", "missing; add a [[failure]] with a probability above 0, or a planned [[drop]]")
        total = sum(each.probability for each in self.failure if each.probability < 1)
        if total > 1 + 1e-9:
            raise KeyProblem("failure", f"the probabilities add up to {total:g}; a flight fails once, so lower them")
        if not self.reentry and any(each.quantity == "reentry_casualties" for each in self.criterion):
            raise KeyProblem("reentry", "missing; a criterion speaks of it, so add it or remove that criterion")
        if 30.48 * self.question.flight_level <= self.ground_m:
            raise KeyProblem("question.flight_level", f"is under the ground at {self.ground_m:g} m; raise it")
        return self

    @property
    def criteria(self) -> list[Criterion]:
        defaults = [row for row in DEFAULT_CRITERIA if self.reentry or row[0] != "reentry_casualties"]
        return self.criterion or [Criterion(quantity=row[0], limit=row[1], citation=row[2]) for row in defaults]
