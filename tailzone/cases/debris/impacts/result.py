"""What the questions about the ground store."""

from pydantic import Field

from tailzone.cases.core.drivers import Drivers
from tailzone.cases.core.result import EstimateRecord, PartRecord, Record, StepRecord
from tailzone.cases.core.zone_records import Outline, Point, ZonedResult


class DistanceRecord(Record):
    distance_km: float
    probability: EstimateRecord


class AreaRecord(Record):
    """Its outline is in longitude and latitude, simplified for drawing."""

    name: str
    distance_km: float  # from the nominal impact
    outline: Outline


class BoundaryRecord(Record):
    name: str
    probability: EstimateRecord  # of leaving it


class QuestionRecord(Record):
    """How one of the run's questions was answered."""

    name: str
    method: str
    calls: int
    steps: list[StepRecord] = Field(default_factory=list)


class ModeShare(Record):
    name: str
    probability: float  # of the mode itself
    share: float
    standard_error: float


class ModeShares(Record):
    """How an event's probability divides among the modes of one input."""

    event: str
    input: str
    modes: list[ModeShare]


class SearchedAnswer(Record):
    """What the searches of any question about impacts leave."""

    method: str
    questions: list[QuestionRecord]
    mode_shares: list[ModeShares] | None = None
    drivers: Drivers | None = None
    driven_event: str = ""


class GroundAnswer(SearchedAnswer):
    probability: EstimateRecord
    farther_than: DistanceRecord | None = None
    keep_inside: BoundaryRecord | None = None
    range_area: AreaRecord | None = None
    parts: list[PartRecord] | None = None
    areas: list[AreaRecord] = Field(default_factory=list)
    typical_points: list[Point] = Field(default_factory=list)


class GroundResult(ZonedResult):
    """`probability` is that of any protected area where there are some, else of `keep_inside`, else `farther_than`."""

    farther_than: DistanceRecord | None = None
    keep_inside: BoundaryRecord | None = None
    range_area: AreaRecord | None = None  # of `keep_inside`
    areas: list[AreaRecord] = Field(default_factory=list)  # in the order of `parts`
    mode_shares: list[ModeShares] | None = None
    questions: list[QuestionRecord] = Field(default_factory=list)
    drivers: Drivers | None = None
    driven_event: str = ""  # whose drivers they are, where a question about impacts gave them

    def list_risks(self) -> list[float]:
        return super().list_risks() + [each.probability.size for each in (self.farther_than, self.keep_inside) if each]

    def flaws(self) -> list[str]:
        """Of the answers that `probability` is not, too."""
        others = {"the distance": self.farther_than, "leaving the range": self.keep_inside}
        doubted = [name for name, each in others.items() if each and each.probability.status == "doubtful"]
        return super().flaws() or [f"the probability for {name} is doubtful" for name in doubted]
