"""What `tailzone avoid` stores. `probability` is that after the burn, of all the approaches together."""

from collections.abc import Sequence
from typing import ClassVar

from tailzone.cases.core.result import EstimateRecord, Record, Result

Vector = tuple[float, float, float]


class BurnRecord(Record):
    time: str
    lead_orbits: float
    delta_v_m_s: float
    #: On the object's radial, transverse and normal axes at the burn.
    delta_v_rtn_m_s: Vector


class LeadRecord(Record):
    """The least burn at one lead, and a rough value of the full probability after it."""

    lead_orbits: float
    delta_v_m_s: float
    delta_v_rtn_m_s: Vector
    #: The least along the track alone; negative if backwards.
    along_track_m_s: float | None
    full_probability: float


class TradeMap(Record):
    """The probability against the lead and a burn along the track: on a grid by leads, or at scattered points."""

    lead_orbits: Sequence[float] = ()
    along_track_m_s: Sequence[float] = ()
    log10_probability: Sequence[Sequence[float]] = ()
    points: Sequence[Vector] = ()


class ThreatRecord(Record):
    name: str
    source: str
    tca: str
    miss_before_m: float
    miss_distance_m: float
    probability_before: EstimateRecord
    probability: EstimateRecord


class OrbitSegment(Record):
    """A stretch of the new orbit, with its covariance on RTN axes at the approach within it."""

    frame: str
    times: list[str]
    states: list[list[float]]
    covariance_time: str
    covariance_rtn: list[list[float]]


class OrbitRecord(Record):
    identity: str
    #: What its motion rests on.
    basis: str
    segments: list[OrbitSegment]


class AvoidanceResult(Result):
    headline: ClassVar[tuple[str, ...]] = ("burn", "probability_before", "target", "meets_target", "pc_2d", "leads")

    satellite: str
    target: float
    period_s: float
    #: The closest approach that leads count back from.
    tca: str
    burn: BurnRecord
    burn_was_given: bool
    along_track: bool
    size_sd_share: float
    pointing_sd_deg: float
    probability_before: EstimateRecord
    meets_target: bool
    pc_2d: float
    formula_holds: bool
    approaches: list[ThreatRecord]
    leads: list[LeadRecord]
    trade_map: TradeMap | None
    orbit: OrbitRecord | None
