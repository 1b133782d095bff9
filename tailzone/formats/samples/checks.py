"""Rows whose numbers are not what they seem: flights that never landed, placeholders, and weighted samples."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from tailzone.arrays import Bools, Floats
from tailzone.formats.samples.names import LANDING, read_name, split_name
from tailzone.formats.samples.reading import read_values_or_nan
from tailzone.formats.samples.records import RecordTable
from tailzone.formats.samples.stated import find_mixed_units
from tailzone.formats.table.cells import is_missing
from tailzone.formats.table.table import Table
from tailzone.formats.table.totals import STATISTIC

_LINES_NAMED = 10
_MIN_DISTINCT = 15  # among fewer values, no gap is telling
_FAR = 3.0  # interquartile ranges from the nearest other value
_NINES = np.array([99.0, 999, 999.9, 999.99, 9999, 9999.9, 9999.99, 99999, 999999, 9999999, 32767, 32768, 65535])
_HUGE = 1e20  # fill values, such as NetCDF's 9.97e36, start here
_MIN_CAPPED = 3
_MAX_SUMMARY_ROWS = 30
_TIME = re.compile(r"t final|final time|(flight|impact|landing|end|total) time|t (end|impact)|time of flight|duration")
_STATUS = re.compile(
    r"((run|sim|exit|solver) )?(status|outcome|termination)|(has |is )?(landed|converged|completed|valid|success)"
)
_BAD_STATUS = re.compile(
    r"fail(ed|ure)?|error|time[ _-]?out|timed[ _-]out|abort(ed)?|diverged|crash(ed)?|false|no|max[ _-]?time|not[ _-].*"
)
_WEIGHT = re.compile(
    r"(log |ln )?((sample|importance|is|run|case) )?(weights?|w|wt|wgt|likelihood ratio|prob|probability)"
)
_RUNS = r"(runs|samples|cases|trials|sims|simulations|hits|impacts|events|observations|obs|occurrences|times)"
_TALLY = re.compile(
    rf"counts?|freq|frequency|occurrences|multiplicity|tally|repeats|repetitions|anzahl|runs|samples|"
    rf"(n|no|nr|num|number|count)( of)? ?{_RUNS}|(run|sample|case|trial|bin) count"
)
_REPLACE = "a failed run may be the rare one, so run it again or put in a worst-case value"


@dataclass(frozen=True)
class RowNote:
    """A note whose level waits for the answer: it is a doubt if it touches enough runs to move that."""

    code: str
    text: str
    fraction: float = 1.0  # of the runs that it touches: it undermines no answer far above that
    stops: bool = False


def check_rows(table: Table, columns: Sequence[int], values: Floats) -> Iterator[RowNote]:
    """`values` has a column for each of `columns`."""
    names = [" ".join(split_name(name)) for name in table.titles]
    words = {word for column in columns for word in names[column].split()}
    of_landing = len(columns) == 2 or bool(words & {*LANDING, "final", "range", "drift"})
    if (aloft := _not_landed(table)).any():
        text = (
            f"{_lines(table, aloft)}: {aloft.sum():,} flight(s) did not land, since the impact is at 0, 0 with speed "
            "0, as RocketPy writes one that ran out of time; they may be the farthest, so raise max_time and run again"
        )
        # A flight that ran out of time has its apogee all the same.
        yield RowNote("not-landed", text, float(aloft.mean()) if of_landing else 0.0, stops=of_landing)
    else:
        yield from _placeholders(table, columns, values, of_landing)
        yield from _stopped_early(table, names)
    yield from _summaries(table, columns)
    for text in find_mixed_units(table, columns):
        yield RowNote("mixed-units", text)
    for column, name in enumerate(names):
        if column not in columns:
            yield from _failed_status(table, column, name)
            yield from _weights(table, column, name, names)


def _summaries(table: Table, columns: Sequence[int]) -> Iterator[RowNote]:
    """Rows that are labelled unlike the runs: with a word among their numbers, or as a statistic."""
    if 0 in columns or isinstance(table, RecordTable):
        return
    labels = table.texts(0)
    words = Counter(label for label in labels if label[:1].isalpha() or label.endswith(("%", "ile")))
    if words.total() > _MAX_SUMMARY_ROWS or 2 * words.total() > len(labels):
        words = Counter(word for word, count in words.items() if count == 1 and STATISTIC.fullmatch(word.lower()))
    if odd := {word for word in words if word and not is_missing(word)}:
        rows = np.array([label in odd for label in labels])
        text = f"{_lines(table, rows)}: {table.label(0)} is {min(odd)[:40]!r}, unlike the runs, as in a summary of them"
        yield RowNote("summary-rows", f"{text}; remove the rows that are no runs")


def _not_landed(table: Table) -> Bools:
    """The rows in which every number of the impact's place and speed is 0."""
    names = [read_name(name) for name in table.titles]
    impact = [column for column, name in enumerate(names) if name.rest & LANDING]
    speeds = [column for column in impact if names[column].rest & {"velocity", "speed"}]
    places = [column for column in impact if names[column].axis]
    aloft = np.full(len(table), bool(speeds and places))
    for column in (*speeds, *places):
        if aloft.any():
            aloft &= read_values_or_nan(table, column) == 0
    return aloft


def _placeholders(table: Table, columns: Sequence[int], values: Floats, of_landing: bool) -> Iterator[RowNote]:
    for column, own in zip(columns, values.T, strict=True):
        marked = np.isin(np.abs(own), _NINES) | (np.abs(own) >= _HUGE)
        if marked.any() and (rows := _apart(own, marked)).any():
            text = f"{_lines(table, rows)}: {table.label(column)} is {own[rows][0]:g}, far from all other values"
            # 99 and 999 are common enough as true values.
            certain = rows.sum() > 1 or own[rows][0] < 0 or own[rows][0] > 1000
            yield RowNote(
                "placeholder",
                f"{text}, like a mark for a missing one; {_REPLACE}",
                float(rows.mean()),
                stops=bool(certain),
            )
    for mark in (0, -1):
        marked = (values == mark).all(axis=1)
        rows = np.any([_apart(own, marked) for own in values.T], axis=0)
        if len(columns) == 2 and marked.sum() > 1 and _is_only_repeat(values, marked):
            rows = marked
        if rows.any():
            subject = " and ".join(table.label(column) for column in columns)
            text = (
                f"{_lines(table, rows)}: exactly {mark} in {subject}, unlike all other rows, as if the run had failed"
            )
            yield RowNote("placeholder", f"{text} or not landed; {_REPLACE}", float(rows.mean()), stops=of_landing)


def _apart(values: Floats, marked: Bools) -> Bools:
    """Those of the marked values that lie far outside all the others."""
    others = values[~marked]
    if not marked.any() or len(np.unique(others)) < _MIN_DISTINCT:
        return np.zeros(len(values), bool)
    low, high = np.quantile(others, [0.25, 0.75])
    # In a heavy tail the gaps are wide anyway.
    above = others.max() + max(_FAR * (high - low), others.max() - high)
    below = others.min() - _FAR * (high - low)
    repeated = marked.sum() >= _MIN_CAPPED and len(np.unique(others)) > 0.9 * len(others)
    if repeated:
        above, below = others.max() + (high - low) / 2, others.min() - (high - low) / 2
    return marked & ((values > above) | (values < below))


def _is_only_repeat(points: Floats, marked: Bools) -> bool:
    """Whether the marked points pile up on one spot, where rounding puts no two others together."""
    others = points[~marked]
    return len(others) >= _MIN_DISTINCT and len(np.unique(others[:, 0] + 1j * others[:, 1])) == len(others)


def _stopped_early(table: Table, names: list[str]) -> Iterator[RowNote]:
    """Several runs that share the longest time, where the other times differ, met the simulator's limit."""
    for column in [column for column, name in enumerate(names) if _TIME.match(name)][:1]:
        times = read_values_or_nan(table, column)
        longest = times == times.max()
        counts = np.unique(times[~longest], return_counts=True)[1]
        if len(counts) >= _MIN_DISTINCT and longest.sum() >= max(_MIN_CAPPED, 2 * counts.max()):
            text = f"{_lines(table, longest)}: {table.label(column)} is {times.max():g} in each and never more"
            yield RowNote(
                "time-limit",
                f"{text}, as if a time limit had stopped them; raise it and run again",
                float(longest.mean()),
            )


def _failed_status(table: Table, column: int, name: str) -> Iterator[RowNote]:
    if match := _STATUS.fullmatch(name):
        cells = [cell.lower() for cell in table.texts(column)]
        bad = {cell for cell in set(cells) if _BAD_STATUS.fullmatch(cell) or (match[5] and cell in ("0", "0.0"))}
        if bad:
            rows = np.array([cell in bad for cell in cells])
            text = f"{_lines(table, rows)}: {table.label(column)} is {min(bad)}, so their numbers may mean nothing"
            yield RowNote("failed-run", f"{text}; {_REPLACE}", float(rows.mean()))


def _weights(table: Table, column: int, name: str, names: list[str]) -> Iterator[RowNote]:
    is_velocity = name == "w" and "v" in names
    if is_velocity or not (_WEIGHT.fullmatch(name) or _TALLY.fullmatch(name)):
        return
    weights = read_values_or_nan(table, column)
    if not np.ptp(weights) > 0 or (weights.min() < 0 and not name.startswith(("log", "ln"))):
        return
    if _TALLY.fullmatch(name) and ((weights % 1).any() or (np.diff(weights) == 1).all()):
        return
    yield RowNote(
        "weighted-rows",
        f"{table.label(column)} looks like a weight for each row, but all rows count alike here; give the runs of a "
        "plain Monte Carlo study",
    )


def _lines(table: Table, rows: Bools) -> str:
    found = np.flatnonzero(rows)
    named = ", ".join(str(table.line_numbers[row]) for row in found[:_LINES_NAMED])
    if len(found) > _LINES_NAMED:
        return f"lines {named} and {len(found) - _LINES_NAMED:,} more"
    return f"lines {named}" if len(found) > 1 else f"line {named}"
