"""Conflicts in continuous time, for paths that are known only at the ends of steps.

Between two known points an error is a Brownian bridge. A step is halved, drawing the bridge's middle, until
a point is in conflict or the probability of one has become negligible. So the answer does not depend on the step.
Each middle is a hash of the path's seed, the aircraft and the time: an aircraft flies the same path
whichever other aircraft it is compared with. Under a shared wind that holds at the ends of steps; between them,
the second aircraft's bridge leans on the first's.
"""

import math

import numpy as np
from numba import njit

from tailzone.arrays import Floats, Ints
from tailzone.models.aircraft.encounter import AircraftEncounter

_LOG_NEGLIGIBLE = 16.0  # a piece of a step is dropped when its probability of a conflict is under exp(-16)
_MIN_PIECE_MIN = 2.0**-28
_TICKS_PER_MIN = 2.0**36
_MAX_DEPTH = 48  # halvings from a day down to the shortest piece, with room to spare

# What a search looks for.
_FIRST_CONFLICT, _LEAST_SEPARATION, _LEAST_DISTANCE = range(3)
# How closely it finds a least value that does not decide a conflict.
_SEPARATION_TOLERANCE = 2e-3  # both relative and absolute
_DISTANCE_TOLERANCE = 5e-4  # relative
_MIN_DISTANCE = 1e-5  # in horizontal minima: no search goes on below it


def separations(
    encounter: AircraftEncounter,
    starts: Ints,
    errors: tuple[Floats, Floats],
    seeds: Ints,
    labels: tuple[int, int],
    *,
    least: bool = False,
) -> tuple[Floats, Floats]:
    """For each path, a separation that is under 1 exactly when it has a conflict, and the time of it.

    A separation is the larger of the horizontal and vertical ones, each in units of its minimum. The search stops
    in the first step that has a conflict; with `least`, it goes on to the least separation over all the steps.
    `errors` are the two aircraft's, as (path, time, 3), and step k runs from time `starts[k]` to the next.
    `labels` number the two aircraft within the traffic.
    """
    goal = _LEAST_SEPARATION if least else _FIRST_CONFLICT
    return _search_paths(encounter, starts, errors, seeds, labels, goal, np.full(len(seeds), np.inf))


def least_distances(
    encounter: AircraftEncounter,
    starts: Ints,
    errors: tuple[Floats, Floats],
    seeds: Ints,
    labels: tuple[int, int],
    ceilings: Floats,
) -> Floats:
    """For each path, the least horizontal distance while the pair is within the vertical minimum.

    It is in units of the horizontal minimum. A path that comes no closer than its ceiling gives that, which may be
    infinite. The other arguments are as for `separations`.
    """
    return _search_paths(encounter, starts, errors, seeds, labels, _LEAST_DISTANCE, ceilings)[0]


def _search_paths(
    encounter: AircraftEncounter,
    starts: Ints,
    errors: tuple[Floats, Floats],
    seeds: Ints,
    labels: tuple[int, int],
    goal: int,
    ceilings: Floats,
) -> tuple[Floats, Floats]:
    middles_min = encounter.times_min.mean(axis=1)
    correlations = encounter.wind.correlation(middles_min) if encounter.wind else np.zeros_like(middles_min)
    steps = np.column_stack([encounter.times_min, encounter.offset.reshape(-1, 6), encounter.heading, correlations])
    return _search(
        np.ascontiguousarray(steps),
        np.ascontiguousarray(starts, dtype=np.int64),
        np.ascontiguousarray(errors[0]),
        np.ascontiguousarray(errors[1]),
        np.ascontiguousarray(seeds, dtype=np.int64),
        1 / encounter.minima.units,
        encounter.growth,
        np.array([encounter.first.entry_min, encounter.second.entry_min]),
        np.array(labels, dtype=np.int64),
        goal,
        np.ascontiguousarray(ceilings),
    )


def seeded_normals(seeds: Ints, label: int, count: int) -> Floats:
    """(seed, count) standard normals that depend on nothing but each seed and the label."""
    return _seeded_normals(np.ascontiguousarray(seeds, dtype=np.int64), label, count)


@njit(cache=True)
def _mix(key: int, value: int) -> int:
    """The finaliser of SplitMix64 (Steele, Lea and Flood 2014), on a key advanced by `value`."""
    z = np.uint64(key) + np.uint64(value + 1) * np.uint64(0x9E3779B97F4A7C15)
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return int(np.int64(z ^ (z >> np.uint64(31))))


@njit(cache=True)
def _normal(key: int) -> float:
    """Box and Muller's transform of the key's two halves."""
    radius = math.sqrt(-2 * math.log(((key & 0xFFFFFFFF) + 0.5) / 2.0**32))
    return radius * math.cos(2 * math.pi * ((key >> 32) & 0xFFFFFFFF) / 2.0**32)


@njit(cache=True)
def _seeded_normals(seeds: Ints, label: int, count: int) -> Floats:
    normals = np.empty((len(seeds), count))
    for path in range(len(seeds)):
        key = _mix(_mix(seeds[path], -2), label)
        for column in range(count):
            normals[path, column] = _normal(_mix(key, column))
    return normals


# A point of a path is a row of: time, the six errors, and the offset x, y, z that they give.


@njit(cache=True, inline="always")
def _place(points: Floats, row: int, steps: Floats, step: int, goal: int) -> float:
    """Fill in the point's offset, and return the quantity that is searched for."""
    fraction = (points[row, 0] - steps[step, 0]) / (steps[step, 1] - steps[step, 0])
    cosine, sine = steps[step, 8], steps[step, 9]
    x = steps[step, 2] + fraction * (steps[step, 5] - steps[step, 2])
    y = steps[step, 3] + fraction * (steps[step, 6] - steps[step, 3])
    z = steps[step, 4] + fraction * (steps[step, 7] - steps[step, 4])
    x += points[row, 1] - cosine * points[row, 4] + sine * points[row, 5]
    y += points[row, 2] - sine * points[row, 4] - cosine * points[row, 5]
    z += points[row, 3] - points[row, 6]
    points[row, 7], points[row, 8], points[row, 9] = x, y, z
    distance = math.sqrt(x * x + y * y)
    if goal == _LEAST_DISTANCE:
        return distance if abs(z) < 1 else np.inf
    return max(distance, abs(z))


@njit(cache=True, inline="always")
def _zone_to_search(best: float, goal: int) -> tuple[float, float]:
    """The radius and half height of the cylinder in which a point would improve on the best so far."""
    if goal == _FIRST_CONFLICT:
        return (1.0, 1.0) if best >= 1 else (0.0, 0.0)
    if goal == _LEAST_DISTANCE:
        radius = best * (1 - _DISTANCE_TOLERANCE) - _MIN_DISTANCE
    else:
        radius = best * (1 - _SEPARATION_TOLERANCE) - _SEPARATION_TOLERANCE
    if best >= 1:  # whether there is a conflict is decided with no tolerance
        radius = max(radius, 1.0)
    return radius, 1.0 if goal == _LEAST_DISTANCE else radius


@njit(cache=True)
def _rarity(start: float, end: float, variance: float, wander: float, bend: float) -> float:
    """Minus the logarithm of the probability that a bridge touches a barrier that its ends clear by `start` and `end`.

    The plan is linear in t and the bridge in t², so the gap sags by up to `bend` times what moves in the step.
    """
    sag = bend * (abs(end - start) + wander)
    if min(start, end) <= sag:
        return 0.0
    return 2 * (start - sag) * (end - sag) / max(variance, 1e-300)


@njit(cache=True, inline="always")
def _is_clear(
    points: Floats, top: int, steps: Floats, step: int, growth: Floats, entries: Floats, zone: tuple[float, float]
) -> bool:
    """Whether the piece from row 0 to row `top` has a negligible probability of entering the zone."""
    radius, half_height = zone
    cosine, sine, correlation = steps[step, 8], steps[step, 9], steps[step, 10]
    length = points[top, 0] - points[0, 0]
    ages = points[top, 0] + points[0, 0] - 2 * entries[0], points[top, 0] + points[0, 0] - 2 * entries[1]
    bend = length / (4 * min(ages[0], ages[1]))

    x, y = points[0, 7], points[0, 8]
    dx, dy = points[top, 7] - x, points[top, 8] - y
    fraction = min(max(-(x * dx + y * dy) / max(dx * dx + dy * dy, 1e-300), 0.0), 1.0)
    nx, ny = x + fraction * dx, y + fraction * dy
    distance = math.sqrt(nx * nx + ny * ny)
    rarity = 0.0
    if distance > radius:
        nx, ny = nx / distance, ny / distance
        along, across = nx * cosine + ny * sine, ny * cosine - nx * sine
        variance = ages[0] * ((nx * growth[0]) ** 2 + (ny * growth[1]) ** 2)
        variance += ages[1] * ((along * growth[3]) ** 2 + (across * growth[4]) ** 2)
        variance -= 2 * correlation * math.sqrt(ages[0] * ages[1]) * nx * growth[0] * along * growth[3]
        wander = abs(nx * (points[top, 1] - points[0, 1]) + ny * (points[top, 2] - points[0, 2]))
        wander += abs(along * (points[top, 4] - points[0, 4]) + across * (points[top, 5] - points[0, 5]))
        gap = nx * x + ny * y - radius
        rarity = _rarity(gap, gap + nx * dx + ny * dy, variance * length, wander, bend)
    if rarity > _LOG_NEGLIGIBLE:
        return True
    side = 1.0 if points[0, 9] > 0 else -1.0
    variance = (ages[0] * growth[2] ** 2 + ages[1] * growth[5] ** 2) * length
    wander = abs(points[top, 3] - points[0, 3]) + abs(points[top, 6] - points[0, 6])
    rarity += _rarity(side * points[0, 9] - half_height, side * points[top, 9] - half_height, variance, wander, bend)
    return rarity > _LOG_NEGLIGIBLE


@njit(cache=True, inline="always")
def _halve(
    points: Floats, top: int, correlation: float, growth: Floats, entries: Floats, labels: Ints, seed: int
) -> None:
    """Draw the middle of the piece from row 0 to row `top` into the row above it."""
    start, stop = points[0, 0], points[top, 0]
    middle = (start + stop) / 2
    points[top + 1, 0] = middle
    first_normal = 0.0
    for craft in range(2):
        before = (middle - start) * (middle + start - 2 * entries[craft])
        after = (stop - middle) * (stop + middle - 2 * entries[craft])
        fraction = before / (before + after)
        spread = math.sqrt(fraction * after)
        key = _mix(_mix(seed, labels[craft]), int(middle * _TICKS_PER_MIN))
        for axis in range(3):
            column = 1 + 3 * craft + axis
            error = points[0, column] + fraction * (points[top, column] - points[0, column])
            if growth[column - 1] > 0:
                normal = _normal(_mix(key, axis))
                if column == 1:
                    first_normal = normal
                elif column == 4 and growth[0] > 0:
                    normal = correlation * first_normal + math.sqrt(1 - correlation**2) * normal
                error += growth[column - 1] * spread * normal
            points[top + 1, column] = error


@njit(cache=True, nogil=True)
def _search(
    steps: Floats,
    starts: Ints,
    first: Floats,
    second: Floats,
    seeds: Ints,
    scale: Floats,
    growth: Floats,
    entries: Floats,
    labels: Ints,
    goal: int,
    ceilings: Floats,
) -> tuple[Floats, Floats]:
    found, times = np.empty(len(seeds)), np.empty(len(seeds))
    points = np.empty((_MAX_DEPTH, 10))  # row 0 is the start of the piece; the rows above are ends still to reach
    for path in range(len(seeds)):
        best, when = ceilings[path], np.inf
        # To find a least value, a first pass over the ends alone spares most of the halving.
        for sweep in range(1 if goal == _FIRST_CONFLICT else 0, 2):
            for step in range(len(steps)):
                for end in range(2):
                    points[end, 0] = steps[step, end]
                    for axis in range(3):
                        points[end, 1 + axis] = first[path, starts[step] + end, axis] * scale[axis]
                        points[end, 4 + axis] = second[path, starts[step] + end, axis] * scale[axis]
                    separation = _place(points, end, steps, step, goal)
                    if separation < best:
                        best, when = separation, steps[step, end]
                top = sweep
                while top > 0:
                    zone = _zone_to_search(best, goal)
                    if zone[0] <= 0:
                        break
                    start, stop = points[0, 0], points[top, 0]
                    if stop - start < _MIN_PIECE_MIN or _is_clear(points, top, steps, step, growth, entries, zone):
                        for column in range(10):
                            points[0, column] = points[top, column]
                        top -= 1
                        continue
                    _halve(points, top, steps[step, 10], growth, entries, labels, seeds[path])
                    top += 1
                    separation = _place(points, top, steps, step, goal)
                    if separation < best:
                        best, when = separation, points[top, 0]
                if best < 1 and goal == _FIRST_CONFLICT:
                    break
        found[path], times[path] = best, when
    return found, times
