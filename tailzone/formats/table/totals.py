"""Rows that sum other rows, in a list of named things. Read as one more thing, each would count them twice."""

import re

import numpy as np

from tailzone.arrays import Bools, Floats
from tailzone.errors import InputError
from tailzone.formats.table.remarks import NOTE_TITLE
from tailzone.formats.table.table import Table
from tailzone.formats.table.titles import Column, normalise

_PLAIN_WORDS = (
    r"(grand |sub|sous)?[ -]?(total(s|es?|i)?|totaal|totalt|totaux)( general)?|sum|(zwischen|gesamt)?summe|"
    r"gesamt(ergebnis)?|insgesamt|razem|celkem|toplam|yhteensa|osszesen|i alt|"
    r"итого|всего|合計|合计|小計|小计"
)
_ALSO_NAMES_OF_PLACES = "somme|suma|soma"
TOTAL = re.compile(f"{_PLAIN_WORDS}|{_ALSO_NAMES_OF_PLACES}")
STATISTIC = re.compile(
    r"mean|average|avg|median|min(imum)?|max(imum)?|(std?|standard)\W*(dev(iation)?|err(or)?)\.?|std|sd|variance|"
    r"(\d[ -])?sigma|count|limit|p\d\d(\.\d+)?|[\d.]+ ?(th )?(percent(ile)?|quantile)|mittelwert|moyenne"
)

_SAYS_TOTAL = re.compile(rf"\b({_PLAIN_WORDS})\b")
_HINTS_AT_TOTAL = re.compile(rf"\b(all|overall|combined|whole|entire|ensemble|alle|tous|{_ALSO_NAMES_OF_PLACES})\b")
_MIN_TELLING_COUNT = 5  # 1, 1 and 2 are common enough as true counts
_MIN_ROWS_IN_GROUPS = 3  # of three round numbers, one is often the sum of the others
_ROUNDING = 0.005  # a sum of rounded counts may differ this much from the rounded sum


def drop_totals(table: Table, count: Column, needed: list[Column], *, any_name: bool = False) -> Table:
    """The table without its rows of totals, each of which is named in a note.

    There are three signs of a total: it is called one, its count is the sum of the rows next to it, and it has none
    of the cells that a thing `needed`. A row with two signs is left out. A row that is only called a total is kept,
    and doubted unless its things may have `any_name`.
    """
    tops = [re.split(r"(?<=\d)\s*(?:-|–|to)\s*", cell)[-1] for cell in table.texts(count.place)]
    counts = table.parse(count, tops)
    is_kept = np.ones(len(table), bool)
    labelling = [place for place, title in enumerate(table.titles) if not NOTE_TITLE.fullmatch(title.lower())]
    for index in range(len(table)):
        cells = table.row(index)
        label = " ".join(cells[place] for place in labelling if cells[place][:1].isalpha())
        words = label.lower().replace("_", " ") if label.isascii() else normalise(label)
        is_called_so = bool(_SAYS_TOTAL.search(words) or (not any_name and STATISTIC.fullmatch(words)))
        is_partial = bool(needed) and not any(cells[column.place].strip("-–") for column in needed)
        if not (is_called_so or is_partial or _HINTS_AT_TOTAL.search(words)):
            continue
        if is_partial and label and not is_called_so and not _HINTS_AT_TOTAL.search(words):
            continue  # a thing with a cell missing, which its format will refuse
        is_sum = _sums_neighbours(counts, is_kept, index)
        where = f"{table.path.name}: {table.noun} {table.line_numbers[index]:,}"
        if is_called_so + is_sum + is_partial > 1:
            is_kept[index] = False
            table.notes.warn("total-left-out", f"{where} is left out, as a total of other rows: {label[:60]!r}")
        elif is_partial:
            break  # it will be refused
        elif is_sum or (is_called_so and (not any_name or TOTAL.fullmatch(words))):
            _doubt_row(table, index)
    if not is_kept.any():
        raise InputError(f"{table.path}: has totals only; save the whole table again")
    return table.take(np.flatnonzero(is_kept).tolist())


def doubt_unnamed_totals(table: Table, counts: Floats, amounts: Floats) -> None:
    """A row that sums the rows above it in two ways is likely to be their total, whatever it is called.

    `amounts` are of one thing, such as a piece's mass. A total may add them up as they are, or times the counts.
    """
    for index in range(2, len(table)):
        above = slice(index - 1, None, -1)
        sums = np.cumsum([counts[above], amounts[above], (counts * amounts)[above]], axis=1)[:, 1:]
        sums_amounts = np.isclose(sums[1:], amounts[index], rtol=1e-4, atol=0).any(axis=0)
        if counts[index] >= _MIN_TELLING_COUNT and ((sums[0] == counts[index]) & sums_amounts).any():
            _doubt_row(table, index)


def doubt_group_totals(table: Table, counts: Floats) -> None:
    """Rows that each sum the group above them, or below, whatever they are called.

    In a long list some row is the sum of its neighbours by chance. So the groups must make up the whole table.
    """
    rows = list(range(len(table)))
    for order in (rows, rows[::-1]):
        totals: list[int] = []
        group: list[int] = []
        group_sum = 0.0
        for index in order:
            if len(group) > 1 and counts[index] == group_sum > 0:
                totals.append(index)
                group, group_sum = [], 0.0
            else:
                group.append(index)
                group_sum += counts[index]
        if not group and len(rows) > _MIN_ROWS_IN_GROUPS:
            _doubt_row(table, min(totals))


def _doubt_row(table: Table, index: int) -> None:
    table.notes.doubt(
        "total-or-row",
        f"{table.path.name}: {table.noun} {table.line_numbers[index]:,} may be a total of other rows, but was read as "
        "one more; remove it if so, or else rename or move it",
    )


def _sums_neighbours(counts: Floats, is_kept: Bools, index: int) -> bool:
    """Whether the row's count is the sum of two or more rows just above it, or just below it."""
    above, below = counts[:index][is_kept[:index]][::-1], counts[index + 1 :]
    sums = np.concatenate([np.cumsum(above)[1:], np.cumsum(below)[1:]])
    return bool((np.abs(sums - counts[index]) <= _ROUNDING * counts[index]).any())
