"""From an `[[object]]` table to an uncertain body, in the frame that both objects share."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import NamedTuple

import numpy as np

from tailzone.arrays import Floats
from tailzone.cases.conjunction.scenario import ObjectSection
from tailzone.errors import InputError
from tailzone.formats.notes import Notes
from tailzone.formats.space.catalogue import choose, read_element_sets
from tailzone.formats.space.tle import parse_tle
from tailzone.models.orbits import elements, frames
from tailzone.models.orbits.bodies import Body, CartesianBody, EquinoctialBody
from tailzone.models.orbits.covariance import Swing, square_root, with_orbital_velocities
from tailzone.models.orbits.earth import RADIUS_M
from tailzone.models.orbits.element_set import ElementSet
from tailzone.models.orbits.ephemeris import EphemerisBody
from tailzone.models.orbits.sgp4_body import Sgp4Body

#: An epoch farther than this from the window earns a warning.
STALE_DAYS = 7
MIN_ORBIT_RADIUS_M = 0.99 * RADIUS_M
MAX_SPEED_M_S = 1e5
#: A covariance printed to four digits falls short of being positive by less than this.
_ROUNDED_SHORTFALL = 1e-3
#: Within this angle round the orbit, ordinary velocity errors move an object by a tenth of its position errors.
BRIEF_RAD = 0.1
#: A shift by this fraction of a standard deviation changes a probability five of them out by 5%.
_FELT_FRACTION = 0.01
#: Velocity errors under this fraction of the relative speed leave the geometry of the pass as it is.
_SMALL_FRACTION = 0.1
#: In NASA's test messages, the error in eccentricity, as a length, is up to this fraction of the along-track one.
_ECCENTRIC_FRACTION = 0.003


@dataclass(frozen=True)
class SpaceObject:
    name: str
    epoch: datetime
    body: Body
    #: As given, with no repair, on the shared frame's axes.
    covariance: Floats
    #: The `(3, 6)` square root of its position block alone.
    position_factor: Floats
    element_set: ElementSet | None
    #: The same object under SGP4, if it comes from an element set.
    catalogued: Sgp4Body | None
    #: Why its velocity errors are no orbit's, if they are not.
    velocity_fault: str = ""
    velocities_replaced: bool = False
    notes: Notes = field(default_factory=Notes)

    @property
    def rtn_factor(self) -> Floats:
        """The square root of its covariance, on its radial, transverse and normal axes."""
        return elements.on_states(elements.rtn_axes(self.body.state)).T @ self.body.factor

    def noting(self, notes: Notes) -> SpaceObject:
        return replace(self, notes=Notes([*self.notes, *notes]))


class RepairedCovariance(NamedTuple):
    factor: Floats
    position_factor: Floats
    notes: Notes


def repair(covariance: Floats, name: str) -> RepairedCovariance:
    """The square roots of a covariance and of its position block, and what to say if it is not positive."""
    factor, shortfall = square_root(covariance)
    position_factor, position_shortfall = square_root(np.pad(covariance[:3, :3], (0, 3)))
    notes = Notes()
    if shortfall:
        note = notes.doubt if position_shortfall > _ROUNDED_SHORTFALL else notes.warn
        note(
            "covariance-not-positive",
            f"{name}: the covariance is not positive (its correlation matrix has an eigenvalue of {-shortfall:.2g}); "
            "it was repaired by raising negative eigenvalues to zero",
        )
    return RepairedCovariance(factor, position_factor[:3], notes)


def shared_frame(sections: list[ObjectSection], dynamics: str, tabled: list[frames.Frame]) -> frames.Frame:
    """`tabled` are the inertial frames of the objects that have an ephemeris."""
    if dynamics == "sgp4" or any(section.tle or section.file for section in sections):
        for number, section in enumerate(sections, 1):
            if section.position_m and not section.frame:
                raise InputError(
                    f"object[{number}].frame: missing, and SGP4's frame is many kilometres from the others; "
                    'add frame = "GCRF", "EME2000", "TEME" or "ITRF"'
                )
        return "TEME"
    if tabled:
        return tabled[0]
    first, second = sections
    # Earth-fixed axes, frozen at an epoch that both states share, are as inertial as any.
    alike = first.frame == second.frame and (first.frame not in ("ITRF", "TOD", "MOD") or first.epoch == second.epoch)
    return (first.frame or "GCRF") if alike else "GCRF"


def build(section: ObjectSection, number: int, dynamics: str, frame: frames.Frame, around: datetime) -> SpaceObject:
    source = read_element_set(section, around)
    name = section.name or (source.label if source else f"object {number}")
    if source:
        name = source.name or name
        epoch, state, own_frame = source.epoch, source.state(), frame
    else:
        assert section.position_m and section.velocity_m_s and section.epoch
        epoch, own_frame = section.epoch, section.frame or "GCRF"
        state = _checked(frames.without_spin(np.array(section.position_m + section.velocity_m_s), own_frame), name)
    turn = frames.rotation(own_frame, frame, epoch)
    state = elements.on_states(turn) @ state
    axes = elements.on_states(elements.rtn_axes(state) if section.axes == "rtn" else turn)
    covariance = section.build_covariance()
    factor, position_factor, notes = repair(covariance, name)
    days = abs((epoch - around).total_seconds()) / 86_400
    if days > STALE_DAYS:
        notes.warn(
            "stale-epoch",
            f"{name}: the epoch of its {'element set (TLE)' if source else 'state'} is {days:,.0f} days from the "
            "window, so its true error may be far larger than the one given; use a nearer one",
        )

    # SGP4 counts UTC days of 86,400 s, whatever leap seconds fall between.
    sgp4_epoch_s = (epoch - around).total_seconds()
    catalogued = Sgp4Body.from_elements(source, axes @ factor, sgp4_epoch_s) if source else None
    body: Body
    if dynamics == "sgp4":
        if section.sampling != "cartesian":
            raise InputError('sampling: goes with dynamics = "kepler"; remove it')
        body = catalogued or Sgp4Body.from_state(name, state, epoch, axes @ factor, sgp4_epoch_s)
        if (distortion := body.distortion()) > 0.1:
            notes.warn(
                "sgp4-not-smooth",
                f"{name}: SGP4 is not smooth on this orbit, and the errors that it gives at the epoch are up to "
                f"{distortion:.0%} off those asked; compare with a state near the window under two-body motion",
            )
    else:
        bends = section.sampling == "equinoctial" and np.linalg.norm(elements.eccentricity_vector(state)) < 0.999
        body = (EquinoctialBody if bends else CartesianBody)(state, axes @ factor, frames.elapsed_s(around, epoch))
    one = SpaceObject(name, epoch, body, axes @ covariance @ axes.T, axes[:3, :3] @ position_factor, source, catalogued)
    return one.noting(notes)


def read_element_set(section: ObjectSection, around: datetime) -> ElementSet | None:
    check_sums = not section.ignore_checksum
    if section.file:
        return choose(
            read_element_sets(section.file, check_sums=check_sums), str(section.file), around, section.id, section.name
        )
    if section.tle is not None:
        return choose(parse_tle("\n".join(section.tle), "tle", check_sums=check_sums), "tle", around, section.id)
    return None


def _checked(state: Floats, name: str) -> Floats:
    distance_m, speed_m_s = np.linalg.norm(state.reshape(2, 3), axis=1)
    if distance_m < MIN_ORBIT_RADIUS_M:
        raise InputError(f"{name} lies inside the Earth, {distance_m / 1e3:,.4g} km from its centre; check the units")
    if speed_m_s > MAX_SPEED_M_S or elements.perigee_m(state) < 1e3:
        raise InputError(
            f"{name} moves at {speed_m_s:,.4g} m/s, {distance_m / 1e3:,.0f} km from the Earth's centre, which is no "
            "orbit about it; check the units"
        )
    return state


def fix_velocity_errors(one: SpaceObject, speed_m_s: float, times_s: Floats, thinnest_m: float) -> SpaceObject:
    """The object, with an orbit's velocity errors where its own are missing, or would only distort a fast encounter.

    Equinoctial sampling reads velocity errors that are missing, placeholders, or out of step with the position as a
    large error in eccentricity, which moves the samples off the position covariance. A fast encounter depends on the
    position errors alone, so they can be replaced.

    The encounter has this relative speed, and lasts between `times_s`. `thinnest_m` is the least width of the two
    objects' errors together.
    """
    body = one.body
    if not isinstance(body, EquinoctialBody) or not body.factor.any():
        return one
    fault, replaceable = find_velocity_fault(body.state, body.factor, speed_m_s)
    if not fault:
        return one
    if not body.factor[3:].any():
        return _replace_velocity_errors(one, fault)
    swing = Swing.of(body.state, body.factor)
    brief = is_brief(one, times_s)
    distortion_m = swing.distortion_m(_angle_rad(one, times_s) if brief else 0.0)
    distorts = distortion_m > _FELT_FRACTION * thinnest_m
    if distorts and brief and replaceable:
        return _replace_velocity_errors(one, fault)
    if distorts:
        notes = Notes()
        notes.doubt(
            "sampling-distorted",
            f"{one.name}: {fault}, and equinoctial sampling then shifts its position by some {distortion_m:,.1f} m; "
            'give the full covariance of an orbit determination, or in a scenario set sampling = "cartesian"',
        )
        return one.noting(notes)
    return replace(one, velocity_fault=fault)


def find_velocity_fault(state: Floats, factor: Floats, speed_m_s: float) -> tuple[str, bool]:
    """Why the velocity errors are no orbit's, if so, and whether they are too small to shape a pass at this speed."""
    given_m_s = float(np.linalg.norm(factor[3:]))
    if not given_m_s:
        return ("its covariance has no velocity errors", True) if factor.any() else ("", False)
    if Swing.of(state, factor).is_an_orbits:
        return "", False
    fault = "its velocity errors do not go with its position errors, as an orbit's would"
    return fault, bool(given_m_s < _SMALL_FRACTION * speed_m_s)


def is_brief(one: SpaceObject, times_s: float | Floats) -> bool:
    """Whether nine in ten of these times are too near the object's epoch for its velocity errors to count."""
    return _angle_rad(one, times_s) < BRIEF_RAD


def unknown_shift_m(one: SpaceObject, normals: Floats, time_s: float) -> float:
    """How far the true velocity errors could move the orbit from where the assumed ones put it.

    `normals` are the object's likeliest errors in a collision at `time_s`. The position errors say nothing of the
    error in eccentricity that is a quarter of an orbit out of phase, which grows in with the angle from the epoch.
    """
    body = one.body
    swing = Swing.of(body.state, body.factor)
    if isinstance(body, EphemerisBody):
        body = body.anchors[body.nearest_anchors(np.array([time_s]))[0]]
    place_m = body.draw(normals[None]).at(np.array([time_s]))[0, 0, :3]
    angle_rad = np.linalg.norm(place_m - body.state[:3]) / swing.radius_m
    return float(angle_rad * _ECCENTRIC_FRACTION * np.linalg.norm(body.factor[:3] @ normals))


def _angle_rad(one: SpaceObject, times_s: float | Floats) -> float:
    offset_s = np.quantile(np.abs(one.body.age_s(np.atleast_1d(times_s))), 0.9)
    return float(offset_s * elements.circular_rate_rad_s(one.body.state))


def _replace_velocity_errors(one: SpaceObject, fault: str) -> SpaceObject:
    body = replace(one.body, factor=with_orbital_velocities(one.body.state, one.position_factor))
    notes = Notes()
    notes.explain("velocity-errors-assumed", f"{one.name}: {fault}, so it was given those of a shift along its orbit")
    return replace(one, body=body, velocity_fault=fault, velocities_replaced=True).noting(notes)
