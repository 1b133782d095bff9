"""What can be asked of a fall, beside the questions about the ground: its zones, and its times of impact."""

from dataclasses import dataclass

import numpy as np
import shapely

from tailzone.arrays import Floats
from tailzone.cases.core.zone_records import outline_of, zone_fields
from tailzone.cases.debris.impacts.model import Impacts
from tailzone.cases.debris.impacts.questions import ImpactQuestion
from tailzone.cases.debris.impacts.searches import BlackBoxSearches
from tailzone.cases.fallout.result import BreakupRecord, FallZonesAnswer, RivalRecord, TimesAnswer, TimesRecord
from tailzone.cases.fallout.searches import PieceSearches
from tailzone.estimators.zones import radial
from tailzone.estimators.zones.zone import Zones

ZONES_RUNS = 50_000
TIMES_RUNS = 4_000
# The impact is computed to a few metres.
_THIN_ZONE_KM = 0.01


@dataclass(frozen=True)
class FallZones(ImpactQuestion):
    """The smallest zones that the stage, or any of its pieces, falls outside with given risks."""

    answered_by = "zones"

    risks: list[float]
    confidence: float
    zones_runs: int = ZONES_RUNS
    breakup: BreakupRecord | None = None

    @property
    def runs(self) -> int:
        return self.zones_runs

    def search(self, searches: BlackBoxSearches) -> FallZonesAnswer:
        zones = searches.find_zones(self.risks, self.confidence)
        searches.notes.warn("estimator", *zones.warnings)
        if any(2 * zone.area < _THIN_ZONE_KM * zone.polygon.length for zone in zones):
            searches.notes.warn(
                "thin-zone",
                f"a zone is on average under {1000 * _THIN_ZONE_KM:g} m wide, which is finer than the fall is "
                "computed; give distributions to inputs that move the impact sideways, such as the azimuth and the "
                "wind",
            )
        for zone in zones:
            searches.record_modes(_name_event(zone.risk), zone.residual)
        # Round bounded inputs, too few falls may lie outside the widest zone. Then the next one serves.
        for zone in sorted(zones, key=lambda zone: zone.risk):
            if searches.record_drivers(_name_event(zone.risk), zone.residual):
                break
        fields = zone_fields(zones) | searches.summarise()
        if self.breakup:  # its map shows each class's own falls
            fields |= {"typical_points": [], "breakup": _add_risk_shares(self.breakup, searches)}
        elif searches.run.details:
            fields["rivals"] = _measure_rivals(zones)
        return FallZonesAnswer(**fields, calibrated=searches.calibrates_zones)


@dataclass(frozen=True)
class ImpactTimes(ImpactQuestion):
    """The times between which everything lands."""

    answered_by = "quantile"

    risk: float  # of an impact before the first time, and again of one after the last
    confidence: float

    @property
    def runs(self) -> int:
        return TIMES_RUNS

    @property
    def search_count(self) -> int:
        return 1 if self.searches_type is PieceSearches else 2

    def search(self, searches: BlackBoxSearches) -> TimesAnswer:
        early, late = searches.bound_levels("times of impact", [_earliness_s, _lateness_s], self.risk, self.confidence)
        if late is None:
            searches.notes.warn(
                "last-impact",
                "the time of the last impact could not be bounded, so the notice has none; raise the budget",
            )
            return TimesAnswer(**searches.summarise())
        if late.risk > self.risk:
            searches.notes.warn(
                "last-impact",
                f"the time of the last impact is shown only to a risk of {late.risk:.1g}; raise the budget",
            )
        first_s = -early.level if early and early.risk <= late.risk else None
        times = TimesRecord(risk=late.risk, first_s=first_s, last_s=late.level)
        return TimesAnswer(impact_times=times, **searches.summarise())


def _lateness_s(impacts: Impacts) -> Floats:
    return impacts.time_s


def _earliness_s(impacts: Impacts) -> Floats:
    return -impacts.time_s


def _name_event(risk: float) -> str:
    return f"a fall outside the zone of risk {risk:g}".replace("e-0", "e-")


def _add_risk_shares(breakup: BreakupRecord, searches: BlackBoxSearches) -> BreakupRecord:
    if not isinstance(searches, PieceSearches) or searches.class_shares is None:
        return breakup
    shares = zip(breakup.classes, searches.class_shares.tolist(), strict=True)
    return breakup.model_copy(
        update={"classes": [each.model_copy(update={"risk_share": share}) for each, share in shares]}
    )


def _measure_rivals(zones: Zones) -> list[RivalRecord]:
    rivals = []
    for zone in zones:
        if zone.verified and zones.cloud is not None:
            circle = radial.circle(zones.cloud, (0.0, 0.0), zone.risk)
            curve = radial.isoquantile(zones.cloud, (0.0, 0.0), zone.risk)
            rivals.append(
                RivalRecord(
                    risk=zone.risk,
                    circle_radius_km=(circle.area / np.pi) ** 0.5,
                    circle_area_km2=circle.area,
                    isoquantile_area_km2=curve.area,
                    isoquantile=outline_of(shapely.transform(curve, lambda points: points.round(4))),
                )
            )
    return rivals
