"""A flight: a route, its timing, its levels, and the errors about them.

Each error follows dX = r √(2t) dW (Morio and Balesdent 2016, chapter 13), t being the time since the aircraft
entered. That is a Brownian motion on the clock t², whose standard deviation is r t. The book has no turns: here
the along-track and cross-track errors keep their values at a waypoint, and turn with the track.
"""

import math
from dataclasses import dataclass

import numpy as np

from tailzone.arrays import Floats
from tailzone.models.aircraft.routes import Route


@dataclass(frozen=True)
class Flight:
    name: str
    route: Route
    times_min: Floats  # entry, then each change of leg, then a time on the last leg
    flown_nmi: Floats  # at those times
    level_times_min: Floats
    levels_ft: Floats  # at those times; level before the first and after the last
    growth: Floats  # of the errors' standard deviations: along and across in nmi/min, vertical in ft/min
    exit_min: float = math.inf

    @property
    def entry_min(self) -> float:
        return float(self.times_min[0])

    @property
    def speed_kt(self) -> float:
        """At entry."""
        return float(60 * self.flown_nmi[1] / (self.times_min[1] - self.times_min[0]))

    @property
    def changes_min(self) -> Floats:
        """Every time at which the planned velocity jumps, or the flight ends."""
        return np.r_[self.times_min[:-1], self.level_times_min, self.exit_min]

    def position_nmi(self, times_min: Floats) -> Floats:
        return self.route.position_nmi(self.distance_nmi(times_min))

    def axes(self, times_min: Floats) -> tuple[Floats, Floats]:
        """Unit vectors along the track and to its left."""
        return self.route.axes(self.distance_nmi(times_min))

    def altitude_ft(self, times_min: Floats) -> Floats:
        return np.interp(times_min, self.level_times_min, self.levels_ft)

    def altitude_range_ft(self, times_min: Floats) -> tuple[Floats, Floats]:
        """The lowest and highest planned altitude in each step between rising times."""
        ends_ft = self.altitude_ft(times_min)
        lowest_ft = np.minimum(ends_ft[:-1], ends_ft[1:])
        highest_ft = np.maximum(ends_ft[:-1], ends_ft[1:])
        within = self.level_times_min < times_min[-1]
        steps = np.searchsorted(times_min[1:], self.level_times_min[within])
        np.minimum.at(lowest_ft, steps, self.levels_ft[within])
        np.maximum.at(highest_ft, steps, self.levels_ft[within])
        return lowest_ft, highest_ft

    def clock(self, times_min: Floats) -> Floats:
        """The variance of an error whose growth is 1."""
        return np.maximum(times_min - self.entry_min, 0.0) ** 2

    def step_spreads(self, times_min: Floats) -> Floats:
        """The standard deviation of what that error gains up to the first of rising times, and between them."""
        return np.sqrt(np.diff(self.clock(times_min), prepend=0.0))

    def draw_errors(self, times_min: Floats, count: int, rng: np.random.Generator) -> Floats:
        """Errors of `count` paths at rising times, as (path, time, along | across | vertical)."""
        spread = self.step_spreads(times_min)
        errors = np.zeros((count, len(times_min), 3))
        for axis in np.flatnonzero(self.growth):
            steps = rng.standard_normal((count, len(times_min)))
            steps *= spread * self.growth[axis]
            np.cumsum(steps, axis=1, out=errors[:, :, axis])
        return errors

    def distance_nmi(self, times_min: Floats) -> Floats:
        """Flown along the route."""
        last_speed = (self.flown_nmi[-1] - self.flown_nmi[-2]) / (self.times_min[-1] - self.times_min[-2])
        beyond_min = np.maximum(times_min - self.times_min[-1], 0)
        return np.interp(times_min, self.times_min, self.flown_nmi) + last_speed * beyond_min


def schedule(route: Route, speeds_kt: Floats, entry_min: float) -> tuple[Floats, Floats]:
    """Times and distances at the waypoints, from one ground speed, or one for each leg."""
    flown_nmi = route.waypoints_nmi if len(route.waypoints_nmi) > 1 else np.array([0.0, 1.0])
    return entry_min + np.r_[0, np.cumsum(np.diff(flown_nmi) / speeds_kt * 60)], flown_nmi
