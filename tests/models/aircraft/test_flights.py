import numpy as np
import pytest
import ussa1976
from pyproj import Geod

from tailzone.errors import InputError
from tailzone.models.aircraft import routes
from tailzone.models.aircraft.airspeed import mach_from_calibrated, true_airspeed_kt


@pytest.mark.parametrize(("calibrated_kt", "altitude_ft"), [(250, 0), (400, 20_000), (300, 30_000), (240, 41_000)])
def test_true_airspeed_follows_the_pitot_equation_in_another_library_s_atmosphere(calibrated_kt, altitude_ft):
    geopotential_m = altitude_ft * 0.3048
    air = ussa1976.compute(np.array([geopotential_m * 6_356_766 / (6_356_766 - geopotential_m)]), ["p", "rho"])
    pressure, density = float(air.p[0]), float(air.rho[0])
    impact = 101_325 * ((1 + 1.225 * (calibrated_kt * 1852 / 3600) ** 2 / (7 * 101_325)) ** 3.5 - 1)
    expected_kt = np.sqrt(7 * pressure / density * ((1 + impact / pressure) ** (2 / 7) - 1)) * 3600 / 1852
    mach = mach_from_calibrated(calibrated_kt, altitude_ft)
    assert true_airspeed_kt(mach, altitude_ft) == pytest.approx(expected_kt, rel=2e-4)


@pytest.mark.parametrize(("latitude", "longitude", "track"), [(60, 179.5, 90), (-35, 20, 222), (0, 0, 0)])
def test_a_rhumb_line_holds_its_track_and_its_speed(latitude, longitude, track):
    route = routes.rhumb_line(latitude, longitude, track, 300)
    latitudes, longitudes = routes.geodetic_deg(route.position_nmi(np.linspace(0, 300, 151)))
    azimuths, _, lengths_m = Geod(ellps="WGS84").inv(longitudes[:-1], latitudes[:-1], longitudes[1:], latitudes[1:])
    assert np.abs((azimuths - track + 180) % 360 - 180).max() < 0.04
    assert lengths_m == pytest.approx(2 * 1852, rel=1e-5)


def test_waypoints_lead_over_the_pole_where_a_track_cannot():
    route = routes.geodesic_waypoints(np.array([[89.0, 0], [89, 180]]), 200)
    assert route.waypoints_nmi[1] == pytest.approx(2 * 111_693.9 / 1852, rel=1e-5)
    assert routes.geodetic_deg(route.position_nmi(route.waypoints_nmi[1:] / 2))[0] == pytest.approx(90, abs=1e-5)
    with pytest.raises(InputError, match="waypoints_deg"):
        routes.rhumb_line(89, 0, 0, 200)


def test_the_axes_turn_at_a_waypoint():
    route = routes.flat_waypoints(np.array([[0.0, 0], [10, 0], [10, 10]]))
    along, left = route.axes(np.array([5.0, 15, 99]))
    assert along.tolist() == [[1, 0, 0], [0, 1, 0], [0, 1, 0]]
    assert left.tolist() == [[0, 1, 0], [-1, 0, 0], [-1, 0, 0]]
