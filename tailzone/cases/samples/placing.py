"""From the columns of a file to the plane of the zones, and that plane's place on the Earth if it has one."""

import math
from dataclasses import dataclass

import numpy as np

from tailzone.arrays import Floats
from tailzone.cases.core.zone_records import Origin
from tailzone.cases.samples.scenario import PointsRequest
from tailzone.errors import InputError
from tailzone.formats.notes import Note, Notes
from tailzone.formats.samples.columns import PointColumns
from tailzone.formats.samples.names import METRES, read_name, split_name
from tailzone.models.local_plane import WGS84, LocalPlane

MAX_REACH_KM = 15_000  # from the points' centre; the equal-area plane tears at the antipode

_EARTH_RADIUS_KM = 6371
_NOT_OFFSETS = frozenset({"ecef", "eci", "ecf", "itrf", "utm", "velocity", "vel", "speed", "wind", "s", "body"})
_UTM_EASTINGS_M = (160_000, 840_000)
_MIN_UTM_NORTHING_M = 100_000
_NEAR_DEG = 1.0


@dataclass(frozen=True)
class Placed:
    rows: Floats  # in km east and north, where there is an origin
    origin: Origin | None
    axes: tuple[str, str]
    notes: Notes


def place_points(points: PointColumns, request: PointsRequest) -> Placed:
    first, second = points.labels
    if request.azimuth is not None and not (request.origin and points.frame in ("downrange", "xy")):
        raise InputError("--azimuth goes with --origin, and with columns of downrange and crossrange; leave it out")
    if request.crossrange and request.azimuth is None:
        raise InputError("--crossrange goes with --azimuth; give both, or neither")
    if points.frame == "degrees":
        if request.origin:
            raise InputError("--origin places x and y on the Earth, and these are degrees already; leave it out")
        # Rounded, so that the order of the rows, and hence of the sum, moves no digit.
        centre = LocalPlane.about(*points.rows.T)
        plane = LocalPlane(round(centre.latitude_deg, 6), round(centre.longitude_deg, 6))
        said = f"{first} is latitude and {second} is longitude, on WGS 84; the points lie about {_position(plane)}"
        return _on_earth(plane.to_plane_km(*points.rows.T), plane, _explain(said))
    if not request.origin:
        return _in_own_plane(points)
    _check_offsets(points, request.origin)
    plane = LocalPlane(request.origin[0], request.origin[1])
    rows_km, meaning = _offsets_km(points, request, plane)
    east_km, north_km = np.median(rows_km, axis=0)
    where = (
        f"The origin is {_position(plane)}; the middle of the points is {math.hypot(east_km, north_km):,.3g} km from "
        f"it, on a bearing of {round(math.degrees(math.atan2(east_km, north_km))) % 360}°"
    )
    return _on_earth(rows_km, plane, _explain(f"{meaning}; lengths are {_unit_meaning(points)}", where))


def is_on_the_map(points_km: Floats) -> bool:
    return bool((np.hypot(*points_km.T) < 2 * _EARTH_RADIUS_KM * math.sin(MAX_REACH_KM / _EARTH_RADIUS_KM / 2)).all())


def _in_own_plane(points: PointColumns) -> Placed:
    first, second = points.labels
    unit = _unit_meaning(points)
    if points.frame == "polar":
        ranges, bearings = points.rows[:, 0], np.radians(points.rows[:, 1])
        rows = np.column_stack([ranges * np.sin(bearings), ranges * np.cos(bearings)])
        return Placed(rows, None, ("East", "North"), _explain(f"{_polar_meaning(points)}; lengths are {unit}"))
    if points.frame == "compass":
        return Placed(points.rows, None, ("East", "North"), _explain(f"{_compass_meaning(points)}, {unit}"))
    return Placed(points.rows, None, points.labels, _explain(f"{first} is x and {second} is y, {unit}"))


def _check_offsets(points: PointColumns, origin: list[float]) -> None:
    """Refuse columns that are not known to be lengths from the origin."""
    both = " and ".join(points.labels)
    if points.frame == "unnamed":
        raise InputError(
            f"nothing says how {both} lie on the Earth; name the lengths east with --x and north with --y, or head "
            "them east and north, range and bearing, or downrange and crossrange"
        )
    words = {word for label in points.labels for word in split_name(label)}
    if words & _NOT_OFFSETS:
        raise InputError(f"by their names, {both} are not lengths along the ground from the origin; name other columns")
    if not points.unit:
        raise InputError("--origin needs the unit of x and y, which the file does not name; give --unit")
    if points.frame not in ("xy", "compass"):
        return
    middle = np.median(points.rows, axis=0)
    east_m, north_m = middle * METRES[points.unit]
    if "easting" in words and _UTM_EASTINGS_M[0] < east_m < _UTM_EASTINGS_M[1] and north_m > _MIN_UTM_NORTHING_M:
        raise InputError(
            f"{both} look like a map grid's, such as UTM; give latitudes and longitudes, or, if they are lengths from "
            "the origin, rename them east and north"
        )
    is_origin = any((np.abs(points.rows - place) < _NEAR_DEG).all() for place in (origin, origin[::-1]))
    if is_origin and max(map(abs, origin)) > 2 * _NEAR_DEG:
        raise InputError(f"{both} look like degrees; name them with --latitude and --longitude, with no --origin")


def _offsets_km(points: PointColumns, request: PointsRequest, plane: LocalPlane) -> tuple[Floats, str]:
    """The points east and north of the origin, and what their columns were taken to mean."""
    first, second = points.labels
    metres = METRES[points.unit]
    if points.frame != "polar" and points.frame != "downrange" and request.azimuth is None:
        return points.rows * metres / 1000, _compass_meaning(points)
    lengths_m = points.rows[:, :1] * metres if points.frame == "polar" else points.rows * metres
    if np.abs(lengths_m).max() > 1000 * MAX_REACH_KM:
        raise _too_far()
    ones = np.ones(len(lengths_m))
    start = ones * plane.longitude_deg, ones * plane.latitude_deg
    if points.frame == "polar":
        longitudes, latitudes, _ = WGS84.fwd(*start, points.rows[:, 1], lengths_m[:, 0])
        return plane.to_plane_km(latitudes, longitudes), _polar_meaning(points)
    if request.azimuth is None:
        raise InputError(f"{first} and {second} need a direction; give --azimuth, in degrees clockwise from true north")
    side = request.crossrange or ("left" if "left" in split_name(second) else "right")
    longitudes, latitudes, back_deg = WGS84.fwd(*start, ones * request.azimuth, lengths_m[:, 0])
    across_deg = back_deg + (90 if side == "left" else -90)
    longitudes, latitudes, _ = WGS84.fwd(longitudes, latitudes, across_deg, lengths_m[:, 1])
    meaning = f"{first} runs along the azimuth {request.azimuth % 360:g}°, and {second} is positive to its {side}"
    if request.crossrange is None:
        meaning += " (--crossrange sets the side)"
    return plane.to_plane_km(latitudes, longitudes), meaning


def _on_earth(rows_km: Floats, plane: LocalPlane, notes: Notes) -> Placed:
    if not is_on_the_map(rows_km):
        raise _too_far()
    origin = Origin(latitude_deg=plane.latitude_deg, longitude_deg=(plane.longitude_deg + 180) % 360 - 180)
    return Placed(rows_km, origin, ("East", "North"), notes)


def _explain(*texts: str) -> Notes:
    return Notes(Note("understood", "points-placed", text) for text in texts)


def _unit_meaning(points: PointColumns) -> str:
    if len({read_name(label).unit for label in points.labels} & METRES.keys()) > 1:
        return f"converted to {points.unit}"
    return f"in {points.unit}" if points.unit else "in the file's own unit"


def _compass_meaning(points: PointColumns) -> str:
    first, second = points.labels
    across = "west" if "west" in split_name(first) else "east"
    along = "south" if "south" in split_name(second) else "north"
    return f"{first} is {across} and {second} is {along}"


def _polar_meaning(points: PointColumns) -> str:
    return f"{points.labels[0]} is the range from the origin, and {points.labels[1]} is clockwise from true north"


def _position(plane: LocalPlane) -> str:
    return f"latitude {plane.latitude_deg:.4f}°, longitude {(plane.longitude_deg + 180) % 360 - 180:.4f}°"


def _too_far() -> InputError:
    return InputError(f"points lie over {MAX_REACH_KM:,} km from their centre; check the columns and their unit")
