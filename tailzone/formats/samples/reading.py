"""A file of samples as a table. No row is ever dropped in silence: it may be the rare one."""

import json
import re
import reprlib
import sys
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path

import numpy as np

from tailzone.arrays import Floats
from tailzone.errors import InputError, suggest
from tailzone.formats.samples.records import holds_records, read_records
from tailzone.formats.table.cells import Decimal, decimal_of, is_missing, is_number, numbers_or_nan
from tailzone.formats.table.reading import TableFormat, find_table
from tailzone.formats.table.sources import Source, read_source
from tailzone.formats.table.table import Table
from tailzone.formats.table.titles import Column

MAX_SAMPLES_MB = 1000

_HEAD_ROWS = 100
_COUNTER = re.compile(
    r"index|id|run|case|sample|trial|row|no|n|#|unnamed: 0|__index_level_0__|(run|case|sample|trial)[ _]?(id|no|number)"
)


def read_samples(path: Path, decimal: Decimal | None = None) -> Table:
    source = read_source(path, max_mb=MAX_SAMPLES_MB)
    if listed := _json_as_lines(source.text):
        source, decimal = Source.of_text(path, listed), "point"
    if holds_records(source.text):
        return read_records(path, source.text)
    wanted = "a table, a sample to a line"
    form = TableFormat({}, wanted, MAX_SAMPLES_MB, sys.maxsize, every_row_counts=True, short_rows=True, decimal=decimal)
    table = find_table(source, form)
    table.decimal_fix = "give --decimal comma or --decimal point"
    if len(table.titles) == 1 and len(source.sheets) == 1:
        _name_blank_lines(table, source.text.split("\n"))
    return table


def find_column(table: Table, wanted: str, option: str) -> int:
    """A column by its title, in any letter case and with or without its unit; or by its number from 1."""
    for same in (str, _fold, lambda title: _fold(re.sub(r"[(\[].*", "", title))):
        found = [place for place, title in enumerate(table.titles) if title and same(title) == same(wanted)]
        if len(found) > 1:
            places = " and ".join(str(place + 1) for place in found)
            raise InputError(f"{table.path}: columns {places} are all called {wanted}; give {option} a number")
        if found:
            return found[0]
    if wanted.isdecimal() and len(wanted) < 9 and 1 <= int(wanted) <= len(table.titles):
        return int(wanted) - 1
    known = [title or str(place + 1) for place, title in enumerate(table.titles)]
    raise InputError(f"{table.path}: {option} {wanted}: there is no such column; {suggest(wanted, known)}")


def find_measured(table: Table) -> list[int]:
    """The columns that hold numbers, or the marks of failed runs among them, other than a count of the rows."""
    head = [table.row(index) for index in range(min(len(table), _HEAD_ROWS))]
    return [
        place
        for place, cells in enumerate(zip(*head, strict=True))
        if _holds_numbers(cells) and not _is_counter(table.titles[place], list(cells))
    ]


def read_values(table: Table, place: int) -> Floats:
    """As they are written, in the column's own unit. Every run must have one."""
    cells = table.texts(place)
    values = table.parse(Column(place, table.label(place), None), cells)
    if np.isfinite(values).all():
        return values
    index = int(np.argmin(np.isfinite(values)))
    cell, label = cells[index], table.label(place)
    if cell and not is_missing(cell):
        raise table.blame(index, f"{label} is {reprlib.repr(cell)}, not a number written like the others; correct it")
    raise table.blame(
        index,
        f"{label} is {reprlib.repr(cell) if cell else 'empty'}; a failed run may be the rare one, so none is "
        "dropped: put in a worst-case value, or remove the line yourself",
    )


def read_values_or_nan(table: Table, place: int) -> Floats:
    """For a column that is only looked at, whose faults must not stop the run."""
    cells = table.texts(place)
    return numbers_or_nan(cells, table.decimal or decimal_of(cells[: 3 * _HEAD_ROWS]) or "point")


def _json_as_lines(text: str) -> str | None:
    """One JSON list, of records, rows or numbers."""
    if not re.match(r"\s*\[\s*[{\[\d-]", text):
        return None
    try:
        items = json.loads(text)
    except (ValueError, RecursionError):
        return None
    return "\n".join(
        json.dumps(item).strip("[]").replace(", ", ";" if isinstance(item, list) else ", ") for item in items
    )


def _name_blank_lines(table: Table, lines: list[str]) -> None:
    """In a table of one column, an empty cell is a blank line."""
    gaps = (number for before, after in pairwise(table.line_numbers) for number in range(before + 1, after))
    blanks = [number for number in gaps if not lines[number - 1].strip(' \t"')]
    if 0 < len(blanks) < len(table) - 1:  # but for a file that is double-spaced
        table.notes.warn(
            "line-left-out",
            f"{len(blanks):,} blank line(s) among the values are left out, the first at line {blanks[0]:,}; if they "
            "stand for failed runs, put in a worst-case value",
        )


def _holds_numbers(cells: Sequence[str]) -> bool:
    count, failed = sum(map(is_number, cells)), sum(map(is_missing, cells))
    return count > 0 and 2 * (count + failed) >= len(cells)


def _is_counter(title: str, cells: list[str]) -> bool:
    if _COUNTER.fullmatch(title.lower()):
        return not any(re.search(r"[.,]\d*[1-9]", cell) for cell in cells)
    return any(cells == [str(row + start) for row in range(len(cells))] for start in (0, 1))


def _fold(title: str) -> str:
    return re.sub(r"[\W_]", "", title.casefold())
