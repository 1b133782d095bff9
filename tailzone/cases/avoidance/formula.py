"""The fast formula: each approach as a 2-D probability whose miss moves linearly with the burn."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numba
import numpy as np

from tailzone.arrays import Floats
from tailzone.cases.avoidance.model import Threat
from tailzone.cases.avoidance.scenario import MAX_BURN_M_S, Execution
from tailzone.cases.conjunction.estimator.scout import scout
from tailzone.estimators.core.budget import Budget
from tailzone.models.orbits.encounter import INPUTS
from tailzone.models.orbits.plane import EncounterPlane, disc_probability

#: From `(n, 3)` burns at one time to their probabilities.
Risk = Callable[[Floats], Floats]
ALONG_TRACK = np.array([[0.0, 1, 0], [0, -1, 0]])

_SCOUTING_BUDGET = 10_000_000
_SIZES_M_S = np.geomspace(1e-6, MAX_BURN_M_S, 380)  # 5% apart, to find the gap between two events
_FRACTIONS = np.geomspace(1 / 6, 1, 9)
_STARTS = 3


class Linear(NamedTuple):
    """A threat's encounter plane, and the time at which it stands."""

    threat: Threat
    plane: EncounterPlane | None
    time_s: float


def linearise(threat: Threat, budget: Budget, *, bent: bool) -> Linear:
    """About the nominal orbits, or with `bent` about the likeliest collision, which follows a long covariance."""
    encounter = threat.encounter
    instants = scout(encounter, threat.radius_m, budget.allocate(_SCOUTING_BUDGET)) if bent else None
    if instants is None:
        normals, time_s = np.zeros(INPUTS), threat.nominal.time_s
    else:
        best = instants.log_inside.argmax()
        normals, time_s = instants.normals[best], float(instants.time_s[best])
    (relative,), (slopes,) = encounter.linearise(normals[None], np.array([time_s]))
    relative[:3] -= slopes @ normals
    return Linear(threat, EncounterPlane.across(relative, slopes @ slopes.T), threat.middle_s + time_s)


@dataclass(frozen=True)
class Formula:
    """Call it on `(n, 3)` burns, in metres a second on the RTN axes. Lengths are in each threat's radius."""

    misses: Floats
    sds: Floats
    effects: Floats
    execution: Execution

    @classmethod
    def at(cls, burn_time_s: float, linears: Sequence[Linear], execution: Execution) -> Formula:
        misses, sds, effects = [], [], []
        for threat, plane, time_s in linears:
            if plane:
                misses.append(plane.miss_m / threat.radius_m)
                sds.append(plane.sd_m / threat.radius_m)
                effect = threat.effect(min(burn_time_s, time_s), time_s)[:3]
                effects.append(-plane.axes @ effect / threat.radius_m)
        return cls(np.reshape(misses, (-1, 2)), np.reshape(sds, (-1, 2)), np.reshape(effects, (-1, 2, 3)), execution)

    def __call__(self, burns_m_s: Floats) -> Floats:
        errors = self.execution.size_fraction, self.execution.pointing_rad
        return _total(np.array(burns_m_s, dtype=float, order="C"), self.misses, self.sds, self.effects, *errors)


@numba.njit(cache=True, error_model="numpy")
def _total(
    burns: Floats, misses: Floats, sds: Floats, effects: Floats, size_fraction: float, pointing: float
) -> Floats:
    totals = np.zeros(len(burns))
    for row in range(len(burns)):
        size_squared = burns[row, 0] ** 2 + burns[row, 1] ** 2 + burns[row, 2] ** 2
        for k in range(len(misses)):
            x, y, xx, xy, yy = 0.0, 0.0, sds[k, 0] ** 2, 0.0, sds[k, 1] ** 2
            for axis in range(3):
                a, b = effects[k, 0, axis], effects[k, 1, axis]
                x, y = x + a * burns[row, axis], y + b * burns[row, axis]
                across = pointing**2 * size_squared
                xx, xy, yy = xx + across * a * a, xy + across * a * b, yy + across * b * b
            along = size_fraction**2 - pointing**2
            xx, xy, yy = xx + along * x * x, xy + along * x * y, yy + along * y * y
            x, y = x + misses[k, 0], y + misses[k, 1]
            if xy or yy > xx:  # back to the principal axes
                angle = math.atan2(2 * xy, xx - yy) / 2
                cos, sin = math.cos(angle), math.sin(angle)
                x, y = cos * x + sin * y, cos * y - sin * x
                long = (xx + yy) / 2 + math.hypot((xx - yy) / 2, xy)
                xx, yy = long, max(xx * yy - xy * xy, 0.0) / long
            totals[row] += disc_probability(x, y, math.sqrt(xx), math.sqrt(yy))
    return np.minimum(totals, 1.0)


def least_burns(risk: Risk, target: float, *, along_track: bool) -> list[Floats]:
    """Burns that are each the least of their neighbourhood, the smallest first. None if the target is out of reach."""
    if risk(np.zeros((1, 3)))[0] <= target:
        return [np.zeros(3)]
    found = _first_clear(risk, target, ALONG_TRACK, _SIZES_M_S)
    if along_track:
        return found
    found = found or _first_clear(risk, target, _DIRECTIONS, _SIZES_M_S[::10])[:1]
    if not found:
        return []
    found += _first_clear(risk, target, _DIRECTIONS, _size(found[0]) * _FRACTIONS)
    starts: list[Floats] = []
    for burn in sorted(found, key=_size):
        is_new = all(burn @ other < 0.5 * _size(burn) * _size(other) for other in starts)
        if is_new and len(starts) < _STARTS:
            starts.append(burn)
    return sorted((_polish(risk, target, burn) for burn in starts), key=_size)


def _size(burn: Floats) -> float:
    return float(np.linalg.norm(burn))


def _first_clear(risk: Risk, target: float, directions: Floats, sizes_m_s: Floats) -> list[Floats]:
    """In each direction that has one, the least burn that meets the target: by the sizes given, then by bisection."""
    clear = (risk((directions[:, None] * sizes_m_s[:, None]).reshape(-1, 3)) <= target).reshape(len(directions), -1)
    rungs = clear.argmax(1)[clear.any(1)]
    directions = directions[clear.any(1)]
    low, high = np.append(0, sizes_m_s)[rungs], sizes_m_s[rungs]
    for _ in range(9):
        middle = (low + high) / 2
        is_clear = risk(directions * middle[:, None]) <= target
        low, high = np.where(is_clear, low, middle), np.where(is_clear, middle, high)
    return sorted(directions * high[:, None], key=_size)


def _polish(risk: Risk, target: float, start: Floats) -> Floats:
    from scipy.optimize import minimize

    size_m_s, steps = _size(start), 1e-6 * np.eye(4, 3, -1)

    def margins(points: Floats) -> Floats:
        """The root of the logarithm is nearly linear in the burn."""
        return np.sqrt(-np.log(np.maximum(risk(size_m_s * points), 1e-300)) + 1e-9) - math.sqrt(-math.log(target))

    def slopes(point: Floats) -> Floats:
        values = margins(point + steps)
        return (values[1:] - values[0]) / 1e-6

    limit = {"type": "ineq", "fun": lambda point: margins(point[None]), "jac": slopes}
    options = {"ftol": 1e-8, "maxiter": 40}
    found = minimize(lambda x: (x @ x, 2 * x), start / size_m_s, jac=True, constraints=limit, options=options).x
    found *= 1 + 1e-5
    return size_m_s * found if found @ found < 1 and margins(found[None])[0] >= 0 else start


def _spread_directions(count: int) -> Floats:
    """Evenly over the sphere, by Fibonacci's spiral, with the radial and normal axes themselves."""
    heights = 1 - (2 * np.arange(count) + 1) / count
    angles, widths = np.pi * (3 - math.sqrt(5)) * np.arange(count), np.sqrt(1 - heights**2)
    axes = np.eye(3)[[0, 2]]
    return np.vstack([np.column_stack([widths * np.cos(angles), heights, widths * np.sin(angles)]), axes, -axes])


_DIRECTIONS = _spread_directions(80)
