"""Latitudes and longitudes, whose side or whose minutes and seconds may stand in the title or in other columns."""

import re
from typing import Literal, NamedTuple

import numpy as np

from tailzone.arrays import Floats
from tailzone.formats.table.table import Table
from tailzone.formats.table.titles import Column, Quantity, normalise, parse_title
from tailzone.formats.table.units import ANGLES

Axis = Literal["latitude", "longitude"]

LATITUDE = Quantity(
    "latitude lat geodeticlatitude latitud latitudine breite breitengrad",
    ANGLES,
    "latitude_deg",
    qualifiers={"north": r"\b(n s|n|north)\b", "south": r"\b(deg(rees?)? s|south)\b"},  # lat_s may be seconds
    fillers=r"\b(positive|decimal)\b",
)
LONGITUDE = Quantity(
    "longitude lon long lng longitud longitudine langengrad laengengrad",
    ANGLES,
    "longitude_deg",
    qualifiers={"east": r"\b(e w|e|east)\b", "west": r"\b(w|west)\b"},
    fillers=r"\b(positive|decimal)\b",
)

_SIGNS = {
    "latitude": {"n": 1, "north": 1, "nord": 1, "norte": 1, "s": -1, "south": -1, "sud": -1, "sur": -1, "sul": -1},
    "longitude": {"e": 1, "east": 1, "est": 1, "este": 1, "ost": 1, "w": -1, "west": -1, "ouest": -1, "oeste": -1},
}
_QUADRANTS = {
    "latitude": {"ne": 1, "nw": 1, "se": -1, "sw": -1},
    "longitude": {"ne": 1, "nw": -1, "se": 1, "sw": -1},
}
_SIDE_TITLE = re.compile(
    r"(lat(itude)?|lon(g|gitude)?|lng)?(n(or)?s|e(or)?[wo]|we|ow|northsouth|eastwest|hemi?(sphere?|sferio)?)(indicator)?|"
    r"(lat(itude)?|lon(g|gitude)?|lng)(dir(ection)?|ref|side|sign|h)"
)
_PARTS = {60: r"m|min|mins|minutes?|arcmin", 3600: r"s|sec|secs|seconds?|arcsec"}
_COUNTS_WESTWARD = re.compile(r"\bwest\w*(?: is| are)?[ -]positive|positive(?: to the)?[ -]west|degrees west\b(?! ?\d)")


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
    if axis == "longitude" and any(_COUNTS_WESTWARD.search(normalise(line[:300])) for line in table.preamble):
        table.notes.doubt(
            "side-left-out",
            f"{table.path.name}: a line above the header counts longitudes westward, but they were read as east; "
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
    """Columns of whole degrees may be followed by those of minutes, and then of seconds."""
    parts: dict[int, Column] = {}
    if any(re.search(r"[.,]\d*[1-9]", row[column.place]) for row in table.sampled_rows):
        return parts
    name = "lat(itude)?" if axis == "latitude" else "(lon(g|gitude)?|lng)"
    for place, (per_degree, pattern) in zip(range(column.place + 1, len(table.titles)), _PARTS.items(), strict=False):
        title = table.titles[place]
        letters = {"'": "min", '"': "sec", "′": "min", "″": "sec"}.get(title[-1:]) or parse_title(title).words
        if not re.fullmatch(f"({name})?({pattern})({name})?", letters.replace(" ", "")):
            break
        parts[per_degree] = Column(place, title, None)
    return parts


def _find_side(table: Table, column: Column, axis: Axis) -> _SideColumn | None:
    """A column of letters such as N and S. It is applied if its title says so, or if it stands next to the degrees."""
    beside = (column.place - 1, column.place + 1 + len(_find_parts(table, column, axis)))
    for place, title in enumerate(table.titles):
        is_titled = _SIDE_TITLE.fullmatch(parse_title(title).words.replace(" ", "")) is not None
        signs = _SIGNS[axis] | (_QUADRANTS[axis] if is_titled else {})
        seen = {normalise(cell).rstrip(".") for cell in {row[place][:20] for row in table.sampled_rows}} - {""}
        is_letters = all(len(cell) == 1 for cell in seen)
        is_side = seen & {*signs, "o" if axis == "longitude" else "n"} and (is_titled or seen <= {*signs, "o"})
        if not is_side or place == column.place:
            continue
        if is_titled or (place in beside and (is_letters or not title)):
            return _SideColumn(place, _read_signs(table, place, signs, axis))
        is_unsigned = not any(row[column.place].startswith(("-", "−")) for row in table.sampled_rows)
        if is_unsigned and (is_letters or place in beside) and any(signs.get(cell, -1) < 0 for cell in seen):
            table.notes.doubt(
                "side-left-out",
                f"{table.path.name}: {table.label(place)[:40]!r} may give the side of {column.title[:40]!r}, but was "
                f"not applied; title it {'N/S' if axis == 'latitude' else 'E/W'}, or remove it",
            )
    return None


def _read_signs(table: Table, place: int, signs: dict[str, int], axis: Axis) -> Floats:
    cells = table.texts(place)
    found = {cell: signs.get(normalise(cell).rstrip("."), None if cell else 0) for cell in set(cells)}
    for index, cell in enumerate(cells):
        if found[cell] is None:  # O is east in German, and west in French and Spanish
            letters = "N or S" if axis == "latitude" else "E or W"
            raise table.blame(index, f"{table.label(place)[:40]} is {cell[:20]!r}; write {letters}")
    return np.array([found[cell] for cell in cells], dtype=float)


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
