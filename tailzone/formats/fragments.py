"""A catalogue of the pieces of a break-up: a row for each class, in any units, each number perhaps a range."""

import re
import reprlib
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from tailzone.errors import InputError
from tailzone.formats.notes import Notes
from tailzone.formats.titled import Column, Quantity, TitledTable, read_title, read_titled
from tailzone.formats.units import AREAS, FLIGHT_SPEEDS, MASSES, MASSES_PER_AREA, NO_UNIT

MAX_CATALOGUE_MB = 5
MAX_CLASSES = 500
MAX_COUNT = 1_000_000
MAX_NAME_LETTERS = 80

# The values that a piece can have. The least are far below any real piece's, and keep a fall finite.
LIMITS = {
    "count": (0.0, float(MAX_COUNT)),
    "mass_kg": (1e-9, 1e7),
    "area_m2": (1e-10, 1e5),
    "drag_area_m2": (1e-10, 1e5),
    "drag_coefficient": (1e-3, 10.0),
    "ballistic_kg_m2": (1e-3, 1e12),
    "casualty_area_m2": (0.0, 1e7),
    "kick_m_s": (0.0, 10_000.0),
    "survival": (0.0, 1.0),
}
_VOCABULARY = {
    "name": Quantity("name fragment fragmentname group class description item component", NO_UNIT, "name"),
    "count": Quantity(
        "count number n no qty quantity pieces numberofpieces numberoffragments fragments npieces", NO_UNIT, "count"
    ),
    "mass_kg": Quantity("mass weight wt masseach weighteach piecemass unitmass", MASSES, "mass_kg"),
    "area_m2": Quantity("area referencearea refarea aref projectedarea crosssection", AREAS, "area_m2"),
    "drag_area_m2": Quantity("dragarea cda cds", AREAS, "drag_area_m2"),
    "drag_coefficient": Quantity("dragcoefficient cd", NO_UNIT, "drag_coefficient"),
    "ballistic_kg_m2": Quantity(
        "ballistic ballisticcoefficient ballisticcoeff ballisticcoef beta bc wcda", MASSES_PER_AREA, "ballistic_kg_m2"
    ),
    "casualty_area_m2": Quantity("casualtyarea", AREAS, "casualty_area_m2"),
    "kick_m_s": Quantity(
        "kick kickspeed dv deltav impartedvelocity impartedspeed explosionvelocity velocity", FLIGHT_SPEEDS, "kick_m_s"
    ),
    "survival": Quantity("survival survivalfraction", NO_UNIT, "survival"),
}
_ENDS = {
    "low": re.compile(r"(?<![a-z])(min(imum)?|low(er)?)(?![a-z])", re.I),
    "high": re.compile(r"(?<![a-z])(max(imum)?|high(er)?|upper)(?![a-z])", re.I),
}
_RANGE = re.compile(r"(?<=\d)\s*(?:-|–|—|to|\.\.+)\s*(?=[\d.])", re.I)


class Range(NamedTuple):
    low: float
    high: float


@dataclass(frozen=True)
class CatalogueRow:
    name: str
    line: int
    numbers: dict[str, Range]  # by the keys of LIMITS, in SI units. An empty cell leaves its key out


@dataclass(frozen=True)
class Catalogue:
    rows: list[CatalogueRow]
    notes: Notes


def read_catalogue(path: Path) -> Catalogue:
    table = read_titled(
        path,
        lambda titles: sum(bool(read_title(_split_title(title)[0], _VOCABULARY)) for title in titles) > 1,
        wanted="name, count, mass_kg, area_m2, ballistic_kg_m2 and kick_m_s, with a row for each class",
        max_mb=MAX_CATALOGUE_MB,
        max_rows=MAX_CLASSES,
    )
    table.check_widths()
    columns = _find_columns(table)
    used = [column for pair in columns.values() for column in dict.fromkeys(pair)]
    unread = [title for place, title in enumerate(table.titles) if title and place not in {c.place for c in used}]
    name_place = columns.pop("name")[0].place if "name" in columns else None
    if "count" not in columns:
        raise InputError(f"{path}: has no column of counts; add one named count, with 1 for a single piece")
    rows = []
    for index, cells in enumerate(table.rows):
        ranges = {key: _read_range(table, index, key, *pair) for key, pair in columns.items()}
        name = "" if name_place is None else " ".join(cells[name_place].split())[:MAX_NAME_LETTERS]
        numbers = {key: found for key, found in ranges.items() if found}
        rows.append(CatalogueRow(name or f"class {index + 1}", table.line_numbers[index], numbers))
    notes = Notes()
    notes.explain("catalogue-read", f"{path.name}: read from {', '.join(column.describe() for column in used)}")
    if unread:
        titles = ", ".join(repr(title[:40]) for title in unread[:8])
        notes.warn("column-left-out", f"{path.name}: these columns are not used: {titles}")
    return Catalogue(rows, notes)


def _split_title(title: str) -> tuple[str, str | None]:
    """The title without its word for an end of a range, and that end."""
    spaced = re.sub(r"(?<=[a-z])(?=M(in|ax))|(?<=M(?:in|ax))(?=[A-Z])", " ", title)
    spaced = spaced.replace("β", "beta").replace("Δ", "delta")
    for end, pattern in _ENDS.items():
        if pattern.search(spaced):
            return pattern.sub("", spaced), end
    return spaced, None


def _find_columns(table: TitledTable) -> dict[str, tuple[Column, Column]]:
    """For each quantity, the columns of its low and high ends. They may be one column."""
    found: dict[str, dict[str | None, list[Column]]] = {}
    for place, title in enumerate(table.titles):
        bare, end = _split_title(title)
        if reading := read_title(bare, _VOCABULARY):
            found.setdefault(reading[0], {}).setdefault(end, []).append(Column(place, title, reading[1]))
    pairs = {}
    for key, ends in found.items():
        chosen = {end: table.choose(columns, _VOCABULARY[key]) for end, columns in ends.items()}
        if key != "name" and any(len(columns) > 1 for columns in ends.values()):
            titles = " and ".join(repr(column.title[:40]) for column in max(ends.values(), key=len))
            raise InputError(f"{table.path}: {titles} give the same quantity; keep one")
        if {"low", "high"} <= set(chosen):
            pairs[key] = chosen["low"], chosen["high"]
        elif None in chosen:
            pairs[key] = chosen.get("low", chosen[None]), chosen.get("high", chosen[None])
        elif key == "kick_m_s" and "high" in chosen:  # catalogues often give only the greatest kick
            pairs[key] = chosen["high"], chosen["high"]
        else:
            title = next(iter(chosen.values())).title[:40]
            raise InputError(f"{table.path}: {title!r} is one end of a range; add a column for the other end")
    return pairs


def _read_range(table: TitledTable, index: int, key: str, *ends: Column) -> Range | None:
    values: list[float] = []
    for column in dict.fromkeys(ends):
        cell = table.rows[index][column.place]
        if cell.strip("-–"):
            parts = table.parse(_RANGE.split(cell, maxsplit=1))
            if not np.isfinite(parts).all():
                problem = "write a number, or a range such as 2-15"
                raise table.blame(index, f"{column.title[:40]} is {reprlib.repr(cell)}; {problem}")
            values += list(parts * (column.unit.factor if column.unit else 1.0))
    title = ends[0].title[:40]
    if not values:
        if key == "count":
            raise table.blame(index, f"{title} is empty; give the number of pieces")
        return None
    if values != sorted(values):
        raise table.blame(index, f"the range of {title} runs downwards; put its low end first")
    low, high = LIMITS[key]
    if values[0] < low or values[-1] > high:
        value = values[0] if values[0] < low else values[-1]
        raise table.blame(
            index, f"{title} gives {key} = {value:g}, outside {low:g} to {high:g}; correct it or its unit"
        )
    if key == "count" and any(value % 1 for value in values):
        raise table.blame(index, f"{title} is not a whole number; round it up")
    return Range(float(values[0]), float(values[-1]))
