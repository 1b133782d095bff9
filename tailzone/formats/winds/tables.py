"""Profiles from a table that has a row for each level of each."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from tailzone.arrays import Floats
from tailzone.errors import InputError
from tailzone.formats.notes import Notes
from tailzone.formats.times import find_days, read_month
from tailzone.formats.units import keep_letters
from tailzone.formats.winds.ascents import Ascents, Wanted, check_count, make_ascent
from tailzone.formats.winds.columns import find_column
from tailzone.formats.winds.sounding import Levels, find_restarts, read_labels, read_levels, read_number, read_place
from tailzone.models.fall.atmosphere import dry_density_kg_m3

_IDENTITY = re.compile(
    "(profile|sounding|ascent|member|sample|run|case|flight|station)(id|no|number|index|name)?|id|year|month|day|hour(utc)?"
)
_WYOMING_TITLE = re.compile(r"^.*\bObservations at \d\d ?(Z|UTC)", re.MULTILINE | re.IGNORECASE)
# Even profiles of three levels rise at this share of their steps.
_MOSTLY = 0.6


def read_table(path: Path, text: str, wanted: Wanted) -> Ascents:
    """The University of Wyoming's page for a month is a table for each ascent."""
    starts = [title.start() for title in _WYOMING_TITLE.finditer(text)][1:]
    check_count(path, len(starts))
    parts = [
        _read_one_table(path, text[start:end], wanted)
        for start, end in zip([0, *starts], [*starts, len(text)], strict=True)
    ]
    return replace(parts[0], found=[ascent for part in parts for ascent in part.found])


def _read_one_table(path: Path, text: str, wanted: Wanted) -> Ascents:
    levels = read_levels(path, text)
    times = read_labels("time", levels.header, levels.cells, text)
    groups, how = _group_rows(path, levels, times)
    density, density_reading = _read_density(path, levels) if wanted.density else (np.nan * levels.height_m, [])
    titles = {keep_letters(title): place for place, title in enumerate(levels.header)}
    date_places = [titles[part] for part in ("year", "month", "day") if part in titles]
    firsts = [levels.cells[rows[0]] for rows in groups]
    dated = ["-".join(cells[place] for place in date_places) for cells in firsts]
    days = find_days([f"{day} {times[rows[0]]} {path.stem}" for day, rows in zip(dated, groups, strict=True)])
    found = []
    for rows, cells, day in zip(groups, firsts, days, strict=True):
        where = f"{path}: line {levels.lines[rows[0]]}"
        month = read_month(cells[titles["month"]]) if "month" in titles else day.month if day else None
        if wanted.months and not month:
            raise InputError(
                f"{where}: this profile has no clear date; add a column of dates such as 2015-06-30, or remove months"
            )
        if wanted.takes(month or 0):
            ascent = make_ascent(
                where, levels.height_m[rows], levels.east_m_s[rows], levels.north_m_s[rows], density[rows], day
            )
            found += [replace(ascent, month=month)] if ascent else []
    check_count(path, len(found))
    place_deg = read_place(levels.header, levels.cells, text)
    notes = Notes()
    notes.explain("wind-read", "; ".join([*how, *(column.describe() for column in levels.columns), *density_reading]))
    return Ascents(found, notes, [place_deg] if place_deg else [], levels.columns[0].datum)


def _group_rows(path: Path, levels: Levels, times: list[str]) -> tuple[list[list[int]], list[str]]:
    """The rows of each profile: by the columns that name it, or else by where the heights start again."""
    places = [place for place, title in enumerate(levels.header) if _IDENTITY.fullmatch(keep_letters(title))]
    tables = np.searchsorted(levels.repeated_headers, levels.lines).tolist()
    names = [(table, *(cells[place] for place in places)) for table, cells in zip(tables, levels.cells, strict=True)]
    restarts = np.searchsorted(find_restarts(levels.height_m, _MOSTLY), np.arange(len(names))).tolist()
    ways: list[tuple[list[object], str]] = [
        (list(zip(names, times, strict=True)), "a profile for each name or time"),
        (list(names), "a profile for each name"),
        (list(zip(tables, restarts, strict=True)), "a new profile wherever the heights start again"),
    ]
    for labels, how in ways:
        groups: dict[object, list[int]] = {}
        for row, label in enumerate(labels):
            groups.setdefault(label, []).append(row)
        heights_m = [levels.height_m[rows] for rows in groups.values()]
        # A clock that runs during one ascent cuts it into slices, which share no heights.
        if np.median([np.ptp(each) for each in heights_m]) < np.ptp(levels.height_m) / 4:
            continue
        if not any(2 * len(np.unique(each)) <= len(each) or find_restarts(each) for each in heights_m):
            return list(groups.values()), [how] if len(groups) > 1 else []
    raise InputError(
        f"{path}: its profiles cannot be told apart; add a column named profile or time, the same on each one's rows"
    )


def _read_density(path: Path, levels: Levels) -> tuple[Floats, list[str]]:
    """As it is given, or from pressure and temperature."""
    for quantities in (["density"], ["pressure", "temperature"]):
        columns = [column for quantity in quantities if (column := find_column(levels.header, quantity))]
        if len(columns) == len(quantities):
            rows = list(zip(levels.lines, levels.cells, strict=True))
            values = [
                np.array([read_number(path, line, column, cells[column.place]) for line, cells in rows])
                for column in columns
            ]
            density = values[0] if len(values) == 1 else dry_density_kg_m3(*values)
            return density, [column.describe() for column in columns]
    return np.nan * levels.height_m, []
