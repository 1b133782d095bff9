"""What a conflict run stores. Maps are in nmi east and north: of the scenario's origin, or of `origin_deg`."""

from typing import Any, ClassVar

from pydantic import Field

from tailzone.cases.core.drivers import Drivers
from tailzone.cases.core.result import EstimateRecord, PartRecord, Record, Result, StepRecord

Point = tuple[float, float]


class FlightRecord(Record):
    name: str
    times_min: list[float]
    track_nmi: list[Point]
    speed_kt: float  # at entry
    altitude_ft: tuple[float, float] | None  # at entry and at the horizon; None when no level was given
    along_track_nmi_per_min: float
    cross_track_nmi_per_min: float
    vertical_ft_per_min: float


class PlannedApproachRecord(Record):
    """A sampled pair at the moment when its plans are horizontally closest."""

    name: str
    time_min: float
    horizontal_nmi: float
    vertical_ft: float
    paielli_erzberger: float | None  # None where the aircraft do not pass each other


class ConflictPathRecord(Record):
    """A typical way to a conflict, at its pair's `times_min`."""

    first_nmi: list[Point]
    second_nmi: list[Point]
    vertical_ft: list[float]
    conflict_min: float


class EncounterRecord(Record):
    """One of the riskiest pairs, through time."""

    name: str
    aircraft: tuple[str, str]
    times_min: list[float]
    first_nmi: list[Point]  # as planned
    second_nmi: list[Point]
    horizontal_nmi: list[float]
    horizontal_sd_nmi: list[float]  # along the line of sight
    vertical_ft: list[float]
    vertical_sd_ft: list[float]
    paths: list[ConflictPathRecord]
    accumulated: list[float]  # the probability of a conflict by each of the result's `times_min`; empty if not known


class MeasuredError(Record):
    """How far a recording's aircraft deviated from their held courses, in one direction."""

    name: str
    unit: str
    growth_per_min: float  # of the standard deviation
    growth_interval: Point  # 95%
    used_per_min: float = 0.0  # what the run assumed
    flights: int
    lookaheads_min: list[float]
    spreads: list[float]  # the root mean square at each
    tail_min: float  # the look-ahead of `tail`
    tail: list[Point]  # sizes, each with the fraction of errors at least so large
    heavy: bool  # whether the tail is shown to be heavier than normal

    @property
    def is_used(self) -> bool:
        return self.used_per_min == self.growth_per_min


class LeftOutRecord(Record):
    name: str
    reason: str
    within_reach: bool = False  # it is in the air, and could meet an aircraft that is taken


class RecordingRecord(Record):
    files: list[str]
    at: str
    follow: str
    flights: int  # in the whole recording
    left_out: list[LeftOutRecord]
    errors: list[MeasuredError]


class _WithRecording(Result):
    def summary(self) -> dict[str, Any]:
        """Without the curves that only a report draws."""
        summary = super().summary()
        for error in summary.get("recording", {}).get("errors", []):
            for curve in ("lookaheads_min", "spreads", "tail_min", "tail"):
                del error[curve]
        return summary


class PlansRecord(Record):
    """The scenario's traffic, whatever the model that flies it."""

    horizon_min: float
    time_step_min: float
    closer_than_nmi: float
    closer_than_ft: float
    origin_deg: Point | None  # latitude and longitude
    laws: dict[str, str]  # the distributions; what is drawn is drawn at their medians
    ignored_commands: dict[str, int]
    flights: list[FlightRecord]
    times_min: list[float]
    shared_wind: Point | None = None  # its fraction of the variance, and its length of correlation in nmi
    recording: RecordingRecord | None = None


class ConflictRecord(Record):
    """The answer for one moment. A user's model has one output, so it gives nothing about pairs or times."""

    method: str
    probability: EstimateRecord | None = None
    parts: list[PartRecord] | None = None  # every pair, the riskiest first
    steps: list[StepRecord] = Field(default_factory=list)  # of the riskiest pair, in minima; of a user's model, in nmi
    screened_pairs: int = 0  # known by a bound alone
    screened_bound: float = 0.0  # on those together, and on the spans of time left out; in the interval's upper end
    approaches: list[PlannedApproachRecord] = Field(default_factory=list)
    encounters: list[EncounterRecord] = Field(default_factory=list)
    accumulated: list[float] = Field(default_factory=list)  # the probability by each of `times_min`, if it is known
    drivers: Drivers | None = None  # of the riskiest pair, or of a user's model


class ConflictResult(_WithRecording, ConflictRecord, PlansRecord):
    headline: ClassVar[tuple[str, ...]] = ("recording",)


class MomentRecord(Record):
    at: str
    aircraft: int
    probability: EstimateRecord  # of any conflict within the horizon
    pairs_in_conflict: float  # their mean number


class SpanEncounter(Record):
    """A pair, at the step where it is riskiest."""

    name: str
    probability: EstimateRecord
    at: str
    ahead_min: float  # from that step to the likeliest conflict, which is at this place:
    latitude_deg: float
    longitude_deg: float
    altitude_ft: float
    flown: Point | None = None  # how close the two came in the recording, in nmi and ft


class SpanRecord(Record):
    """A recording, step by step."""

    method: str
    probability: EstimateRecord | None = None  # of the riskiest step
    parts: list[PartRecord] | None = None  # each pair at risk, once
    riskiest_at: str
    moments: list[MomentRecord]
    encounters: list[SpanEncounter]
    horizon_min: float
    closer_than_nmi: float
    closer_than_ft: float
    shared_wind: Point | None
    recording: RecordingRecord
    tracks_deg: list[list[Point]]  # latitudes and longitudes


class SpanResult(_WithRecording, SpanRecord):
    headline: ClassVar[tuple[str, ...]] = ("riskiest_at", "moments", "encounters", "recording")
