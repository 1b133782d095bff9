"""A file of state vectors as each aircraft's reports, in feet and knots."""

import math
import re
import reprlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from tailzone.arrays import Bools, Floats
from tailzone.errors import InputError
from tailzone.formats.notes import Notes
from tailzone.formats.state_vectors import basestation
from tailzone.formats.state_vectors.checks import check_units, check_unused_columns
from tailzone.formats.state_vectors.columns import choose_columns, unit_name
from tailzone.formats.state_vectors.rows import read_rows
from tailzone.formats.table.cells import Decimal, is_missing
from tailzone.formats.table.coordinates import Axis, complete_degrees
from tailzone.formats.table.table import Table
from tailzone.formats.table.titles import Column
from tailzone.formats.times import Precision, find_day_order, is_day_number, is_time_of_day, read_time
from tailzone.models.aircraft.reports import Reports

_FLAGS = {  # a spreadsheet writes them in its own language, and BaseStation writes -1 for true
    **dict.fromkeys(("true", "t", "1", "1.0", "-1", "yes", "wahr", "vrai", "verdadero", "vero", "waar"), 1.0),
    **dict.fromkeys(("false", "f", "0", "0.0", "no", "falsch", "faux", "falso", "onwaar"), 0.0),
}
_THOUSANDS = re.compile(r"[1-9]\d?([.,])\d{3}")
_MAX_FINE_UNIT_FT = 4  # feet and metres, but not kilometres or thousands of feet
_CONTROLS = re.compile(r"\x1b\[[\d;]*m|[\x00-\x1f]")  # a terminal's colours, and padding
# Seconds since midnight look like a spreadsheet's day numbers, but as days they would span weeks.
_MAX_SPAN_OF_DAY_NUMBERS_S = 3 * 86_400

Columns = dict[str, Column]


@dataclass(frozen=True)
class RecordedAircraft:
    identity: str  # its transponder's address, or else its callsign
    callsign: str
    reports: Reports


@dataclass(frozen=True)
class StateVectors:
    aircraft: list[RecordedAircraft]
    notes: Notes  # they do not name the file
    start_s: float  # the times of the first and last rows
    end_s: float


def read_state_vectors(path: Path) -> StateVectors:
    table = read_rows(path)
    columns = choose_columns(table)
    reports = _read_reports(table, columns)
    aircraft = _sort_by_aircraft(table, columns, reports)
    try:
        check_units([each.reports for each in aircraft], columns)
    except ValueError as error:
        raise InputError(f"{path}: {error}") from None
    check_unused_columns(table, columns)
    notes = Notes()
    notes.explain("columns-read", _describe(columns))
    notes.extend(replace(note, text=note.text.removeprefix(f"{path.name}: ")) for note in table.notes)
    return StateVectors(aircraft, notes, float(reports.heard_s.min()), float(reports.heard_s.max()))


def _describe(columns: Columns) -> str:
    altitude, speed, climb = columns["altitude"], columns["speed"], columns.get("climb")
    climbing = f"{climb.title} is in {unit_name(climb)}" if climb else "climbs are taken from the altitudes"
    return (
        f"{altitude.title} is barometric, in {unit_name(altitude)}; {speed.title} is over the ground, in "
        f"{unit_name(speed)}; {columns['track'].title} is the true track; {climbing}; times with no zone are in UTC"
    )


def _read_reports(table: Table, columns: Columns) -> Reports:
    """A report for each row. An empty cell is a value that was not reported; any other must be readable."""
    unreported = np.full(len(table), np.nan)
    heard_s = _read_times_s(table, columns["time"], columns.get("date"))
    if np.isnan(heard_s).any():
        raise table.blame(int(np.isnan(heard_s).argmax()), f"{columns['time'].title} is empty; it should be a time")
    position_times_s = unreported
    if "position_time" in columns:
        position_times_s = _read_times_s(table, columns["position_time"], columns.get("date"))
    latitudes_deg, longitudes_deg = _read_positions(table, columns)
    altitude = columns["altitude"]
    altitudes_ft = table.numbers(
        altitude, missing=True, words={"ground": 0.0}, decimal=_find_decimal_of_altitudes(table, altitude)
    )
    reports = Reports(
        time_s=np.where(np.isnan(position_times_s), heard_s, position_times_s),
        latitude_deg=latitudes_deg,
        longitude_deg=longitudes_deg,
        altitude_ft=altitudes_ft,
        speed_kt=table.numbers(columns["speed"], missing=True),
        track_deg=table.numbers(columns["track"], missing=True),
        climb_ft_per_min=table.numbers(columns["climb"], missing=True) if "climb" in columns else unreported,
        on_ground=_read_flags(table, columns.get("on_ground")),
        heard_s=heard_s,
    )
    needed = {
        "latitude": latitudes_deg,
        "longitude": longitudes_deg,
        "altitude": altitudes_ft,
        "speed": reports.speed_kt,
        "track": reports.track_deg,
    }
    for key, values in needed.items():
        if key in columns and np.isnan(values).all():
            raise InputError(f"{table.path}: the column {columns[key].title} is empty; export it again")
    return reports


def _read_times_s(table: Table, column: Column, date: Column | None) -> Floats:
    """A time of day takes its date from that column."""
    texts = table.texts(column.place)
    first = next((text for text in texts if not _is_blank(text)), "")
    if date and is_time_of_day(first):
        texts = [
            time and f"{_drop_midnight(day)} {time}" for day, time in zip(table.texts(date.place), texts, strict=True)
        ]
    distinct = set(texts)
    day_first = find_day_order(distinct)
    # A spreadsheet writes a midnight as a whole day number.
    precision: Precision = "day" if is_day_number(first) and not all(map(str.isdecimal, distinct)) else "minute"
    times_s = _read_distinct(table, column, texts, lambda text: read_time(text, precision, day_first).timestamp())
    if is_day_number(first) and np.nanmax(times_s) - np.nanmin(times_s) > _MAX_SPAN_OF_DAY_NUMBERS_S:
        raise InputError(
            f"{table.path}: {column.title} may count seconds since midnight, or a spreadsheet's days; give times such "
            "as 2018-08-01T11:30:00Z, or Unix seconds"
        )
    return times_s


def _drop_midnight(date: str) -> str:
    """A workbook's date cell comes with a time."""
    return re.sub(r"[T ]00:00:00Z?$", "", date)


def _read_flags(table: Table, column: Column | None) -> Bools:
    if column is None:
        return np.zeros(len(table), dtype=bool)
    return _read_distinct(table, column, table.texts(column.place), _read_flag) == 1


def _read_flag(text: str) -> float:
    if text.lower() not in _FLAGS:
        raise ValueError(f"is {reprlib.repr(text)}; it should be true or false")
    return _FLAGS[text.lower()]


def _read_distinct(table: Table, column: Column, texts: list[str], read: Callable[[str], float]) -> Floats:
    """Reads each spelling once, as many rows share one."""
    values = {}
    for text in dict.fromkeys(texts):
        try:
            values[text] = math.nan if _is_blank(text) else read(text)
        except ValueError as error:
            raise table.blame(texts.index(text), f"{column.title} {error}") from None
    return np.array([values[text] for text in texts])


def _read_positions(table: Table, columns: Columns) -> tuple[Floats, Floats]:
    if "latitude" in columns and "longitude" in columns:
        return _read_degrees(table, columns, "latitude"), _read_degrees(table, columns, "longitude")
    column = columns["position"]
    texts = table.texts(column.place)
    halves = [text.partition(",") for text in texts]
    latitudes, longitudes = (table.parse(column, [half[side].strip() for half in halves], "point") for side in (0, 2))
    for row in np.flatnonzero(~np.isfinite(latitudes + longitudes)).tolist():
        if not _is_blank(halves[row][0]) or not _is_blank(halves[row][2]):
            wanted = 'a latitude and a longitude, as in "47.1,8.5"'
            raise table.blame(row, f"{column.title} is {reprlib.repr(texts[row])}; it should be {wanted}")
        latitudes[row] = longitudes[row] = math.nan
    return latitudes, longitudes


def _read_degrees(table: Table, columns: Columns, axis: Axis) -> Floats:
    """A position that is out of range is a faulty report, and no fault of the file."""
    return complete_degrees(table, columns[axis], axis, table.numbers(columns[axis], missing=True))


def _find_decimal_of_altitudes(table: Table, column: Column) -> Decimal | None:
    """No aircraft reports 35.000 ft or m to three decimals, so that mark stands for thousands."""
    if column.unit is None or column.unit.factor > _MAX_FINE_UNIT_FT:
        return None
    marked = {cell for cell in table.texts(column.place) if "." in cell or "," in cell}
    marks = {found[1] if (found := _THOUSANDS.fullmatch(cell)) else None for cell in marked}
    if marks == {"."}:
        return "comma"
    return "point" if marks == {","} else None


def _sort_by_aircraft(table: Table, columns: Columns, reports: Reports) -> list[RecordedAircraft]:
    written = _read_names(table, columns.get("callsign"))
    identities, owners = np.unique(_identify(table, columns, written), return_inverse=True)
    callsigns = np.array(written)
    order = np.lexsort((reports.time_s, owners))
    aircraft = []
    for identity, rows in zip(identities, np.split(order, np.flatnonzero(np.diff(owners[order])) + 1), strict=True):
        names, counts = np.unique(callsigns[rows][callsigns[rows] != ""], return_counts=True)
        callsign = names[counts.argmax()] if len(names) else identity
        own = basestation.join_messages(reports[rows]) if table.titles == basestation.TITLES else reports[rows]
        aircraft.append(RecordedAircraft(str(identity), str(callsign), own))
    return aircraft


def _read_names(table: Table, column: Column | None) -> list[str]:
    texts = table.texts(column.place) if column else [""] * len(table)
    plain = {text: "" if _is_blank(text) else " ".join(_CONTROLS.sub(" ", text).split()) for text in set(texts)}
    return [plain[text] for text in texts]


def _identify(table: Table, columns: Columns, written_callsigns: Sequence[str]) -> list[str]:
    """With no addresses, a file that has one callsign or none is one flight."""
    addresses = [address.lower() for address in _read_names(table, columns.get("address"))]
    callsigns = [callsign.upper() for callsign in written_callsigns]
    if not any(addresses) and len(named := set(callsigns) - {""}) <= 1:
        return [named.pop() if named else table.path.name.partition(".")[0]] * len(callsigns)
    known = {callsign: address for address, callsign in zip(addresses, callsigns, strict=True) if address}
    identities = [
        address or (callsign and known.get(callsign, callsign))
        for address, callsign in zip(addresses, callsigns, strict=True)
    ]
    if "" in identities:
        column = columns["address" if any(addresses) else "callsign"]
        raise table.blame(identities.index(""), f"{column.title} is empty; it should be its aircraft's")
    return identities


def _is_blank(text: str) -> bool:
    return not text or is_missing(text)
