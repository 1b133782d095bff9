"""An aircraft's recorded reports: which of them can be believed, and its state at a moment."""

from dataclasses import dataclass, fields, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tailzone.arrays import Bools, Floats, Ints
from tailzone.models.aircraft.routes import METRES_PER_NMI, geod

LEVEL_TOLERANCE_FT = 200
LEVEL_FT_PER_MIN = 300  # a level flight reports rates of up to about 200
SLOWEST_KT = 40
ON_GROUND = f"on the ground, or under {SLOWEST_KT} kt"
FROZEN = "a position that does not move"
FASTEST_KT = 1000
FASTEST_FT_PER_MIN = 12_000

_ALTITUDES_FT = (-2000, 70_000)
_MAX_AIRFIELD_FT = 15_000
_HALF_LEVELS_BELOW_FT = 20_000  # visual flights cruise at the 500s
_JITTER_NMI = 2.0  # time stamps can be some seconds out
_JITTER_FT = 400
_MAX_GLITCH = 3  # reports
_NEIGHBOURS_S = 30
_VELOCITY_WINDOW_S = 60  # each way
_VELOCITY_GLITCH_KT = 100
_DRIFT_KT = 30


@dataclass(frozen=True)
class Reports:
    """In the order of time. What was not reported is NaN."""

    time_s: Floats
    latitude_deg: Floats
    longitude_deg: Floats
    altitude_ft: Floats  # barometric
    speed_kt: Floats  # over the ground
    track_deg: Floats
    climb_ft_per_min: Floats
    on_ground: Bools
    heard_s: Floats  # the time of the row, which may be later than that of its position

    def __len__(self) -> int:
        return len(self.time_s)

    def __getitem__(self, rows: slice | Bools | Ints | list[int]) -> "Reports":
        return Reports(*(getattr(self, field.name)[rows] for field in fields(self)))

    @classmethod
    def joined(cls, parts: list["Reports"]) -> "Reports":
        joined = cls(*(np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(cls)))
        return joined[np.argsort(joined.time_s, kind="stable")]

    @property
    def velocity_kt(self) -> np.ndarray:
        """North + i east."""
        return self.speed_kt * np.exp(1j * np.radians(self.track_deg))

    def steadied(self) -> "Reports":
        """With each level flight at its level, and not climbing at all."""
        level = np.abs(self.climb_ft_per_min) <= LEVEL_FT_PER_MIN
        levels_ft = nearest_level_ft(self.altitude_ft)
        held_ft = np.where(np.isnan(levels_ft), self.altitude_ft.round(-2), levels_ft)
        return replace(
            self,
            altitude_ft=np.where(level, held_ft, self.altitude_ft),
            climb_ft_per_min=np.where(level, 0.0, self.climb_ft_per_min),
        )

    def carried_to(self, time_s: Floats | float) -> "Reports":
        """Each report at another time, had it held its track, speed and rate of climb."""
        minutes = (time_s - self.time_s) / 60
        length_m = self.speed_kt * minutes / 60 * METRES_PER_NMI
        # A rhumb line is nearly the geodesic that has its track half way along.
        back_deg = geod().fwd(self.longitude_deg, self.latitude_deg, self.track_deg, length_m / 2)[2]
        start_deg = self.track_deg - ((back_deg - self.track_deg) % 360 - 180)
        longitudes, latitudes, _ = geod().fwd(self.longitude_deg, self.latitude_deg, start_deg, length_m)
        return replace(
            self,
            time_s=np.zeros(len(self)) + time_s,
            latitude_deg=np.asarray(latitudes),
            longitude_deg=np.asarray(longitudes),
            altitude_ft=self.altitude_ft + self.climb_ft_per_min * minutes,
        )


def courses(starts: Reports, ends: Reports) -> tuple[Floats, Floats]:
    """The true course in degrees, and the distance in nmi, from each start to its end."""
    course_deg, _, length_m = geod().inv(
        starts.longitude_deg, starts.latitude_deg, ends.longitude_deg, ends.latitude_deg
    )
    return np.asarray(course_deg), np.asarray(length_m) / METRES_PER_NMI


def nearest_level_ft(altitudes_ft: Floats) -> Floats:
    """The flight level within the tolerance of each altitude, or NaN."""
    spacing_ft = np.where(altitudes_ft < _HALF_LEVELS_BELOW_FT, 500, 1000)
    levels_ft = (altitudes_ft / spacing_ft).round() * spacing_ft
    return np.where(np.abs(altitudes_ft - levels_ft).round() < LEVEL_TOLERANCE_FT, levels_ft, np.nan)


def find_faults(reports: Reports) -> np.ndarray:
    """For each report, why it is no state of an aircraft in the air; "" for one that is."""
    altitude_ft, speed_kt = reports.altitude_ft, reports.speed_kt
    low = ~(altitude_ft > _MAX_AIRFIELD_FT)
    nowhere = (reports.latitude_deg == 0) & (reports.longitude_deg == 0) & ~(speed_kt > 0)
    tests = {
        ON_GROUND: (reports.on_ground & (low | ~(speed_kt > 250)))
        | (low & (speed_kt < SLOWEST_KT))
        | (altitude_ft == 0),
        "no position": np.isnan(reports.latitude_deg + reports.longitude_deg) | nowhere,
        "no barometric altitude": np.isnan(altitude_ft),
        "two altitudes at one time": _is_contradicted(reports),
        "no speed or track": np.isnan(speed_kt + reports.track_deg),
        "an impossible position": (np.abs(reports.latitude_deg) > 90) | (np.abs(reports.longitude_deg - 90) > 270),
        "an impossible altitude": (altitude_ft < _ALTITUDES_FT[0]) | (altitude_ft > _ALTITUDES_FT[1]),
        "an impossible speed": (speed_kt < SLOWEST_KT) | (speed_kt > FASTEST_KT),
        "an impossible track": np.abs(reports.track_deg) > 360,
    }
    faults = np.select(list(tests.values()), list(tests), "").astype(object)
    for fault, find in (
        (FROZEN, _is_frozen),
        ("an impossible jump in position", _is_displaced),
        ("an impossible jump in altitude", _is_spike),
        ("a velocity that its positions belie", _is_belied),
    ):
        rows = np.flatnonzero(faults == "")
        if len(rows) > 1:
            faults[rows[find(reports[rows])]] = fault
    return faults


def are_one_aircraft(first: Reports, second: Reports) -> bool:
    """False if half the steps from a report of one to the next report of the other are too long to fly."""
    both = Reports.joined([first, second])
    is_first = np.argsort(np.r_[first.time_s, second.time_s], kind="stable") < len(first)
    return bool(_leaps(both)[np.diff(is_first)].mean() < 0.5)


def _is_frozen(reports: Reports) -> Bools:
    """Receivers repeat the last position that they had, under a new time."""
    return np.r_[False, (np.diff(reports.latitude_deg) == 0) & (np.diff(reports.longitude_deg) == 0)]


def _is_displaced(reports: Reports) -> Bools:
    return _in_short_runs(_leaps(reports))


def _leaps(reports: Reports) -> Bools:
    """For each step between two reports, whether it is too long to fly."""
    reach_nmi = np.diff(reports.time_s) / 3600 * FASTEST_KT + _JITTER_NMI
    return courses(reports[:-1], reports[1:])[1] > reach_nmi


def _is_contradicted(reports: Reports) -> Bools:
    """Rows of one time may repeat each other, but nothing tells which is right where they differ."""
    times_s, groups = np.unique(reports.heard_s, return_inverse=True)
    highest_ft, lowest_ft = np.full((2, len(times_s)), np.nan)
    np.fmax.at(highest_ft, groups, reports.altitude_ft)
    np.fmin.at(lowest_ft, groups, reports.altitude_ft)
    return (highest_ft - lowest_ft > _JITTER_FT)[groups]


def _is_spike(reports: Reports) -> Bools:
    altitudes_ft = reports.altitude_ft
    reach_ft = np.diff(reports.time_s) / 60 * FASTEST_FT_PER_MIN + _JITTER_FT
    spikes = _in_short_runs(np.abs(np.diff(altitudes_ft)) > reach_ft)
    if len(reports) >= 5:  # a steady climb is its own running median
        medians_ft = np.median(sliding_window_view(altitudes_ft, 5), axis=1)
        close = reports.time_s[4:] - reports.time_s[:-4] <= 2 * _NEIGHBOURS_S
        spikes[2:-2] |= close & (np.abs(altitudes_ft[2:-2] - medians_ft) > _JITTER_FT)
    return spikes


def _is_belied(reports: Reports) -> Bools:
    """Velocities come in messages of their own, and may be stuck or garbled while the positions are sound."""
    times_s = reports.time_s
    velocities_kt = reports.velocity_kt
    course_deg, moved_nmi = courses(reports[:-1], reports[1:])
    reckoned_nmi = (velocities_kt[1:] + velocities_kt[:-1]) / 2 * np.diff(times_s) / 3600
    drift_nmi = np.r_[0, np.cumsum(moved_nmi * np.exp(1j * np.radians(course_deg)) - reckoned_nmi)]
    first = np.searchsorted(times_s, times_s - _VELOCITY_WINDOW_S)
    last = np.searchsorted(times_s, times_s + _VELOCITY_WINDOW_S, "right") - 1
    allowed_nmi = _JITTER_NMI + _DRIFT_KT * (times_s[last] - times_s[first]) / 3600
    belied = np.abs(drift_nmi[last] - drift_nmi[first]) > allowed_nmi
    # One garbled report lies far from both its neighbours, which agree with each other.
    jumps = np.abs(np.diff(velocities_kt)) > _VELOCITY_GLITCH_KT
    steady = np.abs(velocities_kt[2:] - velocities_kt[:-2]) < _VELOCITY_GLITCH_KT / 2
    belied[1:-1] |= jumps[1:] & jumps[:-1] & steady
    return belied


def _in_short_runs(breaks: Bools) -> Bools:
    """The reports that impossible steps cut off from the others, a few at a time."""
    runs = np.r_[0, np.cumsum(breaks)]
    return (np.bincount(runs)[runs] <= _MAX_GLITCH) & breaks.any()
