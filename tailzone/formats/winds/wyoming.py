"""The University of Wyoming's text list of an ascent, as a saved page or as plain text."""

import re
from collections.abc import Iterator
from pathlib import Path

from tailzone.errors import InputError
from tailzone.formats.table.table import Table
from tailzone.formats.winds.columns import VOCABULARY

_HEAD_LINES = 200
_TITLE = re.compile(r"\bObservations at \d\d ?(?:Z|UTC)", re.IGNORECASE)
_TITLE_WITHIN = 100_000  # characters from the start of the file


def split_ascents(text: str) -> list[tuple[int, str]]:
    """The page for a month has a titled table for each ascent. Each comes with the number of lines before it."""
    if not _TITLE.search(text, 0, _TITLE_WITHIN):
        return [(0, text)]
    starts = list(dict.fromkeys(text.rfind("\n", 0, title.start()) + 1 for title in _TITLE.finditer(text)))[1:]
    parts, lines_before = [], 0
    for start, end in zip([0, *starts], [*starts, len(text)], strict=True):
        parts.append((lines_before, text[start:end]))
        lines_before += text.count("\n", start, end)
    return parts


def read_text_list(path: Path, text: str, lines_before: int = 0) -> Table | None:
    """None if the text is no such list. The table's preamble has the lines below it too, which give the station."""
    head = text.split("\n", _HEAD_LINES)[:-1]
    top = next((index for index, line in enumerate(head) if _is_header(line)), None)
    if top is None:
        return None
    lines = text.split("\n")
    names, units = lines[top].split(), lines[top + 1].split()
    if len(units) < len(names):
        raise InputError(
            f"{path}: line {lines_before + top + 2}: each column needs its unit here; download the file again"
        )
    if any(map(_is_header, lines[top + 1 :])):
        raise InputError(f"{path}: holds several soundings; download one alone, or name it as winds")
    is_in_page = "<pre" in "".join(lines[: top + 1]).lower()
    if is_in_page and "</pre" not in "".join(lines[top:]).lower():
        raise InputError(f"{path}: the page ends inside its table, so it is cut short; download it again")
    rows = dict(_cut_rows(path, lines[top], lines[top + 2 :], lines_before + top + 3))
    titles = [f"{name} {unit}" for name, unit in zip(names, units, strict=False)]
    table = Table.of_rows(path, titles, rows.values(), list(rows), VOCABULARY)
    table.preamble = [line for number, line in enumerate(lines, lines_before + 1) if number not in rows]
    return table


def _is_header(line: str) -> bool:
    """The same names between tabs or bars head a delimited table."""
    if "HGHT" not in line.upper() or " " not in line or re.search("[,;|]", line):
        return False
    return {"HGHT", "PRES"} <= set(re.sub(r"<[^<>]*>", " ", line[:1000]).upper().split())


def _cut_rows(path: Path, header: str, lines: list[str], first_number: int) -> Iterator[tuple[int, list[str]]]:
    """Values are right-aligned under their names, and a missing one is blank."""
    ends = [word.end() for word in re.finditer(r"\S+", header.expandtabs())]
    for number, whole in enumerate(lines, first_number):
        line, tag, _ = whole.expandtabs().partition("<")
        if line.strip().lower().startswith("station"):
            return
        if line.strip("- "):
            words = {word.end(): word.group() for word in re.finditer(r"\S+", line)}
            if not words.keys() <= set(ends):
                raise InputError(
                    f"{path}: line {number}: the values do not line up with the header; "
                    "the file is cut short or its spacing was changed: download it again"
                )
            yield number, [words.get(end, "") for end in ends]
        if tag:
            return
