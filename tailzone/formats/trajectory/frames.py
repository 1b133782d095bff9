"""A table's positions and velocities, in whichever form it has them, as Earth-fixed vectors."""

import re
from typing import NamedTuple

import numpy as np

from tailzone.arrays import Floats
from tailzone.errors import InputError
from tailzone.formats.trajectory.columns import ABOVE_SEA_NAMES, PLAIN_COLUMNS, VOCABULARY, FlightColumns, is_inertial
from tailzone.models.geodesy import from_local, local_axes, to_earth_fixed, to_geodetic
from tailzone.models.local_plane import WGS84

ALTITUDE_RANGE_M = (-1_000.0, 5e7)
MAX_SPEED_M_S = 20_000.0
EARTH_FIXED = "Earth-fixed vectors"
TURN_THE_AXES = "export them on Earth-fixed axes (ECEF), or as latitude, longitude and altitude"
_NEAR_THE_CENTRE_M = 6.3e6  # no Earth-fixed position is nearer; a flight's own x, y and z start well within it
_ON_THE_PAD_M = 1.0
_DRIFT_SPAN_S = 1.0


class Pad(NamedTuple):
    """What a table may leave out."""

    latitude_deg: float | None = None
    longitude_deg: float | None = None
    altitude_m: float | None = None
    azimuth_deg: float | None = None


class Positions(NamedTuple):
    vectors_m: Floats
    form: str
    xyz_are_local: bool = False
    azimuth_deg: Floats | None = None  # of a planar table's track
    drift_m_s: Floats | None = None  # east and north, as the positions show it, where the table has no direction


def read_positions(columns: FlightColumns, pad: Pad) -> Positions:
    has_height = columns.has("altitude") or columns.has("above_pad")
    if columns.has("east_of_pad", "north_of_pad") and has_height and not columns.has("latitude", "east", "north"):
        return _place_openrocket(columns, pad)
    if columns.has("latitude", "longitude") and (has_height or columns.has("z")):
        latitude_deg, longitude_deg = columns.read_degrees("latitude"), columns.read_degrees("longitude")
        is_local = columns.has("z") and abs(columns.table.numbers(columns.found["z"][0])[0]) < 1e4
        if has_height or is_local:
            vectors_m = to_earth_fixed(latitude_deg, longitude_deg, _read_altitude(columns, pad, is_local))
            return Positions(vectors_m, "latitude, longitude and altitude", xyz_are_local=is_local)
    for prefix in ("ecef_", ""):
        keys = [prefix + axis for axis in "xyz"]
        if columns.has(*keys):
            vectors_m = np.column_stack([columns.read(key) for key in keys])
            _refuse_inertial(columns, [columns.used[key].title for key in keys])
            if prefix or np.linalg.norm(vectors_m[0]) > _NEAR_THE_CENTRE_M:
                altitude_m = to_geodetic(vectors_m)[2]
                named = columns.used[keys[0]]._replace(title="the altitude of x, y and z")
                columns.table.check_range(named, np.nan_to_num(altitude_m, nan=-6.4e6), *ALTITUDE_RANGE_M, " m")
                return Positions(vectors_m, EARTH_FIXED)
            return _place_local(columns, pad, vectors_m)
    if columns.has("downrange") and has_height:
        return _place_planar(columns, pad)
    if not columns.has("latitude") and not columns.has("longitude"):
        _refuse_inertial(columns, columns.table.titles)
    missing = next(key for key in ("latitude", "longitude", "altitude") if not columns.has(key))
    raise report_missing(columns, missing)


def read_velocities(columns: FlightColumns, positions: Positions) -> Floats:
    axes = local_axes(*to_geodetic(positions.vectors_m)[:2])

    def read(*keys: str) -> Floats:
        return np.column_stack([columns.read_within(key, -MAX_SPEED_M_S, MAX_SPEED_M_S, " m/s") for key in keys])

    has_vertical = columns.has("up") or columns.has("down")
    if columns.has("east", "north") and has_vertical:
        up_m_s = read("up") if columns.has("up") else -read("down")
        return from_local(axes, np.column_stack([read("east", "north"), up_m_s]))
    if columns.has("ecef_vx", "ecef_vy", "ecef_vz"):
        return read("ecef_vx", "ecef_vy", "ecef_vz")
    if columns.has("vx", "vy", "vz") and (positions.xyz_are_local or "x" not in columns.used):
        return from_local(axes, read("vx", "vy", "vz"))
    if columns.has("vx", "vy", "vz"):
        return read("vx", "vy", "vz")
    if positions.drift_m_s is not None:
        return from_local(axes, _follow_drift(columns, positions.drift_m_s))
    if columns.has("speed", "flight_path"):
        speed_m_s = read("speed")[:, 0]
        slope = np.radians(columns.read_within("flight_path", -180, 180, "°"))
        level_m_s, up_m_s = speed_m_s * np.cos(slope), speed_m_s * np.sin(slope)
    elif columns.has("horizontal", "up"):
        level_m_s, up_m_s = read("horizontal", "up").T
    else:
        planar = positions.azimuth_deg is not None
        wanted = ("speed", "flight_path") if planar else ("east", "north", "up")
        raise report_missing(columns, next(key for key in wanted if not columns.has(key)))
    if positions.azimuth_deg is None and not columns.has("azimuth"):
        raise report_missing(columns, "azimuth")
    azimuth = np.radians(columns.read("azimuth") if positions.azimuth_deg is None else positions.azimuth_deg)
    return from_local(axes, np.column_stack([level_m_s * np.sin(azimuth), level_m_s * np.cos(azimuth), up_m_s]))


def report_missing(columns: FlightColumns, key: str) -> InputError:
    example = VOCABULARY[key].example
    unread = columns.table.find_resembling(key)
    hint = f", and {unread[0][:40]!r} is not understood" if unread else ""
    return InputError(
        f"{columns.table.path}: has no column like {example}{hint}; add one, or name it in "
        f'columns = {{ {example} = "..." }}. '
        f"The plain columns are {PLAIN_COLUMNS}"
    )


def _refuse_inertial(columns: FlightColumns, titles: list[str]) -> None:
    if title := next(filter(is_inertial, titles), None):
        raise InputError(
            f"{columns.table.path}: its vectors are on inertial axes, as {title[:40]!r} says; {TURN_THE_AXES}"
        )


def _read_altitude(columns: FlightColumns, pad: Pad, z_is_local: bool = False) -> Floats:
    if columns.has("altitude") or z_is_local:
        return columns.read_within("altitude" if columns.has("altitude") else "z", *ALTITUDE_RANGE_M, " m")
    if pad.altitude_m is None:
        raise InputError(f"{columns.table.path}: its heights are above the ground; add pad_altitude_m beside the file")
    return columns.read_within("above_pad", *ALTITUDE_RANGE_M, " m") + pad.altitude_m


def _place_local(columns: FlightColumns, pad: Pad, vectors_m: Floats) -> Positions:
    """RocketPy's frame: east and north of the pad over a flat Earth, and the height above sea level."""
    east_m, north_m, altitude_m = vectors_m.T
    columns.table.check_range(columns.used["z"], altitude_m, *ALTITUDE_RANGE_M, " m")
    bearing_deg = np.degrees(np.arctan2(east_m, north_m))
    latitude_deg, longitude_deg, _ = _leave_pad(columns, pad, bearing_deg, np.hypot(east_m, north_m))
    form = "x east and y north of the pad, z above sea level"
    return Positions(to_earth_fixed(latitude_deg, longitude_deg, altitude_m), form, xyz_are_local=True)


def _place_openrocket(columns: FlightColumns, pad: Pad) -> Positions:
    """OpenRocket's latitudes may have five digits, which is a kilometre, and its plain altitude starts at the pad."""
    east_m, north_m = columns.read("east_of_pad"), columns.read("north_of_pad")
    heights = columns.found.pop("altitude", [])
    if above_sea := [column for column in heights if column.name in ABOVE_SEA_NAMES.split()]:
        columns.found["altitude"] = above_sea
    else:
        columns.found.setdefault("above_pad", heights)
    if pad.latitude_deg is None and pad.longitude_deg is None and _has_fine_degrees(columns):
        start = int(np.argmin(np.hypot(east_m, north_m)))
        if np.hypot(east_m[start], north_m[start]) < _ON_THE_PAD_M:
            pad = pad._replace(
                latitude_deg=columns.read_degrees("latitude")[start],
                longitude_deg=columns.read_degrees("longitude")[start],
            )
    bearing_deg = np.degrees(np.arctan2(east_m, north_m))
    latitude_deg, longitude_deg, _ = _leave_pad(columns, pad, bearing_deg, np.hypot(east_m, north_m))
    vectors_m = to_earth_fixed(latitude_deg, longitude_deg, _read_altitude(columns, pad))
    form = f"east and north of the pad, and the height above {'sea level' if above_sea else 'it'}"
    drift_m_s = np.column_stack([_differentiate(columns.read("time"), offset_m) for offset_m in (east_m, north_m)])
    return Positions(vectors_m, form, drift_m_s=drift_m_s)


def _has_fine_degrees(columns: FlightColumns) -> bool:
    """Whether it has latitudes and longitudes to five decimals, which is a metre."""
    return columns.has("latitude", "longitude") and all(
        any(re.search(r"[.,]\d{5,}$", row[columns.found[key][0].place]) for row in columns.table.sampled_rows)
        for key in ("latitude", "longitude")
    )


def _differentiate(time_s: Floats, values: Floats) -> Floats:
    """Over a fixed span, since the rounding of the values would swamp the difference between close rows."""
    order = np.argsort(time_s)
    before_s = np.maximum(time_s - _DRIFT_SPAN_S / 2, time_s.min())
    after_s = np.minimum(time_s + _DRIFT_SPAN_S / 2, time_s.max())
    before, after = (np.interp(at_s, time_s[order], values[order]) for at_s in (before_s, after_s))
    return np.asarray((after - before) / np.maximum(after_s - before_s, _DRIFT_SPAN_S / 1000))


def _follow_drift(columns: FlightColumns, drift_m_s: Floats) -> Floats:
    """East, north and up. OpenRocket's lateral direction is that of its position, so the velocity's is not given."""
    if not columns.has("up"):
        raise report_missing(columns, "up")
    if columns.has("horizontal"):
        azimuth = np.arctan2(*drift_m_s.T)
        level_m_s = columns.read_within("horizontal", 0, MAX_SPEED_M_S, " m/s")
        drift_m_s = np.column_stack([level_m_s * np.sin(azimuth), level_m_s * np.cos(azimuth)])
    return np.column_stack([drift_m_s, columns.read_within("up", -MAX_SPEED_M_S, MAX_SPEED_M_S, " m/s")])


def _place_planar(columns: FlightColumns, pad: Pad) -> Positions:
    downrange_m = columns.read_within("downrange", -2e7, 4e7, " m")
    bearing_deg = np.full(len(downrange_m), np.nan if pad.azimuth_deg is None else pad.azimuth_deg)
    latitude_deg, longitude_deg, azimuth_deg = _leave_pad(columns, pad, bearing_deg, downrange_m)
    vectors_m = to_earth_fixed(latitude_deg, longitude_deg, _read_altitude(columns, pad))
    return Positions(vectors_m, f"a plane, along the geodesic at {pad.azimuth_deg:g}°", azimuth_deg=azimuth_deg)


def _leave_pad(columns: FlightColumns, pad: Pad, bearing_deg: Floats, range_m: Floats) -> tuple[Floats, Floats, Floats]:
    """Latitude, longitude and onward azimuth."""
    if pad.latitude_deg is None or pad.longitude_deg is None or np.isnan(bearing_deg).any():
        azimuth = ", azimuth_deg = 90" if "downrange" in columns.used else ""
        raise InputError(
            f"{columns.table.path}: its positions are measured from a pad; say where that is, as in trajectory = "
            f'{{ file = "{columns.table.path.name}", pad_latitude_deg = 5.24, pad_longitude_deg = -52.77{azimuth} }}'
        )
    start = np.full(len(range_m), pad.longitude_deg), np.full(len(range_m), pad.latitude_deg)
    longitude_deg, latitude_deg, back_deg = WGS84.fwd(*start, bearing_deg, range_m)
    return latitude_deg, longitude_deg, back_deg + 180
