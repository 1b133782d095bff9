"""Which steps of the window can hold a collision at all. Over days, few can."""

import numpy as np

from tailzone.arrays import Floats, Ints
from tailzone.models.orbits.elements import rtn_axes
from tailzone.models.orbits.encounter import Encounter

#: One normal lies beyond 12 standard deviations with a probability of 1e-33. The rest allows for bent errors.
_REACH = 14.0
_EXTREMES = _REACH * np.vstack([np.zeros(6), np.eye(6), -np.eye(6)])


def possible_cells(encounter: Encounter, radius_m: float) -> Ints:
    """The grid's cells in which errors within reach bring each object to the other, and into its orbit's plane."""
    grid_s = encounter.grid_s
    states = [body.draw(_EXTREMES).at(grid_s) for body in encounter.bodies]
    nominal = [each[0] for each in states]
    shifts_m = [each[1:, :, :3] - each[0, :, :3] for each in states]
    reaches_m = [_reach_m(np.linalg.norm(shift_m, axis=-1)) for shift_m in shifts_m]
    # Past a radian round the orbit, a larger error no longer means a larger shift.
    unbounded = np.zeros(len(grid_s) - 1, bool)
    for reach_m, state in zip(reaches_m, nominal, strict=True):
        unbounded |= ~(reach_m < np.linalg.norm(state[1:, :3], axis=1))

    distance_m, speed_m_s = np.linalg.norm((nominal[1] - nominal[0]).reshape(-1, 2, 3), axis=2).T
    least_m = _smaller_end(distance_m) - 0.6 * np.diff(grid_s) * _larger_end(speed_m_s)
    possible = least_m < reaches_m[0] + reaches_m[1] + radius_m
    for own, other in ((0, 1), (1, 0)):
        normal = rtn_axes(nominal[other])[..., 2]
        height_m = (nominal[own][:, :3] * normal).sum(1)
        room_m = sum(_reach_m(np.abs((shift_m * normal).sum(-1))) for shift_m in shifts_m) + radius_m
        possible &= (height_m[1:] * height_m[:-1] <= 0) | (_smaller_end(np.abs(height_m)) < room_m)
    return np.flatnonzero(possible | unbounded)


def _reach_m(shifts_m: Floats) -> Floats:
    """For each cell, from the shifts that each error causes alone, either way. NaN if one of those orbits has ended."""
    return _larger_end(np.linalg.norm(np.maximum(shifts_m[:6], shifts_m[6:]), axis=0))


def _smaller_end(values: Floats) -> Floats:
    return np.minimum(values[1:], values[:-1])


def _larger_end(values: Floats) -> Floats:
    return np.maximum(values[1:], values[:-1])
