"""Reference frames and elapsed time. astropy is loaded only where two frames meet, or near a leap second."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from typing import Any, Literal

import numpy as np

from tailzone.arrays import Floats
from tailzone.models.orbits.earth import SPIN_RAD_S

Frame = Literal["EME2000", "GCRF", "TEME", "ITRF"]
FRAME_NAMES: dict[str, Frame] = {
    "EME2000": "EME2000",
    "J2000": "EME2000",
    "GCRF": "GCRF",
    "GCRS": "GCRF",
    "TEME": "TEME",
    "ITRF": "ITRF",
}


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
        return _to_gcrf(target, epoch).T @ _to_gcrf(source, epoch)


def earth_rotation_is_known(epoch: datetime) -> bool:
    """Whether astropy's bundled table has measured the Earth's rotation at `epoch`."""
    from astropy.time import Time
    from astropy.utils import iers

    with _offline():
        _, source = iers.earth_orientation_table.get().ut1_utc(Time(epoch), return_status=True)
    return bool(source in (iers.FROM_IERS_A, iers.FROM_IERS_B))


def elapsed_s(start: datetime, end: datetime) -> float:
    """Seconds between two UTC times, leap seconds included. Those come only at the end of June or December."""
    if (start.year, start.month > 6) == (end.year, end.month > 6):
        return (end - start).total_seconds()
    from astropy.time import Time

    with _offline():
        return float((Time(end) - Time(start)).sec)


def utc_of(time: Any) -> datetime:
    """An astropy `Time`, on any scale, as UTC."""
    with _offline():
        return time.utc.to_datetime(UTC, leap_second_strict="silent")


def _to_gcrf(frame: Frame, epoch: datetime) -> Floats:
    from astropy import coordinates, units
    from astropy.time import Time

    if frame == "GCRF":
        return np.eye(3)
    axes, time = coordinates.CartesianRepresentation(np.eye(3) * units.m), Time(epoch)
    if frame == "EME2000":  # the frame bias, which is the same about any centre
        turned = coordinates.FK5(axes, equinox="J2000").transform_to(coordinates.ICRS())
    else:
        source = coordinates.ITRS if frame == "ITRF" else coordinates.TEME
        turned = source(axes, obstime=time).transform_to(coordinates.GCRS(obstime=time))
    return turned.cartesian.xyz.to_value(units.m)


@contextmanager
def _offline() -> Iterator[None]:
    """astropy with its bundled tables only. Callers ask `earth_rotation_is_known` in place of its warnings."""
    from astropy.utils import iers

    with (
        iers.conf.set_temp("auto_download", False),
        iers.conf.set_temp("auto_max_age", None),
        iers.conf.set_temp("iers_degraded_accuracy", "ignore"),
        warnings.catch_warnings(action="ignore"),
    ):
        yield
