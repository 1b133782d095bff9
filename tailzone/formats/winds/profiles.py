"""Profiles from a table that has a row for each level of each."""

import re
from collections.abc import Hashable, Iterable, Iterator
from dataclasses import replace
from datetime import date

import numpy as np

from tailzone.arrays import Floats, Ints
from tailzone.errors import InputError
from tailzone.formats.notes import Notes
from tailzone.formats.table.sources import Source
from tailzone.formats.table.table import Table
from tailzone.formats.table.titles import Column
from tailzone.formats.times import find_days, is_day_number, read_month
from tailzone.formats.winds.ascents import MAX_PROFILES, Ascents, Wanted, check_count, make_ascent
from tailzone.formats.winds.columns import VOCABULARY, choose_columns, describe, find_datum, list_known
from tailzone.formats.winds.levels import (
    Levels,
    check_unused,
    find_restarts,
    find_wind_table,
    read_levels,
    read_numbers,
    read_place,
    read_times,
)
from tailzone.formats.winds.wyoming import split_ascents
from tailzone.models.fall.atmosphere import dry_density_kg_m3

# Even profiles of three levels rise at this fraction of their steps.
_MIN_FRACTION_IN_ORDER = 0.6
_NAMING_KEYS = ("profile", "year", "month", "day")
_DENSITY_FORMS = (("density",), ("pressure", "temperature"))
_LIKE_A_DATE = re.compile(r"\d[-/.]\w+[-/.]\d")


def read_profiles(source: Source, wanted: Wanted) -> Ascents:
    parts = split_ascents(source.text)
    if len(parts) == 1:
        return _read_table(find_wind_table(source), wanted)
    check_count(source.path, len(parts))
    tables = (find_wind_table(Source.of_text(source.path, text), lines_before) for lines_before, text in parts)
    read = [_read_table(table, wanted) for table in tables]
    return replace(
        read[0],
        found=[ascent for part in read for ascent in part.found],
        notes=Notes(note for part in read for note in part.notes if note.code != "levels-skipped"),
        places_deg=list(dict.fromkeys(place for part in read for place in part.places_deg)),
    )


def _read_table(whole: Table, wanted: Wanted) -> Ascents:
    if not wanted.months:
        _refuse_too_many(whole)
    levels = read_levels(whole)
    table, notes = levels.table, Notes()
    groups = _group_rows(levels, notes)
    days = _read_days(table, groups)
    months = _read_months(table, groups, days)
    if wanted.months and None in months:
        raise table.blame(
            groups[months.index(None)][0],
            "this profile has no clear date; add a column of dates such as 2015-06-30, or remove months",
        )
    taken = [index for index, month in enumerate(months) if wanted.takes(month or 0)]
    check_count(table.path, len(taken))

    air = _choose_air(table) if wanted.density else []
    density = _read_density_kg_m3(table, air)
    found = []
    for index in taken:
        rows = groups[index]
        where = f"{table.path}: {table.noun} {table.line_numbers[rows[0]]:,}"
        ascent = make_ascent(
            where, levels.height_m[rows], levels.east_m_s[rows], levels.north_m_s[rows], density[rows], days[index]
        )
        if ascent:
            found.append(replace(ascent, month=months[index]))

    notes.explain("wind-read", *map(describe, [*levels.columns, *air]))
    if levels.skipped:
        notes.explain(
            "levels-skipped", f"{table.path.name}: rows with no height or no wind: {levels.skipped:,} skipped"
        )
    if lone := len(taken) - len(found):
        notes.explain("levels-skipped", f"{table.path.name}: profiles with a wind at one height: {lone:,} left out")
    place_deg = read_place(table)
    check_unused(table, [*levels.columns, *air], wanted.datum, _NAMING_KEYS)
    notes.extend(table.notes)
    return Ascents(found, notes, [place_deg] if place_deg else [], find_datum(levels.columns.height))


def _refuse_too_many(table: Table) -> None:
    """From the heights alone, before the rest of a long table is read."""
    if len(table) > 2 * MAX_PROFILES:
        height_m = read_numbers(table, choose_columns(table).height)
        check_count(table.path, 1 + len(find_restarts(height_m[np.isfinite(height_m)], _MIN_FRACTION_IN_ORDER)))


def _group_rows(levels: Levels, notes: Notes) -> list[Ints]:
    """The rows of each profile: by the first labels under which the heights of each neither repeat nor start again."""
    for labels, how in _list_labellings(levels):
        numbers: dict[Hashable, int] = {}
        owners = np.array([numbers.setdefault(label, len(numbers)) for label in labels])
        order = np.argsort(owners, kind="stable")
        starts = np.searchsorted(owners[order], np.arange(len(numbers)))
        height_m = levels.height_m[order]
        spans_m = np.maximum.reduceat(height_m, starts) - np.minimum.reduceat(height_m, starts)
        # A clock that runs during one ascent cuts it into slices, which share no heights.
        if np.median(spans_m) < np.ptp(height_m) / 4:
            continue
        if all(map(_is_one_profile, np.split(height_m, starts[1:]))):
            if len(numbers) > 1:
                notes.explain("wind-read", how)
            return np.split(order, starts[1:])
    raise InputError(
        f"{levels.table.path}: its profiles cannot be told apart; add a column named profile or time, the same on each "
        "one's rows"
    )


def _list_labellings(levels: Levels) -> Iterator[tuple[Iterable[Hashable], str]]:
    """Ways to label each row with its profile, the finest first. A header that comes again always starts a new one."""
    table = levels.table
    headers_above = np.searchsorted(table.repeated_headers, table.line_numbers).tolist()
    names = [table.texts(column.place) for key in _NAMING_KEYS for column in list_known(table, key)]
    yield zip(headers_above, *names, read_times(table), strict=True), "a profile for each name or time"
    yield zip(headers_above, *names, strict=True), "a profile for each name"
    restarts = find_restarts(levels.height_m, _MIN_FRACTION_IN_ORDER)
    restarts_above = np.searchsorted(restarts, np.arange(len(table))).tolist()
    yield zip(headers_above, restarts_above, strict=True), "a new profile wherever the heights start again"


def _is_one_profile(height_m: Floats) -> bool:
    rises_m = np.diff(height_m)
    if len(rises_m) and (rises_m.min() > 0 or rises_m.max() < 0):
        return True
    return 2 * len(np.unique(height_m)) > len(height_m) and not find_restarts(height_m)


def _read_days(table: Table, groups: list[Ints]) -> list[date | None]:
    """From the columns of year, month and day; or else from any column of times; or else from the file's name."""
    firsts = table.take(rows[0] for rows in groups)
    lasts = table.take(rows[-1] for rows in groups)
    parts = [firsts.texts(column.place) for key in ("year", "month", "day") for column in list_known(table, key)[:1]]
    sources = []
    if len(parts) == 3:
        sources.append([f"{year}-{read_month(month)}-{day}" for year, month, day in zip(*parts, strict=True)])
    for column in list_known(table, "time") + list_known(table, "day"):
        ends = zip(firsts.texts(column.place), lasts.texts(column.place), strict=True)
        # A number that runs during the ascent may count seconds, and not a spreadsheet's days.
        sources.append(["" if first != last and is_day_number(first) else first for first, last in ends])
    if not list_known(table, "time"):
        sources.append(read_times(firsts))
    if not any(_LIKE_A_DATE.search(text) for texts in sources for text in texts):
        sources.append([table.path.stem] * len(groups))
    return [next(filter(None, days), None) for days in zip(*map(find_days, sources), strict=True)]


def _read_months(table: Table, groups: list[Ints], days: list[date | None]) -> list[int | None]:
    if columns := list_known(table, "month"):
        return [read_month(table.row(rows[0])[columns[0].place]) for rows in groups]
    return [day.month if day else None for day in days]


def _choose_air(table: Table) -> list[Column]:
    """The column of density, or those of pressure and temperature. Doubts those that lack only their units."""
    for keys in _DENSITY_FORMS:
        if all(list_known(table, key) for key in keys):
            return [list_known(table, key)[0] for key in keys]
    for keys in _DENSITY_FORMS:
        named = {key: _list_titles_like(table, key) for key in keys}
        if all(named.values()):
            key = next(key for key in keys if not list_known(table, key))
            table.notes.doubt(
                "column-left-out",
                f"{table.path.name}: {named[key][0][:40]!r} has no known unit, so the standard density was used; name "
                f"it like {VOCABULARY[key].example}, or set measured_density = false",
            )
    return []


def _list_titles_like(table: Table, key: str) -> list[str]:
    """One letter with no unit, such as t, tells too little."""
    return [column.title for column in table.columns.get(key, []) if column.unit or len(column.name) > 1]


def _read_density_kg_m3(table: Table, air: list[Column]) -> Floats:
    values = [read_numbers(table, column) for column in air]
    if not values:
        return np.full(len(table), np.nan)
    return values[0] if len(values) == 1 else dry_density_kg_m3(*values)
