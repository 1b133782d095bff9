"""What a fallout run stores."""

from typing import ClassVar

from pydantic import Field

from tailzone.cases.core.result import Record
from tailzone.cases.core.zone_records import Origin, Outline, Point, ZonesAnswer
from tailzone.cases.debris.impacts.result import GroundResult, QuestionRecord, SearchedAnswer
from tailzone.formats.geo.enclosure import CORNER_RANGE


class NominalImpact(Record):
    latitude_deg: float
    longitude_deg: float
    time_s: float


class PathRecord(Record):
    """The nominal fall, from separation to impact."""

    time_s: list[float]
    latitude_deg: list[float]
    longitude_deg: list[float]
    altitude_km: list[float]
    speed_m_s: list[float]


class InputRecord(Record):
    """`shift_km` is east and north: half the move of the impact between this input's 16% and 84% quantiles."""

    key: str
    median: float
    law: str | None = None  # its distribution, in words
    shift_km: Point | None = None


class WindRecord(Record):
    """The table or sounding, before it is scaled, turned and added to."""

    source: str
    height_m: list[float]
    east_m_s: list[float]
    north_m_s: list[float]
    place_deg: Point | None = None  # latitude and longitude of the ascent
    time: str = ""  # as its file writes it
    # Of many profiles, whose mean the above is:
    profiles: int | None = None
    resampled: bool = False
    east_sd_m_s: list[float] | None = None
    north_sd_m_s: list[float] | None = None
    density_ratio: list[float] | None = None  # over the standard density
    density_ratio_sd: list[float] | None = None


class DragRecord(Record):
    mach: list[float]
    area_m2: list[float]


class RivalRecord(Record):
    """The circle and the isoquantile curve that are left with the same risk as a zone."""

    risk: float
    circle_radius_km: float
    circle_area_km2: float
    isoquantile_area_km2: float
    isoquantile: Outline


Percentiles = tuple[float, float, float]  # 2.5th, 50th and 97.5th


class ClassRecord(Record):
    """A class of pieces, and plain falls of it. The range is from the point under the separation."""

    name: str
    count: int
    ballistic_kg_m2: float | None  # with its numbers at their medians; None without drag
    numbers: dict[str, str]
    range_km: Percentiles | None
    time_s: Percentiles | None
    speed_m_s: Percentiles | None
    points_km: list[Point]
    risk_share: float | None = None  # of leaving the widest zone


class BreakupRecord(Record):
    """The nominal break-up; with no altitude if the nominal stage lands whole."""

    altitude_km: float | None
    time_s: float | None  # from separation
    classes: list[ClassRecord]


class TimesRecord(Record):
    """An impact comes before the first time, or after the last, each with at most the risk.

    These times, and those of the classes, are on the trajectory's clock; without one they run from separation.
    """

    risk: float
    first_s: float | None
    last_s: float


class FallFacts(Record):
    """What a report draws besides the answers."""

    origin: Origin | None = None
    nominal_impact: NominalImpact
    separation_time_s: float | None = None  # on the trajectory's clock
    breakup: BreakupRecord | None = None
    correlations: list[tuple[str, str, float]] = Field(default_factory=list)
    path: PathRecord
    inputs: list[InputRecord]
    wind: WindRecord | None = None
    drag: DragRecord | None = None
    typical_points: list[Point] = Field(default_factory=list)
    notice_corners: int = Field(4, ge=CORNER_RANGE[0], le=CORNER_RANGE[1])
    notes: str = ""


class FallZonesAnswer(ZonesAnswer, SearchedAnswer):
    calibrated: bool
    rivals: list[RivalRecord] = Field(default_factory=list)
    breakup: BreakupRecord | None = None  # with each class's share of the risk


class TimesAnswer(SearchedAnswer):
    impact_times: TimesRecord | None = None


class FalloutResult(FallFacts, GroundResult):
    headline: ClassVar[tuple[str, ...]] = (
        "nominal_impact",
        "farther_than",
        "keep_inside",
        "impact_times",
        "mode_shares",
    )

    impact_times: TimesRecord | None = None
    rivals: list[RivalRecord] = Field(default_factory=list)
    questions: list[QuestionRecord] = Field(min_length=1)
    calibrated: bool = True
