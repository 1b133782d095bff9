"""The close approaches that one burn must clear, and what a burn does to each.

A burn is an impulse under two-body motion. The object's state at the approach is taken back to the burn, changed, and
brought forward again. Its errors stay as they were about its path, and the burn's own are added.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from typing import NamedTuple

import numpy as np

from tailzone.arrays import Floats, Ints
from tailzone.cases.avoidance.scenario import Execution
from tailzone.cases.conjunction.model import Conjunction, Pass
from tailzone.cases.conjunction.objects import BRIEF_RAD
from tailzone.models.orbits import elements, frames
from tailzone.models.orbits.bodies import Body, CartesianBody, EquinoctialBody, OrbitCloud
from tailzone.models.orbits.covariance import square_root
from tailzone.models.orbits.encounter import INPUTS, NUDGE_M, Encounter
from tailzone.models.orbits.plane import EncounterPlane
from tailzone.models.orbits.transition import move, path_axes, transition

#: A burn of some centimetres a second can bring a pass from this far to a collision, within days.
_REACH_M = 100e3
#: From this relative speed, the passes of a long window are separate events.
_FAST_M_S = 50.0


class Burn(NamedTuple):
    time_s: float
    delta_v_rtn_m_s: Floats

    @property
    def size_m_s(self) -> float:
        return float(np.linalg.norm(self.delta_v_rtn_m_s))

    def resized(self, size_m_s: float) -> Burn:
        return Burn(self.time_s, self.delta_v_rtn_m_s * (size_m_s / self.size_m_s))


@dataclass(frozen=True, eq=False)
class Threat:
    """One approach, with both objects under two-body motion. Its window is centred on `middle_s` from the origin."""

    conjunction: Conjunction
    encounter: Encounter
    middle_s: float
    #: From the middle of the conjunction's own window.
    shift_s: float
    nominal: Pass

    @property
    def time_s(self) -> float:
        return self.middle_s + self.nominal.time_s

    @property
    def radius_m(self) -> float:
        return self.conjunction.radius_m

    def state_at(self, time_s: float) -> Floats:
        """The first object's, with no burn."""
        body = self.encounter.first
        return move(body.state, time_s - self.middle_s - body.epoch_s)

    def burned_state(self, burn: Burn) -> Floats:
        """Just after the burn."""
        state = self.state_at(burn.time_s)
        return state + np.concatenate([np.zeros(3), elements.rtn_axes(state) @ burn.delta_v_rtn_m_s])

    def effect(self, burn_time_s: float, time_s: float) -> Floats:
        """The `(6, 3)` change of the first object's state at a time, for each metre a second on the burn's RTN axes."""
        state = self.state_at(burn_time_s)
        return transition(state, time_s - burn_time_s)[:, 3:] @ elements.rtn_axes(state)

    def burned_body(self, burn: Burn, execution: Execution) -> Body:
        body = self.encounter.first
        epoch_s = self.middle_s + body.epoch_s
        state = move(self.burned_state(burn), epoch_s - burn.time_s)
        factor = body.factor
        if (errors_m_s := _execution_factor(burn, execution)).any():
            both = np.hstack([factor, self.effect(burn.time_s, epoch_s) @ errors_m_s])
            factor = square_root(both @ both.T)[0]
        return replace(body, state=state, factor=path_axes(state) @ path_axes(body.state).T @ factor)

    def after(self, burn: Burn, execution: Execution, widening: float = 1.0) -> Encounter:
        """The encounter after the burn, in a window so many times as long."""
        encounter = replace(self.encounter, window_s=widening * self.encounter.window_s)
        burn_s = burn.time_s - self.middle_s
        if not burn.size_m_s or burn_s >= encounter.window_s / 2:
            return encounter
        body = self.burned_body(burn, execution)
        if burn_s > -encounter.window_s / 2:
            body = _Switching(body.state, body.factor, body.epoch_s, encounter.first, body, burn_s)
        return replace(encounter, first=body)


def find_plane(encounter: Encounter) -> tuple[Pass, EncounterPlane | None]:
    """The closest approach, and the plane of the 2-D formula there."""
    nominal = Pass.of(encounter)
    (slopes,) = encounter.linearise(np.zeros((1, INPUTS)), np.array([nominal.time_s]))[1]
    return nominal, EncounterPlane.across(nominal.relative, slopes @ slopes.T)


def _execution_factor(burn: Burn, execution: Execution) -> Floats:
    along = np.outer(burn.delta_v_rtn_m_s, burn.delta_v_rtn_m_s) / (burn.size_m_s or 1)
    return execution.size_fraction * along + execution.pointing_rad * (burn.size_m_s * np.eye(3) - along)


def list_threats(conjunctions: Sequence[Conjunction], origin: datetime) -> list[Threat]:
    """In order of time. A long window of fast passes gives one for each pass that is, or could be made, close."""
    threats = []
    for conjunction in conjunctions:
        encounter, middle_s = conjunction.encounter, frames.elapsed_s(origin, conjunction.around)
        passes = _list_passes(conjunction)
        if len(passes) > 1 or (passes and encounter.window_s > encounter.turn_s):
            window_s = encounter.turn_s / 3
            for one in passes:
                first, second = (_localise(body, one.time_s, one.time_s) for body in encounter.bodies)
                local = Encounter(first, second, window_s)
                threats.append(Threat(conjunction, local, middle_s + one.time_s, one.time_s, Pass(0.0, one.relative)))
        else:
            first, second = (_localise(body, conjunction.nominal.time_s, 0.0) for body in encounter.bodies)
            threats.append(
                Threat(conjunction, Encounter(first, second, encounter.window_s), middle_s, 0.0, conjunction.nominal)
            )
    return sorted(threats, key=lambda threat: threat.time_s)


def _list_passes(conjunction: Conjunction) -> list[Pass]:
    """None unless all of them are fast, and the window is long enough for several."""
    if conjunction.encounter.window_s < 0.7 * conjunction.encounter.turn_s:
        return []
    times_s = conjunction.passes_s
    passes = [
        Pass(float(time_s), state) for time_s, state in zip(times_s, conjunction.relative_at(times_s), strict=True)
    ]
    reach_m = conjunction.nominal.distance_m + _REACH_M + 8 * conjunction.encounter.spreads_m.sum()
    near = [one for one in passes if one.distance_m < reach_m]
    return near if all(one.speed_m_s > _FAST_M_S for one in near) else []


def _localise(body: Body, time_s: float, middle_s: float) -> Body:
    """The same object as a two-body orbit with its errors at `time_s`, on a clock that starts at `middle_s`."""
    is_near = abs(time_s - body.epoch_s) * elements.circular_rate_rad_s(body.state) < BRIEF_RAD
    if is_near and isinstance(body, CartesianBody | EquinoctialBody):
        return replace(body, epoch_s=body.epoch_s - middle_s)
    times_s = np.array([time_s])
    step = 1e-3
    for _ in range(2):  # the first round finds a step that moves the object by a fitting length
        states = body.draw(step * np.vstack([np.zeros(6), np.eye(6), -np.eye(6)])).at(times_s)[:, 0]
        factor = (states[1:7] - states[7:]).T / (2 * step)
        step = min(1.0, 100 * NUDGE_M / max(float(np.linalg.norm(factor[:3])), NUDGE_M))
    is_ellipse = np.linalg.norm(elements.eccentricity_vector(states[0])) < 0.999
    return (EquinoctialBody if is_ellipse else CartesianBody)(states[0], factor, time_s - middle_s)


def period_s(threat: Threat) -> float:
    rate_rad_s = float(elements.mean_motion_rad_s(threat.encounter.first.state))
    return 2 * math.pi / rate_rad_s if rate_rad_s else math.inf


@dataclass(frozen=True, eq=False)
class _Switching(Body):
    """An object that burns within the window."""

    before: Body
    after: Body
    burn_s: float

    def draw(self, normals: Floats) -> OrbitCloud:
        return _SwitchingCloud(self.before.draw(normals), self.after.draw(normals), self.burn_s)


@dataclass(frozen=True, eq=False)
class _SwitchingCloud(OrbitCloud):
    before: OrbitCloud
    after: OrbitCloud
    burn_s: float

    def __len__(self) -> int:
        return len(self.before)

    def take(self, rows: Ints) -> OrbitCloud:
        return _SwitchingCloud(self.before.take(rows), self.after.take(rows), self.burn_s)

    def at(self, times_s: Floats) -> Floats:
        if (times_s >= self.burn_s).all():
            return self.after.at(times_s)
        return np.where((times_s < self.burn_s)[..., None], self.before.at(times_s), self.after.at(times_s))
