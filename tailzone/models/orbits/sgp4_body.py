"""An uncertain object under SGP4. A state error becomes the change of mean elements that causes it at the epoch."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import datetime
from itertools import chain

import numpy as np
from numpy.typing import NDArray
from sgp4.api import SatrecArray

from tailzone.arrays import Floats, Ints
from tailzone.errors import InputError
from tailzone.models.orbits import elements
from tailzone.models.orbits.bodies import Body, OrbitCloud
from tailzone.models.orbits.earth import RADIUS_M
from tailzone.models.orbits.element_set import ElementSet, failure, records
from tailzone.models.orbits.kepler import propagate

#: A sampled orbit whose perigee is lower than this has re-entered, unless the nominal one is as low.
REENTRY_HEIGHT_M = 80e3
_STEPS = np.array([10, 10, 10, 0.01, 0.01, 0.01])


@dataclass(frozen=True, eq=False)
class Sgp4Cloud(OrbitCloud):
    records: NDArray[np.object_]
    in_orbit: NDArray[np.bool_]
    epoch_s: float

    def __len__(self) -> int:
        return len(self.records)

    def take(self, rows: Ints) -> Sgp4Cloud:
        return Sgp4Cloud(self.records[rows], self.in_orbit[rows], self.epoch_s)

    def at(self, times_s: Floats) -> Floats:
        codes, states = self.codes_and_states(times_s)
        states[(codes != 0) | ~self.in_orbit[:, None]] = np.nan
        return states

    def codes_and_states(self, times_s: Floats) -> tuple[Ints, Floats]:
        after_s = times_s - self.epoch_s
        shape = (len(self), times_s.shape[-1])
        if times_s.ndim == 1 and len(self):
            first = self.records[0]
            days = np.full(len(after_s), first.jdsatepoch)
            codes, positions, velocities = SatrecArray(list(self.records)).sgp4(
                days, first.jdsatepochF + after_s / 86_400
            )
            return codes, 1e3 * np.concatenate([positions, velocities], axis=-1)
        minutes = np.broadcast_to(after_s / 60, shape).ravel().tolist()
        found = (one.sgp4_tsince(time) for one, time in zip(np.repeat(self.records, shape[1]), minutes, strict=True))
        rows = ((code, *position, *velocity) for code, position, velocity in found)
        table = np.fromiter(chain.from_iterable(rows), float, 7 * len(minutes)).reshape(*shape, 7)
        return table[..., 0].astype(int), 1e3 * table[..., 1:]


@dataclass(frozen=True, eq=False)
class Sgp4Body(Body):
    """`mean_state` is the mean elements written as a two-body state: a form with no singular orbit."""

    epoch: datetime
    bstar: float
    mean_state: Floats
    to_mean: Floats

    @classmethod
    def from_elements(cls, source: ElementSet, factor: Floats, epoch_s: float) -> Sgp4Body:
        state = source.state()
        flat = source.classical * [1, 1, 0, 0, 1, 1]
        in_plane, lag_s = elements.from_equinoctial(elements.to_equinoctial(flat)[None])
        tilt = _turn(source.classical[3], 0, 1) @ _turn(source.classical[2], 1, 2)
        mean_state = elements.on_states(tilt) @ propagate(in_plane, lag_s)[0, 0]
        to_mean = _to_mean(mean_state, source.epoch, source.bstar)
        return cls(state, factor, epoch_s, source.epoch, source.bstar, mean_state, to_mean)

    @classmethod
    def from_state(cls, label: str, state: Floats, epoch: datetime, factor: Floats, epoch_s: float) -> Sgp4Body:
        """Fit drag-free mean elements to a TEME state."""
        mean_state = state
        for _ in range(50):
            error = state - _osculating(mean_state[None], epoch, 0.0)[0]
            if not np.isfinite(error).all():
                break
            to_mean = _to_mean(mean_state, epoch, 0.0)
            if np.abs(error / _STEPS).max() < 1e-4:
                return cls(state, factor, epoch_s, epoch, 0.0, mean_state, to_mean)
            mean_state = mean_state + to_mean @ error
        raise InputError(f'{label}: no SGP4 elements give this state; give a TLE, or set dynamics = "kepler"')

    def draw(self, normals: Floats) -> Sgp4Cloud:
        mean_states = self.mean_state + self._errors(normals, self.to_mean @ self.factor)
        lowest_m = min(RADIUS_M + REENTRY_HEIGHT_M, 0.999 * float(elements.perigee_m(self.mean_state)))
        in_orbit = (elements.perigee_m(mean_states) > lowest_m) & (elements.mean_motion_rad_s(mean_states) > 0)
        mean_states[~in_orbit] = self.mean_state
        return Sgp4Cloud(_records(mean_states, self.epoch, self.bstar), in_orbit, self.epoch_s)

    def distortion(self) -> float:
        """How far SGP4's position errors at the epoch are from those asked, as a fraction of their size."""
        normals = np.concatenate([np.eye(6), -np.eye(6)])
        asked_m = (self.state + normals @ self.factor.T)[:, :3]
        off_m = np.linalg.norm(self.draw(normals).at(np.array([self.epoch_s]))[:, 0, :3] - asked_m, axis=1)
        return float(np.fmax(off_m, 0).max() / (np.linalg.norm(self.factor[:3]) + 1))

    def require_in_orbit(self, label: str, half_window_s: float) -> None:
        """Look all the way from the epoch: long after a decay, SGP4 gives numbers again, and no error."""
        times_s = np.concatenate([np.linspace(self.epoch_s, 0, 2000), np.linspace(-1, 1, 500) * half_window_s])
        codes, states = self.draw(np.zeros((1, 6))).codes_and_states(times_s)
        failed = (codes[0] != 0) | ~np.isfinite(states[0]).all(-1)
        if failed.any():
            first = failed.argmax()
            raise failure(label, int(codes[0, first]), times_s[first] - self.epoch_s)


def _turn(angle: float, start: int, towards: int) -> Floats:
    matrix = np.eye(3)
    matrix[np.ix_([start, towards], [start, towards])] = [
        [np.cos(angle), -np.sin(angle)],
        [np.sin(angle), np.cos(angle)],
    ]
    return matrix


def _records(mean_states: Floats, epoch: datetime, bstar: float) -> NDArray[np.object_]:
    return np.fromiter(records(elements.to_classical(mean_states), epoch, bstar), dtype=object, count=len(mean_states))


def _osculating(mean_states: Floats, epoch: datetime, bstar: float) -> Floats:
    cloud = Sgp4Cloud(_records(mean_states, epoch, bstar), np.ones(len(mean_states), bool), 0.0)
    return cloud.at(np.zeros(1))[:, 0]


def _to_mean(mean_state: Floats, epoch: datetime, bstar: float) -> Floats:
    """The change of mean state per change of true state.

    It is taken as the identity, which it is near elsewhere, where SGP4 has no inverse: on deep-space orbits in
    the equator's plane.
    """
    moved = _osculating(mean_state + np.concatenate([np.diag(_STEPS), -np.diag(_STEPS)]), epoch, bstar)
    jacobian = (moved[:6] - moved[6:]).T / (2 * _STEPS)
    sizes = np.repeat([np.linalg.norm(mean_state[:3]), np.linalg.norm(mean_state[3:])], 3)
    smooth = np.isfinite(jacobian).all() and np.linalg.cond(jacobian * sizes / sizes[:, None]) < 30
    return np.linalg.inv(jacobian) if smooth else np.eye(6)
