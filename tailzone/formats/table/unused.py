"""What the columns that a format does not read may say of those that it does."""

import re
from collections.abc import Collection, Iterator, Sequence

from tailzone.formats.table.cells import is_missing, is_number
from tailzone.formats.table.remarks import NOTE_TITLE, Remark
from tailzone.formats.table.table import Table
from tailzone.formats.table.titles import Column, is_unit, parse_title

_MAX_CELLS_READ = 2_000_000  # past this, a sample of the rows is read
_MAX_DISTINCT_CELLS = 100
_MAX_DISTINCT_SCALES = 3
_UNIT_WORD = re.compile(r"units?|uom|einheit|unite|unidad")
_SCALE_WORD = re.compile(r"scal(e|ar|ing)|mult(iplier)?|factor|magnitude|exponent|power|divisor|faktor")
_LINKING_WORD = re.compile(r"of|ten|measure|code|id|value")


def read_unused_columns(table: Table, read: Sequence[Column], names: Collection[str]) -> Iterator[Remark]:
    """Their cells as remarks. `names` are the words for the quantities that were read."""
    read_places = {column.place for column in read}
    numeric = set(table.find_unused(read))
    unused = [place for place in range(len(table.titles)) if place not in read_places | table.parsed_places]
    is_short = len(table) * len(set(unused) - numeric) <= _MAX_CELLS_READ
    for place in unused:
        title = table.titles[place]
        words = parse_title(title).words.split()
        own = [word for word in words if word not in names and not _LINKING_WORD.fullmatch(word)]
        is_of_scales = bool(own) and all(_UNIT_WORD.fullmatch(word) or _SCALE_WORD.fullmatch(word) for word in own)
        is_of_notes = words in ([], ["unnamed"]) or NOTE_TITLE.fullmatch(" ".join(words)) is not None
        if place in numeric and not is_of_scales and not is_of_notes:
            continue
        every = table.texts(place) if is_short else [row[place] for row in table.sampled_rows]
        cells = [cell for cell in dict.fromkeys(every) if cell and not is_missing(cell)]
        subject = " ".join(word for word in words if word in names)
        origin = f"the column {table.label(place)[:40]!r}"
        if is_of_scales and _are_factors(cells, own):
            yield Remark(f"scale factor {max(cells)}", origin=origin)
        elif _are_units(cells, is_titled=is_of_scales):
            if is_of_scales or len(words) < 2:  # the unit of "Thrust unit" is that of something else
                # "Mass, Unit, Area, Unit": each gives the unit of the column before it.
                beside = place - 1 if place - 1 in read_places and not subject else None
                beside = beside if sum(each == title for each in table.titles) > 1 else None
                yield from (Remark(f"{subject} in {cell}".strip(), beside, origin=origin) for cell in cells)
        else:
            # A sentence is longer than the names and codes round it.
            texts = sorted((cell for cell in cells if not is_number(cell[:20])), key=len, reverse=True)
            yield from (Remark(cell, is_label=not is_of_notes, origin=origin) for cell in texts[:_MAX_DISTINCT_CELLS])


def _are_factors(cells: list[str], title_words: list[str]) -> bool:
    """Under "Unit", other numbers than powers of ten count units under test."""
    if not 0 < len(cells) <= _MAX_DISTINCT_SCALES or not all(map(is_number, cells)):
        return False
    if all(re.fullmatch(r"[01]([.,]0)?", cell) for cell in cells):
        return False
    return any(map(_SCALE_WORD.fullmatch, title_words)) or all(re.fullmatch(r"1[0,. ]*", cell) for cell in cells)


def _are_units(cells: list[str], *, is_titled: bool) -> bool:
    """With no title to say so, NM and MI are states, and m is a sex."""
    if not 0 < len(cells) <= _MAX_DISTINCT_CELLS or not all(map(is_unit, cells)):
        return False
    return is_titled or any(len(cell) > 2 or (len(cell) == 2 and cell.islower()) for cell in cells)
