"""The stored description of a launch: what its report draws besides the answers."""

from datetime import datetime

import numpy as np

from tailzone.cases.core.result import Record
from tailzone.cases.core.zone_records import Origin
from tailzone.cases.launch.model.sources import Launch
from tailzone.cases.launch.result import CraftRecord, TrackRecord
from tailzone.models.fall.flight import Fall, impacts
from tailzone.models.fall.trajectory import to_flight_numbers
from tailzone.models.launch.population import Population
from tailzone.models.local_plane import LocalPlane

TRACK_POINTS = 200
_MAX_DOTS = 12_000


class LaunchOverview(Record):
    """These fields of a `LaunchResult` answer no question."""

    method: str
    origin: Origin
    track: TrackRecord
    people: list[tuple[float, float, float]]
    craft: CraftRecord
    harm: dict[str, float | None]
    stages: dict[str, int]
    lift_off: datetime | None
    notice_corners: int
    notes: str


def record_track(launch: Launch) -> TrackRecord:
    """Costs TRACK_POINTS falls."""
    flight, ground_m = launch.setting.flight, launch.setting.ground_m
    time_s = launch.list_times_s(TRACK_POINTS)
    start = to_flight_numbers(flight.states(time_s))
    start["altitude_km"] = np.maximum(start["altitude_km"], ground_m / 1000 + 1e-3)
    ends, _ = impacts(Fall(**start, mass_kg=1.0, drag_area_m2=0.0, ground_m=ground_m))  # type: ignore[arg-type]
    impact_deg = np.column_stack([ends.latitude_deg, ends.longitude_deg]).round(5)
    return TrackRecord(
        time_s=time_s.round(3).tolist(),
        altitude_km=start["altitude_km"].round(3).tolist(),
        speed_m_s=start["speed_m_s"].round(1).tolist(),
        ground_deg=np.column_stack([start["latitude_deg"], start["longitude_deg"]]).round(5).tolist(),
        impact_deg=[tuple(point) if np.isfinite(point).all() else None for point in impact_deg],
    )


def centre_plane(track: TrackRecord) -> LocalPlane:
    """Half-way between the pad and the last impact point."""
    last = next((point for point in reversed(track.impact_deg) if point), track.ground_deg[-1])
    return LocalPlane.about(*zip(track.ground_deg[0], last, strict=True))


def gather_people(people: Population, plane: LocalPlane) -> list[tuple[float, float, float]]:
    """In squares that grow with the distance from the plane's origin, so that one list serves maps of any scale."""
    latitude_deg, longitude_deg, counts, _ = people.patches
    points_km = plane.to_plane_km(latitude_deg, longitude_deg)
    seen = np.hypot(*points_km.T) < 12_000
    points_km, counts = points_km[seen], counts[seen]
    range_km, bearing = np.hypot(*points_km.T), np.arctan2(*points_km.T)
    square, step = np.arange(len(counts)), 0.004
    while square.max(initial=0) >= _MAX_DOTS:
        rings, sectors = np.floor(np.log(range_km + 1) / step), np.floor(bearing / step)
        square = np.unique(rings * 1e6 + sectors, return_inverse=True)[1]
        step *= 1.4
    totals = np.bincount(square, counts)
    centres_km = np.column_stack([np.bincount(square, counts * axis) / totals for axis in points_km.T])
    return [tuple(row) for row in np.column_stack([*plane.to_degrees(centres_km), totals]).round(4).tolist()]
