"""A table of towns: where each is, its people, and perhaps its size."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from tailzone.errors import InputError
from tailzone.formats.notes import Notes
from tailzone.formats.titled import Quantity, read_title, read_titled
from tailzone.formats.units import ANGLES, DISTANCES, NO_UNIT, spell
from tailzone.models.launch.population import Patches, Towns

MAX_PLACES_MB = 50
MAX_PLACES = 200_000
# The size of a town that gives none.
ASSUMED_PER_KM2 = 2_000.0
LEAST_ASSUMED_RADIUS_M = 500.0

_MAX_NAME_LETTERS = 80
_LAND_AREAS = spell(("km²", 1e6, "km sqkm"), ("m²", 1.0, "m sqm"), ("ha", 1e4, "ha"), ("mi²", 1609.344**2, "mi sqmi"))
_VOCABULARY = {
    "name": Quantity("name place town city placename", NO_UNIT, "name"),
    "latitude": Quantity("latitude lat", ANGLES, "latitude_deg"),
    "longitude": Quantity("longitude lon long lng", ANGLES, "longitude_deg"),
    "people": Quantity("people population pop inhabitants count residents persons", NO_UNIT, "people"),
    "radius": Quantity("radius", DISTANCES, "radius_km"),
    "area": Quantity("area landarea", _LAND_AREAS, "area_km2"),
}


@dataclass(frozen=True)
class TownList:
    towns: Towns
    notes: Notes


def read_places(path: Path) -> tuple[Towns, str]:
    listed = read_towns(path)
    return listed.towns, listed.notes.texts("understood")[0]


def read_towns(path: Path) -> TownList:
    """The towns that have people."""
    wanted = "name, latitude_deg, longitude_deg, people and radius_km; or give a GeoTIFF or an ESRI ASCII grid"
    table = read_titled(
        path,
        lambda titles: sum(bool(read_title(title, _VOCABULARY)) for title in titles) > 1,
        wanted=wanted,
        max_mb=MAX_PLACES_MB,
        max_rows=MAX_PLACES,
    )
    table.check_widths()
    found = {key: table.choose(each, _VOCABULARY[key]) for key, each in table.find_columns(_VOCABULARY).items()}

    def read(key: str, low: float, high: float, unit: str = "") -> np.ndarray:
        if key not in found:
            raise InputError(f"{path}: has no column like {_VOCABULARY[key].example}; add one")
        values = table.read_numbers(found[key])
        table.check_range(found[key], values, low, high, unit)
        return values

    latitude_deg, longitude_deg = read("latitude", -90, 90, "°"), read("longitude", -360, 360, "°")
    people = read("people", 0, 2e9)
    spread = "evenly over a disc of its size"
    if "radius" in found:
        area_m2 = np.pi * read("radius", 1, 1e6, " m") ** 2
    elif "area" in found:
        area_m2 = read("area", 1, 3e12, " m²")
    else:
        area_m2 = np.maximum(1e6 * people / ASSUMED_PER_KM2, np.pi * LEAST_ASSUMED_RADIUS_M**2)
        spread = f"over a disc at {ASSUMED_PER_KM2:,.0f} a km², as no radius_km is given"
    kept = np.flatnonzero(people)
    if not len(kept):
        raise InputError(f"{path}: no place has any people; fill in {found['people'].title[:40]}")
    written = [" ".join(table.rows[row][found["name"].place].split()) if "name" in found else "" for row in kept]
    towns = Towns(
        [name[:_MAX_NAME_LETTERS] for name in written],
        Patches(latitude_deg[kept], longitude_deg[kept], people[kept], np.sqrt(area_m2[kept])),
    )
    notes = Notes()
    notes.explain(
        "places-read", f"{path.name}: {people.sum():,.0f} people in {len(kept):,} places, each spread {spread}"
    )
    return TownList(towns, notes)
