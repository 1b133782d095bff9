"""Users' names and places, made fit for a label."""

import re
from collections.abc import Iterable

_UNPRINTABLE = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\ud800-\udfff]")
_UNITS = {
    **{unit: unit for unit in ("m", "km", "cm", "mm", "ft", "nmi", "kt", "kg", "s")},
    **{"m2": "m²", "cm2": "cm²", "m3": "m³", "m_s": "m/s", "km_s": "km/s", "m_s2": "m/s²", "m2_s": "m²/s"},
    **{"kg_m2": "kg/m²", "kg_m3": "kg/m³", "kg_s": "kg/s", "deg": "°", "deg_s": "°/s", "rad": "rad", "rad_s": "rad/s"},
    **{"pa": "Pa", "kpa": "kPa", "gpa": "GPa", "hz": "Hz"},
}
_KEY = re.compile(rf"([a-z]{{3,}}(?:_[a-z0-9]+)*?)(?:_({'|'.join(_UNITS)}))?")


def spell_key(key: str) -> str:
    """wind_speed_m_s is "wind speed (m/s)". A symbol such as x_m, or any other kind of name, stays as it is."""
    found = _KEY.fullmatch(key) if len(key) < 100 else None
    if not found:
        return key
    return found[1].replace("_", " ") + (f" ({_UNITS[found[2]]})" if found[2] else "")


def spell_keys(text: str, keys: Iterable[str]) -> str:
    known = set(keys)
    return re.sub(r"\w+", lambda word: spell_key(word[0]) if word[0] in known else word[0], text)


def printable(text: str) -> str:
    """Control characters have no glyph, and a lone surrogate no encoding."""
    return _UNPRINTABLE.sub(" ", text)


def shortened(name: str, max_characters: int) -> str:
    """On one line, and cut in the middle: names that differ often do so at their ends."""
    name = " ".join(name.split())
    if len(name) <= max_characters:
        return name
    end = (max_characters - 1) // 2
    return f"{name[: max_characters - 1 - end]}…{name[-end:]}"


def position(latitude_deg: float, longitude_deg: float, places: int) -> str:
    """20.72°N 52.73°W."""
    angles = ((latitude_deg, "NS"), (longitude_deg, "EW"))
    return " ".join(f"{abs(angle):.{places}f}°{sides[round(angle, places) < 0]}" for angle, sides in angles)
