"""What a run of a custom scenario stores."""

from typing import ClassVar

from tailzone.cases.core.drivers import Drivers
from tailzone.cases.core.result import Record
from tailzone.cases.debris.impacts.result import GroundResult


class InputRecord(Record):
    name: str
    law: str | None  # None for a fixed number
    median: float
    central_95: tuple[float, float] | None = None


class LevelRecord(Record):
    """The chance that the output passes a level, in the direction of the question."""

    level: float
    probability: float


class ModeRecord(Record):
    """A failure mode, with its share of the event and a typical point in physical units."""

    share: float
    description: str
    inputs: list[str]  # those that the description names
    point: dict[str, float]


class GeneralResult(GroundResult):
    headline: ClassVar[tuple[str, ...]] = ("farther_than", "keep_inside", "mode_shares", "modes")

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
    modes: list[ModeRecord] | None = None
    driven_event: str = ""  # of the drivers, where a question about the ground gave them
    has_own_origin: bool = False

    @property
    def centre(self) -> str:
        """What the plane's origin is."""
        return "the origin" if self.has_own_origin else "the nominal point"
