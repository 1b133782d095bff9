"""Where a table starts: its header, any row of units under that, and its separator.

Any line that the format accepts is a candidate for the header. A note above the table may be one too, so the header
is the candidate that stands over the first row of numbers, and is as wide as that row.
"""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice

from tailzone.formats.table.cells import is_missing, is_number
from tailzone.formats.table.lines import (
    DELIMITERS,
    SPACES,
    WIDE_SPACES,
    has_numbers,
    is_blank,
    is_comment,
    is_rule,
    split,
    split_titles,
    starts_with_numbered_name,
    trim,
    uncomment,
)
from tailzone.formats.table.titles import is_unit, parse_title

HEAD_LINES = 300

_MAX_ROWS_OF_UNITS = 2
_END_OF_RANGE = re.compile(r"(min(imum)?|max(imum)?|low(er)?|high(er)?|upper)\b.*", re.I)
_BRACKETED = re.compile(r"[(\[].*[)\]]|-?")

CellTest = Callable[[list[str]], bool]


@dataclass(frozen=True)
class TableLayout:
    separator: str
    titles: list[str]  # "" where a column has none
    header_lines: list[int]  # the indices of the header and its rows of units
    start: int  # the index of the first line after them


@dataclass(frozen=True)
class _Candidate:
    layout: TableLayout
    first_row: int | None  # the index of the first row of numbers under it
    fits: bool  # whether that row is as wide
    is_comment: bool


def find_layout(
    lines: Sequence[str], is_header: CellTest, is_row: CellTest = has_numbers, separator: str | None = None
) -> TableLayout | None:
    """None if no line is accepted as the header."""
    head = list(islice((index for index, line in enumerate(lines) if not is_blank(line)), HEAD_LINES))
    # Spaces come last, as a line of prose may well name two quantities.
    groups = [DELIMITERS, (SPACES, WIDE_SPACES)] if separator is None else [(separator,)]
    fallback = None
    for separators in groups:
        candidates = list(_find_candidates(lines, head, separators, is_header, is_row))
        fallback = fallback or next(iter(candidates), None)
        if fitting := [each for each in candidates if each.fits]:
            rivals = [each for each in fitting if each.first_row == fitting[0].first_row]
            best = max(rivals, key=lambda each: (not each.is_comment, each.layout.start))
            # The same header may stand higher up, over a row that is damaged.
            alike = (each.layout for each in candidates if each.layout.separator == best.layout.separator)
            return next(layout for layout in alike if layout.titles == best.layout.titles)
        if any(each.first_row is not None and not each.is_comment for each in candidates):
            break
    return fallback.layout if fallback else None


def _find_candidates(
    lines: Sequence[str], head: list[int], separators: Sequence[str], is_header: CellTest, is_row: CellTest
) -> Iterator[_Candidate]:
    """Down to the first row of numbers that fits a candidate."""
    start, end = 0, len(lines)
    for position, index in enumerate(head):
        if index >= end:
            return
        for separator in separators if index >= start else ():
            titles = split_titles(lines[index], separator)
            if 2 * sum(map(is_number, titles)) > len(trim(titles)) or not is_header(trim(titles)):
                continue
            below = (other for other in head[position + 1 :] if not _is_remark(lines[other]))
            layout = join_units(lines, TableLayout(separator, titles, [index], index + 1), head[position + 1 :])
            rows = ((other, split(lines[other], separator)) for other in below if other >= layout.start)
            first_row, cells = next(((other, cells) for other, cells in rows if is_row(cells)), (None, []))
            fits = len(trim(cells)) <= len(titles) and len(trim(titles)) <= len(cells)
            yield _Candidate(layout, first_row, fits, is_comment(lines[index]))
            start = layout.start
            if fits and first_row is not None:
                end = min(end, first_row)


def _is_remark(line: str) -> bool:
    return is_rule(line) or (is_comment(line) and not starts_with_numbered_name(line))


def join_units(lines: Sequence[str], layout: TableLayout, below: list[int]) -> TableLayout:
    """Units, scales and the ends of ranges may stand in rows of their own, under the names."""
    if below and is_rule(lines[below[0]]):
        layout, below = replace(layout, start=below[0] + 1), below[1:]
    for index in below[:_MAX_ROWS_OF_UNITS]:
        is_hashed = lines[index].lstrip().startswith("#")  # a leading % is a unit here
        cells = split(uncomment(lines[index]) if is_hashed else lines[index], layout.separator)
        is_whole = len(cells) >= len(trim(layout.titles)) or not is_hashed
        if not is_whole or len(trim(cells)) > len(layout.titles) or not _is_row_of_units(cells):
            break
        titles: list[str] = []
        last_name = ""
        for title, cell in zip(layout.titles, cells + [""] * len(layout.titles), strict=False):
            last_name = title or last_name
            # A merged cell over "min" and "max" is saved as a title and a blank.
            titles.append(_add_unit(last_name if _END_OF_RANGE.fullmatch(cell) else title, cell))
        layout = TableLayout(layout.separator, titles, [*layout.header_lines, index], index + 1)
    return layout


def _is_row_of_units(cells: list[str]) -> bool:
    if any(is_number(cell) and not re.fullmatch(r"'?000|1e\d", cell, re.I) for cell in cells):
        return False
    if any(is_missing(cell) and cell != "-" for cell in cells):
        return False
    known = [is_unit(cell) or _END_OF_RANGE.fullmatch(cell) is not None for cell in cells]
    return sum(known) > 1 or all(each or _BRACKETED.fullmatch(cell) for each, cell in zip(known, cells, strict=True))


def _add_unit(title: str, cell: str) -> str:
    """The title may have the unit already."""
    unit = cell.strip("()[]-")
    own, added = parse_title(title), parse_title(f"x ({unit})")
    words, letters = own.words.split(), added.words.replace(" ", "")[1:]
    has_unit = not letters or any("".join(words[start:]) == letters for start in range(1, len(words)))
    if has_unit and added.scale in (1, own.scale):
        return title
    if has_unit and letters:  # mass_kg over "1000 kg"
        title = title[: title.lower().rfind(added.words.split()[1])].rstrip(" _([")
    return f"{title} ({unit})"
