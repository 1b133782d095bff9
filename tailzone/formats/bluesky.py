"""The aircraft of a BlueSky scenario file: its `CRE acid,type,lat,lon,hdg,alt,spd` lines."""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from tailzone.errors import InputError
from tailzone.formats.text import read_text
from tailzone.models.aircraft.airspeed import CEILING_FT, mach_from_calibrated, true_airspeed_kt

MAX_TRAFFIC_MB = 10
MAX_CALLSIGN_LETTERS = 40

# Ignored commands that would move, add or remove an aircraft in the simulator.
STEERING = frozenset(
    {
        *("ADDWPT", "ADDWAYPOINTS", "AFTER", "ALT", "AT", "ATALT", "ATDIST", "ATSPD", "BEFORE", "CALL", "CRECMD"),
        *("CRECONFS", "DEL", "DELAY", "DELETE", "DEST", "DIRECT", "DIRTO", "HDG", "HEADING", "IC", "MCRE", "MOVE"),
        *("PCALL", "RESO", "RTA", "SCHEDULE", "SPD", "SPEED", "TURN", "VS", "WIND"),
    }
)

_FORM = "CRE callsign type latitude longitude heading altitude speed"
_DECIMAL = r"(?:\d{1,20}(?:\.\d{0,40})?|\.\d{1,40})"
_NUMBER = re.compile(rf"[+-]?{_DECIMAL}(?:E[+-]?\d{{1,2}})?", re.ASCII)
_STAMP = re.compile(rf"(?:(?:(\d{{1,4}}):)?(\d{{1,4}}):)?({_DECIMAL})", re.ASCII)
_SEXAGESIMAL = re.compile(rf"({_DECIMAL})(?:['°](?:({_DECIMAL})(?:'(?:({_DECIMAL})(?:\"|'{{1,2}})?)?)?)?)?", re.ASCII)
_INVISIBLE = re.compile(r"\x1b\[[0-9;]{0,20}m|[\u200b-\u200f\u2060\ufeff]")  # colour codes, zero-width marks
_PLAIN_MARKS = str.maketrans("−’‘′”“″", "-'''\"\"\"")


@dataclass(frozen=True)
class CreatedAircraft:
    callsign: str
    time_s: float
    latitude_deg: float
    longitude_deg: float
    heading_deg: float
    altitude_ft: float
    true_airspeed_kt: float


@dataclass(frozen=True)
class TrafficFile:
    aircraft: tuple[CreatedAircraft, ...]
    ignored: dict[str, int]  # every other command, and how often it stands


def read_traffic(path: Path) -> TrafficFile:
    """Speeds in the file are calibrated airspeeds or Mach numbers; they come back as true airspeeds."""
    aircraft: dict[str, CreatedAircraft] = {}
    ignored: Counter[str] = Counter()
    for number, line in enumerate(read_text(path, max_mb=MAX_TRAFFIC_MB).split("\n"), start=1):
        text = _INVISIBLE.sub("", line.partition("#")[0]).upper().translate(_PLAIN_MARKS)
        stamp, commands = text.split(">", 1) if ">" in text else ("0", text)
        for command in commands.split(";"):
            words = re.split(r" ?, ?| ", " ".join(command.split()).strip(" ,"))
            if words[0] not in ("CRE", "CREATE"):
                if ">" not in text and re.search(r"\d\W{0,3}CRE(ATE)?\b", text):
                    raise InputError(f"{path}: line {number}: write the time, then > and then {_FORM}")
                if words[0]:  # a callsign may come before its command
                    ignored[words[1] if words[0] in aircraft and len(words) > 1 else words[0][:20]] += 1
                continue
            try:
                created = _create(stamp.strip(), words[1:])
            except ValueError as error:
                raise InputError(f"{path}: line {number}: {error}") from None
            if created.callsign in aircraft:
                raise InputError(f"{path}: line {number}: callsign: {created.callsign} is created twice; rename one")
            aircraft[created.callsign] = created
    if not aircraft:
        raise InputError(f"{path}: creates no aircraft; add lines such as 00:00:00.00>CRE KL204 B744 52 4 90 FL300 280")
    return TrafficFile(tuple(aircraft.values()), dict(ignored))


def _create(stamp: str, fields: list[str]) -> CreatedAircraft:
    if len(fields) != 7:
        raise ValueError(
            f"CRE has {len(fields)} fields, not 7; write {_FORM}, with decimal points and no named position"
        )
    callsign, _, latitude, longitude, heading, altitude, speed = fields
    if not 0 < len(callsign) <= MAX_CALLSIGN_LETTERS:
        raise ValueError(f"callsign: has {len(callsign)} letters; give it 1 to {MAX_CALLSIGN_LETTERS}")
    altitude_ft = _field("altitude", altitude, _feet, -2000, CEILING_FT, f"up to {CEILING_FT} feet, or as FL300")
    mach = _field(
        "speed",
        speed,
        lambda text: _mach(text, altitude_ft),
        1e-3,
        5,
        "above 0, as knots of calibrated airspeed or as a Mach number such as M.8",
    )
    return CreatedAircraft(
        callsign,
        _field("time", stamp, _seconds, 0, 1e8, "as HH:MM:SS.hh"),
        _field("latitude", latitude, lambda text: _angle(text, "NS"), -90, 90, "in degrees from -90 to 90"),
        _field("longitude", longitude, lambda text: _angle(text, "EW"), -180, 360, "in degrees from -180 to 180"),
        _field("heading", heading.removesuffix("T"), _number, -360, 360, "in degrees true, from 0 to 360") % 360,
        altitude_ft,
        true_airspeed_kt(mach, altitude_ft),
    )


def _field(name: str, text: str, read: Callable[[str], float], low: float, high: float, wanted: str) -> float:
    try:
        value = read(text)
    except (ValueError, OverflowError):
        value = None
    if value is None or not low <= value <= high:
        raise ValueError(f"{name}: is {text[:30]!r}; give it {wanted}")
    return value


def _number(text: str) -> float:
    if not _NUMBER.fullmatch(text):
        raise ValueError(text)
    return float(text)


def _seconds(text: str) -> float:
    if not (match := _STAMP.fullmatch(text)):
        raise ValueError(text)
    hours, minutes, seconds = (float(part or 0) for part in match.groups())
    return 3600 * hours + 60 * minutes + seconds


def _feet(text: str) -> float:
    return 100 * _number(text[2:]) if text.startswith("FL") else _number(text)


def _angle(text: str, letters: str) -> float:
    """-52.25, S52.25 or S52'15'00"."""
    if _NUMBER.fullmatch(text):
        return float(text)
    sign = -1 if text.startswith((letters[1], "-")) else 1
    if not (match := _SEXAGESIMAL.fullmatch(text[1:] if text.startswith((*letters, "-")) else text)):
        raise ValueError(text)
    degrees, minutes, seconds = (float(part or 0) for part in match.groups())
    if max(minutes, seconds) > 60:
        raise ValueError(text)
    return sign * (degrees + minutes / 60 + seconds / 3600)


def _mach(text: str, altitude_ft: float) -> float:
    """M.82, M0.82, M82 and 0.82 are Mach numbers."""
    if text.startswith("M"):
        return _number(text[1:] if "." in text else f".{text[1:]}")
    speed = _number(text)
    return speed if speed < 1 else mach_from_calibrated(speed, altitude_ft)
