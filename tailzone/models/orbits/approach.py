"""When two orbits are nearest in a window, and how long they stay within a distance.

The range rate is read on a grid, and each change from closing to opening is solved for exactly. That holds at
any relative speed: the relative acceleration is tidal, at most 2 n² times the distance for an angular rate n,
so the range rate turns round only on the time scale of the orbit, which the grid resolves.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from tailzone.arrays import Bools, Floats, Ints
from tailzone.models.orbits.bodies import OrbitCloud

_STATES_AT_ONCE = 100_000
_MAX_STEPS = 60
#: Twice the square of the angular rate at the ground: the most relative acceleration for each metre apart.
_TIDE_S2 = 3.1e-6


@dataclass(frozen=True)
class Tracks:
    """Pairs of orbits: row i of one cloud with row i of the other."""

    first: OrbitCloud
    second: OrbitCloud

    def __len__(self) -> int:
        return len(self.first)

    def take(self, rows: Ints) -> Tracks:
        return Tracks(self.first.take(rows), self.second.take(rows))

    def at(self, times_s: Floats) -> Floats:
        """The second's state less the first's, as `OrbitCloud.at` lays them out."""
        relative = self.second.at(times_s)
        relative -= self.first.at(times_s)
        return relative

    def each_at(self, times_s: Floats) -> Floats:
        """`(n, 6)` relative states, each at its own time."""
        return self.at(times_s[:, None])[:, 0]


@dataclass(frozen=True)
class Approaches:
    """Each pair's closest approach. The distance is infinite for an orbit that has ended."""

    time_s: Floats
    distance_m: Floats
    #: Time spent within the radius, if one was given.
    within_s: Floats


def closest(tracks: Tracks, grid_s: Floats, radius_m: float | None = None) -> Approaches:
    """The true least distance between the ends of `grid_s`, those ends included."""
    found = [_search(part, grid_s, radius_m) for part in _parts(tracks, len(grid_s))]
    return Approaches(*np.concatenate([np.empty((3, 0)), *found], axis=1))


def passing_times_s(pair: Tracks, grid_s: Floats) -> Floats:
    """The time of every local minimum of one pair's distance, between the ends of `grid_s`."""
    return _dips(pair, grid_s, pair.at(grid_s))[2]


def count_contacts(tracks: Tracks, grid_s: Floats, radius_m: float) -> Ints:
    """On how many passes between the ends of `grid_s` each pair comes within the radius."""
    counts = []
    for part in _parts(tracks, len(grid_s)):
        relative = part.at(grid_s)
        rows, _, _, dip_m = _dips(part, grid_s, relative, _could_reach(relative, grid_s, radius_m))
        counts.append(np.bincount(rows[dip_m < radius_m], minlength=len(part)))
    return np.concatenate(counts)


def _could_reach(relative: Floats, grid_s: Floats, radius_m: float) -> Bools:
    """For each pair and cell, whether the straight path from its start, bent as far as tides can, meets the radius."""
    position, velocity = relative[:, :-1, :3], relative[:, :-1, 3:]
    wait_s = np.clip(-_dot(position, velocity) / (_dot(velocity, velocity) + 1e-30), 0, np.diff(grid_s))
    miss_m = _distance_m(position + velocity * wait_s[..., None])
    return miss_m < radius_m + _TIDE_S2 * np.diff(grid_s) ** 2 * (_distance_m(position) + radius_m)


def _dips(
    tracks: Tracks, grid_s: Floats, relative: Floats, wanted: Bools | bool = True
) -> tuple[Ints, Ints, Floats, Floats]:
    """The row, grid cell, time and distance of each change from closing to opening."""
    opening = _dot(relative[..., :3], relative[..., 3:])
    rows, cells = np.nonzero((opening[:, :-1] < 0) & (opening[:, 1:] >= 0) & wanted)
    dip_s, dip_m = _bottom(
        tracks.take(rows), grid_s[cells], grid_s[cells + 1], opening[rows, cells], opening[rows, cells + 1]
    )
    return rows, cells, dip_s, dip_m


def _parts(tracks: Tracks, times: int) -> Iterator[Tracks]:
    size = max(1, _STATES_AT_ONCE // times)
    for start in range(0, len(tracks), size):
        yield tracks.take(np.arange(start, min(start + size, len(tracks))))


def _dot(first: Floats, second: Floats) -> Floats:
    return np.einsum("...i,...i->...", first, second)


def _distance_m(relative: Floats) -> Floats:
    return np.fmin(np.sqrt(_dot(relative[..., :3], relative[..., :3])), np.inf)


def _search(tracks: Tracks, grid_s: Floats, radius_m: float | None) -> Floats:
    relative = tracks.at(grid_s)
    distance_m = _distance_m(relative)
    rows, cells, dip_s, dip_m = _dips(tracks, grid_s, relative)
    time_s, least_m = grid_s[distance_m.argmin(1)], distance_m.min(1)
    np.minimum.at(least_m, rows, dip_m)
    lowest = dip_m == least_m[rows]
    time_s[rows[lowest]] = dip_s[lowest]
    if radius_m is None:
        return np.array([time_s, least_m, np.zeros(len(tracks))])

    inside = distance_m < radius_m
    within_s = (inside[:, :-1] & inside[:, 1:]) @ np.diff(grid_s)
    # Every other stretch runs from a point inside, on the grid or at a dip between two points outside, to the edge.
    brief = (dip_m < radius_m) & ~inside[rows, cells] & ~inside[rows, cells + 1]
    edge_rows, edge_cells = np.nonzero(inside[:, :-1] != inside[:, 1:])
    leaving = inside[edge_rows, edge_cells]
    owners = np.concatenate([edge_rows, rows[brief], rows[brief]])
    inner_s = np.concatenate([grid_s[edge_cells + ~leaving], dip_s[brief], dip_s[brief]])
    outer_s = grid_s[np.concatenate([edge_cells + leaving, cells[brief], cells[brief] + 1])]
    np.add.at(within_s, owners, np.abs(_cross_edge(tracks.take(owners), inner_s, outer_s, radius_m) - inner_s))
    return np.array([time_s, least_m, within_s])


def _bottom(tracks: Tracks, low_s: Floats, high_s: Floats, at_low: Floats, at_high: Floats) -> tuple[Floats, Floats]:
    """The time and distance where the range rate crosses zero, by secant steps that stay in the bracket."""
    time_s, distance_m = np.empty(len(tracks)), np.empty(len(tracks))
    rows = np.arange(len(tracks))
    last_s, last = low_s, at_low
    now_s = low_s + (high_s - low_s) * at_low / (at_low - at_high)
    for _ in range(_MAX_STEPS):
        if not len(rows):
            break
        relative = tracks.take(rows).each_at(now_s)
        time_s[rows], distance_m[rows] = now_s, _distance_m(relative)
        opening = _dot(relative[:, :3], relative[:, 3:])
        low_s, high_s = np.where(opening < 0, now_s, low_s), np.where(opening < 0, high_s, now_s)
        with np.errstate(divide="ignore", invalid="ignore"):
            next_s = now_s - opening * (now_s - last_s) / (opening - last)
        next_s = np.where((next_s >= low_s) & (next_s <= high_s), next_s, (low_s + high_s) / 2)
        move_m = np.abs(next_s - now_s) * np.sqrt(_dot(relative[:, 3:], relative[:, 3:]))
        going = move_m > 1e-7 * distance_m[rows] + 1e-6
        rows = rows[going]
        low_s, high_s = low_s[going], high_s[going]
        last_s, last, now_s = now_s[going], opening[going], next_s[going]
    return time_s, distance_m


def _cross_edge(tracks: Tracks, inner_s: Floats, outer_s: Floats, radius_m: float) -> Floats:
    """When the distance passes the radius, by straight-line steps that stay in the bracket."""
    crossing_s, start_s = inner_s.copy(), inner_s
    rows, now_s, way = np.arange(len(tracks)), inner_s, np.sign(outer_s - inner_s)
    for _ in range(_MAX_STEPS):
        if not len(rows):
            break
        relative = tracks.take(rows).each_at(now_s)
        position, velocity = relative[:, :3], relative[:, 3:]
        room = radius_m**2 - _dot(position, position)
        inner_s, outer_s = np.where(room > 0, now_s, inner_s), np.where(room > 0, outer_s, now_s)
        opening, speed_squared = _dot(position, velocity), _dot(velocity, velocity)
        with np.errstate(divide="ignore", invalid="ignore"):
            next_s = now_s + (way[rows] * np.sqrt(opening**2 + speed_squared * room) - opening) / speed_squared
            next_s = np.where((next_s - inner_s) * (next_s - outer_s) <= 0, next_s, (inner_s + outer_s) / 2)
        crossing_s[rows] = next_s
        going = np.abs(next_s - now_s) > 1e-4 * np.abs(next_s - start_s[rows])
        rows, inner_s, outer_s, now_s = rows[going], inner_s[going], outer_s[going], next_s[going]
    return crossing_s
