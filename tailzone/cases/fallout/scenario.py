"""The keys of a fallout scenario."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import replace
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, PlainValidator, ValidationInfo, field_validator, model_validator

from tailzone.cases.core.correlation import Correlation, check_correlations
from tailzone.cases.core.distributions import Distribution, Uncertain, median, within
from tailzone.cases.core.modes import MAX_NAME_CHARACTERS, InputMode
from tailzone.cases.core.scenario import Number, Probability, Scenario
from tailzone.cases.debris.fragments import Fragments
from tailzone.cases.debris.impacts.scenario import GroundQuestions
from tailzone.cases.debris.state_errors import StateErrors
from tailzone.cases.debris.trajectory import TrajectorySource
from tailzone.cases.debris.weather.scenario import MAX_TABLE_ROWS, Weather
from tailzone.formats.geo.enclosure import CORNER_RANGE
from tailzone.validation import Checked, KeyProblem

MAX_RISKS = 12
MIN_RISK = 1e-20
MAX_NOTES_CHARACTERS = 2_000
MAX_ALTITUDE_KM = 50_000
MAX_FAILURES = 20

STATE_KEYS = ("latitude_deg", "longitude_deg", "altitude_km", "speed_m_s", "flight_path_deg", "azimuth_deg")
FAILURE_KEY, NO_FAILURE = "failure", "no failure"

_Column = Field(min_length=1, max_length=MAX_TABLE_ROWS)


_Time = Annotated[Uncertain, within()]
_Altitude = Annotated[Uncertain, within(high=MAX_ALTITUDE_KM)]
_FlightPath = Annotated[Uncertain, within(-180, 180, wraps=True)]
_Angle = Annotated[Uncertain, within()]
_Size = Annotated[Uncertain, within(0)]
_Positive = Annotated[Uncertain, within(positive=True)]
_SAME_AXES = {"ecef": "earth-fixed", "earth_fixed": "earth-fixed", "inertial": "earth-fixed"}


def _read_axes(word: Any) -> Any:
    return _SAME_AXES.get(word.strip().lower(), word.strip().lower()) if isinstance(word, str) else word


class Separation(StateErrors):
    latitude_deg: Annotated[Uncertain, within(-90, 90, wraps=True)] | None = None
    longitude_deg: Annotated[Uncertain, within(-720, 720, wraps=True)] | None = None
    altitude_km: _Altitude | None = None
    speed_m_s: _Size | None = None
    flight_path_deg: _FlightPath | None = None
    azimuth_deg: _Angle | None = None
    trajectory: TrajectorySource | None = None
    time_s: _Time | None = None
    axes: Annotated[Literal["enu", "ned", "rtn", "earth-fixed"], BeforeValidator(_read_axes)] = "enu"

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        given = self._given(*STATE_KEYS)
        if self.trajectory and given:
            raise KeyProblem(
                given[0],
                "cannot stand beside trajectory; remove it. A planar table takes its pad as trajectory = "
                '{ file = "...", pad_latitude_deg = 28.56, pad_longitude_deg = -80.58, azimuth_deg = 42 }',
            )
        if self.trajectory and self.time_s is None:
            raise KeyProblem("time_s", "missing; add the time of separation, on the trajectory's clock")
        if not self.trajectory and self.time_s is not None:
            raise KeyProblem("time_s", "goes with trajectory; add that, or remove this")
        if not self.trajectory and len(given) < len(STATE_KEYS):
            raise KeyProblem(next(key for key in STATE_KEYS if key not in given), "missing; add it")
        if self._given("correlation") and not self._given("position_sd_m", "velocity_sd_m_s"):
            raise KeyProblem(
                "correlation", "goes with position_sd_m and velocity_sd_m_s; for other inputs use [[correlation]]"
            )
        return self


class MachTable(Checked):
    mach: Annotated[list[Annotated[Number, Field(ge=0)]], _Column]
    area_m2: Annotated[list[Annotated[Number, Field(ge=0)]], _Column]

    @model_validator(mode="after")
    def _rows_are_whole_and_rising(self) -> Self:
        if len(self.area_m2) != len(self.mach):
            raise KeyProblem(
                "area_m2", f"has {len(self.area_m2)} values; give one for each of the {len(self.mach)} in mach"
            )
        if any(first >= second for first, second in pairwise(self.mach)):
            raise KeyProblem("mach", "does not rise; list the Mach numbers in rising order, each once")
        return self


def _drag_area(value: Any) -> Any:
    if isinstance(value, list):
        raise ValueError("is a list; write a table against Mach as { mach = [0, 1, 2], area_m2 = [8, 15, 12] }")
    if isinstance(value, Mapping) and {"mach", "area_m2"} & {str(key).lower() for key in value}:
        return MachTable.model_validate(value)
    return within(0).func(value)  # type: ignore[call-arg]


class Stage(Checked):
    mass_kg: _Positive | None = None
    drag_area_m2: Annotated[Uncertain | MachTable | None, PlainValidator(_drag_area)] = None
    drag_scale: _Size = 1.0
    ground_m: Annotated[Uncertain, within(-1_000, 100_000)] = 0.0


class Breakup(Checked):
    """With neither an altitude nor a pressure it is at separation, and with both at whichever comes first."""

    altitude_km: _Altitude | None = None
    dynamic_pressure_pa: _Positive | None = None
    fragments: Fragments


class Failure(Checked):
    """A way in which a flight differs, and the numbers that it then has. A flight has at most one."""

    name: str = Field(min_length=1, max_length=MAX_NAME_CHARACTERS)
    probability: Probability
    time_s: _Time | None = None
    altitude_km: _Altitude | None = None
    speed_m_s: _Size | None = None
    flight_path_deg: _FlightPath | None = None
    azimuth_deg: _Angle | None = None
    mass_kg: _Positive | None = None
    drag_area_m2: _Size | None = None
    drag_scale: _Size | None = None
    breakup_altitude_km: _Altitude | None = None
    breakup_dynamic_pressure_pa: _Positive | None = None

    @property
    def numbers(self) -> dict[str, Uncertain]:
        return {key: value for key, value in _list_numbers(self).items() if key != "probability"}

    def label(self, key: str) -> str:
        """The name, as an input, of one of its numbers."""
        return f"{key} ({self.name})"


def _list_numbers(section: Checked) -> dict[str, Uncertain]:
    return {key: value for key, value in section if isinstance(value, float | Distribution)}


def _listed(value: Any) -> Any:
    return [value] if isinstance(value, int | float) else value


class QuestionSection(GroundQuestions):
    risks: Annotated[list[Probability], BeforeValidator(_listed), Field(max_length=MAX_RISKS)] = []  # noqa: RUF012
    confidence: Annotated[Number, Field(ge=0.5, lt=1)] = 0.95
    notice_corners: Annotated[int, Field(ge=CORNER_RANGE[0], le=CORNER_RANGE[1])] = 4

    @model_validator(mode="after")
    def _asks_something(self) -> Self:
        if not (self.risks or self.asks_of_the_ground):
            raise ValueError("asks nothing; add risks = [1e-6], farther_than_km, keep_inside or protected_areas")
        if min(self.risks, default=1) < MIN_RISK:
            raise KeyProblem("risks", f"{min(self.risks):g} is below the limit; ask for {MIN_RISK:g} or more")
        if len(set(self.risks)) < len(self.risks):
            raise KeyProblem("risks", "has a risk twice; give each once")
        return self


class FalloutScenario(Scenario):
    notes: str = Field("", max_length=MAX_NOTES_CHARACTERS)
    stage: Stage = Field(default_factory=Stage)  # before `separation`, which is checked against its ground
    separation: Separation
    breakup: Breakup | None = None
    weather: Weather = Field(default_factory=Weather)
    failure: list[Failure] = Field(default_factory=list, max_length=MAX_FAILURES)
    correlation: list[Correlation] = Field(default_factory=list)
    question: QuestionSection

    @property
    def breaks_up_later(self) -> bool:
        return self.breakup is not None and bool(_list_numbers(self.breakup))

    def list_numbers(self) -> dict[str, Uncertain]:
        """Every physical number, by its name as an input. The failure modes together are one more."""
        numbers = _list_numbers(self.separation) | _list_numbers(self.stage)
        if self.breakup:
            numbers |= {f"breakup_{key}": value for key, value in _list_numbers(self.breakup).items()}
        numbers |= _list_numbers(self.weather)
        if self.failure:
            modes = [InputMode(each.name, each.probability, number) for number, each in enumerate(self.failure, 1)]
            usual = InputMode(NO_FAILURE, max(1 - sum(mode.probability for mode in modes), 0.0), 0)
            numbers[FAILURE_KEY] = Distribution("modes", {}, modes=(usual, *modes), by_name=True)
        return numbers | {each.label(key): value for each in self.failure for key, value in each.numbers.items()}

    @field_validator("correlation")
    @classmethod
    def _drop_section_names(cls, entries: list[Correlation]) -> list[Correlation]:
        def rename(name: str) -> str:
            return re.sub(r"^(separation|stage|weather)\.", "", name).replace("breakup.", "breakup_")

        return [entry.model_copy(update={"inputs": [*map(rename, entry.inputs)]}) for entry in entries]

    @model_validator(mode="after")
    def _parts_agree(self) -> Self:
        if self.breakup is None or self.breaks_up_later:
            for key in ("mass_kg", "drag_area_m2"):
                if getattr(self.stage, key) is None:
                    raise KeyProblem(f"stage.{key}" if "stage" in self.model_fields_set else "stage", "missing; add it")
        numbers, names = self.list_numbers(), [NO_FAILURE, *(each.name for each in self.failure)]
        if len(set(names)) < len(names):
            raise KeyProblem("failure", "has a name twice; give each its own")
        if (total := sum(each.probability for each in self.failure)) > 1 + 1e-9:
            raise KeyProblem(
                "failure", f"the probabilities add up to {total:g}; a flight has at most one, so make that 1 or less"
            )
        for number, each in enumerate(self.failure, 1):
            if not each.numbers:
                raise KeyProblem(
                    f"failure[{number}]", "changes nothing; give a number that differs, such as drag_area_m2"
                )
            if unknown := each.numbers.keys() - numbers.keys():
                raise KeyProblem(
                    f"failure[{number}].{min(unknown)}",
                    "replaces no number of this scenario; give it for the usual flight too, or remove it",
                )
        check_correlations(self.correlation, [key for key, each in numbers.items() if isinstance(each, Distribution)])
        return self

    @field_validator("separation")
    @classmethod
    def _starts_above_ground(cls, separation: Separation, info: ValidationInfo) -> Separation:
        if "stage" not in info.data or separation.altitude_km is None:
            return separation
        altitude, ground = separation.altitude_km, info.data["stage"].ground_m
        modes = altitude.modes if isinstance(altitude, Distribution) else ()
        start_km = min((mode.value for mode in modes), default=median(altitude))
        if start_km < median(ground) / 1000:
            raise KeyProblem(
                "altitude_km",
                f"the stage starts at {start_km:g} km, below ground at {median(ground):g} m; "
                "raise it, or lower stage.ground_m",
            )
        if isinstance(altitude, Distribution) and isinstance(ground, float):
            return separation.model_copy(update={"altitude_km": replace(altitude, low=ground / 1000)})
        return separation
