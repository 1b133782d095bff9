"""Zones as they are stored, for every kind that has them."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Self

import numpy as np
import shapely
from pydantic import Field

from tailzone.alerts import zone_flaws
from tailzone.cases.core.result import EstimateRecord, Record, Result

if TYPE_CHECKING:
    from tailzone.estimators.zones.zone import Zones
    from tailzone.models.local_plane import LocalPlane

Point = tuple[float, float]
Outline = list[list[list[Point]]]  # parts, each its outer ring and then its holes

_STORED_POINTS = 2000


def outline_of(polygon: Any) -> Outline:
    return [
        [[(x, y) for x, y in shapely.get_coordinates(ring).tolist()] for ring in shapely.get_rings(part)]
        for part in shapely.get_parts(polygon)
        if not part.is_empty
    ]


def polygon_of(outline: Outline) -> shapely.MultiPolygon:
    return shapely.MultiPolygon([shapely.Polygon(rings[0], rings[1:]) for rings in outline])


class Origin(Record):
    """The centre of the equal-area plane in which geographic zones are stored, in km east and north."""

    latitude_deg: float
    longitude_deg: float

    @property
    def plane(self) -> LocalPlane:
        from tailzone.models.local_plane import LocalPlane

        return LocalPlane(self.latitude_deg, self.longitude_deg)


class ZoneRecord(Record):
    risk: float
    area: float  # km² when geographic
    residual: EstimateRecord
    risk_bound: float
    verified: bool
    extrapolated: bool = False  # beyond what a fixed sample supports
    outline: Outline

    @property
    def polygon(self) -> shapely.MultiPolygon:
        return polygon_of(self.outline)

    def in_doubt(self) -> Self:
        return super().in_doubt().model_copy(update={"verified": False})


class CheckpointRecord(Record):
    calls: int
    residuals: list[float]
    risk_bounds: list[float]


class ZoneLevelRecord(Record):
    """A level that ANAIS or AST passed, with some outputs beyond it."""

    calls: int
    probability: float
    points: list[Point]


class ZonesAnswer(Record):
    zones: list[ZoneRecord] | None = None
    confidence: float = 0.95
    checkpoints: list[CheckpointRecord] = Field(default_factory=list)
    typical_points: list[Point] = Field(default_factory=list)
    levels: list[ZoneLevelRecord] = Field(default_factory=list)


class ZonedResult(ZonesAnswer, Result):
    """A result that may hold zones. They are geographic when `origin` is set."""

    origin: Origin | None = None

    def flaws(self) -> list[str]:
        return [*super().flaws(), *zone_flaws(self.zones or [])]

    def list_risks(self) -> list[float]:
        return super().list_risks() + [zone.risk for zone in self.zones or []]

    def summary(self) -> dict[str, Any]:
        summary = super().summary()
        if self.zones is not None:
            summary["zones"] = [
                {
                    "risk": zone.risk,
                    "area_km2" if self.origin else "area": zone.area,
                    "residual": zone.residual.model_dump(),
                    "risk_bound": zone.risk_bound,
                    "verified": zone.verified,
                    **({"extrapolated": True} if zone.extrapolated else {}),
                }
                for zone in self.zones
            ]
        return summary


def zone_fields(zones: Zones) -> dict[str, Any]:
    """The fields of a `ZonesAnswer`."""
    points = np.empty((0, 2)) if zones.typical_points is None else zones.typical_points[:_STORED_POINTS]
    return {
        "zones": [
            ZoneRecord(
                risk=zone.risk,
                area=zone.area,
                residual=EstimateRecord.of(zone.residual),
                risk_bound=zone.risk_bound,
                verified=zone.verified,
                extrapolated=zone.residual.status == "approximate",
                outline=outline_of(zone.polygon),
            )
            for zone in zones
        ],
        "confidence": zones.confidence,
        "checkpoints": [
            CheckpointRecord(calls=point.calls, residuals=list(point.residuals), risk_bounds=list(point.risk_bounds))
            for point in zones.checkpoints
        ],
        "levels": [
            ZoneLevelRecord(calls=level.calls, probability=level.probability, points=level.points.tolist())
            for level in zones.levels
        ],
        "typical_points": points[np.isfinite(points).all(axis=1)].tolist(),
    }
