"""One profile of the wind against height, from a table or from the University of Wyoming's text list."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from tailzone.errors import InputError
from tailzone.formats.notes import Notes
from tailzone.formats.table.sources import read_source
from tailzone.formats.winds.columns import describe, find_datum
from tailzone.formats.winds.levels import (
    Levels,
    check_unused,
    find_restarts,
    find_wind_table,
    read_levels,
    read_place,
    read_times,
)
from tailzone.models.fall.profiles import WindProfile

MAX_SOUNDING_MB = 10

_KEEP_ONE = "keep one in the file, or name it as winds in place of sounding"


@dataclass(frozen=True)
class Sounding:
    profile: WindProfile
    datum: str | None  # "ground" or "sea level", if the file says where its heights start
    place_deg: tuple[float, float] | None  # latitude and longitude
    time: str
    notes: Notes


def read_sounding(path: Path, datum: str | None = None) -> Sounding:
    """The one profile of a file. Units come from the header. `datum` is where the user says that heights start."""
    table = find_wind_table(read_source(path, max_mb=MAX_SOUNDING_MB))
    if table.repeated_headers:
        raise InputError(
            f"{path}: {table.noun} {table.repeated_headers[0]}: a second sounding starts here; {_KEEP_ONE}"
        )
    levels = read_levels(table)
    times = read_times(levels.table)
    _check_single(levels, times)
    place_deg = read_place(levels.table)
    check_unused(table, levels.columns, datum)
    time = "".join(filter(str.isprintable, times[0][:40]))

    summary = f"{path.name}: {len(levels.height_m):,} levels"
    if levels.skipped:
        summary += f" ({levels.skipped:,} without a wind skipped)"
    if place_deg:
        summary += f", taken at latitude {place_deg[0]:g}°, longitude {place_deg[1]:g}°"
    if time:
        summary += f", time {time}"
    notes = Notes()
    notes.explain("wind-read", summary, *map(describe, levels.columns))
    notes.extend(table.notes)
    profile = WindProfile.from_levels(levels.height_m, levels.east_m_s, levels.north_m_s)
    return Sounding(profile, find_datum(levels.columns.height), place_deg, time, notes)


def _check_single(levels: Levels, times: list[str]) -> None:
    """Several profiles show as heights that start again, or that repeat. Warns where it cannot tell."""
    path, height_m = levels.table.path, levels.height_m
    restarts = find_restarts(height_m)
    for index in restarts:
        if times[index] != times[index + 1]:
            raise InputError(f"{path}: a second sounding starts at {times[index + 1][:40]}; {_KEEP_ONE}")
    if 2 * len(np.unique(height_m)) <= len(height_m):
        raise InputError(f"{path}: its heights repeat, so it holds several profiles; {_KEEP_ONE}")
    if restarts:
        levels.table.notes.warn(
            "profiles-merged",
            f"{path.name}: its heights start again part way, and all were merged; if it has several profiles, keep one",
        )
