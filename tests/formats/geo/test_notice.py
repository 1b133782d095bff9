import re

import numpy as np
import pytest
import shapely
from shapely import Point, Polygon
from shapely.affinity import rotate, scale

from tailzone.formats.geo.enclosure import enclose
from tailzone.formats.geo.notice import NoticeEntry, mariners_position, notam_position, notice_text
from tailzone.models.local_plane import WGS84, LocalPlane

DISC = Point(0, 0).buffer(1, 64)
SHAPES = {
    "thin": rotate(scale(DISC, 20, 1.5), 30),
    "long, east to west": scale(DISC, 600, 15),
    "tiny": scale(DISC, 0.03, 0.01),
    "triangle": Polygon([(0, 0), (40, 5), (10, 30)]),
}
PLACES = [(20, -52), (0, 0), (-65, 179.95), (89.9, 10), (-89.5, 0), (90, 0)]


def corners_in(text):
    """Each notation read back, as latitude and longitude in degrees."""
    sign = {"N": 1, "E": 1, "S": -1, "W": -1}
    mariners = [(int(d) + float(m) / 60) * sign[s] for d, m, s in re.findall(r"(\d{2,3})-(\d\d\.\d\d)([NSEW])", text)]
    notam = [
        (int(d) + int(m) / 60 + int(c) / 3600) * sign[s]
        for d, m, c, s in re.findall(r"(\d{2,3})(\d\d)(\d\d)([NSEW])", text)
    ]
    return np.reshape(mariners, (-1, 2)), np.reshape(notam, (-1, 2))


def geodesic(start, end):
    return np.array(WGS84.npts(*start[::-1], *end[::-1], 2000, initial_idx=0))[:, ::-1]


def rhumb_line(start, end):
    """Longitude is linear in the isometric latitude."""
    latitude = np.linspace(start[0], end[0], 2000)
    sin, e = np.sin(np.radians(latitude)), WGS84.es**0.5
    isometric = np.arctanh(sin) - e * np.arctanh(e * sin)
    share = (
        (isometric - isometric[0]) / (isometric[-1] - isometric[0]) if start[0] != end[0] else np.linspace(0, 1, 2000)
    )
    return np.column_stack([latitude, start[1] + share * ((end[1] - start[1] + 180) % 360 - 180)])[:-1]


@pytest.mark.parametrize("place", PLACES)
@pytest.mark.parametrize("name", SHAPES)
def test_the_printed_corners_contain_the_zone_however_they_are_joined(name, place):
    plane = LocalPlane(*place)
    mariners, notam = corners_in(notice_text("t", [NoticeEntry("zone", "", enclose(SHAPES[name], plane))]))
    assert len(notam) == 4 and mariners == pytest.approx(notam, abs=1e-12)
    for join in (geodesic, rhumb_line):
        ring = np.vstack([join(start, end) for start, end in zip(notam, np.roll(notam, -1, axis=0), strict=True)])
        drawn = Polygon(plane.to_plane_km(*ring.T))
        assert drawn.contains(SHAPES[name]) and not drawn.exterior.is_ccw


@pytest.mark.parametrize("corners", [3, 4, 6, 12])
def test_close_to_the_least_polygon_round_an_ellipse(corners):
    ellipse = rotate(scale(DISC, 100, 10), 70)
    (enclosure,) = enclose(ellipse, LocalPlane(5, 5), corners)
    assert len(enclosure.corners_deg) == corners
    assert 1 < enclosure.area_km2 / (1000 * corners * np.tan(np.pi / corners)) < 1.03


def test_far_parts_get_a_polygon_each_and_near_ones_share():
    parts = shapely.union_all([Point(0, 0).buffer(10), Point(12, 0).buffer(1), Point(100, 50).buffer(4)])
    large, small = enclose(parts, LocalPlane(10, 10))
    assert 320 < large.area_km2 < 500 and 50 < small.area_km2 < 70


def test_a_zone_as_large_as_a_hemisphere_has_no_polygon():
    assert enclose(scale(DISC, 9000, 9000), LocalPlane(10, 10)) == []


def test_notations():
    assert mariners_position(54 * 3600 + 35 * 60, -(38 * 3600 + 33 * 60)) == "54-35.00N 038-33.00W"
    assert notam_position(62 * 3600 + 55 * 60, 47 * 3600) == "625500N0470000E"
    assert mariners_position(-3, 180 * 3600 - 3) == "00-00.05S 179-59.95E"
