"""The fall's equations written a second time, in plain Python, for SciPy's `solve_ivp`.

It shares only the atmosphere's table with the kernel. Its heights and vertical are the exact geodetic ones.
"""

import math
from bisect import bisect
from dataclasses import replace

import numpy as np
from pyproj import Transformer
from scipy.integrate import solve_ivp

from tailzone.models.fall import atmosphere
from tailzone.models.fall.flight import Fall
from tailzone.models.fall.profiles import DragTable, WindProfile

A, F, GM, J2, SPIN = 6378137.0, 1 / 298.257223563, 3.986004418e14, 1.08262668e-3, 7.292115e-5
E2 = F * (2 - F)
TO_CARTESIAN = Transformer.from_crs("EPSG:4979", "EPSG:4978")
HEIGHTS_M = np.arange(-1000, 1e6, 250.0)

KOUROU = Fall(7.5, -52.8, 164, 3700, 20, 0, 2600, 12)
# Each fall with its latitude, longitude and time of impact, on which two independent formulations agree.
REFERENCE_IMPACTS = {
    "Kourou stage": (KOUROU, (20.718803, -52.732496, 649.80)),
    "Kourou stage in wind": (
        Fall(7.5, -52.8, 164, 3700, 20, 0, 2600, 12, wind_east_m_s=15, wind_north_m_s=-5),
        (20.709109, -52.701932, 649.85),
    ),
    "booster": (Fall(5.6, -52.7, 60, 1750, 28, 90, 8500, 25), (5.587024, -49.634570, 383.43)),
}
JET = WindProfile.from_levels([9000, 500, 3000, 14_000], [45, 3, 12, 20], [-10, 2, 6, 0])
TRANSONIC = DragTable(np.array([0.3, 0.8, 1.1, 2, 5]), np.array([7, 8, 15, 13, 11.0]))
OTHER_FALLS = {
    "turned wind profile": replace(KOUROU, wind_profile=JET, wind_east_m_s=3, wind_veer_deg=40, wind_scale=1.3),
    "drag against Mach": replace(KOUROU, drag_area_m2=TRANSONIC, drag_scale=1.2, density_scale=0.9),
    "parachute": Fall(40, 10, 5, 50, 0, 0, 20, 12, wind_profile=JET, ground_m=800),
    "light fairing": replace(KOUROU, mass_kg=100, wind_north_m_s=-10),
    "over the pole": Fall(84, 20, 150, 3000, 15, 0, 3000, 10, wind_east_m_s=20),
    "over the 180° meridian": Fall(-45, 178, 80, 2200, 30, 100, 3000, 10),
    "dropped from rest": Fall(30, 0, 2, 0, 0, 0, 100, 0.1, ground_m=-400),
    "fired from the ground": Fall(50, 5, 0, 300, 45, 200, 40, 0.01),
    "no drag": replace(KOUROU, drag_area_m2=0.0),
    "shallow re-entry": Fall(0, 0, 120, 7300, -1, 90, 4000, 15),
}


def linear(knots, values):
    """Faster than `np.interp` on one number."""
    knots, values = list(map(float, knots)), list(map(float, values))

    def at(x):
        i = bisect(knots, x)
        if i in (0, len(knots)):
            return values[min(i, len(knots) - 1)]
        return values[i - 1] + (values[i] - values[i - 1]) * (x - knots[i - 1]) / (knots[i] - knots[i - 1])

    return at


log_density = linear(HEIGHTS_M, np.log(atmosphere.density_kg_m3(HEIGHTS_M)))
sound_speed = linear(HEIGHTS_M, atmosphere.sound_speed_m_s(HEIGHTS_M))


def latitude_and_height(x, y, z):
    p = math.hypot(x, y)
    reduced = math.atan2(z, p * (1 - F))
    latitude = math.atan2(z + E2 / (1 - F) * A * math.sin(reduced) ** 3, p - E2 * A * math.cos(reduced) ** 3)
    sin = math.sin(latitude)
    return latitude, p * math.cos(latitude) + z * sin - A * math.sqrt(1 - E2 * sin * sin)


def to_earth_axes(east, north, up, latitude, longitude):
    outward = up * math.cos(latitude) - north * math.sin(latitude)
    sin, cos = math.sin(longitude), math.cos(longitude)
    return outward * cos - east * sin, outward * sin + east * cos, up * math.sin(latitude) + north * math.cos(latitude)


def equations(fall):
    table, profile = fall.drag_area_m2, fall.wind_profile
    area = linear(table.mach, table.area_m2) if isinstance(table, DragTable) else None
    if profile:
        levels = [*profile.height_m, profile.height_m[-1] + 10_000]
        east_at, north_at = linear(levels, [*profile.east_m_s, 0]), linear(levels, [*profile.north_m_s, 0])
    turn = fall.wind_scale * complex(
        math.cos(math.radians(fall.wind_veer_deg)), -math.sin(math.radians(fall.wind_veer_deg))
    )
    steady = complex(fall.wind_east_m_s, fall.wind_north_m_s)
    per_area = 0.5 * fall.density_scale * fall.drag_scale / fall.mass_kg

    def rates(_, state):
        x, y, z, u, v, w = state.tolist()
        latitude, height = latitude_and_height(x, y, z)
        wind = turn * (steady + complex(east_at(height), north_at(height)) if profile else steady)
        wind_x, wind_y, wind_z = to_earth_axes(wind.real, wind.imag, 0, latitude, math.atan2(y, x))
        airspeed = math.hypot(u - wind_x, v - wind_y, w - wind_z)
        drag = per_area * math.exp(log_density(height)) * airspeed
        drag *= area(airspeed / sound_speed(height)) if area else table
        r = math.hypot(x, y, z)
        bulge, polar = 1.5 * J2 * (A / r) ** 2, 5 * (z / r) ** 2
        across, along = -GM / r**3 * (1 + bulge * (1 - polar)) + SPIN**2, -GM / r**3 * (1 + bulge * (3 - polar))
        return (
            u,
            v,
            w,
            across * x + 2 * SPIN * v - drag * (u - wind_x),
            across * y - 2 * SPIN * u - drag * (v - wind_y),
            along * z - drag * (w - wind_z),
        )

    return rates


def solve(fall, method="DOP853", rtol=1e-11):
    """The latitude, longitude and time of the impact."""

    def clearance(_, state):
        return latitude_and_height(*state[:3])[1] - fall.ground_m

    clearance.terminal, clearance.direction = True, -1
    slope, azimuth = math.radians(fall.flight_path_deg), math.radians(fall.azimuth_deg)
    level, up = fall.speed_m_s * math.cos(slope), fall.speed_m_s * math.sin(slope)
    place = math.radians(fall.latitude_deg), math.radians(fall.longitude_deg)
    start = [
        *TO_CARTESIAN.transform(fall.latitude_deg, fall.longitude_deg, fall.altitude_km * 1000),
        *to_earth_axes(level * math.sin(azimuth), level * math.cos(azimuth), up, *place),
    ]
    atol = rtol * np.repeat([A, 1e3], 3)
    run = solve_ivp(equations(fall), (0, 86_400), start, method, events=clearance, rtol=rtol, atol=atol)
    x, y, z = run.y_events[0][0, :3]
    return math.degrees(latitude_and_height(x, y, z)[0]), math.degrees(math.atan2(y, x)), run.t_events[0][0]
