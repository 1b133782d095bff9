"""A protected area as limit states, and the sum of their probabilities."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
import shapely
from scipy.sparse.csgraph import connected_components

from tailzone.arrays import Floats
from tailzone.cases.core.zone_records import outline_of
from tailzone.cases.debris.impacts.model import Impacts
from tailzone.cases.debris.impacts.pilot import Scatter
from tailzone.cases.debris.impacts.result import AreaRecord
from tailzone.estimators.core.estimate import Estimate, Status, with_doubts
from tailzone.formats.geo.areas import Area
from tailzone.formats.geo.globe import edges_km, polygons
from tailzone.models.local_plane import LocalPlane

# In units of the scatter: a part narrower than this is small, and one farther than that hardly counts beside a nearer.
_SMALL_WIDTH, _NEAR, _BEHIND = 1.0, 8.0, 2.0
MAX_SMALL_PARTS = 8
OUTWEIGHED = "a part that no fall reached may be far likelier than all that was measured; raise the budget"
_STATUS_ORDER: tuple[Status, ...] = ("doubtful", "approximate", "ok", "unreached")


@dataclass(frozen=True)
class Depth:
    """A measure that is positive where the stage lands in the area, and elsewhere falls with the distance from it.

    The sign is decided on the outline as it was read. The size only leads the search, so it is measured in units of the
    impacts' own scatter: then the nearest point of the area is also the likeliest. A fall that does not land
    is outside: counted here, such falls would draw the search away from a small area.
    """

    plane: LocalPlane
    shape_deg: shapely.Geometry
    to_round: Floats  # of the `Scatter`

    def __call__(self, impacts: Impacts) -> Floats:
        return self._at(impacts.latitude_deg, impacts.longitude_deg)

    def of_nominal(self) -> float:
        return float(self._at(np.array([self.plane.latitude_deg]), np.array([self.plane.longitude_deg]))[0])

    def _at(self, latitude: Floats, longitude: Floats) -> Floats:
        points = self.plane.to_plane_km(latitude, longitude) @ self.to_round
        landed = np.flatnonzero(np.isfinite(points).all(axis=1))
        found, distance = self._edges.query_nearest(
            shapely.points(points[landed]), return_distance=True, all_matches=False
        )
        rows = landed[found[0]]
        depth = np.full(len(points), -np.inf)
        inside = shapely.contains_xy(self.shape_deg, longitude[rows], latitude[rows])
        depth[rows] = np.where(inside, np.maximum(distance, 1e-12), -distance)
        return depth

    @cached_property
    def _edges(self) -> shapely.STRtree:
        lines = [line @ self.to_round for line in edges_km(self.shape_deg, self.plane)]
        return shapely.STRtree(
            shapely.linestrings(np.vstack([np.stack([line[:-1], line[1:]], axis=1) for line in lines]))
        )

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key != "_edges"}


class SearchedParts(NamedTuple):
    """Parts of an area that one search covers. It is `crowded` if they are small ones, of which some may be missed."""

    shape_deg: shapely.Geometry
    crowded: bool = False


def split_area(plane: LocalPlane, shape_deg: shapely.Geometry, scatter: Scatter) -> list[SearchedParts]:
    """Each small part near the falls on its own, as a search that meets any other part may never come upon it."""
    parts = polygons(shape_deg)
    if len(parts) < 2:
        return [SearchedParts(shape_deg)]

    def to_scatter(corners: Floats) -> Floats:
        return (plane.to_plane_km(corners[:, 1], corners[:, 0]) - scatter.centre_km) @ scatter.to_round

    outlines = shapely.transform(np.array(parts), to_scatter)
    distances = shapely.distance(outlines, shapely.Point(0, 0))
    small = 4 * shapely.area(outlines) < _SMALL_WIDTH * shapely.length(outlines)
    apart = small & (distances < max(_NEAR, np.nanmin(distances) + _BEHIND))
    nearest = [parts[index] for index in np.argsort(distances) if apart[index]]
    crowd, rest = nearest[MAX_SMALL_PARTS:], [parts[index] for index in np.flatnonzero(~apart)]
    lumps = [SearchedParts(shapely.MultiPolygon(crowd), len(crowd) > 1), SearchedParts(shapely.MultiPolygon(rest))]
    return [*map(SearchedParts, nearest[:MAX_SMALL_PARTS]), *(lump for lump in lumps if not lump.shape_deg.is_empty)]


def measure_distance_km(shape_deg: shapely.Geometry, plane: LocalPlane) -> float:
    """From the plane's origin to the nearest point of an area."""
    if shapely.intersects_xy(shape_deg, plane.longitude_deg, plane.latitude_deg):
        return 0.0
    edges = shapely.MultiLineString(edges_km(shape_deg, plane))
    nearest_km = shapely.get_coordinates(shapely.shortest_line(edges, shapely.Point(0, 0)))[0]
    return float(plane.distance_km(*plane.to_degrees(nearest_km))[0])


def record_area(area: Area, plane: LocalPlane) -> AreaRecord:
    distance_km = measure_distance_km(area.shape, plane)
    # About a thousandth of the distance, which no map that shows both can resolve.
    outline = outline_of(area.shape.simplify(1e-5 * (1 + distance_km)))
    return AreaRecord(name=area.name, distance_km=distance_km, outline=outline)


def group_overlapping(shapes: Sequence[shapely.Geometry]) -> list[list[int]]:
    """The shapes' indices, in groups that share no ground with each other."""
    overlap = np.zeros((len(shapes), len(shapes)), dtype=bool)
    for first, second in shapely.STRtree(shapes).query(shapes, predicate="intersects").T:
        overlap[first, second] = first < second and not shapes[first].touches(shapes[second])
    count, labels = connected_components(overlap, directed=False)
    return [np.flatnonzero(labels == label).tolist() for label in range(count)]


def add_exclusive(parts: Sequence[Estimate]) -> Estimate:
    """The probability of any of several exclusive events, from independent estimates."""
    if len(parts) == 1:
        return parts[0]
    total = sum(part.value for part in parts)
    error = math.hypot(*(part.value * part.relative_error for part in parts if part.value))
    status = min((part.status for part in parts), key=_STATUS_ORDER.index)
    sample = max(parts, key=lambda part: part.value).sample
    relative_error = error / total if total else math.nan
    whole = Estimate(min(total, 1.0), relative_error, partial(_summed_bounds, parts), status, sample=sample)
    return with_doubts(whole, OUTWEIGHED) if is_outweighed(parts) else whole


def is_outweighed(parts: Sequence[Estimate]) -> bool:
    """Whether the bounds of the parts that were never seen are far above all that was."""
    unseen = sum(part.interval()[1] for part in parts if not part.value)
    return 0 < 10 * sum(part.value for part in parts) < unseen


def _summed_bounds(parts: Sequence[Estimate], level: float) -> tuple[float, float]:
    """The margins of the parts that were seen add in quadrature. The bounds of the others simply add."""
    seen = [(part.value, *part.interval(level)) for part in parts if part.value]
    unseen = sum(part.interval(level)[1] for part in parts if not part.value)
    total = sum(value for value, _, _ in seen)
    below = math.hypot(*(value - low for value, low, _ in seen))
    above = math.hypot(*(high - value for value, _, high in seen))
    return float(np.clip(total - below, 0, 1)), float(np.clip(total + above + unseen, 0, 1))
