"""A table that was saved as JSON: records in a list or one after another, or any layout of pandas that has names."""

import json
import re
import reprlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from tailzone.errors import InputError
from tailzone.formats.syntax import parse_json
from tailzone.formats.table.table import Table
from tailzone.formats.table.titles import Vocabulary
from tailzone.formats.table.workbooks import write_cell

Record = dict[str, Any]
#: The records in an object of a format's own kind, or None for any other object. May raise ValueError.
Unpack = Callable[[Record], list[Record] | None]

_BLANKS = re.compile(r"(?:[\s,]|(?://|#).*)*+")  # and comments, between objects
_START = re.compile(_BLANKS.pattern + r"(\[\s*)?\{")
_BY_COLUMN = re.compile(_BLANKS.pattern + r'\{\s*"[^"]*"\s*:\s*(\{\s*"\d[^"]*"\s*:\s*|\[\s*)[-\d"ntf]')
_KEY = re.compile(r'"([^"\\\d][^"\\]{0,39})"\s*:')
_COLUMN_KEY = re.compile(r'"([^"\\]{1,40})"\s*:\s*[\[{]')
_SPLIT_TITLES = re.compile(r'"columns"\s*:\s*\[([^\]]*)\]')
_MAX_TITLES = 2000


def is_json(text: str) -> bool:
    return _START.match(text) is not None


def peek_titles(start: str, read_whole: Callable[[], str]) -> list[str]:
    """The names in a file, with no parsing. One that is saved column by column is read whole, to reach them all."""
    if listed := _SPLIT_TITLES.search(start):
        return re.findall(r'"([^"]*)"', listed[1])
    titles = _KEY.findall(start)
    if _BY_COLUMN.match(start):
        titles += _COLUMN_KEY.findall(read_whole())
    return list(dict.fromkeys(titles))[:_MAX_TITLES]


def read_json_table(path: Path, text: str, vocabulary: Vocabulary, unpack: Unpack | None = None) -> Table:
    records: list[Record] = []
    for item in _parse_items(path, text):
        if not isinstance(item, dict):
            raise InputError(f"{path}: record {len(records) + 1:,} is {reprlib.repr(item)}; give named values")
        try:
            own = unpack(item) if unpack else None
            records += _unpack_pandas(item) if own is None else own
        except ValueError as error:
            raise InputError(f"{path}: {error}") from None
    if not records:
        raise InputError(f"{path}: holds no records; download it again")
    titles = list(dict.fromkeys(key for record in records for key in record))
    if len(titles) > _MAX_TITLES:
        raise InputError(f"{path}: has more than the limit of {_MAX_TITLES:,} names; save it as a list of records")
    rows = ([_as_text(record.get(key)) for key in titles] for record in records)
    return Table.of_rows(path, titles, rows, range(1, len(records) + 1), vocabulary, noun="record")


def is_list_of(value: Any, kind: type) -> bool:
    return isinstance(value, list) and all(isinstance(item, kind) for item in value)


def _as_text(value: Any) -> str:
    return value if isinstance(value, str) else write_cell(value)


def _parse_items(path: Path, text: str) -> Iterator[Any]:
    decoder, place = json.JSONDecoder(), 0
    while (blanks := _BLANKS.match(text, place)) and blanks.end() < len(text):
        try:
            item, place = decoder.raw_decode(text, blanks.end())
        except (ValueError, RecursionError):
            # Parsed again with its lines in their places, for the error that names the line and the fix.
            item = parse_json("\n" * text.count("\n", 0, blanks.end()) + text[blanks.end() :], path)
            place = len(text)
        yield from item if isinstance(item, list) else [item]


def _unpack_pandas(item: Record) -> list[Record]:
    """The layouts that pandas calls split, table, index, columns and list. Any other object is one record."""
    if is_list_of(item.get("columns"), str) and is_list_of(item.get("data"), list):
        if any(len(row) != len(item["columns"]) for row in item["data"]):
            raise ValueError("data: each row should have a value for each of the columns; save it again")
        return [dict(zip(item["columns"], row, strict=True)) for row in item["data"]]
    if is_list_of(item.get("data"), dict):
        return list(item["data"])
    values = list(item.values())
    if is_list_of(values, dict):
        if all(label[:1].isdecimal() for label in item):
            return values
        labels = dict.fromkeys(label for column in values for label in column)
        return [{title: column.get(label) for title, column in item.items()} for label in labels]
    if is_list_of(values, list):
        if len(set(map(len, values))) > 1:
            raise ValueError("its lists differ in length; give each column a value for every row")
        return [dict(zip(item, row, strict=True)) for row in zip(*values, strict=True)]
    return [item]
