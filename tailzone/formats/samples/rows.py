"""Which rows of a table are wanted, and which of them belong to one run."""

import re
from collections import Counter
from dataclasses import dataclass

import numpy as np

from tailzone.arrays import Ints
from tailzone.errors import InputError, suggest
from tailzone.formats.samples.names import split_name
from tailzone.formats.samples.reading import find_column
from tailzone.formats.table.table import Table

NO_GROUP = "none"

_NUMBER = r"( ?(id|no|nr|num|number|index|idx|name))?"
_RUN = re.compile(
    rf"((mc|monte carlo) ?)?(run|sim|simulation|flight|trial|case|iter|iteration|"
    rf"reali[sz]ation|replicat(e|ion)){_NUMBER}"
)
_WEAK_RUN = re.compile(rf"(sample|launch|draw|shot){_NUMBER}|id|seed")
_ROW = re.compile(r"index|row|unnamed 0")
_PIECE = re.compile(rf"(stage|branch|piece|fragment|part|body|component|debris|object){_NUMBER}")
_VALUES_SHOWN = 6
_MIN_PRESENT = 0.5  # of the numbers from the least to the greatest: sparser ones are labels, not a count


@dataclass(frozen=True)
class Grouping:
    column: int
    run_of: Ints  # for each row, from 0

    @property
    def runs(self) -> int:
        return int(self.run_of.max()) + 1


def select_rows(table: Table, conditions: list[str]) -> Table:
    """The rows that meet conditions such as stage=Booster. Several values of one column are alternatives."""
    wanted: dict[int, set[str]] = {}
    for condition in conditions:
        name, equals, value = condition.partition("=")
        if not equals:
            raise InputError(f"--where {condition}: write a column and its value, as in --where stage=Booster")
        wanted.setdefault(find_column(table, name.strip(), "--where"), set()).add(_plain(value.removeprefix("=")))
    for column, values in wanted.items():
        cells = _plain_cells(table, column)
        if values - set(cells):
            absent = min(values - set(cells))
            fix = suggest(absent, dict.fromkeys(cells), most=_VALUES_SHOWN)
            raise InputError(f"{table.path}: --where: no row has {table.label(column)} = {absent}; {fix}")
        table = table.take(row for row, cell in enumerate(cells) if cell in values)
    return table


def group_rows(table: Table, group: str | None) -> Grouping | None:
    """By the column named, or else by a column of run numbers in which some repeat. None if each row is a run."""
    if group is not None:
        return None if group.lower() == NO_GROUP else _grouping(table, find_column(table, group, "--group"))
    for column in _named(table, _RUN) or _named(table, _WEAK_RUN):
        cells = _plain_cells(table, column)
        # A measurement may be called "sample", and one label on every row numbers nothing.
        if 1 < len(set(cells)) < len(cells) and not any(re.fullmatch(r"-?\d*[.,]\d+(e.*)?", cell) for cell in cells):
            return _grouping(table, column)
    for column in _named(table, _PIECE):
        counts = Counter(table.texts(column))
        if 1 < len(counts) < len(table):
            label, values = table.label(column), list(counts)[:_VALUES_SHOWN]
            raise InputError(
                f"{table.path}: {label} is {', '.join(values)}: are these pieces of the same runs? Pick rows with "
                f"--where {label}={values[0]}, name the run's column with --group, or give --group {NO_GROUP} if each "
                "row is a run of its own"
            )
    return None


def count_missing_runs(table: Table) -> tuple[str, int, int] | None:
    """Where the runs are numbered with gaps: the column, how many are missing, and the first."""
    columns = _named(table, _RUN) or _named(table, _ROW)
    cells = set(_plain_cells(table, columns[0])) if columns else set()
    if not cells or not all(cell.isdecimal() and len(cell) < 10 for cell in cells):
        return None
    numbers = np.array(sorted(map(int, cells)))
    steps = np.diff(numbers)
    missing = int((steps - 1).sum())
    if missing and steps.min() == 1 and len(numbers) >= _MIN_PRESENT * (len(numbers) + missing):
        return table.label(columns[0]), missing, int(numbers[np.argmax(steps > 1)]) + 1
    return None


def is_numbering(name: str) -> bool:
    return any(pattern.fullmatch(" ".join(split_name(name))) for pattern in (_RUN, _WEAK_RUN, _ROW))


def _grouping(table: Table, column: int) -> Grouping:
    cells = _plain_cells(table, column)
    if "" in cells:
        raise table.blame(cells.index(""), f"{table.label(column)} is empty; give every row its run")
    numbers: dict[str, int] = {}
    return Grouping(column, np.array([numbers.setdefault(cell, len(numbers)) for cell in cells]))


def _named(table: Table, pattern: re.Pattern[str]) -> list[int]:
    return [column for column, name in enumerate(table.titles) if pattern.fullmatch(" ".join(split_name(name)))]


def _plain_cells(table: Table, column: int) -> list[str]:
    return [cell if cell.isdecimal() else _plain(cell) for cell in table.texts(column)]


def _plain(cell: str) -> str:
    """In any letter case; and 2.0 is 2."""
    return re.sub(r"^(-?\d+)[.,]0*$", r"\1", cell.strip().casefold())
