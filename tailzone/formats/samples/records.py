"""One record a line, in JSON or as a Python literal, as RocketPy writes them. They are parsed, never evaluated."""

import ast
import json
import re
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from tailzone.errors import InputError
from tailzone.formats.table.layout import HEAD_LINES
from tailzone.formats.table.lines import is_comment
from tailzone.formats.table.reading import MAX_COLUMNS, too_wide
from tailzone.formats.table.table import Table

MAX_RECORD_CHARACTERS = 1_000_000
_NUMPY_SCALAR = re.compile(r"(?:np|numpy)\.(?:float|int)\d*\((.*)\)")
_TALLY = re.compile(r"Completed \d+ iterations", re.I)  # closes each batch in RocketPy's older files


class RecordTable(Table):
    """Each row is kept as its record's line, and parsed only for the keys that are asked."""

    def row(self, index: int) -> list[str]:
        record = _parse(self.rows[index])
        if record is None:
            raise _broken_record(self.path, self.line_numbers[index])
        return [record.get(title, "") for title in self.titles]

    def texts(self, place: int) -> list[str]:
        cells = _cells_of(self.rows, self.titles[place])
        if None in cells:
            raise _broken_record(self.path, self.line_numbers[cells.index(None)])
        return [cell or "" for cell in cells]


def holds_records(text: str) -> bool:
    """Whether half of the first lines are records."""
    head = [line.lstrip() for line in text.split("\n", HEAD_LINES)[:HEAD_LINES] if line.strip()]
    starts = [line.startswith("{") for line in head if not is_comment(line)]
    return 2 * sum(starts) >= len(starts) > 0


def read_records(path: Path, text: str) -> RecordTable:
    lines = [line.strip() for line in text.split("\n")]
    start = next(index for index, line in enumerate(lines) if line.startswith("{"))
    for number, title in enumerate(lines[:start], 1):
        if title.endswith("}"):
            raise _broken_record(path, number)
    numbers = [
        number
        for number, line in enumerate(lines[start:], start + 1)
        if line and not is_comment(line) and not _TALLY.match(line)
    ]
    first = _parse(lines[start])
    if not first:
        raise _broken_record(path, start + 1)
    if len(first) > MAX_COLUMNS:
        raise too_wide(path)
    return RecordTable(path, list(first), [lines[number - 1] for number in numbers], numbers, {}, {}, decimal="point")


def _broken_record(path: Path, line: int) -> InputError:
    return InputError(f"{path}: line {line:,} is not a whole record, perhaps cut short; correct or remove it")


def _parse(line: str) -> dict[str, str] | None:
    """Each key with the text of its value; None if the line is no whole record."""
    line = line.strip().removesuffix(",")
    if len(line) > MAX_RECORD_CHARACTERS:
        return None
    try:
        record = json.loads(line)
        return {key: _text(value) for key, value in record.items()} if isinstance(record, dict) else None
    except (ValueError, RecursionError):
        pass
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of odd escapes in the file's strings
            tree = ast.parse(line, mode="eval").body
        if not isinstance(tree, ast.Dict):
            return None
        return {
            str(key.value): _bare(ast.unparse(value))
            for key, value in zip(tree.keys, tree.values, strict=True)
            if isinstance(key, ast.Constant)
        }
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        return None


def _cells_of(lines: Sequence[str], key: str) -> list[str | None]:
    """The text of one key's value in each line; "" where the key is absent, and None where the record is broken."""
    # Parsing a line takes a hundred times as long as finding a plain number in a flat one.
    pattern = re.compile(re.escape(key) + r"""["']\s*:\s*((?:np\.float64\()?[-+.\deE]+\)?)\s*[,}]""")
    quoted = (f'"{key}', f"'{key}")
    cells: list[str | None] = []
    for line in lines:
        flat = line.count("{") == 1 and line.endswith(("}", "},")) and line.startswith("{") and line.count(key) == 1
        found = pattern.search(line) if flat else None
        if found and line.startswith(quoted, found.start() - 1):
            cells.append(_bare(found[1]) if found[1][0] == "n" else found[1])
        else:
            record = _parse(line)
            cells.append(None if record is None else record.get(key, ""))
    return cells


def _text(value: Any) -> str:
    return value if isinstance(value, str) else json.dumps(value)


def _bare(text: str) -> str:
    scalar = _NUMPY_SCALAR.fullmatch(text)
    return scalar[1] if scalar else text.strip("'")
