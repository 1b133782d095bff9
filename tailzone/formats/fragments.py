"""A catalogue of the pieces of a break-up: a row for each class, in any units, each number perhaps a range."""

import re
import reprlib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from tailzone.arrays import Floats
from tailzone.errors import InputError
from tailzone.formats.notes import Notes
from tailzone.formats.table.checks import check_remarks
from tailzone.formats.table.meanings import per_other_than
from tailzone.formats.table.reading import TableFormat, read_table
from tailzone.formats.table.table import Table
from tailzone.formats.table.titles import Column, Quantity, find_unit, parse_title
from tailzone.formats.table.totals import doubt_unnamed_totals, drop_totals
from tailzone.formats.table.units import (
    AREAS,
    COUNTS,
    DISTANCES,
    FLIGHT_SPEEDS,
    FRACTIONS,
    MASSES,
    MASSES_PER_AREA,
    NO_UNIT,
    Unit,
)

MAX_CATALOGUE_MB = 5
MAX_CLASSES = 500
MAX_COUNT = 1_000_000
MAX_NAME_CHARACTERS = 80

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
# The ways to give a piece's drag. The first that a row has is the one that counts.
DRAG_KEYS = ("ballistic_kg_m2", "drag_area_m2", "drag_coefficient")

_ENDS = {"low": r"\b(min(imum)?|low(er)?)\b", "high": r"\b(max(imum)?|high(er)?|upper)\b"}
_OF_ONE_PIECE = r"\b(((of|per|for) )(each |one |a )?(piece|fragment|item)|each|(piece|fragment|unit)(?= [a-z]{4}))\b"
_OF_ONE_CLASS = r"\b(per|in) (the |each |this )?(group|class|category)\b"
_MAYBE_ROW_NUMBERS = ("number", "n", "no", "nr", "num")


def _of_piece(names: str, units: Mapping[str, Unit], key: str) -> Quantity:
    return Quantity(names, units, key, _ENDS, _OF_ONE_PIECE)


_VOCABULARY = {
    "name": Quantity("name fragment fragmentname group class description item component", NO_UNIT, "name"),
    "count": Quantity(
        "count qty quantity pieces fragments numberofpieces numberoffragments noofpieces nooffragments npieces "
        f"numpieces piececount fragmentcount nooff numberoff multiplicity anzahl {' '.join(_MAYBE_ROW_NUMBERS)}",
        COUNTS,
        "count",
        _ENDS,
        _OF_ONE_CLASS,
        whole=True,
    ),
    "mass_kg": _of_piece("mass weight wt masse masseach weighteach piecemass unitmass", MASSES, "mass_kg"),
    "area_m2": _of_piece("area referencearea refarea aref projectedarea crosssection", AREAS, "area_m2"),
    "drag_area_m2": _of_piece("dragarea cda cds", AREAS, "drag_area_m2"),
    "drag_coefficient": _of_piece("dragcoefficient cd", NO_UNIT, "drag_coefficient"),
    "ballistic_kg_m2": _of_piece(
        "ballistic ballisticcoefficient ballisticcoeff ballisticcoef beta bc wcda", MASSES_PER_AREA, "ballistic_kg_m2"
    ),
    "casualty_area_m2": _of_piece("casualtyarea", AREAS, "casualty_area_m2"),
    "kick_m_s": _of_piece(
        "kick kickspeed kickvelocity dv deltav deltavelocity impartedvelocity impartedspeed explosionvelocity "
        "ejectionvelocity ejectionspeed velocityincrement incrementalvelocity velocity",
        FLIGHT_SPEEDS,
        "kick_m_s",
    ),
    "survival": _of_piece("survival survivalprobability survivalrate", FRACTIONS, "survival"),
}
_FORMAT = TableFormat(
    _VOCABULARY,
    wanted="name, count, mass_kg, area_m2, ballistic_kg_m2 and kick_m_s, with a row for each class",
    max_mb=MAX_CATALOGUE_MB,
    max_rows=MAX_CLASSES,
    every_row_counts=True,
)
# A catalogue may leave these out. A column that is not understood may then be one of them, by its unit or its words.
_OPTIONAL: dict[str, tuple[Mapping[str, Unit], str]] = {
    "kick_m_s": (FLIGHT_SPEEDS, r"kick|\bvel|speed|\bd ?v\b|delta ?v|impart|eject|vitesse|geschwindigkeit"),
    "mass_kg": (MASSES, r"\bmass|weight|gewicht"),
    "area_m2": (AREAS, r"\barea"),
    "casualty_area_m2": ({}, r"(casualty|lethal|hazard) area"),
    "survival": ({}, r"surviv|demise"),
}
_OF_A_WHOLE_CLASS = (
    r"\b(class|group) totals?\b"
    r"|(^|\b(are|is) (the )?|\()(totals?|combined|summed|aggregated?|cumulative)(\W*$| (for|of|over) \D)"
    r"|\b(total|combined) (mass|weight|area)(?!.*\d)|\b(mass|weight|area).* all (the )?(pieces|fragments)(?!.*\d)"
    r"|\b(mass|weight|area).* (per|for (each|the)|of (each|the))( whole| entire)? (class|group|category|row)\b"
    r"|^per (class|group)$"
)
_UNLIKE = {
    "count": per_other_than("class|group|category|piece|fragment|item|vehicle|break|failure|unit|square")
    + r"|\b(twice|doubled?|(one|each) \w+ only|(one|each) of (the )?(\d|two|three|four))\b"
    + r"|\b(quantit|qty|count)\w* ?x ?[2-9]",
    **dict.fromkeys(("mass_kg", "area_m2", "drag_area_m2", "casualty_area_m2"), _OF_A_WHOLE_CLASS),
    "kick_m_s": r"\b(sigma|standard deviations?|per axis|rms)\b",
}
# Any other column of numbers may multiply the counts, or be a quantity that the catalogue lacks.
_BESIDE_THE_POINT = re.compile(
    r"\b(id|no|nr|number|index|item|wbs|ref|code|stage|group|class|type|year|rev|page|total|percent|fraction|cost|"
    r"length|width|height|diameter|thickness|size|volume|density|temperature|time|energy|lift|l d|cl|mach|"
    r"material)\b"
)
_AFTER_THE_FALL = re.compile(r"\b(impact|terminal|landing)\b")
_RANGE = re.compile(r"(?<=\d)\s*(?:-|–|—|to|\.\.+)\s*(?=[\d.])", re.I)

_Ends = tuple[Column, Column]  # the columns of a quantity's low and high ends, which may be one column


class ValueRange(NamedTuple):
    low: float
    high: float


@dataclass(frozen=True)
class CatalogueRow:
    name: str
    line: int
    numbers: dict[str, ValueRange]  # by the keys of LIMITS, in SI units. An empty cell leaves its key out


@dataclass(frozen=True)
class Catalogue:
    rows: list[CatalogueRow]
    notes: Notes


def read_catalogue(path: Path) -> Catalogue:
    table = read_table(path, _FORMAT)
    columns = _find_columns(table)
    drag = [columns[key][1] for key in DRAG_KEYS if key in columns]
    table = drop_totals(table, columns["count"][1], drag)
    if "ballistic_kg_m2" in columns and all(cell.strip("-–") for cell in table.texts(drag[0].place)):
        # The others are then spare, and may hold the names of drag curves.
        columns = {key: ends for key, ends in columns.items() if key not in DRAG_KEYS[1:] or _is_numeric(table, ends)}
    ranges = {key: _read_ranges(table, key, ends) for key, ends in columns.items()}
    if "mass_kg" in ranges:
        doubt_unnamed_totals(table, _list_tops(ranges["count"]), _list_tops(ranges["mass_kg"]))
    name = _choose_name(table)
    names = table.texts(name.place) if name else [""] * len(table)
    rows = [
        CatalogueRow(
            " ".join(names[index].split())[:MAX_NAME_CHARACTERS] or f"class {index + 1}",
            table.line_numbers[index],
            {key: found for key, each in ranges.items() if (found := each[index])},
        )
        for index in range(len(table))
    ]
    used = [column for ends in columns.values() for column in dict.fromkeys(ends)]
    used = sorted([*used, name] if name else used, key=lambda column: column.place)
    notes = Notes()
    notes.explain("catalogue-read", f"{path.name}: read from {', '.join(column.describe() for column in used)}")
    _doubt_item_numbers(table, columns["count"][0], name)
    _account_for_columns(table, columns, used)
    check_remarks(table, used, _UNLIKE)
    notes.extend(table.notes)
    return Catalogue(rows, notes)


def _list_tops(ranges: list[ValueRange | None]) -> Floats:
    return np.array([found.high if found else np.nan for found in ranges])


def _choose_name(table: Table) -> Column | None:
    """A column of words goes before one that numbers the items."""
    columns = table.columns.get("name", [])
    worded = [column for column in columns if not table.row(0)[column.place].isdecimal()]
    return next(iter(worded or columns), None)


def _find_columns(table: Table) -> dict[str, _Ends]:
    found = {key: columns for key, columns in table.columns.items() if key != "name"}
    found["count"] = _find_counts(table)
    return {key: _pair_ends(table, key, columns) for key, columns in found.items()}


def _find_counts(table: Table) -> list[Column]:
    """A title such as "No." may head the count, or the numbers of the rows."""
    columns = table.columns.get("count", [])
    certain = [column for column in columns if column.name not in _MAYBE_ROW_NUMBERS or column.qualifier]
    counts = certain or [column for column in columns if not _numbers_the_rows(table, column)]
    if counts:
        return counts
    numbering = f", as {columns[0].title[:40]!r} seems to number the rows" if columns else ""
    raise InputError(f"{table.path}: has no column of counts{numbering}; name one count, with 1 for a single piece")


def _numbers_the_rows(table: Table, column: Column) -> bool:
    """Whether most of its numbers are one more than the last. A list may skip some, or start again."""
    numbers = [int(cell.rstrip(".")) for cell in table.texts(column.place) if re.fullmatch(r"\d{1,9}\.?", cell)]
    return len(numbers) > 1 and np.mean(np.diff(numbers) == 1).item() > 0.5


def _doubt_item_numbers(table: Table, count: Column, name: Column | None) -> None:
    """Items may be numbered in tens, or have been sorted since. Their numbers stand first, and none comes twice."""
    cells = table.texts(count.place)
    stands_first = count.place < name.place if name else count.place == 0
    is_unsure = count.name in _MAYBE_ROW_NUMBERS and count.name != "n" and not count.qualifier
    if is_unsure and stands_first and 1 < len(cells) == len(set(cells)):
        table.notes.doubt(
            "column-guessed",
            f"{table.path.name}: {count.title[:40]!r} was read as the count of each class, but may number the items; "
            "title it count if it is right, and otherwise add a column of counts",
        )


def _pair_ends(table: Table, key: str, columns: list[Column]) -> _Ends:
    chosen = {}
    for end in dict.fromkeys(column.qualifier for column in columns):
        rivals = [column for column in columns if column.qualifier == end]
        rivals = [column for column in rivals if _is_numeric(table, (column, column))] or rivals
        chosen[end] = table.choose(key, rivals)
        if len(rivals) > 1:
            titles = " and ".join(repr(column.title[:40]) for column in rivals)
            raise InputError(f"{table.path}: {titles} give the same quantity; keep one")
    if {"low", "high"} <= set(chosen):
        return chosen["low"], chosen["high"]
    if None in chosen:
        return chosen.get("low", chosen[None]), chosen.get("high", chosen[None])
    if key == "kick_m_s" and "high" in chosen:  # catalogues often give only the greatest kick
        return chosen["high"], chosen["high"]
    title = next(iter(chosen.values())).title[:40]
    raise InputError(f"{table.path}: {title!r} is one end of a range; add a column for the other end")


def _is_numeric(table: Table, ends: _Ends) -> bool:
    return not any(cell[:1].isalpha() for column in ends for cell in table.texts(column.place))


def _read_ranges(table: Table, key: str, ends: _Ends) -> list[ValueRange | None]:
    """For each row. None where its cells are empty."""
    by_column = [_read_cells(table, column) for column in dict.fromkeys(ends)]
    by_row = [[value for cell in cells for value in cell] for cells in zip(*by_column, strict=True)]
    return [_check_range(table, index, key, ends[0].title[:40], values) for index, values in enumerate(by_row)]


def _read_cells(table: Table, column: Column) -> list[list[float]]:
    """The numbers in each cell: none, one, or the two ends of a range."""
    cells = table.texts(column.place)
    parts = [_RANGE.split(cell, maxsplit=1) if cell.strip("-–") else [] for cell in cells]
    values = iter(table.parse(column, [part for each in parts for part in each]).tolist())
    numbers = [[next(values) for _ in each] for each in parts]
    for index, cell in enumerate(cells):
        if not np.isfinite(numbers[index]).all():
            fix = "write a number, or a range such as 2-15"
            raise table.blame(index, f"{column.title[:40]} is {reprlib.repr(cell)}; {fix}")
    return numbers


def _check_range(table: Table, index: int, key: str, title: str, values: list[float]) -> ValueRange | None:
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
    if key == "count":
        values = [round(value, 6) for value in values]  # 1.1 thousands are 1100.0000000000002
        if any(value % 1 for value in values):
            raise table.blame(index, f"{title} is not a whole number; round it up")
    return ValueRange(values[0], values[-1])


def _account_for_columns(table: Table, columns: dict[str, _Ends], used: list[Column]) -> None:
    """Every column that is left out is named. It is a doubt if it may be something that the catalogue lacks."""
    numeric = table.find_unused(used)
    unused = {place for place, title in enumerate(table.titles) if title} - {column.place for column in used}
    if places := sorted(unused.union(numeric)):
        table.notes.warn(
            "column-left-out", f"{table.path.name}: these columns are not used: {table.list_titles(places)}"
        )
    for place in sorted(unused.difference(numeric)):
        if "survival" not in columns and re.search(_OPTIONAL["survival"][1], parse_title(table.titles[place]).words):
            table.notes.doubt(
                "column-may-matter",
                f"{table.path.name}: {table.label(place)[:40]!r} is not used, but may say which pieces survive; "
                "give that as a column survival, from 0 to 1, or remove it",
            )
    for place in numeric:
        if key := _guess_quantity(table, place, columns):
            table.notes.doubt(
                "column-may-matter",
                f"{table.path.name}: {table.label(place)[:40]!r} is not used, but may be the {key} of the pieces; "
                f"title it like {key}, with its own unit, or remove it",
            )
        elif not _is_beside_the_point(table, place):
            lacking = " or ".join(key for key in _OPTIONAL if key not in columns)
            table.notes.doubt(
                "column-may-matter",
                f"{table.path.name}: {table.label(place)[:40]!r} is not understood, but may multiply the pieces"
                f"{f', or be their {lacking}' if lacking else ''}; title it so, work it into the counts, or remove it",
            )


def _is_beside_the_point(table: Table, place: int) -> bool:
    title = table.titles[place]
    words = parse_title(title).words
    is_a_count = re.search(r"\b(number|no|nr) of\b", words) is not None
    if _AFTER_THE_FALL.search(words) or (_BESIDE_THE_POINT.search(words) and not is_a_count):
        return True
    if title == "#" or _numbers_the_rows(table, Column(place, title, None)):
        return True
    is_spare = any(column.place == place for columns in table.columns.values() for column in columns)
    return is_spare or any(find_unit(title, units) for units in (MASSES, DISTANCES, FLIGHT_SPEEDS, MASSES_PER_AREA))


def _guess_quantity(table: Table, place: int, columns: dict[str, _Ends]) -> str | None:
    title = table.titles[place]
    words = parse_title(title).words
    if _AFTER_THE_FALL.search(words):
        return None
    for key, (units, pattern) in _OPTIONAL.items():
        if key not in columns and (find_unit(title, units) or re.search(pattern, words)):
            return key
    count = columns["count"][0]
    is_count_unsure = count.name in _MAYBE_ROW_NUMBERS and (count.place == 0 or count.name != "n")
    is_whole = all(cell.isdecimal() for cell in table.texts(place))
    has_unit = any(find_unit(title, quantity.units) for key, quantity in _VOCABULARY.items() if key != "count")
    is_numbering = _numbers_the_rows(table, Column(place, title, None)) or re.search(r"\b(id|stage|year)\b", words)
    return "count" if is_count_unsure and is_whole and not has_unit and not is_numbering else None
