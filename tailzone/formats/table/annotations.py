"""What a workbook shows beside the values of its cells: comments, text boxes, and words in number formats."""

import html
import posixpath
import re
import zipfile
from collections.abc import Iterator
from functools import reduce

from tailzone.formats.table.remarks import Remark

#: Stands for a format such as `#,##0,`, which shows thousands of the number that the cell holds.
SHOWN_DIVIDED = "shown in thousands but stored in full"

_MAX_REMARKS = 1000
_ATTRIBUTE = re.compile(r'([\w:]+)="([^"]*)"')
_LITERAL = re.compile(r'"([^"]*)"|\\(.)')


def read_annotations(archive: zipfile.ZipFile) -> dict[str, list[Remark]]:
    """By the name of the sheet."""
    parts = {link.get("Id"): link["Target"] for link in _list_links(archive, "xl/workbook.xml")}
    words_by_style = _read_number_formats(_read(archive, "xl/styles.xml"))
    found = {}
    for sheet in _list_tags(_read(archive, "xl/workbook.xml"), "sheet"):
        part = parts.get(sheet.get("r:id"), "")
        remarks = [*_read_comments(archive, part), *_find_styled_columns(archive, part, words_by_style)]
        found[sheet.get("name", "")] = list(dict.fromkeys(remarks))[:_MAX_REMARKS]
    return found


def count_columns(letters: str) -> int:
    """Up to the column with these letters: 1 for A, and 27 for AA."""
    return reduce(lambda number, letter: 26 * number + ord(letter) - ord("A") + 1, letters, 0)


def _read(archive: zipfile.ZipFile, part: str) -> str:
    return archive.read(part).decode(errors="replace") if part in archive.namelist() else ""


def _list_tags(xml: str, name: str) -> list[dict[str, str]]:
    """The attributes of each."""
    tags = re.findall(rf"<(?:\w+:)?{name}\b[^<>]*>", xml)
    return [{key: html.unescape(value) for key, value in _ATTRIBUTE.findall(tag)} for tag in tags]


def _list_links(archive: zipfile.ZipFile, part: str) -> Iterator[dict[str, str]]:
    folder, name = posixpath.split(part)
    for link in _list_tags(_read(archive, f"{folder}/_rels/{name}.rels"), "Relationship"):
        yield link | {"Target": posixpath.normpath(posixpath.join(folder, link.get("Target", ""))).lstrip("/")}


def _read_comments(archive: zipfile.ZipFile, sheet: str) -> Iterator[Remark]:
    for link in _list_links(archive, sheet):
        if link.get("Type", "").endswith("/comments"):
            for comment in re.split(r"<(?:\w+:)?comment ", _read(archive, link["Target"]))[1:]:
                cell = re.search(r'\bref="([A-Z]{1,3})', comment)
                yield Remark(_join_text(comment), count_columns(cell[1]) - 1 if cell else None, origin="a comment")
        elif link.get("Type", "").endswith("/drawing"):
            paragraphs = map(_join_text, _read(archive, link["Target"]).split("</a:p>"))
            yield from map(Remark, filter(None, paragraphs))


def _join_text(xml: str) -> str:
    text = html.unescape("".join(re.findall(r"<(?:\w+:)?t(?: [^<>]*)?>([^<]*)", xml)))
    return "; ".join(line.strip() for line in text.splitlines() if line.strip())


def _read_number_formats(styles: str) -> dict[int, str]:
    """What each style says of its numbers, if it says anything."""
    codes = {tag.get("numFmtId"): tag.get("formatCode", "") for tag in _list_tags(styles, "numFmt")}
    of_cells = styles.partition("cellXfs")[2].partition("cellXfs")[0]
    said = (_describe_format(codes.get(tag.get("numFmtId"), "")) for tag in _list_tags(of_cells, "xf"))
    return {style: words for style, words in enumerate(said) if words}


def _describe_format(code: str) -> str:
    for_positive = code.split(";")[0]
    digits = _LITERAL.sub("", for_positive)
    if re.search(r"[0#],+(?![0#?,])", digits):
        return SHOWN_DIVIDED
    words = "".join(quoted or escaped for quoted, escaped in _LITERAL.findall(for_positive)).strip()
    return f"in {words}" if re.search("[0#]|General", digits) and re.search(r"\w", words) else ""


def _find_styled_columns(archive: zipfile.ZipFile, sheet: str, words_by_style: dict[int, str]) -> Iterator[Remark]:
    if words_by_style:
        cells = re.findall(r'c r="([A-Z]{1,3})\d+"[^<>]*? s="(\d{1,9})"[^<>/]*>', _read(archive, sheet))
        for letters, style in sorted(set(cells)):
            if words := words_by_style.get(int(style)):
                yield Remark(words, count_columns(letters) - 1, origin=f"the number format of column {letters}")
