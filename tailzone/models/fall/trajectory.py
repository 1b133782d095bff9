"""A vehicle's state at any time of its flight, from the rows of a table."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import Akima1DInterpolator, CubicHermiteSpline, CubicSpline

from tailzone.arrays import Floats
from tailzone.models.geodesy import local_axes, to_geodetic, to_local

_MIN_ROWS_FOR_AKIMA = 5
# Velocities shape the path between rows only if they account for each step to this fraction of its length.
_AGREEMENT = 0.1


def interpolate(time_s: Floats, values: Floats) -> Any:
    """A curve with a continuous slope. Akima's does not ring beside a corner, such as an engine's cut-off."""
    return (Akima1DInterpolator if len(time_s) >= _MIN_ROWS_FOR_AKIMA else CubicSpline)(time_s, values)


@dataclass(frozen=True, eq=False)
class Trajectory:
    """Earth-fixed positions and velocities, (n, 3), at rising times."""

    time_s: Floats
    position_m: Floats
    velocity_m_s: Floats

    @property
    def span_s(self) -> tuple[float, float]:
        return float(self.time_s[0]), float(self.time_s[-1])

    def states(self, time_s: ArrayLike) -> Floats:
        """(..., 6): position and velocity. A time outside the table gives the state at its nearer end."""
        inside_s = np.clip(time_s, *self.span_s)
        return np.concatenate([self._position(inside_s), self._velocity(inside_s)], axis=-1)

    @cached_property
    def _velocity(self) -> Any:
        # Not the slope of the positions, which are often rounded.
        return interpolate(self.time_s, self.velocity_m_s)

    @cached_property
    def _position(self) -> Any:
        steps_m = np.diff(self.position_m, axis=0)
        flown_m = np.diff(self._velocity.antiderivative()(self.time_s), axis=0)
        if np.linalg.norm(steps_m - flown_m) <= _AGREEMENT * np.linalg.norm(steps_m):
            return CubicHermiteSpline(self.time_s, self.position_m, self.velocity_m_s)
        return interpolate(self.time_s, self.position_m)


def to_flight_numbers(states: Floats) -> dict[str, Floats]:
    """Earth-fixed states as the six numbers with which a `Fall` starts."""
    latitude_deg, longitude_deg, altitude_m = to_geodetic(states[..., :3])
    east, north, up = np.moveaxis(to_local(local_axes(latitude_deg, longitude_deg), states[..., 3:]), -1, 0)
    level = np.hypot(east, north)
    return {
        "latitude_deg": latitude_deg,
        "longitude_deg": longitude_deg,
        "altitude_km": altitude_m / 1000,
        "speed_m_s": np.hypot(level, up),
        "flight_path_deg": np.degrees(np.arctan2(up, level)),
        "azimuth_deg": np.degrees(np.arctan2(east, north)),
    }
