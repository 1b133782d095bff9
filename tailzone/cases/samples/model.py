"""A file of samples, which stands in for a model: its runs, and all that casts doubt on them."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import TypeVar

import numpy as np

from tailzone.arrays import Floats
from tailzone.cases.core.result import Result
from tailzone.cases.samples.scenario import SampleRequest
from tailzone.errors import InputError
from tailzone.estimators.extremes import independence
from tailzone.formats.notes import Note, Notes
from tailzone.formats.samples.checks import RowNote, check_rows
from tailzone.formats.samples.names import split_name
from tailzone.formats.samples.reading import find_column, find_measured, read_samples, read_values_or_nan
from tailzone.formats.samples.rows import NO_GROUP, count_missing_runs, group_rows, is_numbering, select_rows
from tailzone.formats.samples.stated import check_unused
from tailzone.formats.table.table import Table

AnyResult = TypeVar("AnyResult", bound=Result)

_HARMLESS_FRACTION = 0.1  # of the risk in question: fewer runs than this cannot move the answer by more
_TRACK_CORRELATION = 0.9
_MAX_SORT_KEYS = 40
_CLOCK = re.compile(r"(elapsed |sim )?(t|time|timestamp|epoch|utc)( (s|sec|seconds|ms|min))?")


@dataclass
class SampleFile:
    """The rows that a request picks. `inspect` checks them, and `add_notes` hands all that is known to the result."""

    request: SampleRequest
    notes: Notes = field(default_factory=Notes)
    row_notes: list[RowNote] = field(default_factory=list)

    def __post_init__(self) -> None:
        whole = read_samples(self.request.file, self.request.decimal)
        self.table: Table = select_rows(whole, self.request.where or [])
        self.grouping = group_rows(self.table, self.request.group)
        if self.request.where:
            self.notes.explain(
                "rows-picked",
                f"Only the {len(self.table):,} of {len(whole):,} rows with "
                f"{', '.join(self.request.where)} are used, and the answer is for such rows alone",
            )
        if self.grouping is not None:
            self._explain_grouping(self.table.label(self.grouping.column), self.grouping.runs)
        if gaps := count_missing_runs(whole):
            label, missing, first = gaps
            text = (
                f"{label} skips {missing:,} number(s), the first {first}; a run that was left out may be the rare one"
            )
            self.row_notes.append(RowNote("runs-missing", text, missing / (missing + len(whole))))

    def inspect(self, columns: Sequence[int], values: Floats, *, unit: str = "", series: bool = False) -> None:
        """`values` holds these columns, in `unit` if they are points. The rows of a `series` may depend on the last."""
        self.row_notes += check_rows(self.table, columns, values)
        labels = [place for place, title in enumerate(self.table.titles) if is_numbering(title)]
        conditions = self.request.where or []
        labels += [find_column(self.table, each.partition("=")[0].strip(), "--where") for each in conditions]
        if self.grouping is not None:
            labels.append(self.grouping.column)
        check_unused(self.table, columns, unit, labels)
        subject = " and ".join(self.table.label(column) for column in columns)
        if self.grouping is not None:
            values = values[np.unique(self.grouping.run_of, return_index=True)[1]]  # the first row speaks for its run
        elif not series:
            self.row_notes += self._check_order(subject, values)
        if copies := independence.count_copies(values):
            text = (
                f"{copies:,} of the {len(values):,} runs repeat another in {subject}, more than rounding explains, so "
                "they are not independent; remove the copies, or give each run its own seed"
            )
            self.row_notes.append(RowNote("rows-copied", text))
        for note in self.row_notes:
            if note.stops and not self.request.trust_rows:
                raise InputError(f"{self.table.path}: {note.text}. If the rows are right, give --trust-rows")

    def add_notes(self, result: AnyResult, risk: float) -> AnyResult:
        """`risk` is the least probability that the result speaks of."""
        notes = Notes([*map(self._trust, self.table.notes), *self.notes])
        notes.extend(self._settle(note, risk) for note in self.row_notes)
        return result.with_notes(notes)

    def _trust(self, note: Note) -> Note:
        is_waived = self.request.trust_rows and note.code in ("line-left-out", "rows-left-out", "sheet-left-out")
        return replace(note, level="warning") if is_waived and note.level == "doubt" else note

    def _settle(self, note: RowNote, risk: float) -> Note:
        if note.fraction > _HARMLESS_FRACTION * risk and not self.request.trust_rows:
            return Note("doubt", note.code, f"{note.text}. If the rows are right, give --trust-rows")
        return Note("warning", note.code, note.text)

    def _explain_grouping(self, label: str, runs: int) -> None:
        self.notes.explain(
            "rows-grouped",
            f"Rows with the same {label} are one run ({len(self.table):,} rows, {runs:,} runs), and a run "
            "counts against the risk if any of its rows does",
        )
        if self.request.group is None:
            self.notes.warn(
                "rows-grouped",
                f"{label} repeats, so the rows were grouped into {runs:,} runs; pick rows with --where COLUMN=VALUE, "
                f"or give --group {NO_GROUP} if each row is a run of its own",
            )

    def _check_order(self, subject: str, values: Floats) -> Iterator[RowNote]:
        correlations = [independence.serial_correlation(column) for column in values.T]
        smooth = independence.is_smooth(values)
        if not smooth and not any(correlations):
            return
        keys = self._sort_keys()
        clocks = [key for key in keys if _CLOCK.fullmatch(" ".join(split_name(key))) and key != subject]
        keys = [key for key in keys if key not in clocks]
        if smooth or (clocks and min(correlations) > _TRACK_CORRELATION):
            fix = "give one row for each run"
            if values.shape[1] == 1:
                fix += ", or --method block-maxima for a long stationary series"
            text = f"the rows of {subject} form a track, each close to the last, like the steps of one flight; {fix}"
            yield RowNote("rows-track", text, stops=values.shape[1] == 2 or bool(clocks) or subject not in keys)
        elif max(correlations) <= 0:
            text = f"the rows of {subject} alternate; if they are pieces of the same runs, number the runs in a column"
            yield RowNote("rows-alternate", text, 0.0)
        elif keys and not clocks:
            text = f"the rows are sorted by {keys[0]}; if any were cut off either end, the answer does not hold"
            yield RowNote("rows-sorted", text, 0.0)
        else:
            text = (
                f"each row of {subject} resembles the last (rank correlation {max(correlations):.2f}), as in a time "
                "series or a Markov chain, so they are not independent and the interval is too narrow; thin them"
            )
            yield RowNote("rows-dependent", text + (", or use --method block-maxima" if values.shape[1] == 1 else ""))

    def _sort_keys(self) -> list[str]:
        """The measurements by which the rows are in order."""
        table = self.table
        measured = [column for column in find_measured(table) if not is_numbering(table.titles[column])]
        clocks = [column for column, name in enumerate(table.titles) if _CLOCK.fullmatch(" ".join(split_name(name)))]
        columns = dict.fromkeys([*clocks, *measured[:_MAX_SORT_KEYS]])
        return [table.label(column) for column in columns if independence.is_sorted(read_values_or_nan(table, column))]
