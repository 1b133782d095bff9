"""The questions about the ground, answered by counting a file's runs."""

import numpy as np
import shapely

from tailzone.arrays import Bools, Floats, Ints
from tailzone.cases.core.result import EstimateRecord, PartRecord
from tailzone.cases.debris.impacts.areas import record_area
from tailzone.cases.debris.impacts.ground import Ground
from tailzone.cases.debris.impacts.result import BoundaryRecord, DistanceRecord
from tailzone.cases.samples.result import PointsResult
from tailzone.cases.samples.scenario import PointsRequest
from tailzone.errors import InputError
from tailzone.estimators.core.estimate import from_count
from tailzone.formats.geo.areas import read_areas
from tailzone.formats.notes import Notes
from tailzone.models.local_plane import LocalPlane


def read_ground(request: PointsRequest) -> Ground:
    files = (read_areas(path) if path else None for path in (request.keep_inside, request.protected_areas))
    return Ground(request.farther_than_km, *files)


def count_on_ground(result: PointsResult, ground: Ground, points_km: Floats, run_of: Ints | None) -> PointsResult:
    """A run counts if any of its points does. Nothing is extrapolated: an event that no run has gets a bound."""
    if not (ground.distance_km or ground.range_file or ground.protected):
        return result
    if result.origin is None:
        raise InputError("distances and areas on the Earth need latitudes and longitudes; name those, or give --origin")
    plane = LocalPlane(result.origin.latitude_deg, result.origin.longitude_deg)
    latitude_deg, longitude_deg = plane.to_degrees(points_km)

    def count(hit: Bools) -> EstimateRecord:
        hits = np.count_nonzero(hit) if run_of is None else len(np.unique(run_of[hit]))
        return EstimateRecord.of(from_count(int(hits), result.samples))

    fields: dict[str, object] = {}
    if ground.distance_km:
        found = count(plane.distance_km(latitude_deg, longitude_deg) > ground.distance_km)
        fields |= {
            "probability": found,
            "farther_than": DistanceRecord(distance_km=ground.distance_km, probability=found),
        }
    if area := ground.range_area:
        found = count(~shapely.intersects_xy(area.shape, longitude_deg, latitude_deg))
        kept = BoundaryRecord(name=area.name, probability=found)
        fields |= {"probability": found, "keep_inside": kept, "range_area": record_area(area, plane)}
    if ground.protected:
        areas = ground.protected.areas
        hits = [shapely.intersects_xy(area.shape, longitude_deg, latitude_deg) for area in areas]
        fields |= {
            "probability": count(np.logical_or.reduce(hits)),
            "parts": [
                PartRecord(name=area.name, probability=count(hit)) for area, hit in zip(areas, hits, strict=True)
            ],
            "areas": [record_area(area, plane) for area in areas],
        }
    notes = Notes()
    ground.check(notes, plane, result.centre)
    notes.explain(
        "runs-counted",
        f"The probabilities on the ground are counts of all {result.samples:,} runs; "
        f"distances are from {result.centre}",
    )
    return result.model_copy(update=fields).with_notes(notes)
