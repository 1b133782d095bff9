"""What a conjunction run stores."""

from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import Any, ClassVar, Self

from tailzone.cases.core.drivers import Drivers
from tailzone.cases.core.result import EstimateRecord, Record, Result, StepRecord

Point = tuple[float, float]
#: The probabilities from which to act and to watch: NASA's red and yellow.
THRESHOLDS = (1e-4, 1e-7)
#: Two probabilities under this count as equal, however far apart they are.
OF_NO_CONCERN = 1e-12


def iso_time(time: datetime) -> str:
    """To the nearest millisecond."""
    rounded = time.replace(tzinfo=None) + timedelta(microseconds=500)
    return f"{rounded.isoformat(timespec='milliseconds')}Z"


class ObjectRecord(Record):
    name: str
    epoch: str
    perigee_km: float  # over the equator's radius
    apogee_km: float | None
    #: At its epoch, on its radial, transverse and normal axes.
    position_sd_m: list[float]
    velocity_sd_m_s: list[float]


class MessageRecord(Record):
    id: str
    radius_from: str
    probability: float | None
    created: str | None = None
    superseded_by: str | None = None
    thresholds: Point = THRESHOLDS
    poorly_tracked: bool = False


class PassRecord(Record):
    tca: str
    miss_distance_m: float
    relative_speed_m_s: float


class ClosePassRecord(PassRecord):
    time_s: float  # from the middle of the window
    probability: EstimateRecord


class UpdateRecord(Record):
    """One message of an event."""

    source: str
    created: str
    probability: EstimateRecord
    pc_2d_max: float | None
    miss_distance_m: float
    sd_m: Point | None  # in the encounter plane


class PlaneRecord(Record):
    """The encounter plane, with the first object at its origin and its first axis along the covariance."""

    miss_m: Point
    sd_m: Point
    #: Where samples pass at their own closest approach: plain ones, and ones that collide.
    typical_m: list[Point]
    colliding_m: list[Point]
    #: The fraction of the risk that falls on other passes, whose samples are left out.
    share_elsewhere: float = 0.0


class DistanceHistory(Record):
    """The distance against time: nominal, and the middle 90% of plain samples. A long window has only its passes."""

    time_s: list[float]
    nominal_m: list[float]
    low_m: list[float]
    high_m: list[float]
    #: The time and distance of every nominal pass.
    passes: Sequence[Point] = ()


class SweepRecord(Record):
    """The probability against one number: the 2-D formula as a curve, the full one at a few points."""

    curve: list[Point]
    points: list[tuple[float, EstimateRecord]]

    def in_doubt(self) -> Self:
        return self.model_copy(update={"points": [(place, point.in_doubt()) for place, point in self.points]})


class Drawn(Record):
    """All that the figures show. Times are seconds from the middle of the window."""

    distance: DistanceHistory
    plane: PlaneRecord | None
    #: Evenly spaced quantiles of the time at which colliding samples are closest.
    collision_times_s: list[float]
    by_radius: SweepRecord
    by_scale: SweepRecord
    #: Propagated states spent on the figures, which `calls` leaves out.
    calls: int

    @classmethod
    def nothing(cls) -> Self:
        no_sweep = SweepRecord(curve=[], points=[])
        no_distances = DistanceHistory(time_s=[], nominal_m=[], low_m=[], high_m=[])
        return cls(
            distance=no_distances, plane=None, collision_times_s=[], by_radius=no_sweep, by_scale=no_sweep, calls=0
        )


class EncounterFacts(Record):
    """What is known before any sampling. The closest approach is that of the kind's own model, even beside a user's."""

    source: str
    dynamics: str
    objects: list[ObjectRecord]
    message: MessageRecord | None
    closer_than_m: float
    around: str
    window_s: float
    tca: str
    tca_s: float  # from the middle of the window
    miss_distance_m: float
    relative_speed_m_s: float
    #: SGP4's closest approach, where element sets are run under two-body motion.
    sgp4_pass: PassRecord | None
    #: Of a message: the approach that it describes, and whether a later message of this run describes it too.
    event: str | None = None
    superseded: bool | None = None
    #: How many of the objects follow an ephemeris.
    tabled: int = 0


class FormulaRecord(Record):
    """The 2-D formula's probability, and how it compares with the full one."""

    pc_2d: float | None
    pc_2d_misleads: bool
    verdict: str
    #: The greatest 2-D probability over one factor on all standard deviations, and that factor.
    pc_2d_max: float | None = None
    pc_2d_max_scale: float | None = None
    diluted: bool | None = None
    #: The greatest over all that a missing covariance could be.
    pc_2d_frisbee: float | None = None


class CollisionEvidence(FormulaRecord):
    """All that stands beside the probability."""

    drawn: Drawn
    drivers: Drivers | None = None
    standing: str | None = None
    passes: list[ClosePassRecord] | None = None


class CollisionAnswer(CollisionEvidence):
    method: str
    probability: EstimateRecord
    steps: list[StepRecord]


class ConjunctionResult(CollisionEvidence, EncounterFacts, Result):
    headline: ClassVar[tuple[str, ...]] = (
        "source",
        "tca",
        "miss_distance_m",
        "relative_speed_m_s",
        "closer_than_m",
        "event",
        "superseded",
        "standing",
        "trend",
        "pc_2d_frisbee",
        "passes",
    )

    #: Of a message in an inbox: its event's messages up to itself.
    trend: str | None = None
    updates: Sequence[UpdateRecord] = ()

    def summary(self) -> dict[str, Any]:
        fields = super().summary()
        if self.own_model:
            return {key: value for key, value in fields.items() if key not in PassRecord.model_fields}
        return fields | {"pc_2d": self.pc_2d, "pc_2d_max": self.pc_2d_max, "diluted": self.diluted}
