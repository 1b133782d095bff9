"""From a stage at separation to its impact, on arrays."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, fields, replace
from enum import IntEnum

import numba
import numpy as np

from tailzone.arrays import Floats, Ints
from tailzone.models.fall import atmosphere, forces, kernel
from tailzone.models.fall.forces import ECCENTRICITY_2, RADIUS_M
from tailzone.models.fall.profiles import DragTable, Profiles, WindProfile
from tailzone.models.geodesy import local_axes, to_geodetic, to_local

# The error allowed in one step. The estimate of it sees only part of a table's corners, so tables need a tighter one.
TOLERANCE_M = 1.2
TOLERANCE_WITH_TABLES_M = 0.02
TOLERANCE_BY_LAYER_M = 0.2
# For pieces of a break-up, which scatter over kilometres: impacts are then good to some metres.
TOLERANCE_OF_PIECES_M = 1.0

_MAX_LEVELS_TO_STEP_BY = 200
_ROWS_PER_TASK = 8192
_ROWS_WORTH_A_THREAD = 256
_MAX_PATH_POINTS = 20_000
_NEVER = 1e30

Values = float | Floats


class Fate(IntEnum):
    LANDED = kernel.LANDED
    IN_ORBIT = kernel.IN_ORBIT
    ADRIFT = kernel.ADRIFT
    STOPPED = kernel.STOPPED
    BELOW_GROUND = kernel.STOPPED + 1


@dataclass(frozen=True)
class Fall:
    """A batch of falls: each number is shared by all, or an array with one value a fall.

    The position is geodetic. Speed and angles are relative to the rotating Earth. Angles wrap: past a pole
    or the vertical, the state goes on smoothly. The wind is the constant one plus the profile's; the sum
    is multiplied by `wind_scale` and turned clockwise by `wind_veer_deg`. Of many `Profiles`, each fall takes
    the one in its `profile_row`. The kick is added to the velocity. A fall stops in the air once it is going down at
    or under `stop_altitude_km`, or once its dynamic pressure reaches `stop_pressure_pa`.
    """

    latitude_deg: Values
    longitude_deg: Values
    altitude_km: Values
    speed_m_s: Values
    flight_path_deg: Values
    azimuth_deg: Values
    mass_kg: Values
    drag_area_m2: Values | DragTable
    drag_scale: Values = 1.0
    ground_m: Values = 0.0
    density_scale: Values = 1.0
    wind_east_m_s: Values = 0.0
    wind_north_m_s: Values = 0.0
    wind_scale: Values = 1.0
    wind_veer_deg: Values = 0.0
    wind_profile: WindProfile | Profiles | None = None
    profile_row: int | Ints = 0
    kick_east_m_s: Values = 0.0
    kick_north_m_s: Values = 0.0
    kick_up_m_s: Values = 0.0
    stop_altitude_km: Values | None = None
    stop_pressure_pa: Values | None = None


@dataclass(frozen=True)
class FlightPoints:
    """Points of flights. The speed is over the ground, and the time runs from separation."""

    latitude_deg: Floats
    longitude_deg: Floats
    altitude_km: Floats
    time_s: Floats
    velocity_m_s: Floats  # a row a point, on Earth-fixed axes

    @property
    def speed_m_s(self) -> Floats:
        return np.sqrt(np.sum(self.velocity_m_s**2, axis=1))

    def take(self, rows: Ints) -> "FlightPoints":
        return FlightPoints(*(column[rows] for column in vars(self).values()))

    def measure_angles_deg(self) -> tuple[Floats, Floats]:
        """The flight path angle and the azimuth."""
        east, north, up = to_local(local_axes(self.latitude_deg, self.longitude_deg), self.velocity_m_s).T
        return np.degrees(np.arctan2(up, np.hypot(east, north))), np.degrees(np.arctan2(east, north))


def impacts(fall: Fall, *, tolerance_m: float | None = None) -> tuple[FlightPoints, Ints]:
    """Each fall's end and `Fate`. One that neither lands nor stops has NaNs. `tolerance_m` bounds a step's error."""
    arrays = {field.name: value for field in fields(fall) if isinstance(value := getattr(fall, field.name), np.ndarray)}
    count = np.broadcast_shapes((1,), *(value.shape for value in arrays.values()))[0]
    tables = _tables(fall)
    columns, fate = np.empty((7, count)), np.empty(count, dtype=np.int64)

    def work(rows: slice) -> None:
        part = replace(fall, **{name: np.broadcast_to(value, count)[rows] for name, value in arrays.items()})  # type: ignore[arg-type]
        state, time_s, fate[rows] = _integrate(part, len(fate[rows]), tables, tolerance_m, np.empty((0, 7)))
        columns[:, rows] = *_geodetic(state), time_s, *state[:, 3:].T

    cores: int = numba.config.NUMBA_NUM_THREADS  # type: ignore[attr-defined]
    threads = max(1, min(cores, count // _ROWS_WORTH_A_THREAD))
    size = max(1, min(_ROWS_PER_TASK, -(-count // threads)))
    tasks = [slice(first, first + size) for first in range(0, count, size)]
    # Python threads over a kernel without the GIL: numba's own pools are unsafe under a caller's threads or forks.
    if threads == 1:
        for task in tasks:
            work(task)
    else:
        with ThreadPoolExecutor(threads) as pool:
            list(pool.map(work, tasks))
    columns[:, (fate != Fate.LANDED) & (fate != Fate.STOPPED)] = np.nan
    return FlightPoints(columns[0], columns[1], columns[2], columns[3], columns[4:].T), fate


def trajectory(fall: Fall) -> tuple[FlightPoints, Fate]:
    """The path of a single fall, in points close enough to draw."""
    path = np.full((_MAX_PATH_POINTS, 7), np.nan)
    path[0] = 0.0, *_initial_state(fall, 1)[0]
    state, time_s, fate = _integrate(fall, 1, _tables(fall), None, path[1:])
    path = path[~np.isnan(path[:, 0])]
    path[-1] = time_s[0], *state[0]
    return FlightPoints(*_geodetic(path[:, 1:]), path[:, 0], path[:, 4:]), Fate(fate[0])


def _tables(fall: Fall) -> forces.Tables:
    profiles = fall.wind_profile.as_profiles() if isinstance(fall.wind_profile, WindProfile) else fall.wind_profile
    levels_m: Floats
    values: Floats
    if profiles is None:
        levels_m, values = np.empty(0), np.empty((0, 0, 3))
    elif np.any(fall.profile_row < 0) or np.any(fall.profile_row >= len(profiles)):
        raise IndexError(f"profile_row is outside the {len(profiles)} profiles")
    else:
        levels_m, values = profiles.tabulate()
    windy = bool(len(levels_m) or np.any(fall.wind_east_m_s) or np.any(fall.wind_north_m_s))
    drag = fall.drag_area_m2.segments() if isinstance(fall.drag_area_m2, DragTable) else np.empty((0, 3))
    by_layer = 0 < len(levels_m) <= _MAX_LEVELS_TO_STEP_BY
    stops = fall.stop_altitude_km is not None or fall.stop_pressure_pa is not None
    return forces.Tables(atmosphere.cells(), levels_m, values, drag, windy, by_layer, stops)


def _choose_tolerance_m(tables: forces.Tables) -> float:
    if len(tables.drag) or (len(tables.levels_m) and not tables.by_layer):
        return TOLERANCE_WITH_TABLES_M
    return TOLERANCE_BY_LAYER_M if tables.by_layer else TOLERANCE_M


def _integrate(
    fall: Fall, count: int, tables: forces.Tables, tolerance_m: float | None, path: Floats
) -> tuple[Floats, Floats, Ints]:
    if tolerance_m is None:
        tolerance_m = _choose_tolerance_m(tables)
    state, body, time_s = _initial_state(fall, count), _body(fall, count), np.zeros(count)
    fate = np.full(count, kernel.EXPLICIT, dtype=np.int64)
    fate[~np.isfinite(state.sum(axis=1) + body.sum(axis=1))] = Fate.ADRIFT
    fate[np.broadcast_to(fall.altitude_km < fall.ground_m / 1000, count)] = Fate.BELOW_GROUND
    # A block waits for its slowest fall, so like bodies go together.
    order = np.argsort(body[:, forces.DRAG_M2_KG])
    kernel.fall(order, state, body, tables, np.zeros(1, forces.BLOCK), float(tolerance_m), time_s, fate, path)
    return state, time_s, fate


def _initial_state(fall: Fall, count: int) -> Floats:
    latitude, longitude = np.radians(fall.latitude_deg), np.radians(fall.longitude_deg)
    sin_lat, cos_lat, sin_lon, cos_lon = np.sin(latitude), np.cos(latitude), np.sin(longitude), np.cos(longitude)
    normal_m, height_m = RADIUS_M / np.sqrt(1 - ECCENTRICITY_2 * sin_lat**2), fall.altitude_km * 1000
    from_axis_m = (normal_m + height_m) * cos_lat
    slope, azimuth = np.radians(fall.flight_path_deg), np.radians(fall.azimuth_deg)
    level, up = fall.speed_m_s * np.cos(slope), fall.speed_m_s * np.sin(slope) + fall.kick_up_m_s
    east, north = level * np.sin(azimuth) + fall.kick_east_m_s, level * np.cos(azimuth) + fall.kick_north_m_s
    outward = up * cos_lat - north * sin_lat
    return _rows(
        count,
        from_axis_m * cos_lon,
        from_axis_m * sin_lon,
        (normal_m * (1 - ECCENTRICITY_2) + height_m) * sin_lat,
        outward * cos_lon - east * sin_lon,
        outward * sin_lon + east * cos_lon,
        up * sin_lat + north * cos_lat,
    )


def _body(fall: Fall, count: int) -> Floats:
    area_m2 = 1.0 if isinstance(fall.drag_area_m2, DragTable) else fall.drag_area_m2
    veer = np.radians(fall.wind_veer_deg)
    cos, sin = fall.wind_scale * np.cos(veer), fall.wind_scale * np.sin(veer)
    return _rows(
        count,
        0.5 * area_m2 * fall.drag_scale * fall.density_scale / fall.mass_kg,
        fall.ground_m,
        cos * fall.wind_east_m_s + sin * fall.wind_north_m_s,
        cos * fall.wind_north_m_s - sin * fall.wind_east_m_s,
        cos,
        sin,
        fall.profile_row,
        -_NEVER if fall.stop_altitude_km is None else 1000 * fall.stop_altitude_km,
        _NEVER if fall.stop_pressure_pa is None else fall.stop_pressure_pa / np.maximum(fall.density_scale, 1e-30),
    )


def _rows(count: int, *columns: Values | Ints) -> Floats:
    rows = np.empty((count, len(columns)))
    for index, column in enumerate(columns):
        rows[:, index] = column
    return rows


def _geodetic(state: Floats) -> tuple[Floats, Floats, Floats]:
    """Latitude, longitude and altitude in km."""
    latitude_deg, longitude_deg, altitude_m = to_geodetic(state[:, :3])
    return latitude_deg, longitude_deg, altitude_m / 1000
