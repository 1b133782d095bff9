"""A header of two rows, whose upper cells may each be merged over several columns."""

from collections.abc import Sequence
from dataclasses import replace

from tailzone.formats.table.cells import is_missing, is_number
from tailzone.formats.table.layout import TableLayout, join_units
from tailzone.formats.table.lines import DELIMITERS, is_comment, split, trim
from tailzone.formats.table.remarks import Remark
from tailzone.formats.table.titles import Vocabulary, read_title


def join_header_rows(
    lines: Sequence[str], layout: TableLayout, vocabulary: Vocabulary
) -> tuple[TableLayout, list[Remark]]:
    """The layout with the titles of both rows. An upper cell that joins no title is a remark on its columns."""
    if layout.separator not in DELIMITERS or not layout.header_lines:
        return layout, []
    below = _read_words(lines, layout.start, layout)
    if sum(map(bool, below)) > 1 and _completes(below, layout.titles):
        titles, remarks = _join(layout.titles, below, vocabulary)
        joined = TableLayout(layout.separator, titles, [*layout.header_lines, layout.start], layout.start + 1)
        return join_units(lines, joined, list(range(joined.start, len(lines))[:2])), remarks
    index = layout.header_lines[0] - 1
    above = _read_words(lines, index, layout)
    if not any(above[1:]):  # a lone first cell is the title of the table
        return layout, []
    if _completes(above, layout.titles):
        titles, remarks = _join(above, layout.titles, vocabulary)
        return replace(layout, titles=titles, header_lines=[index, *layout.header_lines]), remarks
    return layout, [Remark(cell, place, is_label=True) for place, cell in enumerate(_spread(above)) if cell and place]


def _read_words(lines: Sequence[str], index: int, layout: TableLayout) -> list[str]:
    """A cell for each title, if the line is as wide as the header and holds only words."""
    if not 0 <= index < len(lines) or is_comment(lines[index]):
        return []
    cells, width = split(lines[index], layout.separator), len(layout.titles)
    if len(cells) < len(trim(layout.titles)) or len(trim(cells)) > width:
        return []
    if any(is_number(cell) or is_missing(cell) for cell in cells if cell != "-"):
        return []
    return (cells + [""] * width)[:width]


def _completes(cells: list[str], titles: list[str]) -> bool:
    """Whether it has words where a title is missing, or is the same as another."""
    return any(cell and (not title or titles.count(title) > 1) for cell, title in zip(cells, titles, strict=True))


def _spread(upper: list[str]) -> list[str]:
    """A merged cell is saved as its text, and then blanks."""
    spread: list[str] = []
    for cell in upper:
        spread.append(cell or "".join(spread[-1:]))
    return spread


def _join(upper: list[str], lower: list[str], vocabulary: Vocabulary) -> tuple[list[str], list[Remark]]:
    titles, remarks = [], []
    for place, (own, over, under) in enumerate(zip(upper, _spread(upper), lower, strict=True)):
        stands_alone = lower.count(under) == 1 and (not vocabulary or read_title(under, vocabulary) is not None)
        if not under.strip("-") or under == own:
            titles.append(own)
        elif stands_alone and not read_title(f"{over} {under}", vocabulary):
            titles.append(under)
            remarks.append(Remark(over, place))
        else:
            titles.append(f"{over} {under}".strip())
    return titles, [remark for remark in remarks if remark.text]
