"""Whether a recording's numbers bear out the units that its header implies, and which of them are not used."""

import re

import numpy as np

from tailzone.arrays import Bools, Floats
from tailzone.formats.state_vectors.clocks import list_other_zones
from tailzone.formats.state_vectors.columns import in_si_units, unit_name
from tailzone.formats.table.checks import check_remarks
from tailzone.formats.table.meanings import ABOVE_GROUND, NOT_FROM_TRUE_NORTH
from tailzone.formats.table.table import Table
from tailzone.formats.table.titles import Column, parse_title
from tailzone.formats.table.units import FOOT_M
from tailzone.models.aircraft.reports import Reports, courses

_MIN_STEPS = 10
_MAX_STEP_S = 120
_STRIDE_S = 20  # over shorter steps, the jitter of the time stamps would hide the speed
_SPEED_RATIOS = (0.75, 1.33)
_CLIMB_RATIOS = (0.1, 10)
_MIN_LEVELS = 3
_SLOWEST_JETS_KT = 275  # the median of aircraft at cruising levels; in m/s it is below this
_MIN_JETS = 5
_STEP_FT = 25  # in which transponders report
_HIGHEST_M = 14_000  # of airliners
_UNLIKE = {
    "altitude": rf"{ABOVE_GROUND}|\b(geometric|wgs ?84 (alt|height)|(gps|gnss) (alt|height))"
    r"|\b(alt|height).*\b(gps|gnss)",
    "speed": r"\b(air ?speeds?|indicated|calibrated|k?[ict]as|mach)\b",
    "track": NOT_FROM_TRUE_NORTH,
}
_LIKE_A_CLIMB = re.compile(r"vert|climb|descent|\b(v ?rate|v ?s|v ?z|roc|rod|fpm)\b|\balt\w* rate")


def check_unused(table: Table, columns: dict[str, Column]) -> None:
    """Of the numbers that a recording may leave unread, only a rate of climb could change the answer."""
    table.name_unused(columns.values())
    unlike = _UNLIKE | {columns["time"].key: list_other_zones(table, columns["time"])}
    check_remarks(table, list(map(in_si_units, columns.values())), unlike)
    if "climb" in columns:
        return
    titles = [table.titles[place] for place in table.find_unused(columns.values())]
    for title in titles:
        if _LIKE_A_CLIMB.search(parse_title(title).words):
            table.notes.doubt(
                "column-left-out",
                f"{title[:40]!r} may be the rate of climb, but was not read; name it vertical_rate_ft_min or "
                "vertical_rate_m_s, or remove it",
            )


def check_units(aircraft: list[Reports], columns: dict[str, Column]) -> None:
    """Raises ValueError, naming the column. Medians decide, so that a few bad reports do not."""
    steps = np.concatenate([_steps(reports) for reports in aircraft])
    speed, track, altitude = columns["speed"], columns["track"], columns["altitude"]
    if (turned := _median(steps[:, 1])) > 20:
        raise ValueError(
            f"{track.title} differs by about {turned:.0f}° from the way that the positions move; give degrees "
            "clockwise from true north, and check that latitude and longitude are not swapped"
        )
    if (ratio := _median(steps[:, 0])) < _SPEED_RATIOS[0] or ratio > _SPEED_RATIOS[1]:
        raise ValueError(
            f"the positions move {ratio:.2g} times as fast as {speed.title} says in {unit_name(speed)}; name its "
            "unit, as in speed_kt, speed_m_s or speed_km_h"
        )
    if (ratio := _median(steps[:, 2])) < _CLIMB_RATIOS[0] or ratio > _CLIMB_RATIOS[1]:
        raise ValueError(
            f"{altitude.title} changes {ratio:.2g} times as fast as {columns['climb'].title} says in "
            f"{unit_name(columns['climb'])}; name its unit, as in vertical_rate_ft_min or vertical_rate_m_s"
        )
    usual = np.array([[_median(each.altitude_ft, 1), _median(each.speed_kt, 1)] for each in aircraft])
    altitudes_ft, speeds_kt = usual[(usual[:, 0] > 0) & (usual[:, 1] > 0)].T
    if not altitude.unit_text:
        _check_altitudes(altitudes_ft, speeds_kt, altitude)
    if speed.unit_text or len(steps) >= _MIN_STEPS:  # the positions have borne the speeds out
        return
    if not altitude.unit_text and unit_name(altitude) == "ft" and _are_metric_levels(altitudes_ft):
        raise ValueError(
            f"{altitude.title} looks like flight levels in metres, not feet; name it altitude_m or altitude_ft, and "
            f"name {speed.title} speed_m_s or speed_kt"
        )
    if _median(speeds_kt[altitudes_ft > 29_000], _MIN_JETS) < _SLOWEST_JETS_KT:
        raise ValueError(
            f"{speed.title} is too slow for jets if it is in {unit_name(speed)}; name it speed_m_s or speed_kt"
        )


def _check_altitudes(altitudes_ft: Floats, speeds_kt: Floats, column: Column) -> None:
    fix = "name it altitude_m or altitude_ft"
    if _median(altitudes_ft, 1) > 70_000:
        raise ValueError(f"{column.title} is too high for aircraft if it is in {unit_name(column)}; {fix}")
    jets_ft = altitudes_ft[speeds_kt > 380]
    if _median(jets_ft, 2) < 600:
        raise ValueError(f"{column.title} looks like flight levels; give feet or metres")
    on_levels = _is_near_multiple(jets_ft / FOOT_M, 1000)
    low = len(jets_ft) >= 2 and jets_ft.max() < _HIGHEST_M
    if unit_name(column) == "ft" and low and (on_levels.all() or on_levels.sum() >= max(_MIN_LEVELS, len(jets_ft) / 2)):
        raise ValueError(f"{column.title} looks like flight levels in metres, not feet; {fix}")


def _are_metric_levels(altitudes: Floats) -> bool:
    """Whether a third or more are cruising levels as metres, and no reports in feet."""
    as_metres_ft = altitudes / FOOT_M
    cruising = (as_metres_ft > 28_000) & _is_near_multiple(as_metres_ft, 1000) & (altitudes % _STEP_FT != 0)
    return bool(cruising.sum() >= max(2, len(altitudes) / 3) and altitudes.max() < _HIGHEST_M)


def _is_near_multiple(altitudes_ft: Floats, spacing_ft: float) -> Bools:
    return np.abs((altitudes_ft + spacing_ft / 2) % spacing_ft - spacing_ft / 2) < 60


def _steps(reports: Reports) -> Floats:
    """Rows of what the positions show over what is reported: the speed, the track (as a difference), the climb."""
    reports = reports[
        np.isfinite(reports.longitude_deg) & (np.abs(reports.latitude_deg) <= 90) & (reports.speed_kt > 80)
    ]
    reports = reports[np.unique(reports.time_s // _STRIDE_S, return_index=True)[1]]
    before, after = reports[:-1], reports[1:]
    minutes = (after.time_s - before.time_s) / 60
    courses_deg, distances_nmi = courses(before, after)
    climbs = np.where(np.abs(before.climb_ft_per_min) > 1, before.climb_ft_per_min, np.nan)
    rises = np.abs(after.altitude_ft - before.altitude_ft) / minutes
    rows = np.column_stack(
        [
            60 * distances_nmi / minutes / before.speed_kt,
            np.abs((courses_deg - before.track_deg + 180) % 360 - 180),
            np.where((rises > 500) | (np.abs(climbs) > 500), rises / np.abs(climbs), np.nan),
        ]
    )
    return rows[(minutes <= _MAX_STEP_S / 60) & (distances_nmi > 0)]


def _median(values: Floats, min_count: int = _MIN_STEPS) -> float:
    """NaN, which passes every check, where there are too few values."""
    known = values[np.isfinite(values)]
    return float(np.median(known)) if len(known) >= min_count else np.nan
