"""Times, angles, heights and speeds as BlueSky files write them. Each reader raises ValueError."""

import re
from collections.abc import Callable

from tailzone.models.aircraft.airspeed import mach_from_calibrated

_DECIMAL = r"(?:\d{1,20}(?:\.\d{0,40})?|\.\d{1,40})"
_NUMBER = re.compile(rf"[+-]?{_DECIMAL}(?:E[+-]?\d{{1,2}})?", re.ASCII)
_STAMP = re.compile(rf"(?:(?:(\d{{1,4}}):)?(\d{{1,4}}):)?({_DECIMAL})", re.ASCII)
_SEXAGESIMAL = re.compile(rf"({_DECIMAL})(?:['°](?:({_DECIMAL})(?:'(?:({_DECIMAL})(?:\"|'{{1,2}})?)?)?)?)?", re.ASCII)


def read_field(name: str, text: str, read: Callable[[str], float], low: float, high: float, wanted: str) -> float:
    try:
        value = read(text)
    except (ValueError, OverflowError):
        value = None
    if value is None or not low <= value <= high:
        raise ValueError(f"{name}: is {text[:30]!r}; give it {wanted}")
    return value


def read_number(text: str) -> float:
    if not _NUMBER.fullmatch(text):
        raise ValueError(text)
    return float(text)


def read_seconds(text: str) -> float:
    """HH:MM:SS.hh, or its end. Some locales write a decimal comma."""
    if not (match := _STAMP.fullmatch(text.replace(",", "."))):
        raise ValueError(text)
    hours, minutes, seconds = (float(part or 0) for part in match.groups())
    return 3600 * hours + 60 * minutes + seconds


def read_feet(text: str) -> float:
    return 100 * read_number(text[2:]) if text.startswith("FL") else read_number(text)


def read_angle(text: str, sides: str) -> float:
    """-52.25, S52.25 or S52'15'00"."""
    if _NUMBER.fullmatch(text):
        return float(text)
    sign = -1 if text.startswith((sides[1], "-")) else 1
    if not (match := _SEXAGESIMAL.fullmatch(text[1:] if text.startswith((*sides, "-")) else text)):
        raise ValueError(text)
    degrees, minutes, seconds = (float(part or 0) for part in match.groups())
    if max(minutes, seconds) > 60:
        raise ValueError(text)
    return sign * (degrees + minutes / 60 + seconds / 3600)


def read_mach(text: str, altitude_ft: float) -> float:
    """M.82, M0.82, M82 and 0.82 are Mach numbers."""
    if text.startswith("M"):
        return read_number(text[1:] if "." in text else f".{text[1:]}")
    speed = read_number(text)
    return speed if speed < 1 else mach_from_calibrated(speed, altitude_ft)
