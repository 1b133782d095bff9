"""Polygons of a few corners that contain a zone, however a navigator joins the corners."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations

import numpy as np
import shapely
from pyproj import Proj
from shapely import Geometry, Polygon

from tailzone.arrays import Floats, Ints
from tailzone.formats.geo.globe import polygons, wrap_deg
from tailzone.models.local_plane import WGS84, LocalPlane

# Three seconds of arc are five hundredths of a minute, so both notations write the very same corners.
GRID_ARCSEC = 3
CORNER_RANGE = (3, 12)
# Parts closer than a nautical mile share a polygon, as do those that it costs little more area to enclose together.
NEAR_KM = 1.852
MERGE_AREA_RATIO = 1.25

_DIRECTIONS = 120
_SHARPNESS_COST = 0.03
_WORTH_ANOTHER_TRY = 1.1
_POINTS_PER_EDGE = 400
# A rhumb line over nearly 180° of longitude could be drawn round either side of the pole.
_MAX_EDGE_LONGITUDE_DEG = 170
_MAX_REACH_KM = 6_000
_MERCATOR = Proj(proj="merc", ellps="WGS84")


@dataclass(frozen=True)
class Enclosure:
    """Corners as latitude and longitude in whole seconds of arc, clockwise from the northernmost."""

    corners_arcsec: Ints
    area_km2: float

    @property
    def corners_deg(self) -> Floats:
        return self.corners_arcsec / 3600


def enclose(shape_km: Geometry, plane: LocalPlane, corners: int = 4) -> list[Enclosure]:
    """One polygon for each far-apart part of the shape, largest first; none if any part is too large to have one.

    Each contains its part whether its edges are geodesics, rhumb lines, or straight in longitude and latitude.
    """
    found = [_enclose_group(group, plane, corners) for group in far_apart(shape_km)]
    enclosures = [enclosure for enclosure in found if enclosure]
    return sorted(enclosures, key=lambda enclosure: -enclosure.area_km2) if all(found) else []


def far_apart(shape_km: Geometry) -> list[Geometry]:
    """The convex hulls of the parts, merged while any two are near."""
    hulls = [part.convex_hull for part in polygons(shape_km)]
    merging = True
    while merging:
        merging = False
        for i, j in combinations(range(len(hulls)), 2):
            first, second = hulls[i], hulls[j]
            if first is None or second is None:
                continue
            both = shapely.GeometryCollection([first, second]).convex_hull
            if first.distance(second) < NEAR_KM or both.area < MERGE_AREA_RATIO * (first.area + second.area):
                hulls[i], hulls[j], merging = both, None, True
        hulls = [hull for hull in hulls if hull is not None]
    return hulls


def _enclose_group(hull_km: Polygon, given: LocalPlane, corners: int) -> Enclosure | None:
    latitude, longitude = given.to_degrees(shapely.get_coordinates(hull_km.segmentize(hull_km.length / 500)))
    plane = LocalPlane.about(latitude, longitude)
    hull = shapely.multipoints(plane.to_plane_km(latitude, longitude)).convex_hull
    # The margin covers the sampling of curved edges, here and in the check.
    needed = hull.buffer(0.002 + 2e-5 * hull.length)
    best: Enclosure | None = None
    room_km = 0.02
    # Near a pole the tightest lines may have to be pushed far. Those round a roomier shape can then end up closer.
    while room_km < _MAX_REACH_KM:
        roomy = needed.buffer(room_km)
        normals, support_km = _tightest_lines(shapely.get_coordinates(roomy), corners)
        if best and best.area_km2 < _WORTH_ANOTHER_TRY * Polygon(_meeting_points(normals, support_km)).area:
            break
        found = _pushed_out(normals, support_km, needed, plane)
        if found and (best is None or found.area_km2 < best.area_km2):
            best = found
        room_km = max(2 * room_km, 0.004 * hull.length)
    return best


def _pushed_out(normals: Floats, support_km: Floats, needed: Polygon, plane: LocalPlane) -> Enclosure | None:
    """Push each line out by as much as its worst reading falls inside it, until the rounded corners will do."""
    offsets_km = support_km.copy()
    for _ in range(12):
        corners_km = _meeting_points(normals, offsets_km)
        if not np.hypot(*corners_km.T).max() < _MAX_REACH_KM:
            break
        arcsec = np.rint(np.column_stack(plane.to_degrees(corners_km)) * 3600 / GRID_ARCSEC) * GRID_ARCSEC
        readings = np.array(list(_readings_km(arcsec / 3600, plane)))
        if not np.isfinite(readings).all():
            break
        if _contains(arcsec / 3600, readings, needed):
            return _enclosure(arcsec.astype(int))
        nearest_km = np.einsum("repk,ek->rep", readings, normals).min(axis=(0, 2))
        offsets_km += np.maximum(support_km - nearest_km, 0)
    return None


def _tightest_lines(points: Floats, count: int) -> tuple[Floats, Floats]:
    """Normals and offsets of the `count` tangent lines, among _DIRECTIONS, that enclose the least area.

    Area ratios survive an affine map, so directions are spread evenly where the points are round. The area is a sum
    over neighbouring lines, which makes the best choice the shortest cycle through the directions.
    """
    centre = points.mean(axis=0)
    variances, axes = np.linalg.eigh(np.cov(points.T))
    rounding = axes / np.sqrt(variances) @ axes.T
    angles = np.arange(_DIRECTIONS) * 2 * np.pi / _DIRECTIONS
    directions = np.column_stack([np.cos(angles), np.sin(angles)])
    support = ((points - centre) @ rounding @ directions.T).max(axis=0)
    turn = (angles - angles[:, None]) % (2 * np.pi)
    allowed = (turn > np.pi / 18) & (turn < np.pi * 5 / 6)  # no sliver of an edge, and no spike
    first, second = support[:, None], support
    twice_area = (2 * first * second - (first**2 + second**2) * np.cos(turn)) / np.where(allowed, np.sin(turn), 1)
    # Round an ellipse all parallelograms tie. A slight cost on sharp corners picks the rectangle.
    normals = directions @ rounding
    normals /= np.hypot(*normals.T)[:, None]
    twice_area += _SHARPNESS_COST * support.mean() ** 2 * np.arccos(np.clip(normals @ normals.T, -1, 1)) ** 2
    # Each step moves on to a later direction, so that the cycle goes round once.
    step = np.where(allowed & (angles > angles[:, None]), twice_area, np.inf)
    cost, earlier_costs = step, []
    for _ in range(count - 2):
        earlier_costs.append(cost)
        cost = np.array([(from_start[:, None] + step).min(axis=0) for from_start in cost])
    start, last = np.unravel_index(np.argmin(cost + np.where(allowed, twice_area, np.inf).T), cost.shape)
    chosen = [last]
    for earlier in reversed(earlier_costs):
        chosen.append(np.argmin(earlier[start] + step[:, chosen[-1]]))
    normals = normals[[start, *reversed(chosen)]]
    return normals, (points @ normals.T).max(axis=0)


def _meeting_points(normals: Floats, offsets: Floats) -> Floats:
    """Corner i is where line i starts, going anticlockwise."""
    pairs = np.stack([np.roll(normals, 1, axis=0), normals], axis=1)
    return np.linalg.solve(pairs, np.column_stack([np.roll(offsets, 1), offsets])[..., None])[..., 0]


def _readings_km(corners_deg: Floats, plane: LocalPlane) -> Iterator[Floats]:
    """For each way to join the corners, points along each edge: (edges, points, 2)."""
    (latitude, longitude), (next_latitude, next_longitude) = corners_deg.T, np.roll(corners_deg, -1, axis=0).T
    fractions = np.arange(_POINTS_PER_EDGE) / _POINTS_PER_EDGE

    def between(start: Floats, change: Floats) -> Floats:
        return (start[:, None] + change[:, None] * fractions).ravel()

    def in_plane(latitudes: Floats, longitudes: Floats) -> Floats:
        return plane.to_plane_km(latitudes, longitudes).reshape(len(corners_deg), -1, 2)

    zeros = np.zeros(len(corners_deg))
    azimuth, _, length_m = WGS84.inv(longitude, latitude, next_longitude, next_latitude)
    starts = np.repeat([longitude, latitude, azimuth], _POINTS_PER_EDGE, axis=1)
    longitudes, latitudes, _ = WGS84.fwd(starts[0], starts[1], starts[2], between(zeros, length_m))
    yield in_plane(latitudes, longitudes)

    longitudes = wrap_deg(between(longitude, wrap_deg(next_longitude - longitude)))
    yield in_plane(between(latitude, next_latitude - latitude), longitudes)

    northing = _MERCATOR(zeros, np.clip(latitude, -89.99999, 89.99999))[1]
    northings = between(northing, np.roll(northing, -1) - northing)
    yield in_plane(_MERCATOR(np.zeros(len(northings)), northings, inverse=True)[1], longitudes)


def _contains(corners_deg: Floats, readings_km: Floats, needed: Polygon) -> bool:
    spans_deg = abs(wrap_deg(corners_deg[:, 1] - np.roll(corners_deg[:, 1], 1)))
    distinct = len(np.unique(corners_deg, axis=0)) == len(corners_deg)
    if not distinct or spans_deg.max() > _MAX_EDGE_LONGITUDE_DEG or abs(corners_deg[:, 0]).max() >= 90:
        return False
    shapes = [Polygon(reading.reshape(-1, 2)) for reading in readings_km]
    return all(shape.is_valid and shape.contains(needed) for shape in shapes)


def _enclosure(arcsec: Ints) -> Enclosure:
    area_m2, _ = WGS84.polygon_area_perimeter(arcsec[:, 1] / 3600, arcsec[:, 0] / 3600)
    clockwise = arcsec[::-1]
    return Enclosure(np.roll(clockwise, -int(np.argmax(clockwise[:, 0])), axis=0), abs(area_m2) / 1e6)
