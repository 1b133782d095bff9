"""Which columns of a table give a flight's time, position and velocity."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from tailzone.arrays import Floats
from tailzone.errors import InputError, suggest
from tailzone.formats.datums import names_inertial_axes
from tailzone.formats.table.coordinates import LATITUDE, LONGITUDE, Axis, read_degrees
from tailzone.formats.table.reading import TableFormat, read_table
from tailzone.formats.table.table import Table
from tailzone.formats.table.titles import Column, Quantity, find_unit, parse_title, read_title, scale_unit, words_of
from tailzone.formats.table.units import ANGLES, DISTANCES, FLIGHT_SPEEDS, TIMES, Unit, keep_letters

MAX_TRAJECTORY_MB = 50
MAX_TRAJECTORY_ROWS = 200_000
PLAIN_COLUMNS = (
    "time_s, latitude_deg, longitude_deg, altitude_m, velocity_east_m_s, velocity_north_m_s, velocity_up_m_s"
)

ABOVE_SEA_NAMES = "altitudemsl altitudeasl altitudeabovesealevel"

ColumnMap = Mapping[str, str | int]


def _velocity(way: str, more_names: str = "") -> Quantity:
    names = f"velocity{way} vel{way} v{way} {way}velocity {way}vel {way}speed speed{way} v{way[0]} {more_names}"
    return Quantity(names, FLIGHT_SPEEDS, f"velocity_{way}_m_s")


def _on_axis(axis: str) -> dict[str, Quantity]:
    return {
        f"ecef_{axis}": Quantity(
            f"{axis}ecef ecef{axis} posecef{axis} positionecef{axis} r{axis}ecef {axis}ecf {axis}itrf",
            DISTANCES,
            f"{axis}_ecef_m",
        ),
        f"ecef_v{axis}": Quantity(
            f"v{axis}ecef ecefv{axis} velecef{axis} velocityecef{axis} velocity{axis}ecef v{axis}ecf v{axis}itrf",
            FLIGHT_SPEEDS,
            f"v{axis}_ecef_m_s",
        ),
        axis: Quantity(f"{axis} pos{axis} position{axis} r{axis}", DISTANCES, f"{axis}_m"),
        f"v{axis}": Quantity(f"v{axis} vel{axis} velocity{axis}", FLIGHT_SPEEDS, f"v{axis}_m_s"),
    }


VOCABULARY = {
    "time": Quantity("time t flighttime missiontime elapsedtime met", TIMES | {"": TIMES["s"]}, "time_s"),
    "latitude": LATITUDE,
    "longitude": LONGITUDE,
    "altitude": Quantity(f"altitude alt height h geodeticaltitude {ABOVE_SEA_NAMES}", DISTANCES, "altitude_m"),
    "above_pad": Quantity("altitudeagl altagl heightagl", DISTANCES, "altitude_agl_m"),
    "east_of_pad": Quantity("positioneastoflaunch eastofpad", DISTANCES, "east_of_pad_m"),
    "north_of_pad": Quantity("positionnorthoflaunch northofpad", DISTANCES, "north_of_pad_m"),
    "downrange": Quantity("downrange downrangedistance groundrange range", DISTANCES, "downrange_km"),
    "east": _velocity("east", "velnedy vyned"),
    "north": _velocity("north", "velnedx vxned"),
    "up": _velocity("up", "vertical verticalvelocity verticalspeed"),
    "down": _velocity("down", "velnedz vzned"),
    "horizontal": Quantity(
        "horizontal horizontalvelocity horizontalspeed lateralvelocity", FLIGHT_SPEEDS, "horizontal_m_s"
    ),
    "speed": Quantity("speed velocity relativevelocity relativespeed", FLIGHT_SPEEDS, "speed_m_s"),
    "flight_path": Quantity("flightpath flightpathangle fpa gamma", ANGLES, "flight_path_deg"),
    "azimuth": Quantity("azimuth heading velocityazimuth flightazimuth", ANGLES, "azimuth_deg"),
    **_on_axis("x"),
    **_on_axis("y"),
    **_on_axis("z"),
}
# RocketPy's default export has the velocity in its rows, and leaves it out of its header.
_ROCKETPY_HEADER = ["times", "xm", "ym", "zm", "e", "e", "e", "e", "wrads", "wrads", "wrads"]
_ROCKETPY_VELOCITY = ["Vx (m/s)", "Vy (m/s)", "Vz (m/s)"]


@dataclass
class FlightColumns:
    """Reads columns by their quantity, and remembers which were read."""

    table: Table
    found: dict[str, list[Column]]
    used: dict[str, Column]
    mapped: frozenset[str]  # the quantities whose columns the user has chosen

    def has(self, *keys: str) -> bool:
        return all(key in self.found for key in keys)

    def read(self, key: str) -> Floats:
        columns = self.found[key]
        if key == "time":  # ForRocket's full dump has a second, which is that of the impact point
            columns = [column for column in columns if column.unit][:1] or columns
        self.used[key] = self.table.choose(key, columns)
        return self.table.numbers(self.used[key])

    def read_within(self, key: str, low: float, high: float, unit: str) -> Floats:
        values = self.read(key)
        self.table.check_range(self.used[key], values, low, high, unit)
        return values

    def read_degrees(self, axis: Axis) -> Floats:
        self.used[axis] = self.table.choose(axis, self.found[axis])
        return read_degrees(self.table, self.used[axis], axis)


def is_inertial(title: str) -> bool:
    """Whether it names a component on inertial axes, as x_eci_m does."""
    return names_inertial_axes([title]) and bool({"x", "y", "z", "vx", "vy", "vz"} & set(words_of(title)))


def read_columns(path: Path, column_map: ColumnMap) -> FlightColumns:
    named = {_fold(title) for title in column_map.values() if isinstance(title, str)}

    def is_header(titles: list[str]) -> bool:
        mapped = [title for title in titles if _fold(title) in named]
        known = [title for title in titles if title in mapped or read_title(title, VOCABULARY) or is_inertial(title)]
        is_words = len(titles) > 2 and all(keep_letters(title) for title in titles)
        return len(known) > 2 or (is_words and bool(column_map) and (bool(mapped) or not named))

    wanted = f'{PLAIN_COLUMNS}; or give a map of its columns, as columns = {{ time_s = "T", ... }}'
    form = TableFormat(VOCABULARY, wanted, MAX_TRAJECTORY_MB, MAX_TRAJECTORY_ROWS, is_header, _title_rocketpy)
    table = read_table(path, form)
    mapped = {column.key: column for column in (_map_column(table, *pair) for pair in column_map.items())}
    taken = {column.place for column in mapped.values()}
    found = {
        key: free
        for key, columns in table.columns.items()
        if (free := [column for column in columns if column.place not in taken])
    }
    return FlightColumns(table, found | {key: [column] for key, column in mapped.items()}, {}, frozenset(mapped))


def _title_rocketpy(titles: list[str], width: int) -> list[str]:
    if list(map(keep_letters, titles)) == _ROCKETPY_HEADER and width == len(titles) + len(_ROCKETPY_VELOCITY):
        return titles[:4] + _ROCKETPY_VELOCITY + titles[4:]
    return titles


def _map_column(table: Table, ours: str, theirs: str | int) -> Column:
    reading = read_title(ours, VOCABULARY)
    if reading is None or reading.unit is None:
        fix = suggest(ours, [quantity.example for quantity in VOCABULARY.values()])
        raise InputError(f"{table.path}: columns.{ours}: not a quantity with its unit; {fix}")
    folded = [_fold(title) for title in table.titles]
    if isinstance(theirs, int) and 1 <= theirs <= len(folded):
        place = theirs - 1
    elif theirs in table.titles:
        place = table.titles.index(str(theirs))
    elif _fold(str(theirs)) in folded:
        place = folded.index(_fold(str(theirs)))
    else:
        raise InputError(f"{table.path}: columns.{ours}: no column {theirs!r}; {suggest(str(theirs), table.titles)}")
    title = table.titles[place]
    own = read_title(title, VOCABULARY)
    side = reading.qualifier or (own.qualifier if own and own.key == reading.key else None)
    unit = reading.unit if reading.scale != 1 else _keep_scale(table, ours, reading.key, reading.unit, title)
    return reading._replace(place=place, title=title, unit=unit, qualifier=side)


def _keep_scale(table: Table, ours: str, key: str, unit: Unit, title: str) -> Unit:
    """The map's unit, with any scale of the title. For "Height (1000 m)", a map may say either m or km."""
    scale = parse_title(title).scale
    if scale is None or scale == 1:
        return unit
    own = find_unit(title, VOCABULARY[key].units)
    if own and any(math.isclose(unit.factor, own.factor * each) for each in (1, scale)):
        return scale_unit(own, scale)
    raise InputError(
        f"{table.path}: columns.{ours}: {title[:40]!r} has a scale, which that unit may or may not include; "
        "put the unit in the title too, as in 'Height (1000 ft)', and map it by the same unit"
    )


def _fold(title: str) -> str:
    return "".join(filter(str.isalnum, title.casefold()))
