"""A line of a delimited table as cells, and what kind of line it is."""

import csv
import re
from collections.abc import Sequence

DELIMITERS = ("\t", ";", "|", ",")
SPACES = " "
WIDE_SPACES = "  "  # two or more, so that a cell may hold one
WHOLE_LINE = ""  # a table of one column

_MAX_LINES_IN_A_CELL = 20
_WORD = re.compile(r'"[^"]*"|\S+')
_WORD_WITH_UNIT = re.compile(r'"[^"]*"|\S+(?:\s+[(\[][^)\]]*[)\]])?')
_COMMENT = re.compile(r"\s*(#(?!N/A|NV\b|[A-ZÀ-Þ/0¡¿]+[!?]|#+\s*$)|%|//|```)")  # but a spreadsheet's errors
_STARTS_WITH_NUMBER = re.compile(r"\W*\d|[NSEW] ?\d+[°.,]")


def split(line: str, separator: str) -> list[str]:
    """One line at a time, so that an unclosed quote cannot swallow the lines after it."""
    if separator == WHOLE_LINE:
        cells = [line.strip().strip('"')]
    elif separator == SPACES:
        cells = [word.strip('"') for word in _WORD.findall(line)] if '"' in line else line.split()
    elif separator == WIDE_SPACES:
        cells = re.split(r"\s{2,}", line.strip())
    elif line.startswith("'") and f"'{separator}'" in line:
        cells = next(csv.reader([line], delimiter=separator, quotechar="'", skipinitialspace=True))
    elif '"' in line:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    else:
        cells = line.split(separator)
    return [cell.strip() for cell in cells]


def split_titles(line: str, separator: str) -> list[str]:
    """A header may be written as a comment. Among spaces, a unit in brackets belongs to the word before it."""
    text = uncomment(line)
    if separator == SPACES:
        return [word.strip('"') for word in _WORD_WITH_UNIT.findall(text)]
    titles = split(text, separator)
    if line.startswith(f"#{separator}"):  # the title of a column of row numbers
        titles[0] = "#"
    return titles


def trim(cells: Sequence[str]) -> list[str]:
    """Without the empty cells at the end."""
    return list(cells[: max((place + 1 for place, cell in enumerate(cells) if cell), default=0)])


def is_blank(line: str) -> bool:
    return not line.strip(' \t,;|"')


def is_rule(line: str) -> bool:
    """A line such as +----+----+, or Markdown's |:--|--:|."""
    return not line.strip(" \t,;|+-=:") and re.search(r"[-=]{3}|[|+:]-|-[|+:]", line) is not None


def is_comment(line: str) -> bool:
    return _COMMENT.match(line) is not None


def starts_with_numbered_name(line: str) -> bool:
    """A line that starts as "#2 Camp" does may be a row, for all that it looks like a comment."""
    return re.match(r"\s*#\d", line) is not None


def uncomment(line: str) -> str:
    """Tabs before the mark stay, as they are empty cells."""
    return re.sub(r"^(\t*) *(?:[#%]+|//) *", r"\1", line)


def has_numbers(cells: Sequence[str]) -> bool:
    """Whether two of the cells, or half of them, start with a number."""
    count = sum(_STARTS_WITH_NUMBER.match(cell) is not None for cell in cells)
    return count >= min(2, max(1, len(trim(cells)) / 2))


def join_quoted(lines: list[str]) -> None:
    """Put a quoted cell that holds line breaks back on its row's line. The lines that it came from are left blank."""
    for index, line in enumerate(lines):
        while '"' in line and line.count('"') % 2 and re.search(r'(^|[,;\t|])"([^"]|"")*$', line):
            later = range(index + 1, min(index + _MAX_LINES_IN_A_CELL * 5, len(lines)))
            last = next((other for other in later if '"' in lines[other].replace('""', "")), None)
            if last is None or not re.match(r'([^"]|"")*(?<![,;\t|])"($|[,;\t|])', lines[last]):
                break
            if sum(map(bool, lines[index:last])) >= _MAX_LINES_IN_A_CELL:
                break
            line = " ".join(filter(None, lines[index : last + 1]))
            lines[index : last + 1] = [line, *[""] * (last - index)]
