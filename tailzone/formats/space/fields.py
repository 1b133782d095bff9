"""The keyword fields of CCSDS messages, from any of their four spellings: KVN, XML, JSON and CSV."""

from __future__ import annotations

import dataclasses
import math
import re
import reprlib
from collections.abc import Iterable, Iterator
from datetime import datetime
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element

from tailzone.errors import InputError
from tailzone.formats.notes import Notes
from tailzone.formats.syntax import outermost, parse_json, parse_xml, tag_of
from tailzone.formats.table.checks import check_remarks
from tailzone.formats.table.reading import TableFormat, find_table
from tailzone.formats.table.sources import Source
from tailzone.formats.table.table import Table
from tailzone.formats.text import MAX_FILE_MB
from tailzone.formats.times import read_time

MAX_MESSAGES = 100_000
#: Lists and objects that a service may put round its JSON messages.
_MAX_WRAPPERS = 8

STATE_KEYS = ("X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT")
# The lengths that a unit's label may begin with.
_LENGTH_LABELS = {
    "km": re.compile(r"km(?![a-z])|kilomet"),
    "m": re.compile(r"m(?![a-z])|met[er]"),
    "another": re.compile(r"(cm|mm|ft|nmi?|mi)(?![a-z])|feet|foot|mile"),
}
_ABSENT = {"", "N/A", "NAN", "NULL", "NONE"}
_KEYWORD_LINE = re.compile(r"(COMMENT)\b[\s=]*(.*)|(\w+)\s*=(.*)", re.IGNORECASE)
_NUMBER = re.compile(r"[+-]?(\d+(\.\d*)?|\.\d+)([eEdD][+-]?\d+)?", re.ASCII)


class CcsdsField(NamedTuple):
    key: str
    value: str
    unit: str = ""


@dataclasses.dataclass(frozen=True)
class CcsdsSection:
    """Fields by key. `where` starts every complaint about them."""

    where: str
    fields: list[CcsdsField]
    notes: Notes = dataclasses.field(default_factory=Notes)  # on the table that it is a row of

    def find(self, key: str) -> CcsdsField | None:
        found = [field for field in self.fields if field.key == key and field.value.upper() not in _ABSENT]
        if len({field.value for field in found}) > 1:
            raise self.problem(key, "is given twice, with different values; keep one")
        return found[0] if found else None

    def require(self, key: str) -> CcsdsField:
        if field := self.find(key):
            return field
        raise self.problem(key, "is missing or empty; get a complete copy of the message")

    def text(self, key: str) -> str:
        field = self.find(key)
        return field.value if field else ""

    def number(self, key: str) -> float:
        text = self.require(key).value
        if (value := to_number(text)) is None:
            raise self.problem(key, f"is {reprlib.repr(text)}; it should be a number, such as -1.5E-03")
        return value

    def length(self, key: str, standard: str) -> float:
        """A number whose unit of length is "km" or "m". Real files mislabel powers and seconds, which is harmless."""
        unit = self.require(key).unit
        others = (label for name, label in _LENGTH_LABELS.items() if name != standard)
        if any(label.match(unit.lower().lstrip("([ ")) for label in others):
            raise self.problem(
                key, f"is labelled [{unit[:20]}] where the standard has {standard}; convert or relabel it"
            )
        return self.number(key)

    def state_km(self) -> list[float]:
        return [self.length(key, "km") for key in STATE_KEYS]

    def time(self, key: str) -> datetime:
        text = self.require(key).value
        try:
            return read_time(text, "second")
        except ValueError as error:
            raise self.problem(key, str(error)) from None

    def problem(self, key: str, what: str) -> InputError:
        return InputError(f"{self.where}: {key} {what}")


def to_number(text: str) -> float | None:
    text = text.replace("−", "-")
    if not _NUMBER.fullmatch(text):
        return None
    value = float(text.lower().replace("d", "e"))
    return value if math.isfinite(value) else None


def read_messages(file: Source, kind: str, column: str) -> list[CcsdsSection]:
    """One section a message. `kind` is CDM, OMM or OPM, and `column` a key that marks the header of a table."""
    text, source, notes = file.text.strip(), str(file.path), Notes()
    messages: Iterable[list[CcsdsField]]
    if text.startswith("<"):
        messages = _from_xml(text, source, kind)
    elif re.match(r"\{|\[\s*[{\[\]]", text):
        messages = _from_json(text, source, column)
    elif any(_is_table(sheet, column) for sheet in file.sheets.values()):
        table = _read_table(file, column)
        messages, notes = _from_table(table), table.notes
    else:
        messages = _from_keywords(text, kind)
    found: list[list[CcsdsField]] = []
    for fields in messages:
        found.append(fields)
        if len(found) > MAX_MESSAGES:
            raise InputError(f"{source}: holds more than the limit of {MAX_MESSAGES:,} messages; split it")
    if not found:
        raise InputError(f"{source}: holds no {kind}; give one as KVN, XML, JSON or CSV")
    if len(found) == 1:
        return [CcsdsSection(source, found[0], notes)]
    return [CcsdsSection(f"{source}, message {number}", fields, notes) for number, fields in enumerate(found, 1)]


def _from_keywords(text: str, kind: str) -> Iterator[list[CcsdsField]]:
    fields: list[CcsdsField] = []
    started = comments_lead = False
    # Files joined end to end may lack the line break between them.
    for line in text.replace(f"]CCSDS_{kind}_VERS", f"]\nCCSDS_{kind}_VERS").split("\n"):
        if not (match := _KEYWORD_LINE.fullmatch(line.strip())):
            continue
        if match[1]:
            fields.append(CcsdsField("COMMENT", match[2].strip()))
            continue
        key, value, unit = match[3].upper(), match[4].strip(), ""
        if value.endswith("]") and "[" in value and not key.endswith("NAME"):
            value, _, unit = value[:-1].rpartition("[")
        if key.endswith(f"_{kind}_VERS"):
            if started:
                leading = pop_comments(fields) if comments_lead else []
                yield fields
                fields = leading
            else:
                comments_lead = bool(fields)
            started = True
        fields.append(CcsdsField(key, value.strip(), unit.strip()))
    if any(field.key != "COMMENT" for field in fields):
        yield fields


def pop_comments(fields: list[CcsdsField]) -> list[CcsdsField]:
    """Remove the comments that end a list of fields, and return them."""
    comments = []
    while fields and fields[-1].key == "COMMENT":
        comments.append(fields.pop())
    return comments[::-1]


def _from_xml(text: str, source: str, kind: str) -> Iterator[list[CcsdsField]]:
    return map(xml_fields, outermost(parse_xml(text, source), kind))


def xml_fields(element: Element) -> list[CcsdsField]:
    leaves = (leaf for leaf in element.iter() if not len(leaf))
    return [CcsdsField(tag_of(leaf), (leaf.text or "").strip(), leaf.get("units", "")) for leaf in leaves]


def _from_json(text: str, source: str, column: str) -> Iterator[list[CcsdsField]]:
    whole = parse_json(text, source, parse_int=str, parse_float=str, object_pairs_hook=tuple)
    rows = _unwrap(whole, column, _MAX_WRAPPERS) or (whole if isinstance(whole, list) else [whole])
    for row in rows:
        if not isinstance(row, tuple):
            raise InputError(f"{source}: should hold one JSON object a message, as Space-Track and CelesTrak serve")
        pairs = []
        for key, value in row:
            items = value if isinstance(value, list) and "COMMENT" in key.upper() else [value]
            pairs += [(key, item if isinstance(item, str) else "") for item in items]
        yield _with_units(pairs)


def _unwrap(value: Any, column: str, levels: int) -> list[Any]:
    """The innermost JSON objects, here tuples of pairs, that have the key `column`."""
    if not levels or not isinstance(value, list | tuple):
        return []
    if isinstance(value, list):
        inner = [_unwrap(item, column, levels - 1) for item in value]
        if not any(inner):
            return []
        # A message that lacks the key stands among those that have it, so that its fault is told.
        return [row for item, rows in zip(value, inner, strict=True) for row in rows or [item]]
    rows = [row for _, item in value for row in _unwrap(item, column, levels - 1)]
    if not rows and any(key.strip().upper() == column for key, _ in value):
        return [value]
    return rows


def _is_table(text: str, column: str) -> bool:
    return bool(re.search(rf"([,;\t|])[ \"']{{0,40}}{column}[ \"']*(?:\1|$)", text[:100_000], re.I | re.M))


def _read_table(source: Source, column: str) -> Table:
    form = TableFormat(
        vocabulary={},
        wanted=f"of a message, such as {column}",
        max_mb=MAX_FILE_MB,
        max_rows=MAX_MESSAGES,
        is_header=lambda titles: len(titles) > 1 and column in map(str.upper, titles),
        short_rows=True,
    )
    table = find_table(source, form)
    check_remarks(table, [])
    return table


def _from_table(table: Table) -> Iterator[list[CcsdsField]]:
    """The standard has no marks of thousands, so a comma in a number can only mark its decimals."""
    for index in range(len(table)):
        cells = table.row(index)
        if table.separator != ",":
            cells = [_with_decimal_point(cell) if "," in cell else cell for cell in cells]
        yield _with_units(list(zip(table.titles, cells, strict=True)))


def _with_decimal_point(cell: str) -> str:
    pointed = cell.replace(",", ".")
    return cell if to_number(pointed) is None else pointed


def _with_units(pairs: list[tuple[str, str]]) -> list[CcsdsField]:
    """Space-Track gives each unit a column of its own."""
    pairs = [(key.strip().upper().replace(" ", "_"), value.strip()) for key, value in pairs]
    values = dict(pairs)
    return [CcsdsField(key, value, values.get(f"{key}_UNIT") or values.get(f"{key}_UNITS", "")) for key, value in pairs]
