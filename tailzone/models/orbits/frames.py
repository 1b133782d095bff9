"""Reference frames and elapsed time. astropy is loaded only where two frames meet, or near a leap second."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from typing import Any, Literal

import numpy as np

from tailzone.arrays import Floats
from tailzone.models.orbits.earth import SPIN_RAD_S
from tailzone.models.orbits.elements import on_states

Frame = Literal["EME2000", "GCRF", "TEME", "ITRF", "TOD", "MOD"]
#: Of a covariance: a frame, or the orbit's own axes.
Axes = Frame | Literal["RTN", "TNW"]
FRAME_NAMES: dict[str, Frame] = {
    "EME2000": "EME2000",
    "J2000": "EME2000",
    "GCRF": "GCRF",
    "GCRS": "GCRF",
    "TEME": "TEME",
    "ITRF": "ITRF",
    "ICRF": "GCRF",  # about the Earth
    "TOD": "TOD",
    "MOD": "MOD",
}
TIME_SYSTEMS = ("UTC", "TAI", "GPS", "TT", "TDB")
_TAI_LESS_GPS = timedelta(seconds=19)
_MAX_UT1_LESS_UTC_S = 0.9
#: Rotations are interpolated over this time, with the Earth's spin taken out. That errs by a centimetre in low orbit.
_KNOT_S = 1200.0


def without_spin(state: Floats, frame: Frame) -> Floats:
    """The state on its frame's axes frozen at its epoch: an Earth-fixed velocity gains ω × r."""
    if frame != "ITRF":
        return state
    return np.concatenate([state[:3], state[3:] + np.cross([0, 0, SPIN_RAD_S], state[:3])])


def rotation(source: Frame, target: Frame, epoch: datetime) -> Floats:
    """The matrix that takes vectors from one frame's axes at `epoch` to another's."""
    if source == target:
        return np.eye(3)
    with _offline():
        return _to_gcrf(target, [epoch])[0].T @ _to_gcrf(source, [epoch])[0]


def state_rotations(source: Frame, target: Frame, origin: datetime, times_s: Floats) -> Floats:
    """`(n, 6, 6)` matrices that take whole states to an inertial frame, at these times from `origin`."""
    if source == target:
        return np.tile(np.eye(6), (len(times_s), 1, 1))
    knots_s = np.linspace(times_s.min(), times_s.max(), int(np.ceil(np.ptp(times_s) / _KNOT_S)) + 1)
    spin_rad_s = SPIN_RAD_S if source == "ITRF" else 0.0
    epochs = times_from(origin, knots_s)
    with _offline():
        at_knots = _to_gcrf(target, epochs).transpose(0, 2, 1) @ _to_gcrf(source, epochs)
    slow = (at_knots @ _about_z(-spin_rad_s * knots_s)).reshape(-1, 9)
    between = np.array([np.interp(times_s, knots_s, term) for term in slow.T]).T.reshape(-1, 3, 3)
    with_spin = np.eye(6)
    with_spin[3, 1], with_spin[4, 0] = -spin_rad_s, spin_rad_s
    return on_states(between @ _about_z(spin_rad_s * times_s)) @ with_spin


def _about_z(angles_rad: Floats) -> Floats:
    cos, sin, zero = np.cos(angles_rad), np.sin(angles_rad), np.zeros(len(angles_rad))
    return np.array([[cos, -sin, zero], [sin, cos, zero], [zero, zero, zero + 1]]).transpose(2, 0, 1)


def earth_rotation_error_s(epoch: datetime) -> float:
    """How far UT1 at `epoch` may be from astropy's bundled table, which measures it, then predicts it for a year."""
    from astropy.time import Time
    from astropy.utils import iers

    with _offline():
        table, time = iers.earth_orientation_table.get(), Time(epoch)
        _, source = table.ut1_utc(time, return_status=True)
        if source in (iers.FROM_IERS_A, iers.FROM_IERS_B):
            return 0.0
        if source != iers.FROM_IERS_A_PREDICTION:
            return _MAX_UT1_LESS_UTC_S
        days = max(time.mjd - table.meta["predictive_mjd"], 0) + 1
    return float(2.5e-4 * days**0.75)  # the accuracy that IERS Bulletin A states


def elapsed_s(start: datetime, end: datetime) -> float:
    """Seconds between two UTC times, leap seconds included. Those come only at the end of June or December."""
    if (start.year, start.month > 6) == (end.year, end.month > 6):
        return (end - start).total_seconds()
    from astropy.time import Time

    with _offline():
        return float((Time(end) - Time(start)).sec)


def seconds_from(origin: datetime, times: Sequence[datetime]) -> Floats:
    """`elapsed_s` to each of many times."""
    leaps_s: dict[tuple[int, bool], float] = {}
    found = []
    for time in times:
        plain_s, half_year = (time - origin).total_seconds(), (time.year, time.month > 6)
        if half_year not in leaps_s:
            leaps_s[half_year] = round(elapsed_s(origin, time) - plain_s)
        found.append(plain_s + leaps_s[half_year])
    return np.array(found)


def times_from(origin: datetime, times_s: Floats) -> list[datetime]:
    """The inverse of `seconds_from`."""
    plain = [origin + timedelta(seconds=time_s) for time_s in times_s.tolist()]
    leaps_s = (seconds_from(origin, plain) - times_s).round().tolist()
    return [time - timedelta(seconds=leap_s) for time, leap_s in zip(plain, leaps_s, strict=True)]


def to_utc(times: list[datetime], system: str) -> list[datetime]:
    """From the readings of a clock on one of `TIME_SYSTEMS`."""
    if system == "UTC" or not times:
        return times
    from astropy.time import Time

    offset, scale = (_TAI_LESS_GPS, "tai") if system == "GPS" else (timedelta(), system.lower())
    readings = Time([time.replace(tzinfo=None) + offset for time in times], scale=scale)
    with _offline():
        return list(readings.utc.to_datetime(UTC, leap_second_strict="silent"))


def utc_of(time: Any) -> datetime:
    """An astropy `Time`, on any scale, as UTC."""
    with _offline():
        return time.utc.to_datetime(UTC, leap_second_strict="silent")


def _to_gcrf(frame: Frame, epochs: list[datetime]) -> Floats:
    """A matrix for each epoch."""
    import erfa
    from astropy import coordinates, units
    from astropy.time import Time

    if frame == "GCRF":
        return np.tile(np.eye(3), (len(epochs), 1, 1))
    time = Time(epochs)
    if frame in ("TOD", "MOD"):
        return (erfa.pnm06a if frame == "TOD" else erfa.pmat06)(time.tt.jd1, time.tt.jd2).transpose(0, 2, 1)
    axes = coordinates.CartesianRepresentation(np.tile(np.eye(3)[:, None], (1, len(epochs), 1)) * units.m)
    if frame == "EME2000":  # the frame bias, which is the same about any centre
        turned = coordinates.FK5(axes, equinox="J2000").transform_to(coordinates.ICRS())
    else:
        source = coordinates.ITRS if frame == "ITRF" else coordinates.TEME
        turned = source(axes, obstime=time[:, None]).transform_to(coordinates.GCRS(obstime=time[:, None]))
    return turned.cartesian.xyz.to_value(units.m).transpose(1, 0, 2)


@contextmanager
def _offline() -> Iterator[None]:
    """astropy with its bundled tables only. Callers ask `earth_rotation_error_s` in place of its warnings."""
    from astropy.utils import iers

    with (
        iers.conf.set_temp("auto_download", False),
        iers.conf.set_temp("auto_max_age", None),
        iers.conf.set_temp("iers_degraded_accuracy", "ignore"),
        warnings.catch_warnings(action="ignore"),
    ):
        yield
