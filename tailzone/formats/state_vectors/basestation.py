"""BaseStation (SBS-1) messages, as a receiver serves them on port 30003. They have no header."""

import csv
import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from tailzone.arrays import Floats
from tailzone.errors import InputError
from tailzone.formats.state_vectors.columns import VOCABULARY
from tailzone.formats.table.table import Table
from tailzone.models.aircraft.reports import Reports

# The fields that are read, by their place in a message. The date and time are those at which it was generated.
_PLACES = {
    "icao24": 4,
    "date": 6,
    "time": 7,
    "callsign": 10,
    "altitude (ft)": 11,
    "groundspeed (kt)": 12,
    "track": 13,
    "latitude": 14,
    "longitude": 15,
    "vertical_rate (ft/min)": 16,
    "on_ground": 21,
}
TITLES = list(_PLACES)

_FIELDS = 22
_MIN_FIELDS = 18  # a message with these has all its numbers whole
_MESSAGE = re.compile(r'^ *"?(?:MSG|MLAT)"? *([,;\t|]) *"?\d(?:[.,]0)?"? *\1', re.MULTILINE | re.IGNORECASE)
_EVENTS = ("SEL", "ID", "AIR", "STA", "CLK")  # of the program itself; they hold no state
_HEAD_CHARACTERS = 4_000
# An aircraft sends its velocity and its position twice a second, so a longer wait is a gap in the reception.
_MAX_GAP_S = 30


def is_basestation(text: str) -> bool:
    return _MESSAGE.search(text, 0, _HEAD_CHARACTERS) is not None


def read_basestation(path: Path, text: str) -> Table:
    """A row for each message from an aircraft."""
    separator = next(_MESSAGE.finditer(text))[1]
    lines = text.rstrip("\n ").split("\n")
    rows, line_numbers, unread = [], [], []
    for number, line in enumerate(lines, 1):
        fields = _split(path, number, line, separator)
        if not "".join(fields).strip() or fields[0].strip().upper() in _EVENTS:
            continue
        if _MESSAGE.match(line) and len(fields) >= _MIN_FIELDS:
            rows.append(_pick_cells(fields + [""] * (_FIELDS - len(fields))))
            line_numbers.append(number)
        elif not rows or number == len(lines) or line.startswith("#"):  # a capture starts and stops within a line
            unread.append(number)
        else:
            raise InputError(
                f"{path}: line {number:,}: is no whole BaseStation message, which has {_FIELDS} fields; "
                "correct or remove it"
            )
    if not rows:
        raise InputError(f"{path}: has no whole BaseStation message, which has {_FIELDS} fields; record it again")
    table = Table.of_rows(path, TITLES, rows, line_numbers, VOCABULARY)
    table.notes.explain(
        "messages-joined",
        "BaseStation messages: each position takes the altitude and the velocity nearest in time. Their clock is the "
        "receiver's, which may keep local time",
    )
    if unread:
        listed = ", ".join(f"{number:,}" for number in unread[:5]) + (" and more" if len(unread) > 5 else "")
        table.notes.warn("line-left-out", f"left out, as no whole BaseStation message: line {listed}")
    return table


def _split(path: Path, number: int, line: str, separator: str) -> list[str]:
    try:
        return (
            next(csv.reader([line], delimiter=separator, skipinitialspace=True))
            if '"' in line
            else line.split(separator)
        )
    except csv.Error as error:
        raise InputError(f"{path}: line {number:,}: cannot be read ({error}); correct or remove it") from None


def _pick_cells(fields: list[str]) -> list[str]:
    """dump1090 marks a geometric altitude or rate with an H. Such a rate serves, and such an altitude does not."""
    if fields[_PLACES["altitude (ft)"]].endswith("H"):
        fields[_PLACES["altitude (ft)"]] = ""
    fields[_PLACES["vertical_rate (ft/min)"]] = fields[_PLACES["vertical_rate (ft/min)"]].removesuffix("H")
    return [fields[place].strip() for place in _PLACES.values()]


def join_messages(messages: Reports) -> Reports:
    """One aircraft's states: each of its positions, with the altitude and the velocity that are nearest in time.

    A message far in time from any position stays too, as a sign that the aircraft was still heard.
    """
    times_s = messages.time_s
    has_position = np.isfinite(messages.latitude_deg)
    is_near_position = np.isfinite(_fill_from_nearest(times_s, messages.latitude_deg))
    states = replace(
        messages,
        altitude_ft=_fill_from_nearest(times_s, messages.altitude_ft),
        speed_kt=_fill_from_nearest(times_s, messages.speed_kt),
        track_deg=_fill_from_nearest(times_s, messages.track_deg),
        climb_ft_per_min=_fill_from_nearest(times_s, messages.climb_ft_per_min),
    )
    return states[has_position | ~is_near_position]


def _fill_from_nearest(times_s: Floats, values: Floats) -> Floats:
    known = np.flatnonzero(np.isfinite(values))
    if not len(known):
        return values
    midpoints_s = (times_s[known[:-1]] + times_s[known[1:]]) / 2
    nearest = known[np.searchsorted(midpoints_s, times_s)]
    filled = np.where(np.abs(times_s[nearest] - times_s) <= _MAX_GAP_S, values[nearest], np.nan)
    return np.where(np.isfinite(values), values, filled)
