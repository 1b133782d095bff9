"""A scenario's recorded aircraft, and which of them are in the air at a moment."""

from collections import Counter, defaultdict
from dataclasses import dataclass, replace
from datetime import UTC, datetime, time
from pathlib import Path

import numpy as np

from tailzone.cases.conflict.result import MeasuredError
from tailzone.cases.conflict.scenario import MAX_NAME_CHARACTERS, ConflictScenario
from tailzone.cases.conflict.traffic.loaded import list_names
from tailzone.cases.conflict.traffic.measured_errors import measure_errors
from tailzone.errors import InputError
from tailzone.formats.notes import Note, Notes
from tailzone.formats.state_vectors.reader import RecordedAircraft, StateVectors, read_state_vectors
from tailzone.formats.state_vectors.rows import is_recording
from tailzone.formats.times import time_text
from tailzone.models.aircraft.climbs import with_sound_climbs
from tailzone.models.aircraft.reports import ON_GROUND, Reports, are_one_aircraft, find_faults

STALE = "stale"  # starts the reason for leaving out an aircraft that is no longer heard

_DAY_S = 86_400
_FILES_NAMED = 8
_TABLE_SUFFIXES = (".csv", ".tsv", ".xlsx", ".parquet", ".json", ".gz", ".zip")


@dataclass(frozen=True)
class Track:
    name: str
    reports: Reports
    faults: np.ndarray  # of each of them; "" for a sound one
    sound: Reports  # those in the air that can be believed, with level flights at their levels
    climb_known: np.ndarray  # for each sound report; where not, it is taken as level

    @classmethod
    def of(cls, name: str, reports: Reports) -> "Track":
        faults = find_faults(reports)
        sound = reports[faults == ""]
        sound = with_sound_climbs(sound[np.unique(sound.time_s, return_index=True)[1]])
        known = np.isfinite(sound.climb_ft_per_min)
        sound = replace(sound, climb_ft_per_min=np.nan_to_num(sound.climb_ft_per_min))
        return cls(name, reports, faults, sound.steadied(), known)

    @property
    def times_s(self) -> np.ndarray:
        return self.reports.time_s

    def last_sound(self, time_s: float) -> int:
        """The row of its last sound report by then, or -1."""
        return int(np.searchsorted(self.sound.time_s, time_s, "right")) - 1

    def last_fault(self, time_s: float) -> str:
        """Of its last report by then, which must exist; "" if a sound one is as late."""
        last_s = self.times_s[np.searchsorted(self.times_s, time_s, "right") - 1]
        return str(min(self.faults[self.times_s == last_s]))

    def landing_s(self, time_s: float) -> float:
        """The time of its first report on the ground after this one, with none in the air just after it."""
        grounded = self.faults == ON_GROUND
        landed = grounded & np.r_[grounded[1:], True] & (self.times_s > time_s)
        return float(self.times_s[landed].min(initial=np.inf))


@dataclass(frozen=True)
class Recording:
    tracks: list[Track]
    start_s: float
    end_s: float
    stale_s: float
    notes: Notes  # the reader's
    errors: list[MeasuredError]

    def moment_s(self, key: str, moment: datetime | time) -> float:
        """The time that a key gives: in full, or as the time of day."""
        if isinstance(moment, datetime):
            time_s, text = moment.timestamp(), time_text(moment.timestamp())
        else:
            text = f"{moment:%H:%M:%S}Z"
            if self.end_s - self.start_s >= _DAY_S:
                raise InputError(f"{key}: {text} may be on any day of the recording, {self.period}; add the date")
            on_first_day = datetime.combine(datetime.fromtimestamp(self.start_s, UTC), moment)
            time_s = self.start_s + (on_first_day.timestamp() - self.start_s) % _DAY_S
        if not self.start_s <= time_s <= self.end_s + self.stale_s:
            raise InputError(f"{key}: {text} is outside the recording, {self.period}; give a time within it, in UTC")
        return time_s

    @property
    def period(self) -> str:
        return f"which runs from {time_text(self.start_s)} to {time_text(self.end_s)}"

    def absence(self, track: Track, time_s: float) -> str:
        """Why an aircraft that has been heard is not taken at this time; "" if it is."""
        row, fault = track.last_sound(time_s), track.last_fault(time_s)
        if row < 0 or fault == ON_GROUND:
            return fault
        age_s = time_s - track.sound.time_s[row]
        if age_s > self.stale_s:
            still_heard = track.times_s[track.times_s <= time_s][-1] >= time_s - self.stale_s
            return fault if fault and still_heard else f"{STALE}: last position {_duration(age_s)} before"
        # An aircraft whose next report is overdue, and never comes, has left the recorded airspace.
        ended = row > 0 and track.times_s[-1] == track.sound.time_s[row] < self.end_s - self.stale_s
        if ended and age_s >= max(np.median(np.diff(track.sound.time_s)), 10):
            return f"{STALE}: its reports end {_duration(age_s)} before"
        return ""


def has_recorded_traffic(scenario: ConflictScenario) -> bool:
    """Otherwise its traffic, if it has any, is a BlueSky file."""
    if not scenario.traffic:
        return False
    first = scenario.traffic[0]
    if scenario.recording_keys or len(scenario.traffic) > 1:
        return True
    return first.suffix.lower() in _TABLE_SUFFIXES or is_recording(first)


def read_recording(scenario: ConflictScenario) -> Recording:
    paths = scenario.traffic
    files = [read_state_vectors(path) for path in paths]
    flights = _flights(files)
    names = Counter(flight.callsign for flight in flights)
    tracks = []
    for flight in flights:
        if not scenario.area_deg or is_within(flight.reports, scenario.area_deg).any():
            name = flight.callsign if names[flight.callsign] == 1 else f"{flight.callsign[:20]} {flight.identity}"
            tracks.append(Track.of(name[:MAX_NAME_CHARACTERS], flight.reports))
    if not tracks:
        raise InputError("area_deg: no report lies in it; give south, west, north and east, in degrees")
    return Recording(
        tracks=tracks,
        start_s=min(file.start_s for file in files),
        end_s=max(file.end_s for file in files),
        stale_s=scenario.stale_s,
        notes=_join_notes(paths, files),
        errors=measure_errors([track.sound for track in tracks], scenario.horizon_min),
    )


def _join_notes(paths: list[Path], files: list[StateVectors]) -> Notes:
    """Each note follows its file's name. A reading that many files share is given once, with their count."""
    names_by_note: dict[Note, list[str]] = defaultdict(list)
    for path, file in zip(paths, files, strict=True):
        for note in file.notes:
            names_by_note[note].append(path.name)
    notes = Notes()
    for note, names in names_by_note.items():
        is_counted = note.level == "understood" and len(names) > 1
        subject = f"{len(names)} files" if is_counted else list_names(names, _FILES_NAMED)
        notes.extend([replace(note, text=f"{subject}: {note.text}")])
    return notes


def _flights(files: list[StateVectors]) -> list[RecordedAircraft]:
    """Reports under one identity in several files are joined, unless no aircraft could have made them all."""
    namesakes: dict[str, list[RecordedAircraft]] = defaultdict(list)
    for part in (part for file in files for part in file.aircraft):
        known = namesakes[part.identity]
        for index, flight in enumerate(known):
            if are_one_aircraft(flight.reports, part.reports):
                known[index] = replace(flight, reports=Reports.joined([flight.reports, part.reports]))
                break
        else:
            known.append(part)
    flights = []
    for identity, own in sorted(namesakes.items()):
        for number, flight in enumerate(own, 1):
            address = "" if identity.upper() == flight.callsign.upper() else identity
            flights.append(replace(flight, identity=f"{address} ({number})".strip()) if len(own) > 1 else flight)
    return flights


def is_within(reports: Reports, area_deg: list[float]) -> np.ndarray:
    south, west, north, east = area_deg
    eastward = (reports.longitude_deg - west) % 360 <= ((east - west) % 360 or 360)
    return eastward & (reports.latitude_deg >= south) & (reports.latitude_deg <= north)


def _duration(seconds: float) -> str:
    return f"{seconds:.0f} s" if seconds < 120 else f"{seconds / 60:,.0f} min"
