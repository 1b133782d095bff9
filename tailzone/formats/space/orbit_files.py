"""An operator's own orbit, from an OEM, an orbit parameter message (OPM), or the ITC form that Starlink publishes."""

import re
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

from tailzone.errors import InputError
from tailzone.formats.space import orbit_data
from tailzone.formats.space.fields import CcsdsSection, read_messages
from tailzone.formats.space.oem import parse_oem, read_numbers, require_rising
from tailzone.formats.space.orbit_data import Block, Covariance, OrbitFile
from tailzone.formats.table.sources import Source, read_source
from tailzone.formats.text import MAX_FILE_MB
from tailzone.formats.times import time_or_none
from tailzone.models.orbits.frames import Axes, to_utc

# Year, day of the year, hours, minutes and seconds, run together.
_ITC_TIME = re.compile(r"(\d{4})(\d{3})(\d\d)(\d\d)(\d\d(?:\.\d*)?)", re.ASCII)
_ITC_NAME = re.compile(r"MEME_(\d+)_([^_]+)_", re.IGNORECASE)
_MAX_BURN_S = 366 * 86_400
_MARKS = {
    "OPM": re.compile(r"CCSDS_OPM_VERS|<(\w+:)?opm\b", re.IGNORECASE),
    "OEM": re.compile(r"CCSDS_OEM_VERS|<(\w+:)?oem\b", re.IGNORECASE),
    "ITC": re.compile(rf"^[ \t]*{_ITC_TIME.pattern}[ \t]+[-+\d]", re.MULTILINE),
}


def holds_orbit(path: Path) -> bool:
    return _find_form(read_source(path, max_mb=MAX_FILE_MB).text) is not None


def read_orbit(path: Path) -> OrbitFile:
    source = read_source(path, max_mb=MAX_FILE_MB)
    form = _find_form(source.text)
    if form is None:
        raise InputError(f"{path}: is no OEM, OPM or Starlink ephemeris; element sets go in an [[object]]'s file")
    if form == "ITC":
        return _parse_itc(source.text, path)
    return parse_oem(source.text, str(path)) if form == "OEM" else _parse_opm(source)


def _find_form(text: str) -> str | None:
    return next((form for form, mark in _MARKS.items() if mark.search(text[:20_000])), None)


def _parse_opm(file: Source) -> OrbitFile:
    source = str(file.path)
    section, *others = read_messages(file, "OPM", "X_DOT")
    if others:
        raise InputError(f"{source}: holds {len(others) + 1} orbit parameter messages; keep one")
    frame, system = orbit_data.read_frame(section), orbit_data.read_time_system(section)
    (epoch,), burns = to_utc([section.time("EPOCH")], system), _read_burns(section, system)
    covariance = orbit_data.read_covariance(section, frame, system)
    states, frame_epoch = 1e3 * np.array([section.state_km()]), orbit_data.read_frame_epoch(section, frame)
    block = Block(frame, frame_epoch, [epoch], states, epoch, epoch, [covariance] if covariance else [])
    return OrbitFile(source, "OPM", section.text("OBJECT_NAME"), section.text("OBJECT_ID"), system, [block], burns)


def _read_burns(section: CcsdsSection, system: str) -> tuple[tuple[datetime, datetime], ...]:
    """Each burn repeats the same keys. One with no duration is an impulse."""
    listed: list[CcsdsSection] = []
    for field in section.fields:
        if field.key.startswith("MAN_"):
            if not listed or any(field.key == other.key for other in listed[-1].fields):
                listed.append(CcsdsSection(f"{section.where}, burn {len(listed) + 1}", []))
            listed[-1].fields.append(field)
    burns = []
    for burn in listed:
        if not any(burn.find(field.key) for field in burn.fields):
            continue  # a table's empty columns
        (start,) = to_utc([burn.time("MAN_EPOCH_IGNITION")], system)
        duration_s = burn.number("MAN_DURATION") if burn.find("MAN_DURATION") else 0.0
        if not 0 <= duration_s <= _MAX_BURN_S or (
            duration_s and burn.require("MAN_DURATION").unit.lower()[:1] not in "s"
        ):
            raise burn.problem("MAN_DURATION", "should be in seconds, from 0 to a year's")
        burns.append((start, start + timedelta(seconds=duration_s)))
    return tuple(burns)


def _parse_itc(text: str, path: Path) -> OrbitFile:
    """A header that ends with the covariances' axes, then each state in EME2000 with 21 terms of covariance or none."""
    label = ""
    times: list[datetime] = []
    rows: list[list[float]] = []
    for number, line in enumerate(text.split("\n"), 1):
        words, where = line.split(), f"{path}, line {number}"
        if words and (stamp := _ITC_TIME.fullmatch(words[0])):
            if (time := time_or_none("{}-{}T{}:{}:{}".format(*stamp.groups()))) is None:
                raise InputError(f"{where}: {words[0]} is no time; it should run YYYYDDDhhmmss.sss")
            times.append(time)
            rows.append(read_numbers(words[1:], where))
        elif rows:
            rows[-1] += read_numbers(words, where)
        elif words:
            label = line.strip().upper()
    for time, row in zip(times, rows, strict=True):
        if len(row) not in (6, 27):
            raise InputError(
                f"{path}: the record of {time:%Y-%m-%dT%H:%M:%S} has {len(row)} numbers, not 6 for a state and 21 or "
                "none for its covariance; get a complete copy"
            )
    require_rising(times, str(path))
    covariances = [
        Covariance(time, _itc_axes(label, path), orbit_data.from_lower_km2(row[6:]))
        for time, row in zip(times, rows, strict=True)
        if any(row[6:])
    ]
    block = Block("EME2000", None, times, 1e3 * np.array([row[:6] for row in rows]), times[0], times[-1], covariances)
    identity, name = named.groups() if (named := _ITC_NAME.match(path.name)) else ("", "")
    return OrbitFile(str(path), "ITC ephemeris", name, identity, "UTC", [block])


def _itc_axes(label: str, path: Path) -> Axes:
    if label in orbit_data.RTN_NAMES:
        return "RTN"
    if frame := orbit_data.find_frame(label):
        return frame
    raise InputError(f"{path}: its header ends with {label[:40]!r}; it should name the covariances' axes, such as UVW")
