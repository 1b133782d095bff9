"""The smallest zones that the stage falls outside with given risks."""

from dataclasses import dataclass

import numpy as np
import shapely

from tailzone.cases.core.zone_records import outline_of, zone_fields
from tailzone.cases.debris.impacts.question import Fields, Question, find_drivers
from tailzone.cases.debris.impacts.result import QuestionRecord
from tailzone.cases.fallout.budget import StageBudget
from tailzone.cases.fallout.result import RivalRecord
from tailzone.estimators.zones import radial
from tailzone.estimators.zones.zone import Zones

ZONES_BUDGET = 50_000
# The impact is computed to a few metres.
THIN_ZONE_KM = 0.01


@dataclass(frozen=True)
class SafetyZones(Question[StageBudget]):
    answered_by = "zones"
    gives_falls = True

    risks: list[float]
    confidence: float
    default_calls: int = ZONES_BUDGET

    @property
    def claim(self) -> int:
        return self.default_calls

    def answer(self, budget: StageBudget) -> Fields:
        zones, calibrated = budget.find_zones(self.risks, self.confidence, self.claim)
        for zone in zones:
            budget.record_modes(_name_event(zone.risk), zone.residual)
        budget.record(QuestionRecord(name="zones", method=zones.method, calls=zones.calls))
        budget.warnings.extend(zones.warnings)
        if any(2 * zone.area < THIN_ZONE_KM * zone.polygon.length for zone in zones):
            budget.warnings.append(
                f"a zone is on average under {1000 * THIN_ZONE_KM:g} m wide, which is finer than the fall is computed; "
                "give distributions to inputs that move the impact sideways, such as the azimuth and the wind"
            )
        fields = zone_fields(zones) | {"calibrated": calibrated}
        if not budget.run.details:
            return fields
        return (
            fields
            | {"rivals": [] if budget.box.pieces else _measure_rivals(zones)}
            | _find_widest_drivers(budget, zones)
        )


def _name_event(risk: float) -> str:
    return f"a fall outside the zone of risk {risk:g}".replace("e-0", "e-")


def _find_widest_drivers(budget: StageBudget, zones: Zones) -> Fields:
    """Round bounded inputs, too few falls may lie outside the widest zone. Then the next one serves."""
    for zone in sorted(zones, key=lambda zone: zone.risk):
        if drivers := find_drivers(budget, zone.residual, _name_event(zone.risk)):
            return drivers
    return {}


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
