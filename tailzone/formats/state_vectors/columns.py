"""Which column of a recording holds what, and in which unit."""

import re
from collections.abc import Sequence

from tailzone.errors import InputError
from tailzone.formats.table.coordinates import LATITUDE, LONGITUDE
from tailzone.formats.table.table import Table, find_columns
from tailzone.formats.table.titles import Column, Quantity, scale_unit
from tailzone.formats.table.units import ANGLES, CLIMB_RATES, LENGTHS, NO_UNIT, SPEEDS, Unit, spell

_FEET, _METRES = LENGTHS["ft"], LENGTHS["m"]
_KNOTS, _M_S, _FT_MIN = SPEEDS["kt"]._replace(name="kt"), SPEEDS["ms"], CLIMB_RATES["ftmin"]
_CLOCKS = NO_UNIT | spell(("", 1.0, "utc gmt z zulu s sec seconds ms us ns unix epoch iso"))

# The names of each quantity, the preferred first, with the unit that each implies where its title states none.
_IMPLIED: dict[str, dict[str, Unit | None]] = {
    "altitude": {
        "baroaltitude": _METRES,
        **dict.fromkeys(("altbaro", "barometricaltitude", "pressurealtitude", "altitude", "alt"), _FEET),
        **dict.fromkeys(("flightlevel", "fl"), Unit("hundreds of ft", 100 * _FEET.factor)),
    },
    "speed": {"groundspeed": _KNOTS, "velocity": _M_S, "gs": _KNOTS, "gspeed": _KNOTS, "speed": _KNOTS},
    "climb": {
        "vertrate": _M_S,
        "barorate": _FT_MIN,
        **dict.fromkeys(("verticalrate", "vspeed", "verticalspeed", "climbrate", "rateofclimb", "rocd")),
        "geomrate": _FT_MIN,
    },
}
# Reports are in feet, knots and feet a minute.
_REPORTED_IN = {"altitude": _FEET, "speed": _KNOTS, "climb": _FT_MIN}

VOCABULARY = {
    "time": Quantity("timestamp time utc datetime lastcontact", _CLOCKS, "timestamp"),
    "date": Quantity("date", _CLOCKS, "date"),
    "position_time": Quantity("lastposupdate timeposition lastposition", _CLOCKS, "time_position"),
    "address": Quantity("icao hex hexident icaoaddress flightid", NO_UNIT, "icao24"),
    "callsign": Quantity("callsign flight", NO_UNIT, "callsign"),
    "latitude": LATITUDE,
    "longitude": LONGITUDE,
    "position": Quantity("position", ANGLES, "position"),
    "altitude": Quantity(" ".join(_IMPLIED["altitude"]), LENGTHS | NO_UNIT, "altitude_ft"),
    "speed": Quantity(" ".join(_IMPLIED["speed"]), SPEEDS | NO_UNIT, "groundspeed_kt"),
    "track": Quantity("track truetrack direction course heading", ANGLES, "track_deg"),
    "climb": Quantity(" ".join(_IMPLIED["climb"]), CLIMB_RATES | NO_UNIT, "vertical_rate_ft_min"),
    "on_ground": Quantity("onground isonground", NO_UNIT, "on_ground"),
}
_NEEDED = {
    "time": "timestamp or time, in UTC",
    "latitude": "latitude or lat",
    "longitude": "longitude or lon",
    "altitude": "altitude (ft) or baroaltitude (m); a geometric altitude will not do, as levels are flown by pressure",
    "speed": "groundspeed (kt) or velocity (m/s)",
    "track": "track or heading",
}
_IN_ANY_HEADER = re.compile("icao|hex|call|flight|alt", re.IGNORECASE)


def is_header(titles: Sequence[str]) -> bool:
    """Whether these name the columns of state vectors, even if some are missing."""
    if len(titles) < 4 or not _IN_ANY_HEADER.search("".join(titles)):  # spares most lines the work
        return False
    found = find_columns(titles, VOCABULARY).keys() - {"date"}
    return len(found) >= 4 and bool(found & {"address", "callsign"} or found >= {"altitude", "speed", "track"})


def choose_columns(table: Table) -> dict[str, Column]:
    """One for each quantity that the table has. Their units give feet, knots and feet a minute."""
    columns = {key: column for key in table.columns if (column := _choose_preferred(table, key))}
    for stand_in in ("position_time", "date"):
        if "time" not in columns and stand_in in columns:
            columns["time"] = columns.pop(stand_in)
    for key, names in _NEEDED.items():
        if key in columns or (key in ("latitude", "longitude") and "position" in columns):
            continue
        if key in table.columns and key != "time":
            table.choose(key)  # refuses it for its unit
        if key == "time" and (
            titles := table.find_resembling(key) or [each.title for each in table.columns.get(key, [])]
        ):
            raise InputError(
                f"{table.path}: no column of time in a known zone, as {titles[0][:40]!r} is not understood; name it "
                "timestamp if it is in UTC, or like 'Time (UTC+1)'"
            )
        raise InputError(f"{table.path}: no column of {key}; add one named {names}")
    for key, unit in _settle_units(table, columns).items():
        columns[key] = columns[key]._replace(unit=Unit(unit.name, unit.factor / _REPORTED_IN[key].factor))
    return columns


def in_si_units(column: Column) -> Column:
    """A chosen column, with the factor of its unit as other tables have it."""
    if column.unit is None or column.key not in _REPORTED_IN:
        return column
    return column._replace(unit=column.unit._replace(factor=column.unit.factor * _REPORTED_IN[column.key].factor))


def unit_name(column: Column) -> str:
    return column.unit.name if column.unit else ""


def _choose_preferred(table: Table, key: str) -> Column | None:
    known = [column for column in table.columns[key] if column.unit]
    for name in VOCABULARY[key].names.split():
        if named := [column for column in known if column.name == name]:
            # The latitude goes before lat2, which is that of something else.
            return table.choose(key, [column for column in named if not column.title[-1].isdecimal()] or named)
    return None


def _settle_units(table: Table, columns: dict[str, Column]) -> dict[str, Unit]:
    """A unit that a name only implies must be of one system with the others: all metric, or all feet and knots."""
    altitude, speed = columns["altitude"], columns["speed"]
    units = {"altitude": _find_unit(altitude, _FEET), "speed": _find_unit(speed, _KNOTS)}
    is_metric = not units["altitude"].name.endswith("ft")
    if not altitude.unit_text and is_metric != units["speed"].name.endswith(("m/s", "km/h")):
        raise InputError(
            f"{table.path}: beside {speed.title}, {altitude.title} may be in feet or in metres; name it altitude_ft or "
            "altitude_m"
        )
    if not speed.unit_text and is_metric != units["speed"].name.endswith("m/s"):
        raise InputError(
            f"{table.path}: beside {altitude.title}, {speed.title} may be in knots or in m/s; name it speed_kt or "
            "speed_m_s"
        )
    if "climb" in columns:
        units["climb"] = _find_unit(columns["climb"], _M_S if is_metric else _FT_MIN)
    return units


def _find_unit(column: Column, default: Unit) -> Unit:
    if column.unit and column.unit_text:
        return column.unit
    return scale_unit(_IMPLIED[column.key][column.name] or default, column.scale)
