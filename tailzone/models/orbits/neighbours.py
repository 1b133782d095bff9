"""Which of all the pairs between two clouds of orbits can come near each other."""

import math
from concurrent.futures import ThreadPoolExecutor

import numba
import numpy as np

from tailzone.arrays import Floats, Ints
from tailzone.models.orbits.bodies import OrbitCloud
from tailzone.models.orbits.earth import MU_M3_S2, RADIUS_M
from tailzone.models.orbits.kepler import THREADS

_STEP_S = 30.0
#: Positions are screened in single precision, which keeps them in the processor's cache.
_SINGLE_ERROR_M = 200.0
_STATES_AT_ONCE = 1_000_000
#: Orbits that dip into the Earth are kept, but no contact is sought this near its centre, where speeds are unbounded.
_CORE_M = RADIUS_M / 5


def near_pairs(first: OrbitCloud, second: OrbitCloud, window_s: float, reach_m: float) -> tuple[Ints, Ints, int]:
    """Rows of each cloud for every pair that comes within `reach_m`, and for a few that do not.

    The last value counts the pairs that had to be compared, which is what the search costs.
    """
    steps = math.ceil(window_s / _STEP_S)
    half_s = window_s / steps / 2
    middles_s = (2 * np.arange(steps) + 1) * half_s - window_s / 2

    def search(ours: Floats, theirs: Floats) -> tuple[Ints, int]:
        our_rows, their_rows = _present(ours), _present(theirs)
        if not len(our_rows) or not len(their_rows):
            return our_rows[:0], 0
        ours, theirs = ours[our_rows], theirs[their_rows]
        speed_m_s = sum(np.sqrt(np.einsum("ij,ij->i", s[:, 3:], s[:, 3:]).max()) for s in (ours, theirs))
        pairs, count = _near(ours, theirs, half_s, reach_m, 1.05 * (speed_m_s * half_s + reach_m) + _SINGLE_ERROR_M)
        return our_rows[pairs // len(theirs)] * len(second) + their_rows[pairs % len(theirs)], count

    keys, compared = np.empty(0, np.int64), 0
    with ThreadPoolExecutor(THREADS) as pool:
        for times_s in np.array_split(middles_s, min(steps, math.ceil(steps * len(first) / _STATES_AT_ONCE))):
            found = list(pool.map(search, first.at(times_s).swapaxes(0, 1), second.at(times_s).swapaxes(0, 1)))
            keys = np.unique(np.concatenate([keys, *(pairs for pairs, _ in found)]))
            compared += sum(count for _, count in found)
    return keys // len(second), keys % len(second), compared


def _present(states: Floats) -> Ints:
    return np.flatnonzero(np.einsum("ij,ij->i", states[:, :3], states[:, :3]) > _CORE_M**2)


@numba.njit(cache=True, nogil=True)
def _slot(x: int, y: int, z: int, mask: int) -> int:
    return (x * 73856093 ^ y * 19349663 ^ z * 83492791) & mask


@numba.njit(cache=True, nogil=True, error_model="numpy")
def _near(ours: Floats, theirs: Floats, half_s: float, reach_m: float, range_m: float) -> tuple[Ints, int]:
    """Pairs whose straight paths, widened by the most that gravity can bend them, meet within ±half_s.

    One cloud is hashed into cubes two ranges wide, so a point of the other has eight cubes to look in.
    """
    per_m = 1 / (2 * range_m)
    mask = (1 << int(math.log2(len(theirs)) + 1)) - 1
    slots, ends = np.empty(len(theirs), np.int64), np.zeros(mask + 2, np.int64)
    for j in range(len(theirs)):
        x, y, z = theirs[j, 0] * per_m, theirs[j, 1] * per_m, theirs[j, 2] * per_m
        slots[j] = _slot(math.floor(x), math.floor(y), math.floor(z), mask)
        ends[slots[j]] += 1
    starts = np.cumsum(ends)
    rows, packed = np.empty(len(theirs), np.int64), np.empty((len(theirs), 3), np.float32)
    for j in range(len(theirs)):
        starts[slots[j]] -= 1
        rows[starts[slots[j]]] = j
        for axis in range(3):
            packed[starts[slots[j]], axis] = theirs[j, axis]

    pairs, compared, screened = [0][:0], 0, np.empty(len(theirs) + 1, np.int64)
    for i in range(len(ours)):
        x, y, z = ours[i, 0], ours[i, 1], ours[i, 2]
        bend = 2 * MU_M3_S2 / math.sqrt(x * x + y * y + z * z) ** 3 * half_s**2
        west, south, down = math.floor(x * per_m - 0.5), math.floor(y * per_m - 0.5), math.floor(z * per_m - 0.5)
        for corner in range(8):
            slot = _slot(west + (corner & 1), south + (corner >> 1 & 1), down + (corner >> 2), mask)
            compared += starts[slot + 1] - starts[slot]
            in_range = 0
            for k in range(np.uint64(starts[slot]), np.uint64(starts[slot + 1])):
                screened[in_range] = rows[k]
                in_range += (packed[k, 0] - x) ** 2 + (packed[k, 1] - y) ** 2 + (packed[k, 2] - z) ** 2 < range_m**2
            for k in range(in_range):
                j = screened[k]
                dx, dy, dz = theirs[j, 0] - x, theirs[j, 1] - y, theirs[j, 2] - z
                squared = dx * dx + dy * dy + dz * dz
                vx, vy, vz = theirs[j, 3] - ours[i, 3], theirs[j, 4] - ours[i, 4], theirs[j, 5] - ours[i, 5]
                time_s = -(dx * vx + dy * vy + dz * vz) / (vx * vx + vy * vy + vz * vz + 1e-30)
                time_s = min(max(time_s, -half_s), half_s)
                miss = (dx + vx * time_s) ** 2 + (dy + vy * time_s) ** 2 + (dz + vz * time_s) ** 2
                if miss < (reach_m + bend * (math.sqrt(squared) + reach_m)) ** 2:
                    pairs.append(i * len(theirs) + j)
    return np.array(pairs), compared
