"""A table of towns: where each is, its people, and perhaps its size."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from tailzone.arrays import Floats
from tailzone.errors import InputError
from tailzone.formats.datums import doubt_datum
from tailzone.formats.notes import Notes
from tailzone.formats.table.checks import check_remarks
from tailzone.formats.table.coordinates import LATITUDE, LONGITUDE, read_degrees
from tailzone.formats.table.meanings import per_other_than
from tailzone.formats.table.reading import TableFormat, read_table
from tailzone.formats.table.table import Table
from tailzone.formats.table.titles import Column, Quantity, find_unit, parse_title
from tailzone.formats.table.totals import doubt_group_totals, drop_totals
from tailzone.formats.table.units import ANGLES, COUNTS, DISTANCES, LAND_AREAS, NO_UNIT
from tailzone.models.launch.population import Patches, Towns

MAX_PLACES_MB = 50
MAX_PLACES = 200_000
# The size of a town that gives none.
ASSUMED_PER_KM2 = 2_000.0
MIN_ASSUMED_RADIUS_M = 500.0

_MAX_NAME_CHARACTERS = 80
_VOCABULARY = {
    "name": Quantity("name place town city placename village settlement nom commune ort nombre", NO_UNIT, "name"),
    "latitude": LATITUDE,
    "longitude": LONGITUDE,
    "y": Quantity("y ycoord ycoordinate pointy", ANGLES, "latitude_deg"),
    "x": Quantity("x xcoord xcoordinate pointx", ANGLES, "longitude_deg"),
    "people": Quantity(
        "people population pop inhabitants residents persons totpop poptotal totalpop totalpopulation einwohner "
        "einwohnerzahl bevolkerung habitants habitantes poblacion populacao popolazione count",
        COUNTS,
        "people",
        fillers=r"\b(total|totale|tot|resident|census|est|estimated?|(number|no) of)\b",
        whole=True,
    ),
    "radius": Quantity("radius rayon", DISTANCES, "radius_km"),
    "diameter": Quantity("diameter", DISTANCES, "diameter_km"),
    "area": Quantity("area landarea totalarea flache superficie", LAND_AREAS, "area_km2"),
}
_FORMAT = TableFormat(
    _VOCABULARY,
    wanted="name, latitude_deg, longitude_deg, people and radius_km; or give a GeoTIFF or an ESRI ASCII grid",
    max_mb=MAX_PLACES_MB,
    max_rows=MAX_PLACES,
    every_row_counts=True,
)
_SIZE_KEYS = ("radius", "diameter", "area")
_UNLIKE = {
    "people": per_other_than("place|town|city|village|commune|settlement|municipality|district|cell|site")
    + r"|\b(densi(ty|te|dad)|\w*dichte|percent(age)?|log(arithm|10)?|per 10+)\b"
    + r"|(/|\b(je|pro|par|por) ) ?(km|sq|ha|he[ck]t)"
    + r"|\b(are|is|of|counts?|in) (households|dwellings|families)\b|^(fe)?males?$|\b((fe)?males|men|women|adults) only"
}
_SIZE = re.compile(r"radius|diam|\barea|densit|dichte|extent|\bsize")
_NO_SIZE = re.compile(r"elev|\balt|height|hohe|dist|range|code|\bid\b|household")
_MORE_PEOPLE = re.compile(r"visitor|tourist|worker|spectator|staff|daytime|seasonal|transient")


@dataclass(frozen=True)
class TownList:
    towns: Towns
    notes: Notes


def read_towns(path: Path) -> TownList:
    """The towns that have people."""
    table = read_table(path, _FORMAT)
    north, east = _choose_position(table)
    count = _choose_people(table)
    table = drop_totals(table, count, [north, east], any_name=True)
    latitude_deg, longitude_deg = read_degrees(table, north, "latitude"), read_degrees(table, east, "longitude")
    people = table.numbers(count)
    table.check_range(count, people, 0, 2e9, "")
    doubt_group_totals(table, people)
    kept = np.flatnonzero(people)
    if not len(kept):
        raise InputError(f"{path}: no place has any people; fill in {count.title[:40]}")
    given_m2 = _read_areas_m2(table)[kept]
    assumed_m2 = np.maximum(1e6 * people[kept] / ASSUMED_PER_KM2, np.pi * MIN_ASSUMED_RADIUS_M**2)
    area_m2 = np.where(np.isnan(given_m2), assumed_m2, given_m2)
    named = table.columns.get("name", [])[:1]
    names = table.texts(named[0].place) if named else [""] * len(table)
    towns = Towns(
        [" ".join(names[row].split())[:_MAX_NAME_CHARACTERS] for row in kept],
        Patches(latitude_deg[kept], longitude_deg[kept], people[kept], np.sqrt(area_m2)),
    )
    notes = Notes()
    spread = _describe_spread(np.isnan(given_m2).sum(), len(kept))
    notes.explain("places-read", f"{path.name}: {people.sum():,.0f} people in {len(kept):,} places, {spread}")
    if count.unit and count.unit.factor != 1:
        notes.explain("scale-applied", f"{path.name}: the people are {count.describe()}")
    _account_for_columns(table, named, has_sizes=not np.isnan(given_m2).all())
    sizes = [column for key in _SIZE_KEYS for column in table.columns.get(key, []) if column.unit]
    check_remarks(
        table, [*named, north._replace(key="latitude"), east._replace(key="longitude"), count, *sizes], _UNLIKE
    )
    table.notes.doubt("other-datum", *(f"{path.name}: {text}" for text in doubt_datum(table.prose)))
    notes.extend(table.notes)
    return TownList(towns, notes)


def _choose_position(table: Table) -> tuple[Column, Column]:
    """The latitude and the longitude, which a GIS calls Y and X."""
    if {"x", "y"} <= table.columns.keys() and not {"latitude", "longitude"} & table.columns.keys():
        north, east = table.choose("y"), table.choose("x")
        reading = f"{north.title[:40]!r} is the latitude, and {east.title[:40]!r} the longitude"
        table.notes.explain("axes-read", f"{table.path.name}: {reading}")
        return north, east
    return table.choose("latitude"), table.choose("longitude")


def _choose_people(table: Table) -> Column:
    if sorted(title.lower() for title in table.titles) == ["x", "y", "z"]:
        place = [title.lower() for title in table.titles].index("z")
        table.notes.doubt(
            "column-guessed",
            f"{table.path.name}: {table.titles[place]!r} was read as the people at each point, but a grid in this form "
            "may hold people a km², or heights; title it people if it is right",
        )
        return Column(place, table.titles[place], COUNTS[""], "people")
    columns = table.columns.get("people", [])
    columns = [column for column in columns if column.name != "count" and column.unit] or columns
    chosen = table.choose("people", columns)
    for other in columns:
        if other.unit and table.texts(other.place) != table.texts(chosen.place):
            table.notes.doubt(
                "column-may-matter",
                f"{table.path.name}: {chosen.title[:40]!r} was read as the people, and {other.title[:40]!r} was not; "
                "keep one",
            )
    return chosen


def _read_areas_m2(table: Table) -> Floats:
    """From the first of its sizes that a row has. NaN where it has none."""
    area_m2 = np.full(len(table), np.nan)
    for key in _SIZE_KEYS:
        if key in table.columns and np.isnan(area_m2).any():
            column = table.choose(key)
            size = table.numbers(column, missing=True)
            if key == "area":
                table.check_range(column, size, 1, 3e12, " m²")
            else:
                table.check_range(column, size, 1, 1e6, " m")
                size = np.pi * (size if key == "radius" else size / 2) ** 2
            area_m2 = np.where(np.isnan(area_m2), size, area_m2)
    return area_m2


def _describe_spread(without_size: int, places: int) -> str:
    assumed = f"over a disc at {ASSUMED_PER_KM2:,.0f} a km²"
    if without_size == places:
        return f"each spread {assumed}, as no radius_km is given"
    but = f", or {assumed} for the {without_size:,} that give none" if without_size else ""
    return f"each spread evenly over a disc of its size{but}"


def _account_for_columns(table: Table, named: list[Column], *, has_sizes: bool) -> None:
    table.name_unused(named, "warning")
    for place in table.find_unused(named):
        title = table.titles[place]
        words = parse_title(title).words
        is_size = _SIZE.search(words) or find_unit(title, DISTANCES) or find_unit(title, LAND_AREAS)
        if is_size and not has_sizes and not _NO_SIZE.search(words):
            problem = "may give the size of each place; title it like radius_km or area_km2"
        elif _MORE_PEOPLE.search(words):
            problem = "may count more people; add them to the others"
        else:
            continue
        table.notes.doubt(
            "column-may-matter", f"{table.path.name}: {title[:40]!r} is not used, but {problem}, or remove it"
        )
