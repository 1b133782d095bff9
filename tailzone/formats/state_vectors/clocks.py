"""The times of a recording's rows, with a date or a zone that may stand elsewhere in the file."""

import math
import re
from collections.abc import Callable
from datetime import timedelta

import numpy as np

from tailzone.arrays import Floats
from tailzone.errors import InputError
from tailzone.formats.table.cells import is_missing
from tailzone.formats.table.table import Table
from tailzone.formats.table.titles import Column, normalise, parse_title
from tailzone.formats.times import (
    Precision,
    find_day_order,
    has_zone,
    is_day_number,
    is_time_of_day,
    read_time,
    read_zone,
)

# Seconds since midnight look like a spreadsheet's day numbers, but as days they would span weeks.
_MAX_SPAN_OF_DAY_NUMBERS_S = 3 * 86_400
_OFFSET = r"(?:utc|gmt) ?[-+] ?\d[\d:]*"
_ZONE_TITLE = re.compile(r"(time ?)?zone|tz( (name|offset|info))?|(utc|gmt|time( ?zone)?) offset( (h|hours))?")
_ZONE_CLAUSE = re.compile(
    rf"(?:note\W*)?(?:all )?(?:time ?zone|times|timestamps|time(?= in| \())(?:\W+(?:are|is|in|given|local|time))*"
    rf"\W+({_OFFSET})\W*"
)
_ZONE_NAME = (
    r"\b([cwe]es?t|[ecmp][sd]t|a[ecw][sd]t|bst|ist|jst|kst|msk|mes?z|nz[sd]t|sgt|hkt|"
    r"(africa|america|asia|atlantic|australia|europe|indian|pacific|us)/\w+)\b"
)
# A zone after a time of day, as in "exported at 14:05 CET", is that of this one time.
_OTHER_ZONE = (
    rf"^(?!.*\d:\d\d(?<![-+]\d\d:\d\d))(?:.*\b(?:time|zone|tz|clock).*|\W*)"
    rf"({_ZONE_NAME}|\b(?:utc|gmt) ?[-+] ?0?[1-9][\d:]*)"
    r"|\blocal( \w+)? times?\b|\btime\w* .*\blocal\b|^local$|ortszeit|heure locale"
    r"|\b(daylight|summer|standard) (saving|time)"
    r"|\btime\w* (are|is) (in )?(?!unix|epoch|utc|gmt|zulu|universal|the )\w+ time|(ahead of|behind) (utc|gmt)"
    r"|\b(utc|gmt|time) offset\W*0?[1-9]"
    r"|\btime ?zone\W+(is )?(?!utc|gmt|z\b|zulu|etc/utc|is )\w"
)


def read_times_s(table: Table, column: Column, date: Column | None) -> Floats:
    """Unix seconds. A time of day takes its date from that column."""
    texts = table.texts(column.place)
    first = next((text for text in texts if not is_blank(text)), "")
    if date and is_time_of_day(first):
        texts = [
            time and f"{_drop_midnight(day)} {time}" for day, time in zip(table.texts(date.place), texts, strict=True)
        ]
    distinct = set(texts)
    day_first = find_day_order(distinct)
    # A spreadsheet writes a midnight as a whole day number.
    precision: Precision = "day" if is_day_number(first) and not all(map(str.isdecimal, distinct)) else "minute"
    times_s = read_distinct(table, column, texts, lambda text: read_time(text, precision, day_first).timestamp())
    if is_day_number(first) and np.nanmax(times_s) - np.nanmin(times_s) > _MAX_SPAN_OF_DAY_NUMBERS_S:
        raise InputError(
            f"{table.path}: {column.title} may count seconds since midnight, or a spreadsheet's days; give times such "
            "as 2018-08-01T11:30:00Z, or Unix seconds"
        )
    if _lacks_zone(table, column):
        ahead_s = _read_ahead_s(table, column)
        if np.any(ahead_s):
            zoned = set(filter(has_zone, distinct))
            times_s -= np.where([text in zoned for text in texts], 0.0, ahead_s)
    return times_s


def list_other_zones(table: Table, column: Column) -> str:
    """A pattern of the words that would put these times in a zone that they were not read in."""
    if not _lacks_zone(table, column) or _find_zone_column(table):
        return ""
    stated = _find_stated_zone(table, column)
    if stated is None:
        return _OTHER_ZONE
    return rf"(?!{re.escape(stated)}(?![\d:])){_OFFSET}"


def read_distinct(table: Table, column: Column, texts: list[str], read: Callable[[str], float]) -> Floats:
    """Reads each spelling once, as many rows share one."""
    values = {}
    for text in dict.fromkeys(texts):
        try:
            values[text] = math.nan if is_blank(text) else read(text)
        except ValueError as error:
            raise table.blame(texts.index(text), f"{column.title} {error}") from None
    return np.array([values[text] for text in texts])


def is_blank(text: str) -> bool:
    return not text or is_missing(text)


def _drop_midnight(date: str) -> str:
    """A workbook's date cell comes with a time."""
    return re.sub(r"[T ]00:00:00Z?$", "", date)


def _lacks_zone(table: Table, column: Column) -> bool:
    """Whether the title does not say UTC, and some times state no zone."""
    if re.search(r"\b(utc|gmt|z|zulu)\b(?! ?[-+])", normalise(column.title)):
        return False
    return not all(is_blank(row[column.place]) or has_zone(row[column.place]) for row in table.sampled_rows)


def _read_ahead_s(table: Table, column: Column) -> Floats | float:
    """How far the times are ahead of UTC, by a column of zones, their title or a line beside the table."""
    if zones := _find_zone_column(table):
        ahead_s = read_distinct(table, zones, table.texts(zones.place), _read_zone_s)
        if np.isnan(ahead_s).any():
            raise table.blame(int(np.isnan(ahead_s).argmax()), f"{zones.title} is empty; give every row its zone")
        table.parsed_places.add(zones.place)
        table.notes.explain("zone-applied", f"{zones.title[:40]!r} gives the zone of {column.title[:40]!r}")
        return ahead_s
    if stated := _find_stated_zone(table, column):
        table.notes.explain("zone-applied", f"{column.title[:40]!r} is in {stated.upper()}, as the file says")
        try:
            return read_zone(stated).total_seconds()
        except ValueError as error:
            raise InputError(f"{table.path}: {error}") from None
    return 0.0


def _read_zone_s(text: str) -> float:
    """A bare number counts hours."""
    if re.fullmatch(r"[-+]?(1[0-4]|0?\d)(\.\d+)?", text):
        return timedelta(hours=float(text)).total_seconds()
    return read_zone(text).total_seconds()


def _find_zone_column(table: Table) -> Column | None:
    """A plain "zone" may be one of airspace."""
    for place, title in enumerate(table.titles):
        words = parse_title(title).words
        cells = (normalise(row[place]) for row in table.sampled_rows)
        is_of_time = words != "zone" or any(re.match(rf"utc|gmt|[-+]\d|{_ZONE_NAME}", cell) for cell in cells)
        if _ZONE_TITLE.fullmatch(words) and is_of_time:
            return Column(place, title, None)
    return None


def _find_stated_zone(table: Table, column: Column) -> str | None:
    if in_title := re.search(_OFFSET, normalise(column.title)):
        return in_title[0]
    clauses = (normalise(clause) for remark in table.remarks for clause in remark.list_clauses())
    return next((found[1] for clause in clauses if (found := _ZONE_CLAUSE.fullmatch(clause))), None)
