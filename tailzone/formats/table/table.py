"""A table that has been read: its columns by quantity, their numbers in SI units, and notes of how they were read."""

import math
import re
import reprlib
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Self

import numpy as np

from tailzone.arrays import Floats
from tailzone.errors import InputError
from tailzone.formats.notes import Level, Note, Notes
from tailzone.formats.table.cells import Decimal, is_missing, is_number, numbers_or_nan, read_number
from tailzone.formats.table.decimals import guess_decimal, prove_decimal
from tailzone.formats.table.remarks import Remark
from tailzone.formats.table.titles import Column, Vocabulary, parse_title, read_title, resembles
from tailzone.formats.table.units import ANGLES, NO_UNIT

# A row is kept as one string, which takes a tenth of the memory of a list. No text holds this character.
JOINT = "\0"

_WITH_UNIT = re.compile(r"(?P<number>[-+−]?[\d.,]+) ?(?P<unit>%|[a-z][a-z/]{0,9}(?:\^?2|²)?)")
_SAMPLED_ROWS = 300
_MAX_TITLES_NAMED = 8


@dataclass
class Table:
    path: Path
    titles: list[str]  # "" where a column has none
    rows: list[str]  # each has a cell for every title, with JOINT between
    line_numbers: Sequence[int]
    vocabulary: Vocabulary
    columns: dict[str, list[Column]]  # by the keys of the vocabulary
    separator: str = ","  # that of the file
    noun: str = "line"  # what the line numbers count
    preamble: list[str] = field(default_factory=list)  # the lines above the header
    remarks: list[Remark] = field(default_factory=list)  # all the text round it, above and below
    every_row_counts: bool = False  # whether the answer could depend on any one row
    repeated_headers: list[int] = field(default_factory=list)  # their line numbers
    notes: Notes = field(default_factory=Notes)  # reading numbers may add to these
    parsed_places: set[int] = field(default_factory=set)  # of the columns whose numbers have been read
    decimal: Decimal | None = None  # if it is known, and need not be told from the cells
    decimal_fix: str = "write the numbers with no mark of thousands, or with other than three decimals"

    @classmethod
    def of_rows(
        cls,
        path: Path,
        titles: Sequence[str],
        rows: Iterable[Sequence[str]],
        line_numbers: Sequence[int],
        vocabulary: Vocabulary,
        noun: str = "line",
    ) -> Self:
        """For a format that cuts its own cells. Each row has one for every title."""
        joined = [JOINT.join([cell.replace(JOINT, " ") for cell in row]) for row in rows]
        return cls(path, list(titles), joined, line_numbers, vocabulary, find_columns(titles, vocabulary), noun=noun)

    def __len__(self) -> int:
        return len(self.rows)

    def row(self, index: int) -> list[str]:
        return [cell.strip() for cell in self.rows[index].split(JOINT)]

    def texts(self, place: int) -> list[str]:
        return [row.split(JOINT, place + 1)[place].strip() for row in self.rows]

    def take(self, indices: Iterable[int]) -> Self:
        """These rows only. The two tables share their notes."""
        kept = list(indices)
        return replace(self, rows=[self.rows[i] for i in kept], line_numbers=[self.line_numbers[i] for i in kept])

    @property
    def prose(self) -> list[str]:
        """The preamble and the other remarks."""
        return list(dict.fromkeys([*self.preamble, *(remark.text for remark in self.remarks)]))

    def label(self, place: int) -> str:
        return self.titles[place] or f"column {place + 1}"

    def choose(self, key: str, among: Sequence[Column] | None = None) -> Column:
        """The first column of a quantity that has a known unit."""
        quantity = self.vocabulary[key]
        columns = self.columns.get(key, []) if among is None else among
        known = [column for column in columns if column.unit]
        if not known:
            titles = [column.title for column in columns] or self.find_resembling(key)
            if not titles:
                raise InputError(f"{self.path}: has no column like {quantity.example}; add one")
            units = ", ".join(dict.fromkeys(unit.name for unit in quantity.units.values() if unit.name))
            raise InputError(
                f"{self.path}: column {titles[0][:40]!r} has no known unit; name it like {quantity.example}"
                + (f", in one of {units}" if units and quantity.units.get("") != NO_UNIT[""] else "")
            )
        first, *others = known
        for other in others:
            is_namesake = parse_title(other.title).words == parse_title(first.title).words
            if is_namesake and self.texts(other.place) != self.texts(first.place):
                if other.title.lower() == first.title.lower():
                    fix = "keep one, or put tables that stand side by side one under the other"
                    raise InputError(f"{self.path}: two columns are called {first.title[:40]!r}; {fix}")
                titles_text = self.list_titles([first.place, other.place])
                raise InputError(f"{self.path}: two columns give the same quantity, {titles_text}; keep one")
        return first

    def find_resembling(self, key: str) -> list[str]:
        """The titles that were not understood, but hold a name of this quantity."""
        understood = {column.place for columns in self.columns.values() for column in columns}
        unread = [title for place, title in enumerate(self.titles) if place not in understood]
        return [title for title in unread if resembles(title, self.vocabulary[key])]

    def numbers(
        self,
        column: Column,
        *,
        missing: bool = False,
        words: Mapping[str, float] | None = None,
        decimal: Decimal | None = None,
    ) -> Floats:
        """In SI units or degrees. With `missing`, an empty cell or a mark such as N/A gives NaN, and no error.

        `words` has the values, in SI units, of cells in lower case that are no plain numbers.
        """
        cells = self.texts(column.place)
        values = self.parse(column, cells, decimal)
        unread = ~np.isfinite(values)
        values[unread] = math.nan
        if words:
            for index in [index for index, cell in enumerate(cells) if cell.lower() in words]:
                values[index], unread[index] = words[cells[index].lower()], False
        for index in np.flatnonzero(unread).tolist():
            cell = cells[index]
            if not missing or (cell and not is_missing(cell)):
                written = reprlib.repr(cell) if cell else "empty"
                fix = (
                    "write a plain number, or leave the cell empty" if missing else "write a number, or remove the line"
                )
                raise self.blame(index, f"{column.title[:40]} is {written}; {fix}")
        return values

    def parse(self, column: Column, cells: Sequence[str], decimal: Decimal | None = None) -> Floats:
        """Cells of this column, or parts of them, in SI units or degrees. NaN where there is no number."""
        quantity = self.vocabulary.get(column.key)
        self.parsed_places.add(column.place)
        is_angle = quantity is None or quantity.units is ANGLES
        decimal = decimal or self.decimal or prove_decimal(cells) or self._guess_decimal(column, cells)
        values = numbers_or_nan(cells, decimal, angles=is_angle)
        if column.unit is None:
            return values
        if quantity and np.isnan(values).any():
            self._fill_cells_with_units(values, cells, column)
        if column.unit.name == "%" and 0 < np.nan_to_num(values).max(initial=0) <= 1:
            # A spreadsheet shows 0.85 as 85%.
            self.notes.doubt(
                "percent-or-fraction",
                f"{self.path.name}: {column.title[:40]!r} was read in percent, but none is above 1; if they are "
                "fractions, take the % out of the title",
            )
        scaled = values * column.unit.factor
        return scaled + column.unit.offset if column.unit.offset else scaled

    def check_range(self, column: Column, values: Floats, low: float, high: float, unit: str) -> None:
        outside = np.flatnonzero((values < low) | (values > high))
        if len(outside):
            raise self.blame(
                int(outside[0]),
                f"{column.title[:40]} is {values[outside[0]]:g}{unit}, outside {low:g} to {high:g}; "
                "correct it or the column's unit",
            )

    def blame(self, index: int, problem: str) -> InputError:
        return InputError(f"{self.path}: {self.noun} {self.line_numbers[index]:,}: {problem}")

    def find_unused(self, used: Iterable[Column] = ()) -> list[int]:
        """The places of the columns that hold numbers, but were neither read nor `used` as text."""
        taken = {column.place for column in used} | self.parsed_places
        return [
            place
            for place, cells in enumerate(zip(*self.sampled_rows, strict=True))
            if place not in taken and any(re.match(r"[-+−~<>.]?\d", cell) and _is_amount(cell) for cell in cells)
        ]

    def name_unused(self, used: Collection[Column] = (), level: Level = "understood") -> None:
        """Those of numbers are named at this level. Those of text are named too."""
        taken = {column.place for column in used} | self.parsed_places
        places = self.find_unused(used)
        filled = (place for place, cells in enumerate(zip(*self.sampled_rows, strict=True)) if any(cells))
        if of_text := [place for place in filled if place not in taken and place not in places]:
            text = f"{self.path.name}: these columns of text are not used: {self.list_titles(of_text)}"
            self.notes.explain("text-left-out", text)
        if places:
            text = f"{self.path.name}: these columns are not used: {self.list_titles(places)}"
            self.notes.extend([Note(level, "column-left-out", text)])

    def list_titles(self, places: Sequence[int]) -> str:
        return list_some([self.label(place) for place in places])

    @cached_property
    def sampled_rows(self) -> list[list[str]]:
        """Some hundreds of rows, spread over the table."""
        return [self.row(index) for index in range(0, len(self), 1 + len(self) // _SAMPLED_ROWS)]

    def _fill_cells_with_units(self, values: Floats, cells: Sequence[str], column: Column) -> None:
        """Those such as "2.5 km" that repeat the title's unit, and those such as "85%" among fractions."""
        for index in np.flatnonzero(np.isnan(values)).tolist():
            found = _WITH_UNIT.fullmatch(cells[index])
            # Such cells have no vote on the decimal mark, so 1,500 is not taken.
            readings = {read_number(found["number"], mark) for mark in ("point", "comma")} - {None} if found else set()
            if found and len(readings) == 1:
                unit = self.vocabulary[column.key].units.get(parse_title(found["unit"]).words.replace(" ", ""))
                if unit == column.unit:
                    values[index] = readings.pop()
                elif unit and unit.name == "%" and not column.unit_text:
                    values[index] = unit.factor * (readings.pop() or 0.0)

    def _guess_decimal(self, column: Column, cells: Sequence[str]) -> Decimal:
        quantity = self.vocabulary.get(column.key)
        is_count = bool(quantity and quantity.whole and column.unit and column.unit.factor == 1)
        guess = guess_decimal(cells, self._sampled_cells, self.separator, is_count=is_count)
        if guess.certainty == "sure":
            return guess.decimal
        label = self.label(column.place)[:40]
        mark: Decimal = "point" if "." in guess.example else "comma"
        if quantity and quantity.units is ANGLES:  # which never run to thousands
            return mark
        if guess.certainty == "unknown":
            raise InputError(
                f"{self.path}: {label}: the {mark} in {guess.example} may mark decimals or thousands; "
                f"{self.decimal_fix}"
            )
        meaning = "decimals" if mark == guess.decimal else "thousands"
        reading = f"{self.path.name}: in {label}, the {mark} of {guess.example} was taken to mark {meaning}"
        if guess.certainty == "likely":
            self.notes.explain("thousands-mark", reading)
        else:
            self.notes.doubt("thousands-or-decimals", f"{reading}, but it could be either; {self.decimal_fix}")
        return guess.decimal

    @cached_property
    def _sampled_cells(self) -> list[str]:
        """A range such as 2,5-10 counts as two cells."""
        cells = (cell for row in self.sampled_rows for cell in row if cell)
        return [part for cell in cells for part in re.split(r"(?<=\d)\s*[-–]\s*(?=[\d.,]+$)", cell)]


def list_some(texts: Sequence[str]) -> str:
    named = ", ".join(repr(text[:40]) for text in texts[:_MAX_TITLES_NAMED])
    more = len(texts) - _MAX_TITLES_NAMED
    return f"{named} and {more:,} more" if more > 0 else named


def find_columns(titles: Sequence[str], vocabulary: Vocabulary) -> dict[str, list[Column]]:
    found: dict[str, list[Column]] = {}
    for place, title in enumerate(titles):
        if column := read_title(title, vocabulary, place):
            found.setdefault(column.key, []).append(column)
    return found


def _is_amount(cell: str) -> bool:
    """A number, or a range or a bound, perhaps with a unit. A date is none."""
    return is_number(cell) or re.fullmatch(r"[~<>]?[\d.,]+( ?(-|–|to) ?[\d.,]+)?( [a-z/]+|%)?", cell) is not None
