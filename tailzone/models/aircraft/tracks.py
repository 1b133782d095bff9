"""A recorded track as the few waypoints that matter."""

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np

from tailzone.arrays import Floats
from tailzone.models.aircraft.reports import Reports, nearest_level_ft
from tailzone.models.aircraft.routes import earth_centred_nmi

# A plan stays this close to every report, at the report's own time. Time stamps jitter, so along track is looser.
ACROSS_NMI, ALONG_NMI, VERTICAL_FT = 0.02, 0.75, 100.0

_MIN_LEVEL_S = 60
_SPEED_TOLERANCE = 0.25
_JITTER_SPAN_S = 40  # over a longer step, jitter no longer distorts the speed


def simplify(track: Reports, max_points: int) -> tuple[Reports, float]:
    """At most `max_points` of two or more reports, and the worst miss that remains, in tolerances.

    Douglas and Peucker's method, on the distances at equal times. Each level stretch is put at its flight level and
    keeps its two ends, so that it stays exactly level.
    """
    track = _well_timed(track)
    altitudes_ft, kept = track.altitude_ft.copy(), {0, len(track) - 1}
    for first, last, level_ft in _level_stretches(track)[: max_points // 4]:
        altitudes_ft[first : last + 1] = level_ft
        kept |= {first, last}
    track = replace(track, altitude_ft=altitudes_ft)
    places_nmi = earth_centred_nmi(track.latitude_deg, track.longitude_deg)
    misses = np.zeros(len(track))
    legs = list(pairwise(sorted(kept)))
    while True:
        for first, last in legs:
            misses[first : last + 1] = _misses(track[first : last + 1], places_nmi[first : last + 1])
        worst = int(misses.argmax())
        if misses[worst] <= 1 or len(kept) >= max_points:
            return track[sorted(kept)], float(misses[worst])
        legs = [(max(row for row in kept if row < worst), worst), (worst, min(row for row in kept if row > worst))]
        kept.add(worst)


def _well_timed(track: Reports) -> Reports:
    """Without the reports whose time stamps would make a short leg far too fast or slow. The two ends stay."""
    places_nmi, kept = earth_centred_nmi(track.latitude_deg, track.longitude_deg).tolist(), [0]

    def is_sound(start: int, end: int) -> bool:
        seconds = track.time_s[end] - track.time_s[start]
        ratio = 3600 * math.dist(places_nmi[start], places_nmi[end]) / seconds / track.speed_kt[end]
        return bool(seconds >= _JITTER_SPAN_S or abs(ratio - 1) <= _SPEED_TOLERANCE)

    last = len(track) - 1
    for row in range(1, last):
        if is_sound(kept[-1], row) and is_sound(row, last):
            kept.append(row)
    return track[[*kept, last]]


def _level_stretches(track: Reports) -> list[tuple[int, int, float]]:
    """The first and last report of each, and its level."""
    levels_ft = nearest_level_ft(track.altitude_ft)
    levels_ft = np.where(np.isnan(levels_ft) & (track.climb_ft_per_min == 0), track.altitude_ft, levels_ft)
    stretches = []
    for start, stop in pairwise([0, *(np.flatnonzero(np.diff(levels_ft) != 0) + 1).tolist(), len(track)]):
        long = track.time_s[stop - 1] - track.time_s[start] >= _MIN_LEVEL_S
        at_an_end = (start == 0 or stop == len(track)) and not track.climb_ft_per_min[start:stop].all()
        if np.isfinite(levels_ft[start]) and (long or at_an_end):
            stretches.append((start, stop - 1, float(levels_ft[start])))
    return stretches


def _misses(leg: Reports, places_nmi: Floats) -> Floats:
    """Of each report from the steady flight between the first and the last, in tolerances."""
    fractions = (leg.time_s - leg.time_s[0]) / (leg.time_s[-1] - leg.time_s[0])
    chord = places_nmi[-1] - places_nmi[0]
    forward = chord / max(np.linalg.norm(chord), 1e-9)
    left = np.cross(places_nmi[0] / np.linalg.norm(places_nmi[0]), forward)
    offsets = places_nmi - places_nmi[0] - fractions[:, None] * chord
    rises_ft = leg.altitude_ft - leg.altitude_ft[0]
    misses = [
        offsets @ left / ACROSS_NMI,
        offsets @ forward / ALONG_NMI,
        (rises_ft - fractions * rises_ft[-1]) / VERTICAL_FT,
    ]
    return np.abs(misses).max(axis=0)


def closest_as_flown(first: Reports, second: Reports, nmi: float, ft: float) -> tuple[float, float] | None:
    """The distance in nmi and ft when two tracks are closest in units of these minima; None if they share no time."""
    times_s = np.arange(max(first.time_s[0], second.time_s[0]), min(first.time_s[-1], second.time_s[-1]) + 0.5)
    if not len(times_s):
        return None
    offsets = _interpolated(first, times_s) - _interpolated(second, times_s)
    apart_nmi, apart_ft = np.linalg.norm(offsets[:, :3], axis=1), np.abs(offsets[:, 3])
    closest = np.lexsort((apart_nmi, np.maximum(apart_nmi / nmi, apart_ft / ft).round(6)))[0]
    return float(apart_nmi[closest]), float(apart_ft[closest])


def _interpolated(track: Reports, times_s: Floats) -> Floats:
    """Rows of an Earth-centred position and an altitude."""
    columns = [*earth_centred_nmi(track.latitude_deg, track.longitude_deg).T, track.altitude_ft]
    return np.column_stack([np.interp(times_s, track.time_s, column) for column in columns])
