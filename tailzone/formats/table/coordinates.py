"""Latitudes and longitudes, whose side or whose minutes and seconds may stand in the title or in other columns."""

import math
import re
from typing import Literal, NamedTuple

import numpy as np

from tailzone.arrays import Floats
from tailzone.formats.table.table import Table
from tailzone.formats.table.titles import Column, Quantity, normalise, parse_title
from tailzone.formats.table.units import ANGLES

Axis = Literal["latitude", "longitude"]

LATITUDE = Quantity(
    "latitude lat geodeticlatitude latitud latitudine breite breitengrad intptlat",
    ANGLES,
    "latitude_deg",
    qualifiers={"north": r"\b(n s|n|north)\b", "south": r"\b(deg(rees?)? s|south)\b"},  # lat_s may be seconds
    fillers=r"\b(positive|decimal)\b",
)
LONGITUDE = Quantity(
    "longitude lon long lng longitud longitudine langengrad laengengrad intptlong intptlon",
    ANGLES,
    "longitude_deg",
    qualifiers={"east": r"\b(e w|e|east)\b", "west": r"\b(w|west)\b"},
    fillers=r"\b(positive|decimal)\b",
)

_SIDES = {
    "latitude": ("n north northern nord norte", "s south southern sud sur sul"),
    "longitude": ("e east eastern est este ost", "w west western ouest oeste"),
}
_NAMES = {"latitude": "lat(itude)?", "longitude": "(lon(g|gitude)?|lng)"}
_SIDE_TITLE = r"n(or)?s|e(or)?[wo]|we|ow|northsouth|eastwest|hemi?(sphere?|sferio)?s?"
_PARTS = {60: r"m|min|mins|minutes?|arcmin", 3600: r"s|sec|secs|seconds?|arcsec"}
_COUNTS_WESTWARD = re.compile(
    r"\bwest\w*(?: is| are)?[ -]positive|positive(?: to the)?[ -]west|(degrees|measured) west\b(?! ?\d)"
)


class _SideColumn(NamedTuple):
    place: int
    signs: Floats  # 0 where the cell is empty


def read_degrees(table: Table, column: Column, axis: Axis, *, missing: bool = False) -> Floats:
    """North and east are positive."""
    degrees = complete_degrees(table, column, axis, table.numbers(column, missing=missing))
    limit = 90 if axis == "latitude" else 360
    table.check_range(column, degrees, -limit, limit, "°")
    return degrees


def complete_degrees(table: Table, column: Column, axis: Axis, degrees: Floats) -> Floats:
    """The column's own numbers, with the minutes, seconds and side that stand elsewhere."""
    _check_letters(table, column, axis)
    for per_degree, part in _find_parts(table, column, axis).items():
        values = table.numbers(part)
        table.check_range(part, values, 0, 60, "")
        degrees = np.copysign(np.abs(degrees) + values / per_degree, degrees)
        table.notes.explain("angle-parts", f"{table.path.name}: {part.title[:40]!r} is added to {column.title[:40]!r}")
    if side := _find_side(table, column, axis):
        return _apply_side(table, column, side, degrees)
    if column.qualifier in ("south", "west"):
        if degrees[0] < 0 and np.mean(degrees < 0) > 0.5:  # a few may lie across the equator or the meridian
            problem = "is below 0; keep either the sign or the hemisphere of the title"
            raise table.blame(0, f"{column.title[:40]!r} {problem}")
        return -degrees
    if axis == "longitude" and any(_COUNTS_WESTWARD.search(normalise(line[:300])) for line in table.prose):
        table.notes.doubt(
            "side-left-out",
            f"{table.path.name}: a line beside the table counts longitudes westward, but they were read as east; "
            "title the column 'Longitude (deg W)', or remove that line",
        )
    return degrees


def _check_letters(table: Table, column: Column, axis: Axis) -> None:
    wrong = re.compile(r"^[EW]|[EWew]$" if axis == "latitude" else r"^[NS]|[NSn]$")
    if any(re.search(r"\d", row[column.place]) and wrong.search(row[column.place]) for row in table.sampled_rows):
        cells = table.texts(column.place)
        index = next(index for index, cell in enumerate(cells) if re.search(r"\d", cell) and wrong.search(cell))
        raise table.blame(index, f"{column.title[:40]} is {cells[index][:40]!r}, which is no {axis}; swap the columns")


def _find_parts(table: Table, column: Column, axis: Axis) -> dict[int, Column]:
    """A column of whole degrees may have columns of minutes and seconds: right after it, or titled with its name."""
    if any(re.search(r"[.,]\d*[1-9]", row[column.place]) for row in table.sampled_rows):
        return {}
    marks = {"'": "min", '"': "sec", "′": "min", "″": "sec"}
    titles = [parse_title(title).words.replace(" ", "") + marks.get(title[-1:], "") for title in table.titles]
    name = _NAMES[axis]
    if any(re.fullmatch(f"{name}max|max{name}", title) for title in titles):  # then lat_min is a bound
        return {}
    parts = {}
    for offset, (per_degree, unit) in enumerate(_PARTS.items(), 1):
        places = [
            place
            for place, title in enumerate(titles)
            if re.fullmatch(f"{name}({unit})", title) or (place == column.place + offset and re.fullmatch(unit, title))
        ]
        if not places:
            break
        parts[per_degree] = Column(places[0], table.titles[places[0]], None)
    return parts


def _find_side(table: Table, column: Column, axis: Axis) -> _SideColumn | None:
    """A column of letters such as N and S. It is applied if its title says so, or if it stands next to the degrees."""
    beside = (column.place - 1, column.place + 1 + len(_find_parts(table, column, axis)))
    is_unsigned = not any(row[column.place].startswith(("-", "−")) for row in table.sampled_rows)
    for place, title in enumerate(table.titles):
        letters = parse_title(title).words.replace(" ", "")
        names_axis = re.fullmatch(f"{_NAMES[axis]}(dir(ection)?|ref|side|sign|h|{_SIDE_TITLE})", letters) is not None
        is_titled = names_axis or re.fullmatch(f"({_SIDE_TITLE})(indicator)?", letters) is not None
        signs = _list_signs(axis, is_titled=is_titled, names_axis=names_axis)
        seen = {row[place][:20] for row in table.sampled_rows} - {""}
        is_known = (_spell_side(cell) in signs for cell in seen)
        if not seen or place == column.place or not (any(is_known) if is_titled else all(is_known)):
            continue
        is_letters = all(len(cell) == 1 for cell in seen)
        if is_titled or (place in beside and (is_letters or letters in ("", "side", "dir", "direction"))):
            return _SideColumn(place, _read_signs(table, place, signs, axis))
        is_region = not is_letters and place not in beside and letters != "side"
        if is_unsigned and not is_region and any(signs[_spell_side(cell)] != 1 for cell in seen):
            table.notes.doubt(
                "side-left-out",
                f"{table.path.name}: {table.label(place)[:40]!r} may give the side of {column.title[:40]!r}, but was "
                f"not applied; title it {'N/S' if axis == 'latitude' else 'E/W'}, or remove it",
            )
    return None


def _list_signs(axis: Axis, *, is_titled: bool, names_axis: bool) -> dict[str, float]:
    """The ways to write a side, with their signs. The surer the title, the more ways are taken."""
    positive, negative = (words.split() for words in _SIDES[axis])
    if is_titled:
        positive += ["ne", "nw"] if axis == "latitude" else ["ne", "se"]
        negative += ["se", "sw"] if axis == "latitude" else ["nw", "sw"]
    if names_axis:
        positive, negative = [*positive, "+", "1", "+1"], [*negative, "-", "-1"]
    # O is east in German, and west in French and Spanish.
    unclear = {"o": math.nan} if axis == "longitude" else {}
    return dict.fromkeys(positive, 1.0) | dict.fromkeys(negative, -1.0) | unclear


def _spell_side(cell: str) -> str:
    return re.sub(r"[ ./,]", "", normalise(cell))


def _read_signs(table: Table, place: int, signs: dict[str, float], axis: Axis) -> Floats:
    cells = table.texts(place)
    by_cell = {cell: signs.get(_spell_side(cell), math.nan) if cell else 0.0 for cell in set(cells)}
    found = np.array([by_cell[cell] for cell in cells])
    if np.isnan(found).any():
        index, letters = int(np.argmax(np.isnan(found))), "N or S" if axis == "latitude" else "E or W"
        raise table.blame(index, f"{table.label(place)[:40]} is {cells[index][:20]!r}; write {letters}")
    return found


def _apply_side(table: Table, column: Column, side: _SideColumn, degrees: Floats) -> Floats:
    label = table.label(side.place)[:40]
    contradicts = (side.signs > 0) & (degrees < 0)
    if contradicts.any():
        problem = f"{column.title[:40]} is below 0, and {label} says otherwise; keep either the sign or the side"
        raise table.blame(int(np.argmax(contradicts)), problem)
    is_unknown = (side.signs == 0) & (degrees > 0)
    if is_unknown.any():
        raise table.blame(int(np.argmax(is_unknown)), f"{label} is empty; give the side of {column.title[:40]}")
    table.notes.explain("side-applied", f"{table.path.name}: {label!r} gives the side of {column.title[:40]!r}")
    return np.where(side.signs < 0, -np.abs(degrees), degrees)
