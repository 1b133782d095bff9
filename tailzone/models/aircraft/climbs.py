"""Rates of climb, checked against the recorded altitudes or taken from them."""

from dataclasses import replace

import numpy as np

from tailzone.arrays import Bools, Floats, Ints
from tailzone.models.aircraft.reports import FASTEST_FT_PER_MIN, Reports

_WINDOW_S = 30  # each way
_MAX_SLOPE_S = 300
_MIN_SLOPE_MIN = 0.1
_RATE_GLITCH_FT_PER_MIN = 1500
_STRAIGHT_FT = 40  # altitudes come in steps of 25 ft
_STRAIGHT_S = 1  # and their times in whole seconds


def with_sound_climbs(reports: Reports) -> Reports:
    """Where a rate of climb is missing, or the altitudes belie it, their slope stands instead. It may be unknown."""
    if not len(reports):
        return reports
    rows, rates = np.arange(len(reports)), reports.climb_ft_per_min
    first, last = _window(reports.time_s, _WINDOW_S, steps=1)
    across = _slopes(reports, first, last)
    slopes = np.where(_is_straight(reports, first, last), across, _one_sided_slopes(reports, across))
    belied = ~(np.abs(rates) <= FASTEST_FT_PER_MIN)
    belied |= np.minimum(np.abs(rates - across), np.abs(rates - slopes)) > _RATE_GLITCH_FT_PER_MIN
    flat = np.abs(reports.altitude_ft[last] - reports.altitude_ft[first]) <= 50
    belied |= flat & (reports.time_s[last] - reports.time_s[first] >= 48) & (first < rows) & (rows < last)
    return replace(reports, climb_ft_per_min=np.where(belied, slopes, rates))


def _one_sided_slopes(reports: Reports, otherwise: Floats) -> Floats:
    """Near the start or end of a climb, a slope across it is neither rate. So a straight side of the report is used."""
    rows = np.arange(len(reports))
    straight, slopes = [], []
    for seconds in (_WINDOW_S, _WINDOW_S / 2):
        first, last = _window(reports.time_s, seconds, steps=2)
        for start, end in ((rows, last), (first, rows)):
            slopes.append(_slopes(reports, start, end))
            straight.append((end - start >= 2) & np.isfinite(slopes[-1]) & _is_straight(reports, start, end))
    return np.select(straight, slopes, otherwise)


def _window(times_s: Floats, seconds: float, steps: int) -> tuple[Ints, Ints]:
    """For each report, the first and last rows within so long of it, or so many steps if those reach further."""
    rows = np.arange(len(times_s))
    first = np.minimum(np.searchsorted(times_s, times_s - seconds), (rows - steps).clip(0))
    last = np.maximum(np.searchsorted(times_s, times_s + seconds, "right") - 1, (rows + steps).clip(max=rows[-1]))
    return (
        np.where(times_s - times_s[first] > _MAX_SLOPE_S, rows, first),
        np.where(times_s[last] - times_s > _MAX_SLOPE_S, rows, last),
    )


def _slopes(reports: Reports, first: Ints, last: Ints) -> Floats:
    minutes = (reports.time_s[last] - reports.time_s[first]) / 60
    rises_ft = reports.altitude_ft[last] - reports.altitude_ft[first]
    return rises_ft / np.where(minutes >= _MIN_SLOPE_MIN, minutes, np.nan)


def _is_straight(reports: Reports, first: Ints, last: Ints) -> Bools:
    """Whether the altitudes between two rows keep to the line that joins them, at each quarter of the way."""
    times_s, altitudes_ft = reports.time_s, reports.altitude_ft
    inner = first + (np.array([[0.25], [0.5], [0.75]]) * (last - first)).round().astype(int)
    ft_per_s = _slopes(reports, first, last) / 60
    misses_ft = altitudes_ft[inner] - altitudes_ft[first] - ft_per_s * (times_s[inner] - times_s[first])
    return np.abs(misses_ft).max(axis=0) <= _STRAIGHT_FT + _STRAIGHT_S * np.abs(ft_per_s)
