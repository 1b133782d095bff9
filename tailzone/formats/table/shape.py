"""The layout of a table whose titles may be any words, or none, as in a file of samples.

With no vocabulary to find the header by, the rows of numbers are found first:

1. The separator is the one that cuts the lines into a steady number of cells, which are numbers.
2. The usual row shows which columns hold numbers.
3. A header is a line with words over those columns.
"""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import islice

from tailzone.formats.table.cells import Decimal, is_missing, is_number
from tailzone.formats.table.layout import HEAD_LINES, TableLayout, find_layout
from tailzone.formats.table.lines import SPACES, WHOLE_LINE, is_blank, is_comment, split, starts_with_numbered_name

_EVENT = re.compile(r"Event \w+ occurred")  # OpenRocket writes these under its header
_ENDS_IN_DECIMALS = re.compile(r"(^|\s)\W?\d+\W\d+\S*$")


@dataclass(frozen=True)
class _UsualRow:
    is_numeric: list[bool]  # for each column

    @property
    def width(self) -> int:
        return len(self.is_numeric)

    def matches(self, cells: list[str]) -> bool:
        return list(map(is_number, cells)) == self.is_numeric

    def widen(self, titles: list[str]) -> list[str]:
        """A title for each column. R writes none over its row names, which come first."""
        if self.is_numeric[-1] and len(titles) == self.width - 1 > 1:
            return ["index", *titles]
        return (titles + [""] * self.width)[: self.width]

    def is_headed_by(self, titles: list[str]) -> bool:
        if not 0 < len(titles) <= self.width or any(map(is_number, titles)) or _EVENT.match(" ".join(titles)):
            return False
        titles = self.widen(titles)
        over_numbers = [title for title, is_numeric in zip(titles, self.is_numeric, strict=True) if is_numeric]
        names = [title for title in over_numbers if title == "error" or (title and not is_missing(title))]
        # Only the first may lack a name, as the index of pandas does. A lone name before blanks is the file's title.
        return len(names) == len(over_numbers) or (len(names) == len(over_numbers) - 1 > 0 and bool(titles[-1]))


def find_layout_by_shape(lines: Sequence[str], decimal: Decimal | None) -> TableLayout | None:
    """None if the first lines hold no row of numbers."""
    filled = islice((index for index, line in enumerate(lines) if not is_blank(line)), HEAD_LINES)
    indices = [index for index in filled if not is_comment(lines[index]) or starts_with_numbered_name(lines[index])]
    separator = _choose_separator([lines[index] for index in indices], decimal)
    rows = [split(lines[index], separator) for index in indices]
    patterns = Counter(tuple(map(is_number, row)) for row in rows)
    usual = next((_UsualRow(list(pattern)) for pattern, _ in patterns.most_common() if any(pattern)), None)
    if usual is None:
        return None
    first = next(position for position, row in enumerate(rows) if usual.matches(row))

    if numbered := _find_numbered_header(rows, first):
        position, titles = numbered
        return TableLayout(separator, titles, [], indices[position] + 1)
    if headed := _find_words_above(lines[: indices[first] + 1], usual, separator):
        return replace(headed, titles=usual.widen(headed.titles))
    # With no header, a row that may be a failed run is data, and only the lines above it are titles.
    while first and len(rows[first - 1]) == usual.width and any(map(_is_value, rows[first - 1])):
        first -= 1
    return TableLayout(separator, [""] * usual.width, [], indices[first])


def _find_words_above(lines: Sequence[str], usual: _UsualRow, separator: str) -> TableLayout | None:
    """A line such as "about 1.5" is a spoilt first value, to be refused later, unless nothing else is a header."""

    def is_clean_header(titles: list[str]) -> bool:
        return usual.is_headed_by(titles) and not any(map(_ENDS_IN_DECIMALS.search, titles))

    clean = find_layout(lines, is_clean_header, usual.matches, separator)
    return clean or find_layout(lines, usual.is_headed_by, usual.matches, separator)


def _find_numbered_header(rows: list[list[str]], first: int) -> tuple[int, list[str]] | None:
    """pandas heads unnamed columns 0, 1, and so on. Gives that row's position, and titles for the columns."""
    width = len(rows[first])
    counted = [str(column) for column in range(width)]
    if first and rows[first - 1] == ["", *counted[:-1]]:
        return first - 1, ["index"] + [""] * (width - 1)
    has_whole_rows = any(all(cell.lstrip("-").isdecimal() for cell in row) for row in rows[1:])
    if first == 0 and width > 1 and rows[0] == counted and not has_whole_rows:
        return 0, [""] * width
    return None


def _is_value(cell: str) -> bool:
    return is_number(cell) or is_missing(cell)


def _choose_separator(lines: list[str], decimal: Decimal | None) -> str:
    """Tabs, semicolons and bars stand in no number, so they go first. Commas and spaces may be part of one."""
    for separator in "\t;|":
        if _measure_numbers(lines, separator):
            return separator
    separator = max((",", SPACES), key=lambda separator: _measure_numbers(lines, separator))
    if not _measure_numbers(lines, separator) or _is_one_column(lines, separator, decimal):
        return WHOLE_LINE
    return separator


def _measure_numbers(lines: list[str], separator: str) -> float:
    """The fraction of cells that are numbers, or 0 if the separator gives no steady table of two columns or more."""
    rows = [split(line, separator) for line in lines if re.search(r"\d", line)]
    width = _usual_width(rows)
    steady = [row for row in rows if len(row) == width]
    if width < 2 or len(steady) < len(rows) / 2:
        return 0.0
    return sum(is_number(cell) for row in steady for cell in row) / (width * len(steady))


def _is_one_column(lines: list[str], separator: str, decimal: Decimal | None) -> bool:
    """Lines such as 12,5 are one number each if the user says so, or if the header does not name two."""
    numbers = [line for line in lines if is_number(line)]
    if len(numbers) <= len(lines) / 2:
        return False
    if decimal == "comma" and separator == ",":
        return True
    first = lines.index(numbers[0])
    width = _usual_width([split(line, separator) for line in numbers])
    return first > 0 and len(split(lines[first - 1], separator)) != width


def _usual_width(rows: list[list[str]]) -> int:
    return Counter(map(len, rows)).most_common(1)[0][0] if rows else 0
