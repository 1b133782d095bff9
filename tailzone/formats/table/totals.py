"""Rows that sum other rows, in a list of named things. Read as one more thing, each would count them twice."""

import re

import numpy as np

from tailzone.formats.table.cells import is_number
from tailzone.formats.table.table import Table
from tailzone.formats.table.titles import Column, normalise

TOTAL = re.compile(
    r"(grand |sub|sous)?[ -]?(total(s|es?|i)?|totaal|totalt|totaux)( general)?|sum|(zwischen|gesamt)?summe|somme|suma|"
    r"soma|gesamt(ergebnis)?|insgesamt|итого|всего|合計|合计|小計|小计"
)

_MAYBE_TOTAL = re.compile(r"\b(all|overall|combined|whole|entire|ensemble|alle|tous)\b")
_ROUNDING = 0.005  # a sum of rounded counts may differ this much from the rounded sum


def drop_totals(table: Table, count: Column, needed: list[Column]) -> Table:
    """The table without its rows of totals, each of which is named in a note.

    A row is a total if it is called one, and either its count is the sum of the rows next to it or it lacks a cell
    that is `needed`. One that is only called so is kept and doubted, as a town or a part may have such a name.
    """
    counts = table.parse(count, [re.split(r"(?<=\d)\s*(?:-|–|to)\s*", cell)[-1] for cell in table.texts(count.place)])
    called = re.compile(rf"\b(?:{TOTAL.pattern})\b")
    is_kept = np.ones(len(table), bool)
    for index in range(len(table)):
        cells = table.row(index)
        label = " ".join(cell for cell in cells if cell[:1].isalpha() and not is_number(cell))
        words = normalise(label) if not label.isascii() else label.lower().replace("_", " ")
        is_called_total = called.search(words) is not None
        if not is_called_total and label and not _MAYBE_TOTAL.search(words):
            continue
        is_sum = _sums_neighbours(counts, is_kept, index, min_rows=1 if is_called_total else 2)
        is_partial = not all(cells[column.place].strip("-–") for column in needed)
        where = f"{table.path.name}: {table.noun} {table.line_numbers[index]:,}"
        if (is_called_total and (is_sum or is_partial)) or (is_sum and is_partial):
            is_kept[index] = False
            table.notes.warn("total-left-out", f"{where} is left out, as a total of other rows: {label[:60]!r}")
        elif is_called_total or (is_sum and label):
            table.notes.doubt(
                "total-or-row",
                f"{where}, {label[:60]!r}, may be a total of other rows, but was read as one more; remove or rename it",
            )
    return table.take(np.flatnonzero(is_kept).tolist())


def _sums_neighbours(counts: np.ndarray, is_kept: np.ndarray, index: int, min_rows: int) -> bool:
    """Whether the row's count is the sum of some rows just above it, or just below it."""
    above, below = counts[:index][is_kept[:index]][::-1], counts[index + 1 :]
    sums = np.concatenate([np.cumsum(above)[min_rows - 1 :], np.cumsum(below)[min_rows - 1 :]])
    return bool((np.abs(sums - counts[index]) <= _ROUNDING * counts[index]).any())
