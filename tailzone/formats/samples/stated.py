"""A unit or a datum that a file states outside the names of its columns: in a column of its own, or above the table."""

import re
from collections.abc import Iterator, Sequence

from tailzone.formats.datums import doubt_datum
from tailzone.formats.samples.names import METRES, read_name, split_name
from tailzone.formats.table.cells import is_number
from tailzone.formats.table.checks import check_remarks
from tailzone.formats.table.coordinates import LATITUDE, LONGITUDE
from tailzone.formats.table.meanings import NOT_FROM_TRUE_NORTH
from tailzone.formats.table.table import Table
from tailzone.formats.table.titles import Column, Quantity, scale_unit
from tailzone.formats.table.units import ANGLES, DISTANCES

_MAX_NOTE_CHARACTERS = 300
_VOCABULARY = {
    "latitude": LATITUDE,
    "longitude": LONGITUDE,
    "bearing": Quantity("bearing azimuth", ANGLES, "bearing_deg"),
    "length": Quantity("offset", DISTANCES, "east_m"),
}
_UNLIKE = {
    "bearing": NOT_FROM_TRUE_NORTH,
    "length": r"\bmagnetic north|\bx (is|points) (to the )?(north|south|west)"
    r"|\by (is|points) (to the )?(east|west|south)",
}
_UNIT_WORDS = frozenset({"unit", "units", "uom"})
_DATUM_WORDS = frozenset({"datum", "crs", "srs", "epsg"})
_OF_ANY_POINT = frozenset({"length", "distance", "position", "pos", "xy", "horizontal", "of", "measure"})
_ALL_LENGTHS = r"(?:all )?(?:units?|lengths|distances|coordinates|positions)(?: are)?(?: in|\s*[:=,;])"
_UNIT_NOTE = re.compile(rf"\W*{_ALL_LENGTHS}\s*([a-z ]+)\W*", re.IGNORECASE)


def find_mixed_units(table: Table, columns: Sequence[int]) -> Iterator[str]:
    for column, units in _read_unit_columns(table, columns):
        if len(units) > 1:
            label = table.label(column)
            yield (
                f"{label} is {units[0]} in some rows and {units[1]} in others, but no number is converted; put them "
                f"in one unit, or pick rows with --where {label}={units[0]}"
            )


def find_length_unit(table: Table, columns: Sequence[int]) -> str:
    """The one unit of length that the file states for these columns, or ""."""
    written = [unit for _, units in _read_unit_columns(table, columns) for unit in units]
    written += [match[1] for line in table.preamble if (match := _UNIT_NOTE.fullmatch(line[:_MAX_NOTE_CHARACTERS]))]
    names = [read_name(unit) for unit in written]
    units = {name.unit for name in names if name.unit in METRES and not name.rest}
    return units.pop() if len(units) == 1 else ""


def check_unused(table: Table, places: Sequence[int], unit: str = "", labels: Sequence[int] = ()) -> None:
    """Accounts for the remarks and the other columns. `unit` is that of points, and `labels` pick or group the rows."""
    read = [_as_column(table, place, unit) for place in places]
    used = [Column(place, table.titles[place], None, "name") for place in labels]
    table.name_unused([*read, *used])
    check_remarks(table, [*read, *used], _UNLIKE, _VOCABULARY)


def _as_column(table: Table, place: int, unit: str) -> Column:
    """A single value is in any unit, which its levels share."""
    title = table.titles[place]
    name = read_name(title)
    if not unit:
        return Column(place, title, None, "value")
    key = name.axis if name.axis in _VOCABULARY else "length"
    own = _VOCABULARY[key].units.get(name.unit or unit) or _VOCABULARY[key].units.get("")
    return Column(place, title, own and scale_unit(own, name.scale), key, unit_text=name.unit or unit, scale=name.scale)


def find_other_datum(table: Table, columns: Sequence[int]) -> Iterator[str]:
    """`columns` hold latitudes and longitudes."""
    texts = [*(line[:_MAX_NOTE_CHARACTERS] for line in table.prose), *(table.titles[column] for column in columns)]
    for column, name in enumerate(table.titles):
        if _DATUM_WORDS & set(split_name(name)):
            texts += [f"{name} {cell}" for cell in sorted(set(table.texts(column)))]
    return doubt_datum(texts)


def _read_unit_columns(table: Table, columns: Sequence[int]) -> Iterator[tuple[int, list[str]]]:
    """Each column that gives the unit of these, and the units in it. One of numbers counts units under test."""
    subject = {word for column in columns for word in split_name(table.titles[column])} | _OF_ANY_POINT
    for column, name in enumerate(table.titles):
        words = set(split_name(name))
        if column not in columns and words & _UNIT_WORDS and words - _UNIT_WORDS <= subject:
            cells = {cell.strip("'\"") for cell in table.texts(column)} - {""}
            if not any(map(is_number, cells)):
                yield column, sorted({_spelling(cell): cell for cell in sorted(cells)}.values())


def _spelling(unit: str) -> str:
    """The same for `ft` and `Feet`. In other units the letter case counts, as in `mN` and `MN`."""
    name = read_name(unit)
    return name.unit if name.unit and not name.rest else unit
