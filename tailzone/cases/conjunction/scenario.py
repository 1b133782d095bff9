"""The conjunction scenario and its tables."""

from __future__ import annotations

import reprlib
from datetime import datetime
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, PlainValidator, field_validator, model_validator

from tailzone.cases.conjunction.result import THRESHOLDS
from tailzone.cases.core.distributions import Uncertain, within
from tailzone.cases.core.scenario import AnyCase, Number, Probability, Scenario, ScenarioFile
from tailzone.cases.debris.state_errors import MAX_LENGTH_M, Plain, StateErrors
from tailzone.formats.notes import Level, Note, Notes
from tailzone.formats.times import Time, read_time
from tailzone.models.orbits.frames import FRAME_NAMES, Frame
from tailzone.validation import Checked, KeyProblem

MIN_WINDOW_S, MAX_WINDOW_DAYS = 1e-3, 10
#: Below this, the rounding of a position is felt.
MIN_RADIUS_M = 1e-3
YEARS = (1950, 2200)
#: The keys of an `[[object]]` that say where it is, and those that give its errors.
ORBIT_KEYS = ("tle", "file", "ephemeris", "id", "position_m", "velocity_m_s", "epoch", "frame")
ERROR_KEYS = ("position_sd_m", "velocity_sd_m_s", "correlation", "covariance", "axes", "sampling")


def _time(value: Any) -> datetime:
    """An orbit moves kilometres in a second, so a date alone is no time."""
    time = read_time(value, "minute")
    if not YEARS[0] <= time.year <= YEARS[1]:
        raise ValueError(
            f"is {reprlib.repr(str(value))}; give a date and time from {YEARS[0]} to {YEARS[1]}, "
            "such as 2009-02-10T16:55:59.796Z"
        )
    return time


def _frame(value: Any) -> Frame:
    if frame := FRAME_NAMES.get(str(value).strip().upper()):
        return frame
    raise ValueError(f"is {reprlib.repr(value)}; use GCRF, EME2000, TEME, ITRF, TOD or MOD")


_OrbitTime = Annotated[datetime, PlainValidator(_time)]
_Vector = Annotated[list[Annotated[Plain, Field(gt=-MAX_LENGTH_M, lt=MAX_LENGTH_M)]], Field(min_length=3, max_length=3)]


class ObjectSection(StateErrors):
    """`[[object]]`: where the orbit comes from, and its errors at its own epoch."""

    name: Annotated[str, Field(max_length=200)] | None = None
    tle: (
        Annotated[list[str], BeforeValidator(lambda text: text.split("\n") if isinstance(text, str) else text)] | None
    ) = None
    file: ScenarioFile | None = None
    ephemeris: ScenarioFile | None = None
    id: Annotated[str, BeforeValidator(str)] | None = None
    ignore_checksum: bool = False
    position_m: _Vector | None = None
    velocity_m_s: _Vector | None = None
    epoch: _OrbitTime | None = None
    frame: Annotated[Frame, PlainValidator(_frame)] | None = None
    axes: Annotated[Literal["inertial", "rtn"], AnyCase] = "inertial"
    sampling: Annotated[Literal["cartesian", "equinoctial"], AnyCase] = "cartesian"

    @property
    def has_errors(self) -> bool:
        return bool(self._given("position_sd_m", "velocity_sd_m_s", "covariance"))

    @model_validator(mode="after")
    def _one_orbit(self) -> Self:
        given = self._given("tle", "file", "ephemeris", "position_m")
        if not given:
            raise ValueError("has no orbit; give tle, file, ephemeris, or position_m with velocity_m_s and epoch")
        if len(given) > 1:
            raise KeyProblem(given[1], f"cannot stand beside {given[0]}; keep one")
        if self.position_m is None and (extra := self._given("velocity_m_s", "epoch", "frame")):
            raise KeyProblem(extra[0], "goes with position_m, as an element set or an ephemeris has its own; remove it")
        missing = [key for key in ("velocity_m_s", "epoch") if not self._given(key)]
        if self.position_m and missing:
            raise KeyProblem(missing[0], "missing; a state needs position_m, velocity_m_s and epoch")
        if (self.position_m or self.ephemeris) and self.id:
            raise KeyProblem("id", "picks an element set; to label a state, use name")
        return self

    @model_validator(mode="after")
    def _errors_are_given(self) -> Self:
        if not self.has_errors and (self.correlation or not (self.file or self.ephemeris)):
            raise ValueError(
                "has no errors; give position_sd_m and velocity_sd_m_s (0 if known exactly), or covariance"
            )
        return self


class QuestionSection(Checked):
    closer_than_m: Annotated[Uncertain, within(MIN_RADIUS_M, MAX_LENGTH_M)]
    around: _OrbitTime
    window_s: Annotated[Plain, Field(ge=MIN_WINDOW_S, le=MAX_WINDOW_DAYS * 86_400)] | None = None


class MessageNote(Checked):
    level: Level
    code: str
    text: str
    #: The key of the scenario whose value it speaks of, if any.
    about: str = ""


class MessageSection(Checked):
    """`[message]`: what a conjunction data message says beside its states. It changes no probability."""

    id: str = ""
    source: str = ""
    created: Time | None = None
    event: str | None = None
    superseded_by: str | None = None
    radius_from: str = ""
    probability: Number | None = None
    miss_distance_m: Number | None = None
    thresholds: tuple[Probability, Probability] = THRESHOLDS
    poorly_tracked: bool = False
    #: The numbers of the objects whose covariance is a default, and of those replaced by an ephemeris.
    unknown_covariances: list[int] = Field(default_factory=list)
    replaced: list[int] = Field(default_factory=list)
    understood: list[str] = Field(default_factory=list)
    warnings: list[str] = Field(default_factory=list)
    doubts: list[str] = Field(default_factory=list)
    #: More on the texts of those three lists. Scenarios that the first releases stored have none.
    notes: list[MessageNote] = Field(default_factory=list)
    #: The keys of the scenario that no longer have the message's values.
    edited: list[str] = Field(default_factory=list)

    @property
    def has_own_states(self) -> bool:
        return not self.replaced and not any(key.rpartition(".")[2] in ORBIT_KEYS for key in self.edited)

    def list_notes(self) -> Notes:
        codes = {note.text: note.code for note in self.notes}
        texts: dict[Level, list[str]] = {"doubt": self.doubts, "warning": self.warnings, "understood": self.understood}
        return Notes(Note(level, codes.get(text, "message"), text) for level in texts for text in texts[level])


class ConjunctionScenario(Scenario):
    dynamics: Annotated[Literal["kepler", "sgp4"], AnyCase] = "kepler"
    object: list[ObjectSection]
    question: QuestionSection
    message: MessageSection | None = None

    @field_validator("object", mode="before")
    @classmethod
    def _two_objects(cls, given: Any) -> Any:
        if not isinstance(given, list) or len(given) != 2:
            raise ValueError("a conjunction has two objects; give [[object]] twice")
        return given
