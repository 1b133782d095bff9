"""What a run of a custom scenario stores."""

from tailzone.cases.core.result import Record
from tailzone.cases.core.zone_records import ZonedResult
from tailzone.cases.drivers import Drivers


class InputRecord(Record):
    name: str
    law: str | None  # None for a fixed number
    median: float
    central_95: tuple[float, float] | None = None


class LevelRecord(Record):
    """The chance that the output passes a level, in the direction of the question."""

    level: float
    probability: float


class CustomResult(ZonedResult):
    model: str  # in words
    outputs: list[str]
    unit: str
    inputs: list[InputRecord]
    correlations: list[tuple[str, str, float]]
    upper_tail: bool = True
    threshold: float | None = None
    quantile_risk: float | None = None
    stages: list[LevelRecord] = []  # noqa: RUF012 (pydantic copies defaults)
    beyond: list[LevelRecord] = []  # noqa: RUF012
    drivers: Drivers | None = None
