"""What the questions on a file of samples store."""

from typing import ClassVar

from tailzone.cases.core.result import EstimateRecord, Record, Result
from tailzone.cases.core.zone_records import Outline
from tailzone.cases.debris.impacts.result import GroundResult


class TailLevelRecord(Record):
    """The level passed with a probability, and its 95% interval."""

    chance: float
    level: float | None
    low: float | None = None
    high: float | None = None


class ShapeRecord(Record):
    """A fit to `count` peaks or maxima: its shape, with a 95% interval."""

    count: int
    shape: float
    low: float
    high: float


class FitRecord(ShapeRecord):
    threshold: float | None  # for pot
    block_size: float | None  # for block-maxima
    end: float | None  # of the fitted distribution, if it has one
    misfit: float  # Anderson and Darling's A²
    curve: list[TailLevelRecord]
    tried: list[ShapeRecord]


class ValuesResult(Result):
    """Levels are on the scale of the file, whichever tail is asked."""

    headline: ClassVar[tuple[str, ...]] = ("samples", "method")

    samples: int
    column: str
    upper_tail: bool
    level: float | None = None
    quantile_risk: float | None = None
    counted: EstimateRecord  # the same answer from the sample alone, with no distribution assumed
    observed: list[TailLevelRecord]
    mean_excess: list[tuple[float, float, float]]  # threshold, mean excess and its standard error
    fit: FitRecord | None = None


class HeldOutRecord(Record):
    """A zone beside the Gaussian ellipse of the same risk: how many held-out runs lie outside each."""

    risk: float
    outside: int
    ellipse_outside: int
    ellipse_area: float


class EllipseRecord(Record):
    """One of the ellipses that RocketPy draws, at 1, 2 or 3 standard deviations."""

    deviations: int
    area: float
    outside: int
    outline: Outline


class PointsResult(GroundResult):
    headline: ClassVar[tuple[str, ...]] = (
        "samples",
        "held_out",
        "points",
        "unit",
        "comparison",
        "farther_than",
        "keep_inside",
    )

    samples: int  # runs
    held_out: int
    points: int | None = None  # where a run has several
    axes: tuple[str, str] | None = None  # of the zones' plane; by default, the columns
    columns: tuple[str, str]
    unit: str  # of the zones' coordinates; "" where the file names none
    comparison: list[HeldOutRecord]
    ellipses: list[EllipseRecord]

    @property
    def centre(self) -> str:
        """What the plane's origin is."""
        return "the origin" if self.scenario.get("origin") else "the points' centre"
