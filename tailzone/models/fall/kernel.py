"""The compiled loop: step control, the landing, and the ways in which a fall fails to end."""

import math
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from numba import njit
from numpy.typing import NDArray

from tailzone.arrays import Floats, Ints
from tailzone.models.fall.forces import (
    AIR_X,
    AIR_Y,
    AIR_Z,
    DENSITY,
    DRAG_RATE,
    ECCENTRICITY_2,
    GROUND_M,
    HEIGHT_M,
    LANES,
    LAYER_LEVEL,
    RADIUS_M,
    SPIN_RAD_S,
    STOP_M,
    STOP_PA,
    Block,
    Tables,
    compiled,
    forget_layers,
    rates,
)
from tailzone.models.fall.steps import explicit_step, implicit_step

# A fall's status. The first two are passing ones: which kind of step it takes next.
EXPLICIT, IMPLICIT, LANDED, IN_ORBIT, ADRIFT, STOPPED = range(6)

# Rows of a block's `verdict`.
_ERROR_M, _GROWTH, _DESCENT_M_S = range(3)

MAX_STEPS = 100_000
MAX_FALL_S = 86_400.0
MAX_HEIGHT_M = 1e8

# A velocity error moves the impact until drag wipes it out, or for the rest of a typical flight.
_ERROR_LIFE_S = 800.0
# Towards orbital speed the path grazes the air, and an error moves the impact this many times farther.
_ORBITAL_M_S, _GRAZING_GAIN = 7_800.0, 100.0
# The last moments before the impact are a straight line.
_LAST_S = 0.02
# They are longer for a fall that has had the time and the drag to settle at its terminal speed.
_LAST_IN_AIR_S, _SETTLED_S, _SETTLED_RATE = 0.2, 100.0, 0.1
# A stop in the air is found by halving, to within this time.
_STOP_S = 1e-4
# An explicit step longer than this over the drag rate is held back by stability, not by accuracy.
_STIFF_STEP = 1.2
# Below this drag rate (terminal speeds over 30 m/s) explicit steps finish the fall sooner all the same.
_STIFF_RATE = 0.33
# Steps stop where the air begins, and through its thin top they drop a few scale heights at most.
_AIR_M, _THIN_AIR_M, _DROP_IN_THIN_AIR_M, _GRAVITY_M_S2 = 110e3, 45e3, 15e3, 9.0
# A fall this near a level, as a fraction of the layer or of its step, has reached it.
_AT_LEVEL = 0.15


@compiled
def _fall_all(
    order: Ints,
    state: Floats,
    body: Floats,
    tables: Tables,
    blocks: NDArray[np.void],
    tolerance_m: float,
    time_s: Floats,
    status: Ints,
    path: Floats,
) -> None:
    """Take each row of `state` to its end, in place. If `path` has rows, it gets the first fall's times and states."""
    block, block_time_s, block_status = blocks[0], np.empty(LANES), np.empty(LANES, np.int64)
    for first in range(0, len(state), LANES):
        count = min(LANES, len(state) - first)
        for i in range(LANES):
            source = order[first + min(i, count - 1)]  # spare lanes repeat the last fall
            for row in range(6):
                block["state"][row, i] = block["trial"][row, i] = state[source, row]
            for row in range(body.shape[1]):
                block["body"][row, i] = body[source, row]
            block_time_s[i], block_status[i] = 0.0, status[source]
        forget_layers(block)
        _fall_block(block, tables, tolerance_m, block_time_s[:count], block_status[:count], path)
        for i in range(count):
            source = order[first + i]
            time_s[source], status[source] = block_time_s[i], block_status[i]
            for row in range(6):
                state[source, row] = block["state"][row, i]


@compiled
def _fall_block(block: Block, tables: Tables, tolerance_m: float, time_s: Floats, status: Ints, path: Floats) -> None:
    state, trial, slopes = block["state"], block["trial"], block["slopes"]
    local, step_s, ground_m = block["local"], block["step_s"], block["body"][GROUND_M]
    rates(block, tables, 0)
    clearance_m, swept_rad, max_growth = np.empty(LANES), np.zeros(LANES), np.full(LANES, 4.0)
    error_m, growth, descent = block["verdict"][_ERROR_M], block["verdict"][_GROWTH], block["verdict"][_DESCENT_M_S]
    for i in range(LANES):
        clearance_m[i] = max(local[HEIGHT_M, i] - ground_m[i], 0.0)
        _forget_stages(block, i)
        step_s[i] = 1 / (0.2 + local[DRAG_RATE, i])
    recorded, stop_within_s = 0, np.full(LANES, np.inf)
    for kind in range(EXPLICIT, IMPLICIT + 1):
        for _ in range(MAX_STEPS):
            if not _any_equal(status, kind):
                break
            if kind == EXPLICIT:
                explicit_step(block, tables)
            else:
                implicit_step(block, tables)
            _judge_steps(block, tolerance_m)
            for i in range(len(status)):
                if status[i] != kind:
                    continue
                step, height_m = step_s[i], local[HEIGHT_M, i]
                if not error_m[i] < np.inf:
                    _forget_stages(block, i)
                    step_s[i] *= 0.2
                    continue
                if error_m[i] > tolerance_m:
                    step_s[i] *= max(0.2, growth[i])
                    max_growth[i] = 1.0
                    continue
                left_m, descent_m_s = height_m - ground_m[i], descent[i]
                stopped = tables.stops and _is_past_stop(block, i, descent_m_s)
                if stopped and step > _STOP_S:
                    stop_within_s[i], step_s[i] = step, step / 2
                    continue
                straight_s = (
                    _LAST_IN_AIR_S if local[DRAG_RATE, i] > _SETTLED_RATE and time_s[i] > _SETTLED_S else _LAST_S
                )
                landed = (descent_m_s > 0 and abs(left_m) <= descent_m_s * straight_s) or (left_m < 0 and step < 1e-4)
                if left_m < 0 and not landed:
                    step_s[i] *= max(0.1, clearance_m[i] / (clearance_m[i] - left_m))
                    continue

                for row in range(6):
                    state[row, i], slopes[0, row, i] = trial[row, i], slopes[6, row, i]
                time_s[i] += step
                clearance_m[i] = left_m
                if landed:
                    last_s = min(max(left_m / descent_m_s, -step), straight_s) if descent_m_s > 0 else 0.0
                    time_s[i] += last_s
                    for row in range(3):
                        state[row, i] += last_s * state[row + 3, i]
                    status[i] = LANDED
                elif stopped:
                    status[i] = STOPPED
                elif height_m > 1e5 and (height_m > MAX_HEIGHT_M or swept_rad[i] > 2 * math.pi):
                    status[i] = IN_ORBIT
                elif time_s[i] > MAX_FALL_S:
                    status[i] = ADRIFT
                elif local[DRAG_RATE, i] > _STIFF_RATE and step * local[DRAG_RATE, i] > _STIFF_STEP:
                    status[i] = IMPLICIT
                if height_m > 1e5:
                    swept_rad[i] += step * _angular_rate(state, i)

                longest_s = (60 + height_m * 2e-4) if len(path) == 0 else 2 + height_m / 1e5 + time_s[i] / 200
                if longest_s * descent_m_s > left_m and descent_m_s > 0:
                    longest_s = left_m / descent_m_s
                if height_m > _THIN_AIR_M and descent_m_s > 0 and local[DRAG_RATE, i] > 0:
                    longest_s = min(longest_s, _time_to_air_s(height_m, descent_m_s))
                step_s[i] = min(step * min(max_growth[i], growth[i]), longest_s)
                max_growth[i] = 4.0
                if tables.by_layer and descent_m_s > 0:
                    step_s[i] = _cut_at_level(block, tables.levels_m, i, descent_m_s)
                if stop_within_s[i] < np.inf:
                    stop_within_s[i] = stop_within_s[i] - step if stop_within_s[i] > step - _STOP_S else np.inf
                    step_s[i] = min(step_s[i], max(stop_within_s[i] / 2, _STOP_S))
                if i == 0 and recorded < len(path):
                    path[recorded, 0] = time_s[0]
                    for row in range(6):
                        path[recorded, row + 1] = state[row, 0]
                    recorded += 1
        for i in range(len(status)):
            if status[i] == kind:
                status[i] = ADRIFT


@compiled
def _time_to_air_s(height_m: float, descent_m_s: float) -> float:
    """A step that grew in the vacuum would plunge into the air and be refused, many times over."""
    drop_m = max(height_m - _AIR_M, _DROP_IN_THIN_AIR_M)
    return 2 * drop_m / (descent_m_s + math.sqrt(descent_m_s**2 + 2 * _GRAVITY_M_S2 * drop_m))


@compiled
def _is_past_stop(block: Block, i: int, descent_m_s: float) -> bool:
    local, body = block["local"], block["body"]
    pressure_pa = 0.5 * local[DENSITY, i] * (local[AIR_X, i] ** 2 + local[AIR_Y, i] ** 2 + local[AIR_Z, i] ** 2)
    return bool((descent_m_s > 0 and local[HEIGHT_M, i] <= body[STOP_M, i]) or pressure_pa >= body[STOP_PA, i])


@compiled
def _cut_at_level(block: Block, levels_m: Floats, i: int, descent_m_s: float) -> float:
    """The next step, cut to end on a level: the wind has a corner there, which a step's estimate of error misses."""
    height_m, step_s = block["local"][HEIGHT_M, i], block["step_s"][i]
    level = int(block["layer"][LAYER_LEVEL, i])
    if level > 0 and height_m - levels_m[level] < _AT_LEVEL * min(
        levels_m[level + 1] - levels_m[level], step_s * descent_m_s
    ):
        level -= 1
    drop_m = height_m - levels_m[level]
    if drop_m > 4 * step_s * descent_m_s:
        return step_s
    state, slope = block["state"], block["slopes"][0]
    rise_m_s2 = (state[0, i] * slope[3, i] + state[1, i] * slope[4, i] + state[2, i] * slope[5, i]) / (
        RADIUS_M + height_m
    )
    to_level_s = drop_m / descent_m_s
    to_level_s *= 1 + min(max(0.5 * rise_m_s2 * to_level_s / descent_m_s, -0.5), 0.5)
    return float(to_level_s / np.ceil(to_level_s / step_s * 0.9))


@compiled
def _forget_stages(block: Block, i: int) -> None:
    """A NaN left in a stage would survive even a weight of 0."""
    for slot in range(1, 7):
        for row in range(6):
            block["slopes"][slot, row, i] = 0.0


@compiled
def _any_equal(status: Ints, kind: int) -> bool:
    found = False
    for value in status:
        found |= value == kind
    return found


@compiled
def _judge_steps(block: Block, tolerance_m: float) -> None:
    """How far each step's error could move the impact, how much the step may grow, and the speed of descent."""
    out = block["verdict"]
    error, state, local, step_s = block["sum"], block["trial"], block["local"], block["step_s"]
    for i in range(LANES):
        life_s = 1 / (local[DRAG_RATE, i] + 1 / _ERROR_LIFE_S)
        position_2 = error[0, i] ** 2 + error[1, i] ** 2 + error[2, i] ** 2
        velocity_2 = error[3, i] ** 2 + error[4, i] ** 2 + error[5, i] ** 2
        speed_2 = (state[3, i] ** 2 + state[4, i] ** 2 + state[5, i] ** 2) * (1 / _ORBITAL_M_S**2)
        grazing = 1 + _GRAZING_GAIN * min(speed_2, 1.0) ** 4
        out[_ERROR_M, i] = step_s[i] * grazing * math.sqrt(position_2 + velocity_2 * life_s**2)
        # The fourth root lies between the best powers for the two kinds of step, and costs less than either.
        out[_GROWTH, i] = 0.8 * math.sqrt(math.sqrt(tolerance_m / (out[_ERROR_M, i] + 1e-12 * tolerance_m)))
        x, y, z = state[0, i], state[1, i], state[2, i] * (1 / (1 - ECCENTRICITY_2))
        out[_DESCENT_M_S, i] = -(x * state[3, i] + y * state[4, i] + z * state[5, i]) / math.sqrt(x * x + y * y + z * z)


@compiled
def _angular_rate(state: Floats, i: int) -> float:
    """About the Earth's centre, among the stars."""
    x, y, z = state[0, i], state[1, i], state[2, i]
    u, v, w = state[3, i] - SPIN_RAD_S * y, state[4, i] + SPIN_RAD_S * x, state[5, i]
    momentum = math.sqrt((y * w - z * v) ** 2 + (z * u - x * w) ** 2 + (x * v - y * u) ** 2)
    return momentum / (x * x + y * y + z * z)


def _cached(checksum: int) -> Callable[..., int]:
    """Numba's cache watches only this file and the closure, so the closure holds a checksum of the whole folder."""

    @njit(cache=True, nogil=True, error_model="numpy")
    def fall(*arguments: Any) -> int:
        _fall_all(*arguments)
        return checksum

    return fall


fall = _cached(zlib.crc32(b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))))
