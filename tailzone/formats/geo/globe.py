"""Shapes between the local plane and longitude and latitude, across the 180° meridian and round the poles."""

from collections.abc import Callable

import numpy as np
import shapely
from shapely import Geometry, MultiPolygon, Polygon
from shapely.affinity import translate

from tailzone.arrays import Floats
from tailzone.models.local_plane import LocalPlane

DECIMALS = 7  # of a degree: 1 cm
EDGE_ERROR_KM = 1e-4

_MAX_HALVINGS = 24
_MAX_EDGE_DEG = 5.0


def polygons(shape: Geometry) -> list[Polygon]:
    """The polygons in any shape, without its points and lines."""
    if isinstance(shape, Polygon):
        return [] if shape.is_empty else [shape]
    return [polygon for part in getattr(shape, "geoms", []) for polygon in polygons(part)]


def wrap_deg(angle_deg: Floats) -> Floats:
    return (angle_deg + 180) % 360 - 180


def to_globe(shape_km: Geometry, plane: LocalPlane, error_km: float = EDGE_ERROR_KM) -> MultiPolygon:
    """The shape as RFC 7946 wants it: longitude first, shells anticlockwise, and cut at the 180° meridian.

    Edges are divided until, drawn straight in longitude and latitude, they deviate by less than `error_km`.
    """

    def degrees(points_km: Floats) -> Floats:
        return np.column_stack(plane.to_degrees(points_km)[::-1])

    def deviation_km(start: Floats, end: Floats) -> Floats:
        first, step = degrees(start), wrap_deg(degrees(end) - degrees(start))
        middle_km = plane.to_plane_km(*(first + step / 2).T[::-1])
        return np.where(abs(step[:, 0]) > _MAX_EDGE_DEG, np.inf, np.hypot(*(middle_km - (start + end) / 2).T))

    def fill(ring: Geometry) -> Geometry:
        north_pole = shapely.Point(plane.to_plane_km(90, 0)[0])
        nearer_north = plane.latitude_deg > 0 or Polygon(ring).contains(north_pole)
        return enclosed(degrees(_divide(shapely.get_coordinates(ring), deviation_km, error_km)), north=nearer_north)

    parts = [
        fill(polygon.exterior).difference(shapely.union_all([fill(hole) for hole in polygon.interiors]))
        for polygon in polygons(shape_km)
    ]
    whole = shapely.set_precision(shapely.segmentize(shapely.union_all(parts), 2 * _MAX_EDGE_DEG), 10.0**-DECIMALS)
    rounded = shapely.transform(MultiPolygon(polygons(whole)), lambda points: points.round(DECIMALS))
    return shapely.orient_polygons(rounded)


def unwrapped(ring_deg: Floats) -> Floats:
    """A ring whose edges go the short way round, its longitudes running on past ±180°.

    An edge from -180° to 180° is a whole parallel, as in the files that are already cut at that meridian.
    """
    steps = np.diff(ring_deg[:, 0])
    whole_parallel = (abs(abs(steps) - 360) < 1e-6) & (abs(np.diff(ring_deg[:, 1])) < 1e-6)
    turns = np.where((abs(steps) > 180) & ~whole_parallel, -np.sign(steps), 0)
    return np.column_stack([ring_deg[:, 0] + 360 * np.append(0, np.cumsum(turns)), ring_deg[:, 1]])


def outline(ring_deg: Floats, *, north: bool) -> Polygon:
    """What a closed ring encloses, not yet cut. One that goes round the Earth encloses the pole named."""
    ring = unwrapped(ring_deg)
    if abs(ring[-1, 0] - ring[0, 0]) > 180:
        # Start from the corner nearest the pole, so that the way there crosses no edge.
        start = int(np.argmax(ring[:-1, 1] if north else -ring[:-1, 1]))
        ring = unwrapped(np.vstack([ring_deg[start:-1], ring_deg[: start + 1]]))
        pole_deg = 90 if north else -90
        ring = np.vstack([ring, [ring[-1, 0], pole_deg], [ring[0, 0], pole_deg]])
    return Polygon(ring)


def enclosed(ring_deg: Floats, *, north: bool) -> Geometry:
    """The `outline`, cut at the 180° meridian and brought between -180° and 180°."""
    shape = MultiPolygon(polygons(shapely.make_valid(outline(ring_deg, north=north))))
    if shape.is_empty:
        return shape
    west, _, east, _ = shape.bounds
    if west >= -180 and east <= 180:
        return shape
    world = shapely.box(-180, -90, 180, 90)
    turns = range(int((west + 180) // 360), int((east + 180) // 360) + 1)
    pieces = [part for turn in turns for part in polygons(translate(shape, -360 * turn).intersection(world))]
    return shapely.union_all(pieces, grid_size=1e-10)  # the grid closes the seam where a polar ring's ends meet


def edges_km(shape_deg: Geometry, plane: LocalPlane) -> list[Floats]:
    """The rings of a shape in longitude and latitude, as lines in the plane. Those far away are coarser."""

    def project(points_deg: Floats) -> Floats:
        return plane.to_plane_km(points_deg[:, 1], points_deg[:, 0])

    def deviation_km(start: Floats, end: Floats) -> Floats:
        middle_km = project((start + end) / 2)
        with np.errstate(invalid="ignore"):  # the antipode has no place in the plane
            error_km = np.hypot(*(middle_km - (project(start) + project(end)) / 2).T)
            reach_km = np.hypot(*middle_km.T)
            return np.where(reach_km < 12_000, error_km / (1 + reach_km / 10), 0.0)

    rings = shapely.get_rings(polygons(shapely.segmentize(shape_deg, 1.0)))
    lines = [project(_divide(shapely.get_coordinates(ring), deviation_km, EDGE_ERROR_KM)) for ring in rings]
    return [line[np.isfinite(line).all(axis=1)] for line in lines]


def _divide(line: Floats, deviation_km: Callable[[Floats, Floats], Floats], tolerance_km: float) -> Floats:
    """Halve each edge until it deviates by no more than the tolerance."""
    for _ in range(_MAX_HALVINGS):
        long = np.flatnonzero(deviation_km(line[:-1], line[1:]) > tolerance_km)
        if not len(long):
            break
        line = np.insert(line, long + 1, (line[long] + line[long + 1]) / 2, axis=0)
    return line
