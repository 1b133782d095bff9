import numpy as np
import pytest
import shapely
from shapely import Point

from tailzone.formats.geo.globe import edges_km, to_globe
from tailzone.models.local_plane import WGS84, LocalPlane

# A ring, and a patch apart from it.
SHAPE = Point(0, 0).buffer(30).difference(Point(1, 2).buffer(12)).union(shapely.box(50, -5, 70, 5))
PLACES = {
    "ordinary": (20, -52),
    "on the 180° meridian": (-35, 180),
    "patch alone across it": (60, 179),
    "pole in the hole": (89.98, 40),
    "pole in the ring": (-89.8, -100),
    "pole just outside": (89.72, 175),
    "origin at the pole": (90, 0),
}


@pytest.mark.parametrize("place", PLACES)
def test_same_points_are_inside(place):
    plane = LocalPlane(*PLACES[place])
    shape = to_globe(SHAPE, plane)
    points = np.random.default_rng(0).uniform((-40, -40), (80, 40), (5000, 2))
    points = points[shapely.distance(SHAPE.boundary, shapely.points(points)) > 1e-3]
    latitude, longitude = plane.to_degrees(points)
    assert np.array_equal(shapely.contains_xy(shape, longitude, latitude), shapely.contains_xy(SHAPE, *points.T))
    assert shape.is_valid and shapely.box(-180, -90, 180, 90).covers(shape)
    assert all(part.exterior.is_ccw and not any(hole.is_ccw for hole in part.interiors) for part in shape.geoms)
    assert sum(WGS84.geometry_area_perimeter(part)[0] for part in shape.geoms) / 1e6 == pytest.approx(
        SHAPE.area, rel=1e-4
    )


def test_an_edge_through_the_pole():
    shape = to_globe(shapely.box(0, -10, 10, 10), LocalPlane(90, 0))
    assert WGS84.geometry_area_perimeter(shape)[0] / 1e6 == pytest.approx(200, rel=1e-4)


def test_a_long_parallel_stays_a_parallel_in_the_plane():
    plane = LocalPlane(60, 0)
    (line,) = edges_km(shapely.box(-20, 60.1, 20, 70), plane)
    on_edge = shapely.points(plane.to_plane_km(np.full(9, 60.1), np.linspace(-0.3, 0.3, 9)))
    assert shapely.distance(shapely.LineString(line), on_edge).max() < 1e-3
