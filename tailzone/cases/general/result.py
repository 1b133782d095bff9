"""What is stored of the answer to a general question."""

from typing import ClassVar

from pydantic import Field

from tailzone.cases.core.drivers import Drivers
from tailzone.cases.core.result import EstimateRecord, Record
from tailzone.cases.core.zone_records import Origin, ZonesAnswer
from tailzone.cases.debris.impacts.result import GroundResult


class GeneralInputRecord(Record):
    name: str
    law: str | None  # its distribution, in words; None for a fixed number
    median: float
    central_95: tuple[float, float] | None = None


class TailPoint(Record):
    """The probability that the output passes a level, in the direction of the question."""

    level: float
    probability: float


class FailureModeRecord(Record):
    """A failure mode, with its share of the event and a typical point in physical units."""

    share: float
    description: str
    inputs: list[str]  # those that the description names
    point: dict[str, float]


class ModelFacts(Record):
    model: str  # in words
    outputs: list[str]
    unit: str
    inputs: list[GeneralInputRecord]
    correlations: list[tuple[str, str, float]]
    origin: Origin | None = None
    has_own_origin: bool = False


class EstimateAnswer(Record):
    """One of the first four is set."""

    probability: EstimateRecord | None = None
    quantile: EstimateRecord | None = None
    mean: EstimateRecord | None = None
    estimate: EstimateRecord | None = None  # of something that is not known
    method: str
    upper_tail: bool = True
    threshold: float | None = None
    quantile_risk: float | None = None
    stages: list[TailPoint] = Field(default_factory=list)
    beyond: list[TailPoint] = Field(default_factory=list)
    modes: list[FailureModeRecord] | None = None
    drivers: Drivers | None = None


class GeneralZonesAnswer(ZonesAnswer):
    method: str
    drivers: Drivers | None = None


class GeneralResult(ModelFacts, EstimateAnswer, GroundResult):
    headline: ClassVar[tuple[str, ...]] = ("mean", "estimate", "farther_than", "keep_inside", "mode_shares", "modes")

    @property
    def centre(self) -> str:
        """What the plane's origin is."""
        return "the origin" if self.has_own_origin else "the nominal point"
