"""A file of state vectors as each aircraft's reports, in feet and knots."""

import math
import re
import reprlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from tailzone.arrays import Bools, Floats
from tailzone.errors import InputError
from tailzone.formats.notes import Notes
from tailzone.formats.state_vectors import basestation
from tailzone.formats.state_vectors.checks import check_units, check_unused
from tailzone.formats.state_vectors.clocks import is_blank, read_distinct, read_times_s
from tailzone.formats.state_vectors.columns import choose_columns, unit_name
from tailzone.formats.state_vectors.rows import read_rows
from tailzone.formats.table.cells import Decimal
from tailzone.formats.table.coordinates import Axis, complete_degrees
from tailzone.formats.table.table import Table
from tailzone.formats.table.titles import Column
from tailzone.models.aircraft.reports import Reports

_FLAGS = {  # a spreadsheet writes them in its own language, and BaseStation writes -1 for true
    **dict.fromkeys(("true", "t", "1", "1.0", "-1", "yes", "wahr", "vrai", "verdadero", "vero", "waar"), 1.0),
    **dict.fromkeys(("false", "f", "0", "0.0", "no", "falsch", "faux", "falso", "onwaar"), 0.0),
}
_THOUSANDS = re.compile(r"[1-9]\d?([.,])\d{3}")
_MAX_FINE_UNIT_FT = 4  # feet and metres, but not kilometres or thousands of feet
_CONTROLS = re.compile(r"\x1b\[[\d;]*m|[\x00-\x1f]")  # a terminal's colours, and padding
_LEVELS_FT = {
    f"fl{gap}{level:0{digits}}": 100.0 * level for level in range(700) for gap in ("", " ") for digits in (1, 3)
}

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
    check_unused(table, columns)
    notes = Notes()
    notes.explain("columns-read", _describe(columns, has_zone=table.notes.has("zone-applied")))
    notes.extend(replace(note, text=note.text.removeprefix(f"{path.name}: ")) for note in table.notes)
    return StateVectors(aircraft, notes, float(reports.heard_s.min()), float(reports.heard_s.max()))


def _describe(columns: Columns, *, has_zone: bool) -> str:
    altitude, speed, climb = columns["altitude"], columns["speed"], columns.get("climb")
    climbing = f"{climb.title} is in {unit_name(climb)}" if climb else "climbs are taken from the altitudes"
    zone = "" if has_zone else "; times with no zone are in UTC"
    return (
        f"{altitude.title} is barometric, in {unit_name(altitude)}; {speed.title} is over the ground, in "
        f"{unit_name(speed)}; {columns['track'].title} is the true track; {climbing}{zone}"
    )


def _read_reports(table: Table, columns: Columns) -> Reports:
    """A report for each row. An empty cell is a value that was not reported; any other must be readable."""
    unreported = np.full(len(table), np.nan)
    heard_s = read_times_s(table, columns["time"], columns.get("date"))
    if np.isnan(heard_s).any():
        raise table.blame(int(np.isnan(heard_s).argmax()), f"{columns['time'].title} is empty; it should be a time")
    position_times_s = unreported
    if "position_time" in columns:
        position_times_s = read_times_s(table, columns["position_time"], columns.get("date"))
    latitudes_deg, longitudes_deg = _read_positions(table, columns)
    altitude = columns["altitude"]
    altitudes_ft = table.numbers(
        altitude, missing=True, words={"ground": 0.0} | _LEVELS_FT, decimal=_find_decimal_of_altitudes(table, altitude)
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


def _read_flags(table: Table, column: Column | None) -> Bools:
    if column is None:
        return np.zeros(len(table), dtype=bool)
    return read_distinct(table, column, table.texts(column.place), _read_flag) == 1


def _read_flag(text: str) -> float:
    if text.lower() not in _FLAGS:
        raise ValueError(f"is {reprlib.repr(text)}; it should be true or false")
    return _FLAGS[text.lower()]


def _read_positions(table: Table, columns: Columns) -> tuple[Floats, Floats]:
    if "latitude" in columns and "longitude" in columns:
        return _read_degrees(table, columns, "latitude"), _read_degrees(table, columns, "longitude")
    column = columns["position"]
    texts = table.texts(column.place)
    halves = [text.partition(",") for text in texts]
    latitudes, longitudes = (table.parse(column, [half[side].strip() for half in halves], "point") for side in (0, 2))
    for row in np.flatnonzero(~np.isfinite(latitudes + longitudes)).tolist():
        if not is_blank(halves[row][0]) or not is_blank(halves[row][2]):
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
    plain = {text: "" if is_blank(text) else " ".join(_CONTROLS.sub(" ", text).split()) for text in set(texts)}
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
