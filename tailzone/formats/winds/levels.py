"""The levels in a table of winds: the rows that have a height and a wind, and where and when they were measured."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tailzone.arrays import Floats
from tailzone.errors import InputError
from tailzone.formats.table.cells import read_number
from tailzone.formats.table.checks import check_remarks
from tailzone.formats.table.coordinates import Axis, complete_degrees
from tailzone.formats.table.json_tables import Record, is_json, is_list_of, read_json_table
from tailzone.formats.table.meanings import ABOVE_GROUND, ABOVE_SEA, NOT_FROM_TRUE_NORTH
from tailzone.formats.table.reading import TableFormat, find_table
from tailzone.formats.table.sources import Source
from tailzone.formats.table.table import Table
from tailzone.formats.table.titles import Column, parse_title
from tailzone.formats.text import MAX_FILE_MB
from tailzone.formats.winds.ascents import HEIGHT_RANGE_M, MAX_WIND_M_S
from tailzone.formats.winds.columns import (
    VOCABULARY,
    WindColumns,
    choose_columns,
    find_datum,
    is_geopotential,
    is_header,
    list_known,
)
from tailzone.formats.winds.wyoming import read_text_list
from tailzone.models.fall.atmosphere import make_geometric_m
from tailzone.models.fall.profiles import wind_components

_FORMAT = TableFormat(
    VOCABULARY, wanted="height_m, speed_m_s and from_deg", max_mb=MAX_FILE_MB, max_rows=5_000_000, is_header=is_header
)
# Iowa State's keys, with the units that it serves them in.
_IOWA_UNITS = {"pres": "hPa", "hght": "m", "tmpc": "", "drct": "deg", "sknt": "knot"}

_MISSING = dict.fromkeys(("m", "-9999", "-9999.0", "-9999,0", "-999", "-999.0", "-999,0"), math.nan)
_COMPASS_POINTS = "n nne ne ene e ese se sse s ssw sw wsw w wnw nw nnw".split()  # noqa: SIM905
_COMPASS_DEG = {point: 22.5 * index for index, point in enumerate(_COMPASS_POINTS)}
_RANGES = {
    "height": (*HEIGHT_RANGE_M, " m"),
    "speed": (0, MAX_WIND_M_S, " m/s"),
    **dict.fromkeys(("from", "to"), (0, 360, "°")),
    **dict.fromkeys(("east", "north"), (-MAX_WIND_M_S, MAX_WIND_M_S, " m/s")),
}
_BLOWS_TO = re.compile(r"\bdir.*\btowards?\b|\b(blows?|blowing|moves?|moving) to(wards?)?\b", re.I)
_SPREAD = re.compile(r"\b(sd|std|stdev|stddev|sigma|standard deviation|variance|uncertainty)\b")
_OF_AIR_ONLY = re.compile(r"\b(temp|pres|dens|dew|humid|rh\b|t\b|p\b)")
_STATED_DEGREES = {
    "latitude": re.compile(r"\blat(?:itude)?[ \t]*[:=][ \t]*([-+]?[\d.]+)[ °]*([NS]\b)?", re.I),
    "longitude": re.compile(r"\blon(?:gitude)?[ \t]*[:=][ \t]*([-+]?[\d.]+)[ °]*([EW]\b)?", re.I),
}
_STATED_TIME = re.compile(r"\bat (\d\d ?(?:Z|UTC) \d\d? \w{3} \d{4})", re.I)
_ROWS_WITH_PLACE = 100  # the place is looked for in so many


@dataclass(frozen=True)
class Levels:
    """Geopotential heights are made geometric."""

    table: Table  # with only the rows of these levels
    columns: WindColumns
    height_m: Floats
    east_m_s: Floats
    north_m_s: Floats
    skipped: int  # rows


def find_wind_table(source: Source, lines_before: int = 0) -> Table:
    if is_json(source.text):
        return read_json_table(source.path, source.text, VOCABULARY, _unpack_iowa)
    text_list = read_text_list(source.path, source.text, lines_before)
    return find_table(source, _FORMAT) if text_list is None else text_list


def read_levels(table: Table) -> Levels:
    columns = choose_columns(table)
    values = np.array([read_numbers(table, column) for column in columns])
    is_whole = np.isfinite(values).all(axis=0)
    if is_whole.sum() < 2:
        raise InputError(
            f"{table.path}: fewer than two levels have a height and a wind; download the whole sounding again"
        )
    kept = table if is_whole.all() else table.take(np.flatnonzero(is_whole).tolist())
    for column, own in zip(columns, values[:, is_whole], strict=True):
        kept.check_range(column, own, *_RANGES[column.key])
    height_m, first, second = values[:, is_whole]
    if is_geopotential(columns.height):
        height_m = make_geometric_m(height_m)
    if columns.second.key == "north":
        east_m_s, north_m_s = first, second
    else:
        _check_direction(table, columns.second, second)
        east_m_s, north_m_s = wind_components(first, second if columns.second.key == "from" else second + 180)
    return Levels(kept, columns, height_m, east_m_s, north_m_s, len(table) - len(kept))


def read_numbers(table: Table, column: Column) -> Floats:
    words = _MISSING | _COMPASS_DEG if column.key in ("from", "to") else _MISSING
    return table.numbers(column, missing=True, words=words)


def check_unused(table: Table, read: Sequence[Column], datum: str | None, labels: Sequence[str] = ()) -> None:
    """Accounts for the remarks, and the columns that are neither `read` nor `labels`.

    `read` starts with the height, and `datum` is where the user says that heights start.
    """
    used = [column for key in ("time", *labels) for column in list_known(table, key)]
    table.name_unused(used)
    unlike = dict.fromkeys(("from", "to"), NOT_FROM_TRUE_NORTH) | {
        "height": ABOVE_SEA if (find_datum(read[0]) or datum) == "ground" else ABOVE_GROUND,
        "speed": r"\b(beaufort|bft)\b",
        **dict.fromkeys(("east", "north"), r"\b(magnetic|grid north|(down|cross) ?range)\b"),
    }
    check_remarks(table, read, unlike)
    for place in table.find_unused(used):
        words = parse_title(table.titles[place]).words
        if _SPREAD.search(words) and not _OF_AIR_ONLY.search(words):
            table.notes.doubt(
                "column-left-out",
                f"{table.path.name}: {table.titles[place][:40]!r} may give the spread of the wind, which is not read "
                "from a file; give wind_scale and wind_veer_deg as distributions, and remove that column",
            )


def read_times(table: Table) -> list[str]:
    """Each row's time as written, in its columns or in the text round the table. Empty where there is none."""
    if columns := list_known(table, "time"):
        return list(map(" ".join, zip(*(table.texts(column.place) for column in columns), strict=True)))
    stated = _STATED_TIME.search("\n".join(table.preamble))
    return [stated[1] if stated else ""] * len(table)


def read_place(table: Table) -> tuple[float, float] | None:
    """The first latitude and longitude that can be read."""
    first_rows = table.take(range(min(len(table), _ROWS_WITH_PLACE)))
    latitudes, longitudes = _read_degrees(first_rows, "latitude"), _read_degrees(first_rows, "longitude")
    for latitude, longitude in zip(latitudes.tolist(), longitudes.tolist(), strict=False):
        if abs(latitude) <= 90 and abs(longitude) <= 360:
            return latitude, longitude
    return None


def find_restarts(height_m: Floats, min_fraction_in_order: float = 0.75) -> list[int]:
    """The rows after which the heights start again, if enough of the steps between rows go one way."""
    if len(height_m) < 2:
        return []
    rises_m = np.diff(height_m) * np.sign(np.median(np.diff(height_m)))
    if np.mean(rises_m > 0) <= min_fraction_in_order:
        return []
    return np.flatnonzero(rises_m < -np.ptp(height_m) / 4).tolist()


def _unpack_iowa(answer: Record) -> list[Record] | None:
    """The soundings of the Iowa Environmental Mesonet, at Iowa State University."""
    if "profiles" not in answer:
        return None
    profiles = answer["profiles"]
    if not is_list_of(profiles, dict) or not all(is_list_of(each.get("profile"), dict) for each in profiles):
        raise ValueError("profiles: each should have a list of levels under profile; download it again")
    if not any(each["profile"] for each in profiles):
        raise ValueError("has no sounding; ask for another station or time")
    return [
        {"station": each.get("station"), "valid": each.get("valid")}
        | {f"{key} {unit}".strip(): level.get(key) for key, unit in _IOWA_UNITS.items()}
        for each in profiles
        for level in each["profile"]
    ]


def _check_direction(table: Table, column: Column, values_deg: Floats) -> None:
    """A plain "direction" is in degrees, and is where the wind comes from, unless the file suggests otherwise."""
    if not column.unit_text and values_deg.max() <= math.tau and (values_deg % 1).any():
        raise InputError(f"{table.path}: column {column.title[:40]!r} may be in radians; end its name in _rad or _deg")
    if column.key != "from" or "from" in column.name:
        return
    for line in table.prose:
        if _BLOWS_TO.search(line[:1000]) and "from" not in line.lower():
            raise InputError(
                f"{table.path}: {line[:60]!r} speaks of where the wind blows to, but {column.title[:40]!r} would be "
                "read as where it comes from; name that column to_deg or from_deg"
            )


def _read_degrees(table: Table, axis: Axis) -> Floats:
    """From a column, or else from the text round the table."""
    if columns := list_known(table, axis):
        return complete_degrees(table, columns[0], axis, table.parse(columns[0], table.texts(columns[0].place)))
    stated = _STATED_DEGREES[axis].search("\n".join(table.preamble))
    if stated is None or (degrees := read_number(stated[1], "point")) is None:
        return np.array([])
    return np.array([-abs(degrees) if (stated[2] or "").upper() in ("S", "W") else degrees])
