import pickle

import numpy as np
import pytest
from shapely import Polygon

from tailzone.models.local_plane import WGS84, LocalPlane

ORIGINS = [(20.7, -52.7), (-40.0, 179.99), (89.9, 30.0), (90.0, 0.0), (-90.0, 45.0), (0.0, 0.0)]


@pytest.mark.parametrize("origin", ORIGINS)
def test_areas_are_those_on_the_ellipsoid(origin):
    shape = Polygon([(-50, -300), (400, -20), (30, 200)]).segmentize(1)
    latitude, longitude = LocalPlane(*origin).to_degrees(shape.exterior.coords)
    assert WGS84.polygon_area_perimeter(longitude, latitude)[0] / 1e6 == pytest.approx(shape.area, rel=1e-6)


@pytest.mark.parametrize("origin", ORIGINS)
def test_round_trip_and_lengths(origin):
    plane = pickle.loads(pickle.dumps(LocalPlane(*origin)))
    points_km = np.random.default_rng(1).uniform(-300, 300, (50, 2))
    assert plane.to_plane_km(*plane.to_degrees(points_km)) == pytest.approx(points_km, abs=1e-3)
    assert plane.distance_km(*plane.to_degrees(points_km)) == pytest.approx(np.hypot(*points_km.T), rel=1e-3)


def test_axes_are_east_and_north_and_nan_stays_nan():
    points_km = LocalPlane(0, 0).to_plane_km([0, 1, np.nan], [1, 0, np.nan])
    assert points_km[:2] == pytest.approx(np.diag([111.32, 110.57]), abs=0.01)
    assert np.isnan(points_km[2]).all()


def test_mean_across_the_antimeridian():
    plane = LocalPlane.about([10, 10], [179, -179])
    assert (plane.latitude_deg, abs(plane.longitude_deg)) == pytest.approx((10, 180), abs=0.01)
