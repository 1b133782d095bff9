"""A file of state vectors as each aircraft's reports, in feet and knots."""

import math
import re
import reprlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from operator import itemgetter
from pathlib import Path

import numpy as np

from tailzone.arrays import Floats
from tailzone.errors import InputError
from tailzone.formats.notes import Notes
from tailzone.formats.samples.cells import Decimal, decimal_of, is_missing, numbers_or_nan
from tailzone.formats.state_vectors.columns import FACTORS, Column, choose_columns
from tailzone.formats.state_vectors.rows import read_rows
from tailzone.formats.state_vectors.times import read_time_s
from tailzone.formats.state_vectors.units import check_units
from tailzone.models.aircraft.reports import Reports

_FLAGS = {  # a spreadsheet writes them in its own language
    **dict.fromkeys(("true", "t", "1", "1.0", "yes", "wahr", "vrai", "verdadero", "vero", "waar"), 1.0),
    **dict.fromkeys(("false", "f", "0", "0.0", "no", "falsch", "faux", "falso", "onwaar"), 0.0),
}
_THOUSANDS = re.compile(r"\d\d?\.\d{3}")
_CONTROLS = re.compile(r"\x1b\[[\d;]*m|[\x00-\x1f]")  # a terminal's colours, and padding
_VOTERS = 300  # cells of each column that decide the decimal mark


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

    @property
    def understood(self) -> str:
        return "; ".join(self.notes.texts("understood"))


def read_state_vectors(path: Path) -> StateVectors:
    cells = _Cells(path)
    row_times_s = cells.parsed("time", read_time_s, "a time such as 2018-08-01T11:30:00Z, or whole Unix seconds")
    if np.isnan(row_times_s).any():
        raise cells.refusal("time", int(np.isnan(row_times_s).argmax()), "a time")
    position_times_s = cells.parsed("position_time", read_time_s, "a time")
    latitudes_deg, longitudes_deg = cells.positions()
    reports = Reports(
        time_s=np.where(np.isnan(position_times_s), row_times_s, position_times_s),
        latitude_deg=latitudes_deg,
        longitude_deg=longitudes_deg,
        altitude_ft=cells.numbers("altitude"),
        speed_kt=cells.numbers("speed"),
        track_deg=cells.numbers("track"),
        climb_ft_per_min=cells.numbers("climb"),
        on_ground=cells.parsed("on_ground", lambda text: _FLAGS[text.strip().lower()], "true or false") == 1,
        heard_s=row_times_s,
    )
    callsigns = np.array(cells.words("callsign"))
    identities, owners = np.unique(cells.identities(), return_inverse=True)
    order = np.lexsort((reports.time_s, owners))
    aircraft = []
    for identity, rows in zip(identities, np.split(order, np.flatnonzero(np.diff(owners[order])) + 1), strict=True):
        names, counts = np.unique(callsigns[rows][callsigns[rows] != ""], return_counts=True)
        callsign = names[counts.argmax()] if len(names) else identity
        aircraft.append(RecordedAircraft(str(identity), str(callsign), reports[rows]))
    try:
        check_units([each.reports for each in aircraft], cells.columns)
    except ValueError as error:
        raise InputError(f"{path}: {error}") from None
    notes = Notes()
    notes.explain("columns-read", _understood(cells.columns))
    return StateVectors(aircraft, notes, float(row_times_s.min()), float(row_times_s.max()))


def _understood(columns: dict[str, Column]) -> str:
    altitude, speed, climb = columns["altitude"], columns["speed"], columns.get("climb")
    climbing = f"{climb.label} is in {climb.unit}" if climb else "climbs are taken from the altitudes"
    return (
        f"{altitude.label} is barometric, in {altitude.unit}; {speed.label} is over the ground, in {speed.unit}; "
        f"{columns['track'].label} is the true track; {climbing}; times with no zone are in UTC"
    )


class _Cells:
    """The columns that matter. An empty cell is a value that was not reported; any other must be readable."""

    def __init__(self, path: Path) -> None:
        rows = read_rows(path)
        try:
            self.columns = choose_columns(rows.header)
        except ValueError as error:
            raise InputError(f"{path}: {error}") from None
        pick = itemgetter(*(column.index for column in self.columns.values()))
        picked = [(number, *pick(cells)) for number, cells in rows.cells]
        if not picked:
            raise InputError(f"{path}: no rows under its header; export the recording again")
        self._path, self._noun = path, rows.noun
        self._row_numbers, *texts = zip(*picked, strict=True)
        self._texts: dict[str, Sequence[str]] = dict(zip(self.columns, texts, strict=True))
        measured = [self._texts[name] for name in ("latitude", "longitude", "speed", "track") if name in self._texts]
        self._decimal: Decimal = (
            decimal_of([cell for own in measured for cell in own[:_VOTERS]]) or self._by_altitudes()
        )

    def _by_altitudes(self) -> Decimal:
        """Where only whole numbers could vote: altitudes such as 35.000 show that the point marks thousands."""
        dotted = [cell.strip() for cell in self._texts["altitude"] if "." in cell]
        return "comma" if dotted and all(map(_THOUSANDS.fullmatch, dotted)) else "point"

    def refusal(self, quantity: str, row: int, wanted: str) -> InputError:
        cell = self._texts[quantity][row].strip()
        return InputError(
            f"{self._path}: {self._noun} {self._row_numbers[row]:,}: {self.columns[quantity].label} is "
            f"{reprlib.repr(cell) if cell else 'empty'}; it should be {wanted}"
        )

    def words(self, quantity: str) -> list[str]:
        texts = self._texts.get(quantity, [""] * len(self._row_numbers))
        plain = {text: "" if _is_blank(text) else " ".join(_CONTROLS.sub(" ", text).split()) for text in set(texts)}
        return [plain[text] for text in texts]

    def identities(self) -> list[str]:
        """With no addresses, a file that has one callsign or none is one flight."""
        addresses = [address.lower() for address in self.words("address")]
        callsigns = [callsign.upper() for callsign in self.words("callsign")]
        if not any(addresses) and len(named := set(callsigns) - {""}) <= 1:
            return [named.pop() if named else self._path.name.partition(".")[0]] * len(callsigns)
        known = {callsign: address for address, callsign in zip(addresses, callsigns, strict=True) if address}
        identities = [
            address or (callsign and known.get(callsign, callsign))
            for address, callsign in zip(addresses, callsigns, strict=True)
        ]
        if "" in identities:
            raise self.refusal("address" if any(addresses) else "callsign", identities.index(""), "its aircraft's")
        return identities

    def parsed(self, quantity: str, read: Callable[[str], float], wanted: str) -> Floats:
        """For a column in which few cells differ."""
        texts, values = self._texts.get(quantity, [""] * len(self._row_numbers)), {}
        for text in dict.fromkeys(texts):
            try:
                values[text] = math.nan if _is_blank(text) else read(text)
            except (ValueError, KeyError, OverflowError):
                raise self.refusal(quantity, texts.index(text), wanted) from None
        return np.array([values[text] for text in texts])

    def numbers(self, quantity: str) -> Floats:
        if quantity not in self.columns:
            return np.full(len(self._row_numbers), np.nan)
        factor = FACTORS[quantity][self.columns[quantity].unit] if quantity in FACTORS else 1.0
        values = factor * self._read(quantity, self._texts[quantity], "a number")
        if quantity != "climb" and np.isnan(values).all():
            raise InputError(f"{self._path}: the column {self.columns[quantity].label} is empty; export it again")
        return values

    def positions(self) -> tuple[Floats, Floats]:
        if "latitude" in self.columns and "longitude" in self.columns:
            return self.numbers("latitude"), self.numbers("longitude")
        halves = [text.partition(",") for text in self._texts["position"]]
        wanted = 'a latitude and a longitude, as in "47.1,8.5"'
        latitudes, longitudes = (self._read("position", [half[side] for half in halves], wanted) for side in (0, 2))
        return latitudes, longitudes

    def _read(self, quantity: str, texts: Sequence[str], wanted: str) -> Floats:
        decimal = "point" if quantity == "position" else self._decimal
        values = numbers_or_nan([text or "nan" for text in texts], decimal)
        for row in np.flatnonzero(np.isnan(values)).tolist():
            if quantity == "altitude" and texts[row].strip().lower() == "ground":
                values[row] = 0.0
            elif not _is_blank(texts[row]):
                raise self.refusal(quantity, row, wanted)
        return np.where(np.isfinite(values), values, np.nan)


def _is_blank(text: str) -> bool:
    return not text.strip() or is_missing(text) or text.strip() in ("NaT", "<NA>")
