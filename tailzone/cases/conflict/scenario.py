"""`kind = "conflict"`: flight plans, a BlueSky file or a recording, and the separation that they must keep."""

from __future__ import annotations

import math
from datetime import datetime, time
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, PlainValidator, model_validator

from tailzone.cases.core.distributions import Distribution, Uncertain, within
from tailzone.cases.core.scenario import AnyCase, Number, Scenario, ScenarioFile
from tailzone.formats.times import is_time_of_day, read_time, time_or_none
from tailzone.validation import Checked, KeyProblem

MAX_AIRCRAFT = 200
MAX_STEPS = 2000
MAX_HORIZON_MIN = 1440
MAX_WAYPOINTS = 100
MAX_NAME_CHARACTERS = 40
GROWTH_KEYS = ("along_track_nmi_per_min", "cross_track_nmi_per_min", "vertical_ft_per_min")
RECORDING_KEYS = ("at", "until", "every_min", "follow", "errors", "stale_s", "area_deg")
_LOWEST_FT, _HIGHEST_FT = -2000, 100_000


def _one_or_many(one: PlainValidator) -> PlainValidator:
    read: Any = one.func
    return PlainValidator(lambda given: [read(item) for item in given] if isinstance(given, list) else read(given))


def _pair(first: PlainValidator, second: PlainValidator, form: str) -> PlainValidator:
    readers: Any = first.func, second.func

    def read(given: Any) -> list[Uncertain]:
        if not isinstance(given, list | tuple) or len(given) != 2:
            raise ValueError(f"is {given!r:.60}; give two numbers, {form}")
        return [reader(item) for reader, item in zip(readers, given, strict=True)]

    return PlainValidator(read)


_LATITUDE, _LONGITUDE, _PLACE = within(-90, 90), within(-180, 360, wraps=True), within(-1e5, 1e5)
_LEVEL, _ALTITUDE = within(_LOWEST_FT / 100, _HIGHEST_FT / 100), within(_LOWEST_FT, _HIGHEST_FT)
FlatPoint = Annotated[Any, _pair(_PLACE, _PLACE, "[east, north]")]
EarthPoint = Annotated[Any, _pair(_LATITUDE, _LONGITUDE, "[latitude, longitude]")]
HorizontalGrowth = Annotated[Uncertain, within(0, 20)]
VerticalGrowth = Annotated[Uncertain, within(0, 10_000)]


def _track(given: Any) -> Uncertain:
    """A number lies from 0 to 360. A distribution may run round past north."""
    read: Any = (within(-720, 720) if isinstance(given, dict | Distribution) else within(0, 360)).func
    track: Uncertain = read(given)
    return track


class Aircraft(Checked):
    """`[[aircraft]]`: one flight plan."""

    name: str = Field(default="", max_length=MAX_NAME_CHARACTERS, coerce_numbers_to_str=True)
    start_nmi: FlatPoint = None
    latitude_deg: Annotated[Uncertain | None, _LATITUDE] = None
    longitude_deg: Annotated[Uncertain | None, _LONGITUDE] = None
    track_deg: Annotated[Uncertain | None, PlainValidator(_track)] = None
    waypoints_nmi: Annotated[list[FlatPoint], Field(max_length=MAX_WAYPOINTS)] | None = None
    waypoints_deg: Annotated[list[EarthPoint], Field(max_length=MAX_WAYPOINTS)] | None = None
    speed_kt: Annotated[Any, _one_or_many(within(high=5000, positive=True))]
    entry_min: Annotated[Uncertain, within(0, MAX_HORIZON_MIN)] = 0.0
    exit_min: Annotated[Uncertain | None, within(0, 10 * MAX_HORIZON_MIN)] = None
    flight_level: Annotated[Any, _one_or_many(_LEVEL)] = None
    altitude_ft: Annotated[Any, _one_or_many(_ALTITUDE)] = None
    climb_ft_per_min: Annotated[Uncertain | None, within(-50_000, 50_000)] = None
    climb_from_min: Annotated[Uncertain | None, within(0, MAX_HORIZON_MIN)] = None
    to_flight_level: Annotated[Uncertain | None, _LEVEL] = None
    to_altitude_ft: Annotated[Uncertain | None, _ALTITUDE] = None
    along_track_nmi_per_min: HorizontalGrowth | None = None
    cross_track_nmi_per_min: HorizontalGrowth | None = None
    vertical_ft_per_min: VerticalGrowth | None = None

    @model_validator(mode="after")
    def _check_together(self) -> Self:
        self._check_route()
        self._check_levels()
        if isinstance(self.exit_min, float) and isinstance(self.entry_min, float) and self.exit_min <= self.entry_min:
            raise KeyProblem("exit_min", "is not after entry_min; both count from the scenario's start")
        return self

    @property
    def geographic(self) -> bool:
        return self.latitude_deg is not None or self.waypoints_deg is not None

    @property
    def has_level(self) -> bool:
        return self.flight_level is not None or self.altitude_ft is not None

    @property
    def is_swapped(self) -> bool:
        """Whether the first waypoint lies far nearer the start when read as [longitude, latitude]."""
        start, waypoint = (self.latitude_deg, self.longitude_deg), (self.waypoints_deg or [[None]])[0]
        numbers = [number for number in (*start, *waypoint) if isinstance(number, float)]
        return len(numbers) == 4 and 5 * math.dist(numbers[:2], numbers[:1:-1]) < math.dist(numbers[:2], numbers[2:])

    @property
    def _points(self) -> int:
        has_start = self.start_nmi is not None or self.latitude_deg is not None
        waypoints = len(self.waypoints_nmi or self.waypoints_deg or [])
        return waypoints + 1 if has_start else waypoints

    def _check_route(self) -> None:
        if (self.latitude_deg is None) != (self.longitude_deg is None):
            key = "latitude_deg" if self.latitude_deg is None else "longitude_deg"
            raise KeyProblem(key, "missing; give both latitude_deg and longitude_deg")
        if self.geographic and (self.start_nmi is not None or self.waypoints_nmi is not None):
            raise ValueError("mixes a flat frame with latitude and longitude; keep to the _nmi keys or the _deg ones")
        listed = "waypoints_deg" if self.geographic else "waypoints_nmi"
        if getattr(self, listed) is None:
            if not self._points:
                raise KeyProblem("start_nmi", "missing; add it, or latitude_deg and longitude_deg, or waypoints_nmi")
            if self.track_deg is None:
                raise KeyProblem("track_deg", f"missing; add it, or {listed}")
        elif self.track_deg is not None:
            raise KeyProblem("track_deg", f"the waypoints set the track; remove it or {listed}")
        elif self._points < 2:
            raise KeyProblem(listed, "a route needs two points or more; add one")
        legs = max(self._points - 1, 1)
        if isinstance(self.speed_kt, list) and len(self.speed_kt) != legs:
            raise KeyProblem("speed_kt", f"has {len(self.speed_kt)} speeds; give one, or one for each leg ({legs})")

    def _check_levels(self) -> None:
        for one, other in (("flight_level", "altitude_ft"), ("to_flight_level", "to_altitude_ft")):
            if getattr(self, one) is not None and getattr(self, other) is not None:
                raise KeyProblem(other, f"repeats {one}; keep one")
        key = "flight_level" if self.altitude_ft is None else "altitude_ft"
        if isinstance(levels := getattr(self, key), list):
            if len(levels) != self._points:
                raise KeyProblem(key, f"has {len(levels)} levels; give one, or one for each point ({self._points})")
            if self.climb_ft_per_min is not None:
                raise KeyProblem("climb_ft_per_min", f"the list in {key} sets the climbs; remove one of the two")
        for dependent in ("climb_from_min", "to_flight_level", "to_altitude_ft"):
            if getattr(self, dependent) is not None and self.climb_ft_per_min is None:
                raise KeyProblem("climb_ft_per_min", f"missing; {dependent} needs a rate, negative for a descent")
            if dependent != "climb_from_min" and getattr(self, dependent) is not None and not self.has_level:
                raise KeyProblem("flight_level", f"missing; {dependent} needs a level to start from")


def _read_moment(given: Any) -> datetime | time:
    """A date and time, or a time of day whose date the recording gives. Either is in UTC."""
    if is_time_of_day(str(given)) and (on_any_day := time_or_none(f"2000-01-01 {given}")):
        return on_any_day.timetz()
    return read_time(given)


def _as_list(given: Any) -> Any:
    return given if isinstance(given, list) else [given]


Moment = Annotated[datetime | time, PlainValidator(_read_moment)]


class MinimaSection(Checked):
    """`[question]`: a conflict is both of these at the same moment."""

    closer_than_nmi: Annotated[Uncertain, within(1e-3, 1000)] = 5.0
    closer_than_ft: Annotated[Uncertain, within(1, 100_000)] = 1000.0


class WindSection(Checked):
    share: Annotated[Uncertain, within(0, 1)]  # of the variance of each along-track error
    correlation_nmi: Annotated[Uncertain, within(20, 1e9)] = 200.0


class ConflictScenario(Scenario):
    horizon_min: Annotated[Number, Field(ge=0.01, le=MAX_HORIZON_MIN)] = 20.0
    time_step_min: Annotated[Number, Field(gt=0)] | None = None
    traffic: Annotated[list[ScenarioFile], BeforeValidator(_as_list)] = Field(default_factory=list)
    at: Moment | None = None
    until: Moment | None = None
    every_min: Annotated[Number, Field(ge=1 / 60, le=MAX_HORIZON_MIN)] | None = None
    follow: Annotated[Literal["course", "track"], AnyCase] = "course"
    errors: Annotated[Literal["book", "measured"], AnyCase] = "book"
    stale_s: Annotated[Number, Field(ge=0, le=3600)] = 60.0
    area_deg: Annotated[list[Number], Field(min_length=4, max_length=4)] | None = None
    along_track_nmi_per_min: HorizontalGrowth = 0.25
    cross_track_nmi_per_min: HorizontalGrowth = 0.2
    vertical_ft_per_min: VerticalGrowth = 0.0
    wind: WindSection | None = None
    aircraft: list[Aircraft] = Field(default_factory=list, max_length=MAX_AIRCRAFT)
    question: MinimaSection = Field(default_factory=MinimaSection)

    @property
    def is_span(self) -> bool:
        return self.until is not None or self.every_min is not None

    @property
    def recording_keys(self) -> list[str]:
        """Those given."""
        return [key for key in RECORDING_KEYS if key in self.model_fields_set]

    @model_validator(mode="after")
    def _check_together(self) -> Self:
        if self.recording_keys and all(path.suffix.lower() == ".scn" for path in self.traffic):
            raise KeyProblem(self.recording_keys[0], "goes with recorded state vectors as traffic; remove it")
        if self.area_deg and not -90 <= self.area_deg[0] < self.area_deg[2] <= 90:
            raise KeyProblem("area_deg", "should be south, west, north and east, with south below north")
        if not self.traffic and len(self.aircraft) < 2:
            count = len(self.aircraft)
            raise KeyProblem("aircraft", f"a conflict takes two or more, not {count}; add an [[aircraft]] table")
        if self.time_step_min and self.horizon_min / self.time_step_min > MAX_STEPS:
            min_step = self.horizon_min / MAX_STEPS
            raise KeyProblem(
                "time_step_min", f"makes over {MAX_STEPS:,} steps; give {min_step:g} or more, or remove it"
            )
        return self


def from_traffic(path: Path) -> dict[str, Any]:
    """The scenario of a BlueSky file or a recording that is run by itself."""
    return {"kind": "conflict", "traffic": path.name}
