"""What the name of a column says: which coordinate it is, whose, and in what unit."""

import re
from typing import NamedTuple

from tailzone.formats.table.titles import parse_title, words_of
from tailzone.formats.table.units import ANGLES, DISTANCES

METRES = {unit: DISTANCES[unit].factor for unit in ("m", "km", "ft", "nmi", "mi", "yd", "cm", "mm")}
LANDING = frozenset({"impact", "landing", "splash", "splashdown", "touchdown"})

_UNITS = {spelling: unit.name for spelling, unit in DISTANCES.items() if unit.name in METRES} | {
    spelling: unit.name[:3] for spelling, unit in ANGLES.items() if spelling not in ("", "true")
}
# Each word's axis and sign. The earlier group decides, so that x_north is north and "Latitude (°N)" a latitude.
_AXES: tuple[dict[str, tuple[str, int]], ...] = (
    {
        **dict.fromkeys(("lat", "latitude"), ("latitude", 1)),
        **dict.fromkeys(("lon", "long", "lng", "longitude"), ("longitude", 1)),
    },
    dict.fromkeys(("bearing", "brg", "azimuth", "az"), ("bearing", 1)),
    {"downrange": ("downrange", 1), "crossrange": ("crossrange", 1)},
    {
        **dict.fromkeys(("east", "easting"), ("east", 1)),
        **dict.fromkeys(("north", "northing"), ("north", 1)),
        "west": ("east", -1),
        "south": ("north", -1),
    },
    {"x": ("x", 1), "y": ("y", 1)},
    dict.fromkeys(("range", "distance", "dist", "radius"), ("range", 1)),
    {"e": ("east", 1), "n": ("north", 1)},
)
_SIDES = {"n": 1, "north": 1, "e": 1, "east": 1, "s": -1, "south": -1, "w": -1, "west": -1}
_NORTH_EAST_DOWN = {"x": "north", "y": "east"}


class ColumnName(NamedTuple):
    axis: str  # "" where the name gives none
    rest: frozenset[str]  # the words that say whose coordinate it is
    unit: str
    sign: int
    scale: float = 1.0  # as in "x (1000 ft)"


def split_name(name: str) -> list[str]:
    """Its words, with those of this subject joined or parted."""
    spaced = re.sub(r"(down|cross) range", r"\1range", " ".join(words_of(name)))
    words = re.sub(r"nautical ?miles?|\bn mi\b", "nmi", spaced).split()
    if len(words) == 1:  # IMPACTX, XIMPACT
        return [word for word in re.split(r"(impact|landing|apogee)", words[0]) if word]
    return words


def read_name(name: str) -> ColumnName:
    title = parse_title(name)
    scale = title.scale or 1.0
    words = split_name(name if scale == 1 else title.words)
    if "kft" in words:
        words, scale = ["ft" if word == "kft" else word for word in words], 1000 * scale
    unit = next((_UNITS[word] for word in words if word in _UNITS), "")
    rest = frozenset(word for word in words if word not in _UNITS)
    group = next((group for group in _AXES if rest & group.keys()), {})
    meanings = {group[word] for word in rest & group.keys()}
    if len(meanings) != 1:
        return ColumnName("", rest, unit, 1, scale)
    axis, sign = meanings.pop()
    rest -= {*group, "x", "y", "true"}
    if axis in ("latitude", "longitude"):
        sign = min((_SIDES.get(word, 1) for word in rest), default=1)
        return ColumnName(axis, rest - _SIDES.keys(), unit, sign, scale)
    if "ned" in rest:
        axis = _NORTH_EAST_DOWN.get(axis, axis)
    return ColumnName(axis, rest, unit, sign, scale)
